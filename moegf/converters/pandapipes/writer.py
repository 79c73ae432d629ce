"""Writes a case or a result as pandapipes JSON."""

from pathlib import Path
from typing import Any

import numpy as np
import pandapipes
import xarray as xr

from moegf.converters.pandapipes import simulator
from moegf.converters.pandapipes.carried import pack
from moegf.converters.pandapipes.case_net import case_to_net
from moegf.converters.pandapipes.snapshot import Snapshot
from moegf.converters.pandapipes.tables import CARRIED
from moegf.dataset.files import atomic_path
from moegf.dataset.normalise import is_result
from moegf.dataset.view import View
from moegf.errors import Fault, InputError


def write(data: xr.Dataset, path: Path, step: int | None = None) -> None:
    """One file; but for all the steps of a result, a folder with a file for each."""
    steps = data.sizes["time"]
    with atomic_path(path) as temporary:
        if is_result(data) and step is None and steps > 1:
            temporary.mkdir()
            for each in range(steps):
                name = f"step_{each:0{len(str(steps - 1))}}.json"
                pandapipes.to_json(to_net(data, each), str(temporary / name))
        else:
            pandapipes.to_json(to_net(data, step), str(temporary))


def to_net(data: xr.Dataset, step: int | None = None) -> Any:
    """A result's step as a net that reproduces it, or a case as a net that converts back to it."""
    view = View(data)
    if not view.size("junction"):
        raise InputError(Fault("there is no gas network", "Export it to pandapower or to tables."))
    if is_result(data):
        return _result_to_net(view, step or 0)
    if step is not None:
        data = data.assign(step_length=("time", view["step_length"])).isel(time=[step])
    net = case_to_net(data)
    net[CARRIED] = pack(data)
    return net


def _result_to_net(result: View, step: int) -> Any:
    if np.isnan(result["junction_pressure"][step]).all():
        problem = f"the result holds no schedule; its status is {result.data.attrs.get('status')}"
        raise InputError(Fault(problem, "Export its case instead."))
    snapshot = Snapshot(result, step)
    name = f"{result.data.attrs.get('title', '')}, step {step}".removeprefix(", ")
    net = simulator.assemble(snapshot.tables(), snapshot.fluid, name)
    net["user_pf_options"] = {"max_iter_hyd": 100}  # meshes need more than pandapipes' 10
    return net
