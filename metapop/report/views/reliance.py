"""Whether a fit can be relied on, and the hindcasts behind that."""

import numpy as np

from ...errors import Declined
from ...results.registry import FIT, Results
from ..figures.colours import INK, ORANGE, SIMULATED
from ..figures.figure import Band, Figure, Line, Listing, Mark, Points
from ..format import survey_axis
from ..text.fit_text import coverage
from .view import View, any_model

RULE = "The rule of thumb is that each patch keeps its own past frequency."


def reasons(results: Results) -> Listing:
    fit, rows = results.need(FIT), []
    if fit.reliance is None:
        raise Declined("This fit was saved before fits were judged. Fit again to see that.")
    against = fit.reliance["level"] != "sound"
    rows += [("Against" if against else "In favour", text) for text in fit.reliance["reasons"]]
    rows += [("In favour", text) for text in fit.reliance.get("in_favour", [])]
    rows += [("Neither", text) for text in fit.reliance.get("neutral", [])]
    if held := fit.holdout:
        text = (
            f"One survey ahead, the number found was inside the 95% interval in {coverage(held)}, "
            f"and the log loss was {held['log_loss']:.3f}."
        )
        if (squares := held.get("squares")) and squares["cases"] and squares["side"]:
            text += (
                f" In squares of {squares['side']:g} {squares['unit']}, the share of the occupied "
                "patches was inside its 95% interval in "
                f"{squares['inside'] / squares['cases']:.0%} of {squares['cases']:,} cases."
            )
        rows.append(("Held out", text))
    rows += [("Assumed", text) for text in fit.assumptions]
    return Listing("Can I rely on this?", ("", "Finding"), rows)


def _hindcasts(results: Results) -> list[dict[str, np.ndarray]]:
    fit = results.need(FIT)
    if not fit.hindcasts:
        raise Declined("Hindcasts need a finished recommended fit of four surveys or more.")
    made = [{key: np.array(values) for key, values in one.items()} for one in fit.hindcasts]
    return sorted(made, key=lambda one: int(one["origin"]))


def hindcast_counts(results: Results) -> Figure:
    clock, made, marks = results.data.clock, _hindcasts(results), list[Mark]()
    for one in made:
        # Each legend entry is given once.
        first, (x, label) = one is made[0], survey_axis(clock, one["years"])
        names = ("95% range of the forecast", "Forecast", "Rule of thumb", "Found")
        ranged, mean, rule, seen = (name if first else "" for name in names)
        if len(x) > 1:
            marks += [
                Band(ranged, x, one["low"], one["high"]),
                Line(mean, x, one["mean"], SIMULATED),
            ]
            marks.append(Line(rule, x, one["rule"], ORANGE, "dashed"))
        else:
            name = f"{mean}, with its 95% range" if first else ""
            marks.append(Points(name, x, one["mean"], SIMULATED, one["low"], one["high"]))
            marks.append(Points(rule, x, one["rule"], ORANGE))
        marks.append(Points(seen, x, one["observed"], INK))
    starts = " and ".join(clock.name(int(one["origin"])) for one in made)
    caption = (
        f"The model was fitted again to the surveys up to {starts}, and then run forward. {RULE}"
    )
    return Figure(
        "Hindcasts",
        label,
        "Surveyed patches where the species is found",
        marks,
        caption,
        y_range=(0, None),
    )


def hindcast_scores(results: Results) -> Figure:
    clock, made, marks = results.data.clock, _hindcasts(results), list[Mark]()
    for one in made:
        x, label = survey_axis(clock, one["years"])
        for name, key, colour in (
            ("The fit", "log_loss", SIMULATED),
            ("Rule of thumb", "rule_log_loss", ORANGE),
        ):
            marks.append(Line("", x, one[key], colour, width=1.2))
            marks.append(Points(name if one is made[0] else "", x, one[key], colour))
    caption = (
        "Lower is better: 0 is certain and right about every patch, and 0.69 is a toss-up. "
        f"Each line is a forecast from the survey before its first point. {RULE}"
    )
    return Figure(
        "Hindcasts' maps", label, "Log loss of the map", marks, caption, y_range=(0, None)
    )


def is_hierarchical(results: Results) -> bool:
    fit = results[FIT]
    return results.checked is not None and fit is not None and fit.learnt is not None


VIEWS = (
    View("reliance", ("Fit", "Reliance"), "Can I rely on this?", reasons, any_model, (FIT,)),
    View(
        "hindcasts",
        ("Fit", "Hindcasts"),
        "The number occupied",
        hindcast_counts,
        is_hierarchical,
        (FIT,),
    ),
    View(
        "hindcast-scores",
        ("Fit", "Hindcasts"),
        "Which patches",
        hindcast_scores,
        is_hierarchical,
        (FIT,),
    ),
)
