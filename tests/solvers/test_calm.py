"""Schedules that a control room can run: calm ones, hard ramps, drives, zones and margins."""

import numpy as np
import pytest
from round_cases import BAR, KG_PER_BAR, between, case_of, solved

import moegf

FIELD = {"junction": "A", "flow_max": 500.0, "cost": 0.1}


def town(demand, cost=0.1, **parts):
    """A regulator feeds a pipe, whose linepack may swing freely at no cost."""
    return case_of(
        [1] * len(demand),
        **{
            "junction": {"A": between(60, 60), "B": between(30, 60), "C": between(30, 60)},
            "regulator": {"gate": {"ends": "AB"}},
            "pipe": {"main": {"ends": "BC"}},
            "supply": {"field": FIELD | {"cost": cost}},
            "demand": {"town": {"junction": "C", "flow": demand}},
        }
        | parts,
    )


@pytest.fixture(scope="module")
def peak_day():
    return solved(moegf.convert("victoria-high"))


def test_the_peak_day_is_calm_for_a_trifle_and_holds_its_floors(peak_day):
    cheapest = solved(peak_day, smoothing=0, bound="off")
    assert peak_day["objective"] <= 1.0002 * cheapest["objective"]
    assert peak_day["bus_price"].values == pytest.approx(cheapest["bus_price"].values, rel=1e-6)
    moves = np.diff(peak_day["junction_pressure"].values, axis=0) / BAR
    assert np.abs(moves).max() < 8
    assert not ((moves[1:] * moves[:-1] < 0) & (abs(moves[1:]) > 3) & (abs(moves[:-1]) > 3)).any()
    simulated = moegf.simulate(peak_day)["junction_pressure"]
    assert (simulated / peak_day["junction_pressure_min"]).min() > 0.995
    assert abs(simulated / peak_day["junction_pressure"] - 1).max() < 0.03


def test_a_station_that_carries_no_gas_is_closed(peak_day):
    idle = np.abs(peak_day["compressor_flow"].values) < 2e-4
    assert idle.sum() > 24
    assert peak_day["compressor_closed"].values[idle].all()


@pytest.mark.parametrize("cost", [0.0, 0.1, 1e5])
def test_a_steady_demand_gets_a_steady_schedule_from_the_given_state(cost):
    pipe = {"main": {"ends": "BC", "linepack_initial": 40 * KG_PER_BAR}}
    result = solved(town([10.0] * 6, cost, pipe=pipe))
    assert result["pipe_linepack"].values == pytest.approx(40 * KG_PER_BAR, rel=2e-3)
    assert result["regulator_flow"].values == pytest.approx(10, abs=0.5)


def test_no_gas_circles_through_a_free_compressor():
    case = town([10.0] * 2, compressor={"back": {"ends": "BA", "ratio_max": 3.0}})
    assert solved(case)["compressor_flow"].values == pytest.approx(0, abs=0.05)


def test_windows_join_calmly():
    pipe = {"main": {"ends": "BC", "linepack_initial": 35 * KG_PER_BAR}}
    result = solved(town([10.0] * 6, pipe=pipe), window="2h")
    assert np.abs(np.diff(result["junction_pressure"].values, axis=0)).max() < 0.1 * BAR


@pytest.mark.parametrize("options", [{}, {"method": "slp"}, {"window": "1h"}])
def test_a_supply_keeps_its_ramp(options):
    """The field rises from 10 by 20 an hour, and dear gas makes up the 100."""
    supplies = {
        "field": FIELD | {"ramp_up": 20.0, "flow_initial": 10.0},
        "lng": FIELD | {"cost": 1},
    }
    demand = {"town": {"junction": "A", "flow": 100.0}}
    case = case_of((1, 1), junction={"A": {}}, supply=supplies, demand=demand)
    result = solved(case, **options)
    assert result["supply_flow"].values[:, 0] == pytest.approx([30, 50], abs=0.01)
    assert (
        moegf.check(result.assign(supply_ramp_up=("supply", [19.0, 99]))).worst.family
        == "supply ramp"
    )


def test_a_pressure_keeps_its_ramp():
    """Gas is cheap in the first hour, but the pipe may gain only 2 bar in it."""
    ramp = between(30, 60) | {"pressure_ramp_max": 2 * BAR, "pressure_initial": 40 * BAR}
    case = town(
        [0.0, 100.0],
        [0.1, 0.3],
        junction={"A": between(60, 60), "B": ramp, "C": ramp},
        pipe={"main": {"ends": "BC", "linepack_initial": 40 * KG_PER_BAR, "friction": 1e-4}},
    )
    result = solved(case)
    assert result["pipe_linepack"][0].item() / KG_PER_BAR == pytest.approx(
        42, abs=0.01
    )  # less the drop
    slower = result.assign(junction_pressure_ramp_max=("junction", np.full(3, BAR)))
    assert moegf.check(slower).worst.family == "junction ramp"


@pytest.mark.parametrize("method", ["auto", "slp", "nlp"])
def test_fuel_follows_shaft_power_so_the_ratio_is_the_least(method):
    """From 40 to 50 bar: 100 kg/s * 5e5 J/kg * (1.25^0.2 - 1) / 0.8, at 25 % of 50 MJ/kg."""
    case = case_of(
        junction={"A": between(30, 40), "B": between(50, 60)},
        compressor={"station": {"ends": "AB", "ratio_max": 2.0, "drive_efficiency": 0.25}},
        supply={"field": FIELD},
        demand={"town": {"junction": "B", "flow": 100.0}},
    )
    result, fuel = solved(case, method=method), 50 * (1.25**0.2 - 1) / 0.8 / 12.5
    assert result["compressor_fuel"].item() == pytest.approx(fuel, rel=5e-3)
    assert not moegf.check(result.assign(compressor_drive_efficiency=("compressor", [0.3])))


def zoned(**zone):
    """Four steps of 12 h make two gas days. Gas gets cheaper, so the pipe would run down."""
    pipe = {"main": {"ends": "BC", "linepack_initial": 40 * KG_PER_BAR, "zone": "east"}}
    case = town([30.0] * 4, [0.4, 0.3, 0.2, 0.1], pipe=pipe, zone={"east": zone})
    return case.assign(step_length=("time", [12.0] * 4)).assign_coords(
        time=case["time"].values[0] + np.arange(4) * np.timedelta64(12, "h")
    )


@pytest.mark.parametrize("options", [{}, {"window": "36h", "overlap": "24h"}])
def test_a_zone_holds_its_least_linepack_at_the_end_of_each_gas_day(options):
    result = solved(zoned(linepack_min=42 * KG_PER_BAR), **options)
    bar = result["pipe_linepack"].values[:, 0] / KG_PER_BAR
    assert bar[[1, 3]] == pytest.approx(42, abs=0.01)
    assert bar[[0, 2]].max() < 35
    higher = result.assign(zone_linepack_min=("zone", [43 * KG_PER_BAR]))
    assert moegf.check(higher).worst.family == "zone linepack"


@pytest.mark.parametrize(("cost", "first"), [(np.nan, 38), (0.2, 38), (0.05, None)])
def test_a_target_is_missed_only_where_that_pays(cost, first):
    """A kilogram held over the first day's end costs 0.1."""
    result = solved(
        zoned(linepack_target=38 * KG_PER_BAR, target_cost=cost).assign(linepack_final_min=0.0)
    )
    bar = result["pipe_linepack"].values[1, 0] / KG_PER_BAR
    assert bar == pytest.approx(first, abs=0.01) if first else bar < 35


def test_a_zone_without_pipes_is_refused():
    with pytest.raises(moegf.InputError, match=r"east.*without a pipe"):
        moegf.solve(zoned().drop_vars("pipe_zone"))


def test_margins_hold_the_limits_in_the_simulator_and_have_a_cost():
    """The town's floor limits the cheap gas that the pipe brings in the peak."""
    supplies = {"field": FIELD, "lng": FIELD | {"junction": "C", "cost": 0.3}}
    case = town(
        [15.0] * 3 + [90.0] * 3, supply=supplies, pipe={"main": {"ends": "BC", "diameter": 0.5}}
    )
    case["junction_pressure_min"].loc["C"] = 40 * BAR

    def lowest(result):
        return moegf.simulate(result)["history_junction_pressure"].min().item() / (40 * BAR)

    plain, held = solved(case), solved(case, transient=True)
    assert lowest(plain) < 0.99
    assert lowest(held) >= 0.998
    assert held["junction_pressure_min"].equals(plain["junction_pressure_min"])
    assert held["margin_cost"] == pytest.approx((held["objective"] - plain["objective"]).item())
    assert "The margins cost" in held.attrs["explanation"]


def test_a_limit_that_no_margin_can_hold_is_named():
    """With flows held, nothing keeps a pipe's end at a set-point between two steps."""
    junctions = {"A": between(60, 60), "B": between(50, 50), "C": between(30, 60)}
    result = solved(town([20.0, 20, 80, 80], junction=junctions), transient=True)
    assert "No margins were found" in result.attrs["explanation"]
    assert "B" in result.attrs["explanation"]


def test_calming_spends_its_allowance_and_no_more():
    """Gas is dearer in every other hour, so each bar of swing that is given up costs money."""
    case = town([50.0] * 6, [0.1, 0.1005] * 3)
    cheapest, calm = solved(case, smoothing=0), solved(case)
    assert 1.00005 < calm["objective"] / cheapest["objective"] <= 1.0002
    swing = [np.abs(np.diff(each["pipe_linepack"].values[:, 0])).sum() for each in (calm, cheapest)]
    assert swing[0] < 0.9 * swing[1]
