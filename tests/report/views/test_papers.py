"""The examples that draw the papers' figures, against what the papers say of them."""

import csv
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import metapop
from metapop.data.project.examples import PAPERS, examples, groups
from metapop.models.comparison_models import others


def saved(name, tmp_path, changes=None):
    """The numbers of the example's own view, by series."""
    scenario = metapop.load_scenario(f"example:{name}", {"run.replicates": 8, **(changes or {})})
    metapop.export_view(scenario, scenario.settings["view"].partition(":")[0], tmp_path / "a.csv")
    series = defaultdict(list)
    for label, *cells in list(csv.reader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines()))[
        1:
    ]:
        series[label].append([float(cell or "nan") for cell in cells[:4]])
    return {label: np.array(rows).T for label, rows in series.items()}


def test_every_example_is_in_one_group_and_each_papers_is_in_the_manual():
    grouped = [example.name for members in groups().values() for example in members]
    assert sorted(grouped) == sorted(examples())
    page = (Path(__file__).parents[3] / "docs/teaching/papers.md").read_text("utf-8")
    for name in (name for names in PAPERS.values() for name in names):
        assert f"`{name}`" in page
        assert all(other.scenario for other in others(metapop.load_scenario(f"example:{name}")))


def test_the_bars_beside_the_islands_are_binomial(tmp_path):
    x, _, low, high = saved("mainland", tmp_path)["Long-run law"]
    lengths, law = np.diff(x)[::2], stats.binom.pmf(np.round((low + high)[::2] / 2), 20, 0.84034)
    assert lengths / lengths.max() == pytest.approx(law / law.max(), abs=1e-4)


def test_the_three_equilibria_have_their_closed_forms(tmp_path):
    drawn = saved("threshold", tmp_path, {"sweep.from": 0.3, "sweep.points": 8})
    c, after_extinction = drawn["CE: deterministic"][:2]
    assert after_extinction == pytest.approx(1 - 0.25 / c)
    assert drawn["EC: deterministic"][1] == pytest.approx(after_extinction / 0.8)
    assert drawn["Continuous time: deterministic"][1] == pytest.approx(1 - 0.2 / c)


def test_the_three_gaussian_laws_peak_at_their_equilibria(tmp_path):
    drawn = saved("census-timing", tmp_path)
    for name, share in (("CE", 7 / 12), ("Continuous time", 2 / 3), ("EC", 35 / 48)):
        x, y = drawn[f"{name}: Gaussian"][:2]
        assert x[y.argmax()] == pytest.approx(30 * share, abs=0.1)
        assert drawn[f"{name}: exact"][1].sum() == pytest.approx(1, abs=1e-4)


def test_a_bound_says_something_in_its_example():
    bounds = metapop.run_analysis(metapop.load_scenario("example:guarantee")).bounds
    assert min(bound.value for bound in bounds) < 0.5
