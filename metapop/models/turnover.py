"""How connectivity `S` and the hazard `h` become the chances that a patch changes (Hanski 1994).

These are the only statements of colonisation, extinction and rescue. Theory evaluates them, the
exact chain multiplies them out, simulation inverts them, and fits differentiate them.
"""

from dataclasses import dataclass
from functools import cached_property

from .curves import Curve
from .expression import ONE, ZERO, Expression, greatest, number, where


@dataclass(frozen=True, eq=False)
class Turnover:
    """A patch's colonisation and extinction, as expressions in `S`, `h` and the parameters."""

    f: Curve
    extinction: Curve
    # The mainland's share, and the strength of the rescue effect.
    m: Expression
    R: Expression
    timing: str
    # Steps in a year.
    k: int
    # The user's own factor on extinction, if there is one.
    g: Curve | None = None

    @property
    def _left_by_mainland(self) -> Expression:
        """The weight on `f(S)`: rates add, but probabilities share what the mainland leaves."""
        return ONE if self.timing == "continuous" else 1 - self.m

    @cached_property
    def C(self) -> Expression:
        """Colonisation: `m + (1 − m)·f(S)`, or the rate `m + f(S)`."""
        return self.m + self._left_by_mainland * self.f.expression

    @cached_property
    def not_C(self) -> Expression:
        """The chance of no colonisation, `1 − C`, with its digits kept when it is tiny."""
        if self.timing == "continuous":
            return greatest(1 - self.f.expression - self.m, 0)
        return (1 - self.m) * (1 - self.f.expression)

    @property
    def E(self) -> Expression:
        """Extinction before any rescue."""
        return self.extinction.expression

    def unrescued(self, R: Expression | None = None) -> Expression:
        """The share of extinctions that immigrants do not prevent: `(1 − C)^R`, or `g(S)`."""
        if self.g is not None:
            return self.g.expression
        return self.not_C ** (self.R if R is None else R)

    @cached_property
    def loss(self) -> Expression:
        """Extinction after rescue."""
        return self.E * self.unrescued()

    def step(self, occupied: Expression) -> Expression:
        """The chance of being occupied after one step, for `occupied` of 0 or 1."""
        return where(-occupied, self.C / self.k, 1 - self.loss / self.k)

    def level(self, occupied: Expression, u: Expression, margin: float) -> Expression | None:
        """The `S` above which `step` passes `u`: −1 if it always does, and inf if it never does.

        `margin` is added to each probability on the way, to cover its rounding. None where the
        colonisation form has no inverse, or the rescue is the user's own.
        """
        if self.g is not None:
            return None
        ratio = ((1 - margin) - u) * (self.k / greatest(self.E, 1e-30))
        # The C at which an occupied patch survives, from (1 − C)^R = ratio.
        unaided = where(ratio - 1, -1, 2)
        saving = unaided if self.R is ZERO else 1 - greatest(ratio, 0) ** (1 / self.R)
        C = where(-occupied, self.k * u, saving)
        f = (C + (self.k * margin - self.m)) / greatest(self._left_by_mainland, 1e-30)
        S = self.f.inverse(f)
        return S and where(f, where(f - 1, float("inf"), S), -1)

    def between_censuses(self, before: Expression, after: Expression) -> Expression:
        """The chance of going from one state to another in a year, with `S` held at one value.

        With EC timing, a patch that dies out may be colonised again: a rescue effect of 1, with
        `S` from the survivors. With CE timing, colonists must survive an extinction phase. With
        substeps it is a two-state chain taken `k` times.
        """
        unrescued = self.unrescued(ONE if self.timing == "EC" else None)
        gained, missed = self.C, self.not_C
        lost, kept = self.E * unrescued, (1 - self.E) + self.E * (1 - unrescued)
        if self.timing == "CE":
            gained, missed = gained * (1 - self.E), missed + gained * self.E
        if self.k > 1:
            # The floor avoids 0/0 where nothing can happen.
            total = greatest(gained + lost, 1e-7)
            share = (1 - (1 - total / self.k) ** number(self.k)) / total
            gained, lost = gained * share, lost * share
            missed, kept = 1 - gained, 1 - lost
        return where(-before, where(-after, missed, gained), where(-after, lost, kept))
