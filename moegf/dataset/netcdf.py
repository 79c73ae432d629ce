"""Cases and results as NetCDF-4 files."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from moegf.dataset import limits
from moegf.dataset.files import StrPath, atomic_path
from moegf.dataset.normalise import is_sweep, normalise
from moegf.dataset.schema import COMPONENTS
from moegf.errors import Fault, InputError

_SIGNATURES = (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")


def is_netcdf(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(4) in _SIGNATURES


def load(path: StrPath) -> xr.Dataset:
    """Read a case, result or sweep whole, in the schema's units, and close the file."""
    file = Path(path)
    try:
        stored = _read(file)
        return stored if is_sweep(stored) else normalise(stored)
    except InputError as error:
        raise error.in_file(path) from None


def _read(file: Path) -> xr.Dataset:
    if not file.exists():
        remedy = "Check the path; `moegf convert` makes a case and `moegf solve` a result."
        raise InputError(Fault("no such file", remedy))
    if not is_netcdf(file):
        raise InputError(Fault("is not a NetCDF file", "Make a case of it with `moegf convert`."))
    limits.require_size(file)
    try:
        with xr.open_dataset(
            file.resolve(), engine="netcdf4", decode_cf=False, create_default_indexes=False
        ) as stored:
            _require_modest(stored)
            return xr.decode_cf(stored.load(), decode_timedelta=False).drop_encoding()
    except InputError:
        raise
    except (
        OSError,
        RuntimeError,
        ValueError,
        TypeError,
        KeyError,
        AttributeError,
        OverflowError,
    ) as error:
        problem = f"is damaged or cannot be decoded ({str(error).splitlines()[0][:200]})"
        raise InputError(Fault(problem, "Copy or write it again.")) from None


def _require_modest(stored: xr.Dataset) -> None:
    """A small compressed file can declare huge arrays, so look before loading."""
    elements = sum(stored.sizes.get(component, 0) for component in COMPONENTS)
    limits.require_cells(max(stored.sizes.get("time", 1), 1), elements)
    if stored.nbytes > 2 * limits.MAX_FILE_BYTES:
        problem = (
            f"expands to {stored.nbytes:,} bytes, over the limit of {2 * limits.MAX_FILE_BYTES:,}"
        )
        raise InputError(Fault(problem, "Leave out the variables that moegf does not need."))


def save(data: xr.Dataset, path: StrPath) -> None:
    """Write a case, result or sweep. If that fails, an earlier file at `path` stays whole."""
    stored = (data if is_sweep(data) else normalise(data, warn=False)).drop_encoding()
    holders: list[Any] = [stored, *stored.variables.values()]
    for holder in holders:
        holder.attrs = {str(k): _storable(v) for k, v in holder.attrs.items() if v is not None}
    with atomic_path(path) as temporary:
        try:
            stored.to_netcdf(temporary, engine="netcdf4", format="NETCDF4")
        except (OSError, RuntimeError, ValueError, TypeError) as error:
            remedy = "Check the free space, and that added variables hold numbers or text."
            raise InputError(Fault(f"cannot be written ({error})", remedy, str(path))) from None


def _storable(value: Any) -> Any:
    """NetCDF attributes hold only numbers, text and flat lists of them."""
    if isinstance(value, bool | np.bool_):
        return int(value)
    if isinstance(value, str | int | float | np.number | np.ndarray):
        return value
    if isinstance(value, dict | list | tuple):
        return json.dumps(value, default=str)
    return str(value)
