"""Makes pandapipes weigh the gas in each link as the model does.

The model gives every pipe its own compressibility Z, and takes other links as level. pandapipes
has one gas, and weighs the column in any link whose ends differ in height. Density depends on the
product Z T alone, so helper junctions of another temperature bring the two into line.
"""

import numpy as np
import pandas as pd
from pandapipes.constants import GRAVITATION_CONSTANT

from moegf.converters.pandapipes.conventions import FITTING_DIAMETER_MM, GRAVITY
from moegf.converters.pandapipes.layout import end_columns
from moegf.converters.pandapipes.snapshot import Snapshot

WEIGHTLESS = 1e12  # times the gas's temperature
Tables = dict[str, pd.DataFrame]


def with_matched_slopes(snapshot: Snapshot) -> Tables:
    tables = snapshot.tables()
    height = tables["junction"]["height_m"].to_numpy()
    for table in ("valve", "compressor", "press_control", "pipe"):  # valves first: more are added
        if table not in tables:
            continue
        first, second = (tables[table][column].to_numpy() for column in end_columns(table))
        rows = np.flatnonzero(height[first] != height[second])
        if len(rows) and table == "pipe":
            _give_own_compressibility(tables, rows, snapshot)
        elif len(rows):
            _climb_without_weight(tables, table, rows)
    return tables


def _give_own_compressibility(tables: Tables, rows: np.ndarray, snapshot: Snapshot) -> None:
    pipes = tables["pipe"]
    heavier = GRAVITATION_CONSTANT / GRAVITY  # pandapipes rounds it to 9.81
    warmer = heavier * snapshot["pipe_compressibility"][rows] / snapshot.compressibility
    for column in end_columns("pipe"):
        ends = pipes.loc[rows, column].to_numpy()
        pipes.loc[rows, column] = helpers = _copy_junctions(tables, ends, warmer)
        _join(tables, ends, helpers)
    pipes.loc[rows, "k_mm"] = snapshot.matched_roughness(1 / heavier)[rows] * 1000


def _climb_without_weight(tables: Tables, table: str, rows: np.ndarray) -> None:
    inlet, outlet = (tables[table].loc[rows, column].to_numpy() for column in end_columns(table))
    level = _copy_junctions(tables, outlet, 1.0)
    foot, top = (_copy_junctions(tables, outlet, WEIGHTLESS) for _ in range(2))
    junctions = tables["junction"]
    for helpers in (level, foot):
        junctions.loc[helpers, "height_m"] = junctions.loc[inlet, "height_m"].to_numpy()
    tables[table].loc[rows, end_columns(table)[1]] = level
    _join(tables, np.concatenate([level, foot, top]), np.concatenate([foot, top, outlet]))


def _copy_junctions(tables: Tables, of: np.ndarray, warmer: np.ndarray | float) -> np.ndarray:
    junctions = tables["junction"]
    copies = junctions.iloc[of].assign(tfluid_k=lambda rows: rows["tfluid_k"] * warmer)
    tables["junction"] = pd.concat([junctions, copies], ignore_index=True)
    return len(junctions) + np.arange(len(of))


def _join(tables: Tables, first: np.ndarray, second: np.ndarray) -> None:
    valves = pd.DataFrame({"junction": first, "element": second}).assign(
        inner_diameter_mm=FITTING_DIAMETER_MM, loss_coefficient=0.0, opened=True
    )
    tables["valve"] = pd.concat([tables.get("valve"), valves], ignore_index=True)
