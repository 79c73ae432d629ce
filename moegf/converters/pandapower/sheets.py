"""A case's grid and equipment as the columns of pandapower's tables, over all steps."""

from typing import Any

import numpy as np

from moegf.arrays import Flags, Floats, Ints
from moegf.converters.pandapower.columns import HELPER, ID, OWN
from moegf.converters.pandapower.dispatch import Dispatch, at_buses, choose_slacks
from moegf.converters.pandapower.sheet import Sheet, finite, rows_of, stacked
from moegf.converters.pandapower.timed_draft import in_any_step
from moegf.dataset.schema import SCHEMA
from moegf.dataset.view import View

HERTZ = 50.0
UNKNOWN_VOLTAGE = 100.0  # kV; per-unit values do not depend on it
_TINY = 1e-9  # MW; pandapower reads a rating of 0 as none, and a DC flow of 0 as backwards
_LARGEST_BUS_INDEX = 1_000_000  # pandapower's memory grows with it
_LOAD_MODEL = {f"const_{kind}_{power}_percent": 0.0 for kind in "zi" for power in "pq"}
_STATIC = ("sgen/", "asymmetric_sgen/", "load/")
_KEPT = {
    "bus": "fused",
    "branch": "angle_min angle_max",
    "generator": "ramp_up ramp_down p_initial emission_factor",
    "load": "shed_cost",
    "battery": "energy_final_min charge_efficiency discharge_efficiency cost",
}


class Sheets:
    """`tables` holds them by name, and `rows` tells which of the case's elements each has."""

    def __init__(self, case: View, dispatch: Dispatch) -> None:
        self.case, self.dispatch = case, dispatch
        self.bus_index = _bus_index(case.ids("bus"))
        self.voltage = np.nan_to_num(case["bus_voltage"], nan=UNKNOWN_VOLTAGE)
        self.rows = {"line": self._lines(), "gen": self._regulating()}
        self.rows |= {"trafo": ~self.rows["line"], "sgen": ~self.rows["gen"]}
        self.setpoint = self._voltage_setpoints()
        slack_units, slack_buses = choose_slacks(case, self.rows["gen"])
        self.tables: dict[str, Sheet] = {
            "bus": self._common("bus") | {"vn_kv": self.voltage, "type": "b", "geo": self._geo()},
            "line": rows_of(self._line(), self.rows["line"]),
            "trafo": rows_of(self._trafo(), self.rows["trafo"]),
            "gen": rows_of(self._gen(slack_units), self.rows["gen"]),
            "sgen": rows_of(self._unit() | {"q_mvar": 0.0}, self.rows["sgen"]),
            "ext_grid": self._references(slack_buses),
            "load": self._load(),
            "storage": self._storage(),
            "shunt": self._shunt(),
            "dcline": self._dcline(),
        }

    def _buses(self, reference: str) -> Ints:
        return self.bus_index[self.case.positions(reference)]

    def _common(self, component: str) -> Sheet:
        case = self.case
        sheet = {
            "name": np.array(case.labels(component), dtype=object),
            ID: np.array(case.ids(component), dtype=object),
            "in_service": case.in_service(component),
        }
        for attribute in ("source", *_KEPT.get(component, "").split()):
            name = f"{component}_{attribute}"
            if name in case.data:
                numeric = SCHEMA[name].is_numeric
                values = case[name] if numeric else np.array(case.text(name), dtype=object)
                sheet[OWN + attribute] = values
        return sheet

    def _geo(self) -> Any:
        points = zip(self.case["bus_x"].tolist(), self.case["bus_y"].tolist(), strict=True)
        texts = [
            f'{{"coordinates": [{x}, {y}], "type": "Point"}}' if np.isfinite(x + y) else None
            for x, y in points
        ]
        return np.array(texts, dtype=object)

    def _end_voltages(self) -> tuple[Floats, Floats]:
        first, second = self.case.positions("branch_from"), self.case.positions("branch_to")
        return self.voltage[first], self.voltage[second]

    def _lines(self) -> Flags:
        plain = (self.case["branch_tap"] == 1) & (self.case["branch_shift"] == 0)
        return np.asarray(plain & np.equal(*self._end_voltages()))

    def _regulating(self) -> Flags:
        """The units that hold a voltage: all but pandapower's static ones without a set-point."""
        origins = self.case.text("generator_origin")
        static = np.array([origin.startswith(_STATIC) for origin in origins], dtype=bool)
        return ~static | ~np.isnan(self.case.given("generator_voltage"))

    def _voltage_setpoints(self) -> Floats:
        """By bus, since pandapower wants all units at one bus to agree."""
        setpoint, units = np.ones(self.case.size("bus")), self.rows["gen"]
        buses = self.case.positions("generator_bus")[units]
        setpoint[buses] = self.case["generator_voltage"][units]
        return setpoint

    def _rated(self) -> tuple[Floats, Sheet]:
        """Each branch's size in MVA, and the columns that lines and transformers share."""
        rating = np.where(np.isinf(self.case["branch_rating"]), np.nan, self.case["branch_rating"])
        size = np.nan_to_num(rating).max(axis=0)
        size = np.where(size > 0, size, self.case.scalar("base_power"))
        loading = {"max_loading_percent": 100 * np.maximum(rating, _TINY) / size}
        return size, self._common("branch") | loading | {"df": 1.0, "parallel": 1}

    def _line(self) -> Sheet:
        case, voltage = self.case, self._end_voltages()[0]
        ohms = voltage**2 / case.scalar("base_power")
        size, shared = self._rated()
        return shared | {
            "from_bus": self._buses("branch_from"),
            "to_bus": self._buses("branch_to"),
            "length_km": 1.0,
            "r_ohm_per_km": case["branch_r"] * ohms,
            "x_ohm_per_km": case["branch_x"] * ohms,
            "c_nf_per_km": case["branch_b"] / ohms / (2 * np.pi * HERTZ) * 1e9,
            "g_us_per_km": 0.0,
            "max_i_ka": size / (np.sqrt(3) * voltage),
        }

    def _trafo(self) -> Sheet:
        """The `hv` side is the end with the tap, whichever voltage is higher."""
        case, (first, second) = self.case, self._end_voltages()
        size, shared = self._rated()
        percent = 100 * size / case.scalar("base_power")
        r, x = case["branch_r"], case["branch_x"]
        return shared | {
            "hv_bus": self._buses("branch_from"),
            "lv_bus": self._buses("branch_to"),
            "sn_mva": size,
            "vn_hv_kv": first * case["branch_tap"],
            "vn_lv_kv": second,
            "vk_percent": np.copysign(np.hypot(r, x), x) * percent,
            "vkr_percent": r * percent,
            "pfe_kw": 0.0,
            "i0_percent": 0.0,
            "shift_degree": case["branch_shift"],
            f"{OWN}b": case["branch_b"],
        }

    def _unit(self) -> Sheet:
        case = self.case
        return self._common("generator") | {
            "bus": self._buses("generator_bus"),
            "p_mw": self.dispatch.generator,
            "min_p_mw": finite(case["generator_p_min"]),
            "max_p_mw": finite(case["generator_p_max"]),
            "min_q_mvar": np.nan,
            "max_q_mvar": np.nan,
            "scaling": 1.0,
            "controllable": True,
            "type": np.array([fuel or None for fuel in case.text("generator_fuel")], dtype=object),
        }

    def _gen(self, slack: Flags) -> Sheet:
        voltage = self.setpoint[self.case.positions("generator_bus")]
        return self._unit() | {"vm_pu": voltage, "slack": slack, "slack_weight": 0.0}

    def _references(self, needed: Flags) -> Sheet:
        """pandapower solves no island without a slack, so one without a unit gets an idle grid."""
        sheet: Sheet = {"bus": self.bus_index, "in_service": needed, "vm_pu": self.setpoint}
        sheet |= {"name": "voltage reference", "va_degree": 0.0, "slack_weight": 1.0}
        sheet |= {"min_p_mw": 0.0, "max_p_mw": 0.0, HELPER: True}
        return rows_of(sheet, in_any_step(needed))

    def _load(self) -> Sheet:
        case, dispatch = self.case, self.dispatch
        demand = case["load_p"]
        served = np.divide(dispatch.load, demand, out=np.ones(demand.shape), where=demand != 0)
        own = {"bus": self._buses("load_bus"), "p_mw": dispatch.load}
        parts = [self._common("load") | own | {"q_mvar": case["load_q"] * served}]
        for kind in ("electrolyser", "compressor"):
            sheet = self._common(kind) | {"bus": self._buses(f"{kind}_bus"), "q_mvar": 0.0}
            # They come back with the gas network, as what they are.
            sheet |= {"p_mw": getattr(dispatch, kind), "type": kind, HELPER: True}
            parts.append(rows_of(sheet, case.positions(f"{kind}_bus") >= 0))
        return stacked(parts) | _LOAD_MODEL | {"scaling": 1.0, "controllable": False}

    def _storage(self) -> Sheet:
        case = self.case
        capacity, initial = case["battery_energy_max"], case["battery_energy_initial"]
        before = np.vstack([initial, case["battery_energy"][:-1]])
        before = np.where(np.isnan(before) | np.isnan(initial), initial, before)
        return self._common("battery") | {
            "bus": self._buses("battery_bus"),
            "p_mw": self.dispatch.battery,
            "q_mvar": 0.0,
            "scaling": 1.0,
            "controllable": True,
            "min_p_mw": -finite(case["battery_discharge_max"]),
            "max_p_mw": finite(case["battery_charge_max"]),
            "min_e_mwh": case["battery_energy_min"],
            "max_e_mwh": finite(capacity),
            "soc_percent": 100 * before / np.maximum(finite(capacity), _TINY),
        }

    def _shunt(self) -> Sheet:
        """A transformer of pandapower's has no charging, so shunts at its ends stand in."""
        case = self.case
        half = -case["branch_b"] * case.scalar("base_power") / 2 * self.rows["trafo"]
        half = half * case.in_service("branch")
        charging = at_buses(case, "branch_from", half / case["branch_tap"] ** 2)
        charging += at_buses(case, "branch_to", half)
        shared = {"bus": self.bus_index, "vn_kv": self.voltage, "in_service": True}
        own = shared | {"p_mw": case["bus_shunt"], "q_mvar": case["bus_shunt_q"]}
        helper = shared | {"p_mw": 0.0, "q_mvar": charging, "name": "charging", HELPER: True}
        parts = [
            rows_of(own, case["bus_shunt"].any(axis=0) | (case["bus_shunt_q"] != 0)),
            rows_of(helper, in_any_step(charging)),
        ]
        return stacked(parts) | {"step": 1, "max_step": 1}

    def _dcline(self) -> Sheet:
        case, sent = self.case, self.dispatch.dcline
        ends = {end: case.positions(f"dcline_{end}") for end in ("from", "to")}
        return self._common("dcline") | {
            **{f"{end}_bus": self.bus_index[at] for end, at in ends.items()},
            **{f"vm_{end}_pu": self.setpoint[at] for end, at in ends.items()},
            "p_mw": np.where(sent == 0, _TINY, sent),
            "min_p_mw": finite(case["dcline_p_min"]),
            "max_p_mw": finite(case["dcline_p_max"]),
            "loss_percent": 100 * case["dcline_loss_fraction"],
            "loss_mw": case["dcline_loss_fixed"],
        }


def _bus_index(ids: list[str]) -> Ints:
    """Ids that are modest whole numbers serve as pandapower's index."""
    if all(id_.isascii() and id_.isdecimal() and len(id_) < 10 for id_ in ids):
        index = np.array([int(id_) for id_ in ids], dtype=np.int64)
        if len(set(index)) == len(ids) and index.max() <= _LARGEST_BUS_INDEX:
            return index
    return np.arange(len(ids))
