"""Distances given as a matrix, with or without labels, or as a list of pairs."""

from dataclasses import replace

import numpy as np

from ...arrays import Floats, Integers
from ...errors import InputError, counted, some
from ...models.distances import SparseDistances
from ...models.landscape import METRES
from ...models.settings import Settings, one_of, text
from ..patches.patch_table import PatchRows
from ..problems import Findings
from ..sources import Sources
from ..tables.sheets import Sheet
from ..tables.table import Table
from ..text.cells import MISSING_CODES
from ..units import ask_unit
from . import layouts
from .labels import FIELD, is_automatic, label_places
from .layouts import UNLINKED, Listed, Matrix, Rows

MOST_PATCHES = 7000
# A list stays a list where it has more patches than this, and under this share of their pairs.
SPARSE_ABOVE, SPARSE_SHARE = 500, 0.25


def with_distances(
    patches: PatchRows, settings: Settings, sources: Sources, findings: Findings
) -> PatchRows:
    """A row is a target and a column a source. Pairs that are not given have no link."""
    if "distances" not in settings:
        return patches
    file = text(settings["distances"], FIELD)
    sheet = _sheet(file, settings, sources)
    for note in sheet.notes:
        findings.warn(FIELD, note)
    rows = Rows.of(sheet)
    table = Table("patches", sources.path(file).name, {}, rows.numbers, delimiter=sheet.delimiter)
    if settings.get("decimal") in (".", ","):
        table.decimal = settings["decimal"]
    layout = _layout(table, rows, patches)
    distances: Floats | SparseDistances
    if isinstance(layout, Listed):
        pairs = _pairs(table, rows, layout, patches, settings, findings)
        distances, heading_unit = _linked(patches, *pairs, findings), layout.unit
    else:
        distances, heading_unit = _matrix(table, layout, patches, settings, findings), ""
    landscape = patches.landscape
    unit = _unit(patches, settings, heading_unit, findings)
    if unit and np.isnan(landscape.x).all():
        landscape = replace(landscape, length_unit=unit)
    if unit and unit != landscape.length_unit:
        distances = distances * (METRES[unit] / METRES[landscape.length_unit])
    return replace(patches, landscape=replace(landscape, distances=distances))


def _sheet(file: str, settings: Settings, sources: Sources) -> Sheet:
    parts = sources.parts(file, "patches", "distances")
    # QGIS gives its distances as the fields of a layer.
    sheets = {
        name: part
        if isinstance(part, Sheet)
        else Sheet(name, [part.headings, *map(list, zip(*part.cells.values(), strict=True))])
        for name, part in parts.items()
    }
    if "distances_sheet" in settings:
        return sheets[one_of(settings["distances_sheet"], f"{FIELD}_sheet", sheets)]
    first = next(iter(sheets.values()))
    likely = filter(layouts.holds_distances, sheets.values())
    return first if len(sheets) == 1 else next(likely, first)


def _unit(patches: PatchRows, settings: Settings, heading_unit: str, findings: Findings) -> str:
    """The distances' own unit. Empty while it is unknown."""
    if "distance_unit" in settings:
        return one_of(settings["distance_unit"], "patches.distance_unit", METRES)
    if heading_unit in METRES:
        return heading_unit
    if "projection" in settings:
        return "m"
    if settings.get("length_unit", "degrees") != "degrees":
        return one_of(settings["length_unit"], "patches.length_unit", METRES)
    landscape = patches.landscape
    positioned = not np.isnan(landscape.x).all()
    if positioned and not landscape.projection:
        # The positions' unit has been asked for, and serves for both.
        return ""
    key = "distance_unit" if positioned else "length_unit"
    return ask_unit(f"patches.{key}", METRES, "the distances are", findings)


def _layout(table: Table, rows: Rows, patches: PatchRows) -> Listed | Matrix:
    if listed := layouts.named_list(rows):
        return listed
    sizes = {len(patches.all_ids), len(set(patches.all_ids))}

    def score(matrix: Matrix) -> tuple[bool, ...]:
        labelled = set(matrix.row_labels or matrix.column_labels) >= set(patches.landscape.ids)
        return matrix.lines_up, len(matrix) in sizes or labelled, labelled

    matrix = max(layouts.matrices(rows), key=score, default=None)
    listed = layouts.plain_list(rows)
    if listed and not (matrix and all(score(matrix)[:2])):
        return listed
    if len(set(patches.all_ids)) > MOST_PATCHES:
        raise InputError(
            FIELD,
            f"A matrix of distances serves up to {MOST_PATCHES:,} patches. Give three columns "
            "instead: from, to and distance.",
        )
    if matrix is None:
        raise InputError(
            FIELD,
            f'"{table.source}" has {counted(len(rows.cells), "row")} and '
            f"{counted(max(map(len, rows.cells), default=0), 'column')}, and the patch table has "
            f"{len(set(patches.all_ids)):,} patches. Give a row and a column for each patch, or "
            "columns headed from, to and distance.",
        )
    return matrix


def _check(patches: PatchRows, negative: Integers, absent: int, findings: Findings) -> None:
    if negative.size:
        pair = " and ".join(patches.landscape.ids[row] for row in negative[0])
        raise InputError(FIELD, f"The distance between patches {pair} is negative. Mend it.")
    if absent:
        message = f"{counted(absent, 'pair has', 'pairs have')} no distance, and so no dispersal."
        findings.warn(FIELD, message)


def _linked(
    patches: PatchRows, targets: Integers, sources: Integers, lengths: Floats, findings: Findings
) -> Floats | SparseDistances:
    """Build distances from pairs of patches. A pair that is given one way only holds both ways."""
    size = len(patches.landscape)
    given = ~np.isnan(lengths) & ~np.isin(lengths, MISSING_CODES) & (targets != sources)
    targets, sources, lengths = targets[given], sources[given], lengths[given]
    # Of a pair's copies the first is kept, so one that was given outranks one that was turned.
    cells = np.concatenate([targets * size + sources, sources * size + targets])
    cells, first = np.unique(cells, return_index=True)
    (targets, sources), lengths = np.divmod(cells, size), np.tile(lengths, 2)[first]
    pairs = size * (size - 1)
    negative = np.column_stack([targets, sources])[lengths < 0]
    _check(patches, negative, (pairs - len(cells)) // 2, findings)
    links = SparseDistances.of(size, targets, sources, lengths)
    if size > SPARSE_ABOVE and len(links.lengths) < SPARSE_SHARE * pairs:
        return links
    return links.matrix()


def _numbers(table: Table, cells: list[str], rows: list[int]) -> Floats:
    if not any("," in cell or "_" in cell for cell in cells):
        try:
            return np.array([cell or "nan" for cell in cells], dtype=float)
        except ValueError:
            pass
    cells = ["" if cell.casefold() in UNLINKED else cell for cell in cells]
    column = replace(table, cells={"distance": cells}, rows=rows, _stripped={})
    return column.numbers("distance", FIELD)


def _matrix(
    table: Table, matrix: Matrix, patches: PatchRows, settings: Settings, findings: Findings
) -> Floats:
    size = len(matrix)
    cells = [cell for row in matrix.body for cell in (row + [""] * size)[:size]]
    values = _numbers(table, cells, np.repeat(matrix.numbers, size).tolist()).reshape(size, size)
    sides = [matrix.row_labels, matrix.column_labels]
    # Where one side has the patches' names and the other R's own numbers, they are in one order.
    named = [side for side in sides if side and not is_automatic(side)]
    if is_automatic(matrix.column_labels) and matrix.column_labels[0] == "V1" and not named:
        named = [side for side in sides[1:] if set(side) == set(patches.all_ids)]
    else:
        named = named or [side for side in sides if side]
    if named:
        # Both sides have the same labels as a rule, and each thing is to be said once.
        own = Findings()
        orders = [_order(table, side, patches, settings, own) for side in named]
        findings.problems.extend({problem.message: problem for problem in own.problems}.values())
    else:
        orders = [_in_order(table, size, patches)]
    values = values[np.ix_(orders[0], orders[-1])]
    values[np.isin(values, MISSING_CODES)] = np.nan
    if (wrong := np.flatnonzero(np.nan_to_num(np.diag(values), posinf=0) > 0)).size:
        raise InputError(
            FIELD,
            f'In "{table.source}", patch {patches.landscape.ids[wrong[0]]} is not at distance 0 '
            "from itself. Check that the rows and columns line up, and that these are distances.",
        )
    # Some programs fill the other half of a triangle with zeros.
    for half in (np.triu, np.tril):
        if len(values) > 2 and not half(values).any() and np.nan_to_num(values).any():
            values[half(np.ones(values.shape, dtype=bool))] = np.nan
            message = f'Half of "{table.source}" is zeros, so the other half holds both ways.'
            findings.warn(FIELD, message)
            break
    values = np.where(np.isnan(values), values.T, values)
    np.fill_diagonal(values, 0)
    _check(patches, np.argwhere(values < 0), int(np.isnan(values).sum()) // 2, findings)
    return np.where(np.isnan(values), np.inf, values)


def _in_order(table: Table, size: int, patches: PatchRows) -> Integers:
    """Each patch's place in a matrix without labels."""
    if size == len(patches.all_ids):
        return patches.rows
    distinct = {name: place for place, name in enumerate(dict.fromkeys(patches.all_ids))}
    if size != len(distinct):
        raise InputError(
            FIELD,
            f'"{table.source}" has {size:,} rows, and the patch table has {len(distinct):,}. Give '
            "a row and a column for each patch, or three columns: from, to and distance.",
        )
    return np.array([distinct[patches.all_ids[row]] for row in patches.rows])


def _order(
    table: Table, labels: list[str], patches: PatchRows, settings: Settings, findings: Findings
) -> Integers:
    """Each patch's place among a matrix's labels."""
    if len(set(labels)) < len(labels):
        again = next(label for label in labels if labels.count(label) > 1)
        raise InputError(FIELD, f'"{table.source}" has the label "{again}" twice. Mend it.')
    places = label_places(labels, table.source, patches, settings, findings)
    order = np.full(len(patches.landscape), -1)
    for at, label in enumerate(labels):
        if places.get(label, -1) >= 0:
            order[places[label]] = at
    unmatched = [label for label in labels if label not in places]
    unknown = f'"{table.source}" names patches that the patch table lacks: {some(unmatched)}.'
    if lacking := patches.landscape.named(order < 0):
        absent = f'"{table.source}" has no distances for {some(lacking)}.'
        raise InputError(FIELD, f"{unknown} {absent}" if unmatched else absent)
    if unmatched:
        findings.warn(FIELD, f"{unknown} They are left out.")
    return order


def _pairs(
    table: Table,
    rows: Rows,
    listed: Listed,
    patches: PatchRows,
    settings: Settings,
    findings: Findings,
) -> tuple[Integers, Integers, Floats]:
    """Targets, sources and distances, among the patches that were kept."""
    start, columns = listed.start, (listed.source, listed.target, listed.distance)
    body = [[row[at] if at < len(row) else "" for at in columns] for row in rows.cells[start:]]
    distances = _numbers(table, [row[2] for row in body], rows.numbers[start:])
    # ArcGIS gives −1 as the neighbour of a patch that has none within reach.
    nobody = {"", "-1"} - set(patches.all_ids)
    labels = list(dict.fromkeys(n for row in body for n in row[:2] if n not in nobody))
    places = label_places(labels, table.source, patches, settings, findings)
    unknown = -2
    ends = np.array([[places.get(n, unknown) for n in row[:2]] for row in body]).reshape(-1, 2)
    known = (ends != unknown).all(axis=1)
    if not known.any():
        raise InputError(
            FIELD,
            f'No pair in "{table.source}" names two patches of the patch table. It has labels such '
            f"as {some(labels[:3])}, and the patches' ids are such as {some(patches.all_ids[:3])}.",
        )
    if (unmatched := start + np.flatnonzero(~known & (distances != -1))).size:
        message = f"The pairs in {table.where(unmatched)} name unknown patches, and are left out."
        findings.warn(FIELD, message, [table.rows[place] for place in unmatched])
    size, usable = len(patches.landscape), (ends >= 0).all(axis=1)
    (source, target), distances = ends[usable].T, distances[usable]
    cells, pair = np.unique(target * size + source, return_inverse=True)
    lengths = np.empty(len(cells))
    lengths[pair] = distances
    clash = ~np.isclose(lengths[pair], distances, rtol=1e-9, atol=0, equal_nan=True)
    if clash.any():
        again = start + np.flatnonzero(usable)[clash]
        raise InputError(
            FIELD, f"The pair in {table.where(again)} is given again with another distance."
        )
    return cells // size, cells % size, lengths
