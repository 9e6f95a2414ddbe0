"""Panning and redrawing a map of 5,000 outlines over a photo. It needs a display, such as Xvfb."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pyqtgraph as pg
import shapely
from PySide6.QtGui import QColor, QPen
from PySide6.QtWidgets import QApplication, QGraphicsPathItem
from support.maps import EAST, GRID, NORTH, outlined, project_of, state_map, write_raster

from metapop.data.gis import vector_layers
from metapop.report.figures.backgrounds import with_backgrounds
from metapop.results.registry import Results
from metapop_studio import main as studio
from metapop_studio.plots.canvas import Canvas
from metapop_studio.plots.shapes import paths
from metapop_studio.selftest.checks import wait_until

SIZE, CORNERS, WIDTH, HEIGHT, PHOTO = 5000, 40, 20_000, 12_000, 4000
FRAMES, STEP = 120, 12


def meadows(random):
    centres = random.uniform(0, (WIDTH, HEIGHT), (SIZE, 1, 2)) + np.array([EAST, NORTH])
    angles = np.linspace(0, 2 * np.pi, CORNERS, endpoint=False)
    radii = random.uniform(55, 110, (SIZE, 1)) * random.uniform(0.8, 1.2, (SIZE, CORNERS))
    rims = radii[..., None] * np.column_stack([np.cos(angles), np.sin(angles)])
    return outlined(shapely.polygons(centres + rims))


def photo(path, random):
    """In degrees, so that it must be reprojected."""
    x, y = np.array([-0.3, 1.3]) * WIDTH + EAST, np.array([-0.3, 1.3]) * HEIGHT + NORTH
    (left, right), (bottom, top) = vector_layers.moved(GRID, vector_layers.DEGREES, x, y)
    cells = random.integers(60, 200, (3, PHOTO, PHOTO), np.uint8)
    return write_raster(path, cells, (left, bottom, right, top), vector_layers.DEGREES, tiled=True)


def painting(plot, change):
    start = time.perf_counter()
    change()
    plot.viewport().repaint()
    # The picture that a thread has finished is collected here, and so counts too.
    QApplication.processEvents()
    return 1000 * (time.perf_counter() - start)


def pan(plot, box, frames):
    """Round a loop, by a brisk drag's step."""
    step = STEP * box.viewPixelSize()[0]
    return [
        painting(plot, lambda a=angle: box.translateBy(x=step * np.cos(a), y=step * np.sin(a)))
        for angle in np.linspace(0, 2 * np.pi, frames, endpoint=False)
    ]


def baseline(landscape):
    """An item for each outline, as is usual in Qt, and with no background."""
    plot = pg.PlotWidget()
    plot.setAntialiasing(True)
    plot.setAspectLocked()
    box = plot.getViewBox()
    box.disableAutoRange()
    for path in paths(landscape.outlines):
        item = QGraphicsPathItem(path, box.childGroup)
        item.setPen(QPen(QColor("grey"), 0))
        item.setBrush(QColor("orange"))
    return plot, box


def show(widget):
    widget.resize(1100, 650)
    widget.show()
    wait_until(widget.windowHandle().isExposed)


def main(field_data):
    studio.application()
    random = np.random.default_rng(1)
    landscape, canvas = meadows(random), Canvas()
    plain, plain_box = baseline(landscape)
    with tempfile.TemporaryDirectory() as folder:
        results = Results(project_of(landscape, {"file": photo(Path(folder) / "a.tif", random)}))

        def recolour():
            canvas.draw(with_backgrounds(state_map(landscape, random.random(SIZE) < 0.3), results))

        recolour()
        for zoom in (1, 3, 10):
            show(canvas)
            canvas.fit()
            canvas.box.scaleBy((1 / zoom, 1 / zoom))
            canvas.plot.viewport().repaint()
            wait_until(lambda: not canvas.busy)
            seen = canvas.box.viewRect()
            times = pan(canvas.plot, canvas.box, FRAMES)
            wait_until(lambda: not canvas.busy)
            anew = np.median([painting(canvas.plot, recolour) for _ in range(5)])
            canvas.hide()
            show(plain)
            plain_box.setRange(seen, padding=0)
            slow = pan(plain, plain_box, FRAMES // 6)
            plain.hide()
            print(
                f"Panning {SIZE:,} outlines over a photo, at zoom {zoom}: "
                f"{1000 / np.mean(times):.0f} frames a second, the slowest {max(times):.0f} ms; "
                f"baseline {1000 / np.mean(slow):.0f} a second. Recolouring: {anew:.0f} ms",
                flush=True,
            )
