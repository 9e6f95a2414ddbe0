"""Warnings as records, with a cause and a remedy."""

from collections.abc import Callable, Iterable, Mapping
from typing import Self


class Caveat(str):
    """A warning. As a string it is the whole message, which the window and JSON show.

    A report prints only the cause, since its reader has neither the program nor the files.

    Args:
        cause: What is wrong, in whole sentences. It is empty in a mere hint.
        remedy: What the program's user can do about it, in whole sentences.
        where: The place in a file, such as "rows 3, 4", to follow the cause's last sentence.
    """

    cause: str
    remedy: str
    where: str

    def __new__(cls, cause: str, remedy: str = "", where: str = "") -> Self:
        located = f"{cause.removesuffix('.')}: {where}." if where else cause
        caveat = super().__new__(cls, f"{located} {remedy}".strip())
        caveat.cause, caveat.remedy, caveat.where = cause, remedy, where
        return caveat


def cause_of(warning: str) -> str:
    """A warning without its remedy. A plain string has none."""
    return warning.cause if isinstance(warning, Caveat) else warning


def causes_of(warnings: Iterable[str]) -> list[str]:
    """The causes of some warnings, each once, without the mere hints."""
    return list(dict.fromkeys(filter(None, map(cause_of, warnings))))


def reworded(warning: str, change: Callable[[str], str]) -> str:
    """A warning with `change` applied to its cause, or to its remedy if it is a mere hint."""
    if not isinstance(warning, Caveat):
        return change(warning)
    if not warning.cause:
        return Caveat("", change(warning.remedy))
    return Caveat(change(warning.cause), warning.remedy, warning.where)


def as_records(warnings: Iterable[str]) -> list[dict[str, str]]:
    """The fields of each `Caveat` among some warnings, to be saved beside their strings."""
    return [dict(vars(each)) for each in dict.fromkeys(warnings) if isinstance(each, Caveat)]


def from_records(warnings: Iterable[str], records: Iterable[Mapping[str, str]]) -> list[str]:
    """Saved warnings as `Caveat`s again. One that was saved without a record stays a string."""
    caveats = (Caveat(each["cause"], each["remedy"], each["where"]) for each in records)
    by_text = {str(caveat): caveat for caveat in caveats}
    return [by_text.get(warning, warning) for warning in warnings]
