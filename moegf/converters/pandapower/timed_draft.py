"""Puts values shaped (step, element) into a draft: constants where they can be, else series."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from moegf.arrays import Flags, Floats
from moegf.converters.core.draft import Draft
from moegf.dataset.schema import SCHEMA
from moegf.dataset.spelling import listed


@dataclass
class TimedDraft:
    draft: Draft
    steps: pd.Index  # of the controllers' series
    hours: Any = None

    def on(self, draft: Draft) -> "TimedDraft":
        return TimedDraft(draft, self.steps, self.hours)

    def amend(self, component: str, ids: Any, **attributes: Any) -> None:
        """Attributes shaped (step, row) may vary in time. NaN is not given."""
        ids, constants = pd.Index(ids, dtype=object), {}
        if ids.empty:
            return
        for attribute, values in attributes.items():
            if getattr(values, "ndim", 1) == 2:
                values = self._split_off_series(component, attribute, ids, values)
            constants[attribute] = values.to_numpy() if isinstance(values, pd.Series) else values
        self.draft.add(component, pd.DataFrame(constants, index=ids))

    def assume(self, name: str, ids: Any, values: Any, reason: str) -> None:
        """As `Draft.assume`, for values that may vary in time."""
        ids, (component, attribute) = pd.Index(ids, dtype=object), name.split("_", 1)
        if ids.empty:
            return
        values = np.atleast_2d(np.asarray(values, dtype=np.float64))
        values = np.broadcast_to(values, (len(values), len(ids)))
        timed = varies(values)

        def add_series(merged: Draft) -> None:
            if (wanted := timed & ids.isin(merged.lacking(SCHEMA[name]))).any():
                self.on(merged).amend(component, ids[wanted], **{attribute: values[:, wanted]})
                merged.note(f"{reason} ({listed(component, list(ids[wanted]))}).")

        self.draft.assume(component, attribute, pd.Series(values[0], ids)[~timed], reason)
        if timed.any():
            self.draft.defer(add_series)

    def drop_while_cut_off(self, component: str, ids: Any, working: Flags, supplied: Flags) -> None:
        """Both tools forget demand that an outage cuts off. With a shed cost it stays."""
        ids, cut = pd.Index(ids, dtype=object), (working & ~supplied).any(axis=0)

        def drop(merged: Draft) -> None:
            if (gone := cut & ids.isin(merged.lacking(SCHEMA[f"{component}_shed_cost"]))).any():
                self.on(merged).amend(
                    component, ids[gone], in_service=(working & supplied)[:, gone]
                )
                merged.note(
                    "Demand without a shed_cost is out of service while an outage cuts it off, as "
                    f"in run_timeseries ({listed(component, list(ids[gone]))})."
                )

        if cut.any():
            self.draft.defer(drop)

    def _split_off_series(
        self, component: str, attribute: str, ids: pd.Index, values: Floats
    ) -> Floats:
        timed = varies(values)
        self.draft.drop_series(component, attribute, ids[~timed & ~np.isnan(values[0])])
        if timed.any():
            frame = pd.DataFrame(values[:, timed], index=self.steps, columns=ids[timed])
            self.draft.add_series(component, attribute, frame, hours=self.hours)
        return np.where(timed, np.nan, values[0])


def varies(values: Floats | Flags) -> Flags:
    same = (values == values[0]) | (np.isnan(values) & np.isnan(values[0]))
    return np.asarray(~same.all(axis=0))


def in_any_step(values: Floats | Flags) -> Flags:
    return np.asarray(values.any(axis=0))
