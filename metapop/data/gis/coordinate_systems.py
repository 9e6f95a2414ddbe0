"""Finding a coordinate system by its name, or by the place that it serves."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import cache

from ...errors import InputError
from ..problems import Refusal, Remedy
from ..text.column_vocabulary import words

FIELD = "patches.crs"
# The database also has other planets', and copies of these.
AUTHORITIES = ("EPSG", "ESRI")
MOST_OFFERED = 12


@dataclass(frozen=True)
class System:
    code: str
    name: str
    area_of_use: str


def _terms(text: str) -> tuple[str, ...]:
    """Figures are parted from letters, so that "WGS84" finds "WGS 84"."""
    return tuple(re.findall(r"\d+|[^\W\d]+", " ".join(words(text))))


@cache
def _known() -> list[tuple[System, tuple[str, ...], frozenset[str]]]:
    """Each system, with the terms of its name and of its area."""
    from pyproj.database import query_crs_info
    from pyproj.enums import PJType

    found: dict[str, System] = {}
    for entry in query_crs_info(pj_types=[PJType.PROJECTED_CRS, PJType.GEOGRAPHIC_2D_CRS]):
        if entry.auth_name in AUTHORITIES:
            area = (entry.area_of_use and entry.area_of_use.name) or ""
            code = f"{entry.auth_name}:{entry.code}"
            found.setdefault(code, System(code, entry.name, area))
    areas = {area: frozenset(_terms(area)) for area in {s.area_of_use for s in found.values()}}
    return [(system, _terms(system.name), areas[system.area_of_use]) for system in found.values()]


def _holds(terms: Collection[str], wanted: str) -> bool:
    if wanted in terms:
        return True
    return len(wanted) > 2 and wanted.isalpha() and any(term.startswith(wanted) for term in terms)


def _ranked(query: str) -> list[tuple[int, System]]:
    """The lower the rank, the better the match."""
    wanted = _terms(query)
    found = []
    for system, name, area in _known() if wanted else ():
        if wanted == name or query.strip().upper() in (system.code, system.code[5:]):
            rank = 0
        # The part after the datum, as in "OSGB36 / British National Grid".
        elif name[-len(wanted) :] == wanted and _terms(system.name.rpartition("/")[2]) == wanted:
            rank = 1
        elif all(_holds(name, term) for term in wanted):
            rank = 2
        elif all(_holds(name, term) or _holds(area, term) for term in wanted):
            rank = 3
        else:
            continue
        found.append((2 * rank + system.code.startswith("ESRI"), system))

    def order(match: tuple[int, System]) -> tuple[int, bool, int, str]:
        rank, system = match
        # GPS receivers give WGS 84, so it leads where several datums share a projection.
        return rank, not system.name.startswith("WGS 84 /"), len(system.name), system.name

    return sorted(found, key=order)


def find_systems(words: str) -> list[System]:
    """Current projected and geographic systems whose name, code or area has every word."""
    return [system for _, system in _ranked(words)]


def system_name(crs: str) -> str:
    import pyproj

    return str(pyproj.CRS(crs).name)


def system_code(given: str) -> str:
    """A code or a definition stays as it is. A name must match one system best."""
    import pyproj

    try:
        understood = pyproj.CRS(given)
    except pyproj.exceptions.CRSError:
        understood = None
    if understood is not None and re.search(r"^\d+$|[:+\[{]", given):
        return given
    matches = _ranked(given[:200])
    best = [system for rank, system in matches if rank == matches[0][0]]
    if len(best) == 1:
        return best[0].code
    # The library knows other names for some systems, but also guesses from parts of words.
    if understood is not None and not matches and len(given) > 4:
        return given
    if not matches:
        raise InputError(
            FIELD, f'"{given[:60]}" is not known. Use its name, or a code such as "EPSG:3067".'
        )
    raise Refusal(
        FIELD,
        f'"{given[:60]}" matches {len(matches):,} coordinate systems.',
        *(Remedy(f"Use {s.name}", {FIELD: s.code}) for _, s in matches[:MOST_OFFERED]),
    )
