"""An overview of the field data, before any model."""

import numpy as np

from ...arrays import Floats
from ...errors import Declined, counted
from ...models.clock import Clock
from ...models.landscape import UNIT_LABELS
from ...models.scenario import current_occupancy
from ...models.surveys import FieldData, Surveys
from ...results.registry import Results
from ...simulate.results import share_interval
from ..figures.colours import BLUE, GREY, ORANGE, RED
from ..figures.figure import Bars, Figure, HeatMap, Line, Listing, Mark, Points, Shading
from ..format import number, survey_axis, survey_words
from ..text import tooltips
from ..text.cards import Answer
from .landscape import PRESENCE, PatchAnswer, patch_map
from .view import View

MOST_GRID_ROWS = 5000
BY_SURVEY = "Occupancy by survey"


def data_answers(data: FieldData, measured: bool = True) -> list[Answer]:
    """The cards that sum up the data. `measured` says whether the unit of area is known."""
    found, origin = [], "simulated data" if data.simulated else "field data"
    if (landscape := data.landscape) is not None:
        area = number(float(landscape.in_units("km", "ha").area.sum()), 4)
        skipped = f"; {data.skipped:,} rows left out" * bool(data.skipped)
        total = f"{area} ha in all" if measured else "unit of area unknown"
        if landscape.sizeless:
            total = "no areas, so taken as equal"
        found.append(
            Answer("Patches", f"{len(landscape):,}", total + skipped, meaning=tooltips.PATCHES)
        )
    if (surveys := data.surveys) is not None:
        gained, lost = surveys.turnover()
        ends = dict.fromkeys(map(data.clock.name, (surveys.years[0], surveys.years[-1])))
        span = " to ".join(ends) if data.clock.in_years else "not dated"
        last = f"{surveys.occupied[:, -1].sum():,} of {surveys.surveyed[:, -1].sum():,}"
        complete = f"{span}; {surveys.surveyed.mean():.0%} complete"
        among, between = f"patches surveyed; {origin}", "between successive surveys"
        events = f"{gained.sum():,} and {lost.sum():,}"
        found += [
            Answer("Surveys", f"{len(surveys.years):,}", complete, meaning=tooltips.SURVEYS),
            Answer("Occupied at the last survey", last, among, meaning=tooltips.LAST_SURVEY),
            Answer("Colonisations and extinctions", events, between, meaning=tooltips.TURNOVER),
        ]
    elif data.counts is not None:
        censuses = counted(len(data.counts.years), "census", "censuses")
        found.append(Answer("Counts", censuses, origin, meaning=tooltips.COUNTS))
    return found


def _surveys(results: Results) -> Surveys:
    assert results.data.surveys is not None
    return results.data.surveys


def survey_map(results: Results) -> Figure:
    landscape, surveys = results.data.landscape, results.data.surveys
    assert landscape is not None
    if results.option == "surveys" and surveys is not None:
        place = surveys.years.index(results.year) if results.year in surveys.years else -1
        state = np.where(surveys.surveyed[:, place], surveys.occupied[:, place], 2.0)
        title = survey_words(results.data.clock, surveys.years[place])
        if surveys.labels and not surveys.dates:
            title = f"Survey {surveys.labels[place]}"
        return patch_map(landscape, PatchAnswer("State", state, PRESENCE), title)
    start = current_occupancy(results.project.settings, results.data)
    unsure = (start > 0) & (start < 1)
    kinds = [*PRESENCE.kinds[:2], ("Not surveyed then", PRESENCE.kinds[2][1])][
        : 2 + bool(unsure.any())
    ]
    return patch_map(
        landscape,
        PatchAnswer("State", np.where(unsure, 2.0, start), Shading(kinds=kinds)),
        "The patches at the start",
    )


def _map_options(results: Results) -> dict[str, str]:
    return {"start": "The forecast's start"} | (
        {"surveys": "Each survey"} if results.data.surveys else {}
    )


def _map_years(results: Results) -> list[int]:
    return (
        list(_surveys(results).years)
        if results.option == "surveys" and results.data.surveys
        else []
    )


def _spacing(clock: Clock, years: tuple[int, ...]) -> float:
    """The room on an axis that each survey's bars may take, which is the least between two."""
    return float(np.diff(survey_axis(clock, years)[0]).min(initial=clock.step))


def by_year(results: Results) -> Figure:
    clock, counts = results.data.clock, results.data.counts
    years = counts.years if counts else _surveys(results).years
    (dates, label), width = survey_axis(clock, years), 0.85 * _spacing(clock, years)
    marks: list[Mark]
    if counts is not None:
        marks = [Bars("Occupied", dates, np.array(counts.occupied), width, ORANGE)]
    else:
        marks = [
            Bars("Surveyed", dates, _surveys(results).surveyed.sum(axis=0), width, GREY),
            Bars("Occupied", dates, _surveys(results).occupied.sum(axis=0), width, ORANGE),
        ]
    return Figure(BY_SURVEY, label, "Patches", marks, y_range=(0, None))


def turnover(results: Results) -> Figure:
    surveys, clock = _surveys(results), results.data.clock
    if not surveys.successive.size:
        raise Declined("Turnover needs two surveys in a row, with none skipped between them.")
    dates, label = survey_axis(clock, np.array(surveys.years)[surveys.successive + 1])
    (gained, lost), room = surveys.turnover(), _spacing(clock, surveys.years)
    marks: list[Mark] = [
        Bars("Colonisations", dates - 0.2 * room, gained, 0.38 * room, BLUE),
        Bars("Extinctions", dates + 0.2 * room, lost, 0.38 * room, RED),
    ]
    caption = "Since the survey before, among patches that both surveys visited."
    return Figure(
        "Colonisations and extinctions", label, "Patches", marks, caption, y_range=(0, None)
    )


def grid(results: Results) -> Figure:
    surveys = _surveys(results)
    order = np.argsort(surveys.mean_occupancy, kind="stable")
    stride = -(-len(order) // MOST_GRID_ROWS)
    order, columns = order[::stride], np.array(surveys.years) - surveys.years[0]
    if columns[-1] > 500:
        raise Declined("The surveys span too many years to draw as a grid.")
    states = np.full((columns[-1] + 1, len(order)), 2.0)
    states[columns] = np.where(surveys.surveyed, surveys.occupied, 2.0)[order].T
    (first, last), label = survey_axis(results.data.clock, (surveys.years[0], surveys.years[-1]))
    dates, ranks = np.linspace(first, last, len(states)), 1 + stride * np.arange(len(order))
    sentences = [f"One patch in {stride} is shown."] if stride > 1 else []
    if surveys.dates and not results.data.clock.yearly:
        sentences.append("The surveys are drawn evenly spaced between the first and the last.")
    marks: list[Mark] = [HeatMap("State", dates, ranks, states, PRESENCE)]
    return Figure(
        "Every patch in every survey",
        label,
        "Patches, least often occupied first",
        marks,
        " ".join(sentences),
    )


def _occupancy_against(
    surveys: Surveys, values: Floats, label: str, title: str, caption: str = ""
) -> Figure:
    known = np.flatnonzero(surveys.surveyed.any(axis=1) & (values > 0))
    if not known.size:
        raise Declined("No surveyed patch has a value to draw.")
    logs, shares = np.log10(values[known]), surveys.mean_occupancy[known]
    groups = np.array_split(np.argsort(logs), int(np.clip(len(known) // 8, 1, 10)))
    x, y = (np.array([np.mean(part[group]) for group in groups]) for part in (logs, shares))
    sizes = np.array([len(group) for group in groups])
    low, high = share_interval(y * sizes, sizes)
    marks: list[Mark] = [
        Points("Each patch", logs, shares, GREY, size=3.5),
        Line("", x, y, BLUE, width=1.2),
        Points("Groups of patches, with 95% intervals", x, y, BLUE, low, high),
    ]
    return Figure(title, label, "Share of surveys occupied", marks, caption, log_x=True)


def against_area(results: Results) -> Figure:
    landscape = results.data.landscape
    assert landscape is not None
    return _occupancy_against(
        _surveys(results),
        landscape.area,
        f"Area, {UNIT_LABELS[landscape.area_unit]}",
        "Occupancy against area",
    )


def against_isolation(results: Results) -> Figure:
    landscape = results.data.landscape
    if landscape is None or len(landscape) < 2:
        raise Declined("Isolation needs two patches or more.")
    label = f"Mean distance to the five nearest patches, {landscape.length_unit}"
    return _occupancy_against(
        _surveys(results), landscape.isolation, label, "Occupancy against isolation"
    )


def notes(results: Results) -> Listing:
    return Listing(
        "Notes from the data check", ("Note",), [(note,) for note in results.project.notes]
    )


def _has_patches(results: Results) -> bool:
    return results.data.landscape is not None


def _has_surveys(results: Results) -> bool:
    return results.data.surveys is not None


def _has_areas(results: Results) -> bool:
    landscape = results.data.landscape
    return landscape is not None and not landscape.sizeless and _has_surveys(results)


def _has_positions(results: Results) -> bool:
    landscape = results.data.landscape
    return landscape is not None and not landscape.placeless and _has_surveys(results)


def _has_counts(results: Results) -> bool:
    return _has_surveys(results) or results.data.counts is not None


SURVEYS, PATTERNS = ("Data", "Surveys"), ("Data", "Area and isolation")
VIEWS = (
    View(
        "patches",
        ("Data", "Map"),
        "The patches",
        survey_map,
        _has_patches,
        options=_map_options,
        years=_map_years,
    ),
    View("surveys", SURVEYS, BY_SURVEY, by_year, _has_counts),
    View("turnover", SURVEYS, "Colonisations and extinctions", turnover, _has_surveys),
    View("grid", SURVEYS, "Every patch in every survey", grid, _has_surveys),
    View("area", PATTERNS, "Occupancy against area", against_area, _has_areas),
    View(
        "isolation",
        PATTERNS,
        "Occupancy against isolation",
        against_isolation,
        _has_positions,
    ),
    View(
        "notes",
        ("Data", "Notes"),
        "Notes from the data check",
        notes,
        lambda r: bool(r.project.notes),
    ),
)
