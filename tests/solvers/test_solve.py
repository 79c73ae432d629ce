"""The iterative methods on cases with known answers, among them those that trip the paper's."""

import json
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from round_cases import BAR, KG_PER_BAR, between, case_of, solved

import moegf
from moegf.cases.generator import generate
from moegf.solvers.methods import sqp


@pytest.fixture(
    params=[
        {"method": "sqp"},
        {"method": "slp"},
        {"method": "slp", "solver": "barrier", "start": "cold"},
        {"method": "smilp"},
        {"method": "slp", "paper": True},
        {"method": "smilp", "paper": True},
    ],
    ids=lambda options: "-".join(map(str, options.values())),
)
def costs(request):
    """Solves, and requires the optimum worked out by hand to be met and not to be cut off."""

    def check(case, optimum):
        result = solved(case, **request.param)
        assert result["objective"].item() == pytest.approx(optimum, rel=1e-4)
        assert result["lower_bound"].item() <= optimum + 1e-7 * abs(optimum)
        return result

    return check


def line(r, price, **more):
    return case_of(
        bus={"X": {}, "Y": {}},
        branch={"line": {"ends": "XY", "r": r, "x": 0.1, **more}},
        generator={"unit": {"bus": "X", "p_max": 900.0, "cost_1": price}},
        load={"town": {"bus": "Y", "p": 200.0}},
    )


def sent(r):
    """The smaller root of `x y t - r y t²/2 = 2` gives the angle, and so what leaves X."""
    y = 1 / (r**2 + 0.01)
    angle = min(np.roots([-r * y / 2, 0.1 * y, -2]), key=abs)
    return 100 * (0.1 * y * angle + r * y * angle**2 / 2), np.degrees(angle)


@pytest.mark.parametrize("r", [0.02, -0.02])
@pytest.mark.parametrize("price", [30.0, -500.0])
def test_losses_stay_on_their_curve_also_where_burning_energy_would_pay(costs, r, price):
    costs(line(r, price), price * sent(r)[0])


def test_a_phase_shift_adds_to_the_angle(costs):
    angles = costs(line(0.02, 30.0, shift=10.0), 30 * sent(0.02)[0])["bus_angle"].values[0]
    assert angles[0] - angles[1] == pytest.approx(10 + sent(0.02)[1], abs=1e-3)


def test_islands_and_uneven_steps(costs):
    """The quadratic cost is per hour, and the ramp follows the later step's length."""
    case = case_of(
        (0.5, 2),
        bus={"X": {}, "Y": {}},
        generator={
            "slow": {"bus": "X", "p_max": 900.0, "cost_1": 10.0, "ramp_up": 50.0},
            "fast": {"bus": "X", "p_max": 900.0, "cost_1": 40.0},
            "alone": {"bus": "Y", "p_max": 900.0, "cost_2": 0.1},
        },
        load={"x": {"bus": "X", "p": [100, 300]}, "y": {"bus": "Y", "p": 100.0}},
    )
    costs(case, 0.5 * 1000 + 2 * (2000 + 4000) + 2.5 * 1000)


def gas_line(hours=(1,), **parts):
    return case_of(
        hours,
        **{
            "junction": {"A": between(30, 60), "B": between(40, 60)},
            "pipe": {"main": {"ends": "AB"}},
            "supply": {
                "field": {"junction": "A", "flow_max": 500.0, "cost": 0.1},
                "lng": {"junction": "B", "flow_max": 500.0, "cost": 0.3},
            },
            "demand": {"city": {"junction": "B", "flow": 150.0}},
        }
        | parts,
    )


FULL_PIPE = 3600 * (100 * 0.1 + 50 * 0.3)  # q² = 5 (60² - 40²)


@pytest.mark.parametrize("ends", ["AB", "BA"])
def test_one_step_is_a_steady_state_in_either_direction(costs, ends):
    costs(gas_line(pipe={"main": {"ends": ends}}), FULL_PIPE)


def test_a_pipe_without_flow_still_obeys_its_law(costs):
    junctions = {"A": between(30, 60), "B": between(40, 60), "C": between(30, 60)}
    case = gas_line(junction=junctions, pipe={"main": {"ends": "AB"}, "stub": {"ends": "BC"}})
    pressure = costs(case, FULL_PIPE)["junction_pressure"].sel(junction="C")
    assert pressure.item() == pytest.approx(40 * BAR, rel=1e-4)


def test_linepack_is_not_drained_for_free(costs):
    pipe = {"main": {"ends": "AB", "linepack_initial": 55 * KG_PER_BAR}}
    demand = {"city": {"junction": "B", "flow": 20.0}}
    costs(gas_line((1, 1), pipe=pipe, demand=demand), 2 * 3600 * 20 * 0.1)


def test_a_compressor_cannot_throttle_and_its_fuel_is_bought(costs):
    """B lies above A, so the station must run; bypassed, it would burn nothing."""
    case = gas_line(
        junction={"A": between(30, 40), "B": between(50, 60)},
        pipe={},
        compressor={"station": {"ends": "AB", "ratio_max": 2.0, "fuel_fraction": 0.02}},
    )
    costs(case, 3600 * 150 * 1.02 * 0.1)


def test_gas_never_runs_backwards_through_a_regulator_that_cannot_be_bypassed(costs):
    case = gas_line(
        junction={"A": between(30, 40), "B": between(50, 60)},
        pipe={},
        regulator={"gate": {"ends": "BA"}},
    )
    costs(case, 3600 * 150 * 0.3)


@pytest.fixture(scope="module")
def meshed():
    case = generate(7, buses=10, junctions=9, steps=8)
    return case, solved(case)


@pytest.mark.parametrize("solver", ["highs", "barrier"])
def test_slp_and_sqp_agree_on_a_meshed_case(meshed, solver):
    case, result = meshed
    other = solved(case, method="slp", solver=solver)
    assert other["objective"].item() == pytest.approx(result["objective"].item(), rel=5e-4)
    assert list(dict.fromkeys(other["iteration_phase"].values))[:3] == ["start", "I", "II"]


def test_a_start_from_a_result_takes_fewer_iterations_to_the_same_cost(meshed):
    case, result = meshed
    case = case.assign(load_p=1.02 * case["load_p"])
    cold, warm = solved(case), solved(case, start=result)
    assert warm["objective"].item() == pytest.approx(cold["objective"].item(), rel=1e-4)
    assert warm.sizes["iteration"] < cold.sizes["iteration"]


def test_there_is_no_bound_when_it_is_off():
    assert np.isnan(solved(line(0.02, 30.0), bound="off")["lower_bound"].item())


def test_auto_falls_back_when_sqp_stalls(meshed, monkeypatch):
    case, result = meshed
    monkeypatch.setattr(sqp, "descend", lambda *_: None)
    other = solved(case, prices=False)
    assert other.attrs["method"] == "slp"
    reasons = dict(zip(other["attempt_stage"].values, other["attempt_reason"].values, strict=True))
    assert (reasons["descent"], reasons["slp"]) == ("it is the first", "there is no schedule yet")
    assert other["objective"].item() == pytest.approx(result["objective"].item(), rel=5e-4)


@pytest.mark.parametrize("method", ["auto", "slp"])
def test_a_stopped_solve_says_so(meshed, method):
    case = meshed[0]
    assert moegf.solve(case, method=method, time_limit=0).attrs["status"] == "time_limit"

    def interrupt(iteration):
        if iteration.number == 2:
            os.kill(os.getpid(), signal.SIGINT)

    stopped = moegf.solve(case, method=method, progress=interrupt)
    assert (stopped.attrs["status"], stopped.sizes["iteration"]) == ("interrupted", 2)
    assert not moegf.check(stopped)


def test_the_main_job_in_an_empty_folder(tmp_path):
    def run(*arguments):
        command = [sys.executable, "-m", "moegf", *arguments, "--json"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return json.loads(done.stdout)

    run("convert")
    summary = run("solve")
    assert summary["status"] == "feasible"
    assert 0 <= summary["gap"] <= 0.0015
    run("validate")
    run("convert", "belgium")
    assert run("solve", "--method", "slp")["objective"] == pytest.approx(89.08584, abs=1e-4)


def test_solves_side_by_side_in_threads_do_not_disturb_each_other():
    def cost(method):
        return solved(gas_line(), method=method, time_limit=60)["objective"].item()

    with ThreadPoolExecutor(3) as pool:
        found = list(pool.map(cost, ["slp", "smilp", "sqp"] * 2))
    assert found == pytest.approx([FULL_PIPE] * 6, rel=1e-4)
