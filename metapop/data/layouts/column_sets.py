"""Columns that differ only by a year or a visit, such as webs2018, webs2019 and webs2020."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from ..cells import year_of
from ..dates import MONTH_NAME
from ..evidence import has_absences, is_calendar_year, largest
from ..names import UNIT_WORDS, describes_habitat_or_visit, rank, words
from ..tables import Table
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
NEVER, DOUBTFUL, POSSIBLE, NAMED_ONCE, NAMED = range(5)


@dataclass(frozen=True)
class ColumnSet:
    # What the headings share, in lower case.
    stem: str
    headings: list[str]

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
    sets: dict[str, list[str]] = defaultdict(list)
    listed = [h for h in headings if _is_numbered(h) or rank(h, "value") is not None]
    for heading in listed:
        sets[stem_of(heading)].append(heading)
    # Habits change: "2018", "count 2019" and "counts 2020" are one series.
    series, seen = None, set[int | None]()
    for stem in [stem for stem in sets if _is_survey_word(stem)]:
        years = {year_of(heading) for heading in sets[stem]}
        if all(map(is_calendar_year, years)) and not years & seen:
            series, seen = stem if series is None else series, seen | years
            if stem != series:
                sets[series] = sorted(sets[series] + sets.pop(stem), key=listed.index)
    return [ColumnSet(stem, names) for stem, names in sets.items()]


def promise(table: Table, found: ColumnSet) -> int:
    """How surely a set holds surveys, from its name and its cells."""
    headings, named = found.headings, found.named_as_surveys
    counts = sorted(largest(table, heading) for heading in headings)
    # One mistyped cell should be reported, and not hide that its column is a survey.
    typical = counts[(len(counts) - 1) // 2]
    if typical > 1 and like_histories(table, headings):
        typical = 1
    numbered, several = all(map(_is_numbered, headings)), len(headings) > 1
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
