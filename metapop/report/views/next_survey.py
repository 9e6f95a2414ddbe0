"""Where to survey next, as a map and as a list to take into the field."""

import math

import numpy as np

from ...errors import counted, some
from ...plan.next_survey import NextSurvey
from ...plan.schedule import from_map
from ...results.registry import NEXT_SURVEY, Results
from ..figures.captions import Caption
from ..figures.colours import GREY, ORANGE, RED
from ..figures.figure import Figure, Listing, Shading
from ..format import Timeline, number, percent, rough_percent
from .landscape import PatchAnswer, patch_map
from .view import View, spatial

TITLE = "Where to survey next"
# A range that narrows by less than this share is as good as unchanged.
SLIGHT = 0.02


def narrowing(share: float) -> float:
    """The share by which a range narrows when this share of the variance is removed."""
    return 1 - math.sqrt(1 - share)


def survey_finding(results: Results) -> str:
    found, time = results.need(NEXT_SURVEY), Timeline.of(results.scenario)
    what = "the number of patches occupied"
    if found.aim == "plans":
        what = "the plans' differences in patches occupied"
    if not found.order:
        return f"No visit would narrow the range of {what} {time.at()}."
    first = some([found.ids[row] for row in found.field_list][:5])
    gain, at_random = (narrowing(share) for share in (found.share, found.share_at_random))
    sentences = [
        f"Made {time.at(1)}, the {counted(len(found.order), 'visit')} listed would narrow the "
        f"range of {what} {time.at()} by about {_short_percent(gain)}, against "
        f"{_short_percent(at_random)} "
        f"for as many at random. The most telling: {first}.",
    ]
    if len(found.order) < found.visits:
        sentences.append(f"The rest of the {found.visits:,} visits would add nothing.")
    if gain < SLIGHT:
        sentences.insert(0, "One survey of this size would change little, wherever it is made.")
    return Caption(*sentences, *found.warnings)


def _short_percent(share: float) -> str:
    return f"{number(100 * share, 1 if share < 0.01 else 2)}%"


def _visits(found: NextSurvey) -> PatchAnswer:
    visits = np.bincount(found.order, minlength=len(found.ids)).clip(max=2)
    kinds = [("No visit", GREY), ("One visit", ORANGE), ("Several visits", RED)]
    shading = Shading(kinds=kinds[: visits.max() + 1], highlighted=[name for name, _ in kinds[1:]])
    return PatchAnswer("Visits", visits.astype(float), shading)


def survey_map(results: Results) -> Figure:
    found = results.need(NEXT_SURVEY)
    answer = _visits(found)
    if results.option == "worth":
        answer = PatchAnswer("Variance that one visit removes, %", 100 * found.patch_share)
    return patch_map(results.spatial.landscape, answer, TITLE, survey_finding(results))


def _last_survey(results: Results, row: int) -> str:
    surveys = results.data.surveys
    if surveys is None or not surveys.surveyed[row].any():
        return "never"
    last = int(np.flatnonzero(surveys.surveyed[row])[-1])
    seen = "found" if surveys.occupied[row, last] else "not found"
    return f"{results.data.clock.name(surveys.years[last])}, {seen}"


def _position(results: Results, row: int) -> list[str]:
    """Write a position in the patch file's coordinates, with the digits needed to find it."""
    landscape = results.spatial.landscape
    if not landscape.mapped:
        return []
    return [
        f"{value:.8g}" for value in from_map(results.spatial, landscape.x[row], landscape.y[row])
    ]


def field_list(results: Results) -> Listing:
    found = results.need(NEXT_SURVEY)
    axes = ("x", "y") if results.spatial.landscape.mapped else ()
    header = ("Priority", "Patch", "Visits", *axes, "Last surveyed", "Chance of a find")
    rows, so_far = [], 0.0
    for priority, (row, (visits, share)) in enumerate(found.field_list.items(), 1):
        so_far = min(so_far + share, 1)
        visit = priority, found.ids[row], visits, *_position(results, row)
        chance = rough_percent(found.chance_found[row])
        rows.append((*visit, _last_survey(results, row), chance, percent(narrowing(so_far))))
    return Listing(TITLE, (*header, "Range narrowed so far"), rows, survey_finding(results))


def _map_options(_: Results) -> dict[str, str]:
    return {"visits": "The visits to make", "worth": "What one visit is worth"}


TAB = ("Plans", "What to learn?")
VIEWS = (
    View("survey-map", TAB, TITLE, survey_map, spatial, (NEXT_SURVEY,), options=_map_options),
    View("field-list", TAB, "The field list", field_list, spatial, (NEXT_SURVEY,)),
)
