"""How a raster's cells become colours."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

# By row, column, and red, green, blue and opacity.
Pixels: TypeAlias = NDArray[np.uint8]

# For classes that come with no colours: Paul Tol's light ones, which stay behind the patches'.
CLASS_COLOURS = (
    "77aadd", "eedd88", "44bb99", "ffaabb", "bbcc33", "99ddff", "ee8866", "aaaa00", "dddddd",
    "bb99cc", "ccb899",
)  # fmt: skip
MOST_CLASSES = 30
SAMPLE_SIDE = 128


@dataclass(frozen=True, eq=False)
class Colouring:
    # Those to read: red, green and blue, or a single one.
    bands: tuple[int, ...]
    # The colour of each whole number from 0, where the file has such a table.
    table: Pixels | None = None
    # Where it has classes and no table, those that were seen.
    classes: NDArray[Any] | None = None
    # Otherwise the values that are black and white.
    low: float = 0.0
    high: float = 255.0

    def pixels(self, cells: "np.ma.MaskedArray[Any, Any]") -> Pixels:
        """Colour a raster's cells, which are by band, row and column."""
        values = cells.data
        blank = np.ma.getmaskarray(cells).all(axis=0) | np.isnan(values).any(axis=0)
        if self.table is not None:
            pixels: Pixels = self.table.take(values[0], axis=0, mode="clip")
        elif self.classes is not None:
            table = np.array([list(bytes.fromhex(f"{c}ff")) for c in CLASS_COLOURS], np.uint8)
            pixels = table.take(np.searchsorted(self.classes, values[0]), axis=0, mode="wrap")
        else:
            if values.dtype != np.uint8 or (self.low, self.high) != (0, 255):
                values = np.nan_to_num(values).clip(self.low, self.high) - self.low
                values *= 255 / (self.high - self.low)
            pixels = np.full((*blank.shape, 4), 255, np.uint8)
            pixels[..., :3] = np.moveaxis(values, 0, -1)
        pixels[blank] = 0
        return pixels


def colouring_of(dataset: Any) -> Colouring:
    """The file's own colours if it has them, and otherwise by class or in shades of grey."""
    meanings = [meaning.name for meaning in dataset.colorinterp]
    if meanings[0] == "palette":
        own = dataset.colormap(1)
        return Colouring((1,), np.array([own[value] for value in range(len(own))], np.uint8))
    if {"red", "green", "blue"} <= set(meanings):
        bands = tuple(meanings.index(name) + 1 for name in ("red", "green", "blue"))
    else:
        bands = (1, 2, 3) if dataset.count >= 3 else (1,)
    if len(bands) == 3 and dataset.dtypes[0] == "uint8":
        return Colouring(bands)
    sample = _sample(dataset, bands)
    if not sample.size:
        return Colouring(bands)
    classes = np.unique(sample)
    # Two values are the ink and the paper of a scan, or habitat and the rest: black and white.
    if len(bands) == 1 and 2 < len(classes) <= MOST_CLASSES and (classes % 1 == 0).all():
        return Colouring(bands, classes=classes)
    low, high = np.percentile(sample, [1, 99]).tolist()
    if low == high:
        low, high = float(classes[0]), float(classes[-1])
    return Colouring(bands, low=low, high=high if high > low else low + 1)


def _sample(dataset: Any, bands: tuple[int, ...]) -> NDArray[Any]:
    """The values in a few windows spread over it, since it may be too large to read."""
    parts = []
    for top in np.linspace(0, max(dataset.height - SAMPLE_SIDE, 0), 6).astype(int).tolist():
        for left in np.linspace(0, max(dataset.width - SAMPLE_SIDE, 0), 6).astype(int).tolist():
            window = ((top, top + SAMPLE_SIDE), (left, left + SAMPLE_SIDE))
            parts.append(dataset.read(bands, window=window, masked=True).compressed())
    values = np.concatenate(parts)
    return np.asarray(values[np.isfinite(values)])
