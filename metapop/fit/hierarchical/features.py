"""How each of the model's terms reaches the sampler. One that cannot is refused here."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Flags, Floats
from ...compiled.mcmc.model import Loadings
from ...errors import InputError
from ...models.drivers import Addend, Drivers
from ...models.expression import derivative
from ...models.quantities import PatchNormal, YearNormal
from ...models.spatial_forms import E
from ...models.term_parameters import PROCESSES, YEARS
from ...models.terms import HABITAT, HAZARD, SAMPLED_BY_NAME, SOURCE, TARGET
from ..core.free_parameters import FreeParameter
from .parameters import Layout

# The first two rows of the patch effects and of the year effects are the correlated pair.
FIRST_ROW = 2


class Feature(NamedTuple):
    """A column of a linear predictor, with its coefficient's index in θ."""

    coefficient: int
    # 0 if it adds to γ, and 1 if it adds to η.
    process: int
    # By year and patch. An axis along which it does not vary may have length 1.
    z: Floats


class RandomTerms:
    """The random terms by patch, or those by year, beyond the correlated pair."""

    def __init__(self) -> None:
        self.names: list[str] = []
        self._loadings: list[tuple[float, int, int, int]] = []

    def add(self, name: str, scale: float, coefficient: int, process: int) -> None:
        if name not in self.names:
            self.names.append(name)
        self._loadings.append((scale, coefficient, process, FIRST_ROW + self.names.index(name)))

    @property
    def loadings(self) -> Loadings:
        scale, *indices = np.reshape(self._loadings, (-1, 4)).T.copy()
        return Loadings(scale, *(column.astype(np.int64) for column in indices))

    def added(self, theta: Floats, normals: Floats) -> Floats:
        """What they add to γ and to η, given a row of standard normal numbers for each name."""
        total = np.zeros((2, normals.shape[1]))
        for scale, coefficient, process, row in self._loadings:
            total[process] += scale * theta[coefficient] * normals[row - FIRST_ROW]
        return total


class TermFeatures:
    """The model's terms as features and random effects.

    A feature is centred where its intercept is estimated, and a covariate is also scaled by its
    standard deviation, which `layout` is told.

    Args:
        drivers: The terms, with the estimated parameters as symbols.
        layout: The entries of θ.
        free: The estimated parameters.
        steps: The calendar years from which the steps start.
        counted: By step and patch, whether the surveys show it.
    """

    def __init__(
        self,
        drivers: Drivers,
        layout: Layout,
        free: Sequence[FreeParameter],
        steps: Sequence[int],
        counted: Flags,
    ) -> None:
        self.layout, self.steps, self.counted = layout, steps, counted
        self.free = {unknown.path: unknown for unknown in free}
        self.features, self.on_source = list[Feature](), list[Feature]()
        self.by_patch, self.by_year = RandomTerms(), RandomTerms()
        # The part of log source that has no estimated parameter.
        self.log_habitat = np.zeros((1, len(drivers.landscape)))
        # What centring has moved into the intercepts: a coefficient, its process, and the centre.
        self.centres: list[tuple[int, int, float]] = []
        # How many addends use each entry of θ.
        self.uses = Counter[int]()
        for addend in drivers.addends:
            is_intercept = addend.term.name == "extinction scale" and E in self.free
            if not is_intercept and addend.term.name not in SAMPLED_BY_NAME:
                self._add(addend)

    def _add(self, addend: Addend) -> None:
        (term, driver, _), (index, scale) = addend, self._coefficient(addend)
        process, fixed = int(driver is HAZARD), index == self.layout.one
        self.uses[index] += not fixed
        if term.z.latent:
            self._add_random(addend, index, scale / self.layout.entries[index].unit)
            return
        z = scale * term.z.past(self.steps)
        if driver is HABITAT:
            if not fixed:
                raise _refusal(addend, "Habitat is there or not, so its weight cannot be estimated")
            self.log_habitat = self.log_habitat + z
        elif driver is SOURCE and fixed:
            self.log_habitat = self.log_habitat + z - self._centre(index, 0, z[np.isfinite(z)])
        elif fixed:
            # −inf is how a term switches a driver off, and it must not become NaN.
            self.features.append(Feature(index, process, np.maximum(z, -1e3)))
        else:
            seen = z if driver is SOURCE else np.broadcast_to(z, self.counted.shape)[self.counted]
            unit = self._unit(index, seen)
            z = (z - self._centre(index, process, seen)) / unit
            features = self.on_source if driver is SOURCE else self.features
            features.append(Feature(index, process, z))

    def _coefficient(self, addend: Addend) -> tuple[int, float]:
        """The entry of θ to which an addend's weight is proportional, and the factor."""
        weight, layout = addend.weight, self.layout
        if not weight.symbols:
            return layout.one, weight.leaf
        path, *others = weight.symbols
        slope, index = derivative(weight, path), layout.by_path[path]
        if others or slope.symbols or weight({path: 0.0}) != 0:
            raise _refusal(addend, "Its weight must be a multiple of one estimated parameter")
        has_own_role = (
            index < layout.at.intercepts + 2 or layout.at.years <= index <= layout.at.miss
        )
        if layout.entries[index].logged or has_own_role:
            raise _refusal(addend, f"Its weight cannot be {self.free[path].name}")
        return index, slope.leaf

    def _add_random(self, addend: Addend, index: int, scale: float) -> None:
        z, process = addend.term.z, int(addend.driver is HAZARD)
        if addend.driver not in (TARGET, HAZARD):
            raise _refusal(addend, "A random term may act only on the target or the hazard")
        if isinstance(z, YearNormal) and z.name != YEARS:
            self.by_year.add(f"{z.name} {z.axis}", scale, index, process)
        elif isinstance(z, PatchNormal) and z.name not in PROCESSES and not z.correlation:
            self.by_patch.add(z.name, scale, index, process)
        else:
            raise _refusal(addend, "It must be an independent normal effect of a patch or a year")

    def _centre(self, index: int, process: int, values: Floats) -> float:
        """The mean of `values`, which is recorded, if the intercept can take it up."""
        if not (values.size and self.layout.entries[self.layout.at.intercepts + process].name):
            return 0.0
        self.centres.append((index, process, float(values.mean())))
        return self.centres[-1][2]

    def _unit(self, index: int, values: Floats) -> float:
        """The unit of a coefficient's feature. That of a covariate is set at its first use."""
        entry = self.layout.entries[index]
        unknown = self.free[entry.path]
        if unknown.covariate and self.uses[index] == 1:
            unit = 1.0 if unknown.covariate.kinds else float(values.std()) or 1.0
            most = unknown.high * unknown.unit * unit
            prior = replace(entry.prior, low=-most, high=most)
            entry = self.layout.entries[index] = replace(entry, prior=prior, unit=unit)
        return entry.unit


def _refusal(addend: Addend, reason: str) -> InputError:
    problem = f"The recommended fit cannot serve the term “{addend.term.name}”. {reason}."
    return InputError("fit.method", problem)
