"""The user's groups of patches: their map, their trends, their forecasts and their plans."""

import numpy as np

from ...models.groups import read_groups
from ...results.registry import COMPARE, SIMULATION, STATUS, Results
from ..figures.colours import GREY, SERIES, baseline_first
from ..figures.figure import Figure, Line, Listing, Mark, Shading
from ..format import Timeline, compared_counts, patch_count, rough_percent
from ..text.plan_text import effect_words
from ..text.status_text import found_words, source_sentence, trend_words
from .landscape import PatchAnswer, patch_map
from .plans import COMPARE_TAB
from .status import surveyed
from .view import View, spatial


def groups_map(results: Results) -> Figure:
    landscape = results.data.landscape
    assert landscape is not None
    groups, values = read_groups(results.project.settings, landscape), np.zeros(len(landscape))
    for kind, rows in enumerate(groups.values(), 1):
        values[rows] = kind
    colours = [(name, SERIES[at % len(SERIES)]) for at, name in enumerate(groups)]
    answer = PatchAnswer("Group", values, Shading(kinds=[("In no group", GREY), *colours]))
    caption = "A patch that is in several groups has the colour of the last."
    shared = sum(map(len, groups.values())) > np.count_nonzero(values)
    return patch_map(landscape, answer, "The groups of patches", caption if shared else "")


def group_trends(results: Results) -> Listing:
    status, clock = results.need(STATUS), results.data.clock
    rows = [
        (
            name,
            *(f"{found_words(past, at)} in {clock.name(past.years[at])}" for at in (0, -1)),
            trend_words(past.trend, clock),
            past.trend.verdict,
        )
        for name, past in status.groups.items()
        if past.years
    ]
    header = ("Group", "Found at first", "Found last", "Trend", "Verdict")
    return Listing("The trend in each group", header, rows, source_sentence(status))


def group_forecasts(results: Results) -> Listing:
    time, groups = Timeline.of(results.scenario), results.need(SIMULATION).groups
    rows = [
        (
            name,
            len(results.spatial.groups[name]),
            *(patch_count(runs.mean[step]) for step in (0, -1)),
            "{:,} to {:,}".format(*runs.span),
            rough_percent(runs.absent[-1]),
        )
        for name, runs in groups.items()
    ]
    occupied = (f"Occupied {time.at(step)}" for step in (0, None))
    header = ("Group", "Patches", *occupied, "95% of runs", "Chance that all are empty then")
    return Listing("The forecast for each group", header, rows, "The numbers occupied are means.")


def group_plans(results: Results) -> Listing:
    found, time, rows = results.need(COMPARE), Timeline.of(results.scenario), []
    for name in found.outcomes[0].runs.groups:
        levels = compared_counts([o.runs.groups[name].mean[-1] for o in found.outcomes])
        for outcome, level in zip(found.outcomes, levels, strict=True):
            effect = effect_words(levels[0], level, found.effect(outcome, name))
            absent = rough_percent(outcome.runs.groups[name].absent[-1])
            change = None if outcome is found.outcomes[0] else effect
            rows.append((name, outcome.plan.name, level, change, absent))
    header = (
        "Group", "Plan", f"Patches occupied {time.at()}", "Change, with its 95% range",
        "Chance that all are empty then",
    )  # fmt: skip
    return Listing("The plans in each group", header, rows, "A patch that a plan adds is in none.")


def group_chances(results: Results) -> Figure:
    """Under each plan, the chance that a group has the species, or for a pest that it has none."""
    outcomes, (years, label) = results.need(COMPARE).outcomes, Timeline.of(results.scenario).axis
    options, marks = _chance_options(results), list[Mark]()
    option = results.option if results.option in options else next(iter(options))
    kind, _, name = option.partition(":")
    for outcome, colour in zip(outcomes, baseline_first(), strict=False):
        marks.append(
            Line(outcome.plan.name, years, getattr(outcome.runs.groups[name], kind), colour)
        )
    caption = "Gone means that every patch of the group is empty in that year. It may come back."
    if kind == "established":
        caption = "Established means present in that year, without counting that year's releases."
    ranges = (years[0], years[-1]), (0, 1.02)
    return Figure(options[option], label, "Chance", marks, caption, *ranges)


def _chance_options(results: Results) -> dict[str, str]:
    found = results[COMPARE]
    kinds = [("established", "Established in"), ("absent", "Gone from")][:: results.scenario.aim]
    names = found.outcomes[0].runs.groups if found else {}
    return {f"{kind}:{name}": f"{words} “{name}”" for kind, words in kinds for name in names}


def _grouped(results: Results) -> bool:
    return bool(results.project.settings.get("groups") and results.data.landscape)


def _forecast_by_group(results: Results) -> bool:
    return spatial(results) and _grouped(results)


TAB = ("Data", "Groups")
VIEWS = (
    View("groups", TAB, "The groups of patches", groups_map, lambda r: bool(r.data.landscape)),
    View(
        "group-trends", TAB, "The trend in each group", group_trends,
        lambda r: surveyed(r) and _grouped(r), (STATUS,),
    ),
    View(
        "group-forecasts", ("Forecast", "Map"), "The forecast for each group", group_forecasts,
        _forecast_by_group, (SIMULATION,),
    ),
    View(
        "group-plans", COMPARE_TAB, "The plans in each group", group_plans,
        _forecast_by_group, (COMPARE,),
    ),
    View(
        "group-chances", COMPARE_TAB, "Established in a group, or gone", group_chances,
        _forecast_by_group, (COMPARE,), options=_chance_options,
    ),
)  # fmt: skip
