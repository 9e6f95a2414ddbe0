"""Simulating a scenario of either kind, spatial or of identical patches."""

from ..models.scenario import AnyScenario, SpatialScenario
from ..work import Work
from .identical import simulate_identical
from .results import Simulation
from .spatial import simulate_spatial


def simulate(scenario: AnyScenario, threads: int | None = None) -> Work[Simulation]:
    if isinstance(scenario, SpatialScenario):
        return simulate_spatial(scenario, threads)
    return simulate_identical(scenario, threads)
