"""Lets the name of a bundled case stand where a file may."""

import warnings
from pathlib import Path

import xarray as xr

from moegf.cases import catalogue
from moegf.dataset.files import StrPath
from moegf.dataset.spelling import did_you_mean
from moegf.errors import DataWarning, Fault, InputError


def or_bundled(given: xr.Dataset | StrPath) -> xr.Dataset | StrPath:
    """The bundled case of that name, unless a file has it; anything else as it is."""
    if not isinstance(given, str | Path) or Path(given).suffix or Path(given).is_file():
        return given
    if (name := str(given)) in catalogue.names():
        from moegf.converters.convert import convert

        if Path(name).is_dir():
            message = f"{name} is taken for the bundled case. `moegf convert` reads the folder."
            warnings.warn(message, DataWarning, stacklevel=1)
        return convert(name)
    if not Path(name).exists():
        hint = did_you_mean(name, catalogue.names())
        remedy = f"{hint}Check the path; `moegf cases` lists the bundled cases."
        raise InputError(Fault("no such file or bundled case", remedy, name))
    return given
