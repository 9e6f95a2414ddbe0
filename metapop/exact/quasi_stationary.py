"""The quasi-stationary law of any chain whose expected visits can be solved for."""

from collections.abc import Callable

import numpy as np

from ..arrays import Floats
from ..work import Progress, Work
from .answers import LN10, ExactAnswers, log_sum

MOST_ROUNDS = 3000


def find_quasi_stationary(
    visits: Callable[[Floats], Floats], guess: Floats, answers: ExactAnswers
) -> Work[None]:
    """Add the quasi-stationary law and its decay to `answers`, by inverse iteration in logs.

    `visits` maps a starting law to the time spent in each state before extinction. From the quasi-
    stationary law the visits follow that same law, and their total is one over the decay. So the
    decay, one minus the Perron value, never comes from a subtraction.
    """
    logs = guess - log_sum(guess)
    lifetime = np.inf
    for _ in range(MOST_ROUNDS):
        yield Progress("Long-run law")
        following = visits(logs)
        previous, lifetime = lifetime, log_sum(following)
        following -= lifetime
        moved = np.abs(np.exp(following) - np.exp(logs)).sum()
        logs = following
        # Logs as large as the lifetime's carry a rounding error in proportion to it.
        tolerance = 1e-13 * (10 + abs(lifetime))
        if moved < tolerance and abs(lifetime - previous) < tolerance:
            answers.long_run, answers.log10_decay = np.exp(logs), -lifetime / LN10
            return
    answers.declined.append(
        "The long-run law is not given: two parts of the chain last almost equally long, and the "
        "search for it did not settle."
    )
