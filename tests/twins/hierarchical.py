"""The recommended fit's model in plain NumPy: draws from its priors, and the chances they give."""

import itertools

import numpy as np
from scipy import special, stats

SPREADS = ("colonisation_sd", "extinction_sd", "correlation")


def from_prior(prior, count, random):
    kept = np.zeros(0)
    while len(kept) < count:
        sd = np.where(random.random(count) < prior.share, prior.narrow, prior.wide)
        drawn = prior.mean + sd * random.standard_normal(count)
        kept = np.append(kept, drawn[(prior.low <= drawn) & (drawn <= prior.high)])
    return kept[:count]


class World:
    """Many draws of everything but the states. The draw is the first axis of each array."""

    def __init__(self, frame, count, random):
        self.landscape = landscape = frame.scenario.landscape
        at = frame.at
        self.theta = theta = np.column_stack(
            [
                from_prior(s.prior, count, random) if s.name else np.full(count, s.value)
                for s in frame.entries
            ]
        )
        theta[:, at.reach] = random.integers(len(frame.reaches), size=count)
        drawn = [frame.values(row) for row in theta]
        self.v = v = {
            path.removeprefix("model."): np.array([d.get(path, own) for d in drawn])[:, None]
            for path, own in frame.model.values.items()
        }
        steps, size, log_area = len(frame.years) - 1, len(landscape), np.log(landscape.area)

        def pair(sd_C, sd_E, rho, length):
            u, w = random.standard_normal((2, count, length))
            return sd_C * u, sd_E * (rho * u + np.sqrt(1 - rho**2) * w)

        self.years = pair(*(v[f"year_effects.{name}"] for name in SPREADS), steps)
        own_C, own_E = pair(*theta.T[at.patches : at.patches + 3, :, None], size)
        place = [entry.name for entry in frame.entries].index("crowding")
        nearest = np.sort(landscape.distance_matrix(), axis=1)[:, int(np.sqrt(size))]
        crowded = theta[:, [place]] * stats.zscore(-np.log(nearest))
        self.patches = own_C + crowded, own_E
        group = frame.design.regional.region[frame.links.places]
        centres = [
            np.bincount(group, axis) / np.bincount(group) for axis in (landscape.x, landscape.y)
        ]
        apart = np.hypot(*(axis[:, None] - axis for axis in centres))
        factor = np.linalg.cholesky(np.exp(-apart / v["regional_years.reach"][:, None]))
        field = (factor @ random.standard_normal((count, len(apart), steps)))[:, group]

        own = [v["c"] * log_area + self.patches[0], -v["extinction.x"] * log_area + self.patches[1]]
        self.logs = []
        for side, (process, sign) in enumerate((("colonisation", 1), ("extinction", -1))):
            for name, column in landscape.columns.items():
                own[side] = own[side] + v[f"covariates.{process}.{name}"] * column
            by_year = self.years[side] + v[f"trend.{process}"] * np.arange(1 - steps, 1)
            regional = sign * v[f"regional_years.{process}_sd"][:, None] * field
            logs = own[side][:, :, None] + by_year[:, None] + regional
            for name, series in landscape.yearly.items():
                logs = logs + v[f"covariates.{process}.{name}"][:, None] * series.values[:, :steps]
            self.logs.append(logs)
        # The first survey's odds go by what sets a patch apart from the mean of those surveyed.
        measured = own[0] - self.patches[0] - own[1] + self.patches[1]
        visited = (frame.design.observations.visits[1:, frame.links.places] > 0).sum(axis=0)
        quality = own[0] - own[1] - np.average(measured, axis=1, weights=visited)[:, None]
        self.first = special.expit(
            theta[:, [at.first_survey]] + theta[:, [at.first_survey + 1]] * quality
        )
        self.detection = 1 - theta[:, at.miss]
        D = np.exp(-v["kernel.alpha"][:, None] * landscape.distance_matrix()) * (1 - np.eye(size))
        self.links = D * np.exp(v["b"] * log_area)[:, None]

    def next_chance(self, states, step):
        """`states` and the result are by draw, state and patch."""
        v = {name: values[:, None] for name, values in self.v.items()}
        target, hazard = (np.exp(logs[:, None, :, step]) for logs in self.logs)
        missed = np.exp(-v["colonisation.y"] * target * (states @ self.links.mT))
        lost = -np.expm1(-v["extinction.e"] * hazard) * missed ** v["rescue"]
        return np.where(states, 1 - lost, 1 - missed)

    def simulate(self, visits, random):
        """The true states and the sightings, by draw, patch and year."""
        states = [random.random(self.first.shape) < self.first]
        for step in range(visits.shape[1] - 1):
            chance = self.next_chance(states[-1][:, None], step)[:, 0]
            states.append(random.random(chance.shape) < chance)
        states = np.stack(states, axis=2)
        return states, random.binomial(visits * states, self.detection[:, None, None])

    def evidence(self, visits, sightings):
        """Each draw's likelihood, summed over every state, and its mean number occupied at last."""
        states = np.array(list(itertools.product((0.0, 1.0), repeat=len(visits))))

        def law(chances):
            return np.where(states, chances[..., None, :], 1 - chances[..., None, :]).prod(axis=-1)

        def seen(year):
            p = self.detection[:, None, None] * states
            return stats.binom.pmf(sightings[:, year], visits[:, year], p).prod(axis=2)

        forward = law(self.first) * seen(0)
        for step in range(visits.shape[1] - 1):
            matrix = law(self.next_chance(states[None], step))
            forward = (forward[:, None] @ matrix)[:, 0] * seen(step + 1)
        likelihood = forward.sum(axis=1)
        return likelihood, forward @ states.sum(axis=1) / np.maximum(likelihood, 1e-300)
