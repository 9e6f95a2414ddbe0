"""Plans as the window edits them: every change spelt out, and each with its own fields."""

from dataclasses import replace

from metapop.data.project.project_file import Project
from metapop.errors import InputError, some
from metapop.models.fields import Choice, Field, Number, Text
from metapop.models.landscape import UNIT_LABELS
from metapop.models.scenario import AnyScenario, SpatialScenario
from metapop.models.settings import Settings, changed, get, paths_named
from metapop.models.step_labels import STEP, per_step, step_is_year
from metapop.plan import plans
from metapop.plan.budget import read_budget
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
    known = (plans.actions(scenario) | plans.PROTECT)[action]
    change: Settings = {"action": action} | (
        {known.amount.name: known.amount.default} if known.amount else {}
    )
    if "patches" in known.keys:
        return change | {"patches": selected}
    if "shape" in known.keys:
        return change
    if not isinstance(scenario, SpatialScenario):
        parameter = next(
            path
            for path in plans.changeable(scenario, action)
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
    default = plans.changeable(scenario, action)[parameter].parameter.default
    now = get(scenario.settings, parameter, default)
    return {"parameter": parameter, "value": now[-1] if isinstance(now, list) else now}


def change_fields(scenario: AnyScenario, change: Settings, path: str, budget: bool) -> list[Field]:
    kind = str(change.get("action"))
    if (action := plans.actions(scenario, budget).get(kind)) is None:
        return []
    fields: list[Field] = []
    if "patches" in action.keys:
        fields.append(
            Text(f"{path}.patches", "Patches", "Their ids, with semicolons between them.", "")
        )
    if kind == "add":
        fields += [
            Number(f"{path}.{axis}", replace(plans.POSITION, label=f"Position, {axis}"))
            for axis in "xy"
        ]
    if "buffer" in action.keys:
        fields.append(Number(f"{path}.buffer", plans.BUFFER))
    if "crossing" in action.keys:
        fields.append(Number(f"{path}.crossing", plans.CROSSING, blank="no way over"))
    if "parameter" in action.keys:
        known = {} if isinstance(scenario, SpatialScenario) else plans.changeable(scenario, kind)
        options = {name: field.full_label for name, field in known.items()} or plans.DRIFTING
        hint = "The parameter that the plan alters."
        fields.append(Choice(f"{path}.parameter", "What changes", hint, options, ""))
        if kind == "set" and (field := known.get(parameter_path(scenario, change))):
            fields.append(Number(f"{path}.value", replace(field.parameter, label="New value")))
    if amount := action.amount:
        if kind == "add" and isinstance(scenario, SpatialScenario):
            amount = replace(amount, unit=UNIT_LABELS[scenario.landscape.area_unit])
        label, hint = (per_step(text, scenario.data.clock) for text in (amount.label, amount.help))
        fields.append(Number(f"{path}.{amount.name}", replace(amount, label=label, help=hint)))
    start = replace(plans.YEAR, label="From year")
    if not step_is_year(scenario.data.clock):
        hint = f"{capital(STEP)}s from the start. 0 is at once."
        start = replace(start, label=f"After {STEP}s", help=hint)
    return [*fields, Number(f"{path}.year", start), Number(f"{path}.cost", plans.COST)]


def parameter_path(scenario: AnyScenario, change: Settings) -> str:
    """A file may name a parameter by the end of its path."""
    name = str(change.get("parameter"))
    known = (
        ()
        if isinstance(scenario, SpatialScenario)
        else plans.changeable(scenario, str(change.get("action")))
    )
    return next(iter(paths_named(name, known)), name)


def describe_change(scenario: AnyScenario, change: Settings, path: str, budget: bool) -> str:
    try:
        read = plans.read_change(scenario, change, path, budget)
    except InputError:
        action = plans.actions(scenario, budget).get(str(change.get("action")))
        return f"{action.label} (to mend)" if action else "A change for another kind of model"
    return capital(change_words(read, Timeline.of(scenario)))


def find_error(scenario: AnyScenario, budget: bool) -> InputError | None:
    """What is wrong with the plans, or with the budget, by its path once they are spelt out."""
    scenario = replace(scenario, settings=expand_shorthands(scenario.settings))
    try:
        if budget and isinstance(scenario, SpatialScenario):
            read_budget(scenario)
            return None
        for plan in plans.read_plans(scenario)[1:]:
            check_plan(scenario, plan)
    except InputError as error:
        return error
    return None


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
