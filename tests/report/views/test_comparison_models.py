"""Several models on one plot, and the layers that a plot opens with."""

import csv

import numpy as np
import pytest
from support.scenarios import linear, scattered, spatial
from twins import identical as twin

import metapop
from metapop import InputError
from metapop.models.comparison_models import described, others, pinned_entry, timing_entries
from metapop.report.figures.figure import Band, Bars, Listing
from metapop.report.text.cards import forecast_warnings
from metapop.report.views import VIEWS
from metapop.report.views.comparison_models import drawn_with_others, side_by_side
from metapop.results.registry import ANALYSIS, SIMULATION, Results
from metapop.work import finish


def drawn(scenario, name, option=""):
    view = VIEWS[name]
    results = Results(Results.of(scenario).project, scenario, option=option)
    return finish(drawn_with_others(view, finish(results.completed([*view.needs, *view.uses]))))


def on_show(figure):
    return {mark.label: mark for mark in figure.marks if mark.label not in figure.hidden_layers}


def with_timings(scenario):
    return scenario.changed({"beside": timing_entries(scenario)})


def test_the_timings_follow_the_main_model_and_each_curve_is_its_own_chains():
    scenario = with_timings(linear(runs=50)).changed({"model.extinction": 0.3})
    figure = drawn(scenario, "over-time")
    for timing in ("EC", "CE"):
        matrix = twin.yearly(scenario.settings["model"] | {"timing": timing}, 30)
        mean = np.linalg.matrix_power(matrix, 12)[3] @ np.arange(31)
        assert on_show(figure)[f"{timing}: exact mean"].y[-1] == pytest.approx(mean, rel=1e-10)
    colours = {(mark.label.partition(":")[0], mark.colour) for mark in figure.marks}
    assert len(colours) == len({colour for _, colour in colours}) == 3
    assert "as rates" in figure.caption


def test_a_pin_stays_while_the_main_model_moves_and_survives_saving(tmp_path):
    scenario = linear(runs=50)
    moved = scenario.changed({"beside": [pinned_entry(scenario)], "model.extinction": 0.4})
    assert pinned_entry(moved)["name"] == "Pinned 2"
    for ending in ("toml", "metapop"):
        metapop.save_scenario(moved, tmp_path / f"a.{ending}")
        again = metapop.load_scenario(tmp_path / f"a.{ending}")
        assert described(others(again)[0], again) == "e = 0.2"
    metapop.export_view(again, "risk", tmp_path / "a.csv")
    rows = list(csv.reader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines()))
    pinned = [float(row[2]) for row in rows if row[0] == "Pinned: exact"]
    assert pinned == pytest.approx(metapop.run_analysis(scenario).exact.extinct_by)


def test_bars_stand_side_by_side_and_tables_gain_a_column():
    scenario = with_timings(linear(runs=50))
    bars = [m for m in on_show(drawn(scenario, "long-run", "bars")).values() if isinstance(m, Bars)]
    edges = sorted((x - m.width / 2, x + m.width / 2) for m in bars for x in m.x)
    assert len(bars) == 3 and np.diff(np.ravel(edges)).min() > -1e-9
    table = drawn(scenario, "details")
    assert isinstance(table, Listing)
    assert {row[0] for row in table.rows} == {"EC", "CE", "Continuous time"}


@pytest.mark.parametrize("kind", ["identical", "landscape"])
def test_every_forecast_view_draws_with_others(kind):
    main = linear(runs=40) if kind == "identical" else spatial(scattered(5), runs=64, rescue=1)
    pin = pinned_entry(main)
    scenario = main.changed({"beside": [*timing_entries(main)[1:2], pin], "sweep": {"points": 3}})
    names = [n for n in metapop.list_views(scenario) if VIEWS[n].place[0] == "Forecast"]
    overlaid = 0
    for name in set(names) - {"limit", "time-by-size", "horizons", "cycle-covariance"}:
        shown = drawn(scenario, name)
        if not isinstance(shown, Listing):
            assert np.isfinite(shown.limits()).all()
            overlaid += any(mark.label.startswith("CE: ") for mark in shown.marks)
    assert overlaid >= 6


def test_a_model_that_cannot_be_drawn_says_why_and_one_not_ready_is_awaited():
    scenario = with_timings(linear("continuous", e=1.5, c=3.0, runs=20))
    assert (
        "“EC” is left out. Extinction probability cannot be 1.5" in drawn(scenario, "risk").caption
    )
    scenario = with_timings(linear(runs=20))
    results, models = (
        finish(Results.of(scenario).completed([ANALYSIS, SIMULATION])),
        others(scenario),
    )
    partial = {"CE": finish(Results.of(models[1].scenario).completed([ANALYSIS]))}
    figure = side_by_side(VIEWS["risk"], results, models, partial)
    assert {m.label for m in figure.marks if not m.label.startswith("EC")} == {"CE: exact"}
    assert "left out" not in figure.caption


@pytest.mark.parametrize(
    "entry, field, words",
    [
        ({"name": "a", "model": {"extinktion": 1}}, "beside.1.model.extinktion", "extinction"),
        ({"name": "a", "modl": {}}, "beside.1.modl", "model"),
        ({"model": {}}, "beside.1.name", "name"),
        ({"name": "a", "model": 3}, "beside.1.model", "table"),
    ],
)
def test_a_faulty_entry_is_named(entry, field, words):
    with pytest.raises(InputError, match=words) as caught:
        drawn(linear(runs=20).changed({"beside": [entry]}), "risk")
    assert caught.value.field == field


def test_another_form_shares_no_parameters_with_the_main_one():
    entry = {"name": "a", "model": {"colonisation": {"form": "exponential", "beta": 2}}}
    scenario = linear().changed({"beside": [entry]})
    said = described(others(scenario)[0], scenario)
    assert said == "colonisation: Exponential (Hill & Caswell) and β = 2"


def test_the_gaussian_warning_goes_only_with_the_gaussian_band():
    scenario = linear(steps=100, runs=50)
    figure = drawn(scenario, "over-time")
    assert len(on_show(figure)) == 4 and "Gaussian" not in figure.caption
    assert not forecast_warnings(finish(Results.of(scenario).completed([ANALYSIS])))
    chosen = drawn(scenario.changed({"layers": {"over-time": ["Gaussian 95% band"]}}), "over-time")
    assert list(on_show(chosen)) == ["Gaussian 95% band"] and "is poor" in chosen.caption


def test_the_exact_range_is_that_of_the_chain():
    scenario = linear(runs=20)
    band = on_show(drawn(scenario, "over-time"))["Exact 95% range"]
    law = np.linalg.matrix_power(twin.yearly(scenario.settings["model"], 30), 7)[3]
    assert [band.low[7], band.high[7]] == list(np.searchsorted(law.cumsum(), [0.025, 0.975]))


@pytest.mark.parametrize("runs", [40, 1000])
def test_a_safe_species_risk_plot_is_mostly_empty(runs):
    figure = drawn(linear(size=100, start=60, runs=runs), "risk")
    band = next(mark for mark in figure.marks if isinstance(mark, Band))
    assert band.high.max() <= 0.26 * figure.limits()[1][1]
