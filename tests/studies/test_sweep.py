import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.scenarios import linear
from twins import identical as twin

import metapop


def test_two_parameters_against_a_closed_form():
    second = {"parameter": "c", "from": 0.5, "to": 1, "points": 3}
    section = {
        "parameter": "extinction",
        "from": 0.1,
        "to": 0.7,
        "points": 4,
        "answer": "equilibrium",
        "second": second,
    }
    found = metapop.run_sweep(linear("continuous").changed({"sweep": section}))
    assert_allclose(
        found.values,
        np.maximum(1 - np.linspace(0.1, 0.7, 4)[:, None] / [0.5, 0.75, 1], 0),
        atol=1e-8,
    )


def test_how_many_patches_keep_the_risk_under_5_percent():
    scenario = linear(e=0.25, start=30, steps=100).changed(
        {"sweep": {"parameter": "patches", "answer": "risk", "target": 0.05}}
    )
    found = metapop.run_sweep(scenario)
    size = int(found.crossing.value)
    fewer, enough = (
        twin.by_year(linear(e=0.25, start=n, size=n, steps=100))[1][-1] for n in (size - 1, size)
    )
    assert enough < 0.05 <= fewer
    assert f"patches {size} or more" in found.finding


def test_a_bifurcation_diagram_splits_where_it_should():
    section = {"parameter": "r", "from": 3.0, "to": 4.0, "points": 2, "answer": "bifurcation"}
    branches = np.array(
        metapop.run_sweep(
            metapop.load_scenario("example:ricker-balance", {"sweep": section})
        ).branches
    )
    assert [len(np.unique(branches[branches[:, 0] == r, 1].round(6))) for r in (3, 4)] == [1, 2]


def test_an_unknown_parameter_gets_a_suggestion():
    with pytest.raises(metapop.InputError, match=r'Did you mean "model\.extinction"'):
        metapop.run_sweep(linear().changed({"sweep": {"parameter": "model.extintion"}}))
