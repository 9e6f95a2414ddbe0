"""What has happened: the numbers by survey, the map of change, and the earlier forecasts."""

from dataclasses import replace

import numpy as np

from ...errors import Declined
from ...models.landscape import Landscape
from ...models.past_forecasts import read_past_forecasts
from ...results.registry import STATUS, Results
from ...status.summary import History, has_status
from ..figures.colours import BLUE, GREY, INK, ORANGE, SKY, WINE
from ..figures.figure import Band, Figure, Line, Listing, Mark, Points, Shading
from ..format import survey_axis
from ..text import season_text, status_text
from .landscape import PatchAnswer, patch_map, present_states
from .view import View

FOUND, ESTIMATED = "Found in the surveys", "Estimated (95% range)"


def history_marks(history: History, x: np.ndarray, colour: str = GREY) -> list[Mark]:
    """The user's own counts, and behind them the estimates, if those are different."""
    marks: list[Mark] = [Points(FOUND, x, history.found, INK, size=6)]
    if (history.mean.round() == history.found).all():
        return marks
    if len(x) == 1:
        return [Points(ESTIMATED, x, history.mean, colour, history.low, history.high), *marks]
    band = Band("", x, history.low, history.high, colour, 0.22)
    return [band, Line(ESTIMATED, x, history.mean, colour), *marks]


def by_survey(results: Results) -> Figure:
    status, clock = results.need(STATUS), results.data.clock
    group = results.option.removeprefix("group:") if results.option.startswith("group:") else None
    if group in status.groups:
        status = replace(status, whole=status.groups[group])
    if not status.whole.years:
        raise Declined("None of this group's patches has been surveyed.")
    x, label = survey_axis(clock, status.whole.years)
    marks = history_marks(status.whole, x, BLUE)
    if len(marks) == 1:
        marks.insert(0, Line("", x, status.whole.found, BLUE))
    title = f"Occupied patches by survey{f', in “{group}”' if group in status.groups else ''}"
    caption = " ".join(status_text.number_sentences(status, clock))
    return Figure(title, label, "Occupied patches", marks, caption, y_range=(0, None))


def _group_options(results: Results) -> dict[str, str]:
    groups = status.groups if (status := results[STATUS]) else {}
    return {"all": "All patches"} | {f"group:{name}": name for name in groups}


def _landscape(results: Results) -> Landscape:
    assert results.data.landscape is not None
    return results.data.landscape


def change_map(results: Results) -> Figure:
    status, landscape, surveys = results.need(STATUS), _landscape(results), results.data.surveys
    assert surveys is not None
    latest = (surveys.surveyed * np.arange(len(surveys.years))).argmax(axis=1)
    occupied = surveys.occupied[np.arange(len(landscape)), latest]
    values = np.select([occupied, surveys.occupied.any(axis=1)], [2, 3], 4.0)
    values[~surveys.surveyed.any(axis=1)] = 5
    for kind, regions in enumerate((status.lost, status.gained)):
        for region in regions or ():
            values[landscape.find(region.patches, "")] = kind
    kinds = [
        ("In a region that it has left", WINE), ("In a region that it has reached", BLUE),
        ("Found at its latest survey", ORANGE), ("Found only earlier", GREY),
        ("Never found", "#d5d9de"), ("Never surveyed", SKY),
    ]  # fmt: skip
    used, values = np.unique(values, return_inverse=True)
    shading = Shading(kinds=[kinds[int(k)] for k in used], highlighted=[kinds[0][0], kinds[1][0]])
    caption = " ".join(status_text.region_sentences(status, results.data.clock))
    title = "Where the species has been lost and gained"
    return patch_map(landscape, PatchAnswer("Patch", values.astype(float), shading), title, caption)


def regions(results: Results) -> Listing:
    status, clock = results.need(STATUS), results.data.clock
    rows = [
        (f"{word}, in the {r.place}", clock.name(r.since), present_states(results, r.patches))
        for word, found in (("Left", status.lost), ("Reached", status.gained))
        for r in found or ()
    ]
    if not rows:
        raise Declined("No one region has clearly been lost or gained.")
    return Listing("The patches of each region", ("Region", "Since", "Patches"), rows)


def surveyed(results: Results) -> bool:
    return results.checked is not None and has_status(results.checked)


def _mapped(results: Results) -> bool:
    return surveyed(results) and bool(results.data.surveys) and _landscape(results).mapped


TAB, NEEDS = ("Data", "What has happened"), (STATUS,)
VIEWS = (
    View("status", TAB, "The trend", by_survey, surveyed, NEEDS, options=_group_options),
    View("changes", TAB, "Where it has been lost and gained", change_map, _mapped, NEEDS),
    View("regions", TAB, "The patches of each region", regions, _mapped, NEEDS),
    View(
        "past-forecasts", TAB, "Earlier forecasts, and what was found",
        lambda r: season_text.record(read_past_forecasts(r.project.settings), r.data),
        lambda r: bool(r.project.settings.get("past_forecasts")),
    ),
)  # fmt: skip
