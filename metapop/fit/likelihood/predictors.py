"""From parameter values to each patch's connectivity and hazard, and from their gradients back."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Floats
from ...distances.links import Links
from ...models.drivers import LARGEST, Drivers
from ...models.expression import derivative, finite, symbol, tape
from ...models.quantities import YearNormal
from ...models.scenario import SpatialScenario
from ...models.term_parameters import YEARS
from ...models.terms import HABITAT, HAZARD, SOURCE, TARGET, Driver
from .connectivity import Arrivals
from .pairs import States
from .steps import Steps, sum_over_patches

# The drivers that a year's (ε, η) multiply.
YEARLY = (TARGET, HAZARD)


@dataclass(frozen=True, eq=False)
class Predicted:
    values: Mapping[str, Any]
    # By year and patch, before the year's (ε, η).
    S: Floats
    h: Floats
    source: Floats
    target: Floats
    # By path: the derivative of log S through its sum over sources.
    slopes: dict[str, Floats]


class Predictors:
    """The model's terms in the steps from some calendar years, or else in an average year.

    `values` has every parameter. Only those that are `free` may differ from it in later calls.
    """

    def __init__(
        self,
        scenario: SpatialScenario,
        values: Mapping[str, Any],
        free: Iterable[str],
        years: Sequence[int] | None = None,
    ) -> None:
        self.free = list(free)
        self.model = scenario.model.with_values(values).varying(self.free)
        self.drivers = Drivers(self.model, scenario.landscape, averaged=years is None)
        self.arrivals = Arrivals(Links(scenario.landscape), self.model.kernel)
        self.steps = Steps(self.model.turnover)

        self._fixed = {driver: np.zeros((1, len(scenario.landscape))) for driver in Driver}
        # Addends with a free parameter: their weights, drivers and quantities.
        weights, self._varied = [], list[tuple[Driver, Floats]]()
        cholesky = {}
        for term, driver, weight in self.drivers.addends:
            if isinstance(term.z, YearNormal) and term.z.name == YEARS:
                cholesky[YEARLY.index(driver), term.z.axis] = weight
            elif weight.symbols:
                weights.append(weight)
                self._varied.append((driver, term.z.past(years or [])))
            else:
                self._fixed[driver] = self._fixed[driver] + weight.leaf * term.z.past(years or [])
        self._habitat = self._fixed[HABITAT] == 0
        self._weights = tape(*weights)
        self._cholesky = tape(*cholesky.values())
        self._cholesky_cells = [*cholesky]
        weights += cholesky.values()
        self._jacobian = tape(*(derivative(w, path) for w in weights for path in self.free))
        self._on_source = {
            path
            for weight, (driver, _) in zip(weights, self._varied, strict=False)
            if driver is SOURCE or (driver is HAZARD and self.model.timing == "EC")
            for path in weight.symbols
        }
        surviving = 1 - self.model.extinction.expression
        self._surviving = tape(surviving, finite(derivative(surviving, "h") * symbol("h")))

    def cholesky(self, values: Mapping[str, Any]) -> Floats:
        """The matrix that turns two standard normal numbers into a year's (ε, η)."""
        matrix = np.zeros((2, 2))
        for place, weight in zip(self._cholesky_cells, self._cholesky(values), strict=True):
            matrix[place] = weight
        return matrix

    def _driven(self, values: Mapping[str, Any]) -> list[Floats]:
        logs = dict(self._fixed)
        for weight, (driver, z) in zip(self._weights(values), self._varied, strict=True):
            logs[driver] = logs[driver] + weight * z
        return [np.exp(np.minimum(logs[d], LARGEST)) for d in (SOURCE, TARGET, HAZARD)]

    def hazard(self, values: Mapping[str, Any]) -> Floats:
        return self._driven(values)[2]

    def _weight_slopes(self, values: Mapping[str, Any]) -> Floats:
        """The derivatives by weight and free parameter. The Cholesky factor's come last."""
        shape = (len(self._varied) + len(self._cholesky_cells), len(self.free))
        return np.array(self._jacobian(values), dtype=float).reshape(shape)

    def at(self, values: Mapping[str, Any], states: Floats, with_slopes: bool = False) -> Predicted:
        """S and h, given how far each patch counts as occupied in each year."""
        source, target, hazard = self._driven(values)
        source = source * self._habitat
        # The derivatives of what a patch sends, by the logarithms of its drivers.
        by_driver = {SOURCE: source}
        if self.model.timing == "EC":
            # The survivors are not seen, so each patch counts by its chance of being one.
            surviving, slope = self._surviving({**values, "h": hazard})
            by_driver = {SOURCE: source * surviving, HAZARD: source * slope}
            source = by_driver[SOURCE]
        sent = {"": source * states}
        if with_slopes:
            for path, slopes in zip(self.free, self._weight_slopes(values).T, strict=True):
                if path in self._on_source:
                    sent[path] = states * sum(
                        slope * z * by_driver[driver]
                        for slope, (driver, z) in zip(slopes, self._varied, strict=False)
                        if driver in by_driver
                    )
        total, *others = self.arrivals(values, np.array(list(sent.values())), with_slopes)
        paths = [*sent, *self.arrivals.parameters][1:]
        shares = {p: s / np.maximum(total, 1e-300) for p, s in zip(paths, others, strict=False)}
        every_year = np.ones((len(states), 1))
        hazard, source, target = (driver * every_year for driver in (hazard, source, target))
        return Predicted(values, total * target, hazard, source, target, shares)

    def gradient(
        self,
        predicted: Predicted,
        by_S: Floats,
        by_h: Floats,
        direct: Mapping[str, float],
        by_cholesky: Floats | None = None,
    ) -> Floats:
        """The gradient by each free parameter, by the chain rule.

        It is given those by log S and log h, by the Cholesky factor, and by the parameters where
        they appear `direct`ly.
        """
        by_driver = {TARGET: by_S, HAZARD: by_h}
        by_weight = [(z * by_driver[d]).sum() if d in by_driver else 0.0 for d, z in self._varied]
        by_weight += [
            0.0 if by_cholesky is None else by_cholesky[place] for place in self._cholesky_cells
        ]
        found = np.array(by_weight) @ self._weight_slopes(predicted.values)
        for place, path in enumerate(self.free):
            found[place] += direct.get(path, 0.0)
            if path in predicted.slopes:
                found[place] += (predicted.slopes[path] * by_S).sum()
        return np.asarray(found)

    def chances(self, predicted: Predicted, before: States, effects: Floats) -> Floats:
        """The chances that each patch is empty and occupied a year later, given (ε, η)."""
        kept = np.empty((len(before), 1, 2, before.shape[1]))
        steps, effects = self.steps.chances(predicted.values), np.tile(effects, (len(before), 1, 1))
        sum_over_patches(
            steps, before, np.ones_like(before), predicted.S, predicted.h, effects, 0, kept
        )
        return kept[:, 0].transpose(1, 0, 2)
