"""PRICE_AND_DEMAND: a region's demand shared over its loads, and its price at its borders."""

import numpy as np
import pandas as pd

from moegf.converters.aemo.periods import from_interval_ends, wanted_period
from moegf.converters.core.draft import Draft, ReadOptions
from moegf.converters.parsing.published import refuse_rows
from moegf.errors import Fault, InputError

_REGION = "[A-Z]{2,5}1"


def add_regional_demand(case: Draft, rows: pd.DataFrame, options: ReadOptions) -> None:
    regions = rows["region"].str.upper()
    refuse_rows(rows, ~regions.str.fullmatch(_REGION), "region", "is not a region, such as VIC1")
    by_region = dict(list(rows.groupby(regions)))
    if region := options.region:
        wanted = region.upper().removesuffix("1") + "1"
        if wanted not in by_region:
            remedy = f"PRICE_AND_DEMAND holds {', '.join(map(str, by_region))}."
            raise InputError(Fault("has no demand", remedy, attribute="region", value=region))
        by_region = {wanted: by_region[wanted]}
    alone = "bus" not in case.tables
    for name, own in by_region.items():
        series = own.groupby("settlementdate")[["totaldemand", "rrp"]].last()
        series, hours = wanted_period(
            case, options, "PRICE_AND_DEMAND", *from_interval_ends(series)
        )
        if alone:
            _add_one_bus(case, str(name), series)
        share_demand(case, str(name), series["totaldemand"], hours, only=len(by_region) == 1)
        fuel, bus = case.column("generator", "fuel"), case.column("generator", "bus")
        priced = fuel.index[(fuel == "interconnector") & ((bus == name) | (len(by_region) == 1))]
        if len(priced):
            prices = pd.DataFrame(dict.fromkeys(priced, series["rrp"]))
            case.add_series("generator", "cost_1", prices, hours=hours)
            case.note(f"Imports and exports are priced at {name}'s own price (RRP).")
    case.note("PRICE_AND_DEMAND's stamps end their intervals, in market time (UTC+10).")


def share_demand(case: Draft, region: str, total: pd.Series, hours: np.ndarray, only: bool) -> None:
    """Scale the region's loads to `total`. The `only` region also takes loads that name none."""
    regions = case.column("load", "origin").astype(str).str.extract(f"^({_REGION})/")[0]
    own = (regions == region) | (only and regions.isna().all())
    size = case.column("load", "p")[own].dropna().astype(float)
    if not size.sum() > 0:
        known = ", ".join(regions.dropna().unique()) or "none"
        problem = f"has no loads with a constant p to share its demand over (regions: {known})"
        remedy = "Give the demand of the network's own region, or choose one with --region."
        raise InputError(Fault(problem, remedy, attribute="region", value=region))
    shared = pd.DataFrame(np.outer(total, size / size.sum()), total.index, size.index)
    case.add_series("load", "p", shared, hours=hours)
    case.note(f"{region}'s demand is shared over its loads in proportion to their constant p.")


def _add_one_bus(case: Draft, region: str, series: pd.DataFrame) -> None:
    index = [region]
    case.add("bus", pd.DataFrame(index=index))
    load = {"bus": region, "p": 1.0, "origin": f"{region}/total"}
    case.add("load", pd.DataFrame(load, index))
    market = {"bus": region, "p_max": 2 * series["totaldemand"].max(), "fuel": "interconnector"}
    case.add("generator", pd.DataFrame(market, index))
    case.note(f"No input holds a grid, so {region} is one bus that buys all its power.")
