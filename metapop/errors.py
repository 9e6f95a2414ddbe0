"""The engine's two exceptions, and helpers for wording their messages."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches


class InputError(ValueError):
    """Something the user can mend. `field` is the setting's dotted name, or a file's name."""

    def __init__(self, field: str, problem: str) -> None:
        super().__init__(f"{field}: {problem}" if field else problem)
        self.field = field
        self.problem = problem


class Declined(Exception):
    """An answer that cannot be given for a valid scenario. The message says why."""

    @property
    def reason(self) -> str:
        """The message as it was given. Unlike `str()`, this keeps a `Caveat` whole."""
        message: str = self.args[0]
        return message


def suggestion(word: str, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest known one, or else the list of them."""
    names = list(known)
    folded = {name.casefold(): name for name in names}
    close = get_close_matches(word.casefold(), folded, n=1, cutoff=0.6)
    if close:
        return f'Did you mean "{folded[close[0]]}"?'
    return f"Use one of: {some(names, 14)}." if names else "Remove it."


def some(items: Sequence[object], most: int = 8) -> str:
    """List the first few items of what may be very many, as in "a, b and 12 more"."""
    shown = ", ".join(str(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def joined(items: Sequence[str], word: str = "and") -> str:
    """Join items as in a sentence: "a, b and c"."""
    return f" {word} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def counted(number: int, noun: str, plural: str = "") -> str:
    """Write a number with its noun, as in "1 patch" or "1,200 patches"."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"
