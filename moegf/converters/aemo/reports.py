"""The reports' columns, and their rows as series over market time."""

import pandas as pd

from moegf.converters.parsing.published import Layout, refuse_rows

HOUR = pd.Timedelta(hours=1)
GAS_DAY_START = 6 * HOUR
ATMOSPHERE = 101325.0  # Pa
UNUSED = "unused"
_AGO = ["current_hour", *(f"hour_{hours:02}_ago" for hours in range(1, 25))]

Reports = dict[str, pd.DataFrame]

LAYOUTS = (
    Layout(
        name="INT128",
        marks="commencement_datetime actual_linepack",
        numbers="actual_linepack",
        times="commencement_datetime",
        blanks="actual_linepack",
    ),
    Layout(
        name="INT153",
        marks="forecast_date forecast_demand_gj",
        numbers="version_id ti forecast_demand_gj vc_override_gj",
        times="forecast_date",
        blanks="vc_override_gj",
    ),
    Layout(
        name="INT236",
        marks="direction_code_name quantity",
        texts="direction_code_name direction",
        numbers="quantity",
        times="commencement_datetime",
        blanks="quantity",
    ),
    Layout(
        name="INT256",
        marks="r_factor t_factor",
        numbers="general_information_id r_factor super_compressability_factor t_factor viscosity",
    ),
    Layout(
        name="INT258",
        marks="point_group_identifier_id nodal_altitude",
        texts="point_group_identifier_name",
        numbers="point_group_identifier_id nodal_altitude",
        blanks="nodal_altitude",
    ),
    Layout(
        name="INT259",
        marks="pipe_segment_id node_origin_id",
        texts="pipe_segment_name regulator_at_origin reverse_flow compressor",
        numbers="pipe_segment_id node_origin_id node_destination_id diameter diameter_paired "
        "length max_pressure min_pressure max_pressure_delta",
        times="commencement_date termination_date",
        blanks="diameter_paired",
    ),
    Layout(
        name="INT260",
        marks="compressor_id max_compressor_power",
        texts="compressor_name",
        numbers="compressor_id pipe_segment_id max_pressure_delta max_compressor_power "
        "compressor_efficiency",
    ),
    Layout(
        name="INT276",
        marks="measurement_datetime current_hour",
        texts="node_name",
        numbers=" ".join(["node_id", *_AGO]),
        times="measurement_datetime",
        blanks=" ".join(_AGO),
    ),
    Layout(
        name="connection flows",
        marks="gasdate connectionpointname",
        texts="connectionpointname flowdirection locationname",
        numbers="facilityid actualquantity",
        times="gasdate",
        blanks="actualquantity locationname",
        date_order="dmy",
    ),
    Layout(
        name="zone flows",
        marks="gasdate transferin",
        texts="locationname",
        numbers="facilityid demand supply transferin transferout",
        times="gasdate",
        blanks="locationname demand supply transferin transferout",
        date_order="dmy",
    ),
    Layout(
        name="PRICE_AND_DEMAND",
        marks="settlementdate totaldemand",
        texts="region",
        numbers="totaldemand rrp",
        times="settlementdate",
    ),
    Layout(name=UNUSED, marks="current_date"),
    Layout(name=UNUSED, marks="gas_date transmission_id"),
    Layout(name=UNUSED, marks="capacitytype capacityquantity"),
)


def by_time(times: pd.Series, keys: pd.Series, values: pd.Series) -> pd.DataFrame:
    """A column a key, in order of time. Of two readings of one thing, the later row stands."""
    rows = pd.DataFrame({"time": times.array, "key": keys.array, "value": values.array}).dropna()
    rows = rows.drop_duplicates(["time", "key"], keep="last")
    return rows.pivot(index="time", columns="key", values="value").rename_axis(columns=None)


def labels(numbers: pd.Series) -> pd.Series:
    return numbers.map("{:.12g}".format)


def node_origins(numbers: pd.Series) -> pd.Series:
    return "int258/" + labels(numbers).astype(str)


def linepack(int128: pd.DataFrame) -> pd.Series:
    """The system's linepack in GJ, at the stamped instants."""
    refuse_rows(int128, int128["actual_linepack"] <= 0, "actual_linepack", "must be above 0")
    series = int128.set_index("commencement_datetime")["actual_linepack"].dropna()
    return series.groupby(level=0).last()


def pressures(int276: pd.DataFrame) -> pd.DataFrame:
    """Absolute pressures in Pa, a column a node's origin. A gauge at 0 or less is dead."""
    rows = int276.sort_values("measurement_datetime", kind="stable").reset_index(drop=True)
    long = rows[_AGO].set_axis(range(len(_AGO)), axis=1).melt(ignore_index=False, var_name="ago")
    long = long[long["value"] > 0].sort_index(kind="stable").join(rows)
    times = long["measurement_datetime"] - pd.to_timedelta(long["ago"].astype(int), unit="h").array
    return by_time(times, node_origins(long["node_id"]), long["value"]) * 1e3 + ATMOSPHERE


def forecast(int153: pd.DataFrame) -> pd.Series:
    """Demand in GJ by the start of its hour: the latest version, with AEMO's override."""
    refuse_rows(int153, ~int153["ti"].isin(range(1, 25)), "ti", "is not an hour from 1 to 24")
    rows = int153.sort_values("version_id", kind="stable").reset_index(drop=True)
    times = gas_day_start(rows["forecast_date"]) + (rows["ti"] - 1) * HOUR
    return (rows["forecast_demand_gj"] + rows["vc_override_gj"].fillna(0)).groupby(times).last()


def metered(int236: pd.DataFrame, direction: str) -> pd.DataFrame:
    """Injections or withdrawals in GJ by the start of their hour, a column a meter."""
    given = int236["direction"].str.lower().str.rstrip("s")
    unknown = ~given.isin(["injection", "withdrawal"])
    refuse_rows(int236, unknown, "direction", "is neither Injections nor Withdrawals")
    rows = int236[(given == direction).to_numpy()]
    meters = rows["direction_code_name"].str.upper()
    return by_time(rows["commencement_datetime"], meters, rows["quantity"])


def gas_day_start(dates: pd.Series) -> pd.Series:
    return dates.dt.normalize() + GAS_DAY_START


def gas_day_of(times: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """The start of the gas day in which each time lies."""
    return (times - GAS_DAY_START).normalize() + GAS_DAY_START
