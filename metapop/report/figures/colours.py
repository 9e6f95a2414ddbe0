"""The colours of every figure, on screen and in files."""

from collections.abc import Iterator
from itertools import chain, cycle

# Okabe & Ito's colours, which stay apart under every common kind of colour blindness.
BLUE, RED, GREEN, ORANGE, PINK, SKY = SERIES = (
    "#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9",
)  # fmt: skip
GREY = "#8a9099"
# Then some of Paul Tol's, for a category with more kinds than that.
KIND_COLOURS = (*SERIES, "#332288", "#999933", "#882255", "#44aa99", "#ddcc77", GREY)
# For a loss on a map, where RED would pass for the ORANGE of an occupied patch.
WINE = KIND_COLOURS[8]
# Stands for the colour of text, which depends on the theme.
INK = "ink"
SIMULATED, EXACT, THEORY = BLUE, RED, GREEN
SHADES = {
    "sequential": ("#440154", "#3b528b", "#21918c", "#5ec962", "#fde725"),
    "diverging": ("#b2182b", "#f4a582", "#e0e0e0", "#92c5de", "#2166ac"),
    "density": (f"{ORANGE}00", f"{ORANGE}48", f"{ORANGE}88"),
}


def baseline_first() -> Iterator[str]:
    """Grey for the baseline, then the series' colours for whatever is compared with it."""
    return chain([GREY], cycle(SERIES))
