"""Merging covariates, and areas by year. A blank in the file leaves a value as it was."""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats, Integers
from ...caveat import Caveat
from ...errors import InputError, counted, some
from ...models.clock import Clock
from ...models.landscape import UNIT_LABELS, Landscape
from ...models.series import Series
from ...models.surveys import Surveys
from ..columns.covariates import folded, with_covariate
from ..columns.patch_years import picked
from .merge_log import Change, Record, differs, patches_counted, shown
from .patches import check_unit, with_sizes


@dataclass(frozen=True, eq=False)
class Measured:
    """The file's side of the merge."""

    landscape: Landscape
    # Finds each of the project's patches in `landscape`, or is −1.
    rows: Integers
    # Its surveys, with the project's patches and years.
    surveys: Surveys | None
    # The project's year for each of the file's own.
    years: dict[int, int]

    def by_year(self, series: Series, clock: Clock) -> Series:
        """Give a series a row for each patch, and only the years of the surveys."""
        years = tuple(self.years.get(year, year) for year in series.years)
        values = np.broadcast_to(series.values, (len(self.landscape), len(years)))
        return Series(years, picked(values, self.rows)).during(y for y in years if y in clock.years)

    def each_year(self, values: Floats, clock: Clock) -> Series:
        """A value that the file gives once for a patch holds whenever it surveyed that patch."""
        if self.surveys is None:
            return Series(clock.years[-1:], values[:, None])
        years = self.surveys.years
        when = self.surveys.surveyed | (len(years) == 1)
        series = Series(years, np.where(when, values[:, None], np.nan))
        return series.during(year for year in years if year in clock.years)


def with_areas(
    ours: Landscape, new: Measured, earlier: tuple[int, ...], clock: Clock, log: Record
) -> Landscape:
    """Merge a new file's areas into the project's.

    `earlier` are the years of the surveys that the project had.
    """
    theirs, area = new.landscape, picked(new.landscape.area, new.rows)
    if not theirs.areas_given:
        return ours
    if ours.areas is None and theirs.areas is None:
        return with_sizes(ours, area, log)
    check_unit(ours, area, log)
    if theirs.areas is not None:
        given = new.by_year(theirs.areas, clock)
    else:
        # The file has only present areas, which say nothing new of a past year unless they differ.
        year = max((y for y in new.years.values() if y in clock.years), default=clock.years[-1])
        stated = differs(ours.area, area) | (year not in earlier)
        given = Series((year,), np.where(stated, area, np.nan)[:, None])
    steady = np.repeat(ours.area[:, None], len(earlier), axis=1)
    was = ours.areas or Series(earlier, steady if ours.areas_given else steady * np.nan)
    what = f"area, {UNIT_LABELS[ours.area_unit]}"
    areas = _merged(was, given, what, (), ours.ids, clock, log)
    if areas is was:
        return ours
    last = np.isnan(areas.values[:, ::-1]).argmin(axis=1)
    latest = areas.values[np.arange(len(ours)), -1 - last]
    present = np.where(np.isnan(latest), ours.area, latest)
    if not present.any():
        raise InputError("surveys.area", "Every patch's latest area is 0, so no habitat is left.")
    return replace(ours, area=present, areas=areas, areas_given=True)


def with_covariates(ours: Landscape, new: Measured, clock: Clock, log: Record) -> Landscape:
    theirs = new.landscape
    for heading in [*theirs.columns, *theirs.yearly]:
        name, yearly = heading, heading in theirs.yearly
        # A patch table's column keeps its name, as it does on importing.
        if name in ours.columns and (
            yearly or (theirs.placeless and f"{name} by year" in ours.yearly)
        ):
            name = f"{name} by year"
        known = name in ours.columns or name in ours.yearly
        if known and (name in ours.levels) != (heading in theirs.levels):
            log.cautions.append(
                f'"{heading}" holds numbers on one side and kinds on the other, so the file\'s '
                "column is not used."
            )
            continue
        kinds, codes = _kinds(ours.levels.get(name, ()), theirs.levels.get(heading, ()))
        if yearly:
            series = theirs.yearly[heading]
            given = new.by_year(Series(series.years, _recoded(series.values, codes)), clock)
        else:
            values = picked(_recoded(theirs.columns[heading], codes), new.rows)
            if name not in ours.yearly:
                ours = _with_column(ours, name, values, kinds, log)
                continue
            given = new.each_year(values, clock)
        rows = 1 if yearly and theirs.yearly[heading].shared else len(ours)
        was = ours.yearly.get(name, Series((), np.zeros((rows, 0))))
        if (now := _merged(was, given, name, kinds, ours.ids, clock, log)) is not was:
            ours = with_covariate(ours, name, now, kinds)
    return ours


def _kinds(ours: tuple[str, ...], theirs: tuple[str, ...]) -> tuple[tuple[str, ...], list[int]]:
    """All the kinds, and the place of each of theirs. Ours stay first, as the model needs them."""
    kinds = {folded(kind): kind for kind in ours}
    for kind in theirs:
        kinds.setdefault(folded(kind), kind)
    return tuple(kinds.values()), [list(kinds).index(folded(kind)) for kind in theirs]


def _recoded(values: Floats, codes: list[int]) -> Floats:
    if not codes:
        return values
    return np.take(np.array([*codes, np.nan]), np.nan_to_num(values, nan=-1).astype(np.intp))


def _with_column(
    ours: Landscape, name: str, values: Floats, kinds: tuple[str, ...], log: Record
) -> Landscape:
    was = ours.columns.get(name, np.full(len(ours), np.nan))
    changed = differs(was, values)
    if not changed.any():
        return ours
    for row in np.flatnonzero(changed):
        before, now = shown(was[row], kinds), shown(values[row], kinds)
        log.changes.append(Change(ours.ids[row], "", name, before, now))
    if name not in ours.columns:
        log.sentences.append(f'"{name}" is a new covariate.')
    elif count := int((changed & ~np.isnan(was)).sum()):
        log.sentences.append(f'"{name}" changes for {patches_counted(count)}.')
    else:
        log.sentences.append(f'"{name}" is filled in for {patches_counted(changed.sum())}.')
    unusable = {other: why for other, why in ours.unusable.items() if other != name}
    ours = replace(ours, unusable=unusable)
    return with_covariate(ours, name, np.where(changed, values, was), kinds)


def _merged(
    old: Series,
    given: Series,
    what: str,
    kinds: tuple[str, ...],
    ids: tuple[str, ...],
    clock: Clock,
    log: Record,
) -> Series:
    """Merge new values into a series, which is returned itself if nothing changes."""
    years = tuple(sorted({*old.years, *given.known_years}))
    was, now = old.during(years).values, given.during(years).values
    lowest, highest = np.fmin.reduce(now, axis=0), np.fmax.reduce(now, axis=0)
    if old.shared and np.array_equal(lowest, highest, equal_nan=True):
        now = lowest[None]
    was = np.broadcast_to(was, now.shape)
    changed = differs(was, now)
    if not changed.any():
        return old
    # A new year's measurements overwrite nothing, and would swamp the table.
    fresh = np.isnan(was).all(axis=0) & changed.any(axis=0)
    for column in np.flatnonzero(fresh).tolist():
        count = int(changed[:, column].sum())
        value = (
            f"given for {patches_counted(count)}" if len(now) > 1 else shown(now[0, column], kinds)
        )
        log.changes.append(Change("", clock.name(years[column]), what, "blank", value))
    if fresh.any():
        log.measured.append(what)
    for row, column in np.argwhere(changed & ~fresh).tolist():
        before, after = shown(was[row, column], kinds), shown(now[row, column], kinds)
        patch = ids[row] if len(now) > 1 else ""
        log.changes.append(Change(patch, clock.name(years[column]), what, before, after))
    if count := int((changed & ~fresh).sum()):
        log.sentences.append(f'"{what}" changes in {counted(count, "cell")} of earlier surveys.')
    return Series(years, np.where(changed, now, was))


def with_gaps_filled(ours: Landscape, old: Landscape, log: Record) -> Landscape:
    """A model cannot use a column with gaps, so added patches must not leave one in it."""
    for name, before in old.columns.items():
        gaps = np.isnan(ours.columns[name])
        if np.isnan(before).any() or not gaps.any():
            continue
        kinds = ours.levels.get(name, ())
        usual = float(np.bincount(before.astype(int)).argmax() if kinds else np.median(before))
        ours = with_covariate(ours, name, np.where(gaps, usual, ours.columns[name]), kinds)
        cause = (
            f'No "{name}" was given for {some(ours.named(gaps))}, so the usual value, '
            f"{shown(usual, kinds)}, is used."
        )
        log.note(Caveat(cause, "Edit it on the Data page if you know better."))
    return ours


def with_future_moved_on(ours: Landscape, clock: Clock, log: Record) -> Landscape:
    """What was expected of a year that has now been surveyed stands until it is measured."""
    future, yearly = {}, dict(ours.yearly)
    for name, series in ours.future.items():
        if ahead := [year for year in series.years if year > clock.years[-1]]:
            future[name] = series.during(ahead)
        past = yearly[name]
        come = [y for y in series.known_years if y in clock.years and y not in past.known_years]
        if come:
            years = tuple(sorted({*past.years, *come}))
            expected, known = series.during(years).values, past.during(years).values
            yearly[name] = Series(years, np.where(np.isin(years, come), expected, known))
            log.note(
                f'No "{name}" was given for {some([clock.name(year) for year in come])}, so the '
                "value that was expected is used."
            )
    return replace(ours, yearly=yearly, future=future)
