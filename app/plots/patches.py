"""The patches on screen, as outlines where those can be seen and otherwise as dots."""

from functools import partial

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QBrush, QColor, QPainter, QPainterPath

from metapop.arrays import Integers
from metapop.report.figures import map_layout as layout
from metapop.report.figures.figure import Patches
from metapop.report.figures.map_layout import Frame, Symbols

from ..style import theme
from .colours import to_argb
from .diff import equal
from .dots import draw_dots
from .layers import Layer, render_image
from .shapes import cosmetic_pen, paths, to_pixels

# No answer is shown in this colour. It lies under the selected patches, which keep their own.
SELECTED = "#b04dff"
# In pixels: the width of that halo, and the most across a small outline.
HALO, SMALL = 3.0, 22


def _blend_with_background(colour: str, opacity: float) -> QColor:
    """Made opaque, since translucent halos would darken where they overlap."""
    over, under = (np.array(list(bytes.fromhex(c[1:]))) for c in (colour, theme.current().base))
    return QColor(*np.round(under + opacity * (over - under)).astype(int).tolist())


class PatchLayer(Layer):
    mark: Patches

    def __init__(self, patches: Patches, cased: bool) -> None:
        super().__init__(patches.bounds)
        self.mark, self.cased = patches, cased
        self.selected = np.zeros(len(patches.ids), dtype=bool)
        self._selection: frozenset[str] = frozenset()
        self._paths: dict[int, QPainterPath] = {}

    def set_mark(self, patches: Patches, cased: bool) -> None:
        earlier, self.mark = self.mark, patches
        if cased == self.cased and equal(earlier, patches):
            # It has worked out its order and spacing already.
            self.mark = earlier
            return
        self.cased = cased
        if not equal(earlier.outlines, patches.outlines):
            self._paths = {}
        if earlier.ids != patches.ids:
            self._update_selected()
        self.set_bounds(patches.bounds)
        self.invalidate()

    def select(self, ids: frozenset[str]) -> None:
        if ids != self._selection:
            self._selection = ids
            self._update_selected()
            self.invalidate()

    def _update_selected(self) -> None:
        ids = self.mark.ids
        self.selected = np.fromiter(map(self._selection.__contains__, ids), bool, len(ids))

    def paths_of(self, rows: Integers) -> list[QPainterPath]:
        if new := [row for row in rows.tolist() if row not in self._paths]:
            assert self.mark.outlines is not None
            self._paths.update(zip(new, paths(self.mark.outlines[new]), strict=True))
        return [self._paths[row] for row in rows.tolist()]

    def draw(self, painter: QPainter, frame: Frame) -> None:
        found = layout.symbols(self.mark, frame)
        if self.selected.any():
            crowd = self.selected.sum() > layout.MOST_LABELS
            glow = _blend_with_background(SELECTED, 0.35 if crowd else 1)
            self._draw_halo(painter, frame, found.only(self.selected), glow, crowd)
        if not self.cased:
            self._fill(found, painter, frame)
            return
        image = render_image(
            partial(self._fill, found), frame, painter.device().devicePixelRatioF()
        )
        # Shifted copies of their silhouette make the rim, far quicker than a wide pen would.
        # It is white in the dark theme too, where a darkened picture may be as grey as a patch.
        rim = image.copy()
        with QPainter(rim) as whitener:
            whitener.setCompositionMode(QPainter.CompositionMode.CompositionMode_SourceIn)
            whitener.fillRect(rim.rect(), QColor("white"))
        for shift in ((1, 0), (-1, 0), (0, 1), (0, -1)):
            painter.drawImage(*shift, rim)
        painter.drawImage(0, 0, image)

    def _fill(self, found: Symbols, painter: QPainter, frame: Frame) -> None:
        patches, unknown = self.mark, QColor(layout.UNKNOWN_COLOUR).rgba()
        painter.setTransform(to_pixels(frame))
        colours = to_argb(patches.values[found.outlined], patches.shading, unknown).tolist()
        styles = {}
        for rgba in set(colours):
            fill = QColor.fromRgba(rgba)
            edge = fill.darker(round(100 / layout.EDGE_SHADE))
            styles[rgba] = cosmetic_pen(painter, edge, 1), QBrush(fill)
        for path, rgba in zip(self.paths_of(found.outlined), colours, strict=True):
            painter.setPen(styles[rgba][0])
            painter.setBrush(styles[rgba][1])
            painter.drawPath(path)
        painter.resetTransform()
        rows = found.dotted
        x, y = frame.pixels(patches.x[rows], patches.y[rows])
        colours = to_argb(patches.values[rows], patches.shading, unknown)
        draw_dots(painter, x, y, found.widths[rows], colours)

    def _draw_halo(
        self, painter: QPainter, frame: Frame, found: Symbols, colour: QColor, crowd: bool
    ) -> None:
        """A wide pen is slow, so in a crowd a small outline's halo is a plain disc."""
        patches = self.mark
        spans = patches.spans * frame.scale
        traced = (spans[found.outlined] > SMALL) | (not crowd)
        rows = np.append(found.dotted, found.outlined[~traced])
        left, bottom, right, top = patches.bounds[rows].T
        x, y = frame.pixels((left + right) / 2, (bottom + top) / 2)
        widths = np.maximum(found.widths, spans)[rows] + 2 * HALO
        draw_dots(painter, x, y, widths, np.uint32(colour.rgba()))
        pen = cosmetic_pen(painter, colour, 1 + 2 * HALO)
        pen.setJoinStyle(Qt.PenJoinStyle.RoundJoin)
        painter.setPen(pen)
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.setTransform(to_pixels(frame))
        for path in self.paths_of(found.outlined[traced]):
            painter.drawPath(path)
        painter.resetTransform()
