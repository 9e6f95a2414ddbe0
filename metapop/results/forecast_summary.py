"""What a forecast comes to, from its exact answers where they hold, and otherwise from its runs."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..exact.answers import ExactAnswers
from ..models.scenario import AnyScenario, SpatialScenario
from ..simulate.outlook import LIKELY, SAFE, Risk, known_risk
from ..simulate.results import PROBABLE, Simulation
from ..status.summary import History, Status
from ..studies.analysis import SpatialAnalysis
from .registry import ANALYSIS, CENTURY, SIMULATION, STATUS, Results

# Fewer runs than this give no outlook.
FEWEST_RUNS = 30
# A simulation error of the risk that is wider than this is always shown.
NOTABLE_ERROR = 0.05
# A change in occupancy of less than this share is slight.
SLIGHT = 0.1


@dataclass(frozen=True)
class FinalOccupancy:
    """The number of patches occupied at the end of the forecast."""

    mean: float
    # The range that holds 95% of it, if its law is known.
    span: tuple[int, int] | None = None
    # The chances that it is under the baseline, over it, and 0.
    fewer: float = 0.0
    more: float = 0.0
    absent: float = 0.0

    @classmethod
    def of_law(cls, mean: float, law: Floats, baseline: float) -> "FinalOccupancy":
        low, high = np.searchsorted(np.cumsum(law), [0.025, 0.975])
        counts = np.arange(len(law))
        fewer, more = law[counts < round(baseline)].sum(), law[counts > round(baseline)].sum()
        return cls(mean, (int(low), int(high)), float(fewer), float(more), float(law[0]))

    @classmethod
    def of_runs(cls, runs: Simulation, baseline: float) -> "FinalOccupancy":
        last, span = runs.counts[:, -1], (int(runs.band[0, -1]), int(runs.band[-1, -1]))
        fewer, more = np.mean(last < round(baseline)), np.mean(last > round(baseline))
        return cls(float(runs.mean[-1]), span, float(fewer), float(more), float(np.mean(last == 0)))


@dataclass(frozen=True, eq=False)
class ForecastSummary:
    scenario: AnyScenario
    runs: Simulation | None
    exact: ExactAnswers
    status: Status | None = None
    # The same runs, carried on for a century.
    century: Simulation | None = None
    # Whether the deterministic model dies out.
    below_threshold: bool = False

    @classmethod
    def of(cls, results: Results) -> "ForecastSummary":
        analysis, runs = results[ANALYSIS], results[SIMULATION]
        # Exact answers are for the best estimates alone, and would understate the risk.
        exact = ExactAnswers()
        if analysis is not None and not (runs is not None and results.scenario.uncertainty):
            exact = analysis.exact
        below = isinstance(analysis, SpatialAnalysis) and analysis.equilibrium == 0
        return cls(results.scenario, runs, exact, results[STATUS], results[CENTURY], below)

    @property
    def history(self) -> History | None:
        """The surveys' history, if there is more than one and the forecast carries it on."""
        past, scenario = self.status and self.status.whole, self.scenario
        if not past or len(past.years) < 2:
            return None
        if isinstance(scenario, SpatialScenario):
            return past if scenario.first_year == past.years[-1] else None
        return past if past.low[-1] - 1 <= self.start <= past.high[-1] + 1 else None

    @property
    def baseline(self) -> float:
        """The level from which a change is measured: the recent one, or else the start."""
        return self.history.recent if self.history else self.start

    @property
    def direction(self) -> int:
        """1 or −1 if a rise or a fall from the baseline is both likely and more than slight."""
        final = self.final
        if final is None or abs(final.mean - self.baseline) < SLIGHT * self.baseline:
            return 0
        return (final.more >= PROBABLE) - (final.fewer >= PROBABLE)

    @property
    def long_risk_matters(self) -> bool:
        if self.century is None or self.scenario.model.mainland or self.scenario.aim < 0:
            return False
        return self.century.risk.mean >= SAFE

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
            return FinalOccupancy.of_runs(self.runs, self.baseline) if self.runs else None
        mean, law = float(self.exact.mean[-1]), self.exact.distribution
        if law is None:
            return FinalOccupancy(mean)
        return FinalOccupancy.of_law(mean, law, self.baseline)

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
