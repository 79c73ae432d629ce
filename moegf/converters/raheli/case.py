"""A case folder as a draft, with the settings that its authors keep in their code."""

from pathlib import Path

import numpy as np

from moegf.converters.core.draft import Draft
from moegf.converters.parsing.records import Records, add_rows, as_id, where_given
from moegf.converters.raheli.folder import Folder
from moegf.dataset.schema import SCHEMA
from moegf.errors import raise_if_any

SOUND_SPEED = 350.0  # m/s
LOAD_SHED_COST = 1000.0  # per MWh
GAS_SHED_COST = 10.0  # per kg
GAS_CONSTANT, TEMPERATURE, HEATING_VALUE = (
    SCHEMA[name].fill_value for name in ("gas_constant", "gas_temperature", "gas_heating_value")
)


def read_case(files: dict[str, Path], path: Path) -> Draft:
    folder, draft = Folder(path, files), Draft(attrs={"title": path.resolve().name})
    if "gas_nodes" in files:
        _add_gas(draft, folder)
    if "buses_el" in files:
        _add_power(draft, folder)
    raise_if_any(folder.faults)
    for table in folder.tables:
        table.note_unused(draft)
    if unread := sorted(files.keys() - folder.opened):
        draft.note(f"Not read from the folder: {', '.join(files[name].name for name in unread)}.")
    return draft


def _ends(table: Records, columns: tuple[str, str], nodes: Records) -> dict[str, list[str]]:
    first, second = (table.references(column, nodes.ids, "node") for column in columns)
    return {"from": first, "to": second}


def _add_gas(draft: Draft, folder: Folder) -> None:
    node, pipe, supply, load = map(
        folder.table, ("gas_nodes", "gas_pipes", "gas_supply", "gas_load")
    )
    kind = node.numbers("Node_Type", 0)
    held = where_given(kind == 1, node.numbers("Pslack_MPa", np.nan))
    node.refuse((kind != 0) & (kind != 1), "Node_Type", "is not known", "Use 0, or 1 for a slack.")
    node.note(draft, (kind == 1) & np.isnan(held), "A slack without Pslack_MPa keeps its limits")
    junctions = {
        "pressure_min": 1e6 * np.where(np.isnan(held), node.numbers("Pmin_MPa"), held),
        "pressure_max": 1e6 * np.where(np.isnan(held), node.numbers("Pmax_MPa"), held),
        "x": node.numbers("x", np.nan),
        "y": node.numbers("y", np.nan),
    }
    add_rows(draft, "junction", node.frame(junctions))
    pipes = {
        "length": pipe.numbers("Length_m"),
        "diameter": pipe.numbers("Diameter_m"),
        "friction": pipe.numbers("friction"),
    }
    add_rows(draft, "pipe", pipe.frame(_ends(pipe, ("From_Node", "To_Node"), node) | pipes))
    capacity = supply.numbers("Smax_kg_s")
    supplies = {
        "junction": supply.references("Node", node.ids, "node"),
        "flow_min": supply.numbers("Smin_kg_s"),
        "flow_max": capacity,
        "cost": supply.numbers("C1_per_kgh") / 3600,  # the file's is for an hour of 1 kg/s
        "cost_2": supply.numbers("C2_per_kgh2", 0),
    }
    add_rows(draft, "supply", supply.frame(supplies))
    demands = {
        "junction": load.references("Node", node.ids, "node"),
        "flow": load.numbers("Load_kg_s"),
    }
    add_rows(draft, "demand", load.frame(demands))
    _add_compressors(draft, folder.table("gas_compressors"), node, capacity.sum())
    folder.add_profiles(draft, load, "Profile", "demand_flow")
    z = dict.fromkeys(pipe.ids, SOUND_SPEED**2 / (GAS_CONSTANT * TEMPERATURE))
    draft.assume("pipe", "compressibility", z, "The speed of sound is the authors' 350 m/s")
    shed = dict.fromkeys(load.ids, GAS_SHED_COST)
    draft.assume("demand", "shed_cost", shed, "Gas not served costs the authors' 10 per kg")


def _add_compressors(draft: Draft, table: Records, node: Records, supplied: float) -> None:
    ends, share = (
        _ends(table, ("From_Node", "To_Node"), node),
        table.numbers("fuel_gas_consumption", 0),
    )
    fuel_node = np.array([as_id(cell) for cell in table.text("fuel_gas_node")], dtype=object)
    at_inlet, at_outlet = (fuel_node == np.array(nodes, dtype=object) for nodes in ends.values())
    remedy = "Give its inlet or its outlet."
    table.refuse((share > 0) & ~at_inlet & ~at_outlet, "fuel_gas_node", "is elsewhere", remedy)
    table.refuse(share >= 1, "fuel_gas_consumption", "is not a share", "Give one below 1.")
    columns = {
        "ratio_min": table.numbers("CR_Min"),
        "ratio_max": table.numbers("CR_Max"),
        # Fuel taken at the outlet is the same gas, as a share of what is left to flow on.
        "fuel_fraction": share / np.where(at_outlet & (share < 1), 1 - share, 1),
        "one_way": 1,
    }
    add_rows(draft, "compressor", table.frame(ends | columns))
    reason = "Compressors carry at most twice what all supplies give"
    draft.assume("compressor", "flow_max", dict.fromkeys(table.ids, 2 * supplied), reason)


def _add_power(draft: Draft, folder: Folder) -> None:
    bus, line, load, wind = map(
        folder.table, ("buses_el", "lines", "electricity_load", "windgenerators")
    )
    draft.scalars["base_power"] = folder.setting("el_params", "S_base_MVA")
    add_rows(draft, "bus", bus.frame({}))
    branches = {
        "r": 0.0,
        "x": line.numbers("X_pu"),
        "rating": line.numbers("Capacity_MW"),
        "angle_min": -360.0,
        "angle_max": 360.0,
    }
    add_rows(draft, "branch", line.frame(_ends(line, ("Start", "Stop"), bus) | branches))
    loads = {"bus": load.references("EL_Node", bus.ids, "node"), "p": load.numbers("Load_MW")}
    add_rows(draft, "load", load.frame(loads))
    _add_units(draft, folder.table("dispatchablegenerators"), bus)
    farms = {"bus": wind.references("EL_node", bus.ids, "node"), "p_max": wind.numbers("Pmax_MW")}
    add_rows(draft, "generator", wind.frame(farms | {"fuel": "wind"}, "wind_"))
    folder.add_profiles(draft, load, "Profile", "load_p")
    folder.add_profiles(draft, wind, "profile_type", "generator_p_max", "wind_")
    shed = dict.fromkeys(load.ids, LOAD_SHED_COST)
    draft.assume("load", "shed_cost", shed, "Power not served costs the authors' 1000 per MWh")
    draft.note(
        "The units' Pmin_MW and ramp limits hold, though the authors' model leaves them out."
    )


def _add_units(draft: Draft, unit: Records, bus: Records) -> None:
    kinds = np.array([kind.upper() for kind in unit.text("Type")], dtype=object)
    burns_gas, other = kinds == "NGFPP", kinds == "NON-NGFPP"
    unit.refuse(~burns_gas & ~other, "Type", "is not known", "Use NGFPP or non-NGFPP.")
    fuel = unit.numbers("Conversion_kg_sMW", np.nan)
    unit.refuse(burns_gas & ~(fuel > 0), "Conversion_kg_sMW", "is needed", "Give kg/s per MW.")
    nodes = np.array([as_id(cell) for cell in unit.text("NG_node")], dtype=object)
    unit.refuse(burns_gas & np.isin(nodes, ["", "NaN"]), "NG_node", "is needed", "Give a node.")
    linear, square = (unit.numbers(column, np.nan) for column in ("C1_per_MWh", "C2_per_MWh2"))
    unit.refuse(other & np.isnan(linear), "C1_per_MWh", "is needed", "Give a cost, if only 0.")
    priced = burns_gas & ((np.abs(linear) > 0) | (np.abs(square) > 0))
    unit.note(draft, priced, "Gas-fired units pay only for their gas, as in the authors' model")
    columns = {
        "bus": unit.references("EL_node", bus.ids, "node"),
        "p_min": unit.numbers("Pmin_MW"),
        "p_max": unit.numbers("Pmax_MW"),
        "ramp_up": unit.numbers("P_up_MW_h", np.nan),
        "ramp_down": unit.numbers("P_down_MW_h", np.nan),
        "cost_1": where_given(other, linear),
        "cost_2": where_given(other, square),
        "junction": np.where(burns_gas, nodes, np.array(None)),
        "efficiency": 1 / where_given(burns_gas & (fuel > 0), fuel * HEATING_VALUE),
    }
    add_rows(draft, "generator", unit.frame(columns))
