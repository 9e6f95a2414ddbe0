"""Limit OpenBLAS to one thread on Windows, where its thread pool is not safe to share.

There, two threads in `eigh` at once crash or hang. Changing the size of the pool while a call is
in it is no safer. So OpenBLAS is held to one thread for as long as the engine is at work, and
`work.product` gives large products the other cores.
"""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from typing import Any

FRAGILE = sys.platform == "win32"
_lock = threading.Lock()
# How many are relying on the limit, and the sizes that the pools had before it.
_holders = 0
_sizes_before: list[int] = []


@cache
def _pools() -> list[Any]:
    from threadpoolctl import ThreadpoolController

    # SciPy has an OpenBLAS of its own, which can be limited only once it is loaded.
    import_module("scipy.linalg")
    return list(ThreadpoolController().select(internal_api="openblas").lib_controllers)


def _resize(sizes: list[int]) -> None:
    for pool, size in zip(_pools(), sizes, strict=True):
        # threadpoolctl silently ignores all but the first thread to ask, until told to forget it.
        pool.clear_controlling_thread(force=True)
        pool.set_num_threads(size)
        pool.clear_controlling_thread()


def _hold() -> None:
    global _holders
    with _lock:
        if not _holders:
            _sizes_before[:] = [pool.get_num_threads() for pool in _pools()]
            _resize([1] * len(_sizes_before))
        _holders += 1


def _release() -> None:
    global _holders
    with _lock:
        _holders -= 1
        if not _holders:
            _resize(_sizes_before)


@contextmanager
def safe_for_threads() -> Iterator[None]:
    """Let any thread call NumPy and SciPy within this. The last to leave restores the pool."""
    if not FRAGILE:
        yield
        return
    _hold()
    try:
        yield
    finally:
        _release()


def make_safe_for_good() -> None:
    """Hold OpenBLAS to one thread for the rest of the process, where it needs that.

    This is for a process that is wholly ours, such as the window's, whose own thread computes too.
    """
    global _holders
    if not FRAGILE:
        return
    if "numpy" in sys.modules:
        _hold()
    else:
        # OpenBLAS reads this as it loads, which spares the start of the program SciPy's import.
        os.environ["OPENBLAS_NUM_THREADS"] = "1"
        _holders += 1
