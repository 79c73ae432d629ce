"""Variables that only some results have."""

import numpy as np

from moegf.arrays import Floats
from moegf.dataset.view import View


def optional(view: View, name: str, *dims: str) -> Floats:
    """Broadcast to those dimensions; NaN if the data set lacks it."""
    sizes = {dim: view.size(dim) for dim in dims}
    if name not in view.data.variables:
        return np.full(tuple(sizes.values()), np.nan)
    return np.array(view.data.variables[name].set_dims(sizes).values, dtype=np.float64)
