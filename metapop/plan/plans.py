"""Plans and their changes, as a scenario's [[plans]] give them."""

import math
from dataclasses import dataclass, field
from typing import Any

from ..errors import InputError, suggestion
from ..models.clock import FIRST_CALENDAR_YEAR
from ..models.fields import Number
from ..models.identical_forms import COLONISATION_FORMS
from ..models.layout import all_fields
from ..models.parameters import Parameter
from ..models.scenario import AnyScenario, SpatialScenario
from ..models.settings import Settings, get, listed, one_of, paths_named, table, text
from .shape_effects import drawn_parts
from .shapes import read_shape

NOTHING = "Do nothing"
# Actions that a plan may give as keys of its own, as in `remove = ["17"]`.
SHORTHANDS = ("remove", "reintroduce")
YEAR = Parameter(
    "year", "Year", "Years from the start. 0 is at once.", 0, high=1e5, whole=True, optional=True
)
COST = Parameter("cost", "Cost", "In any one currency.", 0.0, optional=True, money=True)
AREA_FACTOR = Parameter(
    "factor", "Area factor", "2 doubles the area, and 0.5 halves it.", 2.0, low=1e-6, high=1e6
)
RELIEF = Parameter(
    "factor", "Extinction factor", "0.5 halves the extinction hazard.", 0.5, high=1e6
)
RATE = Parameter(
    "rate",
    "Yearly change",
    "−0.02 is a fall of 2% each year.",
    -0.02,
    low=-1,
    high=1,
    above_low=True,
)
AREA = Parameter("area", "Area", "In the model's unit.", 1.0, low=1e-12, high=1e12)
POSITION = Parameter("x", "Position", "In the patch file's own coordinates.", 0.0, low=-math.inf)
BUFFER = Parameter(
    "buffer", "Buffer", "How far the change reaches to each side of the shape.", 0.0, unit="m",
    high=1e6, optional=True,
)  # fmt: skip
CROSSING = Parameter(
    "crossing", "Crossing counts as", "Crossing it is as hard as travelling this much further. "
    "Without a value, nothing crosses.", 1000.0, unit="m", high=1e9, above_low=True, optional=True,
)  # fmt: skip
RESISTANCE = Parameter(
    "resistance", "Resistance", "That of the corridor's land. 1 is ordinary distance.", 1.0,
    low=1e-6, high=1e9,
)  # fmt: skip
DRIFTING = {
    "colonisation": "Colonisation",
    "extinction": "Extinction",
    "area": "Every patch's area",
}
# The last word of every setting that a plan can change in some model.
CHANGEABLE_SOMEWHERE = {"patches", "suitable", "threshold", "occupied", *DRIFTING} | {
    parameter.name
    for forms in COLONISATION_FORMS.values()
    for form in forms.values()
    for parameter in form.parameters
}


@dataclass(frozen=True)
class Action:
    label: str
    # The keys that it takes, besides year and cost.
    keys: tuple[str, ...]
    # The one number that says how much, if any.
    amount: Parameter | None = None


SPATIAL_ACTIONS = {
    "remove": Action("Lose patches", ("patches",)),
    "resize": Action("Enlarge or shrink patches", ("patches", "factor"), AREA_FACTOR),
    "improve": Action("Improve patches", ("patches", "factor"), RELIEF),
    "reintroduce": Action("Reintroduce the species", ("patches",)),
    "add": Action("Add a patch", ("id", "x", "y", "area"), AREA),
    "drift": Action("Drift over the years", ("parameter", "rate"), RATE),
    "footprint": Action("Build over an area", ("shape", "buffer")),
    "habitat": Action("Create habitat", ("id", "shape", "buffer")),
    "barrier": Action("Add a barrier", ("shape", "crossing")),
    "corridor": Action("Add a corridor", ("shape", "buffer", "resistance"), RESISTANCE),
}
IDENTICAL_ACTIONS = {
    "set": Action("Set a parameter", ("parameter", "value")),
    "drift": SPATIAL_ACTIONS["drift"],
}
# Those that make a patch, and those that only do harm, which no budget would buy.
ADDING, HARMFUL = ("add", "habitat"), ("remove", "footprint", "barrier")
# Only a budget has this: the patches are lost unless it is chosen.
PROTECT = {"protect": Action("Protect patches from loss", ("patches",))}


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

    @property
    def cost(self) -> float:
        return self.overhead + sum(change.cost for change in self.changes)

    @property
    def is_future(self) -> bool:
        """Whether it only drifts and costs nothing, like a climate: it is not chosen, but met."""
        return {change.action for change in self.changes} == {"drift"} and not self.cost


def actions(scenario: AnyScenario, budget: bool = False) -> dict[str, Action]:
    if not isinstance(scenario, SpatialScenario):
        return IDENTICAL_ACTIONS
    known = {name: a for name, a in SPATIAL_ACTIONS.items() if not lack(scenario, name)}
    if budget:
        return PROTECT | {name: action for name, action in known.items() if name not in HARMFUL}
    return known


def lack(scenario: AnyScenario, action: object) -> str:
    """What a real landscape lacks for an action, as a sentence. Usually nothing."""
    if not isinstance(scenario, SpatialScenario) or str(action) not in SPATIAL_ACTIONS:
        return ""
    if "shape" in SPATIAL_ACTIONS[str(action)].keys and not scenario.landscape.mapped:
        return "A shape needs patches that have positions."
    if action == "corridor" and scenario.landscape.terrain is None:
        return "A corridor needs least-cost distances, since it cannot shorten a straight line."
    return ""


def changeable(scenario: AnyScenario, action: str) -> dict[str, Number]:
    """The settings of identical patches that an action can change."""
    fields = [f for f in all_fields(scenario.settings, scenario.data) if isinstance(f, Number)]
    return {
        f.path: f for f in fields if f.yearly or (action == "set" and not f.path.startswith("run."))
    }


def _number(parameter: Parameter, given: dict[str, Any], path: str, key: str = "") -> float:
    value = Number(f"{path}.{key or parameter.name}", parameter).read(
        given.get(key or parameter.name)
    )
    assert isinstance(value, int | float)
    return value


def _year(scenario: AnyScenario, given: dict[str, Any], path: str) -> int:
    year, steps = int(_number(YEAR, given, path)), scenario.run.steps
    first, calendar = getattr(scenario, "first_year", None), ""
    if first is not None and (clock := scenario.data.clock).when(first) > FIRST_CALENDAR_YEAR:
        begins, ends = (math.floor(clock.when(first + step)) for step in (0, steps))
        calendar = f", or a calendar year from {begins} to {ends}"
        if year >= begins:
            # The first census in that year or after it.
            later = (step for step in range(steps + 1) if clock.when(first + step) >= year)
            year = next(later, steps + 1)
    if year > steps:
        raise InputError(
            f"{path}.year", f"This is outside the forecast. Use 0 to {steps}{calendar}."
        )
    return year


def _ids(value: Any, path: str) -> tuple[str, ...]:
    if not (names := listed(value, path)):
        raise InputError(path, "No patch is named. Select some on the map, or list their ids.")
    return tuple(dict.fromkeys(text(name, path) for name in names))


def read_change(scenario: AnyScenario, given: Any, path: str, budget: bool = False) -> Change:
    known = actions(scenario, budget)
    named = given.get("action") if isinstance(given, dict) else None
    if reason := lack(scenario, named):
        raise InputError(f"{path}.action", reason)
    kind = one_of(named, f"{path}.action", known)
    action = known[kind]
    table(given, path, ("action", "name", "year", "cost", *action.keys))
    found: dict[str, Any] = {"name": text(given.get("name"), f"{path}.name")}
    if action.amount:
        found["amount"] = _number(action.amount, given, path)
    if kind in ADDING:
        found["patches"] = (text(given.get("id"), f"{path}.id", f"new {path.rpartition('.')[2]}"),)
    if "patches" in action.keys:
        found["patches"] = _ids(given.get("patches"), f"{path}.patches")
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
    return record(path, kind, _year(scenario, given, path), _number(COST, given, path), **found)


def plan_name(given: Settings, place: int) -> str:
    return str(given.get("name", "")).strip() or f"Plan {place}"


def _for_another_model(scenario: AnyScenario, change: Any) -> bool:
    """Whether this model has no place for a change that another has. A slip is not such."""
    action = change.get("action") if isinstance(change, dict) else None
    if not isinstance(action, str) or action not in SPATIAL_ACTIONS | IDENTICAL_ACTIONS:
        return False
    if action not in actions(scenario):
        return True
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
    year = _year(scenario, given, path)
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


def read_plans(scenario: AnyScenario) -> list[Plan]:
    """Doing nothing comes first. Those that are `set_aside` are left out."""
    plans, aside = [Plan(NOTHING)], set_aside(scenario)
    for place in range(1, len(listed(scenario.settings.get("plans"), "plans")) + 1):
        if place in aside:
            continue
        plan = read_plan(scenario, place)
        if plan.name in (other.name for other in plans):
            raise InputError(
                f"plans.{place}.name",
                f'There is already a plan "{plan.name}". Choose another name.',
            )
        plans.append(plan)
    return plans
