"""The kinds of change that a plan can make, with their keys and their parameters."""

import math
from dataclasses import dataclass

from ..models.fields import Number
from ..models.identical_forms import COLONISATION_FORMS
from ..models.layout import all_fields
from ..models.parameters import Parameter
from ..models.scenario import AnyScenario, SpatialScenario
from ..models.term_parameters import covariates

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
CHANCE = Parameter(
    "chance", "Chance of success", "For each patch, and each time, on its own.", 1.0, high=1,
    optional=True,
)  # fmt: skip
EVERY = Parameter("every", "Repeat every", "Years between repeats.", 1, low=1, high=1e5, whole=True)
LASTS = Parameter("lasts", "Lasts", "Years until it ends.", 1, low=1, high=1e5, whole=True)
LIMIT = Parameter("below", "Limit", "Occupied patches at that census.", 3, high=1e9, whole=True)
VALUE = Parameter("value", "New value", "In the covariate's own unit.", 0.0, low=-1e12, high=1e12)
# The keys of a change that may end, and those of a release or a cull.
LASTING_KEYS = ("every", "until", "lasts")
EVENT_KEYS = ("chance", "every", "until", "when")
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
    "remove": Action("Lose patches", ("patches", *LASTING_KEYS)),
    "resize": Action(
        "Enlarge or shrink patches", ("patches", "factor", *LASTING_KEYS), AREA_FACTOR
    ),
    "improve": Action("Improve patches", ("patches", "factor", *LASTING_KEYS), RELIEF),
    "change": Action("Manage a covariate", ("patches", "covariate", "value", *LASTING_KEYS)),
    "reintroduce": Action("Reintroduce the species", ("patches", *EVENT_KEYS)),
    "cull": Action("Cull the species", ("patches", *EVENT_KEYS)),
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
# Those that make a patch, and those that only do harm, which no budget for a species would buy.
ADDING, HARMFUL = ("add", "habitat"), ("remove", "footprint", "barrier", "cull")
# Those that act on the census itself.
EVENTS = ("reintroduce", "cull")
# Only a budget has this: the patches are lost unless it is chosen.
PROTECT = {"protect": Action("Protect patches from loss", ("patches",))}


def actions(scenario: AnyScenario, budget: bool = False) -> dict[str, Action]:
    if not isinstance(scenario, SpatialScenario):
        return IDENTICAL_ACTIONS
    known = {name: a for name, a in SPATIAL_ACTIONS.items() if not lack(scenario, name)}
    if budget and scenario.aim > 0:
        return PROTECT | {name: action for name, action in known.items() if name not in HARMFUL}
    return PROTECT | known if budget else known


def lack(scenario: AnyScenario, action: object) -> str:
    """What a real landscape lacks for an action, as a sentence. Usually nothing."""
    if not isinstance(scenario, SpatialScenario) or str(action) not in SPATIAL_ACTIONS:
        return ""
    if "shape" in SPATIAL_ACTIONS[str(action)].keys and not scenario.landscape.mapped:
        return "A shape needs patches that have positions."
    if action == "change" and not manageable(scenario):
        return "The patches have no covariates to change. Import some with them."
    if action == "corridor" and scenario.landscape.terrain is None:
        return "A corridor needs least-cost distances, since it cannot shorten a straight line."
    return ""


def manageable(scenario: AnyScenario) -> dict[str, tuple[str, ...]]:
    """The covariates' columns, each with its kinds if it is a category."""
    return {each.column: each.kinds for each in covariates(scenario.data.landscape)}


def changeable(scenario: AnyScenario, action: str) -> dict[str, Number]:
    """The settings of identical patches that an action can change."""
    fields = [f for f in all_fields(scenario.settings, scenario.data) if isinstance(f, Number)]
    return {
        f.path: f for f in fields if f.yearly or (action == "set" and not f.path.startswith("run."))
    }
