"""From parameter values to each patch's connectivity and hazard, and from their gradients back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats
from ..compiled.dispersal import BLOCK, KERNEL_CODES
from ..compiled.patches import HILL, LINEAR, SHAPES
from ..compiled.turnover import Turnover
from ..models.scenario import SpatialScenario
from ..models.spatial import YearEffects
from ..work import in_slices
from .connectivity import connect, places
from .unknowns import YEAR_EFFECTS

ALPHA, BETA, RADIUS = (f"model.kernel.{name}" for name in ("alpha", "beta", "radius"))
B, Y, E, X = "model.b", "model.colonisation.y", "model.extinction.e", "model.extinction.x"
Z, MAINLAND, RESCUE = "model.colonisation.z", "model.mainland", "model.rescue"
YEAR_PATHS = tuple(f"model.year_effects.{name}" for name in YEAR_EFFECTS)


def year_effects(values: dict[str, Any]) -> YearEffects:
    return YearEffects(*(values[path] for path in YEAR_PATHS))


@dataclass(frozen=True, eq=False)
class Predicted:
    rules: Turnover
    # By year and patch, scaled so that the colonisation form has no y left in it.
    connectivity: Floats
    # By patch.
    hazard: Floats
    source: Floats
    target: Floats
    # By path: the derivative of log connectivity through its sum over sources.
    slopes: dict[str, Floats]


class Predictors:
    def __init__(self, scenario: SpatialScenario, free: Sequence[str]) -> None:
        self.model, self.free, landscape = scenario.model, free, scenario.landscape
        self.size, self.places, self.log_area = (
            len(landscape),
            places(landscape),
            np.log(landscape.area),
        )
        self.target_terms, self.hazard_terms = {"model.c": self.log_area}, {X: -self.log_area}
        for terms, process, used in (
            (self.target_terms, "colonisation", self.model.colonisation_covariates),
            (self.hazard_terms, "extinction", self.model.extinction_covariates),
        ):
            for name, column in landscape.columns.items():
                if (path := f"model.covariates.{process}.{name}") in free or name in used:
                    terms[path] = column
        given = landscape.columns.get(self.model.extinction_column, 1.0)
        self.base_hazard = np.where(landscape.permanent, 0.0, given)
        self.shape = SHAPES.get(self.model.colonisation.form, LINEAR)
        # Whether y multiplies connectivity or divides it.
        self.y_power = -1 if self.shape == HILL else 1

    def _exponential(self, terms: dict[str, Floats], values: dict[str, Any]) -> Floats:
        total = np.zeros(self.size)
        for path, column in terms.items():
            if effect := values.get(path):
                total += effect * column
        return np.exp(np.minimum(total, 200, out=total))

    def at(self, values: dict[str, Any], states: Floats, with_slopes: bool = False) -> Predicted:
        """`states` is each patch's weight as a source, by patch and year."""
        model = self.model
        hazard = (
            values.get(E, 1.0) * self.base_hazard * self._exponential(self.hazard_terms, values)
        )
        target = values[Y] ** self.y_power * self._exponential(self.target_terms, values)
        source = np.exp(values[B] * self.log_area)
        sent = {B: source * self.log_area}
        if model.timing == "EC":
            # The survivors are not seen, so each patch counts by its chance of being one.
            saturating = model.extinction.form == "exponential"
            living = np.exp(-hazard) if saturating else np.maximum(1 - hazard, 0)
            by_hazard = -source * hazard * (living if saturating else living > 0)
            source, sent = (
                source * living,
                {B: sent[B] * living, E: by_hazard / (values.get(E) or 1.0)},
            )
            sent |= {path: by_hazard * column for path, column in self.hazard_terms.items()}
        sent = {
            path: weights for path, weights in sent.items() if with_slopes and path in self.free
        }
        kernel_slopes = (2 if BETA in self.free else int(ALPHA in self.free)) * with_slopes

        sums = np.empty((1 + len(sent) + kernel_slopes, states.shape[1], len(self.places.x)))
        code, weights = KERNEL_CODES[model.kernel.form], np.array([source, *sent.values()])
        alpha, beta = values[ALPHA if ALPHA in values else RADIUS], values.get(BETA, 0.0)

        def fill(start: int, stop: int) -> None:
            connect(
                self.places, code, alpha, beta, states, weights, kernel_slopes, start, stop, sums
            )

        in_slices(fill, len(self.places.x) // BLOCK, None if self.size > 1000 else 1)
        total, slopes = sums[0, :, : self.size], {}
        if len(sums) > 1:
            shares = sums[1:, :, : self.size] / np.maximum(total, 1e-300)
            slopes = dict(zip([*sent, ALPHA, BETA], shares, strict=False))
            if kernel_slopes:
                slopes[ALPHA] /= alpha or 1.0
        rules = Turnover(
            self.shape,
            values.get(Z, 2.0),
            values[MAINLAND],
            SHAPES.get(model.extinction.form, LINEAR),
            1.0 if model.timing == "EC" else values.get(RESCUE, 0.0),
            model.timing == "CE",
            float(model.substeps),
        )
        return Predicted(rules, total * target, hazard, source, target, slopes)

    def gradient(
        self,
        values: dict[str, Any],
        predicted: Predicted,
        by_connectivity: Floats,
        by_hazard: Floats,
        direct: dict[str, float],
    ) -> Floats:
        """By each free parameter, given the gradients by the logarithms of the two predictors."""
        by_target, found = by_connectivity.sum(axis=0), []
        for path in self.free:
            total = direct.get(path, 0.0)
            if path in predicted.slopes:
                total += float((predicted.slopes[path] * by_connectivity).sum())
            if path == Y:
                total += self.y_power * by_target.sum() / values[Y]
            elif path == E:
                total += by_hazard.sum() / values[E]
            elif path in self.target_terms:
                total += (self.target_terms[path] * by_target).sum()
            elif path in self.hazard_terms:
                total += (self.hazard_terms[path] * by_hazard).sum()
            found.append(total)
        return np.array(found)
