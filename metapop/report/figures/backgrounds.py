"""Putting the settings' backgrounds under a map, or saying why one cannot go there."""

from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Floats
from ...caveat import Caveat, cause_of
from ...data.backgrounds.georeference import MapSystem
from ...data.backgrounds.rasters import RasterLayer, read_raster
from ...data.backgrounds.settings import Background, is_there, listed_backgrounds, read_background
from ...data.backgrounds.vectors import VectorLayer, read_vectors
from ...data.project.project_file import Project
from ...errors import InputError
from ...models.landscape import METRES, Landscape
from ...results.registry import Results
from ..format import number
from .captions import Caption
from .figure import Figure
from .legend import entries
from .map_marks import Backdrop, Overlay


@dataclass(frozen=True, eq=False)
class Layer:
    """A background as it stands now."""

    name: str
    # None while its settings are wrong.
    background: Background | None = None
    # None while it has a problem.
    content: RasterLayer | VectorLayer | None = None
    # Why it cannot be shown, with any remedy.
    problem: str = ""
    # Whether the problem is that its file is not there.
    missing: bool = False


def background_layers(project: Project, unit: str = "") -> list[Layer]:
    """The backgrounds from the lowest up, for a map in this unit, or else in the patches' own."""
    landscape = project.data.landscape
    return [
        _layer(entry, place, landscape, unit)
        for place, entry in enumerate(listed_backgrounds(project.settings), 1)
    ]


def missing_backgrounds(project: Project) -> list[str]:
    """The names of the files that are not where the project says. This opens none of them."""
    files = (e.get("file") for e in listed_backgrounds(project.settings) if isinstance(e, dict))
    return [Path(f).name for f in files if f and isinstance(f, str) and not is_there(Path(f))]


def with_backgrounds(figure: Figure, results: Results) -> Figure:
    """A map with the backgrounds under it. Its caption names any that cannot be shown."""
    if figure.map is None or not listed_backgrounds(results.project.settings):
        return figure
    marks: list[Backdrop | Overlay] = []
    sentences, taken = [figure.caption], {entry.label for entry in entries(figure)}
    for layer in background_layers(results.project, figure.map.length_unit):
        background, content = layer.background, layer.content
        if background and not background.shown:
            continue
        if background is None or content is None:
            sentences += [f'The background "{layer.name}" is not shown.', cause_of(layer.problem)]
            continue
        # The legend tells layers apart by their labels.
        label, copy = layer.name, 1
        while label in taken:
            copy += 1
            label = f"{layer.name} {copy}"
        taken.add(label)
        if isinstance(content, RasterLayer):
            marks.append(Backdrop(label, content, background.opacity))
        else:
            marks.append(_overlay(label, content, background.colour, background.opacity))
    return replace(figure, marks=[*figure.marks, *marks], caption=Caption(*sentences))


@lru_cache(maxsize=16)
def _overlay(label: str, content: VectorLayer, colour: str, opacity: float) -> Overlay:
    """The same one each time, which tells the window that it need not be drawn again."""
    return Overlay(label, content.shapes, colour, opacity=opacity, background=True)


def _layer(entry: Any, place: int, landscape: Landscape | None, unit: str) -> Layer:
    try:
        background = read_background(entry, place)
    except InputError as error:
        return Layer(f"number {place}", problem=_as_caveat(f"{error.field}: {error.problem}"))
    layer, path = Layer(background.name, background), background.path
    try:
        about = path.stat()
    except (OSError, ValueError):
        cause = f'Its file "{path.name}" has been moved or deleted.'
        return replace(layer, problem=Caveat(cause, "Find it again, or remove it."), missing=True)
    if landscape is None or not landscape.mapped:
        return replace(layer, problem="There are no patches with positions to put it under.")
    system = MapSystem(landscape.projection, unit or landscape.length_unit, landscape.length_unit)
    stamp = about.st_mtime_ns, about.st_size
    content = _read(path, stamp, background.is_picture, background.layer, background.crs, system)
    if isinstance(content, str):
        return replace(layer, problem=content)
    if problem := _distance_problem(content, landscape, system):
        return replace(layer, problem=problem)
    return replace(layer, content=content)


@lru_cache(maxsize=24)
def _read(
    path: Path, stamp: tuple[int, int], picture: bool, layer: str, crs: str, system: MapSystem
) -> RasterLayer | VectorLayer | str:
    """Read a background, or give its problem. Both are cached, since maps are drawn so often."""
    try:
        if picture:
            return read_raster(path, stamp, crs, system, "backgrounds")
        return read_vectors(path, layer, crs, system, "backgrounds")
    except InputError as error:
        return _as_caveat(error.problem)


def _as_caveat(message: str) -> str:
    """An error's message, whose last sentence is its remedy if it has several."""
    cause, _, remedy = message.rpartition(". ")
    return Caveat(f"{cause}.", remedy) if cause else message


def _distance_problem(
    content: RasterLayer | VectorLayer, landscape: Landscape, system: MapSystem
) -> str:
    """Why it misses the patches, if it lies further from them than they are wide."""
    metres = METRES[system.unit]
    points = np.column_stack([landscape.x, landscape.y]) * METRES[landscape.length_unit] / metres
    low, high = points.min(axis=0), points.max(axis=0)
    gaps: Floats = np.maximum(content.bounds[:, :2] - high, low - content.bounds[:, 2:]).clip(0)
    gap = float(np.fmin.reduce(np.hypot(*gaps.T), initial=np.inf))
    if gap <= max(float((high - low).max()), 100 / metres):
        return ""
    if content.assumption and system.projection:
        cause = "It states no coordinate system, and its coordinates are not those of the patches."
        return Caveat(cause, "Choose its system.")
    if content.assumption:
        cause = "The patches have no coordinate system, and their coordinates do not fall on it."
        return Caveat(cause, "Import the patches again, and choose their system.")
    where = f"{number(gap * metres / 1000, 2)} km" if np.isfinite(gap) else "far"
    return Caveat(f"It lies {where} from the patches.", "Check its coordinate system, and theirs.")
