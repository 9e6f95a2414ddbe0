from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QApplication
from support.window_driver import choose, click, on_map, open_file, show, type_in

import metapop
from metapop.results.registry import BUDGET, COMPARE, FIT, SIMULATION
from metapop_studio.selftest.checks import settle


def add_change(window, action):
    editor = window.page.editor
    next(item for item in editor.menu.actions() if item.data() == [action, ""]).trigger()
    settle(window)
    return editor


def test_from_surveys_to_a_report(window, user, tmp_path):
    open_file(window, "example:ponds")
    window.document.edit({"run.replicates": 128, "run.steps": 10, "budget": None}, "quick")
    page = show(window, "Fit")
    choose(window, page.form, "fit.method", "transitions")
    choose(window, page.form, "fit.until", "2022")
    click(window, page.form.editors["free:b"].control)
    click(window, page.fit)
    fit = window.scheduler.results()[FIT]
    assert (
        "b" not in fit.intervals
        and "correlation" in fit.intervals
        and fit.holdout["years"] == [2023, 2024, 2025]
    )
    click(window, page.use)
    assert (
        window.page.title == "Forecast"
        and window.scheduler.results()[SIMULATION].to_dict()["with_uncertainty"]
    )

    page = show(window, "Plans", "plan")
    click(window, page.editor.new)
    type_in(window, page.editor.about, "plans.3.name", "Road")
    landscape = window.document.scenario.landscape
    on_map(page.viewer.canvas, (landscape.x[4], landscape.y[4]))
    editor = add_change(window, "remove")
    assert window.document.get("plans.3.changes.1.patches") == ["P005"]
    type_in(window, editor.change, "plans.3.changes.1.patches", "P005, nowhere")
    assert (
        "nowhere"
        in editor.change.problem.text()
        + editor.change.editors["plans.3.changes.1.patches"].problem.text()
    )
    type_in(window, editor.change, "plans.3.changes.1.patches", "P005, P006")
    assert [answer.title for answer in page.cards.answers] == [
        "Do nothing",
        "Drain twelve ponds",
        "Restore six ponds",
        "Road",
    ]

    page, user.save_to = show(window, "Report"), tmp_path / "report.pdf"
    assert "The plan: Lose 2 patches" in page.browser.toPlainText()
    click(window, page.save_buttons["pdf"])
    assert user.save_to.read_bytes().startswith(b"%PDF")
    user.save_to = tmp_path / "work.metapop"
    window.do("save")
    assert metapop.load_scenario(user.save_to).fits == (fit.to_dict(),)


def test_a_snapshot_fit_takes_the_forms_that_it_needs(window):
    open_file(window, "example:ponds")
    page = show(window, "Fit")
    choose(window, page.form, "fit.method", "snapshot")
    click(window, page.fit)
    assert any("equilibrium" in said for _, said in page.viewer.shown.rows)
    assert window.document.get("model.colonisation.form") == "exponential"
    click(window, page.use)
    assert window.document.get("model.colonisation.form") == "hanski"
    window.document.select(["P001"])
    click(window, show(window, "Data", "patches").tools.on_selection[0])
    assert "changed since this fit" in show(window, "Fit").cards.warning.text()


def test_a_budget_and_a_plan_for_identical_patches(window):
    page = show(window, "Plans")
    click(window, page.editor.new)
    type_in(window, add_change(window, "set").change, "plans.1.changes.1.value", "0.4")
    assert page.cards.answers[1].value == "Likely lost; 18.1 fewer occupied"
    open_file(window, "example:ten-patches")
    show(window, "Plans").editor.choose("budget")
    for name in ("1", "2"):
        window.document.select([name])
        type_in(
            window, add_change(window, "protect").change, f"budget.candidates.{name}.cost", "60"
        )
    click(window, window.buttons["run"])
    assert (
        len(window.scheduler.results()[BUDGET].chosen) == 1
        and page.viewer.shown.title == "Benefit against cost"
    )


def test_the_tab_key_reaches_every_control_and_each_has_a_name(window):
    open_file(window, "example:ponds")
    window.activateWindow()
    for title in ("Data", "Fit", "Forecast", "Plans"):
        page, reached = show(window, title), []
        window.tabs.setFocus()
        for _ in range(90):
            QTest.keyClick(QApplication.focusWidget(), Qt.Key.Key_Tab)
            reached.append(QApplication.focusWidget())
        assert all(stop.accessibleName() or stop.text() for stop in reached)
        buttons = [
            b
            for b in page.findChildren(QAbstractButton)
            if b.isVisible()
            and b.isEnabled()
            and b.text()
            and not (b.group() and not b.isChecked())
        ]
        assert not [button.text() for button in buttons if button not in reached]


def test_the_theme_and_layout_are_remembered(window, tmp_path):
    window.use_theme("dark")
    window.page.setSizes([420, 800])
    window.page.splitterMoved.emit(420, 1)
    side = window.page.sizes()[0]
    window.close()
    again = type(window)(tmp_path / "home")
    assert again.palette().window().color().lightness() < 60
    assert again.pages["Forecast"].side_width == side > 400
    again.close()


def test_editing_one_plan_simulates_only_that_one(window):
    def runs():
        settle(window)
        return [outcome.runs for outcome in window.scheduler.results().need(COMPARE).outcomes]

    open_file(window, "example:ponds")
    plans = [{"remove": ["P001"]}, {"remove": ["P002"]}]
    window.document.edit({"run.replicates": 64, "run.steps": 5, "plans": plans}, "quick")
    show(window, "Forecast")
    show(window, "Plans", "comparison")
    first = runs()
    assert first[0] is window.scheduler.results()[SIMULATION]
    window.document.edit({"plans": [plans[0], {"remove": ["P003"]}]}, "another patch")
    second = runs()
    assert [a is b for a, b in zip(first, second, strict=True)] == [True, True, False]
    window.document.edit({"run.seed": 99}, "another forecast")
    assert not any(a is b for a, b in zip(second, runs(), strict=True))
