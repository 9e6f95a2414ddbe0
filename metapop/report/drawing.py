"""Drawing a figure to a file, with matplotlib."""

import io
import textwrap
import threading
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np

from ..models.digest import digest_of
from .figures import (
    GREY,
    INK,
    SHADES,
    Band,
    Bars,
    Figure,
    HeatMap,
    Level,
    Line,
    Mark,
    Patches,
    Points,
    Runs,
    Shading,
    round_length,
    round_logarithms,
)  # fmt: skip
from .lettering import families_for
from .wording import number, power_of_ten

FORMATS = ("png", "svg", "pdf")
TEXT = "#1f2328"
# On a map that is lower than this many inches, the patches shrink with it.
FULL_HEIGHT = 4.0
STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 7),
    # A patch may be called "$5 pond".
    "text.parse_math": False,
    "pdf.fonttype": 42,
    "svg.hashsalt": "metapop",
}
# matplotlib's settings are global.
LOCK = threading.Lock()
# The latest pictures, by a digest of all that is in each. Editing a report's words redraws none.
_PICTURES: dict[str, bytes] = {}
MOST_PICTURES = 60


def words_in(figure: Figure) -> str:
    """All the text that is drawn with it, apart from its title and caption."""
    words = [figure.x_label, figure.y_label]
    for ticks in (figure.x_ticks, figure.y_ticks):
        words += (ticks or {}).values()
    for mark in figure.marks:
        words.append(mark.label)
        if isinstance(mark, Patches | HeatMap):
            words += (name for name, _ in mark.shading.kinds)
    return " ".join(words)


def _parts(value: Any) -> Iterator[object]:
    if is_dataclass(value):
        yield type(value).__name__
        value = [getattr(value, field.name) for field in fields(value)]
    if isinstance(value, Mapping):
        value = list(value.items())
    if isinstance(value, list | tuple):
        yield len(value)
        for inner in value:
            yield from _parts(inner)
    else:
        yield value if isinstance(value, np.ndarray) else repr(value)


def picture(figure: Figure, size: tuple[float, float]) -> bytes:
    """As a PNG file without its title and caption, for a report that sets those as text."""
    key = digest_of(_parts([replace(figure, title="", caption=""), size]))
    content = _PICTURES.get(key) or rendered(figure, "png", size, captioned=False)
    with LOCK:
        _PICTURES.pop(key, None)
        _PICTURES[key] = content
        if len(_PICTURES) > MOST_PICTURES:
            del _PICTURES[next(iter(_PICTURES))]
    return content


def rendered(
    figure: Figure, kind: str, size: tuple[float, float] = (7.0, 4.4), captioned: bool = True
) -> bytes:
    """The content of a file in one of FORMATS. `size` is in inches."""
    import matplotlib
    from matplotlib.figure import Figure as Canvas
    from matplotlib.ticker import FuncFormatter, MaxNLocator

    families = families_for(f"{figure.title} {figure.caption} {words_in(figure)}")
    with LOCK, matplotlib.rc_context(STYLE | {"font.family": families}):
        canvas = Canvas(size, layout="constrained")
        axes = canvas.add_subplot(
            xlabel=figure.x_label, ylabel=textwrap.fill(figure.y_label, int(9.5 * size[1]))
        )
        for mark in figure.marks:
            _draw(canvas, axes, mark, min(size[1] / FULL_HEIGHT, 1))
        x_range, y_range = figure.limits()
        if figure.map:
            axes.set_aspect("equal", "datalim")
            axes.margins(0.06)
        else:
            axes.set(xlim=x_range, ylim=y_range)
            axes.grid(color="#e6e8eb", linewidth=0.6)
            axes.set_axisbelow(True)
        for axis, log, ticks, label in (
            (axes.xaxis, figure.log_x, figure.x_ticks, figure.x_label),
            (axes.yaxis, figure.log_y, figure.y_ticks, figure.y_label),
        ):
            if ticks:
                axis.set_ticks(list(ticks), list(ticks.values()))
            elif log and (places := round_logarithms(*axis.get_view_interval())):
                axis.set_ticks(places)
            elif log or label.startswith(("Year", "Survey", "Lag")):
                axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
            if log:
                axis.set_major_formatter(FuncFormatter(lambda value, _: power_of_ten(value, 4)))
        named = dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
        if named and figure.map and size[0] > 2 * size[1]:
            # A map in a wide frame has room to spare at its side, and none below.
            canvas.legend(named.values(), named, loc="outside right center", frameon=False)
        elif named:
            columns = (
                len(named)
                if sum(len(name) + 7 for name in named) < 13 * size[0]
                else 3
                if max(map(len, named)) < 30
                else 2
            )
            canvas.legend(
                named.values(), named, loc="outside lower center", ncols=columns, frameon=False
            )
        if captioned:
            canvas.suptitle(figure.title, fontweight="bold", x=0.01, ha="left")
            axes.set_title(textwrap.fill(figure.caption, int(15 * size[0])), loc="left", fontsize=8)
        if figure.map:
            _scale_bar(canvas, axes, figure.map.length_unit)
        buffer = io.BytesIO()
        canvas.savefig(buffer, format=kind, dpi=200)
    return buffer.getvalue()


def _draw(canvas: Any, axes: Any, mark: Mark, scale: float) -> None:
    colour = getattr(mark, "colour", "").replace(INK, TEXT)
    named = {"label": mark.label or None, "color": colour}
    match mark:
        case Line():
            axes.plot(
                mark.x, _drawable(mark.y), linestyle=mark.style, linewidth=0.8 * mark.width, **named
            )
        case Band():
            axes.fill_between(mark.x, mark.low, mark.high, alpha=mark.opacity, linewidth=0, **named)
        case Runs():
            axes.plot(mark.x, mark.y.T, linewidth=0.5, alpha=0.3 if len(mark.y) > 1 else 1, **named)
        case Bars():
            axes.bar(mark.x, mark.y, mark.width, alpha=0.75, linewidth=0, **named)
        case Level():
            (axes.axvline if mark.upright else axes.axhline)(
                mark.value, linestyle="dashed", linewidth=1, **named
            )
        case Points():
            if mark.low is not None:
                whiskers = (axes.hlines, mark.y) if mark.sideways else (axes.vlines, mark.x)
                whiskers[0](whiskers[1], mark.low, mark.high, color=colour, linewidth=1.2)
            axes.plot(
                mark.x,
                mark.y,
                "o",
                markersize=0.7 * mark.size,
                markeredgewidth=0,
                rasterized=len(mark.x) > 5000,
                **named,
            )
        case HeatMap():
            image = axes.imshow(
                mark.values.T, origin="lower", extent=mark.extent, aspect="auto",
                interpolation="nearest", **_colouring(mark.shading),
            )  # fmt: skip
            _key(canvas, axes, image, mark.label, mark.shading)
        case Patches():
            order = mark.order
            dots = axes.scatter(
                mark.x[order],
                mark.y[order],
                (0.65 * scale * mark.sizes[order]) ** 2,
                mark.values[order],
                linewidths=0,
                plotnonfinite=True,
                rasterized=len(order) > 5000,
                **_colouring(mark.shading, GREY),
            )
            _key(canvas, axes, dots, mark.label, mark.shading)


def _drawable(values: Any) -> Any:
    return np.where(np.abs(values) < 1e100, values, np.nan)


def _colouring(shading: Shading, unknown: str = "none") -> dict[str, Any]:
    from matplotlib.colors import LinearSegmentedColormap, ListedColormap

    if shading.kinds:
        listed = ListedColormap([colour for _, colour in shading.kinds]).with_extremes(bad=unknown)
        return {"cmap": listed, "vmin": -0.5, "vmax": len(shading.kinds) - 0.5}
    graded = LinearSegmentedColormap.from_list("", SHADES[shading.shades]).with_extremes(
        bad=unknown
    )
    return {"cmap": graded, "vmin": shading.low, "vmax": shading.high}


def _key(canvas: Any, axes: Any, shaded: Any, label: str, shading: Shading) -> None:
    from matplotlib.ticker import FuncFormatter

    for name, colour in shading.kinds:
        axes.plot([], [], "o", color=colour, label=name)
    if not shading.kinds:
        ticks = FuncFormatter(lambda value, _: (power_of_ten if shading.log else number)(value))
        label = textwrap.fill(label, int(11 * canvas.get_figheight()))
        canvas.colorbar(shaded, label=label, format=ticks, aspect=30, pad=0.02).outline.set_visible(
            False
        )


def _scale_bar(canvas: Any, axes: Any, unit: str) -> None:
    from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

    canvas.draw_without_rendering()
    length = round_length(float(np.ptp(axes.get_xlim())) / 5)
    label = f"{number(length)} {unit}"
    axes.add_artist(
        AnchoredSizeBar(axes.transData, length, label, "lower left", frameon=False, sep=3)
    )
