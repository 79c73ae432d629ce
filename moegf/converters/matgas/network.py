"""A matgas file as a draft: the gas, the junctions, and what enters and leaves at them."""

from pathlib import Path

import numpy as np

from moegf.arrays import Floats
from moegf.converters.core.draft import Draft
from moegf.converters.matgas import units
from moegf.converters.matgas.links import add_links
from moegf.converters.matgas.series import read_series
from moegf.converters.matgas.table import COLUMNS, Table, records_of
from moegf.converters.matlab.casefile import CaseFile, read_case_file
from moegf.converters.parsing.records import where_given
from moegf.converters.parsing.rounding import absorb_rounding
from moegf.errors import Fault, raise_if_any

_LABELS = ("pipeline_name", "edi_id")
_BOOKKEEPING = ("version", "name", "sources", "units", "base_flow", "base_length", "base_pressure")


def read_network(path: Path, series_path: Path | None) -> Draft:
    case = read_case_file(path)
    gas = units.Gas.of(case)
    draft = Draft(attrs={"title": case.title}, scalars=_gas_scalars(case, gas))
    series = read_series(series_path, case, gas) if series_path else None
    scales = units.network_scales(case, gas)
    junction = Table(records_of(case, "junction"), scales, series, draft)
    tables = {"junction": junction} | {
        name: Table(records_of(case, name), scales, series, draft, junction)
        for name in COLUMNS
        if name != "junction"
    }
    if not len(junction.records):
        case.faults.append(Fault("has no junction table", "Give mgc.junction.", case.file))
    raise_if_any(dict.fromkeys(case.faults))

    add_links(tables, gas, _add_junctions(tables))
    junctions = junction.records.ids
    _add_receipts(tables["receipt"], junctions)
    _add_withdrawals(tables["delivery"], junctions, "name", prefix="")
    _add_withdrawals(tables["transfer"], junctions, "exchange_point_name", prefix="transfer_")
    _add_storage(tables["storage"], junctions)
    if series:
        series.finish(draft)
    else:
        absorb_rounding(draft)
    _note_the_rest(draft, case, tables)
    raise_if_any(dict.fromkeys(case.faults))
    return draft


def _gas_scalars(case: CaseFile, gas: units.Gas) -> dict[str, float]:
    density = case.positive("standard_density", gas.ideal_density(units.STANDARD_TEMPERATURE))
    scalars = {
        "gas_constant": gas.gas_constant,
        "gas_temperature": gas.temperature,
        "gas_density": density,
        "gas_isentropic_exponent": case.positive("specific_heat_capacity_ratio", 1.4),
    }
    if case.text("energy_factor"):
        volume_of_a_joule = case.positive("energy_factor")
        if units.is_per_unit(case):
            volume_of_a_joule *= units.base_flow(case, gas)
        # GasPowerModels estimates the density of that volume at the gas's own temperature.
        density = case.positive("standard_density", gas.ideal_density(gas.temperature))
        scalars["gas_heating_value"] = 1e-6 / (volume_of_a_joule * density)
    return scalars


def _add_junctions(tables: dict[str, Table]) -> dict[str, Floats]:
    """Returns their attributes."""
    junction = tables["junction"]
    own_low, own_high = junction("p_min"), junction("p_max")
    low, high, pinned = own_low, own_high, np.zeros(len(junction.records), dtype=bool)
    for name, end, least, most in [
        ("pipe", "fr_junction", "p_min", "p_max"),
        ("pipe", "to_junction", "p_min", "p_max"),
        ("compressor", "fr_junction", "inlet_p_min", "inlet_p_max"),
        ("compressor", "to_junction", "outlet_p_min", "outlet_p_max"),
    ]:
        floor = _tightest(junction, tables[name], end, least, np.fmax)
        if name == "pipe":  # no physical limit, and in some files a copy of the junction's p_max
            pinned = pinned | ((floor >= own_high) & (floor > own_low))
            floor = where_given(floor < own_high, floor)
        low = np.fmax(low, floor)
        high = np.fmin(high, _tightest(junction, tables[name], end, most, np.fmin))
    text = "Pressure limits of pipes and compressors narrow those of their junctions"
    junction.note((low > own_low) | (high < own_high), text)
    junction.note(pinned, "A pipe's p_min is not used where it reaches its junction's p_max")
    fixed, nominal = junction("junction_type", 0) == 1, junction("p_nominal", np.nan)
    latitude, longitude = junction("lat", np.nan), junction("lon", np.nan)
    columns = {
        "pressure_min": np.where(fixed, nominal, low),
        "pressure_max": np.where(fixed, nominal, high),
        "height": junction("elevation", np.nan),
        "x": longitude,
        "y": latitude,
    }
    junction.add("junction", columns)
    return columns


def _tightest(junction: Table, link: Table, end: str, column: str, tighter: np.ufunc) -> Floats:
    """A limit of the working links that end at each junction; NaN where none does."""
    values = where_given(link.working(), link(column, np.nan))
    limit = np.full((*values.shape[:-1], len(junction.records)), np.nan)
    tighter.at(limit.T, link.positions(end), values.T)
    return limit


def _add_receipts(receipt: Table, junctions: list[str]) -> None:
    free, nominal = receipt.constant("is_dispatchable") == 1, receipt("injection_nominal")
    price = receipt("offer_price", np.nan)
    columns = {
        "junction": receipt.records.references("junction_id", junctions, "junction"),
        "flow_min": np.where(free, receipt("injection_min"), nominal),
        "flow_max": np.where(free, receipt("injection_max"), nominal),
        "cost": where_given(free, price),
        "name": [name or None for name in receipt.records.text("name")],
    }
    receipt.add("supply", columns)
    receipt.note(free & np.isnan(price), "The file gives no offer_price, so this gas is free")
    receipt.note(~free & (np.abs(price) > 0), "Fixed receipts are not paid for, as in GasModels")


def _add_withdrawals(table: Table, junctions: list[str], label: str, prefix: str) -> None:
    free, least = table.constant("is_dispatchable") == 1, table("withdrawal_min")
    common = {
        "junction": table.records.references("junction_id", junctions, "junction"),
        "name": [name or None for name in table.records.text(label)],
    }
    table.add("demand", {**common, "flow": table("withdrawal_nominal")}, ~free, prefix)
    price = table("bid_price", np.nan)
    flexible = {"flow_min": least, "flow_max": table("withdrawal_max"), "value": price}
    table.add("offtake", common | flexible, free, prefix)
    table.note(free & np.isnan(price), "The file gives no bid_price, so this gas earns nothing")
    table.note(free & (least < 0), "Gas that a withdrawal feeds in is paid its bid_price")


def _add_storage(storage: Table, junctions: list[str]) -> None:
    capacity, share = storage("total_field_capacity"), storage("initial_field_capacity_percent")
    columns = {
        "junction": storage.records.references("junction_id", junctions, "junction"),
        "injection_max": storage("flow_injection_rate_max"),
        "withdrawal_max": storage("flow_withdrawal_rate_max"),
        "level_min": storage("base_gas_capacity"),
        "level_max": capacity,
        "level_initial": capacity * np.where(share > 1, share / 100, share),
        "name": [name or None for name in storage.records.text("name")],
    }
    storage.add("storage", columns)
    storage.note(share <= 1, "An initial_field_capacity_percent of 1 or less is read as a fraction")
    storage.note(capacity > 0, "Wells are not modelled, and a store ends no emptier than it began")


def _note_the_rest(draft: Draft, case: CaseFile, tables: dict[str, Table]) -> None:
    draft.note("Z R T in pipes is the square of the matgas file's speed of sound.")
    if case.text("economic_weighting") not in ("", "1", "1.0"):
        draft.note(
            "The cost is purchases less sales. The file's economic_weighting, which trades them "
            "against compressor power, is not used."
        )
    for table in tables.values():
        table.records.note_unused(draft, _LABELS)
    unused = [name for name in case.unused() if name not in _BOOKKEEPING]
    if candidates := [name for name in unused if name.startswith("ne_")]:
        draft.note(f"Expansion candidates are not built: {', '.join(candidates)}.")
    if others := [name for name in unused if name not in candidates]:
        draft.note(f"Not used from the matgas file: {', '.join(others)}.")
