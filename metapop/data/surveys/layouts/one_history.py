"""A row for each patch, with all its surveys in one string, as MARK and PRESENCE keep them."""

import numpy as np

from ....caveat import Caveat
from ....models.settings import Settings, text
from ...problems import Findings
from ...tables.table import Table
from ...text.column_vocabulary import rank
from ..base.column_sets import NAMED
from ..base.histories import like_histories, read_histories, seasons_in
from ..base.layout_clues import Clues
from ..base.visits import Visits
from .wide import REPEAT_VISITS_HINT, as_repeat_visits, by_patch, visits_per_year

KEY = "history"


def history_column(clues: Clues) -> str:
    table = clues.table
    if KEY in clues.settings:
        given = text(clues.settings[KEY], "surveys.history")
        return table.find(given, "surveys.history") if given else ""
    found = [
        heading
        for heading in clues.marked or clues.free
        if like_histories(table, [heading], rank(heading, "history") is not None)
    ]
    return found[0] if len(found) == 1 else ""


def guess(clues: Clues) -> Settings | None:
    if KEY not in clues.settings and any(score == NAMED for score, _ in clues.sets):
        return None
    return {"id": clues.id, KEY: heading} if (heading := history_column(clues)) else None


def read(table: Table, settings: Settings, findings: Findings) -> Visits:
    heading = settings[KEY]
    values = read_histories(table, heading, True, findings)
    length = values.shape[1]
    each = visits_per_year(settings, length, "visits of each history")
    seasons = [] if "visits_per_year" in settings else seasons_in(table, heading)
    if not seasons and "visits_per_year" not in settings and length > 1:
        message = Caveat(
            f'Each character of the detection histories in "{heading}" is read as one step of the '
            "model.",
            REPEAT_VISITS_HINT,
        )
        findings.warn("surveys.visits_per_year", message, (), *as_repeat_visits(length))
    seasons = seasons or [each] * (length // each)
    years = np.repeat(np.arange(1, len(seasons) + 1), seasons)
    row = np.repeat(np.arange(len(table)), length)
    visits = Visits(
        table, None, [heading], row, np.tile(years, len(table)), row, np.zeros_like(row),
        values.ravel(), np.zeros(len(row), bool),
    )  # fmt: skip
    return by_patch(visits, settings)
