"""Sampling the posterior, with unsurveyed patches, skipped years and missed presences unknown."""

import threading

import numpy as np

from ...arrays import Flags, Floats
from ...caveat import Caveat
from ...errors import InputError
from ...models.habitat import can_be_occupied
from ...models.patch_draws import patch_draws_section
from ...models.scenario import SpatialScenario
from ...models.surveys import Surveys
from ...work import Progress, Work, in_parallel
from ..core.diagnostics import Convergence, convergence
from ..core.draws import DRAWS
from ..core.estimates import Completion, Estimates, correlation_warnings
from ..core.free_parameters import ParameterSpace
from ..core.optimise import maximise
from ..likelihood.landscape import Likelihood
from ..likelihood.pairs import Pairs, States
from ..likelihood.predictors import Predictors
from ..likelihood.starting_values import starting_values
from ..ml.transitions import approximations, check_supports_fit, few_events, refuse_impossible
from ..settings.options import Options
from .priors import priors
from .sampler import Chain, Posterior, Proposal

MOST_PATCHES, MOST_YEARS = 1500, 200
CHAINS = 4
WARM_UP = (100, 150, 300)
# Sampling goes on, in rounds, until every parameter meets these.
ROUND, MOST_ROUNDS = 500, 16
GOOD_R_HAT, GOOD_SIZE = 1.01, 400


def _posterior(
    scenario: SpatialScenario, surveys: Surveys, space: ParameterSpace, detection: str
) -> Posterior:
    rows = np.array(surveys.years) - surveys.years[0]
    if len(scenario.landscape) > MOST_PATCHES or rows[-1] >= MOST_YEARS:
        raise InputError(
            "fit.method",
            f"The sampler serves up to {MOST_PATCHES:,} patches and {MOST_YEARS} years. Use the "
            '"transitions" method.',
        )
    visits, sightings = np.zeros((2, rows[-1] + 1, len(scenario.landscape)), dtype=np.int32)
    visits[rows], sightings[rows] = surveys.visits.T, surveys.sightings.T
    years = list(range(surveys.years[0], surveys.years[-1] + 1))
    possible = can_be_occupied(scenario.landscape, years).T
    hidden = (visits == 0 if detection == "perfect" else sightings == 0) & possible
    distances = np.ascontiguousarray(scenario.landscape.distance_matrix().T)
    predictors = Predictors(scenario, space.fixed, space.paths, years[:-1])
    return Posterior(
        scenario,
        space,
        priors(scenario, space),
        predictors,
        visits,
        sightings,
        hidden,
        np.ascontiguousarray(possible[1:]),
        detection,
        distances,
    )


def _filled(posterior: Posterior, surveys: Surveys, random: np.random.Generator) -> States:
    guessed = random.random(posterior.hidden.shape) < 0.1 + 0.8 * surveys.mean_occupancy
    return np.where(posterior.hidden, guessed, posterior.sightings > 0).astype(np.int8)


def _as_pairs(posterior: Posterior, states: States, first_year: int) -> Pairs:
    before, after = (np.where(posterior.scored, s, np.int8(-1)) for s in (states[:-1], states[1:]))
    return Pairs(first_year + np.arange(1, len(states)), before, after, states[:-1].astype(float))


def _first_proposal(posterior: Posterior, pairs: Pairs) -> Work[Proposal]:
    """A proposal about the posterior's mode for one guess at the hidden states."""
    space = posterior.space
    likelihood = Likelihood(posterior.scenario, pairs, space)
    mean = np.array(
        [
            {"angle": 0.7, "size": 0.5, "square": 0.7}.get(p.unknown.scale, p.mean)
            for p in posterior.priors
        ]
    )
    sd = np.array([0.3 if prior.unknown.folded else prior.sd for prior in posterior.priors])

    def objective(theta: Floats) -> tuple[float, Floats]:
        value, gradient = likelihood(theta)
        return value - float((((theta - mean) / sd) ** 2).sum()) / 2, gradient - (
            theta - mean
        ) / sd**2

    starts = [space.theta(values) for values in starting_values(posterior.scenario, pairs, space)]
    optimum = yield from maximise(
        objective, space, max(starts, key=lambda theta: objective(theta)[0]), tolerance=1e-3
    )
    low, high = np.array([[u.low + 0.01, u.high - 0.01] for u in space.parameters]).reshape(-1, 2).T
    return Proposal(
        np.clip(space.theta(space.values(optimum.theta)), low, high),
        np.linalg.cholesky(optimum.covariance).astype(float),
    )


def _advance(
    chains: list[Chain], proposal: Proposal, sweeps: int, tuning: bool, shown: Progress
) -> Work[tuple[Floats, Flags]]:
    """Run every chain. Each sweep gives θ with the detection, and the last year's states."""

    def run(chain: Chain, stop: threading.Event) -> tuple[Floats, Flags]:
        rows = np.zeros((sweeps, len(chain.theta) + len(chain.detection)))
        present = np.zeros((sweeps, chain.states.shape[1]), dtype=bool)
        for row, states in zip(rows, present, strict=True):
            if not stop.is_set():
                chain.sweep(proposal, tuning)
                row[:] = np.concatenate([chain.theta, chain.detection])
                states[:] = chain.states[-1]
        return rows, present

    # Small problems spend their time in Python, where a second thread only gets in the way.
    heavy = len(chains[0].latent) * chains[0].states.shape[1] > 50_000
    found = []
    for result in in_parallel(run, chains, None if heavy else 1):
        found += [] if result is None else [result]
        yield shown
    return np.array([rows for rows, _ in found]), np.array([present for _, present in found])


def fit_bayesian(
    scenario: SpatialScenario, surveys: Surveys, space: ParameterSpace, options: Options
) -> Work[Estimates]:
    detection = options.detection
    check_supports_fit(scenario, surveys, space)
    if not len(space) and detection == "perfect":
        raise InputError("fit.free", "There is nothing to estimate. Name some parameters.")
    posterior, size = _posterior(scenario, surveys, space, detection), len(space)
    randoms = np.random.default_rng(scenario.run.seed).spawn(CHAINS)
    proposal = yield from _first_proposal(
        posterior, _as_pairs(posterior, _filled(posterior, surveys, randoms[0]), surveys.years[0])
    )
    chains = []
    for random in randoms:
        # Apart from each other, so that R-hat can tell whether they have met.
        scattered = (
            proposal.mean + shrink * proposal.factor @ random.standard_normal(size)
            for shrink in 1.5 * 0.9 ** np.arange(400)
        )
        theta = next(
            t
            for t in scattered
            if all(p.log_density(x) > -np.inf for p, x in zip(posterior.priors, t, strict=True))
        )
        chains.append(Chain(posterior, theta, _filled(posterior, surveys, random), random))
    for done, sweeps in enumerate(WARM_UP):
        rows, _ = yield from _advance(
            chains, proposal, sweeps, True, Progress("Tuning the sampler", done, len(WARM_UP))
        )
        if size:
            recent = rows[:, sweeps // 3 :, :size].reshape(-1, size)
            covariance = (
                np.cov(recent.T).reshape(size, size) + 0.02 * proposal.factor @ proposal.factor.T
            )
            proposal = Proposal(recent.mean(axis=0), np.linalg.cholesky(covariance).astype(float))

    names = {place: unknown.name for place, unknown in enumerate(space.parameters)}
    if detection == "yearly":
        names |= {size + year - surveys.years[0]: f"detection_{year}" for year in surveys.years}
    elif detection == "constant":
        names[size] = "detection"
    rounds, snapshots, least = [], [], 0.0
    for _ in range(MOST_ROUNDS):
        for _ in range(10):
            shown = Progress("Sampling", min(least, 0.95 * GOOD_SIZE), GOOD_SIZE)
            rounds.append((yield from _advance(chains, proposal, ROUND // 10, False, shown)))
            snapshots += [
                (chain.theta, chain.states.copy(), chain.detection.copy()) for chain in chains
            ]
        samples = np.concatenate([rows for rows, _ in rounds], axis=1)
        diagnostics = {name: convergence(samples[..., place]) for place, name in names.items()}
        least = min(own.bulk for own in diagnostics.values())
        if least >= GOOD_SIZE and max(own.r_hat for own in diagnostics.values()) <= GOOD_R_HAT:
            break
    samples = samples.reshape(-1, samples.shape[2])
    found = _summary(posterior, samples, names, diagnostics)
    # Shuffled, so that a forecast of few runs still hears from every chain.
    evenly = np.arange(0, len(samples), len(samples) // DRAWS)
    kept = np.random.default_rng(0).permutation(evenly)[:DRAWS]
    found.draws = [{p: space.values(row[:size])[p] for p in space.paths} for row in samples[kept]]
    if posterior.hidden[-1].any() or detection != "perfect":
        present = np.concatenate([states for _, states in rounds], axis=1).reshape(len(samples), -1)
        tables = {}
        if detection != "perfect":
            tables["found"] = 1 - (1 - samples[kept, -1:]) ** _usual_visits(surveys)
        found.patch_draws = patch_draws_section(
            scenario.landscape.ids, surveys.years[-1], present[kept], **tables
        )
    refuse_impossible(
        scenario,
        _as_pairs(posterior, chains[0].states, surveys.years[0]),
        space.values(chains[0].theta),
    )
    found.completions = [
        Completion(space.values(theta), states, seen) for theta, states, seen in snapshots
    ]
    changes = np.diff(chains[0].states, axis=0) * posterior.scored
    found.warnings += few_events(int((changes > 0).sum()), int((changes < 0).sum()), space)
    return found


def _usual_visits(surveys: Surveys) -> Floats:
    """How often a survey like the last would visit each patch before giving it up."""
    visits = surveys.visits[:, -1]
    telling = visits > 0
    # Where visits stop at the first sighting, a patch that was found shows only part of the effort.
    if surveys.sightings.max() == 1:
        telling &= ~surveys.occupied[:, -1]
    usual = np.median(visits[telling]) if telling.any() else surveys.visits.max()
    return np.where(telling, visits, np.maximum(usual, visits)).astype(float)


def _summary(
    posterior: Posterior,
    samples: Floats,
    names: dict[int, str],
    diagnostics: dict[str, Convergence],
) -> Estimates:
    space, size = posterior.space, len(posterior.space)
    low, middle, high = np.quantile(samples, [0.025, 0.5, 0.975], axis=0)
    found = Estimates(space.values(middle[:size]), None, size)
    found.intervals = {
        path: (space.values(low[:size])[path], space.values(high[:size])[path])
        for path in space.paths
    }
    found.convergence = diagnostics
    found.detection = {
        name: np.array([middle[at], low[at], high[at]]) for at, name in names.items() if at >= size
    }
    found.priors = {prior.unknown.name: str(prior) for prior in posterior.priors}
    found.priors |= dict.fromkeys(found.detection, "uniform")
    found.assumptions = [
        "The priors are weak, and scaled to the landscape. The first year's occupancy has a "
        "uniform prior.",
        "The species was never missed in a surveyed patch." if posterior.detection == "perfect"
        else "Visits within a year are independent, and the species is never reported where it "
        "is absent.",
        *approximations(posterior.scenario.model),
        *posterior.predictors.drivers.blanks(),
    ]  # fmt: skip
    if slow := [name for name, own in diagnostics.items() if own.r_hat > 1.05 or own.bulk < 100]:
        cause = f"The sampler did not settle for {', '.join(slow)}, so do not rely on this fit."
        found.warnings.append(Caveat(cause, "Estimate fewer parameters."))
    for place, prior in enumerate(posterior.priors):
        if not prior.unknown.folded and samples[:, place].std() > 0.7 * prior.sd:
            found.warnings.append(
                f"The data say little about {names[place]}: its interval is mostly its prior."
            )
    if size > 1:
        found.warnings += correlation_warnings(
            [names[place] for place in range(size)], np.cov(samples[:, :size].T)
        )
    return found
