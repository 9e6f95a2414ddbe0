"""A seeded user who does anything at all, and seldom waits."""

import gc
from contextlib import suppress
from pathlib import Path

import psutil
from PySide6.QtCore import QCoreApplication, QEvent, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QApplication

from metapop.models import fields
from metapop.report.figures.figure import Figure
from metapop.results.registry import ANALYSIS, SIMULATION, SWEEP
from metapop.shipped import FOLDER
from metapop_studio.dialogs import native_dialogs
from metapop_studio.selftest.checks import settle, wait_until
from metapop_studio.widgets.editors import Editor

EXAMPLES = (
    "persistence",
    "ponds",
    "mainland",
    "levins",
    "branching",
    "ricker-balance",
    "ten-patches",
    "seasons",
    "valley",
    "census-timing",
    "binomial-autoregression",
    "own-extinction",
)
DIALOGS = ("gallery", "generate", "import", "update", "years", "distances", "backgrounds")
TYPED = ("0", "1", "2", "7", "0,3", "0.05", "0.8", "1e-3", "-1", "", "abc", "0.1; 0.4")


def wait_a_little(window):
    """Long enough for many a fit, plan or report to end."""
    with suppress(TimeoutError):
        wait_until(lambda: not window.scheduler.busy, 2)


def edit(window, dice):
    root = window.files.dialog or window.page
    if not (editors := [editor for editor in root.findChildren(Editor) if editor.isVisible()]):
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
    window.go_to(dice.choice([*window.pages, "Forecast", "Fit"]))
    if window.page.viewer:
        window.page.viewer.go_to(dice.choice(window.page.viewer.known).name)


def work_on_patches(window, dice):
    if landscape := window.document.project.data.landscape:
        window.document.select(dice.sample(landscape.ids, min(3, len(landscape))))
    window.go_to(dice.choice(("Data", "Plans")))
    if window.page.title == "Data":
        dice.choice(window.page.tools.on_selection).click()
    elif offered := window.page.editor.menu.actions():
        offered = [dice.choice(each.menu().actions()) if each.menu() else each for each in offered]
        dice.choice(
            [
                *(action.trigger for action in offered),
                window.page.editor.remove.click,
                window.page.editor.delete.click,
            ]
        )()


def use_the_plot(window, dice):
    """Zoom, toggle a layer, or end a drawing."""
    if not (window.page.viewer and isinstance(window.page.viewer.shown, Figure)):
        return
    canvas = window.page.viewer.canvas
    if canvas.box.drawing:
        for _ in range(3):
            canvas.box.sketch.add(*(dice.uniform(*ends) for ends in canvas.box.viewRange()))
        QTest.keyClick(canvas.plot, Qt.Key.Key_Return)
    elif canvas.legend.entries and dice.random() < 0.5:
        canvas.legend.toggled.emit(dice.choice(canvas.legend.entries).label)
    else:
        canvas.box.scaleBy([dice.choice((0.1, 0.5, 3))] * 2)


def use_a_button(window, dice):
    """Any that is on screen, in the window or in the dialog that is open."""
    root = window.files.dialog or window
    buttons = [b for b in root.findChildren(QAbstractButton) if b.isVisible() and b.isEnabled()]
    # A button with a menu would wait for a choice.
    if buttons := [b for b in buttons if not (hasattr(b, "menu") and b.menu())]:
        dice.choice(buttons).click()


def use_a_dialog(window, dice):
    window.commands[dice.choice(DIALOGS)].trigger()
    for _ in range(dice.randrange(4)):
        QTest.qWait(dice.choice((5, 60)))
        dice.choice((edit, use_a_button))(window, dice)
    if window.files.dialog:
        window.files.dialog.reject()


def read_the_manual(window, dice):
    window.do("manual")
    window.manual.search.setText(dice.choice(("", "patch", "risk of", "(", "zebra")))
    window.manual.hide()


def save_or_reopen(window, dice):
    if window.files.recent and dice.random() < 0.5:
        window.files.open([dice.choice(window.files.recent)])
    else:
        window.commands[dice.choice(("save", "export", "patches"))].trigger()


def answer_dialogs(patch, folder, dice):
    """`patch` sets an attribute, as `setattr` does."""
    ponds = [FOLDER / "examples" / "ponds.csv"]
    patch(native_dialogs, "keep_changes", lambda *_: False)
    cover = [FOLDER / "examples" / "valley-cover.tif"]
    patch(native_dialogs, "files_to_open", lambda *_: dice.choice((ponds, ponds, cover)))
    patch(native_dialogs, "rasters_to_open", lambda *_: cover)
    patch(native_dialogs, "layers_to_open", lambda *_: ponds)
    patch(native_dialogs, "backgrounds_to_open", lambda *_: cover)
    patch(native_dialogs, "colour_to_use", lambda *_: "#336699")
    patch(native_dialogs, "file_to_save", lambda *given: folder / f"saved.{dice.choice(given[3])}")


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
    command("pin"): 1,
    command("timings"): 1,
    use_a_button: 10,
    use_the_plot: 5,
    use_a_dialog: 2,
    read_the_manual: 0.3,
    save_or_reopen: 1,
    lambda window, dice: window.resize(*dice.choice(((911, 442), (1024, 530), (1366, 700)))): 1,
    lambda window, dice: window.use_theme(dice.choice(("light", "dark"))): 0.2,
    lambda window, _: wait_a_little(window): 1,
    lambda window, dice: window.files.open([Path(f"example:{dice.choice(EXAMPLES)}")]): 7,
    lambda _, dice: QTest.qWait(dice.choice((5, 40, 160))): 7,
}


def assert_current(window):
    """Each result that the window holds, and so can show, is of the settings as they are now."""
    project, results = window.document.project, window.scheduler.results()
    for study in (ANALYSIS, SIMULATION, SWEEP):
        if found := results[study]:
            assert found.scenario.data is project.data
            assert all(
                found.scenario.settings.get(key) == project.settings.get(key)
                for key in study.sections
            )
    viewer = window.page.viewer
    if viewer and viewer.shown and not window.scheduler.busy:
        assert viewer._drawn[1] is project


def megabytes(window):
    window.do("stop")
    settle(window)
    gc.collect()
    return psutil.Process().memory_info().rss / 1e6, len(QApplication.allWidgets())


def act(window, dice):
    dice.choices(list(WEIGHTS), list(WEIGHTS.values()))[0](window, dice)
    QApplication.processEvents()
    # A dialog that a button has opened is left open for a while.
    if window.files.dialog and dice.random() < 0.5:
        window.files.dialog.reject()
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    assert_current(window)
