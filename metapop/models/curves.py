"""A landscape model's kernel, colonisation, extinction and rescue, as functions to evaluate."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ..arrays import Floats, Numeric
from .expression import Expression, derivative, substituted, symbol
from .formula import read
from .parameters import Form

# Wide enough for distances and connectivities in any unit, in steps of 1%.
GRID = np.concatenate([[0.0], np.geomspace(1e-12, 1e12, 5500)])


@lru_cache(maxsize=256)
def _read(text: str, variable: str, path: str, parameters: tuple[str, ...]) -> Expression:
    names = {name: symbol(f"{path}.{name}") for name in parameters}
    return read(text, {variable: symbol(variable), "x": symbol(variable), **names})


def expression_of(form: Form, text: str, variable: str, path: str) -> Expression:
    """Read a form's formula, naming each of its parameters by its setting's path."""
    return _read(text, variable, path, tuple(p.name for p in form.parameters))


@dataclass(frozen=True, eq=False)
class Curve:
    """The kernel `D(d)`, colonisation `f(S)`, extinction `E(h)` or the rescue `g(S)`."""

    record: Form
    # The table of settings that holds it, such as "model.kernel".
    path: str
    variable: str
    text: str
    # The whole model's values by path, and the paths that stay symbols because a fit varies them.
    settings: Mapping[str, float]
    varied: frozenset[str] = frozenset()

    @property
    def form(self) -> str:
        return self.record.name

    def __getitem__(self, name: str) -> float:
        return self.settings[f"{self.path}.{name}"]

    @property
    def values(self) -> dict[str, float]:
        known = (p.name for p in self.record.parameters)
        return {name: self[name] for name in known if f"{self.path}.{name}" in self.settings}

    def _expression(self, text: str, variable: str) -> Expression:
        whole = expression_of(self.record, text, variable, self.path)
        fixed = whole.symbols - self.varied - {variable}
        return substituted(whole, {path: self.settings[path] for path in fixed})

    @cached_property
    def expression(self) -> Expression:
        return self._expression(self.text, self.variable)

    @property
    def parameters(self) -> list[str]:
        """The paths of the curve's parameters that are varied."""
        return sorted(self.expression.symbols - {self.variable})

    def at(self, x: Numeric, values: Mapping[str, Numeric] | None = None) -> Numeric:
        """Evaluate the curve, with other `values` of the varied parameters if they are given."""
        return self._evaluate(self.expression, x, values)

    __call__ = at

    def _evaluate(
        self, expression: Expression, x: Numeric, values: Mapping[str, Numeric] | None = None
    ) -> Numeric:
        return expression({**self.settings, **(values or {}), self.variable: x}) + np.zeros_like(x)

    def slope(self, x: Numeric) -> Numeric:
        return self._evaluate(derivative(self.expression, self.variable), x)

    def inverse(self, p: Expression) -> Expression | None:
        """The value of the variable at which the curve gives `p`, if that has a closed form."""
        if not self.record.inverse:
            return None
        return substituted(self._expression(self.record.inverse, "p"), {"p": p})

    @cached_property
    def initial_slope(self) -> float:
        """The slope at 0, which may be 0 or infinite: there `f(x)` goes as a power of `x`."""
        # From the nearest points at which the slope's own formula does not overflow.
        for points in ([1e-40, 1e-60], [1e-12, 1e-16], [1e-3, 1e-4]):
            near, nearer = self.slope(np.array(points))
            if math.isfinite(near + nearer):
                if math.isclose(near, nearer, rel_tol=1e-9):
                    return float(nearer)
                return 0.0 if abs(nearer) < abs(near) else math.inf
        return math.inf if self.at(1e-4) else 0.0

    def lipschitz(self, chance: Expression) -> float:
        """The Lipschitz constant of `chance`, which depends on the variable through this curve."""
        slope = derivative(chance, self.variable)
        if self.initial_slope == math.inf or self.jumps:
            return math.inf
        points, peaks = GRID, []
        for _ in range(5):
            steepness = np.nan_to_num(np.abs(self._evaluate(slope, points)), posinf=0)
            best = int(steepness.argmax())
            peaks.append(float(steepness[best]))
            around = points[max(best - 1, 0) : best + 2]
            points = np.linspace(around[0], around[-1], 101)
        # A finite peak stops growing as the search closes in on it.
        return peaks[-1] if peaks[-1] <= 1.001 * peaks[-2] else math.inf

    @property
    def jumps(self) -> bool:
        """Whether the formula has a step in it."""
        return "step" in self.text

    def reach(self, level: float, values: Mapping[str, Floats] | None = None) -> float:
        """A distance beyond which a kernel is at most `level`, for each of the `values`."""
        above = self.at(GRID[:, None], values).max(axis=1) > level
        return math.inf if above[-1] else float(GRID[np.flatnonzero(above).max(initial=0) + 1])

    @property
    def scale(self) -> str | None:
        """The path of the parameter that only stretches the variable."""
        return self.record.scale and f"{self.path}.{self.record.scale[0]}"

    def scale_for(self, unit: float, values: Mapping[str, float]) -> float:
        """The value of `scale` that makes `unit` a typical value of the variable."""
        assert self.record.scale is not None
        whole = expression_of(self.record, self.record.scale[1], "x", self.path)
        return float(whole({**values, "x": unit}))

    @property
    def scale_power(self) -> float:
        """The power `k` for which the curve depends on `scale^k · x` alone."""
        stretched = self.scale_for(math.e, self.settings) / self.scale_for(1, self.settings)
        return -1 / math.log(stretched)

    def problem(self, rising: bool, most: float, values: Mapping[str, Floats] | None = None) -> str:
        """Say why simulation cannot use the curve, or give "" if it can.

        A `rising` curve must start at 0 and never fall, and any other at 1 and never rise. Neither
        may pass `most`.
        """
        with np.errstate(all="ignore"):
            found = self.at(GRID[:, None], values)
            steps = np.diff(found, axis=0, prepend=found[:1]) * (1 if rising else -1)
            backward = steps < -1e-12 * np.maximum(np.abs(found), 1e-3)
        start, way = (0, "fall") if rising else (1, "rise")
        faults = {
            "The formula has no finite value at {}.": ~np.isfinite(found),
            f"The formula must be {start} at {{}}, and it is {found[0, 0]:.4g}.": (
                np.abs(found[:1] - start) > (0 if rising else 1e-12)
            ),
            "The formula is negative at {}. Wrap it in max(0, …).": found < 0,
            f"The formula {way}s at {{}}, and must never {way}: the simulation relies "
            "on that.": backward,
            "The formula is a probability, and passes 1 at {}. Wrap it in min(1, …).": (
                found > most + 1e-12
            ),
        }
        for message, wrong in faults.items():
            if wrong.any():
                return message.format(f"{self.variable} = {GRID[wrong.any(axis=1).argmax()]:.3g}")
        return ""
