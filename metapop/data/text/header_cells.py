"""What a cell of a header, or a sheet's name, is: a year, a visit, a unit or a known name."""

import re
from functools import lru_cache

from .cells import numeric
from .column_vocabulary import rank, unit_of, words

YEAR = re.compile(r"(?<!\d)(?:18|19|20)\d\d(?!\d)")
DATE = re.compile(r"\d+([-/.])\d+\1\d+|\d\d?[-. ]+[^\W\d]{3,}[-., ]+\d{4}")
TIME_OF_YEAR = re.compile(
    r"\b(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sept?(ember)?|"
    r"oct(ober)?|nov(ember)?|dec(ember)?|spring|summer|autumn|fall|winter|early|mid|late)\b"
)
VISIT = re.compile(r"((v|visit|survey|rep|replicate|round|occasion|day|night) ?)?#|(# )?month( #)?")
OTHER_UNITS = {"%", "ft", "feet", "acre", "acres", "ac", "cm", "mm", "°", "°c", "0/1", "1/0", "y/n"}
# Words over a run of columns that say nothing about any one of them.
LOOSE = {"survey", "surveys", "year", "years", "season", "seasons", "data", "results", "records"}


def year_named(label: str) -> int | None:
    """The year in "2019", "Survey 2019" or "2019-20", but not in a span of several years."""
    years = YEAR.findall(label)
    if not years or len(label) > 40 or (numeric(label) and not label.isdecimal()):
        return None
    year = int(years[0])
    span = re.search(rf"{year} ?[-–/] ?(\d\d)(?![-/\d])", label)
    if span and int(span[1]) > max((year + 1) % 100, 12):
        return None
    return year if years[1:] in ([], [str(year + 1)]) else None


def is_year(label: str) -> bool:
    """Whether it names a year and no day in it."""
    return year_named(label) is not None and not DATE.search(label)


def shape(label: str) -> str:
    """What is the same in the labels of successive visits: "visit #" for "Visit 2"."""
    plain = TIME_OF_YEAR.sub("month", " ".join(words(label)))
    return re.sub(r"\d+(st|nd|rd|th)?|\b(i{1,3}|iv|vi{1,3})\b|^[a-hv]$", "#", plain)


def is_visit(label: str) -> bool:
    return bool(VISIT.fullmatch(shape(label))) and not YEAR.search(label)


def is_unit(label: str) -> bool:
    if re.fullmatch(r"\(.*[^\W\d].*\)|\[.*[^\W\d].*\]", label):
        return True
    bare = label.strip("()[]").casefold()
    return bare in OTHER_UNITS or (bool(unit_of(bare)) and len(words(bare)) <= 2)


def is_loose(label: str) -> bool:
    return set(words(label)) <= LOOSE


@lru_cache(maxsize=20_000)
def role(label: str) -> str:
    """The role that a heading names. A lone letter is more often a patch or a visit."""
    if not label or (len(label) == 1 and label not in "xyXY"):
        return ""
    roles = ("id", "x", "y", "area", "year", "value", "visit")
    return next((name for name in roles if rank(label, name) is not None), "")


def describes_patch(label: str) -> bool:
    return role(label) in ("id", "x", "y", "area")
