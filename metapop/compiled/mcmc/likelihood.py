"""The likelihood of every patch's states, given θ and the random effects.

Each patch-year's term is found in single precision, to about 1e-6, and summed in double.
"""

import math

import numpy as np

from ...arrays import Floats, Singles
from ..geometry import BLOCK, LIST, block_distances, gap_squared
from ..jit import helper, inlined
from ..programs import run
from ..vectors import double, filled, load, single, store, total
from .model import ChainState, Design, Formula, Workspace, pair_factor

# The registers of the `step` program.
BEFORE, AFTER, ARRIVING, GAMMA, ETA = range(5)


@helper
def bind(design: Design, formula: Formula, theta: Floats, registers: Singles) -> None:
    """Put a formula's parameters into its registers."""
    for place, index in enumerate(formula.parameters):
        row = registers[formula.code.variables + place]
        value = np.float32(math.exp(theta[index]) if design.logged[index] else theta[index])
        if row[0] != value:
            for lane in range(len(row)):
                row[lane] = value


@helper
def bind_kernel(design: Design, theta: Floats, work: Workspace) -> tuple[float, float]:
    """Bind the kernel's parameters. Gives the distance at which links are dropped, and K."""
    bind(design, design.kernel, theta, work.kernel)
    for place, distance in enumerate(design.distances):
        work.kernel[0, place] = distance
    run(design.kernel.code, work.kernel, len(design.distances))
    D, reach, summed = work.kernel[design.kernel.code.result], math.inf, 1e-30
    for place in range(len(design.distances)):
        summed += D[place] * design.sources_at[place]
        if D[place] < design.weakest_link:
            reach = min(reach, design.distances[place])
    return reach, summed if design.free[design.at.intercepts] else 1.0


@helper
def disperse(design: Design, source: int, reach: float, work: Workspace) -> int:
    """List the blocks that a source reaches, with D in the kernel's result, and count them."""
    geometry, count = design.geometry, 0
    if geometry.kind == LIST:
        for link in range(geometry.first[source], geometry.first[source + 1]):
            block, lane = divmod(geometry.sources[link], BLOCK)
            if count == 0 or block != work.blocks[count - 1]:
                work.blocks[count] = block
                for place in range(count * BLOCK, (count + 1) * BLOCK):
                    work.kernel[0, place] = math.inf
                count += 1
            work.kernel[0, (count - 1) * BLOCK + lane] = geometry.lengths[link]
    else:
        x, y = geometry.x[source], geometry.y[source]
        for block in range(len(geometry.boxes)):
            work.blocks[count] = block
            count += gap_squared(geometry, block, x, x, y, y) <= reach * reach
        for place in range(count):
            distances = block_distances(geometry, source, work.blocks[place])
            store(work.kernel, place * BLOCK, single(distances))
    run(design.kernel.code, work.kernel, count * BLOCK)
    return count


@helper
def connect(design: Design, chain: ChainState, work: Workspace) -> None:
    """Compute the chain's `source` and `arriving` afresh."""
    reach, scale = bind_kernel(design, chain.theta, work)
    (steps, width), features = chain.arriving.shape, design.on_source
    for year in range(steps):
        for patch in range(width):
            if year < len(design.log_habitat):
                log_source = design.log_habitat[year, patch]
                for place, index in enumerate(features.coefficient):
                    log_source += chain.theta[index] * features.z[place, year, patch]
                chain.source[year, patch] = math.exp(log_source) / scale
            else:
                chain.source[year, patch] = chain.source[0, patch]
            chain.arriving[year, patch] = design.weakest_link / scale
    D = work.kernel[design.kernel.code.result]
    for source in range(design.geometry.patches):
        count = -1
        for year in range(steps):
            if chain.states[year, source]:
                if count < 0:
                    count = disperse(design, source, reach, work)
                weight = chain.source[year, source]
                for place in range(count):
                    at = year * width + work.blocks[place] * BLOCK
                    sent = double(load(D, place * BLOCK, BLOCK)) * weight
                    store(chain.arriving, at, load(chain.arriving, at, BLOCK) + sent)


@inlined
def add_scaled(into: Singles, weight: float, z: Singles) -> None:
    for at in range(0, len(into), BLOCK):
        store(into, at, load(into, at, BLOCK) + load(z, at, BLOCK) * np.float32(weight))


@helper
def sum_patch_parts(design: Design, chain: ChainState, work: Workspace) -> None:
    """Sum the parts of γ and η that are the same in every year."""
    theta, parts, features = chain.theta, work.patch_parts, design.by_patch
    (a, b, c), width = pair_factor(theta, design.at.patches), parts.shape[1]
    for at in range(0, width, BLOCK):
        u, w = load(chain.patches, at, BLOCK), load(chain.patches, width + at, BLOCK)
        store(parts, at, single(u * a))
        store(parts, width + at, single(u * b + w * c))
    for place, index in enumerate(features.coefficient):
        add_scaled(parts[features.process[place]], theta[index], features.z[place, 0])
    random = design.random_by_patch
    for place, index in enumerate(random.coefficient):
        weight, effects = random.scale[place] * theta[index], chain.patches[random.row[place]]
        for patch in range(width):
            parts[random.process[place], patch] += weight * effects[patch]


@inlined
def _sum_year_parts(design: Design, chain: ChainState, year: int) -> tuple[float, float]:
    """Sum the parts of γ and η that all patches share in one step."""
    theta, features, random = chain.theta, design.by_year, design.random_by_year
    a, b, c = pair_factor(theta, design.at.years)
    gamma, eta = a * chain.years[0, year], b * chain.years[0, year] + c * chain.years[1, year]
    for place, index in enumerate(features.coefficient):
        added = theta[index] * features.z[place, year, 0]
        gamma, eta = (gamma, eta + added) if features.process[place] else (gamma + added, eta)
    for place, index in enumerate(random.coefficient):
        added = random.scale[place] * theta[index] * chain.years[random.row[place], year]
        gamma, eta = (gamma, eta + added) if random.process[place] else (gamma + added, eta)
    return gamma, eta


@helper
def linear_predictors(
    design: Design, chain: ChainState, year: int, work: Workspace, gamma: Singles, eta: Singles
) -> None:
    """Fill in γ and η for one step. `sum_patch_parts` must have been called."""
    theta, (on_gamma, on_eta) = chain.theta, _sum_year_parts(design, chain, year)
    field, region, width = chain.field[year], design.regional.region, len(gamma)
    for patch in range(width):
        eta[patch] = field[np.uint64(region[patch])]
    up, down = np.float32(theta[design.at.regions]), np.float32(-theta[design.at.regions + 1])
    for at in range(0, width, BLOCK):
        F = load(eta, at, BLOCK)
        store(gamma, at, load(work.patch_parts, at, BLOCK) + F * up + np.float32(on_gamma))
        store(eta, at, load(work.patch_parts, width + at, BLOCK) + F * down + np.float32(on_eta))
    features = design.by_both
    for place, index in enumerate(features.coefficient):
        add_scaled(eta if features.process[place] else gamma, theta[index], features.z[place, year])


@inlined
def put_states(
    design: Design, chain: ChainState, year: int, first: int, count: int, at: int, into: Singles
) -> None:
    """Fill the registers BEFORE and AFTER from `at` on, for `count` patches from `first` on."""
    was, now = chain.states[year, first:], chain.states[year + 1, first:]
    scored, before, after = design.scored[year, first:], into[BEFORE, at:], into[AFTER, at:]
    for lane in range(count):
        before[lane] = np.float32(np.int32((was[lane] + 1) * scored[lane] - 1))
    for lane in range(count):
        after[lane] = now[lane]


@inlined
def first_log_odds(design: Design, chain: ChainState, work: Workspace, patch: int) -> float:
    """The log odds of occupancy at the first survey, which are higher in better patches."""
    quality, level = work.patch_parts[0, patch] - work.patch_parts[1, patch], design.at.first_survey
    return float(chain.theta[level] + chain.theta[level + 1] * quality)


@helper
def log_likelihood(design: Design, chain: ChainState, work: Workspace) -> float:
    """The log-probability of all the states, which is also left in `work` by its parts."""
    sum_patch_parts(design, chain, work)
    bind(design, design.step, chain.theta, work.step)
    steps, width = chain.arriving.shape
    successes, trials, odds = work.binomial[0], work.binomial[1], work.binomial[2]
    for patch in range(width):
        trials[patch] = design.first_scored[patch]
        successes[patch] = chain.states[0, patch] * trials[patch]
        odds[patch] = first_log_odds(design, chain, work, patch)
    run(design.binomial, work.binomial, width)
    summed, logs = 0.0, work.binomial[design.binomial.result]
    for at in range(0, width, BLOCK):
        own = double(load(logs, at, BLOCK))
        store(work.by_patch, at, own)
        summed += total(own)
    registers, logs = work.step, work.step[design.step.code.result]
    for year in range(steps):
        linear_predictors(design, chain, year, work, registers[GAMMA], registers[ETA])
        put_states(design, chain, year, 0, width, 0, registers)
        for at in range(0, width, BLOCK):
            store(registers[ARRIVING], at, single(load(chain.arriving, year * width + at, BLOCK)))
        run(design.step.code, registers, width)
        lanes = filled(0.0, 16)
        for at in range(0, width, 16):
            own = load(logs, at, 16)
            store(work.cells, year * width + at, own)
            store(work.by_patch, at, load(work.by_patch, at, 16) + double(own))
            lanes = lanes + double(own)
        work.by_year[year] = total(lanes)
        summed += work.by_year[year]
    return float(summed)
