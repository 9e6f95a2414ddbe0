import re
import subprocess
import sys
import zipfile
from dataclasses import replace

import pytest
from support.scenarios import scattered, spatial

import metapop
from metapop.report import format
from metapop.report.document.compose import compose
from metapop.report.figures.figure import round_logarithms
from metapop.results.registry import COMPARE, SIMULATION, Results
from metapop.work import finish


def test_a_report_in_every_form(tmp_path):
    scenario = metapop.load_scenario(
        "example:ponds",
        {"run.replicates": 128, "run.steps": 15, "fit.free": ["y", "e"], "budget": None},
    )
    metapop.write_report(
        scenario, *(tmp_path / f"r.{ending}" for ending in ("html", "pdf", "xlsx", "py"))
    )
    page = (tmp_path / "r.html").read_text("utf-8")
    assert re.findall("<h2>(.*)</h2>", page) == [
        "The site and the surveys",
        "Where it has changed",
        "If nothing changes",
        "The plans",
        "Which patches matter",
        "Where to survey next",
        "How well the model fits",
        "Caveats",
        "Appendix A. Methods",
        "Appendix B. Estimates and settings",
        "Appendix C. Theory",
        "Appendix D. Glossary",
    ]
    assert all(source.startswith("data:") for source in re.findall('(?:src|href)="([^"]*)', page))
    assert "The data is simulated" in page and "Hanski, I. (1994)" in page
    assert len(re.findall(rb"/Type /Page\b", (tmp_path / "r.pdf").read_bytes())) > 4
    with zipfile.ZipFile(tmp_path / "r.xlsx") as book:
        assert b'name="The plans compared"' in book.read("xl/workbook.xml")
    printed = subprocess.run(
        [sys.executable, tmp_path / "r.py"], capture_output=True, text=True, check=True
    ).stdout
    mean = float(re.search(r"last year: (\S+)", printed)[1])
    assert f"is expected to occupy {mean:.0f} of" in page


def test_a_report_simulates_doing_nothing_once():
    scenario = spatial(scattered(6), sections={"plans": [{"remove": [scattered(6).ids[0]]}]})
    results = finish(compose(Results.of(scenario))).results
    reused, afresh = results.need(COMPARE), metapop.compare_plans(scenario)
    assert reused.outcomes[0].runs is results.need(SIMULATION)
    for one, other in zip(reused.outcomes, afresh.outcomes, strict=True):
        assert (one.runs.counts == other.runs.counts).all()


def test_users_text_stays_text(tmp_path):
    landscape = replace(scattered(3), ids=("<b>x", "$a^$", "=SUM(A1)"))
    sections = {"title": "<script>&", "plans": [{"name": "<i>$x_$", "remove": ["<b>x"]}]}
    metapop.write_report(
        spatial(landscape, sections=sections), tmp_path / "r.html", tmp_path / "r.pdf"
    )
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "&lt;b&gt;x" in page and not re.search("<script|<b>x|<i>", page)


@pytest.mark.parametrize(
    ("ending", "start"),
    [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF"), ("csv", b"\xef\xbb\xbfSeries")],
)
def test_a_figure_in_every_form(tmp_path, ending, start):
    metapop.export_view(
        metapop.load_scenario("example:persistence"), "over-time", tmp_path / f"a.{ending}"
    )
    assert (tmp_path / f"a.{ending}").read_bytes().startswith(start)


def test_a_short_logarithmic_axis_has_round_ticks():
    assert [10**tick for tick in round_logarithms(4.55, 4.9)] == pytest.approx([4e4, 5e4, 6e4, 7e4])
    assert [10 ** (tick - 400) for tick in round_logarithms(400.1, 401.5)] == pytest.approx(
        [2, 5, 10, 20]
    )


def test_numbers_are_never_rounded_into_certainty():
    assert [format.percent(share) for share in (0, 3e-7, 0.99999, 1)] == [
        "0%",
        "3 × 10⁻⁷",
        "over 99.99%",
        "100%",
    ]
    assert format.power_of_ten(400.5) == "3.16 × 10⁴⁰⁰"
