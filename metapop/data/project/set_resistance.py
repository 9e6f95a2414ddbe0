"""Giving an open project a map of resistances, or taking it away."""

from dataclasses import replace

from ...errors import InputError
from ...models.landscape import Landscape
from ...models.settings import Settings, one_of
from ...models.terrain import CENTRES, EDGES
from ...work import Work
from ..distances.resistance import is_about_paths, with_least_cost
from ..patches.spacing import with_edge_distances
from ..problems import Findings
from ..sources import Sources
from .project_file import Project, detached


def _landscape(project: Project) -> Landscape:
    if project.data.landscape is None:
        raise InputError("patches", "There are no patches. Import or generate some first.")
    return project.data.landscape


def _with(project: Project, landscape: Landscape, added: list[str]) -> Project:
    project = detached(project)
    notes = (*(note for note in project.data.notes if not is_about_paths(note)), *added)
    return replace(project, data=replace(project.data, landscape=landscape, notes=notes))


def with_resistance(project: Project, patches: Settings, sources: Sources) -> Work[Project]:
    """Give a project least-cost distances.

    `patches` has the `resistance`, and perhaps the `cut_off`, as that section would.
    """
    findings = Findings()
    landscape = yield from with_least_cost(_landscape(project), patches, sources, findings)
    return _with(project, landscape, [problem.message for problem in findings.problems])


def without_resistance(project: Project, between: str = CENTRES) -> Project:
    """Give a project straight distances, between the patches' centres or their edges."""
    landscape = _landscape(project)
    if landscape.between == CENTRES and landscape.distances is not None:
        raise InputError("patches.distances", "The distances come from a table, and are kept.")
    landscape = replace(landscape, distances=None, between=CENTRES, terrain=None)
    if one_of(between, "patches.between", (CENTRES, EDGES)) == EDGES:
        landscape = with_edge_distances(landscape, None)
    return _with(project, landscape, [])
