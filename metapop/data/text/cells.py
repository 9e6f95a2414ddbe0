"""What the text in a cell means: a number, a sighting, a year, or nothing."""

import datetime
import math
import re

DASHES = {"-", "–", "—", "--"}
BLANKS = {"", "na", "n/a", "nan", "#n/a", "<na>", "null", "none", "nd", "?", "."} | DASHES
# Codes for "not surveyed". Of these, −1 and −99 could be a true coordinate.
MISSING_CODES = (-1, -9, -99, -999, -9999)
PRESENT = {
    "yes", "y", "true", "t", "p", "present", "presence", "occupied", "detected", "found", "seen",
    "positive", "pos", "extant", "✓", "✔", "ja", "oui", "sí", "si", "wahr", "vrai",
}  # fmt: skip
ABSENT = {
    "no", "n", "false", "f", "a", "absent", "absence", "empty", "unoccupied", "vacant", "none",
    "nil", "undetected", "not detected", "notdetected", "not found", "not seen", "negative", "neg",
    "✗", "✘", "nein", "non", "falsch", "faux",
}  # fmt: skip
NO_VISIT = {
    "not surveyed", "unsurveyed", "no survey", "not visited", "not checked", "not sampled",
    "no access", "access denied", "denied",
}  # fmt: skip
NOT_SURVEYED = NO_VISIT | {"ns", "n/s", "n.s.", "no data", "missing", "unknown"}

# Such as ">10", "c. 20", "5+" or "1-5", all of which mean that some were found.
ROUGH_COUNT = re.compile(
    r"(?:>=?|≥|~|ca?\.?) ?([1-9]\d{0,4})|([1-9]\d{0,2})(?:\+| ?[-–] ?[1-9]\d{0,3})|> ?0"
)
SPACES = re.compile(r"(?<=\d)[ \u00a0\u202f'’](?=\d{3}(?!\d))")
GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{group}\d{{3}})+(\{mark}\d*)?")
    for mark, group in (".,", ",.")
}
PLAIN = {mark: re.compile(rf"[-+]?(\d+\{mark}?\d*|\{mark}\d+)([eE][-+]?\d+)?") for mark in ".,"}
SPREADSHEET_EPOCH = datetime.date(1899, 12, 30)
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def blank(cell: str) -> bool:
    return cell.casefold() in BLANKS


def readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark with which it is a number."""
    cell = SPACES.sub("", cell.replace("−", "-"))
    return {
        mark: float(cell.replace(group, "").replace(mark, "."))
        for mark, group in (".,", ",.")
        if PLAIN[mark].fullmatch(cell) or GROUPED[mark].fullmatch(cell)
    }


def plain_values(cells: list[str]) -> dict[str, float]:
    """A short cut for the usual column: bare digits, and points that cannot mark thousands.

    It gives nothing for any other.
    """
    lines = "\0".join(cells) + "\0"
    if not re.fullmatch(r"(?:-?[0-9]{1,30}(?:\.[0-9]+)?\0)*+", lines):
        return {}
    if "." in lines and not re.search(r"\.([0-9]{1,2}|[0-9]{4,})\0", lines):
        return {}
    return dict(zip(cells, map(float, cells), strict=True))


def numeric(cell: str) -> bool:
    return bool(readings(cell))


def sighting(cell: str) -> float | None:
    """The count in a survey's cell: NaN if not surveyed, and None if it cannot be understood."""
    word = cell.casefold()
    if word in PRESENT or word in ABSENT:
        return float(word in PRESENT)
    if word in BLANKS or word in NOT_SURVEYED:
        return math.nan
    if rough := ROUGH_COUNT.fullmatch(word):
        return float(rough[1] or rough[2] or 1)
    # Either decimal mark agrees on whether it is above 0.
    value = next(iter(readings(cell).values()), None)
    if value in MISSING_CODES:
        return math.nan
    return value if value is not None and value >= 0 else None


def full_year(two_digits: int) -> int:
    return two_digits + (2000 if two_digits < 60 else 1900)


def year_of(cell: str) -> int | None:
    """The year in "2004", "X2004", "occ_04" or a date. A small whole number is a year too."""
    if whole := re.fullmatch(r"(\d{1,4})([.,]0+)?", cell):
        return int(whole[1])
    if re.fullmatch(r"(18|19|20)\d\d[01]\d[0-3]\d", cell):
        return int(cell[:4])
    if re.fullmatch(r"[2-5]\d{4}", cell):
        # A spreadsheet's date that has lost its format.
        return (SPREADSHEET_EPOCH + datetime.timedelta(int(cell))).year
    if years := re.findall(r"(?<!\d)(?:18|19|20)\d\d(?!\d)", cell):
        return int(years[0])
    winter = re.fullmatch(r"(\d\d)[-/–](\d\d)", cell)
    if winter and (int(winter[1]) + 1) % 100 == int(winter[2]):
        return full_year(int(winter[1]))
    short = re.fullmatch(r"(?:\d\d?[-/. ](?:\d\d?|[^\W\d]{3,})[-/. ]|[^\W\d]+[-_. ]?)(\d\d)", cell)
    return full_year(int(short[1])) if short else None


def defused(cell: str) -> str:
    """Text that a spreadsheet would run as a formula, marked so that it stays text."""
    risky = cell.lstrip("'").startswith(FORMULA_STARTS) and not PLAIN["."].fullmatch(cell)
    return f"'{cell}" if risky else cell


def restored(cell: str) -> str:
    """The text that `defused` was given."""
    return cell[1:] if cell.startswith("'") and defused(cell[1:]) == cell else cell
