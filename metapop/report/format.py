"""Numbers and times as a reader would want them written."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats
from ..models.clock import FIRST_CALENDAR_YEAR, Clock
from ..models.scenario import AnyScenario, SpatialScenario
from ..models.step_labels import STEP, step_is_year, step_years

SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
# Exact risks are right to this absolute error or better, so smaller ones are given as a bound.
SMALLEST_RISK = 1e-12


def power_of_ten(logarithm: float, digits: int = 3) -> str:
    """A number given by its logarithm, which may pass 308."""
    if not math.isfinite(logarithm):
        return "∞" if logarithm > 0 else "0" if logarithm < 0 else "–"
    if -4 <= logarithm < 7:
        return number(10**logarithm, digits)
    exponent = math.floor(logarithm)
    leading = round(10 ** (logarithm - exponent), digits - 1)
    if leading >= 10:
        leading, exponent = 1, exponent + 1
    return f"{leading:g} × 10{str(exponent).translate(SUPERSCRIPTS)}".removeprefix("1 × ")


def number(value: float | None, digits: int = 3) -> str:
    if value is None or math.isnan(value):
        return "–"
    if value == 0:
        return "0"
    sign, size = "−" * bool(value < 0), abs(float(value))
    if not -4 <= math.log10(size) < 7:
        return sign + power_of_ten(math.log10(size), digits)
    rounded = float(f"{size:.{digits}g}")
    return sign + (f"{size:,.0f}" if rounded >= 10**digits else f"{rounded:,.12g}")


def percent(share: float) -> str:
    """Write a percentage, never rounded to 0% or 100% unless it is so."""
    if 0 < share < 1e-5:
        return number(share, 2)
    if 0.9999 < share < 1:
        return "over 99.99%"
    return f"{number(100 * share, 4 if share > 0.999 else 3 if share > 0.99 else 2)}%"


def rough_percent(share: float) -> str:
    """Write a percentage to the nearest point, for a chance that is known no more closely."""
    if share < 0.01:
        return "under 1%"
    return "over 99%" if share > 0.99 else f"{share:.0%}"


def percent_range(low: float, high: float) -> str:
    ends = rough_percent(low), rough_percent(high)
    return ends[0] if ends[0] == ends[1] else " to ".join(ends)


def patch_count(count: float) -> str:
    """A mean number of patches. Fractions are shown only where they are much of it."""
    if count >= 10:
        return f"{count:,.0f}"
    return "under 0.1" if 0 < count < 0.1 else number(count, 2 if count >= 1 else 1)


def compared_counts(means: Sequence[float]) -> list[str]:
    """Write mean numbers of patches to the same decimal place, so that they can be subtracted."""
    spread = max(means) - min(means)
    digits = 0 if spread >= 100 else 2 if 0 < spread < 2 else 1
    return [f"{mean:,.{digits}f}" for mean in means]


def threshold_words(threshold: float) -> str:
    """Write a threshold number with enough digits to show on which side of 1 it lies."""
    return number(threshold, 3 if abs(threshold - 1) > 0.005 else 6)


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def exact_risk(risk: float) -> str:
    if risk < SMALLEST_RISK:
        return f"under {number(SMALLEST_RISK)}"
    return percent(min(risk, 1.0))


def interval(low: float | None, high: float | None, digits: int = 3) -> str:
    if low is None and high is None:
        return "–"
    if low is None or high is None:
        return f"up to {number(high, digits)}" if low is None else f"{number(low, digits)} or more"
    return f"{number(low, digits)} to {number(high, digits)}"


def cell(value: Any) -> str:
    """A table's cell as it is shown."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, int | np.integer):
        return f"{value:,}".replace("-", "−")
    return number(value, 4) if value is None or isinstance(value, float) else str(value)


def survey_words(clock: Clock, year: int) -> str:
    """Name a survey, as in "The survey of Jul 1999" or "Survey 3"."""
    return f"The survey of {clock.name(year)}" if clock.in_years else capital(clock.name(year))


def survey_axis(clock: Clock, years: Iterable[float]) -> tuple[Floats, str]:
    """The places on an axis of surveys with these numbers, and the axis's label."""
    return np.array([clock.when(year) for year in years], dtype=float), capital(clock.unit)


@dataclass(frozen=True)
class Timeline:
    """A forecast's steps as real time. Each method takes a number of steps from its start."""

    clock: Clock
    # The survey that the forecast starts from, as the data numbers it.
    survey: int | None
    # The forecast's length, which the methods take unless they are given another.
    steps: int

    @classmethod
    def of(cls, scenario: AnyScenario) -> "Timeline":
        survey = scenario.first_year if isinstance(scenario, SpatialScenario) else None
        return cls(scenario.data.clock, survey, scenario.run.steps)

    @property
    def dated(self) -> bool:
        """Whether each step has a place in the calendar."""
        return self.survey is not None and self.clock.when(self.survey) >= FIRST_CALENDAR_YEAR

    @property
    def unit(self) -> str:
        """What `length` counts: years, unless the time between surveys is not known."""
        return "years" if step_years(self.clock) else f"{STEP}s"

    @property
    def step_name(self) -> str:
        """What one step is called, as in "per year" and "per survey interval"."""
        return "year" if step_is_year(self.clock) else STEP

    def length(self, steps: float) -> float:
        return steps * self.clock.step

    def span(self, steps: float | None = None) -> str:
        """Word a length of time, as in "25 years" or "50 survey intervals"."""
        length = self.length(self.steps if steps is None else steps)
        shown = f"{length:,.0f}" if length >= 10 else number(length, 2)
        return f"{shown} {self.unit.removesuffix('s') if shown == '1' else self.unit}"

    def name(self, step: int) -> str:
        """Name a step for a table's row: by its date, or else by the time since the start."""
        if self.survey is not None and self.dated:
            return self.clock.name(self.survey + step)
        return number(self.length(step))

    def at(self, step: int | None = None) -> str:
        """Word a moment, as in "in 2075", "after 25 years" or "at the start"."""
        step = self.steps if step is None else step
        if self.dated:
            return f"in {self._date(step)}"
        return f"after {self.span(step)}" if step else "at the start"

    def by(self, step: int | None = None) -> str:
        """Word a deadline, as in "by 2075" or "within 25 years"."""
        step = self.steps if step is None else step
        return f"by {self._date(step)}" if self.dated else f"within {self.span(step)}"

    def until(self) -> str:
        """Word the forecast's period, as in "to 2075" or "over 25 years"."""
        return f"to {self._date(self.steps)}" if self.dated else f"over {self.span()}"

    def _date(self, step: int) -> str:
        """Far ahead, the month would claim too much."""
        assert self.survey is not None
        if self.length(step) < 5:
            return self.name(step)
        return str(math.floor(self.clock.when(self.survey + step)))

    def places(self, surveys: Iterable[int]) -> Floats:
        """The places on `axis` of these surveys, if the forecast starts from a survey."""
        assert self.survey is not None
        dates = survey_axis(self.clock, surveys)[0]
        return dates if self.dated else dates - self.clock.when(self.survey)

    @property
    def axis(self) -> tuple[Floats, str]:
        """Each step's place on an axis, and the axis's label."""
        if self.survey is not None and self.dated:
            return survey_axis(self.clock, range(self.survey, self.survey + self.steps + 1))
        return np.arange(self.steps + 1.0) * self.length(1), f"{capital(self.unit)} from the start"
