"""Models whose patches are all alike, as a sequence of phases in each year.

Everything is built from one rule. A phase has a mean map `f` and a variance `v` of the occupied
share `x = n/N`; one phase after another has `f = f1∘f0` and `v = v1∘f0 + (f1′∘f0)²·v0`.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ..arrays import Numeric
from .parameters import Rule


@dataclass(frozen=True)
class Extinction:
    """An extinction phase: each occupied patch dies out with probability (or rate) `chance`."""

    chance: float

    def change(self, x: Numeric) -> Numeric:
        return -self.chance * x

    def change_slope(self, x: Numeric) -> Numeric:
        return -self.chance + 0 * x

    def variance(self, x: Numeric) -> Numeric:
        return self.chance * (1 - self.chance) * x


@dataclass(frozen=True)
class Colonisation:
    """A colonisation phase: binomial in the empty patches, or Poisson if they are unlimited."""

    rule: Rule
    # The suitable share of the patches, K/N. None for infinitely many.
    suitable_share: float | None

    def chance(self, x: Numeric) -> Numeric:
        """The colonisation probability `c(x)`, or with infinite patches the mean `μ(x)`."""
        return np.maximum(self.rule(x), 0.0)

    def change(self, x: Numeric) -> Numeric:
        return self.chance(x) * (1 if self.suitable_share is None else self.suitable_share - x)

    def change_slope(self, x: Numeric) -> Numeric:
        if self.suitable_share is None:
            return self.rule.slope(x)
        return (self.suitable_share - x) * self.rule.slope(x) - self.chance(x)

    def variance(self, x: Numeric) -> Numeric:
        return self.change(x) * (1 if self.suitable_share is None else 1 - self.chance(x))


Phase: TypeAlias = Extinction | Colonisation
Phases: TypeAlias = tuple[Phase, ...]


@dataclass(frozen=True)
class IdenticalModel:
    """A chain-binomial model of identical patches (Buckley & Pollett 2010b)."""

    family: str
    timing: str
    # N: the number of patches, or an infinite model's threshold.
    size: float
    # K: the most patches that can be occupied. None for infinitely many.
    suitable: int | None
    # The phases of each year. In continuous time they are extinction, then colonisation, as rates.
    years: tuple[Phases, ...]
    # After the last of `years`, start again from the first. Otherwise the last one goes on.
    repeats: bool = False

    @property
    def continuous(self) -> bool:
        return self.timing == "continuous"

    @property
    def steady(self) -> bool:
        """Whether every year has the same parameter values."""
        return len(self.years) == 1

    def year_index(self, year: int) -> int:
        return year % len(self.years) if self.repeats else min(year, len(self.years) - 1)

    def phases(self, year: int) -> Phases:
        """What happens between the censuses `year` and `year + 1`."""
        return self.years[self.year_index(year)]

    @property
    def settled_years(self) -> tuple[Phases, ...]:
        """The years that recur for ever."""
        return self.years if self.repeats else self.years[-1:]

    @property
    def settled_phases(self) -> Phases:
        return tuple(phase for year in self.settled_years for phase in year)

    @property
    def colonisations(self) -> list[Colonisation]:
        return [p for year in self.years for p in year if isinstance(p, Colonisation)]

    @property
    def mainland(self) -> bool:
        """Whether an empty network can ever be colonised."""
        return any(phase.chance(0.0) > 0 for phase in self.colonisations)

    @property
    def lasting_mainland(self) -> bool:
        """Whether an empty network can still be colonised in the long run."""
        return any(isinstance(p, Colonisation) and p.chance(0.0) > 0 for p in self.settled_phases)

    @property
    def mortal(self) -> bool:
        """Whether patches go on dying out in the long run."""
        return any(isinstance(p, Extinction) and p.chance > 0 for p in self.settled_phases)

    @property
    def branching(self) -> bool:
        """Whether occupied patches act independently of one another."""
        return self.suitable is None and all(c.rule.form == "linear" for c in self.colonisations)

    @property
    def mainland_island(self) -> bool:
        """Whether colonisation comes from the mainland alone."""
        if self.suitable is None:
            return self.branching and all(c.rule["m"] == 0 for c in self.colonisations)
        return all(c.rule.form == "constant" for c in self.colonisations)


def mean_map(phases: Phases, x: Numeric) -> Numeric:
    """The expected occupied share `f(x)` after these phases."""
    for phase in phases:
        x = x + phase.change(x)
    return x


def compose(phases: Phases, x: Numeric) -> tuple[Numeric, Numeric, Numeric]:
    """The mean map `f(x)`, its slope `f′(x)` and the variance `v(x)` of phases taken in turn."""
    slope: Numeric = 1.0
    variance = 0.0
    with np.errstate(all="ignore"):
        for phase in phases:
            local = 1 + phase.change_slope(x)
            variance = phase.variance(x) + carried(local, variance)
            # What an earlier phase has forgotten stays forgotten, even on an infinite slope.
            slope = np.where(slope == 0, 0.0, slope * local)[()]
            x = x + phase.change(x)
    return x, slope, variance


def carried(slope: Numeric, variance: Numeric) -> Numeric:
    """Carry a variance through a map, as `slope²·variance`. 0 stays 0 on an infinite slope."""
    return np.where(variance == 0, 0.0, slope * slope * variance)[()]


def flow(phases: Phases, x: Numeric) -> tuple[Numeric, Numeric, Numeric]:
    """The continuous-time drift `F(x)`, its slope `F′(x)`, and the rate of births plus deaths."""
    deaths, births = (phase.change(x) for phase in phases)
    with np.errstate(all="ignore"):
        return births + deaths, sum(phase.change_slope(x) for phase in phases), births - deaths
