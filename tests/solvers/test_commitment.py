"""Commitment and reserve, against answers worked out by hand and against enumerations."""

import itertools
import signal
from dataclasses import replace

import numpy as np
import pytest
from round_cases import BAR, between, case_of, solved
from scipy.optimize import linprog

import moegf
from moegf.dataset.commitment import due_while_resting
from moegf.dataset.view import View
from moegf.solvers.discrete import master

COMMITTED = {"bus": "A", "committable": 1, "p_min": 40, "p_max": 100, "cost_1": 10}
BACKSTOP = {"bus": "A", "p_max": 200, "cost_1": 50}


def one_bus(load, hours=None, backstop=(), reserve=None, **unit):
    """`G` costs 10 a MWh between 40 and 100 MW; `X` costs 50 and has no least output."""
    case = case_of(
        hours or [1] * len(load),
        bus={"A": {}},
        load={"L": {"bus": "A", "p": load}},
        generator={"G": COMMITTED | unit, "X": BACKSTOP | dict(backstop)},
    )
    return case if reserve is None else case.assign(reserve_requirement=("time", reserve))


def of_unit(result, name, unit="G"):
    return result[f"generator_{name}"].sel(generator=unit).values.tolist()


RAMPS = {"ramp_up": 10, "ramp_down": 10}
COOLING = {"start_cost": 100, "warm_start_cost": 200, "warm_after": 2}
COOLING |= {"cold_start_cost": 400, "cold_after": 3}
BY_HAND = {
    "fixed costs and least output apply only while on": (
        one_bus([20, 50], cost_0=100),
        [0, 1],
        1000 + 600,
    ),
    "the first step is free": (one_bus([50], start_cost=1e4, down_min=9), [1], 500),
    "a start pays": (one_bus([50], start_cost=1900, hours_initial=-1), [1], 2400),
    "a start does not pay": (one_bus([50], start_cost=2100, hours_initial=-1), [0], 2500),
    "a stop costs": (one_bus([50, 20], stop_cost=300), [1, 0], 500 + 1000 + 300),
    "a run is too short": (one_bus([20, 50, 50, 20], up_min=3), [0] * 4, 7000),
    "the horizon cuts a run short": (one_bus([20, 50], up_min=3), [0, 1], 1500),
    "a rest is too short": (one_bus([50, 20, 60], down_min=2), [0, 0, 1], 3500 + 600),
    "hours count, not steps": (
        one_bus([20, 50, 50, 20], hours=[1, 0.5, 2.5, 1], up_min=3),
        [0, 1, 1, 0],
        2000 + 1500,
    ),
    "six times ten minutes are an hour": (
        one_bus([20, *[60] * 6, 20], hours=[1 / 6] * 8, up_min=1),
        [0, *[1] * 6, 0],
        2000 / 6 + 600,
    ),
    "a run goes on": (
        one_bus([50] * 3, cost_1=60, up_min=3, hours_initial=1.5),
        [1, 1, 0],
        2 * 2900 + 2500,
    ),
    "a rest goes on": (one_bus([50] * 2, down_min=3, hours_initial=-2), [0, 1], 3000),
    "it must run": (one_bus([50] * 2, cost_1=60, must_run=[0, 1]), [0, 1], 2500 + 2900),
    "an outage cuts a run short, and the return is a start": (
        one_bus([90] * 3, up_min=5, hours_initial=1, in_service=[1, 0, 1], start_cost=7).assign(
            generator_stop_p_max=("generator", [40, np.inf])
        ),
        [1, 0, 1],
        900 + 4500 + 907,
    ),
    "a ceiling of 0 keeps it off": (one_bus([50] * 2, p_max=[0, 100]), [0, 1], 3000),
    "starts and stops have no ramp": (one_bus([0, 100, 0], **RAMPS), [0, 1, 0], 1000),
    "ramps hold between steps on": (
        one_bus([50, 100], down_min=2, hours_initial=1, p_initial=50, **RAMPS),
        [1, 1],
        500 + 600 + 2000,
    ),
    "a ramp leads from the initial output": (
        one_bus([100], p_initial=50, **RAMPS),
        [1],
        600 + 2000,
    ),
    "starts and stops have limits of their own": (
        one_bus([0, 100, 100, 100, 0], start_p_max=50, stop_p_max=60),
        [0, 1, 1, 1, 0],
        2100 + 90 * 50,
    ),
    "ramps lead from a start and to a stop": (
        one_bus([0, *[100] * 5, 0], up_min=5, start_p_max=50, stop_p_max=60, **RAMPS),
        [0, *[1] * 5, 0],
        25_000 - 40 * (50 + 60 + 70 + 70 + 60),
    ),
    "both limit a run of one step": (
        one_bus([0, 100, 0], start_p_max=70, stop_p_max=60),
        [0, 1, 0],
        600 + 2000,
    ),
    "it is too high to stop at once": (
        one_bus([50] * 2, cost_1=60, hours_initial=1, p_initial=90, stop_p_max=40),
        [1, 0],
        2900 + 2500,
    ),
    "hot, warm and cold starts": (
        one_bus([50, 0, 50, 0, 0, 50, 0, 0, 0, 50], hours_initial=-2.5, **COOLING),
        [1, 0, 1, 0, 0, 1, 0, 0, 0, 1],
        2000 + 200 + 100 + 200 + 400,
    ),
    "a quadratic cost": (  # 10 + 0.8 p = 50 at 50 MW, which saves 1000 less the fixed cost
        one_bus([80, 80], cost_2=0.4, cost_0=[990, 1010]),
        [1, 0],
        8000 - 10,
    ),
    "reserve keeps a unit on": (
        one_bus([50] * 2, cost_1=60, backstop={"reserve_max": 0}, reserve=[0, 30]),
        [0, 1],
        2500 + 2900,
    ),
}


@pytest.mark.parametrize(("case", "on", "cost"), BY_HAND.values(), ids=BY_HAND)
def test_by_hand(case, on, cost):
    result = solved(case)
    assert of_unit(result, "on") == on
    assert result["objective"].item() == pytest.approx(cost, rel=1e-5)
    assert cost * (1 - 1e-3) <= result["lower_bound"].item() <= cost * (1 + 1e-6)


@pytest.mark.parametrize(
    ("family", "name", "value"),
    [
        ("generator run time", "up_min", 2.5),
        ("generator rest time", "down_min", 2.5),
        ("generator start", "start_p_max", 49),
        ("generator stop", "stop_p_max", 59),
        ("generator ramp", "ramp_up", 29),
        ("generator output", "p_max", 79),
        ("generator state", "must_run", 1),
        ("generator reserve", "reserve_max", 19),
        ("objective", "start_cost", 1),
        ("objective", "stop_cost", 1),
        ("objective", "reserve_cost", 1),
    ],
)
def test_the_check_sees_each_rule(family, name, value):
    case = one_bus([0, 50, 60, 0], hours_initial=-1, reserve=[0, 0, 20, 0], backstop={"p_max": 0})
    result = solved(case).assign({f"generator_{name}": ("generator", [value, np.nan])})
    result["generator_p_max"] = result["generator_p_max"].fillna(0)
    assert [each.family for each in moegf.check(result).residuals if not each.ok] == [family]


def test_a_result_without_its_states_or_its_reserve_fails():
    result = solved(one_bus([50], reserve=[10]))
    assert not moegf.check(result.drop_vars("generator_on"))
    assert moegf.check(result.drop_vars("generator_reserve")).worst.family == "reserve"


def test_prices_are_those_of_the_commitment_and_the_loss_is_given():
    result = solved(one_bus([50], start_cost=900, cost_0=100, hours_initial=-1))
    assert result["bus_price"].item() == pytest.approx(10, rel=1e-4)
    assert result["generator_uplift"].values == pytest.approx([1000, 0], abs=0.1)


def test_reserve_costs_what_its_headroom_would_have_saved():
    result = solved(one_bus([100], backstop={"reserve_max": 0}, reserve=[30]))
    assert of_unit(result, "p") == pytest.approx([70], abs=1e-3)
    assert result["reserve_price"].item() == pytest.approx(40, rel=1e-3)


@pytest.mark.parametrize("committable", [0, 1])
def test_reserve_is_limited_by_the_ramp_and_may_fall_short(committable):
    unit = {"committable": committable, "ramp_up": 15, "p_initial": 45}
    case = one_bus([50], hours=[2], backstop={"reserve_max": 0}, reserve=[40], **unit)
    result = solved(case.assign(reserve_shortfall_cost=20.0))
    assert of_unit(result, "reserve") == pytest.approx([25], abs=1e-3)
    assert result["reserve_shortfall"].item() == pytest.approx(15, abs=1e-3)
    assert result["objective"].item() == pytest.approx(2 * (500 + 15 * 20), rel=1e-5)
    assert result["reserve_price"].item() == pytest.approx(20, rel=1e-3)


@pytest.mark.parametrize("method", ["sqp", "slp", "smilp"])
def test_every_method_commits(method):
    case, on, cost = BY_HAND["a rest is too short"]
    result = solved(case, method=method)
    assert (of_unit(result, "on"), result["objective"].item()) == (
        on,
        pytest.approx(cost, rel=1e-5),
    )


def test_the_papers_steering_says_that_it_cannot():
    with pytest.raises(moegf.InputError, match="cannot take binaries that are coupled"):
        moegf.solve(one_bus([50, 20], up_min=2), "slp", paper=True)


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (one_bus([20], backstop={"p_max": 0}), "p_min of generator 'G' lowered from 40 to 20"),
        (one_bus([90], backstop={"p_max": 0}, reserve=[30]), "reserve_requirement lowered from 30"),
        (
            one_bus([50, 90], backstop={"p_max": 0}, **RAMPS),
            "ramp_up of generator 'G' raised from 10 to 40",
        ),
        (
            one_bus([0, 50, 90], backstop={"p_max": 0}, up_min=3, start_p_max=50, **RAMPS),
            "ramp_up of generator 'G' raised from 10 to 40",
        ),
        (
            one_bus([50], backstop={"p_max": 0}, down_min=3, hours_initial=-1),
            "falls short by 50 MWh",
        ),
    ],
)
def test_the_diagnosis_knows_commitment(case, words):
    result = moegf.solve(case)
    assert result.attrs["status"] == "infeasible"
    assert words in result.attrs["explanation"]
    solved(case, shed=True)


@pytest.mark.parametrize(
    ("unit", "hour"),
    [
        ({"must_run": 1, "hours_initial": -1}, 0),
        ({"must_run": [0, 1, 1, 1, 1], "hours_initial": -1}, 1),
        ({"must_run": [0, 0, 1, 1, 1], "hours_initial": -1}, None),
        ({"must_run": 1, "in_service": [1, 0, 0, 1, 1]}, 3),
        ({"must_run": 1, "in_service": [1, 0, 0, 0, 1]}, None),
        ({"must_run": [0, 0, 1, 1, 1], "in_service": [1, 0, 1, 1, 1], "hours_initial": 5}, 2),
        ({"must_run": [0, 0, 1, 1, 1], "in_service": [1, 0, 1, 1, 1]}, None),
    ],
)
def test_a_unit_that_must_run_while_it_rests_is_named(unit, hour):
    case = one_bus([50] * 5, down_min=3, **unit)
    result = moegf.solve(case)
    if hour is None:
        assert result.attrs["status"] == "feasible"
        assert not due_while_resting(View(case)).any()
    else:
        assert result.attrs["status"] == "infeasible"
        when = f"9 Aug {6 + hour:02}:00 to {7 + hour:02}:00"
        assert f"down_min:\n  generator 'G', {when}\n" in result.attrs["explanation"]


@pytest.mark.parametrize(
    ("unit", "words"),
    [
        ({"p_max": np.inf}, "not finite for a committable unit"),
        ({"hours_initial": 0}, "neither on nor off"),
        ({"hours_initial": -1, "p_initial": 50}, "hours_initial says off"),
        ({"start_p_max": 30}, "is below p_min"),
        ({"start_fuel": 30}, "needs gas from the network"),
        ({"cold_start_cost": 30}, "needs generator_cold_after"),
        (COOLING | {"cold_start_cost": 150}, "below the cost of a warmer start"),
        (COOLING | {"warm_after": 4}, "is above generator_cold_after"),
    ],
)
def test_contradictory_data_are_refused(unit, words):
    with pytest.raises(moegf.InputError, match=words):
        moegf.solve(one_bus([50], **unit))


@pytest.mark.parametrize(
    ("case", "cost"),
    [
        (one_bus([0, 50, 50, 50, 50], cost_1=[10, 10, 60, 60, 60], up_min=3), 500 + 5800 + 2500),
        (one_bus([50, 0, 50, 50, 50], down_min=3), 500 + 5000 + 500),
        (one_bus([50, 0, 0, 0, 50], **COOLING), 1400),
        (  # with its reserve it is too high to stop at the seam
            one_bus([50] * 4, cost_1=[10, 10, 60, 60], stop_p_max=50, reserve=[0, 20, 0, 0]).assign(
                generator_reserve_max=("generator", [np.inf, 0])
            ),
            1000 + 2900 + 2500,
        ),
    ],
)
def test_windows_carry_run_times_across_seams(case, cost):
    result = solved(case, window="2h")
    assert result["objective"].item() == pytest.approx(cost, rel=1e-5)
    assert "generator_uplift" in result


def random_units(seed):
    random = np.random.default_rng(seed)
    units = {}
    for name in "GH":
        least, was_on = random.uniform(10, 40), random.random() < 0.5
        units[name] = COMMITTED | {
            "p_min": least,
            "cost_1": random.uniform(10, 45),
            "cost_0": random.uniform(0, 800),
            "start_cost": random.uniform(0, 1000),
            "stop_cost": random.uniform(0, 200),
            "up_min": random.integers(4),
            "down_min": random.integers(4),
            "hours_initial": random.integers(1, 3) * (1 if was_on else -1),
            "p_initial": was_on * random.uniform(least, 100),
            **{f"ramp_{way}": random.uniform(20, 80) for way in ("up", "down")},
            **{f"{way}_p_max": random.uniform(least, 110) for way in ("start", "stop")},
        }
    return units, random.uniform(80, 200, 4)


def patterns_of(unit, steps):
    """Each series of states that keeps the least times, with the cost of its starts and stops."""
    before = unit.get("hours_initial", 1)
    for on in itertools.product([0, 1], repeat=steps):
        runs = [(k, len([*g])) for k, g in itertools.groupby([before > 0] * abs(before) + [*on])]
        if all(hours >= unit.get("up_min" if k else "down_min", 0) for k, hours in runs[:-1]):
            yield on, sum(unit.get("start_cost" if k else "stop_cost", 0) for k, _ in runs[1:])


def limits_of(unit, on):
    """Its bounds and ramp rows for `linprog`; None if it cannot stop as early as that."""
    states, steps = [unit["hours_initial"] > 0, *on, 1], len(on)
    if states[0] and not on[0] and unit["p_initial"] > unit["stop_p_max"]:
        return None
    bounds, rows, limits = [], [], []
    for t in range(steps):
        ceilings = [100, 100 if states[t] else unit["start_p_max"]]
        ceilings.append(100 if states[t + 2] else unit["stop_p_max"])
        bounds.append((unit["p_min"] * on[t], min(ceilings) * on[t]))
        if states[t] and on[t]:
            change, known = np.eye(steps)[t] - np.eye(steps, k=-1)[t], unit["p_initial"] * (t == 0)
            rows += [change, -change]
            limits += [unit["ramp_up"] + known, unit["ramp_down"] - known]
    return bounds, np.reshape(rows, (-1, steps)), limits


@pytest.mark.parametrize("seed", range(6))
def test_random_units_equal_an_enumeration(seed):
    units, load = random_units(seed)
    costs = []
    for pair in itertools.product(*(patterns_of(unit, 4) for unit in units.values())):
        first, second = (limits_of(u, on) for u, (on, _) in zip(units.values(), pair, strict=True))
        if first and second:
            rows = [np.pad(first[1], ((0, 0), (0, 4))), np.pad(second[1], ((0, 0), (4, 0)))]
            found = linprog(
                np.repeat([unit["cost_1"] - 50 for unit in units.values()], 4),
                np.vstack([*rows, np.tile(np.eye(4), 2)]),
                [*first[2], *second[2], *load],
                bounds=first[0] + second[0],
            )
            fixed = (
                u["cost_0"] * sum(on) + c for u, (on, c) in zip(units.values(), pair, strict=True)
            )
            costs += [found.fun + 50 * load.sum() + sum(fixed)] if found.success else []
    generators = units | {"X": BACKSTOP}
    case = case_of(
        [1] * 4, bus={"A": {}}, load={"L": {"bus": "A", "p": load}}, generator=generators
    )
    assert solved(case)["objective"].item() == pytest.approx(min(costs), rel=1e-5)


def gas_fired(floor, load=(2000,), **unit):
    """`G` burns 1 kg/s for 25 MW at 20 a MWh; `H` costs 30. The pipe gives sqrt(5 (60² - b²))."""
    gas = {"junction": "b", "efficiency": 0.5, "cost_1": 0, "p_min": 1500, "p_max": 2500}
    return case_of(
        [1] * len(load),
        bus={"A": {}},
        load={"L": {"bus": "A", "p": list(load)}},
        generator={
            "G": COMMITTED | gas | unit,
            "H": COMMITTED | {"p_min": 200, "p_max": 2500, "cost_1": 30, "cost_0": 1000},
        },
        junction={"a": between(60, 60), "b": between(floor, 60)},
        pipe={"P": {"ends": "ab"}},
        supply={"S": {"junction": "a", "flow_max": 500, "cost": 500 / 3600}},
    )


@pytest.fixture(params=["whole", "by cuts"])
def either_master(request, monkeypatch):
    if request.param == "by cuts":
        monkeypatch.setattr(master, "SETTINGS", replace(master.SETTINGS, whole_up_to=0))


@pytest.mark.parametrize(
    ("floor", "on", "cost"),
    [
        (30, [1, 0], 40_000),
        (50, [1, 1], 20 * 1800 + 30 * 200 + 1000),  # 74 kg/s give 1854 MW, and H has a least output
        (55, [0, 1], 61_000),  # 54 kg/s are too little for G's least output
    ],
)
def test_gas_pressure_decides_the_commitment(either_master, floor, on, cost):
    result = solved(gas_fired(floor))
    assert result["generator_on"].values.tolist() == [on]
    assert result["objective"].item() == pytest.approx(cost, rel=1e-4)
    assert result["lower_bound"].item() <= cost * (1 + 1e-6)


def test_a_solve_that_runs_out_of_time_has_its_gap(monkeypatch):
    def stop(iteration):
        if iteration.phase == "prices":
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setenv("OMP_NUM_THREADS", "1")  # so that the bound does not race the search
    result = moegf.solve(gas_fired(30), time_limit=1e4, progress=stop)
    assert result.attrs["status"] == "interrupted"
    assert result["lower_bound"].item() == pytest.approx(40_000, rel=1e-2)


def test_starts_and_idling_burn_gas():
    result = solved(gas_fired(30, no_load_fuel=3, start_fuel=7200, hours_initial=-1))
    assert result["supply_flow"].item() == pytest.approx(80 + 3 + 2, rel=1e-5)
    assert of_unit(result, "uplift") == pytest.approx(5 * 500, rel=1e-3)
    assert moegf.validate(result).ok


@pytest.fixture(scope="module")
def enumerated():
    """The linepack is too little for both peaks. Each commitment is solved as a plain case."""
    rules = {"start_cost": 3000, "up_min": 2, "hours_initial": -1}
    case, costs = gas_fired(55, load=(1000, 2400, 1600), **rules), {}
    plain = case.drop_vars("generator_committable")
    for (on, switching), (other, _) in itertools.product(patterns_of(rules, 3), patterns_of({}, 3)):
        states = np.array([on, other]).T
        if states.any(axis=1).all() and not on[0]:  # else the load is out of the units' range
            fixed = plain.assign(generator_in_service=(("time", "generator"), states))
            found = moegf.solve(fixed, "sqp", search=False, prices=False, bound="off", shed=True)
            if found.attrs["status"] == "feasible":
                costs[on, other] = found["objective"].item() + switching
    return case, costs


def test_a_coupled_case_equals_an_enumeration(either_master, enumerated):
    case, costs = enumerated
    result = solved(case)
    assert tuple(map(tuple, result["generator_on"].values.T)) == min(costs, key=costs.get)
    assert result["objective"].item() == pytest.approx(min(costs.values()), rel=1e-4)


@pytest.mark.parametrize(
    ("rules", "active", "starts"),
    [
        ({"start_cost": 100, "hours_initial": -1}, [1, 0, 1, 0], 200),
        ({"start_cost": 5000, "hours_initial": -1}, [1, 1, 1, 0], 5000),
        ({"down_min": 2}, [1, 1, 1, 0], 0),
        ({"up_min": 4, "hours_initial": -1}, [1, 1, 1, 1], 0),
    ],
)
def test_compressors_have_start_costs_and_least_times(either_master, rules, active, starts):
    """It is needed in the first and third step. Active, it burns 1 % of the gas that it lifts."""
    case = case_of(
        [1] * 4,
        junction={"a": between(40, 40), "b": {"pressure_min": np.array([50, 30, 50, 30]) * BAR}},
        compressor={
            "C": {"ends": "ab", "ratio_max": 2, "flow_min": 10, "fuel_fraction": 0.01} | rules
        },
        supply={
            "S": {"junction": "a", "flow_max": 100, "cost": 1},
            "T": {"junction": "b", "flow_max": [0, 10, 0, 10], "cost": 1},
        },
        demand={"D": {"junction": "b", "flow": 10}},
    )
    result = solved(case)
    assert result["compressor_active"].values.ravel().tolist() == active
    assert result["objective"].item() == pytest.approx(
        144_000 + 360 * sum(active) + starts, rel=1e-5
    )
