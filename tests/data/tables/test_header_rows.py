"""Headers of several rows, and the rows around a table that are not data."""

import numpy as np
import pytest
from support.sample_files import rows_of, table_of, text_file, workbook

import metapop
from metapop.data.problems import Refusal
from metapop.data.tables.table import told_apart, unused

FOUR = "A,1,0,0,1|B,0,0,1,1|C,1,1,0,0"
PLACED = "A,1.5,2,3,1,0,0,1|B,2.5,3,4,0,0,1,1|C,3,4.5,5,1,1,0,0"
VISITS = "2011 1,2011 2,2012 1,2012 2"
YEARS = "2011,2012,2013,2014"
HEADERS = {
    "years above": (f",2011,,2012,|Site,1,2,1,2|{FOUR}", f"Site,{VISITS}"),
    "visits below": (f"Site,2011,,2012,|,1,2,1,2|{FOUR}", f"Site,{VISITS}"),
    "years written out": (f"Site,2011,2011,2012,2012|,1,2,1,2|{FOUR}", f"Site,{VISITS}"),
    "an unknown name": (f",2011,,2012,|Lokal,1,2,1,2|{FOUR}", f"Lokal,{VISITS}"),
    "labelled rows": (f"Year,2011,,2012,|Site,1,2,1,2|{FOUR}", f"Site,{VISITS}"),
    "year and visit": (f"Year,2011,,2012,|Visit,1,2,1,2|{FOUR}", f"column 1,{VISITS}"),
    "pandas": (f"year,2011,2011,2012,2012|visit,1,2,1,2|site,,,,|{FOUR}", f"site,{VISITS}"),
    "under a title": (f"Newts in 2011,,,,||,2011,,2012,|Site,1,2,1,2|{FOUR}", f"Site,{VISITS}"),
    "a remark between": (f",2011,,2012,|# checked|Site,1,2,1,2|{FOUR}", f"Site,{VISITS}"),
    "visits counted on": (
        f",2011,,2012,|Site,v1,v2,v3,v4|{FOUR}", "Site,2011 v1,2011 v2,2012 v3,2012 v4",
    ),
    "months": (
        f"Site,2011,,2012,|,May,June,May,July|{FOUR}",
        "Site,2011 May,2011 June,2012 May,2012 July",
    ),
    "uneven years": (f"Site,2011,,,2012|,1,2,3,|{FOUR}", "Site,2011 1,2011 2,2011 3,2012"),
    "one year": (f",2011,,,|Site,1,2,3,4|{FOUR}", "Site,2011 1,2011 2,2011 3,2011 4"),
    "centred years": (
        ",,2011,,,2012,|Site,1,2,3,1,2,3|A,1,0,0,1,0,1|B,1,1,0,0,0,0",
        "Site,2011 1,2011 2,2011 3,2012 1,2012 2,2012 3",
    ),
    "words for results": (
        "Site,2011,,2012,|,1,2,1,2|K,yes,no,no,no|L,no,no,yes,no", f"Site,{VISITS}",
    ),
    "remarks after": (
        ",2011,,2012,,,|Site,1,2,1,2,Notes,depth|A,1,0,0,1,dry,3|B,0,0,1,1,,4",
        f"Site,{VISITS},Notes,depth",
    ),
    "banners beside years": (
        f",Location,,,2011,,2012,|id,x,y,area,1,2,1,2|{PLACED}", f"id,x,y,area,{VISITS}",
    ),
    "names above": (
        f"id,Position,,area,Surveys,,,|,x,y,,{YEARS}|{PLACED}", f"id,x,y,area,{YEARS}",
    ),
    "species": (
        f",newt,,toad,|Site,2011,2012,2011,2012|{FOUR}",
        "Site,newt 2011,newt 2012,toad 2011,toad 2012",
    ),
    "three rows": (
        "Site,newt,,,,toad,,,|,2019,,2020,,2019,,2020,|," + "visit 1,visit 2," * 3
        + "visit 1,visit 2|A,1,0,0,1,1,0,0,1|B,0,0,1,1,0,0,1,1",
        "Site," + ",".join(
            f"{kind} {year} visit {visit}"
            for kind in ("newt", "toad") for year in (2019, 2020) for visit in (1, 2)
        ),
    ),
    "units": (
        f"id,x,y,Area,{YEARS}|,m,[m],(ha),,,,|{PLACED}", f"id,x (m),y (m),Area (ha),{YEARS}",
    ),
    "units beside visits": (
        f"id,x,y,Area,2011,,2012,|,(m),(m),(ha),1,2,1,2|{PLACED}",
        f"id,x (m),y (m),Area (ha),{VISITS}",
    ),
    "a unit that would hide a name": (
        "id,area,occupied|,(ha),(0/1)|A,2,1|B,3,0", "id,area (ha),occupied",
    ),
    "one row": (f"Site,2011,,2012,|{FOUR}", "Site,2011,2011 (2),2012,2012 (2)"),
    "one row, mostly blank": (
        "Lokal,2011,,,2012,,|A,1,0,0,1,0,1|B,1,1,0,0,0,0",
        "Lokal,2011,2011 (2),2011 (3),2012,2012 (2),2012 (3)",
    ),
    # None of these is a header of several rows.
    "unheaded remarks": (
        "Site,2011,,2012,|A,1,0,0,dry|B,0,0,1,", "Site,2011,2011 (2),2012,column 5",
    ),
    "unheaded totals": ("Site,2011,2012,|A,1,0,1|B,0,1,1", "Site,2011,2012,column 4"),
    "banners": (f",Location,,,Surveys,,,|id,x,y,area,{YEARS}|{PLACED}", f"id,x,y,area,{YEARS}"),
    "a banner over repeats": (
        f",Surveys,,,|Site,2011,2011,2012,2012|{FOUR}", "Site,2011,2011 (2),2012,2012 (2)",
    ),
    "remarks over repeats": (
        f"By:,JS,Checked:,AB,|Site,2011,2011,2012,2012|{FOUR}", "Site,2011,2011 (2),2012,2012 (2)",
    ),
    "a year as title": (f"Survey 2019,,,,|Site,y1,y2,y3,y4|{FOUR}", "Site,y1,y2,y3,y4"),
    "a year as a remark": ("Year,2019|site,occupied|A,1|B,0", "site,occupied"),
    "rising counts": (f"Site,2011,,2012,|K,1,2,1,2|{FOUR}", "Site,2011,2011 (2),2012,2012 (2)"),
    "an unsurveyed first patch": (f"Site,{YEARS}|K,,,,|{FOUR}", f"Site,{YEARS}"),
}  # fmt: skip


@pytest.mark.parametrize("in_workbook", [False, True])
@pytest.mark.parametrize("form", HEADERS)
def test_headings(tmp_path, form, in_workbook):
    text, headings = HEADERS[form]
    table = table_of(workbook(tmp_path, {"a": text}) if in_workbook else text_file(tmp_path, text))
    assert table.headings == headings.split(",")
    assert rows_of(table) == [
        line for line in text.split("|") if line[1:2] == "," and line[0] != ","
    ]


def test_random_years_over_visits_are_read_back(tmp_path):
    random = np.random.default_rng(1)
    for _ in range(60):
        visits = [int(random.integers(2, 5)), *random.integers(1, 5, random.integers(1, 5))]
        label = random.choice(["{}", "v{}", "Visit {}"])
        upper = [
            2001 + at if not v else "" for at, count in enumerate(visits) for v in range(count)
        ]
        lower = [label.format(v + 1) for count in visits for v in range(count)]
        seen = random.integers(0, 2, (5, len(upper)))
        names = random.permutation(["site", ""])
        rows = [
            [names[0], *upper],
            [names[1], *lower],
            *([f"p{at}", *r] for at, r in enumerate(seen)),
        ]
        text = "|".join(",".join(map(str, row)) for row in rows)
        surveys = metapop.load_scenario(text_file(tmp_path, text)).data.surveys
        years = np.split(seen, np.cumsum(visits)[:-1], axis=1)
        assert surveys.occupied.T.tolist() == [year.any(axis=1).tolist() for year in years], text


def test_merged_cells_say_where_a_year_ends(tmp_path):
    text = "Site,2011,,2012,,|,a,b,c,d,e|K,1,0,0,1,1|L,0,0,1,1,0"
    table = table_of(workbook(tmp_path, {"a": text}, ["A1:A2", "B1:C1", "D1:E1"]))
    assert table.headings == ["Site", "2011 a", "2011 b", "2012 c", "2012 d", "e"]
    assert (table.header_row, table.header_rows, table.rows) == (1, 2, [3, 4])


def test_cells_merged_downwards_are_filled(tmp_path):
    text = "site,year,count|A,2011,1|,2012,|B,2011,0|,2012,4"
    table = table_of(workbook(tmp_path, {"a": text}, ["A2:A3", "A4:A5"]))
    assert rows_of(table) == ["A,2011,1", "A,2012,", "B,2011,0", "B,2012,4"]


def test_stated_header_rows(tmp_path):
    path = text_file(tmp_path, HEADERS["years above"][0])
    assert table_of(path, header_row=1, header_rows=2).headings[1] == "2011 1"
    for settings in ({"header_row": 2}, {"header_rows": 1}):
        assert table_of(path, **settings).headings == ["Site", "1", "2", "1 (2)", "2 (2)"]
    path = text_file(tmp_path, "Water,Tree|depth,cover|1,2|3,4|5,6")
    assert table_of(path, header_rows=2).headings == ["Water depth", "Tree cover"]


def test_settings_may_name_columns_by_one_row_of_the_header(tmp_path):
    table = table_of(text_file(tmp_path, HEADERS["years above"][0]))
    assert [table.find(name, "") for name in ("1", "2 (2)")] == ["2011 1", "2012 2"]
    assert "Rows 1 to 2" in table.notes[0]


def test_every_row_is_accounted_for(tmp_path):
    text = f"Ponds|site,{YEARS}|{FOUR}|Site,{YEARS}|D,1,1,1,1|E,,,,||* dry in 2012|Source: Ek, 2015"
    table = table_of(text_file(tmp_path, text), skip_rows=[4])
    assert table.rows == [3, 5, 7, 8]
    assert table.left_out == (
        ("above the header", (1,)),
        ("left out by you", (4,)),
        ("repeats the header", (6,)),
        ("a note below the table", (10, 11)),
    )
    assert len(table.notes) == 3 and "rows 10, 11" in table.notes[2]


def test_a_legend_below_the_table_holds_no_patches(tmp_path):
    table = table_of(text_file(tmp_path, f"site,{YEARS}|{FOUR}||Key,,,,|1,present,,,|0,absent,,,"))
    assert table.left_out == (("a note below the table", (6, 7, 8)),)


def test_a_last_patch_with_a_long_name_can_be_kept(tmp_path):
    text = f"site,{YEARS}|{FOUR}|Old mill pond,,,,"
    assert len(table_of(text_file(tmp_path, text))) == 4
    path = text_file(tmp_path, text.replace("Old", "North of the old"))
    assert [len(table_of(path)), len(table_of(path, skip_rows=[]))] == [3, 4]


@pytest.mark.parametrize("section", ["patches", "surveys", "years"])
@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        ('id,area|A,"1,234"|B,2|C,3', {}, "decimal mark"),
        ("id,area,x|A,1,1|B,2|C,3,1|D,4,1", {"skip_rows": [5]}, "fewer cells"),
        ("id,area|A,1|B,2,5|C,3", {}, "more cells"),
        ("id,area,2019|A,1,1|B,2,0|id,area,2020|A,1,0", {}, "second table"),
        ("id,area|A,1|B,2", {"header_row": 9}, "no rows"),
        ("id,area|A,1|B,2", {"skip_rows": [2, 3]}, "no rows"),
        ("id,area|A,1|B,2", {"sheet": "Ponds"}, "no sheet"),
        ("id,area|A,1|B,2", {"sheets": ["Ponds"]}, "no sheet"),
        ("id,area|A,1|B,2", {"encoding": "klingon"}, "not known"),
        ("id,area|Å,1|B,2", {"encoding": "ascii"}, "not written in"),
    ],
)
def test_each_remedy_works(tmp_path, section, text, settings, message):
    path = text_file(tmp_path, text)
    with pytest.raises(Refusal, match=message) as refusal:
        table_of(path, section, **settings).numbers("area", "")
    assert refusal.value.remedies
    for remedy in refusal.value.remedies:
        changes = {key.removeprefix(f"{section}."): value for key, value in remedy.changes.items()}
        assert table_of(path, section, **settings | changes).numbers("area", "").min() > 0


def test_a_shared_table_is_mended_in_the_section_that_opened_it(tmp_path):
    text = 'id,x_m,y_m,year,present,area_ha|A,0,0,2001,1,"1,234"|A,0,0,2002,0,2|B,9,9,2001,1,3'
    path = text_file(tmp_path, text)
    with pytest.raises(Refusal) as refusal:
        metapop.load_scenario(path)
    assert refusal.value.remedies[0].changes == {"patches.decimal": "."}


def test_too_many_columns_are_refused(tmp_path):
    def wide(columns, end=""):
        return "|".join(",".join([cell] * columns) + end for cell in ("a", "1", "2"))

    assert len(table_of(text_file(tmp_path, wide(10_000))).headings) == 10_000
    assert len(table_of(text_file(tmp_path, wide(3, "," * 16_000))).headings) == 3
    for path in (text_file(tmp_path, wide(60_000)), workbook(tmp_path, {"a": wide(10_001)})):
        with pytest.raises(metapop.InputError, match="too many columns: the limit is 10,000"):
            table_of(path)


def test_distinct_names_are_those_that_unused_gives():
    names, taken = ["a", "a (2)", "a", "b", "a", "a (3)", "a"], []
    for name in names:
        taken.append(unused(name, taken))
    assert told_apart(names) == taken
