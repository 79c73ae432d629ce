"""AEMO's reports: small ones written here with hand-worked values, and the real ones."""

import numpy as np
import pandas as pd
import pytest

import moegf
from moegf.dataset.assumptions import assumptions_of
from moegf.dataset.zones import local_times

FORECAST = """forecast_date,version_id,ti,forecast_demand_gj,vc_override_gj,current_date
15 Jan 2025,8,18,12000,500,15 Jan 2025 22:00:00
15 Jan 2025,7,18,99000,0,15 Jan 2025 05:00:00
15 Jan 2025,7,19,10000,0,15 Jan 2025 05:00:00
17 Jan 2025,9,1,20000,0,17 Jan 2025 05:00:00
"""
POWER = """REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE
VIC1,2025/01/15 23:30:00,4000.5,40,TRADE
VIC1,2025/01/16 00:00:00,4200.5,60,TRADE
VIC1,2025/01/16 00:30:00,4400.5,-10,TRADE
VIC1,2025/01/16 01:00:00,4600.5,30,TRADE
"""
METERS = """gas_date,direction_code_name,direction,commencement_datetime,quantity
15 Jan 2025,30000167PC,Injections,15 Jan 2025 22:00:00,1000
15 Jan 2025,30000167PC,Injections,15 Jan 2025 23:00:00,2000
15 Jan 2025,30000214PC,Injections,15 Jan 2025 23:00:00,300
15 Jan 2025,39999999PC,Injections,15 Jan 2025 23:00:00,5
"""
FLOWS = """GasDate,FacilityId,ConnectionPointName,ActualQuantity,FlowDirection,LocationName
02/01/2025,530110,M008 Brooklyn,50,DELIVERY,Melbourne
02/01/2025,530110,M009 Brooklyn,20,RECEIPT,Melbourne
02/01/2025,530110,M126 Culcairn Withdrawal,12,DELIVERY,Culcairn
02/01/2025,530110,M001 Longford,400,RECEIPT,Longford Hub
02/01/2025,540000,Elsewhere,77,DELIVERY,Roma
"""
SEGMENTS = """pipe_segment_id,pipe_segment_name,commencement_date,termination_date,\
node_destination_id,node_origin_id,diameter,diameter_paired,length,max_pressure,min_pressure,\
max_pressure_delta,regulator_at_origin,reverse_flow,compressor
1,Main,01 Jan 1999,01 Jan 2010,2,1,0.3,0,40,7000,3000,900,N,Y,N
1,Main,01 Jan 2010,31 Dec 2099,2,1,0.5,0.25,40,7000,3000,900,N,Y,N
2,Booster,01 Jan 1999,31 Dec 2099,3,2,2,0,0.001,7000,3500,1800,N,Y,Y
3,Town,01 Jan 1999,31 Dec 2099,4,3,0.4,0,10,2800,1400,900,Y,N,N
"""
NODES = """point_group_identifier_id,point_group_identifier_name,nodal_altitude
1,Plant,10
2,Inlet,50
3,Outlet,50
4,Town,120
9,Far End,300
"""
UNITS = """compressor_id,compressor_name,pipe_segment_id,max_pressure_delta,max_compressor_power,\
compressor_efficiency
1,Booster No 1 (series),2,1200,2000,0.7
2,Booster No 1 (parallel),2,600,2000,0.7
3,Booster No 2,2,1000,500,0.7
4,Lost No 1,8,1000,500,0.7
"""


@pytest.fixture
def saved(tmp_path):
    """Writes texts under names that say nothing of their content."""

    def save(*texts, encoding="utf-8"):
        first = len(list(tmp_path.iterdir()))
        paths = [tmp_path / f"download ({first + k}).csv" for k in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text, encoding=encoding)
        return paths

    return save


@pytest.fixture
def real(shared_data):
    return lambda *starts: [next((shared_data / "victoria/aemo").glob(f"{s}*")) for s in starts]


def gigajoules_an_hour(case, name):
    return case[name] * case["gas_heating_value"] * 3.6


def notes(case):
    return " ".join(assumptions_of(case))


def test_forecast_hours_count_from_six_in_market_time_even_in_summer(saved):
    case = moegf.convert("victoria-network", *saved(FORECAST))
    assert list(case["time"].values) == list(
        pd.to_datetime(["2025-01-15 13:00", "2025-01-15 14:00"])
    )
    np.testing.assert_allclose(
        gigajoules_an_hour(case, "demand_flow").sum("demand"), [12500, 10000]
    )
    assert "2025-01-17 06:00 to 2025-01-17 07:00" in notes(case)


def test_start_chooses_a_period_and_a_gap_is_never_filled(saved):
    (path,) = saved(FORECAST)
    case = moegf.convert(path, start="2025-01-17T06:00")
    assert gigajoules_an_hour(case, "demand_flow").item() == pytest.approx(20000)
    with pytest.raises(moegf.InputError, match=r"INT153 covers 2025-01-15 23:00 .* not 2025-01-16"):
        moegf.convert(path, start="2025-01-16T06:00")


def test_a_start_in_summer_time_is_an_hour_earlier_in_the_market(saved):
    case = moegf.convert(*saved(FORECAST), start="2025-01-17T07:00", timezone="Australia/Melbourne")
    assert gigajoules_an_hour(case, "demand_flow").item() == pytest.approx(20000)


def test_settlement_stamps_end_their_intervals(saved):
    case = moegf.convert("victoria-network", *saved(POWER, FORECAST), step="1h")
    assert local_times(case)[0] == pd.Timestamp("2025-01-15 23:00+10:00")
    np.testing.assert_allclose(case["load_p"].sum("load"), [4100.5, 4500.5])
    np.testing.assert_allclose(case["generator_cost_1"].sel(generator="V-SA"), [50, 10])


def test_five_minute_settlement(saved):
    text = POWER.splitlines()[0] + "".join(
        f"\nSA1,2025/01/15 06:{minute:02}:00,{1000 + minute},5,TRADE" for minute in (5, 10, 15)
    )
    case = moegf.convert(*saved(text))
    assert local_times(case)[0] == pd.Timestamp("2025-01-15 06:00+10:00")
    np.testing.assert_allclose(case["step_length"], [1 / 12] * 3)


def test_another_regions_demand_is_refused(saved):
    with pytest.raises(moegf.InputError, match=r"NSW1.*regions: VIC1"):
        moegf.convert("victoria-network", *saved(POWER.replace("VIC1", "NSW1")))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_report_saved_by_a_european_spreadsheet_is_the_same(saved, encoding):
    text = "Prices\n\n" + POWER.replace(",", ";").replace(".", ",").lower()
    text = text.replace("2025/01/15", "15.01.2025").replace("2025/01/16", "16.01.2025")
    text = text.replace("settlementdate", "Settlement\xa0Date")
    clean, other = moegf.convert(*saved(POWER)), moegf.convert(*saved(text, encoding=encoding))
    assert other["load_p"].equals(clean["load_p"])


def test_meters_of_one_supply_add_up_and_an_unread_hour_takes_the_days_mean(saved):
    case = moegf.convert("victoria-network", *saved(FORECAST, METERS))
    limit = gigajoules_an_hour(case, "supply_flow_max").sel(supply="vichub")
    np.testing.assert_allclose(limit, [2000 + 300, 1500 + 300])
    assert "39999999PC" in notes(case)


def test_bulletin_board_days_start_at_six_and_receipts_in_towns_are_netted(saved):
    case = moegf.convert(*saved(FLOWS))
    assert local_times(case)[0] == pd.Timestamp("2025-01-02 06:00+10:00")
    daily = gigajoules_an_hour(case, "demand_flow")[0].to_series() * 24e-3
    assert daily.to_dict() == pytest.approx({"brooklyn": 30, "culcairn_export": 12})
    limit = gigajoules_an_hour(case, "supply_flow_max").sel(supply="longford")
    assert limit.item() * 24e-3 == pytest.approx(400)
    assert "1 Bulletin Board rows of facilities other than" in notes(case)


def test_segments_become_pipes_loops_and_stations(saved):
    case = moegf.convert(*saved(SEGMENTS, NODES, UNITS))
    assert case["pipe_diameter"].to_series().to_dict() == {"1": 0.5, "1 loop": 0.25, "3": 0.4}
    assert case["pipe_length"].sel(pipe="1") == 40e3
    assert case["junction_pressure_min"].sel(junction="2") == 3500e3 + 101325
    assert case["junction_pressure_max"].sel(junction="4") == 2800e3 + 101325
    assert case["junction_height"].sel(junction="4") == 120
    assert case["compressor_power_max"].item() == 2.5
    assert case["compressor_lift_max"].item() == 12e5
    assert case["regulator_to"].item() == case["pipe_from"].sel(pipe="3").item()
    assert "Far End (9)" in notes(case)
    assert "segments 8, so these are left out: Lost No 1" in notes(case)


def test_segments_are_those_in_force_at_the_start(saved):
    case = moegf.convert(*saved(SEGMENTS), start="2005-01-01")
    assert case["pipe_diameter"].to_series().to_dict() == {"1": 0.3, "3": 0.4}


def test_nodes_give_the_bundled_network_its_heights(saved):
    nodes = NODES.splitlines()[0] + "\n11,Pakenham,57\n39,Wollert South,203\n"
    height = moegf.convert("victoria-network", *saved(nodes))["junction_height"]
    assert height.sel(junction="wollert") == 203
    assert height.sel(junction="yarra_glen") == pytest.approx(57 + 146 * 53.08 / 93.08, abs=0.1)


def test_the_starting_linepack_is_that_of_the_measured_pressures(saved):
    ago = ",".join(f"hour_{hours:02}_ago" for hours in range(1, 25))
    header = f"node_id,node_name,measurement_datetime,current_hour,{ago}\n"
    rows = [
        f"{n},N,15 Jan 2025 08:00:00,3600,3700,{kpa}{',' * 22}\n"
        for n, kpa in ((1, 6000), (2, 5000))
    ]
    gas = "general_information_id,r_factor,super_compressability_factor,t_factor,viscosity\n"
    files = saved(SEGMENTS, header + "".join(rows), gas + "1,0.5,0.9,300,1e-5")
    case = moegf.convert(*files, start="2025-01-15T06:00")
    volume, mean_pressure = 7853.98, 5.61620e6  # of 61.01325 and 51.01325 bar
    expected = volume * mean_pressure / (0.9 * 500 * 300)
    assert case["pipe_linepack_initial"].sel(pipe="1") == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("total", [700, 900, 5000])
def test_the_starting_total_is_the_measured_one_if_the_pipes_can_hold_it(saved, total):
    text = f"commencement_datetime,actual_linepack\n15 Jan 2025 23:00:00,{total}000\n"
    inputs = ["victoria-network", *saved(FORECAST, text)]
    if total == 5000:
        with pytest.raises(moegf.InputError, match="INT128 gives 5000 TJ, but the pipes hold"):
            moegf.convert(*inputs)
        return
    case = moegf.convert(*inputs)
    held = case["pipe_linepack_initial"].sum() * case["gas_heating_value"] / 1e6
    assert held == pytest.approx(total)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FORECAST.replace("10000", "lots"), "row 4: forecast_demand_gj = 'lots'"),
        (FORECAST.replace(",19,", ",25,"), "row 4: ti = 25"),
        (FORECAST.replace("17 Jan 2025,", "someday,"), "row 5"),
        (FORECAST.replace("version_id", "versoin_id"), "version_id.*versoin_id"),
        (FORECAST.splitlines()[0], "no rows"),
        (FORECAST[:-30], "row 5: has 3 cells"),
        (FLOWS.replace("530110", "1"), "no rows of the Victorian"),
        (POWER.replace("VIC1", "Total", 1), "row 2: region = Total"),
        (UNITS, "Give INT259"),
        (NODES, "Give INT259"),
        ("gas_date,total_gas_used,current_date\n01 May 2025,1,01 May 2025\n", "not read"),
    ],
)
def test_bad_reports_are_refused_by_name(saved, text, message):
    with pytest.raises(moegf.InputError, match=message):
        moegf.convert(*saved(text))


def test_the_real_cut_short_network_says_what_it_lacks(real):
    case = moegf.convert(*real("int256", "int258", "int259", "int260"))
    longford_to_dandenong = case["pipe_length"].sel(pipe=["2", "6", "8", "9", "11"]).sum()
    assert longford_to_dandenong == pytest.approx(173.7e3, abs=100)
    assert case["compressor_power_max"].sel(compressor="7") == pytest.approx(4 * 2.84)
    for missing in ("ends at segment 44", "Truganina (68)", "Winchelsea Comp No 1"):
        assert missing in notes(case)


def test_a_real_day_of_the_bulletin_board_has_its_published_totals(real):
    files = real("GasBB_Pipe", "PRICE_AND_DEMAND_201911")
    case = moegf.convert(
        "victoria-network", *files, start="2019-11-23T06:00", length="24h", step="6h"
    )
    daily = gigajoules_an_hour(case, "demand_flow").mean("time").to_series() * 24e-3
    others = {"iona_refill": 127.8, "culcairn_export": 67.4, "bassgas_plant": 3.5}
    assert daily[list(others)].to_dict() == pytest.approx(others, abs=0.1)
    assert daily.drop(list(others)).sum() == pytest.approx(310.2 - 0.5, abs=0.5)
    assert moegf.solve(case).attrs["status"] == "feasible"


def test_real_zone_flows_keep_the_days_total(real):
    (path,) = real("GasBB_Actual")
    rows = pd.read_csv(path).query("GasDate == '08/01/2020'")
    taken = rows["Demand"].sum() + rows["TransferOut"].sum()
    returned = rows.query("LocationName == 'Melbourne'")["Supply"].sum()
    case = moegf.convert("victoria-network", path, start="2020-01-08T06:00", length="24h")
    total = gigajoules_an_hour(case, "demand_flow").sum().item() * 24e-3
    assert total == pytest.approx(taken - returned)


def test_real_meter_readings_convert_alone(real):
    case = moegf.convert(*real("int236"))
    assert local_times(case)[0] == pd.Timestamp("2025-03-30 20:00+10:00")
    assert gigajoules_an_hour(case, "demand_flow")[0].item() == pytest.approx(10793, abs=2)
