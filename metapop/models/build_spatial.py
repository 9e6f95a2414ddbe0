"""From checked settings to an incidence function model, with the checks that span settings."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import InputError, some
from .landscape import Landscape
from .parameters import Form, Rule
from .spatial import SpatialModel, YearEffects
from .spatial_forms import COLONISATIONS, EXTINCTIONS, KERNELS, YEAR_EFFECTS


def spatial_model(values: dict[str, Any], landscape: Landscape) -> SpatialModel:
    timing = values["model.timing"]

    def rule(name: str, forms: Mapping[str, Form]) -> Rule:
        form = forms[values[f"model.{name}.form"]]
        expression = (form.rate_expression if timing == "continuous" else "") or form.expression
        own = () if name == "extinction" else form.parameters
        return Rule(form.name, expression, {p.name: values[f"model.{name}.{p.name}"] for p in own})

    def covariates(process: str) -> dict[str, float]:
        effects = {c: values[f"model.covariates.{process}.{c}"] for c in landscape.columns}
        for column in effects:
            if effects[column]:
                require_complete(landscape, column, f"model.covariates.{process}.{column}")
        return {column: effect for column, effect in effects.items() if effect}

    model = SpatialModel(
        timing=timing,
        kernel=rule("kernel", KERNELS),
        colonisation=rule("colonisation", COLONISATIONS),
        extinction=rule("extinction", EXTINCTIONS),
        b=values["model.b"],
        c=values["model.c"],
        e=values.get("model.extinction.e", 1.0),
        x=values.get("model.extinction.x", 0.0),
        rescue=values.get("model.rescue", 0.0),
        mainland=values["model.mainland"],
        substeps=values.get("model.substeps", 1),
        extinction_column=values.get("model.extinction.column", ""),
        year_effects=YearEffects(*(values[f"model.year_effects.{p.name}"] for p in YEAR_EFFECTS)),
        colonisation_covariates=covariates("colonisation"),
        extinction_covariates=covariates("extinction"),
    )
    if model.rescue and model.phased:
        raise InputError(
            "model.rescue",
            "A rescue effect cannot be added to EC or CE timing: the order of the phases already "
            "lets immigrants replace a lost population. Set it to 0, or change the timing.",
        )
    if model.substeps > 1 and timing != "simultaneous":
        raise InputError("model.substeps", "Only simultaneous timing has substeps. Set it to 1.")
    if model.extinction_column:
        _check_extinction_column(model, landscape)
    # These raise where an exponent overflows.
    model.emigration(landscape), model.immigration(landscape), model.fragility(landscape)
    return model


def require_complete(landscape: Landscape, column: str, path: str) -> None:
    if (blank := ~np.isfinite(landscape.columns[column])).any():
        raise InputError(
            path, f'"{column}" has no value for patches {some(landscape.named(blank))}. Fill it in.'
        )


def _check_extinction_column(model: SpatialModel, landscape: Landscape) -> None:
    path = "model.extinction.column"
    require_complete(landscape, model.extinction_column, path)
    given = landscape.columns[model.extinction_column]
    if (bad := (given < 0) | (given > (np.inf if model.continuous else 1))).any():
        kind = "a rate of 0 or more" if model.continuous else "a probability from 0 to 1"
        raise InputError(
            path, f"Each value must be {kind}. Mend patches {some(landscape.named(bad))}."
        )
