"""A net's tables in one form: today's column names, numbers as numbers, text ids."""

from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from moegf.converters.pandapipes.conventions import FITTING_DIAMETER_MM
from moegf.converters.pandapipes.layout import ELEMENT
from moegf.converters.pandapower.profiles import Profiles
from moegf.errors import Fault

NEEDED = None  # no default: the column must exist, though tables may still fill its gaps
_LINK = {"from_junction": NEEDED, "to_junction": NEEDED, "in_service": 1.0}
_EXCHANGE = {"junction": NEEDED, "mdot_kg_per_s": NEEDED, "scaling": 1.0, "in_service": 1.0}
COLUMNS: dict[str, dict[str, float | None]] = {
    "junction": {"pn_bar": np.nan, "tfluid_k": np.nan, "height_m": 0.0, "in_service": 1.0},
    "pipe": {
        **_LINK,
        "length_km": NEEDED,
        "inner_diameter_mm": NEEDED,
        "k_mm": np.nan,
        "loss_coefficient": 0.0,
        "sections": 1.0,
    },
    "valve": {
        "junction": NEEDED,
        "element": NEEDED,
        "inner_diameter_mm": np.nan,
        "loss_coefficient": 0.0,
        "opened": 1.0,
    },
    "compressor": {**_LINK, "pressure_ratio": NEEDED},
    "pump": _LINK,
    "press_control": {
        **_LINK,
        "controlled_junction": NEEDED,
        "controlled_p_bar": NEEDED,
        "control_active": 1.0,
        "inner_diameter_mm": FITTING_DIAMETER_MM,
        "loss_coefficient": 0.0,
    },
    "flow_control": {**_LINK, "controlled_mdot_kg_per_s": NEEDED, "control_active": 1.0},
    "ext_grid": {"junction": NEEDED, "p_bar": NEEDED, "t_k": np.nan, "in_service": 1.0},
    "sink": _EXCHANGE,
    "source": _EXCHANGE,
    "mass_storage": {
        **_EXCHANGE,
        "init_m_stored_kg": 0.0,
        "min_m_stored_kg": 0.0,
        "max_m_stored_kg": np.inf,
    },
}
_DRIVEN = {"in_service", "opened", "control_active", "mdot_kg_per_s", "scaling", "p_bar"}
_DRIVEN |= {"pressure_ratio", "controlled_p_bar", "controlled_mdot_kg_per_s"}
_DRIVEN |= {"min_m_stored_kg", "max_m_stored_kg"}
# The columns that may vary in time. A prefix keeps their first step from passing for them.
TIMED = {table: [name for name in columns if name in _DRIVEN] for table, columns in COLUMNS.items()}
FIRST_STEP = "first "
STATION_TABLES = ("compressor", "pump", "press_control", "flow_control")
CARRIED = "moegf_case"  # the net's entry in which an export keeps the case
JUNCTION_COLUMNS = ("junction", "from_junction", "to_junction", "controlled_junction")
_TEXT_COLUMNS = ("name", "type", "et", "std_type", ELEMENT)
# Elements of these tables keep their index as id; the others share a component with one of them.
_PLAIN_IDS = ("junction", "pipe", "valve", "compressor", "press_control", "sink", "mass_storage")
_HIGHEST = 20_000.0  # m, beyond which pandapipes' atmosphere means nothing
_SAVE_AGAIN = "Save the net again with pandapipes.to_json."


def clean_tables(
    net: Mapping[str, Any], prefix: str, profiles: Profiles, faults: list[Fault]
) -> dict[str, pd.DataFrame]:
    """Copies of the tables that moegf converts, with the columns `id` and `origin` added."""
    tables = {}
    for table in COLUMNS:
        raw = net.get(table)
        if raw is not None and not isinstance(raw, pd.DataFrame):
            faults.append(Fault("is not a table", _SAVE_AGAIN, element=table))
        filled = isinstance(raw, pd.DataFrame) and len(raw) > 0
        rows = _clean(table, _renamed(table, raw), faults) if filled else _blank(table).copy()
        faults += profiles.strays(table, rows.index)
        for column in set(profiles.driven(table)).intersection(COLUMNS[table]):
            rows[column] = profiles.first_step(table, column, rows.index, rows[column].to_numpy())
        stem = prefix if table in _PLAIN_IDS else f"{prefix}{table}_"
        rows["id"] = pd.Series([f"{stem}{index}" for index in rows.index], rows.index, object)
        rows["origin"] = pd.Series([f"{table}/{index}" for index in rows.index], rows.index, object)
        tables[table] = rows
    if not faults:
        faults += _unknown_references(tables)
        faults += _impossible_values(tables, profiles)
    return {
        table: rows.rename(columns={column: FIRST_STEP + column for column in TIMED[table]})
        for table, rows in tables.items()
    }


def distinct_ids(rows: pd.DataFrame, others: pd.DataFrame) -> pd.Series:
    """Ids for rows that join the component of `others`: their table's name parts a clash."""
    tables = pd.Series([origin.partition("/")[0] for origin in rows["origin"]], rows.index, object)
    return rows["id"].mask(rows["id"].isin(others["id"]), tables + "_" + rows["id"])


def fault_at(rows: pd.DataFrame, index: Any, column: str, problem: str, remedy: str) -> Fault:
    element = rows.at[index, "origin"].replace("/", " ")
    return Fault(
        problem, remedy, element=element, attribute=column, value=str(rows.at[index, column])
    )


def _renamed(table: str, raw: pd.DataFrame) -> pd.DataFrame:
    """The columns that pandapipes has renamed since its first format."""
    raw = raw.loc[:, ~raw.columns.duplicated()]
    if "diameter_m" in raw and "inner_diameter_mm" not in raw:
        raw = raw.assign(inner_diameter_mm=pd.to_numeric(raw["diameter_m"], errors="coerce") * 1000)
    if table == "valve" and "from_junction" in raw and "to_junction" in raw:
        raw = raw.assign(junction=raw["from_junction"], element=raw["to_junction"], et="ju")
    return raw


@cache
def _blank(table: str) -> pd.DataFrame:
    return _clean(table, pd.DataFrame(index=pd.Index([], dtype=np.int64)), [])


def _clean(table: str, raw: pd.DataFrame, faults: list[Fault]) -> pd.DataFrame:
    for index in raw.index[raw.index.duplicated()].unique():
        remedy = "Give each row its own index."
        faults.append(Fault("the index is used twice", remedy, element=f"{table} {index}"))
    raw = raw[~raw.index.duplicated()]
    columns: dict[str, Any] = {}
    for column, default in COLUMNS[table].items():
        if default is NEEDED and column not in raw and len(raw):
            faults.append(Fault("the column is missing", _SAVE_AGAIN, "", table, column))
        given = raw[column] if column in raw else pd.Series(np.nan, raw.index)
        numbers = _numbers(given)
        for index, value in given[numbers.isna() & given.notna()].items():
            element = f"{table} {index}"
            faults.append(Fault("is not a number", "Correct it.", "", element, column, repr(value)))
        columns[column] = numbers if default is NEEDED else numbers.fillna(default)
    for column in _TEXT_COLUMNS:
        given = raw[column] if column in raw else pd.Series(None, raw.index, object)
        columns[column] = given.astype(object).map(str, na_action="ignore").astype(object)
    return pd.DataFrame(columns, index=raw.index)


def _numbers(column: pd.Series) -> pd.Series:
    if column.dtype.kind not in "biuf":
        column = column.astype(object).map(lambda v: v if np.isscalar(v) else np.nan)
    return pd.to_numeric(column, errors="coerce").astype(np.float64)


def _unknown_references(tables: dict[str, pd.DataFrame]) -> Iterator[Fault]:
    valves = tables["valve"]
    on_pipe = valves["et"] == "pi"
    references = [(rows, c, "junction") for rows in tables.values() for c in JUNCTION_COLUMNS]
    references += [(valves[~on_pipe], "element", "junction"), (valves[on_pipe], "element", "pipe")]
    for rows, column, target in references:
        if column in rows:
            for index in rows.index[~rows[column].isin(tables[target].index)]:
                remedy = f"Add the {target} or correct the index."
                yield fault_at(rows, index, column, f"there is no such {target}", remedy)


def _impossible_values(tables: dict[str, pd.DataFrame], profiles: Profiles) -> Iterator[Fault]:
    """What the conversion itself cannot work with. The case's own check finds the rest."""
    junctions, grids, valves = tables["junction"], tables["ext_grid"], tables["valve"]
    controls, flows = (
        rows[profiles.over_time(table, rows["control_active"], "control_active").any(axis=0)]
        for table, rows in ((name, tables[name]) for name in ("press_control", "flow_control"))
    )
    rules = [
        (junctions, "height_m", junctions["height_m"].abs() > _HIGHEST, "a height in metres"),
        (junctions, "tfluid_k", junctions["tfluid_k"] <= 0, "a temperature in kelvin"),
        (valves, "et", ~valves["et"].fillna("ju").isin(["ju", "pi"]), "'ju' or 'pi'"),
        (valves, "loss_coefficient", valves["loss_coefficient"] < 0, "0 or more"),
        (grids[grids["type"] != "t"], "p_bar", None, "a gauge pressure"),
        (controls, "controlled_p_bar", None, "a gauge pressure"),
        (flows, "controlled_mdot_kg_per_s", None, "a mass flow"),
    ]
    for rows, column, wrong, wanted in rules:
        for index in rows.index[~np.isfinite(rows[column]) if wrong is None else wrong]:
            yield fault_at(rows, index, column, "is impossible", f"Give {wanted}.")
