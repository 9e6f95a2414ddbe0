import contextlib
import errno
import json
import subprocess
import sys
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xlsxwriter
from numpy.testing import assert_allclose, assert_array_equal
from support.scenarios import scattered, spatial, surveyed

import metapop
from metapop.data import atomic, guards
from metapop.fit.core.result import Fit

SAVED = Path(__file__).parents[2] / "saved"


@pytest.mark.parametrize("name", ["format-1.metapop", "format-1.toml"])
def test_what_each_format_saved_still_opens_whole(name):
    scenario = metapop.load_scenario(SAVED / name)
    landscape, surveys = scenario.data.landscape, scenario.data.surveys
    assert (len(landscape), landscape.ids[0], landscape.area[0], list(landscape.columns)) == (
        120,
        "P001",
        1.71,
        ["quality"],
    )
    assert (surveys.years[0], len(surveys.years), surveys.occupied[0].sum()) == (2014, 12, 9)
    assert scenario.data.simulated and len(scenario.uncertainty.draws) == 256
    assert [
        plan["name"]
        for plan in metapop.compare_plans(scenario.changed({"run.replicates": 64})).to_dict()[
            "plans"
        ]
    ] == ["Do nothing", "Drain twelve ponds", "Restore six ponds"]
    assert [Fit.from_dict(fit).model for fit in scenario.fits] == [
        scenario.settings["model"]
    ] * name.endswith("metapop")


@pytest.mark.parametrize("ending", ["metapop", "toml"])
def test_everything_survives_a_move_to_another_folder(tmp_path, ending):
    random, landscape = np.random.default_rng(1), scattered(5)
    distances = np.where(
        np.eye(5, k=2) == 1, np.inf, landscape.distance_matrix() * random.uniform(1, 2, (5, 5))
    )
    landscape = replace(
        landscape,
        ids=("007", "=SUM(A1)", "<b>x", "a,b", "Å"),
        distances=distances,
        permanent=np.arange(5) == 1,
        columns={"grass.cover": np.array([1.234, np.nan, 3, 4, 5])},
    )
    scenario = surveyed(spatial(landscape), random.integers(-1, 3, (5, 4)), 2)
    (tmp_path / "here").mkdir()
    metapop.save_scenario(scenario, tmp_path / "here" / f"a.{ending}")
    opened = metapop.load_scenario((tmp_path / "here").rename(tmp_path / "there") / f"a.{ending}")
    assert opened.landscape.ids == landscape.ids
    for part in ("x", "y", "area", "permanent", "distances"):
        assert_array_equal(getattr(opened.landscape, part), getattr(landscape, part))
    assert_allclose(opened.landscape.columns["grass.cover"], landscape.columns["grass.cover"])
    assert_array_equal(opened.data.surveys.visits, scenario.data.surveys.visits)
    assert_array_equal(opened.data.surveys.sightings, scenario.data.surveys.sightings)
    assert_array_equal(
        metapop.run_simulation(opened).counts, metapop.run_simulation(scenario).counts
    )


def test_a_newer_format_is_refused_by_name_and_left_alone(tmp_path):
    (tmp_path / "new.toml").write_text("format = 3\nnovelty = 1\n")
    with zipfile.ZipFile(tmp_path / "new.metapop", "w") as file:
        file.writestr("project.json", json.dumps({"format": 3}))
    for path in tmp_path.iterdir():
        before = path.read_bytes()
        with pytest.raises(metapop.InputError, match=f"{path.name}.*format 3 by a newer"):
            metapop.load_scenario(path)
        assert path.read_bytes() == before


KILLED = """
import sys, time, zipfile, metapop
def stall(self, name, *rest):
    write(self, name, *rest)
    self.fp.flush()
    print("half written", flush=True)
    time.sleep(60)
write, zipfile.ZipFile.writestr = zipfile.ZipFile.writestr, stall
metapop.save_scenario(metapop.load_scenario("example:hanski"), sys.argv[1])
"""


def test_killing_the_program_during_a_save_leaves_the_earlier_project(tmp_path):
    path = tmp_path / "work.metapop"
    metapop.save_scenario(metapop.load_scenario("example:ponds"), path)
    before = path.read_bytes()
    with subprocess.Popen(
        [sys.executable, "-c", KILLED, path], stdout=subprocess.PIPE, text=True
    ) as saving:
        assert saving.stdout.readline() == "half written\n"
        saving.kill()
    assert path.read_bytes() == before


@pytest.mark.parametrize("ending", ["xlsx", "zip", "metapop"])
def test_a_zip_bomb_is_refused(tmp_path, ending):
    with zipfile.ZipFile(tmp_path / f"a.{ending}", "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr("a.shp", bytes(60_000_000))
    with pytest.raises(metapop.InputError, match="would unpack to 60 MB"):
        metapop.load_scenario(tmp_path / f"a.{ending}")


def test_files_past_the_limits_are_refused(tmp_path):
    with (tmp_path / "a.csv").open("wb") as file:
        file.truncate(guards.MOST_BYTES + 1)
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        book.add_worksheet().write(1_000_000, 16_000, 1)
    for path in tmp_path.iterdir():
        with pytest.raises(metapop.InputError, match="the limit is"):
            metapop.load_scenario(path)


@pytest.mark.parametrize(
    "ending", ["csv", "xlsx", "gpkg", "shp", "zip", "geojson", "metapop", "toml"]
)
def test_a_damaged_file_is_named(tmp_path, ending):
    (tmp_path / f"a.{ending}").write_bytes(b"PK\x03\x04" + bytes(range(256)))
    with pytest.raises(metapop.InputError, match=f"a.{ending}"):
        metapop.load_scenario(tmp_path / f"a.{ending}")


@pytest.mark.parametrize("ending", ["metapop", "toml"])
def test_a_read_only_file_is_refused_by_name_and_no_draft_is_left(tmp_path, ending):
    path, scenario = tmp_path / f"kept.{ending}", metapop.load_scenario("example:persistence")
    path.write_text("last year's")
    path.chmod(0o444)
    with pytest.raises(metapop.InputError, match=f"kept.{ending}.*read-only"):
        metapop.save_scenario(scenario, path)
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "last year's"


def test_a_file_that_turns_read_only_during_a_save_leaves_no_draft(tmp_path):
    path = tmp_path / "a.txt"
    path.write_text("old")
    # Windows refuses at the last step, when the draft is read-only too. Other systems go ahead.
    with contextlib.suppress(metapop.InputError), atomic.replacing(path) as draft:
        draft.write_text("new")
        path.chmod(0o444)
    assert list(tmp_path.iterdir()) == [path]


def test_a_draft_that_cannot_be_removed_does_not_hide_why_the_save_failed(tmp_path):
    with (
        pytest.raises(metapop.InputError, match=r"a\.txt.*No space left"),
        atomic.replacing(tmp_path / "a.txt") as draft,
    ):
        draft.mkdir()
        raise OSError(errno.ENOSPC, "No space left on device")
