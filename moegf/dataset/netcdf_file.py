"""Reads and writes a NetCDF file as it is, whatever its variables mean."""

import json
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from moegf.dataset import limits
from moegf.dataset.schema import COMPONENTS
from moegf.errors import Fault, InputError

_SIGNATURES = (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")
_DAMAGE = (OSError, RuntimeError, ValueError, TypeError, KeyError, AttributeError, OverflowError)
# There netCDF4 cannot open a path with letters beyond ASCII, so Python moves the bytes.
ASCII_PATHS_ONLY = os.name == "nt"


def is_netcdf(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(4) in _SIGNATURES


@contextmanager
def _interrupt_held() -> Iterator[None]:
    """Ctrl-C inside xarray can leave a lock taken, on which closing the file waits for ever."""
    before = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(before):
        yield
        return
    held = []
    signal.signal(signal.SIGINT, lambda *arguments: held.append(arguments))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
        if held:
            before(*held[0])


@_interrupt_held()
def read(file: Path) -> xr.Dataset:
    if not file.exists():
        remedy = "Check the path; `moegf convert` makes a case and `moegf solve` a result."
        raise InputError(Fault("no such file", remedy))
    if not is_netcdf(file):
        raise InputError(Fault("is not a NetCDF file", "Make a case of it with `moegf convert`."))
    limits.require_size(file)
    source: Any = file.resolve()
    try:
        if _out_of_reach(source):
            source = _in_memory("r", file.read_bytes())
        engine = "netcdf4" if isinstance(source, Path) else "store"
        with xr.open_dataset(
            source, engine=engine, decode_cf=False, create_default_indexes=False
        ) as stored:
            _require_modest(stored)
            return xr.decode_cf(stored.load(), decode_timedelta=False).drop_encoding()
    except InputError:
        raise
    except _DAMAGE as error:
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


@_interrupt_held()
def write(data: xr.Dataset, file: Path) -> None:
    stored = data.drop_encoding()
    holders: list[Any] = [stored, *stored.variables.values()]
    for holder in holders:
        holder.attrs = {str(k): _storable(v) for k, v in holder.attrs.items() if v is not None}
    try:
        if _out_of_reach(file):
            store = _in_memory("w", stored.nbytes)
            stored.dump_to_store(store)
            file.write_bytes(store.ds.close())
        else:
            stored.to_netcdf(file, engine="netcdf4", format="NETCDF4")
    except (OSError, RuntimeError, ValueError, TypeError) as error:
        remedy = "Check the free space, and that added variables hold numbers or text."
        raise InputError(Fault(f"cannot be written ({error})", remedy)) from None


def _out_of_reach(file: Path) -> bool:
    return ASCII_PATHS_ONLY and not str(file).isascii()


def _in_memory(mode: Any, content_or_size: bytes | int) -> Any:
    import netCDF4  # late, as in xarray: a case that is never saved does not need it

    return xr.backends.NetCDF4DataStore(netCDF4.Dataset("memory", mode, memory=content_or_size))


def _storable(value: Any) -> Any:
    """NetCDF attributes hold only numbers, text and flat lists of them."""
    if isinstance(value, bool | np.bool_):
        return int(value)
    if isinstance(value, str | int | float | np.number | np.ndarray):
        return value
    if isinstance(value, dict | list | tuple):
        return json.dumps(value, default=str)
    return str(value)
