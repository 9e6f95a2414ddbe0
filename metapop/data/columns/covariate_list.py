"""Which covariates a landscape has, and of what kind, for telling the user."""

from dataclasses import dataclass

from ...errors import some
from ...models.landscape import Landscape

BY_PATCH, BY_YEAR, BY_BOTH = "patch", "year", "patch and year"


@dataclass(frozen=True)
class Covariate:
    name: str
    varies_by: str
    # None for numbers. The first is the model's reference.
    kinds: tuple[str, ...] | None
    future_years: tuple[int, ...]

    def __str__(self) -> str:
        details = []
        if self.kinds:
            details.append(f"category: {some(self.kinds, 4)}")
        if self.future_years:
            details.append(f"given up to {self.future_years[-1]}")
        return f"{self.name} ({'; '.join(details)})" if details else self.name


def covariates_of(landscape: Landscape | None) -> list[Covariate]:
    if landscape is None:
        return []
    varies = dict.fromkeys(landscape.columns, BY_PATCH)
    varies |= {name: BY_YEAR if s.shared else BY_BOTH for name, s in landscape.yearly.items()}
    ahead = {name: series.years for name, series in landscape.future.items()}
    return [
        Covariate(name, how, landscape.levels.get(name), ahead.get(name, ()))
        for name, how in varies.items()
    ]


def covariate_lines(landscape: Landscape | None, most: int = 30) -> list[str]:
    """A line for each way in which they vary, naming at most `most` of them."""
    found, lines = covariates_of(landscape), []
    for how in (BY_PATCH, BY_YEAR, BY_BOTH):
        if these := [covariate for covariate in found if covariate.varies_by == how]:
            lines.append(f"Covariates by {how}: {some(these, most)}")
    if landscape is not None and landscape.unusable:
        lines.append(f"Not usable as covariates: {some(list(landscape.unusable), most)}")
    if landscape is not None and landscape.areas is not None:
        years, gone = landscape.areas.years, int((~landscape.habitat).sum())
        vanished = f"; no habitat is left in {gone:,} of the patches" if gone else ""
        lines.append(f"Areas by year: {years[0]} to {years[-1]}{vanished}")
    # A user's text must not be able to steer a terminal.
    return ["".join(c if c.isprintable() else " " for c in line) for line in lines]
