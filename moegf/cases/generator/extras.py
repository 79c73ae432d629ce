"""Every component and attribute beyond the format's core.

The reference operation stays feasible: new equipment may idle or close, new demand may be shed,
and outages strike only those.
"""

from typing import Any

import numpy as np

from moegf.arrays import Floats
from moegf.cases.generator.gas_flow import COMPRESSIBILITY, ZRT
from moegf.cases.generator.layout import Random, Tables, ids
from moegf.cases.generator.power import LOSS_ALLOWANCE, PowerSystem
from moegf.dataset.gas_properties import weymouth_friction
from moegf.dataset.schema import SCHEMA

SECONDS_A_DAY = 86400


def add_extras(
    random: Random, tables: Tables, power: PowerSystem, hours: Floats, step_hours: float
) -> dict[str, Any]:
    """Extend `tables`, and return the variables that belong to no element."""
    scalars: dict[str, Any] = _add_emissions(random, tables, power, step_hours)
    scalars |= {"gas_isentropic_exponent": 1.32, "gas_day": ("time", (hours + 18) // 24)}
    _refine_power(random, tables)
    _refine_gas(random, tables)
    additions = _Additions(random, tables, hours)
    additions.power_equipment()
    additions.gas_equipment()
    additions.standby_stations()
    additions.spurs()
    if "linepack_initial" in tables["pipe"]:
        scalars["linepack_final_min"] = 0.98 * tables["pipe"]["linepack_initial"].sum()
    return scalars


def _count(tables: Tables, component: str) -> int:
    return max((values.shape[-1] for values in tables.get(component, {}).values()), default=0)


def _add_emissions(
    random: Random, tables: Tables, power: PowerSystem, step_hours: float
) -> dict[str, float]:
    factor = np.select([power.fuels == "gas", power.fuels == "coal"], [0.45, 1.0])
    tables["generator"] |= {"emission_factor": factor, "fuel": power.fuels}
    leakage = np.full(_count(tables, "supply"), 1e-4)
    tables["supply"]["emission_factor"] = leakage
    generated = LOSS_ALLOWANCE * tables["load"]["p"].sum() * step_hours
    supplied = 3600 * step_hours * len(tables["load"]["p"]) * tables["supply"]["flow_max"]
    cap = generated * (factor @ power.shares) + supplied @ leakage
    return {"carbon_price": random.uniform(0, 30), "emission_cap": cap}


def _refine_power(random: Random, tables: Tables) -> None:
    buses, loads = _count(tables, "bus"), _count(tables, "load")
    tables["bus"] |= {"voltage": np.full(buses, 220.0), "shunt_q": random.uniform(-2, 0, buses)}
    widest = random.uniform(25, 40, _count(tables, "branch"))
    tables["branch"] |= {"b": tables["branch"]["x"], "angle_min": -widest, "angle_max": widest}
    tables["load"] |= {"q": 0.2 * tables["load"]["p"], "shed_cost": random.uniform(1e3, 5e3, loads)}
    tables["generator"]["voltage"] = np.full(_count(tables, "generator"), 1.02)
    size = tables["generator"]["p_max"][0, :2]
    slope = random.uniform(5, 20, 2)
    tables["segment"] = {
        "generator": ids("generator", [0, 1, 0, 1]),
        "slope": np.concatenate([np.ones(2), 1 + slope]),
        "intercept": np.concatenate([np.zeros(2), -slope * size / 2]),
    }


def _refine_gas(random: Random, tables: Tables) -> None:
    pipe, supply, compressor = tables["pipe"], tables["supply"], tables["compressor"]
    diameter, stations = pipe["diameter"], _count(tables, "compressor")
    tables["junction"]["height"] = random.uniform(0, 80, _count(tables, "junction"))
    # Wall and fittings together resist as much as the pipe did.
    friction, wall_share = weymouth_friction(diameter), 0.95
    pipe["roughness"] = 3.7 * diameter * 10 ** (-0.5 / np.sqrt(wall_share * friction))
    pipe["loss_coefficient"] = (1 - wall_share) * friction * pipe["length"] / diameter
    pipe |= {"flow_max": 1000 * diameter**2, "flow_min": -900 * diameter**2}
    supply["cost_2"] = random.uniform(0, 100, len(supply["flow_max"])) / supply["flow_max"]
    supply["daily_max"] = 0.92 * SECONDS_A_DAY * supply["flow_max"]
    supply["daily_taken"] = 0.02 * supply["daily_max"]
    tables["demand"]["shed_cost"] = random.uniform(5, 20, _count(tables, "demand"))
    electric = np.arange(stations) % 3 == 0
    compressor |= {
        "power_max": 0.035 * compressor["flow_max"],  # MW, enough for a ratio of 1.2
        "efficiency": random.uniform(0.7, 0.85, stations),
        "compressibility": np.full(stations, COMPRESSIBILITY),
        "bus": ids("bus", np.where(electric, random.integers(_count(tables, "bus")), -1)),
        "fuel_fraction": np.where(electric, 0, compressor["fuel_fraction"]),
    }


class _Additions:
    def __init__(self, random: Random, tables: Tables, hours: Floats) -> None:
        self.random, self.tables, self.hours = random, tables, hours
        self.original = {name: _count(tables, name) for name in tables}

    def any(self, component: str) -> str:
        return str(ids(component, self.random.integers(self.original[component]))[0])

    def add(self, component: str, /, **attributes: Any) -> str:
        """Append one element, by default with an outage of two hours a day. Returns its id."""
        table, count = self.tables.setdefault(component, {}), _count(self.tables, component)
        since_outage = (self.hours - self.random.integers(1, 22)) % 24
        attributes.setdefault("in_service", 1.0 * (since_outage >= 2))
        attributes = {name.rstrip("_"): value for name, value in attributes.items()}
        for name in dict.fromkeys([*table, *attributes]):
            blank = np.nan if SCHEMA[f"{component}_{name}"].is_numeric else ""
            old = table.get(name, np.full(count, blank))
            new = np.asarray(attributes.get(name, blank))[..., None]
            steps = (len(self.hours),) if max(old.ndim, new.ndim) == 2 else ()
            parts = [np.broadcast_to(part, (*steps, part.shape[-1])) for part in (old, new)]
            table[name] = np.concatenate(parts, axis=-1)
        return str(ids(component, count)[0])

    def power_equipment(self) -> None:
        first, second = ids("bus", self.random.choice(self.original["bus"], 2, replace=False))
        losses = {"loss_fraction": 0.03, "loss_fixed": 0.2}
        self.add("dcline", from_=first, to=second, p_min=0.0, p_max=60.0, cost=0.5, **losses)
        for levels in ({}, {"energy_initial": 60.0, "energy_final_min": 40.0}):
            rates = {"charge_max": 30.0, "discharge_max": 40.0, "cost": 1.0}
            size = {"energy_min": 10.0, "energy_max": 120.0}
            losses = {"charge_efficiency": 0.94, "discharge_efficiency": 0.92}
            self.add("battery", bus=self.any("bus"), **rates | size | losses | levels)
        places = {"bus": self.any("bus"), "junction": self.any("junction")}
        self.add("electrolyser", p_min=0.0, p_max=40.0, efficiency=0.65, cost=1.0, **places)

    def gas_equipment(self) -> None:
        value = self.random.uniform(0.25, 0.6)
        self.add("offtake", junction=self.any("junction"), flow_min=0.0, flow_max=4.0, value=value)
        for levels in ({}, {"level_initial": 2e5, "level_final_min": 1.5e5}):
            rates = {"injection_max": 3.0, "withdrawal_max": 5.0}
            size = {"level_min": 5e4, "level_max": 4e5}
            costs = {"injection_cost": 0.01, "withdrawal_cost": 0.02}
            self.add("storage", junction=self.any("junction"), **rates | size | costs | levels)

    def standby_stations(self) -> None:
        """Each lies alongside a pipe, and is closed in the reference operation."""
        limits = {"flow_min": 0.5, "flow_max": 20.0, "one_way": 1.0, "closable": 1.0}
        limits |= {"inlet_pressure_min": 30e5, "outlet_pressure_min": 30e5}
        limits |= {"outlet_pressure_max": 70e5}
        lift = {"lift_min": 0.5e5, "lift_max": 15e5, "fuel_fraction": 0.005}
        drop = {"lift_min": -20e5, "lift_max": -0.5e5}
        self.add("compressor", **self._alongside(), **limits, **lift, ratio_min=1.0, ratio_max=1.3)
        self.add("regulator", **self._alongside(), **limits, **drop, ratio_min=0.5, ratio_max=1.0)
        self.add("valve", **self._alongside(), switchable=1.0, flow_min=-10.0, flow_max=15.0)

    def _alongside(self) -> dict[str, Any]:
        pipe = self.random.integers(self.original["pipe"])
        return {end: self.tables["pipe"][end][pipe] for end in ("from", "to")}

    def spurs(self) -> None:
        """Nodes at the end of one link each, whose demand may be shed."""
        bus = self.add("bus", voltage=220.0)
        self.add("branch", from_=self.any("bus"), to=bus, r=0.002, x=0.02, rating=50.0)
        self.add("load", bus=bus, p=10.0, shed_cost=300.0)
        pipe = {"length": 2e3, "diameter": 0.2, "friction": 0.012}
        if "linepack_initial" in self.tables["pipe"]:
            pipe["linepack_initial"] = np.pi * 0.2**2 / 4 * 2e3 * 45e5 / ZRT
        resistor = {"drag": 400.0, "diameter": 0.2, "flow_min": 0.0, "flow_max": 5.0}
        law = {"compressibility": COMPRESSIBILITY}
        links: dict[str, Any] = {"pipe": pipe | law, "resistor": resistor | law, "valve": {}}
        for link, attributes in links.items():
            always = {} if link == "valve" else {"in_service": 1.0}
            end = self.add("junction", pressure_min=10e5, pressure_max=100e5, **always)
            self.add(link, from_=self.any("junction"), to=end, **attributes)
            self.add("demand", junction=end, flow=1.0, shed_cost=2.0)
        self.add("supply", junction=self.any("junction"), flow_max=2.0, cost=0.2)
        self.add("generator", bus=self.any("bus"), p_max=20.0, cost_1=15.0, fuel="hydro")
