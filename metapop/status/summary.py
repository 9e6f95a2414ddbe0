"""The status of the species: its numbers, trend, regions and drivers."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..arrays import Flags, Floats, Integers
from ..errors import Declined
from ..fit.core.result import Fit
from ..models.clock import Clock
from ..models.groups import read_groups
from ..models.habitat import of_habitat
from ..models.landscape import Landscape
from ..models.patch_draws import unpack_states
from ..models.saved_fits import fit_in_use
from ..models.scenario import AnyScenario
from ..models.surveys import Surveys
from ..version import versions
from ..work import Work
from .drivers import Directions, fitted_drivers, recorded_drivers
from .occupancy import completed_surveys
from .regions import Cluster, changed_regions
from .trend import Trend, trend

# The recent level is the mean of so many surveys. Under a clear trend, older ones would mislead.
RECENT, RECENT_IN_A_TREND = 5, 2
# A survey at this share of the level before it is a crash.
CRASH = 0.65
COMPASS = ("east", "north-east", "north", "north-west", "west", "south-west", "south", "south-east")


@dataclass(frozen=True, eq=False)
class History:
    """The number occupied at each survey of some patches, and its trend."""

    years: tuple[int, ...]
    # As recorded. None for counts that do not say how many patches were surveyed.
    surveyed: Integers | None
    found: Integers
    # As estimated, with its 95% interval.
    mean: Floats
    low: Floats
    high: Floats
    trend: Trend

    @property
    def recent_surveys(self) -> int:
        return min(RECENT_IN_A_TREND if self.trend.is_clear else RECENT, len(self.years))

    @property
    def recent(self) -> float:
        """The recent level, from which a forecast's change is measured."""
        return float(self.mean[-self.recent_surveys :].mean())

    @property
    def before_last(self) -> float:
        """The mean of the few surveys before the last."""
        return float(self.mean[-RECENT - 1 : -1].mean())

    @property
    def last_survey(self) -> str:
        """Whether the last survey was a "crash", the "lowest", the "highest", or none of those."""
        if len(self.years) < 4:
            return ""
        *earlier, last = self.mean.round()
        if last < min(earlier[-RECENT:]) and last <= CRASH * self.before_last - 1:
            return "crash"
        # The share must be a record too, or the count may only reflect the effort.
        both = np.array([self.found, self.found / (1 if self.surveyed is None else self.surveyed)])
        if (both[:, -1] < both[:, :-1].min(axis=1)).all():
            return "lowest"
        return "highest" if (both[:, -1] > both[:, :-1].max(axis=1)).all() else ""

    def to_dict(self) -> dict[str, Any]:
        return {
            "years": self.years,
            "surveyed": self.surveyed,
            "found": self.found,
            "occupied": {"mean": self.mean, "low": self.low, "high": self.high},
            "recent": self.recent if self.years else None,
            "trend": self.trend.to_dict(),
        }


@dataclass(frozen=True)
class Region:
    """Patches that the species has left or reached. Each has held it at some time."""

    patches: tuple[str, ...]
    # A point of the compass or "centre", within the species' range.
    place: str
    # The first of the recent surveys.
    since: int
    # The mean share of its surveyed patches that were occupied, before then and from then on.
    before: float
    after: float

    @property
    def change(self) -> float:
        """How many occupied patches it has lost or gained."""
        return len(self.patches) * abs(self.after - self.before)

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"patches": list(self.patches)}


@dataclass(frozen=True, eq=False)
class Status:
    whole: History
    # Whether the states are a fit's, which allows for misses, and whether the drivers are.
    fitted: bool = False
    drivers_fitted: bool = False
    # How many patches the estimates count. None for counts.
    patches: int | None = None
    # None if no regions could be looked for.
    lost: list[Region] | None = None
    gained: list[Region] | None = None
    drivers: Directions = field(default_factory=dict)
    groups: dict[str, History] = field(default_factory=dict)
    reliance: dict[str, Any] | None = None

    def to_dict(self) -> dict[str, Any]:
        groups = {name: group.to_dict() for name, group in self.groups.items()}
        return self.whole.to_dict() | {
            "source": "fit" if self.fitted else "surveys",
            "patches": self.patches,
            "lost": [region.to_dict() for region in self.lost or ()],
            "gained": [region.to_dict() for region in self.gained or ()],
            "drivers": self.drivers,
            "groups": {name: group | group["trend"] for name, group in groups.items()},
            "reliance": self.reliance,
            "versions": versions(),
        }


def has_status(scenario: AnyScenario) -> bool:
    surveys = scenario.data.surveys
    return bool(scenario.data.counts or (surveys and surveys.surveyed.any()))


def status(scenario: AnyScenario) -> Work[Status]:
    """Say what has happened. A fit is used only if it is usable, and of these very surveys."""
    data, landscape = scenario.data, scenario.data.landscape
    if not has_status(scenario):
        raise Declined("There are no surveys, so nothing can be said of what has happened.")
    if data.surveys is None or landscape is None:
        assert data.counts is not None
        counts = np.array(data.counts.occupied)
        return Status(_history(data.counts.years, None, counts, counts[None], data.clock))
    surveys, fit = of_habitat(data.surveys, landscape), _usable_fit(scenario)
    drawn = unpack_states(fit.states, surveys.visits.shape) if fit and fit.states else None
    habitat = landscape.area_in(surveys.years) > 0

    def history(rows: Integers) -> History:
        own = surveys.matched(rows)
        states = completed_surveys(own, habitat[rows]) if drawn is None else drawn[:, rows]
        made = own.surveyed.any(axis=0)
        visited, seen, totals = (x.sum(-2)[..., made] for x in (own.surveyed, own.occupied, states))
        years = tuple(np.array(own.years)[made].tolist())
        return _history(years, visited, seen, totals, data.clock)

    drivers = fitted_drivers(fit, landscape) if fit else {}
    counted = habitat if drawn is not None else surveys.surveyed
    found = Status(
        history(np.arange(len(landscape))),
        fitted=drawn is not None,
        drivers_fitted=bool(drivers),
        patches=int(counted.any(axis=1).sum()),
        drivers=drivers or recorded_drivers(surveys, landscape),
        groups={n: history(rows) for n, rows in read_groups(scenario.settings, landscape).items()},
        reliance=scenario.reliance,
    )
    if not landscape.mapped or len(found.whole.years) < 2:
        return found
    return (yield from _with_regions(found, landscape, surveys, drawn))


def _usable_fit(scenario: AnyScenario) -> Fit | None:
    saved, reliance = fit_in_use(scenario.fits, scenario.settings), scenario.reliance
    if not saved or not reliance or reliance["stale"] or reliance["level"] == "unusable":
        return None
    return None if "until" in saved["options"] else Fit.from_dict(saved)


def _history(
    years: tuple[int, ...], surveyed: Integers | None, found: Integers, totals: Integers,
    clock: Clock,
) -> History:  # fmt: skip
    low, high = np.quantile(totals, [0.025, 0.975], axis=0, method="inverted_cdf").astype(float)
    slope = trend(totals, np.array([clock.when(year) for year in years]), np.array(years))
    return History(years, surveyed, found, totals.mean(axis=0), low, high, slope)


def _with_regions(
    found: Status, landscape: Landscape, surveys: Surveys, drawn: Flags | None
) -> Work[Status]:
    made = surveys.surveyed.any(axis=0)
    chances = (surveys.occupied[None] if drawn is None else drawn).mean(axis=0)[:, made]
    surveyed, points = surveys.surveyed[:, made], np.column_stack([landscape.x, landscape.y])

    def region(cluster: Cluster) -> Region:
        rows, split = cluster
        before, after = (
            float(chances[rows, part][surveyed[rows, part]].mean())
            for part in (slice(split), slice(split, None))
        )
        ids = tuple(landscape.ids[row] for row in rows)
        place = _place(points[rows], points[(chances * surveyed).max(axis=1) > 0.5])
        return Region(ids, place, found.whole.years[split], before, after)

    lost, gained = yield from changed_regions(points, chances, surveyed)
    return replace(found, lost=list(map(region, lost)), gained=list(map(region, gained)))


def _place(inside: Floats, held: Floats) -> str:
    """Where a region's points lie among all the points that have `held` the species."""
    spread = np.sqrt(held.var(axis=0).sum())
    # This is the offset from the mean of the other points.
    others = max(len(held) - len(inside), 1) / len(held)
    east, north = (inside.mean(axis=0) - held.mean(axis=0)) / others
    if math.hypot(east, north) <= spread / 2:
        return "centre"
    return COMPASS[round(math.atan2(north, east) / (math.pi / 4)) % 8]
