"""Connectivity in every survey year at once, with its derivatives and nothing truncated."""

from collections.abc import Mapping

import numpy as np

from ...arrays import Floats
from ...compiled.geometry import BLOCK, Geometry, block_distances, linked
from ...compiled.jit import kernel
from ...compiled.programs import Program, prepare, program, run
from ...compiled.vectors import load, store
from ...distances.links import Links
from ...models.curves import Curve
from ...models.expression import derivative, finite, tape
from ...work import in_slices


class Arrivals:
    """The sums `Σ_j sent_jt · D(d_ij)`, and its derivatives by the kernel's parameters."""

    def __init__(self, links: Links, curve: Curve) -> None:
        self.links, self.parameters = links, curve.parameters
        D = curve.expression
        self._results = [D, *(finite(derivative(D, path)) for path in self.parameters)]

    def __call__(self, values: Mapping[str, float], sent: Floats, with_slopes: bool) -> Floats:
        """Sum what arrives at each patch.

        `sent` is by channel, year and source. The sums are by channel, year and target.

        `with_slopes` adds a channel for each of `parameters`: the first channel's derivative.
        """
        links, results = self.links, self._results if with_slopes else self._results[:1]
        if (listed := links.sparse) is not None:
            from scipy.sparse import csr_array

            shape, ones = (links.size, links.size), np.ones(len(listed.lengths))
            D, *slopes = (
                csr_array((entries * ones, listed.sources, listed.first), shape)
                for entries in tape(*results)({**values, "d": listed.lengths})
            )
            products = [(D, rows) for rows in sent] + [(slope, sent[0]) for slope in slopes]
            return np.array([(table @ rows.T).T for table, rows in products])
        code = program(results, ["d"], self.parameters)
        parameters = np.array([values[path] for path in self.parameters], dtype=float)
        by_source = np.ascontiguousarray(sent.transpose(2, 1, 0)[links.order])
        sums = np.empty((len(sent) + len(results) - 1, sent.shape[1], links.padded))

        def fill(start: int, stop: int) -> None:
            _connect(links.outward, code, parameters, by_source, start, stop, sums)

        in_slices(fill, links.padded // BLOCK, None if links.size > 1000 else 1)
        return sums.take(links.places, axis=2)


@kernel
def _connect(
    outward: Geometry,
    code: Program,
    parameters: Floats,
    sent: Floats,
    start: int,
    stop: int,
    out: Floats,
) -> None:
    """Fill the blocks of targets from `start` to `stop`. `sent` is by source, year and channel."""
    size, years, channels = sent.shape
    registers, sums = np.zeros((code.registers, BLOCK)), np.empty(len(out) * years * BLOCK)
    prepare(code, registers, parameters)
    flat = registers.reshape(-1)
    # The years in which each source sends anything.
    first, when = np.zeros(size + 1, dtype=np.int64), np.empty(size * years + 1, dtype=np.int64)
    for source in range(size):
        count = first[source]
        for year in range(years):
            when[count] = year
            count += sent[source, year, 0] > 0
        first[source + 1] = count
    for block in range(start, stop):
        sums[:] = 0.0
        for source in range(size):
            if first[source] == first[source + 1]:
                continue
            distances = block_distances(outward, source, block)
            store(flat, 0, distances)
            run(code, registers, BLOCK)
            for channel in range(len(out)):
                own = channel < channels
                result = code.result + (0 if own else 1 + channel - channels)
                D = linked(distances, load(flat, result * BLOCK, BLOCK))
                for entry in range(first[source], first[source + 1]):
                    slot = (channel * years + when[entry]) * BLOCK
                    arriving = D * sent[source, when[entry], channel if own else 0]
                    store(sums, slot, load(sums, slot, BLOCK) + arriving)
        for channel in range(len(out)):
            for year in range(years):
                slot = (channel * years + year) * BLOCK
                store(out[channel, year], block * BLOCK, load(sums, slot, BLOCK))
