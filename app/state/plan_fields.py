"""The fields with which the window edits a change, a plan, a future and a budget."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from metapop.errors import InputError
from metapop.models.fields import Choice, Field, Group, Number, Switch, Text
from metapop.models.landscape import UNIT_LABELS
from metapop.models.scenario import AnyScenario, SpatialScenario
from metapop.models.settings import Settings
from metapop.models.step_labels import STEP, per_step, step_is_year
from metapop.models.term_parameters import covariates
from metapop.plan import actions, offers
from metapop.plan.futures import has_trend
from metapop.report.format import capital

from .plan_edits import parameter_path

# These two are no settings: the editor turns them into `each`, and into a table of `values`.
BY_PATCH, BY_YEAR = "by_patch", "by_year"


def change_groups(scenario: AnyScenario, change: Settings, path: str, budget: bool) -> list[Group]:
    kind = str(change.get("action"))
    if (action := actions.actions(scenario, budget).get(kind)) is None:
        return []
    fields: list[Field] = []
    if "patches" in action.keys:
        key, hint = "each" if "each" in change else "patches", "Their ids, with semicolons between."
        fields.append(
            Text(f"{path}.{key}", "Patches", hint + " Or write all." * (key == "each"), "")
        )
        if budget:
            hint = "Choose among these patches, instead of taking them all or none."
            fields.append(Switch(f"{path}.{BY_PATCH}", "A candidate for each patch", hint))
    if "id" in action.keys:
        fields.append(Text(f"{path}.id", "Name of the patch", "As the maps will label it.", ""))
    if "shape" in action.keys:
        fields.append(
            Text(f"{path}.shape", "Shape", "Its corners, which you can correct here.", "")
        )
    if kind == "change":
        fields += _covariate_fields(scenario, change, path)
    if kind == "add":
        fields += [
            Number(f"{path}.{axis}", replace(actions.POSITION, label=f"Position, {axis}"))
            for axis in "xy"
        ]
    if "buffer" in action.keys:
        fields.append(Number(f"{path}.buffer", actions.BUFFER))
    if "crossing" in action.keys:
        fields.append(Number(f"{path}.crossing", actions.CROSSING, blank="no way over"))
    if "parameter" in action.keys:
        known = {} if isinstance(scenario, SpatialScenario) else actions.changeable(scenario, kind)
        options = {name: field.full_label for name, field in known.items()} or actions.DRIFTING
        hint = "The parameter that the plan alters."
        fields.append(Choice(f"{path}.parameter", "What changes", hint, options, ""))
        if kind == "set" and (field := known.get(parameter_path(scenario, change))):
            fields.append(Number(f"{path}.value", replace(field.parameter, label="New value")))
    if amount := action.amount:
        if kind == "add" and isinstance(scenario, SpatialScenario):
            amount = replace(amount, unit=UNIT_LABELS[scenario.landscape.area_unit])
        label, hint = (per_step(text, scenario.data.clock) for text in (amount.label, amount.help))
        fields.append(Number(f"{path}.{amount.name}", replace(amount, label=label, help=hint)))
    start = replace(actions.YEAR, label="From year")
    if not step_is_year(scenario.data.clock):
        hint = f"{capital(STEP)}s from the start. 0 is at once."
        start = replace(start, label=f"After {STEP}s", help=hint)
    cost = replace(actions.COST, label="Cost, each time") if "every" in change else actions.COST
    fields += [Number(f"{path}.year", start), Number(f"{path}.cost", cost)]
    groups = [Group("The selected change", tuple(fields))]
    if "every" in action.keys:
        groups.append(
            Group("Repeats and rules", _repeat_fields(scenario, action, path), extra=True)
        )
    return groups


def _covariate_fields(scenario: AnyScenario, change: Settings, path: str) -> list[Field]:
    known, landscape = actions.manageable(scenario), scenario.data.landscape
    hint = "It acts through its fitted effects on colonisation and extinction."
    fields: list[Field] = [
        Choice(f"{path}.covariate", "Covariate", hint, {c: c for c in known}, "")
    ]
    if kinds := known.get(column := str(change.get("covariate"))):
        options = {kind: kind for kind in kinds}
        return [*fields, Choice(f"{path}.value", "New kind", "What it becomes.", options, "")]
    value = actions.VALUE
    if landscape and (own := next((c for c in covariates(landscape) if c.column == column), None)):
        seen = own.values(landscape)
        value = replace(value, help=f"It was {np.nanmin(seen):.4g} to {np.nanmax(seen):.4g}.")
    return [*fields, Number(f"{path}.value", value)]


def _repeat_fields(scenario: AnyScenario, action: actions.Action, path: str) -> tuple[Field, ...]:
    unit = "years" if step_is_year(scenario.data.clock) else f"{STEP}s"
    until = replace(actions.YEAR, label="Until", help="The last year in which it may be repeated.")
    fields: list[Field] = [
        Number(f"{path}.every", replace(actions.EVERY, unit=unit), blank="once only"),
        Number(f"{path}.until", until, blank="the end"),
    ]
    if "lasts" in action.keys:
        return *fields, Number(f"{path}.lasts", replace(actions.LASTS, unit=unit), blank="for good")
    fields.append(Number(f"{path}.chance", actions.CHANCE))
    for key, word in (("below", "fewer"), ("above", "more")):
        limit = replace(actions.LIMIT, label=f"Only if {word} are occupied than")
        fields.append(Number(f"{path}.when.{key}", limit, blank="any"))
    names: list[str] = []
    with suppress(InputError):
        names += scenario.groups if isinstance(scenario, SpatialScenario) else ()
    options, hint = {"": "All patches"} | {n: n for n in names}, "Where the rule counts."
    return *fields, Choice(f"{path}.when.group", "Counted in", hint, options, "", True)


def numeric_covariates(scenario: AnyScenario) -> list[str]:
    known = actions.manageable(scenario) if isinstance(scenario, SpatialScenario) else {}
    return [column for column, kinds in known.items() if not kinds]


def own_groups(scenario: AnyScenario, section: str, path: str) -> list[Group]:
    """The fields of a budget, a future or a plan, apart from its changes."""
    if section == "budget":
        hint = "What the choice should make greatest, or for a pest least."
        aim = Choice("budget.objective", "Judge by", hint, offers.OBJECTIVES, "occupancy", True)
        limits = (
            Number(f"budget.{p.name}", p, blank="any") for p in (offers.NUMBER, offers.AMOUNT)
        )
        return [Group("", (*limits, aim))]
    name = Text(f"{path}.name", "Name", "As it will stand in the report.", "")
    if section == "plans":
        cost = Number(f"{path}.cost", replace(actions.COST, label="Overhead cost"))
        return [Group("", (name, cost))]
    trend = Switch(f"{path}.trend", "The fitted trend continues", "It is otherwise held.")
    hint = "Years with their values, as in 2030: 1.5; 2060: 2. Those between lie on a line."
    tables = tuple(
        Text(f"{path}.{BY_YEAR}.{place}", column, hint, "")
        for place, column in enumerate(numeric_covariates(scenario))
    )
    groups = [Group("", (name, trend) if has_trend(scenario) else (name,))]
    return groups + [Group("Covariates in years to come", tables, extra=True)] * bool(tables)


def years_text(by_year: object) -> str:
    pairs = by_year.items() if isinstance(by_year, dict) else ()
    return "; ".join(f"{year}: {value}" for year, value in pairs)


def years_table(text: str) -> Settings:
    """Read what `years_text` writes. What is no number stays as text, to be refused."""
    found: Settings = {}
    for year, _, value in (part.partition(":") for part in text.split(";") if part.strip()):
        found[year.strip()] = value.strip()
        with suppress(ValueError):
            found[year.strip()] = float(value.replace(",", "."))
    return found
