"""What the readers of all kinds of table share."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from moegf.arrays import Floats
from moegf.converters.core.draft import Draft, ReadOptions
from moegf.converters.parsing.sheets.cells import NumberReader
from moegf.converters.parsing.sheets.table import Cell, Table
from moegf.dataset.schema import Field
from moegf.dataset.unit_parser import currency_in
from moegf.dataset.units import to_schema
from moegf.errors import Fault, InputError

_CURRENCY_CODES = {"€": "EUR", "£": "GBP", "A$": "AUD", "AU$": "AUD", "US$": "USD", "EURO": "EUR"}


@dataclass
class Reading:
    """The state of one pass over tables."""

    options: ReadOptions
    base: Draft  # what other inputs gave
    draft: Draft = field(default_factory=Draft)  # what the tables give
    known: Draft = field(default_factory=Draft)  # the ids, names and origins of both
    earlier: Draft = field(default_factory=Draft)  # the elements and series of earlier folders
    follows: dict[tuple[Field, str], str] = field(default_factory=dict)  # the profile of each
    scaled: set[tuple[Field, str]] = field(default_factory=set)  # whose profile has been found
    added_nodes: list[tuple[str, str, Fault]] = field(default_factory=list)
    currency: str = ""  # the first that a header names

    @property
    def scalars(self) -> dict[str, Any]:
        assumed = {f.field.name: f.values for f in self.base.fallbacks if not f.field.component}
        return assumed | self.base.scalars | self.draft.scalars

    @property
    def attrs(self) -> dict[str, Any]:
        return self.base.attrs | self.draft.attrs

    def number_reader(self, table: Table, cells: Iterable[Cell]) -> NumberReader:
        return NumberReader(cells, table.delimiter, self.options.decimal)

    def numbers(
        self,
        table: Table,
        reader: NumberReader,
        cells: dict[int, tuple[str, Cell]],
        target: Field,
        unit: str,
    ) -> Floats:
        """Read cells, given by row position with their elements. A bad one is a fault and NaN."""
        values = np.full(len(cells), np.nan)
        for k, (position, (element, cell)) in enumerate(cells.items()):
            try:
                values[k] = reader.read(cell, flag=target.kind == "flag", percent=unit == "%")
            except ValueError as error:
                where, value = table.at(position), repr(str(cell)[:60])
                fault = Fault(
                    "cannot be read as a number", str(error), where, element, target.name, value
                )
                self.draft.faults.append(fault)
        return values

    def converted(self, table: Table, values: Floats, target: Field, unit: str) -> Floats:
        """Values in the schema's unit. A bad unit is a fault, and gives NaN."""
        if not unit and target.shown and not np.isnan(values).all():
            self.draft.note(
                f"{target.name} has no unit in {table.name!r} and is read in {target.unit}."
            )
        try:
            return to_schema(values, self._without_currency(unit), target, self.scalars)
        except InputError as error:
            self.draft.faults += error.in_file(table.file).faults
            return np.full_like(values, np.nan)

    def _without_currency(self, unit: str) -> str:
        """The unit with `$`, which stands for the case's currency. No exchange rate is applied."""
        stated = str(self.attrs.get("currency", ""))
        if stated and unit.startswith((f"{stated}/", f"{stated} ")):
            self.currency = self.currency or (stated if stated != "$" else "")
            return "$" + unit[len(stated) :]
        named = currency_in(unit)
        if named.lower() in ("", "$", "currency", "dollar", "dollars"):
            return unit
        earlier = self.currency or self.draft.attrs.get("currency", "$")
        if earlier != "$" and _code(earlier) != _code(named):
            problem = f"the unit {unit!r} is in {named}, but other costs are in {earlier}"
            raise InputError(Fault(problem, "Give all costs in one currency."))
        if stated not in ("", "$") and _code(stated) != _code(named):
            self.draft.note(f"Costs in {stated} and in {named} are taken one for one.")
        self.currency = self.currency or named
        self.draft.attrs["currency"] = _code(self.currency)
        return unit.replace(named, "$", 1)


def _code(currency: str) -> str:
    return _CURRENCY_CODES.get(currency.upper(), currency.upper())
