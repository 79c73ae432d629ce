"""Reads `ConstControl` controllers as `run_timeseries` applies them, in either tool."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from moegf.converters.core.draft import Draft
from moegf.converters.pandapower.profiles import Profiles
from moegf.converters.parsing.safe_json import Saved, as_saved
from moegf.dataset import limits
from moegf.errors import Fault

_EPOCH_MILLISECONDS = 1e11  # JSON holds dates as such numbers; no step number is this large
_NUMBER = re.compile(r"(?<![\w.])-?\d+\.?\d*(?:[eE][-+]?\d+)?")


def read_profiles(nets: Sequence[Mapping[str, Any]], draft: Draft) -> list[Profiles]:
    """The series of each net, on the steps that all controllers of all the nets share."""
    found = [Profiles() for _ in nets]
    series = [
        (profiles, *each)
        for net, profiles in zip(nets, found, strict=True)
        for each in _series(net, profiles)
    ]
    if not series:
        return found
    indices = [frame.index for *_, frame in series]
    alike = len({index.dtype.kind in "iuf" or str(index.dtype) for index in indices}) == 1
    steps = reduce(pd.Index.intersection, indices).sort_values() if alike else pd.Index([])
    if not len(steps):
        remedy = "Give all data sources the same index."
        found[0].faults.append(Fault("the controllers' series share no step", remedy))
        return found
    if any(len(index) > len(steps) for index in indices):
        draft.note(f"The controllers' series are cut to the {len(steps)} steps they share.")
    for profiles in found:
        profiles.steps = pd.RangeIndex(len(steps)) if steps.dtype.kind in "iuf" else steps
    for profiles, index, table, column, frame in series:
        profiles.add(index, table, column, frame.loc[steps])
    draft.defer(_Clock(steps, found[0].steps))
    return found


def controllers_of(net: Mapping[str, Any]) -> Iterator[tuple[Any, Saved, bool]]:
    """Each one's index, attributes and whether it is in service, in the order in which they act."""
    table = net.get("controller")
    rows = table.iterrows() if isinstance(table, pd.DataFrame) else ()
    for index, row in sorted(rows, key=lambda item: _turn(item[1])):
        # The first formats kept the objects in a column named `controller`.
        saved = (as_saved(row.get(column)) for column in ("object", "controller"))
        controller = next(filter(None, saved), as_saved(row.get("object")))
        yield index, controller, str(row.get("in_service")).lower() not in ("false", "0", "0.0")


def _turn(row: pd.Series) -> tuple[float, ...]:
    """A controller may act on several levels, which a workbook holds as text; the last counts."""
    cells = (_NUMBER.findall(str(row.get(column))) for column in ("level", "order"))
    return tuple(max(map(float, numbers), default=0.0) for numbers in cells)


def _series(
    net: Mapping[str, Any], profiles: Profiles
) -> Iterator[tuple[Any, str, str, pd.DataFrame]]:
    cells = 0
    for index, controller, in_service in controllers_of(net):
        if in_service and controller.kind != "ConstControl":
            profiles.others[index] = controller.kind
        elif in_service and controller.get("data_source") is not None:
            try:
                frame = _values(controller, cells)
            except (KeyError, OverflowError, TypeError, ValueError) as error:
                problem = f"lacks {error}" if isinstance(error, KeyError) else str(error)
                remedy = "Give it a DFData source with a column of numbers for each element."
                profiles.faults.append(Fault(problem, remedy, element=f"controller {index}"))
                continue
            cells += frame.size
            yield index, str(controller.get("element")), str(controller.get("variable")), frame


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
    chosen = data.iloc[:, [position[name] for name in names]]
    factor = np.asarray(controller.get("scale_factor", 1.0), dtype=np.float64)
    is_flag = [dtype.kind == "b" for dtype in chosen.dtypes]  # which DFData does not scale
    values = chosen.to_numpy(dtype=np.float64) * np.where(is_flag, 1.0, factor)
    steps = _steps(data.index)
    if np.isnan(values).any():
        row, column = np.argwhere(np.isnan(values))[0]
        name = names[column % len(names)]
        raise ValueError(f"its profile {name!r} has no value at step {steps[row]}")
    values = np.broadcast_to(values, (len(data), len(elements)))
    return pd.DataFrame(values, index=steps, columns=elements)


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
    return index.as_unit("ns") if index.dtype.kind in "mM" else index


class _Clock:
    """The steps of nets that were read together. Called with the merged draft."""

    def __init__(self, labels: pd.Index, steps: pd.Index) -> None:
        self.numbers = labels.tolist() if labels.dtype.kind in "iuf" else []
        self.steps = steps

    def __call__(self, draft: Draft) -> None:
        for other in (later for later in draft.deferred if isinstance(later, _Clock)):
            # Each counts its steps from 0, which must not shift one against the other.
            pairs = zip(self.numbers, other.numbers, strict=False)
            if shifted := next((pair for pair in pairs if pair[0] != pair[1]), None):
                problem = "one net's series have step {:g} where another's have step {:g}"
                remedy = "Give all data sources the same index, or join the nets in a MultiNet."
                draft.faults.append(Fault(problem.format(*shifted), remedy))
        if not draft.steps and not draft.series:  # series that are constant still give the horizon
            draft.set_steps(self.steps)
