"""The one record of facts from which a report's page one and the window's headline are written."""

from dataclasses import asdict, dataclass
from itertools import pairwise
from typing import Any

from ..models.past_forecasts import PastForecast, read_past_forecasts
from ..models.quantities import Recorded
from ..models.scenario import AnyScenario, SpatialScenario
from ..models.settings import get, leaves
from ..plan.budget import Spending
from ..plan.comparison import Comparison
from ..plan.futures import Futures
from ..plan.offset import Offset
from ..plan.outcomes import Estimate, Later
from ..simulate.outlook import SAFE, Risk
from ..status.summary import Status, has_status
from .fit_provenance import FitProvenance, basis_of
from .forecast_summary import ForecastSummary
from .registry import (
    BUDGET,
    CENTURY,
    COMPARE,
    FUTURES,
    OFFSET,
    SIMULATION,
    STATUS,
    AnyStudy,
    Results,
)


@dataclass(frozen=True)
class PlanFacts:
    name: str
    # Whether it is a future to allow for, such as a warming climate, and not a choice.
    future: bool
    patches_added: int
    area_added: float | None
    cost: float
    # The mean number occupied in the last year, and its change from doing nothing.
    occupied: float
    effect: Estimate
    chance_worse: float
    risk: Risk
    later: Later | None
    # Whether its effect is clearly better than that of the next choice in the table.
    beats_next: bool = False

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {
            "effect": self.effect.value,
            "effect_range": [self.effect.low, self.effect.high],
            "risk": self.risk.mean,
            "later": self.later and self.later.to_dict(),
        }


@dataclass(frozen=True, eq=False)
class Facts:
    status: Status | None
    forecast: ForecastSummary
    provenance: FitProvenance
    # Doing nothing, and then the others, with the best for the aim first.
    plans: list[PlanFacts]
    budget: Spending | None
    past_forecasts: list[PastForecast]
    futures: Futures | None
    offset: Offset | None
    # The plans that are left out, and any warnings about the others.
    left_out: list[str]
    cautions: list[str]

    @classmethod
    def of(cls, results: Results) -> "Facts":
        plans = plan_facts(found) if (found := results[COMPARE]) else []
        forecast, past = ForecastSummary.of(results), read_past_forecasts(results.project.settings)
        left_out = [*found.set_aside, *(name for name, *_ in found.refused)] if found else []
        return cls(
            results[STATUS], forecast, basis_of(results), plans, results[BUDGET], past,
            results[FUTURES], results[OFFSET], left_out, found.cautions if found else [],
        )  # fmt: skip

    @property
    def scenario(self) -> AnyScenario:
        return self.forecast.scenario

    @property
    def future_covariates(self) -> list[str]:
        """The covariates that have an effect, and whose future values the scenario gives."""
        terms = self.scenario.drivers.terms if isinstance(self.scenario, SpatialScenario) else []
        given = (t.name for t in terms if isinstance(t.z, Recorded) and t.z.expected is not None)
        return list(dict.fromkeys(given))

    @property
    def trend_continues(self) -> bool:
        scenario = self.scenario
        if not isinstance(scenario, SpatialScenario):
            return False
        return scenario.model.trend_continues and scenario.model.steepest_trend > 0

    @property
    def values_by_year(self) -> bool:
        """Whether some parameter is given a list of different values for the years to come."""
        settings = self.scenario.settings
        values = (get(settings, path) for path in leaves(settings.get("model"), "model"))
        return any(isinstance(v, list) and v[1:] != v[:-1] for v in values)

    @property
    def forecast_as_before(self) -> tuple[float, float] | None:
        """The mean occupied and the risk, for the last year of the latest past forecast."""
        runs, years = self.forecast.runs, self.scenario.data.clock.years
        if not self.past_forecasts or runs is None or not years:
            return None
        scenario = self.scenario
        origin = scenario.first_year if isinstance(scenario, SpatialScenario) else years[-1]
        step = -1 if origin is None else self.past_forecasts[-1].until - origin
        if not 0 < step <= self.scenario.run.steps:
            return None
        return float(runs.mean[step]), float(runs.extinct_by[step])

    def to_dict(self) -> dict[str, Any]:
        forecast = self.forecast
        risk, final, century = forecast.risk, forecast.final, forecast.century
        return {
            "status": self.status and self.status.to_dict(),
            "risk": risk and risk.mean,
            "risk_range": risk and [risk.low, risk.high],
            "outlook": risk and risk.outlook,
            "century_risk": century and century.risk.mean,
            "occupied": final and asdict(final) | {"against": forecast.baseline},
            "plans": [plan.to_dict() for plan in self.plans[1:]],
            "holds_up": self.futures and self.futures.holding_up,
            "offset": self.offset and self.offset.to_dict(),
            "past_forecasts": [asdict(past) for past in self.past_forecasts],
            "reliance": self.scenario.reliance,
        }


def headline_studies(results: Results) -> list[AnyStudy]:
    """What the headline needs beyond the forecast: the past, and the long risk if that is small."""
    studies: list[AnyStudy] = [STATUS] if has_status(results.scenario) else []
    runs = results[SIMULATION]
    return [*studies, CENTURY] if runs and runs.complete and runs.risk.mean < SAFE else studies


def plan_facts(found: Comparison) -> list[PlanFacts]:
    nothing, *others = found.outcomes
    aim = nothing.runs.scenario.aim
    others.sort(key=lambda outcome: -aim * outcome.runs.mean[-1])
    choices = [outcome for outcome in others if not outcome.plan.is_future]
    following = dict(pairwise(choices))
    return [
        PlanFacts(
            outcome.plan.name,
            outcome.plan.is_future,
            *outcome.habitat,
            outcome.cost,
            float(outcome.runs.mean[-1]),
            found.effect(outcome),
            found.chances(outcome).worse,
            outcome.runs.risk,
            found.later(outcome),
            outcome in following and outcome.effect_against(following[outcome]).sign == aim,
        )
        for outcome in (nothing, *others)
    ]
