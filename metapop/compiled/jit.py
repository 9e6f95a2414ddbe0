"""The one way to compile a kernel: serial, free of the interpreter lock, and cached on disk.

Kernels run on the engine's own threads, because numba's fallback threading layer aborts when two
threads enter parallel code. numba notices a change only in a kernel's own file. So a kernel may
call into its own file and into this folder alone, and the cache is named after this folder's text.
"""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])


def _cache_folder() -> str:
    digest = hashlib.sha256(numba.__version__.encode())
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
    if getattr(sys, "frozen", False):
        # There numba goes by the program's file, so the two programs would undo each other's work.
        digest.update(Path(sys.executable).name.encode())
    chosen = os.environ.get("METAPOP_CACHE")
    folder = Path(chosen) if chosen else user_cache_path("metapop-studio", appauthor=False)
    folder = folder / "kernels" / digest.hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return ""
    return str(folder)


CACHE = _cache_folder()
OPTIONS = {"nogil": True, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """A compiled function that Python calls."""
    return _cached(function, OPTIONS)


def lean_kernel(function: Function) -> Function:
    """A kernel that may not allocate arrays. It is spared numba's counting of references to them,
    which is slow where arrays are taken out of tuples in a loop.
    """
    return _cached(function, OPTIONS | {"_nrt": False})


def _cached(function: Function, options: dict[str, Any]) -> Function:
    if not CACHE:
        return cast(Function, numba.njit(**options)(function))
    # The setting is numba's own and shared, so other users of numba get theirs back.
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, CACHE
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    finally:
        numba.config.CACHE_DIR = theirs


def inlined(function: Function) -> Function:
    """A small compiled function that only kernels call. It may not allocate arrays."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False, **OPTIONS}
    return cast(Function, numba.njit(forceinline=True, **options)(function))


def helper(function: Function) -> Function:
    """As `inlined`, for a function too large or too rarely reached to be worth copying."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False, **OPTIONS}
    return cast(Function, numba.njit(**options)(function))
