"""What drives each patch in each year: the sum of a model's terms on a landscape."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Numeric
from ..errors import InputError, counted, joined, some
from .expression import ZERO, Expression, Tape, tape
from .interventions import Intervention
from .landscape import Landscape
from .quantities import Known, PatchNormal, Recorded
from .spatial import SpatialModel
from .spatial_forms import B, C, X
from .terms import HABITAT, HAZARD, SOURCE, TARGET, TERMS, Driver, Term

# The largest logarithm of a driver. Products of a few such numbers stay within double precision.
LARGEST = 150.0


class Addend(NamedTuple):
    """One term's part in one driver."""

    term: Term
    driver: Driver
    weight: Expression


@dataclass(frozen=True, eq=False)
class AverageYear:
    """The drivers by patch. A patch that is not habitat is neither a source nor a target."""

    source: Floats
    target: Floats
    hazard: Floats
    habitat: Flags


@dataclass(frozen=True, eq=False)
class Drivers:
    """A model's terms on one landscape."""

    model: SpatialModel
    landscape: Landscape
    # Those that a plan adds to the model's own.
    planned: tuple[Term, ...] = ()
    # By year of the forecast, a plan's releases and culls, in the order in which they are made.
    interventions: Mapping[int, list[Intervention]] = field(default_factory=dict)
    # Whether every year is an average one, as theory has it.
    averaged: bool = False

    @cached_property
    def addends(self) -> list[Addend]:
        """Every term's part in each driver, except those whose weight is fixed at 0."""
        own = [term for terms in TERMS for term in terms(self.model, self.landscape)]
        for term in own:
            if isinstance(term.z, PatchNormal) and self.model.patch_draws:
                term.z.fitted = self.model.patch_draws.of(term.z.name, self.landscape)
        if self.averaged:
            own = [replace(term, z=Known(term.z.average())) for term in own]
        return [
            Addend(term, driver, weight)
            for term in (*own, *self.planned)
            for driver, weight in term.weights.items()
            if weight is not ZERO
        ]

    @cached_property
    def terms(self) -> list[Term]:
        return list(dict.fromkeys(addend.term for addend in self.addends))

    @cached_property
    def _weights(self) -> Tape:
        return tape(*(addend.weight for addend in self.addends))

    def weights(self, values: Mapping[str, Numeric]) -> list[Numeric]:
        """The weight of each addend, at these values of the varied parameters."""
        return self._weights(values)

    def average(self, year: int = 0, for_capacity: bool = False) -> AverageYear:
        """The drivers with everything random at its mean, at this point of the forecast."""
        logs = {driver: np.zeros(len(self.landscape)) for driver in Driver}
        weights = self.weights(self.model.values)
        for (term, driver, _), weight in zip(self.addends, weights, strict=True):
            if term.in_capacity or not for_capacity:
                logs[driver] += weight * term.z.average(year)
        habitat = logs[HABITAT] == 0
        source, target, hazard = (
            np.exp(np.minimum(logs[driver], LARGEST)) for driver in (SOURCE, TARGET, HAZARD)
        )
        return AverageYear(
            source * habitat, target * habitat, np.where(habitat, hazard, 1), habitat
        )

    def extinction_chance(self) -> Floats:
        """The chance `E_i` in an average year, before any rescue. NaN where there is no habitat."""
        year = self.average()
        return np.where(year.habitat, self.model.extinction(year.hazard), np.nan)

    @property
    def varying(self) -> list[str]:
        """The names of the terms that make one year or one run unlike another."""
        model, names = self.model, {t.name: None for t in self.terms if t.z.random or t.z.yearly}
        if not model.trend_continues and model.first_year == model.last_survey:
            names.pop("trend", None)
        return list(names)

    def check(self) -> None:
        """Refuse a term whose exponential cannot be computed."""
        weights = self.weights(self.model.values)
        exponents = {SOURCE: B, TARGET: C, HAZARD: X}
        for (term, driver, _), weight in zip(self.addends, weights, strict=True):
            added = weight * term.z.average() + np.zeros(len(self.landscape))
            if term.in_capacity and (extreme := np.isfinite(added) & (abs(added) > LARGEST)).any():
                raise InputError(
                    exponents[driver] if term.name == "area" else "model.covariates",
                    f"The effect of {term.name} is too large to compute for patches "
                    f"{some(self.landscape.named(extreme))}. Use a value nearer 0, or rescale it.",
                )

    def notes(self, steps: int) -> list[str]:
        """What the reader of a forecast over so many years might otherwise misjudge."""
        found = self.blanks()
        for term in self.terms:
            if isinstance(z := term.z, Recorded) and z.expected is not None:
                drawn = [z.first_year + t + z.lead for t in range(steps) if z.known(t) is None]
                if drawn:
                    found.append(
                        f"The future years give no “{term.name}” for {some(drawn, 3)}, so past "
                        "years are drawn at random for those."
                    )
        # A fit nearly always leaves some trend. One under 2% a step is not worth a warning.
        if self.model.steepest_trend > 0.02 and not self.model.trend_continues:
            found.append("The trend is not continued: it stays at its level in the last survey.")
        return found

    def blanks(self) -> list[str]:
        """What was filled in among the yearly covariates."""
        by_rule: dict[str, list[str]] = {}
        for term in self.terms:
            if isinstance(term.z, Recorded) and (
                count := int(np.isnan(term.z.series.values).sum())
            ):
                mean = "the mean of the other years"
                if not term.z.series.shared:
                    mean = "the patch's own mean, or else the year's"
                by_rule.setdefault(mean, []).append(
                    f"“{term.name}” has {counted(count, 'blank')} among "
                    f"{term.z.series.values.size:,} values"
                )
        return [f"{joined(counts)}. A blank takes {mean}." for mean, counts in by_rule.items()]
