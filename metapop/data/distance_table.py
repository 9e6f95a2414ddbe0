"""Distances given as a matrix, with or without labels, or as a list of pairs."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats, Integers
from ..errors import InputError, counted, some
from ..models.distances import SparseDistances
from .cells import MISSING_CODES, blank, defused, numeric
from .patch_table import PatchRows
from .problems import Findings
from .sheets import Sheet
from .tables import Table, filled_rows

FIELD = "patches.distances"
MOST_PATCHES = 7000
# A list stays a list where it has more patches than this, and under this share of their pairs.
SPARSE_ABOVE, SPARSE_SHARE = 500, 0.25
UNLINKED = {"inf", "infinity", "∞"}


def read_distances(
    sheet: Sheet, source: str, patches: PatchRows, findings: Findings
) -> Floats | SparseDistances:
    """A row is a target and a column a source. Pairs that are not given have no link."""
    size = len(patches.all_ids)
    places = filled_rows(sheet)
    rows = [[cell.strip() for cell in sheet.rows[place]] for place in places]
    table = Table("patches", source, {}, [place + 1 for place in places], delimiter=sheet.delimiter)
    used = max((max(p for p, cell in enumerate(row) if cell) + 1 for row in rows), default=0)
    if used == 3 and (size > 3 or not _has_diagonal(rows, size)):
        return _linked(patches, *_pairs(table, rows, patches, findings), findings)
    if size > MOST_PATCHES:
        raise InputError(
            FIELD,
            f"A matrix of distances serves up to {MOST_PATCHES:,} patches. Give three columns "
            "instead: from, to and distance.",
        )
    matrix = _matrix(table, rows, patches.all_ids)
    matrix[np.isin(matrix, MISSING_CODES)] = np.nan
    matrix = np.where(np.isnan(matrix), matrix.T, matrix)[np.ix_(patches.rows, patches.rows)]
    np.fill_diagonal(matrix, 0)
    _check(patches, np.argwhere(matrix < 0), int(np.isnan(matrix).sum()) // 2, findings)
    return np.where(np.isnan(matrix), np.inf, matrix)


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
    """From pairs of the landscape's patches. One that is given one way only holds both ways."""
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


def _has_diagonal(rows: list[list[str]], size: int) -> bool:
    corner = [[*row, "", "", ""][3 - size : 3] for row in rows[-size:]]
    zero = [blank(row[p]) or not row[p].strip("0.,") for p, row in enumerate(corner)]
    return len(corner) == size and all(zero)


def _numbers(table: Table, cells: list[str], rows: list[int]) -> Floats:
    if not any("," in cell or "_" in cell for cell in cells):
        try:
            return np.array([cell or "nan" for cell in cells], dtype=float)
        except ValueError:
            pass
    cells = ["" if cell.casefold() in UNLINKED else cell for cell in cells]
    return replace(table, cells={"distance": cells}, rows=rows, _stripped={}).numbers(
        "distance", FIELD
    )


def _places(labels: list[str], ids: list[str]) -> list[int] | None:
    """Where each label is among the ids. R puts X or V before a heading that is a number."""
    rows = {name: row for row, name in enumerate(ids)}
    for names in (labels, [label.lstrip("XV") for label in labels]):
        if all(name in rows for name in names):
            return [rows[name] for name in names]
    return None


def _matrix(table: Table, rows: list[list[str]], ids: list[str]) -> Floats:
    size = len(ids)
    if len(rows) < size or (len(rows) > size + 1 and sum(map(bool, rows[-size - 2])) > 2):
        raise InputError(
            FIELD,
            f'"{table.source}" has {len(rows):,} rows, and the patch table has {size:,}. '
            "Give a row "
            "and a column for each patch, or three columns: from, to and distance.",
        )
    body, numbers = rows[-size:], table.rows[-size:]
    header = [cell for cell in rows[-size - 1] if cell][-size:] if len(rows) > size else []
    first = [row[0] for row in body]
    widest = max(max(p for p, cell in enumerate(row) if cell) + 1 for row in body)
    labelled = widest > size or (bool(_places(first, ids)) and len(set(first)) == size > 2)
    if widest > size + 1:
        raise InputError(FIELD, f'"{table.source}" has {widest:,} columns for {size:,} patches.')
    cells = [cell for row in body for cell in (row + [""] * (size + 1))[labelled : size + labelled]]
    matrix = _numbers(table, cells, np.repeat(numbers, size).tolist()).reshape(size, size)
    labels = [first if labelled else header, header if len(header) == size else first * labelled]
    orders = [_places(names, ids) if len(set(names)) == size else None for names in labels]
    counting = [str(place + 1) for place in range(size)]
    for names, order in zip(labels, orders, strict=True):
        if order is None and len(names) == size and not _places(names, ["0", *counting]):
            strangers = [name for name in names if name not in ids] or ["a repeated label"]
            raise InputError(
                FIELD,
                f'"{table.source}" names patches that the patch table lacks: {some(strangers)}.',
            )
    ordered = np.empty_like(matrix)
    ordered[np.ix_(*(order or range(size) for order in orders))] = matrix
    if (wrong := np.flatnonzero(np.nan_to_num(np.diag(ordered), posinf=0) > 0)).size:
        raise InputError(
            FIELD,
            f'In "{table.source}", patch {ids[wrong[0]]} is not at distance 0 from itself. Check '
            "that the rows and columns line up, and that these are distances.",
        )
    return ordered


def _pairs(
    table: Table, rows: list[list[str]], patches: PatchRows, findings: Findings
) -> tuple[Integers, Integers, Floats]:
    """Targets, sources and distances, among the patches that were kept."""
    start = next((at for at, row in enumerate(rows) if len(row) > 2 and numeric(row[2])), len(rows))
    body, numbers = [[*row, "", ""][:3] for row in rows[start:]], table.rows[start:]
    distances = _numbers(table, [row[2] for row in body], numbers)
    known = {name: row for row, name in enumerate(patches.all_ids)}
    # Where an id has several rows, the one that became a patch is meant.
    known |= {patches.all_ids[row]: int(row) for row in patches.rows}
    known = {defused(name): row for name, row in known.items()} | known
    ends = np.array([[known.get(name, -1) for name in row[:2]] for row in body]).reshape(-1, 2)
    usable = (ends >= 0).all(axis=1)
    if not usable.any():
        raise InputError(
            FIELD, f'No pair in "{table.source}" names two patches of the patch table.'
        )
    if (strangers := start + np.flatnonzero(~usable)).size:
        message = f"The pairs in {table.where(strangers)} name unknown patches, and are left out."
        findings.warn(FIELD, message, [table.rows[place] for place in strangers])
    size = len(patches.all_ids)
    (source, target), distances = ends[usable].T, distances[usable]
    cells, pair = np.unique(target * size + source, return_inverse=True)
    lengths = np.empty(len(cells))
    lengths[pair] = distances
    clash = ~np.isclose(lengths[pair], distances, rtol=1e-9, atol=0, equal_nan=True)
    if clash.any():
        places = start + np.flatnonzero(usable)[clash]
        raise InputError(
            FIELD, f"The pair in {table.where(places)} is given again with another distance."
        )
    place = np.full(size, -1)
    place[patches.rows] = np.arange(len(patches.rows))
    target, source = place[cells // size], place[cells % size]
    kept = (target >= 0) & (source >= 0)
    return target[kept], source[kept], lengths[kept]
