"""Warnings of what the simpler methods leave out of the data, and of estimates that mislead."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from ...arrays import Floats
from ...caveat import Caveat
from ...errors import counted, some
from ...models.clock import Clock
from ...models.habitat import of_habitat
from ...models.scenario import AnyScenario, SpatialScenario
from ...models.spatial_forms import X
from ...models.surveys import Surveys
from ...models.term_parameters import YEAR_PATHS
from ..core.estimates import Estimates
from ..core.optimise import Z95
from ..likelihood.pairs import Pairs
from ..settings.methods import Method
from ..settings.options import ENOUGH_YEARS, Options

BETTER = 'The "recommended" method'
# By path: the symbol, and what a value below 0 says of large patches.
AREA_EFFECTS = {
    "model.b": ("b", "send out fewer colonists"),
    "model.c": ("c", "are colonised less often"),
    X: ("x", "die out more often"),
}
# By series of the checks: what it means if the residuals fall with time, and if they rise.
DRIFTS = {
    "extinctions": ("Extinctions have become rarer", "Extinctions have become commoner"),
    "colonisations": ("Colonisations have become rarer", "Colonisations have become commoner"),
    "occupied": ("Occupancy has been falling", "Occupancy has been rising"),
}
# The chance of a false alarm in each of those.
TREND_LEVEL = 0.01
FEWEST_FOR_TREND = 4


def omissions(scenario: AnyScenario, options: Options, found: Estimates) -> list[str]:
    """The warnings that a fit by any but the recommended method needs."""
    if (method := options.method).hierarchical:
        return []
    surveys, clock, warnings = scenario.data.surveys, scenario.data.clock, list[str]()
    if surveys is not None and options.until is not None:
        surveys = surveys.until(options.until)
    if surveys is not None and isinstance(scenario, SpatialScenario):
        surveys = of_habitat(surveys, scenario.landscape)
        if not (method.latent_states or method.equilibrium):
            warnings += _unused(scenario, surveys, clock)
        warnings += _never_surveyed(scenario, surveys, method)
        if not method.equilibrium:
            warnings += _years_alike(scenario, surveys, options, found)
        warnings += _wrong_signs(options, found)
    elif surveys is not None:
        warnings += _hidden_by_totals(scenario.data.surveys or surveys, surveys)
    warnings += _trend(found.checks or {}, options.until, has_histories=surveys is not None)
    return warnings


def _unused(scenario: SpatialScenario, surveys: Surveys, clock: Clock) -> Iterator[str]:
    pairs = Pairs.of(surveys, scenario.landscape)
    used = {*pairs.steps, *pairs.years.tolist()}
    made = [surveys.years[place] for place in np.flatnonzero(surveys.surveyed.any(axis=0))]

    def seen(year: int) -> str:
        place = surveys.years.index(year)
        return f"{surveys.occupied[:, place].sum():,} of {surveys.surveyed[:, place].sum():,}"

    if unused := [year for year in made if year not in used]:
        named = some([clock.name(year) for year in unused], 12)
        subject = f"The surveys of {named} are" if unused[1:] else f"The survey of {named} is"
        latest = ""
        if unused[-1] == made[-1]:
            latest = (
                f" The latest found {seen(made[-1])} patches occupied, against {seen(max(used))} "
                f"in {clock.name(max(used))}, and the estimates know nothing of that."
            )
        yield Caveat(
            f"{subject} not used, because this method compares only surveys one step apart."
            f"{latest}",
            f"{BETTER} uses every survey.",
        )
    ends = sorted(used)
    gaps = [
        f"{clock.name(earlier)} to {clock.name(later)}"
        for earlier, later in pairwise(ends)
        if later - earlier > 1 and not any(earlier < year < later for year in unused)
    ]
    if gaps:
        yield Caveat(
            f"What changed from {some(gaps, 4)} is not used, because no survey was made in "
            f"between.",
            f"{BETTER} bridges gaps.",
        )


def _never_surveyed(scenario: SpatialScenario, surveys: Surveys, method: Method) -> Iterator[str]:
    landscape = scenario.landscape
    never = landscape.named(~surveys.surveyed.any(axis=1) & landscape.habitat)
    if not never:
        return
    subject = (
        f"{len(never):,} of the {landscape.habitat.sum():,} patches "
        f"{'were' if never[1:] else 'was'} never surveyed ({some(never, 4)})."
    )
    if method.latent_states:
        yield f"{subject} The fit and the forecast take such patches to be as good as the others."
    else:
        yield Caveat(
            f"{subject} The fit counts such patches as empty, but the forecast counts them as "
            f"habitat to be colonised, so it is too hopeful.",
            f"{BETTER} treats their state as unknown.",
        )


def _years_alike(
    scenario: SpatialScenario, surveys: Surveys, options: Options, found: Estimates
) -> Iterator[str]:
    estimated = any(unknown.path in YEAR_PATHS for unknown in options.free)
    if estimated or scenario.model.with_values(found.values).year_effects:
        return
    steps = len(surveys.successive)
    if "year_effects" in scenario.settings.get("fit", {}):
        cause = "they are turned off"
    elif steps < ENOUGH_YEARS:
        cause = (
            f"this method wants {ENOUGH_YEARS} pairs of successive surveys to estimate them, and "
            f"has {steps}"
        )
    else:
        cause = "they are not among the parameters to estimate"
    yield Caveat(
        f"Good and bad years are left out, because {cause}. If years do differ, the forecast's "
        f"bands are too narrow and its risk too low.",
        f"{BETTER} always allows for them.",
    )


def _wrong_signs(options: Options, found: Estimates) -> Iterator[str]:
    for unknown in options.free:
        # What is closer to 0 than this is 0, as far as the search can tell.
        if unknown.path in AREA_EFFECTS and (value := found.values[unknown.path]) < -1e-3:
            symbol, meaning = AREA_EFFECTS[unknown.path]
            high = found.intervals.get(unknown.path, (None, None))[1]
            cause = "area may stand for something else here"
            if high is None or high >= 0:
                cause = "the data cannot tell its sign"
            yield Caveat(
                f"The area effect {symbol} = {value:.2g} has the wrong sign: it says that larger "
                f"patches {meaning}, and {cause}. Do not rank or enlarge patches by this fit.",
                f"{BETTER} keeps it at 0 or above.",
            )


def _hidden_by_totals(whole: Surveys, fitted: Surveys) -> Iterator[str]:
    """The counts are of the patches that were surveyed every time in the `whole` series."""
    always = whole.surveyed[:, whole.surveyed.any(axis=0)].all(axis=1)
    if not always.all():
        yield Caveat(
            f"{(~always).sum():,} of the {always.size:,} patches "
            f"{'is' if (~always).sum() == 1 else 'are'} not counted, for missing a survey.",
            f"{BETTER} uses them all.",
        )
    gained, lost = fitted.matched(np.flatnonzero(always)).turnover()
    if hidden := int(np.minimum(gained, lost).sum()):
        yield Caveat(
            "This method sees only the totals, which hide turnover. The patches' own histories "
            f"show {counted(int(lost.sum()), 'extinction')} and "
            f"{counted(int(gained.sum()), 'colonisation')}, and {hidden:,} of each cancel out in "
            f"the totals.",
            f"{BETTER} uses each history.",
        )


def _trend(checks: dict[str, Any], until: int | None, has_histories: bool) -> Iterator[str]:
    years = np.asarray(checks.get("years", ()))
    fitted = years <= (np.inf if until is None else until)
    if fitted.sum() < FEWEST_FOR_TREND:
        return
    drifts = []
    for name, meanings in DRIFTS.items():
        if band := checks.get(name):
            spread = np.maximum(band["high"] - band["low"], 1) / (2 * Z95)
            residuals = (band["observed"] - band["mean"]) / spread
            chance, rising = trend_test(years[fitted], residuals[fitted])
            drifts.append((chance, meanings[rising]))
    chance, meaning = min(drifts)
    if chance < TREND_LEVEL:
        remedy = f"{BETTER} estimates a trend." if has_histories else ""
        yield Caveat(
            f"{meaning} over the surveys, beyond what the model expects. The forecast averages "
            f"over this trend, and so does not show conditions as they are now.",
            remedy,
        )


def trend_test(times: Floats, residuals: Floats) -> tuple[float, bool]:
    """The two-sided p-value of a slope in standardised residuals, and whether it rises.

    Their variance about the line is pooled with two observations' worth of the model's own, 1,
    since a few years can fall on a line by chance.
    """
    from scipy.special import stdtr

    centred = times - times.mean()
    along = centred @ residuals / np.sqrt(centred @ centred)
    scatter = ((residuals - residuals.mean()) ** 2).sum() - along**2
    t = along / np.sqrt((scatter + 2) / len(times))
    return float(2 * stdtr(len(times), -abs(t))), bool(t > 0)
