"""The law of a subcritical branching process given that it survives, from its generating function.

Let `h(u) = 1 − G(1 − u)`, with mean `M = h′(0)`, and let `φ(h(u)) = M·φ(u)` (Koenigs). Yaglom's
limit then has the generating function `1 − φ(1 − z)/φ(1)`. `φ` is a power series near 0, and `h`
carries each `u` there. This serves near the threshold, where the law is too wide for a chain.
"""

import math

import numpy as np

from ..arrays import Floats
from ..models.identical import IdenticalModel
from ..work import Progress, Work
from .answers import ExactAnswers
from .branching import offspring, survival

# A law that reaches less far is quick by the chain, which also keeps its tiniest probabilities.
MIN_REACH = 1500
TERMS = 24
# Points on the circle times years, past which the law is declined.
MOST_WORK = 3e8


def reach(model: IdenticalModel) -> float:
    """A count beyond which the law is negligible. Its tail is about exponential."""
    young = offspring(model)
    if young.mean == 0:
        return 24
    return 24 + 30 * max(young.variance / young.mean + young.mean - 1, 0) / (2 * (1 - young.mean))


def _koenigs_series(model: IdenticalModel, unit: float) -> Floats:
    """The coefficients of `φ`, in powers of `u/unit`."""
    young = offspring(model)
    # Those of h, by Cauchy's formula on a circle on which it stays moderate.
    radius = 1 / (1 + young.variance / young.mean)
    circle = radius * np.exp(2j * np.pi * np.arange(128) / 128)
    h = np.fft.fft(survival(model.years[0], False, circle))[:TERMS].real / 128
    h *= (unit / radius) ** np.arange(TERMS) / unit
    h[:2] = 0, young.mean
    series: Floats = np.eye(1, TERMS, 1)[0]
    composed, power = h.copy(), h
    for n in range(2, TERMS):
        series[n] = composed[n] / (young.mean - young.mean**n)
        power = np.convolve(power, h)[:TERMS]
        composed += series[n] * power
    return series


def add_law(model: IdenticalModel, answers: ExactAnswers) -> Work[None]:
    """Add the quasi-stationary law (Yaglom 1947) and its decay to `answers`.

    Each probability is right to about 1e-13, and smaller ones are given as 0.
    """
    mean, size = offspring(model).mean, 2 * math.ceil(0.6 * reach(model))
    answers.log10_decay = math.log10(1 - mean)
    if size / (1 - mean) > MOST_WORK:
        answers.declined.append(
            "The long-run law is not given: the model is too near its threshold."
        )
        return
    # The series converges within about one over the law's mean. This is a sixth of that.
    near = 5 / reach(model)
    u = np.append(1.0, -np.expm1(-2j * np.pi * np.arange(size // 2 + 1) / size))
    years, far = np.zeros(len(u)), np.arange(len(u))
    while (far := far[np.abs(u[far]) > near]).size:
        moved = u[far]
        for _ in range(20):
            moved = survival(model.years[0], False, moved)
        u[far], years[far] = moved, years[far] + 20
        yield Progress("Long-run law", near / max(float(np.abs(moved).max()), near))
    phi = np.polynomial.polynomial.polyval(u / near, _koenigs_series(model, near)) / mean**years
    law = np.fft.irfft(1 - phi[1:] / phi[0], size)
    law[law < 1e-14], law[0] = 0, 0
    answers.long_run = np.trim_zeros(law, "b")
