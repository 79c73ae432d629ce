"""The array types used throughout, and their inner product."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


def dot(first: Floats, second: Floats) -> float:
    """Without BLAS, whose waiting threads slow a solve several times over on a busy machine."""
    return float(np.einsum("i,i", first, second))
