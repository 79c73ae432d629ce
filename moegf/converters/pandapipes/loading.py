"""From a net's entries to a checked `Network`. Every entry is used, refused or reported."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from moegf.converters.core.draft import Draft
from moegf.converters.pandapipes.conventions import STANDARD_TEMPERATURE
from moegf.converters.pandapipes.fluid import read_gas, require_gas
from moegf.converters.pandapipes.network import Network, misplaced_pipe_valves, split_pipe_valves
from moegf.converters.pandapipes.tables import COLUMNS, clean_tables, fault_at
from moegf.converters.pandapower.controllers import profiles_of
from moegf.converters.parsing.safe_json import as_saved
from moegf.dataset.spelling import listed
from moegf.errors import Fault, InputError, raise_if_any

NEWEST_FORMAT = (0, 17)  # which pandapipes 0.18 writes
_HEAT_TABLES = ("heat_exchanger", "heat_consumer", "circ_pump_mass", "circ_pump_pressure")
_PROFILED = {
    *((table, "in_service") for table in COLUMNS if table != "valve"),
    *((t, c) for t in ("sink", "source", "mass_storage") for c in ("mdot_kg_per_s", "scaling")),
    ("valve", "opened"),
    ("ext_grid", "p_bar"),
    ("compressor", "pressure_ratio"),
    ("press_control", "controlled_p_bar"),
    ("flow_control", "controlled_mdot_kg_per_s"),
} - {("ext_grid", "in_service")}  # its pressure would have to come and go with it


def load_network(net: Mapping[str, Any], prefix: str, draft: Draft) -> Network:
    """`prefix` starts every id. What is assumed or left out is noted in `draft`."""
    require_gas(net.get("fluid"))
    faults = list(_unconverted_tables(net, draft))
    _note_newer_format(net, draft)
    tables = clean_tables(net, prefix, faults)
    if tables["junction"].empty:
        faults.append(Fault("the net has no junctions", "Give a gas network."))
    curves = _pump_curves(net, tables["pump"], faults)
    profiles = _profiles(net.get("controller"), tables, faults)
    raise_if_any(faults or misplaced_pipe_valves(tables))
    split_pipe_valves(tables)
    highest = pd.concat([tables["junction"]["pn_bar"], tables["ext_grid"]["p_bar"]])
    highest_bar = 1 + highest[np.isfinite(highest)].to_numpy().max(initial=0)
    gas = read_gas(net["fluid"], _temperature(tables, draft), highest_bar)
    network = Network(tables, gas, _friction_model(net, draft), curves, _places(net), profiles)
    if revived := network.revive_supplied_junctions():
        draft.note(
            "A junction that is out of service but reached by a working link is in service, as in "
            f"pandapipes ({listed('junction', revived)})."
        )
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


def _profiles(
    controllers: object, tables: dict[str, pd.DataFrame], faults: list[Fault]
) -> dict[tuple[str, str], pd.DataFrame]:
    if not isinstance(controllers, pd.DataFrame) or controllers.empty:
        return {}
    try:
        found, others = profiles_of(with_todays_columns(controllers))
    except InputError as error:
        faults += error.faults
        return {}
    remedy = "Remove it or set it out of service, and give its values in a table."
    for index, controller in others.items():
        problem = f"a {controller.kind} is not converted"
        faults.append(Fault(problem, remedy, element=f"controller {index}"))
    profiles: dict[tuple[str, str], pd.DataFrame] = {}
    for profile in found:
        key, element = (profile.table, profile.column), f"controller {profile.controller}"
        if key not in _PROFILED:
            faults.append(
                Fault(f"a series of {'.'.join(key)} is not converted", remedy, "", element)
            )
        elif len(unknown := profile.frame.columns.difference(tables[profile.table].index)):
            problem = f"there is no {profile.table} {unknown[0]}"
            faults.append(Fault(problem, "Correct its element_index.", element=element))
        else:
            frame = profile.frame.astype(np.float64)
            profiles[key] = frame.combine_first(profiles[key]) if key in profiles else frame
    return profiles


def with_todays_columns(controllers: pd.DataFrame) -> pd.DataFrame:
    """The first formats kept the objects in a column named `controller`."""
    if "controller" in controllers and controllers.get("object", pd.Series()).isna().all():
        return controllers.assign(object=controllers["controller"])
    return controllers


def _temperature(tables: dict[str, pd.DataFrame], draft: Draft) -> float:
    """As in pandapipes' hydraulics, an external grid sets the temperature of its junction."""
    temperatures, grids = tables["junction"]["tfluid_k"].copy(), tables["ext_grid"]
    grids = grids[(grids["type"] != "p") & (grids["in_service"] > 0) & (grids["t_k"] > 0)]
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
