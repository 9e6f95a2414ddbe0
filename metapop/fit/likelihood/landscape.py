"""The likelihood of what each patch did between successive years, and its gradient."""

import numpy as np

from ...arrays import Floats
from ...models.scenario import SpatialScenario
from ...work import in_slices
from ..core.free_parameters import ParameterSpace
from .pairs import Pairs
from .predictors import Predicted, Predictors
from .steps import BY_PARAMETERS, INFORMATION, LOG_LIKELIHOOD, SLOPES, sum_over_patches

# Gauss–Hermite points on each of a year's two axes. More events make its integrand more normal.
NODES, NODES_FOR_FEW = 5, 7


class Likelihood:
    """The likelihood, with year effects integrated out by adaptive Gauss–Hermite quadrature."""

    def __init__(self, scenario: SpatialScenario, pairs: Pairs, space: ParameterSpace) -> None:
        self.pairs, self.space = pairs, space
        self.predictors = Predictors(scenario, space.fixed, space.paths, pairs.steps)
        few = pairs.events(0, 1) + pairs.events(1, 0) < 10 * len(pairs.years)
        points, weights = np.polynomial.hermite_e.hermegauss(NODES_FOR_FEW if few else NODES)
        self.grid = np.stack(np.meshgrid(points, points), axis=-1).reshape(-1, 2)
        self.log_weights = (
            np.log(np.outer(weights, weights).ravel() / (2 * np.pi))
            + (self.grid**2).sum(axis=1) / 2
        )
        # Each year's likeliest standard effects, kept as the next search's start.
        self.modes = np.zeros((len(pairs.years), 2))

    def _scores(self, predicted: Predicted, effects: Floats) -> tuple[Floats, Floats]:
        """The sums by year and node, and each patch's slopes by log S and log h."""
        pairs, (years, nodes, _) = self.pairs, effects.shape
        steps, effects = self.predictors.steps.scores(predicted.values), np.clip(effects, -30, 30)
        sums = np.empty((years, nodes, steps.code.registers - steps.code.result))
        slopes = np.empty((years, nodes, 2, pairs.before.shape[1]))

        def fill(start: int, stop: int) -> None:
            at = slice(start, stop)
            sums[at] = sum_over_patches(
                steps, pairs.before[at], pairs.after[at], predicted.S[at], predicted.h[at],
                effects[at], SLOPES[0], slopes[at],
            )  # fmt: skip

        in_slices(fill, years, None if slopes.size > 400_000 else 1)
        return sums, slopes

    def __call__(self, theta: Floats) -> tuple[float, Floats]:
        predictors, values, years = self.predictors, self.space.values(theta), len(self.pairs.years)
        predicted = predictors.at(values, self.pairs.sources, True)
        cholesky = predictors.cholesky(values)
        nodes, log_weights = np.zeros((years, 1, 2)), np.zeros((years, 1))
        if cholesky.any():
            nodes, log_weights = self._nodes(predicted, cholesky)
        sums, slopes = self._scores(predicted, nodes @ cholesky.T)
        logs = sums[..., LOG_LIKELIHOOD] + log_weights
        top = logs.max(axis=1, keepdims=True)
        mass = np.exp(logs - top).sum(axis=1, keepdims=True)
        # The gradient of an integrated likelihood is the posterior mean of the gradient.
        weights = np.exp(logs - top) / mass
        by_S, by_h = np.einsum("yn,ynkp->kyp", weights, slopes)
        by_parameters = np.einsum("yn,ynk->k", weights, sums[..., BY_PARAMETERS])
        by_cholesky = np.einsum("yn,yna,ynb->ab", weights, sums[..., SLOPES], nodes)
        direct = dict(zip(predictors.steps.parameters, by_parameters, strict=True))
        gradient = predictors.gradient(predicted, by_S, by_h, direct, by_cholesky)
        gradient = np.clip(gradient, -1e100, 1e100) * self.space.slopes(theta)
        return float((top + np.log(mass)).sum()), gradient

    def _nodes(self, predicted: Predicted, cholesky: Floats) -> tuple[Floats, Floats]:
        """Quadrature points around each year's mode, and their log weights."""

        def survey(modes: Floats) -> tuple[Floats, Floats, Floats]:
            sums = self._scores(predicted, (modes @ cholesky.T)[:, None])[0][:, 0]
            log_density = sums[:, LOG_LIKELIHOOD] - (modes**2).sum(axis=1) / 2
            gradient = sums[:, SLOPES] @ cholesky - modes
            return log_density, gradient, cholesky.T @ sums[:, INFORMATION] @ cholesky + np.eye(2)

        modes, pace = self.modes, np.ones((len(self.modes), 1))
        log_density, gradient, information = survey(modes)
        for _ in range(40):
            step = pace * np.linalg.solve(information, gradient[..., None])[..., 0]
            if (step * gradient).sum(axis=1).max() < 1e-5:
                break
            trial = modes + np.clip(step, -2, 2)
            reached = survey(trial)
            better = reached[0] > log_density
            modes = np.where(better[:, None], trial, modes)
            pace = np.where(better[:, None], 1.0, 0.3 * pace)
            log_density[better], gradient[better], information[better] = (
                part[better] for part in reached
            )
        self.modes = np.clip(modes, -8, 8)
        factor = np.linalg.cholesky(np.linalg.inv(information))
        nodes = modes[:, None] + self.grid @ factor.transpose(0, 2, 1)
        volume = np.log(factor[:, 0, 0] * factor[:, 1, 1])[:, None]
        return nodes, self.log_weights + volume - (nodes**2).sum(axis=2) / 2
