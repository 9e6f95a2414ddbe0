"""Which settings a model has, given the choices made so far.

Checking a file, drawing the model builder and listing what can be swept all read this one list.
"""

from collections.abc import Iterator
from typing import Any

from ..errors import InputError, suggestion
from . import identical_forms as identical
from .fields import Choice, Field, Group, Number, Switch, Text, form_choice
from .parameters import Parameter
from .settings import NAMED_TABLES, Settings, changed, get, leaves
from .spatial_layout import refuse_column, spatial_groups
from .step_labels import groups_per_step
from .surveys import FieldData

FAMILY = Choice(
    "model.family",
    "Kind of model",
    "Patches that are all alike have exact answers. A real landscape uses areas and distances.",
    {"finite": "Finite patches", "infinite": "Infinite patches", "spatial": "Real landscape"},
    "finite",
)
TIMINGS = {
    "simultaneous": "All patches at once (Hanski)",
    "EC": "Extinction, then colonisation (EC)",
    "CE": "Colonisation, then extinction (CE)",
    "continuous": "Continuous time",
    "phases": "Several phases a year",
}
START = Parameter(
    "occupied", "Occupied at the start", "How many patches are occupied in year 0.",
    3, (0, 100), "n₀", whole=True, high=1e9,
)  # fmt: skip
START_CHANCE = Parameter(
    "chance", "Or each with chance",
    "Each patch is occupied in year 0 with this probability, in place of a fixed number.",
    0.5, None, "x₀", high=1, optional=True,
)  # fmt: skip
STEPS = Parameter(
    "steps", "Years", "How far ahead to look.",
    100, (1, 500), low=1, high=100_000, whole=True, optional=True,
)  # fmt: skip
REPLICATES = Parameter(
    "replicates", "Runs", "How many times to simulate. More runs give smaller errors.",
    1000, None, low=1, high=1e12, whole=True, optional=True,
)  # fmt: skip
SEED = Parameter(
    "seed", "Seed", "The same seed gives the same runs.",
    1, None, high=2**63 - 1, whole=True, optional=True,
)  # fmt: skip
CEILING = Parameter(
    "ceiling", "Ceiling", "A run that reaches this many occupied patches stops there.",
    1_000_000, None, unit="patches", low=1, high=2e9, whole=True, optional=True,
)  # fmt: skip
QUASI_EXTINCTION = Parameter(
    "quasi_extinction", "Quasi-extinction level",
    "A run counts as nearly lost once a census finds this many occupied patches or fewer.",
    0, None, unit="patches", high=1e9, whole=True, optional=True,
)  # fmt: skip

CHECKED_SECTIONS = ("model", "run")


def layout(settings: Settings, data: FieldData) -> list[Group]:
    """The fields that a model has, in the groups that the window shows."""
    family = FAMILY.chosen(get(settings, FAMILY.path))
    barred = "phases" if family == "spatial" else "simultaneous"
    options = {name: label for name, label in TIMINGS.items() if name != barred}
    hint = "What happens between one census and the next."
    timing = Choice("model.timing", "Order of events", hint, options, next(iter(options)))
    chosen = timing.chosen(get(settings, timing.path))
    run = [Number(f"run.{p.name}", p) for p in (STEPS, REPLICATES, SEED, QUASI_EXTINCTION)]
    if family == "spatial":
        groups = [Group("Model", (FAMILY, timing)), *spatial_groups(settings, chosen, data)]
    else:
        groups = list(_identical_groups(settings, family, timing))
        if family == "finite":
            run.insert(0, Number("start.chance", START_CHANCE, blank="no"))
        if family != "finite" or get(settings, "start.chance") is None:
            run.insert(0, Number("start.occupied", START))
    if family == "infinite":
        run.append(Number("run.ceiling", CEILING, blank="automatic"))
    return groups_per_step([*groups, Group("Forecast", tuple(run))], data.clock)


def all_fields(settings: Settings, data: FieldData) -> list[Field]:
    return [field for group in layout(settings, data) for field in group.fields]


def read_fields(settings: Settings, data: FieldData) -> dict[str, Any]:
    """The checked value of every field, by path."""
    fields = all_fields(settings, data)
    strays = _stray_paths(settings, fields)
    for path in strays:
        for table in NAMED_TABLES:
            if path.startswith(table):
                refuse_column(data.landscape, path.removeprefix(table), path)
    column = "model.extinction.column"
    refuse_column(data.landscape, get(settings, column), column)
    # A wrong choice explains the keys that follow it; a misspelt key explains a missing one.
    for field in fields:
        if isinstance(field, Choice):
            value = get(settings, field.path)
            parent = field.path.rpartition(".")[0]
            siblings = [path for path in strays if path.startswith(parent)]
            if value is not None or not any(_resembles(path, field.path) for path in siblings):
                field.read(value)
    if strays:
        raise _unknown_setting_error(strays[0], fields)
    return {field.path: field.read(get(settings, field.path)) for field in fields}


def conformed(settings: Settings, data: FieldData) -> Settings:
    """Drop the settings that no longer apply after a choice has changed, and add the new ones."""
    if get(settings, "model.timing") == "phases" and not get(settings, "model.phases"):
        keys = ("extinction", "colonisation")
        phases = [{key: get(settings, f"model.{key}", {})} for key in keys]
        settings = changed(settings, {"model.phases": phases})
    if get(settings, FAMILY.path) != "finite":
        settings = changed(settings, {"start.chance": None})
    # One family counts its start and the other lists it.
    random = get(settings, "start.chance") is not None
    counted = random or isinstance(get(settings, "start.occupied"), int)
    if (get(settings, FAMILY.path) == "spatial") == counted:
        settings = changed(settings, {"start": None})
    fields = all_fields(settings, data)
    if get(settings, "model.timing") != "phases" or get(settings, FAMILY.path) == "spatial":
        settings = changed(settings, {"model.phases": None})
    settings = changed(settings, dict.fromkeys(_stray_paths(settings, fields)))
    for field in fields:
        value = get(settings, field.path)
        unknown = isinstance(field, Choice) and value != field.chosen(value)
        if value is None or unknown or isinstance(value, dict):
            settings = changed(settings, {field.path: field.first_value})
    return settings


def _stray_paths(settings: Settings, fields: list[Field]) -> list[str]:
    """The paths in the settings that belong to no field."""
    known = {field.path for field in fields}
    return [p for top in CHECKED_SECTIONS for p in leaves(settings.get(top), top) if p not in known]


def _resembles(stray: str, path: str) -> bool:
    """Whether a stray path is a parent or a misspelling of a field's path."""
    return path.startswith(f"{stray}.") or "mean" in suggestion(stray, [path])


def _unknown_setting_error(stray: str, fields: list[Field]) -> InputError:
    """The error for a stray path, placed at the first of its keys that is wrong."""
    keys = stray.split(".")
    paths = [field.path.split(".") for field in fields]
    for depth, key in enumerate(keys):
        if keys[:depth] in paths:
            return InputError(".".join(keys[:depth]), "This must be a single value, not a table.")
        known = dict.fromkeys(path[depth] for path in paths if path[:depth] == keys[:depth])
        if key not in known:
            problem = f"This model has no such setting. {suggestion(key, known)}"
            return InputError(".".join(keys[: depth + 1]), problem)
    inner = dict.fromkeys(path[len(keys)] for path in paths if path[: len(keys)] == keys)
    return InputError(stray, f"This must be a table with the keys {', '.join(inner)}.")


def _identical_groups(settings: Settings, family: str, timing: Choice) -> Iterator[Group]:
    chosen = timing.chosen(get(settings, timing.path))
    continuous = chosen == "continuous"
    phases = get(settings, "model.phases") if chosen == "phases" else None
    if chosen != "phases":
        parts = [("Extinction", "model.extinction"), ("Colonisation", "model.colonisation")]
    else:
        parts = []
        for place, phase in enumerate(phases if isinstance(phases, list) else [], 1):
            kind = "colonisation" if get(phase, "colonisation") is not None else "extinction"
            parts.append((f"Phase {place}: {kind}", f"model.phases.{place}.{kind}"))
    groups = [
        _colonisation_group(settings, family, continuous, title, path)
        if path.endswith("colonisation")
        else Group(
            title,
            (Number(path, identical.EXTINCTION.timed(continuous), yearly=True),),
            "n → n − 1 at rate e n" if continuous else "n → Bin(n, 1 − e)",
        )
        for title, path in parts
    ]
    head: list[Field] = [FAMILY, timing]
    if family == "finite":
        head.append(Number("model.patches", identical.PATCHES))
        head.append(Number("model.suitable", identical.SUITABLE, blank="all"))
    else:
        forms = {get(settings, f"{path}.form", "linear") for _, path in parts}
        # A branching model needs no threshold, though a file may give one as a scale.
        if forms - {"linear"} or get(settings, "model.threshold") is not None:
            head.append(Number("model.threshold", identical.THRESHOLD))
    by_year = any(isinstance(get(settings, f.path), list) for g in groups for f in g.fields)
    if by_year or get(settings, "model.repeat_years") is not None:
        hint = "Start each list of yearly values again at its end. Otherwise its last value holds."
        head.append(Switch("model.repeat_years", "Repeat the yearly values", hint))
    yield Group("Model", tuple(head))
    yield from groups


def _colonisation_group(
    settings: Settings, family: str, continuous: bool, title: str, path: str
) -> Group:
    forms = identical.COLONISATION_FORMS[family]
    choice, form = form_choice(settings, path, "Form", forms, "linear")
    fields: list[Field] = [choice]
    if not form.expression:
        symbol, first = ("g", "0.6*x") if family == "finite" else ("μ", "2*x/(1 + x^2)")
        hint = "In x = n/N. Use + - * / ^, n, N, exp, log, sqrt, abs, min, max, sin, cos, tanh."
        fields.append(Text(f"{path}.expression", f"Formula {symbol}(x)", hint, first))
    fields += [
        Number(f"{path}.{p.name}", p.timed(continuous), yearly=True) for p in form.parameters
    ]
    step = {
        ("finite", False): "n → n + Bin(K − n, c(x))",
        ("finite", True): "n → n + 1 at rate (K − n) c(x)",
        ("infinite", False): "n → n + Poisson(m(n))",
        ("infinite", True): "n → n + 1 at rate m(n)",
    }[family, continuous]
    share = "" if (family, form.name) == ("infinite", "linear") else ", &nbsp;x = n/N"
    return Group(title, tuple(fields), f"{step}{share}<br>{form.equation}")
