"""The gallery. Its data is all simulated."""

import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from ..errors import InputError, suggestion
from ..shipped import FOLDER

PREFIX = "example:"
# The ways in that the start page offers.
FIRST, WORKED = "persistence", "ponds"


@dataclass(frozen=True)
class Example:
    name: str
    title: str
    description: str
    path: Path


@cache
def examples() -> dict[str, Example]:
    """In the gallery's order, which the numbers in the files' names give."""
    found = {}
    for path in sorted((FOLDER / "examples").glob("*.toml")):
        settings, name = tomllib.loads(path.read_text("utf-8")), path.stem.partition("-")[2]
        found[name] = Example(name, settings["title"], settings["description"], path)
    return found


def resolved(path: Path) -> Path:
    """The file that "example:NAME" stands for. Any other path is itself."""
    name = str(path).removeprefix(PREFIX)
    if name == str(path):
        return path
    if name not in examples():
        raise InputError(str(path), f"There is no such example. {suggestion(name, examples())}")
    return examples()[name].path
