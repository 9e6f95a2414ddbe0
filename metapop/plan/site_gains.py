"""What one action would gain at each site, for all the sites at once.

The deterministic model is run under some of the fit's draws, each with its own good and bad years.
A site's own response to the action is followed in full. What its emigrants then do for the other
patches is taken to first order, from one backward pass of the adjoint equations.
"""

from typing import Any, NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Numeric
from ..compiled.kernels.simulation import DRAWS, RUNS
from ..deterministic.network import Dispersal
from ..distances.links import Links
from ..models.drivers import Drivers
from ..models.expression import ONE, ZERO, tape
from ..models.scenario import SpatialScenario
from ..models.terms import HABITAT, HAZARD, SOURCE, TARGET, Driver
from ..simulate.batch import Batch, Ensemble
from ..work import Progress, Work

# Patch-years to follow in all, which sets how many draws are taken.
EFFORT, MOST_BATCHES = 4e6, 4
# Draws with much the same kernel share one matrix, and the matrices hold so many numbers at most.
MOST_KERNELS, MOST_LINKS = 8, 3e7


class Rates(NamedTuple):
    """The four drivers, by year, patch and draw."""

    source: Floats
    target: Floats
    hazard: Floats
    habitat: Floats


def _rates(drivers: Drivers, batch: Batch, steps: int) -> Floats:
    logs = {driver: np.zeros((steps + 1, len(drivers.landscape), DRAWS)) for driver in Driver}
    weights = drivers.weights(batch.values)
    for (term, driver, _), weight in zip(drivers.addends, weights, strict=True):
        starts = sorted({0, *term.z.changes})
        for years in map(range, starts, [*starts[1:], steps + 1]):
            logs[driver][years.start : years.stop] += (weight * term.z.future(years, batch))[
                ..., :DRAWS
            ]
    ordered = [logs[driver] for driver in (SOURCE, TARGET, HAZARD, HABITAT)]
    return np.asarray(np.exp(np.minimum(ordered, 30), dtype=np.float32))


class SiteGains:
    """The gains of one action, which is made nowhere under `without` and everywhere under `with_`.

    `weights` say how much each year's number occupied counts.
    """

    def __init__(
        self, scenario: SpatialScenario, without: Drivers, with_: Drivers, weights: Floats
    ) -> None:
        self.scenario, self.events, self.weights = scenario, with_.interventions, weights
        self.size, self.steps, model = len(scenario.landscape), scenario.run.steps, without.model
        count = int(np.clip(EFFORT / (self.size * self.steps * DRAWS), 1, MOST_BATCHES))
        ensemble = Ensemble(scenario, without)
        batches = [Batch(ensemble, RUNS * place) for place in range(count)]
        self.rates = [
            Rates(*np.concatenate([_rates(drivers, batch, self.steps) for batch in batches], -1))
            for drivers in (without, with_)
        ]
        self.values: dict[str, Numeric] = dict(model.values)
        for path in ensemble.draws:
            self.values[path] = np.concatenate([batch.values[path][:DRAWS] for batch in batches])
        self.start = np.repeat(scenario.start[:, None], count * DRAWS, axis=1)
        if scenario.uncertainty and (drawn := scenario.drawn_starts) is not None:
            draws = np.concatenate([b.draws[:DRAWS] for b in batches if b.draws is not None])
            self.start = drawn[draws % len(drawn)].T.astype(float)
        turnover, self.timing = model.turnover, model.timing
        chances = (turnover.between_censuses(before, ONE) for before in (ZERO, ONE))
        self._step = tape(*((turnover.C, turnover.loss) if model.continuous else chances))
        self._extinction, self.kernels = tape(turnover.E), self._kernels(without)

    def _kernels(self, drivers: Drivers) -> list[tuple[np.ndarray, Floats, Any]]:
        """For each set of draws: their columns, what scales their links, and their matrix."""
        landscape, model, draws = drivers.landscape, drivers.model, self.start.shape[1]
        sample = np.random.default_rng(0).permutation(self.size)[:150]
        distances = landscape.only(sample).distance_matrix()[~np.eye(len(sample), dtype=bool)]
        linked = distances[np.isfinite(distances), None]
        mass = (model.kernel.at(linked, self.values) * np.ones(draws)).sum(axis=0) + 1e-30
        count = int(np.clip(MOST_LINKS / self.size**2, 1, MOST_KERNELS)) if np.ptp(mass) else 1
        found, links = [], Links(landscape)
        for own in np.array_split(np.argsort(mass), count):
            middle = own[len(own) // 2]
            values = {p: float(np.broadcast_to(v, draws)[middle]) for p, v in self.values.items()}
            table = Dispersal(links, model.with_values(values).varying(()).kernel).table
            found.append((own, mass[own] / mass[middle], table.astype(np.float32)))
        return found

    def _disperse(self, sent: Floats, backwards: bool = False) -> Floats:
        arriving, sent = np.empty(sent.shape), np.where(abs(sent) < 1e-20, 0, sent)
        for own, scale, table in self.kernels:
            arriving[:, own] = (table.T if backwards else table) @ sent[:, own].astype("f4") * scale
        return arriving

    def _chances(self, S: Floats, h: Floats) -> tuple[Floats, Floats]:
        """The chance of being occupied a year on, for an empty patch and for an occupied one."""
        first, second = (x + 0 * S for x in self._step({**self.values, "S": S, "h": h}))
        if self.timing != "continuous":
            return first, second
        total = np.maximum(first + second, 1e-12)
        gained = first / total * -np.expm1(-total)
        return gained, gained + np.exp(-total)

    def _sending(self, rates: Rates, year: int) -> Floats:
        """What an occupied patch sends out. With EC timing it must first survive."""
        if self.timing != "EC":
            return np.asarray(rates.source[year])
        (E,) = self._extinction({**self.values, "h": rates.hazard[year]})
        return np.asarray(rates.source[year] * (1 - E))

    def _event(self, year: int, p: Floats) -> tuple[Floats, Floats]:
        """This year's releases and culls as `p → a + b p`. A rule goes by the expected number."""
        a, b = np.zeros_like(p), np.ones_like(p)
        for event in self.events.get(year, ()):
            chance: Numeric = event.chance
            if rule := event.rule:
                watched = p[self.scenario.groups[rule.group]] if rule.group else p
                chance = chance * rule.holds(watched.sum(axis=0).round())
            a[event.rows] += chance * (event.occupies - a[event.rows])
            b[event.rows] *= 1 - chance
        return a, b

    def given(self, chosen: Flags) -> Work[Floats]:
        """By site and draw, what the action there adds to its being made at the `chosen` others."""
        taken, size = chosen[:, None], self.size
        now, other = (
            Rates(*(np.where(side, b, a) for a, b in zip(*self.rates, strict=True)))
            for side in (taken, ~taken)
        )
        # q is each patch's occupancy if it alone were switched.
        p = q = self.start
        gains, years = np.zeros_like(p), []
        for year, weight in enumerate(self.weights):
            a, b = self._event(year, p)
            kept = np.where(taken, b, 1) * now.habitat[year]
            p = np.where(taken, a + b * p, p) * now.habitat[year]
            q = np.where(taken, q, a + b * q) * other.habitat[year]
            gains += weight * (q - p)
            sending = self._sending(now, year)
            arriving = self._disperse(sending * p)
            S, h = now.target[year] * arriving, now.hazard[year]
            (gained, stayed), step = self._chances(S, h), 1e-5 * S + 1e-9
            following = gained + (stayed - gained) * p
            more, longer = self._chances(S + step, h)
            slope = (more + (longer - more) * p - following) / step * now.target[year]
            extra = self._sending(other, year) * q - sending * p
            years.append(np.array([kept, stayed - gained, slope, sending, extra], np.float32))
            gained, stayed = self._chances(other.target[year] * arriving, other.hazard[year])
            p, q = following, gained + (stayed - gained) * q
            yield Progress("Weighing the sites")
        # What a patch's being occupied at the next census is worth.
        worth = np.zeros_like(p)
        for weight, (kept, memory, slope, sending, extra) in zip(
            self.weights[::-1], years[::-1], strict=True
        ):
            emigrant = self._disperse(slope * worth, backwards=True)
            gains += emigrant * extra
            # In an empty landscape the first order would grow without limit.
            worth = np.minimum(weight + memory * worth + sending * emigrant, size) * kept
        return np.asarray(np.where(taken, -gains, gains) * self.scenario.aim)
