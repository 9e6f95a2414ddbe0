"""The [report] section, and saved results, from Python and the command line."""

import re

import docx
import pytest
from support.scenarios import linear, scattered, spatial

import metapop
from metapop import cli
from metapop.plain import plain
from metapop.report.document.compose import report_studies
from metapop.results.registry import ANALYSIS, CENTURY, HORIZONS, SIMULATION

OWN = {
    "species": "Bufo bufo",
    "site": "Mire <north>",
    "author": "The warden",
    "organisation": "Trust & Co",
    "text": {"summary": "We agree.", "background": "First.\r\n\r\nSecond,\nin two lines."},
    "sections": {"theory": False, "methods": False},
}


@pytest.mark.parametrize("ending", ["toml", "metapop"])
def test_a_report_is_composed_as_its_saved_section_says(tmp_path, ending):
    metapop.save_scenario(linear(runs=64).changed({"report": OWN}), tmp_path / f"a.{ending}")
    command = ["report", str(tmp_path / f"a.{ending}"), "-o", str(tmp_path / "r.docx")]
    assert cli.main([*command, "--set", "report.text.conclusions=Last."]) == 0
    word = docx.Document(tmp_path / "r.docx")
    texts = [paragraph.text for paragraph in word.paragraphs]
    assert texts[1] == "Bufo bufo · Mire <north>" and texts[2].startswith("The warden · Trust & Co")
    start = texts.index("We agree.")
    assert texts[start + 1 : start + 4] == ["Background", "First.", "Second,\nin two lines."]
    assert [p.text for p in word.paragraphs if p.style.name == "Heading 1"][-3:] == [
        "Conclusions",
        "Appendix A. Estimates and settings",
        "Appendix B. Glossary",
    ]


def test_a_section_that_is_left_out_costs_no_study():
    patches = scattered(4)
    sections = {"plans": [{"remove": [patches.ids[0]]}]}
    sections["report"] = {"sections": {"plans": False, "patches": False}}
    needed = [ANALYSIS, SIMULATION, CENTURY, HORIZONS]
    assert report_studies(spatial(patches, sections=sections)) == needed


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"report.autor": "x"}, 'Did you mean "author"'),
        ({"report.sections.glosary": False}, 'Did you mean "glossary"'),
        ({"report.sections.theory": "no"}, "Use true or false"),
        ({"report.text.summary": ["x"]}, "report.text.summary: This must be text"),
    ],
)
def test_a_slip_in_the_section_is_named(tmp_path, changes, said):
    with pytest.raises(metapop.InputError, match=re.escape(said)):
        metapop.write_report(linear().changed(changes), tmp_path / "r.pdf")


def test_the_command_warns_of_letters_that_cannot_be_printed(tmp_path, capsys):
    command = ["report", "example:persistence", "-o", str(tmp_path / "r.pdf")]
    assert cli.main([*command, "--set", "report.site=Pond \U0010fffd"]) == 0
    assert "Warning: This computer has no font" in capsys.readouterr().err


def test_the_functions_give_a_projects_results_without_work(tmp_path):
    path, work = tmp_path / "a.metapop", []
    assert cli.main(["save", "example:ten-patches", "--results", "-o", str(path)]) == 0
    metapop.save_scenario(metapop.load_scenario(path, {"report.site": "Here"}), path)
    scenario = metapop.load_scenario(path).changed({"title": "Another"})
    kept = metapop.run_simulation(scenario, progress=work.append)
    metapop.run_study(scenario, "rank", progress=work.append)
    assert not work
    afresh = metapop.run_simulation(metapop.load_scenario("example:ten-patches"))
    assert plain(kept.to_dict()) == plain(afresh.to_dict())
    other = metapop.run_simulation(scenario.changed({"run.seed": 77}), progress=work.append)
    assert work and (other.counts != kept.counts).any()
    with pytest.raises(metapop.InputError, match="metapop"):
        metapop.save_scenario(scenario, tmp_path / "a.toml", results=True)
