"""Compiled kernels on disk: those that a bundle carries, and those compiled on this machine.

numba's own cache goes by where a source file lies, so it cannot be shipped, and in a bundle it is
lost with each change of working folder. Here a kernel's file is named after all that went into its
machine code and nothing else.
"""

import hashlib
import os
import pickle
import secrets
import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import llvmlite
import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from numba.core.sigutils import normalize_signature
from platformdirs import user_cache_path

from ..version import VERSION
from . import processor, vectors

SUFFIX = ".kernel"


class CacheEntry(NamedTuple):
    """One kernel, compiled for one set of argument types."""

    module: str
    name: str
    argument_types: tuple[Any, ...]
    # numba's own record of the machine code.
    compiled: tuple[Any, ...]


def read_entry(path: Path) -> CacheEntry:
    # zlib's checksum keeps damaged machine code from being run.
    return CacheEntry(*pickle.loads(zlib.decompress(path.read_bytes())))


def cache_folder() -> Path:
    """The folder for the kernels that are compiled on this machine."""
    chosen = os.environ.get("METAPOP_CACHE")
    folder = Path(chosen) if chosen else user_cache_path("metapop-studio", appauthor=False)
    return folder / "kernels"


@cache
def _sources_digest(own_file: str) -> str:
    """A hash of all the source text that a kernel in `own_file` may call into."""
    digest = hashlib.sha256()
    folder = Path(__file__).parent
    shared = folder.parent / "models" / "covariance.py"
    for source in [Path(own_file), shared, *sorted(folder.rglob("*.py"))]:
        digest.update(source.read_bytes())
    return digest.hexdigest()


class Store(NullCache):  # type: ignore[misc]
    """The disk cache of one kernel, which takes the place of numba's own."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.module, self.name = function.__module__, function.__qualname__
        # Read now, since the file may be edited while the program runs.
        self.sources = _sources_digest(function.__globals__["__file__"])

    def _file_name(self, argument_types: tuple[Any, ...], codegen: Any) -> str:
        ingredients = (
            self.sources,
            [str(kind) for kind in argument_types],
            codegen.magic_tuple(),
            vectors.HAS_MASKS,
            (VERSION, sys.implementation.cache_tag, numba.__version__, llvmlite.__version__),
            (numba.config.BOUNDSCHECK, int(numba.config.OPT)),
        )
        digest = hashlib.sha256(repr(ingredients).encode()).hexdigest()[:20]
        return f"{self.module.rpartition('.')[2]}.{self.name}-{digest}{SUFFIX}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The compiled kernel, or None if it has to be compiled."""
        name = self._file_name(normalize_signature(signature)[0], context.codegen())
        for folder in (processor.SHIPPED / processor.NAME, cache_folder()):
            try:
                entry = read_entry(folder / name)
            except (OSError, zlib.error):
                continue
            # These two define the symbols that machine code may need. numba's cache loads the
            # whole compiler for them, which takes half a second.
            rtsys.initialize(context)
            import_module("numba.cpython.hashing")
            return CompileResult._rebuild(context, *entry.compiled)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        """Keep a kernel that has just been compiled, if the cache's folder can be written to."""
        # Such code holds addresses that are true of this process alone.
        if result.library.has_dynamic_globals:
            return
        argument_types = normalize_signature(signature)[0]
        entry = CacheEntry(self.module, self.name, argument_types, result._reduce())
        path = cache_folder() / self._file_name(argument_types, result.codegen)
        # Another process may be reading or writing the same kernel.
        draft = path.with_name(f"~{secrets.token_hex(8)}")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(zlib.compress(dumps(tuple(entry))))
            draft.replace(path)
        except OSError:
            with suppress(OSError):
                draft.unlink()
