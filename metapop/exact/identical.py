"""Choosing the exact method for a model of identical patches."""

import math
from dataclasses import replace

import numpy as np

from ..arrays import Numeric
from ..errors import Declined
from ..limits.identical import grows_without_limit, largest_share
from ..models.identical import Extinction, IdenticalModel
from ..work import Work
from . import birth_death, branching
from .answers import ExactAnswers
from .chain import chain_answers
from .mainland import mainland_answers

MOST_PATCHES = 10_000
MOST_PATCHES_CONTINUOUS = 1_000_000
MOST_STATES_INFINITE = 6_000
MOST_STATES_INFINITE_CONTINUOUS = 20_000
# Above this, a mainland–island model's closed forms are quicker than its matrix.
CLOSED_FORMS_FROM = 2_000
# Different years times states squared, past which building their matrices is declined.
MOST_YEARLY_WORK = 1e10

# Answers that a cut-off chain gets right or wrong together.
LAWS = ("mean", "variance", "distribution", "laws", "band")
RISKS = ("extinct_by", "risk_by_start")
LONG_RUN = ("long_run", "log10_decay")
TIMES = ("log10_time_to_extinction", "log10_time_by_start")
NAMES = {
    LAWS: "the law by year",
    RISKS: "the risk by year",
    LONG_RUN: "the long-run law",
    TIMES: "the mean time to extinction",
}


def exact_answers(model: IdenticalModel, start: int, steps: int) -> Work[ExactAnswers]:
    """Every exact answer that can be had. Those that cannot are None, with the reason."""
    try:
        if (
            model.mainland_island
            and model.steady
            and _island_size(model, start, steps) > CLOSED_FORMS_FROM
        ):
            answers = yield from _islands(model, start, steps)
        elif model.suitable is not None:
            answers = yield from _on_states(model, model.suitable, start, steps)
        else:
            answers = yield from _cut_off(model, start, steps)
    except Declined as reason:
        answers = ExactAnswers(declined=[str(reason)])
    if model.branching:
        yield from branching.add_closed_forms(model, start, steps, answers)
    if start == 0:
        answers.log10_time_to_extinction = None
    return answers


def _island_size(model: IdenticalModel, start: int, steps: int) -> float:
    return model.suitable or model.size * largest_share(model, start, steps)


def _islands(model: IdenticalModel, start: int, steps: int) -> Work[ExactAnswers]:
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
                answers.extinct_by, answers.risk_by_start = (
                    followed.extinct_by,
                    followed.risk_by_start,
                )
            except Declined:
                answers.declined.append(
                    "The risk by year is not given: there are too many events to follow."
                )
        yield from birth_death.add_long_run(model, top, start, answers)
        if sampled is not None and answers.log10_time_by_start is not None:
            answers.starts, answers.log10_time_by_start = (
                sampled,
                answers.log10_time_by_start[sampled],
            )
    return answers


def _on_states(
    model: IdenticalModel, top: int, start: int, steps: int, long_run: bool = True
) -> Work[ExactAnswers]:
    most = MOST_PATCHES_CONTINUOUS if model.continuous else MOST_PATCHES
    if top > most:
        raise Declined(
            f"The exact answers are not given for more than {most:,} patches, because they would "
            "take too much time and memory. At this size the Gaussian approximation is "
            "usually good."
        )
    if not model.continuous:
        if not model.steady and max(steps, len(model.years)) * top**2 > MOST_YEARLY_WORK:
            raise Declined(
                f"The exact answers are not given: {top:,} patches with values that change by year "
                "would take too long. Use fewer years or fewer patches."
            )
        return (yield from chain_answers(model, top, start, steps, long_run))
    try:
        answers = yield from birth_death.transient_answers(model, top, start, steps)
    except Declined as reason:
        answers = ExactAnswers(declined=[str(reason)])
    if long_run:
        yield from birth_death.add_long_run(model, top, start, answers)
    return answers


def _reach(model: IdenticalModel, start: int, steps: int, ever: bool) -> float:
    typical = model.size * largest_share(model, start, steps, ever)
    return typical + 8 * math.sqrt(typical) + 24


def _cut_off(model: IdenticalModel, start: int, steps: int) -> Work[ExactAnswers]:
    """Grow a chain with a top state until the answers stop changing."""
    most = MOST_STATES_INFINITE_CONTINUOUS if model.continuous else MOST_STATES_INFINITE
    bounded = model.mortal and not grows_without_limit(model)
    reach = _reach(model, start, steps, True)
    if model.branching:
        mean, variance = branching.moments(model, start, steps)
        reach = max(reach, float((mean + 8 * np.sqrt(variance)).max()))
    needed = [LAWS, RISKS, LONG_RUN, TIMES] if bounded else [LAWS, RISKS]
    if model.branching and not model.mainland:
        needed = [
            group for group in needed if group != RISKS and (group != TIMES or not model.steady)
        ]
    wanted = list(needed)
    if (
        not 1.4 * reach <= most
        and not model.branching
        and 1.4 * _reach(model, start, steps, False) <= most
    ):
        wanted, reach = [LAWS, RISKS], _reach(model, start, steps, False)
    elif not 1.4 * reach <= most:
        # Runs that have grown this far never come back, so first extinctions may still settle.
        wanted = [RISKS] if RISKS in needed and not bounded and 2 * start + 64 < most else []
        reach = 2 * start + 48

    previous, answers, settled = None, ExactAnswers(), []
    while wanted and reach <= most:
        # A top that begins a segment keeps its extra mass away from its neighbours' digits.
        top = 16 * math.ceil(reach / 16)
        answers = yield from _on_states(model, top, start, steps, LONG_RUN in wanted)
        settled = [group for group in wanted if previous and _agree(group, previous, answers)]
        if settled == wanted:
            break
        previous, reach = answers, 1.4 * top
    lost = [group for group in NAMES if group not in settled]
    answers = replace(answers, **{name: None for group in lost for name in group})  # type: ignore[arg-type]
    if missing := [NAMES[group] for group in needed if group in lost]:
        answers.declined.append(
            f"Not given exactly: {', '.join(missing)}. The number occupied ranges beyond the "
            f"{most:,} that the exact chain can hold."
        )
    if not model.mainland and not model.branching:
        dying = any(isinstance(p, Extinction) and p.chance for year in model.years for p in year)
        if bounded or not start or not dying:
            answers.eventual_extinction = float(bounded or not start)
        else:
            answers.declined.append(
                "The chance of dying out in the end is not given: this colonisation never "
                "levels off."
            )
    if answers.starts is not None:
        # Starts near the cut feel it.
        trusted = max(start + 1, len(answers.starts) // 3)
        for name in ("starts", "risk_by_start", "log10_time_by_start"):
            if getattr(answers, name) is not None:
                setattr(answers, name, getattr(answers, name)[:trusted])
    return answers


def _agree(group: tuple[str, ...], smaller: ExactAnswers, larger: ExactAnswers) -> bool:
    if group == LAWS and larger.edge_mass > 1e-12:
        return False
    if group == LONG_RUN and larger.long_run is not None and larger.long_run[-1] > 1e-12:
        return False
    compared = group[:3] if group == LAWS else group[:1]
    return all(_close(getattr(smaller, name), getattr(larger, name)) for name in compared)


def _close(smaller: Numeric, larger: Numeric) -> bool:
    if smaller is None or larger is None:
        return smaller is larger
    smaller, larger = np.atleast_1d(smaller, larger)
    padded = np.pad(smaller, (0, len(larger) - len(smaller)))
    return bool(np.allclose(padded, larger, rtol=1e-8, atol=1e-10))
