"""Maximum likelihood from what each patch did between successive years."""

import math
from typing import Any

import numpy as np

from ..arrays import Floats
from ..compiled.patches import HILL, LINEAR
from ..errors import InputError, counted
from ..models.scenario import SpatialScenario
from ..models.spatial import SpatialModel, YearEffects
from ..models.surveys import Surveys
from ..work import Work, in_slices
from . import pairs as summed
from .estimates import Estimates, maximum, with_intervals
from .pairs import Pairs
from .predictors import (
    ALPHA,
    BETA,
    MAINLAND,
    RADIUS,
    RESCUE,
    YEAR_PATHS,
    B,
    E,
    Predicted,
    Predictors,
    X,
    Y,
    Z,
    year_effects,
)
from .unknowns import Space

MOST_PATCHES = 20_000
# Gauss–Hermite points on each of a year's two axes. More events make its integrand more normal.
NODES, NODES_FOR_FEW = 5, 7
EVENTS_FOR_EACH = 10


class Likelihood:
    """With good and bad years integrated out by adaptive Gauss–Hermite quadrature."""

    def __init__(self, scenario: SpatialScenario, pairs: Pairs, space: Space) -> None:
        self.pairs, self.space, self.predictors = pairs, space, Predictors(scenario, space.paths)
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
        pairs, (years, nodes, _) = self.pairs, effects.shape
        sums, gradients = (
            np.empty((years, nodes, 9)),
            np.empty((years, nodes, 2, len(predicted.hazard))),
        )
        effects = np.clip(effects, -30, 30)

        def fill(start: int, stop: int) -> None:
            at = slice(start, stop)
            sums[at] = summed.scores(
                predicted.rules, pairs.before[at], pairs.after[at], predicted.connectivity[at],
                predicted.hazard, effects[at], gradients[at],
            )  # fmt: skip

        in_slices(fill, years, None if gradients.size > 400_000 else 1)
        return sums, gradients

    def __call__(self, theta: Floats) -> tuple[float, Floats]:
        values = self.space.values(theta)
        predicted, spread = (
            self.predictors.at(values, self.pairs.sources, True),
            year_effects(values),
        )
        years, direct = len(self.pairs.years), {}
        if spread:
            mixing = np.array(spread.from_standard(*np.eye(2)))
            nodes, log_weights = self._nodes(predicted, mixing)
            sums, gradients = self._scores(predicted, nodes @ mixing.T)
        else:
            log_weights = np.zeros((years, 1))
            sums, gradients = self._scores(predicted, np.zeros((years, 1, 2)))
        logs = sums[..., summed.LOG_LIKELIHOOD] + log_weights
        top = logs.max(axis=1, keepdims=True)
        mass = np.exp(logs - top).sum(axis=1, keepdims=True)
        weights = np.exp(logs - top) / mass
        # The gradient of an integrated likelihood is the posterior mean of the gradient.
        for path, column in (
            (Z, summed.BY_STEEPNESS),
            (MAINLAND, summed.BY_MAINLAND),
            (RESCUE, summed.BY_RESCUE),
        ):
            direct[path] = float((weights * sums[..., column]).sum())
        if spread:
            pulls = sums[..., [summed.BY_CONNECTIVITY, summed.BY_HAZARD]]
            direct |= _year_gradients(spread, np.einsum("yn,yna,ynb->ab", weights, pulls, nodes))
        by_connectivity, by_hazard = np.einsum("yn,ynkp->kyp", weights, gradients)
        gradient = self.predictors.gradient(
            values, predicted, by_connectivity, by_hazard.sum(axis=0), direct
        )
        return float((top + np.log(mass)).sum()), np.clip(
            gradient, -1e100, 1e100
        ) * self.space.slopes(theta)

    def _nodes(self, predicted: Predicted, mixing: Floats) -> tuple[Floats, Floats]:
        """Quadrature points around each year's mode, and their log weights."""

        def survey(modes: Floats) -> tuple[Floats, Floats, Floats]:
            sums = self._scores(predicted, (modes @ mixing.T)[:, None])[0][:, 0]
            height = sums[:, summed.LOG_LIKELIHOOD] - (modes**2).sum(axis=1) / 2
            pull = sums[:, [summed.BY_CONNECTIVITY, summed.BY_HAZARD]] @ mixing - modes
            return height, pull, mixing.T @ sums[:, summed.INFORMATION] @ mixing + np.eye(2)

        modes, pace = self.modes, np.ones((len(self.modes), 1))
        height, pull, information = survey(modes)
        for _ in range(40):
            step = pace * np.linalg.solve(information, pull[..., None])[..., 0]
            if (step * pull).sum(axis=1).max() < 1e-5:
                break
            trial = modes + np.clip(step, -2, 2)
            reached = survey(trial)
            better = reached[0] > height
            modes, pace = (
                np.where(better[:, None], trial, modes),
                np.where(better[:, None], 1.0, 0.3 * pace),
            )
            height[better], pull[better], information[better] = (part[better] for part in reached)
        self.modes = np.clip(modes, -8, 8)
        factor = np.linalg.cholesky(np.linalg.inv(information))
        nodes = modes[:, None] + self.grid @ factor.transpose(0, 2, 1)
        volume = np.log(factor[:, 0, 0] * factor[:, 1, 1])[:, None]
        return nodes, self.log_weights + volume - (nodes**2).sum(axis=2) / 2


def _year_gradients(spread: YearEffects, by_mixing: Floats) -> dict[str, float]:
    rho = spread.correlation
    rest = max(math.sqrt(1 - rho**2), 1e-9)
    (first, _), (shared, own) = by_mixing
    slopes = first, rho * shared + rest * own, spread.extinction_sd * (shared - rho / rest * own)
    return dict(zip(YEAR_PATHS, slopes, strict=True))


def check_supports_fit(scenario: SpatialScenario, surveys: Surveys, space: Space) -> None:
    """What any spatial fit of change between years needs."""
    if scenario.model.continuous:
        raise InputError(
            "model.timing", "A landscape is fitted in discrete time. Choose another timing."
        )
    if len(scenario.landscape) > MOST_PATCHES:
        raise InputError("patches", f"A fit serves up to {MOST_PATCHES:,} patches. Fit one region.")
    if not surveys.occupied.any():
        raise InputError(
            "surveys",
            "The species was never found, so no method can estimate anything. Check the survey "
            "columns.",
        )
    if len(surveys.years) < 2:
        raise InputError(
            "fit.method", 'One year shows no change to fit. Use the "snapshot" method.'
        )
    order = np.arange(len(surveys.years))
    latest = np.maximum.accumulate(np.where(surveys.surveyed, order, -1), axis=1)[:, :-1]
    earlier = np.take_along_axis(surveys.occupied, np.maximum(latest, 0), axis=1)
    changes = (latest >= 0) & surveys.surveyed[:, 1:] & (earlier != surveys.occupied[:, 1:])
    require_events(int((changes & ~earlier).sum()), int((changes & earlier).sum()), space)
    if set(YEAR_PATHS) & set(space.paths) and len(surveys.years) < 4:
        raise InputError(
            "fit.year_effects", "Good and bad years need four surveys or more. Turn this off."
        )


def require_events(gained: int, lost: int, space: Space) -> None:
    lacking = [
        kind
        for kind, count, path in (("colonisation", gained, Y), ("extinction", lost, E))
        if not count and path in space.paths
    ]
    if lacking:
        raise InputError(
            "fit.method",
            f"The surveys show no {' and no '.join(lacking)}, so "
            f"{'its rate' if len(lacking) == 1 else 'their rates'} cannot be "
            'estimated. Use the "snapshot" method, or fix those parameters at known values.',
        )


def starting_values(scenario: SpatialScenario, pairs: Pairs, space: Space) -> list[dict[str, Any]]:
    """Values that give about the observed turnover, at each of several dispersal distances."""
    predictors, found = Predictors(scenario, space.paths), []
    neutral = {
        B: 0.5,
        X: 0.2,
        BETA: 2.5,
        Z: 1.5,
        RESCUE: 0.5,
        MAINLAND: 0.01,
        YEAR_PATHS[0]: 0.3,
        YEAR_PATHS[1]: 0.3,
    }
    spacing = float(np.median(scenario.landscape.isolation)) or 1.0
    empty, held = pairs.before == 0, (pairs.before == 1).any(axis=0)
    gain = (pairs.events(0, 1) + 0.5) / (empty.sum() + 1)
    loss = (pairs.events(1, 0) + 0.5) / ((pairs.before == 1).sum() + 1)
    for distance in (
        spacing * np.array([0.3, 1, 3, 10, 30]) if {ALPHA, RADIUS} & set(space.paths) else [spacing]
    ):
        values = space.fixed | {
            path: neutral.get(path, float(path in (Y, E))) for path in space.paths
        }
        scales = {ALPHA: distance ** -values.get(BETA, 1.0), RADIUS: distance}
        values |= {path: value for path, value in scales.items() if path in space.paths}
        if E in space.paths:
            hazard = predictors.at(values, pairs.sources[:, :0].copy()).hazard
            hazard = hazard[held] if hazard[held].any() else np.ones(1)
            values[E] = min(loss / hazard.mean(), 0.9 / hazard.max())
        predicted = predictors.at(values, pairs.sources)
        if Y in space.paths and (reaching := predicted.connectivity[empty]).any():
            rules = predicted.rules
            wanted = (
                (gain / (1 - gain)) ** (1 / rules.steepness) if rules.colonisation == HILL else gain
            )
            scale = wanted / reaching.mean()
            scale = (
                min(scale, 0.9 / predicted.connectivity.max())
                if rules.colonisation == LINEAR
                else scale
            )
            values[Y] = scale**predictors.y_power
        found.append(values)
    return found


def approximations(model: SpatialModel) -> list[str]:
    if model.timing == "EC":
        return [
            "An approximation: with EC timing the survivors that colonise are not seen, so each "
            "occupied patch counts by its chance of surviving an average year."
        ]
    if model.substeps > 1:
        return [
            "An approximation: connectivity is held at its census value through each year's steps."
        ]
    return []


def refuse_impossible(scenario: SpatialScenario, pairs: Pairs, values: dict[str, Any]) -> None:
    predicted = Predictors(scenario, _covariates(values)).at(values, pairs.sources)
    average = np.zeros((len(pairs.years), 2))
    empty, occupied = summed.chances(
        predicted.rules, pairs.before, predicted.connectivity, predicted.hazard, average
    )
    impossible = np.argwhere(
        (pairs.before >= 0) & (np.where(pairs.after == 1, occupied, empty) < 1e-200)
    )
    if not impossible.size:
        return
    pair, patch = impossible[0]
    what, remedy = {
        (0, 1): (
            "was colonised with no source in reach",
            'Estimate "mainland" too, or use the "bayesian" method if sources may have '
            "been missed.",
        ),
        (1, 0): (
            "died out although it cannot",
            "Check whether it is marked as never going extinct, or turn the rescue effect off.",
        ),
        (1, 1): (
            "survived a certain extinction",
            "Use exponential extinction, or estimate e and x.",
        ),
        (0, 0): ("escaped a certain colonisation", "Use exponential colonisation, or estimate y."),
    }[pairs.before[pair, patch], pairs.after[pair, patch]]
    raise InputError(
        "model",
        f"The model calls {counted(len(impossible), 'observed event')} impossible. Patch "
        f'"{scenario.landscape.ids[patch]}" {what} in {pairs.years[pair]}. {remedy}',
    )


def _covariates(values: dict[str, Any]) -> list[str]:
    return [
        path for path, value in values.items() if path.startswith("model.covariates.") and value
    ]


def fit_transitions(
    scenario: SpatialScenario, surveys: Surveys, space: Space, intervals: bool = True
) -> Work[Estimates]:
    check_supports_fit(scenario, surveys, space)
    pairs = Pairs.of(surveys)
    if not len(pairs.years):
        raise InputError(
            "fit.method",
            'No patch was surveyed in two successive years. Use the "bayesian" method.',
        )
    gained, lost = pairs.events(0, 1), pairs.events(1, 0)
    require_events(gained, lost, space)
    if RADIUS in space.paths:
        raise InputError(
            "fit.free",
            'A disc\'s radius has no smooth likelihood. Fix it, or use the "bayesian" method.',
        )

    # Without good and bad years first, which is much quicker and ends close by.
    average = Space(
        [u for u in space.unknowns if u.path not in YEAR_PATHS],
        space.fixed | dict.fromkeys(YEAR_PATHS, 0.0),
    )
    objective, candidates = (
        Likelihood(scenario, pairs, average),
        starting_values(scenario, pairs, space),
    )
    starts = sorted(
        (average.theta(values) for values in candidates), key=lambda theta: -objective(theta)[0]
    )
    small = pairs.before.size < 20_000
    found, peak = yield from maximum(objective, average, starts[: 3 if small else 1])
    refuse_impossible(scenario, pairs, found.values)
    if year_effects(candidates[0]):
        objective = Likelihood(scenario, pairs, space)
        start = space.theta(found.values | {path: candidates[0][path] for path in YEAR_PATHS})
        found, peak = yield from maximum(objective, space, [start])
    if intervals:
        found = yield from with_intervals(objective, space, peak, scenario.run.seed, screen=small)
    found.assumptions = [
        "The species was never missed in a surveyed patch.",
        *approximations(scenario.model),
    ]
    if not surveys.surveyed.all():
        found.assumptions.append(
            "A patch not surveyed in a year is a source by its mean observed occupancy."
        )
    if (surveys.sightings % np.maximum(surveys.visits, 1)).any():
        found.warnings.append(
            "Repeat visits show that the species was sometimes missed, which inflates turnover "
            'here. The "bayesian" method allows for that.'
        )
    found.warnings += few_events(gained, lost, space)
    return found


def few_events(gained: int, lost: int, space: Space) -> list[str]:
    dying = sum("extinction." in path or path == RESCUE for path in space.paths)
    spreading = sum(path not in YEAR_PATHS for path in space.paths) - dying
    return [
        f"{counted(parameters, 'parameter rests', 'parameters rest')} on only "
        f"{counted(events, kind)}, "
        "so the estimates are rough and the intervals may be too narrow."
        for kind, events, parameters in (
            ("colonisation", gained, spreading),
            ("extinction", lost, dying),
        )
        if events < EVENTS_FOR_EACH * parameters
    ]
