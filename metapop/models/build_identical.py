"""Build a model of identical patches from checked settings, with the checks that span them."""

import math
from typing import Any

import numpy as np

from ..errors import InputError
from .fields import MOST_YEARLY_VALUES
from .formula import FormulaError, parse
from .identical import Colonisation, Extinction, IdenticalModel, Phase
from .identical_forms import COLONISATION_FORMS
from .parameters import Rule

# Lets c0 + c = 1 pass when rounding puts the sum just over.
ROUNDING = 1e-12


def identical_model(values: dict[str, Any], ceiling: int) -> IdenticalModel:
    """Build and check a model from its fields' values, which are keyed by path.

    With infinite patches, colonisation is checked for counts up to `ceiling`.
    """
    family, timing = values["model.family"], values["model.timing"]
    size = values["model.patches"] if family == "finite" else values.get("model.threshold", 1.0)
    suitable = (values["model.suitable"] or size) if family == "finite" else None
    if suitable is not None and suitable > size:
        raise InputError(
            "model.suitable", f"There are only {size:,} patches. Use {size:,} or fewer here."
        )
    paths = ["model.extinction", "model.colonisation"][:: -1 if timing == "CE" else 1]
    if timing == "phases":
        inside = (".".join(p.split(".")[:4]) for p in values if p.startswith("model.phases."))
        paths = list(dict.fromkeys(inside))
        if not paths:
            raise InputError(
                "model.phases", "There are no phases. Add one or more [[model.phases]]."
            )

    repeats = values.get("model.repeat_years", False)
    lengths = [len(value) for value in values.values() if isinstance(value, list)]
    span = math.lcm(*lengths) if repeats else max(lengths, default=1)
    if span > MOST_YEARLY_VALUES:
        raise InputError(
            "model.repeat_years", f"The lists repeat together only every {span:,} years. "
            "Give them the same length.",
        )  # fmt: skip

    def value(path: str, year: int) -> float:
        given = values[path]
        if not isinstance(given, list):
            return float(given)
        return float(given[year % len(given) if repeats else min(year, len(given) - 1)])

    checked: dict[object, Colonisation] = {}

    def phase(path: str, year: int) -> Phase:
        if path.endswith("extinction"):
            return Extinction(value(path, year))
        form = COLONISATION_FORMS[family][values[f"{path}.form"]]
        constants = {p.name: value(f"{path}.{p.name}", year) for p in form.parameters}
        key = (path, *constants.values())
        if key not in checked:
            expression = form.expression or _own_formula(values, path, family)
            rule = Rule(form.name, expression, {**constants, "N": size})
            _check_colonisation(rule, path, size, suitable, timing == "continuous", ceiling)
            checked[key] = Colonisation(rule, None if suitable is None else suitable / size)
        return checked[key]

    years = tuple(tuple(phase(path, year) for path in paths) for year in range(span))
    if all(year == years[0] for year in years):
        years = years[:1]
    return IdenticalModel(family, timing, size, suitable, years, repeats)


def _own_formula(values: dict[str, Any], path: str, family: str) -> str:
    """The user's colonisation formula, with the mainland's `c0` added for finite patches."""
    typed = str(values[f"{path}.expression"])
    try:
        # Alone first, so that a stray bracket cannot pair with the ones added here.
        parse(typed)
    except FormulaError as error:
        raise InputError(f"{path}.expression", str(error)) from None
    return f"c0+({typed}\n)" if family == "finite" else typed


def _check_colonisation(
    rule: Rule, path: str, size: float, suitable: int | None, continuous: bool, ceiling: int
) -> None:
    """Refuse colonisation that is anywhere infinite, negative, or a probability above 1."""
    if rule.form == "diminishing" and rule["c1"] > rule["c_max"]:
        raise InputError(
            f"{path}.c1", f"One patch cannot give more than the greatest level, {rule['c_max']}. "
            "Lower this or raise that.",
        )  # fmt: skip
    own = rule.form == "formula"
    field = f"{path}.expression" if own else f"{path}.c0" if suitable else f"{path}.form"
    if suitable is None:
        counts = np.union1d(np.linspace(0, 10 * size, 2001), np.geomspace(1, ceiling, 500))
    else:
        counts = np.linspace(0, suitable, 1001 if own else 2)
        counts = np.union1d(counts, np.arange(suitable)) if own else counts
    try:
        chance = rule(counts / size)
    except FormulaError as error:
        raise InputError(field, str(error)) from None
    if (bad := ~np.isfinite(chance)).any():
        where = f"x = {counts[bad][0] / size:.4g}"
        raise InputError(field, f"Colonisation has no finite value at {where}. Change it.")
    if chance.min() < -ROUNDING:
        raise InputError(
            field,
            f"Colonisation is negative ({chance.min():.4g}) at x = "
            f"{counts[chance.argmin()] / size:.4g}. Wrap the formula in max(0, …).",
        )
    if suitable is not None and not continuous and chance.max() > 1 + ROUNDING:
        remedy = "Wrap the formula in min(1, …)." if own else "Lower it or the mainland's share."
        raise InputError(
            field,
            f"The colonisation probability reaches {chance.max():.4g} with "
            f"{counts[chance.argmax()]:,.0f} patches occupied, and cannot pass 1. {remedy}",
        )
