"""What a data check finds."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ..errors import InputError


@dataclass(frozen=True)
class Remedy:
    label: str
    # Settings to change, by dotted path.
    changes: Mapping[str, Any]


@dataclass(frozen=True)
class Problem:
    field: str
    message: str
    # Whether the data cannot be used until it is mended. The others are warnings.
    blocking: bool = False
    # Every row concerned, numbered as a spreadsheet shows them.
    rows: tuple[int, ...] = ()
    remedies: tuple[Remedy, ...] = ()

    def error(self) -> InputError:
        settings = [
            f'{path.rpartition(".")[2]} = "{value}" ({remedy.label.lower()})'
            for remedy in self.remedies
            for path, value in remedy.changes.items()
        ]
        advice = f" Mend the file, or set {' or '.join(settings)}." if settings else ""
        return InputError(self.field, self.message + advice)


@dataclass
class Findings:
    problems: list[Problem] = field(default_factory=list)

    def warn(self, path: str, message: str, rows: Iterable[int] = (), *remedies: Remedy) -> None:
        self.problems.append(Problem(path, message, False, tuple(rows), remedies))

    def block(self, path: str, message: str, rows: Iterable[int] = (), *remedies: Remedy) -> None:
        self.problems.append(Problem(path, message, True, tuple(rows), remedies))
