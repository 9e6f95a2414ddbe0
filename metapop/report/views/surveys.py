"""An overview of the field data, before any model."""

import numpy as np

from ...arrays import Floats
from ...errors import Declined, counted
from ...models.landscape import UNIT_LABELS
from ...models.scenario import current_occupancy
from ...models.surveys import FieldData, Surveys
from ...simulate.results import share_interval
from ..figures import (
    BLUE,
    GREY,
    ORANGE,
    RED,
    Bars,
    Figure,
    HeatMap,
    Line,
    Listing,
    Mark,
    Points,
    Shading,
)
from ..headlines import Answer
from ..results import Results
from ..wording import number
from .landscape import PRESENCE, PatchAnswer, patch_map
from .view import View

MOST_GRID_ROWS = 5000


def data_answers(data: FieldData, measured: bool = True) -> list[Answer]:
    """`measured` says whether the unit of area is known."""
    found, origin = [], "simulated data" if data.simulated else "field data"
    if (landscape := data.landscape) is not None:
        area = number(float(landscape.in_units("km", "ha").area.sum()), 4)
        skipped = f"; {data.skipped:,} rows left out" * bool(data.skipped)
        total = f"{area} ha in all" if measured else "unit of area unknown"
        found.append(Answer("Patches", f"{len(landscape):,}", total + skipped))
    if (surveys := data.surveys) is not None:
        gained, lost = surveys.turnover()
        span = f"{surveys.years[0]} to {surveys.years[-1]}" if surveys.years[0] > 1000 else origin
        last = f"{surveys.occupied[:, -1].sum():,} of {surveys.surveyed[:, -1].sum():,}"
        found.append(
            Answer(
                "Surveys",
                f"{len(surveys.years):,}",
                f"{span}; {surveys.surveyed.mean():.0%} complete",
            )
        )
        found.append(Answer("Occupied at the last survey", last, f"patches surveyed; {origin}"))
        found.append(
            Answer(
                "Colonisations and extinctions",
                f"{gained.sum():,} and {lost.sum():,}",
                "between successive surveys",
            )
        )
    elif data.counts is not None:
        found.append(
            Answer("Counts", counted(len(data.counts.years), "census", "censuses"), origin)
        )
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
        name = surveys.labels[place] if surveys.labels else surveys.years[place]
        return patch_map(landscape, PatchAnswer("State", state, PRESENCE), f"Survey {name}")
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


def _year_label(years: tuple[int, ...]) -> str:
    return "Year" if years[0] > 1000 else "Survey"


def by_year(results: Results) -> Figure:
    if (counts := results.data.counts) is not None:
        years = np.array(counts.years)
        marks: list[Mark] = [Bars("Occupied", years, np.array(counts.occupied), colour=ORANGE)]
        return Figure(
            "Occupancy by year", _year_label(counts.years), "Patches", marks, y_range=(0, None)
        )
    surveys = _surveys(results)
    years = np.array(surveys.years)
    marks = [
        Bars("Surveyed", years, surveys.surveyed.sum(axis=0), colour=GREY),
        Bars("Occupied", years, surveys.occupied.sum(axis=0), colour=ORANGE),
    ]
    return Figure(
        "Occupancy by year", _year_label(surveys.years), "Patches", marks, y_range=(0, None)
    )


def turnover(results: Results) -> Figure:
    surveys = _surveys(results)
    if not surveys.successive.size:
        raise Declined("Turnover needs surveys in two successive years.")
    years, (gained, lost) = np.array(surveys.years)[surveys.successive + 1], surveys.turnover()
    marks: list[Mark] = [
        Bars("Colonisations", years - 0.2, gained, 0.38, BLUE),
        Bars("Extinctions", years + 0.2, lost, 0.38, RED),
    ]
    caption = "Since the year before, among patches surveyed in both years."
    return Figure(
        "Colonisations and extinctions",
        _year_label(surveys.years),
        "Patches",
        marks,
        caption,
        y_range=(0, None),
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
    years, ranks = surveys.years[0] + np.arange(len(states)), 1 + stride * np.arange(len(order))
    caption = f"One patch in {stride} is shown." * (stride > 1)
    marks: list[Mark] = [HeatMap("State", years, ranks, states, PRESENCE)]
    return Figure(
        "Every patch in every year",
        _year_label(surveys.years),
        "Patches, least often occupied first",
        marks,
        caption,
    )


def _against(surveys: Surveys, values: Floats, label: str, title: str, caption: str = "") -> Figure:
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
    return _against(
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
    return _against(_surveys(results), landscape.isolation, label, "Occupancy against isolation")


def notes(results: Results) -> Listing:
    return Listing("Notes from the data check", ("Note",), [(note,) for note in results.data.notes])


def _mapped(results: Results) -> bool:
    return results.data.landscape is not None


def _surveyed(results: Results) -> bool:
    return results.data.surveys is not None


def _both(results: Results) -> bool:
    return _mapped(results) and _surveyed(results)


def _counted(results: Results) -> bool:
    return _surveyed(results) or results.data.counts is not None


VIEWS = (
    View(
        "patches",
        ("Data", "Map"),
        "The patches",
        survey_map,
        _mapped,
        options=_map_options,
        years=_map_years,
    ),
    View("surveys", ("Data", "By year"), "Occupancy by year", by_year, _counted),
    View("turnover", ("Data", "Turnover"), "Colonisations and extinctions", turnover, _surveyed),
    View("grid", ("Data", "Grid"), "Every patch in every year", grid, _surveyed),
    View("area", ("Data", "Area"), "Occupancy against area", against_area, _both),
    View(
        "isolation", ("Data", "Isolation"), "Occupancy against isolation", against_isolation, _both
    ),
    View(
        "notes", ("Data", "Notes"), "Notes from the data check", notes, lambda r: bool(r.data.notes)
    ),
)
