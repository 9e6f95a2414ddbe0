"""Whether least-cost or straight distances explain the surveys better.

The same model is fitted with each, by the likelihood of the transitions. The fits have the same
parameters and neither contains the other, so the lead in log-likelihood is set against its own
standard error, as in Vuong's (1989) test. That error is found from the lead's parts, summed by
patch and by square of the map, since neither a patch's years nor its neighbours are independent.
"""

from dataclasses import asdict, dataclass, replace
from typing import Any, cast

import numpy as np

from ...arrays import Floats
from ...distances.least_cost import cut_off_warnings
from ...distances.remeasure import MOST_FOR_EDGES, edge_distances
from ...errors import InputError
from ...models.landscape import Landscape
from ...models.layout import read_fields
from ...models.scenario import SpatialScenario, build_scenario
from ...models.settings import changed
from ...models.terrain import CENTRES, EDGES, LEAST_COST
from ...work import Work, as_part, interruptible
from ..checks.predictive import map_squares
from ..core.free_parameters import ParameterSpace, estimable
from ..fitting import fit
from ..likelihood.landscape import Likelihood
from ..likelihood.pairs import Pairs
from ..settings.methods import TRANSITIONS
from ..settings.options import default_free, enough_years, fitted_surveys

STRAIGHT, UNCLEAR = "straight", "unclear"
# A lead counts if it is this many standard errors, and this much in log-likelihood.
ERRORS, LEAST_LEAD = 2.0, 2.0


@dataclass(frozen=True)
class Measure:
    between: str
    log_likelihood: float
    # The least-cost fit's log-likelihood less this one's, and the standard error of that.
    lead: float
    error: float

    @property
    def sign(self) -> int:
        """1 where least-cost distances are clearly better, and −1 where they are clearly worse."""
        return int(np.sign(self.lead)) * (abs(self.lead) > max(ERRORS * self.error, LEAST_LEAD))


@dataclass(frozen=True)
class DistanceComparison:
    # Least-cost distances come first.
    measures: list[Measure]
    colonisations: int
    free: list[str]
    warnings: list[str]

    @property
    def better(self) -> str:
        """Least-cost distances must beat every straight one, and straight ones only need one."""
        signs = {measure.sign for measure in self.measures[1:]}
        return LEAST_COST if signs == {1} else STRAIGHT if -1 in signs else UNCLEAR

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"better": self.better}


def _rivals(landscape: Landscape) -> Work[dict[str, Landscape]]:
    """Paths run from edge to edge, so that alone must not be what makes them the better."""
    straight = replace(landscape, distances=None, terrain=None, between=CENTRES)
    found = {LEAST_COST: landscape, CENTRES: straight}
    if landscape.outlines is not None and len(landscape) <= MOST_FOR_EDGES:
        gaps = yield from interruptible(
            "Edges", lambda check: edge_distances(straight, None, check)
        )
        found[EDGES] = replace(straight, distances=gaps, between=EDGES)
    return found


def _free(scenario: SpatialScenario) -> list[str]:
    """The parameters to estimate, with every effect that the model has from an earlier fit."""
    usual = default_free(scenario, TRANSITIONS)
    return [
        name
        for name, unknown in estimable(scenario).items()
        if name in usual
        or (
            (unknown.estimation.part in ("covariate", "trend") or name in ("mainland", "c"))
            and scenario.model.values[unknown.path]
        )
    ]


def _by_patch(fitted: SpatialScenario, pairs: Pairs) -> Floats:
    """Each patch's log-likelihood, given the likeliest effects of each year."""
    values = read_fields(fitted.settings, fitted.data)
    likelihood = Likelihood(fitted, pairs, ParameterSpace([], values))
    likelihood(np.zeros(0))
    predictors, summed = likelihood.predictors, np.zeros(len(fitted.landscape))
    predicted = predictors.at(values, pairs.sources)
    for year, effects in enumerate(likelihood.modes @ predictors.cholesky(values).T):
        empty, occupied = predictors.chances(predicted, pairs.before, effects)[:, year]
        scored = pairs.before[year] >= 0
        summed[scored] += np.log(np.where(pairs.after[year] == 1, occupied, empty)[scored])
    return summed


def _error(parts: Floats, landscape: Landscape) -> float:
    """The standard error of the parts' sum: the larger that two ways of grouping them give."""
    by_square = np.bincount(map_squares(landscape)[0], parts)
    groups = [group for group in (parts, by_square) if len(group) > 1]
    return max((float(np.sqrt(len(g) * g.var(ddof=1))) for g in groups), default=np.inf)


def compare_distances(scenario: SpatialScenario) -> Work[DistanceComparison]:
    data = scenario.data
    if data.landscape is None or data.landscape.terrain is None:
        raise InputError("patches.resistance", "There are no least-cost distances to compare.")
    if data.surveys is None or not data.surveys.successive.size:
        raise InputError("surveys", "This needs surveys of successive years.")
    free, rivals = _free(scenario), (yield from _rivals(data.landscape))
    section = {
        "method": TRANSITIONS.name,
        "free": free,
        "year_effects": enough_years(data.surveys, None),
    }
    settings = changed(
        scenario.settings, {"fit": section, "uncertainty": None, "patch_draws": None}
    )
    fits: dict[str, tuple[float, Floats]] = {}
    warnings = []
    for place, (between, landscape) in enumerate(rivals.items()):
        own = build_scenario(settings, replace(data, landscape=landscape))
        try:
            found = yield from as_part(fit(own, quick=True), "Distances", place, len(rivals))
        except InputError as error:
            which = "least-cost" if between == LEAST_COST else STRAIGHT
            raise InputError(
                error.field, f"The fit with {which} distances fails. {error.problem}"
            ) from None
        fitted = cast(SpatialScenario, own.changed({"model": found.model}))
        pairs = Pairs.of(fitted_surveys(fitted), fitted.landscape)
        assert found.log_likelihood is not None
        fits[between] = found.log_likelihood, _by_patch(fitted, pairs)
        warnings += cut_off_warnings(fitted.model.kernel, fitted.landscape)
    if data.landscape.outlines is not None and EDGES not in rivals:
        warnings.append(
            "There are too many patches for straight distances between edges. The paths may be "
            "ahead only because they run from edge to edge."
        )
    best, parts = fits[LEAST_COST]
    measures = [
        Measure(between, whole, best - whole, _error(parts - own_parts, scenario.landscape))
        for between, (whole, own_parts) in fits.items()
    ]
    return DistanceComparison(measures, pairs.events(0, 1), free, warnings)
