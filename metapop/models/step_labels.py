"""Reword labels, which are written for a step of one year, for a step of any other length."""

import re
from dataclasses import replace

from .clock import Clock
from .fields import Field, Group, Number

STEP = "survey interval"
REWORDED = (
    (r"\byearly ((?:extinction )?\w+)", rf"\1 per {STEP}"),
    (r"\bColonisations a year\b", f"Colonisations per {STEP}"),
    (r"\bYearly (\w)(.*)", lambda found: f"{found[1].upper()}{found[2]} per {STEP}"),
    (r"\b(per|each|a) year\b", rf"\1 {STEP}"),
    (r"\bin year 0\b", "at the start"),
)


def step_years(clock: Clock) -> float | None:
    """The length of a step in years, or None if unknown. With only one survey it is a year."""
    return clock.step if clock.in_years or len(clock.years) == 1 else None


def step_is_year(clock: Clock) -> bool:
    return step_years(clock) == 1


def per_step(text: str, clock: Clock) -> str:
    """Reword "per year", "a year" and "yearly" in a text, unless a step is a year."""
    if not step_is_year(clock):
        for pattern, words in REWORDED:
            text = re.sub(pattern, words, text)
    return text


def groups_per_step(groups: list[Group], clock: Clock) -> list[Group]:
    if step_is_year(clock):
        return groups
    return [replace(g, fields=tuple(_field_per_step(f, clock) for f in g.fields)) for g in groups]


def _field_per_step(field: Field, clock: Clock) -> Field:
    if not isinstance(field, Number):
        return field
    old = field.parameter
    label, unit, hint = (per_step(text, clock) for text in (old.label, old.unit, old.help))
    if field.path == "run.steps":
        label, hint = "Survey intervals", f"{hint} {clock.summary}"
        unit = f"{clock.step:.2g} years each" if clock.in_years else ""
    return replace(field, parameter=replace(old, label=label, unit=unit, help=hint))
