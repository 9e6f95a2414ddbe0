import numpy as np
import pytest
from support.scenarios import linear, scattered, spatial

import metapop
from metapop.models import generators
from metapop.models.formula import Formula, FormulaError


@pytest.mark.parametrize(
    ("changes", "field", "remedy"),
    [
        ({"model.extinction": 1.5}, "model.extinction", "from 0 to 1"),
        ({"model.extinction": "high"}, "model.extinction", "not a number"),
        ({"model.extinction": float("nan")}, "model.extinction", "from 0 to 1"),
        (
            {"model.extinction": None, "model.extintion": 0.2},
            "model.extintion",
            'Did you mean "extinction"',
        ),
        ({"model.colonisation.form": "linaer"}, "model.colonisation.form", 'Did you mean "linear"'),
        ({"model.colonisation.c0": 0.7}, "model.colonisation.c0", "cannot pass 1"),
        ({"start.occupied": 31}, "start.occupied", "30 or fewer"),
        ({"model.suitable": 31}, "model.suitable", "30 or fewer"),
        ({"model.patches": 2.5}, "model.patches", "whole number"),
        ({"run.replicates": 10**11}, "run.replicates", "GB of memory"),
        ({"rnu.steps": 3}, "rnu", 'Did you mean "run"'),
        (
            {"model.colonisation": {"form": "formula", "expression": "x - 0.5"}},
            "model.colonisation.expression",
            "negative",
        ),
    ],
)
def test_bad_settings_name_their_field_and_a_remedy(changes, field, remedy):
    with pytest.raises(metapop.InputError, match=remedy) as raised:
        metapop.run_simulation(linear().changed(changes))
    assert raised.value.field == field


@pytest.mark.parametrize(
    "model",
    [{"timing": "EC"}, {"timing": "continuous", "colonisation": {"form": "linear", "y": 5}}],
)
def test_rescue_is_refused_where_it_means_nothing(model):
    with pytest.raises(metapop.InputError, match=r"model\.rescue"):
        metapop.run_simulation(spatial(scattered(20), rescue=1, **model))


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os')",
        "x.real",
        "[x]",
        "lambda: 1",
        "'a'",
        "x if x else 1",
        "open(x)",
        "x +",
        "(" * 300,
        "exp(x, x)",
        "0,5*x",
    ],
)
def test_a_formula_is_only_arithmetic(text):
    with pytest.raises(FormulaError):
        Formula(text, {})


def test_a_formulas_value_and_slope():
    formula, x = (
        Formula("min(1, 2*x^1.5) * exp(-n/20) + sqrt(x)/(1 + tanh(x))", {"N": 10}),
        np.linspace(0.05, 1, 9),
    )

    def plain(x):
        return np.minimum(1, 2 * x**1.5) * np.exp(-x / 2) + np.sqrt(x) / (1 + np.tanh(x))

    np.testing.assert_allclose(formula.value(x), plain(x))
    np.testing.assert_allclose(
        formula.slope(x), (plain(x + 1e-6) - plain(x - 1e-6)) / 2e-6, rtol=1e-6
    )


@pytest.mark.parametrize("layout", generators.LAYOUTS)
def test_generators_are_seeded(layout):
    first, again, other = (
        generators.generate(layout, {"count": 50, "seed": seed}) for seed in (1, 1, 2)
    )
    assert len(set(zip(first.x, first.y, strict=True))) == 50
    assert (first.area == again.area).all() and (first.area != other.area).all()
