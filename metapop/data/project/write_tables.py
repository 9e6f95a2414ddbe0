"""Data that no file holds, as tables and the settings that read them back exactly."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import asdict

import numpy as np

from ...arrays import Floats
from ...distances.remeasure import is_tabled
from ...errors import InputError
from ...models.clock import Clock
from ...models.distances import SparseDistances
from ...models.landscape import Landscape
from ...models.series import Series
from ...models.settings import Settings
from ...models.surveys import FieldData, Surveys
from ..distances.distance_table import SPARSE_ABOVE
from ..tables.table import unused

Rows = Iterable[Sequence[object]]
# Writes a table of some kind, and gives its file's name.
Writer = Callable[[str, Rows], str]


def written_sections(data: FieldData, write: Writer) -> Settings:
    sections: Settings = {}
    landscape, surveys = data.landscape, data.surveys
    if landscape is not None:
        _check_years(landscape, surveys)
        sections["patches"] = _patches(landscape, write)
    if surveys is not None:
        sections["surveys"] = _surveys(surveys, landscape, write)
    elif data.counts is not None:
        counts = data.counts
        sections["surveys"] = {"years": list(counts.years), "counts": list(counts.occupied)}
    if landscape is not None and (years := _years(landscape, write) | _future(landscape, write)):
        sections["years"] = years
    if data.simulated and sections:
        next(iter(sections.values()))["simulated"] = True
    return sections


def _check_years(landscape: Landscape, surveys: Surveys | None) -> None:
    """Tables tie yearly values to the surveys. Only data that was built in Python can fail this."""
    surveyed = surveys.years if surveys else ()
    spanned = range(surveyed[0], surveyed[-1] + 1) if surveyed else ()
    beyond = [(name, s, spanned if s.shared else surveyed) for name, s in landscape.yearly.items()]
    if landscape.areas is not None:
        beyond.append(("area", landscape.areas, surveyed))
    for name, series, years in beyond:
        if not set(series.known_years) <= set(years):
            raise InputError(
                "years",
                f'"{name}" has values in years without surveys, which a scenario\'s tables cannot '
                "hold. Save as a project (.metapop).",
            )


def _headings(landscape: Landscape | None, *roles: str) -> dict[str, str]:
    """A heading for each role, which gives way to a covariate of the same name."""
    taken = [*landscape.columns, *landscape.yearly] if landscape else []
    return {role: unused(role, taken) for role in roles}


def _cells(landscape: Landscape, name: str, values: Floats) -> list[object]:
    if kinds := landscape.levels.get(name):
        return [None if np.isnan(code) else kinds[int(code)] for code in values.ravel()]
    return list(values.ravel().tolist())


def _kinds(landscape: Landscape, names: Collection[str]) -> Settings:
    kinds = {name: list(landscape.levels[name]) for name in names if name in landscape.levels}
    return {"kinds": kinds} if kinds else {}


def _table(columns: Mapping[str, Iterable[object]]) -> Rows:
    return [list(columns), *zip(*columns.values(), strict=True)]


def _patches(landscape: Landscape, write: Writer) -> Settings:
    roles = _headings(landscape, "id", "x", "y", "area", "permanent")
    own = (landscape.ids, landscape.x, landscape.y, landscape.area, landscape.permanent.astype(int))
    columns: dict[str, Iterable[object]] = dict(zip(roles.values(), own, strict=True))
    columns |= {name: _cells(landscape, name, v) for name, v in landscape.columns.items()}
    sizes: Settings = {}
    if landscape.sizeless and (landscape.area[0], landscape.area_unit) == (1, "ha"):
        del columns[roles["area"]]
        sizes = {"area": "", "equal_areas": True}
    section = {
        "file": write("patches", _table(columns)),
        "header_row": 1,
        **roles,
        "zone": "",
        **sizes,
        "length_unit": landscape.length_unit,
        "area_unit": landscape.area_unit,
        **_kinds(landscape, landscape.columns),
    }
    if landscape.unusable:
        section["unusable"] = dict(landscape.unusable)
    if landscape.projection:
        section["projection"] = asdict(landscape.projection)
    if not is_tabled(landscape):
        return section
    if isinstance(landscape.distances, SparseDistances) and len(landscape) > SPARSE_ABOVE:
        section["distances"] = write("distances", _pairs(landscape.ids, landscape.distances))
    else:
        section["distances"] = write("distances", landscape.distance_matrix().tolist())
    return section


def _pairs(ids: Sequence[str], links: SparseDistances) -> Rows:
    ends = zip(links.sources.tolist(), links.targets.tolist(), strict=True)
    lengths = dict(zip(ends, links.lengths.tolist(), strict=True))
    yield ("from", "to", "distance")
    if not lengths:
        yield (ids[0], ids[0], 0)
    for (source, target), length in lengths.items():
        back = lengths.get((target, source))
        if back != length or source < target:
            yield (ids[source], ids[target], length)
        # A pair that is given one way only would be read as holding both ways.
        if back is None:
            yield (ids[target], ids[source], "inf")


def _surveys(surveys: Surveys, landscape: Landscape | None, write: Writer) -> Settings:
    ids = landscape.ids if landscape else range(1, len(surveys.visits) + 1)
    named = _headings(landscape, "id", "year", "visit", "seen", "area")
    roles: Settings = {role: named[role] for role in ("id", "year", "visit")}
    roles["value"] = named["seen"]
    header, further = list(roles.values()), {}
    if landscape is not None:
        for name, series in landscape.yearly.items():
            if not series.shared:
                further[name] = _cells(landscape, name, series.during(surveys.years).values)
        if further:
            roles |= {"yearly": list(further), **_kinds(landscape, further)}
        if landscape.areas is not None:
            areas = landscape.areas.during(surveys.years).values
            further[named["area"]] = _cells(landscape, named["area"], areas)
            roles |= {"area": named["area"], "area_unit": landscape.area_unit}
    rows: list[Sequence[object]] = [(*header, *further)]
    for cell, ((patch, year), count) in enumerate(np.ndenumerate(surveys.visits)):
        seen = [int(visit < surveys.sightings[patch, year]) for visit in range(count)]
        values = [column[cell] for column in further.values()]
        for visit, result in enumerate(seen or [None], 1):
            rows.append((ids[patch], surveys.years[year], visit, result, *values))
    # An empty list keeps numbered surveys from being read as years.
    if surveys.dates or not Clock(surveys.years).in_years:
        roles["dates"] = list(surveys.dates)
    return {"file": write("surveys", rows), "header_row": 1, **roles}


def _every_year(table: Mapping[str, Series]) -> list[int]:
    return sorted({year for series in table.values() for year in series.years})


def _years(landscape: Landscape, write: Writer) -> Settings:
    shared = {name: series for name, series in landscape.yearly.items() if series.shared}
    if not shared:
        return {}
    years, heading = _every_year(shared), _headings(landscape, "year")["year"]
    columns = {n: _cells(landscape, n, series.during(years).values) for n, series in shared.items()}
    file = write("years", _table({heading: years, **columns}))
    return {"file": file, "header_row": 1, "year": heading, **_kinds(landscape, shared)}


def _future(landscape: Landscape, write: Writer) -> Settings:
    # A covariate is lost with the last patch that has a value of it.
    future = {n: s for n, s in landscape.future.items() if landscape.yearly[n].known_years}
    if not future:
        return {}
    years, named = _every_year(future), _headings(landscape, "id", "year")
    by_patch = not all(series.shared for series in future.values())
    rows = len(landscape) if by_patch else 1
    columns: dict[str, Iterable[object]] = {}
    if by_patch:
        columns[named["id"]] = [name for name in landscape.ids for _ in years]
    columns[named["year"]] = years * rows
    for name, series in future.items():
        values = np.broadcast_to(series.during(years).values, (rows, len(years)))
        columns[name] = _cells(landscape, name, values)
    file = write("future", _table(columns))
    return {"future": file, "year": named["year"], "id": named["id"] if by_patch else ""}
