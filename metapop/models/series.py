"""Numbers that change from year to year, such as rainfall, plant cover or a pond's area."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Flags, Floats, Integers


@dataclass(frozen=True, eq=False)
class Series:
    """A variable's values by patch and year, which may have blanks."""

    # In rising order.
    years: tuple[int, ...]
    # By patch and year, with NaN for a blank. A single row holds for every patch.
    values: Floats

    @property
    def shared(self) -> bool:
        """Whether one row of values holds for every patch."""
        return len(self.values) == 1

    @cached_property
    def known_years(self) -> tuple[int, ...]:
        """The years that have a value for at least one patch."""
        known = np.isfinite(self.values).any(axis=0)
        return tuple(self.years[place] for place in np.flatnonzero(known))

    @cached_property
    def filled(self) -> Floats:
        """The values, with each blank given its patch's mean, else its year's, else that of all."""
        values = self.values
        for axis in (1, 0, None):
            values = np.where(np.isnan(values), _nanmean(self.values, axis), values)
        return values

    @cached_property
    def mean(self) -> Floats:
        """Each patch's value in an average year."""
        mean: Floats = self.at(self.known_years).mean(axis=1)
        return mean

    def at(self, years: Iterable[int]) -> Floats:
        """The filled values by patch, for these years. A year with no column counts as blank."""
        places = {year: place for place, year in enumerate(self.years)}
        with_spare = np.column_stack([self.filled, self.filled.mean(axis=1)])
        return with_spare[:, [places.get(year, -1) for year in years]]

    def during(self, years: Iterable[int]) -> "Series":
        """The series over exactly these years, with blanks for those that it lacks."""
        wanted, places = tuple(years), {year: place for place, year in enumerate(self.years)}
        with_spare = np.column_stack([self.values, np.full(len(self.values), np.nan)])
        return Series(wanted, with_spare[:, [places.get(year, -1) for year in wanted]])

    def only(self, rows: Integers) -> "Series":
        return self if self.shared else Series(self.years, self.values[rows])

    def with_row(self, row: Floats) -> "Series":
        return self if self.shared else Series(self.years, np.vstack([self.values, row]))


def _nanmean(values: Floats, axis: int | None) -> Floats:
    """The mean of the values that are not blank, or NaN where all are."""
    known = np.isfinite(values).sum(axis, keepdims=True)
    mean: Floats = np.nansum(values, axis, keepdims=True) / np.where(known, known, np.nan)
    return mean


def areas_in(areas: Series, present: Floats, years: Iterable[int]) -> Floats:
    """Each patch's area in these years, by patch and year. 0 is no habitat.

    A blank takes the mean of the patch's own areas above 0, or else its `present` area. But habitat
    that has gone, or is still to appear, stays absent through its blanks.
    """
    wanted = list(years)
    every = sorted({*areas.years, *wanted})
    values = np.full((len(present), len(every)), np.nan)
    values[:, np.searchsorted(every, areas.years)] = areas.values
    known: Flags = ~np.isnan(values)
    latest = np.maximum.accumulate(np.where(known, np.arange(len(every)), -1), axis=1)
    nearest = np.where(latest >= 0, latest, known.argmax(axis=1)[:, None])
    absent = np.take_along_axis(values, nearest, axis=1) == 0
    usual = _nanmean(np.where(values > 0, values, np.nan), 1)
    usual = np.where(np.isnan(usual), present[:, None], usual)
    filled: Floats = np.where(known, values, np.where(absent, 0.0, usual))
    return filled[:, np.searchsorted(every, wanted)]
