"""Which patches and sub-networks matter."""

import numpy as np

from ...errors import Declined
from ...models.landscape import UNIT_LABELS
from ...plan.networks import MOST_JUDGED, RUNS, STRONG_LINK, VIABLE_RISK
from ..figures import (
    BLUE,
    GREY,
    ORANGE,
    PINK,
    SERIES,
    Figure,
    Listing,
    Shading,
)
from ..results import NETWORKS, RANK, Results
from ..wording import simulated_risk
from .landscape import PatchAnswer, patch_map
from .view import View, spatial


def _measures(results: Results) -> dict[str, str]:
    found = results[RANK]
    return {name: label for name, (label, _) in found.by_patch().items()} if found else {}


def _methods(results: Results) -> str:
    names = {
        "capacity_loss": "Capacity",
        "occupancy_loss": "Occupancy",
        "establishment": "Releases",
    }
    methods = results.need(RANK).methods
    return " ".join(f"{names[name]}: {method}." for name, method in methods.items())


def importance_map(results: Results) -> Figure:
    found = results.need(RANK).by_patch()
    if not found:
        raise Declined(_methods(results))
    label, values = found.get(results.option) or next(iter(found.values()))
    return patch_map(
        results.spatial.landscape, PatchAnswer(label, values), caption=_methods(results)
    )


def ranking(results: Results) -> Listing:
    found, landscape = results.need(RANK), results.spatial.landscape
    columns = list(found.by_patch().values())
    header = [
        "Rank",
        "Patch",
        f"Area, {UNIT_LABELS[landscape.area_unit]}",
        *(label for label, _ in columns),
    ]
    rows = [
        (at, found.ids[row], landscape.area[row], *(values[row] for _, values in columns))
        for at, row in enumerate(found.ranking, 1)
    ]
    return Listing("Patches by importance", header, rows, _methods(results))


def _networks_caption(results: Results) -> str:
    found = results.need(NETWORKS)
    unjudged = ""
    if found.membership.max() > MOST_JUDGED:
        unjudged = f" Only the {MOST_JUDGED} largest are judged."
    return (
        f"Patches joined by links of at least {STRONG_LINK} of full strength form a sub-network. "
        "It is viable if, alone and "
        f"starting full, its {results.scenario.run.steps}-year risk is under {VIABLE_RISK:.0%} in "
        f"{RUNS} runs.{unjudged}"
    )


def networks_map(results: Results) -> Figure:
    found = results.need(NETWORKS)
    if results.option == "number":
        colours = [
            (f"Sub-network {at}", colour)
            for at, colour in enumerate(SERIES[: found.membership.max()], 1)
        ]
        kinds = [*colours, ("Smaller ones", GREY)][: found.membership.max()]
        answer = PatchAnswer(
            "Sub-network", np.minimum(found.membership - 1.0, len(SERIES)), Shading(kinds=kinds)
        )
    else:
        verdicts = np.full(found.membership.max() + 1, 3.0)
        verdicts[1 : len(found.networks) + 1] = [
            ("no", "yes", "borderline").index(network.viable) for network in found.networks
        ]
        kinds = [
            ("Not viable alone", ORANGE),
            ("Viable alone", BLUE),
            ("Borderline", PINK),
            ("Not judged", GREY),
        ]
        values = verdicts[found.membership]
        answer = PatchAnswer("Alone", values, Shading(kinds=kinds[: max(int(values.max()) + 1, 2)]))
    return patch_map(results.spatial.landscape, answer, "Sub-networks", _networks_caption(results))


def networks(results: Results) -> Listing:
    unit = UNIT_LABELS[results.spatial.landscape.area_unit]
    header = (
        "Sub-network",
        "Patches",
        f"Area, {unit}",
        "Threshold number",
        "Risk alone",
        "Viable alone",
    )
    rows = [
        (
            n.number,
            n.patches,
            n.area,
            n.threshold_number,
            simulated_risk(n.risk, *n.risk_interval)[0],
            n.viable,
        )
        for n in results.need(NETWORKS).networks
    ]
    return Listing("Sub-networks", header, rows, _networks_caption(results))


def _colours(_: Results) -> dict[str, str]:
    return {"viable": "Viability", "number": "Sub-network"}


RANK_TAB, NETWORKS_TAB = ("Plans", "Importance"), ("Plans", "Sub-networks")
VIEWS = (
    View(
        "importance",
        RANK_TAB,
        "Importance on the map",
        importance_map,
        spatial,
        (RANK,),
        options=_measures,
    ),
    View("ranking", RANK_TAB, "Patches by importance", ranking, spatial, (RANK,)),
    View(
        "networks-map",
        NETWORKS_TAB,
        "Sub-networks on the map",
        networks_map,
        spatial,
        (NETWORKS,),
        options=_colours,
    ),
    View("networks", NETWORKS_TAB, "Sub-networks listed", networks, spatial, (NETWORKS,)),
)
