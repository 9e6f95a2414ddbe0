"""Parameters and forms, declared once. Fields, checks, sweeps and fit bounds derive from these."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

from ..arrays import Numeric
from ..errors import InputError
from .formula import Formula


@dataclass(frozen=True)
class Estimation:
    """What a fit needs to know about a parameter."""

    # Its name in [fit] and in the results, if that is not the parameter's own.
    name: str = ""
    # Outside the "core", it belongs to a term that the model lacks while the value is 0.
    part: Literal["core", "covariate", "trend", "years", "patches", "regions"] = "core"
    # The events that tell about it.
    process: Literal["colonisation", "extinction", ""] = "colonisation"
    # Left as it is unless the user asks, because most data cannot tell it from the rest.
    held: bool = False
    # For a positive number of unknown size: the search is on the log scale, from 1/span to span.
    span: float = 0.0
    # Otherwise, how far the search goes from 0.
    most: float = 6.0
    # For a number of either sign: a typical large value, which is the unit of the search.
    unit: float = 1.0
    # Whether it is a standard deviation.
    spread: bool = False
    # Where a search starts, if not at the default.
    start: float | None = None
    # The standard deviation of its weak prior, on the scale of the search.
    prior_sd: float = 1.0


@dataclass(frozen=True)
class Parameter:
    """A number that the user can set: its name, wording, default and allowed range."""

    name: str
    label: str
    help: str
    # What a new model starts with. Files must still give it, unless it is optional.
    default: float
    slider: tuple[float, float] | None = None
    symbol: str = ""
    # May hold {length} and {area}, which stand for the model's units.
    unit: str = ""
    low: float = 0.0
    high: float = math.inf
    above_low: bool = False
    whole: bool = False
    optional: bool = False
    money: bool = False
    # A probability in discrete time and a rate in continuous time; the label holds {chance}.
    chance: bool = False
    estimation: Estimation = Estimation()

    def timed(self, continuous: bool) -> "Parameter":
        """A copy worded and bounded as a rate or as a probability, if it is a `chance`."""
        if not self.chance:
            return self
        word = "rate" if continuous else "probability"
        return replace(
            self,
            label=self.label.replace("{chance}", word),
            help=self.help.replace("{chance}", word),
            high=math.inf if continuous else 1.0,
            slider=(0.0, 2.0) if continuous else self.slider,
            unit="per year" if continuous else "",
            chance=False,
        )

    @property
    def without_unit(self) -> str:
        return f"{self.label} ({self.symbol})" if self.symbol else self.label

    @property
    def title(self) -> str:
        return f"{self.without_unit}, {self.unit}" if self.unit else self.without_unit

    @property
    def allowed(self) -> str:
        """The allowed values in words, such as "a number from 0 to 1"."""
        kind = "a whole number" if self.whole else "a number"
        if self.low == -math.inf and self.high == math.inf:
            return kind
        low, high = f"{self.low:,.16g}", f"{self.high:,.16g}"
        if self.high == math.inf:
            return f"{kind} above {low}" if self.above_low else f"{kind} of {low} or more"
        if self.above_low:
            return f"{kind} above {low} and at most {high}"
        return f"{kind} from {low} to {high}"

    def check(self, value: object, path: str) -> float:
        """Return `value` as a number, or raise an `InputError` at `path` if it is not allowed."""
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise InputError(
                path, f'"{value}" is not a number. {self.label} must be {self.allowed}.'
            )
        inside = self.low <= value <= self.high and abs(value) < 1e300
        if not inside or (self.above_low and value == self.low) or (self.whole and value % 1):
            raise InputError(path, f"{self.label} cannot be {value}. Use {self.allowed}.")
        return int(value) if self.whole else float(value)


@dataclass(frozen=True)
class Form:
    """One way to write a part of a model, such as a kernel or a colonisation rule."""

    name: str
    label: str
    # In the formula language, of its variable and parameters. Empty when the user supplies it.
    expression: str
    # The same, typeset as HTML.
    equation: str
    parameters: tuple[Parameter, ...] = ()
    # The expression in continuous time, where it differs.
    rate_expression: str = ""
    rate_equation: str = ""
    # The variable at which a colonisation form gives `p`. Without it, simulation bisects.
    inverse: str = ""
    # A parameter that only stretches the variable, and its value that makes `x` the form's unit.
    # Fits start from it. Without it they start from the model's own values.
    scale: tuple[str, str] | None = None
    # For a sentence on methods, if the label will not do.
    adjective: str = ""


def by_name(*forms: Form) -> dict[str, Form]:
    return {form.name: form for form in forms}


@dataclass(frozen=True)
class Rule:
    """A form with values for its parameters: a function of one variable."""

    form: str
    expression: str
    values: Mapping[str, float] = field(default_factory=dict)

    @cached_property
    def formula(self) -> Formula:
        return Formula(self.expression, self.values)

    def __call__(self, x: Numeric) -> Numeric:
        return self.formula.value(x)

    def slope(self, x: Numeric) -> Numeric:
        return self.formula.slope(x)

    def __getitem__(self, name: str) -> float:
        return self.values[name]
