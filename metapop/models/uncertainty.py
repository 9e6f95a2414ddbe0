"""A fit's uncertainty in a scenario: sets of parameter values that its runs take in turn."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats, Numeric
from ..errors import InputError
from .fields import Number
from .settings import Settings, get, leaves, listed, table


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """A fit's estimates of some fields, and its draws, which have a value for each field."""

    fields: tuple[Number, ...]
    estimates: tuple[float, ...]
    draws: list[list[float]]
    # The model's other numbers at the time of the fit, from `_held_signature`, if they are known.
    held: str | None = None

    def _recentre(self, place: int, now: Numeric, draws: Numeric, strength: float = 1.0) -> Numeric:
        """Move a parameter's draws from around its estimate to around the value it has now."""
        parameter, estimate = self.fields[place].parameter, self.estimates[place]
        if now == estimate and strength == 1:
            return np.clip(draws, parameter.low, parameter.high)
        # Setting a term to 0, or a parameter to an end of its range, is meant for every run.
        definite = now in (parameter.low, parameter.high) or (parameter.optional and now == 0)
        if now != estimate and definite:
            return now + 0 * draws
        # A number of unknown size is scaled. So is any that is lowered towards a bound of 0. One
        # that is raised from near that bound has no size to be in proportion to, and is shifted.
        positive = parameter.low == 0 and estimate > 0
        scaled = positive and (parameter.estimation.span or now < estimate)
        change = strength * (draws - estimate) * (now / estimate if scaled else 1)
        return np.clip(now + change, parameter.low, parameter.high)

    def values(self, settings: Settings, draw: int, strength: float = 1.0) -> dict[str, Any]:
        """One draw's values by path. A `strength` below 1 shrinks them towards the model's own."""
        found = {}
        for place, drawn in enumerate(self.draws[draw % len(self.draws)]):
            field = self.fields[place]
            now = get(settings, field.path, field.parameter.default)
            moved = [float(self._recentre(place, v, drawn, strength)) for v in np.atleast_1d(now)]
            found[field.path] = moved if isinstance(now, list) else moved[0]
        return found

    def varied(self, settings: Settings) -> dict[str, Floats]:
        """Every draw of each parameter of a landscape that is not simply its value, by path."""
        found, draws = {}, np.array(self.draws, dtype=float)
        for place, field in enumerate(self.fields):
            now = get(settings, field.path, field.parameter.default)
            values = self._recentre(place, now, draws[:, place])
            if field.parameter.above_low:
                values = np.maximum(values, field.parameter.low + 1e-9 * now)
            if (values != now).any():
                found[field.path] = values
        return found

    def untouched(self, settings: Settings) -> bool:
        """Whether the model is still the fitted one, with no value changed and no term added."""
        paths = [field.path for field in self.fields]
        if self.held not in (None, _held_signature(settings, paths)):
            return False
        return tuple(get(settings, path, 0.0) for path in paths) == self.estimates


def _forms_signature(settings: Settings) -> str:
    """The choices that give the parameters their meaning, as one string to compare."""
    chosen = {"model.units.length": "km", "model.units.area": "ha"}
    chosen |= {
        path: value
        for path in leaves(settings.get("model"), "model")
        if isinstance(value := get(settings, path), str)
    }
    # The row that a covariate is read from changes the meaning of its effect.
    next_year = get(settings, "model.covariates.next_year", {})
    chosen |= {f"next_year.{name}": "true" for name, later in next_year.items() if later}
    return "; ".join(
        f"{path.removeprefix('model.')} {value}" for path, value in sorted(chosen.items())
    )


def _held_signature(settings: Settings, estimated: Collection[str]) -> str:
    """The numbers that were not estimated and are not 0, as one string to compare."""
    return "; ".join(
        f"{path.removeprefix('model.')} {value:.7g}"
        for path in sorted(leaves(settings.get("model"), "model"))
        if type(value := get(settings, path)) in (int, float) and value and path not in estimated
    )


def uncertainty_section(
    settings: Settings, estimates: dict[str, float], draws: list[dict[str, float]]
) -> Settings | None:
    """Write a fit's estimates and draws as an `[uncertainty]` section, if it has any."""
    if not draws or not estimates:
        return None
    return {
        "forms": _forms_signature(settings),
        "held": _held_signature(settings, estimates),
        "parameters": list(estimates),
        "estimates": list(estimates.values()),
        "draws": [[float(f"{draw[path]:.7g}") for path in estimates] for draw in draws],
    }


def read_uncertainty(settings: Settings, fields: dict[str, Number]) -> Uncertainty | None:
    """Read `[uncertainty]`. None if it is absent, or is for other forms than the model's."""
    keys = ("forms", "held", "parameters", "estimates", "draws")
    given = table(settings.get("uncertainty"), "uncertainty", keys)
    paths, estimates, draws = (
        listed(given.get(key), f"uncertainty.{key}") for key in ("parameters", "estimates", "draws")
    )
    if not given or given.get("forms", _forms_signature(settings)) != _forms_signature(settings):
        return None
    real_valued = [path for path, field in fields.items() if not field.parameter.whole]
    if any(path not in real_valued for path in paths):
        raise InputError(
            "uncertainty.parameters", "Give the dotted names of this model's parameters."
        )
    estimates = estimates or [get(settings, path, 0.0) for path in paths]
    for row in [estimates, *(draws or [None])]:
        complete = isinstance(row, list) and len(row) == len(paths)
        if not (complete and all(type(v) in (int, float) and abs(v) < 1e300 for v in row)):
            raise InputError(
                "uncertainty.draws", f"Give rows of {len(paths)} numbers, one for each parameter."
            )
    return Uncertainty(
        tuple(fields[path] for path in paths), tuple(estimates), draws, given.get("held")
    )
