"""Sweeps as curves, heat maps and bifurcation diagrams."""

import numpy as np

from ...arrays import Floats, Integers
from ...errors import Declined
from ...results.registry import SWEEP, TIME_BY_SIZE, Results
from ...studies.sweep import Axis, Sweep
from ..figures.captions import Caption
from ..figures.colours import EXACT, INK, SIMULATED, THEORY
from ..figures.figure import Figure, HeatMap, Level, Line, Mark, Points, Shading, log10
from .view import View, any_model, identical


def _positions(axis: Axis) -> Floats:
    return log10(axis.values) if axis.log else axis.values


def _even_cells(axis: Axis) -> tuple[Floats, Integers]:
    """Space cells evenly and find the value nearest each, since whole numbers may be uneven."""
    places = _positions(axis)
    if np.allclose(np.diff(places, 2), 0, atol=1e-9 * np.ptp(places)):
        return places, np.arange(len(places))
    even = np.linspace(places[0], places[-1], 8 * len(places))
    return even, np.abs(even[:, None] - places).argmin(axis=1)


def sweep_figure(found: Sweep) -> Figure:
    measure, first = found.measure, found.axes[0]
    label, x_label = measure.title(found.scenario), first.field.full_label
    caption = Caption(found.finding or f"{measure.method.capitalize()}.", *found.warnings)
    if len(found.axes) == 2:
        (x, columns), (y, rows) = map(_even_cells, found.axes)
        shading = Shading.spanning(found.values, log=measure.logarithmic)
        cells = HeatMap(label, x, y, found.values[np.ix_(columns, rows)], shading)
        return Figure(
            label,
            x_label,
            found.axes[1].field.full_label,
            [cells],
            caption,
            log_x=first.log,
            log_y=found.axes[1].log,
        )
    marks: list[Mark] = []
    if found.answer == "bifurcation":
        x, y = np.reshape(found.branches, (-1, 2)).T
        marks.append(Points("Long-run values", log10(x) if first.log else x, y, THEORY, size=2))
    else:
        if found.warnings and not np.isfinite(found.values).any():
            raise Declined(found.warnings[0])
        colour = {"exact": EXACT, "simulated": SIMULATED}.get(measure.method, THEORY)
        marks.append(Line(measure.method.capitalize(), _positions(first), found.values, colour))
    if found.target is not None:
        marks.append(
            Level("Target", float(log10(found.target)) if measure.logarithmic else found.target)
        )
    if found.crossing is not None:
        x = log10([found.crossing.value]) if first.log else np.array([found.crossing.value])
        marks.append(Points("Meets the target", x, [found.crossing.answer], INK, size=9))
    ends = float(_positions(first)[0]), float(_positions(first)[-1])
    title = "Bifurcation diagram" if found.answer == "bifurcation" else label
    return Figure(
        title,
        x_label,
        label,
        marks,
        caption,
        ends if ends[0] < ends[1] else (None, None),
        log_x=first.log,
        log_y=measure.logarithmic,
    )


def _has_fixed_size(results: Results) -> bool:
    return identical(results) and not results.identical.model.branching


VIEWS = (
    View(
        "time-by-size",
        ("Forecast", "Risk"),
        "Mean time against the number of patches",
        lambda r: sweep_figure(r.need(TIME_BY_SIZE)),
        _has_fixed_size,
        (TIME_BY_SIZE,),
    ),
    View(
        "sweep",
        ("Forecast", "Sweep"),
        "Sweep",
        lambda r: sweep_figure(r.need(SWEEP)),
        any_model,
        (SWEEP,),
    ),
)
