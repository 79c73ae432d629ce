"""Run by monee_peer.py in monee's own environment: a case as JSON in, its answer as JSON out.

These defaults are changed: each pipe's density starts at its true value, and its linepack is scaled
to one; the caps on linepack, flow and speed are lifted; |q| is smoothed more widely; and IPOPT uses
its adaptive barrier, as for moegf's `nlp`. Other back ends and formulations were not tried.
"""

import json
import sys
import time
from importlib.metadata import version
from pathlib import Path
from typing import Any

import monee
import monee.express as mx
import monee.model as mm
import numpy as np
from monee.model.child import VoltageControlledGenerator
from monee.model.grid import GasGrid, create_power_grid
from monee.solver.casadi import _IPOPT_OPTS

MOLAR_GAS_CONSTANT = 8.314
SMOOTHING = 0.1  # kg/s, of |q|; monee's default suits distribution networks


class Conditioning(monee.NetworkAspect):
    """Start each pipe at its true density, and scale its linepack to one."""

    def __init__(self, density: float) -> None:
        self._density = density

    def prepare(self, network: Any) -> None:
        for pipe in pipes_of(network):
            pipe.gas_density_kg_per_m3.value = pipe.gas_density_kg_per_m3.scale = self._density
            pipe.linepack_kg.scale = pipe.linepack_kg.value
            pipe.linepack_kg.max = None  # the default would hold pressures below their limit


class EndRule(monee.NetworkAspect):
    """The pipes together end with no less gas than they began with."""

    def __init__(self, last_step: int, mass: float) -> None:
        self._last_step, self._mass = last_step, mass

    def inter_temporal_equations(self, network: Any, _: Any, state: Any) -> list[Any]:
        if state.current_t != self._last_step:
            return []
        return [sum(pipe.linepack_kg for pipe in pipes_of(network)) / self._mass >= 1]


def pipes_of(network: Any) -> list[Any]:
    return [branch.model for branch in network.branches if isinstance(branch.model, mm.GasPipe)]


def rows(case: dict[str, Any], component: str, *attributes: str) -> Any:
    return zip(*(case[f"{component}_{attribute}"] for attribute in attributes), strict=True)


def add_power(net: Any, series: Any, case: dict[str, Any], junctions: dict[str, int]) -> None:
    grid = create_power_grid("power", sn_mva=case["base_power"])
    buses = {name: mx.create_bus(net, 220, grid=grid) for name in case["bus"]}
    slack, *others = buses.values()
    net.child_to(mm.ExtPowerGrid(0, 0, max_import_mw=0, max_export_mw=0), slack)
    for bus in others:  # holds every voltage at 1 per unit, as moegf's branch model assumes
        net.child_to(VoltageControlledGenerator(0.0), bus)
    for a, b, r, x, rating in rows(case, "branch", "from", "to", "r", "x", "rating"):
        limits = {"max_s_mva": rating if np.isfinite(rating) else None, "max_i_ka": 1e9}
        net.branch(mm.GenericPowerBranch(1, 0, r, x, 0, 0, 0, 0, **limits), buses[a], buses[b])
    for bus, load in rows(case, "load", "bus", "p"):
        series.add_child_series(net.child_to(mm.PowerLoad(load[0], 0), buses[bus]), "p_mw", load)
    units = rows(case, "generator", "bus", "p_max", "cost_1", "junction", "efficiency")
    for bus, most, cost, junction, efficiency in units:
        if junction:
            mx.create_g2p(net, junctions[junction], buses[bus], efficiency, max(most))
        else:
            unit = net.child_to(mm.PowerGenerator(max(most), 0, cost=cost), buses[bus])
            series.add_child_series(unit, "p_mw", [-p for p in most])


def add_gas(net: Any, series: Any, case: dict[str, Any]) -> dict[str, int]:
    start, heat = case["start_pressure"], case["gas_heating_value"]
    band = case["junction_pressure_min"][0] / start, case["junction_pressure_max"][0] / start
    grid = GasGrid(
        "gas",
        molar_mass=MOLAR_GAS_CONSTANT / case["gas_constant"],
        dynamic_visc_pas=1.1e-5,
        higher_heating_value_kwh_per_kg=heat / 3.6,
        universal_gas_constant=MOLAR_GAS_CONSTANT,
        t_k=case["gas_temperature"],
        t_ref_k=case["gas_temperature"],
        pressure_ref_pa=start,
        nominal_pressure_pu=1,
        max_mass_flow_kgs=2000,
        pressure_squared_pu_min=band[0] ** 2,
        pressure_squared_pu_max=band[1] ** 2,
        compressibility=1,
    )
    grid.v_max_mps = 100  # moegf has no limit of speed
    junctions = {name: mx.create_gas_junction(net, grid=grid) for name in case["junction"]}
    for name in case["gas_islands"]:
        idle = mm.ExtHydrGrid(0, max_import_kgs=0, max_export_kgs=0, free_pressure_bounds=band)
        net.child_to(idle, junctions[name])
    pipes = rows(case, "pipe", "from", "to", "diameter", "length", "friction")
    for a, b, diameter, length, friction in pipes:
        roughness = 3.7 * diameter * 10 ** (-0.5 / friction**0.5)
        mx.create_gas_pipe(net, junctions[a], junctions[b], diameter, length, roughness_m=roughness)
    for junction, most, cost in rows(case, "supply", "junction", "flow_max", "cost"):
        net.child_to(mm.Source(most, cost=3600 * cost / heat), junctions[junction])
    for junction, flow in rows(case, "demand", "junction", "flow"):
        sink = net.child_to(mm.Sink(flow[0]), junctions[junction])
        series.add_child_series(sink, "mass_flow_kgs", flow)
    net.add_extension(monee.GasLinepack())
    net.add_extension(Conditioning(start / case["gas_constant"] / case["gas_temperature"]))
    net.add_extension(EndRule(case["steps"] - 1, sum(case["pipe_linepack_initial"])))
    return junctions


def main(question: str, answer: str) -> None:
    case = json.loads(Path(question).read_text())
    began = time.perf_counter()
    net, series = mm.Network(), monee.TimeseriesData()
    add_power(net, series, case, add_gas(net, series, case))
    problem = monee.create_economic_dispatch_problem(
        ext_grid_cost_default=0, gas_cost_default=0, check_vm=False
    )
    _IPOPT_OPTS["ipopt.mu_strategy"] = "adaptive"  # a multiperiod solve takes no options
    result = monee.run_multi_period(
        net,
        series,
        steps=case["steps"],
        optimization_problem=problem,
        backend="casadi",
        formulation=[
            monee.EL_NLP_FORMULATION,
            monee.make_gas_nlp_formulation("constant", SMOOTHING),
        ],
    )
    found = {
        "seconds": time.perf_counter() - began,
        "success": bool(result.success),
        "cost": result.user_objective,
        "linepack": result.get_result_for(mm.GasPipe, "linepack_kg").sum(axis=1).tolist(),
        "version": version("monee"),
    }
    Path(answer).write_text(json.dumps(found))


if __name__ == "__main__":
    main(*sys.argv[1:])
