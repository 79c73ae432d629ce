"""A digest of all that decides a result, by which saved work is recognised."""

import hashlib
import inspect
import secrets
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

import xarray as xr

from moegf import __version__
from moegf.solvers.core.options import Parameters
from moegf.solvers.solve import solve

_DEFAULTS = asdict(Parameters()) | {
    name: parameter.default for name, parameter in inspect.signature(solve).parameters.items()
}


def fingerprint(case: xr.Dataset, options: Mapping[str, Any]) -> str:
    """An option given at its default is the same as one left out."""
    if options.get("extend"):  # nothing tells whether a function still does what it did
        return secrets.token_hex(10)
    # The paper's methods have other defaults.
    defaults = _DEFAULTS | dict.fromkeys(asdict(Parameters()) if options.get("paper") else ())
    options = {
        name: float(value) if isinstance(value, int) else value
        for name, value in options.items()
        if isinstance(value, xr.Dataset) or value not in (None, defaults.get(name))
    }
    digest = hashlib.sha256(__version__.encode())
    for name, value in sorted({**options, "": case}.items()):
        digest.update(name.encode())
        for piece in _pieces(value) if isinstance(value, xr.Dataset) else [ascii(value).encode()]:
            digest.update(piece)
    return digest.hexdigest()[:20]


def _pieces(data: xr.Dataset) -> Iterator[bytes]:
    for name in sorted(data.variables, key=str):
        variable = data.variables[name]
        values = variable.values
        yield ascii((name, variable.dims, variable.shape)).encode()
        if values.dtype.kind in "biufM":
            yield (values if values.dtype.kind == "M" else values.astype(float)).tobytes()
        else:
            yield ascii(values.tolist()).encode()
