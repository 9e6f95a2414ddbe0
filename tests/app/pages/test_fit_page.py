"""The Fit page with its default method."""

from support.window_driver import click, open_file, show, type_in

from metapop.report.views import VIEWS
from metapop.results.registry import FIT, SIMULATION
from metapop_studio.selftest.checks import settle


def test_one_click_gives_a_verdict_and_then_a_forecast(window):
    open_file(window, "example:ponds")
    window.document.edit({"run.replicates": 256, "run.steps": 10, "budget": None}, "quick")
    page = show(window, "Fit")
    assert page.form.editors["fit.method"].control.currentData() == "recommended"
    type_in(window, page.form, "fit.priors.dispersal.low", "0.3")
    assert "both ends" in page.form.editors["fit.priors.dispersal.high"].problem.text()
    type_in(window, page.form, "fit.priors.dispersal.high", "3")
    click(window, page.fit)
    fit = window.scheduler.results()[FIT]
    assert fit.method == "recommended" and "0.95 km (0.3 to 3)" in fit.priors["alpha"]
    assert (
        page.cards.headline.verdict.text()
        == f"Can I rely on this fit? {fit.reliance['level'].title()}"
    )
    assert page.viewer.shown.rows[0][1] == fit.reliance["reasons"][0]
    for view in VIEWS.values():
        if view.place[0] == "Fit" and view.needs == (FIT,):
            assert show(window, "Fit", view.name).viewer.shown, view.name
    click(window, page.use)
    assert window.scheduler.results()[SIMULATION].scenario.drawn_starts is not None


def test_stop_keeps_the_early_estimates_and_says_that_they_are_early(window, qtbot):
    open_file(window, "example:ponds")
    page = show(window, "Fit")
    page.run()
    qtbot.waitUntil(lambda: bool(page.cards.answers), timeout=600_000)
    assert not page.use.isEnabled()
    window.scheduler.stop()
    settle(window)
    (saved,) = window.document.project.fits
    assert saved["reliance"]["level"] != "sound"
    assert "early estimates" in saved["reliance"]["reasons"][0]
