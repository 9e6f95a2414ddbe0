"""Workbooks: xlsx, xls and ods."""

import html
import re
import zipfile
from collections import defaultdict
from itertools import islice
from pathlib import Path
from xml.etree import ElementTree

from ...errors import InputError
from ..guards import MOST_COLUMNS, archive, check_columns, check_workbook, column_number, file_bytes
from ..tables.sheets import ERROR, Merge, Sheet, cell_text, without_errors

ZIP, OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
XLSX_ERROR = re.compile(rb'[<:]c ([^>]*?\bt="e"[^>/]*)>(?:(?!/c>).)*?[<:]v>([^<]*)<', re.DOTALL)
ODS_TAG = re.compile(r"<table:(table|table-row|table-cell|covered-table-cell)(?=[\s/>])([^>]*)>")


class Marks:
    """What the library does not tell of a sheet."""

    def __init__(self) -> None:
        self.errors: dict[tuple[int, int], str] = {}
        self.merges: list[Merge] = []


def recognises(path: Path, field: str) -> bool:
    return file_bytes(path, field, 4) in (ZIP, OLD_EXCEL)


def read(path: Path, field: str, encoding: str) -> list[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    marks: dict[str, Marks] = {}
    sheets = []
    try:
        if file_bytes(path, field, 4) == ZIP:
            check_workbook(path, field)
            with archive(path, field) as opened:
                is_ods = "content.xml" in opened.namelist()
                marks = _ods_marks(opened) if is_ods else _xlsx_marks(opened)
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            for about in book.sheets_metadata:
                found, own = book.get_sheet_by_name(about.name), marks.get(about.name, Marks())
                name = f'Sheet "{about.name}" of "{path.name}"'
                rows = [list(map(cell_text, row)) for row in found.to_python(skip_empty_area=False)]
                check_columns(rows, name, field)
                for (row, column), error in own.errors.items():
                    if row < len(rows) and column < len(rows[row]):
                        rows[row][column] = error
                merges = [Merge(*first, *last) for first, last in found.merged_cell_ranges or ()]
                hidden = about.visible != SheetVisibleEnum.Visible
                sheet = Sheet(about.name, rows, hidden=hidden, merges=(*merges, *own.merges))
                sheets.append(without_errors(sheet, name))
    except (CalamineError, OSError, ElementTree.ParseError) as error:
        raise InputError(
            field, f'"{path.name}" cannot be read as a workbook ({error}). Save it again as xlsx.'
        ) from None
    return sheets


def _xlsx_marks(opened: zipfile.ZipFile) -> dict[str, Marks]:
    index, links = "xl/workbook.xml", "xl/_rels/workbook.xml.rels"
    members = set(opened.namelist())
    if not {index, links} <= members:
        return {}
    targets = {
        link.get("Id"): "xl/" + link.get("Target", "").removeprefix("/").removeprefix("xl/")
        for link in ElementTree.fromstring(opened.read(links))
    }
    marks: dict[str, Marks] = defaultdict(Marks)
    for sheet in ElementTree.fromstring(opened.read(index)).iterfind(".//{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        content = opened.read(targets[link]) if targets.get(link) in members else b""
        for attributes, value in XLSX_ERROR.findall(content) if b't="e"' in content else ():
            error = value.decode(errors="replace")
            if (cell := re.search(rb'\br="([A-Z]+)(\d+)"', attributes)) and ERROR.fullmatch(error):
                place = int(cell[2]) - 1, column_number(cell[1]) - 1
                marks[sheet.get("name", "")].errors[place] = error
    return marks


def _ods_marks(opened: zipfile.ZipFile) -> dict[str, Marks]:
    content = opened.read("content.xml").decode(errors="replace")
    if "-spanned" not in content and not ERROR.search(content):
        return {}

    def number(key: str, attributes: str) -> int:
        given = re.search(rf'table:number-{key}="(\d{{1,9}})"', attributes)
        return int(given[1]) if given else 1

    marks: dict[str, Marks] = {}
    own, row, next_row, column = Marks(), 0, 0, 0
    # Each tag is followed by its attributes, and then by all that stands before the next.
    pieces = ODS_TAG.split(content)[1:]
    for tag, attributes, inside in zip(pieces[::3], pieces[1::3], pieces[2::3], strict=True):
        if tag == "table":
            name = re.search(r'table:name="([^"]*)"', attributes)
            own, next_row = marks.setdefault(html.unescape(name[1]) if name else "", Marks()), 0
        elif tag == "table-row":
            row, column = next_row, 0
            next_row += number("rows-repeated", attributes)
        else:
            times = max(number("columns-repeated", attributes), 1)
            if "-spanned" in attributes:
                down, across = (number(f"{way}-spanned", attributes) for way in ("rows", "columns"))
                if down * across > 1:
                    own.merges.append(Merge(row, column, row + down - 1, column + across - 1))
            shown = re.search("<text:p>([^<]*)<", inside)
            if shown and ERROR.fullmatch(shown[1]):
                # Equal neighbours are written once.
                columns = range(column, column + times)
                spread = ((r, c) for r in range(row, next_row) for c in columns)
                own.errors |= dict.fromkeys(islice(spread, MOST_COLUMNS), shown[1])
            column += times
    return marks
