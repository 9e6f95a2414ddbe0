"""The gallery. Its data is all simulated."""

import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from ...errors import InputError, suggestion
from ...models.settings import Settings, get
from ...shipped import FOLDER

PREFIX = "example:"
# The ways in that the start page offers.
FIRST, WORKED = "persistence", "ponds"
# The examples that draw a paper's figures, in the paper's order.
PAPERS = {
    "Buckley & Pollett 2010a": ("mainland", "mainland-band"),
    "Buckley & Pollett 2010b": (
        "evanescence", "persistence-band", "two-censuses", "quasi-stationary", "bifurcation",
        "ricker-fading", "ricker-balance", "ricker-two-cycle", "ricker-four-cycle", "threshold",
        "census-timing", "binomial-autoregression", "cycle-covariance",
    ),
    "Pollett's lecture slides": (
        "levins-fading", "levins", "levins-limit", "fading-runs", "risk-by-year", "risk-by-start",
        "time-by-start", "run-and-law", "run-and-law-ce", "hundred-islands", "hundred-islands-ce",
        "endless-islands", "endless-islands-ce",
    ),
    "McVinish & Pollett; Barbour, McVinish & Pollett 2015": (
        "large-landscape", "ring", "dense", "guarantee", "own-extinction",
    ),
}  # fmt: skip
START, IDENTICAL, LANDSCAPES = "Start here", "More on identical patches", "More on real landscapes"


@dataclass(frozen=True)
class Example:
    name: str
    title: str
    description: str
    path: Path
    # Its heading in the gallery.
    group: str


@cache
def examples() -> dict[str, Example]:
    """The examples in the gallery's order, which the numbers in the files' names give."""
    found = {}
    for path in sorted((FOLDER / "examples").glob("*.toml")):
        settings, name = tomllib.loads(path.read_text("utf-8")), path.stem.partition("-")[2]
        found[name] = Example(
            name, settings["title"], settings["description"], path, _group(name, settings)
        )
    return found


def _group(name: str, settings: Settings) -> str:
    if name in (FIRST, WORKED):
        return START
    usual = LANDSCAPES if get(settings, "model.family", "spatial") == "spatial" else IDENTICAL
    return next((paper for paper, names in PAPERS.items() if name in names), usual)


def groups() -> dict[str, list[Example]]:
    """Every example once, under its heading. A paper's are in the order of its figures."""
    known = examples()
    ordered = {name: known[name] for names in PAPERS.values() for name in names if name in known}
    return {
        group: [example for example in (ordered | known).values() if example.group == group]
        for group in (START, IDENTICAL, LANDSCAPES, *PAPERS)
    }


def resolved(path: Path) -> Path:
    """The file that "example:NAME" stands for. Any other path is itself."""
    name = str(path).removeprefix(PREFIX)
    if name == str(path):
        return path
    if name not in examples():
        raise InputError(str(path), f"There is no such example. {suggestion(name, examples())}")
    return examples()[name].path
