"""Columns that differ only by a year or a visit, such as webs2018, webs2019 and webs2020."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import SequenceMatcher
from functools import cached_property, lru_cache

from ...columns.cell_evidence import has_absences, is_calendar_year, largest
from ...tables.table import Table
from ...text.cells import year_of
from ...text.column_vocabulary import (
    HABITAT_WORDS,
    UNIT_WORDS,
    describes_habitat_or_visit,
    rank,
    words,
)
from ...text.dates import MONTH_NAME
from .histories import like_histories

# What people put beside the year or number of a survey.
SURVEY_WORDS = {
    "", "x", "y", "p", "t", "s", "v", "o", "yr", "year", "occ", "occupied", "occupancy", "pres",
    "presence", "pa", "survey", "det", "detected", "count", "n", "species", "census", "visit",
    "state", "season", "occasion", "round", "week", "found", "seen",
}  # fmt: skip
# Words that say when in a year, and not what was recorded.
WHEN = {
    "visit", "v", "rep", "replicate", "round", "occasion", "survey", "season", "year", "yr", "y",
    "spring", "summer", "autumn", "fall", "winter", "early", "mid", "late", "first", "second",
    "third", "st", "nd", "rd", "th", "i", "ii", "iii", "iv", "am", "pm",
}  # fmt: skip
SUMMARIES = {"total", "sum", "max", "mean", "any"}
# Only the largest sets are searched for a stray column's home.
MOST_SETS = 12
NEVER, DOUBTFUL, POSSIBLE, NAMED_ONCE, NAMED = range(5)


@dataclass(frozen=True)
class ColumnSet:
    # What the headings share, in lower case.
    stem: str
    headings: list[str]

    @cached_property
    def years(self) -> set[int]:
        """Empty unless every heading names a calendar year."""
        years = {year_of(heading) or 0 for heading in self.headings}
        return years if all(map(is_calendar_year, years)) else set()

    @cached_property
    def start(self) -> str:
        """What comes before the first number."""
        return re.split(r"\d", "".join(words(self.headings[0])))[0]

    @property
    def named_as_surveys(self) -> bool:
        return _is_survey_word(self.stem) or rank(self.headings[0], "value") is not None


def _is_survey_word(stem: str) -> bool:
    return stem.replace(" ", "") in SURVEY_WORDS or rank(stem, "value") is not None


def stem_of(heading: str) -> str:
    parts = re.findall(r"\d+|\D+", " ".join(words(heading)))
    kept: list[str] = []
    for place, part in enumerate(parts):
        # A lone letter after the year tells its visits apart, as in 2019a.
        after = place > 0
        kept += [
            word
            for word in ([] if part.isdecimal() else part.split())
            if not MONTH_NAME.fullmatch(word.removeprefix("x"))
            and not (after and len(word) == 1)
            and not (word in WHEN and (after or kept or len(part.split()) > 1 or len(word) > 2))
        ]
    stem = " ".join(kept)
    return "" if stem == "x" and is_calendar_year(year_of(heading)) else stem


def _is_numbered(heading: str) -> bool:
    return any(re.search(r"\d", word) for word in words(heading) if word not in UNIT_WORDS)


def column_sets(headings: Iterable[str]) -> list[ColumnSet]:
    """A column that is named like a survey, but has no number, is a set of one."""
    return _column_sets(tuple(headings))


@lru_cache(maxsize=16)
def _column_sets(headings: tuple[str, ...]) -> list[ColumnSet]:
    sets: dict[str, list[str]] = defaultdict(list)
    listed = [h for h in headings if _is_numbered(h) or rank(h, "value") is not None]
    places = {heading: place for place, heading in enumerate(listed)}
    for heading in listed:
        sets[stem_of(heading)].append(heading)
    found: list[ColumnSet] = []
    for stem in sorted(sets, key=lambda stem: -len(sets[stem])):
        stray = ColumnSet(stem, sets[stem])
        homes = (at for at, each in enumerate(found[:MOST_SETS]) if _belongs(stray, each))
        if (at := next(homes, None)) is not None:
            both = sorted(found[at].headings + stray.headings, key=places.__getitem__)
            found[at] = ColumnSet(found[at].stem, both)
        else:
            found.append(stray)
    return sorted(found, key=lambda each: places[each.headings[0]])


def _belongs(stray: ColumnSet, home: ColumnSet) -> bool:
    """Habits change: "2019", "count 2020" and "2021 (partial)" are one series."""
    extra = set(stray.stem.split()) - set(home.stem.split())
    begins_alike = stray.start == home.start
    wordier = begins_alike and set(home.stem.split()) <= set(stray.stem.split())
    if not (home.years and stray.years):
        few = 2 * len(stray.headings) <= len(home.headings)
        fits = few and wordier and all(map(_is_numbered, stray.headings))
    elif home.years & stray.years:
        fits = wordier and len(stray.years) < len(home.years)
    else:
        fits = (
            (_is_survey_word(home.stem) and _is_survey_word(stray.stem))
            or (begins_alike and not describes_habitat_or_visit(home.stem))
            or SequenceMatcher(None, home.stem, stray.stem).ratio() > 0.8
        )
    return fits and not (describes_habitat_or_visit(" ".join(extra)) or extra & SUMMARIES)


def promise(table: Table, found: ColumnSet) -> int:
    """How surely a set holds surveys, from its name and its cells."""
    headings, named = found.headings, found.named_as_surveys
    counts = sorted(largest(table, heading) for heading in headings)
    # One mistyped cell should be reported, and not hide that its column is a survey.
    typical = counts[(len(counts) - 1) // 2]
    if typical > 1 and like_histories(table, headings):
        typical = 1
    numbered, several = all(map(_is_numbered, headings)), len(headings) > 1
    if named and HABITAT_WORDS & set(found.stem.split()):
        # Such as "water present".
        return DOUBTFUL if typical <= 1 else NEVER
    if named and (typical <= 1 or (numbered and (typical < math.inf or found.stem != "x"))):
        return NAMED if several else NAMED_ONCE
    if rank(found.stem, "value") == 0 or (named and typical < math.inf):
        return NAMED_ONCE
    counted = typical < math.inf and any(has_absences(table, heading) for heading in headings)
    if not several or not (typical <= 1 or counted):
        return NEVER
    dated = is_calendar_year(year_of(headings[0]))
    unlikely = describes_habitat_or_visit(found.stem) or (typical > 1 and not dated)
    return DOUBTFUL if unlikely else POSSIBLE
