"""A random survey comes back the same from every layout, with positions in every notation."""

import csv

import numpy as np
import pyproj
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.position_notations import WRITERS, scattered
from support.survey_layouts import LAYOUTS, MISSED, Survey

from metapop.data.importing.file_roles import first_settings
from metapop.data.importing.read_data import read_data
from metapop.data.sources import Sources
from metapop.models.settings import changed

SIZE = 9


def saved(folder, files):
    paths = []
    for name, rows in files.items():
        if "." in name:
            paths.append(str(folder / name))
            if callable(rows):
                rows(folder / name)
                continue
            with (folder / name).open("w", newline="", encoding="utf-8") as file:
                csv.writer(file).writerows(rows)
    return paths


def written_and_read(folder, layout, notation, seed):
    rng = np.random.default_rng(seed)
    longitudes, latitudes = scattered(rng, SIZE)
    areas = rng.uniform(1, 9, SIZE).round(2)
    about = WRITERS[notation](longitudes, latitudes) | {"area_ha": areas}
    # Every other survey crosses the year 2000.
    survey = Survey.random(rng, about, 1998 if seed % 2 else None)
    files, sources = LAYOUTS[layout](survey), Sources()
    settings = changed(first_settings(saved(folder, files), sources), files.get("settings", {}))
    reading = read_data(settings, sources)
    data = reading.usable()

    order = [data.landscape.ids.index(name) for name in survey.ids]
    assert len(data.landscape) == SIZE
    years = range(1, len(survey.years) + 1) if files.get("numbered") else survey.years
    assert list(data.surveys.years) == list(years)
    assert_array_equal(data.surveys.visits[order], (survey.counts != MISSED).sum(axis=2))
    assert_array_equal(data.surveys.sightings[order], (survey.counts > 0).sum(axis=2))
    landscape = data.landscape.in_units("m", "ha")
    assert_allclose(landscape.area[order], areas)
    first = np.zeros(SIZE, int)
    metres = pyproj.Geod(ellps="WGS84").inv(
        longitudes[first], latitudes[first], longitudes, latitudes
    )[2]
    assert_allclose(landscape.distance_matrix()[order[0], order], metres, rtol=2e-3, atol=4)
    return settings, sources, reading


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout(tmp_path, layout):
    place, notations = list(LAYOUTS).index(layout), list(WRITERS)
    for turn in range(3):
        notation = notations[(3 * place + turn) % len(notations)]
        written_and_read(tmp_path, layout, notation, 100 * place + turn)


@pytest.mark.thorough
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_in_each_notation(tmp_path, layout):
    for seed, notation in enumerate(WRITERS):
        written_and_read(tmp_path, layout, notation, seed)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_column_and_row_has_a_role_and_the_roles_are_settings(tmp_path, layout):
    settings, sources, reading = written_and_read(tmp_path, layout, next(iter(WRITERS)), 7)
    assert {account.file for account in reading.accounts} == {f.name for f in tmp_path.iterdir()}
    for account in reading.accounts:
        if account.file.endswith(".csv"):
            rows = list(csv.reader((tmp_path / account.file).read_text("utf-8").splitlines()))
            covered = [n for each in account.rows for a, b in each.rows for n in range(a, b + 1)]
            assert sorted(covered) == list(range(1, len(rows) + 1))
            assert len(account.columns) >= len(rows[-1])
        for column in account.columns if account.section else ():
            path = f"{account.section}.roles.{column.heading}"
            settings = changed(settings, {path: column.role})
    again = read_data(settings, sources)
    assert again.usable().digest == reading.data.digest
    sure = {c.confidence for account in again.accounts if account.section for c in account.columns}
    assert sure == {"stated"}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_filled_settings_give_the_same_data_without_questions(tmp_path, layout):
    _, sources, reading = written_and_read(tmp_path, layout, next(iter(WRITERS)), 8)
    assert read_data(reading.settings, sources).usable().digest == reading.data.digest
