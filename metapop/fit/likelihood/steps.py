"""The likelihood of each patch's step from one census to the next, and sums of it over a year."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...compiled.jit import inlined, kernel
from ...compiled.programs import Program, prepare, program, run
from ...compiled.vectors import filled, load, total
from ...models.expression import Expression, derivative, finite, greatest, log, symbol, where
from ...models.turnover import Turnover
from .pairs import States

# An event less likely than this counts as impossible. It keeps logarithms finite.
IMPOSSIBLE = 1e-300
VARIABLES = ("before", "after", "S", "h")
# The results of `Steps.scores`. The slopes are by log S and log h, and then by each parameter.
LOG_LIKELIHOOD, SLOPES, INFORMATION, BY_PARAMETERS = 0, [1, 2], [[3, 4], [4, 5]], slice(6, None)
CHUNK = 256


class BoundProgram(NamedTuple):
    """A program of the VARIABLES, with values for its parameters."""

    code: Program
    parameters: Floats


class Steps:
    """Programs that follow from the model's `Turnover`. Each gives 0 for a step not scored."""

    def __init__(self, turnover: Turnover) -> None:
        before, after, S, h = map(symbol, VARIABLES)
        p, q = (turnover.between_censuses(before, state) for state in (after, 1 - after))
        self.parameters = sorted(p.symbols - set(VARIABLES))
        by_S, by_h = (finite(derivative(p, name) * value) for name, value in (("S", S), ("h", h)))
        # Fisher's information, capped where a chance with a corner nears 0 or 1.
        precision = 1 / greatest(greatest(p * q, 1e-200), 1e-3 * greatest(by_S**2, by_h**2))
        per_chance = where(IMPOSSIBLE - p, 0, 1 / p)
        log_p = log(greatest(p, IMPOSSIBLE))
        self._results: dict[str, list[Expression]] = {
            "log": [log_p],
            "chances": [q, p],
            "scores": [
                log_p,
                *(slope * per_chance for slope in (by_S, by_h)),
                *(a * b * precision for a, b in ((by_S, by_S), (by_S, by_h), (by_h, by_h))),
                *(finite(derivative(p, path) * per_chance) for path in self.parameters),
            ],
        }
        self._scored, self._programs = before, dict[str, Program]()

    def _bound(self, name: str, values: Mapping[str, float]) -> BoundProgram:
        if name not in self._programs:
            results = [where(self._scored, result, 0) for result in self._results[name]]
            self._programs[name] = program(results, VARIABLES, self.parameters)
        return BoundProgram(
            self._programs[name], np.array([values[p] for p in self.parameters], float)
        )

    def log_likelihood(self, values: Mapping[str, float]) -> BoundProgram:
        return self._bound("log", values)

    def chances(self, values: Mapping[str, float]) -> BoundProgram:
        """A program for the chances of the state that is not `after`, and of `after`."""
        return self._bound("chances", values)

    def scores(self, values: Mapping[str, float]) -> BoundProgram:
        return self._bound("scores", values)


@kernel
def sum_over_patches(
    steps: BoundProgram,
    before: States,
    after: States,
    S: Floats,
    h: Floats,
    effects: Floats,
    first_kept: int,
    kept: Floats,
) -> Floats:
    """Each result's sum over patches, by year and by each of the year's (ε, η) in `effects`.

    Results from `first_kept` on also go into `kept`, by year, effect, result and patch.
    """
    code, size = steps.code, before.shape[1]
    registers = np.zeros((code.registers, CHUNK))
    prepare(code, registers, steps.parameters)
    sums = np.zeros((len(before), effects.shape[1], code.registers - code.result))
    for year in range(len(before)):
        for start in range(0, size, CHUNK):
            count = min(CHUNK, size - start)
            part = slice(start, start + count)
            was = before[year, part]
            now = after[year, part]
            reach = S[year, part]
            hazard = h[year, part]
            for patch in range(count):
                registers[0, patch], registers[1, patch] = was[patch], now[patch]
            for node in range(effects.shape[1]):
                on_S, on_h = math.exp(effects[year, node, 0]), math.exp(effects[year, node, 1])
                for patch in range(count):
                    registers[2, patch] = on_S * reach[patch]
                    registers[3, patch] = on_h * hazard[patch]
                run(code, registers, count)
                for result in range(sums.shape[2]):
                    sums[year, node, result] += _total(registers[code.result + result], count)
                for result in range(kept.shape[2]):
                    into, row = kept[year, node, result, part], code.result + first_kept + result
                    for patch in range(count):
                        into[patch] = registers[row, patch]
    return sums


@inlined
def _total(row: Floats, count: int) -> float:
    whole, lanes = count - count % 16, filled(0.0, 16)
    for start in range(0, whole, 16):
        lanes = lanes + load(row, start, 16)
    found = total(lanes)
    for place in range(whole, count):
        found += row[place]
    return float(found)
