"""How promptly the window answers. It needs a display, which may be Xvfb."""

import compileall
import gc
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEvent, QObject, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication
from support.scenarios import aland, linear

from metapop.data.project.project_file import Project
from metapop.results.registry import ANALYSIS
from metapop_studio import main as studio
from metapop_studio.selftest.checks import settle, wait_until

from .landscapes import uniform

LAUNCH = """
import os, pathlib, sys
from metapop_studio import main
application = main.application()
window = main.start(pathlib.Path(sys.argv[1]))
while not window.windowHandle().isExposed():
    application.processEvents()
window.repaint()
os._exit(0)
"""
BARE = (
    "from PySide6.QtWidgets import *; import os; a = QApplication(); w = QWidget(); w.show(); "
    "a.processEvents(); os._exit(0)"
)


def launch(script, home, **environment):
    start = time.perf_counter()
    subprocess.run([sys.executable, "-c", script, home], check=True, env=os.environ | environment)
    return time.perf_counter() - start


def longest_stall(until):
    beats, timer = [time.perf_counter()], QTimer(interval=2)
    timer.timeout.connect(lambda: beats.append(time.perf_counter()))
    timer.start()
    wait_until(until)
    timer.stop()
    return 1000 * np.diff(beats).max()


def load(window, scenario):
    window.document.load(Project(scenario.settings, scenario.data), Path("benchmark"))


class Paints(QObject):
    count = 0

    def eventFilter(self, _, event):
        self.count += event.type() == QEvent.Type.Paint
        return False


def slider(window):
    load(window, linear(size=200, start=20, steps=100, runs=1000))
    settle(window)
    running = QApplication.instance()
    times, handle = [], window.page.form.editors["model.extinction"].slider
    paints = Paints(window)
    window.page.viewer.canvas.plot.viewport().installEventFilter(paints)
    for position in range(20, 60):
        start = time.perf_counter()
        handle.setValue(position)
        while window.scheduler.running(ANALYSIS):
            painted = paints.count
            time.sleep(0.0005)
            running.processEvents()
        while paints.count == painted:
            running.processEvents()
        times.append(1000 * (time.perf_counter() - start))
        assert window.scheduler.results()[ANALYSIS].exact.long_run is not None
    print(
        f"Slider to redrawn theory, N = 200: median {np.median(times):.0f} ms, worst "
        f"{max(times):.0f} ms"
    )


def long_run(window, scenario):
    load(window, scenario)
    settle(window)
    for view in ("over-time", "map"):
        window.page.viewer.go_to(view)
        window.do("run")
        print(
            f"Longest stall during the run, showing {view}: "
            f"{longest_stall(lambda: window.jobs.idle):.0f} ms"
        )
    stops = []
    for delay in (100, 400, 900, 1500):
        window.do("run")
        QTest.qWait(delay)
        start = time.perf_counter()
        window.do("stop")
        wait_until(lambda: window.jobs.idle)
        stops.append(1000 * (time.perf_counter() - start))
    print(f"Stop until every thread has ended: worst {max(stops):.0f} ms")


def panning(window):
    load(window, uniform(100_000))
    window.do("stop")
    window.go_to("Data")
    settle(window)
    canvas, times = window.page.viewer.canvas, []
    for _ in range(30):
        start = time.perf_counter()
        canvas.box.translateBy(x=0.5)
        canvas.plot.viewport().repaint()
        times.append(1000 * (time.perf_counter() - start))
    print(f"Panning 100,000 patches: {np.median(times):.0f} ms a frame")


def main(field_data):
    # As an installed copy has it, even where Python is told to keep no bytecode.
    for package in ("app", "metapop"):
        compileall.compile_dir(Path(__file__).parents[2] / package, quiet=1)
    with tempfile.TemporaryDirectory() as home:
        print(
            f"Launch: {launch(LAUNCH, home, METAPOP_CACHE=home):.2f} s the first time, then "
            f"{min(launch(LAUNCH, home) for _ in range(3)):.2f} s; an empty Qt window "
            f"{launch(BARE, home):.2f} s"
        )
        studio.application()
        window = studio.start(Path(home))
        gc.freeze()
        settle(window)
        rested = time.perf_counter() + 1
        print(
            f"Longest stall at rest: {longest_stall(lambda: time.perf_counter() > rested):.0f} ms"
        )
        slider(window)
        long_run(window, aland(field_data) if field_data else uniform(4000))
        panning(window)
        window.close()
