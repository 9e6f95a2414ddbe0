"""What a plan makes of a scenario, year by year."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..data import gis
from ..errors import InputError
from ..models.landscape import METRES, Landscape
from ..models.scenario import AnyScenario, IdenticalScenario, SpatialScenario
from ..models.settings import get
from ..simulate.identical import simulate_identical
from ..simulate.results import Simulation
from ..simulate.spatial import Course, Stage, simulate_spatial
from ..work import Work
from .plans import DRIFTING, Change, Plan, changeable


def to_map(scenario: SpatialScenario, x: float, y: float) -> tuple[float, float]:
    """From the patch file's coordinates to the model's."""
    source = scenario.data.landscape
    assert source is not None
    point = np.array([x]), np.array([y])
    if source.projection:
        point = gis.moved(source.projection.source, source.projection.flat, *point)
    scale = METRES[source.length_unit] / METRES[scenario.landscape.length_unit]
    return float(point[0][0] * scale), float(point[1][0] * scale)


def from_map(scenario: SpatialScenario, x: float, y: float) -> tuple[float, float]:
    source = scenario.data.landscape
    assert source is not None
    scale = METRES[scenario.landscape.length_unit] / METRES[source.length_unit]
    point = np.array([x * scale]), np.array([y * scale])
    if source.projection:
        point = gis.moved(source.projection.flat, source.projection.source, *point)
    return float(point[0][0]), float(point[1][0])


def every_patch(scenario: SpatialScenario, plan: Plan) -> Landscape:
    """The scenario's patches, and then those that the plan adds."""
    landscape = scenario.landscape
    for change in plan.changes:
        if change.action == "add":
            x, y = to_map(scenario, *change.position)
            if not math.isfinite(x + y):
                raise InputError(
                    f"{change.path}.x", "This is off the map. Use the patch file's coordinates."
                )
            landscape = landscape.with_patch(
                change.patches[0], x, y, change.amount, f"{change.path}.id"
            )
    return landscape


def course_of(scenario: SpatialScenario, plan: Plan) -> Course:
    landscape, steps = every_patch(scenario, plan), scenario.run.steps
    size, drift = len(landscape), np.zeros((len(DRIFTING), steps))
    present, area, relief = (
        np.arange(size) < len(scenario.landscape),
        landscape.area.copy(),
        np.ones(size),
    )
    stages = []
    for year in sorted({0, *(change.year for change in plan.changes if change.action != "drift")}):
        released = np.zeros(size, dtype=bool)
        due = [
            change for change in plan.changes if change.year == year and change.action != "drift"
        ]
        for change in sorted(due, key=lambda change: change.action != "add"):
            try:
                rows = landscape.find(change.patches, change.path)
            except InputError as error:
                raise InputError(
                    error.field, f'"{plan.name}" needs mending. {error.problem}'
                ) from None
            if change.action in ("remove", "add"):
                present[rows] = change.action == "add"
            elif not present[rows].all():
                absent = landscape.ids[rows[~present[rows]][0]]
                raise InputError(
                    change.path, f'Patch "{absent}" does not exist in year {year} of "{plan.name}".'
                )
            elif change.action == "reintroduce":
                released[rows] = True
            else:
                (area if change.action == "resize" else relief)[rows] *= change.amount
        if not present.any():
            raise InputError(
                due[-1].path,
                f'"{plan.name}" removes every patch, which leaves nothing to forecast. Keep at '
                "least one.",
            )
        rows = np.flatnonzero(present)
        stages.append(
            Stage(
                year,
                replace(landscape, area=area).only(rows),
                rows,
                relief[rows],
                np.flatnonzero(released),
            )
        )
    for change in plan.changes:
        if change.action == "drift":
            passed = np.maximum(np.arange(1, steps + 1) - change.year, 0)
            drift[list(DRIFTING).index(change.parameter)] += passed * math.log1p(change.amount)
    return Course(stages, size, drift if drift.any() else None)


def planned_scenario(scenario: IdenticalScenario, plan: Plan) -> AnyScenario:
    settings: dict[str, Any] = {}
    for change in sorted(plan.changes, key=lambda change: change.year):
        now = settings.get(change.parameter, get(scenario.settings, change.parameter, 0.0))
        settings[change.parameter] = _yearly(scenario, change, now)
    most = settings.get("model.suitable", settings.get("model.patches"))
    if most is not None and "start.occupied" not in settings and scenario.model.suitable:
        # Lost patches take their share of the occupied ones with them.
        settings["start.occupied"] = round(scenario.start * min(most / scenario.model.suitable, 1))
    try:
        return scenario.changed(settings)
    except InputError as error:
        raise InputError(
            plan.changes[0].path, f'"{plan.name}" needs mending. {error.problem}'
        ) from None


def _yearly(scenario: IdenticalScenario, change: Change, now: Any) -> Any:
    field = changeable(scenario, "set")[change.parameter]
    if change.action == "set" and change.year == 0:
        return change.amount
    if not field.yearly:
        raise InputError(
            f"{change.path}.year",
            f"{field.parameter.label} can change only at the start. Use year 0.",
        )
    given, years = np.atleast_1d(now), np.arange(scenario.run.steps)
    repeats = get(scenario.settings, "model.repeat_years")
    values = given[years % len(given) if repeats else np.minimum(years, len(given) - 1)].astype(
        float
    )
    if change.action == "set":
        values[change.year :] = change.amount
    else:
        growth = np.minimum(np.maximum(years + 1 - change.year, 0) * math.log1p(change.amount), 20)
        values = np.minimum(values * np.exp(growth), field.parameter.high)
    return values.tolist()


def simulate_plan(scenario: AnyScenario, plan: Plan) -> Work[Simulation]:
    """Every plan of a scenario meets the same luck: the same years, draws and random numbers.

    A plan that cannot be carried out is refused here, before any of the work.
    """
    if isinstance(scenario, SpatialScenario):
        return simulate_spatial(scenario, course=course_of(scenario, plan))
    planned = planned_scenario(scenario, plan)
    assert isinstance(planned, IdenticalScenario)
    return simulate_identical(planned)
