"""Elements that stay at their set-points, unless another input gives them limits."""

from functools import partial

import numpy as np
import pandas as pd

from moegf.arrays import Flags, Floats
from moegf.converters.core.draft import Draft
from moegf.converters.pandapower.tables import Table
from moegf.converters.pandapower.target import Target
from moegf.dataset.spelling import listed


def note_idle_series(target: Target, table: Table, setpoints: Floats, chosen: Flags) -> None:
    text = (
        "Series of p_mw have no effect on controllable elements, as in pandapower's optimal power "
        "flow; a series of max_p_mw limits them"
    )
    target.note(text, table.where(chosen & (np.ptp(setpoints, axis=0) > 0)))


def hold(target: Target, component: str, ids: pd.Index, values: Floats, reason: str) -> None:
    if len(ids):
        target.draft.defer(partial(_hold_unless_limited, target, component, ids, values, reason))


def _hold_unless_limited(
    source: Target, component: str, ids: pd.Index, values: Floats, reason: str, draft: Draft
) -> None:
    """Another input that gives an element a limit frees it, between that and 0 or its set-point."""
    target = source.on(draft)
    present = ids.isin(draft.table(component).index)
    low, high = (ids.isin(stated(draft, component, limit)) for limit in ("p_min", "p_max"))
    scaled = ids.isin(
        [i for s in draft.series if s.field.name == f"{component}_p_max" for i in s.frame]
    )
    held = present & ~low & ~high & ~scaled
    target.amend(component, ids[held], p_min=values[:, held], p_max=values[:, held])
    if held.any():
        draft.note(f"{reason} ({listed(component, list(ids[held]))}).")
    freed = present & ~held
    reason = "Set-points stand in for the limit that other inputs leave out"
    most = np.where(scaled, values.max(axis=0), values).clip(min=0)  # a profile scales the peak
    target.assume(f"{component}_p_max", ids[freed], most[:, freed], reason)
    drawing = freed & (values.min(axis=0) < 0)
    target.assume(f"{component}_p_min", ids[drawing], values.clip(max=0)[:, drawing], reason)


def stated(draft: Draft, component: str, attribute: str) -> list[str]:
    """The elements for which some input gives the attribute, as a constant or a series."""
    name = f"{component}_{attribute}"
    series = (s.frame for s in draft.series if s.field.name == name and not s.relative)
    return [*draft.column(component, attribute).dropna().index, *(i for f in series for i in f)]
