"""An update as plain text, for a terminal."""

import textwrap
from collections.abc import Iterable

from ..update import Update
from .terminal import table

MOST_CHANGES, MOST_SURPRISES = 20, 10


def _paragraphs(sentences: Iterable[str]) -> list[str]:
    # They hold the user's ids, which must not be able to steer the terminal.
    return [
        textwrap.fill("".join(c if c.isprintable() else " " for c in s), 100) for s in sentences
    ]


def update_text(update: Update) -> str:
    lines = _paragraphs(update.sentences)
    if update.changed:
        lines.append(table(update.changes, MOST_CHANGES))
    if update.forecast_sentences:
        lines += ["", "Against the last forecast", *_paragraphs(update.forecast_sentences)]
    if update.surprises:
        lines.append(table(update.surprises, MOST_SURPRISES))
    return "\n".join(lines)
