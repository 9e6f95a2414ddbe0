"""Saving figures and tables. Text stays text: no cell is ever written as a formula."""

import math
import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from ...arrays import Shapes
from ...data.atomic import replacing, write_text
from ...data.backgrounds.georeference import in_own_system
from ...data.gis.geopackage import write_shapes
from ...data.project.scenario_file import csv_text
from ...errors import InputError
from ...models.landscape import METRES, SQUARE_METRES, UNIT_LABELS, Landscape
from ...results.registry import ANALYSIS, RANK, SIMULATION, Results
from ...work import Work
from ..figures.figure import Figure, Listing
from ..views.landscape import patch_answers
from ..views.view import spatial
from .draw_plots import FORMATS, rendered

PATCH_FORMATS = ("csv", "xlsx", "gpkg")
MOST_SHEET_ROWS = 1_048_575
# Dots per inch.
JOURNAL_DPI = 300


def kind_of(path: Path, known: Sequence[str]) -> str:
    if (kind := path.suffix.lower().lstrip(".")) not in known:
        raise InputError(
            path.name, f"End the name with one of: {', '.join(f'.{k}' for k in known)}."
        )
    return kind


def formats_for(shown: Figure | Listing) -> tuple[str, ...]:
    return (*(FORMATS if isinstance(shown, Figure) else ()), "csv", "xlsx")


def export(shown: Figure | Listing, path: Path) -> None:
    """Save a view as a picture or as its numbers, by the ending of `path`."""
    kind = kind_of(path, formats_for(shown))
    if isinstance(shown, Figure) and kind in FORMATS:
        with replacing(path) as draft:
            size = (7.0, 6.0 if shown.map else 4.6)
            draft.write_bytes(rendered(shown, kind, size, dots_per_inch=JOURNAL_DPI))
        return
    listing = shown.numbers() if isinstance(shown, Figure) else shown
    if kind == "xlsx":
        write_workbook([listing], path)
    else:
        write_text(path, csv_text([listing.header, *listing.rows]), "utf-8-sig")


def write_workbook(listings: Sequence[Listing], path: Path) -> None:
    import xlsxwriter
    from xlsxwriter.exceptions import FileCreateError

    with replacing(path) as draft:
        book = xlsxwriter.Workbook(draft, {"strings_to_formulas": False, "strings_to_urls": False})
        bold, names = book.add_format({"bold": True}), set[str]()
        for place, listing in enumerate(listings, 1):
            if len(listing.rows) > MOST_SHEET_ROWS:
                raise InputError(
                    path.name, f'"{listing.title}" is too long for a sheet. Save it as CSV.'
                )
            name = re.sub(r"[\[\]:*?/\\']", "", listing.title)[:31].strip()
            name = f"{name[:27]} {place}" if name.casefold() in names else name
            names.add(name.casefold())
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            sheet.set_column(0, len(listing.header) - 1, 20)
            for row, cells in enumerate([listing.header, *listing.rows]):
                for column, value in enumerate(cells):
                    if isinstance(value, str):
                        sheet.write_string(row, column, value, None if row else bold)
                    elif value is not None and math.isfinite(value):
                        sheet.write_number(row, column, value)
        try:
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None


def patch_listing(results: Results) -> Listing:
    """Every answer about each patch, with its position as the source gave it."""
    landscape = results.data.landscape
    if landscape is None:
        raise InputError("patches", "There are no patches to export. Import or generate some.")
    x, y = in_own_system(landscape.projection, landscape.length_unit, landscape.x, landscape.y)
    answers = list(patch_answers(results).values())
    header = [
        "id",
        "x",
        "y",
        f"Area, {UNIT_LABELS[landscape.area_unit]}",
        *(a.label for a in answers),
    ]
    columns = [
        landscape.ids,
        *(values.tolist() for values in (x, y, landscape.area)),
        *(answer.cells for answer in answers),
    ]
    return Listing("Patches", header, list(zip(*columns, strict=True)))


def export_patches(results: Results, path: Path) -> Work[None]:
    """Makes whichever of the studies of single patches are missing."""
    kind = kind_of(path, PATCH_FORMATS)
    if spatial(results):
        results = yield from results.completed((SIMULATION, ANALYSIS, RANK))
    listing, landscape = patch_listing(results), results.data.landscape
    if kind != "gpkg":
        export(listing, path)
        return
    assert landscape is not None
    if not landscape.mapped:
        raise InputError(path.name, "These patches have no positions. Save them as CSV or xlsx.")
    ids, _, _, *rest = zip(*listing.rows, strict=True)
    names = ["id", *listing.header[3:]]
    columns = [np.array(ids, dtype=object), *map(np.array, rest)]
    if landscape.outlines is not None and not all(landscape.outlines):
        names.append("Shape")
        kinds = ["outline" if shape else "disc of its area" for shape in landscape.outlines]
        columns.append(np.array(kinds, dtype=object))
    crs = landscape.projection.source if landscape.projection else None
    with replacing(path) as draft:
        write_shapes(draft, _shapes(landscape), crs, names, columns)


def _shapes(landscape: Landscape) -> Shapes:
    """The patches' shapes in their file's system. Among outlines, a patch with none is a disc."""
    import shapely

    shapes = shapely.points(landscape.x, landscape.y)
    if landscape.outlines is not None and any(landscape.outlines):
        # A patch that has vanished keeps a speck, so that it can be found.
        square_metres = np.maximum(landscape.area * SQUARE_METRES[landscape.area_unit], 1e-4)
        radii = np.sqrt(square_metres / np.pi) / METRES[landscape.length_unit]
        lacking = shapely.is_missing(landscape.outlines)
        shapes[lacking] = shapely.buffer(shapes[lacking], radii[lacking], quad_segs=32)
        shapes[~lacking] = landscape.outlines[~lacking]
        # A repaired outline may be a collection, with stray lines beside its polygons.
        for row in np.flatnonzero(
            shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION
        ):
            parts = shapely.get_parts(shapely.get_parts(shapes[row]))
            shapes[row] = shapely.multipolygons(parts[shapely.get_dimensions(parts) == 2])
    convert = partial(in_own_system, landscape.projection, landscape.length_unit)
    return np.asarray(shapely.transform(shapes, convert, interleaved=False))
