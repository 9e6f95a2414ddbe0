"""The studies of the open project: which are current, which are running, and which have failed.

A result is dropped as soon as a setting that it depends on changes, so whatever is here is current.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import cast

from PySide6.QtCore import QObject, QTimer, Signal

from metapop.data.project.project_file import Project
from metapop.errors import Declined, InputError
from metapop.fit.core.result import Fit
from metapop.results.registry import FIT, STUDIES, AnyStudy, Result, Results, Study
from metapop.results.result_cache import restored, with_results

from .comparison_models import ComparisonScheduler
from .document import Document
from .jobs import Job, Jobs

# A study that is not immediate waits this long for a slider to come to rest.
DEBOUNCE_MILLISECONDS = 130


@dataclass
class Entry:
    fingerprint: object
    result: object = None
    complete: bool = False
    error: InputError | Declined | None = None


def _inputs(project: Project, sections: tuple[str, ...]) -> object:
    # An edit shares the sections that it leaves alone, so comparing these is quick.
    return [project.settings.get(section) for section in sections], project.data


class Scheduler(QObject):
    updated = Signal()
    crashed = Signal(object)

    def __init__(self, document: Document, jobs: Jobs) -> None:
        super().__init__(document)
        self.document, self.jobs = document, jobs
        self.entries: dict[AnyStudy, Entry] = {}
        self.wanted: tuple[AnyStudy, ...] = ()
        self.comparisons = ComparisonScheduler(document, jobs)
        # Those of `wanted` that are also made of the models beside the main one.
        self.wanted_for_comparison: tuple[AnyStudy, ...] = ()
        # Which of the project's fits is shown, counted from the newest.
        self.fit_age = 0
        # The last result of each study that can build on its own, and what that holds under.
        self._earlier: dict[AnyStudy, Entry] = {}
        # What the project was opened with. Each comes back whenever it holds, as after an undo.
        self._saved: dict[AnyStudy, Entry] = {}
        self._debounce = QTimer(self, singleShot=True, interval=DEBOUNCE_MILLISECONDS)
        self._debounce.timeout.connect(self._start_wanted)
        self._debounce.timeout.connect(jobs.ticked)
        document.closing.connect(self.clear)
        document.changed.connect(self._on_edited)
        jobs.advanced.connect(self._on_job_advanced)
        self.comparisons.updated.connect(self.updated)
        self.comparisons.crashed.connect(self.crashed)

    def _fingerprint(self, study: AnyStudy) -> object:
        project = self.document.project
        if study.gathers:
            known = {other for other in self.entries if self.complete(other) and not other.gathers}
            return _inputs(project, study.sections), project.fits, known
        return _inputs(project, study.sections)

    def results(self, whole_only: bool = False) -> Results:
        found = {s: e.result for s, e in self.entries.items() if e.complete or not whole_only}
        if fits := self.document.project.fits:
            found[FIT] = Fit.from_dict(fits[-1 - min(self.fit_age, len(fits) - 1)])
        return Results(self.document.project, self.document.scenario, found)

    def partial_result(self, study: Study[Result]) -> Result | None:
        """What a running study has to show so far."""
        entry = self.entries.get(study)
        return cast(Result, entry.result) if entry and self.running(study) else None

    def to_save(self) -> Project:
        """The project, with every whole result."""
        return with_results(self.results(whole_only=True))

    def error(self, studies: Iterable[AnyStudy]) -> InputError | Declined | None:
        errors = (self.entries[study].error for study in studies if study in self.entries)
        return self.document.error or next(filter(None, errors), None)

    def complete(self, study: AnyStudy) -> bool:
        return study in self.entries and self.entries[study].complete

    def running(self, study: AnyStudy) -> bool:
        return study.name in self.jobs.active

    def stopped(self, study: AnyStudy) -> bool:
        entry = self.entries.get(study)
        return entry is not None and not (entry.complete or entry.error or self.running(study))

    @property
    def busy(self) -> bool:
        return bool(self.jobs.active) or self._debounce.isActive()

    def want(self, studies: Iterable[AnyStudy], compared: Iterable[AnyStudy] = ()) -> None:
        """Keep these up to date, since they are what is on screen."""
        self.wanted = tuple(dict.fromkeys(studies))
        self.wanted_for_comparison = tuple(dict.fromkeys(compared))
        for study in list(self.entries):
            if study.gathers and study not in self.wanted and not self.complete(study):
                self._drop(study)
        if not self._debounce.isActive():
            self._start_wanted()

    def start_on_demand(self, studies: Iterable[AnyStudy]) -> None:
        """Start those that would otherwise wait for their button, if they have not been."""
        for study in studies:
            if study.button and study not in self.entries:
                self._start(study)

    def clear(self) -> None:
        """Drop every study, as when another project is opened."""
        self.wanted, self.wanted_for_comparison, self.fit_age = (), (), 0
        self.comparisons.clear()
        self._saved = {}
        for study in list(self.entries):
            self._drop(study)

    def _drop(self, study: AnyStudy) -> None:
        self.jobs.cancel(study.name)
        self.entries.pop(study, None)

    def _outdated(self, study: AnyStudy) -> bool:
        return self.entries[study].fingerprint != self._fingerprint(study)

    def _load_saved_results(self) -> None:
        saved = restored(Results(self.document.project, self.document.scenario))
        for study in STUDIES.values():
            if (result := saved[study]) is not None:
                self._saved[study] = Entry(self._fingerprint(study), result, complete=True)
                self._remember_reusable(study, result)

    def _on_edited(self) -> None:
        for study in list(filter(self._outdated, self.entries)):
            self._drop(study)
        if self.document.opening:
            self._load_saved_results()
        for study, entry in self._saved.items():
            if study not in self.entries and entry.fingerprint == self._fingerprint(study):
                self.entries[study] = replace(entry)
        for study in self.wanted:
            if study.immediate and study not in self.entries:
                self._start(study)
        self.comparisons.drop_outdated()
        self._start_comparisons(study for study in self.wanted_for_comparison if study.immediate)
        self._debounce.start()

    def _start_comparisons(self, studies: Iterable[AnyStudy]) -> None:
        if self.document.get("beside"):
            self.comparisons.start(studies, self.results(whole_only=True))

    def _start_wanted(self) -> None:
        for study in self.wanted:
            outdated = study.gathers and self.complete(study) and self._outdated(study)
            if (outdated or study not in self.entries) and not study.button:
                self._start(study)
        self._start_comparisons(self.wanted_for_comparison)

    def _start(self, study: AnyStudy) -> None:
        if (scenario := self.document.scenario) is None:
            return
        self.entries[study] = Entry(self._fingerprint(study))
        known = self.results(whole_only=True).having(study, self._reusable(study))
        self.jobs.start(
            study.name, lambda: study.run(replace(known, checked=study.prepare(scenario)))
        )

    def _remember_reusable(self, study: AnyStudy, result: object) -> None:
        if study.reusable_under and result:
            under = _inputs(self.document.project, study.reusable_under)
            self._earlier[study] = Entry(under, result)

    def _reusable(self, study: AnyStudy) -> object:
        earlier = self._earlier.get(study)
        now = _inputs(self.document.project, study.reusable_under)
        return earlier.result if earlier and earlier.fingerprint == now else None

    def run(self, studies: Iterable[AnyStudy] = ()) -> None:
        """Start these afresh. With none given: what is wanted and unfinished, or else all of it."""
        unfinished = [study for study in self.wanted if not self.complete(study)]
        for study in list(studies) or unfinished or self.wanted:
            self._start(study)
        self.comparisons.retry()
        self.updated.emit()

    def stop(self) -> None:
        """What is done so far stays, marked as unfinished."""
        self._debounce.stop()
        self._start_comparisons(self.wanted_for_comparison)
        self.comparisons.stop()
        for study in self.wanted:
            if not study.button:
                self.entries.setdefault(study, Entry(self._fingerprint(study)))
        for study, entry in list(self.entries.items()):
            if job := self.jobs.cancel(study.name):
                entry.result = job.result
                if study.keep and job.result:
                    self._store_in_project(study, job.result)
        self.updated.emit()

    def _on_job_advanced(self, lane: str, job: Job) -> None:
        if (study := next((s for s in self.entries if s.name == lane), None)) is None:
            return
        entry = self.entries[study]
        entry.result, entry.complete = job.result if job.error is None else None, job.complete
        if isinstance(job.error, InputError | Declined):
            entry.error = job.error.with_traceback(None)
        elif isinstance(job.error, MemoryError):
            entry.error = InputError(
                "run.replicates", "The memory ran out. Use fewer runs or years."
            )
        elif job.error is not None:
            entry.error = Declined(
                "Something went wrong inside the program, so there is no answer here."
            )
            self.crashed.emit(job.error)
        else:
            self._remember_reusable(study, job.result)
        if study.keep and entry.complete:
            self._store_in_project(study, job.result)
        self.updated.emit()

    def _store_in_project(self, study: AnyStudy, result: object) -> None:
        assert study.keep is not None
        del self.entries[study]
        self.fit_age = 0
        self.document.replace(study.keep(self.results().having(study, result)), study.name)
