"""What a figure's legend says, on screen and in files."""

from dataclasses import dataclass

import numpy as np

from .figure import (
    NO_VALUE,
    Band,
    Bars,
    Figure,
    HeatMap,
    Level,
    Line,
    Patches,
    Points,
    Runs,
    Shading,
)
from .map_layout import UNKNOWN_COLOUR
from .map_marks import Backdrop, Overlay


@dataclass(frozen=True)
class Entry:
    # As `Figure.hidden_layers` names its layer.
    label: str
    # A line's style, "box", "dot", "area", "picture" or "scale".
    symbol: str
    colour: str = ""
    opacity: float = 1.0
    shading: Shading | None = None
    # Of the patches of a kind. Nobody can count a crowd by eye.
    count: int | None = None

    @property
    def text(self) -> str:
        return self.label if self.count is None else f"{self.label} ({self.count:,})"


def _of_patches(patches: Patches) -> list[Entry]:
    found = [
        Entry(name, "dot", colour, count=int(np.count_nonzero(patches.values == kind)))
        for kind, (name, colour) in enumerate(patches.shading.kinds)
    ] or [Entry(patches.label, "scale", shading=patches.shading)]
    if unknown := int(np.isnan(patches.values).sum()):
        found.append(Entry(NO_VALUE, "dot", UNKNOWN_COLOUR, count=unknown))
    return found


def _of_overlay(overlay: Overlay) -> Entry:
    import shapely

    symbol = ("dot", "solid", "area")[shapely.get_dimensions(overlay.shapes).max(initial=0)]
    return Entry(overlay.label, symbol, overlay.colour, overlay.opacity)


def entries(figure: Figure) -> list[Entry]:
    """One for each layer, hidden or not."""
    found: list[Entry] = []
    for mark in figure.marks:
        match mark:
            case Line():
                found.append(Entry(mark.label, mark.style, mark.colour))
            case Runs():
                found.append(Entry(mark.label, "solid", mark.colour, 0.4))
            case Level():
                found.append(Entry(mark.label, "dashed", mark.colour))
            case Band():
                found.append(Entry(mark.label, "box", mark.colour, mark.opacity + 0.07))
            case Bars():
                found.append(Entry(mark.label, "box", mark.colour, 0.75))
            case Points():
                found.append(Entry(mark.label, "dot", mark.colour))
            case HeatMap() if mark.shading.kinds:
                found += (Entry(name, "box", colour) for name, colour in mark.shading.kinds)
            case HeatMap():
                found.append(Entry(mark.label, "scale", shading=mark.shading))
            case Patches():
                found += _of_patches(mark)
            case Overlay():
                found.append(_of_overlay(mark))
            case Backdrop():
                found.append(Entry(mark.label, "picture"))
    return list({entry.label: entry for entry in found if entry.label}.values())
