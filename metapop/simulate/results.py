"""The result of a simulation: its runs, and their means, quantiles and risks."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Flags, Floats, Integers, Numeric
from ..distances.least_cost import cut_off_warnings
from ..models.scenario import AnyScenario, SpatialScenario
from ..models.step_labels import step_years
from ..version import versions
from ..work import require_memory
from .outlook import Risk, known_risk, risk_over_draws

NEVER = np.iinfo(np.int32).max
BAND = (0.025, 0.25, 0.5, 0.75, 0.975)
# From this chance on, something is simply called likely.
PROBABLE = 0.75


@dataclass(frozen=True, eq=False)
class GroupRuns:
    """The runs within one group of patches."""

    # By year: the mean number occupied, and the share of runs in which all are empty.
    mean: Floats
    absent: Floats
    # The share in which it is present both before and after that year's releases and culls.
    established: Floats
    # The number occupied in the last year, by run.
    last: Integers

    @property
    def span(self) -> tuple[int, int]:
        """The range that holds 95% of the runs in the last year."""
        low, high = np.quantile(self.last, [BAND[0], BAND[-1]], method="inverted_cdf")
        return int(low), int(high)

    def to_dict(self) -> dict[str, Any]:
        by_year = {"mean": self.mean, "absent": self.absent, "established": self.established}
        return by_year | {"last_range": self.span}


@dataclass(frozen=True, eq=False)
class Simulation:
    """The runs finished so far. They are always the first ones, so stopping early adds no bias."""

    scenario: AnyScenario
    # The number occupied, by run and year.
    counts: Integers
    # The first year by which each run had hit 0, or NEVER.
    first_empty: Integers
    # The share of runs in which each patch is occupied in the last year.
    patch_occupancy: Floats | None = None
    # The first run, by year, with the patches packed eight to a byte.
    first_run: NDArray[np.uint8] | None = None
    # The chance that a survey like the last would then record each patch as occupied.
    patch_found: Floats | None = None
    groups: dict[str, GroupRuns] = field(default_factory=dict)
    # The mean cost of the releases and culls that followed a rule.
    spent: float = 0.0

    @property
    def runs(self) -> int:
        return len(self.counts)

    @property
    def complete(self) -> bool:
        return self.runs == self.scenario.run.replicates

    @cached_property
    def mean(self) -> Floats:
        mean: Floats = self.counts.sum(axis=0, dtype=np.int64) / self.runs
        return mean

    @cached_property
    def variance(self) -> Floats:
        squares = np.zeros(self.counts.shape[1])
        for first in range(0, self.runs, 2048):
            squares += ((self.counts[first : first + 2048] - self.mean) ** 2).sum(axis=0)
        return squares / max(self.runs - 1, 1)

    @cached_property
    def band(self) -> Floats:
        """The quantiles BAND of the number occupied, by year."""
        ranks = [max(math.ceil(level * self.runs) - 1, 0) for level in BAND]
        return np.array([np.sort(year)[ranks] for year in self.counts.T], dtype=float).T

    @cached_property
    def extinct_by(self) -> Floats:
        """The share of runs that have gone extinct by each year."""
        return self._share_by(self.first_empty)

    @cached_property
    def first_few(self) -> Integers:
        """The first year by which each run had fallen to the quasi-extinction level, or NEVER."""
        few = self.counts <= self.scenario.run.quasi_extinction
        return np.minimum(_first_true_year(few), self.first_empty)

    @cached_property
    def quasi_extinct_by(self) -> Floats:
        return self._share_by(self.first_few)

    def _share_by(self, first_years: Integers) -> Floats:
        hits = np.bincount(first_years[first_years != NEVER], minlength=self.counts.shape[1])
        return np.cumsum(hits) / self.runs

    @cached_property
    def draws(self) -> Integers:
        """The draw of the parameters that each run follows. Without a fit, each stands alone."""
        runs = np.arange(self.runs)
        return self.scenario.draws_of(runs) if self.scenario.uncertainty else runs

    def error_of(self, values: Numeric) -> float:
        """The standard error of the mean of one value for each run.

        Runs that share a draw of the parameters are not independent, so they are summed first.
        """
        sums = np.bincount(self.draws, values - np.mean(values))
        return math.sqrt((sums**2).sum() * len(sums) / max(len(sums) - 1, 1)) / self.runs

    def range_over_draws(self, values: Numeric, tail: float = 0.025) -> tuple[float, float]:
        """The range, over the fit's draws, of the expected value of one number for each run.

        Each draw has only a few runs, so the draws' means are shrunk until their variance is that
        between draws alone (Louis 1984). The 95% error of the overall mean is then added in
        squares, and without a fit it is all. `tail` is the share of the draws beyond each end.
        """
        mean, margin = float(np.mean(values)), 1.96 * self.error_of(values)
        counts, offsets = np.bincount(self.draws), np.zeros(2)
        means = np.bincount(self.draws, values) / np.maximum(counts, 1)
        within = ((values - means[self.draws]) ** 2).sum() / max(self.runs - len(counts), 1)
        means, counts = means[counts > 0], counts[counts > 0]
        if self.scenario.uncertainty and means.var() > 0:
            between = max(means.var(ddof=1) - within * np.mean(1 / counts), 0)
            offsets = (np.quantile(means, [tail, 1 - tail]) - mean) * math.sqrt(between)
            offsets /= means.std(ddof=1)
        below, above = np.hypot(np.maximum(offsets * [-1, 1], 0), margin).tolist()
        return mean - below, mean + above

    def worth(self, hits: Flags) -> float:
        """The effective sample size for an event: how many independent runs would tell as much."""
        if not self.scenario.uncertainty:
            return self.runs
        draws = int(self.draws.max()) + 1
        share, error = hits.mean(), self.error_of(hits.astype(float))
        return float(np.clip(share * (1 - share) / error**2, draws, self.runs)) if error else draws

    def risk_interval(self, share: Numeric) -> tuple[Numeric, Numeric]:
        """The 95% interval of a share of the runs that have gone extinct."""
        size = self.worth(self.first_empty != NEVER)
        return share_interval(share * size, size)

    def risk_by(self, year: int) -> Risk:
        """The risk of extinction by this year of the forecast, with its range over the draws."""
        hits = self.first_empty <= year
        size, share = self.worth(hits), float(hits.mean())
        low, high = map(float, share_interval(share * size, size))
        if not self.scenario.uncertainty:
            return known_risk(share, low, high)
        return risk_over_draws(hits, self.draws, low, high)

    @cached_property
    def risk(self) -> Risk:
        """The risk of extinction by the last year."""
        return self.risk_by(self.counts.shape[1] - 1)

    @cached_property
    def at_ceiling(self) -> int:
        """The number of runs that were stopped at the ceiling on occupied patches."""
        ceiling = self.scenario.run.ceiling
        return int((self.counts[:, -1] >= ceiling).sum()) if ceiling else 0

    @property
    def warnings(self) -> list[str]:
        scenario, found = self.scenario, []
        if "uncertainty" in scenario.settings and not scenario.uncertainty:
            found.append(
                "The model's forms have changed since the fit, so its uncertainty is left out."
            )
        elif scenario.uncertainty and not scenario.uncertainty.untouched(scenario.settings):
            found.append(
                "Some values are no longer the fitted ones. The fit's uncertainty is applied "
                "around them, except where one is set to 0 or to an end of its range."
            )
        if isinstance(scenario, SpatialScenario):
            found += scenario.drivers.notes(scenario.run.steps)
            found += cut_off_warnings(scenario.model.kernel, scenario.landscape)
        if self.at_ceiling:
            ceiling = scenario.run.ceiling
            year = int((self.counts.max(axis=0) >= ceiling).argmax())
            found.append(
                f"{self.at_ceiling:,} of {self.runs:,} runs grew to the ceiling of {ceiling:,} "
                f"patches and were stopped there. From year {year} the simulated mean and variance "
                "are too low."
            )
        return found

    @property
    def likely_changes(self) -> tuple[list[str], list[str]]:
        """The patches that are likely to lose the species by the last year, and to gain it."""
        if not isinstance(self.scenario, SpatialScenario) or self.patch_occupancy is None:
            return [], []
        now, landscape = self.scenario.start >= 0.5, self.scenario.landscape
        chance = self.patch_occupancy[: len(now)]
        lost, gained = now & (chance <= 1 - PROBABLE), ~now & (chance >= PROBABLE)
        return landscape.named(lost), landscape.named(gained)

    def occupied_in(self, year: int, patches: int) -> Floats:
        """The state of each patch in one year of the first run."""
        assert self.first_run is not None
        return np.unpackbits(self.first_run[year], count=patches).astype(float)

    def summarised(self) -> "Simulation":
        """Work the summaries out now, so that whoever reads them later does not wait."""
        _ = self.variance, self.band, self.quasi_extinct_by, self.at_ceiling, self.risk
        return self

    def to_dict(self) -> dict[str, Any]:
        return {
            "mean": self.mean,
            "variance": self.variance,
            "extinct_by": self.extinct_by,
            "quasi_extinct_by": self.quasi_extinct_by,
            "low": self.band[0],
            "median": self.band[2],
            "high": self.band[-1],
            "patch_occupancy": self.patch_occupancy,
            "extinct_by_interval": self.risk_interval(self.extinct_by[-1]),
            "outlook": self.risk.outlook,
            "risk_range": [self.risk.low, self.risk.high],
            "likely_lost": self.likely_changes[0],
            "likely_gained": self.likely_changes[1],
            "groups": {name: group.to_dict() for name, group in self.groups.items()},
            "reliance": self.scenario.reliance,
            "patch_found": self.patch_found,
            "with_uncertainty": bool(self.scenario.uncertainty),
            "step_years": step_years(self.scenario.data.clock),
            "replicates": self.runs,
            "seed": self.scenario.run.seed,
            "ceiling": self.scenario.run.ceiling or None,
            "runs_at_ceiling": self.at_ceiling,
            "warnings": self.warnings,
            "versions": versions(),
        }


def allocate_counts(scenario: AnyScenario) -> tuple[Integers, Integers]:
    """Allocate `counts` and `first_empty`, or refuse if they and their summaries would not fit."""
    run = scenario.run
    needed = run.replicates * (6 * (run.steps + 1) + 32)
    require_memory("run.replicates", needed, "Use fewer runs or fewer years.")
    counts = np.zeros((run.replicates, run.steps + 1), np.int32)
    return counts, np.full(run.replicates, NEVER, np.int32)


def record_extinctions(counts: Integers, first_empty: Integers) -> None:
    """Add the censuses that found no occupied patch to `first_empty`."""
    np.minimum(first_empty, _first_true_year(counts == 0), out=first_empty, casting="unsafe")


def _first_true_year(flags: Flags) -> Integers:
    """The first year in which each run's flag is set, or NEVER."""
    return np.where(flags.any(axis=1), flags.argmax(axis=1), NEVER)


def share_interval(hits: Numeric, runs: Numeric) -> tuple[Numeric, Numeric]:
    """The exact 95% interval of a share (Clopper & Pearson 1934)."""
    from scipy.special import betaincinv

    low = np.where(hits > 0, betaincinv(hits, runs - hits + 1, 0.025), 0.0)
    high = np.where(hits < runs, betaincinv(hits + 1, runs - hits, 0.975), 1.0)
    return low[()], high[()]
