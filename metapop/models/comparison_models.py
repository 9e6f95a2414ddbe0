"""`[[beside]]`: other models to draw with the main one, each given by how it differs."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from ..errors import Declined, InputError, joined
from .fields import Choice, Field, Number
from .layout import all_fields
from .plot_settings import OWN_SECTIONS, beside_entries
from .scenario import AnyScenario, build_scenario
from .settings import Settings, changed, get
from .surveys import FieldData

MAIN = "This model"
TIMING_NAMES = {"EC": "EC", "CE": "CE", "continuous": "Continuous time"}
# What EC and CE timing, and continuous time, cannot have of a landscape's settings.
NOT_PHASED, NOT_CONTINUOUS = {"rescue": 0, "substeps": 1}, {"substeps": 1}
AS_RATES = "Continuous time reads the same numbers as rates per year, not as probabilities."
MOST_DIFFERENCES = 3


@dataclass(frozen=True, eq=False)
class Other:
    """One entry of `[[beside]]`, as it comes out with the main model's present settings."""

    name: str
    # In the list, from 1.
    place: int
    pinned: bool
    # None, with the `error`, where its settings are not valid.
    scenario: AnyScenario | None
    error: InputError | None = None
    # Whether it comes to the main model itself, which then goes by its name.
    is_main: bool = False
    # Whether it only reorders the main model's events, and so is left out where it cannot.
    optional: bool = False


def others(scenario: AnyScenario) -> list[Other]:
    """The models beside this one, in the order of their entries."""
    entries = beside_entries(scenario.settings)
    return [_other(scenario, entry, place) for place, entry in enumerate(entries, 1)]


def _other(main: AnyScenario, entry: Settings, place: int) -> Other:
    pinned = bool(entry.get("pinned"))
    optional = any(changed(entry, {"name": None}) == {"model": m} for m in _timings(main).values())
    found = Other(str(entry["name"]), place, pinned, None, optional=optional)
    try:
        built = build_scenario(_settings(main.settings, entry), main.data)
    except InputError as error:
        return replace(found, error=InputError(f"beside.{place}.{error.field}", error.problem))
    same = not pinned and not differences(built.settings, main.settings, main.data)
    return replace(found, scenario=replace(built, fits=main.fits), is_main=same)


def _settings(main: Settings, entry: Settings) -> Settings:
    settings = changed(main, {"beside": None})
    if entry.get("pinned"):
        settings = changed(settings, {section: entry.get(section) for section in OWN_SECTIONS})
    else:
        for section in OWN_SECTIONS:
            if section in entry:
                merge = section == "model"
                own = _merged(main.get(section), entry[section]) if merge else entry[section]
                settings = settings | {section: own}
    if get(settings, "model.family") != "infinite":
        settings = changed(settings, {"run.ceiling": None})
    return settings | {"run": _merged(settings.get("run"), entry.get("run", {}))}


def _merged(main: Any, own: Any) -> Any:
    """Table by table, except that another form or family shares no parameters with the main one."""
    if not isinstance(main, Mapping) or not isinstance(own, Mapping):
        return own
    if any(key in own and own[key] != main.get(key) for key in ("form", "family")):
        return own
    return {**main, **{key: _merged(main.get(key), value) for key, value in own.items()}}


def _timings(scenario: AnyScenario) -> dict[str, Settings]:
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
    return [{"name": TIMING_NAMES[t], "model": model} for t, model in _timings(scenario).items()]


def pinned_entry(scenario: AnyScenario) -> Settings:
    """An entry that keeps the model, its start and its uncertainty as they are now."""
    taken = {entry["name"] for entry in beside_entries(scenario.settings)}
    names = ("Pinned", *(f"Pinned {count}" for count in range(2, len(taken) + 2)))
    own = {key: scenario.settings[key] for key in OWN_SECTIONS if key in scenario.settings}
    return {"name": next(name for name in names if name not in taken), "pinned": True, **own}


def _values(settings: Settings, data: FieldData) -> dict[str, tuple[Field, Any]]:
    found = {}
    for field in all_fields(settings, data):
        with suppress(InputError):
            found[field.path] = field, field.read(get(settings, field.path))
    return found


def differences(settings: Settings, main: Settings, data: FieldData) -> list[str]:
    """What `settings` has that `main` has not, as in "e = 0.3"."""
    theirs, found = _values(main, data), []
    for path, (field, value) in _values(settings, data).items():
        unset = isinstance(field, Number) and field.parameter.optional
        optional = unset or (isinstance(field, Choice) and field.optional)
        usual = field.read(None) if optional else None
        if value != (theirs[path][1] if path in theirs else usual):
            found.append(_setting_words(field, value))
    if get(settings, "model.family") == "spatial" and settings.get("start") != main.get("start"):
        found.append("another start")
    if settings.get("uncertainty") != main.get("uncertainty"):
        found.append("its own uncertainty" if "uncertainty" in settings else "no uncertainty")
    return found


def _setting_words(field: Field, value: Any) -> str:
    if isinstance(field, Choice):
        part = field.path.split(".")[-2] if field.path.endswith(".form") else ""
        return f"{part}: {field.options[value]}" if part else field.options[value]
    if not isinstance(field, Number):
        return f"{field.label} = {value}"
    name = field.phase + (field.parameter.symbol or field.parameter.label.lower())
    if isinstance(value, list):
        return f"{name} by year"
    return f"{name} = {field.blank}" if value is None else f"{name} = {value:,.10g}"


def described(other: Other, main: AnyScenario) -> str:
    """In a few words, how it differs from the main model, or why it cannot be drawn."""
    if other.scenario is None:
        assert other.error is not None
        return other.error.problem
    found = differences(other.scenario.settings, main.settings, main.data)
    if len(found) > MOST_DIFFERENCES + 1:
        found[MOST_DIFFERENCES:] = [f"{len(found) - MOST_DIFFERENCES} more"]
    return joined(found) or "the same as the main model"
