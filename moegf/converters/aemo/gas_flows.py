"""Gas demand and injections from the Bulletin Board, INT153 and INT236."""

import numpy as np
import pandas as pd

from moegf.converters.aemo.bulletin_board import daily_flows
from moegf.converters.aemo.periods import wanted_period
from moegf.converters.aemo.points import SOURCES, WHOLE_SYSTEM, by_meter, junctions_of, points
from moegf.converters.aemo.reports import Reports, forecast, gas_day_of, metered
from moegf.converters.core.draft import Draft, ReadOptions
from moegf.dataset.schema import SCHEMA
from moegf.dataset.units import to_schema
from moegf.errors import Fault, InputError

_FLOW_REPORTS = {"INT153", "INT236", "connection flows", "zone flows"}
_TJ_A_DAY_PER_GJ_AN_HOUR = 24 / 1000
_HIGHEST_PRESSURE = 10.3e6  # Pa
_AMPLE_FLOW = 1000.0  # kg/s


def add_gas_flows(case: Draft, reports: Reports, options: ReadOptions) -> None:
    if not _FLOW_REPORTS & reports.keys():
        return
    if "gas_heating_value" not in case.scalars:
        case.scalars["gas_heating_value"] = value = SCHEMA["gas_heating_value"].fill_value
        case.note(f"No input gives a heating value: AEMO's GJ become kg at {value:.4g} MJ/kg.")
    if "junction" not in case.tables:
        _add_one_junction(case)
    daily = _in_kg_per_second(case, daily_flows(case, reports))
    towns = None
    if len(daily):
        daily = wanted_period(case, options, "The Bulletin Board's report", daily, 24)[0]
        towns = _add_daily_demand(case, daily)
        _limit_supplies(case, daily, hours=24)
    if "INT236" in reports:
        injections = _hourly_injections(case, reports["INT236"]) * _TJ_A_DAY_PER_GJ_AN_HOUR
        _limit_supplies(case, _in_kg_per_second(case, injections), hours=1)
    if len(total := _hourly_demand(case, reports)):
        total = wanted_period(
            case, options, "INT153" if "INT153" in reports else "INT236", total, 1
        )[0]
        _share_hourly_demand(case, _in_kg_per_second(case, total), towns)
    elif towns is not None:
        case.add_series("demand", "flow", towns, hours=24)
        case.note("The Bulletin Board's demand is flat through each gas day, from 06:00.")


def _hourly_injections(case: Draft, int236: pd.DataFrame) -> pd.DataFrame:
    """GJ a point, in every hour of the gas days that have readings."""
    meters, known = metered(int236, "injection"), by_meter(*SOURCES)
    if unknown := [str(m) for m in meters if m not in known]:
        case.note(f"These injection meters of INT236 are not known or read: {', '.join(unknown)}.")
    meters = meters.drop(columns=unknown)
    if meters.empty:
        return pd.DataFrame()
    # A supply left unlimited for part of a day would take over the whole day's injection.
    days = gas_day_of(pd.DatetimeIndex(meters.index)).unique()
    hours = days.repeat(24) + pd.to_timedelta(np.tile(np.arange(24), len(days)), unit="h")
    meters = meters.reindex(hours)
    if meters.isna().any(axis=None):
        case.note("An hour without a reading in INT236 takes the meter's mean of that gas day.")
    meters = meters.fillna(meters.groupby(days.repeat(24)).transform("mean"))
    return meters.T.groupby(known).sum(min_count=1).T


def _in_kg_per_second(case: Draft, flows: pd.DataFrame) -> pd.DataFrame:
    return flows * float(to_schema(1, "TJ/d", SCHEMA["demand_flow"], case.scalars))


def _with_role(flows: pd.DataFrame, *roles: str) -> pd.DataFrame:
    return flows[[key for key in flows if points().loc[key, "role"] in roles]]


def _place(case: Draft, component: str, flows: pd.DataFrame) -> pd.DataFrame:
    """Add the points that the case lacks, and name the columns by id."""
    ids = points().loc[flows.columns, "id"]
    new = ids.index[~ids.isin(case.table(component).index)]
    case.add(component, junctions_of(case, new).to_frame("junction"))
    return flows.set_axis(list(ids), axis=1)


def _add_daily_demand(case: Draft, daily: pd.DataFrame) -> pd.DataFrame:
    """Add exports and refills, and return the towns' demand."""
    others = _with_role(daily, "withdrawal", "power")
    if case.column("generator", "junction").replace("", None).notna().any():
        others = _with_role(daily, "withdrawal")
        case.note("Power stations' meters are not read: the case's own units burn that gas.")
    others = _place(case, "demand", others.loc[:, others.any()])
    case.add("demand", pd.DataFrame({"flow": 0.0}, others.columns))
    case.add_series("demand", "flow", others, hours=24)
    return _place(case, "demand", _with_role(daily, "town"))


def _limit_supplies(case: Draft, flows: pd.DataFrame, hours: float) -> None:
    """Stores stay free, so that the day balances whatever the power stations burn."""
    stores = _with_role(flows, "storage")
    held = points().loc[stores.columns, "id"].isin(case.table("storage").index)
    limits = _with_role(flows, *SOURCES).drop(columns=held.index[held]).clip(lower=0)
    if limits.empty:
        return
    limits = _place(case, "supply", limits)
    unset = case.column("supply", "flow_max").reindex(limits.columns).isna()
    case.add("supply", limits.max()[unset].to_frame("flow_max"))
    case.add_series("supply", "flow_max", limits.asfreq(pd.Timedelta(hours=hours)), hours=hours)
    case.note("A supply may inject up to what was metered; the case's stores remain free.")


def _hourly_demand(case: Draft, reports: Reports) -> pd.DataFrame:
    """The system's demand in TJ/d, as one column."""
    total = pd.Series(dtype=float)
    if "INT153" in reports:
        total = forecast(reports["INT153"])
        case.note(
            "Gas demand is the latest forecast of each hour in INT153, whose hour 1 begins at "
            "06:00 market time. It leaves out exports and the refilling of stores, and may hold "
            "gas that the case's own power stations burn again."
        )
    elif "INT236" in reports and len(meters := metered(reports["INT236"], "withdrawal").dropna()):
        total = meters.sum(axis=1)
        case.note(
            "Gas demand is what the distributors withdrew in INT236. It leaves out large "
            "customers, exports and the refilling of stores."
        )
    return total.to_frame("total") * _TJ_A_DAY_PER_GJ_AN_HOUR


def _share_hourly_demand(case: Draft, total: pd.DataFrame, towns: pd.DataFrame | None) -> None:
    times = pd.DatetimeIndex(total.index)
    if towns is not None:
        size = towns.reindex(gas_day_of(times)).fillna(towns.mean()).set_axis(times)
        case.note(
            "Hourly demand is shared as on the Bulletin Board's day, else as on its mean day."
        )
    else:
        if "demand" not in case.tables and WHOLE_SYSTEM in case.table("junction").index:
            case.add("demand", pd.DataFrame({"junction": WHOLE_SYSTEM, "flow": 1.0}, ["towns"]))
        controlled = points().loc[points()["role"] == "withdrawal", "id"]
        constant = case.column("demand", "flow").drop(controlled, errors="ignore").dropna()
        size = pd.DataFrame(constant.astype(float).to_dict(), times)
        case.note("Hourly demand is shared over the demands in proportion to their constant flow.")
    if not (size.sum(axis=1) > 0).all():
        problem = "the case has no demands with a constant flow to share the system's demand over"
        remedy = "Add victoria-network, the Bulletin Board's flows or a table of demands."
        raise InputError(Fault(problem, remedy))
    case.add_series("demand", "flow", size.mul(total["total"] / size.sum(axis=1), axis=0), hours=1)


def _add_one_junction(case: Draft) -> None:
    limits = {"pressure_min": 0.0, "pressure_max": _HIGHEST_PRESSURE}
    case.add("junction", pd.DataFrame(limits, [WHOLE_SYSTEM]))
    balance = {"junction": WHOLE_SYSTEM, "flow_max": _AMPLE_FLOW}
    case.add("supply", pd.DataFrame(balance, ["balance"]))
    case.note(
        "No input holds a gas network, so Victoria is one junction with a free, ample supply."
    )
