"""Scenarios of format 1 were saved before any questions were asked, and must still open."""

from collections.abc import Callable
from dataclasses import replace

from ...caveat import Caveat
from ...models.settings import Settings, changed, get
from ..problems import Problem
from ..tables.table import unnamed
from .column_roles import MEDIUM
from .read_data import Reading

EARLIER = "This scenario does not say, so it is read as it always was"


def as_first_read(
    settings: Settings, reading: Reading, read: Callable[[Settings], Reading]
) -> tuple[Settings, Reading]:
    """Read files with the answers that format 1 took for granted, and warn of each question."""
    if _was_numbered(settings, reading):
        settings = changed(settings, {"patches.id": ""})
        reading = read(settings)
    asked: list[Problem] = []
    # One answer may bring the next question to light.
    while question := next((p for p in reading.problems if p.question and p not in asked), None):
        asked.append(question)
        settings = changed(settings, question.remedies[-1].changes)
        reading = read(settings)
    if not asked:
        return settings, reading
    warnings = [replace(p, message=_answered(p), blocking=False, question=False) for p in asked]
    data = replace(reading.data, notes=(*(p.message for p in warnings), *reading.data.notes))
    return settings, replace(reading, data=data, problems=(*warnings, *reading.problems))


def _answered(question: Problem) -> str:
    """A question's message, with the answer that format 1 took for granted."""
    remedy = question.message.remedy if isinstance(question.message, Caveat) else ""
    stated = question.message.removesuffix(remedy).rstrip()
    return Caveat(f"{stated} {EARLIER}: {question.remedies[-1]}.", remedy)


def _was_numbered(settings: Settings, reading: Reading) -> bool:
    """Whether its plans name patches by row, since its ids were not told by their heading."""
    stated = ("patches.id", "patches.distances", "surveys.file", "surveys.id")
    if any(get(settings, path) is not None for path in stated):
        return False
    if "model" not in settings or get(reading.settings, "surveys.year"):
        return False
    columns = [c for each in reading.accounts if each.section == "patches" for c in each.columns]
    return any(
        c.role == "id" and c.confidence == MEDIUM and not unnamed(c.heading) for c in columns
    )
