"""The files that a scenario names, each read once."""

from pathlib import Path

from ..errors import InputError
from ..models.settings import Settings, one_of, text
from . import gis
from .names import roles_named
from .sheets import Sheet, read_sheets, text_sheet
from .tables import HEADER_WITHIN, Table, as_table, filled_rows

TABLE_KEYS = ("file", "sheet", "header_row", "decimal", "short_rows")


class Sources:
    def __init__(self, folder: Path = Path()) -> None:
        self.folder = folder
        self._opened: dict[str, dict[str, Sheet] | dict[str, Table]] = {}
        self._tables: dict[tuple[object, ...], Table] = {}

    def paste(self, name: str, cells: str) -> None:
        """Let `name` stand for cells copied from a spreadsheet."""
        self._opened[name] = {"": text_sheet(cells, name)}

    def path(self, file: str) -> Path:
        return self.folder / file.replace("\\", "/")

    def parts(
        self, file: str, section: str, key: str = "file"
    ) -> dict[str, Sheet] | dict[str, Table]:
        """A workbook's sheets, or a GIS file's layers, by name."""
        if file not in self._opened:
            path = self.path(file)
            if path.suffix.lower() in gis.SUFFIXES:
                self._opened[file] = gis.read_layers(path, section)
            else:
                sheets = read_sheets(path, f"{section}.{key}")
                used = [sheet for sheet in sheets if any(map(any, sheet.rows))] or sheets[:1]
                self._opened[file] = {sheet.name: sheet for sheet in used}
        return self._opened[file]

    def table(self, settings: Settings, section: str) -> Table:
        file = text(settings.get("file"), f"{section}.file")
        if not file:
            raise InputError(f"{section}.file", "This is missing. Name the file that holds them.")
        parts = self.parts(file, section)
        name = text(settings.get("sheet"), f"{section}.sheet") or _likeliest(parts)
        part = parts[gis.choose(list(parts), name, f"{section}.sheet")]
        if isinstance(part, Table):
            return part
        header_row = settings.get("header_row")
        if header_row is not None and (type(header_row) is not int or header_row < 0):
            raise InputError(f"{section}.header_row", "Give a row number, or 0 for no header.")
        short = one_of(
            settings.get("short_rows", "error"), f"{section}.short_rows", ("error", "pad")
        )
        mark = (
            one_of(settings["decimal"], f"{section}.decimal", ".,") if "decimal" in settings else ""
        )
        key = (file, section, name, header_row, short)
        if key not in self._tables:
            source = self.path(file).name + (f", sheet {name}" if len(parts) > 1 else "")
            self._tables[key] = as_table(part, section, source, header_row, short == "pad")
        self._tables[key].decimal = mark
        return self._tables[key]


def _likeliest(parts: dict[str, Sheet] | dict[str, Table]) -> str:
    def promise(name: str) -> tuple[int, int]:
        part = parts[name]
        if isinstance(part, Table):
            return gis.has_polygons(part), len(part)
        places = filled_rows(part)
        patch_like = [
            roles_named(part.rows[place], ("id", "x", "y", "area"))
            for place in places[:HEADER_WITHIN]
        ]
        return max(patch_like, default=0), len(places)

    return max(parts, key=promise) if len(parts) > 1 else next(iter(parts))
