"""Every remedy works when it is set just as its message spells it."""

import re
import tomllib

import pytest
from support.sample_files import text_file, workbook

import metapop
from metapop.cli.actions import _value
from metapop.data.problems import MOST_SPELT, Problem

LONG = "site,year,present|A,2019,1|B,2019,0|A,2020,0|B,2020,1|"
PLACED = "site,x_m,y_m,area_ha,{}|A,0,0,1,{}|B,400,0,2,{}|C,0,500,1,{}"
FAULTY = {
    "two species": "site,year,species,n|A,2020,newt,1|A,2020,Bufo bufo,0|B,2020,newt,0",
    "one species each": "site,year,species,n|A,2020,oak,1|A,2021,oak,0|B,2020,ash,0|B,2021,ash,1",
    "species unnamed": "site,year,beast,n|A,2020,newt,1|A,2020,toad,0|B,2020,newt,0|B,2020,toad,1",
    "two sets": PLACED.format(
        "newt2019,newt2020,toad2019,toad2020", "1,0,0,0", "0,0,1,1", "1,1,0,1"
    ),
    "an unnamed set": PLACED.format(
        "webs2019,webs2020,mown2019,mown2020", "4,0,0,0", "0,0,1,1", "1,7,0,1"
    ),
    "mowing alone": PLACED.format("mown2019,mown2020", "1,0", "0,0", "1,1"),
    "two results": "site,year,count,status|A,2019,1,0|B,2019,0,0|A,2020,0,1|B,2020,1,1",
    "species side by side": "site,year,Newt,Toad|A,2019,1,0|B,2019,0,0|A,2020,0,1|B,2020,1,1",
    "a result by its values": "site,year,Newt,depth|A,2019,1,3.5|B,2019,0,2|A,2020,0,1|B,2020,1,1",
    "no result": "site,year,depth,pH|A,2019,1.5,7|B,2019,2.5,6|A,2020,0.5,7|B,2020,1.5,6",
    "two years": "site,year,yr,present|A,2019,2018,1|B,2019,2018,0|A,2020,2019,0",
    "years repeat": "year,count,where|2019,1,1.5|2019,0,2.5|2020,0,1.5|2020,1,2.5",
    "presence only": "site,year,count|A,2018,12|B,2018,4|A,2019,7",
    "presence of two": "site,year,species|A,2018,newt|B,2018,toad|A,2019,newt|C,2019,newt",
    "nines": PLACED.format("2019,2020", "1,999", "0,9", "1,0"),
    "ones and twos": PLACED.format("2019,2020", "1,2", "2,2", "1,1"),
    "ticks": PLACED.format("2019,2020", "x,", ",x", "x,x"),
    "odd codes": PLACED.format("2019,2020", "1,0", "dry?,1", "n.v.,0"),
    "none and 0": PLACED.format("2019,2020", "1,0", "none,1", "3,0"),
    "no effort": "site,year,detected,nights|A,2020,1,14|A,2021,0,0|B,2020,0,|B,2021,0,12",
    "winters": "site,date,present|A,2019-12-10,1|A,2020-02-11,0|A,2020-12-08,0|A,2021-02-09,0",
    "perhaps winters": "site,date,present|A,2019-10-10,1|A,2020-02-11,0|A,2020-10-08,0",
    "a short year": LONG + "B,202,1",
    "a short year across": PLACED.format("2018,2019,202,2021", "1,0,0,1", "0,0,1,1", "1,1,0,1"),
    "numbered": PLACED.format("s1,s2,s3,s4", "1,0,0,1", "0,0,1,1", "1,1,0,1"),
    "histories": "0110|0001|1100",
    "no header": "1 0 1 1|1 0 0 1|0 0 1 1",
    "no surveys": "site,Newt,Toad|A,1,0|B,0,0|C,1,1",
    "a snapshot": PLACED.format("Skipper", 2, 0, 1),
    "site years": "site,v1,v2|A_2019,1,0|A_2020,0,0|B_2019,0,1",
    "ponds within sites": "site,pond,year,n|A,1,2019,1|B,1,2019,0|A,2,2019,0|A,1,2020,0",
    "an odd heading": PLACED.format("2019,2020,2021 (partial)", "1,0,1", "0,0,1", "1,1,"),
    "another name": PLACED.format("Newts 2019,Newts 2020,GCN 2021", "1,0,1", "0,0,1", "1,1,0"),
    "fish": "site,year,fish_present,newts|A,2019,1,0|B,2019,0,3|A,2020,0,1|B,2020,1,1",
    "absences": "site,year,absent|A,2019,1|B,2019,0|A,2020,0|B,2020,1",
    "minus one": PLACED.format("2019,2020", "-1,0", "0,0", "-1,-1"),
    "sums": "site,2019,2020|A,1,0|B,1,1|C,0,1|D,1,0|Kaikki,3,2",
    "a subheading": "site,2019,2020|North,,|A,1,0|B,1,1|C,0,1",
    "short dates": "site,date,n|A,19-05-11,1|B,19-05-25,0|A,20-05-02,0|B,20-05-17,1",
    "regions": {"North": "site,2019,2020|A,1,0|B,0,1", "South": "site,2019,2020|C,1,1|D,0,0"},
    "no units": "site,x,y,area,2019|A,0,0,1,1|B,400,0,2,0",
    "two areas": "site,x_m,y_m,area_ha,area_m2|A,0,0,1,7|B,400,0,2,9",
    "incomplete": "site,x_m,y_m,area_ha|A,0,0,1|B,400,0,|C,,0,2|D,9,900,0|E,700,700,1",
    "repeated": "site,x_m,y_m,area_ha|A,0,0,1|A,400,0,2|C,0,700,2",
    "short rows": "site,2019,2020,2021|A,1,0,1|B,0,1|C,0,0,1",
    "a comma": 'site,x_m,y_m,area_ha|A,"1,234",0,1|B,400,0,2|',
    "unknown positions": "site,E,N,2019|A,410010,320020,1|B,410410,320027,0|C,410090,320620,0",
    "an unused sheet": {
        "Ponds": "site,x_m,y_m,area_ha|A,0,0,1|B,400,0,2",
        "Depths": "site,depth|A,1.5|B,2.5",
    },
}
SETTING = r"(?:patches|surveys)\.\S.*?"


def problems_of(path, changes):
    try:
        return list(metapop.inspect_data(path, changes).reading.problems)
    except metapop.InputError as error:
        return [Problem.of(error)]


def as_spelt(problem):
    """Each remedy's settings, cut from the message and read as `--set` reads them."""
    advice = problem.error().problem.removeprefix(problem.message)
    spelt = re.findall(rf"(?:Set|or) ({SETTING})(?: \([^=]*?\))?(?= or \w+\.|, and so|\.$)", advice)
    assert len(spelt) == min(len(problem.remedies), MOST_SPELT)
    for settings in spelt:
        pairs = (part.partition("=") for part in re.split(r" and (?=\w+\.)", settings))
        # A scenario file takes them too.
        tomllib.loads(re.sub(r" and (?=\w+\.)", "\n", settings))
        yield {path.strip(): _value(value) for path, _, value in pairs}


def follow(path, changes, depth):
    """The number of remedies that were followed from here."""
    followed = 0
    for problem in problems_of(path, changes):
        for remedy in as_spelt(problem):
            left = problems_of(path, changes | remedy)
            assert problem.message not in [other.message for other in left], remedy
            # Nor may the remedy itself be refused.
            refused = [p for p in left if p.blocking and not p.remedies and p.field in remedy]
            assert not refused, remedy
            followed += 1 + (follow(path, changes | remedy, depth - 1) if depth else 0)
    return followed


@pytest.mark.parametrize("fault", FAULTY)
def test_each_remedy_ends_its_problem(tmp_path, fault):
    content = FAULTY[fault]
    if isinstance(content, dict):
        path = workbook(tmp_path, content)
    else:
        path = text_file(tmp_path, content)
    assert follow(path, {}, 1)


@pytest.mark.parametrize("section", ["patches", "surveys"])
def test_how_to_read_a_bare_table_can_be_said_in_either_section(tmp_path, section):
    text_file(tmp_path, f"site,year,seen|{LONG}")
    found = metapop.inspect_data(tmp_path / "a.csv", {f"{section}.header_row": 2}).to_dict()
    assert found["occupied"].tolist() == [1, 1]


def test_a_scenario_with_data_and_no_model_gets_a_first_one(tmp_path):
    text_file(tmp_path, PLACED.format("2019,2020", "1,0", "0,1", "1,1"))
    (tmp_path / "a.toml").write_text('[patches]\nfile = "a.csv"\n[surveys]\n[run]\nsteps = 3\n')
    scenario = metapop.load_scenario(tmp_path / "a.toml", {"model.b": 0.25})
    assert (scenario.model.b, scenario.run.steps, len(scenario.landscape)) == (0.25, 3, 3)
    assert any("no [model]" in note for note in scenario.data.notes)
