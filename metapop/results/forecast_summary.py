"""What a forecast comes to, from its exact answers where they hold, and otherwise from its runs."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..exact.answers import ExactAnswers
from ..models.scenario import AnyScenario, SpatialScenario
from ..simulate.outlook import LIKELY, SAFE, Risk, known_risk
from ..simulate.results import Simulation
from .registry import ANALYSIS, SIMULATION, Results

# Fewer runs than this give no outlook.
FEWEST_RUNS = 30
# A simulation error of the risk that is wider than this is always shown.
NOTABLE_ERROR = 0.05


@dataclass(frozen=True)
class FinalOccupancy:
    """The number of patches occupied at the end of the forecast."""

    mean: float
    # The range that holds 95% of it, if its law is known.
    span: tuple[int, int] | None = None
    # The chances that it is under the number at the start, over it, and 0.
    fewer: float = 0.0
    more: float = 0.0
    absent: float = 0.0

    @classmethod
    def of_law(cls, mean: float, law: Floats, start: float) -> "FinalOccupancy":
        low, high = np.searchsorted(np.cumsum(law), [0.025, 0.975])
        counts = np.arange(len(law))
        fewer, more = law[counts < round(start)].sum(), law[counts > round(start)].sum()
        return cls(mean, (int(low), int(high)), float(fewer), float(more), float(law[0]))

    @classmethod
    def of_runs(cls, runs: Simulation, start: float) -> "FinalOccupancy":
        last, span = runs.counts[:, -1], (int(runs.band[0, -1]), int(runs.band[-1, -1]))
        fewer, more = np.mean(last < round(start)), np.mean(last > round(start))
        return cls(float(runs.mean[-1]), span, float(fewer), float(more), float(np.mean(last == 0)))


@dataclass(frozen=True, eq=False)
class ForecastSummary:
    scenario: AnyScenario
    runs: Simulation | None
    exact: ExactAnswers

    @classmethod
    def of(cls, results: Results) -> "ForecastSummary":
        analysis, runs = results[ANALYSIS], results[SIMULATION]
        # Exact answers are for the best estimates alone, and would understate the risk.
        if analysis is None or (runs is not None and results.scenario.uncertainty):
            return cls(results.scenario, runs, ExactAnswers())
        return cls(results.scenario, runs, analysis.exact)

    @property
    def start(self) -> float:
        """The number occupied at the start, or its mean where some patches' states are unknown."""
        if isinstance(self.scenario, SpatialScenario):
            return float(self.scenario.start.sum())
        return self.scenario.initial.mean

    @property
    def start_is_known(self) -> bool:
        if isinstance(self.scenario, SpatialScenario):
            return not np.any(np.mod(self.scenario.start, 1))
        return not self.scenario.initial.variance

    @property
    def patches(self) -> int | None:
        if isinstance(self.scenario, SpatialScenario):
            return int(self.scenario.landscape.habitat.sum())
        return self.scenario.model.suitable

    @property
    def uncertain(self) -> bool:
        """Whether the figures allow for a fit's uncertainty."""
        return self.runs is not None and self.scenario.uncertainty is not None

    @property
    def final_is_exact(self) -> bool:
        whole = self.exact.distribution is not None or self.runs is None
        return self.exact.mean is not None and whole

    @property
    def final(self) -> FinalOccupancy | None:
        if self.exact.mean is None or not self.final_is_exact:
            return FinalOccupancy.of_runs(self.runs, self.start) if self.runs else None
        mean, law = float(self.exact.mean[-1]), self.exact.distribution
        return FinalOccupancy(mean) if law is None else FinalOccupancy.of_law(mean, law, self.start)

    @property
    def detected(self) -> float | None:
        """The mean number that a survey would record at the end, if it would miss many."""
        runs = self.runs
        if runs is None or runs.patch_found is None:
            return None
        found = float(runs.patch_found.sum())
        return found if found < min(0.95 * runs.mean[-1], runs.mean[-1] - 0.5) else None

    @property
    def risk_is_exact(self) -> bool:
        return self.exact.extinct_by is not None

    @property
    def risk(self) -> Risk | None:
        if self.exact.extinct_by is not None:
            risk = min(float(self.exact.extinct_by[-1]), 1.0)
            return known_risk(risk, risk, risk)
        return self.runs.risk if self.runs else None

    @property
    def too_few_runs(self) -> bool:
        return not self.risk_is_exact and self.runs is not None and self.runs.runs < FEWEST_RUNS


def error_matters(risk: Risk) -> bool:
    """Whether the error of a simulated risk is large, or could change the outlook."""
    straddles = any(risk.low < level < risk.high for level in (SAFE, LIKELY))
    return straddles or risk.high - risk.low > 2 * NOTABLE_ERROR or risk.high > 2 * risk.mean
