import json

import numpy as np
import pandapower as pp
import pandapower.networks as pn
import pytest
import xarray as xr
from hand_result import changed, hand_result, without_schedule

import moegf
from moegf.validation.power_replay import replay_power

R, X = 0.02, 0.1


def two_buses(*angles):
    """Plain xarray: a unit at A feeds a load at B, at the model's flows for these angles."""
    t = np.array(angles)[:, None]
    sent, lost = 100 * X * t / (R**2 + X**2), 100 * R * t**2 / (R**2 + X**2)
    return xr.Dataset(
        {
            "branch_from": ("branch", ["A"]),
            "branch_to": ("branch", ["B"]),
            "branch_r": ("branch", [R]),
            "branch_x": ("branch", [X]),
            "generator_bus": ("generator", ["A"]),
            "generator_p_max": ("generator", [1e4]),
            "load_bus": ("load", ["B"]),
            "load_p": (("time", "load"), sent - lost / 2),
            "generator_p": (("time", "generator"), sent + lost / 2),
            "branch_p_from": (("time", "branch"), sent + lost / 2),
            "branch_p_to": (("time", "branch"), -sent + lost / 2),
            "bus_angle": (("time", "bus"), np.degrees(np.hstack([0 * t, -t]))),
        },
        coords={"bus": ["A", "B"], "branch": ["AB"], "generator": ["G"], "load": ["L"]}
        | {"time": np.datetime64("2020-01-01T00", "ns") + np.arange(len(t)) * 3600 * 10**9},
        attrs={"moegf_format": 1, "status": "feasible"},
    )


def test_errors_are_those_of_the_exact_branch_equation():
    result = two_buses(0.1, 0.4)
    # At 1 pu, the load is b sin t - g (1 - cos t), and the loss 2 g (1 - cos t).
    g, b = 100 * R / (R**2 + X**2), 100 * X / (R**2 + X**2)
    t = np.arcsin((result["load_p"].values[:, 0] + g) / np.hypot(g, b)) - np.arctan(g / b)
    losses = 2 * g * (1 - np.cos(t))
    errors = np.abs(losses - g * np.array([0.1, 0.4]) ** 2)
    replay = replay_power(result)
    assert replay.ok
    assert replay.ac_losses == pytest.approx(losses.sum())
    for error in (replay.flow_error, replay.loss_error):
        assert (error.element, error.step) == ("branch 'AB'", 1)
        assert (error.largest, error.mean) == pytest.approx((errors[1], errors.mean()), abs=1e-5)
    assert json.loads(json.dumps(replay.to_dict()))["converged"] == [True, True]


def test_a_step_that_does_not_converge_fails_and_spares_the_next():
    replay = replay_power(two_buses(1.5, 0.1))
    assert replay.converged == (False, True)
    assert not replay.ok
    assert "did not converge in 1 of 2 steps (00:00-01:00)" in replay.lines()[0]
    assert replay.flow_error.largest < 0.01


def test_voltages_and_reactive_power_are_those_of_the_original_net():
    net = pn.case14()
    result = moegf.solve(moegf.convert(net), bound="off")
    net.gen["p_mw"] = result["generator_p"].values[0, 1:]
    pp.runpp(net)
    replay = replay_power(result)
    losses = net.res_line["pl_mw"].sum() + net.res_trafo["pl_mw"].sum()
    assert replay.ac_losses == pytest.approx(losses, rel=1e-6)
    assert replay.voltage_range == pytest.approx(tuple(net.res_bus["vm_pu"].agg(["min", "max"])))


def test_a_replay_without_resistance_says_so():
    result = two_buses(0.1)
    assert "no resistance" not in " ".join(replay_power(result).lines())
    assert "no resistance" in " ".join(replay_power(changed(result, branch_r=[0.0])).lines())


def test_every_kind_of_equipment_and_every_island_is_replayed():
    """With the branch out, each bus is an island, so a forgotten element is an imbalance."""
    result = hand_result()
    assert replay_power(result).imbalance.largest < 1e-3
    replay = replay_power(changed(result, branch_in_service=[[1.0], [0.0]]))
    assert replay.converged == (True, True)
    assert replay.imbalance.step == 1
    assert not replay.ok


def test_without_resistance_a_single_branch_carries_what_the_equipment_leaves():
    result = changed(hand_result(), branch_r=[0.0])
    replay = replay_power(result)
    sent, arrived = float(result["branch_p_from"][0, 0]), -float(result["branch_p_to"][0, 0])
    assert min(abs(replay.largest_flow - flow) for flow in (sent, arrived)) < 1e-3


def test_an_island_that_only_a_dc_line_feeds():
    result = two_buses(0.1).reindex(bus=["A", "B", "C"], fill_value=0.0)
    result = result.assign_coords(dcline=["D"]).assign(
        generator_bus=("generator", ["C"]),
        dcline_from=("dcline", ["C"]),
        dcline_to=("dcline", ["A"]),
        dcline_p_max=("dcline", [200.0]),
        dcline_p=(("time", "dcline"), result["generator_p"].values),
    )
    replay = replay_power(result)
    assert replay.ok
    assert replay.ac_losses == pytest.approx(replay.model_losses, rel=0.01)


@pytest.mark.parametrize("name", ["generator_p", "battery_charge", "electrolyser_p", "dcline_p"])
def test_a_corrupted_dispatch_fails(name):
    result = hand_result()
    replay = replay_power(changed(result, **{name: result[name].values + 1}))
    assert "do not carry its dispatch" in replay.failures[0]


def test_a_result_without_a_schedule_is_refused():
    with pytest.raises(moegf.InputError, match="no schedule"):
        replay_power(without_schedule(hand_result()))
