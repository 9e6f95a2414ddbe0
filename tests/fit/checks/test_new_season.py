"""New surveys against the last forecast, and the project that they leave."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from support.scenarios import scattered, spatial, surveyed
from twins.spatial import Twin

import metapop
from metapop import cli
from metapop.data.updating.merge import merge
from metapop.data.updating.merge_log import Answers
from metapop.data.updating.new_files import NewData
from metapop.errors import Declined
from metapop.fit.checks.new_season import check_season
from metapop.models.patch_draws import patch_draws_section
from metapop.models.surveys import FieldData, Surveys
from metapop.report.document.compose import studied
from metapop.report.views import VIEWS
from metapop.results.fit_provenance import basis_of
from metapop.results.registry import FIT, Results
from metapop.work import finish

SIZE = 60


def season_of(scenario, year, visits, sightings):
    surveys = Surveys((year,), visits[:, None], sightings[:, None])
    new = NewData(FieldData(scenario.data.landscape, surveys), {"surveys": {"id": "id"}})
    return finish(check_season(scenario, merge(scenario.data, new, Answers()))).seasons[0]


@pytest.mark.parametrize("steps, detection", [(1, 1.0), (3, 0.6)])
def test_the_range_is_calibrated_against_the_twin(steps, detection):
    """With part of the patches surveyed, some of them twice, and presences missed."""
    random = np.random.default_rng(5)
    truth = spatial(scattered(SIZE), colonisation={"form": "exponential", "y": 0.09})
    twin = Twin(truth)
    past = twin.history(3, random)
    changes = {"start": None, "fit": None}
    if detection < 1:
        changes["patch_draws"] = patch_draws_section(
            truth.landscape.ids, 2003, past[None, :, -1] > 0, found=np.full((1, SIZE), detection)
        )
    scenario, visits = surveyed(truth, past).changed(changes), random.integers(0, 3, SIZE)
    states = np.tile(past[:, -1] * 1.0, (4000, 1))
    for _ in range(steps):
        states = 1.0 * (random.random(states.shape) < twin.next_chance(states))
    sightings = random.binomial(visits * states.astype(int), detection)
    season, counts = season_of(scenario, 2003 + steps, visits, sightings[0]), (sightings > 0).sum(1)

    assert (season.steps, season.surveyed, season.found) == (steps, (visits > 0).sum(), counts[0])
    assert stats.ks_2samp(season.runs, counts).pvalue > 0.01
    low, high = season.ends
    assert 0.94 < ((low <= counts) & (counts <= high)).mean() < 0.99
    chance = (sightings > 0).mean(axis=0)
    seen = np.where(sightings[0] > 0, chance, 1 - chance)[visits > 0]
    assert season.log_loss == pytest.approx(-np.log(seen).mean(), abs=0.02)
    assert season.surprises[0].patch == np.array(truth.landscape.ids)[visits > 0][seen.argmin()]
    assert replace(season, found=low - 1).verdict == "below"
    assert replace(season, found=high + 1).verdict == "above"


def test_identical_patches_are_compared_on_the_share_surveyed(tmp_path):
    rows = [f"p{at},1,1" for at in range(100)]
    (tmp_path / "a.csv").write_text("\n".join(["site,2001,2002", *rows]))
    (tmp_path / "b.csv").write_text("\n".join(["site,2003", *(f"p{at},1" for at in range(40))]))
    scenario = metapop.load_scenario(tmp_path / "a.csv", {"model.colonisation.c": 0})
    update = metapop.add_surveys(scenario, tmp_path / "b.csv")
    found = update.to_dict()["forecast"]["surveys"][0]
    assert [found["low"], found["median"], found["high"]] == pytest.approx(
        stats.binom(40, 0.8).ppf([0.025, 0.5, 0.975]), abs=1
    )
    assert found["verdict"] == "above" and "never fitted" in update.forecast_sentences[-1]


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    """A saved project, and next year's file with one more patch."""
    folder = tmp_path_factory.mktemp("update")
    changes = {"fit.free": ["y", "e"], "run.steps": 5, "run.replicates": 64, "report.site": "Mire"}
    ponds = metapop.load_scenario("example:ponds", changes | {"budget": None, "start.survey": 2025})
    metapop.save_scenario(metapop.fit_model(ponds).applied(ponds), folder / "p.metapop")
    landscape, last = ponds.data.landscape, ponds.data.surveys.occupied[:, -1].astype(int)
    rows = zip(landscape.ids, landscape.x, landscape.y, landscape.area, last, strict=True)
    lines = ["pond,x_km,y_km,area_ha,2026", *(",".join(map(str, row)) for row in rows), "N,3,3,1,1"]
    (folder / "new.csv").write_text("\n".join(lines))
    return folder / "p.metapop", folder / "new.csv"


def test_the_command_saves_only_where_it_is_told(fitted, tmp_path, capsys):
    (project, new), out = fitted, tmp_path / "out.metapop"
    saved = project.read_bytes()
    assert cli.main(["update", str(project), str(new)]) == 0
    said = " ".join(capsys.readouterr().out.split())
    assert "of 120 surveyed patches" in said and "has not been changed" in said
    outputs = ["-o", str(out), "--figure", str(tmp_path / "f.svg"), "--set", "run.steps=4"]
    assert cli.main(["update", str(project), str(new), "--json", *outputs]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["new_surveys"], found["added_patches"]) == ([2026], ["N"])
    assert project.read_bytes() == saved and "Found: " in (tmp_path / "f.svg").read_text()
    before, after = metapop.load_scenario(project), metapop.load_scenario(out)
    assert (after.first_year, after.run.steps, after.fits) == (2026, 4, before.fits)
    for section in ("plans", "report", "model", "uncertainty"):
        assert after.settings[section] == before.settings[section]
    assert cli.main(["simulate", str(out), "--json"]) == 0
    assert "changed since the fit" in capsys.readouterr().err


def test_every_view_works_with_an_added_patch_and_says_that_the_fit_is_stale(fitted):
    scenario = metapop.add_surveys(metapop.load_scenario(fitted[0]), fitted[1]).scenario
    results = finish(studied(Results.of(scenario)))
    assert basis_of(results).stale
    results, drawn = results.having(FIT, basis_of(results).fit), set()
    for name, view in VIEWS.items():
        if view.applies(results) and all(results[study] is not None for study in view.needs):
            try:
                shown = view.draw(results)
            except Declined:
                continue
            drawn.add(view.place[0])
            if view.place[0] in ("Forecast", "Plans") and view.needs:
                assert "changed since the fit" in shown.caption, name
    assert drawn >= {"Data", "Fit", "Forecast", "Plans"}
