"""Choose and run the exact method for a model of identical patches."""

from dataclasses import replace

from ..deterministic.identical import largest_share
from ..errors import Declined
from ..models.identical import IdenticalModel
from ..models.start import Start
from ..work import Progress, Work
from . import birth_death, branching, truncation
from .answers import ExactAnswers
from .mainland import mainland_answers
from .states import on_states

# Above this, a mainland–island model's closed forms are quicker than its matrix.
CLOSED_FORMS_FROM = 2_000


def exact_answers(
    model: IdenticalModel, start: Start, steps: int, long_run: bool = True
) -> Work[ExactAnswers]:
    """Every exact answer that can be had. Those that cannot are None, with the reason.

    The answers by year come first, as a partial result. The rest is for `long_run` alone.
    """
    try:
        closed_form = model.mainland_island and model.steady
        if closed_form and _island_size(model, start, steps) > CLOSED_FORMS_FROM:
            answers = yield from _island_answers(model, start, steps)
        elif model.suitable is not None:
            answers = yield from on_states(model, model.suitable, start, steps, long_run)
        else:
            answers = yield from _infinite_answers(model, start, steps, long_run)
    except Declined as error:
        answers = ExactAnswers(declined=[error.reason])
    if model.branching:
        branching.add_by_year(model, start.patches, steps, answers)
        if long_run:
            yield from branching.add_times(model, start.patches, answers)
    if start.mean == 0:
        answers.log10_time_to_extinction = None
    return answers


def _infinite_answers(
    model: IdenticalModel, start: Start, steps: int, long_run: bool
) -> Work[ExactAnswers]:
    answers = yield from truncation.by_year(model, start.patches, steps)
    if long_run:
        early = replace(answers, declined=list(answers.declined))
        if model.branching:
            branching.add_by_year(model, start.patches, steps, early)
        yield Progress("Long-run law", partial=early)
        yield from truncation.add_long_run(model, start.patches, answers)
    return answers


def _island_size(model: IdenticalModel, start: Start, steps: int) -> float:
    """The number of patches, or with infinitely many about the most that are occupied."""
    return model.suitable or model.size * largest_share(model, start.patches, steps)


def _island_answers(model: IdenticalModel, start: Start, steps: int) -> Work[ExactAnswers]:
    """A mainland–island model's closed forms, completed by the chain in continuous time."""
    if _island_size(model, start, steps) > 2e7:
        raise Declined("The exact laws are not given for more than 20 million occupied patches.")
    answers = yield from mainland_answers(model, start, steps)
    assert answers.distribution is not None
    top = len(answers.distribution) - 1
    if model.continuous:
        sampled = answers.starts
        if answers.extinct_by is None:
            try:
                followed = yield from birth_death.transient_answers(model, top, start, steps)
                answers.extinct_by = followed.extinct_by
                answers.risk_by_start = followed.risk_by_start
            except Declined:
                answers.declined.append(
                    "The risk by year is not given: there are too many events to follow."
                )
        yield from birth_death.add_long_run(model, top, start, answers)
        if sampled is not None and answers.log10_time_by_start is not None:
            answers.starts = sampled
            answers.log10_time_by_start = answers.log10_time_by_start[sampled]
    return answers
