"""Which sites or candidates first: the choice on the map, in a list, and against its cost."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...errors import Declined
from ...plan.offers import OBJECTIVES, objective_by_run
from ...plan.search import Choice
from ...results.registry import BUDGET, COMPARE, Results
from ..figures.colours import BLUE, GREY, ORANGE, RED, SKY
from ..figures.figure import Figure, Level, Line, Listing, Mark, Points, Shading
from ..format import compared_counts, rough_percent
from ..text.choice_text import budget_finding
from ..text.plan_text import as_printed, effect_words
from .landscape import SHARE, PatchAnswer, patch_map
from .plan_maps import CANDIDATES, plan_map
from .plans import comparison
from .view import View, spatial


def chosen_map(results: Results) -> Figure:
    found, landscape = results.need(BUDGET), results.spatial.landscape
    chosen = [name for name in found.chosen_patches if name in landscape.rows]
    if results.option == "sure" and found.sure is not None:
        answer = PatchAnswer("Chance of belonging in the choice", found.sure, SHARE)
    else:
        values = (results.spatial.start >= 0.5).astype(float)
        values[landscape.find(chosen, "")] += 2
        kinds = [("Empty", GREY), ("Occupied", ORANGE)]
        kinds += [("Chosen, empty", SKY), ("Chosen, occupied", BLUE)]
        answer = PatchAnswer("Patch", values, Shading(kinds=kinds))
    return patch_map(landscape, answer, "The chosen sites", budget_finding(found), named=chosen)


def _map_options(results: Results) -> dict[str, str]:
    found, options = results[BUDGET], {"chosen": "The choice"}
    return options | ({"sure": "How sure it is"} if found and found.sure is not None else {})


def sites(results: Results) -> Listing:
    found, scenario, rows = results.need(BUDGET), results.spatial, []
    if not found.sites:
        raise Declined("This lists the sites that are chosen for an action offered for each patch.")
    totals = [site.total for site in found.sites if site.total]
    base = objective_by_run(found.objective, found.confirmation.outcomes[0].runs).mean()
    levels = iter(compared_counts([base, *(base + total.value for total in totals)]))
    zero = before = next(levels)
    last = 0
    for rank, site in enumerate(found.sites, 1):
        added = together = None
        if site.total:
            level = next(levels)
            added = f"{as_printed(before, level, site.total)[0]:+}".replace("-", "−")
            added += f" for {rank - last} sites" * (rank - last > 1)
            together, before, last = effect_words(zero, level, site.total), level, rank
        occupied = scenario.start[scenario.landscape.rows[site.id]] >= 0.5
        sure = None if site.sure is None else rough_percent(site.sure)
        rows.append((rank, site.id, "occupied" if occupied else "empty", added, together, sure))
    header = (
        "Order", "Patch", "Now", "It adds", "With those before it (95% range)",
        "Chance of belonging in the choice",
    )  # fmt: skip
    measure = OBJECTIVES["occupancy" if found.objective == "capacity" else found.objective].lower()
    caption = f"{budget_finding(found)} The changes are in {measure}, from the forecast's own runs."
    return Listing("The sites in order", header, rows, caption)


def benefit(results: Results) -> Figure:
    found = results.need(BUDGET)
    priced = any(change.cost for change in found.candidates)
    cost: Callable[[Choice], float] = found.cost if priced else len
    costs, benefits = np.array(sorted((cost(c), value) for c, value in found.tried.items())).T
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
        Points("The choice", [cost(found.chosen)], [chosen], RED, size=11),
    ]
    if priced and found.amount is not None:
        marks.append(Level("Budget", found.amount, True))
    caption = budget_finding(found)
    if found.objective != "capacity" and not found.sites:
        caption += " Each point is from a few runs; the best were run again, for the final choice."
    elif found.objective == "capacity" and results.scenario.uncertainty:
        caption += " Capacity is at the best estimates."
    gain = (
        f"{'Gain' if results.scenario.aim > 0 else 'Fall'} in {OBJECTIVES[found.objective].lower()}"
    )
    return Figure(
        "Benefit against cost", "Cost" if priced else "Number chosen", gain, marks, caption
    )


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
        if at in found.chosen or frozenset([at]) in found.tried or not found.sites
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


TAB, SPENT = ("Plans", "Which sites first?"), (BUDGET,)
VIEWS = (
    View(
        "candidates", TAB, "The candidates", lambda r: plan_map(replace(r, option=CANDIDATES)),
        spatial,
    ),
    View("chosen", TAB, "The choice on the map", chosen_map, spatial, SPENT, options=_map_options),
    View("sites", TAB, "The sites in order", sites, spatial, SPENT),
    View("benefit", TAB, "Benefit against cost", benefit, spatial, SPENT),
    View("choice", TAB, "The best use of the budget", choice, spatial, SPENT),
    View("confirmation", TAB, "The choice in fresh runs", confirmation, spatial, SPENT),
)  # fmt: skip
