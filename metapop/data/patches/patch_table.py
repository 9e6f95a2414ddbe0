"""From a table or a GIS layer to a landscape, with every problem noted by row."""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Integers
from ...errors import InputError
from ...models.landscape import Landscape
from ...models.outlines import polygons_of
from ...models.settings import Settings, listed, text
from ...models.terrain import EDGES
from ..columns.covariates import read_columns, stated_kinds, with_covariate
from ..columns.role_inference import is_index
from ..positions.patch_positions import read_positions
from ..problems import Findings
from ..tables.table import Table
from .areas import patch_areas
from .detection import PATCH_ROLES
from .rows import CHOICES as CHOICES
from .rows import choice, first_rows, incomplete_rows, read_ids, total_rows, unique_ids
from .spacing import check_spacing, with_edge_distances
from .yearly_areas import YearlyAreas


@dataclass(frozen=True)
class PatchRows:
    """A landscape, and how it lies in its table."""

    landscape: Landscape
    # The table's row for each patch.
    rows: Integers
    # The id of every row of the table, whether it was kept or not.
    all_ids: list[str]
    skipped: int
    # Whether the areas' unit is known.
    measured: bool
    # Why rows were left out, each reason with its rows as a spreadsheet numbers them.
    left_out: tuple[tuple[str, tuple[int, ...]], ...] = ()
    # How the positions were read, such as "British grid references", and from which columns.
    placed_by: str = ""
    position_columns: tuple[str, ...] = ()
    # None for generated patches.
    table: Table | None = None


def read_patches(
    table: Table,
    settings: Settings,
    used: set[str],
    long_form: bool,
    yearly: YearlyAreas | None,
    findings: Findings,
) -> PatchRows:
    """Read a table of patches into a landscape.

    `used` names columns that are read elsewhere. In `long_form` a patch has many rows.
    """
    positions = read_positions(table, settings, findings)
    x, y, length_unit, outlines = positions.x, positions.y, positions.unit, positions.outlines
    areas_given = bool(settings["area"] or yearly or outlines is not None)
    area, area_unit = patch_areas(table, settings, outlines, length_unit, yearly, findings)
    ids = read_ids(table, settings, findings)
    latest = yearly.latest(ids, area_unit) if yearly else np.full(len(table), np.nan)
    by_year = ~np.isnan(latest)
    area[by_year] = latest[by_year]
    keep = first_rows(ids, [x, y, area]) if long_form else np.ones(len(table), dtype=bool)
    repeats = int((~keep).sum())
    # A patch's further rows are not left out: they are its surveys.
    unexplained = keep.copy()
    reasons = {"a total of the other rows": total_rows(table, ids, findings)}
    keep &= ~reasons["a total of the other rows"]
    placed = np.isfinite(x + y)
    reasons |= incomplete_rows(table, settings, keep, placed, area, by_year, ids, findings)
    keep &= ~np.any(list(reasons.values()), axis=0)
    unique = unique_ids(table, settings, ids, keep, long_form, findings)
    reasons["a repeated id"] = ~keep
    left_out = []
    for reason, flags in reasons.items():
        if (places := np.flatnonzero(flags & unexplained)).size:
            left_out.append((reason, tuple(table.row_numbers(places))))
        unexplained &= ~flags
    rows = np.flatnonzero(keep)
    if not len(rows):
        raise InputError("patches.file", f'No row of "{table.source}" has a position and an area.')

    permanent = np.zeros(len(table), dtype=bool)
    if settings["permanent"]:
        permanent = table.sightings(settings["permanent"], "patches.permanent") > 0
    used = used | {settings.get(role, "") for role in PATCH_ROLES} | set(positions.columns)
    landscape = Landscape(
        tuple(unique), x, y, area, permanent, length_unit or "km", area_unit or "ha",
        projection=positions.projection, areas_given=areas_given,
        outlines=None if outlines is None else polygons_of(outlines),
    )  # fmt: skip
    landscape = _with_further_columns(landscape, table, settings, used, findings).only(rows)
    lasting = listed(settings.get("never_extinct"), "patches.never_extinct")
    landscape.permanent[landscape.find(lasting, "patches.never_extinct")] = True
    if landscape.mapped and "distances" not in settings:
        measured = bool(length_unit and area_unit and areas_given)
        check_spacing(table, landscape, rows, measured, findings)
        if choice(settings, "between") == EDGES and "outlines" not in settings:
            kept = None if outlines is None else outlines[rows]
            landscape = with_edge_distances(landscape, kept)
    return PatchRows(
        landscape, rows, ids, len(table) - repeats - len(rows), bool(area_unit), tuple(left_out),
        positions.description, positions.columns, table,
    )  # fmt: skip


def _with_further_columns(
    landscape: Landscape, table: Table, settings: Settings, used: set[str], findings: Findings
) -> Landscape:
    """Every other column of numbers or categories may serve as habitat quality or extinction."""
    further = [h for h in table.cells if h not in used and not is_index(table, h)]
    columns, unusable = read_columns(table, further, stated_kinds(table, settings), findings)
    for name, column in columns.items():
        landscape = with_covariate(landscape, name, column.values, column.kinds)
    # A table that the program wrote lacks the faulty columns, so its scenario tells of them.
    saved, path = settings.get("unusable", {}), "patches.unusable"
    if not isinstance(saved, dict):
        raise InputError(path, "This must be a table of reasons, by column. Remove it.")
    earlier = {name: text(why, path) for name, why in saved.items() if name not in columns}
    return replace(landscape, unusable=earlier | unusable)
