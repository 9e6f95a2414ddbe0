"""The sums of a model's terms for a batch of runs, over years in which no plan changes anything."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ..arrays import Flags, Floats, Integers, Numeric
from ..compiled.jit import kernel
from ..compiled.kernels.simulation import DRAWS, RUNS, Rates
from ..compiled.vectors import aligned, double, exp, least, load, store
from ..models.drivers import LARGEST
from ..models.terms import HABITAT, HAZARD, SOURCE, TARGET, Driver, Term
from .batch import Batch


class DriverSums:
    """A batch's sources, targets, hazards and habitat, from `year` until a plan's next change."""

    def __init__(self, batch: Batch, year: int) -> None:
        drivers = batch.ensemble.drivers
        self.batch = batch
        self._weighted: dict[Term, list[tuple[Driver, Numeric]]] = {}
        for addend, weight in zip(drivers.addends, drivers.weights(batch.values), strict=True):
            self._weighted.setdefault(addend.term, []).append((addend.driver, weight))
        # By patch and run: what stays the same from year to year.
        logs = {driver: np.zeros((len(drivers.landscape), 1)) for driver in Driver}
        for driver, weight, z in self._weighted_terms(range(year, year + 1), yearly=False):
            logs[driver] = np.add(logs[driver], weight * z[0], order="C")
        self.habitat: Flags = logs[HABITAT][:, 0] == 0
        # Sources are scaled to a mean of 1, which keeps them within single precision.
        source = np.exp(np.minimum(logs[SOURCE], LARGEST))
        mean = np.maximum(source.mean(axis=0), 1e-300)
        self.source: Floats = _collapse_to_draws(source / mean)
        if self.source.shape[1] > DRAWS:
            raise NotImplementedError("A source may differ between draws, but not by chance.")
        self.steady = {TARGET: logs[TARGET] + np.log(mean), HAZARD: logs[HAZARD]}
        self._buffers: dict[Driver, Floats] = {}

    def _weighted_terms(
        self, years: range, yearly: bool
    ) -> Iterator[tuple[Driver, Numeric, Floats]]:
        """The driver, weight and quantity of each term that is, or is not, `yearly`."""
        for term, weighted in self._weighted.items():
            if term.z.yearly == yearly:
                z = term.z.future(years, self.batch)
                for driver, weight in weighted:
                    if driver in (SOURCE, HABITAT) and yearly and z.shape[1] > 1:
                        raise NotImplementedError(
                            f"Only a plan can change each patch's own {driver.value} by year."
                        )
                    yield driver, weight, z

    @cached_property
    def _steady_factors(self) -> dict[Driver, Floats]:
        """The factors of the target and the hazard that stay the same from year to year."""
        found = {
            driver: _capped_exp(_collapse_to_draws(logs))[None]
            for driver, logs in self.steady.items()
        }
        if (ensemble := self.batch.ensemble).steady_hazard:
            found[HAZARD][:] = ensemble.drivers.model.extinction(found[HAZARD])
        return found

    def rates(self, years: range, rows: Integers) -> Rates:
        """The targets and hazards in these years, in buffers that the next call overwrites."""
        # By target and hazard, year and run.
        shared = aligned((2, len(years), RUNS))
        shape, logs = (len(years), len(rows), RUNS), dict[Driver, Floats]()
        for driver, weight, z in self._weighted_terms(years, yearly=True):
            # What multiplies every source alike may as well multiply every target.
            driver = TARGET if driver is SOURCE else driver
            if z.shape[1] == 1:
                shared[int(driver is HAZARD)] += weight * z[:, 0]
                continue
            if driver not in self._buffers or self._buffers[driver].shape != shape:
                self._buffers[driver] = aligned(shape)
            before = logs.get(driver, self.steady[driver][None])
            z = np.ascontiguousarray(z if z.shape == shape else np.broadcast_to(z, shape))
            _add_weighted(before, weight + np.zeros(RUNS), z, self._buffers[driver])
            logs[driver] = self._buffers[driver]
        for summed in logs.values():
            _exponentiate(summed)
        own = self._steady_factors | logs
        _exponentiate(shared)
        return Rates(own[TARGET], own[HAZARD], shared[0], shared[1], rows, self.habitat)


def _collapse_to_draws(by_run: Floats) -> Floats:
    """Reduce an array by run to one column for each draw, if the runs of each draw agree."""
    by_draw = by_run.reshape(len(by_run), -1, min(by_run.shape[1], DRAWS))
    return by_draw[:, 0] if (by_draw == by_draw[:, :1]).all() else by_run


def _capped_exp(logs: Floats) -> Floats:
    """Exponentiate logarithms, capped at LARGEST."""
    return np.exp(np.minimum(logs, LARGEST), out=aligned(logs.shape))


@kernel
def _add_weighted(before: Floats, weight: Floats, z: Floats, after: Floats) -> None:
    """Set `after = before + weight·z` in one pass. `before` may have one year or one run."""
    patches = after.shape[1]
    for year in range(len(after)):
        own = min(year, len(before) - 1)
        for patch in range(patches):
            place = (year * patches + patch) * RUNS
            added = load(weight, 0, RUNS) * double(load(z, place, RUNS))
            if before.shape[2] == 1:
                store(after, place, added + before[own, patch, 0])
            else:
                store(after, place, added + load(before, (own * patches + patch) * RUNS, RUNS))


@kernel
def _exponentiate(logs: Floats) -> None:
    """Exponentiate capped logarithms in place, several times as fast as NumPy."""
    for place in range(0, logs.size, 8):
        store(logs, place, exp(least(load(logs, place, 8), LARGEST)))
