"""The incidence function model by dense matrices."""

import itertools

import numpy as np
from scipy import linalg


class Twin:
    def __init__(self, scenario, landscape=None):
        self.model = model = {
            "c": 0,
            "rescue": 0,
            "mainland": 0,
            "substeps": 1,
        } | scenario.settings["model"]
        self.landscape = landscape = landscape or scenario.landscape
        self.continuous, area, k = model["timing"] == "continuous", landscape.area, model["kernel"]
        d = (
            np.hypot(landscape.x[:, None] - landscape.x, landscape.y[:, None] - landscape.y)
            if landscape.distances is None
            else landscape.distances
        )
        self.kernel = {
            "exponential": lambda: np.exp(-k["alpha"] * d),
            "fat-tailed": lambda: 1 / (1 + k["alpha"] * d ** k["beta"]),
            "gaussian": lambda: np.exp(-((k["alpha"] * d) ** 2) / 2),
            "disc": lambda: 1.0 * (d <= k["radius"]),
        }[k["form"]]() * (1 - np.eye(len(area)))
        self.weights = (
            (area ** model["c"] * self._quality("colonisation"))[:, None]
            * self.kernel
            * area ** model["b"]
        )
        rule = model["extinction"]
        hazard = (
            landscape.columns[rule["column"]]
            if rule["form"] == "column"
            else rule["e"] / area ** rule["x"]
        )
        self.hazard = hazard * self._quality("extinction") * ~landscape.permanent

    def _quality(self, process):
        effects = self.model.get("covariates", {}).get(process, {})
        return np.exp(
            sum(effect * self.landscape.columns[name] for name, effect in effects.items())
        )

    def chances(self, state, boost=1.0, strain=1.0):
        """Colonisation, and extinction after rescue. The last axis of `state` is the patch."""
        rule, m, cap = (
            self.model["colonisation"],
            self.model["mainland"],
            np.inf if self.continuous else 1,
        )
        s, y = boost * (state @ self.weights.T), rule["y"]
        f = {
            "hanski": lambda: s**2 / (s**2 + y**2),
            "exponential": lambda: -np.expm1(-y * s),
            "linear": lambda: np.minimum(y * s, cap),
            "hill": lambda: s ** rule["z"] / (s ** rule["z"] + y ** rule["z"]),
        }[rule["form"]]()
        gain, hazard = m + (1 if self.continuous else 1 - m) * f, strain * self.hazard
        loss = (
            -np.expm1(-hazard)
            if self.model["extinction"]["form"] == "exponential"
            else np.minimum(hazard, cap)
        )
        return gain, loss * np.maximum(1 - gain, 0) ** self.model["rescue"]

    @property
    def phases(self):
        return (
            list(self.model["timing"])
            if self.model["timing"] in ("EC", "CE")
            else ["EC"] * self.model["substeps"]
        )

    def next_chance(self, state, phase="EC", boost=1.0, strain=1.0):
        """That each patch is occupied after the phase."""
        gain, loss = (part / self.model["substeps"] for part in self.chances(state, boost, strain))
        return state * (1 - loss * ("E" in phase)) + (1 - state) * gain * ("C" in phase)

    def chain(self, absorbing=False):
        """Every state, the first being all empty, and the yearly matrix between them."""
        states = np.array(list(itertools.product((0.0, 1.0), repeat=len(self.hazard))))
        if self.continuous:
            flips = np.where(states == 1, *self.chances(states)[::-1])
            differs = states[:, None] != states
            rates = (differs * flips[:, None]).sum(axis=2) * (differs.sum(axis=2) == 1)
            rates[0] *= not absorbing
            return states, linalg.expm(rates - np.diag(rates.sum(axis=1)))
        matrix = np.eye(len(states))
        for phase in self.phases:
            chance = self.next_chance(states, phase)[:, None]
            matrix = matrix @ np.where(states == 1, chance, 1 - chance).prod(axis=2)
        if absorbing:
            matrix[0] = np.arange(len(states)) == 0
        return states, matrix

    def by_year(self, start, steps):
        """The mean number occupied, and the chance of having hit 0."""
        (states, free), held = self.chain(), self.chain(True)[1]
        law = np.where(states == 1, start, 1 - start).prod(axis=1)
        powers = [
            [law @ np.linalg.matrix_power(matrix, year) for year in range(steps + 1)]
            for matrix in (free, held)
        ]
        return np.array(powers[0]) @ states.sum(axis=1), np.array(powers[1])[:, 0]

    def capacity(self):
        return np.linalg.eigvals(
            self.landscape.area[:, None] ** self.model["extinction"]["x"] * self.weights
        ).real.max()

    def history(self, years, random, burn_in=10):
        """Simulated occupancy by patch and year."""
        spread = self.model.get("year_effects", {})
        states = [1.0 * (random.random(len(self.hazard)) < 0.5)]
        for _ in range(burn_in + years - 1):
            state = states[-1]
            weather = [
                np.exp(spread.get(key, 0) * random.standard_normal())
                for key in ("colonisation_sd", "extinction_sd")
            ]
            for phase in self.phases:
                state = 1.0 * (random.random(len(state)) < self.next_chance(state, phase, *weather))
            states.append(state)
        return np.array(states[burn_in:], dtype=int).T

    def log_likelihood(self, states, boost=1.0, strain=1.0):
        """Of each pair of years. `states` is by patch and year, with −1 where not surveyed."""
        seen = states >= 0
        usual = (states > 0).sum(axis=1) / np.maximum(seen.sum(axis=1), 1)
        gain, loss = self.chances(np.where(seen, states, usual[:, None]).T[:-1], boost, strain)
        chance = np.where(states.T[:-1] == 1, 1 - loss, gain)
        happened = np.where(states.T[1:] == 1, chance, 1 - chance)
        return np.log(np.where(seen.T[1:] & seen.T[:-1], np.maximum(happened, 1e-300), 1)).sum(
            axis=1
        )
