from pathlib import Path

from PySide6.QtCore import QUrl
from PySide6.QtGui import QFileOpenEvent

import metapop
from metapop_studio.open_requests import OpenRequests
from metapop_studio.selftest.checks import settle, wait_until


def test_a_project_from_the_finder_opens(application, window, tmp_path):
    path = tmp_path / "Åsa's ponds.metapop"
    metapop.save_scenario(metapop.load_scenario("example:ponds"), path)
    application.installEventFilter(requests := OpenRequests(window, window.files.open))
    application.sendEvent(application, QFileOpenEvent(QUrl.fromLocalFile(path)))
    wait_until(lambda: window.document.path == path, 60)
    application.removeEventFilter(requests)
    settle(window)
    assert len(window.document.project.data.landscape) == 120


def test_files_that_are_chosen_together_open_together(application):
    opened = []
    requests = OpenRequests(None, opened.append)
    for name in ("patches.csv", "surveys.csv"):
        assert requests.eventFilter(application, QFileOpenEvent(name))
    wait_until(lambda: opened, 60)
    assert opened == [[Path("patches.csv"), Path("surveys.csv")]]
