"""What is made of species, effort, seasons, blanks and the other things that records leave open."""

import numpy as np
import pytest
from support.tables import PATCHES, found, reading

import metapop
from metapop.fit.settings.covariate_selection import default_columns

TWO_SPECIES = "site,year,species,n\nA,2020,newt,1\nA,2020,toad,0\nB,2020,newt,0\nB,2020,toad,1\n"
MODEL = """[model]
family = "spatial"
timing = "EC"
kernel = { form = "exponential", alpha = 1 }
colonisation = { form = "exponential", y = 0.1 }
extinction = { form = "exponential", e = 0.2, x = 0 }
b = 0
"""


def opened(folder, text, **changes):
    (folder / "a.csv").write_text(text, "utf-8")
    settings = {key if "." in key else f"surveys.{key}": value for key, value in changes.items()}
    return metapop.inspect_data(folder / "a.csv", settings).reading


def states(read):
    surveys = read.data.surveys
    return np.where(surveys.surveyed, surveys.occupied, -1).tolist()


def test_several_species_are_never_pooled_unasked(tmp_path):
    asked = opened(tmp_path, TWO_SPECIES)
    assert found(asked, "2 species: newt, toad").question
    with pytest.raises(metapop.InputError, match=r'surveys.species = "toad"'):
        asked.usable()
    toads = opened(tmp_path, TWO_SPECIES, species="Toad")
    assert states(toads) == [[0], [1]]
    assert toads.accounts[0].left_out == dict.fromkeys((2, 4), "of another species")
    assert states(opened(tmp_path, TWO_SPECIES, species="*")) == [[1], [1]]


def test_a_patchs_host_is_not_taken_for_the_species(tmp_path):
    rows = "".join(f"p{at},{at},0,1,{('oak', 'ash')[at % 2]},{at % 2},1\n" for at in range(6))
    read = opened(tmp_path, f"id,x_km,y_km,area_ha,species,2019,2020\n{rows}")
    assert read.usable().landscape.levels == {"species": ("ash", "oak")}


@pytest.mark.parametrize(
    ("policy", "expected"),
    [
        ("unsurveyed", [[1, 1], [-1, -1], [-1, -1]]),
        ("empty if visited", [[1, 1], [0, -1], [-1, -1]]),
        ("empty", [[1, 1], [0, 0], [0, 0]]),
    ],
)
def test_what_no_record_means(tmp_path, policy, expected):
    records = "id,year,species\nA,2018,newt\nA,2018,newt\nB,2018,toad\nA,2019,newt\n"
    keys = {"species": "newt"}
    assert found(reading(tmp_path, PATCHES, records, surveys_keys=keys), "4 patch-years").question
    read = reading(tmp_path, PATCHES, records, surveys_keys=keys | {"unrecorded": policy})
    assert states(read) == expected and not any(problem.blocking for problem in read.problems)


def test_a_cell_that_says_not_surveyed_stays_so_among_blanks_that_are_empty(tmp_path):
    read = opened(tmp_path, "site,2019,2020\nA,1,\nB,NA,1\n", unrecorded="empty")
    assert states(read) == [[1, 0], [-1, 1]]


def test_effort(tmp_path):
    text = "site,year,detected,effort\nA,2020,1,0\nA,2021,0,none\nB,2020,0,\nB,2021,0,2 nights\n"
    read = opened(tmp_path, text + "C,2020,0,3\nC,2021,0,0\n")
    assert states(read) == [[1, -1], [0, 0], [0, -1]]
    assert found(read, "yet the species was found").rows == (2,)
    assert states(opened(tmp_path, text, blank_effort="unsurveyed")) == [[1, -1], [-1, 0]]


@pytest.mark.parametrize(
    ("cells", "state"), [("none", 0), ("None", -1), ("not detected", 0), ("no access", -1)]
)
def test_words_beside_numbers(tmp_path, cells, state):
    assert states(opened(tmp_path, f"site,2019,2020\nA,1,0\nB,{cells},1\n"))[1][0] == state


def test_a_southern_summer_by_year_and_month(tmp_path):
    rows = [(2019, "Nov", 1), (2020, "Feb", 0), (2020, "Dec", 0), (2021, "Jan", 0)]
    text = "site,year,month,present\n" + "".join(f"A,{y},{m},{v}\n" for y, m, v in rows)
    assert found(opened(tmp_path, text), "from November to February").question
    read = opened(tmp_path, text, season_starts=11)
    assert (read.data.surveys.years, states(read)) == ((2019, 2020), [[1, 0]])
    assert opened(tmp_path, text, season_starts=1).data.surveys.years == (2019, 2020, 2021)


def test_spring_and_autumn_are_one_calendar_year(tmp_path):
    days = ("2019-03-10", "2019-10-02", "2020-03-11", "2020-10-05")
    read = opened(tmp_path, "site,date,present\n" + "".join(f"A,{day},0\n" for day in days))
    assert read.data.surveys.visits.tolist() == [[2, 2]]


@pytest.mark.parametrize("typo", ["202", "2091", "1920", "20", "20200"])
def test_a_mistyped_year_is_named_by_its_row(tmp_path, typo):
    rows = [f"{name},{year},{year % 2}" for year in (2019, 2020, 2021) for name in "ABC"]
    rows[4] = f"B,{typo},1"
    text = "\n".join(["site,year,present", *rows])
    assert found(opened(tmp_path, text), f"{typo}. in row 6 ").blocking
    assert opened(tmp_path, text, odd_years="skip").usable().surveys.years == (2019, 2020, 2021)


def test_an_old_survey_of_every_patch_is_no_typo(tmp_path):
    assert not opened(tmp_path, "site,1975,2019,2020\nA,1,0,1\nB,0,1,1\n").problems[1:]


def test_short_years_across_2000_are_in_order(tmp_path):
    text = "site,yr,present\n" + "".join(f"A,{y},{y == '98':d}\n" for y in ("98", "99", "00", "01"))
    read = opened(tmp_path, text)
    assert (read.data.surveys.years, states(read)) == ((1998, 1999, 2000, 2001), [[1, 0, 0, 0]])


def test_histories_that_lost_their_zeros_or_head_their_file(tmp_path):
    assert states(opened(tmp_path, "site,history\nA,110\nB,1\nC,10\n")) == [
        [1, 1, 0],
        [0, 0, 1],
        [0, 1, 0],
    ]
    assert states(opened(tmp_path, "1.0-\n0011\n")) == [[1, -1, 0, -1], [0, 0, 1, 1]]
    with pytest.raises(metapop.InputError, match=r'"01" in column "ch", row 3 .* 3 visits'):
        opened(tmp_path, "site,ch\nA,010\nB,01\n")


@pytest.mark.parametrize("cells", [("1.0", "0.0"), ("10", "11"), ("100", "0")])
def test_numbers_are_not_histories(tmp_path, cells):
    read = opened(tmp_path, "site,2019,2020\nA,{0},{1}\nB,{1},{0}\nC,0,0\n".format(*cells))
    assert read.data.surveys.visits.max() == 1


def test_a_column_that_numbers_the_rows_is_not_the_patch(tmp_path):
    text = "id,site,year,present\n1,A,2019,1\n2,B,2019,0\n3,A,2020,0\n4,B,2020,1\n"
    assert opened(tmp_path, text).data.landscape.ids == ("A", "B")


def test_without_ids_each_position_is_a_patch(tmp_path):
    text = "x_m,y_m,year,present\n0,0,2019,1\n500,0,2019,0\n0,0,2020,0\n500,0,2020,1\n"
    read = opened(tmp_path, text)
    assert states(read) == [[1, 0], [0, 1]]
    assert states(opened(tmp_path, text, **{"patches.id": "place id"})) == states(read)


def test_columns_by_year_beside_the_surveys(tmp_path):
    rng = np.random.default_rng(1)
    grazed, areas, seen = rng.integers(2, size=(3, 30, 3)) + np.array([0, 1, 0])[:, None, None]
    heading = [
        f"{name}{year}" for name in ("grazed", "area_ha_", "occ") for year in (2018, 2019, 2020)
    ]
    rows = [[f"p{at}", at, at % 5, *grazed[at], *areas[at], *seen[at]] for at in range(30)]
    text = "\n".join(",".join(map(str, row)) for row in [["id", "x_km", "y_km", *heading], *rows])
    landscape = opened(tmp_path, text).usable().landscape
    assert landscape.yearly["grazed"].values.tolist() == grazed.tolist()
    assert landscape.areas.values.tolist() == areas.tolist()
    # Each year's column can still be named, but is not fitted beside the whole.
    assert landscape.columns["grazed2019"].tolist() == grazed[:, 1].tolist()
    scenario = metapop.load_scenario(tmp_path / "a.csv")
    assert default_columns(scenario, scenario.data.surveys) == ["grazed"]


def test_a_scenario_of_format_1_is_read_as_it_was_and_saves_so(tmp_path):
    (tmp_path / "p.csv").write_text("site,x_km,y_km,area_ha\nA,0,0,1\nB,1,0,1\n")
    (tmp_path / "s.csv").write_text(TWO_SPECIES)
    files = '[patches]\nfile = "p.csv"\n[surveys]\nfile = "s.csv"\n'
    (tmp_path / "a.toml").write_text(f"format = 1\n{MODEL}{files}")
    scenario = metapop.load_scenario(tmp_path / "a.toml")
    assert "newt, toad" in scenario.data.notes[0]
    metapop.save_scenario(scenario, tmp_path / "b.toml")
    assert metapop.load_scenario(tmp_path / "b.toml").data.digest == scenario.data.digest
    with pytest.raises(metapop.InputError, match="Which is to be modelled"):
        metapop.load_scenario(tmp_path / "a.toml", {"format": 2})


def test_a_scenario_of_format_1_still_names_patches_by_row(tmp_path):
    (tmp_path / "p.csv").write_text("Raba,x_km,y_km,area_ha\nSuur,0,0,1\nPikk,1,0,1\n")
    (tmp_path / "a.toml").write_text(f'format = 1\n{MODEL}[patches]\nfile = "p.csv"\n')
    assert metapop.load_scenario(tmp_path / "a.toml").landscape.ids == ("1", "2")
    assert metapop.load_scenario(tmp_path / "p.csv").landscape.ids == ("Suur", "Pikk")


def test_joined_tables_say_what_did_not_match_and_are_found_beside_their_scenario(tmp_path):
    (tmp_path / "p.csv").write_text("site,x_km,y_km\nA,0,0\nB,1,0\nC,2,2\n")
    (tmp_path / "q.csv").write_text("Pond,area_ha,depth\nC,3,1\nA,1,deep\nB,2,3\nZ,9,9\n")
    (tmp_path / "a.toml").write_text(f'{MODEL}[patches]\nfile = "p.csv"\njoin = ["q.csv"]\n')
    scenario = metapop.load_scenario(tmp_path / "a.toml")
    assert scenario.landscape.area.tolist() == [1, 2, 3]
    notes = " ".join(scenario.data.notes)
    assert 'row 5 of "q.csv"' in notes and '"deep" in column "depth", row 3 of "q.csv"' in notes
    (tmp_path / "in").mkdir()
    metapop.save_scenario(scenario, tmp_path / "in" / "b.toml")
    assert '"../q.csv"' in (tmp_path / "in" / "b.toml").read_text()


@pytest.mark.parametrize("heading", ["Site name", "Tümpel"])
def test_a_row_of_yes_and_no_is_never_the_header(tmp_path, heading):
    header = f"{heading},Surveyed 2019,Found 2019,Surveyed 2020,Found 2020\n"
    read = opened(tmp_path, header + "A,Y,Y,N,N\nB,Y,N,Y,Y\nC,N,N,Y,N\n")
    assert states(read) == [[1, -1], [0, 1], [-1, 0]]


def test_rough_counts_are_sightings_and_nines_are_doubted(tmp_path):
    assert states(opened(tmp_path, "site,2019,2020\nA,>10,0\nB,c. 20,5+\nC,1-5,~3\n")) == [
        [1, 0],
        [1, 1],
        [1, 1],
    ]
    coded = "site,2019,2020\nA,1,0\nB,999,3\n"
    assert found(opened(tmp_path, coded), "results of 999").question
    assert states(opened(tmp_path, coded, codes={"999": "unsurveyed"})) == [[1, 0], [-1, 1]]
    assert not opened(tmp_path, "site,2019,2020\nA,140,0\nB,99,3\n").problems[1:]


def test_ids_that_are_nearly_the_same_are_pointed_out(tmp_path):
    text = "site,year,present\nPond A,2019,1\nB,2019,0\npond a,2020,0\nB,2020,1\n"
    assert found(opened(tmp_path, text), '"Pond A" and "pond a"')


def test_species_down_and_patches_across(tmp_path):
    text = (
        "Species,Year,Pond A,Pond B\nnewt,2019,1,0\ntoad,2019,0,0\nnewt,2020,0,1\ntoad,2020,1,1\n"
    )
    assert states(opened(tmp_path, text, species="newt")) == [[1, 0], [0, 1]]


def test_checklists_with_their_own_names_for_everything(tmp_path):
    text = "checklist_id,locality_id,lat,lon,observation_date,species_observed\n"
    text += "S1,L1,50,9,2019-05-02,TRUE\nS2,L2,50,9.1,2019-05-02,FALSE\n"
    text += "S3,L1,50,9,2020-05-04,FALSE\nS4,L2,50,9.1,2020-05-02,TRUE\n"
    assert states(opened(tmp_path, text)) == [[1, 0], [0, 1]]


@pytest.mark.parametrize("joint", ["_", "-"])
def test_a_column_that_sums_up_several_species_is_not_taken_for_a_history(tmp_path, joint):
    rows = [("A", 2019, 1, 0), ("B", 2019, 0, 1), ("A", 2020, 0, 0), ("B", 2020, 1, 1)]
    text = "".join(f"{name},{year},{a},{b},{a}{joint}{b}\n" for name, year, a, b in rows)
    with pytest.raises(metapop.InputError, match=r'"MelC".*"PhoP".* could each say'):
        opened(tmp_path, f"Patch,Year,MelC,PhoP,State\n{text}")
