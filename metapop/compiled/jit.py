"""The one way to compile a kernel: serial, free of the interpreter lock, and cached on disk.

Kernels run on the engine's own threads, because numba's fallback threading layer aborts when two
threads enter parallel code. A kernel may call into its own file and into this folder alone, since
the cache notices a change only in those.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from .cache import Store

Function = TypeVar("Function", bound=Callable[..., Any])

OPTIONS = {"nogil": True, "error_model": "numpy"}
INTERNAL = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False, **OPTIONS}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    return _compile_cached(function, OPTIONS)


def lean_kernel(function: Function) -> Function:
    """Compile a kernel that may not allocate arrays.

    It is spared numba's counting of references to them, which is slow where arrays are taken out of
    tuples in a loop.
    """
    return _compile_cached(function, OPTIONS | {"_nrt": False})


def _compile_cached(function: Function, options: dict[str, Any]) -> Function:
    compiled = numba.njit(**options)(function)
    # What a closure has captured is compiled in, and is not in the text that the cache is keyed on.
    if function.__closure__ is None:
        compiled._cache = Store(function)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """Compile a small function that is copied into the kernels that call it.

    It may not allocate arrays, and Python cannot call it.
    """
    return cast(Function, numba.njit(forceinline=True, **INTERNAL)(function))


def helper(function: Function) -> Function:
    """Compile a function that only kernels call, and that is too large or too rare to inline.

    It may not allocate arrays.
    """
    return cast(Function, numba.njit(**INTERNAL)(function))
