"""Plans on the map: one plan, the candidates for a budget, or every plan's shapes together."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...arrays import Flags
from ...errors import Declined, InputError, counted
from ...models.landscape import Landscape
from ...models.scenario import SpatialScenario
from ...plan.offers import for_all_sites
from ...plan.plans import Drawn, Plan, read_plan
from ...plan.revalidate import tables
from ...plan.schedule import every_patch
from ...results.registry import Results
from ..figures.colours import BLUE, GREEN, GREY, INK, ORANGE, PINK, RED, WINE
from ..figures.figure import Figure, Shading
from ..figures.map_marks import Overlay
from ..text.plan_text import shape_notes
from .landscape import PatchAnswer, patch_map
from .view import View, spatial

# By kind of change: its label, and its colours for an empty patch and for an occupied one.
PATCH_STYLES = {
    "": ("", GREY, ORANGE),
    "remove": ("Lost", "#f0a8a0", "#b2182b"),
    "shrink": ("Partly built over", "#c9b3e0", "#5e3c99"),
    "resize": ("Resized", "#a6cee3", BLUE),
    "improve": ("Improved", "#a6dbc4", GREEN),
    "change": ("Managed", "#a6dbc4", "#117733"),
    "cull": ("Culled", "#f0a8a0", WINE),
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
# Orange is for the occupied patches.
ROUTE_COLOURS = (BLUE, WINE, GREEN, INK, PINK, RED)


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
                for_all_sites(scenario, offer, f"budget.candidates.{at}")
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


def all_shapes(results: Results) -> Figure:
    """Every plan's shapes, each plan in its own colour and under its own name."""
    scenario, overlays = results.spatial, list[Overlay]()
    for place in range(1, len(tables(scenario.settings.get("plans"))) + 1):
        with suppress(InputError):
            plan = read_plan(scenario, place)
            if shapes := [c.geometry for c in plan.changes if isinstance(c, Drawn)]:
                colour = ROUTE_COLOURS[len(overlays) % len(ROUTE_COLOURS)]
                overlays.append(Overlay(plan.name, np.array(shapes), colour))
    if not overlays:
        raise Declined("No plan has a drawn shape, such as a road.")
    patches = _change_kinds(scenario, scenario.landscape, Plan(""))
    figure = patch_map(scenario.landscape, patches, "Every plan's shapes")
    return replace(figure, marks=[*figure.marks, *overlays])


TAB = ("Plans", "Map")
VIEWS = (
    View("plan", TAB, "A plan on the map", plan_map, spatial, options=_plan_options),
    View("routes", TAB, "Every plan's shapes", all_shapes, spatial),
)
