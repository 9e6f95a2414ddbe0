"""Patches on a map."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..arrays import Flags, Floats, Integers, Shapes
from ..errors import InputError, counted, some
from .distances import SparseDistances
from .outlines import scaled
from .series import Series, areas_in
from .terrain import CENTRES, Terrain

# A landscape keeps its file's units, so that exports and plans have the user's own coordinates.
METRES = {"m": 1.0, "km": 1e3, "cm": 0.01, "ft": 0.3048, "mi": 1609.344}
SQUARE_METRES = {
    "cm2": 1e-4, "m2": 1.0, "ha": 1e4, "km2": 1e6,
    "ft2": 0.09290304, "acres": 4046.8564224, "mi2": 2_589_988.110336,
}  # fmt: skip
UNIT_LABELS = {unit: unit.replace("2", "²") for unit in (*METRES, *SQUARE_METRES)}
# The units that a model's parameters may be in.
MODEL_LENGTHS = ("m", "km")
MODEL_AREAS = ("cm2", "m2", "ha", "km2")


@dataclass(frozen=True)
class Projection:
    """The coordinates that a file came in, and the flat ones in metres that replaced them."""

    source: str
    flat: str


@dataclass(frozen=True, eq=False)
class Landscape:
    """The patches: their positions or distances, their areas and their covariates."""

    ids: tuple[str, ...]
    # NaN throughout where only a distance matrix is known.
    x: Floats
    y: Floats
    # The present area. 0 where the habitat has vanished.
    area: Floats
    # Patches that never go extinct once they are occupied.
    permanent: Flags
    length_unit: str = "km"
    area_unit: str = "ha"
    # Further numbers about each patch, such as habitat quality. NaN where unknown.
    columns: Mapping[str, Floats] = field(default_factory=dict)
    # Used in place of the positions. A row is a target and a column a source; inf is no link.
    distances: Floats | SparseDistances | None = None
    projection: Projection | None = None
    # Further numbers that change by year: as surveyed, and as the user expects them to be.
    yearly: Mapping[str, Series] = field(default_factory=dict)
    future: Mapping[str, Series] = field(default_factory=dict)
    # The names of a category's kinds, such as rock and tree. Its numbers are places in that list.
    levels: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    # Why a column of the file cannot serve as a covariate, by its name.
    unusable: Mapping[str, str] = field(default_factory=dict)
    # Areas that change by year, with a row for each patch. `area` is then the latest one known.
    areas: Series | None = None
    # False where the data has no areas, and each patch was given the same one.
    areas_given: bool = True
    # Each patch's polygons, on the same map as x and y. None for a patch that has none.
    outlines: Shapes | None = None
    # How `distances` were measured. With CENTRES there are none, or they are the user's own table.
    between: str = CENTRES
    # What least-cost distances were measured across.
    terrain: Terrain | None = None

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def mapped(self) -> bool:
        """Whether every patch has a position."""
        return bool(np.isfinite(self.x).all())

    @property
    def placeless(self) -> bool:
        """Whether it has neither positions nor distances. All pairs then count as equally close."""
        return self.distances is None and not self.mapped

    @property
    def equal_areas(self) -> bool:
        """Whether all areas are always the same, so that their effects cannot be estimated."""
        return self.areas is None and bool((self.area == self.area[:1]).all())

    @property
    def sizeless(self) -> bool:
        """Whether the areas merely stand in for unknown ones, and nobody has edited them."""
        return not self.areas_given and self.equal_areas

    @property
    def habitat(self) -> Flags:
        return self.area > 0

    @property
    def radius(self) -> Floats:
        """The radius of a disc with each patch's area, in the unit of length."""
        metres: Floats = np.sqrt(self.area * SQUARE_METRES[self.area_unit] / np.pi)
        return metres / METRES[self.length_unit]

    def share(self, occupancy: Floats) -> float:
        """The share occupied of the patches that are habitat."""
        return float(occupancy.sum() / max(self.habitat.sum(), 1))

    def area_in(self, years: Sequence[int]) -> Floats:
        """The areas by patch, for these years. 0 is no habitat."""
        if self.areas is None:
            return np.broadcast_to(self.area[:, None], (len(self), len(years)))
        return areas_in(self.areas, self.area, years)

    def usual(self, name: str) -> Floats:
        """Each patch's mean of a yearly covariate, or its commonest kind."""
        series = self.yearly[name]
        if not series.known_years:
            return np.full(len(self), np.nan)
        if name not in self.levels:
            return np.broadcast_to(series.mean, len(self))
        codes = np.arange(len(self.levels[name]))
        tally = (series.values[:, :, None] == codes).sum(axis=1)
        tally = np.where(tally.any(axis=1, keepdims=True), tally, tally.sum(axis=0))
        return np.broadcast_to(tally.argmax(axis=1).astype(float), len(self))

    @cached_property
    def symmetric(self) -> bool:
        """Whether every distance is the same in both directions."""
        if isinstance(self.distances, SparseDistances):
            return self.distances.symmetric
        return self.distances is None or np.allclose(self.distances, self.distances.T, 1e-9, 0)

    @cached_property
    def rows(self) -> dict[str, int]:
        """Each patch's row, by its id."""
        return {name: row for row, name in enumerate(self.ids)}

    @cached_property
    def isolation(self) -> Floats:
        """Each patch's mean distance to the five nearest others. 0 where it has no such links."""
        from scipy.spatial import KDTree

        neighbours = min(5, len(self) - 1)
        if not neighbours or self.placeless:
            return np.zeros(len(self))
        if isinstance(self.distances, SparseDistances):
            nearest = self.distances.nearest(neighbours)
        elif self.distances is not None:
            nearest = np.sort(self.distances, axis=1)[:, 1 : neighbours + 1]
        else:
            points = np.column_stack([self.x, self.y])
            nearest = KDTree(points).query(points, list(range(2, neighbours + 2)))[0]
        linked = np.isfinite(nearest)
        mean: Floats = np.where(linked, nearest, 0).sum(axis=1) / np.maximum(linked.sum(axis=1), 1)
        return mean

    def find(self, ids: Iterable[object], path: str) -> Integers:
        """The rows of the patches with these ids. An unknown id is an `InputError` at `path`."""
        names = [str(name) for name in ids]
        if unknown := [name for name in names if name not in self.rows]:
            raise InputError(
                path,
                f"The landscape lacks {counted(len(unknown), 'patch', 'patches')} named here: "
                f"{some(unknown)}. Use its own ids, such as {some(self.ids[:3])}.",
            )
        return np.array([self.rows[name] for name in names], dtype=np.intp)

    def named(self, chosen: Flags) -> list[str]:
        """The ids of the patches that a mask selects."""
        return [self.ids[row] for row in np.flatnonzero(chosen)]

    def in_units(self, length_unit: str, area_unit: str) -> "Landscape":
        if (length_unit, area_unit) == (self.length_unit, self.area_unit):
            return self
        length = METRES[self.length_unit] / METRES[length_unit]
        from_unit, to_unit = SQUARE_METRES[self.area_unit], SQUARE_METRES[area_unit]
        areas = self.areas and Series(self.areas.years, self.areas.values * from_unit / to_unit)
        return replace(
            self,
            x=self.x * length,
            y=self.y * length,
            area=self.area * from_unit / to_unit,
            areas=areas,
            distances=self.distances if self.distances is None or length == 1
            else self.distances * length,
            outlines=None if self.outlines is None else scaled(self.outlines, length),
            length_unit=length_unit,
            area_unit=area_unit,
        )  # fmt: skip

    def only(self, rows: Integers) -> "Landscape":
        """The landscape of just these rows, in this order."""
        distances = self.distances
        if isinstance(distances, SparseDistances):
            distances = distances.only(rows)
        elif distances is not None:
            distances = distances[np.ix_(rows, rows)]
        return replace(
            self,
            ids=tuple(self.ids[row] for row in rows),
            x=self.x[rows],
            y=self.y[rows],
            area=self.area[rows],
            permanent=self.permanent[rows],
            columns={name: values[rows] for name, values in self.columns.items()},
            distances=distances,
            yearly={name: series.only(rows) for name, series in self.yearly.items()},
            future={name: series.only(rows) for name, series in self.future.items()},
            areas=self.areas and Series(self.areas.years, self.areas.values[rows]),
            outlines=None if self.outlines is None else self.outlines[rows],
        )

    def with_patch(self, name: str, x: float, y: float, area: float, path: str) -> "Landscape":
        """A copy with one more patch, which has each covariate's median or commonest category."""
        if self.distances is not None:
            raise InputError(
                path, "A patch cannot be added where distances come from a table or from outlines."
            )
        if name in self.rows:
            raise InputError(path, f'There is already a patch "{name}". Choose another id.')

        def typical(column: str, values: Floats) -> float:
            known = values[~np.isnan(values)]
            if not known.size:
                return np.nan
            if column in self.levels:
                return float(np.bincount(known.astype(int)).argmax())
            return float(np.median(known))

        def with_new_row(table: Mapping[str, Series]) -> dict[str, Series]:
            return {
                column: series.with_row(np.array([typical(column, v) for v in series.values.T]))
                for column, series in table.items()
            }

        areas = self.areas
        if areas is not None:
            areas = Series(areas.years, np.vstack([areas.values, np.full(len(areas.years), area)]))
        return replace(
            self,
            ids=(*self.ids, name),
            x=np.append(self.x, x),
            y=np.append(self.y, y),
            area=np.append(self.area, area),
            permanent=np.append(self.permanent, False),
            columns={c: np.append(v, typical(c, v)) for c, v in self.columns.items()},
            yearly=with_new_row(self.yearly),
            future=with_new_row(self.future),
            areas=areas,
            outlines=None if self.outlines is None else np.append(self.outlines, np.array([None])),
        )

    def distance_matrix(self) -> Floats:
        if isinstance(self.distances, SparseDistances):
            return self.distances.matrix()
        if self.distances is not None:
            return self.distances
        if self.placeless:
            return np.zeros((len(self), len(self)))
        return np.hypot(self.x[:, None] - self.x, self.y[:, None] - self.y)


def plain_landscape(x: Floats, y: Floats, area: Floats) -> Landscape:
    """Build a landscape of patches numbered from 1, in kilometres and hectares."""
    ids = tuple(str(row + 1) for row in range(len(area)))
    return Landscape(ids, x, y, area, np.zeros(len(area), dtype=bool))
