"""What the readers of all kinds of table share."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from moegf.arrays import Floats
from moegf.converters.core.draft import Draft, ReadOptions
from moegf.converters.parsing.sheets.cells import NumberReader, split_quantity
from moegf.converters.parsing.sheets.table import Cell, Table
from moegf.converters.tables import equivalents
from moegf.dataset.plausible import implausible, likely_units
from moegf.dataset.schema import SCHEMA, Field
from moegf.dataset.unit_parser import currency_in, is_gauge
from moegf.dataset.units import to_schema
from moegf.errors import Fault, InputError

Cells = dict[int, tuple[str, Cell]]  # by row position, each with the words for its element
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
    sized: pd.DataFrame | None = None  # the pipes when this folder last gave their linepack
    currency: str = ""  # the first that a header names

    @property
    def scalars(self) -> dict[str, Any]:
        assumed = {f.field.name: f.values for f in self.base.fallbacks if not f.field.component}
        return assumed | self.base.scalars | self.draft.scalars

    @property
    def attrs(self) -> dict[str, Any]:
        return self.base.attrs | self.draft.attrs

    def so_far(self) -> Draft:
        """All that the other inputs and the tables have given until now."""
        whole = Draft(scalars=self.scalars)
        for layer in (self.base, self.earlier, self.draft):
            whole.merge(Draft(layer.tables, layer.series, removed=layer.removed))
        return whole

    def number_reader(self, table: Table, cells: Iterable[Cell]) -> NumberReader:
        numbers = (split_quantity(cell)[0] for cell in cells)
        return NumberReader(numbers, table.delimiter, self.options.decimal)

    def typed(
        self, table: Table, reader: NumberReader, cells: Cells, target: Field
    ) -> tuple[Floats, list[str]]:
        """The cells' numbers, and the units that follow them. A bad cell is a fault and NaN."""
        values, units = np.full(len(cells), np.nan), []
        for k, (position, (element, cell)) in enumerate(cells.items()):
            number, unit = split_quantity(cell)
            units.append(unit)
            try:
                values[k] = reader.read(number, flag=target.kind == "flag")
            except ValueError as error:
                where, value = table.at(position), repr(str(cell)[:60])
                fault = Fault(
                    "cannot be read as a number", str(error), where, element, target.name, value
                )
                self.draft.faults.append(fault)
        return values, units

    def quantities(
        self,
        table: Table,
        reader: NumberReader,
        cells: Cells,
        target: Field,
        unit: str,
        ids: Sequence[str] = (),
    ) -> Floats:
        """The cells in the schema's unit, from each one's own or else from `unit`."""
        values, own = self.typed(table, reader, cells, target)
        units, positions = np.array(own, dtype=object), list(cells)
        for name in dict.fromkeys(own):
            chosen = np.flatnonzero((units == name) & ~np.isnan(values))
            sized = chosen[np.isfinite(values[chosen]) & (values[chosen] != 0)]
            try:
                if len(sized) and any(own):
                    _require_clear_unit(name, unit, target)
                of = [ids[k] for k in chosen.tolist()] if ids else ()
                values[chosen] = self.converted(table, values[chosen], target, name or unit, of)
            except InputError as error:
                # The header is to blame for its own unit; else the first cell that is at fault.
                fault = replace(error.faults[0], file=table.file)
                if name or not unit:
                    odd = chosen[implausible(values[chosen], target)]
                    for k in [*odd, *sized, *chosen][:1]:
                        element = fault.element or cells[positions[k]][0]
                        fault = replace(fault, file=table.at(positions[k]), element=element)
                self.draft.faults.append(fault)
                values[chosen] = np.nan
        return values

    def converted(
        self, table: Table, values: Floats, target: Field, unit: str, ids: Sequence[str] = ()
    ) -> Floats:
        """Values of the elements `ids` in the schema's unit. Raises `InputError` with one fault."""
        if not (unit or len(values)):
            return values
        if equivalents.is_heat_rate(target, unit):
            values = equivalents.efficiency_of(values, unit, self.scalars)
            target = SCHEMA["generator_efficiency"]
        elif target in (equivalents.WEYMOUTH, equivalents.LINEPACK):
            return equivalents.constant_of(values, unit, target, self.scalars)
        elif (ohms := equivalents.ohms_of(values, unit, target)) is not None:
            values = self._per_unit(ohms, target, ids)
        else:
            values = to_schema(values, self._without_currency(unit), target, self.scalars)
        odd = values[implausible(values, target)]
        if len(odd) and not unit:
            raise InputError(self._slip_of_unit(values, odd, target))
        if len(odd):
            self.draft.note(
                f"{target.name} in {table.name!r} is taken as stated in {unit}, although "
                f"{_with_unit(odd[0], target)} is not plausible."
            )
        elif not unit and (target.shown or target.name == "gas_heating_value"):
            self.draft.note(
                f"{target.name} has no unit in {table.name!r} and is read in {target.unit}."
            )
        return values

    def _slip_of_unit(self, values: Floats, odd: Floats, target: Field) -> Fault:
        likely = likely_units(values, target, self.scalars) or likely_units(
            odd, target, self.scalars
        )
        own = "-" if target.unit == "1" else target.unit
        remedy = f"Correct it, or state its unit; [{own}] keeps it as it is."
        if likely:
            others = f" (else {' or '.join(likely[1:3])})" if likely[1:] else ""
            gauge = ", or [barg] for gauge" if likely[0] == "bar" else ""
            remedy = (
                f"It is probably in {likely[0]}{others}: state the unit, as in "
                f"`{target.attribute} [{likely[0]}]`{gauge}."
            )
        more = f", as are {len(odd) - 1} more" if len(odd) > 1 else ""
        problem = f"has no unit, and as {_with_unit(odd[0], target)} it is not plausible{more}"
        return Fault(problem, remedy, attribute=target.name, value=f"{odd[0]:g}")

    def _per_unit(self, ohms: Floats, target: Field, ids: Sequence[str]) -> Floats:
        whole = self.so_far()
        voltage = whole.column("bus", "voltage")
        ends = {end: whole.column("branch", end).map(voltage) for end in ("from", "to")}
        voltages = pd.DataFrame(ends).reindex(list(ids)).astype(np.float64)
        return equivalents.per_unit(ohms, target, voltages, whole.scalar("base_power"))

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


def _require_clear_unit(own: str, header: str, target: Field) -> None:
    """For a cell of a column in which some have units."""
    if not (own or header) and target.unit not in ("", "1"):
        problem, remedy = "has no unit, but other cells have", "Add it here or in the header."
        raise InputError(Fault(problem, remedy, attribute=target.name))
    if is_gauge(header) and re.fullmatch(r"(?i)m?bar|[kmh]?pa|psi", own):
        problem = f"is in {own} under a header in {header}, and may be absolute or gauge"
        raise InputError(Fault(problem, f"Write {own}a or {own}g.", attribute=target.name))


def _with_unit(value: float, target: Field) -> str:
    if "efficiency" in target.name or "fraction" in target.name:
        return f"{100 * value:,.6g} %"
    return f"{value:g} {target.unit}".removesuffix(" 1")


def _code(currency: str) -> str:
    return _CURRENCY_CODES.get(currency.upper(), currency.upper())
