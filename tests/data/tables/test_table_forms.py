"""One small data set, saved in the many ways that people save theirs."""

import datetime
import zipfile
from xml.sax.saxutils import escape

import numpy as np
import pytest
import xlsxwriter
import xlwt
from numpy.testing import assert_allclose, assert_array_equal

import metapop

HEADER = ["patch", "x_km", "y_km", "area_ha", "2004", "2005", "2006"]
ROWS = [
    ["007", 0.5, 1.25, 2.5, 1, 0, 1],
    ["A07a", 1.5, 0.75, 0.125, 0, None, 1],
    ["Åker", 2.75, 2.0, 1.0, 1, 1, 0],
    ["12", 0.25, 3.5, 4.75, None, 0, 0],
]
STATES = np.array([[-1 if cell is None else cell for cell in row[4:]] for row in ROWS])


def lines(header=HEADER, separator=",", mark=".", seen=("0", "1"), missing=""):
    def cells(row):
        return [
            row[0],
            *(str(v).replace(".", mark) for v in row[1:4]),
            *(missing if v is None else seen[v] for v in row[4:]),
        ]

    return [separator.join(row) for row in (header, *map(cells, ROWS))]


def written(path, rows, end="\n", encoding="utf-8"):
    path.write_bytes((end.join(rows) + end).encode(encoding))
    return path


def states_of(data):
    return np.where(data.surveys.surveyed, data.surveys.occupied, -1)


def assert_clean(data, years=(2004, 2005, 2006)):
    assert list(data.landscape.ids) == [row[0] for row in ROWS]
    assert_allclose(
        np.column_stack([data.landscape.x, data.landscape.y, data.landscape.area]),
        [row[1:4] for row in ROWS],
    )
    assert data.surveys.years == years
    assert_array_equal(states_of(data), STATES)


def with_years(*years):
    return lines([*HEADER[:4], *years])


TEXTS = {
    "clean": lines(),
    "tabs": lines(separator="\t"),
    "spaces": lines(separator="   ", missing="NA"),
    "decimal commas": lines(separator=";", mark=","),
    "title lines": ["Pond survey", "Collected 2004, 2005 and 2006", "", *lines()],
    "empty rows": [line for row in lines() for line in (row, ",,,,,,", "")],
    "untidy headings": lines([" PATCH", "X_km ", " Y_KM ", "Area (ha)", " 2004", "2005 ", "2006"]),
    "index column": [f"{at or ''},{line}" for at, line in enumerate(lines())],
    "X2004": with_years("X2004", "X2005", "X2006"),
    "occ_04": with_years("occ_04", "occ_05", "occ_06"),
    "dates": with_years("2004-06-01", "2005-06-12", "2006-05-30"),
    "day first": with_years("01/06/2004", "12/06/2005", "30/05/2006"),
    **{
        "/".join(seen): lines(seen=seen)
        for seen in (("no", "yes"), ("FALSE", "TRUE"), ("A", "P"), ("0", "17"))
    },
    **{f"missing {code}": lines(missing=code) for code in ("NA", "-", "?", "-1", "−1", "-999")},
}


@pytest.mark.parametrize("form", TEXTS)
def test_text_forms(tmp_path, form):
    assert_clean(metapop.load_scenario(written(tmp_path / "a.csv", TEXTS[form])).data)


@pytest.mark.parametrize("end", ["\n", "\r", "\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings_and_line_ends(tmp_path, encoding, end):
    assert_clean(metapop.load_scenario(written(tmp_path / "a.txt", lines(), end, encoding)).data)


def test_xlsx_with_a_sheet_of_notes_and_real_dates(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx", {"default_date_format": "d mmm yyyy"}) as book:
        book.add_worksheet("Read me").write_column(0, 0, ["About", "Made up"])
        sheet = book.add_worksheet("Ponds")
        for at, row in enumerate(
            [[*HEADER[:4], *(datetime.date(year, 6, 1) for year in (2004, 2005, 2006))], *ROWS]
        ):
            sheet.write_row(at + 2, 1, row)
    assert_clean(metapop.load_scenario(tmp_path / "a.xlsx").data)


def test_xls(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Ponds")
    for at, row in enumerate([HEADER, *ROWS]):
        for column, cell in enumerate(row):
            sheet.write(at, column, cell)
    book.save(str(tmp_path / "a.xls"))
    assert_clean(metapop.load_scenario(tmp_path / "a.xls").data)


def test_ods(tmp_path):
    def cell(value):
        if isinstance(value, str):
            return (
                "<table:table-cell "
                f'office:value-type="string"><text:p>{escape(value)}</text:p></table:table-cell>'
            )
        return (
            "<table:table-cell/>"
            if value is None
            else f'<table:table-cell office:value-type="float" office:value="{value}"/>'
        )

    rows = "".join(
        f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in [HEADER, *ROWS]
    )
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as file:
        file.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        file.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        file.writestr(
            "content.xml",
            "<office:spreadsheet><table:table "
            f'table:name="Ponds">{rows}</table:table></office:spreadsheet>',
        )
    assert_clean(metapop.load_scenario(tmp_path / "a.ods").data)


VISITS = [
    (row[0], 2004 + at, seen) for row in ROWS for at, seen in enumerate(row[4:]) if seen is not None
]
SURVEY_FILES = {
    "long": ["site,year,present", *(",".join(map(str, visit)) for visit in VISITS[::-1])],
    "long, dated": [
        "site,date,count",
        *(f"{name},{year}-07-01,{3 * seen}" for name, year, seen in VISITS),
    ],
    "repeat visits": [
        "site,year,visit,detected",
        *(f"{n},{y},{at},{s * (at == 2)}" for n, y, s in VISITS for at in (1, 2)),
    ],
    "wide, by id": ["id,2004,2005,2006", "12,,0,0", "Åker,1,1,0", "007,1,0,1", "A07a,0,,1"],
    "wide, by order": ["2004,2005,2006", "1,0,1", "0,NA,1", "1,1,0", "NA,0,0"],
    "years in rows": ["year,007,A07a,Åker,12", "2004,1,0,1,", "2005,0,,1,0", "2006,1,1,0,0"],
}


def with_files(folder, patches, surveys=None, distances=None, **keys):
    changes = {f"patches.{key}": value for key, value in keys.items()}
    if surveys:
        changes["surveys"] = {"file": str(written(folder / "s.csv", surveys))}
    if distances:
        changes["patches.distances"] = str(written(folder / "d.txt", distances))
    return metapop.load_scenario(written(folder / "p.csv", patches), changes).data


PATCHES = [",".join(line.split(",")[:4]) for line in lines()]


@pytest.mark.parametrize("form", SURVEY_FILES)
def test_surveys_in_a_second_file(tmp_path, form):
    assert_clean(with_files(tmp_path, PATCHES, SURVEY_FILES[form]))


def test_long_form_in_the_patch_file(tmp_path):
    places = {line.split(",")[0]: line for line in PATCHES}
    assert_clean(
        with_files(
            tmp_path,
            [
                f"{PATCHES[0]},year,occupied",
                *(f"{places[name]},{year},{seen}" for name, year, seen in VISITS),
            ],
        )
    )


def test_skipped_years_stay_skipped(tmp_path):
    assert_clean(with_files(tmp_path, with_years("2004", "2005", "2009")), (2004, 2005, 2009))


def test_the_files_of_metalandsim_and_unmarked(tmp_path):
    data = with_files(
        tmp_path,
        ["ID x y areas species", "1 10 20 0.5 1", "2 300 400 0.8 0", "3 700 100 0.2 1"],
        length_unit="m",
        area_unit="ha",
    )
    assert_array_equal(states_of(data), [[1], [0], [1]])
    assert_clean(with_files(tmp_path, with_years("y.1", "y.2", "y.3")), (1, 2, 3))


def test_a_bare_series_of_counts(tmp_path):
    counts = with_files(
        tmp_path, ["year,occupied", "2001,12", "2002,15", "2003,NA", "2004,9"]
    ).counts
    assert (counts.years, counts.occupied) == ((2001, 2002, 2004), (12, 15, 9))


@pytest.mark.parametrize(
    "distances",
    [
        ["0 1.5 2 3", "1.5 0 4 5", "2 4 0 6", "3 5 6 0"],
        [",4,3,2,1", "4,0,6,5,3", "3,6,0,4,2", "2,5,4,0,1.5", "1,3,2,1.5,0"],
        ["from,to,distance", "1,2,1.5", "1,3,2", "1,4,3", "2,3,4", "4,2,5", "3,4,6"],
        ["1\t2\t1.5", "1\t3\t2", "1\t4\t3", "2\t3\t4", "2\t4\t5", "3\t4\t6"],
    ],
)
def test_distances_beside_conefors_headerless_nodes(tmp_path, distances):
    data = with_files(
        tmp_path,
        ["1\t2.5", "2\t1.0", "3\t0.5", "4\t7.0"],
        distances=distances,
        length_unit="km",
        area_unit="ha",
    )
    assert_allclose(
        data.landscape.distances, [[0, 1.5, 2, 3], [1.5, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]
    )
    assert_allclose(data.landscape.area, [2.5, 1, 0.5, 7])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (
            ["id,x_km,y_km,area_ha,patch area", "a,1,2,3,4", "b,2,3,4,5"],
            '"area_ha" and "patch area" in row 1',
        ),
        ([*lines(), "z,1,2,3,5,1,0,1"], "more cells.*row 6"),
        ([*lines(), "z,1,2"], "fewer cells.*row 6"),
        ([*lines(), "z,1,2,big,1,0,1"], '"big".*row 6.*not a number'),
        ([*lines(), "z,1,2,3,1,maybe,1"], '"maybe".*row 6'),
        ([*lines(), "z,,2,3,1,0,1"], "no position: row 6"),
        ([*lines(), "z,1,2,0,1,0,1"], "zero area: row 6"),
        ([*lines(), "007,1,2,3,1,0,1"], "repeated: 007, in rows 2, 6"),
        (["id,x,y,area_ha", "a,1,2,3", "b,2,3,4"], "what unit positions"),
    ],
)
def test_a_doubt_names_its_cause_and_its_row(tmp_path, rows, message):
    with pytest.raises(metapop.InputError, match=message):
        with_files(tmp_path, rows)


def test_nothing_is_dropped_silently(tmp_path):
    patches, surveys = (
        [*PATCHES, "far,,1,1", "twin,0.5,1.25,1"],
        [*SURVEY_FILES["long"], "ghost,2004,1"],
    )
    data = with_files(tmp_path, patches, surveys, incomplete="skip")
    notes = " ".join(data.notes)
    assert data.skipped == 1
    assert (
        "no position: row 6" in notes
        and "share their position" in notes
        and "left out: ghost" in notes
    )
    assert_array_equal(states_of(data)[-1], -1)


def test_a_row_of_totals_is_no_patch(tmp_path):
    data = with_files(tmp_path, [*lines(), "Total,5,7.5,8.375,2,1,2"])
    assert_clean(data)
    assert "row 6" in data.notes[0]


def test_a_survey_must_name_its_patch(tmp_path):
    with pytest.raises(metapop.InputError, match=r"row 12 .* names no patch"):
        with_files(tmp_path, PATCHES, [*SURVEY_FILES["long"], ",2004,1"])


def test_implausible_units_draw_a_warning(tmp_path):
    assert "Check the units" in with_files(tmp_path, lines(), length_unit="m").notes[0]


def test_areas_in_square_centimetres(tmp_path):
    (tmp_path / "a.csv").write_text("id,x_m,y_m,area (cm²)\nA,0,0,250\nB,1,0,750\n", "utf-8")
    assert metapop.inspect_data(tmp_path / "a.csv").to_dict()["total_area"] == pytest.approx(1e-5)
