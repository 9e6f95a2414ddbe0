"""The studies of the open project: which are current, which are running, and which have failed.

A result is dropped as soon as a setting that it depends on changes, so whatever is here is current.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal

from metapop.data.project import Project
from metapop.errors import Declined, InputError
from metapop.fit.result import Fit
from metapop.models.scenario import SECTIONS
from metapop.plan.comparison import Outcome, compare
from metapop.plan.plans import NOTHING, Plan
from metapop.report.results import STUDIES, Results
from metapop.simulate.results import Simulation
from metapop.work import Work

from .document import Document
from .edits import as_fitted
from .jobs import Job, Jobs

# These take long, so they wait to be asked for.
ON_REQUEST = {"fit": "Fit the model", "forms": "Compare the forms", "budget": "Find the best use"}
# Everything but the theory waits this long for a slider to come to rest.
SETTLE_MILLISECONDS = 130


@dataclass
class Entry:
    fingerprint: object
    result: Any = None
    complete: bool = False
    error: InputError | Declined | None = None


def _essence(project: Project, sections: tuple[str, ...]) -> object:
    # An edit shares the sections that it leaves alone, so comparing these is quick.
    return [project.settings.get(section) for section in sections], project.data


class Board(QObject):
    updated = Signal()
    crashed = Signal(object)

    def __init__(self, document: Document, jobs: Jobs) -> None:
        super().__init__(document)
        self.document, self.jobs = document, jobs
        self.entries: dict[str, Entry] = {}
        self.wanted: tuple[str, ...] = ()
        # Work that the window adds to the engine's studies. It depends on every setting.
        self.own: dict[str, Callable[[Results], Work[Any]]] = {}
        self.pinned: Results | None = None
        # Which of the project's fits is shown, counted from the newest.
        self.fit_age = 0
        # The forecast that plans were last compared under, and their outcomes. With these, editing
        # one plan does not mean simulating them all.
        self._planned: tuple[object, list[Outcome]] = (None, [])
        self._settle = QTimer(self, singleShot=True, interval=SETTLE_MILLISECONDS)
        self._settle.timeout.connect(self._start_wanted)
        self._settle.timeout.connect(jobs.ticked)
        document.closing.connect(self.forget)
        document.changed.connect(self._edited)
        jobs.advanced.connect(self._advanced)

    def _fingerprint(self, name: str) -> object:
        project = self.document.project
        if name in self.own:
            known = sorted(
                study
                for study, entry in self.entries.items()
                if entry.complete and study not in self.own
            )
            return _essence(project, SECTIONS), project.fits, known
        return _essence(project, STUDIES[name].sections)

    def results(self, whole_only: bool = False) -> Results:
        found = {
            n: e.result
            for n, e in self.entries.items()
            if e.result is not None and (e.complete or not whole_only)
        }
        if fits := self.document.project.fits:
            found["fit"] = Fit.from_dict(fits[-1 - min(self.fit_age, len(fits) - 1)])
        return Results(self.document.project, self.document.scenario, found)

    def error(self, names: Iterable[str]) -> InputError | Declined | None:
        errors = (self.entries[name].error for name in names if name in self.entries)
        return self.document.error or next(filter(None, errors), None)

    def complete(self, name: str) -> bool:
        return name in self.entries and self.entries[name].complete

    def stopped(self, name: str) -> bool:
        entry = self.entries.get(name)
        return entry is not None and not (entry.complete or entry.error or name in self.jobs.active)

    @property
    def busy(self) -> bool:
        return bool(self.jobs.active) or self._settle.isActive()

    def want(self, names: Iterable[str]) -> None:
        """Keep these up to date, since they are what is on screen."""
        self.wanted = tuple(dict.fromkeys(names))
        for name in self.own:
            if name in self.entries and name not in self.wanted and not self.entries[name].complete:
                self._drop(name)
        if not self._settle.isActive():
            self._start_wanted()

    def forget(self) -> None:
        """Drop every study, as when another project is opened."""
        self.wanted, self.pinned, self.fit_age = (), None, 0
        for name in list(self.entries):
            self._drop(name)

    def _drop(self, name: str) -> None:
        self.jobs.cancel(name)
        self.entries.pop(name, None)

    def _edited(self) -> None:
        for name in [
            n for n, entry in self.entries.items() if entry.fingerprint != self._fingerprint(n)
        ]:
            self._drop(name)
        if "analysis" in self.wanted and "analysis" not in self.entries:
            self._start("analysis")
        self._settle.start()

    def _start_wanted(self) -> None:
        for name in self.wanted:
            outdated = (
                name in self.own
                and name in self.entries
                and self.entries[name].complete
                and self.entries[name].fingerprint != self._fingerprint(name)
            )
            if (outdated or name not in self.entries) and name not in ON_REQUEST:
                self._start(name)

    def _start(self, name: str) -> None:
        if (scenario := self.document.scenario) is None:
            return
        self.entries[name] = Entry(self._fingerprint(name))
        if name in self.own:
            make, known = self.own[name], self.results(whole_only=True)
            self.jobs.start(name, lambda: make(known))
        elif name == "fit":
            self.jobs.start(name, lambda: STUDIES[name].start(as_fitted(scenario)))
        elif name == "compare":
            simulated = self._simulated_plans()
            self.jobs.start(name, lambda: compare(scenario, known=simulated))
        else:
            self.jobs.start(name, lambda: STUDIES[name].start(scenario))

    def _simulated_plans(self) -> list[tuple[Plan, Simulation]]:
        forecast, outcomes = self._planned
        known = [(o.plan, o.runs) for o in outcomes if forecast == self._fingerprint("simulation")]
        if self.complete("simulation"):
            known.append((Plan(NOTHING), self.entries["simulation"].result))
        return known

    def run(self, names: Iterable[str] = ()) -> None:
        """Start these afresh. With none named: what is wanted and unfinished, or else all of it."""
        unfinished = [n for n in self.wanted if not self.complete(n)]
        for name in list(names) or unfinished or self.wanted:
            self._start(name)
        self.updated.emit()

    def stop(self) -> None:
        """What is done so far stays, marked as unfinished."""
        self._settle.stop()
        for name in self.wanted:
            if name not in ON_REQUEST:
                self.entries.setdefault(name, Entry(self._fingerprint(name)))
        for lane in list(self.jobs.active):
            if (job := self.jobs.cancel(lane)) and lane in self.entries and lane != "fit":
                self.entries[lane].result = job.result
        self.updated.emit()

    def pin(self, pinned: bool) -> None:
        results = self.results()
        self.pinned = results if pinned and results.scenario else None
        self.updated.emit()

    def _advanced(self, name: str, job: Job) -> None:
        if (entry := self.entries.get(name)) is None:
            return
        entry.result, entry.complete = job.result, job.complete
        if isinstance(job.error, InputError | Declined):
            entry.result, entry.error = None, job.error.with_traceback(None)
        elif isinstance(job.error, MemoryError):
            entry.result, entry.error = (
                None,
                InputError("run.replicates", "The memory ran out. Use fewer runs or years."),
            )
        elif job.error is not None:
            entry.result, entry.error = (
                None,
                Declined("This failed unexpectedly. Your work is safe."),
            )
            self.crashed.emit(job.error)
        elif name == "compare" and job.result:
            self._planned = self._fingerprint("simulation"), job.result.outcomes
        elif name == "fit" and job.complete:
            del self.entries[name]
            project, self.fit_age = self.document.project, 0
            self.document.replace(
                replace(project, fits=(*project.fits, job.result.to_dict())), "fit"
            )
        self.updated.emit()
