"""pandapipes' own pipe flow in each step, which gives modes, pumps' lifts and starting values."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from moegf.arrays import Flags, Floats, Ints
from moegf.converters.pandapipes.conventions import absolute_pressure
from moegf.converters.pandapipes.layout import LINK_TABLES, end_columns
from moegf.converters.pandapipes.network import Network
from moegf.converters.pandapipes.tables import COLUMNS, JUNCTION_COLUMNS, STATION_TABLES, TIMED

JUNCTIONS_AT_ONCE = 20_000  # steps are solved as the islands of one net, which is far quicker
MOST_FAILURES = 5  # each costs many iterations, so after these the search for good steps ends
_FLOWING = (*LINK_TABLES, "ext_grid")


@dataclass(frozen=True)
class SteadyState:
    """A row a step and a column an element's index; NaN where pandapipes has no answer."""

    pressures: pd.DataFrame  # Pa, absolute
    flows: dict[str, pd.DataFrame]  # kg/s through links, and out of external grids

    def flow(self, table: str, rows: pd.DataFrame) -> Floats:
        return np.asarray(self.flows[table][rows.index], dtype=np.float64)

    def ends(self, table: str, rows: pd.DataFrame) -> tuple[Floats, Floats]:
        """The pressures at inlet and outlet."""
        inlet, outlet = (self.pressures[rows[column]] for column in end_columns(table))
        return inlet.to_numpy(dtype=np.float64), outlet.to_numpy(dtype=np.float64)

    def compresses(self, table: str, rows: pd.DataFrame) -> Flags:
        """A pump may pass more gas than its curve gives any lift for."""
        inlet, outlet = self.ends(table, rows)
        lifts = outlet > inlet if table == "pump" else table == "compressor"
        return (self.flow(table, rows) > 0) & lifts

    @property
    def unsolved(self) -> Flags:
        return np.asarray(self.pressures.isna().all(axis=1))


def unknown_state(network: Network) -> SteadyState:
    return _state(network, _blank_results(network, 1))


def steady_state(network: Network) -> SteadyState:
    """With one row if nothing varies. Without stations the rows may be just the extreme steps."""
    if network.grids().empty:
        return unknown_state(network)
    timed = {
        (table, column): network.over_time(table, column, network.tables[table])
        for table, columns in TIMED.items()
        for column in columns
    }
    steps, repeats = _distinct_steps(network, timed)
    results = _blank_results(network, len(steps))
    most = max(JUNCTIONS_AT_ONCE // len(network.tables["junction"]), 1)
    done, size, failures = 0, 2, 0
    while done < len(steps) and failures < MOST_FAILURES:
        batch = steps[done : done + min(size, most)]
        solved = _pipe_flow(network, timed, batch)
        for table, values in (solved or {}).items():
            results[table][done : done + len(batch)] = values
        # One step without an answer spoils its batch, so after a failure the batches start small.
        size = 2 * len(batch) if solved else 1
        if solved or len(batch) == 1:
            done, failures = done + len(batch), failures + (not solved)
    below_vacuum = (results["junction"] <= 0).any(axis=1, keepdims=True)
    return _state(
        network, {t: np.where(below_vacuum, np.nan, v)[repeats] for t, v in results.items()}
    )


def has_stations(network: Network) -> bool:
    return any(len(network.tables[table]) for table in STATION_TABLES)


def _blank_results(network: Network, steps: int) -> dict[str, Floats]:
    return {t: np.full((steps, len(network.tables[t])), np.nan) for t in ("junction", *_FLOWING)}


def _state(network: Network, results: dict[str, Floats]) -> SteadyState:
    frames = {t: pd.DataFrame(v, columns=network.tables[t].index) for t, v in results.items()}
    return SteadyState(frames.pop("junction"), frames)


def _distinct_steps(network: Network, timed: dict[tuple[str, str], Floats]) -> tuple[Ints, Ints]:
    """The steps to solve, and for each row of the state its place among them."""
    varying = {key: values for key, values in timed.items() if len(values) > 1}
    if not varying:
        return np.array([0]), np.array([0])
    if not has_stations(network) and {table for table, _ in varying} == {"sink"}:
        # Here the state only sizes limits, for which the lightest and heaviest steps are enough.
        factors = np.broadcast_arrays(*(timed["sink", column] for column in TIMED["sink"]))
        drawn = np.nansum(np.prod(factors, axis=0), axis=1)
        return np.array([drawn.argmin(), drawn.argmax()]), np.arange(2)
    repeats, _ = pd.factorize(pd.Series(map(np.ndarray.tobytes, np.hstack([*varying.values()]))))
    return np.unique(repeats, return_index=True)[1], repeats


def _pipe_flow(
    network: Network, timed: dict[tuple[str, str], Floats], steps: Ints
) -> dict[str, Floats] | None:
    """pandapipes gets a net made of checked numbers, never the objects of the user's file."""
    from moegf.converters.pandapipes import simulator  # takes seconds to import

    gas = network.gas
    fluid = simulator.linear_gas(
        gas.constant, viscosity=gas.viscosity, offset=gas.z_offset, slope=gas.z_slope
    )
    tables = {table: _copies(network, table, timed, steps) for table in COLUMNS}
    net = simulator.assemble(tables, fluid)
    for name, coefficients in network.pump_curves.items():
        simulator.add_pump_curve(net, name, coefficients)
    drawn = tables["sink"]["mdot_kg_per_s"].abs().sum() / len(steps)
    if not simulator.pipeflow_converges(
        net, friction_model=network.friction_model, flow_tolerance=max(1e-6 * drawn, 1e-9)
    ):
        return None
    results = {table: net[f"res_{table}"]["mdot_from_kg_per_s"] for table in LINK_TABLES}
    results["ext_grid"] = -net.res_ext_grid["mdot_kg_per_s"]
    results["junction"] = absolute_pressure(net.res_junction["p_bar"], net.junction["height_m"])
    return {
        table: np.asarray(values).reshape(len(steps), len(network.tables[table]))
        for table, values in results.items()
    }


def _copies(
    network: Network, table: str, timed: dict[tuple[str, str], Floats], steps: Ints
) -> pd.DataFrame:
    """The table once for each step, indexed from 0: pandapipes' memory grows with the index."""
    rows = network.tables[table]
    kept = {column: rows[column].to_numpy() for column in COLUMNS[table] if column in rows}
    match table:
        case "junction":
            highest = np.nanmax(timed["ext_grid", "p_bar"])
            kept["pn_bar"] = rows["pn_bar"].fillna(highest).to_numpy()
            kept["tfluid_k"] = np.full(len(rows), network.gas.temperature)
        case "ext_grid":
            kept["t_k"] = np.full(len(rows), network.gas.temperature)
        case "pipe":  # its memory grows with the sections too
            kept["loss_coefficient"] = kept["loss_coefficient"] * kept.pop("sections")
        case "pump":
            kept["std_type"] = rows["std_type"].to_numpy()
    columns = {column: np.tile(values, len(steps)) for column, values in kept.items()}
    offsets = len(network.tables["junction"]) * np.arange(len(steps))[:, None]
    for column in {*JUNCTION_COLUMNS, "element"}.intersection(kept):
        columns[column] = (network.positions(rows[column]) + offsets).ravel()
    for column in TIMED[table]:
        values = timed[table, column]
        columns[column] = values[np.minimum(steps, len(values) - 1)].ravel()
    if table == "ext_grid":
        columns["in_service"] = columns["in_service"] * np.tile(rows["type"] != "t", len(steps))
    return pd.DataFrame(columns)
