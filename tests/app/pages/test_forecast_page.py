import json

import numpy as np
import pytest
from PySide6.QtCore import QLocale, Qt
from PySide6.QtGui import QColor
from PySide6.QtTest import QTest
from support.window_driver import choose, click, open_file, show, type_in

import metapop
from metapop import cli
from metapop.data.project.examples import examples
from metapop.report.figures.colours import EXACT
from metapop.results.registry import ANALYSIS, BUDGET, FIT, SIMULATION
from metapop_studio.selftest.checks import settle, wait_until
from metapop_studio.widgets.number_parsing import parse_value


def test_it_opens_on_a_drawn_example_with_answers(window):
    picture = window.page.viewer.canvas.plot.grab().toImage()
    pixels = np.frombuffer(picture.constBits(), np.uint32)
    assert (pixels == QColor(EXACT).rgba()).sum() > 300
    assert all(answer.method.endswith("exact") for answer in window.page.cards.answers[:3])
    assert window.page.cards.headline.verdict.text().startswith("Outlook over 100 years: ")


@pytest.mark.parametrize("name", ["persistence", "ponds"])
def test_the_window_and_the_command_line_agree(window, capsys, name):
    open_file(window, f"example:{name}")
    for threads in "12":
        cli.main(["simulate", f"example:{name}", "--json", "--threads", threads])
        assert (
            json.loads(capsys.readouterr().out)["mean"]
            == window.scheduler.results()[SIMULATION].mean.tolist()
        )


def test_an_error_stands_beside_its_field_and_undo_mends_it(window):
    form = window.page.form
    type_in(window, form, "model.extinction", "1,5")
    assert "cannot be 1.5" in form.editors["model.extinction"].problem.text()
    assert window.page.viewer.shown is None and not window.page.cards.answers
    window.do("undo")
    settle(window)
    assert form.editors["model.extinction"].control.text() == "0.2" and window.page.viewer.shown
    type_in(window, form, "run.replicates", "1e11")
    assert "GB of memory" in form.editors["run.replicates"].problem.text()


def test_numbers_are_read_alike_in_every_locale():
    QLocale.setDefault(QLocale("de_DE"))
    try:
        assert [parse_value(text) for text in ("0,5", "0.5", "1e-5", "0.12345678901234")] == [
            0.5,
            0.5,
            1e-5,
            0.12345678901234,
        ]
        assert [parse_value(text, whole=True) for text in ("1.000", "1,000")] == [1000, 1000]
        assert parse_value("0,1; 1,250", yearly=True) == [0.1, 1.25]
        QLocale.setDefault(QLocale("en_GB"))
        assert [parse_value(text) for text in ("0,125", "1,5", "10,000", "1.250")] == [
            0.125,
            1.5,
            10_000,
            1.25,
        ]
    finally:
        QLocale.setDefault(QLocale.system())


def test_the_undo_key_in_a_field_undoes_the_edit_itself(window):
    window.activateWindow()
    line = window.page.form.editors["model.extinction"].control
    line.setFocus()
    type_in(window, window.page.form, "model.extinction", "0.35")
    QTest.keyClick(line, Qt.Key.Key_Z, Qt.KeyboardModifier.ControlModifier)
    assert (line.text(), window.document.get("model.extinction")) == ("0.2", 0.2)


def test_identical_patches_take_their_number_and_start_from_the_data(window):
    open_file(window, "example:ponds")
    choose(window, window.page.form, "model.family", "finite")
    assert window.document.get("model.patches") == 120
    assert 66 <= window.document.get("start.occupied") <= 71


def test_one_drag_of_a_slider_is_one_step_to_undo(window):
    slider = window.page.form.editors["model.extinction"].slider
    slider.setSliderDown(True)
    for position in (50, 60, 70):
        slider.setValue(position)
    slider.setSliderDown(False)
    assert window.document.get("model.extinction") == 0.35
    window.do("undo")
    assert window.document.get("model.extinction") == 0.2


@pytest.mark.thorough
def test_every_choice_of_the_builder_gives_a_valid_model(window):
    type_in(window, window.page.form, "run.replicates", "64")
    for family in ("infinite", "spatial", "finite"):
        choose(window, window.page.form, "model.family", family)
        for path in [
            path for path in window.page.form.editors if path.endswith(("form", "timing"))
        ][::-1]:
            for value in list(window.page.form.editors[path].control.options):
                if value != "column":
                    choose(window, window.page.form, path, value)
                    assert window.page.viewer.shown, (family, path, value, window.document.error)


def exact_means(window):
    marks = window.page.viewer.shown.marks
    return {mark.label: mark.y for mark in marks if mark.label.endswith("xact mean")}


def test_a_pin_stays_on_the_plot_and_is_listed_with_how_it_differs(window):
    page, before = window.page, window.scheduler.results()[ANALYSIS]
    risk = page.cards.answers[1].value
    click(window, window.buttons["pin"])
    type_in(window, page.form, "model.extinction", "0.3")
    means = exact_means(window)
    assert (means["Pinned: exact mean"] == before.exact.mean).all()
    assert means["This model: exact mean"][-1] < before.exact.mean[-1]
    # It took the main model's result, and no slider has made it again.
    assert window.scheduler.comparisons.results([ANALYSIS])["Pinned"][ANALYSIS] is before
    (pin,) = page.comparison_list.rows
    assert pin.words.text().startswith("e = 0.2. ") and pin.words.text().endswith(f"{risk}.")
    click(window, pin.restore)
    assert window.document.get("model.extinction") == 0.2 and not page.comparison_list.isVisible()
    assert list(exact_means(window)) == ["Exact mean"]


def test_a_second_click_on_a_pin_that_has_gone_takes_no_other(window):
    for _ in range(2):
        click(window, window.buttons["pin"])
    type_in(window, window.page.form, "model.extinction", "0.3")
    first = window.page.comparison_list.rows[0]
    for _ in range(2):
        first.restore.click()
    assert [entry["name"] for entry in window.document.get("beside")] == ["Pinned 2"]


def test_the_three_timings_follow_the_sliders(window):
    click(window, window.page.timings)
    type_in(window, window.page.form, "model.extinction", "0.3")
    means, scenario = exact_means(window), window.document.scenario
    for name, timing in (("EC", "EC"), ("CE", "CE"), ("Continuous time", "continuous")):
        alone = metapop.run_analysis(scenario.changed({"model.timing": timing, "beside": None}))
        assert (means[f"{name}: exact mean"] == alone.exact.mean).all()
    click(window, window.page.timings)
    assert not window.document.get("beside")


def test_stop_keeps_the_runs_that_are_done_and_says_so(window):
    window.document.edit({"run.replicates": 2_000_000}, "many")
    wait_until(lambda: window.scheduler.results()[SIMULATION])
    click(window, window.buttons["stop"])
    runs = window.scheduler.results()[SIMULATION]
    assert f"Stopped after {runs.runs:,} of 2,000,000" in window.page.cards.warning.text()
    assert (
        runs.counts[:50]
        == metapop.run_simulation(runs.scenario.changed({"run.replicates": 50})).counts
    ).all()


def test_an_unexpected_error_loses_nothing(window, monkeypatch):
    monkeypatch.setattr("metapop.simulate.identical.run_keys", lambda *_: 1 / 0)
    type_in(window, window.page.form, "model.patches", "40")
    assert isinstance(window.crashes.pop(), ZeroDivisionError)
    assert "Your work is still here" in window.banner.message.text()
    assert window.isVisible() and window.document.get("model.patches") == 40


def test_the_inverse_question_is_one_click(window):
    page = show(window, "Forecast", "sweep")
    type_in(window, page.form, "start.occupied", "30")
    click(window, page.sweep.enough)
    assert "is below 0.05 with patches" in page.viewer.shown.caption


@pytest.mark.parametrize("name", examples())
@pytest.mark.thorough
def test_every_example_opens_on_its_view(window, name):
    open_file(window, f"example:{name}")
    assert window.page.viewer.shown
    assert (
        window.page.viewer.view.name == window.document.get("view", "over-time").partition(":")[0]
    )


@pytest.mark.parametrize("name", ["persistence", "branching", "ten-patches", "ponds"])
@pytest.mark.thorough
def test_every_view_draws_and_exports(window, user, tmp_path, name):
    open_file(window, f"example:{name}")
    window.document.edit({"run.replicates": 64, "run.steps": 10, "sweep": {"points": 3}}, "quick")
    if name == "ponds":
        window.scheduler.run([FIT, BUDGET])
    drawn = 0
    for view, title in metapop.list_views(window.document.scenario).items():
        page = next(
            page
            for page in window.pages.values()
            if page.viewer and view in [known.name for known in page.viewer.known]
        )
        viewer = show(window, page.title, view).viewer
        assert viewer.view.title == title
        if viewer.shown:
            drawn += 1
            for ending in ("csv", "svg")[
                : 1 + (viewer.stack.currentWidget() is viewer.canvas and name != "branching")
            ]:
                user.save_to = tmp_path / f"{view}.{ending}"
                click(window, viewer.export)
                assert user.save_to.stat().st_size > 50
        else:
            assert len(viewer.message.text()) > 20 and "Working" not in viewer.message.text()
    assert drawn >= 10
