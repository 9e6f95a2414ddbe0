"""What a merge is told, and what it writes down."""

from dataclasses import dataclass, field

import numpy as np

from ...arrays import Flags, Floats


@dataclass(frozen=True)
class Answers:
    """What the user says of the new file."""

    # The year, or the number, of its first survey, where the file does not make that plain.
    year: int | None = None
    # The date of its one survey, as in 2008-07-01.
    date: str = ""
    # Whether a blank leaves a recorded survey as it is.
    keep_recorded: bool = False


@dataclass(frozen=True)
class Change:
    # Either is empty where the change is not of one patch, or not of one survey.
    patch: str
    survey: str
    # Such as "result", "area, ha" or a covariate's name.
    what: str
    was: str
    now: str


@dataclass
class Record:
    changes: list[Change] = field(default_factory=list)
    sentences: list[str] = field(default_factory=list)
    # What the user should look into before accepting.
    cautions: list[str] = field(default_factory=list)
    # The yearly quantities that have values for a further survey.
    measured: list[str] = field(default_factory=list)
    # Whether a survey's date had to be assumed, and whether a blank erased a recorded result.
    undated: bool = False
    erased: bool = False
    # The cautions that stay true of the data, and so belong in the report.
    notes: list[str] = field(default_factory=list)

    def note(self, caution: str) -> None:
        self.cautions.append(caution)
        self.notes.append(caution)


def differs(was: Floats, now: Floats) -> Flags:
    """Whether each value in `now` differs from the earlier one, beyond the rounding of units."""
    return np.asarray(~np.isnan(now) & ~np.isclose(was, now, rtol=1e-9, atol=0))


def shown(value: float, kinds: tuple[str, ...] = ()) -> str:
    if np.isnan(value):
        return "blank"
    return kinds[int(value)] if kinds else f"{value:.10g}"


def patches_counted(count: int) -> str:
    return f"{count:,} {'patch' if count == 1 else 'patches'}"
