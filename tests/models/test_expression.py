"""One formula gives the same numbers through NumPy and through a kernel, and the right slope."""

import numpy as np
import pytest
from numba import njit
from numpy.testing import assert_allclose

from metapop.compiled import programs
from metapop.models.expression import derivative, symbol
from metapop.models.formula import read

X = np.linspace(0.013, 3, 32)
FORMULAS = {
    "a*x/(1 + x) - sqrt(x)": lambda x, a: a * x / (1 + x) - np.sqrt(x),
    "1 - exp(-a*x/1000)": lambda x, a: -np.expm1(-a * x / 1000),
    "1 - x^a/(x^a + 2)": lambda x, a: 2 / (x**a + 2),
    "min(a, x)*max(x, 1) + abs(1 - x)": lambda x, a: np.fmin(a, x) * np.fmax(x, 1) + abs(1 - x),
    "step(a - x)*log(x) + (x - 1)^3": lambda x, a: (x <= a) * np.log(x) + (x - 1) ** 3,
    "sin(a*x) + cos(x)*tanh(x/a)": lambda x, a: np.sin(a * x) + np.cos(x) * np.tanh(x / a),
    "a": lambda x, a: a + 0 * x,
}


def expression(text):
    return read(text, {"x": symbol("x"), "a": symbol("a")})


@njit
def compiled(code, x, parameters):
    registers = np.empty((code.registers, len(x)))
    programs.prepare(code, registers, parameters)
    registers[0] = x
    programs.run(code, registers, len(x))
    return registers[code.result :]


@pytest.mark.parametrize("text", FORMULAS)
def test_values_and_slopes(text):
    whole, plain, step = expression(text), FORMULAS[text], 1e-6
    parts = [whole, derivative(whole, "x"), derivative(whole, "a")]
    expected = [
        plain(X, 1.7),
        (plain(X + step, 1.7) - plain(X - step, 1.7)) / (2 * step),
        (plain(X, 1.7 + step) - plain(X, 1.7 - step)) / (2 * step),
    ]
    by_numpy = [part({"x": X, "a": 1.7}) + 0 * X for part in parts]
    assert_allclose(by_numpy[0], expected[0], rtol=1e-13)
    assert_allclose(by_numpy, expected, rtol=1e-6, atol=1e-8)
    by_kernel = compiled(programs.program(parts, ["x"], ["a"]), X, np.array([1.7]))
    assert_allclose(by_kernel, by_numpy, rtol=1e-11)


@pytest.mark.parametrize("text", ["1/(1 + (a/x)^0.4)", "x^a", "x^(a - 2)", "exp(-1/x)"])
def test_a_kernel_keeps_the_limits_at_zero(text):
    whole = expression(text)
    found = compiled(programs.program([whole], ["x"], ["a"]), np.zeros(16), np.array([2.0]))
    assert (found == whole({"x": 0.0, "a": 2.0})).all()


def test_one_minus_a_chance_keeps_its_digits():
    assert (1 - expression("1 - exp(-x)"))({"x": 100.0}) == pytest.approx(np.exp(-100), abs=0)
    assert (1 - expression("x^2/(x^2 + 1)"))({"x": 1e20}) == pytest.approx(1e-40, abs=0)
