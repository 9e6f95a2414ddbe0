"""A fit's estimates, the checks on it, and the comparison of forms."""

from typing import Any

import numpy as np

from ...errors import Declined
from ...fit.settings.methods import METHODS
from ...models.step_labels import per_step
from ...results.registry import FIT, FORMS, Results
from ..figures.captions import Caption
from ..figures.colours import GREY, INK, RED, SIMULATED
from ..figures.figure import Band, Figure, Level, Line, Listing, Mark, Points, Shading
from ..format import interval, survey_axis
from .landscape import PatchAnswer, patch_map
from .view import View, any_model, spatial

SERIES = {
    "occupied": "Occupied patches",
    "colonisations": "Colonisations",
    "extinctions": "Extinctions",
}


def estimates(results: Results) -> Listing:
    fit, rows = results.need(FIT), []
    for name, value in sorted(
        fit.parameters.items(), key=lambda item: item[0] not in fit.intervals
    ):
        ends = fit.intervals.get(name)
        shown = (
            "fixed"
            if ends is None
            else "not determined"
            if ends == [None, None]
            else interval(ends[0], ends[1])
        )
        rows.append((name, [per_step(fit.labels[name], results.data.clock), value, shown]))
    for name, (value, low, high) in fit.detection.items():
        year = name.partition("_")[2]
        when = f" in {results.data.clock.name(int(year))}" if year else ""
        rows.append((name, [f"Chance of detection{when}, each visit", value, interval(low, high)]))
    header, kind = ["Parameter", "Estimate", "95% interval"], "Profile-likelihood intervals."
    if fit.r_hat:
        header += ["R-hat", "Effective draws", "Prior"]
        kind = "Posterior medians and intervals."
        for name, row in rows:
            draws = fit.effective_draws.get(name)
            row += [fit.r_hat.get(name), draws and round(draws), fit.priors.get(name, "")]
    if fit.learnt:
        caption = f"{kind} Each prior is given by its median and its 95% range."
    else:
        caption = Caption(kind, "What the fit assumes:", *fit.assumptions)
    return Listing("Estimates", header, [row for _, row in rows], caption)


def _checks(results: Results, key: str) -> dict[str, Any]:
    checks = results.need(FIT).checks
    if not checks or key not in checks:
        raise Declined("This check needs patches that were surveyed in successive years.")
    return checks


def _series(results: Results) -> dict[str, str]:
    fit = results[FIT]
    checks = fit.checks if fit else None
    return {key: label for key, label in SERIES.items() if checks and key in checks}


def by_year(results: Results) -> Figure:
    fit = results.need(FIT)
    key = results.option if results.option in _series(results) else "occupied"
    checks = _checks(results, key)
    years, axis = survey_axis(results.data.clock, checks["years"])
    band = {name: np.array(values) for name, values in checks[key].items()}
    outside = (band["observed"] < band["low"]) | (band["observed"] > band["high"])
    marks: list[Mark] = [
        Band("95% interval", years, band["low"], band["high"]) if len(years) > 1
        else Points("95% interval", years, band["mean"], SIMULATED, band["low"], band["high"]),
        Line("Predicted from the survey before", years, band["mean"], SIMULATED),
        Points("Observed", years[~outside], band["observed"][~outside], INK),
    ]  # fmt: skip
    if outside.any():
        marks.append(
            Points("Observed, outside the interval", years[outside], band["observed"][outside], RED)
        )
    if fit.holdout:
        first = results.data.clock.when(fit.holdout["years"][0] - 0.5)
        marks.append(Level("Held out from here", first, True))
    caption = "" if METHODS[fit.method].identical else "Among the patches visited in both surveys."
    return Figure(
        "Observed against simulated", axis, SERIES[key], marks, caption, y_range=(0, None)
    )


def calibration(results: Results) -> Figure:
    checks = _checks(results, "calibration")
    groups = {name: np.array(values) for name, values in checks["calibration"].items()}
    marks: list[Mark] = [
        Line("Perfect calibration", [0, 1], [0, 1], GREY, "dashed", 1.2),
        Points(
            "Groups of patch-years, with 95% intervals",
            groups["predicted"],
            groups["observed"],
            SIMULATED,
            groups["low"],
            groups["high"],
        ),
    ]
    caption = "Of the patches given a 30% chance, about 30% should turn out to be occupied."
    return Figure(
        "Calibration", "Predicted chance of being occupied", "Share found occupied", marks, caption
    )


def residuals(results: Results) -> Figure:
    values = np.array(_checks(results, "residuals")["residuals"], dtype=float)
    landscape = results.data.landscape
    if landscape is None or len(values) != len(landscape):
        raise Declined("The patches have changed since this fit. Fit again.")
    answer = PatchAnswer(
        "Occupied more (+) or less (−) than predicted, in SDs", values, Shading(-3, 3, "diverging")
    )
    caption = "A region of one colour hints at something that the model lacks."
    return patch_map(landscape, answer, "Residuals", caption)


def forms(results: Results) -> Listing:
    found = results.need(FORMS)
    best, rows = found.forms[0].aic, []
    scored = sorted(form.log_loss for form in found.forms if form.log_loss is not None)
    for form in found.forms:
        gap = form.problem if form.aic is None or best is None else f"{form.aic - best:,.1f}"
        loss = (
            None
            if form.log_loss is None
            else f"{form.log_loss:.4f} (rank {scored.index(form.log_loss) + 1})"
        )
        log_likelihood = None if form.aic is None else f"{form.log_likelihood:,.1f}"
        rows.append((form.name, gap, loss, log_likelihood, len(form.free) or None))
    caption = (
        "Lower is better in both rankings. Forms within 2 of the best AIC fit about equally well."
    )
    if found.until is not None:
        last = results.data.clock.name(found.until)
        caption += f" Surveys after {last} are held out, to score a fit that has not seen them."
    return Listing(
        "The standard forms, ranked",
        ("Form", "AIC above the best", "Held-out log loss", "Log-likelihood", "Parameters"),
        rows,
        caption,
    )


VIEWS = (
    View("estimates", ("Fit", "Estimates"), "Estimates", estimates, any_model, (FIT,)),
    View(
        "fit-by-year",
        ("Fit", "Checks"),
        "Observed against simulated",
        by_year,
        any_model,
        (FIT,),
        options=_series,
    ),
    View("calibration", ("Fit", "Checks"), "Calibration", calibration, spatial, (FIT,)),
    View("residuals", ("Fit", "Checks"), "Residuals on the map", residuals, spatial, (FIT,)),
    View(
        "forms",
        ("Fit", "Compare forms"),
        "The standard forms, ranked",
        forms,
        any_model,
        (FORMS,),
    ),
)
