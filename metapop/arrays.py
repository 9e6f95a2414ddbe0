"""Names for the array types that the engine passes around."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Singles: TypeAlias = NDArray[np.float32]
Integers: TypeAlias = NDArray[np.integer[Any]]
Flags: TypeAlias = NDArray[np.bool_]
# One number or an array of them: NumPy's own types cannot say "whichever came in".
Numeric: TypeAlias = Any
# Shapely's geometries, with None for no shape.
Shapes: TypeAlias = NDArray[np.object_]
