"""Merging what the surveys found."""

import numpy as np

from ...arrays import Flags, Integers
from ...errors import counted, some
from ...models.clock import Clock
from ...models.surveys import Counts, Surveys
from .merge_log import Answers, Change, Record, patches_counted
from .survey_timing import merged_dates

NOT_SURVEYED = "not surveyed"


def result_words(visits: int, sightings: int) -> str:
    if visits < 2:
        return ("found" if sightings else "not found") if visits else NOT_SURVEYED
    return (
        f"found on {sightings} of {visits} visits" if sightings else f"not found in {visits} visits"
    )


def _spread(values: Integers, own: tuple[int, ...], years: tuple[int, ...]) -> Integers:
    """Give values a column for each of `years`, which is 0 where `own` has none."""
    places = {year: place for place, year in enumerate(own)}
    return np.pad(values, ((0, 0), (0, 1)))[:, [places.get(year, -1) for year in years]]


def merged_surveys(
    old: Surveys | None,
    new: Surveys,
    blanks: Flags,
    ids: tuple[str, ...],
    answers: Answers,
    log: Record,
) -> Surveys | None:
    """All have a row for each of `ids`."""
    made = [new.years[column] for column in np.flatnonzero(new.surveyed.any(axis=0))]
    years = tuple(sorted({*(old.years if old else ()), *made}))
    if empty := [year for year in new.years if year not in years]:
        log.cautions.append(f"The file has no results for {some(empty)}, so that is not added.")
    if not years:
        return None
    if old is None:
        nothing = np.zeros((len(ids), 0), np.int32)
        old, dated = Surveys((), nothing, nothing), dict(zip(new.years, new.dates, strict=False))
        dates = tuple(dated[year] for year in years if dated)
    else:
        dates = merged_dates(old, new, years, answers, log)
    labels: tuple[str, ...] = ()
    if old.labels or (new.labels and not old.years):
        named = dict(zip(new.years, new.labels, strict=False))
        named |= dict(zip(old.years, old.labels, strict=False))
        labels = tuple(named.get(year, str(year)) for year in years)
    visits, sightings = (_spread(v, old.years, years) for v in (old.visits, old.sightings))
    before = Surveys(years, visits, sightings)
    given = new.surveyed if answers.keep_recorded else new.surveyed | blanks
    stated = _spread(given.astype(int), new.years, years) > 0
    after = Surveys(
        years,
        np.where(stated, _spread(new.visits, new.years, years), before.visits),
        np.where(stated, _spread(new.sightings, new.years, years), before.sightings),
        labels,
        dates,
    )
    _describe(before, after, ids, log)
    if kept := int((before.surveyed & ~stated)[:, np.isin(years, new.years)].sum()):
        log.sentences.append(
            f"The project keeps {counted(kept, 'recorded result')} that the file does not give."
        )
    return after


def _describe(before: Surveys, after: Surveys, ids: tuple[str, ...], log: Record) -> None:
    clock = Clock(after.years, after.dates)
    names = [clock.name(year) for year in after.years]
    differs = (before.visits != after.visits) | (before.sightings != after.sightings)
    fresh = ~before.surveyed.any(axis=0) & differs.any(axis=0)
    for column in np.flatnonzero(fresh).tolist():
        surveyed, found = int(after.surveyed[:, column].sum()), int(after.occupied[:, column].sum())
        rest = f", and {len(ids) - surveyed:,} not surveyed" if surveyed < len(ids) else ""
        name = names[column].replace("survey", "number")
        log.sentences.append(
            f"A new survey, {name}: the species was found in {found:,} of "
            f"{patches_counted(surveyed)} surveyed{rest}."
        )
    corrected = differs & before.surveyed & after.surveyed
    erased, filled = before.surveyed & ~after.surveyed, differs & ~before.surveyed & ~fresh

    def of_surveys(cells: Flags) -> str:
        return some([names[column] for column in np.flatnonzero(cells.any(axis=0))], 4)

    if count := int(corrected.sum()):
        log.sentences.append(
            f"{counted(count, 'earlier result is', 'earlier results are')} corrected, in "
            f"{of_surveys(corrected)}."
        )
    if count := int(filled.sum()):
        log.sentences.append(
            f"{counted(count, 'result is', 'results are')} added to earlier surveys, in "
            f"{of_surveys(filled)}."
        )
    if count := int(erased.sum()):
        log.erased = True
        log.cautions.append(
            f"{counted(count, 'recorded result is', 'recorded results are')} blank in the file, "
            f"and will count as not surveyed, in {of_surveys(erased)}."
        )
    # Corrections are few. Many suggest another year's survey, or another species'.
    reversed_ = (corrected & (before.occupied != after.occupied)).sum(axis=0)
    presences = (before.occupied | after.occupied).sum(axis=0)
    if (doubtful := (reversed_ > 2) & (reversed_ > 0.2 * presences)).any():
        log.cautions.append(
            f"The file reverses {reversed_[doubtful].sum():,} recorded results in "
            f"{of_surveys(doubtful[None])}. Check that it is of that survey, and of this species."
        )
    # What overwrites a record comes first, since it most needs checking.
    for cells in (erased, corrected, filled, differs & fresh):
        for column, row in np.argwhere(cells.T).tolist():
            was, now = (
                result_words(s.visits[row, column], s.sightings[row, column])
                for s in (before, after)
            )
            log.changes.append(Change(ids[row], names[column], "result", was, now))


def merged_counts(old: Counts, new: Counts, log: Record) -> Counts:
    was, now = (dict(zip(c.years, c.occupied, strict=True)) for c in (old, new))
    for year, count in now.items():
        if year not in was:
            log.sentences.append(f"A new survey, {year}: {patches_counted(count)} occupied.")
        elif was[year] != count:
            log.sentences.append(f"The count for {year} is corrected.")
        if was.get(year) != count:
            earlier = str(was.get(year, NOT_SURVEYED))
            log.changes.append(Change("", str(year), "patches occupied", earlier, str(count)))
    years = tuple(sorted(was | now))
    return Counts(years, tuple((was | now)[year] for year in years))
