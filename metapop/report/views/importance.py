"""Which patches and sub-networks matter."""

import numpy as np

from ...errors import Declined
from ...models.landscape import UNIT_LABELS
from ...plan.networks import MOST_JUDGED, STRONG_LINK, VIABLE_RISK
from ...results.registry import NETWORKS, RANK, Results
from ...simulate.outlook import known_risk
from ..figures.colours import BLUE, GREY, ORANGE, PINK, SERIES
from ..figures.figure import Figure, Listing, Shading
from ..format import Timeline, number, percent, percent_range, rough_percent
from ..text.cards import risk_value
from .landscape import PatchAnswer, patch_map, present_states
from .view import View, spatial


def _measure_options(results: Results) -> dict[str, str]:
    found = results[RANK]
    return {name: label for name, (label, _) in found.by_patch().items()} if found else {}


def importance_finding(results: Results) -> str:
    """Which patches matter most, by what measure, and how sure that is."""
    found = results.need(RANK)
    if (values := found.deciding) is None:
        return "The patches cannot be ranked in this model."
    sentences = [
        f"Patch {found.ids[row]} never goes extinct, and losing it would raise the risk of "
        f"extinction by {number(100 * rise, 2)} percentage points."
        for row, rise in found.vital.items()
    ]
    top = [row for row in found.ranking if row not in found.vital][:5]
    if not top:
        return " ".join(sentences)
    names = present_states(results, [found.ids[row] for row in top])
    matter = f"The {'other ' if sentences else ''}patches that matter most"
    if found.basis == "capacity_loss":
        sentences.append(
            f"{matter} to the landscape's capacity are {names}. "
            f"Losing {found.ids[top[0]]} would cost {percent(values[top[0]])} of it."
        )
    else:
        sentences.append(
            f"{matter} to occupancy are {names}. In the long run, losing {found.ids[top[0]]} "
            f"would leave {number(values[top[0]], 2)} fewer patches occupied."
        )
    if found.top_ten is not None and len(found.ids) > 10:
        firm = int((found.top_ten >= 0.8).sum())
        which = {0: "no patch is", 1: "one patch is"}.get(firm, f"{firm} patches are")
        doubt = "Allowing for the fit's error, "
        if firm < 5:
            doubt = f"The surveys leave the order open: {'only ' if firm else ''}"
        sentences.append(f"{doubt}{which} in the top ten with a chance of 80% or more.")
    return " ".join(sentences)


def _methods(results: Results) -> str:
    names = {
        "capacity_loss": "Capacity",
        "occupancy_loss": "Occupancy",
        "establishment": "Releases",
    }
    found = results.need(RANK)
    methods = [f"{names[name]}: {method}." for name, method in found.methods.items()]
    if found.draws:
        methods.append(f"Values are means over {found.draws:,} of the fit's draws.")
    return " ".join(methods)


def _caption(results: Results) -> str:
    return f"{importance_finding(results)} {_methods(results)}"


def importance_map(results: Results) -> Figure:
    found = results.need(RANK).by_patch()
    if not found:
        raise Declined(_methods(results))
    label, values = found.get(results.option) or next(iter(found.values()))
    ranked, landscape = results.need(RANK), results.spatial.landscape
    top = [ranked.ids[row] for row in ranked.ranking[:10]]
    return patch_map(landscape, PatchAnswer(label, values), caption=_caption(results), named=top)


def ranking(results: Results) -> Listing:
    found, landscape = results.need(RANK), results.spatial.landscape
    columns = [
        (label, values.round(2) if name in ("top_ten", "establishment") else values)
        for name, (label, values) in found.by_patch().items()
    ]
    columns.append(("Chance that it is occupied now", results.spatial.start.round(2)))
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
    return Listing("Patches by importance", header, rows, _caption(results))


def _networks_caption(results: Results) -> str:
    found = results.need(NETWORKS)
    drawn = unjudged = ""
    if results.scenario.uncertainty:
        drawn = (
            " Risks allow for the fit's uncertainty; threshold numbers are at its best estimates."
        )
    if found.membership.max() > MOST_JUDGED:
        unjudged = f" Only the {MOST_JUDGED} largest are judged."
    return (
        f"Patches joined by links of at least {STRONG_LINK} of full strength form a sub-network. "
        "It is viable alone if, from the forecast's start and with no other patches, its "
        f"risk of extinction {Timeline.of(results.scenario).by()} is under {VIABLE_RISK:.0%}."
        f"{drawn}{unjudged}"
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
            ("Not viable alone", ORANGE), ("Viable alone", BLUE), ("Borderline", PINK),
            ("Not judged", GREY), ("Empty, though joined to a viable network", "#c6dbef"),
        ]  # fmt: skip
        values = verdicts[found.membership]
        # A network may last in one corner alone, and the rest must not be painted as safe.
        values[(values == 1) & (results.spatial.start < 0.5)] = 4
        used, values = np.unique(values, return_inverse=True)
        shading = Shading(kinds=[kinds[int(kind)] for kind in used])
        answer = PatchAnswer("Alone", values.astype(float), shading)
    return patch_map(results.spatial.landscape, answer, "Sub-networks", _networks_caption(results))


def networks(results: Results) -> Listing:
    unit = UNIT_LABELS[results.spatial.landscape.area_unit]
    header = (
        "Sub-network",
        "Patches",
        f"Area, {unit}",
        "Occupied now",
        "Threshold number",
        "Risk alone",
        "Its 95% range",
        "Viable alone",
        "Risk if it started full",
    )
    rows = [
        (
            n.number,
            n.patches,
            n.area,
            round(n.occupied, 1),
            n.threshold_number,
            risk_value(known_risk(n.risk, *n.risk_interval), False),
            percent_range(*n.risk_range) if 0 < n.risk < 1 else None,
            n.viable,
            rough_percent(n.risk_if_full),
        )
        for n in results.need(NETWORKS).networks
    ]
    return Listing("Sub-networks", header, rows, _networks_caption(results))


def _map_options(_: Results) -> dict[str, str]:
    return {"viable": "Viability", "number": "Sub-network"}


TAB = ("Plans", "Which patches matter?")
VIEWS = (
    View(
        "importance",
        TAB,
        "Importance on the map",
        importance_map,
        spatial,
        (RANK,),
        options=_measure_options,
    ),
    View("ranking", TAB, "Patches by importance", ranking, spatial, (RANK,)),
    View(
        "networks-map",
        TAB,
        "Sub-networks on the map",
        networks_map,
        spatial,
        (NETWORKS,),
        options=_map_options,
    ),
    View("networks", TAB, "Sub-networks listed", networks, spatial, (NETWORKS,)),
)
