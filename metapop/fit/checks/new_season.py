"""New surveys beside the forecast that was made before them."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from ...arrays import Flags, Floats, Integers
from ...data.updating.merge import Merge, years_surveyed
from ...errors import Declined
from ...models.habitat import of_habitat
from ...models.scenario import AnyScenario, IdenticalScenario, SpatialScenario
from ...models.surveys import Surveys
from ...simulate.runs import simulate
from ...work import Work, as_part
from ..core.scoring import difference_error, log_losses, rule_of_thumb, simulate_surveys
from .predictive import band

RUNS, LABEL = 2048, "Running the last forecast"
# A patch is a surprise if what was seen there had less than this chance.
SURPRISING, MOST_SURPRISES = 0.2, 20


@dataclass(frozen=True)
class Surprise:
    patch: str
    found: bool
    # The forecast's chance of a find there.
    chance: float
    past_finds: int
    past_surveys: int


@dataclass(frozen=True, eq=False)
class Season:
    """One survey, on the patches that it visited and that the forecast knew."""

    year: int
    steps: int
    # None for a count that does not say.
    surveyed: int | None
    found: int
    # The number that each run would have found.
    runs: Integers
    # Only a model of a real landscape tells its patches apart.
    log_loss: float | None = None
    rule_log_loss: float | None = None
    # The standard error of the difference between those two.
    error: float | None = None
    surprises: tuple[Surprise, ...] = ()

    @property
    def median(self) -> int:
        return int(np.quantile(self.runs, 0.5, method="inverted_cdf"))

    @property
    def ends(self) -> tuple[int, int]:
        """The ends of the range that holds 95% of the runs."""
        found = band(self.found, self.runs)
        return int(found["low"]), int(found["high"])

    @property
    def verdict(self) -> str:
        low, high = self.ends
        return "below" if self.found < low else "above" if self.found > high else "within"


@dataclass(frozen=True, eq=False)
class SeasonCheck:
    # The survey that the forecast was run from.
    origin: int
    seasons: tuple[Season, ...]
    # Whether the forecast allows for a survey missing the species.
    allows_for_misses: bool = False


def check_season(scenario: AnyScenario, merged: Merge) -> Work[SeasonCheck]:
    """Test a project's forecast against the surveys that have just been added.

    `scenario` is the project as it stood before the merge.
    """
    earlier = years_surveyed(merged.before)
    if not earlier or not merged.later_surveys:
        raise Declined(
            "The file has no survey later than the project's last, to compare with a forecast."
        )
    origin = earlier[-1]
    if isinstance(scenario, IdenticalScenario):
        return (yield from _of_counts(scenario, merged, origin))
    if scenario.first_year is not None and scenario.first_year > origin:
        # It started from a column that was waiting for these very results.
        scenario = cast(SpatialScenario, scenario.changed({"start": {"survey": origin}}))
    start = origin if scenario.first_year is None else scenario.first_year
    return (yield from _of_patches(scenario, merged, start))


def _steps(merged: Merge, origin: int, years: list[int]) -> Integers:
    """Dated surveys are numbered in turn however late they are, so the time between them counts."""
    before, after = merged.before.clock, merged.after.clock
    if before.yearly or len(before.dates) < 2:
        return np.array([year - origin for year in years])
    waits = [after.when(year) - after.when(origin) for year in years]
    return np.array([max(round(wait / before.step), 1) for wait in waits])


def _new_surveys(merged: Merge) -> Surveys:
    """The later surveys of the patches that the project had, which come first."""
    after, before = merged.after, merged.before
    assert after.surveys and after.landscape and before.landscape
    surveys = of_habitat(after.surveys, after.landscape).matched(np.arange(len(before.landscape)))
    places = [at for at, year in enumerate(surveys.years) if year in merged.later_surveys]
    places = [at for at in places if surveys.surveyed[:, at].any()]
    if not places:
        raise Declined("The new survey visited none of the patches that the forecast knew.")
    years = tuple(surveys.years[at] for at in places)
    return Surveys(years, surveys.visits[:, places], surveys.sightings[:, places])


def _of_patches(scenario: SpatialScenario, merged: Merge, origin: int) -> Work[SeasonCheck]:
    assert scenario.data.surveys is not None
    past, new = of_habitat(scenario.data.surveys, scenario.landscape), _new_surveys(merged)
    draws, steps = scenario.model.patch_draws, _steps(merged, origin, list(new.years))
    # The fit's chance of a find is for as many visits as its own last survey made.
    fitted = past.until(draws.year) if draws and draws.year in past.years else past
    usual = np.median(fitted.visits[fitted.surveyed])
    effort = new.visits.T / np.where(fitted.surveyed[:, -1], fitted.visits[:, -1], usual)
    chances, counts = yield from simulate_surveys(scenario, steps, effort, RUNS, LABEL)
    rule, seasons = rule_of_thumb(past), []
    for at, year in enumerate(new.years):
        surveyed, hits = new.surveyed[:, at], new.occupied[:, at]
        ours, theirs = (log_losses(p, hits, RUNS) * surveyed for p in (chances[at], rule))
        season = Season(year, int(steps[at]), int(surveyed.sum()), int(hits.sum()), counts[:, at])
        season = replace(
            season,
            log_loss=float(ours[surveyed].mean()),
            rule_log_loss=float(theirs[surveyed].mean()),
            error=difference_error((ours - theirs)[None], surveyed[None]),
            surprises=_surprises(scenario.landscape.ids, ours, chances[at], hits, past),
        )
        seasons.append(season)
    return SeasonCheck(origin, tuple(seasons), draws is not None and "found" in draws.tables)


def _surprises(
    ids: tuple[str, ...], losses: Floats, chances: Floats, hits: Flags, past: Surveys
) -> tuple[Surprise, ...]:
    finds, tries = past.occupied.sum(axis=1), past.surveyed.sum(axis=1)
    return tuple(
        Surprise(ids[row], bool(hits[row]), float(chances[row]), int(finds[row]), int(tries[row]))
        for row in np.argsort(-losses, kind="stable")[:MOST_SURPRISES]
        if losses[row] > -np.log(SURPRISING)
    )


def _of_counts(scenario: IdenticalScenario, merged: Merge, origin: int) -> Work[SeasonCheck]:
    counts, years = merged.after.counts, merged.later_surveys
    if counts is not None:
        size, found, surveyed = 0, counts.occupied[-len(years) :], None
    else:
        new = _new_surveys(merged)
        size, years = len(new.visits), list(new.years)
        found, surveyed = tuple(new.occupied.sum(axis=0).tolist()), new.surveyed.sum(axis=0)
    steps = _steps(merged, origin, years)
    shorter = scenario.changed({"run.steps": int(steps[-1]), "run.replicates": RUNS})
    runs = (yield from as_part(simulate(shorter), LABEL, 0, 1)).counts
    random, seasons = np.random.default_rng(scenario.run.seed), []
    for at, year in enumerate(years):
        occupied, visited = runs[:, steps[at]], None if surveyed is None else int(surveyed[at])
        if visited is not None:
            # The patches are alike, so those surveyed are as good as a random sample.
            occupied = random.hypergeometric(occupied, np.maximum(size - occupied, 0), visited)
        seasons.append(Season(year, int(steps[at]), visited, found[at], occupied))
    return SeasonCheck(origin, tuple(seasons))
