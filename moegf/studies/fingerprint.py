"""A digest of all that decides a result, by which saved work is recognised."""

import hashlib
from collections.abc import Iterator, Mapping
from typing import Any

import xarray as xr

from moegf import __version__


def fingerprint(case: xr.Dataset, options: Mapping[str, Any]) -> str:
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
