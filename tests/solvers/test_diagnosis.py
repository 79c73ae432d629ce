"""Planted causes. The expected figures are worked out by hand; see `round_cases`."""

import json
import re
from math import sqrt

import numpy as np
import pytest
from click.testing import CliRunner
from round_cases import BAR, KG_PER_BAR, between, case_of, solved

import moegf
from moegf.cli import main
from moegf.solvers.analysis import bound
from moegf.solvers.subproblems import presolve

FIELD = {"junction": "A", "flow_max": 200, "cost": 0.1}


def pipeline(hours=(1,), flow=100, supply=None, end=(30, 60), pipe=None, **more):
    return case_of(
        hours,
        junction={"A": between(30, 60), "B": between(*end)},
        pipe={"main": {"ends": "AB", **(pipe or {})}},
        supply={"field": FIELD | (supply or {})},
        demand={"town": {"junction": "B", "flow": flow}},
        **more,
    )


def too_little_gas(most=90):
    return pipeline(supply={"flow_max": most})


def pressure_floor(floor=50):
    return pipeline(end=(floor, 60))


def line_rating(rating=80):
    return case_of(
        (1, 1, 1),
        bus={"N": {}, "S": {"name": "South End"}},
        branch={"tie": {"ends": "NS", "rating": rating}},
        generator={"coal": {"bus": "N", "p_max": 200, "cost_1": 10}},
        load={"city": {"bus": "S", "p": [70, 100, 60]}, "mill": {"bus": "N", "p": 30}},
    ).assign_attrs(timezone="Australia/Brisbane")


def one_bus(load=(50, 100, 60), **unit):
    return case_of(
        (1, 0.5, 1),
        bus={"N": {}},
        generator={"coal": {"bus": "N", "p_max": 200, "cost_1": 10, **unit}},
        load={"city": {"bus": "N", "p": list(load)}},
    )


def ramp(rate=40):
    return one_bus(ramp_up=rate)


def compressor_ratio(ratio=1.25):
    return case_of(
        junction={"A": between(30, 40), "B": between(30, 70), "C": between(40, 70)},
        compressor={"booster": {"ends": "AB", "ratio_max": ratio}},
        pipe={"main": {"ends": "BC"}},
        supply={"field": FIELD},
        demand={"town": {"junction": "C", "flow": 100}},
    )


def linepack_target(terajoules=185):
    start = {"linepack_initial": 3.6e6}  # 180 TJ
    return pipeline(
        (1, 1), supply={"flow_max": 110}, pipe=start, linepack_final_min=terajoules * 2e4
    )


# The case, the line that names the remedy, its value in the case's terms, and other phrases.
PLANTED = [
    (
        too_little_gas,
        r"flow_max of supply 'field' raised from 388.8 to (432)\S* TJ/d",
        1 / 4.32,
        ["Gas falls short by 1.8 TJ", "demand 'town' at junction 'B'", "supply capacity: 'field'"],
    ),
    (  # 5 (60² - 50²) lets 74.2 kg/s through; 100 kg/s arrive at 40 bar.
        pressure_floor,
        r"pressure_min of junction 'B' lowered from 50 to (40|39.9) bar absolute",
        1,
        ["Gas falls short by 4.65 TJ", "pressure floor: 'B'", "pressure ceiling: 'A'"],
    ),
    (
        line_rating,
        r"rating of branch 'tie' raised from 80 to (100) MW, 9 Aug 17:00 to 18:00",
        1,
        [
            "load 'city' at bus 'South End' (id S): 20 MWh, 9 Aug 17:00 to 18:00",
            "branch rating: 'tie'",
        ],
    ),
    (  # 20 MW in half an hour, where 50 are needed
        ramp,
        r"ramp_up of generator 'coal' raised from 40 to (100) MW/h, 9 Aug 07:00 to 07:30",
        1,
        ["Power falls short by 15 MWh, at up to 30 MW, 9 Aug 07:00 to 07:30", "ramp up: 'coal'"],
    ),
    (  # 5 (50² - 40²) lets 67.1 kg/s through; 100 kg/s need 60 bar.
        compressor_ratio,
        r"ratio_max of compressor 'booster' raised from 1.25 to (1.5)",
        1,
        ["Gas falls short by 5.93 TJ", "compressor ratio: 'booster'"],
    ),
    (  # 10 kg/s to spare for two hours are 3.6 TJ.
        linepack_target,
        r"linepack_final_min lowered from 185 to (183.6) TJ",
        1,
        ["Gas falls short by 1.4 TJ", "final linepack"],
    ),
]


@pytest.mark.parametrize(("planted", "remedy", "factor", "phrases"), PLANTED)
def test_a_planted_cause_is_named_with_a_change_that_is_just_enough(
    planted, remedy, factor, phrases
):
    result = moegf.solve(planted())
    text = result.attrs["explanation"]
    assert result.attrs["status"] == "infeasible"
    assert [phrase for phrase in phrases if phrase not in text] == []
    found = re.search(remedy, text)
    assert found, text
    (given,) = planted.__defaults__
    change = float(found[1]) * factor - given
    solved(planted(given + 1.01 * change))
    assert moegf.solve(planted(given + 0.95 * change)).attrs["status"] != "feasible"


@pytest.mark.parametrize("method", ["sqp", "slp", "smilp"])
def test_the_result_holds_the_shortfall_at_each_node(method):
    result = moegf.solve(pressure_floor(), method)
    assert result.attrs["status"] == "infeasible"
    assert result["junction_shortfall"][0].values == pytest.approx([0, 100 - sqrt(5500)], abs=0.01)


def test_infeasible_is_not_claimed_without_a_proof(monkeypatch):
    monkeypatch.setattr(presolve, "implied_bounds", lambda p, *_, **__: (p.lower, p.upper))
    monkeypatch.setattr(bound, "dual_bound", lambda *_: -np.inf)
    result = moegf.solve(too_little_gas(), "sqp")
    assert result.attrs["status"] == "not_converged"
    assert "one may still exist" in result.attrs["explanation"]
    assert "Gas falls short by 1.8 TJ" in result.attrs["explanation"]


@pytest.mark.parametrize("method", ["auto", "slp", "nlp"])
def test_a_cost_without_a_floor_names_the_missing_limits(method):
    units = {"cheap": {"cost_1": 10.0}, "export": {"cost_1": 20.0, "p_min": -np.inf}}
    units = {name: {"bus": "N", "p_max": np.inf, **unit} for name, unit in units.items()}
    result = moegf.solve(case_of(bus={"N": {}}, generator=units), method)
    assert result.attrs["status"] != "feasible"
    for words in ("no floor", "p_max of generator 'cheap'", "p_min of generator 'export'"):
        assert words in result.attrs["explanation"]


def test_a_method_that_fails_on_a_feasible_case_blames_no_limit():
    result = moegf.solve(too_little_gas(110), "slp", max_iterations=1, start="cold", paper=True)
    assert result.attrs["status"] == "not_converged"
    assert result.attrs["explanation"].startswith("All demand can be met")


def test_a_constraint_of_the_user_is_blamed_where_the_case_itself_can_be_served():
    import pyomo.environ as pyo

    def extend(model):
        model.mine = pyo.Constraint(expr=model.supply_flow[0, "field"] <= 50)

    assert "`extend`" in moegf.solve(too_little_gas(110), extend=extend).attrs["explanation"]


def test_a_target_beyond_what_the_pipes_hold_is_lowered_though_shedding_cannot_help():
    text = moegf.solve(linepack_target(70 * KG_PER_BAR / 2e4)).attrs["explanation"]
    assert "linepack_final_min lowered from 274.9 to 183.6 TJ" in text
    assert "--shed" not in text


def test_a_surplus_is_explained_too():
    result = moegf.solve(one_bus(p_min=70), shed=True)
    assert result["bus_shortfall"][:, 0].values == pytest.approx([-20, 0, -10], abs=1e-3)
    assert "Power has nowhere to go: 30 MWh" in result.attrs["explanation"]
    assert "p_min of generator 'coal' lowered from 70 to 50 MW" in result.attrs["explanation"]


def test_two_causes_are_lifted_together():
    text = moegf.solve(pipeline(supply={"flow_max": 70}, end=(50, 60))).attrs["explanation"]
    assert "flow_max of supply 'field' raised from 302.4 to 432 TJ/d" in text
    assert "pressure_min of junction 'B' lowered from 50 to 40 bar" in text
    assert "Or with" not in text


def test_an_outage_is_named():
    text = moegf.solve(one_bus(in_service=[1, 0, 1])).attrs["explanation"]
    assert "Power falls short by 50 MWh" in text
    assert "Out of service:\n  generator 'coal', 9 Aug 07:00 to 07:30" in text


def test_demand_that_an_outage_cuts_off_stays_short_when_the_other_cause_is_lifted():
    case = line_rating().assign(branch_in_service=(("time", "branch"), [[1.0], [1.0], [0.0]]))
    text = moegf.solve(case).attrs["explanation"]
    assert "Power falls short by 80 MWh" in text
    assert "No more than 60 MWh falls short with:\n  rating of branch 'tie' raised" in text


def test_demand_with_a_price_for_shedding_is_no_shortfall():
    case = line_rating().assign(load_shed_cost=("load", [np.nan, 500.0]))
    result = moegf.solve(case.assign(generator_p_max=("generator", [75.0])))
    assert result["bus_shortfall"].values.ravel() == pytest.approx([0, 0, 0, 25, 0, 0], abs=1e-3)


@pytest.mark.parametrize(
    ("case", "remedy"),
    [
        (
            pipeline(supply={"daily_max": 3e5}),
            "daily_max of supply 'field' raised from 15 to 18 TJ",
        ),
        (pipeline(pipe={"flow_max": 50}), "flow_max of pipe 'main' raised from 216 to 432 TJ/d"),
        (one_bus(p_max=90), "p_max of generator 'coal' raised from 90 to 100 MW"),
        (one_bus(ramp_down=10), "ramp_down of generator 'coal' raised from 10 to 40 MW/h"),
        (one_bus(emission_factor=1).assign(emission_cap=100.0), "cap raised from 100 to 160 t"),
        (
            compressor_ratio(2).assign(compressor_outlet_pressure_max=("compressor", [55 * BAR])),
            "outlet_pressure_max of compressor 'booster' raised from 55 to 60",
        ),
        (  # 100 kg/s 1e5 J/kg (1.5^0.2 - 1) / (0.2 0.8)
            compressor_ratio(2).assign(compressor_power_max=("compressor", [3.0])),
            "power_max of compressor 'booster' raised from 3 to 5.28 MW",
        ),
    ],
)
def test_other_limits_are_moved_too(case, remedy):
    assert remedy in moegf.solve(case).attrs["explanation"]


def test_the_diagnosis_ends_with_the_time_limit():
    result = moegf.solve(too_little_gas(), time_limit=0)
    assert "diagnosis" not in result.get("iteration_phase", [])
    assert "junction_shortfall" not in result


def test_shedding_serves_what_it_can_at_the_stated_prices():
    gas, power = solved(too_little_gas(), shed=True), solved(line_rating(), shed=True)
    assert gas["demand_shed"].item() == pytest.approx(10, abs=1e-3)
    assert gas["objective"] == pytest.approx(90 * 3600 * 0.1 + 1800 * 800, rel=1e-4)
    assert gas["junction_price"][0, 1] == pytest.approx(800, rel=1e-3)
    assert power["load_shed"].values.ravel() == pytest.approx([0, 0, 20, 0, 0, 0], abs=1e-3)
    assert power["bus_price"][1].values == pytest.approx([10, 14_700], rel=1e-3)
    assert "14,700 per MWh" in power.attrs["assumptions"]


def test_shedding_keeps_a_given_price_and_never_undercuts_a_unit():
    own = solved(line_rating().assign(load_shed_cost=("load", [500.0, np.nan])), shed=True)
    assert own["objective"] == pytest.approx(10 * 300 + 20 * 500, rel=1e-4)
    assert solved(one_bus(cost_1=9e5), shed=True)["load_shed"].max() < 1e-3


def test_the_command_explains_and_exits_with_3(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    moegf.save(line_rating(), "case.nc")
    run = CliRunner().invoke(main, ["solve", "-q", "--json"])
    answer = json.loads(run.stdout)
    assert run.exit_code == 3
    assert answer["power_short_mwh"] == {"South End": pytest.approx(20, abs=1e-3)}
    assert "Power falls short by 20 MWh" in CliRunner().invoke(main, ["info"]).stdout
    assert CliRunner().invoke(main, ["solve", "-q", "--shed"]).exit_code == 0


def test_belgium_with_more_demand_needs_more_gas_and_wider_pressure_limits():
    case = moegf.convert("belgium")
    case["demand_flow"].values *= 1.3
    remedy = moegf.solve(case).attrs["explanation"].partition("All demand is met with")[2]
    assert "flow_max of supply" in remedy
    assert re.search("pressure_m.. of junction", remedy)


def test_victoria_without_longford_is_told_what_it_lacks():
    case = moegf.convert("victoria-high", step="4h")
    working = np.where((case["supply"] == "longford").values, 0.0, 1.0)
    case["supply_in_service"] = ("supply", working)
    result = moegf.solve(case)
    assert "Out of service:\n  supply 'Longford', throughout" in result.attrs["explanation"]
    shed = solved(case, shed=True)["demand_shed"].sum().item()
    assert shed > 0
    assert result["junction_shortfall"].sum() == pytest.approx(shed, rel=0.05)


def test_a_zone_that_fails_in_every_mode_is_proved_so_and_named():
    """Three pipes may carry 51 each, but share 100 as 4 : 2 : 1, so the widest that is open takes
    57 or more. Half open, as a relaxation has them, their valves would throttle.
    """
    valve = {"switchable": 1, "flow_min": -500.0, "flow_max": 500.0}
    case = case_of(
        junction={"A": between(60, 60)} | {name: {} for name in "BXYZ"},
        valve={end: valve | {"ends": f"A{end}"} for end in "XYZ"},
        pipe={
            end: {"ends": f"{end}B", "length": 1e3 * 4**k, "flow_max": 51.0}
            for k, end in enumerate("XYZ")
        },
        supply={"field": FIELD},
        demand={"town": {"junction": "B", "flow": 100.0}},
    )
    result = moegf.solve(case)
    assert result.attrs["status"] == "infeasible"
    assert "valves: 'X', 'Y', 'Z'" in result.attrs["explanation"]
    assert solved(case.assign(pipe_flow_max=("pipe", [58.0] * 3)))
