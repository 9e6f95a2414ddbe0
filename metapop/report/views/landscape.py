"""Maps of a landscape, coloured by any answer that each patch has."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import cycle

import numpy as np

from ...arrays import Floats
from ...data.backgrounds.georeference import true_north
from ...errors import Declined
from ...models.landscape import UNIT_LABELS, Landscape
from ...models.scenario import current_occupancy
from ...models.step_labels import per_step
from ...results.forecast_summary import ForecastSummary
from ...results.registry import ANALYSIS, ARRIVAL, NETWORKS, RANK, SIMULATION, Results
from ...simulate.results import PROBABLE
from ...studies.analysis import SpatialAnalysis
from ..figures.captions import Caption
from ..figures.colours import BLUE, GREY, KIND_COLOURS, ORANGE, SKY, WINE
from ..figures.figure import Figure, Patches, Shading
from ..format import Timeline, capital
from .view import View, spatial

PRESENCE = Shading(kinds=(("Empty", GREY), ("Occupied", ORANGE), ("Not surveyed", SKY)))
SHARE = Shading(0, 1)
# From the soonest arrival to the latest.
WAVES = ("#440154", "#3b528b", "#21918c", "#5ec962", "#b5de2b")
# A longer list is left to the map's own numbers.
MOST_LISTED = 40
# Laying patches out needs all of their distances at once.
MOST_LAID_OUT = 7000


@dataclass(frozen=True, eq=False)
class PatchAnswer:
    label: str
    values: Floats
    # None to span the values.
    shading: Shading | None = None

    @property
    def cells(self) -> list[float] | list[str | None]:
        """The values for a table, with each kind by its name."""
        values: list[float] = self.values.tolist()
        if kinds := self.shading and self.shading.kinds:
            return [None if np.isnan(value) else kinds[int(value)][0] for value in values]
        return values


def present_states(results: Results, ids: Iterable[str]) -> str:
    """List patches whole, by the state of each at its latest survey, or else at the start."""
    landscape, surveys = results.data.landscape, results.data.surveys
    assert landscape is not None
    start = None if surveys else current_occupancy(results.project.settings, results.data)
    by_state: dict[str, list[str]] = {}
    for name in ids:
        if (row := landscape.rows.get(name)) is None:
            state = "new"
        elif surveys is None:
            state = "occupied" if start is not None and start[row] >= 0.5 else "empty"
        elif (made := np.flatnonzero(surveys.surveyed[row])).size:
            state = "occupied" if surveys.occupied[row, made[-1]] else "empty"
        else:
            state = "never surveyed"
        by_state.setdefault(state, []).append(name)
    return "; ".join(f"{', '.join(names)} ({state})" for state, names in by_state.items())


def _kind_shading(kinds: tuple[str, ...]) -> Shading | None:
    return Shading(kinds=list(zip(kinds, cycle(KIND_COLOURS)))) if kinds else None


def patch_answers(results: Results) -> dict[str, PatchAnswer]:
    """Whatever is known so far about each patch, in the landscape's order."""
    runs, analysis = results[SIMULATION], results[ANALYSIS]
    found, landscape = {}, results.data.landscape
    assert landscape is not None
    if runs is not None and runs.patch_occupancy is not None:
        label = f"Chance of being occupied {Timeline.of(results.scenario).at()}"
        found["occupancy"] = PatchAnswer(label, runs.patch_occupancy, SHARE)
        if runs.patch_found is not None and ForecastSummary.of(results).detected is not None:
            label = f"Chance that a survey finds it {Timeline.of(results.scenario).at()}"
            found["found"] = PatchAnswer(label, runs.patch_found, SHARE)
    if isinstance(analysis, SpatialAnalysis):
        for name, label, values, shading in (
            ("equilibrium", "Occupancy at equilibrium", analysis.patch_equilibrium, SHARE),
            ("share", "Share of the capacity", analysis.patch_share, None),
            ("recovery", "Chance that colonists establish", analysis.patch_recovery, SHARE),
        ):
            if values is not None:
                found[name] = PatchAnswer(label, values, shading)
    if (importance := results[RANK]) is not None:
        found |= {
            name: PatchAnswer(label, values)
            for name, (label, values) in importance.by_patch().items()
        }
    if (networks := results[NETWORKS]) is not None:
        found["network"] = PatchAnswer("Sub-network", networks.membership.astype(float))
    if spatial(results):
        scenario = results.spatial
        kind = "rate" if scenario.model.continuous else "probability"
        found["start"] = PatchAnswer("Chance of being occupied at the start", scenario.start, SHARE)
        found["extinction"] = PatchAnswer(
            per_step(f"Yearly extinction {kind}", results.data.clock),
            scenario.drivers.extinction_chance(),
        )
    if (surveys := results.data.surveys) is not None:
        seen = np.where(surveys.surveyed.any(axis=1), surveys.mean_occupancy, np.nan)
        found["observed"] = PatchAnswer("Share of surveys occupied", seen, SHARE)
    for name, values in landscape.columns.items():
        found[f"column:{name}"] = PatchAnswer(
            name, values, _kind_shading(landscape.levels.get(name, ()))
        )
    return found


@lru_cache(maxsize=2)
def _classical_scaling(landscape: Landscape) -> tuple[Floats, Floats]:
    """Positions that keep the given distances as well as a flat map can (classical scaling)."""
    from scipy.sparse.linalg import eigsh

    if len(landscape) > MOST_LAID_OUT:
        raise Declined(f"Without positions, up to {MOST_LAID_OUT:,} patches can be mapped.")
    distances = landscape.distance_matrix()
    distances = np.minimum(
        np.minimum(distances, distances.T), 1.5 * distances[np.isfinite(distances)].max()
    )
    centred = distances**2 - (distances**2).mean(axis=0)
    centred = -0.5 * (centred - centred.mean(axis=1)[:, None])
    size = len(landscape)
    if size < 3 or not centred.any():
        return np.arange(size) * (distances.max() or 1.0), np.zeros(size)
    values, vectors = eigsh(centred, 2, which="LA", v0=np.cos(np.arange(size)))
    y, x = (vectors * np.sqrt(np.maximum(values, 0))).T
    return x, y


def patch_map(
    landscape: Landscape,
    answer: PatchAnswer,
    title: str = "",
    caption: str = "",
    named: Collection[str] = (),
) -> Figure:
    if landscape.mapped:
        x, y = landscape.x, landscape.y
    elif landscape.distances is not None:
        x, y = _classical_scaling(landscape)
        note = "The patches have no positions, so they are laid out from their distances."
        caption = Caption(caption, note)
    else:
        raise Declined("The patches have no positions. Choose x and y, or give their distances.")
    unit, shading = landscape.length_unit, answer.shading or Shading.spanning(answer.values)
    patches = Patches(
        answer.label,
        landscape.ids,
        x,
        y,
        landscape.area,
        answer.values,
        shading,
        unit,
        UNIT_LABELS[landscape.area_unit],
        outlines=landscape.outlines if landscape.mapped else None,
        projection=landscape.projection if landscape.mapped else None,
        north=true_north(landscape),
        named=named,
    )
    axes = ("East", "North") if landscape.mapped else ("First axis", "Second axis")
    return Figure(
        title or answer.label, f"{axes[0]}, {unit}", f"{axes[1]}, {unit}", [patches], caption
    )


def plain_map(landscape: Landscape, label: str) -> Figure:
    return patch_map(
        landscape, PatchAnswer(label, np.zeros(len(landscape)), Shading(kinds=[(label, BLUE)]))
    )


def _answer_options(results: Results) -> dict[str, str]:
    return {name: answer.label for name, answer in patch_answers(results).items()}


def answers_map(results: Results) -> Figure:
    answers = patch_answers(results)
    return patch_map(
        results.spatial.landscape, answers.get(results.option) or next(iter(answers.values()))
    )


def likely_changes(results: Results) -> Figure:
    scenario, runs = results.spatial, results.need(SIMULATION)
    values, at = (scenario.start >= 0.5).astype(float), Timeline.of(scenario).at()
    kinds, sentences = [("Empty now", GREY), ("Occupied now", ORANGE)], []
    changes = (("Likely to be lost", WINE), ("Likely to be gained", BLUE))
    for kind, ids in zip(changes, runs.likely_changes, strict=True):
        if ids:
            values[scenario.landscape.find(ids, "")] = len(kinds)
            kinds.append(kind)
            listed = ", ".join(ids) if len(ids) <= MOST_LISTED else f"{len(ids):,} patches"
            sentences.append(f"{kind[0]}: {listed}.")
    shading = Shading(kinds=kinds, highlighted=[label for label, _ in changes])
    meaning = f"“Likely” is a chance of {PROBABLE:.0%} or more that a patch has changed {at}."
    caption = " ".join([meaning, *(sentences or ["No single patch is so likely to change."])])
    title = "Where the species is likely to be lost or to arrive"
    return patch_map(scenario.landscape, PatchAnswer("Patch", values, shading), title, caption)


def arrival(results: Results) -> Figure:
    found, time = results.need(ARRIVAL), Timeline.of(results.scenario)
    last = int(np.nanmax(found.median, initial=0))
    # The periods lengthen, since the near future is what is planned for.
    ends = np.unique(np.geomspace(1, max(last, 1), len(WAVES)).round().astype(int))[: last or 0]
    kinds = [("Occupied now", ORANGE)]
    kinds += [(capital(time.by(end)), shade) for end, shade in zip(ends, WAVES, strict=False)]
    kinds.append((f"Not {time.by()}", GREY))
    values = np.searchsorted([0, *ends], np.nan_to_num(found.median, nan=math.inf))
    caption = "A patch counts as reached once it has been occupied in half of the runs."
    answer = PatchAnswer("Reached", values.astype(float), Shading(kinds=kinds))
    return patch_map(
        results.spatial.landscape, answer, "When each patch is likely to be reached", caption
    )


def one_run(results: Results) -> Figure:
    landscape, years = results.spatial.landscape, _years(results)
    place = years.index(results.year) if results.year in years else 0
    state = results.need(SIMULATION).occupied_in(place, len(landscape))
    time = Timeline.of(results.scenario)
    when = f"in {time.name(place)}" if time.dated else time.at(place)
    title = f"The first run {when}: {int(state.sum()):,} of {len(landscape):,} occupied"
    return patch_map(
        landscape, PatchAnswer("State", state, Shading(kinds=PRESENCE.kinds[:2])), title
    )


def _years(results: Results) -> list[int]:
    """Calendar years where those number the steps, and otherwise steps from the start."""
    time = Timeline.of(results.scenario)
    first = (time.survey or 0) if time.clock.yearly else 0
    return list(range(first, first + time.steps + 1))


PLACE = ("Forecast", "Map")
VIEWS = (
    View(
        "map",
        PLACE,
        "Each patch's answers",
        answers_map,
        spatial,
        uses=(SIMULATION, ANALYSIS),
        options=_answer_options,
    ),
    View(
        "likely-changes", PLACE, "Likely losses and gains", likely_changes, spatial, (SIMULATION,)
    ),
    View("arrival", PLACE, "When each patch is reached", arrival, spatial, (ARRIVAL,)),
    View("run", PLACE, "One run, step by step", one_run, spatial, (SIMULATION,), years=_years),
)
