"""Running the engine's generators on threads. No Qt object is ever touched from one."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal

from metapop.simulate.results import Simulation
from metapop.work import Progress, Stopped, Work, finish

# A result so far is passed on no more often than this, and not at all if the work ends sooner.
PARTIAL_SECONDS = 0.12


@dataclass(eq=False)
class Job:
    make: Callable[[], Work[Any]]
    progress: Progress = field(default_factory=lambda: Progress("Starting"))
    # The result so far, or in the end the whole of it.
    result: Any = None
    error: BaseException | None = None
    returned: bool = False
    # Set on the main thread once the worker has ended, so that it is announced exactly once.
    complete: bool = False
    cancelled: bool = False
    started: float = field(default_factory=time.monotonic)

    @property
    def age(self) -> float:
        return time.monotonic() - self.started

    @property
    def description(self) -> str:
        progress = self.progress
        if progress.label == "Runs":
            return f"{int(progress.done):,} of {int(progress.total):,} runs"
        return f"{progress.label}…"

    def run(self) -> None:
        due, latest = time.monotonic() + PARTIAL_SECONDS, None

        def watch(progress: Progress) -> None:
            nonlocal due, latest
            if self.cancelled:
                raise Stopped
            self.progress = progress
            latest = latest if progress.partial is None else progress.partial
            if latest is not None and (now := time.monotonic()) > due:
                self.result, latest = _summarise(latest), None
                due = time.monotonic() + max(PARTIAL_SECONDS, 4 * (time.monotonic() - now))

        try:
            self.result = _summarise(finish(self.make(), watch))
            self.returned = True
        except Stopped:
            pass
        except BaseException as error:
            self.error = error


def _summarise(result: Any) -> Any:
    return result.summarised() if isinstance(result, Simulation) else result


def as_work(do: Callable[[], Any], label: str) -> Work[Any]:
    """One plain call as a piece of work."""
    yield Progress(label)
    return do()


class Jobs(QObject):
    """Each name is a lane that runs one job at a time, and in which the newest job wins."""

    # The lane and its job, when that has a new result or has ended.
    advanced = Signal(str, object)
    ticked = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.active: dict[str, Job] = {}
        self._threads: dict[str, tuple[threading.Thread, Job]] = {}
        self._reported: dict[str, Any] = {}
        # No thread starts before this time.
        self.paused_until = 0.0
        self._timer = QTimer(self, interval=2)
        self._timer.timeout.connect(self._poll)

    @property
    def idle(self) -> bool:
        return not self.active and not self._threads

    def start(self, lane: str, make: Callable[[], Work[Any]]) -> None:
        self.cancel(lane)
        self.active[lane] = Job(make)
        self._launch()
        self._timer.start(2)

    def cancel(self, lane: str) -> Job | None:
        self._reported.pop(lane, None)
        if job := self.active.pop(lane, None):
            job.cancelled = True
        return job

    def _launch(self) -> None:
        for lane, job in self.active.items():
            if lane not in self._threads and time.monotonic() >= self.paused_until:
                self._threads[lane] = threading.Thread(target=job.run, name=f"metapop-{lane}"), job
                self._threads[lane][0].start()

    def _poll(self) -> None:
        for lane, (thread, job) in list(self._threads.items()):
            ended, result = not thread.is_alive(), job.result
            if ended:
                del self._threads[lane]
                job.complete = job.returned
            if self.active.get(lane) is job and (ended or result is not self._reported.get(lane)):
                self._reported[lane] = result
                if ended:
                    del self.active[lane], self._reported[lane]
                self.advanced.emit(lane, job)
        self._launch()
        if self.idle:
            self._timer.stop()
        elif all(job.age > 0.1 for job in self.active.values()):
            self._timer.setInterval(30)
        self.ticked.emit()

    def shut_down(self, finishing: bool = False) -> None:
        """Stop the jobs, or with `finishing` let them end, and wait for their threads."""
        for lane in [] if finishing else list(self.active):
            self.cancel(lane)
        self.active.clear()
        self._timer.stop()
        for thread, _ in self._threads.values():
            thread.join()
        self._threads.clear()
