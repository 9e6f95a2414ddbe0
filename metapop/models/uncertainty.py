"""A fit's uncertainty in a scenario: sets of parameter values that its runs take in turn."""

from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from .fields import Number
from .settings import Settings, get, leaves, listed, table


@dataclass(frozen=True, eq=False)
class Uncertainty:
    fields: tuple[Number, ...]
    estimates: tuple[float, ...]
    draws: list[list[float]]

    def values(self, settings: Settings, draw: int, strength: float = 1.0) -> dict[str, Any]:
        """A draw's settings. One that has been changed since the fit varies about its new value."""
        found = {}
        for field, estimate, drawn in zip(
            self.fields, self.estimates, self.draws[draw % len(self.draws)], strict=True
        ):
            parameter, now = field.parameter, get(settings, field.path, field.parameter.default)

            def moved(
                value: float,
                estimate: float = estimate,
                drawn: float = drawn,
                low: float = parameter.low,
            ) -> float:
                # An estimate at its bound of 0 has no size to be in proportion to.
                proportional = low == 0 and estimate > 0.2 * drawn
                return value + strength * (drawn - estimate) * (
                    value / estimate if proportional else 1
                )

            values = [
                min(max(moved(value), parameter.low), parameter.high)
                for value in (now if isinstance(now, list) else [now])
            ]
            found[field.path] = values if isinstance(now, list) else values[0]
        return found

    def untouched(self, settings: Settings) -> bool:
        return all(
            get(settings, f.path, 0.0) == value
            for f, value in zip(self.fields, self.estimates, strict=True)
        )


def _forms(settings: Settings) -> str:
    """The choices that give the parameters their meaning."""
    chosen = {"model.units.length": "km", "model.units.area": "ha"}
    chosen |= {
        path: value
        for path in leaves(settings.get("model"), "model")
        if isinstance(value := get(settings, path), str)
    }
    return "; ".join(
        f"{path.removeprefix('model.')} {value}" for path, value in sorted(chosen.items())
    )


def uncertainty_section(
    settings: Settings, estimates: dict[str, float], draws: list[dict[str, float]]
) -> Settings | None:
    if not draws or not estimates:
        return None
    return {
        "forms": _forms(settings),
        "parameters": list(estimates),
        "estimates": list(estimates.values()),
        "draws": [[float(f"{draw[path]:.7g}") for path in estimates] for draw in draws],
    }


def read_uncertainty(settings: Settings, fields: dict[str, Number]) -> Uncertainty | None:
    """None if there is none, or if it belongs to other forms than the model now has."""
    given = table(
        settings.get("uncertainty"), "uncertainty", ("forms", "parameters", "estimates", "draws")
    )
    paths, estimates, draws = (
        listed(given.get(key), f"uncertainty.{key}") for key in ("parameters", "estimates", "draws")
    )
    if not given or given.get("forms", _forms(settings)) != _forms(settings):
        return None
    if not all(
        isinstance(path, str) and path in fields and not fields[path].parameter.whole
        for path in paths
    ):
        raise InputError(
            "uncertainty.parameters", "Give the dotted names of this model's parameters."
        )
    estimates = estimates or [get(settings, path, 0.0) for path in paths]
    for row in [estimates, *(draws or [None])]:
        if (
            not isinstance(row, list)
            or len(row) != len(paths)
            or any(type(v) not in (int, float) or not abs(v) < 1e300 for v in row)
        ):
            raise InputError(
                "uncertainty.draws", f"Give rows of {len(paths)} numbers, one for each parameter."
            )
    return Uncertainty(tuple(fields[path] for path in paths), tuple(estimates), draws)
