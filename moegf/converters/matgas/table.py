"""A matgas table in SI, in which a column with a time series gains a leading axis of steps."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from moegf.arrays import Flags, Floats, Ints
from moegf.converters.core.draft import Draft
from moegf.converters.matgas.series import TimeSeries
from moegf.converters.matgas.units import Scales
from moegf.converters.matlab.casefile import CaseFile
from moegf.converters.parsing.records import Records, add_rows, where_given
from moegf.dataset.schema import SCHEMA
from moegf.errors import Fault

_ENDS = "id fr_junction to_junction"
_WITHDRAWAL = "id junction_id withdrawal_min withdrawal_max withdrawal_nominal is_dispatchable"
COLUMNS = {
    "junction": "id p_min p_max p_nominal junction_type status pipeline_name edi_id lat lon",
    "pipe": f"{_ENDS} diameter length friction_factor p_min p_max status is_bidirectional",
    "compressor": f"{_ENDS} c_ratio_min c_ratio_max power_max flow_min flow_max inlet_p_min "
    "inlet_p_max outlet_p_min outlet_p_max status operating_cost directionality "
    "compressor_station_name",
    "short_pipe": f"{_ENDS} status is_bidirectional",
    "resistor": f"{_ENDS} drag diameter status is_bidirectional",
    "loss_resistor": f"{_ENDS} p_loss status is_bidirectional",
    "regulator": f"{_ENDS} reduction_factor_min reduction_factor_max flow_min flow_max status "
    "directionality",
    "valve": f"{_ENDS} status flow_coefficient",
    "receipt": "id junction_id injection_min injection_max injection_nominal is_dispatchable "
    "status offer_price name",
    "delivery": f"{_WITHDRAWAL} status bid_price name",
    "transfer": f"{_WITHDRAWAL} status bid_price offer_price exchange_point_name",
    "storage": "id junction_id well_diameter well_depth well_friction_factor reservoir_p_max "
    "base_gas_capacity total_field_capacity initial_field_capacity_percent reduction_factor_max "
    "c_ratio_max status flow_injection_rate_min flow_injection_rate_max flow_withdrawal_rate_min "
    "flow_withdrawal_rate_max name",
}
_JUNCTION_COLUMNS = ("junction_id", "fr_junction", "to_junction")
# Rows may be short, so a value that is left out shows only as a strange one in these columns.
_CHOICES = {
    "status": (0, 1),
    "is_dispatchable": (0, 1),
    "is_bidirectional": (0, 1),
    "junction_type": (0, 1),
    "directionality": (0, 1, 2),
    "flow_direction": (-1, 0, 1),
}


@dataclass
class Table:
    records: Records
    scales: Scales
    series: TimeSeries | None
    draft: Draft
    junctions: "Table | None" = None  # of the elements that stand at junctions

    def __call__(self, column: str, default: float | None = None) -> Floats:
        """A column in SI: (element,), or (step, element) if the time series varies it."""
        values = self.constant(column, default)
        return self.series.overlay(self.records, column, values) if self.series else values

    def constant(self, column: str, default: float | None = None) -> Floats:
        values = self.records.numbers(column, default)
        if choices := _CHOICES.get(column):
            strange = ~np.isin(values, choices) & ~np.isnan(values)
            remedy = "Correct it, or give the value that the row lacks before it."
            self.records.refuse(strange, column, f"is not one of {choices}", remedy)
        return values * self.scales.get(column, 1.0)

    def at(self, column: str, values: Any) -> Any:
        """Of `values` by junction, those of the junctions that a column names."""
        return values[..., self.positions(column)]

    def positions(self, column: str) -> Ints:
        ids = self.junctions.records.ids if self.junctions else []
        position = {id_: k for k, id_ in enumerate(ids)}
        named = self.records.references(column, position, "junction")
        return np.array([position.get(id_, 0) for id_ in named], dtype=np.int64)

    def working(self) -> Flags:
        """Where an element is on. A junction that is off takes with it all that touches it."""
        on = self("status", 1) >= 1
        for column in _JUNCTION_COLUMNS:
            if self.junctions and column in COLUMNS[self.records.name].split():
                on = on & self.at(column, self.junctions.working())
        return on

    def note(self, where: Any, text: str) -> None:
        self.records.note(self.draft, where, text)

    def add(
        self, component: str, columns: Mapping[str, Any], where: Any = True, prefix: str = ""
    ) -> None:
        """Add the rows `where` it holds, with their status, as constants and as series."""
        on, chosen = self.working(), np.broadcast_to(where, len(self.records))
        columns = {**columns, "in_service": where_given(~on | (on.ndim == 2), on)}
        taken = chosen & ~on & (self("status", 1) >= 1)
        self.note(taken, "Out of service with a junction whose status is 0")
        first = {name: v[0] if np.ndim(v) == 2 else v for name, v in columns.items()}
        frame = self.records.frame(first, prefix)
        add_rows(self.draft, component, frame, chosen)
        for attribute, values in columns.items():
            if self.series and np.ndim(values) == 2:
                steps = pd.DataFrame(values[:, chosen], self.series.starts, frame.index[chosen])
                self._add_series(component, attribute, steps, self.series)

    def _add_series(
        self, component: str, attribute: str, steps: pd.DataFrame, series: TimeSeries
    ) -> None:
        field = SCHEMA[f"{component}_{attribute}"]
        varying = steps.loc[:, steps.nunique(dropna=False) > 1]
        if field.timed:
            self.draft.add_series(component, attribute, varying, file=series.file)
        elif varying.size:
            fault = Fault("cannot vary in time", "Remove its rows.", series.file, "", field.name)
            self.records.faults.append(fault)


def records_of(case: CaseFile, name: str) -> Records:
    """A table, with the columns that tables such as `pipe_data` add to it."""
    table = case.records(name, COLUMNS[name].split())
    for other, columns in case.column_names.items():
        if other != f"{name}_data" and not (other.startswith(f"{name}_") and columns):
            continue
        extension = case.records(other, (), numbered=True)
        if len(extension) and (len(extension) != len(table) or not columns):
            problem = f"{other} does not extend the {len(table)} rows of {name}"
            remedy = "Give one row for each, under a %column_names% comment."
            case.faults.append(Fault(problem, remedy, case.file))
        elif len(extension):
            table.cells = {**table.cells, **extension.cells}
    return table
