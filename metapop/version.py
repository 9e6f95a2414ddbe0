"""The program's version, and the versions that a result was computed with."""

from functools import cache
from importlib import import_module

VERSION = "0.1.0"


@cache
def versions() -> dict[str, str]:
    """The versions of this program and its numerical libraries, by name."""
    libraries = {name: import_module(name).__version__ for name in ("numpy", "scipy", "numba")}
    return {"metapop": VERSION, **libraries}
