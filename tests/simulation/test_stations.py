"""Stations between two tanks of 1,000 kg a bar, where every answer can be worked out."""

import numpy as np
import pytest
from round_cases import BAR
from round_results import bar_at, flow_at, result_of, tank

import moegf
from moegf.dataset.normalise import normalise
from moegf.dataset.view import View
from moegf.simulation.replay import replay


def station(kind, start, target, taken=0.0, limits=None, **attributes):
    """For an hour, from the tank AB into the tank CD, which is scheduled to reach `target`."""
    before = dict(zip("ABCD", np.repeat(start, 2), strict=True))
    return result_of(
        before | {"C": target, "D": target},
        start=before,
        limits=limits,
        pipe={"in": tank("AB"), "out": tank("CD")},
        demand={"d": flow_at("D", taken)},
        supply={"s": flow_at("A", 0.0)},
        **{kind: {"x": {"ends": "BC", "flow": 1.0} | attributes}},
    )


@pytest.mark.parametrize(
    ("kind", "start", "target", "attributes", "inlet", "outlet"),
    [
        ("compressor", (50, 50), 60, {}, 40, 60),
        ("compressor", (50, 50), 60, {"fuel": 0.1}, 39, 60),
        ("compressor", (50, 50), 60, {"ratio_max": 11 / 9}, 45, 55),
        ("compressor", (50, 50), 60, {"lift_max": 4 * BAR}, 48, 52),
        ("compressor", (50, 50), 60, {"flow_max": 2.0}, 42.8, 57.2),
        ("compressor", (50, 50), 60, {"inlet_pressure_min": 47 * BAR}, 47, 53),
        ("compressor", (50, 50), 60, {"outlet_pressure_max": 56 * BAR}, 44, 56),
        ("compressor", (50, 50), 51, {"flow_min": 1.0}, 46.4, 53.6),
        ("compressor", (50, 60), 55, {}, 50, 60),  # shut, rather than flowing backwards
        ("compressor", (50, 50), 60, {"flow": 0.0}, 50, 50),  # scheduled idle
        ("compressor", (50, 50), 10, {"taken": 5.0}, 41, 41),  # it cannot throttle
        ("compressor", (50, 50), 60, {"in_service": 0.0}, 50, 50),
        ("regulator", (70, 30), 40, {}, 60, 40),
        ("regulator", (70, 30), 60, {}, 50, 50),
        ("regulator", (70, 30), 40, {"active": 0.0, "closed": 1.0}, 70, 30),
        ("regulator", (30, 70), 70, {"active": 0.0}, 50, 50),  # bypassed
    ],
)
def test_a_station_keeps_its_outlet_within_its_limits(
    kind, start, target, attributes, inlet, outlet
):
    found = moegf.simulate(station(kind, start, target, **attributes), hold="pressures")
    assert [*bar_at(found, "B"), *bar_at(found, "C")] == pytest.approx([inlet, outlet], abs=0.02)


def test_a_compressor_runs_at_its_greatest_power():
    result = station("compressor", (50, 50), 70, power_max=0.1)
    found = moegf.simulate(result, hold="pressures", step="30s")
    ratio, flow = bar_at(found, "C") / bar_at(found, "B"), found["history_compressor_flow"][-1]
    assert (flow * 1e5 * (ratio**0.2 - 1) / 0.2 / 0.8e6).item() == pytest.approx(0.1, rel=0.005)
    assert found["history_compressor_power"].max() == pytest.approx(0.1, rel=1e-4)
    assert not found.sizes["breach"]


def test_with_flows_held_it_carries_and_burns_what_is_scheduled_and_its_limits_are_watched():
    result = station("compressor", (50, 50), 60, flow=5.0, fuel=0.5, ratio_max=2.0, power_max=0.5)
    run = replay(View(normalise(result)))
    assert run.junction_pressure[0, 1:3] / BAR == pytest.approx([30.2, 68], abs=1e-3)
    ratio, power = run.breaches
    assert (ratio.limit, ratio.element, ratio.seconds) == ("compressor_ratio_max", "x", 3600)
    assert (ratio.depth, ratio.first_seconds) == (pytest.approx(68 / 60.4 - 1, rel=1e-3), 3300)
    assert power.value == pytest.approx(5e5 * ((68 / 30.2) ** 0.2 - 1) / 0.16e6, rel=1e-3)
    assert run.depths["compressor_ratio_max"][0, 0] == ratio.depth
    assert run.depths["junction_pressure_max"][0, 2] == pytest.approx(68 / 200 - 1, abs=1e-4)


def test_parallel_stations_share_and_one_takes_over_from_the_other():
    bar = {"A": 70, "B": 70, "C": 40, "D": 40}
    result = result_of(
        bar,
        (1, 1),
        pipe={"in": tank("AB"), "out": tank("CD")},
        supply={"s": flow_at("A", [10.0, 20.0])},
        demand={"d": flow_at("D", [10.0, 20.0])},
        regulator={
            "small": {"ends": "BC", "flow": 3.0, "flow_max": 4.0},
            "large": {"ends": "BC", "flow": 7.0},
        },
    )
    flows = moegf.simulate(result, hold="pressures")["history_regulator_flow"]
    assert flows[[12, 24]].to_numpy() == pytest.approx(np.array([[3, 7], [4, 16]]), abs=1e-3)


def test_a_shut_station_takes_up_its_share_again_however_small():
    result = result_of(
        {"A": 70, "B": 70, "C": 40, "D": 40},
        (1, 1),
        pipe={"in": tank("AB"), "out": tank("CD")},
        supply={"s": flow_at("A", [8.0, 10.0])},
        demand={"d": flow_at("D", [8.0, 10.0])},
        regulator={
            "small": {"ends": "BC", "flow": [0.0, 0.2]},
            "large": {"ends": "BC", "flow": [10.0, 9.8]},
        },
    )
    flows = moegf.simulate(result, hold="pressures")["history_regulator_flow"]
    assert flows[[12, 24]].to_numpy() == pytest.approx(np.array([[0, 8], [0.2, 9.8]]), abs=1e-3)


def test_in_zones_without_a_pipe_the_supply_follows_the_stations():
    result = result_of(
        {"S": 30, "M": 80, "C": 50, "D": 50},
        start={"C": 40, "D": 40},
        pipe={"out": tank("CD")},
        supply={"s": flow_at("S", 1.0)},
        compressor={"c": {"ends": "SM", "flow": 1.0}},
        regulator={"r": {"ends": "MC", "flow": 1.0}},
    )
    held = moegf.simulate(result)["junction_pressure"][0] / BAR
    assert held.to_numpy() == pytest.approx([30, 80, 43.6, 43.6], abs=1e-3)
    found = moegf.simulate(result, hold="pressures")
    assert found["junction_pressure"][0].to_numpy() / BAR == pytest.approx(
        [30, 80, 50, 50], abs=1e-3
    )
    assert found["history_junction_injection"][-1, 0] == pytest.approx(10 / 3.6, rel=1e-3)
    short = moegf.simulate(result.assign(supply_flow_max=2.0), hold="pressures")
    assert [*bar_at(short, "S"), *bar_at(short, "C")] == pytest.approx([30, 47.2], abs=1e-3)


def test_a_limit_that_tightens_need_only_be_met_by_the_end_of_its_step():
    def depths(floors):
        result = result_of(
            {"A": 50, "B": 50},
            (1, 1),
            limits={"B": {"pressure_min": BAR * np.array(floors)}},
            pipe={"p": tank("AB")},
            supply={"s": flow_at("A", 1.0)},
        )
        return moegf.simulate(result)["breach_depth"].to_numpy()

    assert not len(depths([53, 57]))
    assert depths([53, 60]) == pytest.approx([1 - 57.2 / 60], rel=1e-3)


def test_a_one_way_pipe_that_flows_backwards_is_named():
    result = result_of(
        {"A": 50, "B": 50},
        pipe={"p": tank("BA", flow_min=0.0)},
        supply={"s": flow_at("A", 4.0)},
        demand={"d": flow_at("B", 4.0)},
    )
    found = moegf.simulate(result)
    assert (found["breach_limit"].item(), found["breach_element"].item()) == ("pipe_flow_min", "p")
    assert found["breach_value"].item() == pytest.approx(-4)
