"""What a plan makes of a scenario, year by year."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, cast

import numpy as np

from ..arrays import Flags, Floats, Integers, Shapes
from ..distances.remeasure import check_reachable, placed
from ..errors import InputError
from ..models.drivers import Drivers
from ..models.expression import ONE
from ..models.interventions import Intervention
from ..models.landscape import Landscape
from ..models.quantities import Elapsed, Managed, Planned
from ..models.routes import Rerouted
from ..models.scenario import AnyScenario, IdenticalScenario, SpatialScenario
from ..models.settings import get
from ..models.term_parameters import covariates
from ..models.terms import (
    DRIVER_OF,
    HABITAT,
    HAZARD,
    Term,
    area_weights,
    covariate_terms,
    logarithm,
)
from ..models.terrain import CENTRES
from ..simulate.identical import simulate_identical
from ..simulate.results import Simulation
from ..simulate.spatial import simulate_spatial
from ..work import Work
from . import shapes
from .actions import ADDING, EVENTS, SPATIAL_ACTIONS, changeable
from .footprints import cleared, grounds
from .plans import Change, Drawn, Plan
from .rerouting import rerouted
from .shape_effects import area_of, new_ground

# The actions that change the land, from their year on or for a while.
LASTING = SPATIAL_ACTIONS.keys() - {*EVENTS, "drift"}


def to_map(scenario: SpatialScenario, x: float, y: float) -> tuple[float, float]:
    """Convert a point from the patch file's coordinates to the model's."""
    east, north = shapes.to_map(scenario, np.array([x]), np.array([y]))
    return float(east[0]), float(north[0])


def from_map(scenario: SpatialScenario, x: float, y: float) -> tuple[float, float]:
    east, north = shapes.from_map(scenario, np.array([x]), np.array([y]))
    return float(east[0]), float(north[0])


def every_patch(scenario: SpatialScenario, plan: Plan) -> Landscape:
    """The scenario's patches, and then those that the plan adds. For distances, see `routes`."""
    landscape, made = scenario.landscape, list[Any]()
    for change in (change for change in plan.changes if change.action in ADDING):
        area, outline, where = change.amount, None, f"{change.path}.x"
        if isinstance(change, Drawn):
            where = f"{change.path}.shape"
            outline = new_ground(change.geometry, np.array(made), where)
            (x, y), area = outline.centroid.coords[0], area_of(landscape, outline)
            made.append(outline)
        else:
            x, y = to_map(scenario, *change.position)
        if not math.isfinite(x + y):
            raise InputError(where, "This is off the map. Use the patch file's coordinates.")
        landscape = placed(landscape, change.patches[0], x, y, area, f"{change.path}.id", outline)
        check_reachable(landscape, np.array([len(landscape) - 1]), where)
    return landscape


class _Land:
    """What a plan's shapes have done so far, to the patches' outlines and the land between them."""

    def __init__(self, scenario: SpatialScenario, whole: Landscape) -> None:
        self.scenario, self.whole, self.outlines = scenario, whole, whole.outlines
        self.left: Shapes | None = None
        self.works: list[Drawn] = []
        # By the year from which each holds.
        self.routes: dict[int, Callable[[], Work[Landscape]]] = {}
        self.at_first = self._route()
        if whole.between != CENTRES and len(whole) > len(scenario.landscape):
            self.routes[0] = self.at_first

    def _route(self) -> Callable[[], Work[Landscape]]:
        return partial(rerouted, self.scenario, self.whole, self.outlines, list(self.works))

    @property
    def every_route(self) -> dict[int, Callable[[], Work[Landscape]]]:
        return {0: self.at_first} | self.routes

    def change(self, change: Drawn, present: Flags) -> Floats:
        """Carry one out, and give the share of each patch's area that it leaves."""
        shares = np.ones(len(self.whole))
        if change.action != "footprint":
            self.works.append(change)
            self.routes[change.year] = self._route()
            return shares
        if self.left is None:
            self.left = grounds(self.whole)
        self.left[present], shares[present] = cleared(self.left[present], change.geometry)
        if self.whole.between != CENTRES and self.outlines is not None:
            # Distances are measured from the edges, and those have moved.
            trimmed = (shares > 0) & (shares < 1) & [own is not None for own in self.outlines]
            if trimmed.any():
                self.outlines = np.where(trimmed, self.left, self.outlines)
                self.routes[change.year] = self._route()
        return shares


def _turning_years(changes: list[Change], steps: int) -> list[int]:
    """The years in which some lasting change begins or ends, with year 0."""
    times = [(time, change.lasts or 0) for change in changes for time in change.times(steps)]
    years = {0, *(time + lasts for time, lasts in times), *(time for time, _ in times)}
    return sorted(year for year in years if year <= steps)


def drivers_under(scenario: SpatialScenario, plan: Plan) -> Drivers:
    """The scenario's own terms, one for each kind of change that the plan makes, and its events."""
    landscape, model = every_patch(scenario, plan), scenario.drivers.model
    steps = scenario.run.steps
    size, rows = len(landscape), [_rows(landscape, plan, change) for change in plan.changes]
    lasting = [(c, own) for c, own in zip(plan.changes, rows, strict=True) if c.action in LASTING]
    # The patches that have been made and not built over, and the share that is left of each.
    built, left = np.arange(size) < len(scenario.landscape), np.ones(size)
    stages: dict[str, dict[int, Floats]] = {"remove": {}, "resize": {}, "improve": {}}
    managed: dict[str, dict[int, Floats]] = {c.parameter: {} for c, _ in lasting if c.parameter}
    land = _Land(scenario, landscape)
    for year in _turning_years([change for change, _ in lasting], steps):
        factors = {action: np.ones(size) for action in stages}
        values = {column: np.full(size, np.nan) for column in managed}
        holding = [(change, own) for change, own in lasting if change.holds(year, steps)]
        # A patch is made first, and what was lost in an earlier year is gone before all else.
        holding.sort(key=lambda pair: (pair[0].action not in ADDING, not _is_gone(pair[0], year)))
        for change, own in holding:
            present, new = built & (factors["remove"] > 0), change.year == year
            if change.action in ADDING:
                built[own] |= new
            elif change.action == "remove":
                factors["remove"][own] = 0
            elif isinstance(change, Drawn):
                if new:
                    shares = land.change(change, present)
                    built &= shares > 0
                    left[built] *= shares[built]
            elif new and not change.everywhere and not (present & landscape.habitat)[own].all():
                raise _absent(plan, change, landscape, present)
            elif change.action == "change":
                values[change.parameter][own] = change.amount
            else:
                factors[change.action][own] *= change.amount
        factors["remove"] *= built
        factors["resize"] *= left
        if holding and not (plan.may_leave_nothing or factors["remove"][landscape.habitat].any()):
            raise InputError(
                max(reversed(holding), key=lambda pair: pair[0].year)[0].path,
                f'"{plan.name}" removes every patch, which leaves nothing to forecast. Keep at '
                "least one.",
            )
        for action, factor in factors.items():
            stages[action][year] = logarithm(factor)
        for column, value in values.items():
            managed[column][year] = value

    weights = {"remove": {HABITAT: ONE}, "resize": area_weights(model), "improve": {HAZARD: ONE}}
    terms = [Term(action, Planned(stages[action]), weights[action]) for action in stages]
    terms += _managed_terms(Drivers(model, landscape), managed)
    events = _interventions(plan, rows, landscape, Planned(stages["remove"]), steps)
    for change in plan.changes:
        if change.action == "drift":
            # Capacity belongs to the landscape, so of the drifts only that of area counts in it.
            of_area = change.parameter == "area"
            parts = area_weights(model) if of_area else {DRIVER_OF[change.parameter]: ONE}
            yearly = {driver: part * math.log1p(change.amount) for driver, part in parts.items()}
            terms.append(Term("drift", Elapsed(change.year, 0, math.inf), yearly, of_area))
    if land.routes:
        return Rerouted(model, landscape, tuple(terms), events, routes=land.every_route)
    return Drivers(model, landscape, tuple(terms), events)


def _is_gone(change: Change, year: int) -> bool:
    return change.action == "remove" and change.year < year


def _absent(plan: Plan, change: Change, landscape: Landscape, present: Flags) -> InputError:
    name = next(n for n in change.patches if not (present & landscape.habitat)[landscape.rows[n]])
    problem = f'Patch "{name}" does not exist in year {change.year} of "{plan.name}".'
    return InputError(change.path, problem)


def _managed_terms(own: Drivers, managed: dict[str, dict[int, Floats]]) -> Iterator[Term]:
    """A term for each covariate that has an effect, and that the plan gives new values by year."""
    named = {each.name: each for each in covariates(own.landscape) if each.column in managed}
    for term in list(covariate_terms(own.model, own.landscape)) if named else ():
        if covariate := named.get(term.name):
            stages = {y: covariate.numbers(new) for y, new in managed[covariate.column].items()}
            yield Term(f"managed {term.name}", Managed(term.z, Planned(stages)), term.weights)


def _interventions(
    plan: Plan, rows: list[Integers], landscape: Landscape, removals: Planned, steps: int
) -> dict[int, list[Intervention]]:
    found: dict[int, list[Intervention]] = {}
    for change, own in zip(plan.changes, rows, strict=True):
        if change.action in EVENTS:
            if not ((present := removals.average(change.year) == 0) & landscape.habitat)[own].all():
                raise _absent(plan, change, landscape, present)
            occupies, cost = change.action == "reintroduce", change.cost * bool(change.when)
            event = Intervention(own, occupies, change.chance, change.when, cost)
            for year in change.times(steps):
                found.setdefault(year, []).append(event)
    return found


def habitat_change(scenario: AnyScenario, plan: Plan) -> tuple[int, float | None]:
    """The patches and the area that a plan has added by the last year. A loss is negative.

    The area is in the model's unit, or None where the patches have no areas.
    """
    if isinstance(scenario, IdenticalScenario):
        planned = planned_scenario(scenario, plan)
        return (planned.model.suitable or 0) - (scenario.model.suitable or 0), None
    drivers, last, landscape = drivers_under(scenario, plan), scenario.run.steps, scenario.landscape
    logs = sum(
        term.z.average(last) for term in drivers.planned if term.name in ("remove", "resize")
    )
    for change in plan.changes:
        if change.action == "drift" and change.parameter == "area":
            logs += (last - change.year) * math.log1p(change.amount)
    areas = drivers.landscape.area * np.exp(np.minimum(logs, 300))
    gained = None if landscape.sizeless else float(areas.sum() - landscape.area.sum())
    return int((areas > 0).sum() - landscape.habitat.sum()), gained


def _rows(landscape: Landscape, plan: Plan, change: Change) -> Integers:
    if change.everywhere:
        return np.arange(len(landscape))
    try:
        return landscape.find(change.patches, change.path)
    except InputError as error:
        raise InputError(error.field, f'"{plan.name}" needs mending. {error.problem}') from None


def planned_scenario(scenario: IdenticalScenario, plan: Plan) -> IdenticalScenario:
    settings: dict[str, Any] = {}
    for change in sorted(plan.changes, key=lambda change: change.year):
        now = settings.get(change.parameter, get(scenario.settings, change.parameter, 0.0))
        settings[change.parameter] = _yearly(scenario, change, now)
    most = settings.get("model.suitable", settings.get("model.patches"))
    if most is not None and "start.occupied" not in settings and scenario.model.suitable:
        # Lost patches take their share of the occupied ones with them.
        settings["start.occupied"] = round(scenario.start * min(most / scenario.model.suitable, 1))
    try:
        return cast(IdenticalScenario, scenario.changed(settings))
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
    return simulate_identical(planned_scenario(scenario, plan))
