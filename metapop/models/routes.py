"""Drivers under a plan that changes the distances between patches."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from ..work import Work
from .drivers import Drivers
from .landscape import Landscape


@dataclass(frozen=True, eq=False)
class Rerouted(Drivers):
    """Drivers whose distances change by year.

    Its own `landscape` has the patches, but their distances are those of `landscape_in`.
    """

    # From each of some years on, including 0: how to measure them, which may take long.
    routes: Mapping[int, Callable[[], Work[Landscape]]] = field(default_factory=dict)


def route_years(drivers: Drivers) -> set[int]:
    """The years of the forecast in which new distances take effect, including year 0."""
    return set(drivers.routes) if isinstance(drivers, Rerouted) else {0}


def landscape_in(drivers: Drivers, year: int) -> Work[Landscape]:
    """The landscape with the distances that hold in a year of the forecast."""
    if not isinstance(drivers, Rerouted):
        return drivers.landscape
    return (yield from drivers.routes[max(begun for begun in drivers.routes if begun <= year)]())
