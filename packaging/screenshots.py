"""Regenerate the manual's pictures, by walking through the real window with simulated data."""

import tempfile
from pathlib import Path

from PySide6.QtTest import QTest
from PySide6.QtWidgets import QWidget

from metapop.shipped import FOLDER
from metapop_studio import main
from metapop_studio.selftest.checks import settle
from metapop_studio.window import Window

IMAGES = Path(__file__).parents[1] / "docs" / "images"


def walk(window: Window) -> None:
    def shoot(name: str, part: QWidget = window) -> None:
        settle(window)
        QTest.qWait(200)
        part.grab().save(str(IMAGES / f"{name}.png"))

    shoot("start")
    window.do("theory")
    shoot("theory")
    window.files.open([FOLDER / "examples" / "ponds.csv"])
    shoot("import", window.files.dialog)
    window.files.dialog.reject()
    window.files.open([Path("example:ponds")])
    settle(window)
    window.go_to("Data")
    shoot("data")
    window.go_to("Fit")
    window.do("run")
    shoot("fit")
    window.page.use.click()
    shoot("forecast")
    for page in ("Plans", "Report"):
        window.go_to(page)
        shoot(page.lower())
    window.document.history.setClean()
    window.files.open([Path("example:valley")])
    shoot("valley")


if __name__ == "__main__":
    main.application()
    with tempfile.TemporaryDirectory() as home:
        shown = main.start(Path(home), welcome=True)
        shown.use_theme("light")
        shown.resize(1240, 700)
        walk(shown)
        shown.document.history.setClean()
        shown.close()
