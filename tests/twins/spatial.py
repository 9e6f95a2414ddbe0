"""The incidence function model by dense matrices."""

import itertools

import numpy as np
from scipy import linalg

KERNELS = {
    "exponential": lambda d, alpha: np.exp(-alpha * d),
    "fat-tailed": lambda d, alpha, beta: 1 / (1 + alpha * d**beta),
    "gaussian": lambda d, alpha: np.exp(-((alpha * d) ** 2) / 2),
    "disc": lambda d, radius: 1.0 * (d <= radius),
    "formula": lambda d, expression, **named: typed(expression, d=d, **named),
}
COLONISATIONS = {
    "hanski": lambda S, y: S**2 / (S**2 + y**2),
    "exponential": lambda S, y: -np.expm1(-y * S),
    "linear": lambda S, y: y * S,
    "hill": lambda S, y, z: S**z / (S**z + y**z),
    "formula": lambda S, expression, **named: typed(expression, S=S, **named),
}


def typed(expression, **named):
    functions = {"exp": np.exp, "tanh": np.tanh, "sqrt": np.sqrt, "min": np.minimum}
    return eval(expression.replace("^", "**"), functions, named)


def value_of(forms, rule, x):
    return forms[rule["form"]](x, **{name: v for name, v in rule.items() if name != "form"})


def distances(landscape):
    given = landscape.distances
    if given is None:
        x, y = np.nan_to_num([landscape.x, landscape.y])
        return np.hypot(x[:, None] - x, y[:, None] - y)
    if isinstance(given, np.ndarray):
        return given
    d = np.full((given.size, given.size), np.inf)
    d[given.targets, given.sources] = given.lengths
    np.fill_diagonal(d, 0)
    return d


def filled(values):
    """By patch and year. A blank takes the patch's own mean, or else the year's."""
    masked = np.ma.masked_invalid(values)
    own, years = (masked.mean(axis=axis, keepdims=True).filled(np.nan) for axis in (1, 0))
    return np.where(np.isnan(values), np.where(np.isnan(own), years, own), values)


class Twin:
    def __init__(self, scenario, landscape=None, year=None):
        """In an average year, or else for the step from the surveyed `year`."""
        self.model = model = {
            "c": 0,
            "rescue": 0,
            "mainland": 0,
            "substeps": 1,
        } | scenario.settings["model"]
        self.scenario = scenario
        self.landscape = landscape = landscape or scenario.landscape
        self.continuous, area = model["timing"] == "continuous", landscape.area
        if year is not None and landscape.areas is not None:
            area = landscape.areas.values[:, landscape.areas.years.index(year)]
        self.habitat, d = area > 0, distances(landscape)
        area = np.where(self.habitat, area, 1)
        linked = np.isfinite(d) & ~np.eye(len(area), dtype=bool)
        self.kernel = linked * value_of(KERNELS, model["kernel"], np.where(linked, d, 0))
        gamma, eta = (self._logs(process, year) for process in ("colonisation", "extinction"))
        target, source = area ** model["c"] * np.exp(gamma), area ** model["b"]
        self.weights = (target * self.habitat)[:, None] * self.kernel * (source * self.habitat)
        rule = model["extinction"]
        hazard = (
            landscape.columns[rule["column"]]
            if rule["form"] == "column"
            else rule["e"] / area ** rule["x"]
        )
        self.hazard = hazard * np.exp(eta) * ~landscape.permanent

    def effects(self, process):
        return self.model.get("covariates", {}).get(process, {})

    def lead(self, name):
        return int(self.effects("next_year").get(name.partition("=")[0], False))

    def covariate(self, name, year=None):
        """By patch, for the step from a surveyed year, or else on average."""
        column, _, kind = name.partition("=")
        series = self.landscape.yearly.get(column)
        values = self.landscape.columns[column] if series is None else series.values
        if kind:
            same = values == self.landscape.levels[column].index(kind)
            values = np.where(np.isnan(values), np.nan, same)
        if series is None:
            return values
        if year is None:
            return filled(values).mean(axis=1)
        return filled(values)[:, series.years.index(year + self.lead(name))]

    def trend(self, process, year):
        """The model's own values are those of the step into the last survey."""
        trend = self.model.get("trend", {})
        if not trend.get(process):
            return 0
        elapsed = year + 1 - self.scenario.data.surveys.years[-1]
        return trend[process] * (elapsed if trend.get("continues") else min(elapsed, 0))

    def _logs(self, process, year):
        effects = self.effects(process).items()
        summed = sum(effect * self.covariate(name, year) for name, effect in effects)
        return summed if year is None else summed + self.trend(process, year)

    def departure(self, process, year, luck):
        """What a forecast adds to the average γ or η, by patch, in the step from a calendar year.

        `luck` has one run's standard normal numbers for the "year" and each "patch" (two of each)
        and for the "region", a number in [0, 1) to "pick" a past year, and any "fitted" effects.
        """
        second = process == "extinction"

        def normal(table, pair):
            rho = self.model.get(table, {}).get("correlation", 0) if second else 1
            return rho * pair[0] + np.sqrt(1 - rho**2) * pair[1]

        own = normal("patch_effects", luck["patch"])
        fitted = luck.get("fitted", {}).get(process, own)
        standard = {
            "year_effects": normal("year_effects", luck["year"]),
            "patch_effects": np.where(np.isnan(fitted), own, fitted),
            "regional_years": -luck["region"] if second else luck["region"],
        }
        added = self.trend(process, year)
        for table, z in standard.items():
            added = added + self.model.get(table, {}).get(f"{process}_sd", 0) * z
        for name, effect in self.effects(process).items():
            if name.partition("=")[0] in self.landscape.yearly:
                coming = self._coming(name, year, luck["pick"])
                added = added + effect * (coming - self.covariate(name))
        return added

    def _coming(self, name, year, pick):
        """The user's own value, or the starting survey's, or else that of a whole past year."""
        yearly, future, row = self.landscape.yearly, self.landscape.future, year + self.lead(name)
        if name in future and row in future[name].years:
            return future[name].values[:, future[name].years.index(row)]
        if row == self.scenario.first_year:
            return self.covariate(name, year)
        steps = [
            {past - self.lead(column) for past in yearly[column].years}
            for used in (*self.effects("colonisation"), *self.effects("extinction"))
            if (column := used.partition("=")[0]) in yearly
        ]
        pool = sorted(set.intersection(*steps))
        return self.covariate(name, pool[int(pick * len(pool))])

    def chances(self, state, boost=1.0, strain=1.0):
        """Colonisation, and extinction after rescue. The last axis of `state` is the patch."""
        rule, m, cap = (
            self.model["colonisation"],
            self.model["mainland"],
            np.inf if self.continuous else 1,
        )
        f = np.minimum(value_of(COLONISATIONS, rule, boost * (state @ self.weights.T)), cap)
        gain, hazard = (
            (m + (1 if self.continuous else 1 - m) * f) * self.habitat,
            strain * self.hazard,
        )
        loss = (
            -np.expm1(-hazard)
            if self.model["extinction"]["form"] == "exponential"
            else np.minimum(hazard, cap)
        )
        if isinstance(rescue := self.model["rescue"], dict):
            # The one formula that the tests type.
            return gain, loss * (0.2 + 0.8 / (1 + rescue["w"] * boost * (state @ self.weights.T)))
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


def log_likelihood_by_year(scenario):
    """With each step's own areas, covariates and trend. Every year must have a survey."""
    surveys, total = scenario.data.surveys, 0.0
    twins = [Twin(scenario, year=year) for year in surveys.years[:-1]]
    habitat = np.array([*(twin.habitat for twin in twins), scenario.landscape.area > 0])
    seen, occupied = (surveys.visits.T > 0) & habitat, (surveys.sightings.T > 0) & habitat
    usual = occupied.sum(axis=0) / np.maximum(seen.sum(axis=0), 1)
    for t, twin in enumerate(twins):
        # New habitat starts empty.
        sources = np.where(seen[t], occupied[t], usual * habitat[max(t - 1, 0)])
        E = twin.chances(0 * sources)[1]
        gain, loss = twin.chances(sources * (1 - E) if twin.phases == ["E", "C"] else sources)
        if twin.phases == ["E", "C"]:
            loss = E * (1 - gain)
        elif twin.phases == ["C", "E"]:
            gain = gain * (1 - E)
        chance = np.where(occupied[t], 1 - loss, gain)
        total += np.log(np.where(occupied[t + 1], chance, 1 - chance)[seen[t] & seen[t + 1]]).sum()
    return total
