"""Made-up landscapes, in kilometres and hectares."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from ..arrays import Floats
from .landscape import Landscape, plain_landscape
from .parameters import Parameter

LAYOUTS = {
    "uniform": "Scattered at random",
    "clustered": "In clusters",
    "grid": "On a grid",
    "ring": "On a ring",
    "river": "Along a river",
}
PARAMETERS = (
    Parameter("count", "Patches", "How many to make.", 100, None, low=1, high=1e6, whole=True),
    Parameter(
        "width", "Width", "The side of the square that holds them.",
        10.0, None, unit="km", above_low=True, high=1e5,
    ),
    Parameter(
        "area", "Median area", "Half of the patches are larger than this.",
        1.0, None, unit="ha", low=1e-9, high=1e9, optional=True,
    ),
    Parameter(
        "area_spread", "Spread of areas", "The standard deviation of log area. 0 makes all alike.",
        0.7, None, high=5, optional=True,
    ),
    Parameter(
        "clusters", "Clusters", "How many clusters, in the clustered layout.",
        5, None, low=1, high=1e5, whole=True, optional=True,
    ),
    Parameter(
        "seed", "Seed", "The same seed makes the same landscape.",
        1, None, high=2**53, whole=True, optional=True,
    ),
)  # fmt: skip


def generate(layout: str, values: Mapping[str, float]) -> Landscape:
    """Make a random landscape in one of the `LAYOUTS`, from values for the `PARAMETERS`."""
    values = {parameter.name: parameter.default for parameter in PARAMETERS} | dict(values)
    count = int(values["count"])
    random = np.random.default_rng(int(values["seed"]))
    x, y = values["width"] * PLACEMENTS[layout](count, int(values["clusters"]), random)
    area = values["area"] * np.exp(values["area_spread"] * random.standard_normal(count))
    return plain_landscape(x, y, area)


def _uniform(count: int, clusters: int, random: np.random.Generator) -> Floats:
    return random.random((2, count))


def _clustered(count: int, clusters: int, random: np.random.Generator) -> Floats:
    centres = random.uniform(0.1, 0.9, (2, clusters))
    scatter = random.normal(0, 0.1 / math.sqrt(clusters), (2, count))
    return np.asarray(centres[:, np.arange(count) % clusters] + scatter)


def _grid(count: int, clusters: int, random: np.random.Generator) -> Floats:
    side = math.ceil(math.sqrt(count))
    row, column = np.divmod(np.arange(count), side)
    return np.array([(column + 0.5) / side, (row + 0.5) / side])


def _ring(count: int, clusters: int, random: np.random.Generator) -> Floats:
    angle = 2 * np.pi * np.arange(count) / count
    return np.array([0.5 + 0.5 * np.cos(angle), 0.5 + 0.5 * np.sin(angle)])


def _river(count: int, clusters: int, random: np.random.Generator) -> Floats:
    along = np.sort(random.random(count))
    wide, tight = random.uniform(0, 2 * np.pi, 2)
    course = 0.5 + 0.15 * np.sin(7 * along + wide) + 0.05 * np.sin(19 * along + tight)
    return np.array([along, course + random.normal(0, 0.008, count)])


PLACEMENTS: dict[str, Callable[[int, int, np.random.Generator], Floats]] = {
    "uniform": _uniform,
    "clustered": _clustered,
    "grid": _grid,
    "ring": _ring,
    "river": _river,
}
