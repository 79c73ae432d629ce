"""Writes a case or result as a pandapower net."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandapower
import pandas as pd
import xarray as xr
from pandapower.control import ConstControl
from pandapower.timeseries import DFData

from moegf.converters.pandapower.columns import ABOUT, UNLIMITED
from moegf.converters.pandapower.cost_sheets import add_cost_sheets
from moegf.converters.pandapower.dispatch import dispatch_of
from moegf.converters.pandapower.quiet import quietly
from moegf.converters.pandapower.sheet import Sheet, size_of, varying
from moegf.converters.pandapower.sheets import HERTZ, Sheets
from moegf.dataset.files import atomic_path
from moegf.dataset.view import View
from moegf.errors import DataWarning, Fault, InputError


def write(data: xr.Dataset, path: Path, step: int | None = None) -> None:
    net = to_net(data, step)
    with atomic_path(path) as temporary:
        temporary.write_text(pandapower.to_json(net), encoding="utf-8")


def to_net(data: xr.Dataset, step: int | None = None) -> Any:
    """The net at `step`, or at the first step with controllers that hold all of them."""
    case = View(data)
    if not case.size("bus"):
        remedy = "Export it to pandapipes or to tables."
        raise InputError(Fault("the case has no power network", remedy))
    sheets = Sheets(case, dispatch_of(case))
    add_cost_sheets(sheets, step or 0)
    net = build_net(sheets, step or 0)
    net.name = str(data.attrs.get("title", ""))
    net[ABOUT] = _about(case, slice(None) if step is None else slice(step, step + 1))
    if step is None:
        for name, sheet in sheets.tables.items():
            _add_controllers(net, name, sheet)
    for text in _losses(case, step):
        warnings.warn(text, DataWarning, stacklevel=2)
    return net


def build_net(sheets: Sheets, step: int) -> Any:
    base = sheets.case.scalar("base_power")
    net = pandapower.create_empty_network(sn_mva=base, f_hz=HERTZ, add_stdtypes=False)
    for name, sheet in sheets.tables.items():
        if size := size_of(sheet):
            columns = {column: v[step] if np.ndim(v) == 2 else v for column, v in sheet.items()}
            index = sheets.bus_index if name == "bus" else np.arange(size)
            net[name] = _completed(pd.DataFrame(columns, index=index), net[name])
    return net


def _completed(frame: pd.DataFrame, empty: pd.DataFrame) -> pd.DataFrame:
    """With the other columns of pandapower's table, and in their order."""
    for column, kind in empty.dtypes.items():
        if column not in frame:
            blank = False if kind.kind == "b" else None
            frame[column] = pd.Series([blank] * len(frame), index=frame.index, dtype=kind)
    return frame[[*empty.columns, *frame.columns.drop(empty.columns)]]


def _add_controllers(net: Any, name: str, sheet: Sheet) -> None:
    for column, rows in varying(sheet):
        elements = net[name].index[rows].tolist()
        values = sheet[column][:, rows]
        if values.dtype.kind == "f":  # JSON has no infinity, and a profile no gaps
            values = np.nan_to_num(values, nan=UNLIMITED, posinf=UNLIMITED, neginf=-UNLIMITED)
        frame = pd.DataFrame(values, columns=[str(element) for element in elements])
        with quietly():
            source = DFData(frame)
            ConstControl(net, name, column, elements, list(frame), source, recycle=False)


def _about(case: View, steps: slice) -> dict[str, Any]:
    attrs = case.data.attrs
    return {key: str(attrs[key]) for key in ("currency", "timezone") if key in attrs} | {
        "time": [f"{time.isoformat()}Z" for time in pd.DatetimeIndex(case.data["time"][steps])],
        "step_length": case["step_length"][steps].tolist(),
    }


def _losses(case: View, step: int | None) -> Iterator[str]:
    """What the net cannot hold, where that changes what pandapower computes."""
    if (case.positions("generator_junction") >= 0).any():
        yield "The costs of gas-fired units leave out their gas, which is paid at the supplies."
    if case.size("segment") and case["generator_cost_2"].any():
        yield "pandapower's optimal power flow cannot mix piecewise-linear and quadratic costs."
    lines = (case["segment_slope"], case["segment_intercept"])
    if step is None and any(np.ptp(values, axis=0).any() for values in lines):
        yield "Piecewise-linear costs are those of the first step; --step exports another."
    if (case["dcline_p_min"] != 0).any():
        yield "pandapower's optimal power flow runs a DC line from 0 MW, the way of its p_mw."
