"""The model's own forms as the sampler's programs, in single precision."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...compiled.mcmc.model import Formula
from ...compiled.programs import Program, program
from ...models.curves import Curve, expression_of
from ...models.expression import (
    ONE,
    ZERO,
    Expression,
    exp,
    greatest,
    least,
    log,
    magnitude,
    substituted,
    symbol,
    where,
)
from ...models.spatial import SpatialModel

# The least chance of anything, which single precision can still hold.
LEAST = 1e-30
# The largest γ or η, likewise.
LARGEST = 40.0


def _formula(
    results: Sequence[Expression], variables: Sequence[str], by_path: Mapping[str, int]
) -> Formula:
    paths = sorted(frozenset().union(*(r.symbols for r in results)) - set(variables))
    indices = np.array([by_path[path] for path in paths], np.int64)
    return Formula(program(results, variables, paths, single=True), indices)


def _with_unit(whole: Expression, curve: Curve, unit: Expression) -> Expression:
    """Replace the curve's scale, if that is free, so that `unit` is a typical argument."""
    if curve.scale not in curve.parameters:
        return whole
    assert curve.scale is not None and curve.record.scale is not None
    scale = expression_of(curve.record, curve.record.scale[1], "x", curve.path)
    fixed = {path: curve.settings[path] for path in scale.symbols - curve.varied - {"x"}}
    return substituted(whole, {curve.scale: substituted(scale, {**fixed, "x": unit})})


def kernel_formula(model: SpatialModel, by_path: Mapping[str, int]) -> Formula:
    """D(d), in which the path of the kernel's scale stands for the dispersal distance."""
    kernel = model.kernel
    D = _with_unit(kernel.expression, kernel, symbol(kernel.scale or ""))
    return _formula([where(1e30 - symbol("d"), where(D - LEAST, D, 0), 0)], ["d"], by_path)


def _chance(model: SpatialModel, before: Expression, after: Expression, single: bool) -> Expression:
    """The chance of a step, or for a `single` survey of its state at equilibrium (Hanski 1994)."""
    between = model.turnover.between_censuses
    p = between(before, after)
    if single:
        gained, lost = (greatest(between(a, 1 - a), LEAST) for a in (ZERO, ONE))
        p = where(-after, lost, gained) / (gained + lost)
    S = symbol("arriving") * exp(least(symbol("gamma"), LARGEST))
    p = substituted(p, {"S": least(S, 1e15), "h": exp(least(symbol("eta"), LARGEST))})
    return greatest(_with_unit(p, model.colonisation, ONE), LEAST)


def step_formula(model: SpatialModel, by_path: Mapping[str, int], single: bool) -> Formula:
    before, after = symbol("before"), symbol("after")
    result = where(before, log(_chance(model, before, after, single)), 0)
    return _formula([result], ["before", "after", "arriving", "gamma", "eta"], by_path)


def chances_formula(model: SpatialModel, by_path: Mapping[str, int], single: bool) -> Formula:
    """The chances of the four transitions, each of which is 1 where `scored` is negative."""
    states = (ZERO, ONE)
    results = [
        where(symbol("scored"), _chance(model, a, b, single), 1) for a in states for b in states
    ]
    return _formula(results, ["scored", "arriving", "gamma", "eta"], by_path)


def binomial_program() -> Program:
    names = ["successes", "trials", "odds"]
    successes, trials, odds = map(symbol, names)
    logs = successes * odds - trials * (greatest(odds, 0) + log(1 + exp(-magnitude(odds))))
    return program([logs, greatest(exp(logs), LEAST)], names, single=True)
