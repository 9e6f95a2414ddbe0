"""Field data: presence–absence surveys, counts of occupied patches, and their landscape."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..arrays import Flags, Floats, Integers
from .clock import Clock
from .digest import digest_of, landscape_parts
from .landscape import Landscape
from .settings import Settings


@dataclass(frozen=True, eq=False)
class Surveys:
    """Visits and sightings, with a row for each patch and a column for each year."""

    years: tuple[int, ...]
    # No visits means not surveyed, which is never the same as absent.
    visits: Integers
    sightings: Integers
    # What the file called each survey, where that was not a year.
    labels: tuple[str, ...] = ()
    # When each was made, as a decimal year. Empty where that is unknown.
    dates: tuple[float, ...] = ()

    @property
    def surveyed(self) -> Flags:
        return self.visits > 0

    @property
    def occupied(self) -> Flags:
        return self.sightings > 0

    @property
    def mean_occupancy(self) -> Floats:
        """The share of its surveys in which each patch was occupied; 0 if it had none."""
        share: Floats = self.occupied.sum(axis=1) / np.maximum(self.surveyed.sum(axis=1), 1)
        return share

    @property
    def best_guess(self) -> Floats:
        """Occupancy as seen, with a patch's mean occupancy in the years it was not surveyed."""
        return np.where(self.surveyed, self.occupied, self.mean_occupancy[:, None])

    @property
    def successive(self) -> Integers:
        """The indices of the surveys that are followed by one in the very next year."""
        return np.flatnonzero(np.diff(self.years) == 1)

    def turnover(self) -> tuple[Integers, Integers]:
        """Colonisations and extinctions seen between each successive pair of years."""
        first = self.successive
        both = self.surveyed[:, first] & self.surveyed[:, first + 1]
        before, after = self.occupied[:, first], self.occupied[:, first + 1]
        return (both & ~before & after).sum(axis=0), (both & before & ~after).sum(axis=0)

    def changes(self) -> tuple[int, int]:
        """Colonisations and extinctions between each patch's own surveys, however far apart."""
        order = np.arange(len(self.years))
        latest = np.maximum.accumulate(np.where(self.surveyed, order, -1), axis=1)[:, :-1]
        earlier = np.take_along_axis(self.occupied, np.maximum(latest, 0), axis=1)
        changed = (latest >= 0) & self.surveyed[:, 1:] & (earlier != self.occupied[:, 1:])
        return int((changed & ~earlier).sum()), int((changed & earlier).sum())

    def until(self, year: int) -> "Surveys":
        """The surveys up to and including a year."""
        kept = int(np.searchsorted(self.years, year, side="right"))
        visits, sightings = self.visits[:, :kept], self.sightings[:, :kept]
        return Surveys(self.years[:kept], visits, sightings, self.labels[:kept], self.dates[:kept])

    def matched(self, rows: Integers) -> "Surveys":
        """The surveys of these rows, in this order. A row of −1 is a patch never surveyed."""
        known = (rows >= 0)[:, None]
        return replace(
            self, visits=self.visits[rows] * known, sightings=self.sightings[rows] * known
        )


@dataclass(frozen=True)
class Counts:
    """The number of occupied patches at each census."""

    years: tuple[int, ...]
    occupied: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class FieldData:
    """Everything read from a scenario's files, in the files' own units."""

    landscape: Landscape | None = None
    surveys: Surveys | None = None
    counts: Counts | None = None
    # Rows of the patch file that the scenario asked to leave out.
    skipped: int = 0
    notes: tuple[str, ...] = ()
    # Whether a generator or an example made it up.
    simulated: bool = False
    # How its files were read, by section, for when the settings no longer name them.
    choices: Settings = field(default_factory=dict)
    # A hash of each file that it was read from, so that no export replaces one.
    fingerprints: frozenset[str] = frozenset()

    @property
    def clock(self) -> Clock:
        if self.surveys is not None:
            return Clock(self.surveys.years, self.surveys.dates)
        return Clock(self.counts.years if self.counts else ())

    @cached_property
    def digest(self) -> str:
        """A hash of all the data that a fit depends on, which tells whether a fit is stale."""
        parts: list[object] = [self.counts and (self.counts.years, self.counts.occupied)]
        if self.surveys is not None:
            parts += [self.surveys.years, self.surveys.visits, self.surveys.sightings]
            if self.surveys.dates:
                parts.append(self.surveys.dates)
        if self.landscape is not None:
            parts += landscape_parts(self.landscape)
        return digest_of(parts)

    def with_landscape(self, landscape: Landscape) -> "FieldData":
        """A copy with another set of patches, each keeping its own surveys."""
        surveys, old = self.surveys, self.landscape
        if surveys is not None and old is not None and landscape.ids != old.ids:
            surveys = surveys.matched(np.array([old.rows.get(name, -1) for name in landscape.ids]))
        return replace(self, landscape=landscape, surveys=surveys)
