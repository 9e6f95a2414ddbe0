"""Changes to a project that take more than setting one value. Nothing here knows of Qt."""

import itertools
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from metapop.arrays import Floats, Integers, Numeric
from metapop.data.columns.covariates import folded, with_covariate
from metapop.data.importing.read_data import Reading, read_data
from metapop.data.importing.reuse_choices import lasting_choices
from metapop.data.project.default_model import (
    with_first_model,
    with_identical_patches,
    with_landscape_model,
)
from metapop.data.project.project_file import Project, detached
from metapop.data.rasters.raster import is_raster
from metapop.data.sources import Sources
from metapop.distances import remeasure
from metapop.errors import Declined, InputError, some
from metapop.fit.core.result import Fit
from metapop.models.comparison_models import pinned_entry, timing_entries
from metapop.models.landscape import Landscape
from metapop.models.layout import FAMILY, all_fields, conformed
from metapop.models.outlines import shifted
from metapop.models.scenario import AnyScenario, current_occupancy
from metapop.models.series import Series
from metapop.models.settings import Settings, changed, get, paths_named
from metapop.models.surveys import FieldData
from metapop.plan.revalidate import without_patches

# Sections that name one model's parameters, and so cannot outlive it.
MODEL_SPECIFIC_SECTIONS = (
    "sweep",
    "fit",
    "sensitivity",
    "uncertainty",
    "patch_draws",
    "view",
    "description",
    "layers",
)
MAX_COMPARISON_MODELS = 6
# What a form starts with, where its default in a file would make nothing happen.
NONZERO_DEFAULTS = {("finite", "constant"): ("c0", 0.1), ("infinite", "linear"): ("m", 0.3)}


def with_choice(project: Project, path: str, value: str) -> Project:
    """Change the family, timing or form, with the settings that go with the new one."""
    settings, data = project.settings, project.data
    if path == FAMILY.path:
        pinned = [entry for entry in settings.get("beside", ()) if entry.get("pinned")]
        settings = changed(
            settings, dict.fromkeys(MODEL_SPECIFIC_SECTIONS) | {"beside": pinned or None}
        )
        if value == "spatial" and data.landscape is None and not (data.surveys or data.counts):
            settings = settings | {
                "patches": {"generate": {"layout": "uniform", "count": 100, "width": 10}}
            }
            data = read_data(settings, Sources()).usable()
        if value == "spatial" and data.landscape is not None:
            settings = with_landscape_model(settings, data)
        else:
            if get(settings, FAMILY.path) == "spatial":
                settings = with_identical_patches(settings, data)
            settings = changed(settings, {"model.colonisation": None, "model.phases": None})
    if value in ("EC", "CE") and isinstance(get(settings, "model.rescue"), dict):
        # These timings have a rescue effect of their own, and no place for a typed one.
        settings = changed(settings, {"model.rescue": None})
    settings = conformed(changed(settings, {path: value, "fit.free": None}), data)
    paths = [field.path for field in all_fields(settings, data)]
    for axis in ("sweep.second", "sweep"):
        if (name := get(settings, f"{axis}.parameter")) and not paths_named(name, paths):
            settings = changed(settings, {axis: None})
    rule = path.removesuffix(".form") if path.endswith(".form") else "model.colonisation"
    key, nonzero = NONZERO_DEFAULTS.get(
        (get(settings, FAMILY.path), get(settings, f"{rule}.form")), ("", 0)
    )
    if key and path != "model.timing" and not get(settings, f"{rule}.{key}"):
        settings = changed(settings, {f"{rule}.{key}": nonzero})
    return replace(project, settings=settings, data=data)


def with_fit(project: Project, fit: Fit) -> Project:
    # The fit may be of another family than the model now is, with another kind of start.
    return replace(
        project, settings=conformed(changed(project.settings, fit.changes), project.data)
    )


def with_phase(project: Project, kind: str) -> Project:
    """One more phase of this kind, or with "" one fewer."""
    phases = get(project.settings, "model.phases")
    phases = phases if isinstance(phases, list) else []
    added: dict[str, Any] = {"extinction": 0.1, "colonisation": {"form": "linear"}}
    settings = changed(
        project.settings, {"model.phases": [*phases, {kind: added[kind]}] if kind else phases[:-1]}
    )
    return replace(project, settings=conformed(settings, project.data))


def new_project(sections: Settings, data: FieldData, title: str) -> Project:
    settings = {"title": title, **sections, "run": {"steps": 50}}
    return Project(with_first_model(with_own_background(settings), data), data)


def with_own_background(settings: Settings) -> Settings:
    """Patches that come from a raster are shown on it."""
    file = get(settings, "patches.file")
    return settings | {"backgrounds": [{"file": file}]} if is_raster(file) else settings


def with_years(project: Project, reading: Reading) -> Project:
    """Take on a `reading` of the project's own data with tables of years added."""
    project = replace(project, data=reading.data)
    # The files describe the data only if it is still theirs, and no earlier table is in it.
    if "patches" in project.settings and "years" not in project.settings:
        return replace(project, settings=project.settings | reading.settings)
    return detached(project)


def with_surveys(project: Project, reading: Reading) -> Project:
    """Take on a `reading` of the same patches with other surveys.

    What all patches share is kept.
    """
    project = detached(project)
    choices = lasting_choices({"surveys": reading.settings.get("surveys", {})})
    read = project.data.fingerprints | reading.data.fingerprints
    data = replace(reading.data, choices=project.data.choices | choices, fingerprints=read)
    before, landscape, surveys = _landscape(project), data.landscape, data.surveys
    if landscape is not None and surveys is not None:
        first, last = surveys.years[0], surveys.years[-1]
        for name, series in before.yearly.items():
            if not series.shared or name in landscape.yearly or name in landscape.columns:
                continue
            # A year that was still to come may have been surveyed by now.
            if (upcoming := before.future.get(name)) and upcoming.shared:
                series = Series(
                    series.years + upcoming.years, np.hstack([series.values, upcoming.values])
                )
            years = [year for year in series.known_years if first <= year <= last]
            if set(years) & set(surveys.years):
                kinds = before.levels.get(name, ())
                landscape = with_covariate(landscape, name, series.during(years), kinds)
        future = {}
        for name, series in before.future.items():
            years = [year for year in series.years if year > last]
            same_levels = landscape.levels.get(name) == before.levels.get(name)
            alike = name in landscape.yearly and same_levels
            if years and alike and (series.shared or landscape.ids == before.ids):
                future[name] = series.during(years)
        data = replace(data, landscape=replace(landscape, future=future | dict(landscape.future)))
    settings = changed(project.settings, {"start": None})
    return replace(project, settings=settings, data=data)


def with_pin(project: Project, scenario: AnyScenario) -> Project:
    return _with_comparison_models(project, [pinned_entry(scenario)])


def with_timings(project: Project, scenario: AnyScenario) -> Project:
    """EC, CE and continuous time beside the model, or if they all are already, without them."""
    entries, models = timing_entries(scenario), project.settings.get("beside", [])
    taken = [entry["name"] for entry in models]
    if missing := [entry for entry in entries if entry["name"] not in taken]:
        return _with_comparison_models(project, missing)
    rest = [entry for entry in models if entry not in entries]
    return replace(project, settings=changed(project.settings, {"beside": rest or None}))


def _with_comparison_models(project: Project, entries: list[Settings]) -> Project:
    models = [*project.settings.get("beside", []), *entries]
    if len(models) > MAX_COMPARISON_MODELS:
        raise Declined(
            f"A plot holds up to {MAX_COMPARISON_MODELS} other models. Take one off first."
        )
    return replace(project, settings=changed(project.settings, {"beside": models}))


def _landscape(project: Project) -> Landscape:
    assert project.data.landscape is not None
    return project.data.landscape


def _with_landscape(project: Project, landscape: Landscape) -> Project:
    if not landscape.habitat.any():
        raise InputError("", "At least one patch must keep some habitat.")
    landscape = remeasure.remeasured(_landscape(project), landscape)
    changes: Settings = {}
    if isinstance(occupied := get(project.settings, "start.occupied"), list):
        changes["start.occupied"] = [name for name in occupied if str(name) in landscape.rows]
    project = detached(project)
    return replace(
        project,
        settings=changed(project.settings, changes),
        data=project.data.with_landscape(landscape),
    )


def with_values(project: Project, ids: Collection[str], column: str, values: Any) -> Project:
    """Set one column's values for some patches.

    `column` is x, y, area or permanent, or "column:" and the name of a further one.
    """
    landscape = _landscape(project)
    if column in ("x", "y"):
        shift = values - getattr(landscape, column)[landscape.find(ids, "")]
        east, north = (shift, 0) if column == "x" else (0, shift)
        return moved(project, ids, east, north)
    name = column.removeprefix("column:")
    edited: Floats = (
        getattr(landscape, column) if name == column else landscape.columns[name]
    ).copy()
    rows = landscape.find(ids, "")
    edited[rows] = values
    if column == "area":
        return _with_landscape(project, _with_areas(landscape, rows, edited))
    changes: dict[str, Any] = (
        {column: edited} if name == column else {"columns": {**landscape.columns, name: edited}}
    )
    return _with_landscape(project, replace(landscape, **changes))


def _with_areas(landscape: Landscape, rows: Integers, area: Floats) -> Landscape:
    valid = (area[rows] > 1e-100) & (area[rows] < 1e100)
    if landscape.areas is None:
        if not valid.all():
            raise InputError("", "A patch's area must be above 0.")
        return replace(landscape, area=area)
    if not (valid | (area[rows] == 0)).all():
        raise InputError("", "A patch's area must be above 0, or 0 if its habitat has vanished.")
    # The present area is the latest year's.
    values = landscape.areas.values.copy()
    values[rows, -1] = area[rows]
    return replace(landscape, area=area, areas=Series(landscape.areas.years, values))


def with_level(project: Project, ids: Collection[str], name: str, kind: str) -> Project:
    """Set a category's kind for some patches.

    `name` is a category of the patch table, and `kind` one of its kinds in any case.
    """
    kinds = _landscape(project).levels[name]
    codes = {folded(known): code for code, known in enumerate(kinds)}
    if folded(kind) not in codes:
        raise InputError("", f'"{kind}" is not a kind of {name}. Use one of: {some(kinds, 14)}.')
    return with_values(project, ids, f"column:{name}", codes[folded(kind)])


def moved(project: Project, ids: Collection[str], east: Numeric, north: Numeric) -> Project:
    landscape = _landscape(project)
    if remeasure.is_tabled(landscape):
        raise InputError("", "A patch cannot be moved where distances come from a table.")
    rows, (across, up) = landscape.find(ids, ""), np.zeros((2, len(landscape)))
    across[rows], up[rows] = east, north
    outlines = None if landscape.outlines is None else shifted(landscape.outlines, across, up)
    x, y = landscape.x + across, landscape.y + up
    return _with_landscape(project, replace(landscape, x=x, y=y, outlines=outlines))


def with_scaled_areas(project: Project, ids: Collection[str], factor: float) -> Project:
    landscape = _landscape(project)
    return with_values(project, ids, "area", landscape.area[landscape.find(ids, "")] * factor)


def with_patch(project: Project, x: float, y: float) -> Project:
    landscape = _landscape(project)
    name = next(
        name for count in itertools.count(1) if (name := f"new {count}") not in landscape.rows
    )
    area = float(np.median(landscape.area[landscape.habitat]))
    return _with_landscape(project, remeasure.placed(landscape, name, x, y, area, ""))


def with_patches_removed(project: Project, ids: Collection[str]) -> Project:
    landscape = _landscape(project)
    if len(ids) == len(landscape):
        raise InputError("", "At least one patch must stay.")
    project = replace(project, settings=without_patches(project.settings, set(ids)))
    return _with_landscape(
        project, landscape.only(np.setdiff1d(np.arange(len(landscape)), landscape.find(ids, "")))
    )


def with_occupancy_toggled(project: Project, ids: Collection[str]) -> Project:
    """All of them become occupied at the start, or empty if they all were."""
    if get(project.settings, FAMILY.path) != "spatial":
        raise InputError(
            "", "Choose “Real landscape” as the kind of model to mark patches as occupied."
        )
    landscape = _landscape(project)
    occupied = current_occupancy(project.settings, project.data) >= 0.5
    rows = landscape.find(ids, "")
    occupied[rows] = not occupied[rows].all()
    start = {"occupied": landscape.named(occupied)}
    return replace(project, settings=changed(project.settings, {"start": start}))
