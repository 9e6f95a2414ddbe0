"""A look past the forecast's last year, for plans whose harm takes longer than that to show."""

import numpy as np

from ..errors import InputError
from ..models.scenario import AnyScenario, SpatialScenario
from ..simulate.results import Simulation
from .plans import Plan

# The longer look covers this many times the forecast's years.
HORIZONS = 3
# Patch-years to simulate under each plan, and the fewest runs that are worth reading.
EFFORT, FEWEST_RUNS = 2e8, 128
# From this many occupied patches or fewer, chance alone may end a population.
FEW = 30


def may_be_lost_later(plan: Plan, runs: Simulation, threshold: float | None) -> bool:
    """Whether the longer look could find anything, which on a large landscape saves its cost.

    It could if the plan is too recent to have shown its effect, if a rare species declines, or if
    the worst runs would be down to a few patches were their recent decline to go on.
    """
    worst, steps = runs.band[0], runs.scenario.run.steps
    if any(2 * change.year > steps for change in plan.changes):
        return True
    if threshold is not None and threshold < 1:
        return True
    kept = min(worst[-1] / max(worst[steps // 2], 1), 1)
    return bool(worst[-1] * kept ** (2 * (HORIZONS - 1)) <= FEW)


def prolonged(scenario: AnyScenario) -> AnyScenario | None:
    """The forecast's own first runs, carried on. None if the model cannot be run for so long."""
    steps = HORIZONS * scenario.run.steps
    size = len(scenario.landscape) if isinstance(scenario, SpatialScenario) else 0
    affordable = 64 * int(np.ceil(EFFORT / ((size + 20) * steps) / 64))
    runs = min(scenario.run.replicates, max(affordable, FEWEST_RUNS))
    try:
        return scenario.changed(
            {"run.steps": steps, "run.replicates": runs, "run.seed": scenario.run.seed}
        )
    except InputError:
        return None
