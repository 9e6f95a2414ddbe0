"""Areas that change by year, from a column of a long table of surveys."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats, Integers
from ...caveat import Caveat
from ...errors import InputError
from ...models.landscape import SQUARE_METRES, Landscape
from ...models.series import Series
from ...models.settings import Settings, listed, one_of
from ..columns.patch_years import PatchYears, picked
from ..columns.role_inference import column
from ..problems import Findings, Remedy
from ..text.cells import MISSING_CODES
from ..text.column_vocabulary import candidates, unit_of

FIELD = "surveys.area"


@dataclass(frozen=True)
class YearlyAreas:
    long: PatchYears
    heading: str
    # By the long table's patches and years.
    values: Floats
    # Empty where it is the patch table's.
    unit: str
    # Whether this is the patch table's own column of areas.
    own: bool

    def at(self, places: Integers, unit: str) -> Floats:
        values = picked(self.values, places)
        if not self.unit or not unit or unit == self.unit:
            return values
        return values * SQUARE_METRES[self.unit] / SQUARE_METRES[unit]

    def latest(self, ids: Sequence[str], unit: str) -> Floats:
        """NaN for a patch that has none."""
        return _latest(self.at(self.long.places(ids), unit))


def _latest(values: Floats) -> Floats:
    from_the_end = np.isnan(values[:, ::-1]).argmin(axis=1)
    latest: Floats = values[np.arange(len(values)), -1 - from_the_end]
    return latest


def read_areas(
    long: PatchYears, settings: Settings, patches: Settings | None, findings: Findings
) -> YearlyAreas | None:
    """Read the areas by year from a long table, if it has any.

    `patches` are the settings of the patch table, if it is this same table.
    """
    table = long.table
    if "area" in settings:
        heading = column(table, settings, "area")
    else:
        heading = _guessed(long, settings, patches, findings)
    if not heading:
        return None
    values = table.numbers(heading, FIELD)
    # Beside a survey that was made, −1 is more likely a slip than a code for "not measured".
    unsurveyed = np.isnan(long.found)
    values[np.isin(values, MISSING_CODES) & (unsurveyed | (values <= -99))] = np.nan
    if (negative := np.flatnonzero(values < 0)).size:
        raise InputError(
            FIELD,
            f'The area in column "{heading}" is negative in {table.where(negative)}. Use 0 for no '
            "habitat, or a blank if it was not measured.",
        )
    if np.isnan(values).all():
        raise InputError(FIELD, f'Column "{heading}" of "{table.source}" holds no areas.')
    own, unit = patches is not None and patches["area"] == heading, ""
    if "area_unit" in settings:
        unit = one_of(settings["area_unit"], "surveys.area_unit", SQUARE_METRES)
    elif not own and unit_of(heading) in SQUARE_METRES:
        unit = unit_of(heading)
    return YearlyAreas(long, heading, long.grid(values), unit, own)


def _guessed(
    long: PatchYears, settings: Settings, patches: Settings | None, findings: Findings
) -> str:
    """Guess which column holds the areas by year.

    Only the patch table's own areas are taken to be by year. Others are offered.
    """
    table = long.table
    if patches is None:
        used = [settings.get(role) for role in ("id", "year", "value", "visit")]
        used += listed(settings.get("yearly"), "surveys.yearly")
        offered = candidates([heading for heading in table.cells if heading not in used], "area")
    else:
        heading = patches["area"]
        areas = table.numbers(heading, "patches.area") if heading else np.zeros(len(table))
        areas[np.isin(areas, MISSING_CODES)] = np.nan
        if not _changes(long, areas):
            return ""
        # A scenario that has settled these rows in another way keeps its numbers.
        if patches.get("incomplete") == "skip":
            areas[areas == 0] = np.nan
        if patches.get("repeated", "error") == "error" and _changes(long, areas):
            findings.warn(
                FIELD,
                f'"{heading}" differs between a patch\'s years, so it is read as areas by year. '
                "The latest is each patch's present area.",
            )
            return str(heading)
        offered = [heading]
    for heading in offered:
        findings.warn(
            FIELD,
            f'"{heading}" in "{table.source}" looks like areas by year, but is not used as the '
            "patches' areas.",
            (),
            Remedy(f'Use "{heading}" as areas by year', {FIELD: heading}),
        )
    return ""


def _changes(long: PatchYears, areas: Floats) -> bool:
    grid = long.grid(areas)
    return bool((np.fmax.reduce(grid, axis=1) > np.fmin.reduce(grid, axis=1)).any())


def with_areas(
    landscape: Landscape, areas: YearlyAreas, places: Integers, findings: Findings
) -> Landscape:
    """Give a landscape its areas by year.

    `places` finds each patch in the long table.
    """
    long, values = areas.long, areas.at(places, landscape.area_unit)
    latest = _latest(values)
    area = np.where(np.isnan(latest), landscape.area, latest)
    if not area.any():
        raise InputError(
            FIELD,
            f'Every patch\'s latest area in "{long.table.source}" is 0, so no habitat is left. '
            "Use a blank where an area was not measured.",
        )
    seen = long.found > 0
    gone = areas.values[long.patch, long.year] == 0
    if (rows := np.flatnonzero(seen & gone & long.rows_of(places))).size:
        message = Caveat(
            f"The species was seen where the area is 0, in {long.table.where(rows)}.",
            "An area of 0 means no habitat, so mend one or the other.",
        )
        findings.warn(FIELD, message, long.table.row_numbers(rows))
    return replace(landscape, area=area, areas=Series(long.years, values))
