"""What a fit learnt about each patch, draw by draw: its own effects, and its present state."""

import base64
import binascii
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Flags, Floats
from ..errors import InputError
from .landscape import Landscape
from .settings import Settings, listed, table
from .surveys import Surveys

SECTION = "patch_draws"
TABLES = ("colonisation", "extinction", "occupied", "found")
# Holds a table for each other random term of the patches, by its name.
FURTHER = "further"
# Of so many draws, some have a patch empty unless the species was found there.
MANY_DRAWS = 100
Rows = NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class PatchDraws:
    """Posterior draws of each patch's random effects, present state and detection."""

    ids: tuple[str, ...]
    # The survey whose state "occupied" gives.
    year: int | None
    # Those of TABLES that are given, by draw and patch. Effects are in standard deviations.
    # "found" is the chance that a survey like the last finds the species where it is present.
    tables: dict[str, Rows]

    def of(self, name: str, landscape: Landscape) -> Rows | None:
        """One table for these patches, with NaN for any that the fit did not know."""
        rows = self.tables.get(name)
        if rows is None or self.ids == landscape.ids:
            return rows
        places = {patch: place for place, patch in enumerate(self.ids)}
        padded = np.pad(rows, ((0, 0), (0, 1)), constant_values=np.nan)
        return padded[:, [places.get(patch, -1) for patch in landscape.ids]]


def contradicted(starts: Rows, surveys: Surveys, year: int, landscape: Landscape) -> Flags:
    """The patches whose result in this survey has been corrected since their states were drawn."""
    if len(starts) < MANY_DRAWS:
        return np.zeros(len(landscape), bool)
    place, was_found = surveys.years.index(year), starts.min(axis=0) == 1
    differs = surveys.surveyed[:, place] & (surveys.occupied[:, place] != was_found)
    return np.asarray(differs & ~(landscape.permanent & was_found))


def patch_draws_section(
    ids: Sequence[str], year: int, occupied: Flags, **tables: Floats
) -> Settings:
    """Write draws as a `[patch_draws]` section.

    Each row is packed as text: a bit for each state, and half precision for each number.
    """

    def packed(rows: NDArray[Any]) -> list[str]:
        return [base64.b64encode(row.tobytes()).decode() for row in rows]

    section: Settings = {
        "ids": list(ids),
        "year": year,
        "occupied": packed(np.packbits(occupied, axis=1)),
    }
    further: Settings = {}
    for name, rows in tables.items():
        (section if name in TABLES else further)[name] = packed(rows.astype("<f2"))
    return section | ({FURTHER: further} if further else {})


def pack_states(states: Flags) -> str:
    """Write draws of every state, by draw, patch and survey, as text."""
    rows = np.packbits(states.reshape(len(states), -1), axis=1)
    return base64.b64encode(zlib.compress(rows.tobytes())).decode()


def unpack_states(packed: str, shape: tuple[int, ...]) -> Flags:
    """Read what `pack_states` wrote, given the numbers of patches and of surveys."""
    size = shape[0] * shape[1]
    try:
        content = zlib.decompressobj().decompress(base64.b64decode(packed), 200 * size + 1000)
        rows = np.frombuffer(content, np.uint8).reshape(-1, -(-size // 8))
    except (ValueError, TypeError, zlib.error):
        raise InputError("fit", "The saved fit is damaged. Fit again.") from None
    return np.unpackbits(rows, axis=1, count=size).view(bool).reshape(-1, *shape)


def read_patch_draws(settings: Settings) -> PatchDraws | None:
    if not (given := table(settings.get(SECTION), SECTION, ("ids", "year", *TABLES, FURTHER))):
        return None
    ids = tuple(map(str, listed(given.get("ids"), f"{SECTION}.ids")))
    if "occupied" in given and type(given.get("year")) is not int:
        raise InputError(f"{SECTION}.year", "Give the year of the survey that the states are for.")
    rows = {name: given[name] for name in TABLES if name in given}
    further = given.get(FURTHER)
    rows |= table(further, f"{SECTION}.{FURTHER}", further if isinstance(further, dict) else ())
    tables = {name: _read_rows(rows[name], name, len(ids)) for name in rows}
    return PatchDraws(ids, given.get("year"), tables)


def _read_rows(given: Any, name: str, size: int) -> Rows:
    """Read and check one table, whose rows are packed text or lists of numbers."""
    path, states = f"{SECTION}.{name}", name == "occupied"
    rows = listed(given, path)
    try:
        packed = all(isinstance(row, str) for row in rows)
        found = _unpack_rows(tuple(rows), states, size) if packed else np.array(rows, np.float32)
    except (ValueError, TypeError, binascii.Error):
        found = np.zeros(0, np.float32)
    low, high = (0, 1) if name in ("occupied", "found") else (-100, 100)
    well_shaped = found.size and found.shape == (len(rows), size)
    if not (well_shaped and low <= found.min() <= found.max() <= high):
        raise InputError(
            path, f"Give a row for each draw, of {size:,} numbers from {low} to {high}: one an id."
        )
    return found


# Every edit builds the scenario anew, and these rows seldom change.
@lru_cache(maxsize=6)
def _unpack_rows(rows: tuple[str, ...], states: bool, size: int) -> Rows:
    kind = np.uint8 if states else np.dtype("<f2")
    values = np.array([np.frombuffer(base64.b64decode(row), kind) for row in rows])
    return (np.unpackbits(values, axis=1)[:, :size] if states else values).astype(np.float32)
