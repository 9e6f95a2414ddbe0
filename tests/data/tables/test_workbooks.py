"""Sheets: one for each year, hidden ones, and those with failed formulas."""

import zipfile

import pytest
import xlsxwriter
from support.sample_files import rows_of, table_of, text_file, workbook

import metapop
from metapop.data.problems import Refusal
from metapop.data.sources import Sources

SITES = "site,x_m,y_m,area_ha|A,0,0,1|B,900,0,2"
YEARLY = {
    "Survey 2020": "Second year||occ2020,Site,cover|0,A,5|1,B,6",
    "2019-20": "site,occ2019|A,1|B,0",
    "2021": "site,Occ_21|A,1",
    "2022": "site,occ2022",
}
ORDER = ["2019-20", "Survey 2020", "2021"]


def test_yearly_sheets_are_aligned_and_stacked(tmp_path):
    table = table_of(workbook(tmp_path, YEARLY))
    assert table.headings == ["site", "occ", "cover", "year"]
    assert rows_of(table) == ["A,1,,2019", "B,0,,2019", "A,0,5,2020", "B,1,6,2020", "A,1,,2021"]
    assert list(table.sheets) == ORDER
    assert table.where([1, 2, 3]) == (
        'row 3 of sheet "2019-20", rows 4, 5 of sheet "Survey 2020" in "a.xlsx"'
    )
    assert table.only([4]).where([0]) == 'row 2 of sheet "2021" in "a.xlsx"'
    assert table.left_out == (('above the header in sheet "Survey 2020"', (1,)),)
    assert "were stacked" in table.notes[0] and "but not 2022" in table.notes[-1]


@pytest.mark.parametrize(
    ("first", "second", "headings"),
    [
        ("site,2019", "site,2020", ["site", "value", "year"]),
        ("site,present", "site,occupied", ["site", "present", "year"]),
        ("site,2019-05-02", "site,2020-05-09", ["site", "visit 1", "year"]),
    ],
)
def test_a_survey_column_may_be_headed_differently(tmp_path, first, second, headings):
    table = table_of(workbook(tmp_path, {"2019": f"{first}|A,1|B,0", "2020": f"{second}|A,0|B,1"}))
    assert table.headings == headings
    assert rows_of(table) == ["A,1,2019", "B,0,2019", "A,0,2020", "B,1,2020"]


def test_a_sheets_own_years_are_kept(tmp_path):
    sheets = {"2019": "site,Year,count|A,2018,1", "2020": "site,count|A,0"}
    assert rows_of(table_of(workbook(tmp_path, sheets))) == ["A,2018,1", "A,2020,0"]


def test_yearly_sheets_open_untouched(tmp_path):
    header = "site,x_m,y_m,area_ha,occupied"
    sheets = {f"{2019 + at}": f"{header}|A,0,0,1,1|B,900,0,2,{at}" for at in range(2)}
    surveys = metapop.load_scenario(workbook(tmp_path, sheets)).data.surveys
    assert (surveys.years, surveys.occupied.sum(axis=0).tolist()) == ((2019, 2020), [1, 2])


def test_yearly_sheets_beside_a_sheet_of_patches(tmp_path):
    path = workbook(tmp_path, {**YEARLY, "Sites": SITES})
    assert Sources().yearly_sheets(str(path)) == ORDER
    assert table_of(path).sheet == "Sites"
    assert list(table_of(path, "surveys").sheets) == ORDER
    chosen = table_of(path, "surveys", sheets=[2021, "2019-20"], skip_rows={"2019-20": [2]})
    assert rows_of(chosen) == ["A,1,2021", "B,0,2019"]
    assert table_of(path, "surveys", sheet="2021").headings == ["site", "Occ_21"]


@pytest.mark.parametrize(
    "settings", [{"sheets": ["2021", "Sites"]}, {"sheets": ORDER, "sheet": 2021}]
)
def test_the_remedies_for_a_wrong_list_of_sheets_work(tmp_path, settings):
    path = workbook(tmp_path, {**YEARLY, "Sites": SITES})
    with pytest.raises(Refusal) as refusal:
        table_of(path, "surveys", **settings)
    assert refusal.value.remedies
    for remedy in refusal.value.remedies:
        changes = {key.removeprefix("surveys."): value for key, value in remedy.changes.items()}
        assert len(table_of(path, "surveys", **settings | changes))


@pytest.mark.parametrize(
    "other", [{"2020": "month,rain,wind|May,3,4"}, {"2019 (2)": "site,count|A,1"}]
)
def test_sheets_that_are_not_stacked_are_named(tmp_path, other):
    table = table_of(workbook(tmp_path, {"2019": "site,count|A,1|B,0", **other}))
    assert table.sheet == "2019" and f"but not {next(iter(other))}" in table.notes[0]


def test_a_hidden_sheet_is_read_only_by_name(tmp_path):
    path = workbook(tmp_path, {"old": f"{SITES}|C,5,5,5", "new": "site,count|A,1"}, hidden=["old"])
    assert [table_of(path).sheet, len(table_of(path, sheet="old"))] == ["new", 3]
    assert [sheet.hidden for sheet in Sources().parts(str(path), "").values()] == [False, True]


def test_error_cells_in_xlsx(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        book.add_worksheet("Empty")
        sheet = book.add_worksheet("R&D")
        for at, row in enumerate([["site", "2019", "2020"], ["A", 1], ["B", None, 0]]):
            sheet.write_row(at, 0, row)
        sheet.write_formula("C2", "=1/0", None, "#DIV/0!")
        sheet.write_formula("B3", "=NA()", None, "#N/A")
    table = table_of(tmp_path / "a.xlsx")
    assert rows_of(table) == ["A,1,", "B,,0"]
    assert table.notes == (
        'Sheet "R&D" of "a.xlsx" has an error cell, which is read as blank: #DIV/0! in C2.',
    )


def test_error_cells_in_text(tmp_path):
    table = table_of(text_file(tmp_path, "site,2019,2020|#12,#REF!,#N/A|B,1,#WERT!|C,0,1"))
    assert rows_of(table) == ["#12,,#N/A", "B,1,", "C,0,1"]
    assert "#REF! in B2, #WERT! in C3." in table.notes[0]


def test_errors_merges_and_hidden_sheets_in_ods(tmp_path):
    def cell(text, more=""):
        return (
            f'<table:table-cell office:value-type="string" {more}><text:p>{text}</text:p>'
            "</table:table-cell>"
        )

    def sheet(attributes, rows):
        lines = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
        return f"<table:table {attributes}>{lines}</table:table>"

    header = cell("site") + cell("year") + cell("count") + cell("cover")
    failed = 'office:string-value="" calcext:value-type="error" table:number-columns-repeated="2"'
    rows = [
        header,
        cell("A", 'table:number-rows-spanned="2"') + cell(2019) + cell(1) + cell(5),
        "<table:covered-table-cell/>" + cell(2020) + cell("#VALUE!", failed),
    ]
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as file:
        file.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        file.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        file.writestr(
            "content.xml",
            '<style:style style:name="h" style:family="table">'
            '<style:table-properties table:display="false"/></style:style><office:spreadsheet>'
            + sheet('table:name="old" table:style-name="h"', [header] * 9)
            + sheet('table:name="new"', rows)
            + "</office:spreadsheet>",
        )
    table = table_of(tmp_path / "a.ods")
    assert rows_of(table) == ["A,2019,1,5", "A,2020,,"]
    assert "#VALUE! in C3, #VALUE! in D3" in table.notes[0]
