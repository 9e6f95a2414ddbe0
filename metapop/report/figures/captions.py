"""Joining captions without losing the difference between a finding and a hint."""

import re
from typing import Self

from ...caveat import Caveat, cause_of


class Caption(Caveat):
    """Texts joined with spaces, of which any may be a `Caveat` or empty.

    As a string it is all of them in full, for the window. Its `cause`, which a report prints,
    leaves out each one's remedy.
    """

    def __new__(cls, *parts: str) -> Self:
        caption = super().__new__(cls, " ".join(filter(None, parts)))
        caption.cause = " ".join(filter(None, map(cause_of, parts)))
        caption.remedy = " ".join(p.remedy for p in parts if isinstance(p, Caveat) and p.remedy)
        return caption


def split_sentences(text: str) -> list[str]:
    return list(filter(None, re.split(r"(?<=[.?!]) (?=[A-Z“\d])", text.strip())))
