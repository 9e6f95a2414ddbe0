"""The files that a scenario names, each read once."""

import hashlib
from contextlib import suppress
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path

from ..errors import InputError, some
from ..models.settings import Settings, listed, one_of, text
from .formats import is_table, read_sheets
from .gis import vector_layers
from .problems import Refusal, Remedy
from .rasters.habitat_patches import HABITAT_KEYS, patch_layer
from .rasters.raster import Raster, is_raster, read_raster
from .tables.header_rows import HEADER_WITHIN
from .tables.sheet_table import Framing, as_table
from .tables.sheets import Sheet, text_sheet
from .tables.table import Table, filled_rows
from .tables.yearly_sheets import agreeing, stacked
from .text.column_vocabulary import roles_named
from .text.header_cells import is_year, year_named

TABLE_KEYS = (
    "file", "sheet", "sheets", "header_row", "header_rows", "skip_rows", "encoding", "decimal",
    "short_rows",
)  # fmt: skip
Parts = dict[str, Sheet] | dict[str, Table]


def fingerprint(path: Path) -> str:
    """A hash of a file's content, or nothing if it cannot be read."""
    with suppress(OSError), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]
    return ""


class Sources:
    def __init__(self, folder: Path = Path()) -> None:
        self.folder = folder
        self._pasted: dict[str, Sheet] = {}
        self._opened: dict[tuple[str, str], Parts] = {}
        self._tables: dict[tuple[object, ...], Table] = {}
        self._yearly: dict[str, list[str]] = {}
        self._rasters: dict[tuple[object, ...], Raster] = {}
        # Only the last choice of patches from a raster, since a user may try many.
        self._layer: dict[str, Table] = {}
        # Those of the tables and layers that have been read.
        self.fingerprints = frozenset[str]()

    def paste(self, name: str, cells: str) -> None:
        """Let `name` stand for cells copied from a spreadsheet."""
        self._pasted[name] = text_sheet(cells, name)

    def hold(self, name: str, layer: Table) -> None:
        """Let `name` stand for a layer that no file holds."""
        self._opened[name, ""] = {"": layer}

    def path(self, file: str) -> Path:
        return self.folder / file.replace("\\", "/")

    def parts(self, file: str, section: str, key: str = "file", encoding: str = "") -> Parts:
        """A workbook's sheets with the hidden ones last, or a GIS file's layers, by name."""
        if file in self._pasted:
            return {"": self._pasted[file]}
        if is_raster(file):
            raise InputError(
                f"{section}.{key}",
                f'"{self.path(file).name}" is a raster, which can give patches, resistances or a '
                "covariate. Name a table here.",
            )
        if (file, encoding) not in self._opened:
            path, field = self.path(file), f"{section}.{key}"
            if path.suffix.lower() in vector_layers.SUFFIXES and not is_table(path, field):
                self._opened[file, encoding] = vector_layers.read_layers(path, section)
            else:
                sheets = read_sheets(path, field, encoding)
                used = [sheet for sheet in sheets if any(map(any, sheet.rows))] or sheets[:1]
                used.sort(key=lambda sheet: sheet.hidden)
                self._opened[file, encoding] = {sheet.name: sheet for sheet in used}
            self.fingerprints |= {fingerprint(path)} - {""}
        return self._opened[file, encoding]

    def raster(self, settings: Settings, section: str, classed: bool) -> Raster:
        """The one that a table of settings names, as `read_raster` gives it."""
        file = text(settings.get("file"), f"{section}.file")
        if not file:
            raise InputError(f"{section}.file", "This is missing. Name a GeoTIFF or an ASCII grid.")
        coarsen = settings.get("coarsen", 1)
        key = file, repr(coarsen), classed or coarsen == 1
        if key not in self._rasters:
            self._rasters[key] = read_raster(self.path(file), section, coarsen, classed)
        return self._rasters[key]

    def _raster_patches(self, settings: Settings) -> Table:
        keys = ("file", "crs", "length_unit", "area_unit", *HABITAT_KEYS)
        if (key := repr([settings.get(key) for key in keys])) not in self._layer:
            raster = self.raster(settings, "patches", "threshold" not in settings)
            self._layer = {key: patch_layer(raster, settings)}
        return self._layer[key]

    def yearly_sheets(self, file: str, section: str = "surveys") -> list[str]:
        """The visible sheets that each hold one year of the same table, or none."""
        if file not in self._yearly:
            tables = {}
            for name, part in self.parts(file, section).items():
                if isinstance(part, Sheet) and not part.hidden and year_named(name):
                    # A sheet that is ready for next year has no rows yet.
                    with suppress(InputError):
                        tables[name] = as_table(part, section, name, Framing())
            self._yearly[file] = agreeing({n: t for n, t in tables.items() if t.header_row})
        return self._yearly[file]

    def table(self, settings: Settings, section: str) -> Table:
        file = text(settings.get("file"), f"{section}.file")
        if not file:
            raise InputError(f"{section}.file", "This is missing. Name the file that holds them.")
        if is_raster(file) and section == "patches":
            return self._raster_patches(settings)
        encoding = text(settings.get("encoding"), f"{section}.encoding")
        parts = self.parts(file, section, encoding=encoding)
        stated = _stated_names(settings, section, list(parts))
        names = stated or self._likeliest(file, parts, section, "sheets" not in settings)
        sheets = [part for name in names if isinstance(part := parts[name], Sheet)]
        if isinstance(layer := parts[names[0]], Table):
            if names[1:]:
                path = f"{section}.sheets"
                remedies = [Remedy(f"Read {n}", {path: [], f"{section}.sheet": n}) for n in names]
                raise Refusal(path, "The layers of a GIS file cannot be stacked.", *remedies)
            return layer
        framings = tuple(_framing(settings, section, name, names) for name in names)
        stack = len(names) > 1 or bool(settings.get("sheets"))
        key = (file, section, encoding, *names, framings, stack, bool(stated))
        if key not in self._tables:
            source, tables = self.path(file).name, {}
            for sheet, framing in zip(sheets, framings, strict=True):
                own = source + (f", sheet {sheet.name}" if len(parts) > 1 else "")
                tables[sheet.name] = as_table(sheet, section, own, framing)
            table = stacked(tables, section, source) if stack else tables[names[0]]
            notes = () if stated else _other_years(parts, names, source)
            self._tables[key] = replace(table, notes=(*table.notes, *notes))
        self._tables[key].decimal = (
            one_of(settings["decimal"], f"{section}.decimal", ".,") if "decimal" in settings else ""
        )
        return self._tables[key]

    def _likeliest(self, file: str, parts: Parts, section: str, may_stack: bool) -> list[str]:
        if len(parts) == 1:
            return list(parts)
        name = max(parts, key=lambda name: _promise(parts[name]))
        yearly = self.yearly_sheets(file, section) if may_stack and section != "years" else []
        if name in yearly or (yearly and section == "surveys" and not _has_years(parts[name])):
            return yearly
        return [name]


def _promise(part: Sheet | Table) -> tuple[bool, int, int]:
    if isinstance(part, Table):
        return True, vector_layers.has_polygons(part), len(part)
    places = filled_rows(part)
    patch_like = [
        roles_named(part.rows[place], ("id", "x", "y", "area")) for place in places[:HEADER_WITHIN]
    ]
    return not part.hidden, max(patch_like, default=0), len(places)


def _has_years(part: Sheet | Table) -> bool:
    """Whether one sheet seems to hold the surveys of all the years."""
    rows = part.rows[:HEADER_WITHIN] if isinstance(part, Sheet) else []
    return any(
        roles_named(row, ("id",)) and (roles_named(row, ("year",)) or sum(map(is_year, row)) > 1)
        for row in rows
    )


def _other_years(parts: Parts, names: list[str], source: str) -> tuple[str, ...]:
    others = [name for name in parts if year_named(name) and name not in names]
    if not others or not year_named(names[0]):
        return ()
    return (
        f'Of the sheets of "{source}" that are named for years, {some(names, 30)} '
        f"{'were' if names[1:] else 'was'} read, but not {some(others, 30)}. Sheets are stacked "
        "only if they are visible, have rows under the same headings, and each name another year.",
    )


def _stated_names(settings: Settings, section: str, known: list[str]) -> list[str]:
    one, several = f"{section}.sheet", f"{section}.sheets"
    name = text(settings.get("sheet"), one)
    names = list(dict.fromkeys(text(n, several) for n in listed(settings.get("sheets"), several)))
    if name and names:
        raise Refusal(
            several,
            "Both one sheet and a list of sheets are named.",
            Remedy("Stack the list", {one: ""}),
            Remedy("Read the one sheet", {several: []}),
        )
    if name and name not in known:
        nearest = get_close_matches(name, known, len(known), 0)
        remedies = [Remedy(f"Read {n}" if n else "Read its only table", {one: n}) for n in nearest]
        raise Refusal(one, f'There is no sheet or layer "{name}".', *remedies)
    if unknown := [name for name in names if name not in known]:
        raise Refusal(
            several,
            f'There is no sheet "{unknown[0]}" among {some(known, 14) or "the sheets"}.',
            Remedy("Leave it out", {several: [name for name in names if name in known]}),
        )
    return [name] if name else names


def _framing(settings: Settings, section: str, name: str, names: list[str]) -> Framing:
    row, count = settings.get("header_row"), settings.get("header_rows")
    if row is not None and (type(row) is not int or row < 0):
        raise InputError(f"{section}.header_row", "Give a row number, or 0 for no header.")
    if count is not None and (type(count) is not int or count < (row != 0)):
        raise InputError(f"{section}.header_rows", "Give the number of the header's rows.")
    short = one_of(settings.get("short_rows", "error"), f"{section}.short_rows", ("error", "pad"))
    path, skipped = f"{section}.skip_rows", settings.get("skip_rows")
    if isinstance(skipped, dict):
        for sheet in skipped:
            one_of(sheet, path, names)
        skipped = skipped.get(name)
    if any(type(number) is not int or number < 1 for number in listed(skipped, path)):
        raise InputError(path, "Give row numbers, as a spreadsheet shows them.")
    return Framing(row, count, None if skipped is None else tuple(skipped), short == "pad")
