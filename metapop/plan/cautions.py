"""Warnings about a plan that the model cannot feel, or that goes beyond the surveys."""

from collections.abc import Iterator

import numpy as np

from ..caveat import Caveat
from ..models.scenario import AnyScenario, SpatialScenario
from ..models.spatial_forms import B, C, X
from ..models.term_parameters import covariates
from .outcomes import Outcome
from .plans import Change, Drawn, Plan


def _changes_area(change: Change) -> bool:
    if isinstance(change, Drawn):
        return change.action == "footprint" and len(change.lost) < len(change.patches)
    return change.action == "resize" or (change.action, change.parameter) == ("drift", "area")


def unfelt(outcome: Outcome, nothing: Outcome) -> str:
    """A warning if the model has no way to feel what a plan does."""
    scenario, name, changes = nothing.runs.scenario, outcome.plan.name, outcome.plan.changes
    if (
        isinstance(scenario, SpatialScenario)
        and any(map(_changes_area, changes))
        and not any(scenario.model.values[path] for path in (B, C, X))
    ):
        why = "the patches have no areas" if scenario.landscape.sizeless else "b, c and x are 0"
        return Caveat(
            f"“{name}” changes the area of patches, but area has no effect in this model, because "
            f"{why}. So the forecast does not show what that change would do.",
            "Give the patches their areas and fit again, or state the effects of area.",
        )
    counts = nothing.runs.counts
    if changes and counts.any() and np.array_equal(outcome.runs.counts, counts):
        return Caveat(
            f"“{name}” changes nothing in any run, so the model may be unable to feel it.",
            "Check its patches and its year.",
        )
    return ""


def about_covariates(scenario: AnyScenario, plan: Plan) -> Iterator[str]:
    """Say if a managed covariate has no effect, leaves its surveyed range, or may be no cause."""
    if not isinstance(scenario, SpatialScenario):
        return
    effective = {term.name for term in scenario.drivers.terms}
    for change in (change for change in plan.changes if change.action == "change"):
        column = change.parameter
        own = [each for each in covariates(scenario.landscape) if each.column == column]
        if not any(covariate.name in effective for covariate in own):
            yield Caveat(
                f"“{plan.name}” changes “{column}”, which has no effect in this model.",
                "Fit the model with that covariate, or state its effect.",
            )
            continue
        values = own[0].values(scenario.landscape)
        low, high = np.nanmin(values), np.nanmax(values)
        if not change.kind and not low <= change.amount <= high:
            yield (
                f"“{plan.name}” takes “{column}” outside the range that was surveyed ({low:.4g} to "
                f"{high:.4g}), so its effect there is an extrapolation."
            )
        if scenario.uncertainty:
            yield (
                f"The effect of “{column}” is one that was seen in surveys. It may not be a cause, "
                "and if it is not, changing it will do nothing."
            )
