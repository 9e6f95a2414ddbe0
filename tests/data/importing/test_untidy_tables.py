"""Tables that look as if they were read, and would give wrong counts."""

import pytest
from support.sample_files import text_file, workbook
from support.tables import found

import metapop


def read(path, **changes):
    settings = {key if "." in key else f"surveys.{key}": value for key, value in changes.items()}
    return metapop.inspect_data(path, settings).reading


def counts(reading):
    surveys = reading.data.surveys
    return [each.sum(axis=0).tolist() for each in (surveys.surveyed, surveys.occupied)]


@pytest.mark.parametrize(
    "headings",
    [
        "2019,2020,2021 (partial)",
        "occ2019,occ2020,occ2021_corrected",
        "Nests2019,Nests2020,Nest2021",
        "2019,count 2020,counts 2021",
        "s1,s2,s3_new",
    ],
)
def test_a_year_that_is_headed_oddly_is_still_a_survey(tmp_path, headings):
    reading = read(text_file(tmp_path, f"site,{headings}|A,1,0,1|B,0,0,1"))
    assert counts(reading) == [[2, 2, 2], [1, 0, 2]]


def test_a_resurvey_is_a_visit_and_a_total_is_not(tmp_path):
    reading = read(
        text_file(tmp_path, "site,2019,2020,2020 resurvey,2020 total|A,1,0,1,1|B,0,0,0,0")
    )
    assert reading.data.surveys.visits.tolist() == [[1, 2], [1, 2]]


def test_tables_are_matched_by_the_column_that_they_share(tmp_path):
    patches = text_file(tmp_path, "OBJECTID,PondNo,x_km,y_km|1,3,0,0|2,1,1,0|3,2,0,1", "p.csv")
    surveys = text_file(tmp_path, "PondNo,2019|1,0|2,0|3,1", "s.csv")
    data = read(patches, file=str(surveys)).usable()
    assert data.landscape.x[data.surveys.occupied[:, 0]].tolist() == [0]
    assert data.landscape.ids == ("3", "1", "2")


def test_names_that_match_nothing_leave_the_rows_paired_in_order(tmp_path):
    patches = text_file(tmp_path, "id,x_km,y_km|P1,0,0|P2,1,0", "p.csv")
    reading = read(patches, file=str(text_file(tmp_path, "Raba,2019|Suur,0|Pikk,1", "s.csv")))
    assert reading.data.surveys.occupied[:, 0].tolist() == [False, True]
    assert found(reading, "paired with them in order")


def test_dates_without_results_or_species_are_not_finds(tmp_path):
    text = (
        "site,x_m,y_m,date|A,0,0,2019-05-01|B,400,0,2019-05-01|A,0,0,2020-05-01|B,400,0,2020-05-02"
    )
    assert read(text_file(tmp_path, text)).data.surveys is None


def test_water_that_is_present_is_not_the_species(tmp_path):
    text = "site,year,Water present,GCN|A,2019,1,0|B,2019,1,1|A,2020,0,0|B,2020,1,0"
    assert counts(read(text_file(tmp_path, text))) == [[2, 2], [1, 0]]


def test_a_record_number_beside_an_unfamiliar_id(tmp_path):
    text = "ID,Wetland,Year,Count|1,Ash,2019,1|2,Elm,2019,0|3,Ash,2020,0|4,Elm,2020,2"
    assert read(text_file(tmp_path, text)).data.landscape.ids == ("Ash", "Elm")


@pytest.mark.parametrize("name", ["No. occupied", "North total", "All ponds", "Yhteensä"])
def test_rows_and_columns_that_sum_up_are_not_patches(tmp_path, name):
    down = text_file(tmp_path, f"site,2019,2020|A,1,0|B,1,1|{name},2,1")
    across = text_file(tmp_path, "year,A1,B1,Total,rainfall|2019,1,1,2,640|2020,0,1,1,712", "b.csv")
    assert counts(read(down)) == counts(read(across)) == [[2, 2], [2, 1]]


@pytest.mark.parametrize(
    ("heading", "some", "none"),
    [("Search time (min)", "20", "0"), ("checked", "yes", "no"), ("notes", "", "Not surveyed")],
)
def test_other_ways_of_saying_that_nobody_looked(tmp_path, heading, some, none):
    text = f"site,year,count,{heading}|A,2019,1,{some}|B,2019,0,{none}|A,2020,0,{some}"
    assert counts(read(text_file(tmp_path, text))) == [[1, 1], [1, 0]]


def test_effort_that_was_centred_is_only_a_covariate(tmp_path):
    text = "site,year,count,effort|A,2019,1,-0.5|B,2019,0,0|A,2020,0,0.5|B,2020,0,0"
    assert counts(read(text_file(tmp_path, text))) == [[2, 2], [1, 0]]


def test_plus_and_minus(tmp_path):
    assert counts(read(text_file(tmp_path, "site,2019,2020|A,+,-|B,-,|C,+,+"))) == [[3, 2], [2, 1]]


def test_ids_that_end_in_a_year_or_lie_within_a_site(tmp_path):
    stacked = text_file(tmp_path, "site_year,v1,v2|A_2019,1,0|A_2020,0,0|B_2019,0,1|B_2020,1,1")
    assert counts(read(stacked, ids_end_in_years=True)) == [[2, 2], [2, 1]]
    nested = text_file(tmp_path, "site,pond,year,n|A,1,2019,1|B,1,2019,0|A,2,2019,0|A,1,2020,0")
    assert read(nested, ids_within="pond").data.landscape.ids == ("A 1", "B 1", "A 2")


def test_a_year_that_comes_first(tmp_path):
    path = text_file(tmp_path, "site,date,n|A,19-05-11,1|B,19-05-25,0|A,20-05-02,0|B,20-05-17,1")
    assert read(path, year_first=True).usable().surveys.years == (2019, 2020)


def test_any_of_several_stages(tmp_path):
    path = text_file(tmp_path, "site,adults2019,adults2020,eggs2019,eggs2020|A,1,0,0,0|B,0,0,1,0")
    for species in ("*", ["adults", "eggs"]):
        assert counts(read(path, species=species)) == [[2, 2], [2, 0]]


def test_sheets_of_effort_regions_and_short_years(tmp_path):
    sites = {"Sites": "site,x_m,y_m,area_ha|A,0,0,1|B,400,0,1"}
    sheets = {"Effort": "site,2019,2020|A,3,4|B,3,0", "Newts": "site,2019,2020|A,1,0|B,0,0"}
    assert counts(read(workbook(tmp_path, sites | sheets)))[1] == [1, 0]
    regions = workbook(tmp_path, {"N": "site,2019,2020|A,1,0", "S": "site,2019,2020|C,1,1"})
    assert counts(read(regions, sheets=["N", "S"])) == [[2, 2], [2, 1]]
    springs = workbook(tmp_path, {"Spring 19": "site,n|A,1|B,0", "Spring 20": "site,n|A,0|B,0"})
    assert read(springs, sheets=["Spring 19", "Spring 20"]).data.surveys.years == (2019, 2020)


def test_a_block_for_each_year_is_refused(tmp_path):
    path = workbook(tmp_path, {"a": "2019|pond,count|A,1|B,0|2020|pond,count|A,0|B,0"})
    with pytest.raises(metapop.InputError, match="a block for each year"):
        read(path)


def test_areas_and_positions_that_mislead(tmp_path):
    text = "site,x_m,y_m,Catchment area (ha),Pond size (m2)|A,0,0,90,5000|B,400,0,70,2500"
    assert read(text_file(tmp_path, text)).data.landscape.area.tolist() == [5000, 2500]
    with pytest.raises(metapop.InputError, match="thousands mark"):
        read(text_file(tmp_path, "site;x_m;y_m;area_m2|A;0;0;15.000|B;400;0;500"))
    assert found(read(text_file(tmp_path, "site,x_m,y_m,Area (1000 m2)|A,0,0,1")), "unit").blocking
    rows = "|".join(f"p{at},{4000 + 90 * at},{5500000 + at % 3 * 200},1" for at in range(7))
    swapped = read(text_file(tmp_path, f"site,x_m,y_m,area_ha|{rows}|q,5500000,4000,1"))
    assert found(swapped, "swapped x and y").rows == (9,)
