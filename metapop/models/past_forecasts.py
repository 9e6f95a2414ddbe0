"""The [[past_forecasts]] section: each earlier forecast, and how the next season fell."""

from dataclasses import dataclass, fields
from typing import Any

from ..errors import InputError
from .settings import Settings, listed, table

SECTION = "past_forecasts"


@dataclass(frozen=True)
class PastForecast:
    """Years are as the data numbers its surveys."""

    # The survey that the forecast started from, and the one that it was tested on.
    origin: int
    year: int
    # The number found then, and the forecast's median and 95% range of that.
    found: int
    median: int
    low: int
    high: int
    # How many patches the forecast knew, which are the project's first. 0 for counts.
    patches: int
    # Its last year, with the mean number occupied then, and the risk of extinction by then.
    until: int
    occupied: float
    risk: float
    # The estimates of its fit, by name. Empty if it had none.
    estimates: dict[str, float]

    @property
    def verdict(self) -> str:
        return "below" if self.found < self.low else "above" if self.found > self.high else "within"


def read_past_forecasts(settings: Settings) -> list[PastForecast]:
    found, names = [], [field.name for field in fields(PastForecast)]
    for place, given in enumerate(listed(settings.get(SECTION), SECTION), 1):
        entry = table(given, path := f"{SECTION}.{place}", names)
        estimates = entry.get("estimates")
        numbers: list[Any] = [entry.get(name) for name in names[:-1]]
        numbers += estimates.values() if isinstance(estimates, dict) else [None]
        if not all(type(value) in (int, float) and abs(value) < 1e300 for value in numbers):
            raise InputError(path, "This record of a forecast is not whole. Remove it.")
        found.append(PastForecast(**entry))
    return found
