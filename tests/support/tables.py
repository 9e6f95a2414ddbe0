"""Field data read from tables that are given as text."""

import re

from metapop.data.importing.read_data import read_data
from metapop.data.sources import Sources

PATCHES = "id,x_km,y_km,area_ha\nA,0,0,1\nB,1,0,2\nC,0,1,3\n"
SURVEYS = """id,year,present,cover
A,2001,1,1
A,2002,0,2
A,2003,1,3
B,2001,0,4
B,2003,1,2
C,2002,1,5
C,2003,1,6
"""


def reading(
    folder, patches, surveys=None, years=None, patches_keys=None, surveys_keys=None, **more
):
    """`more` may hold the tables `future` and `distances`."""
    settings = {"patches": dict(patches_keys or {})}
    if surveys_keys is not None:
        settings["surveys"] = dict(surveys_keys)
    for name, section, key, content in (
        ("patches", "patches", "file", patches),
        ("surveys", "surveys", "file", surveys),
        ("years", "years", "file", years),
        ("future", "years", "future", more.get("future")),
        ("distances", "patches", "distances", more.get("distances")),
    ):
        if content is not None:
            (folder / f"{name}.csv").write_text(content, "utf-8")
            settings.setdefault(section, {})[key] = str(folder / f"{name}.csv")
    return read_data(settings, Sources())


def read(*arguments, **keys):
    return reading(*arguments, **keys).usable().landscape


def found(result, pattern):
    """The one problem that matches."""
    (problem,) = (problem for problem in result.problems if re.search(pattern, problem.message))
    return problem


def chain(size):
    """Patches in a line, and the distances between neighbours."""
    patches = ["id,area_ha", *(f"p{at},1" for at in range(size))]
    pairs = ["from,to,distance", *(f"p{at},p{at + 1},{at % 7 + 1}" for at in range(size - 1))]
    return "\n".join(patches), "\n".join(pairs)
