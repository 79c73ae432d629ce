"""Reads back an exported case, with whatever was changed in pandapipes since.

pandapipes has no column for most of a case, so an export carries the case whole in one entry of
the net. Converting both the net as it is and the net as it was written shows the edits.
"""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from moegf.converters import stored
from moegf.converters.core.draft import Draft, ReadOptions
from moegf.converters.pandapipes.conversion import remove_elements
from moegf.converters.pandapipes.layout import ELEMENT
from moegf.converters.pandapipes.loading import load_network
from moegf.converters.pandapipes.network import Network
from moegf.converters.pandapipes.steady_state import unknown_state
from moegf.converters.pandapipes.tables import CARRIED
from moegf.converters.pandapipes.to_draft import network_to_draft
from moegf.converters.pandapower.controllers import read_profiles
from moegf.dataset.checks import require_valid
from moegf.dataset.normalise import normalise
from moegf.dataset.schema import GAS_COMPONENTS, SCHEMA
from moegf.dataset.spelling import listed
from moegf.errors import Fault, InputError

_COUPLINGS = ("generator", "generator_junction", "generator_efficiency")


def pack(case: xr.Dataset) -> str:
    """The gas side of a case and its ties to the power side, as JSON."""
    owners = ("", "time", "electrolyser", *GAS_COMPONENTS)
    names = [*owners, *_COUPLINGS, *(n for n, f in SCHEMA.items() if f.component in owners)]
    variables = {name: case.variables[name] for name in names if name in case.variables}
    variables["time"] = xr.Variable("time", case["time"].values.astype(str))
    content = {name: [v.dims, v.values.tolist()] for name, v in variables.items()}
    attrs = {name: value for name, value in case.attrs.items() if isinstance(value, str)}
    return json.dumps({"variables": content, "attrs": attrs})


def read_export(net: Mapping[str, Any]) -> Draft:
    from moegf.converters.pandapipes.case_net import case_to_net  # imports pandapipes

    case = _unpack(net[CARRIED])
    draft = stored.read([case], ReadOptions())
    gas_side = case.drop_dims(["generator", "electrolyser"], errors="ignore")
    gas_side = gas_side.drop_vars("compressor_bus", errors="ignore")
    require_valid(gas_side)
    written = _with_carried_ids(case_to_net(gas_side))
    current = _with_carried_ids(net, draft)
    _apply_edits(draft, _plain_reading(written), _plain_reading(current))
    for table, rows in current.tables.items():
        current.take(table, rows.index[rows["id"].isin(written.tables[table]["id"])])
    draft.merge(network_to_draft(current, unknown_state(current), cut_off=False))
    draft.defer(_drop_loose_couplings)
    return draft


def _unpack(text: Any) -> xr.Dataset:
    try:
        content = json.loads(text)
        variables = {name: tuple(v) for name, v in content["variables"].items()}
        return normalise(xr.Dataset(variables, attrs=content["attrs"]), warn=False)
    except (AttributeError, KeyError, RecursionError, TypeError, ValueError) as error:
        remedy = f"Export the case again, or delete net[{CARRIED!r}] to read the tables alone."
        raise InputError(Fault(f"is damaged ({error})", remedy, element=CARRIED)) from None


def _with_carried_ids(net: Mapping[str, Any], notes: Draft | None = None) -> Network:
    notes = notes or Draft()
    network = load_network(net, "new_", read_profiles([net], notes)[0], notes)
    for rows in network.tables.values():
        carried = rows[ELEMENT].notna() & ~rows[ELEMENT].duplicated()
        # An offtake is written as a sink, and keeps its prefix so as not to pass for a demand.
        ids = (
            rows.loc[carried, ELEMENT].astype(str).str.replace(r"^(?!offtake/)\w+/", "", regex=True)
        )
        rows.loc[carried, "id"] = ids
    return network


def _plain_reading(network: Network) -> Draft:
    draft = network_to_draft(network, unknown_state(network), cut_off=False)
    network.gas.add_to(draft)
    return draft


def _apply_edits(draft: Draft, written: Draft, current: Draft) -> None:
    for name, value in current.scalars.items():
        if not np.isclose(value, written.scalars.get(name, np.nan), rtol=1e-9, atol=0):
            draft.scalars[name] = value
            draft.note(f"The fluid was changed after the export, and with it {name}.")
    for component, before in written.tables.items():
        after = current.table(component)
        if deleted := list(before.index.difference(after.index)):
            _require_carried(draft, component, deleted)
            remove_elements(draft, component, deleted)
            draft.note(f"Deleted after the export: {listed(component, deleted)}.")
        kept = before.index.intersection(after.index)
        attributes = before.columns.union(after.columns).drop("origin")
        old, new = (table.reindex(index=kept, columns=attributes) for table in (before, after))
        for attribute in attributes:
            target = SCHEMA[f"{component}_{attribute}"]
            driven = kept.difference(current.lacking(target)).difference(
                new[attribute].dropna().index
            )
            differs = _differs(old[attribute], new[attribute], target.is_numeric)
            if len(changed := kept[differs & ~kept.isin(driven)]):
                _require_carried(draft, component, list(changed))
                _edit(draft, component, attribute, new.loc[changed, attribute])
    draft.series += current.series  # from controllers added since


def _differs(old: pd.Series, new: pd.Series, numeric: bool) -> Any:
    if not numeric:
        return (old.fillna("") != new.fillna("")).to_numpy()
    # pandapipes saves 15 decimals.
    return ~np.isclose(old.astype(float), new.astype(float), rtol=1e-9, atol=1e-14, equal_nan=True)


def _require_carried(draft: Draft, component: str, ids: list[str]) -> None:
    if foreign := [id_ for id_ in ids if id_ not in draft.table(component).index]:
        remedy = "Undo that, and make the change in a table."
        element = listed(component, foreign)
        raise InputError(
            Fault("was changed, but only stands in for an element", remedy, "", element)
        )


def _edit(draft: Draft, component: str, attribute: str, values: pd.Series) -> None:
    ids = values.index
    updates = {attribute: values}
    if attribute == "roughness":
        updates["friction"] = values * np.nan
    if attribute.endswith("_max") and component != "storage":  # a set-point stays one
        least = attribute.removesuffix("_max") + "_min"
        was_fixed = draft.column(component, least)[ids] == draft.column(component, attribute)[ids]
        updates[least] = values[was_fixed]
    for name, new in updates.items():
        column = draft.column(component, name).astype(object)
        column[new.index] = new
        draft.tables[component] = draft.table(component).drop(columns=name, errors="ignore")
        draft.add(component, column.to_frame(name))
        draft.drop_series(component, name, new.index)
    draft.note(f"Changed after the export: {attribute} ({listed(component, list(ids))}).")


def _drop_loose_couplings(draft: Draft) -> None:
    """Without the power network that was exported with it, the gas side stands alone."""
    buses = draft.table("bus").index
    for component in ("generator", "electrolyser"):
        rows = draft.table(component)
        loose = rows.index[~draft.column(component, "bus").isin(buses)]
        coupled = loose[draft.column(component, "junction")[loose].fillna("") != ""]
        if len(loose):
            remove_elements(draft, component, list(loose))
        if len(coupled):
            draft.note(f"Left out, as no input gives its bus: {listed(component, list(coupled))}.")
    drive = draft.column("compressor", "bus").fillna("")
    if len(loose := drive.index[(drive != "") & ~drive.isin(buses)]):
        draft.tables["compressor"].loc[loose, "bus"] = ""
        draft.note(f"No input gives the bus of its drive: {listed('compressor', list(loose))}.")
