"""Plans and their changes, as a scenario's [[plans]] give them."""

import math
from dataclasses import dataclass, field
from itertools import count
from typing import Any

from ..errors import InputError, suggestion
from ..models.clock import FIRST_CALENDAR_YEAR
from ..models.fields import Number
from ..models.interventions import Rule
from ..models.parameters import Parameter
from ..models.scenario import AnyScenario, SpatialScenario
from ..models.settings import Settings, get, listed, one_of, paths_named, table, text
from .actions import (
    ADDING,
    BUFFER,
    CHANCE,
    CHANGEABLE_SOMEWHERE,
    COST,
    CROSSING,
    DRIFTING,
    EVENT_KEYS,
    EVERY,
    HARMFUL,
    IDENTICAL_ACTIONS,
    LASTS,
    LIMIT,
    POSITION,
    SPATIAL_ACTIONS,
    VALUE,
    YEAR,
    actions,
    changeable,
    lack,
    manageable,
)
from .shape_effects import drawn_parts
from .shapes import read_shape

NOTHING = "Do nothing"
# Actions that a plan may give as keys of its own, as in `remove = ["17"]`.
SHORTHANDS = ("remove", "reintroduce")


@dataclass(frozen=True)
class Change:
    # Where it stands in the settings, for naming it in errors.
    path: str
    action: str
    year: int = 0
    cost: float = 0.0
    patches: tuple[str, ...] = ()
    amount: float = 0.0
    parameter: str = ""
    position: tuple[float, float] = (0.0, 0.0)
    name: str = ""
    # A release's or a cull's chance of success, and the condition on which it is made.
    chance: float = 1.0
    when: Rule | None = None
    # It is repeated at this interval up to and including `until`, and ends after `lasts`.
    every: int | None = None
    until: int | None = None
    lasts: int | None = None
    # The name of the kind, where a change gives a category that value.
    kind: str = ""
    # Whether it is made in whatever patches there are, as a future's change is.
    everywhere: bool = False

    def times(self, steps: int) -> range:
        """The years in which it is made, in a forecast of so many steps."""
        last = steps if self.until is None else min(self.until, steps)
        return range(self.year, (last if self.every else self.year) + 1, self.every or 1)

    def holds(self, year: int, steps: int) -> bool:
        """Whether it is in force for the step that follows this year's census."""
        return any(time <= year < time + (self.lasts or math.inf) for time in self.times(steps))

    def most_cost(self, steps: int) -> float:
        """Its cost if it is made every time."""
        return self.cost * len(self.times(steps))


@dataclass(frozen=True)
class Drawn(Change):
    """A change with a shape.

    Its `amount` is a new habitat's area, a corridor's resistance, or the metres that a barrier
    adds. A footprint's `patches` are those of the scenario that it touches, and its `amount` is
    their loss of area.
    """

    # As WKT on the model's map, with its buffer.
    shape: str = ""
    # Those of a footprint's patches that it covers whole.
    lost: tuple[str, ...] = ()
    # The model's unit of area, as it is written.
    unit: str = ""

    @property
    def geometry(self) -> Any:
        import shapely

        return shapely.from_wkt(self.shape)


@dataclass(frozen=True)
class Plan:
    name: str
    changes: tuple[Change, ...] = field(default_factory=tuple)
    # Beyond the costs of its changes.
    overhead: float = 0.0
    # Losing every patch is a slip in a plan, but a budget may well have them all under threat.
    may_leave_nothing: bool = False

    def fixed_cost(self, steps: int) -> float:
        """Its cost in a forecast of so many steps, apart from the changes that follow a rule."""
        return self.overhead + sum(c.most_cost(steps) for c in self.changes if c.when is None)

    @property
    def is_future(self) -> bool:
        """Whether it only drifts and costs nothing, like a climate: it is not chosen, but met."""
        return {c.action for c in self.changes} == {"drift"} and not self.fixed_cost(0)


def _number(parameter: Parameter, given: dict[str, Any], path: str, key: str = "") -> float:
    value = Number(f"{path}.{key or parameter.name}", parameter).read(
        given.get(key or parameter.name)
    )
    assert isinstance(value, int | float)
    return value


def read_year(scenario: AnyScenario, given: dict[str, Any], path: str, key: str = "year") -> int:
    """A number of steps, or a calendar year. Only "year" itself must lie within the forecast."""
    year, steps = int(_number(YEAR, given, path, key)), scenario.run.steps
    first, calendar = getattr(scenario, "first_year", None), ""
    if first is not None and (clock := scenario.data.clock).when(first) > FIRST_CALENDAR_YEAR:
        begins, ends = (math.floor(clock.when(first + step)) for step in (0, steps))
        calendar = f", or a calendar year from {begins} to {ends}"
        if year >= begins:
            # The first census in that year or after it.
            year = next(step for step in count() if clock.when(first + step) >= year)
        elif year >= FIRST_CALENDAR_YEAR and key != "year":
            year = math.floor((year - begins) / clock.step)
    if year > steps and key == "year":
        raise InputError(
            f"{path}.year", f"This is outside the forecast. Use 0 to {steps}{calendar}."
        )
    return year


def _ids(value: Any, path: str) -> tuple[str, ...]:
    if not (names := listed(value, path)):
        raise InputError(path, "No patch is named. Select some on the map, or list their ids.")
    return tuple(dict.fromkeys(text(name, path) for name in names))


def _repeats(scenario: AnyScenario, given: Settings, path: str) -> dict[str, int]:
    found = {p.name: int(_number(p, given, path)) for p in (EVERY, LASTS) if p.name in given}
    if "until" in given:
        found["until"] = read_year(scenario, given, path, "until")
        if "every" not in given:
            raise InputError(f"{path}.until", "This ends the repeats, so say how often they come.")
        if found["until"] < read_year(scenario, given, path):
            raise InputError(f"{path}.until", "This is before the first time. Use a later year.")
    return found


def _rule(scenario: AnyScenario, given: Settings, path: str) -> Rule | None:
    assert isinstance(scenario, SpatialScenario)
    if not (when := table(given.get("when"), path := f"{path}.when", ("below", "above", "group"))):
        return None
    below, above = (
        int(_number(LIMIT, when, path, key)) if key in when else None for key in ("below", "above")
    )
    if below is None and above is None:
        raise InputError(f"{path}.below", "Give the number that it must be below, or above.")
    if below is not None and below <= (-1 if above is None else above) + 1:
        raise InputError(f"{path}.below", "No number of patches could meet this. Raise it.")
    if "group" in when and not scenario.groups:
        raise InputError(f"{path}.group", "There are no groups. Make one on the Data page.")
    group = one_of(when["group"], f"{path}.group", scenario.groups) if "group" in when else ""
    return Rule(below, above, group)


def _new_value(scenario: AnyScenario, given: Settings, path: str) -> dict[str, Any]:
    """A covariate and its new value. That of a category is the place of the kind that is named."""
    known = manageable(scenario)
    column = one_of(given.get("covariate"), f"{path}.covariate", known)
    if not (kinds := known[column]):
        return {"parameter": column, "amount": _number(VALUE, given, path)}
    kind = one_of(given.get("value"), f"{path}.value", kinds)
    return {"parameter": column, "amount": float(kinds.index(kind)), "kind": kind}


def read_change(scenario: AnyScenario, given: Any, path: str, budget: bool = False) -> Change:
    known = actions(scenario, budget)
    named = given.get("action") if isinstance(given, dict) else None
    if reason := lack(scenario, named):
        raise InputError(f"{path}.action", reason)
    if named in HARMFUL and named not in known and budget:
        raise InputError(f"{path}.action", "This only does harm, unless the aim is to have fewer.")
    kind = one_of(named, f"{path}.action", known)
    action = known[kind]
    if not isinstance(scenario, SpatialScenario) and (keys := given.keys() & set(EVENT_KEYS)):
        problem = "Rules, chances and repeats need a model of a real landscape. Remove this."
        raise InputError(f"{path}.{min(keys)}", problem)
    table(given, path, ("action", "name", "year", "cost", *action.keys))
    found: dict[str, Any] = {"name": text(given.get("name"), f"{path}.name")}
    if action.amount:
        found["amount"] = _number(action.amount, given, path)
    if kind in ADDING:
        found["patches"] = (text(given.get("id"), f"{path}.id", f"new {path.rpartition('.')[2]}"),)
    if "patches" in action.keys:
        found["patches"] = _ids(given.get("patches"), f"{path}.patches")
        found |= _repeats(scenario, given, path)
        if "when" in action.keys:
            found |= {"chance": _number(CHANCE, given, path), "when": _rule(scenario, given, path)}
        if kind == "change":
            found |= _new_value(scenario, given, path)
    elif "shape" in action.keys:
        assert isinstance(scenario, SpatialScenario)
        shape = read_shape(scenario, given.get("shape"), f"{path}.shape")
        buffer = _number(BUFFER, given, path)
        found |= drawn_parts(scenario.landscape, kind, shape, buffer, path)
        if kind == "barrier":
            found["amount"] = _number(CROSSING, given, path) if "crossing" in given else math.inf
    elif kind == "add":
        found["position"] = tuple(_number(POSITION, given, path, axis) for axis in "xy")
    elif isinstance(scenario, SpatialScenario):
        found["parameter"] = one_of(given.get("parameter"), f"{path}.parameter", DRIFTING)
    else:
        fields, name = changeable(scenario, kind), text(given.get("parameter"), f"{path}.parameter")
        matches = paths_named(name, fields)
        if len(matches) != 1:
            raise InputError(
                f"{path}.parameter", f'"{name}" cannot be changed so. {suggestion(name, fields)}'
            )
        found["parameter"] = matches[0]
        if kind == "set":
            found["amount"] = _number(fields[matches[0]].parameter, given, path, "value")
    record = Drawn if "shape" in found else Change
    return record(path, kind, read_year(scenario, given, path), _number(COST, given, path), **found)


def plan_name(given: Settings, place: int) -> str:
    return str(given.get("name", "")).strip() or f"Plan {place}"


def _for_another_model(scenario: AnyScenario, change: Any) -> bool:
    """Whether this model has no place for a change that another has. A slip is not such."""
    action = change.get("action") if isinstance(change, dict) else None
    if not isinstance(action, str) or action not in SPATIAL_ACTIONS | IDENTICAL_ACTIONS:
        return False
    if action not in actions(scenario):
        # A landscape without covariates is still the right kind of model for a change to one.
        return action != "change" or not isinstance(scenario, SpatialScenario)
    name = str(change.get("parameter"))
    if name.rpartition(".")[2] not in CHANGEABLE_SOMEWHERE:
        return False
    if isinstance(scenario, SpatialScenario):
        return name not in DRIFTING
    return not paths_named(name, changeable(scenario, "set"))


def set_aside(scenario: AnyScenario) -> dict[int, str]:
    """The plans that were made for another kind of model: their names, by their number."""
    found = {}
    for place, given in enumerate(listed(scenario.settings.get("plans"), "plans"), 1):
        if isinstance(given, dict):
            changes = [{"action": key} for key in SHORTHANDS if key in given]
            changes += listed(given.get("changes"), f"plans.{place}.changes")
            if any(_for_another_model(scenario, change) for change in changes):
                found[place] = plan_name(given, place)
    return found


def why_aside(scenario: AnyScenario, name: str) -> str:
    """Say why a plan is `set_aside`."""
    place = next((at for at, own in set_aside(scenario).items() if own == name), 0)
    changes = listed(get(scenario.settings, f"plans.{place}.changes"), "plans")
    if reason := next(filter(None, (lack(scenario, get(c, "action")) for c in changes)), ""):
        return f"“{name}” is left out. {reason} The plan is kept."
    return (
        f"“{name}” is left out, because it was made for another kind of model. It is kept, and "
        "will be compared again under that model."
    )


def read_plan(scenario: AnyScenario, place: int) -> Plan:
    """One of the scenario's own plans, which count from 1."""
    path = f"plans.{place}"
    shorthands = SHORTHANDS if isinstance(scenario, SpatialScenario) else ()
    given = table(
        get(scenario.settings, path), path, ("name", "cost", "year", "changes", *shorthands)
    )
    year = read_year(scenario, given, path)
    changes = [
        Change(f"{path}.{key}", key, year, patches=_ids(given[key], f"{path}.{key}"))
        for key in shorthands
        if key in given
    ]
    for number, change in enumerate(listed(given.get("changes"), f"{path}.changes"), 1):
        dated = {"year": year} | change if isinstance(change, dict) else change
        changes.append(read_change(scenario, dated, f"{path}.changes.{number}"))
    text(given.get("name"), f"{path}.name")
    return Plan(plan_name(given, place), tuple(changes), _number(COST, given, path))
