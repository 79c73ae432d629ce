"""Generators, loads, and the half-hourly signals of demand and dispatch."""

import pandas as pd

from moegf.converters.aemo.periods import from_interval_ends, wanted_period
from moegf.converters.aemo.power import share_demand
from moegf.converters.aemo.reports import labels
from moegf.converters.core.draft import Draft, ReadOptions
from moegf.converters.parsing.published import refuse_rows
from moegf.dataset.spelling import listed

# A round figure for each region's mean demand, in MW, for a case that is given none.
_TYPICAL_DEMAND = {"NSW1": 8000, "QLD1": 6000, "VIC1": 5000, "SA1": 1400, "TAS1": 1100}
_WEATHER_BOUND = ("wind", "solar", "hydro")
_COLUMNS = {
    "reg_cap": "p_max",
    "rr_up": "ramp_up",
    "rr_down": "ramp_down",
    "srmc_2016-17": "cost_1",
    "emissions": "emission_factor",
}


def add_units(draft: Draft, rows: pd.DataFrame, inside: pd.DataFrame) -> None:
    refuse_rows(rows, rows["duid"].duplicated(), "duid", "is used twice")
    rows = rows.set_index("duid")
    if unplaced := list(rows.index[rows["node"].isna()]):
        draft.note(f"Units without a node are left out ({listed('generator', unplaced)}).")
    rows = rows[labels(rows["node"]).isin(inside.index)]
    units = rows[list(_COLUMNS)].rename(columns=_COLUMNS)
    units["bus"], units["fuel"] = labels(rows["node"]), rows["fuel_type"].str.lower()
    units["name"] = rows["stationname"] + " (" + rows.index + ")"
    units["origin"] = "generators/" + rows.index
    draft.add("generator", units)
    draft.note(
        "Units cost their short-run marginal cost of 2016-17, fuel included, so none draws gas "
        "from a network. There is no commitment: least outputs and start-up costs are not applied. "
        "Wind, solar and hydro may run at capacity unless a series limits them."
    )


def add_loads(draft: Draft, inside: pd.DataFrame) -> None:
    nodes = inside[inside["prop_reg_d"] > 0]
    regions = nodes["nem_region"]
    share = nodes["prop_reg_d"] / nodes["prop_reg_d"].groupby(regions).transform("sum")
    typical = regions.map(_TYPICAL_DEMAND).fillna(min(_TYPICAL_DEMAND.values()))
    loads = {"bus": nodes.index, "p": share * typical, "origin": regions + "/" + nodes.index}
    draft.add("load", pd.DataFrame(loads, nodes.index))
    totals = ", ".join(f"{r} {p:g} MW" for r, p in typical.groupby(regions).first().items())
    draft.note(f"Where no series gives a region's demand, it is an estimated constant: {totals}.")


def add_signals(case: Draft, signals: pd.DataFrame, options: ReadOptions) -> None:
    """Columns named after regions are demand; those named after units are their dispatch."""
    signals = signals.groupby("settlementdate").last().rename(columns=str.upper)
    signals, hours = from_interval_ends(signals)
    first, last = signals.index[0], signals.index[-1]
    dated = [s.frame.index for s in case.series if s.field.name == "load_p" and s.steps.dated]
    if dated and not any(
        first.date() <= t[-1].date() and t[0].date() <= last.date() for t in dated
    ):
        case.note(f"The signals from {first:%Y-%m-%d} miss the demand's period and are not read.")
        return
    signals, hours = wanted_period(case, options, "The table of signals", signals, hours)
    regions = case.column("load", "origin").astype(str).str.partition("/").get(0, pd.Series())
    used = [str(name) for name in signals if name in set(regions)]
    for region in used:
        share_demand(case, region, signals[region], hours, only=False)
    fuel = case.column("generator", "fuel")
    limited = [str(id_) for id_ in signals if fuel.get(id_) in _WEATHER_BOUND]
    if limited:
        case.add_series("generator", "p_max", signals[limited].clip(lower=0), hours=hours)
        case.note("Wind, solar and hydro may run up to their recorded dispatch, or 0 if negative.")
    if unused := [str(name) for name in signals if name not in (*used, *limited)]:
        case.note(f"Signals of other regions and units are not read ({listed('column', unused)}).")
