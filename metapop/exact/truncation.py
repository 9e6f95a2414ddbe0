"""Exact answers for infinitely many patches, from a truncated chain grown until they converge."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate

import numpy as np

from ..arrays import Numeric
from ..deterministic.identical import (
    always_returns,
    fixed_points,
    grows_without_limit,
    largest_share,
)
from ..models.identical import Extinction, IdenticalModel, Phase
from ..models.start import Start
from ..work import Work, as_part
from . import birth_death, branching, chain, yaglom
from .answers import ExactAnswers
from .states import on_states

MOST_STATES = 6_000
MOST_STATES_CONTINUOUS = 20_000
GROWTH = 1.4

AnswerGroup = tuple[str, ...]
# Answers that a truncated chain gets right or wrong together.
LAWS = ("mean", "variance", "distribution", "laws", "band")
RISKS = ("extinct_by", "risk_by_start")
LONG_RUN = ("long_run", "log10_decay", "autocorrelation")
TIMES = ("log10_time_to_extinction", "log10_time_by_start")
NAMES = {
    LAWS: "the law by year",
    RISKS: "the risk by year",
    LONG_RUN: "the long-run law",
    TIMES: "the mean time to extinction",
}


def _most_states(model: IdenticalModel) -> int:
    return MOST_STATES_CONTINUOUS if model.continuous else MOST_STATES


def _bounded(model: IdenticalModel) -> bool:
    """Whether patches keep dying out, and a very large number of them tends to shrink."""
    return model.mortal and not grows_without_limit(model)


def _with_margin(typical: float) -> float:
    """A count that fluctuations about a typical one will hardly ever pass."""
    return typical + 8 * math.sqrt(typical) + 24


def _guess_top(model: IdenticalModel, start: int, steps: int, ever: bool) -> float:
    """A first guess at the top state, for these years or `ever`."""
    reach = _with_margin(model.size * largest_share(model, start, steps, ever))
    if model.branching:
        mean, variance = branching.moments(model, start, steps)
        reach = max(reach, float((mean + 8 * np.sqrt(variance)).max()))
    return reach


def _candidate_tops(model: IdenticalModel, reach: float) -> Iterator[int]:
    """Ever larger top states to try. None unless two fit, since one alone cannot be checked."""
    if GROWTH * reach <= _most_states(model):
        while reach <= _most_states(model):
            # A top that begins a segment keeps its extra mass away from its neighbours' digits.
            yield (top := 16 * math.ceil(reach / 16))
            reach = GROWTH * top


def _converge(
    model: IdenticalModel, start: int, steps: int, wanted: list[AnswerGroup], reach: float
) -> Work[tuple[ExactAnswers, list[AnswerGroup]]]:
    """Enlarge the chain until the `wanted` groups of answers stop changing.

    Returns the largest chain's answers, with None for the groups that did not converge, and the
    list of those that did.
    """
    previous, answers, settled = None, ExactAnswers(), []
    long_run = LONG_RUN in wanted or TIMES in wanted
    for top in _candidate_tops(model, reach) if wanted else ():
        work = on_states(model, top, Start(start), steps, long_run)
        answers = yield from as_part(work, "Long run" if long_run else "Law by year", 0, 1)
        settled = [group for group in wanted if previous and _agree(group, previous, answers)]
        if settled == wanted:
            break
        previous = answers
    lost = {name: None for group in NAMES if group not in settled for name in group}
    answers = replace(answers, **lost)  # type: ignore[arg-type]
    if answers.starts is not None:
        # Starts near the cut feel it.
        _keep_starts(answers, max(start + 1, len(answers.starts) // 3))
    return answers, settled


def _keep_starts(answers: ExactAnswers, count: int) -> None:
    """Keep only the first `count` of the answers by starting number."""
    for name in ("starts", "risk_by_start", "log10_time_by_start"):
        if getattr(answers, name) is not None:
            setattr(answers, name, getattr(answers, name)[:count])


def _decline_missing(
    model: IdenticalModel, missing: list[AnswerGroup], answers: ExactAnswers
) -> None:
    if missing:
        answers.declined.append(
            f"Not given exactly: {', '.join(NAMES[group] for group in missing)}. The number "
            f"occupied ranges beyond the {_most_states(model):,} that the exact chain can hold."
        )


def by_year(model: IdenticalModel, start: int, steps: int) -> Work[ExactAnswers]:
    """Compute the law and the risk by year, as far as a truncated chain can give them."""
    # A branching process has its risks in closed form.
    needed: list[AnswerGroup] = [LAWS] if model.branching and not model.mainland else [LAWS, RISKS]
    wanted, reach = needed, _guess_top(model, start, steps, False)
    if not GROWTH * reach <= _most_states(model):
        # Runs that have grown this far never come back, so first extinctions may still settle.
        wanted, reach = [RISKS] if RISKS in needed and not _bounded(model) else [], 2 * start + 48
    answers, settled = yield from _converge(model, start, steps, wanted, reach)
    _decline_missing(model, [group for group in needed if group not in settled], answers)
    return answers


def add_long_run(model: IdenticalModel, start: int, answers: ExactAnswers) -> Work[None]:
    """Add the long-run law, and the chance and mean time of extinction, to `answers`."""
    if not model.mainland and not model.branching:
        yield from _add_eventual_extinction(model, start, answers)
    if not _bounded(model):
        return
    needed = [LONG_RUN, TIMES]
    reach = _guess_top(model, start, max(len(model.years), 100), True)
    if model.branching and not model.mainland and model.steady:
        # The times have a closed form, and the law's tail is known well enough to go by.
        needed, reach = [LONG_RUN], yaglom.reach(model)
        if not model.continuous and reach > yaglom.MIN_REACH:
            yield from yaglom.add_law(model, answers)
            return
        start = 1
    found, settled = yield from _converge(model, start, 1, needed, reach)
    answers.declined += [reason for reason in found.declined if reason not in answers.declined]
    _decline_missing(model, [group for group in needed if group not in settled], answers)
    for name in (*LONG_RUN, *TIMES):
        setattr(answers, name, getattr(found, name))
    if found.log10_time_by_start is not None:
        starts = found.starts if answers.risk_by_start is None else answers.starts
        assert starts is not None
        answers.starts = starts
        _keep_starts(answers, min(len(starts), len(found.log10_time_by_start)))


def _add_eventual_extinction(
    model: IdenticalModel, start: int, answers: ExactAnswers
) -> Work[None]:
    dying = any(isinstance(p, Extinction) and p.chance for year in model.years for p in year)
    if not start or not dying:
        answers.eventual_extinction = float(not start)
    elif model.mortal and (_bounded(model) or always_returns(model)):
        answers.eventual_extinction = 1.0
    elif (found := (yield from _lost_before_escape(model, start))) is not None:
        answers.eventual_extinction = found
    else:
        answers.declined.append(
            "The chance of dying out in the end is not given: this colonisation never levels "
            "off, and the exact chain cannot tell how many runs grow for ever."
        )


def _lost_before_escape(model: IdenticalModel, start: int) -> Work[float | None]:
    """The chance of dying out before reaching a top state, as that state rises."""
    if model.continuous and not model.steady:
        return None
    # Only above every fixed point does a run tend to go on growing.
    last = model.size * max((point.share for point in fixed_points(model)), default=0.0)
    early = model.size * largest_share(model, start, len(model.years) - 1, False)
    safe, previous = _with_margin(max(last, early)), math.nan
    if not model.continuous:
        # A count may soar within a year and then fall back, which is no escape.
        every_phase = [phase for year in model.years for phase in year]
        first_peak = _peak_count(model, every_phase, start)
        safe = _with_margin(max(first_peak, _peak_count(model, model.settled_phases, safe)))
    for top in _candidate_tops(model, safe):
        if model.continuous:
            found = birth_death.lost_before_top(model, top, start)
        else:
            found = yield from chain.on_chain(
                model, top, lambda states: chain.lost_before_top(states, Start(start))
            )
        if abs(found - previous) <= 1e-10 * found:
            return min(found, 1.0)
        previous = found
    return None


def _peak_count(model: IdenticalModel, phases: Sequence[Phase], count: float) -> float:
    """The highest mean count on the way through these phases."""
    shares = accumulate(phases, lambda x, phase: x + phase.change(x), initial=count / model.size)
    return model.size * float(max(shares))


def _agree(group: AnswerGroup, smaller: ExactAnswers, larger: ExactAnswers) -> bool:
    """Whether two chains give the same answers in a group, with no weight at the larger's top."""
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
