"""Invented files, and the tables that are made of them."""

import xlsxwriter

from metapop.data.sources import Sources


def table_of(path, section="patches", **settings):
    return Sources().table({"file": str(path), **settings}, section)


def text_file(folder, text, name="a.csv", encoding="utf-8"):
    """A bar stands for the end of a line."""
    (folder / name).write_bytes(text.replace("|", "\n").encode(encoding))
    return folder / name


def workbook(folder, sheets, merges=(), hidden=()):
    """Each sheet is given as for `text_file`. The merges are in the first."""
    with xlsxwriter.Workbook(folder / "a.xlsx", {"strings_to_numbers": True}) as book:
        for place, (name, text) in enumerate(sheets.items()):
            sheet = book.add_worksheet(name)
            for cells in merges if place == 0 else ():
                sheet.merge_range(cells, "")
            for at, line in enumerate(text.split("|")):
                sheet.write_row(at, 0, line.split(","))
            sheet.hide() if name in hidden else sheet.activate()
    return folder / "a.xlsx"


def rows_of(table):
    return [",".join(row) for row in zip(*table.cells.values(), strict=True)]
