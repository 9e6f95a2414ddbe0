"""Several models on one plot."""

from dataclasses import replace

import numpy as np

from .figures import PINK, Figure, Line


def beside(figure: Figure, pinned: Figure) -> Figure:
    """With the main curves of an earlier figure for comparison."""
    if pinned.y_label != figure.y_label or pinned.x_label != figure.x_label:
        return figure
    solid = [m for m in pinned.marks if isinstance(m, Line) and m.label and m.style == "solid"]
    curves = [
        replace(
            line,
            label=f"Pinned: {line.label[0].lower()}{line.label[1:]}",
            colour=PINK,
            style=style,
        )
        for line, style in zip(solid, ("solid", "dashed"), strict=False)
    ]
    low, high = figure.y_range
    if high is not None:
        high = max([high, *(1.04 * float(np.nanmax(line.y, initial=0)) for line in curves)])
    return replace(figure, marks=[*figure.marks, *curves], y_range=(low, high))
