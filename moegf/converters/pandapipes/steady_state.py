"""The pipe flow of a net as it was saved, from which come starting values and pumps' lifts."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from moegf.converters.pandapipes.conventions import absolute_pressure
from moegf.converters.pandapipes.layout import LINK_TABLES
from moegf.converters.pandapipes.network import Network
from moegf.converters.pandapipes.tables import COLUMNS, JUNCTION_COLUMNS


@dataclass(frozen=True)
class SteadyState:
    """By the tables' indices; NaN where pandapipes has no answer."""

    pressure: pd.Series  # Pa, absolute
    flows: dict[str, pd.Series]  # kg/s through links, and out of external grids

    def lift(self, rows: pd.DataFrame) -> pd.Series:
        return rows["to_junction"].map(self.pressure) - rows["from_junction"].map(self.pressure)

    def ratio(self, rows: pd.DataFrame) -> pd.Series:
        return rows["to_junction"].map(self.pressure) / rows["from_junction"].map(self.pressure)

    def compresses(self, table: str, rows: pd.DataFrame) -> pd.Series:
        return (self.flows[table][rows.index] > 0) & (table == "compressor")


def unknown_state(network: Network) -> SteadyState:
    blank = {table: pd.Series(np.nan, rows.index) for table, rows in network.tables.items()}
    return SteadyState(blank["junction"], {t: blank[t] for t in (*LINK_TABLES, "ext_grid")})


def steady_state(network: Network) -> SteadyState:
    """pandapipes gets a net made of checked numbers, never the objects of the user's file."""
    if network.grids().empty:
        return unknown_state(network)
    from moegf.converters.pandapipes import simulator  # takes seconds to import

    gas, junctions = network.gas, network.tables["junction"]
    fluid = simulator.linear_gas(
        gas.constant, viscosity=gas.viscosity, offset=gas.z_offset, slope=gas.z_slope
    )
    net = simulator.assemble({table: _by_position(network, table) for table in COLUMNS}, fluid)
    for name, coefficients in network.pump_curves.items():
        simulator.add_pump_curve(net, name, coefficients)
    drawn = network.tables["sink"]["mdot_kg_per_s"].abs().sum()
    converged = simulator.pipeflow_converges(
        net, friction_model=network.friction_model, flow_tolerance=max(1e-6 * drawn, 1e-9)
    )
    if not converged:
        return unknown_state(network)
    pressure = absolute_pressure(net.res_junction["p_bar"], junctions["height_m"])
    if (pressure <= 0).any():
        return unknown_state(network)
    flows = {table: net[f"res_{table}"]["mdot_from_kg_per_s"] for table in LINK_TABLES}
    flows["ext_grid"] = -net.res_ext_grid["mdot_kg_per_s"]
    flows = {table: flow.set_axis(network.tables[table].index) for table, flow in flows.items()}
    return SteadyState(pd.Series(pressure, junctions.index), flows)


def _by_position(network: Network, table: str) -> pd.DataFrame:
    """pandapipes' memory grows with the highest index and with the number of sections."""
    junctions = network.tables["junction"].index
    rows = network.tables[table].reset_index(drop=True)
    kept = rows[list(COLUMNS[table])].copy()
    for column in {*JUNCTION_COLUMNS, "element"}.intersection(kept):
        kept[column] = junctions.get_indexer(kept[column])
    match table:
        case "junction":
            kept["tfluid_k"] = network.gas.temperature
            kept["pn_bar"] = kept["pn_bar"].fillna(network.grids()["p_bar"].max())
        case "ext_grid":
            kept["t_k"] = network.gas.temperature
            kept["in_service"] *= rows["type"] != "t"
        case "pipe":
            kept["loss_coefficient"] *= kept["sections"]
            kept["sections"] = 1
        case "pump":
            kept["std_type"] = rows["std_type"]
    return kept
