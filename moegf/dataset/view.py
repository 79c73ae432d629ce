"""A data set as plain arrays, with every default filled in."""

from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np
import xarray as xr

from moegf.arrays import Flags, Floats, Ints
from moegf.dataset import gas_properties
from moegf.dataset.schema import SCHEMA, fields_of
from moegf.dataset.zones import gas_days


class View:
    """Read-only access to a case or result that is in the schema's units.

    `view["pipe_length"]` has shape (pipe,). A variable that may vary in time always has shape
    (time, component). What has neither a value nor a default is NaN.
    """

    def __init__(self, data: xr.Dataset) -> None:
        self.data = data
        self._numbers: dict[str, Floats] = {}
        self._positions: dict[str, Ints] = {}

    @property
    def steps(self) -> int:
        return int(self.data.sizes.get("time", 1))

    @cached_property
    def hours(self) -> Floats:
        """Step lengths, shaped (time, 1) to broadcast over elements."""
        return self["step_length"][:, None]

    @property
    def cyclic_linepack(self) -> bool:
        """With no linepack to begin from, the horizon's end leads to its start."""
        return bool(np.isnan(self["pipe_linepack_initial"]).all())

    def size(self, component: str) -> int:
        return self.steps if component == "time" else int(self.data.sizes.get(component, 0))

    def ids(self, component: str) -> list[str]:
        ids = self.data.variables[component].values.tolist() if self.size(component) else []
        return [str(id_) for id_ in ids]

    def labels(self, component: str) -> list[str]:
        """What to call each element: its name, else its id."""
        names = self.text(f"{component}_name")
        return [name or id_ for name, id_ in zip(names, self.ids(component), strict=True)]

    def scalar(self, name: str) -> float:
        return float(self[name])

    def setting(self, name: str) -> str:
        """A scalar text variable; "" if absent."""
        return str(self.data.variables[name].values.item()) if name in self.data.variables else ""

    def holds(self, name: str) -> bool:
        return name in self.data.variables

    def text(self, name: str) -> list[str]:
        if name not in self.data.variables:
            return [""] * self.size(SCHEMA[name].component)
        return [v if isinstance(v, str) else "" for v in self.data.variables[name].values.tolist()]

    def positions(self, name: str) -> Ints:
        """A reference as positions in the component that it refers to; -1 for none."""
        if name not in self._positions:
            position = {id_: k for k, id_ in enumerate(self.ids(SCHEMA[name].kind))}
            found = [position.get(id_, -1) for id_ in self.text(name)]
            self._positions[name] = np.array(found, dtype=np.int64)
        return self._positions[name]

    def in_service(self, component: str) -> Flags:
        """Where an element works. The outage of a node takes out its equipment, not its demand."""
        working: Flags = self[f"{component}_in_service"] > 0.5
        if component in ("load", "demand"):
            return working
        for field in fields_of(component):
            if field.kind in ("bus", "junction") and self.size(field.kind):
                node = self.positions(field.name)
                working = working & ((node < 0) | self.in_service(field.kind)[:, node])
        return working

    def __getitem__(self, name: str) -> Floats:
        if name not in self._numbers:
            values = self.given(name)
            missing = np.isnan(values)
            if missing.any():
                derive = _DERIVED.get(name)
                default = derive(self) if derive else SCHEMA[name].fill_value
                values = np.where(missing, default, values)
            values.flags.writeable = False
            self._numbers[name] = values
        return self._numbers[name]

    def _sizes(self, name: str) -> dict[str, int]:
        field = SCHEMA[name]
        dims = ["time"] * field.timed + [field.component] * bool(field.component)
        return {dim: self.size(dim) for dim in dims}

    def given(self, name: str) -> Floats:
        """A copy of the variable in its full shape, NaN where the data set gives no value."""
        sizes = self._sizes(name)
        if name not in self.data.variables:
            return np.full(tuple(sizes.values()), np.nan)
        variable = self.data.variables[name]
        whole = variable if variable.dims == tuple(sizes) else variable.set_dims(sizes)
        return np.array(whole.values, dtype=np.float64)


class Overlay(View):
    """The numbers of a case with those of a schedule, without the cost of making a data set."""

    def __init__(self, case: View, values: Mapping[str, Floats]) -> None:
        super().__init__(case.data)
        self._values = {name: array for name, array in values.items() if array.size}
        self._numbers = {name: a for name, a in case._numbers.items() if name not in self._values}
        self._positions = case._positions

    def holds(self, name: str) -> bool:
        return name in self._values or super().holds(name)

    def given(self, name: str) -> Floats:
        if name not in self._values:
            return super().given(name)
        return np.array(np.broadcast_to(self._values[name], [*self._sizes(name).values()]), float)


def _step_length(view: View) -> Floats:
    if view.steps < 2:
        return np.ones(view.steps)
    spacing = np.diff(view.data["time"].values) / np.timedelta64(1, "h")
    return np.append(spacing, spacing[-1])


def _friction(view: View) -> Floats:
    diameter, roughness = view["pipe_diameter"], view["pipe_roughness"]
    rough = gas_properties.rough_pipe_friction(diameter, roughness)
    return np.where(np.isnan(roughness), gas_properties.weymouth_friction(diameter), rough)


def _compressibility_between(first: str, second: str) -> Callable[[View], Floats]:
    def derive(view: View) -> Floats:
        middle = ((view["junction_pressure_min"] + view["junction_pressure_max"]) / 2).mean(axis=0)
        return gas_properties.paper_compressibility(
            middle[view.positions(first)],
            middle[view.positions(second)],
            view.scalar("gas_constant"),
            view.scalar("gas_temperature"),
        )

    return derive


_DERIVED: dict[str, Callable[[View], Floats]] = {
    "step_length": _step_length,
    "gas_day": gas_days,
    "pipe_friction": _friction,
    "pipe_compressibility": _compressibility_between("pipe_from", "pipe_to"),
    "resistor_compressibility": _compressibility_between("resistor_from", "resistor_to"),
    "compressor_compressibility": _compressibility_between("compressor_from", "compressor_from"),
    "branch_rating_emergency": lambda view: view["branch_rating"],
    "generator_on": lambda view: 1.0 * view.in_service("generator"),
    "resistor_flow_min": lambda view: -view["resistor_flow_max"],
    "valve_flow_min": lambda view: -view["valve_flow_max"],
    "linepack_final_min": lambda view: np.asarray(view["pipe_linepack_initial"].sum()),
    "storage_level_final_min": lambda view: view["storage_level_initial"],
    "battery_energy_final_min": lambda view: view["battery_energy_initial"],
}
