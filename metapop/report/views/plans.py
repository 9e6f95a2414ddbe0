"""Plans compared, a budget spent, and parameters varied."""

import itertools
from dataclasses import astuple, replace

import numpy as np

from ...arrays import Flags
from ...errors import Declined, InputError, counted
from ...models.landscape import Landscape
from ...models.scenario import SpatialScenario
from ...plan.budget import OBJECTIVES
from ...plan.comparison import Comparison
from ...plan.outcomes import Estimate
from ...plan.plans import Drawn, Plan, read_change, read_plan
from ...plan.schedule import every_patch
from ...results.registry import BUDGET, COMPARE, SENSITIVITY, Results
from ..figures.colours import BLUE, GREEN, GREY, INK, ORANGE, PINK, RED, SERIES
from ..figures.figure import Band, Figure, Level, Line, Listing, Mark, Points, Shading
from ..figures.map_marks import Overlay
from ..format import Timeline, compared_counts, number, percent_range, rough_percent
from ..text.cards import outlook_word, risk_value
from ..text.plan_text import budget_finding, difference, effect_words, plans_summary, shape_notes
from .forecast import OCCUPIED, risk_band, year_axis
from .landscape import PatchAnswer, patch_map
from .view import View, any_model, spatial

# By kind of change: its label, and its colours for an empty patch and for an occupied one.
PATCH_STYLES = {
    "": ("", GREY, ORANGE),
    "remove": ("Lost", "#f0a8a0", "#b2182b"),
    "shrink": ("Partly built over", "#c9b3e0", "#5e3c99"),
    "resize": ("Resized", "#a6cee3", BLUE),
    "improve": ("Improved", "#a6dbc4", GREEN),
    "reintroduce": ("Released into", "#ddcc77", "#6b5b00"),
    "add": ("Added", PINK, PINK),
    "protect": ("To protect", "#88ccee", "#332288"),
}
SHAPE_STYLES = {
    "footprint": ("Footprint", RED),
    "habitat": ("New habitat", PINK),
    "corridor": ("Corridor", GREEN),
    "barrier": ("Barrier", INK),
}
CANDIDATES = "budget"


def _plan_options(results: Results) -> dict[str, str]:
    plans = results.project.settings.get("plans")
    named = {
        str(at): str(plan.get("name") or f"Plan {at}")
        for at, plan in enumerate(plans if isinstance(plans, list) else [], 1)
        if isinstance(plan, dict)
    }
    return (named or {"0": "The landscape as it is"}) | {CANDIDATES: "Candidates for the budget"}


def plan_map(results: Results) -> Figure:
    scenario, names = results.spatial, _plan_options(results)
    option = results.option if results.option in names else next(iter(names))
    try:
        if option == CANDIDATES:
            offers = scenario.settings.get("budget", {}).get("candidates", [])
            changes = (
                read_change(scenario, offer, f"budget.candidates.{at}", True)
                for at, offer in enumerate(offers, 1)
            )
            plan = Plan("", tuple(changes))
        else:
            plan = read_plan(scenario, int(option))
        landscape = every_patch(scenario, plan)
    except InputError:
        # The map must stay, so that the plan can be mended on it.
        plan, landscape = Plan(""), scenario.landscape
    figure = patch_map(landscape, _change_kinds(scenario, landscape, plan), names[option])
    drawn = [change for change in plan.changes if isinstance(change, Drawn)]
    overlays = [
        Overlay(label, np.array([c.geometry for c in drawn if c.action == action]), colour)
        for action, (label, colour) in SHAPE_STYLES.items()
        if any(change.action == action for change in drawn)
    ]
    caption = f"{figure.caption} {_map_caption(scenario, landscape, plan)}".strip()
    return replace(figure, marks=[*figure.marks, *overlays], caption=caption)


def _changes_by_row(landscape: Landscape, plan: Plan) -> dict[int, str]:
    """The last thing that the plan does to each row's patch, as a key of PATCH_STYLES."""
    found: dict[int, str] = {}
    for change in plan.changes:
        for name in (name for name in change.patches if name in landscape.rows):
            kind = "add" if change.action == "habitat" else change.action
            if isinstance(change, Drawn) and kind == "footprint":
                kind = "remove" if name in change.lost else "shrink"
            if found.get(landscape.rows[name]) != "remove":
                found[landscape.rows[name]] = kind
    return found


def _occupied(scenario: SpatialScenario, landscape: Landscape) -> Flags:
    return np.pad(scenario.start >= 0.5, (0, len(landscape) - len(scenario.start)))


def _change_kinds(scenario: SpatialScenario, landscape: Landscape, plan: Plan) -> PatchAnswer:
    """A kind for each change: a strong colour for an occupied patch, and else a pale one."""
    changed, occupied = _changes_by_row(landscape, plan), _occupied(scenario, landscape).tolist()
    own = [(changed.get(row, ""), held) for row, held in enumerate(occupied)]
    used = [(kind, held) for kind in PATCH_STYLES for held in (False, True) if (kind, held) in own]
    kinds = []
    for kind, held in used:
        label, *colours = PATCH_STYLES[kind]
        state = "occupied" if held else "empty"
        label = label if kind == "add" else f"{label}, {state}" if kind else state.capitalize()
        kinds.append((label, colours[held]))
    highlighted = [label for (label, _), (kind, _) in zip(kinds, used, strict=True) if kind]
    return PatchAnswer(
        "Patch",
        np.array([used.index(pair) for pair in own], float),
        Shading(kinds=kinds, highlighted=highlighted),
    )


def _map_caption(scenario: SpatialScenario, landscape: Landscape, plan: Plan) -> str:
    sentences = ["Patches are shown as occupied or empty at the start of the forecast."]
    if ((scenario.start > 0) & (scenario.start < 1)).any():
        sentences.append("Where that is unsure, the likelier is shown.")
    if changed := [row for row, kind in _changes_by_row(landscape, plan).items() if kind != "add"]:
        held = int(_occupied(scenario, landscape)[changed].sum())
        marked = counted(len(changed), "patch", "patches")
        some = {0: "none is", 1: "1 is"}.get(held, f"{held:,} are")
        sentences.append(f"Of the {marked} marked, {some} occupied.")
    return " ".join([*sentences, *shape_notes(scenario, plan)])


def _risk_rows(found: Comparison, time: Timeline) -> list[list[object]]:
    outcomes, scenario = found.outcomes, found.outcomes[0].runs.scenario
    uncertain, risks = bool(scenario.uncertainty), [o.runs.risk for o in outcomes]
    outlooks = [outlook_word(o.runs.risk, scenario, o.estimates["absent"].value) for o in outcomes]
    rows: list[list[object]] = [
        [f"Outlook {time.until()}", *outlooks],
        [f"Risk of extinction {time.by()}", *(risk_value(risk, uncertain) for risk in risks)],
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
        label = f"Risk {time.by(laters[0].years)}, beyond the forecast"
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
    rows.append(["Cost", *(number(o.plan.cost, 8) for o in outcomes)])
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


def _curve_options(_: Results) -> dict[str, str]:
    return {
        "mean": "Occupancy",
        "extinct_by": "Extinction risk",
        "quasi_extinct_by": "Quasi-extinction risk",
    }


def over_time(results: Results) -> Figure:
    (years, label), marks = year_axis(results), list[Mark]()
    key = results.option if results.option in _curve_options(results) else "mean"
    colours = itertools.chain([GREY], itertools.cycle(SERIES))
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


def benefit(results: Results) -> Figure:
    found = results.need(BUDGET)
    costs, benefits = np.array(
        sorted((found.cost(choice), value) for choice, value in found.tried.items())
    ).T
    # The search has its own runs, so only its differences can stand beside the forecast.
    nothing = found.tried[frozenset()]
    benefits, chosen = benefits - nothing, found.tried[found.chosen] - nothing
    marks: list[Mark] = [
        Points("Choices tried", costs, benefits, GREY, size=5),
        Line(
            "The best found for each cost",
            np.repeat(costs, 2)[1:],
            np.repeat(np.maximum.accumulate(benefits), 2)[:-1],
            BLUE,
        ),
        Points("The choice", [found.cost(found.chosen)], [chosen], RED, size=11),
        Level("Budget", found.amount, True),
    ]
    caption = budget_finding(found)
    if found.objective != "capacity":
        caption += " Each point is from a few runs; the best were run again, for the final choice."
    elif results.scenario.uncertainty:
        caption += " Capacity is at the best estimates."
    gain = f"Gain in {OBJECTIVES[found.objective].lower()}"
    return Figure("Benefit against cost", "Cost", gain, marks, caption)


def choice(results: Results) -> Listing:
    found = results.need(BUDGET)
    rows = [
        (
            name,
            change.cost,
            found.added_by(at, frozenset()),
            found.added_by(at, found.chosen) if at in found.chosen else None,
            at in found.chosen,
        )
        for at, (name, change) in enumerate(zip(found.names, found.candidates, strict=True))
    ]
    return Listing(
        "The best use of the budget",
        ("Candidate", "Cost", "Benefit alone", "Benefit with the others chosen", "Chosen"),
        rows,
        budget_finding(found),
    )


def confirmation(results: Results) -> Listing:
    fresh = results.having(COMPARE, results.need(BUDGET).confirmation)
    return replace(comparison(fresh), title="The choice in fresh runs")


def tornado(results: Results) -> Figure:
    found = results.need(SENSITIVITY)
    if not found.effects:
        raise Declined("Every parameter is 0, so there is nothing to vary.")
    rows = -np.arange(len(found.effects), dtype=float)
    lowered, raised = np.array([(effect.lowered, effect.raised) for effect in found.effects]).T
    marks: list[Mark] = [Level("As it is", found.central, True, INK)]
    for label, ends, colour in (
        (f"Lowered by {found.change:.0%}", lowered, BLUE),
        (f"Raised by {found.change:.0%}", raised, RED),
    ):
        low, high = np.fmin(ends, found.central), np.fmax(ends, found.central)
        marks.append(Points(label, ends, rows, colour, low, high, size=9, sideways=True))
    caption = f"{found.effects[0].label} moves this answer most ({found.measure.method})."
    ticks = {float(row): effect.label for row, effect in zip(rows, found.effects, strict=True)}
    return Figure(
        "Sensitivity",
        found.label,
        "Parameter",
        marks,
        caption,
        y_range=(rows[-1] - 0.6, 0.6),
        log_x=found.measure.logarithmic,
        y_ticks=ticks,
    )


COMPARE_TAB, BUDGET_TAB = ("Plans", "Compare"), ("Plans", "Budget")
VIEWS = (
    View("plan", ("Plans", "Map"), "A plan on the map", plan_map, spatial, options=_plan_options),
    View("comparison", COMPARE_TAB, "The plans compared", comparison, any_model, (COMPARE,)),
    View(
        "plans-over-time",
        COMPARE_TAB,
        "The plans over time",
        over_time,
        any_model,
        (COMPARE,),
        options=_curve_options,
    ),
    View("benefit", BUDGET_TAB, "Benefit against cost", benefit, spatial, (BUDGET,)),
    View("choice", BUDGET_TAB, "The best use of the budget", choice, spatial, (BUDGET,)),
    View("confirmation", BUDGET_TAB, "The choice in fresh runs", confirmation, spatial, (BUDGET,)),
    View(
        "sensitivity", ("Plans", "Sensitivity"), "Sensitivity", tornado, any_model, (SENSITIVITY,)
    ),
)
