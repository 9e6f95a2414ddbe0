"""Labels are written for a step of one year. These make them true for any other step."""

import re
from dataclasses import replace

from .clock import Clock
from .fields import Field, Group, Number

STEP = "survey interval"
REWORDED = (
    (r"\b([Tt]he) (mean )?yearly (\w+)", rf"\1 \2\3 per {STEP}"),
    (r"\bYearly (\w)(.*)", lambda found: f"{found[1].upper()}{found[2]} per {STEP}"),
    (r"\b(per|each|an?|the|Several phases a) year\b(?!')", rf"\1 {STEP}"),
    (r"\bin year 0\b", "at the start"),
)


def step_is_year(clock: Clock) -> bool:
    return clock.in_years and clock.step == 1


def step_length(clock: Clock) -> str:
    """As in "6 months" or "2 years". Empty if it is not known."""
    if not clock.in_years:
        return ""
    for unit, in_a_year in (("year", 1), ("month", 12), ("day", 365)):
        if (length := float(f"{clock.step * in_a_year:.2g}")) >= 1 or unit == "day":
            break
    return f"{length:g} {unit}{'' if length == 1 else 's'}"


def per_step(text: str, clock: Clock) -> str:
    """`text` with "per year", "a year" and "yearly" reworded, unless a step is a year."""
    if not step_is_year(clock):
        for pattern, words in REWORDED:
            text = re.sub(pattern, words, text)
    return text


def groups_per_step(groups: list[Group], clock: Clock) -> list[Group]:
    if step_is_year(clock):
        return groups
    return [replace(g, fields=tuple(_field(f, clock) for f in g.fields)) for g in groups]


def _field(field: Field, clock: Clock) -> Field:
    if not isinstance(field, Number):
        return field
    old = field.parameter
    label, unit, hint = (per_step(text, clock) for text in (old.label, old.unit, old.help))
    if field.path == "run.steps":
        length = step_length(clock)
        label, unit = "Survey intervals ahead", f"{length} each" if length else ""
    return replace(field, parameter=replace(old, label=label, unit=unit, help=hint))
