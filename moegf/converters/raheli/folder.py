"""The tables and profiles of one case folder."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from moegf.converters.core.draft import Draft
from moegf.converters.parsing.csv_records import csv_records
from moegf.converters.parsing.records import Records
from moegf.errors import Fault, InputError, raise_if_any

_COLUMNS = {
    "gas_nodes": "Node_No Pmin_MPa Pmax_MPa Pslack_MPa Node_Type x y",
    "gas_pipes": "Pipe_No From_Node To_Node Length_m Diameter_m friction",
    "gas_compressors": "Compressor_No From_Node To_Node CR_Min CR_Max fuel_gas_node "
    "fuel_gas_consumption",
    "gas_supply": "Supply_No Node Smin_kg_s Smax_kg_s C1_per_kgh C2_per_kgh2",
    "gas_load": "Load_No Node Load_kg_s Profile",
    "buses_el": "Bus_No",
    "lines": "Line_num Start Stop X_pu Capacity_MW",
    "dispatchablegenerators": "Gen_num EL_node Pmin_MW Pmax_MW P_up_MW_h P_down_MW_h Type NG_node "
    "Conversion_kg_sMW C1_per_MWh C2_per_MWh2",
    "windgenerators": "Wind_num EL_node Pmax_MW profile_type",
    "electricity_load": "Load_No EL_Node Load_MW Profile",
}
_OPTIONAL = ("gas_compressors", "windgenerators")
# The profile file of each table, and the setting that gives the seconds between its rows.
_PROFILES = {
    "gas_load": ("gas_profile", "gas_params", "dt_gasload_s"),
    "electricity_load": ("electricity_profile", "el_params", "dt_eload_s"),
    "windgenerators": ("wind_profile", "el_params", "dt_wind_s"),
}


@dataclass
class Folder:
    path: Path
    files: dict[str, Path]
    faults: list[Fault] = field(default_factory=list)
    tables: list[Records] = field(default_factory=list)
    opened: set[str] = field(default_factory=set)

    def table(self, name: str) -> Records:
        if name in _OPTIONAL and name not in self.files:
            return Records(str(self.path), name, [], {}, self.faults)
        columns = _COLUMNS[name].split()
        table = csv_records(self._file(name), columns, self.faults)
        table.numbers(columns[0], 0)  # so that a row of totals does not pass for an element
        self.tables.append(table)
        return table

    def setting(self, name: str, column: str) -> float:
        settings = csv_records(self._file(name), [column], self.faults, numbered=True)
        values = settings.numbers(column)
        if len(values) != 1 or not 0 < values[0] < 1e9:
            fault = Fault("is not one number above 0", "Give one.", settings.file, "", column)
            raise InputError(*self.faults, fault)
        return float(values[0])

    def add_profiles(
        self, draft: Draft, table: Records, column: str, target: str, prefix: str = ""
    ) -> None:
        """Scale `target`, a variable of the table's elements, by the profiles that they name."""
        if not len(table):
            return
        name, settings, spacing = _PROFILES[Path(table.file).stem.lower()]
        wanted = table.text(column)
        profiles = csv_records(self._file(name), ["time", *set(wanted)], self.faults, numbered=True)
        table.references(column, profiles.cells, f"column in {name}.csv")
        shapes = {shape: profiles.numbers(shape) for shape in profiles.cells.keys() & set(wanted)}
        seconds = self.setting(settings, spacing)
        if not len(profiles):
            self.faults.append(Fault("has no rows", "Give a row for each step.", profiles.file))
        raise_if_any(self.faults)
        starts = pd.to_timedelta(np.arange(len(profiles)) * seconds, unit="s")
        series = {prefix + id_: shapes[shape] for id_, shape in zip(table.ids, wanted, strict=True)}
        component, attribute = target.split("_", 1)
        frame, hours = pd.DataFrame(series, starts), seconds / 3600
        draft.add_series(
            component, attribute, frame, hours=hours, relative=True, file=profiles.file
        )

    def _file(self, name: str) -> Path:
        if name not in self.files:
            fault = Fault(f"has no {name}.csv", "Add that table.", str(self.path))
            raise InputError(*self.faults, fault)
        self.opened.add(name)
        return self.files[name]
