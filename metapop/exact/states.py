"""Exact answers on a given number of states, in discrete or continuous time."""

from dataclasses import replace

from ..caveat import Caveat
from ..errors import Declined
from ..models.identical import IdenticalModel
from ..models.start import Start
from ..work import Progress, Work
from . import birth_death
from .answers import ExactAnswers
from .chain import chain_answers

MOST_PATCHES = 10_000
MOST_PATCHES_CONTINUOUS = 1_000_000
# Different years times states squared, past which building their matrices is declined.
MOST_YEARLY_WORK = 1e10


def on_states(
    model: IdenticalModel, top: int, start: Start, steps: int, long_run: bool = True
) -> Work[ExactAnswers]:
    """Compute the exact answers of the chain on the states 0 to `top`, unless it is too large."""
    most = MOST_PATCHES_CONTINUOUS if model.continuous else MOST_PATCHES
    if top > most:
        raise Declined(
            f"The exact answers are not given for more than {most:,} patches, because they would "
            "take too much time and memory. At this size the Gaussian approximation is "
            "usually good."
        )
    if not model.continuous:
        if not model.steady and max(steps, len(model.years)) * top**2 > MOST_YEARLY_WORK:
            cause = (
                f"The exact answers are not given: {top:,} patches with values that change by year "
                "would take too long."
            )
            raise Declined(Caveat(cause, "Use fewer years or fewer patches."))
        return (yield from chain_answers(model, top, start, steps, long_run))
    try:
        answers = yield from birth_death.transient_answers(model, top, start, steps)
    except Declined as error:
        answers = ExactAnswers(declined=[error.reason])
    if long_run:
        yield Progress("Time to extinction", partial=replace(answers, declined=[]))
        yield from birth_death.add_long_run(model, top, start, answers)
    return answers
