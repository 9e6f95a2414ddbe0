"""The kinds of setting that a model has. Each checks its own value; the window draws each kind."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from ..errors import InputError
from .parameters import Form, Parameter
from .settings import Settings, get, one_of, switch, text

MOST_YEARLY_VALUES = 10_000


@dataclass(frozen=True)
class Number:
    """A numeric setting: a parameter at a path."""

    path: str
    parameter: Parameter
    # Whether a list of values, one for each year, may stand in for the number.
    yearly: bool = False
    # What leaving it out means, where that is not simply the default.
    blank: str = ""
    # The parameter that is one over this one, where people would rather read and type that.
    reciprocal: Parameter | None = None

    @property
    def label(self) -> str:
        return self.parameter.title

    @property
    def full_label(self) -> str:
        """The label with its phase before it, for lists that mix the phases."""
        return self.phase + self.label

    @property
    def phase(self) -> str:
        """The prefix for a setting of one phase, such as "Phase 2: ", or else ""."""
        keys = self.path.split(".")
        return f"Phase {keys[2]}: " if keys[2:] and keys[1] == "phases" else ""

    def read(self, value: Any) -> float | list[float] | None:
        parameter = self.parameter
        if value is None:
            if self.blank:
                return None
            if parameter.optional:
                return parameter.default
            raise InputError(self.path, f"{parameter.label} is missing. Give {parameter.allowed}.")
        if self.yearly and isinstance(value, list):
            if not 0 < len(value) <= MOST_YEARLY_VALUES:
                raise InputError(self.path, f"Give from 1 to {MOST_YEARLY_VALUES:,} yearly values.")
            return [parameter.check(item, self.path) for item in value]
        return parameter.check(value, self.path)

    @property
    def first_value(self) -> float | None:
        """What a new model's settings hold here. None leaves the setting out."""
        return None if self.parameter.optional else self.parameter.default


@dataclass(frozen=True)
class Choice:
    """A setting that takes one of some options, which map names to labels."""

    path: str
    label: str
    help: str
    options: Mapping[str, str]
    default: str
    optional: bool = False

    def read(self, value: Any) -> str:
        if value is None and self.optional:
            return self.default
        return one_of(value, self.path, self.options)

    def chosen(self, value: Any) -> str:
        """The option to lay the rest of the model out by, even while the value is wrong."""
        return value if isinstance(value, str) and value in self.options else self.default

    @property
    def first_value(self) -> str | None:
        return None if self.optional else self.default


@dataclass(frozen=True)
class Text:
    """A setting that holds free text, such as a formula."""

    path: str
    label: str
    help: str
    first_value: str

    def read(self, value: Any) -> str:
        if value is None:
            raise InputError(self.path, f'This is missing. Give one such as "{self.first_value}".')
        return text(value, self.path)


@dataclass(frozen=True)
class Switch:
    """A setting that is true or false."""

    path: str
    label: str
    help: str
    first_value: None = None

    def read(self, value: Any) -> bool:
        return switch(value, self.path)


Field: TypeAlias = Number | Choice | Text | Switch


@dataclass(frozen=True)
class Group:
    """Fields that the window shows together, with their equation."""

    title: str
    fields: tuple[Field, ...]
    # Typeset as HTML.
    equation: str = ""
    # Seldom needed, so shown folded.
    extra: bool = False


def form_choice(
    settings: Settings, path: str, label: str, forms: Mapping[str, Form], default: str
) -> tuple[Choice, Form]:
    """The field that chooses among `forms`, and the form to lay the rest out by."""
    options = {name: form.label for name, form in forms.items()}
    choice = Choice(f"{path}.form", label, "The equation below shows the form.", options, default)
    return choice, forms[choice.chosen(get(settings, choice.path))]
