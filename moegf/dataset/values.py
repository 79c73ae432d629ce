"""From plain arrays back to a data set."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from moegf.dataset.schema import SCHEMA


def with_values(case: xr.Dataset, values: Mapping[str, ArrayLike]) -> xr.Dataset:
    """The data set with these variables, given in the schema's units. Empty ones are left out."""
    variables = {}
    for name, value in values.items():
        field, array = SCHEMA[name], np.asarray(value)
        if array.size:
            dims = ("time", field.component)[2 - array.ndim :]
            variables[name] = xr.Variable(dims, array, {"units": field.unit} if field.unit else {})
    return case.assign(variables) if variables else case
