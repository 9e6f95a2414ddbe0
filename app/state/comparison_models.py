"""The studies of the models that are drawn beside the main one."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

from PySide6.QtCore import QObject, Signal

from metapop.errors import Declined, InputError
from metapop.models.comparison_models import Other, others
from metapop.models.scenario import AnyScenario
from metapop.report.views.comparison_models import failed
from metapop.results.registry import AnyStudy, Results
from metapop.work import Work

from .document import Document
from .jobs import Job, Jobs


@dataclass
class ComparisonEntry:
    study: AnyStudy
    # The settings and the data that it holds for.
    fingerprint: object
    result: object = None
    error: InputError | Declined | None = None


def _fingerprint(scenario: AnyScenario, study: AnyStudy) -> object:
    return [scenario.settings.get(section) for section in study.sections], scenario.data


def _lane(other: Other, study: AnyStudy) -> str:
    return f"beside {other.name} {study.name}"


def _run_study(study: AnyStudy, scenario: AnyScenario) -> Work[object]:
    return study.run(Results.of(study.prepare(scenario)))


class ComparisonScheduler(QObject):
    """Runs the comparison models' studies, and drops a result as soon as it is out of date."""

    updated = Signal()
    crashed = Signal(object)

    def __init__(self, document: Document, jobs: Jobs) -> None:
        super().__init__(document)
        self.document, self.jobs = document, jobs
        self._models: list[Other] = []
        self._entries: dict[str, ComparisonEntry] = {}
        jobs.advanced.connect(self._on_job_advanced)

    def drop_outdated(self) -> None:
        """Drop what an edit has outdated. While the main model is not valid, everything is kept."""
        if (scenario := self.document.scenario) is None:
            self._models = []
            return
        self._models = others(scenario)
        current = {
            _lane(other, entry.study): _fingerprint(other.scenario, entry.study)
            for other in self._models
            for entry in self._entries.values()
            if other.scenario is not None
        }
        for lane, entry in list(self._entries.items()):
            if current.get(lane) != entry.fingerprint:
                self.jobs.cancel(lane)
                del self._entries[lane]

    def start(self, studies: Iterable[AnyStudy], main: Results) -> None:
        """Start the missing studies. `main` has the main model's results, for a pin to take."""
        for study in studies:
            for other in self._models:
                scenario, lane = other.scenario, _lane(other, study)
                if scenario is None or other.is_main or lane in self._entries:
                    continue
                entry = self._entries[lane] = ComparisonEntry(study, _fingerprint(scenario, study))
                same = entry.fingerprint == _fingerprint(main.scenario, study)
                if same and main[study] is not None:
                    entry.result = main[study]
                else:
                    self.jobs.start(lane, partial(_run_study, study, scenario))

    def stop(self) -> None:
        """Unfinished results go, since nothing beside them would say that they are."""
        for lane, entry in self._entries.items():
            if self.jobs.cancel(lane):
                entry.result, entry.error = None, Declined("It was stopped. Press Run.")

    def retry(self) -> None:
        self._entries = {lane: entry for lane, entry in self._entries.items() if not entry.error}

    def clear(self) -> None:
        self.stop()
        self._models, self._entries = [], {}

    def models(self, studies: Iterable[AnyStudy] = ()) -> list[Other]:
        """The comparison models, each with the reason if any of `studies` could not be made."""
        found = []
        for other in self._models:
            entry = (self._entries.get(_lane(other, study)) for study in studies)
            error = next((each.error for each in entry if each and each.error), None)
            found.append(failed(other, error) if error else other)
        return found

    def results(self, studies: Iterable[AnyStudy]) -> dict[str, Results]:
        """The results of these studies so far, by model."""
        found = {}
        for other in self._models:
            if other.scenario is not None:
                entry = {s: self._entries.get(_lane(other, s)) for s in studies}
                results = {study: each.result for study, each in entry.items() if each}
                found[other.name] = Results(
                    Results.of(other.scenario).project, other.scenario, results
                )
        return found

    @property
    def state(self) -> tuple[object, ...]:
        """These are the same objects for as long as nothing new has come."""
        return tuple(entry.error or entry.result for entry in self._entries.values())

    def _on_job_advanced(self, lane: str, job: Job) -> None:
        if (entry := self._entries.get(lane)) is None:
            return
        entry.result = job.result
        if isinstance(job.error, InputError | Declined):
            entry.result, entry.error = None, job.error.with_traceback(None)
        elif job.error is not None:
            entry.result, entry.error = None, Declined("Something went wrong inside the program.")
            self.crashed.emit(job.error)
        self.updated.emit()
