"""Patches on a map."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..arrays import Flags, Floats, Integers
from ..errors import InputError, counted, some

METRES = {"m": 1.0, "km": 1e3}
SQUARE_METRES = {"m2": 1.0, "ha": 1e4, "km2": 1e6}
UNIT_LABELS = {"m": "m", "km": "km", "m2": "m²", "ha": "ha", "km2": "km²"}


@dataclass(frozen=True)
class Projection:
    """The coordinates that a file came in, and the flat ones in metres that replaced them."""

    source: str
    flat: str


@dataclass(frozen=True, eq=False)
class Landscape:
    ids: tuple[str, ...]
    # NaN throughout where only a distance matrix is known.
    x: Floats
    y: Floats
    area: Floats
    # Patches that never go extinct once they are occupied.
    permanent: Flags
    length_unit: str = "km"
    area_unit: str = "ha"
    # Further numbers about each patch, such as habitat quality. NaN where unknown.
    columns: Mapping[str, Floats] = field(default_factory=dict)
    # Used in place of the positions. A row is a target and a column a source; inf is no link.
    distances: Floats | None = None
    projection: Projection | None = None

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def mapped(self) -> bool:
        return bool(np.isfinite(self.x).all())

    @cached_property
    def symmetric(self) -> bool:
        return self.distances is None or np.allclose(self.distances, self.distances.T, 1e-9, 0)

    @cached_property
    def rows(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.ids)}

    @cached_property
    def isolation(self) -> Floats:
        """Each patch's mean distance to the five nearest others. 0 where it has no such links."""
        from scipy.spatial import KDTree

        neighbours = min(5, len(self) - 1)
        if not neighbours or (self.distances is None and not self.mapped):
            return np.zeros(len(self))
        if self.distances is not None:
            nearest = np.sort(self.distances, axis=1)[:, 1 : neighbours + 1]
        else:
            points = np.column_stack([self.x, self.y])
            nearest = KDTree(points).query(points, list(range(2, neighbours + 2)))[0]
        linked = np.isfinite(nearest)
        mean: Floats = np.where(linked, nearest, 0).sum(axis=1) / np.maximum(linked.sum(axis=1), 1)
        return mean

    def find(self, ids: Iterable[object], path: str) -> Integers:
        names = [str(name) for name in ids]
        if unknown := [name for name in names if name not in self.rows]:
            raise InputError(
                path,
                f"The landscape lacks {counted(len(unknown), 'patch', 'patches')} named here: "
                f"{some(unknown)}. Use its own ids, such as {some(self.ids[:3])}.",
            )
        return np.array([self.rows[name] for name in names], dtype=np.intp)

    def named(self, chosen: Flags) -> list[str]:
        return [self.ids[row] for row in np.flatnonzero(chosen)]

    def in_units(self, length_unit: str, area_unit: str) -> "Landscape":
        if (length_unit, area_unit) == (self.length_unit, self.area_unit):
            return self
        length = METRES[self.length_unit] / METRES[length_unit]
        return replace(
            self,
            x=self.x * length,
            y=self.y * length,
            area=self.area * SQUARE_METRES[self.area_unit] / SQUARE_METRES[area_unit],
            distances=self.distances if self.distances is None or length == 1
            else self.distances * length,
            length_unit=length_unit,
            area_unit=area_unit,
        )  # fmt: skip

    def only(self, rows: Integers) -> "Landscape":
        return replace(
            self,
            ids=tuple(self.ids[row] for row in rows),
            x=self.x[rows],
            y=self.y[rows],
            area=self.area[rows],
            permanent=self.permanent[rows],
            columns={name: values[rows] for name, values in self.columns.items()},
            distances=None if self.distances is None else self.distances[np.ix_(rows, rows)],
        )

    def with_patch(self, name: str, x: float, y: float, area: float, path: str) -> "Landscape":
        """One more patch, with the median of each further column."""
        if self.distances is not None:
            raise InputError(
                path, "A patch cannot be added where distances come from a table or from outlines."
            )
        if name in self.rows:
            raise InputError(path, f'There is already a patch "{name}". Choose another id.')
        typical = {
            column: np.append(values, np.nan if np.isnan(values).all() else np.nanmedian(values))
            for column, values in self.columns.items()
        }
        return replace(
            self,
            ids=(*self.ids, name),
            x=np.append(self.x, x),
            y=np.append(self.y, y),
            area=np.append(self.area, area),
            permanent=np.append(self.permanent, False),
            columns=typical,
        )

    def distance_matrix(self) -> Floats:
        if self.distances is not None:
            return self.distances
        return np.hypot(self.x[:, None] - self.x, self.y[:, None] - self.y)


def plain_landscape(x: Floats, y: Floats, area: Floats) -> Landscape:
    """Patches numbered from 1, in kilometres and hectares."""
    ids = tuple(str(row + 1) for row in range(len(area)))
    return Landscape(ids, x, y, area, np.zeros(len(area), dtype=bool))
