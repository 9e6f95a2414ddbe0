"""Maps and plots on screen, judged by their pixels."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QImage, QKeySequence, QShortcut
from PySide6.QtTest import QTest
from support.maps import (
    EAST,
    NORTH,
    coloured,
    crowd,
    flat_colour,
    four_squares,
    occupied_share,
    outlined,
    printed,
    project_of,
    state_map,
    write_raster,
)
from support.window_driver import on_map

from metapop.report.figures.backgrounds import with_backgrounds
from metapop.report.figures.colours import GREY, ORANGE, PINK, RED
from metapop.report.figures.figure import Figure, HeatMap, Line, Shading
from metapop.report.figures.map_marks import Overlay
from metapop.results.registry import Results
from metapop_studio.plots.canvas import Canvas
from metapop_studio.plots.readout import position, readout_lines
from metapop_studio.selftest.checks import wait_until
from metapop_studio.style import theme

LEFT = Qt.MouseButton.LeftButton


@pytest.fixture
def canvas(application, qtbot):
    theme.apply(application, "light")
    made = Canvas()
    qtbot.addWidget(made)
    made.resize(700, 500)
    made.show()
    qtbot.waitExposed(made)
    return made


def seen(widget):
    image = widget.grab().toImage().convertToFormat(QImage.Format.Format_RGBA8888)
    pixels = np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), image.width(), 4)
    return pixels[..., :3].astype(int)


def settled(canvas):
    QTest.qWait(1)
    seen(canvas.plot)
    wait_until(lambda: not canvas.busy)
    return seen(canvas.plot)


def pixel_of(canvas, x, y):
    return canvas.plot.mapFromScene(canvas.box.mapViewToScene(QPointF(x, y)))


@pytest.mark.parametrize("selected", [False, True])
@pytest.mark.parametrize("zoom", [0.3, 1, 3, 8])
def test_a_crowd_looks_as_occupied_as_it_is(canvas, zoom, selected):
    landscape, state = crowd()
    canvas.draw(state_map(landscape, state))
    canvas.patch_layer.select(frozenset(landscape.ids if selected else ()))
    QTest.qWait(1)
    centre = QPointF(landscape.x[0], landscape.y[0]) if zoom > 1 else None
    canvas.box.scaleBy((1 / zoom, 1 / zoom), centre)
    pixels = settled(canvas)
    # Without the frame and the scale bar.
    share = occupied_share(pixels[3:-34, 3:-3])
    (left, right), (bottom, top) = canvas.box.viewRange()
    inside = shapely.contains_xy(shapely.box(left, bottom, right, top), landscape.x, landscape.y)
    assert share == pytest.approx(state[inside].mean(), abs=0.05)
    assert coloured(pixels, theme.LIGHT.text, 40).sum() < 300


def test_outlines_are_drawn_and_picked_and_a_speck_is_both(canvas):
    ring = shapely.box(0, 0, 900, 900).difference(shapely.box(150, 150, 750, 750))
    canvas.draw(state_map(outlined([ring, shapely.box(2000, 0, 2000.1, 0.1)]), [1, 1]))
    orange, picks = coloured(settled(canvas), ORANGE), []
    canvas.box.picked.connect(lambda ids, _: picks.append(ids))
    for point, patch in (((800, 100), ["P0"]), ((450, 450), []), ((2000, 0), ["P1"])):
        at = pixel_of(canvas, *point)
        on_map(canvas, point)
        assert orange[at.y(), at.x()] == bool(patch) and picks[-1] == patch


def test_a_panned_map_is_as_one_drawn_afresh(canvas):
    centres = np.random.default_rng(2).uniform(0, 3000, (900, 2))
    canvas.draw(
        state_map(outlined(shapely.buffer(shapely.points(centres), 40)), centres[:, 0] < 1500)
    )
    canvas.box.scaleBy((0.5, 0.5))
    first, step = settled(canvas), canvas.box.viewPixelSize()[0]
    for across, up in ((45, 0), (0, -70), (-130, 50)):
        canvas.box.translateBy(x=across * step, y=up * step)
        panned = settled(canvas)
    canvas.patch_layer.invalidate()
    differing = [
        (np.abs(settled(canvas) - other).max(axis=2) > 60).mean() for other in (panned, first)
    ]
    assert differing[0] < 0.002 and differing[1] > 0.2


def test_a_background_cells_and_a_road_lie_in_order_and_are_read_out(canvas, tmp_path):
    bounds = (EAST, NORTH, EAST + 2000, NORTH + 2000)
    photo = {"file": write_raster(tmp_path / "a.tif", flat_colour("#0000ff"), bounds)}
    centres, values = np.arange(1500) * 4 / 3, np.full((1500, 1500), np.nan)
    values[:, 750] = 1
    flow = HeatMap("Flow", EAST + centres, NORTH + centres, values, Shading(0, 1))
    road = shapely.LineString([(EAST + 600, NORTH), (EAST + 600, NORTH + 2000)])
    figure = state_map(four_squares(), [1] * 4)
    figure = replace(figure, marks=[Overlay("Road", np.array([road]), RED), *figure.marks, flow])
    for opacity, tint in ((1, "#0000ff"), (0.5, "#8080ff")):
        results = Results(project_of(four_squares(), photo | {"opacity": opacity}))
        canvas.draw(with_backgrounds(figure, results))
        pixels = settled(canvas)
        for x, y, colour in (
            (1500, 500, tint),
            (40, 40, ORANGE),
            (600, 1000, RED),
            (-200, 900, "#ffffff"),
        ):
            at = pixel_of(canvas, EAST + x, NORTH + y)
            assert coloured(pixels, colour)[at.y() - 1 : at.y() + 2, at.x() - 1 : at.x() + 2].any()
    assert coloured(pixels, "#fde725").any(axis=0).sum() > 350
    assert readout_lines(figure, EAST + 600, NORTH + 1002, (4, 4)) == ["Road", "Flow: 1"]
    assert readout_lines(figure, EAST + 1500, NORTH + 500, (4, 4)) == []
    in_km = state_map(four_squares().in_units("km", "ha"), [1] * 4).map
    assert position(in_km, 110.5, 6700.25, 0.004) == "x 110500, y 6700250"


def test_drawing_a_line_and_a_polygon(canvas):
    canvas.draw(two_lines())
    settled(canvas)
    canvas.draw(state_map(outlined([shapely.box(0, 0, 1000, 1000)]), [0]))
    shapes, stops, surface = [], [], canvas.plot.viewport()
    canvas.box.drawn.connect(shapes.append)
    QShortcut(QKeySequence("Esc"), canvas, lambda: stops.append(1))
    canvas.activateWindow()
    blank = settled(canvas)

    def corners(*points):
        for point in points:
            on_map(canvas, point)

    canvas.box.use("line")
    corners((100, 100), (500, 900))
    assert coloured(settled(canvas), "#b04dff").sum() > 300 > coloured(blank, "#b04dff").sum()
    QTest.keyClick(canvas.plot, Qt.Key.Key_Escape)
    assert not stops and not coloured(settled(canvas), "#b04dff").any()
    corners((100, 100), (500, 900), (900, 100))
    QTest.keyClick(canvas.plot, Qt.Key.Key_Backspace)
    QTest.keyClick(canvas.plot, Qt.Key.Key_Return)
    canvas.box.use("polygon")
    corners((100, 100), (900, 900))
    QTest.keyClick(canvas.plot, Qt.Key.Key_Return)
    corners((900, 100), (100, 900))
    assert coloured(settled(canvas), "#b04dff").sum() > 1000
    QTest.mouseDClick(surface, LEFT, pos=pixel_of(canvas, 100, 900))
    QTest.mouseRelease(surface, LEFT, pos=pixel_of(canvas, 100, 900))
    line, bow_tie = shapes
    np.testing.assert_allclose(line.coords, [(100, 100), (500, 900)], atol=3)
    assert bow_tie.is_valid and bow_tie.area == pytest.approx(320_000, rel=0.02)


def two_lines(top=1.0):
    lines = [Line("Up", [0, 1], [0, top], RED), Line("<b>Down", [0, 1], [1, 0], PINK)]
    return Figure("A", "x", "y", lines, hidden_layers=frozenset({"<b>Down"}))


def test_layers_are_toggled_kept_by_view_and_exported(canvas):
    def showing(pixels=None):
        pixels = settled(canvas) if pixels is None else pixels
        return [coloured(pixels, colour).any(axis=1).sum() > 200 for colour in (RED, PINK)]

    canvas.draw(two_lines(), "one")
    assert showing() == [True, False] and not coloured(seen(canvas.legend), PINK).any()
    QTest.mouseClick(canvas.legend, LEFT, pos=canvas.legend.places[1].center())
    assert showing() == [True, True] and coloured(seen(canvas.legend), PINK).any()
    QTest.keyClick(canvas.legend, Qt.Key.Key_Left)
    QTest.keyClick(canvas.legend, Qt.Key.Key_Space)
    canvas.draw(two_lines(), "other")
    assert showing() == [True, False]
    canvas.draw(two_lines(0.9), "one")
    assert showing() == showing(printed(canvas.as_displayed())) == [False, True]


@pytest.mark.parametrize("top", [1e-3, 1e3])
def test_a_line_reaches_the_top_whatever_was_drawn_before(canvas, top):
    for height in (1, top):
        canvas.draw(two_lines(height))
        assert coloured(settled(canvas), RED).any(axis=1).sum() > 350


def test_a_hidden_kind_is_neither_drawn_nor_picked(canvas):
    canvas.draw(state_map(four_squares(), [1, 0, 0, 0]))
    canvas.toggle("Occupied")
    pixels, picks = settled(canvas), []
    canvas.box.picked.connect(lambda ids, _: picks.append(ids))
    on_map(canvas, (EAST + 100, NORTH + 100))
    assert not coloured(pixels, ORANGE).any() and coloured(pixels, GREY).any() and picks == [[]]
    assert canvas.legend.accessibleDescription() == "Empty (3): shown; Occupied (1): hidden"


def test_a_long_legend_leaves_a_small_plot_its_room(canvas):
    lines = [Line(f"Plan {at} of the district council", [0, 1], [0, at], RED) for at in range(12)]
    canvas.resize(500, 250)
    canvas.draw(Figure("A", "x", "y", lines))
    settled(canvas)
    key = canvas.legend
    assert canvas.size().toTuple() == (500, 250) and canvas.plot.height() > 200
    assert all(key.rect().contains(place) for place in key.places)
    QTest.mouseClick(key, LEFT, pos=key.places[-1].center())
    assert key.fitting + len(key.more.actions()) == 12
    key.more.actions()[-1].trigger()
    key.more.hide()
    assert canvas.as_displayed().hidden_layers == {lines[-1].label}


def test_a_curve_whose_array_is_filled_in_later_is_drawn_again(canvas):
    x, y = np.arange(5.0), np.array([0, 1, np.nan, np.nan, np.nan])
    figure = Figure("Sweep", "x", "y", [Line("So far", x, y, RED)], y_range=(0, 4))
    canvas.draw(figure)
    early = seen(canvas.plot)
    y[2:] = 2, 3, 4
    canvas.draw(figure)
    assert (seen(canvas.plot) != early).any()
