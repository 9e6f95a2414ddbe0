"""Whether two marks would be drawn the same, so that what is on screen can stay."""

from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np


def equal(one: Any, other: Any) -> bool:
    if one is other:
        return True
    if type(one) is not type(other):
        return False
    if is_dataclass(one):
        return all(equal(getattr(one, f.name), getattr(other, f.name)) for f in fields(one))
    if not isinstance(one, np.ndarray):
        return bool(one == other)
    if one.shape != other.shape or one.dtype != other.dtype:
        return False
    if one.dtype == object:
        import shapely

        absent = shapely.is_missing(one) & shapely.is_missing(other)
        return bool((absent | shapely.equals_identical(one, other)).all())
    return bool(np.array_equal(one, other, equal_nan=one.dtype.kind == "f"))
