"""The folder in which each finished scenario is saved at once, as an ordinary result."""

import hashlib
import re
from pathlib import Path

import xarray as xr

from moegf.dataset.netcdf import load, save
from moegf.errors import Fault, InputError

_KEY = "scenario_fingerprint"
_FINAL = ("feasible", "relaxation", "infeasible", "not_converged")


class Shelf:
    def __init__(self, folder: Path) -> None:
        if folder.exists() and not folder.is_dir():
            problem = "is a file, where the folder of finished scenarios belongs"
            raise InputError(Fault(problem, "Move it, or choose another output.", str(folder)))
        self._folder = folder

    def path(self, name: str) -> Path:
        """A name that is safe on every file system. A digest keeps similar ones apart."""
        stem = re.sub(r"[^a-z0-9_]+", "-", name.lower())[:60].strip("-")
        if stem != name or re.fullmatch(r"con|prn|aux|nul|(com|lpt)\d", stem):
            stem = f"{stem or 'scenario'}.{hashlib.sha256(ascii(name).encode()).hexdigest()[:8]}"
        return self._folder / f"{stem}.nc"

    def put(self, name: str, fingerprint: str, result: xr.Dataset) -> None:
        save(result.assign_attrs({_KEY: fingerprint}), self.path(name))

    def get(self, name: str, fingerprint: str) -> xr.Dataset | None:
        """The saved result, if it is whole, ran to its end and had these very inputs."""
        try:
            result = load(self.path(name))
        except InputError:
            return None
        same = result.attrs.get(_KEY) == fingerprint
        return result if same and result.attrs.get("status") in _FINAL else None
