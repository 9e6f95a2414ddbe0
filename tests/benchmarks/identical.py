"""Identical patches against dense SciPy and a vectorised NumPy loop."""

from time import perf_counter

import numpy as np
from support.scenarios import identical as identical_scenario
from support.scenarios import linear
from twins import identical

import metapop
from metapop.report.text.cards import forecast_answers, outlook_answer
from metapop.report.views import VIEWS
from metapop.results.registry import ANALYSIS, Results
from metapop.work import finish

from .measuring import alone, compare, timed


def dense(scenario):
    size = scenario.model.suitable
    matrix, law = (
        identical.yearly(scenario.settings["model"], size),
        np.eye(1, size + 1, scenario.start)[0],
    )
    for _ in range(scenario.run.steps):
        law = law @ matrix
    np.linalg.eig(matrix[1:, 1:].T)
    np.linalg.solve(np.eye(size) - matrix[1:, 1:], np.ones(size))
    return law @ np.arange(size + 1)


def looped(scenario):
    random, occupied, means = (
        np.random.default_rng(1),
        np.full(scenario.run.replicates, scenario.start),
        [],
    )
    for _ in range(scenario.run.steps):
        occupied = random.binomial(occupied, 0.8)
        occupied += random.binomial(100 - occupied, 0.6 * occupied / 100)
        means.append(occupied.mean())
    return means


def largest():
    return timed(
        lambda: (
            metapop.run_analysis(
                linear(size=10_000, start=1000, steps=100)
            ).exact.log10_time_to_extinction
        ),
        1,
    )


def near_critical():
    """The seconds until the answers by year are shown, and until all are."""
    scenario = identical_scenario(
        "infinite", "EC", 0.2, {"form": "linear", "m": 0.249}, 1, steps=10
    )
    began, shown = perf_counter(), []

    def watch(progress):
        if progress.partial and progress.partial.exact.distribution is not None:
            shown.append(perf_counter() - began)

    metapop.run_analysis(scenario, progress=watch)
    return shown[0], perf_counter() - began


def slider_step(scenario):
    """All that the engine does for one position of a slider."""
    results = finish(Results.of(scenario.changed({"model.extinction": 0.21})).completed([ANALYSIS]))
    return VIEWS["over-time"].draw(results), outlook_answer(results), forecast_answers(results)


def main(_):
    small = linear(size=200, start=20, steps=100)
    seconds, _ = timed(lambda: [slider_step(small) for _ in range(20)])
    print(f"The engine's part of a slider's step, N = 200: {1000 * seconds / 20:.1f} ms")
    print("Near-critical branching: by year {:.3f} s, all {:.2f} s".format(*near_critical()))
    chain, runs = (
        linear(size=2000, start=200, steps=100),
        linear(size=100, start=10, steps=100, runs=100_000),
    )
    ours, plain = compare(
        "Exact analysis, N = 2,000", lambda: metapop.run_analysis(chain), lambda: dense(chain)
    )
    print(f"  last mean {ours.exact.mean[-1]:.6f} and {plain:.6f}")
    (seconds, time), peak = alone(largest)
    print(f"Exact analysis, N = 10,000: {seconds:.1f} s, {peak:.2f} GB, log10 time {time:.2f}")
    ours, plain = compare(
        "100,000 runs of 100 years, N = 100",
        lambda: metapop.run_simulation(runs).mean,
        lambda: looped(runs),
    )
    print(f"  last mean {ours[-1]:.2f} and {plain[-1]:.2f}")
