"""A figure, described once. The window draws it on screen and matplotlib draws it to files."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from ...arrays import Flags, Floats, Integers, Numeric, Shapes
from ...models.landscape import Projection
from .colours import GREY, INK, SIMULATED
from .map_marks import Backdrop, Overlay

# The layer of the patches whose value is not known.
NO_VALUE = "No value"
# A map's numbers hold no more cells than this, so that they fit on a sheet of a workbook.
MOST_LISTED_CELLS = 250_000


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
    # The kinds that a map is there to point out. While they are few, they are enlarged and named.
    highlighted: Collection[str] = ()

    def is_any(self, values: Floats, names: Collection[str]) -> Flags:
        """Whether each value is of a kind with one of these names."""
        return np.isin(values, [at for at, (name, _) in enumerate(self.kinds) if name in names])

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

    def coarsened(self, factor: int) -> "HeatMap":
        """Coarsen the map to the highest of each square of cells, `factor` to a side."""
        factor = min(factor, len(self.x) // 2, len(self.y) // 2)
        if factor <= 1:
            return self
        values, centres = self.values, []
        for axis, old in enumerate((self.x, self.y)):
            starts = np.arange(0, len(old), factor)
            values = np.fmax.reduceat(values, starts, axis)
            centres.append(old[0] + (starts + (factor - 1) / 2) * (old[1] - old[0]))
        return replace(self, x=centres[0], y=centres[1], values=values)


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
    _: KW_ONLY
    # With None for a patch that has none.
    outlines: Shapes | None = None
    # None for a map with no geography.
    projection: Projection | None = None
    # The direction of true north, in radians clockwise from up.
    north: float | None = None
    # Those that the reader has put away.
    hidden: Flags | None = None
    # The ids of any that the text names, which are pointed out as highlighted kinds are.
    named: Collection[str] = ()

    @cached_property
    def bounds(self) -> Floats:
        """Each one's left, bottom, right and top."""
        centres = np.column_stack([self.x, self.y, self.x, self.y])
        if self.outlines is None:
            return centres
        import shapely

        bounds = shapely.bounds(self.outlines)
        return np.where(np.isnan(bounds), centres, bounds)

    @cached_property
    def spans(self) -> Floats:
        """The width or height of each one's outline, whichever is greater. 0 without one."""
        spans: Floats = (self.bounds[:, 2:] - self.bounds[:, :2]).max(axis=1)
        return spans

    @cached_property
    def spacing(self) -> float:
        """The usual distance to the nearest neighbour, from a sample."""
        sample = slice(None, None, len(self.x) // 32 + 1)
        squares = (self.x - self.x[sample, None]) ** 2 + (self.y - self.y[sample, None]) ** 2
        squares[squares == 0] = np.inf
        return math.sqrt(np.median(squares.min(axis=1)))

    @cached_property
    def highlighted(self) -> Flags:
        chosen = self.shading.is_any(self.values, self.shading.highlighted)
        if self.named:
            chosen = chosen | np.isin(self.ids, list(self.named))
        few = chosen.sum() <= 60
        return chosen if few else np.zeros_like(chosen)

    @cached_property
    def order(self) -> Integers:
        """The order to draw in. It is shuffled, so that no kind covers more than its share.

        A hundredth of them may be put on top, since a rare kind or a peak could be covered whole.
        """
        values, size = self.values, len(self.values)
        if self.shading.kinds:
            kinds, counts = np.unique(values, return_counts=True)
            rare = np.isin(values, kinds[counts <= size / 100])
        else:
            magnitudes = np.nan_to_num(np.abs(values))
            rare = magnitudes > np.quantile(magnitudes, 0.99)
        shuffled = np.random.default_rng(0).permutation(size)
        tiers = (rare + 2 * self.highlighted).astype(np.int8)
        return shuffled[np.argsort(tiers[shuffled], kind="stable")]


Mark: TypeAlias = (
    Line | Band | Runs | Bars | Points | Level | HeatMap | Patches | Overlay | Backdrop
)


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
    hidden_layers: frozenset[str] = frozenset()

    @property
    def map(self) -> Patches | None:
        return next((mark for mark in self.marks if isinstance(mark, Patches)), None)

    def showing(self) -> "Figure":
        """The figure without its hidden layers."""
        if not self.hidden_layers:
            return self
        marks = [kept for mark in self.marks if (kept := _hide_layers(mark, self.hidden_layers))]
        return replace(self, marks=marks)

    def limits(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """The range of each axis, with a margin where the data sets it."""
        if patches := self.map:
            across, up = _map_corners(patches, self.marks).T
            return _span([across], self.x_range), _span([up], self.y_range)
        xs: list[Numeric] = []
        ys: list[Numeric] = []
        for mark in self.marks:
            if isinstance(mark, Level):
                (xs if mark.upright else ys).append(mark.value)
            elif isinstance(mark, HeatMap):
                if mark.shading.shades != "density":
                    return mark.extent[:2], mark.extent[2:]
            elif isinstance(mark, Bars):
                xs += [mark.x - mark.width / 2, mark.x + mark.width / 2]
                ys += [0, mark.y]
            elif not isinstance(mark, Overlay | Backdrop):
                xs.append(mark.x)
                ys.append(mark.low if isinstance(mark, Band) else mark.y)
                if isinstance(mark, Band | Points) and mark.low is not None:
                    (xs if getattr(mark, "sideways", False) else ys).extend([mark.low, mark.high])
        return _span(xs, self.x_range), _span(ys, self.y_range)

    def numbers(self) -> Listing:
        """Every layer but the backgrounds, hidden or not, one point to a row."""
        if patches := self.map:
            return _map_numbers(self, patches)
        axes = ((self.x_label, self.log_x), (self.y_label, self.log_y))
        header = ["Series", *(f"log10 of {label}" if log else label for label, log in axes)]
        x_names, y_names = self.x_ticks or {}, self.y_ticks or {}
        rows = [
            (label, x_names.get(x, x), y_names.get(y, y), *rest)
            for mark in self.marks
            for label, x, y, *rest in _rows(mark)
        ]
        return Listing(self.title, [*header, "Low", "High", "Value"], rows)


def _hide_layers(mark: Mark, labels: frozenset[str]) -> Mark | None:
    if isinstance(mark, Patches):
        # The patches stay, even with every one hidden, since they make the figure a map.
        unknown = np.isnan(mark.values)
        hidden = mark.shading.is_any(mark.values, labels)
        if mark.label in labels:
            hidden |= ~unknown
        if NO_VALUE in labels:
            hidden |= unknown
        return replace(mark, hidden=hidden)
    if mark.label in labels:
        return None
    if isinstance(mark, HeatMap) and mark.shading.kinds:
        hidden = mark.shading.is_any(mark.values, labels)
        return replace(mark, values=np.where(hidden, np.nan, mark.values))
    return mark


def _map_corners(patches: Patches, marks: Sequence[Mark]) -> Floats:
    """Points that the map should hold. A very long road must not shrink the patches."""
    low, high = patches.bounds[:, :2].min(axis=0), patches.bounds[:, 2:].max(axis=0)
    size = float((high - low).max()) or 1.0
    # Room for dots at the edge, and some height for patches that lie in a row.
    corners = [low - 0.01 * size, high + 0.01 * size]
    for mark in marks:
        if isinstance(mark, Overlay) and not mark.background:
            corners += list(mark.bounds.reshape(-1, 2))
        elif isinstance(mark, HeatMap):
            corners += list(np.reshape(mark.extent, (2, 2)).T)
    held: Floats = np.clip(corners, low - 0.15 * size, high + 0.15 * size)
    return held


def _map_numbers(figure: Figure, patches: Patches) -> Listing:
    """A row for each patch, then for each corner of a shape, and for each cell that has a value."""
    grids = [_listed_cells(mark) for mark in figure.marks if isinstance(mark, HeatMap)]
    header = ["id", figure.x_label, figure.y_label, f"Area, {patches.area_unit}", patches.label]
    header += [f"log10 of {grid.label}" if grid.shading.log else grid.label for grid in grids]
    shown = [_cell_value(value, patches.shading) for value in patches.values]
    rows: list[tuple[Any, ...]] = list(
        zip(patches.ids, patches.x, patches.y, patches.area, shown, strict=True)
    )
    for mark in figure.marks:
        if isinstance(mark, Overlay) and not mark.background:
            import shapely

            corners, owners = shapely.get_coordinates(mark.shapes, return_index=True)
            names = (f"{mark.label}, shape {owner + 1}" for owner in owners)
            rows += zip(names, *corners.T, strict=True)
    for place, grid in enumerate(grids):
        blanks = (None,) * (2 + place)
        rows += (
            (
                "cell",
                grid.x[at],
                grid.y[up],
                *blanks,
                _cell_value(grid.values[at, up], grid.shading),
            )
            for at, up in np.argwhere(~np.isnan(grid.values)).tolist()
        )
    return Listing(figure.title, header, [(*r, *(None,) * (len(header) - len(r))) for r in rows])


def _listed_cells(cells: HeatMap) -> HeatMap:
    if np.count_nonzero(~np.isnan(cells.values)) <= MOST_LISTED_CELLS:
        return cells
    factor = math.ceil(math.sqrt(cells.values.size / MOST_LISTED_CELLS))
    label = f"{cells.label} (the highest of {factor} × {factor} cells)"
    return replace(cells.coarsened(factor), label=label)


def _span(parts: list[Numeric], fixed: tuple[float | None, float | None]) -> tuple[float, float]:
    values = np.concatenate([np.ravel(part) for part in parts] or [np.zeros(1)]).astype(float)
    values = values[np.abs(values) < 1e100]
    low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 1.0)
    low, high = low if fixed[0] is None else fixed[0], high if fixed[1] is None else fixed[1]
    if not high - low > 1e-9 * abs(high) + 1e-300:
        low, high = (low - 0.5, low + 0.5) if fixed[0] is None else (low, low + 1)
    margin = 0.04 * (high - low)
    return low - margin * (fixed[0] is None), high + margin * (fixed[1] is None)


def _cell_value(value: float, shading: Shading) -> object:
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
            yield label, mark.x[column], mark.y[row], None, None, _cell_value(value, mark.shading)
    elif isinstance(mark, Runs):
        for (run, place), value in np.ndenumerate(mark.y):
            yield f"Run {run + 1}", mark.x[place], value, None, None, None
    elif not isinstance(mark, Overlay | Backdrop):
        parts = [getattr(mark, name, None) for name in ("y", "low", "high")]
        for place, x in enumerate(mark.x):
            yield label, x, *(None if part is None else part[place] for part in parts), None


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
