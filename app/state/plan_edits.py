"""Plans as the window edits them: every change spelt out, and each with its own fields."""

from dataclasses import replace

import numpy as np

from metapop.data.project.project_file import Project
from metapop.errors import InputError, some
from metapop.models.scenario import AnyScenario, SpatialScenario
from metapop.models.settings import Settings, changed, get, paths_named
from metapop.models.term_parameters import COVARIATES, PROCESSES, covariates
from metapop.plan import actions, plans
from metapop.plan.comparison import usable_plans
from metapop.plan.futures import read_futures
from metapop.plan.offers import for_all_sites, read_budget
from metapop.plan.revalidate import naming, tables
from metapop.plan.schedule import check_plan, from_map
from metapop.plan.shapes import read_shape
from metapop.report.format import Timeline, capital
from metapop.report.text.plan_text import change_words

# In metres to each side: about a main road with its verges.
DEFAULT_BUFFER = 15


def expand_shorthands(settings: Settings) -> Settings:
    """Rewrite a file's shorthands, `remove` and `reintroduce`, as ordinary changes."""
    full = []
    for plan in tables(settings.get("plans")):
        short = [{"action": key, "patches": plan[key]} for key in plans.SHORTHANDS if key in plan]
        dated = {"year": plan["year"]} if "year" in plan else {}
        rest = {key: value for key, value in plan.items() if key not in (*plans.SHORTHANDS, "year")}
        full.append(
            rest | {"changes": [dated | change for change in short + tables(plan.get("changes"))]}
        )
    return changed(settings, {"plans": full or None})


def default_change(
    scenario: AnyScenario, action: str, selected: list[str], at: tuple[float, float] | None = None
) -> Settings:
    """The first settings of a new change. `at` is where a new patch goes, in the model's units."""
    known = (actions.actions(scenario) | actions.PROTECT)[action]
    change: Settings = {"action": action} | (
        {known.amount.name: known.amount.default} if known.amount else {}
    )
    if action == "change":
        change |= with_covariate(scenario, _likeliest_covariate(scenario))
    if "patches" in known.keys:
        return change | {"patches": selected}
    if "shape" in known.keys:
        return change
    if not isinstance(scenario, SpatialScenario):
        parameter = next(
            path
            for path in actions.changeable(scenario, action)
            if "extinction" in path or "colonisation" in path
        )
        return change | with_parameter(scenario, action, parameter)
    if action == "drift":
        return change | {"parameter": "area"}
    landscape = scenario.landscape
    x, y = from_map(scenario, *(at or (float(landscape.x.mean()), float(landscape.y.mean()))))
    typical = float(sorted(landscape.area)[len(landscape) // 2])
    return change | {
        "x": float(f"{x:.8g}"),
        "y": float(f"{y:.8g}"),
        "area": float(f"{typical:.3g}"),
    }


def _likeliest_covariate(scenario: AnyScenario) -> str:
    """The first that has an effect, or else the first of all."""
    known, effects = actions.manageable(scenario), get(scenario.settings, COVARIATES, {})
    named = {name.partition("=")[0] for p in PROCESSES for name in effects.get(p, ())}
    return next((column for column in known if column in named), next(iter(known)))


def with_covariate(scenario: AnyScenario, column: str) -> Settings:
    """A covariate that is to be managed starts from its first kind, or its median."""
    own = next(each for each in covariates(scenario.data.landscape) if each.column == column)
    assert scenario.data.landscape is not None
    usual = float(f"{np.nanmedian(own.values(scenario.data.landscape)):.3g}")
    return {"covariate": column, "value": own.kinds[0] if own.kinds else usual}


def drawn_change(scenario: SpatialScenario, action: str, shape: str) -> Settings:
    """The first settings of a change with a shape.

    `shape` is WKT. A line covers no ground, so it starts with a buffer where it needs one.
    """
    change = default_change(scenario, action, []) | {"shape": shape}
    thin = action in ("footprint", "habitat") and not read_shape(scenario, shape, "").area
    return change | ({"buffer": DEFAULT_BUFFER} if thin else {})


def with_parameter(scenario: AnyScenario, action: str, parameter: str) -> Settings:
    """A parameter that is to be set starts from the value that it has."""
    if action != "set":
        return {"parameter": parameter}
    default = actions.changeable(scenario, action)[parameter].parameter.default
    now = get(scenario.settings, parameter, default)
    return {"parameter": parameter, "value": now[-1] if isinstance(now, list) else now}


def parameter_path(scenario: AnyScenario, change: Settings) -> str:
    """A file may name a parameter by the end of its path."""
    name = str(change.get("parameter"))
    known = (
        ()
        if isinstance(scenario, SpatialScenario)
        else actions.changeable(scenario, str(change.get("action")))
    )
    return next(iter(paths_named(name, known)), name)


def describe_change(scenario: AnyScenario, change: Settings, path: str, budget: bool) -> str:
    try:
        if budget and isinstance(scenario, SpatialScenario):
            read = for_all_sites(scenario, change, path)
        else:
            read = plans.read_change(scenario, change, path)
    except InputError:
        action = actions.actions(scenario, budget).get(str(change.get("action")))
        return f"{action.label} (to mend)" if action else "A change for another kind of model"
    words = change_words(read, Timeline.of(scenario))
    return f"For each patch on its own: {words}" if "each" in change else capital(words)


def find_error(scenario: AnyScenario, section: str, place: int) -> InputError | None:
    """What is wrong with the budget, the futures or one plan, by its path once it is spelt out."""
    scenario = replace(scenario, settings=expand_shorthands(scenario.settings))
    try:
        if section == "futures":
            read_futures(scenario, 0)
        elif section == "plans" and place not in plans.set_aside(scenario):
            check_plan(scenario, plans.read_plan(scenario, place))
            usable_plans(scenario)
        elif section == "budget" and isinstance(scenario, SpatialScenario):
            read_budget(scenario)
    except InputError as error:
        return error
    return None


def drawn_shapes(settings: Settings) -> dict[str, str]:
    """Each shape that a plan or a candidate has, with whose it is."""
    owners = {
        f"“{plans.plan_name(plan, place)}”": tables(plan.get("changes"))
        for place, plan in enumerate(tables(settings.get("plans")), 1)
    }
    owners["the candidates"] = tables(get(settings, "budget.candidates"))
    found: dict[str, str] = {}
    for owner, changes in owners.items():
        for place, change in enumerate(changes, 1):
            if "shape" in change:
                found.setdefault(str(change["shape"]), f"{owner}, change {place}")
    return found


def removed_patches_message(before: Project, after: Project) -> str:
    """What an edit has done to the plans by taking patches away. Usually nothing."""
    old, new = before.data.landscape, after.data.landscape
    if old is None or new is None or old.ids == new.ids:
        return ""
    gone = old.rows.keys() - new.rows.keys()
    still = naming(after.settings, gone)
    sentences = []
    for owner, names in naming(before.settings, gone).items():
        one = len(names) == 1
        patches = f"{'Patch' if one else 'Patches'} {some(names)}"
        if owner in still:
            sentences.append(f"{patches} {'is' if one else 'are'} gone, so {owner} needs mending.")
        else:
            sentences.append(f"{patches} {'has' if one else 'have'} been taken out of {owner} too.")
    return " ".join(sentences)
