"""Puts rows of pandapower tables into a draft."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from moegf.converters.pandapower.columns import OWN
from moegf.converters.pandapower.tables import Table, numbers_of, text_of
from moegf.converters.pandapower.timed_draft import TimedDraft
from moegf.dataset.schema import fields_of
from moegf.dataset.spelling import listed
from moegf.errors import Fault


@dataclass
class Target(TimedDraft):
    bus_ids: dict[int, str] = field(default_factory=dict)  # of the buses that are kept
    islands: dict[int, int] = field(default_factory=dict)  # a label for each of those
    supplied: pd.DataFrame = field(default_factory=pd.DataFrame)  # a row a step, a column a bus
    turned: list[str] = field(default_factory=list)  # DC lines whose ends are swapped
    faults: list[Fault] = field(default_factory=list)

    def buses(self, table: Table, column: str = "bus") -> list[str]:
        return [self.bus_ids[index] for index in table[column]]

    def add(self, component: str, table: Table, ids: Any = None, **attributes: Any) -> None:
        """Add a row an element. Attributes shaped (step, row) may vary in time.

        `in_service` adds outages to the rows' own.
        """
        if not len(table):
            return
        ids = table.ids if ids is None else ids
        names = zip(table["name"], ids, strict=True)  # an export names the nameless by their ids
        common: dict[str, Any] = {
            "name": [None if name in ("", id_) else name for name, id_ in names],
            "origin": [f"{table.name}/{index}" for index in table.index],
        }
        in_service = table.flag("in_service") & attributes.pop("in_service", True)
        if not in_service.all():
            common["in_service"] = in_service
        self.amend(component, ids, **common | attributes | self._own_columns(component, table))

    def note(self, text: str, table: Table) -> None:
        """Record `text` for the rows of `table`, if it has any."""
        if len(table):
            self.draft.note(f"{text} ({listed(table.name, table.index.tolist())}).")

    def leave_out(self, what: str, table: Table) -> None:
        self.note(f"{what} are left out", table)
        table.dismiss()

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
