"""The plans compared, as tables and over time."""

from dataclasses import astuple

from ...plan.comparison import Comparison
from ...plan.outcomes import Estimate, Outcome
from ...results.registry import COMPARE, Results
from ..figures.colours import baseline_first
from ..figures.figure import Band, Figure, Line, Listing, Mark
from ..format import Timeline, compared_counts, number, percent_range, rough_percent
from ..text.cards import for_the_aim, outlook_word, risk_name, risk_value
from ..text.plan_text import difference, effect_words, plans_summary
from .forecast import OCCUPIED, risk_band, year_axis
from .view import View, any_model


def _risk_rows(found: Comparison, time: Timeline) -> list[list[object]]:
    outcomes, scenario = found.outcomes, found.outcomes[0].runs.scenario
    uncertain, risks = bool(scenario.uncertainty), [o.runs.risk for o in outcomes]
    words = (outlook_word(o.runs.risk, scenario, o.estimates["absent"].value) for o in outcomes)
    outlooks, name = (
        [for_the_aim(word, scenario) for word in words],
        risk_name(scenario).capitalize(),
    )
    rows: list[list[object]] = [
        [f"Outlook {time.until()}", *outlooks],
        [f"{name} {time.by()}", *(risk_value(risk, uncertain) for risk in risks)],
    ]
    if uncertain and any(0 < risk.mean < 1 for risk in risks):
        ranges = (percent_range(r.low, r.high) if 0 < r.mean < 1 else None for r in risks)
        rows.append(["   95% range, given the fit's uncertainty", *ranges])
    rows.append(_chance_changes(found, "risk"))
    others = {}
    if few := scenario.run.quasi_extinction:
        others["quasi_extinction"] = f"Down to {few:,} patches or fewer {time.by()}"
    if found.loss == "absent":
        others["absent"] = f"Absent {time.at()}"
    for key, label in others.items():
        rows.append([label, *(rough_percent(o.estimates[key].value) for o in outcomes)])
        rows.append(_chance_changes(found, key))
    if laters := [later for o in outcomes if (later := found.later(o))]:
        label = f"{name.split()[0]} {time.by(laters[0].years)}, beyond the forecast"
        rows.append([label, *(risk_value(later.risk, uncertain) for later in laters)])
    if any(o.median_time is not None for o in outcomes):
        medians = (
            f"more than {time.span()}" if o.median_time is None else time.span(o.median_time)
            for o in outcomes
        )
        rows.append(["Median time to extinction", *medians])
    if any("median_time" in gap for gap in found.differences):
        gaps = (gap.get("median_time") for gap in found.differences)
        changes = (gap and difference(gap, time.length(1), 3) for gap in gaps)
        rows.append([f"   change, {time.unit}", None, *changes])
    return rows


def _chance_changes(found: Comparison, key: str) -> list[object]:
    """The changes in a chance, between the whole percentages that are printed."""
    values = [outcome.estimates[key].value for outcome in found.outcomes]
    points = [f"{0 if p < 0.01 else 100 if p > 0.99 else 100 * p:.0f}" for p in values]
    changes = (
        effect_words(points[0], own, Estimate(*(100 * part for part in astuple(gap[key]))))
        for own, gap in zip(points[1:], found.differences, strict=True)
    )
    return ["   change, percentage points", None, *changes]


def comparison(results: Results) -> Listing:
    found, time = results.need(COMPARE), Timeline.of(results.scenario)
    outcomes = found.outcomes
    ranges = (f"{o.runs.band[0, -1]:,.0f} to {o.runs.band[-1, -1]:,.0f}" for o in outcomes)
    levels = compared_counts([outcome.runs.mean[-1] for outcome in outcomes])
    effects = [
        effect_words(levels[0], level, found.effect(outcome))
        for outcome, level in zip(outcomes, levels, strict=True)
    ]
    chances = [found.chances(outcome) for outcome in outcomes[1:]]
    rows: list[list[object]] = [
        *_risk_rows(found, time),
        [f"Mean patches occupied {time.at()}", *levels],
        ["   95% of runs", *ranges],
        ["   change, patches", None, *effects[1:]],
        ["Ends better than doing nothing", None, *(rough_percent(c.better) for c in chances)],
        ["Ends worse than doing nothing", None, *(rough_percent(c.worse) for c in chances)],
    ]
    for label, values in (
        ("Threshold number", [o.threshold_number for o in outcomes]),
        ("Capacity", [o.capacity for o in outcomes]),
    ):
        if any(value is not None for value in values):
            rows.append([f"{label} once the plan is complete", *values])
    ruled = any(outcome.runs.spent for outcome in outcomes)
    rows.append(
        [
            "Expected cost" if ruled else "Cost",
            *(number(o.cost, 3 if o.runs.spent else 8) for o in outcomes),
        ]
    )
    sentences = [
        *plans_summary(found),
        f"Brackets hold the simulation error (95%) of {outcomes[0].runs.runs:,} paired runs.",
    ]
    if results.scenario.uncertainty:
        sentences.append("That of the change in patches also holds what the fit leaves unknown.")
    if (later := found.later(outcomes[0])) and later.runs < outcomes[0].runs.runs:
        sentences.append(
            f"The risk beyond the forecast is rougher: it is from {later.runs:,} of them."
        )
    header = ["Measure", *(o.plan.name for o in outcomes)]
    return Listing("The plans compared", header, rows, " ".join(sentences))


def pairs(results: Results) -> Listing:
    outcomes, at = results.need(COMPARE).outcomes, Timeline.of(results.scenario).at()
    levels = dict(zip(outcomes, compared_counts([o.runs.mean[-1] for o in outcomes]), strict=True))

    def change(own: Outcome, other: Outcome) -> str | None:
        effect = own.effect_against(other)
        return None if own is other else effect_words(levels[other], levels[own], effect)

    rows = [(own.plan.name, *(change(own, other) for other in outcomes)) for own in outcomes]
    header = ["Plan", *(f"Against “{outcome.plan.name}”" for outcome in outcomes)]
    caption = f"Each is the mean change in the patches occupied {at}, with its 95% range."
    return Listing("Any plan against any other", header, rows, caption)


def _curve_options(_: Results) -> dict[str, str]:
    return {
        "mean": "Occupancy",
        "extinct_by": "Extinction risk",
        "quasi_extinct_by": "Quasi-extinction risk",
    }


def over_time(results: Results) -> Figure:
    (years, label), marks = year_axis(results), list[Mark]()
    key = results.option if results.option in _curve_options(results) else "mean"
    colours = baseline_first()
    for outcome, colour in zip(results.need(COMPARE).outcomes, colours, strict=False):
        runs, line = outcome.runs, getattr(outcome.runs, key)
        band = Band("", years, *runs.band[[1, 3]])
        if key == "extinct_by":
            band = risk_band(runs)
        elif key != "mean":
            band = Band("", years, *runs.risk_interval(line))
        marks += [
            Band("", band.x, band.low, band.high, colour, 0.12),
            Line(outcome.plan.name, years, line, colour),
        ]
    caption = "Bands hold the simulation error (95%)."
    if key == "mean":
        caption = "Lines are means, and bands hold the middle half of the runs."
    elif key == "extinct_by" and results.scenario.uncertainty:
        caption = "Bands hold the 95% range of the risk, given the fit's uncertainty."
    y_label = OCCUPIED if key == "mean" else f"{_curve_options(results)[key]} so far"
    return Figure(
        f"{_curve_options(results)[key]} under each plan",
        label,
        y_label,
        marks,
        caption,
        (years[0], years[-1]),
        (0, None),
    )


COMPARE_TAB = ("Plans", "Which plan?")
COMPARED = (COMPARE,)
VIEWS = (
    View("comparison", COMPARE_TAB, "The plans compared", comparison, any_model, COMPARED),
    View("pairs", COMPARE_TAB, "Any plan against any other", pairs, any_model, COMPARED),
    View(
        "plans-over-time", COMPARE_TAB, "The plans over time", over_time, any_model, COMPARED,
        options=_curve_options,
    ),
)  # fmt: skip
