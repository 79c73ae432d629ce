"""What joins the junctions of a matgas file."""

from typing import Any

import numpy as np

from moegf.arrays import Flags, Floats
from moegf.converters.matgas.table import Table
from moegf.converters.matgas.units import Gas
from moegf.converters.parsing.records import where_given

UNLIMITED_POWER = 1e12  # W; files write 1e100 and the like
LEAST_RATIO = 1e-3  # stands for a compressor's ratio of 0, which the format excludes
BOTH_WAYS, FORWARD_ONLY = 0, 1  # values of `directionality`


def add_links(tables: dict[str, Table], gas: Gas, at_junctions: dict[str, Floats]) -> None:
    junctions = tables["junction"].records.ids

    def ends(table: Table) -> dict[str, Any]:
        columns = {"from": "fr_junction", "to": "to_junction"}
        return {
            end: table.records.references(c, junctions, "junction") for end, c in columns.items()
        }

    def passive(table: Table) -> dict[str, Any]:
        return ends(table) | _flow_limits(table)

    pipe, resistor, valve, short = map(
        tables.__getitem__, ("pipe", "resistor", "valve", "short_pipe")
    )
    size = {"diameter": pipe("diameter"), "length": pipe("length")}
    law = {"compressibility": gas.pipe_compressibility}
    pipe.add("pipe", passive(pipe) | size | law | {"friction": pipe("friction_factor")})
    drag = resistor.constant("drag")
    shape = {"drag": drag, "diameter": resistor("diameter")}
    resistor.add("resistor", passive(resistor) | shape | law, drag != 0)
    resistor.add("valve", passive(resistor), drag == 0, "resistor_")
    resistor.note(
        drag != 0, "Resistors see the gas's density at their pressure, not the standard one"
    )
    valve.add("valve", passive(valve) | {"switchable": 1})
    short.add("valve", passive(short), prefix="short_pipe_")
    _add_compressors(tables["compressor"], ends(tables["compressor"]), gas, at_junctions)
    _add_regulators(tables["regulator"], ends(tables["regulator"]))
    _add_fixed_losses(tables["loss_resistor"], ends(tables["loss_resistor"]), _throughput(tables))


def _flow_limits(table: Table) -> dict[str, Floats]:
    low, high = table("flow_min", np.nan), table("flow_max", np.nan)
    direction = table("flow_direction", 0)
    low = np.where((direction == 1) | (table("is_bidirectional", 1) == 0), np.fmax(low, 0), low)
    high = np.where(direction == -1, np.fmin(high, 0), high)
    # Left out, the least flow would mirror the greatest.
    return {"flow_min": np.where(np.isnan(low) & ~np.isnan(high), -np.inf, low), "flow_max": high}


def _station_flows(table: Table, forward_only: Flags) -> dict[str, Any]:
    limits = _flow_limits(table)
    low, high = limits["flow_min"], limits["flow_max"]
    problem = "lets gas pass only against the station's direction"
    table.records.refuse((high <= 0) & (low < 0), "flow_max", problem, "Swap its two junctions.")
    one_way = forward_only | (low >= 0)
    table.note(~one_way & (low != -high), "flow_max limits the flow backwards too, not flow_min")
    return {"flow_min": where_given(low > 0, low), "flow_max": high, "one_way": one_way}


def _add_compressors(
    table: Table, ends: dict[str, Any], gas: Gas, at_junctions: dict[str, Floats]
) -> None:
    directionality, power = table("directionality", BOTH_WAYS), table("power_max", np.inf)
    flows = _station_flows(table, directionality == FORWARD_ONLY)
    columns: dict[str, Any] = {
        "ratio_min": np.maximum(table("c_ratio_min"), LEAST_RATIO),
        "ratio_max": table("c_ratio_max"),
        "power_max": where_given(power < UNLIMITED_POWER, power / 1e6),
        "efficiency": 1.0,
        "compressibility": gas.compressor_compressibility,
        "name": [name or None for name in table.records.text("compressor_station_name")],
    }
    # One that works both ways is two that face each other, each bypassed while the other works.
    reversible = (directionality == BOTH_WAYS) & ~flows["one_way"]
    both_ways = np.atleast_2d(reversible).any(axis=0)
    middle = [f"compressor_{id_}" for id_ in table.records.ids]
    outlet = {"to": np.where(both_ways, middle, ends["to"])}
    table.add("compressor", ends | outlet | flows | columns)
    backwards = {
        "from": ends["to"],
        "to": middle,
        "flow_max": flows["flow_max"],
        "ratio_min": np.where(reversible, columns["ratio_min"], 1),
        "ratio_max": np.where(reversible, columns["ratio_max"], 1),
    }
    table.add("compressor", columns | backwards, both_ways, "reverse_")
    table.add("junction", _midway(table, at_junctions), both_ways, "compressor_")
    text = "A compressor that works both ways has a twin reverse_<id>, beyond a junction of its own"
    table.note(both_ways, text)


def _midway(table: Table, at_junctions: dict[str, Floats]) -> dict[str, Floats]:
    """A junction between a link's ends, which may take the pressure of either."""
    first, second = (
        {name: table.at(end, values) for name, values in at_junctions.items()}
        for end in ("fr_junction", "to_junction")
    )
    return {name: (first[name] + second[name]) / 2 for name in at_junctions} | {
        "pressure_min": np.minimum(first["pressure_min"], second["pressure_min"]),
        "pressure_max": np.maximum(first["pressure_max"], second["pressure_max"]),
    }


def _add_regulators(table: Table, ends: dict[str, Any]) -> None:
    columns = {
        "ratio_min": table("reduction_factor_min"),
        "ratio_max": table("reduction_factor_max"),
        "closable": 1,
    }
    flows = _station_flows(table, table("directionality", BOTH_WAYS) == FORWARD_ONLY)
    table.add("regulator", ends | flows | columns)


def _add_fixed_losses(table: Table, ends: dict[str, Any], throughput: float) -> None:
    loss, limits = table("p_loss"), _flow_limits(table)
    one_way = limits["flow_min"] >= 0
    columns = {
        "ratio_min": 0.0,
        "lift_min": -loss,
        "lift_max": -loss,
        "flow_max": np.where(np.isnan(limits["flow_max"]), throughput, limits["flow_max"]),
        "one_way": one_way,
    }
    table.add("regulator", ends | columns, prefix="loss_resistor_")
    table.note(~one_way, "A fixed pressure loss applies only to gas that flows forwards")


def _throughput(tables: dict[str, Table]) -> float:
    """All that can enter the network, which GasModels takes as the limit of every flow."""
    entering = [
        np.fmax(tables["receipt"]("injection_max"), tables["receipt"]("injection_nominal")),
        np.fmax(-tables["transfer"]("withdrawal_min"), 0),
        tables["storage"]("flow_withdrawal_rate_max"),
    ]
    return float(sum(np.atleast_2d(flows).max(axis=0).sum() for flows in entering))
