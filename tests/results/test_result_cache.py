import io
import json
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from support.scenarios import linear, scattered, spatial

import metapop
from metapop.data.project import serialisation
from metapop.data.project.project_file import load_project, save_project
from metapop.models.settings import changed
from metapop.plain import plain
from metapop.report.figures.figure import Figure
from metapop.report.views import VIEWS
from metapop.results import result_cache
from metapop.results.registry import ANALYSIS, COMPARE, SIMULATION, STUDIES, Results
from metapop.results.result_cache import restored, with_results
from metapop.work import finish


def landscape():
    patches = scattered(7)
    first, second = patches.ids[:2]
    offers = [{"action": "protect", "patches": [name], "cost": 1} for name in (first, second)]
    sections = {
        "plans": [{"name": "Road", "remove": [first]}],
        "budget": {"amount": 1, "candidates": offers},
        "sweep": {"parameter": "model.extinction.e", "from": 0.1, "to": 0.3, "points": 2},
    }
    return spatial(patches, steps=5, runs=64, sections=sections)


def alike():
    change = {"action": "set", "parameter": "model.extinction", "value": 0.4}
    sweep = {"parameter": "model.extinction", "from": 0.1, "to": 0.3, "points": 2}
    return linear(runs=64).changed({"plans": [{"changes": [change]}], "sweep": sweep})


def saved(results, folder):
    save_project(with_results(results), folder / "a.metapop")
    return folder / "a.metapop"


def reopened(path, **others):
    project = replace(load_project(path), **others)
    return restored(Results(project, project.scenario()))


def numbers(view, results):
    try:
        shown = view.draw(results)
    except metapop.Declined as reason:
        return str(reason)
    return shown.caption, plain((shown.numbers() if isinstance(shown, Figure) else shown).rows)


@pytest.fixture(scope="module")
def forecast():
    return finish(Results.of(landscape()).completed([SIMULATION, ANALYSIS, COMPARE]))


@pytest.mark.parametrize("make", [landscape, alike])
def test_every_study_comes_back_as_it_was(tmp_path, make):
    results, made = Results.of(make()), []
    for study in STUDIES.values():
        try:
            results = finish(results.completed([study]))
        except (metapop.InputError, metapop.Declined):
            continue
        made.append(study)
    again = reopened(saved(results, tmp_path))
    assert len(made) >= 7
    assert [study.name for study in made if again[study] is None] == []
    for study in made:
        if hasattr(results[study], "to_dict"):
            assert plain(again[study].to_dict()) == plain(results[study].to_dict()), study.name
    for view in VIEWS.values():
        if view.applies(results) and set(view.needs) <= set(made):
            assert numbers(view, again) == numbers(view, results), view.name


@pytest.mark.parametrize(
    ("changes", "left"),
    [
        ({"title": "Another"}, {SIMULATION, ANALYSIS, COMPARE}),
        ({"plans.1.name": "Track"}, {SIMULATION, ANALYSIS}),
        ({"run.seed": 2}, set()),
        ({"model.extinction.e": 0.2500001}, set()),
    ],
)
def test_a_result_holds_only_for_its_own_settings(tmp_path, forecast, changes, left):
    settings = changed(forecast.project.settings, changes)
    again = reopened(saved(forecast, tmp_path), settings=settings)
    assert {study for study in STUDIES.values() if again[study]} == left
    unread = Results(again.project, again.scenario)
    assert set(with_results(unread).kept) == {study.name for study in left}


@pytest.mark.parametrize("edit", [{"area": np.ones(7)}, {"length_unit": "m"}])
def test_a_result_holds_only_for_its_own_data(tmp_path, forecast, edit):
    data = replace(forecast.data, landscape=replace(forecast.data.landscape, **edit))
    assert reopened(saved(forecast, tmp_path), data=data)[SIMULATION] is None


def test_a_result_does_not_outlive_the_code_that_made_it(tmp_path, forecast, monkeypatch):
    path = saved(forecast, tmp_path)
    monkeypatch.setattr(result_cache, "engine_stamp", lambda: "corrected")
    assert reopened(path)[SIMULATION] is None


def test_a_damaged_result_costs_only_itself(tmp_path, forecast):
    path = saved(forecast, tmp_path)
    content = bytearray(path.read_bytes())
    content[content.index(load_project(path).kept["simulation"][1]) + 100] ^= 0xFF
    path.write_bytes(content)
    again = reopened(path)
    assert again[SIMULATION] is None and again[COMPARE] is not None


@pytest.mark.parametrize(
    "tree",
    [
        ["record", "pathlib", "Path", {}],
        ["record", "metapop.plan.comparison", "compare", {}],
        ["record", "metapop.plan.comparison", "Progress", {}],
        ["record", "metapop.plan.plans", "Plan", {"name": "With other fields"}],
        ["array", 0],
        [],
    ],
)
def test_only_the_engines_own_records_are_unpacked(tree):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as file:
        file.writestr(serialisation.TREE, json.dumps(tree))
    with pytest.raises(serialisation.Unpackable):
        serialisation.unpack(buffer.getvalue(), alike(), {})


def test_a_result_that_is_not_data_or_too_large_is_left_out(forecast, monkeypatch):
    assert set(with_results(forecast.having(COMPARE, print)).kept) == {"simulation", "analysis"}
    monkeypatch.setattr(serialisation, "MOST_BYTES", 100)
    assert not with_results(forecast).kept
