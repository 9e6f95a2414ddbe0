"""A seeded user who does anything at all, and seldom waits."""

import gc
import random
from pathlib import Path

import psutil
import pytest
from PySide6.QtCore import QCoreApplication, QEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from metapop.models import fields
from metapop.report.results import ANALYSIS, SIMULATION, SWEEP
from metapop_studio import main
from metapop_studio.panels.editors import Editor
from metapop_studio.self_test import settle

ACTIONS = 2000
EXAMPLES = (
    "persistence",
    "ponds",
    "mainland",
    "levins",
    "branching",
    "ricker-balance",
    "ten-patches",
    "seasons",
)
TYPED = ("0", "1", "2", "7", "0,3", "0.05", "0.8", "1e-3", "-1", "", "abc", "0.1; 0.4")


def edit(window, dice):
    if not (
        editors := [editor for editor in window.page.findChildren(Editor) if editor.isVisible()]
    ):
        return
    editor = dice.choice(editors)
    if isinstance(editor.field, fields.Choice):
        editor.control.setCurrentIndex(dice.randrange(max(editor.control.count(), 1)))
        editor.control.activated.emit(0)
    elif isinstance(editor.field, fields.Switch):
        editor.control.click()
    elif (
        isinstance(editor.field, fields.Number)
        and editor.slider.isVisible()
        and dice.random() < 0.7
    ):
        editor.slider.setValue(dice.randrange(10, 90))
    else:
        editor.control.setText(dice.choice(TYPED))
        editor.control.setModified(True)
        editor.commit()


def switch_model(window, dice):
    window.go_to("Forecast")
    window.page.form.edited.emit(
        "model.family", dice.choice(("finite", "infinite", "spatial")), None
    )


def look(window, dice):
    window.go_to(dice.choice([*window.pages, "Forecast", "Forecast"]))
    if window.page.viewer:
        window.page.viewer.go_to(dice.choice(window.page.viewer.known).name)


def work_on_patches(window, dice):
    if landscape := window.document.project.data.landscape:
        window.document.select(dice.sample(landscape.ids, min(3, len(landscape))))
    window.go_to(dice.choice(("Data", "Plans")))
    if window.page.title == "Data":
        dice.choice(window.page.tools.on_selection).click()
    elif offered := window.page.editor.menu.actions():
        dice.choice(
            [
                *(action.trigger for action in offered),
                window.page.editor.remove.click,
                window.page.editor.delete.click,
            ]
        )()


def command(name):
    return lambda window, _: window.commands[name].trigger()


WEIGHTS = {
    edit: 30,
    look: 14,
    switch_model: 4,
    work_on_patches: 6,
    command("run"): 6,
    command("stop"): 6,
    command("undo"): 14,
    command("redo"): 4,
    command("pin"): 2,
    lambda window, dice: window.files.open([Path(f"example:{dice.choice(EXAMPLES)}")]): 7,
    lambda _, dice: QTest.qWait(dice.choice((5, 40, 160))): 7,
}


def assert_current(window):
    """Each result that the window holds, and so can show, is of the settings as they are now."""
    project, results = window.document.project, window.board.results()
    for study in (ANALYSIS, SIMULATION, SWEEP):
        if found := results[study]:
            assert found.scenario.data is project.data
            assert all(
                found.scenario.settings.get(key) == project.settings.get(key)
                for key in study.sections
            )
    viewer = window.page.viewer
    if viewer and viewer.shown and not window.board.busy:
        assert viewer._drawn[1] is project


def megabytes(window):
    window.do("stop")
    settle(window)
    gc.collect()
    return psutil.Process().memory_info().rss / 1e6, len(QApplication.allWidgets())


@pytest.mark.thorough
def test_two_thousand_random_actions(window, tmp_path):
    dice, sizes = random.Random(2), []
    for done in range(1, ACTIONS + 1):
        dice.choices(list(WEIGHTS), list(WEIGHTS.values()))[0](window, dice)
        QApplication.processEvents()
        QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        assert_current(window)
        assert not window.crashes
        if done % 250 == 0:
            other = main.start(tmp_path / "other")
            other.document.edit({"run.replicates": 1_000_000}, "many")
            other.do("run")
            QTest.qWait(dice.randrange(200))
            assert other.jobs.active and other.close()
            other.deleteLater()
            sizes.append(megabytes(window))
    print(sizes)
    memory, widgets = zip(*sizes, strict=True)
    # Libraries and kernels load on first use, so the second half is held to the first.
    assert min(memory[-2:]) < max(memory[:4]) + 100
    assert min(widgets[-2:]) < 1.5 * max(widgets[:4])
