"""Which parameter moves an answer most."""

import numpy as np

from ...errors import Declined
from ...results.registry import SENSITIVITY, Results
from ..figures.colours import BLUE, INK, RED
from ..figures.figure import Figure, Level, Mark, Points
from .next_survey import TAB
from .view import View, any_model


def tornado(results: Results) -> Figure:
    found = results.need(SENSITIVITY)
    if not found.effects:
        raise Declined("Every parameter is 0, so there is nothing to vary.")
    rows = -np.arange(len(found.effects), dtype=float)
    lowered, raised = np.array([(effect.lowered, effect.raised) for effect in found.effects]).T
    marks: list[Mark] = [Level("As it is", found.central, True, INK)]
    for label, ends, colour in (
        (f"Lowered by {found.change:.0%}", lowered, BLUE),
        (f"Raised by {found.change:.0%}", raised, RED),
    ):
        low, high = np.fmin(ends, found.central), np.fmax(ends, found.central)
        marks.append(Points(label, ends, rows, colour, low, high, size=9, sideways=True))
    caption = f"{found.effects[0].label} moves this answer most ({found.measure.method})."
    ticks = {float(row): effect.label for row, effect in zip(rows, found.effects, strict=True)}
    return Figure(
        "Sensitivity",
        found.label,
        "Parameter",
        marks,
        caption,
        y_range=(rows[-1] - 0.6, 0.6),
        log_x=found.measure.logarithmic,
        y_ticks=ticks,
    )


VIEWS = (
    View("sensitivity", TAB, "Which parameter matters most", tornado, any_model, (SENSITIVITY,)),
)
