"""The further columns of a long table of surveys: by patch, by year, or by both."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ....arrays import Floats, Integers
from ....models.landscape import Landscape
from ....models.series import Series
from ....models.settings import Settings, listed
from ...columns.covariates import (
    Column,
    kinds_repeat,
    read_columns,
    stated_kinds,
    with_covariate,
    yearly_name,
)
from ...columns.patch_years import PatchYears, picked
from ...columns.role_inference import is_index, named_by
from ...columns.roles import COVARIATE, having
from ...problems import Findings
from ...text.column_vocabulary import is_bookkeeping

ROLES = ("id", "year", "value", "visit", "area", "date", "species_column")


def with_survey_covariates(
    landscape: Landscape,
    long: PatchYears,
    places: Integers,
    settings: Settings,
    patch_headings: Collection[str],
    shared: bool,
    findings: Findings,
) -> Landscape:
    """Give a landscape the covariates in its table of surveys.

    `places` finds each patch in `long`. `patch_headings` are the patch table's own columns.

    A `shared` table holds the patches too.
    """
    table, path = long.table, "surveys.yearly"
    stated = stated_kinds(table, settings)
    yearly = {table.find(name, path) for name in listed(settings.get("yearly"), path)}
    used = named_by(settings, ROLES)
    chosen = having(settings.get("roles", {}), COVARIATE)
    if shared:
        used.update(patch_headings)
    further = [h for h in table.cells if h not in used and not is_index(table, h)]
    bookkeeping = {h for h in further if is_bookkeeping(h)} - yearly - {*stated, *chosen}
    # A patch table offers every column, such as a latitude, so long as it is the patch's own.
    own = read_columns(table, [h for h in further if shared and h in bookkeeping], {}, Findings())
    wanted = [heading for heading in further if heading not in bookkeeping]
    columns, unusable = read_columns(table, wanted, stated, findings)
    columns |= own[0]

    known = long.rows_of(places)
    for heading in sorted(columns, key=lambda h: (bool(columns[h].kinds), further.index(h))):
        column = Column(np.where(known, columns[heading].values, np.nan), columns[heading].kinds)
        if np.isnan(column.values).all():
            continue
        constant = None if heading in yearly else long.by_patch(column.values)
        if constant is None and heading not in bookkeeping:
            name = heading
            if heading in patch_headings:
                name = yearly_name(heading, [*patch_headings, *table.cells, *landscape.yearly])
                message = f'The patch table has "{heading}" too, so the yearly one is "{name}".'
                findings.warn("surveys.file", message)
            series = _series(long, places, column, heading in yearly)
            landscape = with_covariate(landscape, name, series, column.kinds)
        elif constant is not None:
            values = picked(constant, places)
            if heading in patch_headings:
                _compare(landscape, heading, Column(values, column.kinds), table.source, findings)
            elif heading in stated or not column.kinds or _shared_by_patches(values):
                landscape = with_covariate(landscape, heading, values, column.kinds)
    named = {yearly_name(heading, patch_headings): why for heading, why in unusable.items()}
    return replace(landscape, unusable={**landscape.unusable, **named})


def _series(long: PatchYears, places: Integers, column: Column, by_patch: bool) -> Series:
    each_year = None if by_patch else long.by_year(column.values)
    if each_year is not None:
        return Series(long.years, each_year[None])
    return Series(long.years, picked(long.grid(column.values, bool(column.kinds)), places))


def _shared_by_patches(codes: Floats) -> bool:
    """A patch's name repeats down a long table too, but is no category."""
    return kinds_repeat(np.unique(codes[~np.isnan(codes)], return_counts=True)[1].tolist())


def _compare(
    landscape: Landscape, name: str, column: Column, source: str, findings: Findings
) -> None:
    """A copy of a patch table's column needs a word only where it differs."""
    known = ~np.isnan(column.values)
    original = landscape.columns.get(name)
    if original is not None and not np.array_equal(original[known], column.values[known]):
        message = f'"{name}" in "{source}" differs from the patch table\'s, which is used.'
        findings.warn("surveys.file", message)
