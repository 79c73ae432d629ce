"""The time series that `ConstControl` controllers hold, in pandapower and pandapipes alike."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from moegf.converters.parsing.safe_json import Saved, as_saved
from moegf.dataset import limits
from moegf.errors import Fault, raise_if_any

_EPOCH_MILLISECONDS = 1e11  # JSON holds dates as such numbers; no step number is this large


@dataclass(frozen=True)
class Profile:
    table: str
    column: str
    frame: pd.DataFrame  # a row a step, in order; a column an element's index
    controller: Any  # its index


def profiles_of(controllers: pd.DataFrame | None) -> tuple[list[Profile], dict[Any, Saved]]:
    """The profiles of the controllers in service, and those of other kinds by index."""
    profiles, others, faults = [], {}, []
    cells = 0
    for index, row in [] if controllers is None else controllers.iterrows():
        if row.get("in_service") in (False,):
            continue
        controller = as_saved(row.get("object", row.get("controller")))
        if controller.kind != "ConstControl":
            others[index] = controller
        elif controller.get("data_source") is not None:
            try:
                frame = _values(controller, cells)
            except (KeyError, OverflowError, TypeError, ValueError) as error:
                remedy = "Give it a DFData source with a column of numbers for each element."
                faults.append(Fault(_reason(error), remedy, element=f"controller {index}"))
                continue
            cells += frame.size
            target = str(controller.get("element")), str(controller.get("variable"))
            profiles.append(Profile(*target, frame, index))
    raise_if_any(faults)
    return profiles, others


def _reason(error: Exception) -> str:
    return f"lacks {error}" if isinstance(error, KeyError) else str(error)


def _values(controller: Saved, cells_so_far: int) -> pd.DataFrame:
    source = as_saved(controller["data_source"])
    data = source.get("df")
    if source.kind != "DFData" or not isinstance(data, pd.DataFrame) or data.empty:
        raise ValueError(f"its data source, a {source.kind}, holds no table")
    elements = np.ravel(controller["element_index"]).astype(np.int64)
    names = [str(name) for name in np.ravel(np.array(controller["profile_name"], dtype=object))]
    if len(names) not in (1, len(elements)):
        raise ValueError(f"it names {len(names)} profiles for {len(elements)} elements")
    limits.require_cells(len(data), cells_so_far // len(data) + len(elements))
    position = {str(name): k for k, name in enumerate(data.columns)}
    values = data.iloc[:, [position[name] for name in names]].to_numpy(dtype=np.float64)
    values = values * np.asarray(controller.get("scale_factor", 1.0), dtype=np.float64)
    steps = _steps(data.index)
    if np.isnan(values).any():
        row, column = np.argwhere(np.isnan(values))[0]
        raise ValueError(f"its profile {names[column]!r} has no value at step {steps[row]}")
    values = np.broadcast_to(values, (len(data), len(elements)))
    return pd.DataFrame(values, index=steps, columns=elements).sort_index()


def _steps(index: pd.Index) -> pd.Index:
    if not isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
        numbers = pd.to_numeric(index, errors="coerce")
        if numbers.hasnans:
            index = pd.to_datetime(index, format="ISO8601")
        else:
            dated = numbers.min() > _EPOCH_MILLISECONDS
            index = pd.to_datetime(numbers, unit="ms") if dated else numbers
    if index.has_duplicates or index.hasnans:
        raise ValueError("a step of its data source is repeated or missing")
    return index
