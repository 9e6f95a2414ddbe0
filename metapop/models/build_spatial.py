"""Build an incidence function model from checked settings, with the checks that span settings."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError, some
from .curves import expression_of
from .drivers import Drivers
from .formula import FormulaError
from .landscape import Landscape
from .parameters import Form
from .patch_draws import PatchDraws
from .spatial import SpatialModel
from .spatial_forms import COLONISATIONS, EXTINCTIONS, KERNELS, RESCUES, E, R, X
from .term_parameters import COVARIATES, TREND
from .terms import require_complete

PARTS = {"kernel": KERNELS, "colonisation": COLONISATIONS, "extinction": EXTINCTIONS}
# What a model has where its forms and timing offer no such setting.
FALLBACK_VALUES = {E: 1.0, X: 0.0, R: 0.0, "model.substeps": 1}


def spatial_model(
    values: dict[str, Any],
    landscape: Landscape,
    first_year: int = 0,
    last_survey: int = 0,
    patch_draws: PatchDraws | None = None,
) -> SpatialModel:
    """Build and check a landscape model from its fields' values, which are keyed by path."""
    timing = values["model.timing"]

    def form_of(part: str) -> tuple[Form, str]:
        form = PARTS[part][values[f"model.{part}.form"]]
        text = (form.rate_expression if timing == "continuous" else "") or form.expression
        return form, text or values[f"model.{part}.expression"]

    numbers = {
        path: value
        for path, value in values.items()
        if path.startswith("model.") and type(value) in (int, float)
    }
    forms = {part: form_of(part) for part in PARTS}
    if values.get(f"{R}.form") == "formula":
        # The formula stands for 1 − C, to the power 1.
        forms["rescue"], numbers[R] = (RESCUES["formula"], values[f"{R}.expression"]), 1.0
    model = SpatialModel(
        timing,
        forms,
        FALLBACK_VALUES | numbers,
        values.get("model.extinction.column", ""),
        frozenset(c for c in landscape.yearly if values[f"{COVARIATES}.next_year.{c}"]),
        values[f"{TREND}.continues"],
        first_year,
        last_survey,
        patch_draws,
    )
    check_formulas(model)
    if model.rescued and model.phased:
        raise InputError(
            R,
            "A rescue effect cannot be added to EC or CE timing: the order of the phases already "
            "lets immigrants replace a lost population. Set it to 0, or change the timing.",
        )
    if model.substeps > 1 and timing != "simultaneous":
        raise InputError("model.substeps", "Only simultaneous timing has substeps. Set it to 1.")
    if model.extinction_column:
        _check_extinction_column(model, landscape)
    Drivers(model, landscape).check()
    return model


def check_formulas(model: SpatialModel, draws: Mapping[str, Floats] | None = None) -> None:
    """Refuse a typed formula that simulation cannot use, in any of the `draws`."""
    for curve, upper in (
        (model.kernel, 1.0),
        (model.colonisation, math.inf if model.continuous else 1),
        (model.own_rescue, 1.0),
    ):
        if curve is None or curve.record.expression:
            continue
        field = f"{curve.path}.expression"
        try:
            expression_of(curve.record, curve.text, curve.variable, curve.path)
        except FormulaError as error:
            raise InputError(field, str(error)) from None
        if problem := curve.problem(curve is model.colonisation, upper, draws):
            within = "For some values within the fit's uncertainty this fails. " if draws else ""
            raise InputError(field, within + problem)


def _check_extinction_column(model: SpatialModel, landscape: Landscape) -> None:
    path = "model.extinction.column"
    require_complete(landscape, model.extinction_column, path)
    given = landscape.columns[model.extinction_column]
    if (bad := (given < 0) | (given > (np.inf if model.continuous else 1))).any():
        kind = "a rate of 0 or more" if model.continuous else "a probability from 0 to 1"
        raise InputError(
            path, f"Each value must be {kind}. Mend patches {some(landscape.named(bad))}."
        )
