"""What a data check finds."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..errors import InputError
from ..models.settings import keys_of

# A message spells out this many remedies at most. The window and the JSON have them all.
MOST_SPELT = 6


@dataclass(frozen=True)
class Remedy:
    label: str
    # Settings to change, by dotted path.
    changes: Mapping[str, Any]

    def __str__(self) -> str:
        """Write the remedy as `--set` and a scenario file take it."""
        settings = " and ".join(f"{_path(p)} = {as_toml(v)}" for p, v in self.changes.items())
        if any(self.label in (value, f'Use "{value}"') for value in self.changes.values()):
            return settings
        return f"{settings} ({self.label[0].lower()}{self.label[1:]})"


def as_toml(value: object) -> str:
    if isinstance(value, Mapping):
        pairs = (f"{_key(str(key))} = {as_toml(inner)}" for key, inner in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(as_toml, value))}]"
    return json.dumps(value, ensure_ascii=False)


def _path(path: str) -> str:
    return ".".join(map(_key, keys_of(path)))


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else as_toml(name)


def advice(remedies: Sequence[Remedy]) -> str:
    spelt = " or ".join(map(str, remedies[:MOST_SPELT]))
    more = ", and so on" if remedies[MOST_SPELT:] else ""
    return f" Set {spelt}{more}." if remedies else ""


class Refusal(InputError):
    """A fault that stops the reading, with the settings that would each mend it."""

    def __init__(self, field: str, message: str, *remedies: Remedy) -> None:
        super().__init__(field, message + advice(remedies))
        self.message, self.remedies = message, remedies


@dataclass(frozen=True)
class Problem:
    field: str
    message: str
    # Whether the data cannot be used until it is mended. The others are warnings.
    blocking: bool = False
    # Every row concerned, numbered as a spreadsheet shows them.
    rows: tuple[int, ...] = ()
    remedies: tuple[Remedy, ...] = ()
    # Whether the file can be read in several ways. Until the user answers, the last remedy holds.
    question: bool = False

    @classmethod
    def of(cls, error: InputError) -> "Problem":
        if isinstance(error, Refusal):
            return cls(error.field, error.message, True, (), error.remedies)
        return cls(error.field, error.problem, True)

    def error(self) -> InputError:
        return Refusal(self.field, self.message, *self.remedies)


@dataclass
class Findings:
    problems: list[Problem] = field(default_factory=list)

    def warn(self, path: str, message: str, rows: Iterable[int] = (), *remedies: Remedy) -> None:
        self.problems.append(Problem(path, message, False, tuple(rows), remedies))

    def block(self, path: str, message: str, rows: Iterable[int] = (), *remedies: Remedy) -> None:
        self.problems.append(Problem(path, message, True, tuple(rows), remedies))

    def ask(self, path: str, message: str, rows: Iterable[int] = (), *remedies: Remedy) -> None:
        """The last remedy is the one that scenarios of format 1 were read with, and still are."""
        self.problems.append(Problem(path, message, True, tuple(rows), remedies, question=True))
