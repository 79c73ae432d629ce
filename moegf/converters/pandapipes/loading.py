"""From a net's entries to a checked `Network`. Every entry is used, refused or reported."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from moegf.converters.core.draft import Draft
from moegf.converters.pandapipes.conventions import STANDARD_TEMPERATURE
from moegf.converters.pandapipes.fluid import read_gas, require_gas
from moegf.converters.pandapipes.network import Network
from moegf.converters.pandapipes.passages import (
    misplaced_pipe_valves,
    open_idle_controls,
    split_pipe_valves,
)
from moegf.converters.pandapipes.tables import COLUMNS, clean_tables, fault_at
from moegf.converters.pandapower.profiles import Profiles
from moegf.converters.parsing.safe_json import as_saved
from moegf.dataset.spelling import listed
from moegf.errors import Fault, raise_if_any

NEWEST_FORMAT = (0, 17)  # which pandapipes 0.18 writes
_HEAT_TABLES = ("heat_exchanger", "heat_consumer", "circ_pump_mass", "circ_pump_pressure")


def load_network(net: Mapping[str, Any], prefix: str, profiles: Profiles, draft: Draft) -> Network:
    """`prefix` starts every id. What is assumed or left out is noted in `draft`."""
    require_gas(net.get("fluid"))
    faults = [*_unconverted_tables(net, draft), *profiles.faults]
    remedy = "Remove it or set it out of service, and give its values in a table."
    for index, kind in profiles.others.items():
        faults.append(Fault(f"a {kind} is not converted", remedy, element=f"controller {index}"))
    _note_newer_format(net, draft)
    _note_options(net, draft)
    tables = clean_tables(net, prefix, profiles, faults)
    if tables["junction"].empty:
        faults.append(Fault("the net has no junctions", "Give a gas network."))
    curves = _pump_curves(net, tables["pump"], faults)
    raise_if_any(faults or misplaced_pipe_valves(tables))
    network = Network(tables, profiles, _friction_model(net, draft), curves, _places(net))
    split_pipe_valves(network)
    for table in ("press_control", "flow_control"):
        open_idle_controls(network, table, draft)
    held = network.over_time("ext_grid", "p_bar", tables["ext_grid"])
    highest = np.append(tables["junction"]["pn_bar"], held)
    highest_bar = 1 + highest[np.isfinite(highest)].max(initial=0)
    network.gas = read_gas(net["fluid"], _temperature(network, draft), highest_bar)
    return network


def _unconverted_tables(net: Mapping[str, Any], draft: Draft) -> Iterator[Fault]:
    for name, rows in net.items():
        known = name in (*COLUMNS, "controller", "junction_geodata")
        if known or str(name).startswith(("_", "res_")):
            continue
        if not isinstance(rows, pd.DataFrame) or rows.empty:
            continue
        element = listed(name, [str(index) for index in rows.index])
        if name in _HEAT_TABLES:
            problem = "belongs to a water or heat network, and is not converted"
            yield Fault(problem, "Remove it; moegf models gas networks only.", element=element)
        elif any("junction" in str(column) for column in rows):
            remedy = "Replace it with pandapipes' own pipes, valves or controls."
            yield Fault("this kind of element is not converted", remedy, element=element)
        else:
            draft.note(f"The table {name!r} holds no gas elements and is not read.")


def _note_newer_format(net: Mapping[str, Any], draft: Draft) -> None:
    version = str(net.get("format_version", net.get("version", "")))
    if tuple(int(part) for part in re.findall(r"\d{1,9}", version)[:2]) > NEWEST_FORMAT:
        draft.note(
            f"The net's format {version} is newer than moegf knows; its columns are read with "
            f"the meanings of pandapipes {'.'.join(map(str, NEWEST_FORMAT))}."
        )


def _pump_curves(
    net: Mapping[str, Any], pumps: pd.DataFrame, faults: list[Fault]
) -> dict[str, list[float]]:
    types = as_saved(as_saved(net.get("std_types", net.get("std_type"))).get("pump"))
    curves = {}
    for index, name in pumps["std_type"].items():
        try:
            curve = [float(term) for term in as_saved(types.get(name))["reg_par"]]
        except (KeyError, TypeError, ValueError):
            curve = []
        if curve and np.isfinite(curve).all():
            curves[name] = curve
        else:
            remedy = "Add the pump's standard type to the net."
            faults.append(fault_at(pumps, index, "std_type", "has no curve", remedy))
    return curves


def _note_options(net: Mapping[str, Any], draft: Draft) -> None:
    options = as_saved(net.get("user_pf_options"))
    if str(options.get("mode", "hydraulics")) != "hydraulics":
        draft.note("The net's options ask for heat transfer, which the model leaves out.")


def _temperature(network: Network, draft: Draft) -> float:
    """As in pandapipes' hydraulics, an external grid sets the temperature of its junction."""
    temperatures = network.tables["junction"]["tfluid_k"].copy()
    grids = network.ever_working("ext_grid")
    grids = grids[(grids["type"] != "p") & (grids["t_k"] > 0)]
    temperatures.update(grids.groupby("junction")["t_k"].mean())
    low, high = temperatures.min(), temperatures.max()
    if np.isnan(low):
        draft.note(f"The net gives no temperature, so the gas is at {STANDARD_TEMPERATURE} K.")
        return STANDARD_TEMPERATURE
    if high == low:
        return float(low)
    draft.note(
        f"The model has one gas temperature: {temperatures.mean():.2f} K, the mean of the "
        f"junctions' {low:g} to {high:g} K."
    )
    return float(temperatures.mean())


def _friction_model(net: Mapping[str, Any], draft: Draft) -> str:
    """pandapipes takes a name or, since 0.18, an object, which it saves as `Colebrook(...)`."""
    model = as_saved(net.get("user_pf_options")).get("friction_model") or "nikuradse"
    name = model.partition("(")[0] if isinstance(model, str) else as_saved(model).kind
    match name.lower().replace("-", ""):
        case "nikuradse" | "colebrook" as law:
            return law
        case "swameejain":
            draft.note("Colebrook's friction stands in for Swamee and Jain's approximation of it.")
            return "colebrook"
    draft.note(f"Nikuradse's friction stands in for the unknown {name[:60]!r}; see --friction.")
    return "nikuradse"


def _places(net: Mapping[str, Any]) -> pd.DataFrame:
    places = net.get("junction_geodata")
    places = places if isinstance(places, pd.DataFrame) else pd.DataFrame()
    places = places.loc[~places.index.duplicated(), ~places.columns.duplicated()]
    return places.reindex(columns=["x", "y"]).apply(pd.to_numeric, errors="coerce")
