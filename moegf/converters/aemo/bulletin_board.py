"""The Gas Bulletin Board's daily flows, by the points of the network."""

import pandas as pd

from moegf.converters.aemo.points import SINKS, SOURCES, by_meter, in_zone, points
from moegf.converters.aemo.reports import Reports, by_time, gas_day_start
from moegf.converters.core.draft import Draft
from moegf.converters.parsing.published import refuse_rows
from moegf.errors import Fault, InputError

VICTORIA = 530110  # the facility id of the transmission system


def daily_flows(case: Draft, reports: Reports) -> pd.DataFrame:
    """TJ by the start of the gas day, a column a point. Meters overrule zones."""
    flows = pd.DataFrame()
    for name, read in (("zone flows", _by_zone), ("connection flows", _by_meter)):
        if name in reports:
            new = read(case, _of_victoria(case, reports[name]))
            flows = pd.concat([flows, new]) if len(flows) else new
    return flows[~flows.index.duplicated(keep="last")].sort_index().fillna(0)


def _of_victoria(case: Draft, rows: pd.DataFrame) -> pd.DataFrame:
    own = rows[(rows["facilityid"] == VICTORIA).to_numpy()]
    if own.empty:
        problem = f"has no rows of the Victorian Transmission System, facility {VICTORIA}"
        raise InputError(Fault(problem, "Download the report with that facility."))
    if others := len(rows) - len(own):
        case.note(f"{others} Bulletin Board rows of facilities other than {VICTORIA} are not read.")
    if blank := int(own.filter(regex="actualquantity|demand|supply").isna().to_numpy().sum()):
        case.note(f"{blank} Bulletin Board quantities are empty and count as 0.")
    return own


def _by_meter(case: Draft, rows: pd.DataFrame) -> pd.DataFrame:
    direction = rows["flowdirection"].str.upper()
    unknown = ~direction.isin(["RECEIPT", "DELIVERY"])
    refuse_rows(rows, unknown, "flowdirection", "is neither RECEIPT nor DELIVERY")
    keys = direction + "|" + rows["locationname"] + "|" + rows["connectionpointname"]
    meters = by_time(gas_day_start(rows["gasdate"]), keys, rows["actualquantity"].fillna(0))
    flows = pd.DataFrame(index=meters.index)
    sources, sinks = by_meter(*SOURCES), by_meter(*SINKS)
    for key, quantity in meters.fillna(0).items():
        way, zone, name = str(key).split("|", 2)
        code, receipt = name.upper().partition(" ")[0], way == "RECEIPT"
        point = (sources.get(code) if receipt else None) or sinks.get(code)
        if not point and not quantity.any():
            continue
        if not point:
            point = _stand_in(zone, name, receipt)
            case.note(f"The meter {name!r} is not known, so it counts at {point} in its zone.")
        # Gas that comes back from a distributor's network lessens that town's demand.
        backwards = receipt and points().loc[point, "role"] in SINKS
        flows[point] = flows.get(point, 0) + (-quantity if backwards else quantity)
    return flows


def _stand_in(zone: str, name: str, receipt: bool) -> str:
    found = in_zone(zone, *(SOURCES if receipt else SINKS)) or in_zone(zone, *SINKS)
    if not found:
        remedy = "Correct its LocationName, or give its flow in a table of demands or supplies."
        raise InputError(Fault(f"lies in the unknown zone {zone!r}", remedy, element=name))
    return found[0]


def _by_zone(case: Draft, rows: pd.DataFrame) -> pd.DataFrame:
    days, zones = gas_day_start(rows["gasdate"]), rows["locationname"]
    taken = by_time(days, zones, rows[["demand", "transferout"]].sum(axis=1)).fillna(0)
    given = by_time(days, zones, rows[["supply", "transferin"]].sum(axis=1)).fillna(0)
    flows = pd.DataFrame(index=taken.index)
    for zone in map(str, taken):
        sinks = in_zone(zone, *SINKS) or [_stand_in(zone, "demand", receipt=False)]
        size = case.column("demand", "flow").reindex(points().loc[sinks, "id"]).astype(float)
        shares = size.fillna(0) / size.sum() if size.sum() > 0 else [1 / len(sinks)] * len(sinks)
        for sink, share in zip(sinks, shares, strict=True):
            flows[sink] = share * taken[zone]
        # Receipts in Melbourne are nearly all gas coming back from the distributors' networks.
        if sources := in_zone(zone, "supply"):
            flows[sources[0]] = given[zone]
        else:
            for sink, share in zip(sinks, shares, strict=True):
                flows[sink] -= share * given[zone]
    flows["supply/vichub"] = 0.0  # part of the Longford hub
    case.note("A zone's demand, power stations included, is shared over its towns by their size.")
    return flows
