"""A figure, described once. The window draws it on screen and matplotlib draws it to files."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from ..arrays import Flags, Floats, Integers, Numeric
from .map_marks import Overlay

# Okabe & Ito's colours, which stay apart under every common kind of colour blindness.
BLUE, RED, GREEN, ORANGE, PINK, SKY = SERIES = (
    "#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9",
)  # fmt: skip
GREY = "#8a9099"
# Then some of Paul Tol's, for a category with more kinds than that.
KIND_COLOURS = (*SERIES, "#332288", "#999933", "#882255", "#44aa99", "#ddcc77", GREY)
# Stands for the colour of text, which depends on the theme.
INK = "ink"
SIMULATED, EXACT, THEORY = BLUE, RED, GREEN
SHADES = {
    "sequential": ("#440154", "#3b528b", "#21918c", "#5ec962", "#fde725"),
    "diverging": ("#b2182b", "#f4a582", "#e0e0e0", "#92c5de", "#2166ac"),
    "density": (f"{ORANGE}00", f"{ORANGE}48", f"{ORANGE}88"),
}


@dataclass(frozen=True, eq=False)
class Line:
    label: str
    x: Numeric
    y: Numeric
    colour: str = INK
    # "solid", "dashed" or "dotted".
    style: str = "solid"
    width: float = 2.0


@dataclass(frozen=True, eq=False)
class Band:
    label: str
    x: Numeric
    low: Numeric
    high: Numeric
    colour: str = SIMULATED
    opacity: float = 0.18


@dataclass(frozen=True, eq=False)
class Runs:
    label: str
    x: Numeric
    # By run.
    y: Numeric
    colour: str = SIMULATED


@dataclass(frozen=True, eq=False)
class Bars:
    label: str
    x: Numeric
    y: Numeric
    width: float = 0.85
    colour: str = SIMULATED


@dataclass(frozen=True, eq=False)
class Points:
    label: str
    x: Numeric
    y: Numeric
    colour: str = INK
    # The ends of each point's interval.
    low: Numeric = None
    high: Numeric = None
    size: float = 7.0
    # Whether the intervals lie along x.
    sideways: bool = False


@dataclass(frozen=True, eq=False)
class Level:
    label: str
    value: float
    upright: bool = False
    colour: str = GREY


@dataclass(frozen=True, eq=False)
class Shading:
    """How values become colours: along a scale, or by kind."""

    low: float = 0.0
    high: float = 1.0
    shades: str = "sequential"
    # For values 0, 1, 2, …: each one's name and colour.
    kinds: Sequence[tuple[str, str]] = ()
    # Whether the values are logarithms to base 10.
    log: bool = False

    @classmethod
    def spanning(cls, values: Floats, **others: Any) -> "Shading":
        known = values[np.isfinite(values)]
        low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 1.0)
        return cls(low, high if high > low else low + max(abs(low), 1.0), **others)


@dataclass(frozen=True, eq=False)
class HeatMap:
    label: str
    # The centres of the cells, evenly spaced.
    x: Numeric
    y: Numeric
    # By x, then y.
    values: Floats
    shading: Shading

    @property
    def extent(self) -> tuple[float, float, float, float]:
        ends = []
        for centres in (self.x, self.y):
            half = (centres[-1] - centres[0]) / (len(centres) - 1) / 2 if len(centres) > 1 else 0.5
            ends += [float(centres[0] - half), float(centres[-1] + half)]
        return ends[0], ends[1], ends[2], ends[3]


@dataclass(frozen=True, eq=False)
class Patches:
    label: str
    ids: Sequence[str]
    x: Floats
    y: Floats
    area: Floats
    values: Floats
    shading: Shading
    length_unit: str
    area_unit: str

    @property
    def sizes(self) -> Floats:
        """Each marker's width in points: wider for larger patches, and smaller in a crowd."""
        usual = np.median(self.area[self.area > 0]) if self.area.any() else 1.0
        sizes: Floats = dot_width(len(self.ids)) * np.clip((self.area / usual) ** 0.3, 0.6, 2.4)
        # A few that are picked out must not be lost in the crowd.
        if (picked := self._picked).sum() <= min(60, 0.1 * len(sizes)):
            sizes[picked] = np.maximum(sizes[picked], 6.5)
        return sizes

    @property
    def _picked(self) -> Flags:
        """Those of a kind that stands out."""
        kinds = enumerate(self.shading.kinds or ())
        return np.isin(self.values, [at for at, (_, colour) in kinds if colour not in (GREY, SKY)])

    @property
    def order(self) -> Integers:
        """The order to draw in, which leaves the occupied or the highest on top."""
        height = 1.0 * self._picked if self.shading.kinds else np.abs(self.values)
        return np.argsort(np.nan_to_num(height, nan=-1), kind="stable")


Mark: TypeAlias = Line | Band | Runs | Bars | Points | Level | HeatMap | Patches | Overlay


@dataclass(frozen=True, eq=False)
class Listing:
    """A table."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    caption: str = ""


@dataclass(frozen=True, eq=False)
class Figure:
    title: str
    x_label: str
    y_label: str
    marks: Sequence[Mark]
    caption: str = ""
    # None for an end leaves it to the data.
    x_range: tuple[float | None, float | None] = (None, None)
    y_range: tuple[float | None, float | None] = (None, None)
    # On a logarithmic axis the marks hold logarithms to base 10, which can pass 308.
    log_x: bool = False
    log_y: bool = False
    x_ticks: Mapping[float, str] | None = None
    y_ticks: Mapping[float, str] | None = None
    # The labels of the layers that are left out until the reader asks for them.
    tucked: frozenset[str] = frozenset()

    @property
    def map(self) -> Patches | None:
        return next((mark for mark in self.marks if isinstance(mark, Patches)), None)

    def limits(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """The range of each axis, with a margin where the data sets it."""
        xs: list[Numeric] = []
        ys: list[Numeric] = []
        for mark in self.marks:
            if isinstance(mark, Level):
                (xs if mark.upright else ys).append(mark.value)
            elif isinstance(mark, HeatMap):
                if mark.shading.shades != "density":
                    return mark.extent[:2], mark.extent[2:]
            elif isinstance(mark, Overlay):
                import shapely

                corners = shapely.get_coordinates(mark.shapes)
                xs.append(corners[:, 0])
                ys.append(corners[:, 1])
            elif isinstance(mark, Bars):
                xs += [mark.x - mark.width / 2, mark.x + mark.width / 2]
                ys += [0, mark.y]
            else:
                xs.append(mark.x)
                ys.append(mark.low if isinstance(mark, Band) else mark.y)
                if isinstance(mark, Band | Points) and mark.low is not None:
                    (xs if getattr(mark, "sideways", False) else ys).extend([mark.low, mark.high])
        return _span(xs, self.x_range), _span(ys, self.y_range)

    def numbers(self) -> Listing:
        """Everything that is drawn, one point to a row."""
        if patches := self.map:
            header = ["id", self.x_label, self.y_label, f"Area, {patches.area_unit}", patches.label]
            shown = [_shown(value, patches.shading) for value in patches.values]
            columns = (patches.ids, patches.x, patches.y, patches.area, shown)
            return Listing(self.title, header, list(zip(*columns, strict=True)))
        axes = ((self.x_label, self.log_x), (self.y_label, self.log_y))
        header = ["Series", *(f"log10 of {label}" if log else label for label, log in axes)]
        x_names, y_names = self.x_ticks or {}, self.y_ticks or {}
        rows = [
            (label, x_names.get(x, x), y_names.get(y, y), *rest)
            for mark in self.marks
            for label, x, y, *rest in _rows(mark)
        ]
        return Listing(self.title, [*header, "Low", "High", "Value"], rows)


def _span(parts: list[Numeric], fixed: tuple[float | None, float | None]) -> tuple[float, float]:
    values = np.concatenate([np.ravel(part) for part in parts] or [np.zeros(1)]).astype(float)
    values = values[np.abs(values) < 1e100]
    low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 1.0)
    low, high = low if fixed[0] is None else fixed[0], high if fixed[1] is None else fixed[1]
    if not high - low > 1e-9 * abs(high) + 1e-300:
        low, high = (low - 0.5, low + 0.5) if fixed[0] is None else (low, low + 1)
    margin = 0.04 * (high - low)
    return low - margin * (fixed[0] is None), high + margin * (fixed[1] is None)


def _shown(value: float, shading: Shading) -> object:
    if shading.kinds and math.isfinite(value):
        return shading.kinds[int(value)][0]
    return value


def _rows(mark: Mark) -> Iterator[tuple[Any, ...]]:
    label = mark.label
    if isinstance(mark, Level):
        where = (mark.value, None) if mark.upright else (None, mark.value)
        yield label, *where, None, None, None
    elif isinstance(mark, HeatMap):
        label = f"log10 of {label}" if mark.shading.log else label
        for (column, row), value in np.ndenumerate(mark.values):
            yield label, mark.x[column], mark.y[row], None, None, _shown(value, mark.shading)
    elif isinstance(mark, Runs):
        for (run, place), value in np.ndenumerate(mark.y):
            yield f"Run {run + 1}", mark.x[place], value, None, None, None
    elif not isinstance(mark, Overlay):
        parts = [getattr(mark, name, None) for name in ("y", "low", "high")]
        for place, x in enumerate(mark.x):
            yield label, x, *(None if part is None else part[place] for part in parts), None


def dot_width(patches: int) -> float:
    return min(max(130 / math.sqrt(patches), 2.6 if patches < 20_000 else 1.4), 15)


def round_length(at_most: float) -> float:
    """The longest scale bar of 1, 2 or 5 times a power of ten that fits."""
    power = 10.0 ** math.floor(math.log10(at_most))
    return max(step * power for step in (1, 2, 5) if step * power <= at_most * (1 + 1e-9))


def round_logarithms(low: float, high: float) -> list[float]:
    """Ticks at round numbers for a short logarithmic axis. A long one gets none."""
    if not 1e-9 < high - low <= 2.5:
        return []
    base = math.floor(low)
    first, last = 10 ** (low - base), 10 ** (high - base)
    step = round_length((last - first) / 4)
    values = (
        np.outer([1, 10, 100, 1000], [1, 2, 5]).ravel()
        if high - low > 0.9
        else step * np.arange(math.ceil(first / step), last / step)
    )
    return [base + math.log10(value) for value in values if first <= value <= last]


def log10(values: Numeric) -> Floats:
    """NaN for zero, which a logarithmic axis cannot show."""
    values = np.asarray(values, dtype=float)
    return np.log10(np.where(values > 0, values, np.nan))
