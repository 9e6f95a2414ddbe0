"""Bringing what an earlier format saved up to the present one."""

import hashlib
from dataclasses import replace
from typing import Any

from ...models.surveys import FieldData
from ..patches.nonspatial import NO_PLACES, placeless_landscape

Fits = tuple[dict[str, Any], ...]


def migrated_fits(fits: Fits, data: FieldData, saved_format: int) -> Fits:
    """Format 2 only adds to the settings and the data, but it stamps a fit's data differently.

    A fit that was current stays current, and one that was stale stays stale.
    """
    if saved_format > 1 or not fits:
        return fits
    return _restamped(fits, _format_1_digest(data), data.digest)


def with_own_patches(data: FieldData, fits: Fits) -> tuple[FieldData, Fits]:
    """Surveys that were saved without patches get numbered ones. Current fits stay current."""
    if data.surveys is None or data.landscape is not None:
        return data, fits
    ids = [str(row + 1) for row in range(len(data.surveys.visits))]
    placed = replace(data, landscape=placeless_landscape(ids), notes=(*data.notes, NO_PLACES))
    return placed, _restamped(fits, data.digest, placed.digest)


def _restamped(fits: Fits, earlier: str, now: str) -> Fits:
    return tuple(fit | {"data": now} if fit.get("data") == earlier else fit for fit in fits)


def _format_1_digest(data: FieldData) -> str:
    digest = hashlib.sha256(repr((data.counts, data.surveys and data.surveys.years)).encode())
    if (landscape := data.landscape) is not None:
        for values in (landscape.x, landscape.y, landscape.area, landscape.permanent):
            digest.update(values.tobytes())
        if landscape.distances is not None:
            digest.update(landscape.distance_matrix().tobytes())
    if data.surveys is not None:
        for counts in (data.surveys.visits, data.surveys.sightings):
            digest.update(counts.astype("<i4").tobytes())
    return digest.hexdigest()[:16]
