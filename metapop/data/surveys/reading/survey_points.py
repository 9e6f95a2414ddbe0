"""Surveys made at points, each counted for the patch whose outline holds it."""

from dataclasses import replace

import numpy as np

from ....arrays import Floats
from ....caveat import Caveat
from ....errors import InputError, counted, some
from ....models.settings import Settings, switch, text
from ...columns.role_inference import column
from ...gis import vector_layers
from ...gis.coordinate_systems import system_code
from ...patches.rows import read_ids
from ...problems import Findings, Refusal, Remedy
from ...rasters.raster import is_raster
from ...tables.table import Table
from ...text.column_vocabulary import candidates

POINT_KEYS = ("by_position", "x", "y", "crs")
PATH = "surveys.by_position"
# The heading of the column that is made.
HOLDER = "patch at its position"
OUTSIDE = "in no patch"
BY_ID = Remedy("Match the surveys to the patches by id instead", {PATH: False})


def by_position(table: Table, surveys: Settings, patches: Settings) -> bool:
    """A raster's patches have no names that a survey could know, so there it need not be said."""
    if "by_position" in surveys:
        return switch(surveys["by_position"], PATH)
    if "x" in surveys or "y" in surveys:
        return True
    return is_raster(patches.get("file")) and has_points(table)


def has_points(table: Table) -> bool:
    return table.shapes is not None or all(candidates(table.headings, axis) for axis in "xy")


def _positions(table: Table, surveys: Settings) -> tuple[Floats, Floats, list[str]]:
    """The x and y of each survey point, and the columns that hold them."""
    if table.shapes is not None and "x" not in surveys:
        named = [heading for axis in "xy" for heading in candidates(table.headings, axis)]
        return *vector_layers.centres(table.shapes), named
    axes = [column(table, surveys, axis) for axis in "xy"]
    if not all(axes):
        raise InputError(
            "surveys.y" if axes[0] else "surveys.x",
            f'"{table.source}" has no columns that look like positions. Choose x and y from '
            f"{some(table.headings, 14)}.",
        )
    return table.numbers(axes[0], "surveys.x"), table.numbers(axes[1], "surveys.y"), axes


def _system_of(settings: Settings, section: str, table: Table, x: Floats, y: Floats) -> str:
    stated = text(settings.get("crs"), f"{section}.crs")
    if stated.casefold() == vector_layers.NO_SYSTEM:
        return ""
    try:
        crs = system_code(stated) if stated else table.crs
        return crs if crs and vector_layers.known_system(crs, x, y) else ""
    except InputError:
        raise InputError(
            f"{section}.crs", 'The coordinate system is not known. Use a code such as "EPSG:3067".'
        ) from None


def located(
    table: Table, surveys: Settings, layer: Table, patches: Settings, findings: Findings
) -> Table:
    """The rows that lie in a patch of `layer`, with its id in place of their own and position."""
    import shapely

    if not vector_layers.has_polygons(layer):
        raise InputError(PATH, "Surveys can be placed only in patches that have outlines.")
    x, y, axes = _positions(table, surveys)
    centres = vector_layers.centres(layer.shapes)
    patch_crs = _system_of(patches, "patches", layer, *centres)
    survey_crs = _system_of(surveys, "surveys", table, x, y)
    points_in_degrees = not survey_crs and vector_layers.like_degrees(x, y)
    if patch_crs and points_in_degrees and not vector_layers.like_degrees(*centres):
        survey_crs = vector_layers.DEGREES
    if patch_crs and survey_crs:
        x, y = vector_layers.moved(survey_crs, patch_crs, x, y)
    points, holders = shapely.STRtree(layer.shapes).query(shapely.points(x, y), "intersects")
    # A point on the line between two patches counts for the first.
    holder = np.full(len(table), len(layer))
    np.minimum.at(holder, points, holders)
    inside = holder < len(layer)
    if not inside.any():
        raise Refusal(
            "surveys.crs",
            f'No position in "{table.source}" lies in a patch. Check which columns are x and y, '
            "and give their coordinate system as surveys.crs if it is not that of the patches.",
            BY_ID,
        )
    own = column(table, surveys, "id", axes)
    ids, outside = read_ids(layer, patches, Findings()), np.flatnonzero(~inside)
    numbers = tuple(table.row_numbers(outside))
    if outside.size:
        names = list(dict.fromkeys(table.texts(own)[place] for place in outside)) if own else []
        message = Caveat(
            f"{counted(len(outside), 'survey row has', 'survey rows have')} no position inside a "
            f"patch, and {'is' if len(outside) == 1 else 'are'} left out.",
            where=table.where(outside) + (f" (ids {some(names)})" if names else ""),
        )
        findings.warn(PATH, message, numbers, *[BY_ID] * bool(names and set(names) <= set(ids)))
    spots = np.unique(np.column_stack([holder, x, y])[inside], axis=0)[:, 0]
    if several := int((np.unique(spots, return_counts=True)[1] > 1).sum()):
        findings.warn(
            PATH,
            f"{counted(several, 'patch holds', 'patches hold')} more than one survey point. Those "
            "of one year count as repeat visits: the patch is occupied if any found the species.",
        )
    kept = table.only(np.flatnonzero(inside))
    cells = {name: column for name, column in kept.cells.items() if name not in (*axes, own)}
    return replace(
        kept,
        cells={HOLDER: [ids[row] for row in holder[inside]], **cells},
        left_out=(*table.left_out, (OUTSIDE, numbers)),
    )
