"""Comparison models, drawn with the main one. Each `[[beside]]` entry says how one differs."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from ..errors import Declined, InputError, joined
from .fields import Choice, Field, Number
from .layout import all_fields
from .plot_settings import OWN_SECTIONS, comparison_entries
from .scenario import AnyScenario, build_scenario
from .settings import Settings, changed, get
from .surveys import FieldData

MAIN = "This model"
TIMING_NAMES = {"EC": "EC", "CE": "CE", "continuous": "Continuous time"}
# A landscape model's settings that EC and CE timing, and continuous time, must switch off.
NOT_PHASED, NOT_CONTINUOUS = {"rescue": 0, "substeps": 1}, {"substeps": 1}
AS_RATES = "Continuous time reads the same numbers as rates per year, not as probabilities."
MOST_DIFFERENCES = 3


@dataclass(frozen=True, eq=False)
class Other:
    """A comparison model: one `[[beside]]` entry, built on the main model's present settings."""

    name: str
    # Its position among the entries, from 1.
    place: int
    pinned: bool
    # None, with the `error`, where its settings are not valid.
    scenario: AnyScenario | None
    error: InputError | None = None
    # Whether it is identical to the main model, which then takes this entry's name.
    is_main: bool = False
    # Whether it only reorders the main model's events, and so is left out where it cannot.
    optional: bool = False


def others(scenario: AnyScenario) -> list[Other]:
    """Build a scenario's comparison models, in the order of their entries."""
    entries = comparison_entries(scenario.settings)
    return [_build_comparison(scenario, entry, place) for place, entry in enumerate(entries, 1)]


def _build_comparison(main: AnyScenario, entry: Settings, place: int) -> Other:
    pinned = bool(entry.get("pinned"))
    timings = [{"model": model} for model in _timing_overrides(main).values()]
    optional = changed(entry, {"name": None}) in timings
    found = Other(str(entry["name"]), place, pinned, None, optional=optional)
    try:
        built = build_scenario(_comparison_settings(main.settings, entry), main.data)
    except InputError as error:
        return replace(found, error=InputError(f"beside.{place}.{error.field}", error.problem))
    same = not pinned and not differences(built.settings, main.settings, main.data)
    return replace(found, scenario=replace(built, fits=main.fits), is_main=same)


def _comparison_settings(main: Settings, entry: Settings) -> Settings:
    """Lay an entry over the main settings. A pinned one replaces whole sections."""
    settings = changed(main, {"beside": None})
    if entry.get("pinned"):
        settings = changed(settings, {section: entry.get(section) for section in OWN_SECTIONS})
    else:
        for section in OWN_SECTIONS:
            if section in entry:
                settings = settings | {section: entry[section]}
        if "model" in entry:
            settings = settings | {"model": _merge_settings(main.get("model"), entry["model"])}
    if get(settings, "model.family") != "infinite":
        settings = changed(settings, {"run.ceiling": None})
    return settings | {"run": _merge_settings(settings.get("run"), entry.get("run", {}))}


def _merge_settings(main: Any, own: Any) -> Any:
    """Merge table by table. Another form or family shares no parameters with the main one."""
    if not isinstance(main, Mapping) or not isinstance(own, Mapping):
        return own
    if any(key in own and own[key] != main.get(key) for key in ("form", "family")):
        return own
    return {**main, **{key: _merge_settings(main.get(key), value) for key, value in own.items()}}


def _timing_overrides(scenario: AnyScenario) -> dict[str, Settings]:
    """The `[model]` settings that switch a model to each timing."""
    found: dict[str, Settings] = {timing: {"timing": timing} for timing in TIMING_NAMES}
    if scenario.model.family == "spatial":
        for timing, model in found.items():
            model |= NOT_CONTINUOUS if timing == "continuous" else NOT_PHASED
    return found


def timing_entries(scenario: AnyScenario) -> list[Settings]:
    """The entries for EC, CE and continuous time, which follow the main model in all else.

    A probability `p` becomes the rate `p`, as in Buckley & Pollett (2010b, section 6), and not the
    hazard `−log(1 − p)`. A landscape's EC and CE models have no rescue effect of their own.
    """
    if scenario.model.timing == "phases":
        raise Declined("A year of several phases has no one EC or CE order.")
    overrides = _timing_overrides(scenario)
    return [{"name": name, "model": overrides[timing]} for timing, name in TIMING_NAMES.items()]


def pinned_entry(scenario: AnyScenario) -> Settings:
    """An entry that keeps the model, its start and its uncertainty as they are now."""
    taken = {entry["name"] for entry in comparison_entries(scenario.settings)}
    names = ("Pinned", *(f"Pinned {count}" for count in range(2, len(taken) + 2)))
    own = {key: scenario.settings[key] for key in OWN_SECTIONS if key in scenario.settings}
    return {"name": next(name for name in names if name not in taken), "pinned": True, **own}


def _field_values(settings: Settings, data: FieldData) -> dict[str, tuple[Field, Any]]:
    """Each field whose value is valid, with that value, by path."""
    found = {}
    for field in all_fields(settings, data):
        with suppress(InputError):
            found[field.path] = field, field.read(get(settings, field.path))
    return found


def differences(settings: Settings, main: Settings, data: FieldData) -> list[str]:
    """List the settings that differ from those of `main`, as in "e = 0.3"."""
    main_values, found = _field_values(main, data), []
    for path, (field, value) in _field_values(settings, data).items():
        unset = isinstance(field, Number) and field.parameter.optional
        optional = unset or (isinstance(field, Choice) and field.optional)
        default = field.read(None) if optional else None
        if value != (main_values[path][1] if path in main_values else default):
            found.append(_describe_setting(field, value))
    if get(settings, "model.family") == "spatial" and settings.get("start") != main.get("start"):
        found.append("another start")
    if settings.get("uncertainty") != main.get("uncertainty"):
        found.append("its own uncertainty" if "uncertainty" in settings else "no uncertainty")
    return found


def _describe_setting(field: Field, value: Any) -> str:
    if isinstance(field, Choice):
        part = field.path.split(".")[-2] if field.path.endswith(".form") else ""
        return f"{part}: {field.options[value]}" if part else field.options[value]
    if not isinstance(field, Number):
        return f"{field.label} = {value}"
    name = field.phase + (field.parameter.symbol or field.parameter.label.lower())
    if isinstance(value, list):
        return f"{name} by year"
    return f"{name} = {field.blank}" if value is None else f"{name} = {value:,.10g}"


def described(comparison: Other, main: AnyScenario) -> str:
    """Say briefly how a comparison model differs from the main one, or why it cannot be drawn."""
    if comparison.scenario is None:
        assert comparison.error is not None
        return comparison.error.problem
    found = differences(comparison.scenario.settings, main.settings, main.data)
    if len(found) > MOST_DIFFERENCES + 1:
        found[MOST_DIFFERENCES:] = [f"{len(found) - MOST_DIFFERENCES} more"]
    return joined(found) or "the same as the main model"
