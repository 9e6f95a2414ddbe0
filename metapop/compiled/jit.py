"""The one way to compile a kernel: serial, free of the interpreter lock, and cached on disk.

Kernels run on the engine's own threads, because numba's fallback threading layer aborts when two
threads enter parallel code. A kernel may call into its own file and into this folder alone, since
the store notices a change only in those.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from .cache import Store

Function = TypeVar("Function", bound=Callable[..., Any])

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
    compiled = numba.njit(**options)(function)
    # What a closure has captured is compiled in, and is not in the text that the store goes by.
    if function.__closure__ is None:
        compiled._cache = Store(function)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """A small compiled function that only kernels call. It may not allocate arrays."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False, **OPTIONS}
    return cast(Function, numba.njit(forceinline=True, **options)(function))


def helper(function: Function) -> Function:
    """As `inlined`, for a function too large or too rarely reached to be worth copying."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False, **OPTIONS}
    return cast(Function, numba.njit(**options)(function))
