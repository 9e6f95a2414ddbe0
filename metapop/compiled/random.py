"""Random numbers that depend only on the seed, the run and their place within the run.

A number is the SplitMix64 hash (Steele, Lea & Flood 2014) of a stream's key and a counter. So the
number of threads, and how runs are grouped, cannot change a result.
"""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from .jit import helper, inlined

Keys: TypeAlias = NDArray[np.uint64]
# One unsigned 64-bit word, or an array of them.
Word: TypeAlias = Any

STRIDE = np.uint64(0x9E3779B97F4A7C15)
# Below this mean, counting up from zero is quicker than rejection.
SMALL_MEAN = 14.0


def splitmix_array(word: Word) -> Word:
    """The SplitMix64 mixing function, for NumPy arrays."""
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


splitmix = inlined(splitmix_array)


def substream(keys: Word, number: Word) -> Keys:
    """An independent stream for each key and number."""
    # Arrays wrap round quietly, where NumPy's scalars would warn.
    place = np.array(number, dtype=np.uint64, ndmin=1) + np.uint64(1)
    mixed: Keys = splitmix_array(
        splitmix_array(np.array(keys, dtype=np.uint64, ndmin=1)) ^ (place * STRIDE)
    )
    return mixed


def run_keys(seed: int, first: int, count: int) -> Keys:
    """The stream keys of `count` consecutive runs, from run number `first`."""
    return substream(substream(seed, 0), np.arange(first, first + count))


def uniforms(keys: Keys, counters: Word) -> Floats:
    """The numbers in [0, 1) that `uniform_at` gives, for arrays that broadcast."""
    words = splitmix_array(keys + np.array(counters, dtype=np.uint64, ndmin=1) * STRIDE)
    numbers: Floats = (words >> np.uint64(11)) * 2.0**-53
    return numbers


def normal_pair(keys: Keys) -> tuple[Floats, Floats]:
    """Two independent standard normal numbers for each key (Box & Muller 1958)."""
    radius = np.sqrt(-2 * np.log1p(-uniforms(keys, 1)))
    angle = 2 * np.pi * uniforms(keys, 2)
    return radius * np.cos(angle), radius * np.sin(angle)


@inlined
def uniform_at(key: Word, counter: Word) -> float:
    """The number in [0, 1) at one position of a stream."""
    word = splitmix(key + np.uint64(counter) * STRIDE)
    return float(np.int64(word >> np.uint64(11))) * 2.0**-53


@inlined
def uniform(keys: Keys, run: int) -> float:
    """Advance one run's stream, and return its next number in [0, 1)."""
    keys[run] += STRIDE
    return uniform_at(keys[run], 0)


@helper
def binomial(keys: Keys, run: int, trials: int, chance: float) -> int:
    """Draw a binomial count from one run's stream.

    It uses inversion for a small mean, and else transformed rejection (Hörmann 1993a).
    """
    p = min(chance, 1 - chance)
    successes = 0
    if trials > 0 and p > 0:
        odds = p / (1 - p)
        if trials * p < SMALL_MEAN:
            mass = math.exp(trials * math.log1p(-p))
            left = uniform(keys, run)
            while left >= mass > 0 and successes < trials:
                left -= mass
                mass *= odds * (trials - successes) / (successes + 1)
                successes += 1
        else:
            sd = math.sqrt(trials * p * (1 - p))
            b = 1.15 + 2.53 * sd
            a = -0.0873 + 0.0248 * b + 0.01 * p
            while True:
                u, v = uniform(keys, run) - 0.5, uniform(keys, run)
                edge = 0.5 - abs(u)
                place = (2 * a / edge + b) * u + trials * p + 0.5
                if not 0 <= place < trials + 1:
                    continue
                successes = int(place)
                if edge >= 0.07 and v <= 0.92 - 4.2 / b:
                    break
                level = v * (2.83 + 5.1 / b) * sd / (a / (edge * edge) + b)
                if _under_binomial(level, successes, int((trials + 1) * p), trials, odds):
                    break
    return successes if chance <= 0.5 else trials - successes


@inlined
def _under_binomial(level: float, successes: int, mode: int, trials: int, odds: float) -> bool:
    """Whether `level` is below the probability of `successes` relative to that of the mode."""
    if abs(successes - mode) > 20:
        ratio = math.lgamma(mode + 1) + math.lgamma(trials - mode + 1)
        ratio -= math.lgamma(successes + 1) + math.lgamma(trials - successes + 1)
        return math.log(level) <= ratio + (successes - mode) * math.log(odds)
    upper = lower = 1.0
    for count in range(min(mode, successes), max(mode, successes)):
        upper *= odds * (trials - count)
        lower *= count + 1
    return level * lower <= upper if successes > mode else level * upper <= lower


@helper
def poisson(keys: Keys, run: int, mean: float) -> int:
    """Draw a Poisson count from one run's stream.

    It uses inversion for a small mean, and else transformed rejection (Hörmann 1993b).
    """
    count = 0
    if mean < SMALL_MEAN:
        mass, left = math.exp(-mean), uniform(keys, run)
        while left >= mass > 0:
            left -= mass
            count += 1
            mass *= mean / count
        return count
    b = 0.931 + 2.53 * math.sqrt(mean)
    a = -0.059 + 0.02483 * b
    while True:
        u, v = uniform(keys, run) - 0.5, uniform(keys, run)
        edge = 0.5 - abs(u)
        place = (2 * a / edge + b) * u + mean + 0.43
        if not 0 <= place < 1e18:
            continue
        count = int(place)
        if edge >= 0.07 and v <= 0.9277 - 3.6224 / (b - 2):
            return count
        level = v * (1.1239 + 1.1328 / (b - 3.4)) / (a / (edge * edge) + b)
        if math.log(level) <= count * math.log(mean) - mean - math.lgamma(count + 1):
            return count
