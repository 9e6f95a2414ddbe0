"""The survey workbook, filled in and read back."""

import zipfile

import numpy as np
import pytest
import xlsxwriter
from python_calamine import CalamineWorkbook

import metapop
from metapop import cli

IDS = ["=1+1", "007", "1-2"]


def sheets_of(path):
    book = CalamineWorkbook.from_path(path)
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


def save(sheets, path):
    with xlsxwriter.Workbook(path, {"strings_to_formulas": False}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for place, cells in enumerate(rows):
                sheet.write_row(place, 0, cells)


def test_an_empty_template_is_filled_in_and_read_with_no_settings(tmp_path):
    path = tmp_path / "survey.xlsx"
    assert cli.main(["template", "-o", str(path)]) == 0
    sheets = sheets_of(path)
    assert [len(sheets[name]) for name in ("Patches", "Surveys")] == [1, 1]
    assert b"<dataValidation " in zipfile.ZipFile(path).read("xl/worksheets/sheet3.xml")
    sheets["Patches"] += [[name, 500 * at, 300 * at**2, at + 0.5] for at, name in enumerate(IDS)]
    sheets["Surveys"] += [
        ["007", 2024, 1, 0], ["007", 2024, 2, 1], ["=1+1", 2024, None, 0], ["1-2", 2024, 1, None],
        ["1-2", 2025, 1, 4],
    ]  # fmt: skip
    save(sheets, path)
    assert not metapop.inspect_data(path).reading.problems
    data = metapop.load_scenario(path).data
    assert data.landscape.ids == tuple(IDS) and data.landscape.area.tolist() == [0.5, 1.5, 2.5]
    assert (data.landscape.length_unit, data.landscape.area_unit) == ("m", "ha")
    assert data.surveys.visits.tolist() == [[1, 0], [2, 0], [0, 1]]
    assert data.surveys.sightings.tolist() == [[0, 0], [1, 0], [0, 1]]
    # By now it holds a season's work.
    assert cli.main(["template", "-o", str(path)]) == 2 and len(sheets_of(path)["Patches"]) == 4


@pytest.mark.parametrize(
    "headings, cells, changes",
    [
        ("x_km,y_km,area_m2,bed,2023,2024", "{0},1,900{0},mud,1,0", {}),
        ("lon,lat,area_ha,depth,2023,2024", "20.0{0},60,2,{0},1,0", {}),
        ("x,y,area_ha,2023,2024", "40{0}000,300000,2,1,0", {"patches.crs": "EPSG:27700"}),
        (
            "x_km,y_km,area_ha,buffer area,2023,2024",
            "{0},1,2,3{0},1,0",
            {"patches.area": "area_ha"},
        ),
        ("x_km,y_km,2023,2024", "{0},1,1,0", {}),
        ("area_ha,2023,2024", "1{0},1,0", {}),
        ("s1,s2", "1,0", {}),
    ],
)
def test_a_projects_template_adds_its_next_survey_and_nothing_else(
    tmp_path, headings, cells, changes
):
    rows = [f"{name},{cells.format(at)}" for at, name in enumerate(IDS)]
    (tmp_path / "a.csv").write_text("\n".join([f"site,{headings}", *rows]))
    scenario, path = metapop.load_scenario(tmp_path / "a.csv", changes), tmp_path / "next.xlsx"
    metapop.write_template(path, scenario)
    assert b"<f>" not in zipfile.ZipFile(path).read("xl/worksheets/sheet2.xml")
    assert not metapop.add_surveys(scenario, path).changed
    sheets = sheets_of(path)
    assert [row[0] for row in sheets["Surveys"][1:]] == IDS
    sheets["Surveys"][1][3], sheets["Surveys"][2][3] = 1, 0
    save(sheets, path)
    update = metapop.add_surveys(scenario, path)
    assert not update.warnings and [row[4] for row in update.changes.rows] == ["found", "not found"]
    surveys = update.scenario.data.surveys
    assert np.diff(surveys.years).tolist() == [1, 1] and surveys.visits[:, 2].tolist() == [1, 1, 0]


def test_areas_by_year_are_recorded_with_the_survey(tmp_path):
    areas = {"p": (1, 2), "q": (3, 0), "r": (5, 6)}
    rows = [
        f"{name},{at},0,{sizes[year]},{2023 + year},0,{at + year}"
        for at, (name, sizes) in enumerate(areas.items())
        for year in (0, 1)
    ]
    (tmp_path / "a.csv").write_text("\n".join(["site,x_km,y_km,area_ha,year,present,cover", *rows]))
    scenario, path = metapop.load_scenario(tmp_path / "a.csv"), tmp_path / "next.xlsx"
    metapop.write_template(path, scenario)
    sheets = sheets_of(path)
    assert sheets["Surveys"][0][3:] == ["Present", "Area (ha)", "cover"]
    sheets["Surveys"][1][3:], sheets["Surveys"][3][3:] = [1, 2.5, 7], [0, 0, None]
    save(sheets, path)
    update = metapop.add_surveys(scenario, path)
    landscape = update.scenario.data.landscape
    assert not update.warnings and landscape.areas.values[:, 2].tolist() == [2.5, 0, 0]
    assert landscape.yearly["cover"].values[0].tolist() == [0, 1, 7]
