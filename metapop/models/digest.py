"""A short hash of field data. Saved fits hold it, so a change here needs a migration."""

import hashlib
import json
from collections.abc import Iterable, Iterator

import numpy as np

from .distances import SparseDistances
from .landscape import Landscape
from .outlines import as_bytes


def landscape_parts(landscape: Landscape) -> Iterator[object]:
    """The parts of a landscape that go into its hash, whatever the covariates' order.

    Future years are left out, since no fit uses them.
    """
    yield from (landscape.x, landscape.y, landscape.area, landscape.permanent)
    if isinstance(links := landscape.distances, SparseDistances):
        # A path's last digits depend on which end it was measured from.
        lengths = links.lengths if landscape.terrain is None else links.lengths.astype(np.float32)
        yield from (links.targets, links.sources, lengths)
    else:
        yield links
    for name in sorted(landscape.columns):
        yield from (name, landscape.columns[name])
    named = [(name, landscape.yearly[name]) for name in sorted(landscape.yearly)]
    for name, series in [*named, ("", landscape.areas)]:
        if series is not None:
            yield from (name, series.known_years, series.during(series.known_years).values)
    yield sorted(landscape.levels.items())


def digest_of(parts: Iterable[object]) -> str:
    """Hash arrays, shapes and plain values. The arrays' numeric types make no difference."""
    hasher = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray) and part.dtype == object:
            hasher.update(as_bytes(part).data)
        elif isinstance(part, np.ndarray):
            # NaN has many bit patterns, and 0 has two.
            values = np.ascontiguousarray(part + 0.0, "<f8")
            values[np.isnan(values)] = np.nan
            hasher.update(repr(values.shape).encode())
            hasher.update(values.data)
        else:
            hasher.update(json.dumps(part, default=int).encode())
    return hasher.hexdigest()[:16]
