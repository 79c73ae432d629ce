"""Cases and results as NetCDF-4 files."""

import xarray as xr

from moegf.dataset.files import StrPath, atomic_path
from moegf.dataset.kinds import any_dataset
from moegf.dataset.netcdf_file import is_netcdf, write
from moegf.dataset.normalise import is_sweep, normalise
from moegf.errors import InputError

__all__ = ["is_netcdf", "load", "save"]


def load(path: StrPath) -> xr.Dataset:
    """Read a case, result, sweep or simulation, in the schema's units, and close the file."""
    return any_dataset(path)


def save(data: xr.Dataset, path: StrPath) -> None:
    """Write a case, result or sweep. If that fails, an earlier file at `path` stays whole."""
    stored = data if is_sweep(data) else normalise(data, warn=False)
    try:
        with atomic_path(path) as temporary:
            write(stored, temporary)
    except InputError as error:
        raise error.in_file(path) from None
