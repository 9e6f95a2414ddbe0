"""The results that a saved project keeps, and whether each still holds.

Each has a stamp of all that it was made from: the settings that its study depends on, the data and
the engine's code. One whose stamp no longer matches, or that cannot be read, is made again.
"""

import json
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from hashlib import sha256
from pathlib import Path

from ..data.project.landscape_arrays import packed
from ..data.project.project_file import Project
from ..data.project.serialisation import LAYERS, Unpackable, pack, unpack
from ..models.digest import digest_of
from ..models.scenario import AnyScenario
from ..studies.measures import measures
from ..version import VERSION
from .registry import STUDIES, AnyStudy, Results


@cache
def engine_stamp() -> str:
    """A hash of the code, so that a result does not outlive a correction to what computed it."""
    summed, root = sha256(VERSION.encode()), Path(__file__).parents[1]
    for layer in ("compiled", *LAYERS):
        for source in sorted((root / layer).rglob("*.py"), key=Path.as_posix):
            # Whatever the system's line ends are.
            summed.update(source.read_bytes().replace(b"\r\n", b"\n"))
    return summed.hexdigest()[:16]


def _stamps(project: Project, studies: list[AnyStudy]) -> dict[AnyStudy, str]:
    if not studies:
        return {}
    data = [project.data.digest, repr(project.data.clock)]
    if project.data.landscape is not None:
        # A fit's digest leaves out the ids, the units and the future years. A forecast needs them.
        about, arrays = packed(project.data.landscape)
        data.append(digest_of([about, *arrays.values()]))
    names = {name for study in studies for name in study.sections}
    sections = {name: digest_of([_as_saved(project.settings.get(name))]) for name in names}
    return {
        study: digest_of([engine_stamp(), data, [sections[name] for name in study.sections]])
        for study in studies
    }


def _as_saved(section: object) -> str:
    return json.dumps(section, default=str)


def _shared(scenario: AnyScenario) -> dict[str, object]:
    """A measure holds a function, so it is saved by name."""
    shared: dict[str, object] = {f"measure {n}": m for n, m in measures(scenario).items()}
    return shared | {"data": scenario.data}


def _cacheable(studies: Iterable[AnyStudy]) -> list[AnyStudy]:
    """A fit has its own place in the project."""
    return [study for study in studies if not (study.keep or study.gathers)]


def with_results(results: Results) -> Project:
    """The project with these results, which must be whole, and any saved ones that still hold."""
    project = results.project
    if (scenario := results.checked) is None:
        return project
    studies = [
        study
        for study in _cacheable(STUDIES.values())
        if results[study] is not None or study.name in project.kept
    ]
    kept = {}
    for study, stamp in _stamps(project, studies).items():
        if (result := results[study]) is not None:
            with suppress(Unpackable):
                kept[study.name] = stamp, pack(result, scenario, _shared(scenario))
        elif project.kept[study.name][0] == stamp:
            kept[study.name] = project.kept[study.name]
    return replace(project, kept=kept)


def restored(results: Results, studies: Iterable[AnyStudy] | None = None) -> Results:
    """Restore what the project has kept of `studies`, or of all, wherever that still holds."""
    project = results.project
    if (scenario := results.checked) is None:
        return results
    missing = [
        study
        for study in _cacheable(STUDIES.values() if studies is None else studies)
        if results[study] is None and study.name in project.kept
    ]
    for study, stamp in _stamps(project, missing).items():
        saved_stamp, content = project.kept[study.name]
        if saved_stamp == stamp:
            with suppress(Unpackable):
                results = results.having(study, unpack(content, scenario, _shared(scenario)))
    return results
