"""A case's first step as a pandapipes net, with set-points that its limits allow."""

from typing import Any

import numpy as np
import xarray as xr
from scipy.cluster.hierarchy import DisjointSet

from moegf.arrays import Flags
from moegf.converters.pandapipes import simulator
from moegf.converters.pandapipes.conventions import BAR, equivalent_roughness, gauge_bar
from moegf.converters.pandapipes.layout import Layout
from moegf.dataset.schema import GAS_LINKS
from moegf.dataset.view import View


def case_to_net(case: xr.Dataset) -> Any:
    view = View(case)
    layout = Layout(view, 0)
    layout.add_junctions(layout["junction_pressure_max"], _flag(layout, "junction"))
    law, given = view.setting("friction_law"), layout["pipe_roughness"]
    decides = np.isfinite(given) & (bool(law) | np.isnan(view.given("pipe_friction")[0]))
    implied = equivalent_roughness(layout["pipe_friction"], layout["pipe_diameter"])
    layout.add_pipes(
        np.where(decides, given, implied),
        _flag(layout, "pipe"),
        loss_coefficient=layout["pipe_loss_coefficient"],
    )
    layout.add_resistors(layout["resistor_drag"], _flag(layout, "resistor"))
    layout.add_valves("valve", None, _flag(layout, "valve"))
    curves = _add_compressors(layout)
    _add_regulators(layout)
    _add_exchanges(layout)
    net = simulator.assemble(layout.tables(), _fluid(layout), str(case.attrs.get("title", "")))
    for name, lift in curves.items():
        simulator.add_pump_curve(net, name, [lift / BAR])
    if law == "colebrook":
        net["user_pf_options"] = {"friction_model": law}
    return net


def _flag(layout: Layout, component: str) -> Flags:
    """The element's own switch. A link goes out with its junction too, or pandapipes revives it."""
    if component in GAS_LINKS:
        return layout.working(component)
    return layout[f"{component}_in_service"] > 0.5


def _fluid(layout: Layout) -> Any:
    view = layout.view
    if view.setting("compressibility_law") == "linear" or not view.size("pipe"):
        offset, slope = (view.scalar(f"gas_compressibility_{term}") for term in ("offset", "slope"))
    else:
        middle = (layout["junction_pressure_min"] + layout["junction_pressure_max"]) / 2
        ends = np.concatenate([view.positions("pipe_from"), view.positions("pipe_to")])
        offset, slope = 1.0, (layout["pipe_compressibility"].mean() - 1) / middle[ends].mean()
    return simulator.linear_gas(
        view.scalar("gas_constant"),
        viscosity=view.scalar("gas_viscosity"),
        offset=offset,
        slope=slope,
        heating_value=view.scalar("gas_heating_value"),
    )


def _add_compressors(layout: Layout) -> dict[str, float]:
    """Returns the lift of those that become pumps, by the name of their curve."""
    lift, working = layout["compressor_lift_max"], _flag(layout, "compressor")
    is_pump = lift == layout["compressor_lift_min"]
    curves = np.array([f"lift of {id_}" for id_ in layout.view.ids("compressor")])
    layout.add("pump", "compressor", is_pump, std_type=curves, in_service=working)
    ratio = np.clip(1, layout["compressor_ratio_min"], layout["compressor_ratio_max"])
    layout.add("compressor", "compressor", ~is_pump, pressure_ratio=ratio, in_service=working)
    return dict(zip(curves[is_pump].tolist(), lift[is_pump], strict=True))


def _add_regulators(layout: Layout) -> None:
    flow, working = layout["regulator_flow_max"], _flag(layout, "regulator")
    fixed = flow == layout["regulator_flow_min"]
    layout.add(
        "flow_control", "regulator", fixed, controlled_mdot_kg_per_s=flow, in_service=working
    )
    inlet, outlet = layout.view.positions("regulator_from"), layout.view.positions("regulator_to")
    ceiling = layout["junction_pressure_max"]
    highest = np.minimum(ceiling[outlet], ceiling[inlet] * layout["regulator_ratio_max"])
    highest = np.minimum(highest, layout["regulator_outlet_pressure_max"])
    layout.add(
        "press_control",
        "regulator",
        ~fixed,
        controlled_junction=outlet,
        controlled_p_bar=gauge_bar(highest, layout["junction_height"][outlet]),
        in_service=working,
    )


def _add_exchanges(layout: Layout) -> None:
    view = layout.view
    for component, flow in (("demand", "demand_flow"), ("offtake", "offtake_flow_min")):
        junction, working = view.positions(f"{component}_junction"), _flag(layout, component)
        layout.add(
            "sink", component, junction=junction, mdot_kg_per_s=layout[flow], in_service=working
        )
    level = np.fmax(layout["storage_level_initial"], layout["storage_level_min"])
    layout.add_storages(np.zeros(view.size("storage")), level, _flag(layout, "storage"))

    junction, is_grid = view.positions("supply_junction"), _grids(layout)
    common = {"junction": junction, "in_service": _flag(layout, "supply")}
    pressure = layout.gauge(layout["junction_pressure_max"])[junction]
    layout.add("ext_grid", "supply", is_grid, p_bar=pressure, **common)
    # The other supplies share the demand in proportion to their capacities.
    least, most = layout["supply_flow_min"], layout["supply_flow_max"]
    demand = layout["demand_flow"][layout.working("demand")].sum()
    capacity = np.clip(most, 0, max(demand, 0))
    share = capacity * demand / (capacity[layout.working("supply")].sum() or 1.0)
    layout.add("source", "supply", ~is_grid, mdot_kg_per_s=np.clip(share, least, most), **common)


def _grids(layout: Layout) -> Flags:
    """Free supplies at a fixed pressure, and the largest of each network that has no such one."""
    view = layout.view
    junction = view.positions("supply_junction")
    least, most = layout["supply_flow_min"], layout["supply_flow_max"]
    fixed = layout["junction_pressure_min"] == layout["junction_pressure_max"]
    is_grid: Flags = fixed[junction] & (least < most)
    islands = DisjointSet(range(view.size("junction")))
    for link in GAS_LINKS:
        ends = (view.positions(f"{link}_{end}")[layout.working(link)] for end in ("from", "to"))
        for first, second in zip(*ends, strict=True):
            islands.merge(first, second)
    held = {islands[at] for at in junction[is_grid & layout.working("supply")]}
    for supply in np.argsort(-most, kind="stable"):
        if layout.working("supply")[supply] and islands[junction[supply]] not in held:
            is_grid[supply] = True
            held.add(islands[junction[supply]])
    return is_grid
