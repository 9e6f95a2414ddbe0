"""Numbers as a reader would want them written."""

import math
from typing import Any

import numpy as np

RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
# Exact risks are right to this absolute error or better, so smaller ones are given as a bound.
SMALLEST_RISK = 1e-12


def power_of_ten(logarithm: float, digits: int = 3) -> str:
    """A number given by its logarithm, which may pass 308."""
    if not math.isfinite(logarithm):
        return "∞" if logarithm > 0 else "0" if logarithm < 0 else "–"
    if -4 <= logarithm < 7:
        return number(10**logarithm, digits)
    exponent = math.floor(logarithm)
    leading = round(10 ** (logarithm - exponent), digits - 1)
    if leading >= 10:
        leading, exponent = 1, exponent + 1
    return f"{leading:g} × 10{str(exponent).translate(RAISED)}".removeprefix("1 × ")


def number(value: float | None, digits: int = 3) -> str:
    if value is None or math.isnan(value):
        return "–"
    if value == 0:
        return "0"
    sign, size = "−" * bool(value < 0), abs(float(value))
    if not -4 <= math.log10(size) < 7:
        return sign + power_of_ten(math.log10(size), digits)
    rounded = float(f"{size:.{digits}g}")
    return sign + (f"{size:,.0f}" if rounded >= 10**digits else f"{rounded:,.12g}")


def percent(share: float) -> str:
    """Never rounded to 0% or 100% unless it is so."""
    if 0 < share < 1e-5:
        return number(share, 2)
    if 0.9999 < share < 1:
        return "over 99.99%"
    return f"{number(100 * share, 4 if share > 0.999 else 3 if share > 0.99 else 2)}%"


def exact_risk(risk: float) -> str:
    if risk < SMALLEST_RISK:
        return f"under {number(SMALLEST_RISK)}"
    return percent(min(risk, 1.0))


def simulated_risk(share: float, low: float, high: float) -> tuple[str, str]:
    """The risk and its 95% interval. No extinctions is an upper bound, and never a risk of zero."""
    if share == 0:
        return f"under {percent(high)}", "in no run"
    if share == 1:
        return f"over {percent(low)}", "in every run"
    return percent(share), f"{percent(low)} to {percent(high)}"


def interval(low: float | None, high: float | None, digits: int = 3) -> str:
    if low is None and high is None:
        return "–"
    if low is None or high is None:
        return f"up to {number(high, digits)}" if low is None else f"{number(low, digits)} or more"
    return f"{number(low, digits)} to {number(high, digits)}"


def cell(value: Any) -> str:
    """A table's cell as it is shown."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, int | np.integer):
        return f"{value:,}".replace("-", "−")
    return number(value, 4) if value is None or isinstance(value, float) else str(value)
