"""The project's data with a new file's, matched by patch id."""

import re
from dataclasses import dataclass, replace

import numpy as np

from ...caveat import reworded
from ...distances.remeasure import remeasured
from ...errors import InputError, some
from ...models.clock import Clock
from ...models.landscape import Landscape
from ...models.settings import Settings, changed, get
from ...models.surveys import Counts, FieldData
from ..importing.reuse_choices import lasting_choices
from ..patches.nonspatial import NO_PLACES
from ..project.project_file import Project, detached
from . import measurements, patches, survey_results, survey_timing
from .merge_log import Answers, Change, Record, patches_counted
from .new_files import NewData


@dataclass(frozen=True, eq=False)
class Merge:
    before: FieldData
    # `before` itself if nothing changes.
    after: FieldData
    changes: tuple[Change, ...]
    sentences: tuple[str, ...]
    cautions: tuple[str, ...]
    # The choices that the new file was read with.
    choices: Settings
    # Whether `Answers.date`, and `Answers.keep_recorded`, would make a difference.
    undated: bool
    erased: bool

    @property
    def later_surveys(self) -> list[int]:
        """The years of the surveys that were made after all the earlier ones."""
        last = max(years_surveyed(self.before), default=-1)
        return [year for year in years_surveyed(self.after) if year > last]


def years_surveyed(data: FieldData) -> list[int]:
    """The years with surveys, leaving out those that have a column and no results."""
    if data.surveys is None:
        return list(data.clock.years)
    return [data.surveys.years[at] for at in np.flatnonzero(data.surveys.surveyed.any(axis=0))]


def merge(old: FieldData, new: NewData, answers: Answers) -> Merge:
    log = Record()
    if old.counts is not None and new.data.counts is not None:
        counts = _placed_counts(old.counts, new, answers.year)
        after = replace(old, counts=survey_results.merged_counts(old.counts, counts, log))
    elif old.counts is not None or new.data.counts is not None:
        raise InputError(
            "surveys.file",
            "Counts of occupied patches cannot be joined to the results of single patches. Check "
            "that the column of patch ids was found, or import the file as a new project.",
        )
    elif old.landscape is None or new.data.landscape is None:
        raise InputError("patches", "There are no patches to add surveys to. Import some first.")
    else:
        after = _by_patch(old, old.landscape, new, new.data.landscape, answers, log)
    if log.measured:
        log.sentences.append(f"Yearly values are added for {some(log.measured)}.")
    if log.changes:
        notes = _notes(old, after, [*new.notes, *log.notes])
        after = replace(after, notes=notes, fingerprints=old.fingerprints | new.data.fingerprints)
    else:
        after, log.sentences = old, ["The file changes nothing: the project has it all already."]
    familiar = set(map(_gist, old.notes))
    cautions = (*log.cautions, *(note for note in new.notes if _gist(note) not in familiar))
    # What overwrites a value comes first, since it most needs checking.
    changes = sorted(log.changes, key=lambda c: c.was in (survey_results.NOT_SURVEYED, "blank"))
    sentences, choices = tuple(log.sentences), lasting_choices(new.settings)
    return Merge(old, after, tuple(changes), sentences, cautions, choices, log.undated, log.erased)


def _gist(note: str) -> str:
    """The same for one fault in this year's copy of a file as in last year's."""
    return re.sub(r'"[^"]*"|\brows? [\d, ]+|and [\d,]+ more', "", note.partition(". ")[0])


def _notes(old: FieldData, after: FieldData, added: list[str]) -> tuple[str, ...]:
    was, now = old.clock.summary, after.clock.summary
    notes = [reworded(note, lambda cause: cause.replace(was, now)) for note in old.notes]
    if after.landscape is not None and not after.landscape.placeless:
        notes = [note for note in notes if note != NO_PLACES]
    renewed = set(map(_gist, added))
    return (*(note for note in notes if _gist(note) not in renewed), *dict.fromkeys(added))


def _placed_counts(old: Counts, new: NewData, year: int | None) -> Counts:
    counts = new.data.counts
    assert counts is not None
    if get(new.settings, "surveys.year") and survey_timing.in_calendar(counts.years):
        year = counts.years[0]
    if year is None and len(old.years) > 1 and counts.occupied[: len(old.years)] == old.occupied:
        year = old.years[0]
    if year is None:
        raise InputError(
            survey_timing.YEAR,
            f"The file does not say which year its first count is of. The project's last is of "
            f"{old.years[-1]}. Give the year.",
        )
    survey_timing.check_near(old.years, year)
    return replace(counts, years=tuple(year + each - counts.years[0] for each in counts.years))


def _by_patch(
    old: FieldData,
    before: Landscape,
    new: NewData,
    theirs: Landscape,
    answers: Answers,
    log: Record,
) -> FieldData:
    pairing = ("patches.id", "surveys.id", "surveys.by_position", "surveys.years_in")
    paired = theirs.mapped or any(get(new.settings, path) for path in pairing)
    if not paired and len(theirs) != len(before):
        raise InputError(
            "surveys.id",
            f"The file has {len(theirs):,} rows and no patch ids, and the project has "
            f"{patches_counted(len(before))}, so they cannot be paired. Choose the column of ids.",
        )
    theirs = patches.comparable(before, theirs, log)
    patch_log = Record()
    ours = patches.with_added(before, theirs, patch_log)
    rows = np.array([theirs.rows.get(name, -1) for name in ours.ids])
    surveys, given, years = old.with_landscape(ours).surveys, None, {}
    if (found := new.data.surveys) is not None:
        given = survey_timing.placed(surveys, found, _headings(new.settings), rows, answers, log)
        given, years = given.matched(rows), dict(zip(found.years, given.years, strict=True))
        blanks = np.zeros(given.visits.shape, bool)
        if new.blanks is not None:
            blanks = new.blanks[rows] & (rows >= 0)[:, None]
        surveys = survey_results.merged_surveys(surveys, given, blanks, ours.ids, answers, log)
    # The surveys are what the user came for, so they are told first.
    log.changes += patch_log.changes
    log.sentences += patch_log.sentences
    log.cautions += patch_log.cautions
    log.notes += patch_log.notes
    if absent := ours.named(rows < 0):
        log.sentences.append(
            f"The project keeps {patches_counted(len(absent))} that the file lacks: "
            f"{some(absent, 4)}."
        )
    ours = patches.with_places(ours, theirs, rows, log)
    if get(new.settings, "patches.permanent"):
        permanent = np.where(rows >= 0, theirs.permanent[rows], ours.permanent)
        ours = patches.with_permanent(ours, permanent, log)
    clock = Clock(surveys.years, surveys.dates) if surveys else Clock()
    measured = measurements.Measured(theirs, rows, given, years)
    ours = measurements.with_areas(ours, measured, old.clock.years, clock, log)
    ours = measurements.with_covariates(ours, measured, clock, log)
    ours = measurements.with_gaps_filled(ours, before, log)
    if surveys is not None:
        ours = measurements.with_future_moved_on(ours, clock, log)
    return replace(old, landscape=remeasured(before, ours, "patches.x"), surveys=surveys)


def _headings(settings: Settings) -> list[str]:
    """The headings of the surveys, where each has one column."""
    columns = list(get(settings, "surveys.columns", {}).values())
    return columns if all(isinstance(heading, str) for heading in columns) else []


def updated(project: Project, merged: Merge) -> Project:
    """The project with the merged data. Its model, fits, plans and report stay."""
    if not merged.changes:
        return project
    project = detached(project)
    # The first files' choices win, since a short list says little about the whole spreadsheet.
    choices = merged.choices | project.data.choices
    settings = changed(project.settings, _restart(project.settings, merged))
    return replace(project, settings=settings, data=replace(merged.after, choices=choices))


def _restart(settings: Settings, merged: Merge) -> Settings:
    """The settings that make the forecast start from the latest survey."""
    before, after = merged.before, merged.after
    if get(settings, "model.family") == "spatial":
        if not merged.later_surveys:
            return {}
        # Without a start, it is the last column, which may be one that waits for its results.
        latest = merged.later_surveys[-1]
        return {"start": None if latest == after.clock.years[-1] else {"survey": latest}}
    changes: Settings = {}
    size = get(settings, "model.patches")
    if before.landscape and after.landscape and size == len(before.landscape):
        size = changes["model.patches"] = len(after.landscape)
    count = _latest_count(after)
    if merged.later_surveys or get(settings, "start.occupied") == _latest_count(before):
        changes |= {"start.occupied": count, "start.chance": None}
        if type(size) is int and count > size:
            changes["model.patches"] = count
    return changes


def _latest_count(data: FieldData) -> int:
    if data.surveys is not None and (years := years_surveyed(data)):
        return round(float(data.surveys.best_guess[:, data.surveys.years.index(years[-1])].sum()))
    return data.counts.occupied[-1] if data.counts else -1
