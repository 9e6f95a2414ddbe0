"""An answer is the same by every route, keeps its caveats, and never replaces its data."""

import json
import re
from types import SimpleNamespace

import numpy as np
import pytest

import metapop
from metapop import cli
from metapop.data.importing.doubts import wild_values
from metapop.fit.core.result import Fit
from metapop.results.registry import Results

QUICK = {"fit.method": "recommended", "run.steps": 8, "run.replicates": 256}
ONLY_PAGE_ONE = {f"report.sections.{name}": False for name in ("patches", "survey", "learnt")}
STATES = np.random.default_rng(0).random((40, 7)) < np.linspace(0.4, 0.95, 40)[:, None]


def table(path, states, **columns):
    x, y = np.random.default_rng(1).uniform(0, 5, (2, len(states)))
    columns |= {str(2001 + at): column for at, column in enumerate(np.array(states, int).T)}
    rows = zip(range(len(x)), x, y, *columns.values(), strict=True)
    lines = [",".join(["id,x_km,y_km", *columns]), *("P" + ",".join(map(str, r)) for r in rows)]
    path.write_text("\n".join(lines))
    return path


@pytest.fixture(scope="module")
def work(tmp_path_factory):
    folder = tmp_path_factory.mktemp("routes")
    source = table(folder / "ponds.csv", STATES[:, :6])
    scenario = metapop.load_scenario(source, QUICK | ONLY_PAGE_ONE)
    fitted = metapop.fit_model(scenario).applied(scenario)
    metapop.save_scenario(fitted, folder / "a.metapop")
    metapop.save_scenario(fitted, folder / "a.toml")
    # This one has lost its source, so its tables are written beside it.
    metapop.save_scenario(metapop.load_scenario(folder / "a.metapop"), folder / "b.toml")
    return SimpleNamespace(folder=folder, source=source, fitted=fitted)


def said(capsys, *arguments):
    assert cli.main([*map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("command", ["simulate", "status", "horizons"])
def test_every_file_gives_the_same_answer_and_verdict(work, capsys, command):
    first, *others = (
        said(capsys, command, work.folder / name) for name in ("a.metapop", "a.toml", "b.toml")
    )
    assert others == [first, first]
    assert first["reliance"] == work.fitted.reliance and not first["reliance"]["stale"]


def test_a_report_keeps_the_edits_to_a_fitted_file(work):
    harsh = {"model.extinction.e": 9, "model.rescue": 0, "model.colonisation.y": 0.01}
    for without in ({}, {"fitted": None}):
        edited = metapop.load_scenario(work.folder / "a.toml", harsh | without)
        summary = metapop.write_report(edited)
        assert summary["risk"] == metapop.run_simulation(edited).extinct_by[-1] > 0.2
        assert any("changed after it was fitted" in text for text in summary["sentences"])


def test_a_damaged_record_of_the_fit_is_refused(work):
    for record in ("{", "[]", "{}", 3):
        with pytest.raises(metapop.InputError, match="damaged"):
            metapop.load_scenario(work.folder / "a.toml", {"fitted.record": record})


def test_a_corrected_last_survey_moves_the_start(work):
    states = STATES[:, :6].copy()
    states[:, -1] = np.arange(40) < 3
    start = metapop.add_surveys(work.fitted, table(work.folder / "new.csv", states)).scenario.start
    changed = states[:, -1] != STATES[:, 5]
    assert (start[changed] == states[changed, -1]).all()
    assert (start[~changed] == work.fitted.start[~changed]).all()


@pytest.mark.parametrize("name", ["ponds.csv", "a.toml", "a.metapop"])
def test_no_export_replaces_the_surveys(work, name):
    scenario, before = metapop.load_scenario(work.folder / name), work.source.read_bytes()
    with pytest.raises(metapop.InputError, match="has not been replaced"):
        metapop.export_patches(scenario, work.source)
    with pytest.raises(metapop.InputError, match="has not been replaced"):
        metapop.export_view(scenario, "surveys", work.folder / "." / "ponds.csv")
    assert work.source.read_bytes() == before
    for _ in range(2):
        metapop.export_view(scenario, "surveys", work.folder / "export.csv")


def test_a_project_keeps_each_forecast_and_what_the_refit_changed(work):
    before = metapop.run_simulation(work.fitted)
    update = metapop.add_surveys(work.fitted, table(work.folder / "later.csv", STATES))
    metapop.save_scenario(update.scenario, work.folder / "later.toml")
    later = metapop.load_scenario(work.folder / "later.toml")
    assert "The model has not been fitted again since." in metapop.write_report(later)["sentences"]
    later = metapop.fit_model(later).applied(later)
    summary, (season,) = metapop.write_report(later), update.to_dict()["forecast"]["surveys"]
    text, now = " ".join(summary["sentences"]), metapop.run_simulation(later).mean[-2]
    found = STATES[:, -1].sum()
    assert f"{season['low']} to {season['high']} finds in 2007, and there were {found}," in text
    assert f"expected in 2014 went from {before.mean[-1]:.0f} to {now:.0f}," in text
    assert summary["past_forecasts"][0]["estimates"]["e"] == work.fitted.fits[0]["parameters"]["e"]


def test_the_note_that_the_numbers_are_guesses_ends_with_the_fit(work):
    path = work.folder / "bare.toml"
    path.write_text('format = 2\n[patches]\nfile = "ponds.csv"\n[surveys]\n')
    bare = metapop.load_scenario(path)
    fit = Fit.from_dict(work.fitted.fits[0])
    notes = [" ".join(Results.of(each).project.notes) for each in (bare, fit.applied(bare))]
    assert ["guesses" in text for text in notes] == [True, False]


def test_a_fit_far_outside_a_stated_range_is_doubted(work):
    stated = {"detection": {"low": 0.05, "high": 0.1}, "dispersal": {"low": 0.05, "high": 50}}
    reliance = metapop.fit_model(work.fitted.changed({"fit.priors": stated})).reliance
    (doubt,) = [reason for reason in reliance["reasons"] if "was stated" in reason]
    assert "detection was stated to lie surely between 0.05 and 0.1" in doubt
    assert reliance["level"] != "sound"


@pytest.mark.parametrize(
    ("added", "wild"),
    [([9999], [9999]), ([9999] * 6, [9999]), ([-99, 150], [-99, 150]), ([158, 9999], [158, 9999]),
     ([6], []), ([np.nan, 0], [])],
)  # fmt: skip
def test_wild_values(added, wild):
    assert wild_values(np.append(np.linspace(1, 2, 30), added)).tolist() == wild


def test_a_long_tail_is_not_wild():
    random = np.random.default_rng(0)
    assert not any(wild_values(random.lognormal(0, 1.5, 60)).size for _ in range(50))


def test_the_data_check_doubts_a_wild_value_and_an_empty_last_survey(tmp_path):
    def problems(states, depth):
        found = metapop.inspect_data(table(tmp_path / "a.csv", states, depth=depth)).to_dict()
        return " ".join(problem["message"] for problem in found["problems"])

    depth, states = np.linspace(1, 2, 40).round(2), STATES.copy()
    assert not re.search('last survey|"depth" is', problems(states, depth))
    depth[3], states[:, -1] = 9999, 0
    assert '"depth" is 9999 for 1 patch (P3)' in problems(states, depth)
    assert "last survey (2007) has the species in none" in problems(states, depth)


def test_a_shape_without_numbers_and_a_formula_with_a_jump_give_no_traceback(tmp_path):
    (tmp_path / "a.csv").write_text('id,wkt\nA,"POLYGON ((0 0, 9 0, 9 NaN, 0 0))"\nB,POINT (5 0)')
    with pytest.raises(metapop.InputError, match="not a whole point or polygon"):
        metapop.load_scenario(tmp_path / "a.csv", {"patches.length_unit": "m"})
    model = {"family": "finite", "timing": "EC", "patches": 8, "extinction": 0.2}
    model["colonisation"] = {"form": "formula", "expression": "0.5*step(0-x)"}
    scenario = metapop.make_scenario({"model": model, "start": {"occupied": 3}})
    assert not metapop.run_analysis(scenario).limits.fixed_points
