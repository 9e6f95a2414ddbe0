"""The quantities `z` that terms multiply: what each is in an average year, in the surveyed years,
and in a forecast.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

import numpy as np

from ..arrays import Floats, Integers, Numeric
from .covariance import correlate
from .patch_draws import Rows
from .series import Series


class RandomStreams(Protocol):
    """The random numbers of some runs. The run is the last axis of each."""

    # Each run's parameters by path, and its draw from the fit if there is one.
    values: dict[str, Numeric]
    draws: Integers | None

    def year_normals(self, years: range, name: str) -> tuple[Floats, Floats]:
        """Two independent standard normal numbers by year, from the stream of this name."""

    def year_uniforms(self, years: range) -> Floats:
        """One number in [0, 1), by year."""

    def patch_normals(self, name: str) -> tuple[Floats, Floats]:
        """Two independent standard normal numbers by patch, from the stream of this name."""

    def field(self, years: range, reach: str) -> Floats:
        """Standard normal by year and patch, with correlation `exp(−d/values[reach])`."""


class Quantity:
    """A quantity that a term multiplies.

    Any axis of what its methods give may have length 1, where it does not vary along that axis.
    """

    # Whether it differs between runs, and whether it may differ from one forecast year to the next.
    random = False
    yearly = False
    # Whether it has no greatest value, as a normal number has none.
    unbounded = False
    # For one that is not `yearly`: the years of the forecast in which it changes all the same.
    changes: frozenset[int] = frozenset()

    @property
    def latent(self) -> bool:
        """Whether its past values are unknown, so that a fit must estimate them."""
        return self.random

    def average(self, year: int = 0) -> Numeric:
        """The value by patch in an average year, at this point of the forecast."""
        return 0.0

    def past(self, years: Sequence[int]) -> Floats:
        """The values by year and patch, for the steps from these calendar years. 0 if latent."""
        return np.reshape(self.average(), (1, -1))

    def future(self, years: range, streams: RandomStreams) -> Floats:
        """The values by year, patch and run, for the steps from these years of the forecast."""
        return np.reshape(self.average(years.start), (1, -1, 1))


@dataclass(eq=False)
class Known(Quantity):
    """A known value for each patch, which stays as it is now though it may have been otherwise."""

    now: Numeric
    # By patch and year.
    then: Callable[[Sequence[int]], Floats] | None = None

    def average(self, year: int = 0) -> Numeric:
        return self.now

    def past(self, years: Sequence[int]) -> Floats:
        return super().past(years) if self.then is None else self.then(years).T


@dataclass(eq=False)
class Planned(Quantity):
    """A value for each patch that a plan sets anew in some years of the forecast."""

    stages: dict[int, Floats]

    def __post_init__(self) -> None:
        self.changes = frozenset(self.stages)

    def average(self, year: int = 0) -> Numeric:
        return self.stages[max(begun for begun in self.stages if begun <= year)]


@dataclass(eq=False)
class Managed(Quantity):
    """What a plan adds to a covariate by giving it new values, which are NaN where it does not."""

    covariate: Quantity
    values: Planned

    def __post_init__(self) -> None:
        self.changes = self.values.changes
        self.random, self.yearly = self.covariate.random, self.covariate.yearly

    def average(self, year: int = 0) -> Numeric:
        return np.nan_to_num(self.values.average(year) - self.covariate.average(year))

    def future(self, years: range, streams: RandomStreams) -> Floats:
        new = self.values.future(years, streams)
        return np.asarray(np.nan_to_num(new - self.covariate.future(years, streams)))


@dataclass(eq=False)
class Elapsed(Quantity):
    """The years since `origin`, by the end of each step, kept from `least` to `most`."""

    origin: int
    least: float
    most: float
    # The calendar year of the forecast's year 0.
    first_year: int = 0
    yearly = True

    def _at(self, years: Sequence[int], first_year: int) -> Floats:
        elapsed: Floats = np.array(years) + (first_year + 1.0 - self.origin)
        return elapsed.clip(self.least, self.most)

    def average(self, year: int = 0) -> Numeric:
        return self._at([year - 1], self.first_year)[0] if year else 0.0

    def past(self, years: Sequence[int]) -> Floats:
        return self._at(years, 0)[:, None]

    def future(self, years: range, streams: RandomStreams) -> Floats:
        return self._at(years, self.first_year)[:, None, None]


@dataclass(eq=False)
class Recorded(Quantity):
    """A yearly covariate. A forecast takes the years that are known, and else whole past years."""

    series: Series
    expected: Series | None
    # 1 where the row of year t + 1 drives the step from t.
    lead: int
    first_year: int
    # The years from which steps are drawn. All covariates share it, so that they stay together.
    pool: list[int] = field(default_factory=list)
    random = yearly = True

    @property
    def latent(self) -> bool:
        return False

    def average(self, year: int = 0) -> Numeric:
        return self.series.mean

    def past(self, years: Sequence[int]) -> Floats:
        return self.series.at(year + self.lead for year in years).T

    @cached_property
    def _pooled(self) -> Floats:
        return np.ascontiguousarray(self.past(self.pool).T)

    def known(self, year: int) -> Floats | None:
        """The value by patch for the step from this year of the forecast, unless it is drawn."""
        row = self.first_year + year + self.lead
        if self.expected is not None and row in self.expected.known_years:
            given = self.expected.values[:, self.expected.years.index(row)]
            return np.where(np.isnan(given), self.series.mean, given)
        if row == self.first_year and row in self.series.known_years:
            return self.series.at([row])[:, 0]
        return None

    def future(self, years: range, streams: RandomStreams) -> Floats:
        picks = (streams.year_uniforms(years) * len(self.pool)).astype(int)
        values = np.moveaxis(self._pooled.take(picks, axis=1), 0, 1)
        for place, year in enumerate(years):
            if (known := self.known(year)) is not None:
                if len(known) > values.shape[1]:
                    values = values.repeat(len(known), axis=1)
                values[place] = known[:, None]
        return values


@dataclass(eq=False)
class YearNormal(Quantity):
    """A standard normal number for each year, which all patches share."""

    # Each name has two independent numbers a year, and `axis` picks one.
    name: str
    axis: int = 0
    random = yearly = unbounded = True

    def future(self, years: range, streams: RandomStreams) -> Floats:
        return streams.year_normals(years, self.name)[self.axis][:, None]


@dataclass(eq=False)
class RegionalNormal(Quantity):
    """A standard normal number for each year and patch, which is alike in nearby patches."""

    # The path of the distance over which it is alike.
    reach: str
    random = yearly = unbounded = True

    def future(self, years: range, streams: RandomStreams) -> Floats:
        return streams.field(years, self.reach)


@dataclass(eq=False)
class PatchNormal(Quantity):
    """A patch's own effect in standard deviations: a fit's draw of it, or else a fresh one."""

    name: str
    # The path of its correlation with the first number of its stream, if it is not that number.
    correlation: str = ""
    # By draw and patch, with NaN for a patch that the fit did not know. `Drivers` fills it in.
    fitted: Rows | None = None
    random = unbounded = True

    def average(self, year: int = 0) -> Numeric:
        return 0.0 if self.fitted is None else np.nan_to_num(self.fitted.mean(axis=0, dtype=float))

    def future(self, years: range, streams: RandomStreams) -> Floats:
        if self.fitted is None:
            return self._fresh(streams)[None]
        if streams.draws is None:
            own = self.fitted.mean(axis=0, dtype=float)[:, None]
        else:
            own = self.fitted[streams.draws % len(self.fitted)].T.astype(float)
        if np.isnan(own).any():
            own = np.where(np.isnan(own), self._fresh(streams), own)
        return np.asarray(own[None])

    def _fresh(self, streams: RandomStreams) -> Floats:
        u, w = streams.patch_normals(self.name)
        return np.asarray(
            correlate(u, w, streams.values[self.correlation]) if self.correlation else u
        )
