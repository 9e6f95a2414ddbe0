"""The `metapop-studio` command."""

import argparse
import ctypes
import gc
import math
import os
import signal
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, cast

from metapop import blas
from metapop.console import prepare_streams
from metapop.version import VERSION

if TYPE_CHECKING:
    from PySide6.QtWidgets import QApplication

    from .window import Window

COLLECT_MILLISECONDS = 1000


def application() -> "QApplication":
    """The one QApplication, in a process that is set up for working threads."""
    blas.make_safe_for_good()
    from PySide6.QtCore import QTimer
    from PySide6.QtGui import QIcon
    from PySide6.QtWidgets import QApplication

    from metapop.shipped import FOLDER

    app = cast(QApplication, QApplication.instance() or QApplication(sys.argv[:1]))
    app.setApplicationName("metapop-studio")
    app.setDesktopFileName("metapop-studio")
    app.setWindowIcon(QIcon(str(FOLDER / "icon.svg")))
    app.setStyle("Fusion")
    # The window makes many short calls into Qt, and must win the interpreter back after each.
    sys.setswitchinterval(0.0002)
    # Left to itself, the collector would destroy Qt objects on whichever thread it woke in.
    gc.disable()
    timer = QTimer(app, interval=COLLECT_MILLISECONDS)
    timer.timeout.connect(_collect)
    timer.start()
    _return_freed_memory()
    return app


def _return_freed_memory() -> None:
    """Left alone, glibc keeps up to 64 MB of freed memory for each of many passing threads."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        trim_threshold, mmap_threshold, arena_max = -1, -3, -8
        mallopt(trim_threshold, 8 << 20)
        mallopt(mmap_threshold, 8 << 20)
        mallopt(arena_max, 2)


def _collect() -> None:
    young, _, older = gc.get_count()
    if young > 2000:
        gc.collect(2 if older > 50 else 1)


def start(home: Path, files: Sequence[Path] = (), welcome: bool = False) -> "Window":
    """Show a window that holds the first example until any `files` have opened.

    With `welcome` it shows the start page, and the example waits behind it.
    """
    from metapop.data.project.examples import FIRST, PREFIX
    from metapop.data.project.open_project import open_project

    from .window import Window

    window, first = Window(home), Path(PREFIX + FIRST)
    # The first jobs load libraries, which would hold up the first painting.
    window.jobs.paused_until = math.inf
    window.files.opened(open_project(first), first)
    if welcome:
        window.go_to("Start")
        window.scheduler.clear()
    window.show()
    window.jobs.paused_until = time.monotonic() + 0.2
    if files:
        window.files.open(files)
    else:
        window.offer_recovery()
    return window


def main(argv: Sequence[str] | None = None) -> int:
    prepare_streams()
    parser = argparse.ArgumentParser(
        prog="metapop-studio", description="Stochastic patch-occupancy models."
    )
    parser.add_argument(
        "files",
        nargs="*",
        type=Path,
        metavar="FILE",
        help="a project, a scenario, field data or example:NAME",
    )
    parser.add_argument("--version", action="version", version=f"Metapop Studio {VERSION}")
    parser.add_argument(
        "--self-test",
        action="store_true",
        help="try each part of the program, and exit with 0 or 1",
    )
    parser.add_argument(
        "--report-launch",
        action="store_true",
        help="print a line as the window and its results appear, and then exit",
    )
    arguments = parser.parse_args(argv)
    app = application()
    if arguments.self_test:
        from .selftest.checks import self_test

        return self_test()
    from platformdirs import user_data_path

    from .open_requests import OpenRequests

    home = os.environ.get("METAPOP_HOME") or user_data_path("metapop-studio", appauthor=False)
    window = start(Path(home), arguments.files, welcome=True)
    window.log.catch_crashes()
    # No other system sends these, and a filter on every event is not free.
    if sys.platform == "darwin":
        app.installEventFilter(OpenRequests(window, window.files.open))
    sys.excepthook = lambda _, error, __: window.report_crash(error)
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    # What is loaded now lasts as long as the program, so the collector need never walk it.
    gc.freeze()
    if arguments.report_launch:
        from .selftest.launch_stages import report_stages

        report_stages(window)
        return 0
    return app.exec()
