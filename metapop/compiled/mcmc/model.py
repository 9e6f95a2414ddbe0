"""The hierarchical model as the sampler's kernels see it, and its likelihood given every state.

    S_ti = exp(γ_ti) · Σ_j X_tj · source_tj · D(d_ij) / K          h_ti = exp(η_ti)

γ and η are each a sum of features times their coefficients in θ, of patch effects, of good and bad
years and of regional years. `K` is the mean of the sum when every patch is occupied, which makes
the level of colonisation nearly independent of the kernel. Patches are in block order and padded.

Each patch-year's term is found in single precision, to about 1e-6, and summed in double.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Flags, Floats, Integers, Singles
from ..geometry import BLOCK, LIST, Geometry, block_distances, gap_squared
from ..jit import helper, inlined
from ..programs import Program, run
from ..random import Keys, uniform
from ..vectors import double, filled, load, single, store, total

# Places in θ. ONE holds 1. The intercepts of γ and η follow it. YEARS and PATCHES each begin two
# standard deviations and their correlation, and REGIONS two standard deviations. REACH is a place
# in `Regional`. FIRST begins the level and slope of the first survey's log odds.
ONE, INTERCEPTS, EMIGRATION, YEARS, PATCHES, REGIONS, REACH = 0, 1, 3, 4, 7, 10, 12
FIRST, MISS, NAMED = 13, 15, 16
# The columns of `Design.priors`: a mixture of a narrow and a wide normal law, between two bounds.
MEAN, NARROW, WIDE, SHARE, LOW, HIGH = range(6)
# The registers of the `step` program.
BEFORE, AFTER, ARRIVING, GAMMA, ETA = range(5)


class Features(NamedTuple):
    # By feature, year and patch. An axis along which they do not vary has length 1.
    z: Singles
    # Each one's place in θ, and 0 if it adds to γ or 1 if it adds to η.
    slot: Integers
    side: Integers


class Formula(NamedTuple):
    code: Program
    # The places in θ of its parameters.
    slots: Integers


class Regional(NamedTuple):
    # Each patch's region.
    of: Integers
    # By reach: the Cholesky factor of the regions' correlations, its inverse, and their inverse.
    factor: Floats
    whitener: Floats
    precision: Floats
    # The logarithm of each factor's determinant.
    log_volume: Floats


class Design(NamedTuple):
    geometry: Geometry
    kernel: Formula
    # Rising distances, and how many sources a patch has near each of them, from which K follows.
    distances: Floats
    sources_at: Floats
    # Links weaker than this are left out, and one such link stands in for them. It may be 0.
    faint: float
    # By step and patch, log source = source_base + b·log_area.
    source_base: Floats
    log_area: Floats
    # Gives a step's log-likelihood.
    step: Formula
    # Gives the chances of 0→0, 0→1, 1→0 and 1→1.
    chances: Formula
    # From successes, trials and the log odds, it gives the log-likelihood and the likelihood.
    binomial: Program
    by_patch: Features
    by_year: Features
    by_both: Features
    of_detection: Features
    regional: Regional
    priors: Floats
    # The entries of θ that are logarithms, and those that are sampled.
    logged: Flags
    free: Flags
    # By step and patch.
    scored: NDArray[np.int8]
    # By patch: 1 where the first survey's state has a prior of its own.
    opening: Singles
    # By survey and patch.
    visits: Singles
    sightings: Singles
    hidden: Flags


class Point(NamedTuple):
    """Where a chain is."""

    theta: Floats
    # Two rows of independent standard normal numbers each, which `mixing` turns into effects.
    patches: Floats
    years: Floats
    # By step and region, with unit variance.
    field: Floats
    # By survey and patch.
    states: NDArray[np.int8]
    keys: Keys
    # These follow from the rest: by step and patch, source/K and the sum in S.
    source: Floats
    arriving: Floats


class Room(NamedTuple):
    """A chain's scratch space."""

    step: Singles
    chances: Singles
    kernel: Singles
    binomial: Singles
    blocks: Integers
    # What γ and η have by patch alone.
    patch_parts: Singles
    # The log-likelihood by step and patch, and its sums, as `evaluate` last found them.
    cells: Singles
    by_patch: Floats
    by_year: Floats


@inlined
def normal(keys: Keys) -> float:
    radius = math.sqrt(-2 * math.log(1 - uniform(keys, 0)))
    return radius * math.cos(2 * math.pi * uniform(keys, 0))


@inlined
def jump(keys: Keys) -> float:
    """About ±1. Avoiding small jumps makes a random walk more efficient (Yang & Rodríguez 2013)."""
    u = 2 * uniform(keys, 0) - 1
    return math.copysign(0.55, u) + 0.9 * u


@inlined
def accepted(gain: float, keys: Keys) -> bool:
    return gain >= 0 or uniform(keys, 0) < math.exp(gain)


@inlined
def copy(values: Floats, into: Floats) -> None:
    for at in range(values.size):
        store(into, at, load(values, at, 1))


@inlined
def dot(row: Floats, values: Floats) -> float:
    """Over the length of `row`."""
    whole, lanes = len(row) - len(row) % 8, filled(0.0, 8)
    for at in range(0, whole, 8):
        lanes = lanes + load(row, at, 8) * load(values, at, 8)
    summed = total(lanes)
    for at in range(whole, len(row)):
        summed += row[at] * values[at]
    return float(summed)


@helper
def log_prior(priors: Floats, slot: int, value: float) -> float:
    prior = priors[slot]
    if not prior[LOW] <= value <= prior[HIGH]:
        return -math.inf
    half_square = (value - prior[MEAN]) ** 2 / 2
    narrow, wide = prior[NARROW], prior[WIDE]
    spike = prior[SHARE] / narrow * math.exp(half_square / wide**2 - half_square / narrow**2)
    return float(math.log(spike + (1 - prior[SHARE]) / wide) - half_square / wide**2)


@inlined
def mixing(theta: Floats, first: int) -> tuple[float, float, float]:
    """From two standard numbers (u, w), γ gains a·u and η gains b·u + c·w."""
    rho = theta[first + 2]
    return theta[first], theta[first + 1] * rho, theta[first + 1] * math.sqrt(1 - rho * rho)


@helper
def bind(design: Design, formula: Formula, theta: Floats, registers: Singles) -> None:
    for place, slot in enumerate(formula.slots):
        row = registers[formula.code.variables + place]
        value = np.float32(math.exp(theta[slot]) if design.logged[slot] else theta[slot])
        if row[0] != value:
            for lane in range(len(row)):
                row[lane] = value


@helper
def bind_kernel(design: Design, theta: Floats, room: Room) -> tuple[float, float]:
    """The distance at which links become faint, and the kernel's part of K."""
    bind(design, design.kernel, theta, room.kernel)
    for place, distance in enumerate(design.distances):
        room.kernel[0, place] = distance
    run(design.kernel.code, room.kernel, len(design.distances))
    D, reach, summed = room.kernel[design.kernel.code.result], math.inf, 1e-30
    for place in range(len(design.distances)):
        summed += D[place] * design.sources_at[place]
        if D[place] < design.faint:
            reach = min(reach, design.distances[place])
    return reach, summed if design.free[INTERCEPTS] else 1.0


@helper
def disperse(design: Design, source: int, reach: float, room: Room) -> int:
    """List the blocks that a source reaches, with D in the kernel's result, and count them."""
    geometry, count = design.geometry, 0
    if geometry.kind == LIST:
        for link in range(geometry.first[source], geometry.first[source + 1]):
            block, lane = divmod(geometry.sources[link], BLOCK)
            if count == 0 or block != room.blocks[count - 1]:
                room.blocks[count] = block
                for place in range(count * BLOCK, (count + 1) * BLOCK):
                    room.kernel[0, place] = math.inf
                count += 1
            room.kernel[0, (count - 1) * BLOCK + lane] = geometry.lengths[link]
    else:
        x, y = geometry.x[source], geometry.y[source]
        for block in range(len(geometry.boxes)):
            room.blocks[count] = block
            count += gap_squared(geometry, block, x, x, y, y) <= reach * reach
        for place in range(count):
            distances = block_distances(geometry, source, room.blocks[place])
            store(room.kernel, place * BLOCK, single(distances))
    run(design.kernel.code, room.kernel, count * BLOCK)
    return count


@helper
def connect(design: Design, point: Point, room: Room) -> None:
    """Work out `source` and `arriving` afresh."""
    reach, scale = bind_kernel(design, point.theta, room)
    steps, width = point.arriving.shape
    for year in range(steps):
        for patch in range(width):
            if year < len(design.log_area):
                power = point.theta[EMIGRATION] * design.log_area[year, patch]
                point.source[year, patch] = (
                    math.exp(design.source_base[year, patch] + power) / scale
                )
            else:
                point.source[year, patch] = point.source[0, patch]
            point.arriving[year, patch] = design.faint / scale
    D = room.kernel[design.kernel.code.result]
    for source in range(design.geometry.patches):
        count = -1
        for year in range(steps):
            if point.states[year, source]:
                if count < 0:
                    count = disperse(design, source, reach, room)
                weight = point.source[year, source]
                for place in range(count):
                    at = year * width + room.blocks[place] * BLOCK
                    sent = double(load(D, place * BLOCK, BLOCK)) * weight
                    store(point.arriving, at, load(point.arriving, at, BLOCK) + sent)


@inlined
def add_times(into: Singles, weight: float, z: Singles) -> None:
    for at in range(0, len(into), BLOCK):
        store(into, at, load(into, at, BLOCK) + load(z, at, BLOCK) * np.float32(weight))


@helper
def sum_patch_parts(design: Design, point: Point, room: Room) -> None:
    (a, b, c), parts, features = mixing(point.theta, PATCHES), room.patch_parts, design.by_patch
    width = parts.shape[1]
    for at in range(0, width, BLOCK):
        u, w = load(point.patches, at, BLOCK), load(point.patches, width + at, BLOCK)
        store(parts, at, single(u * a))
        store(parts, width + at, single(u * b + w * c))
    for place, slot in enumerate(features.slot):
        add_times(parts[features.side[place]], point.theta[slot], features.z[place, 0])


@helper
def drive(
    design: Design, point: Point, year: int, room: Room, gamma: Singles, eta: Singles
) -> None:
    """γ and η in one step, after `sum_patch_parts`."""
    theta, (a, b, c) = point.theta, mixing(point.theta, YEARS)
    on_gamma = a * point.years[0, year]
    on_eta = b * point.years[0, year] + c * point.years[1, year]
    features = design.by_year
    for place, slot in enumerate(features.slot):
        added = theta[slot] * features.z[place, year, 0]
        on_gamma += 0.0 if features.side[place] else added
        on_eta += added if features.side[place] else 0.0
    field, region, width = point.field[year], design.regional.of, len(gamma)
    for patch in range(width):
        eta[patch] = field[np.uint64(region[patch])]
    up, down = np.float32(theta[REGIONS]), np.float32(-theta[REGIONS + 1])
    for at in range(0, width, BLOCK):
        F = load(eta, at, BLOCK)
        store(gamma, at, load(room.patch_parts, at, BLOCK) + F * up + np.float32(on_gamma))
        store(eta, at, load(room.patch_parts, width + at, BLOCK) + F * down + np.float32(on_eta))
    features = design.by_both
    for place, slot in enumerate(features.slot):
        add_times(eta if features.side[place] else gamma, theta[slot], features.z[place, year])


@inlined
def put_states(
    design: Design, point: Point, year: int, first: int, count: int, at: int, into: Singles
) -> None:
    """The registers BEFORE and AFTER from `at` on, for `count` patches from `first` on."""
    was, now = point.states[year, first:], point.states[year + 1, first:]
    scored, before, after = design.scored[year, first:], into[BEFORE, at:], into[AFTER, at:]
    for lane in range(count):
        before[lane] = np.float32(np.int32((was[lane] + 1) * scored[lane] - 1))
    for lane in range(count):
        after[lane] = now[lane]


@inlined
def first_log_odds(point: Point, room: Room, patch: int) -> float:
    """Better patches are likelier to be occupied at the first survey."""
    quality = room.patch_parts[0, patch] - room.patch_parts[1, patch]
    return float(point.theta[FIRST] + point.theta[FIRST + 1] * quality)


@helper
def evaluate(design: Design, point: Point, room: Room) -> float:
    """The log-probability of all the states, which is also left in `room` by its parts."""
    sum_patch_parts(design, point, room)
    bind(design, design.step, point.theta, room.step)
    steps, width = point.arriving.shape
    successes, trials, odds = room.binomial[0], room.binomial[1], room.binomial[2]
    for patch in range(width):
        successes[patch] = point.states[0, patch] * design.opening[patch]
        trials[patch], odds[patch] = design.opening[patch], first_log_odds(point, room, patch)
    run(design.binomial, room.binomial, width)
    summed, logs = 0.0, room.binomial[design.binomial.result]
    for at in range(0, width, BLOCK):
        own = double(load(logs, at, BLOCK))
        store(room.by_patch, at, own)
        summed += total(own)
    registers, logs = room.step, room.step[design.step.code.result]
    for year in range(steps):
        drive(design, point, year, room, registers[GAMMA], registers[ETA])
        put_states(design, point, year, 0, width, 0, registers)
        for at in range(0, width, BLOCK):
            store(registers[ARRIVING], at, single(load(point.arriving, year * width + at, BLOCK)))
        run(design.step.code, registers, width)
        lanes = filled(0.0, 16)
        for at in range(0, width, 16):
            own = load(logs, at, 16)
            store(room.cells, year * width + at, own)
            store(room.by_patch, at, load(room.by_patch, at, 16) + double(own))
            lanes = lanes + double(own)
        room.by_year[year] = total(lanes)
        summed += room.by_year[year]
    return float(summed)


@helper
def detection_log_odds(design: Design, theta: Floats, survey: int, into: Singles) -> None:
    """Of finding the species on one visit, where it is present."""
    level, features = math.log((1 - theta[MISS]) / max(theta[MISS], 1e-30)), design.of_detection
    for patch in range(len(into)):
        into[patch] = level
    for place, slot in enumerate(features.slot):
        add_times(into, theta[slot], features.z[place, survey])
