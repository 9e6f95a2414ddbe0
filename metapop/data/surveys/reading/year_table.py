"""The [years] section: covariates that every patch shares, and those of the years to come."""

from collections.abc import Collection, Hashable, Sequence
from dataclasses import replace

import numpy as np

from ....arrays import Flags, Floats, Integers
from ....caveat import Caveat
from ....errors import InputError, counted, some, suggestion
from ....models.landscape import Landscape
from ....models.series import Series
from ....models.settings import Settings, text
from ....models.settings import table as checked_table
from ....models.surveys import FieldData
from ...columns import covariates
from ...columns.covariates import Column, with_covariate, yearly_name
from ...columns.patch_years import PatchYears, picked
from ...columns.role_inference import column, is_index
from ...problems import Findings
from ...sources import TABLE_KEYS, Sources
from ...tables.table import Table, repeated_indices

YEAR_KEYS = (*TABLE_KEYS, "year", "kinds", "future", "future_sheet", "id")
FUTURE = "years.future"


def read_years(
    data: FieldData, section: object, sources: Sources, findings: Findings
) -> tuple[FieldData, Settings]:
    """Add a [years] section's tables to `data`, and fill in the section's guesses."""
    settings = dict(checked_table(section, "years", YEAR_KEYS))
    landscape, surveys = data.landscape, data.surveys
    if landscape is None or surveys is None:
        raise InputError("years", "A table of years needs patches and their surveys. Add those.")
    tables = []
    if "file" in settings or "future" not in settings:
        table = sources.table(settings, "years")
        settings["year"] = _year_column(table, settings, (), "years.year")
        landscape = _with_table(landscape, surveys.years, table, settings, findings)
        tables.append(table)
    if "future" in settings:
        table = future_table(settings, sources)
        landscape = _with_future(landscape, surveys.years[-1], table, settings, findings)
        tables.append(table)
    for note in dict.fromkeys(note for table in tables for note in table.notes):
        findings.warn("file", note)
    return replace(data, landscape=landscape), settings


def future_table(settings: Settings, sources: Sources) -> Table:
    shared = ("decimal", "short_rows", "encoding")
    given: Settings = {key: settings[key] for key in shared if key in settings}
    given |= {"file": text(settings["future"], FUTURE), "sheet": settings.get("future_sheet")}
    try:
        return sources.table(given, "years")
    except InputError as error:
        if error.field in ("years.decimal", "years.short_rows"):
            raise
        field = "years.future_sheet" if error.field == "years.sheet" else FUTURE
        raise InputError(field, error.problem) from None


def _year_column(table: Table, settings: Settings, taken: Collection[str], path: str) -> str:
    if heading := column(table, settings, "year", taken):
        return heading
    raise InputError(
        path,
        f'"{table.source}" has no column that looks like years, among {some(table.headings)}. '
        'Head one "year".',
    )


def _with_table(
    landscape: Landscape,
    surveyed: tuple[int, ...],
    table: Table,
    settings: Settings,
    findings: Findings,
) -> Landscape:
    years = np.array(table.years(settings["year"], "years.year"))
    _refuse_repeats(table, years.tolist(), "years.year", "Give each year one row.")
    if not np.isin(years, surveyed).any():
        advice = "Name it as the future years" if years.min() > surveyed[-1] else "Mend the years"
        raise InputError(
            "years.year",
            f"No year in {table.where(range(len(table)))} is a survey's: they are "
            f"{_span(years.tolist())}, and the surveys {_span(surveyed)}. {advice}.",
        )
    early = years < surveyed[0]
    _leave_out(table, early, f"before the first survey, {surveyed[0]}", "years.year", findings)
    order = np.flatnonzero(~early)[np.argsort(years[~early])]
    table, years = table.only(order), years[order]
    later = years > surveyed[-1]

    stated, names = covariates.stated_kinds(table, settings), []
    for heading in table.cells:
        if heading == settings["year"] or is_index(table, heading):
            continue
        found = covariates.read_column(table, heading, stated.get(heading, ()))
        if found is None or np.isnan(found.values[~later]).all():
            findings.warn(
                "years.file",
                f'"{heading}" in "{table.source}" is left out: in the surveyed years it holds '
                "neither numbers nor a few kinds that repeat.",
            )
            continue
        if found.kinds and heading not in stated:
            # Only a kind that has been met can have a fitted effect.
            met = [kind for at, kind in enumerate(found.kinds) if at in found.values[~later]]
            covariates.kind_codes(table, heading, met, "years.file")
        names.append(_name(landscape, heading, table, findings))
        landscape = _with_column(landscape, names[-1], found, years.tolist(), later)
    if not names:
        raise InputError("years.file", f'"{table.source}" has no covariate beside its years.')
    _note_gaps({name: landscape.yearly[name] for name in names}, surveyed, table, findings)
    if ahead := [name for name in names if name in landscape.future]:
        _note_future(table, years, surveyed[-1], ahead, "years.file", findings)
    return landscape


def _name(landscape: Landscape, heading: str, table: Table, findings: Findings) -> str:
    by_patch = [name for name, series in landscape.yearly.items() if not series.shared]
    name = yearly_name(heading, [*landscape.columns, *landscape.unusable, *by_patch])
    if name in landscape.yearly:
        message = f'"{heading}" in "{table.source}" takes the place of the earlier "{name}".'
        findings.warn("years.file", message)
    elif name != heading:
        message = f'The patches have "{heading}" too, so that of "{table.source}" is "{name}".'
        findings.warn("years.file", message)
    return name


def _with_column(
    landscape: Landscape, name: str, found: Column, years: list[int], later: Flags
) -> Landscape:
    past = int((~later).sum())
    future = {other: series for other, series in landscape.future.items() if other != name}
    ahead = Series(tuple(years[past:]), found.values[None, past:])
    if ahead.known_years:
        future[name] = ahead.during(ahead.known_years)
    series = Series(tuple(years[:past]), found.values[None, :past])
    return with_covariate(replace(landscape, future=future), name, series, found.kinds)


def _note_gaps(
    series: dict[str, Series], surveyed: tuple[int, ...], table: Table, findings: Findings
) -> None:
    gaps: dict[tuple[int, ...], list[str]] = {}
    for name, values in series.items():
        known = values.known_years
        if lacking := tuple(year for year in surveyed if year not in known):
            gaps.setdefault(lacking, []).append(f'"{name}"')
    for lacking, which in gaps.items():
        findings.warn(
            "years.file",
            f'"{table.source}" has no value of {some(which)} for {some(lacking)}, so the mean of '
            "the other years is used.",
        )


def _with_future(
    landscape: Landscape, last: int, table: Table, settings: Settings, findings: Findings
) -> Landscape:
    # The two tables need not head their years alike.
    own = "file" not in settings or settings["year"] in table.cells
    year = _year_column(table, settings if own else {}, landscape.yearly, FUTURE)
    patch = column(table, settings, "id", [*landscape.yearly, year])
    years = np.array(table.years(year, FUTURE))
    if years.max() <= last:
        raise InputError(
            FUTURE,
            f"No year in {table.where(range(len(table)))} is after the last survey, {last}. "
            "Name it as the table of years, or mend the years.",
        )
    ids = table.texts(patch) if patch else [""] * len(table)
    advice = "Give each patch one row a year." if patch else "Give each year one row."
    _refuse_repeats(table, list(zip(ids, years.tolist(), strict=True)), FUTURE, advice)
    _leave_out(table, years <= last, f"not after the last survey, {last}", FUTURE, findings)
    kept = years > last
    if patch:
        kept &= _known_patches(landscape, table, ids, findings)
    rows = np.flatnonzero(kept)
    table, years = table.only(rows), years[rows]
    long = PatchYears.of(table, [ids[row] for row in rows], years)

    future, names = dict(landscape.future), []
    for heading in table.cells:
        if heading in (year, patch) or is_index(table, heading):
            continue
        name = _known_name(landscape, heading, table)
        if name in landscape.levels:
            values = covariates.kind_codes(table, heading, landscape.levels[name], FUTURE)
        else:
            values = covariates.measurements(table, heading, FUTURE)
        if np.isnan(values).all():
            continue
        series = _future_series(landscape, name, long, values, bool(patch), findings)
        if name in future:
            message = f'"{table.source}" takes the place of the other future years of "{name}".'
            findings.warn(FUTURE, message)
        future[name] = series
        names.append(name)
    if not names:
        raise InputError(FUTURE, f'"{table.source}" has no values beside its years.')
    _note_future(table, years, last, names, FUTURE, findings)
    return replace(landscape, future=future)


def _known_patches(landscape: Landscape, table: Table, ids: list[str], findings: Findings) -> Flags:
    known = np.array([name in landscape.rows for name in ids])
    if not known.any():
        raise InputError(
            "years.id",
            f'No id in "{table.source}", such as "{ids[0]}", is in the patch table, which has '
            f"{some(landscape.ids[:3])}.",
        )
    if (places := np.flatnonzero(~known)).size:
        message = f"The patches in {table.where(places)} are not known, and are left out."
        findings.warn("years.id", message, table.row_numbers(places))
    return known


def _known_name(landscape: Landscape, heading: str, table: Table) -> str:
    for same in (str, covariates.folded):
        known = {same(name): name for name in landscape.yearly}
        for spelling in (heading, f"{heading} by year"):
            if same(spelling) in known:
                return known[same(spelling)]
    if heading in landscape.unusable:
        raise InputError(FUTURE, landscape.unusable[heading])
    raise InputError(
        FUTURE,
        f'"{heading}" in row {table.header_row} of "{table.source}" is not a covariate that '
        f"changes by year. {suggestion(heading, landscape.yearly)}",
    )


def _future_series(
    landscape: Landscape,
    name: str,
    long: PatchYears,
    values: Floats,
    by_patch: bool,
    findings: Findings,
) -> Series:
    each_year = long.by_year(values)
    if each_year is not None and (not by_patch or landscape.yearly[name].shared):
        grid = each_year[None]
    else:
        grid = picked(long.grid(values), long.places(landscape.ids))
        # A table of the few patches that will change says nothing about the rest.
        if (unlisted := np.isnan(grid).all(axis=1)).any():
            given = ~np.isnan(grid).all(axis=0)
            grid[np.ix_(unlisted, given)] = landscape.usual(name)[unlisted, None]
            findings.warn(
                FUTURE,
                f'"{long.table.source}" gives no "{name}" for '
                f"{counted(int(unlisted.sum()), 'patch', 'patches')}, so each of those stays as "
                "in its average surveyed year.",
            )
        if np.array_equal(grid, np.broadcast_to(grid[0], grid.shape), equal_nan=True):
            grid = grid[:1]
    series = Series(long.years, grid)
    return series.during(series.known_years)


def _note_future(
    table: Table, years: Integers, last: int, names: list[str], path: str, findings: Findings
) -> None:
    ahead = sorted({int(year) for year in years if year > last})
    findings.warn(
        path,
        f'"{table.source}" gives {some(names)} for {_span(ahead)}, after the last survey. The '
        "forecast uses these in place of past years drawn at random.",
    )
    following = sum(year == last + step for step, year in enumerate(ahead, 1))
    if stray := ahead[following:]:
        places = np.flatnonzero(np.isin(years, stray))
        message = Caveat(
            f"The future years skip from {last + following} to {stray[0]}, in "
            f"{table.where(places)}.",
            "Look for a mistyped year, or fill in those between.",
        )
        findings.warn(path, message, table.row_numbers(places))


def _refuse_repeats(table: Table, keys: Sequence[Hashable], path: str, advice: str) -> None:
    if again := repeated_indices(keys):
        raise InputError(path, f"A year is repeated in {table.where(again)}. {advice}")


def _leave_out(table: Table, rows: Flags, when: str, path: str, findings: Findings) -> None:
    if (places := np.flatnonzero(rows)).size:
        message = f"The year in {table.where(places)} is {when}. Left out."
        findings.warn(path, message, table.row_numbers(places))


def _span(years: Collection[int]) -> str:
    return str(min(years)) if min(years) == max(years) else f"{min(years)} to {max(years)}"
