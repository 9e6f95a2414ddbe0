"""What the recommended fit learnt: dispersal, each covariate's curve, the patches and the years."""

from typing import Any

import numpy as np

from ...errors import Declined
from ...fit.settings.covariate_selection import AREA
from ...models.landscape import UNIT_LABELS
from ...results.registry import FIT, Results
from ..figures.colours import SIMULATED
from ..figures.figure import Band, Figure, Level, Line, Mark, Points, Shading, log10
from ..format import number, survey_axis
from ..text.fit_text import format_distances
from .landscape import PatchAnswer, patch_map
from .reliance import is_hierarchical
from .view import View

RATES = {
    "colonisation": "the arrival of colonists",
    "extinction": "the extinction hazard",
    "detection": "the odds of detection",
}
PROCESSES = {"colonisation": "Colonisation", "extinction": "Extinction"}


def _finding(results: Results, key: str, lacking: str) -> Any:
    effects = results.need(FIT).learnt
    if not (part := effects and effects.get(key)):
        raise Declined(lacking)
    return part


def dispersal(results: Results) -> Figure:
    part = _finding(results, "dispersal", "This fit did not estimate a dispersal distance.")
    (middle, low, high), unit = format_distances(part["km"])
    before, other_unit = format_distances(part["prior_km"])
    x = np.array(part["distances_km"]) * (1000 if unit == "m" else 1)
    kernel = np.array(part["kernel"])
    marks: list[Mark] = [
        Band("95% range", x, kernel[1], kernel[2]),
        Line("Median", x, kernel[0], SIMULATED),
    ]
    caption = (
        f"The dispersal distance is about {middle} {unit} ({low} to {high}). Before the surveys it "
        f"was taken to lie between {before[1]} and {before[2]} {other_unit}."
    )
    label = "Colonists, relative to a source next door"
    return Figure("Dispersal", f"Distance, {unit}", label, marks, caption, (0, None), (0, 1.02))


def _title(curve: dict[str, Any]) -> str:
    return f"Effect of {curve['column']} on {curve['process']}"


def _has_clear_effect(curve: dict[str, Any]) -> bool:
    _, low, high = np.array(curve["factor"], float)
    return bool(((low > 1) | (high < 1)).any())


def _curve_options(results: Results) -> dict[str, str]:
    fit = results[FIT]
    curves = fit.learnt["curves"] if fit and fit.learnt else []
    clear_first = sorted(enumerate(curves), key=lambda item: not _has_clear_effect(item[1]))
    return {str(at): _title(curve) for at, curve in clear_first}


def covariate(results: Results) -> Figure:
    curves = _finding(
        results, "curves", "This fit has no covariates, and the patches' areas are equal."
    )
    options = _curve_options(results)
    curve = curves[int(results.option if results.option in options else next(iter(options)))]
    x, (middle, low, high) = np.array(curve["x"], float), log10(curve["factor"])
    label, rate, area = curve["column"], RATES[curve["process"]], curve["column"] == AREA
    if area:
        unit = results.need(FIT).model.get("units", {}).get("area", "ha")
        x, label = np.log10(x), f"Patch area, {UNIT_LABELS[unit]}"
    marks: list[Mark] = [Level("No effect", 0.0)]
    if kinds := curve["kinds"]:
        marks.append(Points("Median, with its 95% range", x, middle, SIMULATED, low, high))
        caption = f"Each kind is set against “{kinds[0]}”."
    else:
        marks += [Band("95% range", x, low, high), Line("Median", x, middle, SIMULATED)]
        ends = 10 ** (np.array([middle[-1], low[-1], high[-1]]) - [middle[0], high[0], low[0]])
        caption = (
            f"From the lowest usual value to the highest, {rate} is multiplied by about "
            f"{number(ends[0], 2)} ({number(ends[1], 2)} to {number(ends[2], 2)})."
        )
    if area and curve["process"] != "detection":
        caption += " Larger patches are assumed to do no worse than smaller ones."
    elif not _has_clear_effect(curve):
        caption += " The surveys show no clear effect."
    else:
        caption += " This is an association, which need not be a cause."
    return Figure(
        _title(curve), label, f"Factor on {rate}", marks, caption,
        x_range=(-0.5, len(kinds) - 0.5) if kinds else (None, None), log_x=area, log_y=True,
        x_ticks=dict(enumerate(kinds)) or None,
    )  # fmt: skip


def patches(results: Results) -> Figure:
    part = _finding(results, "patches", "This fit has no patch effects.")
    landscape = results.data.landscape
    process = results.option if results.option in PROCESSES else "colonisation"
    logs = np.array(part[process]) * (1 if process == "colonisation" else -1)
    if landscape is None or len(logs) != len(landscape):
        raise Declined("The patches have changed since this fit. Fit again.")
    most = max(float(np.abs(logs).max()), 1.0)
    better = (
        "More (+) or less (−) easily colonised"
        if process == "colonisation"
        else "Safer (+) or less safe (−)"
    )
    answer = PatchAnswer(f"{better}, on the log scale", logs, Shading(-most, most, "diverging"))
    caption = (
        "What area, connectivity and the covariates leave unexplained. A value of 0.7 is a factor "
        "of 2. A patch that has told the fit little stays near what is usual for such a place."
    )
    unit = results.need(FIT).model.get("units", {}).get("length", landscape.length_unit)
    return patch_map(
        landscape.in_units(unit, landscape.area_unit), answer, "Patch effects", caption
    )


def years(results: Results) -> Figure:
    part = _finding(results, "years", "Good and bad years need two surveys or more.")
    process = results.option if results.option in PROCESSES else "colonisation"
    x, label = survey_axis(results.data.clock, part["years"])
    middle, low, high = log10(part[process])
    marks: list[Mark] = [
        Level("Average", 0.0),
        Points("Median, with its 95% range", x, middle, SIMULATED, low, high),
    ]
    good = "Above" if process == "colonisation" else "Below"
    caption = (
        f"For the time up to each survey, with any trend included. {good} 1 was good for the "
        "species. What yearly covariates explain is left out."
    )
    return Figure(
        "Good and bad years", label, f"Factor on {RATES[process]}", marks, caption, log_y=True
    )


PLACE = ("Fit", "What was learnt")
VIEWS = (
    View("dispersal", PLACE, "Dispersal", dispersal, is_hierarchical, (FIT,)),
    View(
        "covariates",
        PLACE,
        "Area and covariates",
        covariate,
        is_hierarchical,
        (FIT,),
        options=_curve_options,
    ),
    View(
        "patch-effects",
        PLACE,
        "Patch effects",
        patches,
        is_hierarchical,
        (FIT,),
        options=lambda _: PROCESSES,
    ),
    View(
        "good-and-bad-years",
        PLACE,
        "Good and bad years",
        years,
        is_hierarchical,
        (FIT,),
        options=lambda _: PROCESSES,
    ),
)
