"""A model to begin with, scaled to the data so that something happens before any fit."""

import numpy as np

from ...deterministic.network import Dispersal
from ...distances.links import Links
from ...models.curves import Curve
from ...models.landscape import Landscape
from ...models.scenario import FORMAT
from ...models.settings import Settings, changed, get
from ...models.spatial_forms import KERNELS
from ...models.surveys import FieldData

# Without positions, colonists from beyond the surveyed patches cannot be ruled out.
MAINLAND = 0.05


def with_first_model(settings: Settings, data: FieldData) -> Settings:
    """Patches with neither places nor sizes begin as identical, unless `settings` ask for more."""
    landscape = data.landscape
    if landscape is None:
        return with_identical_patches(settings, data)
    spatial = get(settings, "model.family") == "spatial"
    by_patch = get(settings, "fit.method", "counts") != "counts"
    if landscape.placeless and landscape.sizeless and not (spatial or by_patch):
        return with_identical_patches(settings, data)
    return with_landscape_model(settings, data)


def with_landscape_model(settings: Settings, data: FieldData) -> Settings:
    """Give settings a model of `data`'s own patches, in place of any other."""
    assert data.landscape is not None
    once = data.surveys is not None and len(data.surveys.years) == 1
    present = data.landscape.only(np.flatnonzero(data.landscape.habitat))
    model = _spatial(present, once)
    if present.placeless and not once:
        model["mainland"] = MAINLAND
    # A number of patches is a start for identical ones only.
    if type(get(settings, "start.occupied")) is int:
        settings = changed(settings, {"start": None})
    return {"format": FORMAT, **settings, "model": model}


def with_identical_patches(settings: Settings, data: FieldData) -> Settings:
    patches = len(data.surveys.visits) if data.surveys else len(data.landscape or range(30))
    occupied = patches
    if data.surveys is not None:
        occupied = round(data.surveys.best_guess[:, -1].sum())
    elif data.counts is not None:
        patches, occupied = max(2 * max(data.counts.occupied), 1), data.counts.occupied[-1]
    model = {
        "family": "finite",
        "timing": "EC",
        "patches": patches,
        "extinction": 0.2,
        "colonisation": {"form": "linear", "c": 0.6},
    }
    return {"format": FORMAT, **settings, "model": model, "start": {"occupied": occupied}}


def _spatial(landscape: Landscape, surveyed_once: bool) -> Settings:
    usual = landscape.in_units("km", "ha")
    length = "m" if 0 < np.median(usual.isolation) < 0.05 else "km"
    area = "m2" if np.median(usual.area) < 0.01 else "ha"
    landscape = landscape.in_units(length, area)
    alpha = _rounded(0.5 / (float(np.median(landscape.isolation)) or 0.5))
    form = KERNELS["exponential"]
    kernel = Curve(form, "kernel", "d", form.expression, {"kernel.alpha": alpha})
    # With equal areas, a power of area would only rescale y and e.
    power = 0.0 if landscape.sizeless and not surveyed_once else 0.5
    links = Dispersal(Links(landscape), kernel)
    fullest = float(np.median(links.gather(landscape.area**power))) or 1.0
    hazard = 0.2 * float(np.median(landscape.area)) ** power
    # One survey can be fitted only with Hanski's own forms.
    hanski = {
        "colonisation": {"form": "hanski", "y": _rounded(0.7 * fullest)},
        "extinction": {"form": "power", "e": _rounded(hazard), "x": 0.5},
        "rescue": 1,
    }
    return {
        "family": "spatial",
        "timing": "simultaneous",
        "b": power,
        "kernel": {"form": "exponential", "alpha": alpha},
        "colonisation": {"form": "exponential", "y": _rounded(0.35 / fullest)},
        "extinction": {"form": "exponential", "e": _rounded(hazard), "x": power},
        "units": {"length": length, "area": area},
    } | (hanski if surveyed_once else {})


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")
