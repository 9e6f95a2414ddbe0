"""Trying each part of an installed copy, through its real window."""

import sys
import tempfile
import time
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path

from PySide6.QtCore import QEvent, QEventLoop, QTimer
from PySide6.QtWidgets import QApplication

from metapop.data.formats import read_sheets
from metapop.data.project.examples import FIRST, PREFIX
from metapop.report.render import export, report_files
from metapop.results.registry import ANALYSIS, FIT, SIMULATION
from metapop.work import finish

from ..importer.import_dialog import ImportDialog
from ..main import start
from ..pages.report import REPORT
from ..plots.canvas import Canvas
from ..state.jobs import Jobs
from ..style.icons import icon
from ..window import Window

# Long enough to compile every kernel on a slow machine.
TIMEOUT_SECONDS = 600


def wait_until(ready: Callable[[], object], seconds: float = TIMEOUT_SECONDS) -> None:
    loop, timer, deadline = QEventLoop(), QTimer(interval=5), time.monotonic() + seconds
    timer.timeout.connect(loop.quit)
    timer.start()
    while not ready():
        if time.monotonic() > deadline:
            raise TimeoutError(f"Nothing came within {seconds:g} s.")
        loop.exec()
    timer.stop()


def settle(window: Window) -> None:
    """Wait until all the window's work is done and on screen."""
    wait_until(lambda: all(j.idle for j in window.findChildren(Jobs)) and not window.scheduler.busy)
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    QApplication.processEvents()
    wait_until(lambda: not any(c.busy and c.isVisible() for c in window.findChildren(Canvas)))


def _require(holds: object, failure: str) -> None:
    if not holds:
        raise RuntimeError(failure)


def _run_checks(window: Window, folder: Path) -> Iterator[str]:
    settle(window)
    results, viewer = window.scheduler.results(whole_only=True), window.page.viewer
    runs, exact = results.need(SIMULATION), results.need(ANALYSIS).exact
    _require(
        exact.mean is not None
        and abs(runs.mean[-1] - exact.mean[-1]) < 5 * runs.error_of(runs.counts[:, -1]),
        "The runs miss the exact mean.",
    )
    yield "simulate"
    assert viewer is not None and viewer.shown is not None
    picture = viewer.canvas.plot.grab().toImage()
    colours = {
        picture.pixel(x, y)
        for x in range(0, picture.width(), 7)
        for y in range(0, picture.height(), 3)
    }
    _require(len(colours) > 50, "The plot is blank.")
    yield "draw a plot"
    for kind in export.formats_for(viewer.shown):
        export.export(viewer.shown, folder / f"figure.{kind}")
        _require((folder / f"figure.{kind}").stat().st_size > 2000, f"The {kind} file is empty.")
    yield "export a figure"
    window.files.open([Path(f"{PREFIX}ponds")])
    settle(window)
    window.go_to("Fit")
    window.do("run")
    settle(window)
    _require(window.document.project.fits, f"There is no fit. {window.scheduler.error([FIT])}")
    yield "fit"
    window.go_to("Report")
    settle(window)
    results = window.scheduler.results(whole_only=True)
    _require(results[REPORT], f"There is no report. {window.scheduler.error([REPORT])}")
    for kind in report_files.FORMATS:
        finish(report_files.publish(results.need(REPORT).report, folder / f"report.{kind}"))
    _require((folder / "report.pdf").read_bytes().startswith(b"%PDF"), "The report is no PDF.")
    _require((folder / "report.docx").read_bytes().startswith(b"PK"), "There is no Word file.")
    yield "write a report"
    yield from _check_import(window, folder)
    yield from _check_other_formats(folder)
    yield from _check_raster(folder)
    yield from _check_icons()
    window.do("manual")
    _require(window.manual and window.manual.reader.toPlainText(), "The manual is empty.")
    yield "show the manual"


def _check_import(window: Window, folder: Path) -> Iterator[str]:
    import numpy as np
    import shapely

    from metapop.data.gis import vector_layers
    from metapop.data.gis.geopackage import write_shapes

    longitude, latitude = np.array([20.0, 20.0, 20.1]), np.array([60.0, 60.01, 60.0])
    points = shapely.points(longitude, latitude)
    write_shapes(folder / "sites.gpkg", points, vector_layers.DEGREES, ["area_ha"], [np.ones(3)])
    for name, step in (("sites.gpkg", "read a GIS file"), ("report.xlsx", "read a workbook")):
        window.files.open([folder / name])
        settle(window)
        dialog = window.files.dialog
        assert isinstance(dialog, ImportDialog)
        _require(dialog.draft.tables, f"{name} was not read. {dialog.draft.error}")
        if name.endswith("gpkg"):
            landscape = dialog.draft.reading and dialog.draft.reading.data.landscape
            # A hundredth of a degree of latitude is 1,114 m there.
            _require(
                landscape and abs(landscape.distance_matrix()[0, 1] - 1114) < 2,
                "The projection is wrong.",
            )
        dialog.reject()
        yield step


def _check_other_formats(folder: Path) -> Iterator[str]:
    import numpy as np
    import rdata

    def rows(name: str) -> list[list[str]]:
        return read_sheets(folder / name, name)[0].rows

    rdata.write_rds(folder / "seen.rds", np.eye(2), compression="xz")
    _require(rows("seen.rds") == [["1", "0"], ["0", "1"]], "The R file is misread.")
    yield "read an R file"
    # Several code pages can spell this, so the detector is asked.
    (folder / "names.csv").write_bytes("site,area\nозеро,1\nболото,2".encode("cp1251"))
    _require(rows("names.csv")[1][0] == "озеро", "The code page is wrong.")
    yield "read a code page"


def _check_raster(folder: Path) -> Iterator[str]:
    import numpy as np
    import rasterio
    from rasterio.warp import transform

    path, cells = folder / "costs.tif", np.arange(12, dtype=np.float32).reshape(1, 3, 4)
    corner = rasterio.Affine(100, 0, 500_000, 0, -100, 6_700_000)
    layout = {"count": 1, "height": 3, "width": 4, "dtype": "float32", "compress": "deflate"}
    with rasterio.open(path, "w", crs="EPSG:3067", transform=corner, **layout) as raster:
        raster.write(cells)
    with rasterio.open(path) as raster:
        _require(np.array_equal(raster.read(), cells), "The raster is misread.")
        longitudes, _ = transform(raster.crs, "EPSG:4326", [raster.bounds.left], [6_700_000])
    # That easting is the central meridian of Finland's grid.
    _require(abs(longitudes[0] - 27) < 1e-6, "The raster's projection is wrong.")
    yield "write and read a GeoTIFF"


def _check_icons() -> Iterator[str]:
    picture = icon("circle", "#ff0000").pixmap(32).toImage()
    centre = picture.pixelColor(picture.rect().center())
    _require(centre.name() == "#ff0000" and centre.alpha() == 255, "The icons are blank.")
    yield "draw an icon"


def self_test() -> int:
    errors: list[BaseException] = []
    sys.excepthook = lambda _, error, __: errors.append(error)
    with tempfile.TemporaryDirectory() as folder:
        window = start(Path(folder), [Path(PREFIX + FIRST)])
        window.scheduler.crashed.connect(errors.append)
        try:
            for step in _run_checks(window, Path(folder)):
                print(f"ok: {step}", flush=True)
        except Exception as error:
            errors.append(error)
        window.document.history.setClean()
        window.close()
    for failure in errors:
        print("".join(traceback.format_exception(failure)))
    print("The self-test failed." if errors else "The self-test passed.")
    return int(bool(errors))
