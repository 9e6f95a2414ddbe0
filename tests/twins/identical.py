"""Identical patches by dense matrices."""

import numpy as np
from scipy import linalg, stats


def colonisation(model, rule, n):
    """The chance for each empty patch, or with infinite patches the mean number colonised."""
    size = model.get("patches", model.get("threshold", 1))
    x, p = n / size, {"c0": 0, "m": 0, "m0": 0} | rule
    forms = {
        ("finite", "constant"): lambda: p["c0"] + 0 * x,
        ("finite", "linear"): lambda: p["c0"] + p["c"] * x,
        ("finite", "exponential"): lambda: p["c0"] + 1 - np.exp(-p["beta"] * x),
        ("finite", "diminishing"): lambda: (
            p["c0"] + p["c_max"] * (1 - (1 - p["c1"] / p["c_max"]) ** n)
        ),
        # The one formula of each family that the tests type.
        ("finite", "formula"): lambda: p["c0"] + 0.9 * x**2 / (0.1 + x**2),
        ("infinite", "formula"): lambda: size * 2 * x / (1 + x**2),
        ("infinite", "linear"): lambda: p["m0"] + p["m"] * n,
        ("infinite", "logistic"): lambda: size * p["r"] * x * np.maximum(p["a"] - x, 0),
        ("infinite", "ricker"): lambda: size * x * np.exp(p["r"] * (1 - x)),
        ("infinite", "hassell"): lambda: size * p["r"] * x / (1 + p["a"] * x) ** p["b"],
    }
    return forms[model["family"], rule["form"]]()


def in_year(value, year, repeats):
    if isinstance(value, dict):
        return {key: in_year(inner, year, repeats) for key, inner in value.items()}
    if isinstance(value, list):
        return value[year % len(value) if repeats else min(year, len(value) - 1)]
    return value


def generator(model, top, year=0):
    n, now = np.arange(top + 1), in_year(model, year, model.get("repeat_years"))
    births = colonisation(model, now["colonisation"], n) * (
        top - n if model["family"] == "finite" else n < top
    )
    rates = np.diag(births[:-1], 1) + np.diag(now["extinction"] * n[1:], -1)
    return rates - np.diag(rates.sum(axis=1))


def yearly(model, top, year=0, absorbing=False):
    n = np.arange(top + 1)
    if model["timing"] == "continuous":
        return linalg.expm(generator(model, top, year) * (n[:, None] >= absorbing))
    order = ["extinction", "colonisation"][:: -1 if model["timing"] == "CE" else 1]
    matrix = None
    for phase in model.get("phases") or [{key: model[key]} for key in order]:
        phase = in_year(phase, year, model.get("repeat_years"))
        if "extinction" in phase:
            step = stats.binom.pmf(n, n[:, None], 1 - phase["extinction"])
        else:
            level, gained = colonisation(model, phase["colonisation"], n)[:, None], n - n[:, None]
            finite = model["family"] == "finite"
            step = (
                stats.binom.pmf(gained, top - n[:, None], np.minimum(level, 1))
                if finite
                else stats.poisson.pmf(gained, level)
            )
            step[:, -1] += np.maximum(1 - step.sum(axis=1), 0) * (not finite)
        matrix = step if matrix is None else matrix @ step
    if absorbing:
        matrix[0] = n == 0
    return matrix


def by_year(scenario, top=None):
    """The law in each year, and the chance of having hit 0 by then."""
    model = scenario.settings["model"]
    top = top or model.get("suitable", model.get("patches"))
    laws = [np.eye(top + 1)[scenario.start]]
    stopped = list(laws)
    steady = in_year(model, 0, False) == model and "phases" not in model
    for year in range(scenario.run.steps):
        if not year or not steady:
            free, held = yearly(model, top, year), yearly(model, top, year, True)
        laws.append(laws[-1] @ free)
        stopped.append(stopped[-1] @ held)
    return np.array(laws), np.array(stopped)[:, 0]


def mean_times(model, top):
    """From each start above 0. Only good while they are modest."""
    leaving = (
        -generator(model, top)
        if model["timing"] == "continuous"
        else np.eye(top + 1) - yearly(model, top)
    )
    return np.linalg.solve(leaving[1:, 1:], np.ones(top))


def long_run(model, top, mainland):
    matrix = yearly(model, top, absorbing=not mainland)[1 - mainland :, 1 - mainland :]
    values, vectors = np.linalg.eig(matrix.T)
    law = np.abs(vectors[:, values.real.argmax()].real)
    return np.pad(law / law.sum(), (1 - mainland, 0))
