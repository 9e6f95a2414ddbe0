"""PRESENCE's .pao, which is a run of blocks.

They are: the numbers of sites and of occasions; a history for each site; the site covariates and
the survey covariates, each counted and then named; the occasions in each season; a title; and the
sites' names. Older files stop after any block from the histories on.
"""

import re
from pathlib import Path

from ...errors import InputError, counted, some
from ..guards import file_bytes
from ..tables.sheets import Sheet, decoded
from ..tables.table import told_apart
from .histories import check_sites, occasion_headings

MISSING = ("-", ".", "NA")


class Lines:
    def __init__(self, text: str, name: str, field: str) -> None:
        self.lines = re.split(r"\r\n?|\n", text.rstrip())
        self.name, self.field = name, field
        # The number of lines that have been read.
        self.at = 0

    @property
    def left(self) -> int:
        return len(self.lines) - self.at

    def fault(self, problem: str) -> InputError:
        return InputError(
            self.field, f'Line {self.at} of "{self.name}" {problem}. Save it again from PRESENCE.'
        )

    def take(self, count: int, what: str) -> list[str]:
        if count > self.left:
            self.at = len(self.lines)
            raise self.fault(f"is the last, but {what} should go on")
        self.at += count
        return self.lines[self.at - count : self.at]

    def numbers(self, what: str, least: int = 1) -> list[int]:
        """Read the whole numbers on the next line, before any semicolon."""
        words = re.split(r"[\s,]+", self.take(1, what)[0].partition(";")[0].strip(" \t,"))
        if len(words) < least or not all(re.fullmatch(r"\d{1,9}", word) for word in words):
            raise self.fault(f"should give {what}")
        return list(map(int, words))


def recognises(path: Path, field: str) -> bool:
    return path.suffix.lower() == ".pao"


def read(path: Path, field: str, encoding: str) -> list[Sheet]:
    text, notes = decoded(file_bytes(path, field), path.name, field, encoding)
    lines = Lines(text, path.name, field)
    sites, occasions, *_ = lines.numbers("the numbers of sites and of surveys", 2)
    check_sites(sites, occasions, path.name, field)
    if not sites or not occasions:
        raise lines.fault("counts no sites or no surveys")
    histories = [_history(lines, occasions) for _ in range(sites)]
    covariates = _covariates(lines, sites, "the site covariates")
    by_visit = _covariates(lines, sites, "the survey covariates")
    seasons = _seasons(lines, occasions)
    names = [str(site + 1) for site in range(sites)]
    if lines.left > sites:
        names = [name.strip() for name in lines.take(sites + 1, "the names")[1:]]
    header = ["id", *occasion_headings(seasons), *(name for name, _ in covariates)]
    check_sites(sum(frequency for _, frequency in histories), len(header), path.name, field)
    rows, numbers = [header], [0]
    for site, (seen, frequency) in enumerate(histories):
        values = [_cell(column[site]) for _, column in covariates]
        rows += [[name, *seen, *values] for name in told_apart([names[site]] * frequency)]
        numbers += [site + 2] * frequency
    note = (
        f'"{path.name}" was read as a PRESENCE file of {counted(len(rows) - 1, "patch", "patches")}'
        f", with {counted(occasions, 'occasion')} in {counted(len(seasons), 'season')}."
    )
    if by_visit:
        note += f" Its survey covariates are not used: {some([name for name, _ in by_visit])}."
    return [Sheet("", rows, notes=(*notes, note), headed=True, numbers=numbers)]


def _cell(text: str) -> str:
    return "" if text.strip() in MISSING else text.strip()


def _history(lines: Lines, occasions: int) -> tuple[list[str], int]:
    """A site's results, and the number of sites that it stands for."""
    line = lines.take(1, "the histories")[0]
    cells = line.split("\t") if "\t" in line else line.replace(",", " ").split()
    if len(cells) == 1 and len(cells[0]) == occasions:
        cells = list(cells[0])
    seen, rest = cells[:occasions], "".join(cells[occasions : occasions + 1]).strip()
    if len(seen) < occasions or any(map(str.strip, cells[occasions + 1 :])):
        raise lines.fault(f"should have {counted(occasions, 'result')}")
    if not re.fullmatch(r"\d{0,9}", rest):
        raise lines.fault(f'ends with "{rest[:20]}", which is not a number of sites')
    return list(map(_cell, seen)), int(rest or 1)


def _covariates(lines: Lines, sites: int, what: str) -> list[tuple[str, list[str]]]:
    count = lines.numbers(f"the number of {what}")[0] if lines.left else 0
    return [(lines.take(1, what)[0].strip(), lines.take(sites, what)) for _ in range(count)]


def _seasons(lines: Lines, occasions: int) -> list[int]:
    if not lines.left:
        return [1] * occasions
    seasons = lines.numbers("the number of surveys in each season")
    if len(seasons) == 1 and seasons[0]:
        seasons *= occasions // seasons[0]
    if sum(seasons) != occasions or 0 in seasons:
        raise lines.fault(f"gives seasons that do not add up to {counted(occasions, 'survey')}")
    return seasons
