"""What a plan makes of a scenario, year by year."""

import math
from typing import Any

import numpy as np

from ..arrays import Floats, Integers
from ..data import gis
from ..errors import InputError
from ..models.drivers import Drivers
from ..models.expression import ONE
from ..models.landscape import METRES, Landscape
from ..models.quantities import Elapsed, Planned
from ..models.scenario import AnyScenario, IdenticalScenario, SpatialScenario
from ..models.settings import get
from ..models.terms import DRIVER_OF, HABITAT, HAZARD, Term, area_weights, logarithm
from ..simulate.identical import simulate_identical
from ..simulate.results import Simulation
from ..simulate.spatial import simulate_spatial
from ..work import Work
from .plans import Change, Plan, changeable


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


def drivers_under(scenario: SpatialScenario, plan: Plan) -> Drivers:
    """The scenario's own terms, and one for each kind of change that the plan makes."""
    landscape, model = every_patch(scenario, plan), scenario.drivers.model
    size = len(landscape)
    present = np.arange(size) < len(scenario.landscape)
    factors = {"resize": np.ones(size), "improve": np.ones(size)}
    stages: dict[str, dict[int, Floats]] = {"remove": {}, "resize": {}, "improve": {}}
    releases: dict[int, Integers] = {}
    dated = [change for change in plan.changes if change.action != "drift"]
    for year in sorted({0, *(change.year for change in dated)}):
        due = [change for change in dated if change.year == year]
        for change in sorted(due, key=lambda change: change.action != "add"):
            rows = _rows(landscape, plan, change)
            if change.action in ("remove", "add"):
                present[rows] = change.action == "add"
            elif (absent := rows[~(present & landscape.habitat)[rows]]).size:
                raise InputError(
                    change.path,
                    f'Patch "{landscape.ids[absent[0]]}" does not exist in year {year} of '
                    f'"{plan.name}".',
                )
            elif change.action == "reintroduce":
                releases[year] = np.append(releases.get(year, rows[:0]), rows)
            else:
                factors[change.action][rows] *= change.amount
        if due and not (plan.may_leave_nothing or (present & landscape.habitat).any()):
            raise InputError(
                due[-1].path,
                f'"{plan.name}" removes every patch, which leaves nothing to forecast. Keep at '
                "least one.",
            )
        for action, values in (factors | {"remove": 1.0 * present}).items():
            stages[action][year] = logarithm(values)

    weights = {"remove": {HABITAT: ONE}, "resize": area_weights(model), "improve": {HAZARD: ONE}}
    terms = [Term(action, Planned(stages[action]), weights[action]) for action in stages]
    for change in plan.changes:
        if change.action == "drift":
            # Capacity belongs to the landscape, so of the drifts only that of area counts in it.
            of_area = change.parameter == "area"
            shares = area_weights(model) if of_area else {DRIVER_OF[change.parameter]: ONE}
            yearly = {driver: share * math.log1p(change.amount) for driver, share in shares.items()}
            terms.append(Term("drift", Elapsed(change.year, 0, math.inf), yearly, of_area))
    return Drivers(model, landscape, tuple(terms), releases)


def _rows(landscape: Landscape, plan: Plan, change: Change) -> Integers:
    try:
        return landscape.find(change.patches, change.path)
    except InputError as error:
        raise InputError(error.field, f'"{plan.name}" needs mending. {error.problem}') from None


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


def check_plan(scenario: AnyScenario, plan: Plan) -> None:
    """Refuse a plan that cannot be carried out."""
    if isinstance(scenario, SpatialScenario):
        drivers_under(scenario, plan)
    else:
        planned_scenario(scenario, plan)


def simulate_plan(scenario: AnyScenario, plan: Plan) -> Work[Simulation]:
    """Every plan of a scenario meets the same luck: the same years, draws and random numbers."""
    if isinstance(scenario, SpatialScenario):
        return simulate_spatial(scenario, drivers=drivers_under(scenario, plan))
    planned = planned_scenario(scenario, plan)
    assert isinstance(planned, IdenticalScenario)
    return simulate_identical(planned)
