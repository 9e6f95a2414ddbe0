"""Long work is a generator: it yields progress, returns its result, and stops when closed."""

import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import closing
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

from . import blas
from .errors import InputError

if TYPE_CHECKING:
    from .arrays import Floats

Result = TypeVar("Result")
Task = TypeVar("Task")

HEARTBEAT_SECONDS = 0.03
# A product of fewer multiplications is over before threads could be started for it.
SHARED_FROM = 20_000_000


@dataclass(frozen=True)
class Progress:
    """A report from long work: its stage, and how much of the `total` is `done`."""

    label: str
    done: float = 0
    total: float = 1
    # The result so far, where that is worth showing.
    partial: Any = None


Work: TypeAlias = Generator[Progress, None, Result]


def finish(work: Work[Result], watch: Callable[[Progress], None] | None = None) -> Result:
    """Run `work` to its end and return its result, passing each `Progress` to `watch`."""
    # Closing the work joins its threads, so that comes first.
    with blas.safe_for_threads(), closing(work):
        try:
            while True:
                progress = next(work)
                if watch is not None:
                    watch(progress)
        except StopIteration as end:
            result: Result = end.value
            return result


def as_part(work: Work[Result], label: str, done: int, total: int) -> Work[Result]:
    """Run `work` as one of `total` equal parts of something larger, hiding its partial results."""
    try:
        while True:
            inner = next(work)
            yield Progress(label, done + min(inner.done / max(inner.total, 1), 1), total)
    except StopIteration as end:
        result: Result = end.value
        return result
    finally:
        work.close()


def thread_count(asked: int | None = None) -> int:
    """The number of threads asked for, or else the number of cores available."""
    if asked is not None:
        if asked < 1:
            raise InputError("threads", f"{asked} is too few. Use 1 or more.")
        return asked
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def in_parallel(
    do: Callable[[Task, threading.Event], Result], tasks: Iterable[Task], threads: int | None = None
) -> Generator[Result | None, None, None]:
    """Yield `do(task, stop)` for each task in order, and None as a heartbeat while waiting.

    Closing the generator sets `stop`, which `do` should look at often, and joins the threads.
    """
    workers = thread_count(threads)
    stop = threading.Event()
    waiting = iter(tasks)
    running: deque[Future[Result]] = deque()
    pool = ThreadPoolExecutor(workers, thread_name_prefix="metapop")
    try:
        while True:
            # A short queue bounds the memory that finished, unread results hold.
            while len(running) < 2 * workers and (task := next(waiting, None)) is not None:
                running.append(pool.submit(do, task, stop))
            if not running:
                return
            finished, _ = wait([running[0]], timeout=HEARTBEAT_SECONDS)
            yield running.popleft().result() if finished else None
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def in_slices(do: Callable[[int, int], None], size: int, threads: int | None = None) -> None:
    """Call `do(start, stop)` on slices that cover `range(size)`, on all cores, and wait."""
    workers = min(thread_count(threads), size)
    if workers <= 1:
        do(0, size)
        return
    pieces = min(4 * workers, size)
    cuts = [size * piece // pieces for piece in range(pieces + 1)]
    with blas.safe_for_threads(), ThreadPoolExecutor(workers, thread_name_prefix="metapop") as pool:
        list(pool.map(do, cuts[:-1], cuts[1:]))


def product(left: "Floats", right: "Floats") -> "Floats":
    """Multiply two matrices on all cores, even where OpenBLAS is held to one."""
    import numpy as np

    rows, columns = len(left), right.shape[1]
    if not blas.FRAGILE or left.size * columns < SHARED_FROM:
        return left @ right
    result = np.empty((rows, columns), np.result_type(left, right))

    def by_rows(start: int, stop: int) -> None:
        np.matmul(left[start:stop], right, out=result[start:stop])

    def by_columns(start: int, stop: int) -> None:
        np.matmul(left, right[:, start:stop], out=result[:, start:stop])

    # Each slice reads the whole of the other factor, so that should be the smaller.
    in_slices(by_rows if rows >= columns else by_columns, max(rows, columns))
    return result


def free_memory() -> int:
    """The memory available, in bytes."""
    import psutil

    return psutil.virtual_memory().available


def require_memory(field: str, needed_bytes: float, remedy: str) -> None:
    """Refuse work that would exhaust the machine, before it starts."""
    available = free_memory()
    if needed_bytes > 0.7 * available:
        raise InputError(
            field,
            f"This needs about {needed_bytes / 1e9:,.1f} GB of memory and "
            f"{available / 1e9:,.1f} GB is free. {remedy}",
        )


class Stopped(Exception):
    """Raised inside a library's callback to leave the library early."""


def interruptible(label: str, do: Callable[[Callable[[], None]], Result]) -> Work[Result]:
    """Run one long library call so that it can be stopped. It must call its argument often."""

    def guarded(_: int, stop: threading.Event) -> list[Result]:
        def checkpoint() -> None:
            if stop.is_set():
                raise Stopped

        return [do(checkpoint)]

    with closing(in_parallel(guarded, [0], 1)) as waiting:
        for finished in waiting:
            if finished:
                return finished[0]
            yield Progress(label)
    raise AssertionError("the one task gives one result")
