"""Cases and results as NetCDF-4 files."""

from pathlib import Path

import xarray as xr

from moegf.dataset.files import StrPath, atomic_path
from moegf.dataset.netcdf_file import is_netcdf, read, write
from moegf.dataset.normalise import is_sweep, normalise
from moegf.errors import InputError

__all__ = ["is_netcdf", "load", "save"]


def load(path: StrPath) -> xr.Dataset:
    """Read a case, result or sweep whole, in the schema's units, and close the file."""
    try:
        stored = read(Path(path))
        return stored if is_sweep(stored) else normalise(stored)
    except InputError as error:
        raise error.in_file(path) from None


def save(data: xr.Dataset, path: StrPath) -> None:
    """Write a case, result or sweep. If that fails, an earlier file at `path` stays whole."""
    stored = data if is_sweep(data) else normalise(data, warn=False)
    try:
        with atomic_path(path) as temporary:
            write(stored, temporary)
    except InputError as error:
        raise error.in_file(path) from None
