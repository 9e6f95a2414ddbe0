"""Identical patches against dense SciPy and a vectorised NumPy loop."""

import numpy as np
from making import linear
from twins import identical

import metapop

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


def main(_):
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
