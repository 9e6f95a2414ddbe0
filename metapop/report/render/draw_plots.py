"""Drawing a figure to a file, with matplotlib."""

import hashlib
import io
import textwrap
import threading
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np

from ...models.digest import digest_of
from ...models.outlines import as_bytes
from ..figures.colours import INK
from ..figures.figure import (
    Band,
    Bars,
    Figure,
    HeatMap,
    Level,
    Line,
    Mark,
    Points,
    Runs,
    Shading,
    round_logarithms,
)
from ..figures.legend import entries
from ..figures.map_layout import Frame, rows_to_label
from ..format import number, power_of_ten
from .draw_maps import TEXT, colour_scale, draw_map, legend_handle
from .fonts import families_for

FORMATS = ("png", "svg", "pdf")
DOTS_PER_INCH = 200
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


def text_in(figure: Figure) -> str:
    """All the text that is drawn with it, apart from its title and caption."""
    words = [figure.x_label, figure.y_label]
    for ticks in (figure.x_ticks, figure.y_ticks):
        words += (ticks or {}).values()
    words += (entry.text for entry in entries(figure) if entry.label not in figure.hidden_layers)
    if patches := figure.map:
        words += (patches.ids[row] for row in rows_to_label(patches, Frame.around(figure, 1, 1)))
    return " ".join(words)


def _digest_parts(value: Any) -> Iterator[object]:
    if is_dataclass(value):
        yield type(value).__name__
        value = [getattr(value, field.name) for field in fields(value)]
    if isinstance(value, Mapping):
        value = list(value.items())
    if isinstance(value, frozenset):
        value = sorted(value)
    if isinstance(value, np.ndarray) and value.dtype == object:
        yield hashlib.sha256(as_bytes(value).data).hexdigest()
    elif isinstance(value, list | tuple):
        yield len(value)
        for inner in value:
            yield from _digest_parts(inner)
    else:
        yield value if isinstance(value, np.ndarray) else repr(value)


def picture(figure: Figure, size: tuple[float, float]) -> bytes:
    """Draw a PNG without its title and caption, for a report that sets those as text."""
    key = digest_of(_digest_parts([replace(figure, title="", caption=""), size]))
    content = _PICTURES.get(key) or rendered(figure, "png", size, captioned=False)
    with LOCK:
        _PICTURES.pop(key, None)
        _PICTURES[key] = content
        if len(_PICTURES) > MOST_PICTURES:
            del _PICTURES[next(iter(_PICTURES))]
    return content


def rendered(
    figure: Figure,
    kind: str,
    size: tuple[float, float] = (7.0, 4.4),
    captioned: bool = True,
    dots_per_inch: int = DOTS_PER_INCH,
) -> bytes:
    """The content of a file in one of FORMATS, without the hidden layers. `size` is in inches."""
    import matplotlib
    from matplotlib.figure import Figure as Canvas

    legend = [entry for entry in entries(figure) if entry.label not in figure.hidden_layers]
    figure = figure.showing()
    families = families_for(f"{figure.title} {figure.caption} {text_in(figure)}")
    with LOCK, matplotlib.rc_context(STYLE | {"font.family": families}):
        canvas = Canvas(size, layout="constrained")
        axes = canvas.add_subplot()
        if figure.map:
            axes.set(xticks=[], yticks=[])
        else:
            _plot(axes, figure, size[1])
        for entry in legend:
            if entry.shading:
                _colour_bar(canvas, axes, entry.label, entry.shading)
        _legend(canvas, {e.text: legend_handle(e) for e in legend if not e.shading}, size[0])
        if captioned:
            canvas.suptitle(figure.title, fontweight="bold", x=0.01, ha="left")
            axes.set_title(textwrap.fill(figure.caption, int(15 * size[0])), loc="left", fontsize=8)
        if figure.map:
            # A map fills whatever room the rest leaves, so that must be settled first.
            canvas.draw_without_rendering()
            canvas.set_layout_engine("none")
            draw_map(axes, figure, dots_per_inch)
        buffer = io.BytesIO()
        canvas.savefig(buffer, format=kind, dpi=dots_per_inch)
    return buffer.getvalue()


def _plot(axes: Any, figure: Figure, height: float) -> None:
    from matplotlib.ticker import FuncFormatter, MaxNLocator

    axes.set(xlabel=figure.x_label, ylabel=textwrap.fill(figure.y_label, int(9.5 * height)))
    for mark in figure.marks:
        _draw(axes, mark)
    x_range, y_range = figure.limits()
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


def _legend(canvas: Any, handles: Mapping[str, Any], width: float) -> None:
    if not handles:
        return
    if sum(len(name) + 7 for name in handles) < 13 * width:
        columns = len(handles)
    else:
        columns = 3 if max(map(len, handles)) < 30 else 2
    canvas.legend(
        handles.values(), handles, loc="outside lower center", ncols=columns, frameon=False
    )


def _draw(axes: Any, mark: Mark) -> None:
    colour = getattr(mark, "colour", "").replace(INK, TEXT)
    match mark:
        case Line():
            axes.plot(
                mark.x,
                _drawable(mark.y),
                linestyle=mark.style,
                linewidth=0.8 * mark.width,
                color=colour,
            )
        case Band():
            axes.fill_between(
                mark.x, mark.low, mark.high, alpha=mark.opacity, linewidth=0, color=colour
            )
        case Runs():
            axes.plot(
                mark.x, mark.y.T, linewidth=0.5, alpha=0.3 if len(mark.y) > 1 else 1, color=colour
            )
        case Bars():
            axes.bar(mark.x, mark.y, mark.width, alpha=0.75, linewidth=0, color=colour)
        case Level():
            (axes.axvline if mark.upright else axes.axhline)(
                mark.value, linestyle="dashed", linewidth=1, color=colour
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
                color=colour,
            )
        case HeatMap():
            axes.imshow(
                mark.values.T, origin="lower", extent=mark.extent, aspect="auto",
                interpolation="nearest", **colour_scale(mark.shading),
            )  # fmt: skip


def _drawable(values: Any) -> Any:
    return np.where(np.abs(values) < 1e100, values, np.nan)


def _colour_bar(canvas: Any, axes: Any, label: str, shading: Shading) -> None:
    from matplotlib.cm import ScalarMappable
    from matplotlib.ticker import FuncFormatter

    ticks = FuncFormatter(lambda value, _: (power_of_ten if shading.log else number)(value))
    label = textwrap.fill(label, int(11 * canvas.get_figheight()))
    scale = ScalarMappable(**colour_scale(shading))
    bar = canvas.colorbar(scale, ax=axes, label=label, format=ticks, aspect=30, pad=0.02)
    bar.outline.set_visible(False)
