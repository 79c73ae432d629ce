"""Puts rows of pandapower tables into a draft."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from moegf.arrays import Floats
from moegf.converters.core.draft import Draft
from moegf.converters.pandapower.columns import OWN
from moegf.converters.pandapower.tables import Table, numbers_of, text_of
from moegf.dataset.schema import fields_of
from moegf.dataset.spelling import listed
from moegf.errors import Fault


@dataclass
class Target:
    draft: Draft
    steps: pd.Index  # of the controllers' series
    hours: Any = None
    bus_ids: dict[int, str] = field(default_factory=dict)  # of the buses that are kept
    faults: list[Fault] = field(default_factory=list)

    def buses(self, table: Table, column: str = "bus") -> list[str]:
        return [self.bus_ids[index] for index in table[column]]

    def add(self, component: str, table: Table, ids: Any = None, **attributes: Any) -> None:
        """Add a row an element. Attributes shaped (step, row) may vary in time."""
        if not len(table):
            return
        ids = table.ids if ids is None else ids
        names = zip(table["name"], ids, strict=True)  # an export names the nameless by their ids
        common = {
            "name": [None if name in ("", id_) else name for name, id_ in names],
            "origin": [f"{table.name}/{index}" for index in table.index],
        }
        in_service = table.timed("in_service")
        if not in_service.all():
            common["in_service"] = in_service
        self.amend(component, ids, **common | attributes | self._own_columns(component, table))

    def amend(self, component: str, ids: Any, **attributes: Any) -> None:
        constants = {}
        for attribute, values in attributes.items():
            if getattr(values, "ndim", 1) == 2:
                values = self._split_off_series(component, attribute, pd.Index(ids), values)
            constants[attribute] = values
        self.draft.add(component, pd.DataFrame(constants, index=ids))

    def assume(self, name: str, ids: pd.Index, values: Any, reason: str) -> None:
        component, attribute = name.split("_", 1)
        self.draft.assume(component, attribute, pd.Series(values, ids, np.float64), reason)

    def note(self, text: str, table: Table) -> None:
        """Record `text` for the rows of `table`, if it has any."""
        if len(table):
            self.draft.note(f"{text} ({listed(table.name, table.index.tolist())}).")

    def _split_off_series(
        self, component: str, attribute: str, ids: pd.Index, values: Floats
    ) -> Floats:
        varies = ((values != values[0]) & ~np.isnan(values)).any(axis=0)
        if varies.any():
            frame = pd.DataFrame(values[:, varies], index=self.steps, columns=ids[varies])
            self.draft.add_series(component, attribute, frame, hours=self.hours)
        return np.where(varies, np.nan, values[0])

    def _own_columns(self, component: str, table: Table) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for own in fields_of(component):
            column = OWN + own.attribute
            if column not in table.frame or own.is_reference:
                continue
            if own.is_numeric:
                values, unreadable = numbers_of(table.frame[column])
                self.faults += table.faults(unreadable, column, "is not a number", "Give a number.")
                timed = own.timed and not unreadable.any()
                found[own.attribute] = table.timed(column) if timed else values
            else:
                found[own.attribute] = [text_of(cell) for cell in table[column]]
        return found
