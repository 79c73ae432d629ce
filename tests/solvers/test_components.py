"""Each component through `solve` and `check`, against a hand calculation; see `round_cases`."""

from math import exp, sqrt

import numpy as np
import pytest
from round_cases import BAR, KG_PER_BAR, between, case_of, solved

import moegf

# Gas at 0.1 a kg costs 2 a GJ, and 1 kg/s of it 360 an hour.
CHEAP = {"junction": "A", "flow_max": 200, "cost": 0.1}
DEAR = {"junction": "B", "flow_max": 200, "cost": 0.5}


@pytest.fixture(params=["sqp", "slp"])
def expect(request):
    def solve_and_compare(case, cost, **variables):
        result = solved(case, method=request.param)
        assert result["objective"].item() == pytest.approx(cost, rel=3e-4, abs=0.05)
        assert not result["lower_bound"] > cost + 3e-4 * abs(cost) + 0.05
        for name, values in variables.items():
            found = result[name].values.ravel() / (BAR if name == "junction_pressure" else 1)
            assert found == pytest.approx(np.ravel(values), rel=1e-3, abs=0.02), name

    return solve_and_compare


def hub(hours=(1, 1), **parts):
    """One junction and one bus."""
    return case_of(hours, junction={"A": {}}, bus={"N": {}}, **parts)


def market(prices, load=50, **parts):
    """A bus that buys or sells any amount at these prices."""
    grid = {"bus": "N", "p_min": -500, "p_max": 500, "cost_1": prices}
    units = {"grid": grid, **parts.pop("generator", {})}
    hours = parts.pop("hours", (1,) * len(prices))
    parts.setdefault("bus", {"N": {}})
    return case_of(hours, generator=units, load={"city": {"bus": "N", "p": load}}, **parts)


def link(kind, attributes, a=(30, 60), b=(30, 60), flow=100, hours=(1,), **parts):
    """Cheap gas at A, and dear gas beside the demand at B."""
    parts.setdefault("supply", {"cheap": CHEAP, "dear": DEAR})
    parts[kind] = {"link": {"ends": "AB", **attributes}, **parts.get(kind, {})}
    junctions = {"A": between(*a), "B": between(*b) | parts.pop("at_b", {})}
    demand = {"town": {"junction": "B", "flow": flow}}
    return case_of(hours, junction=junctions, demand=demand, **parts)


def carried(flow):
    """The hourly cost of `link` when so much of the 100 kg/s is cheap."""
    return 360 * flow + 1800 * (100 - flow)


def store(**attributes):
    cavern = {"junction": "A", "injection_max": 30, "withdrawal_max": 40, "level_max": 1e6}
    return hub(
        (2, 1),
        supply={"field": CHEAP | {"cost": [0.1, 0.5]}},
        demand={"town": {"junction": "A", "flow": 50}},
        storage={"cavern": cavern | attributes},
    )


@pytest.mark.parametrize(
    ("attributes", "flows", "fees"),
    [
        ({}, [-20, 40], 0),
        ({"injection_max": 10}, [-10, 20], 0),
        ({"level_max": 36_000}, [-5, 10], 0),
        ({"level_initial": 72_000, "level_final_min": 0}, [-10, 40], 0),
        ({"level_initial": 72_000, "level_final_min": 0, "level_min": 36_000}, [-15, 40], 0),
        ({"level_initial": 0, "level_final_min": 144_000}, [-30, 20], 0),
        ({"injection_cost": 0.1, "withdrawal_cost": 0.2}, [-20, 40], 0.3 * 144_000),
        ({"injection_cost": 0.2, "withdrawal_cost": 0.3}, [0, 0], 0),
        ({"level_initial": 0, "in_service": [1, 0], "level_final_min": 7200}, [-1, 0], 0),
    ],
)
def test_storage_moves_gas_from_cheap_hours_to_dear_ones(expect, attributes, flows, fees):
    cost = 720 * (50 - flows[0]) + 1800 * (50 - flows[1]) + fees
    expect(store(**attributes), cost, storage_flow=flows)


CELL = {"bus": "N", "charge_max": 10, "discharge_max": 10, "energy_max": 20}
LOSSY = CELL | {"charge_efficiency": 0.9, "discharge_efficiency": 0.8}


def test_a_battery_trades_with_its_losses(expect):
    case = market([10, 100], load=0, battery={"cell": LOSSY | {"energy_initial": 0, "cost": 5}})
    expect(case, 100 - 7.2 * 95, battery_energy=[9, 0], battery_discharge=[0, 7.2])


def test_a_full_battery_does_not_burn_energy_at_a_negative_price(expect):
    # Charging 10 MW and discharging 7.2 at once would earn 140.
    case = market([-50], load=0, battery={"cell": LOSSY | {"energy_initial": 20}})
    expect(case, 0, battery_charge=[0], battery_discharge=[0])


def test_a_battery_makes_room_in_one_negative_hour_for_a_lower_one(expect):
    case = market([-10, -50], load=0, battery={"cell": LOSSY | {"energy_initial": 20}})
    expect(case, 72 - 500, battery_charge=[0, 10], battery_discharge=[7.2, 0])


def test_a_battery_out_of_service_keeps_its_energy(expect):
    cell = CELL | {"energy_initial": 10, "energy_final_min": 0, "in_service": [0, 1]}
    expect(market([100, 20], load=0, battery={"cell": cell}), -200, battery_energy=[10, 0])


@pytest.mark.parametrize(("working", "power"), [([1, 1], [100, 0]), ([0, 1], [0, 0])])
def test_power_becomes_gas_while_that_is_cheaper(expect, working, power):
    # At 50 %, a MWh gives 36 kg, which are worth 18.
    plant = {"bus": "N", "junction": "A", "p_max": 100, "efficiency": 0.5, "cost": 2}
    case = market(
        [10, 17],
        load=0,
        junction={"A": {}},
        electrolyser={"stack": plant | {"in_service": working}},
        supply={"field": CHEAP | {"cost": 0.5}},
        demand={"town": {"junction": "A", "flow": 5}},
    )
    expect(case, 18_000 - 6 * power[0], electrolyser_p=power, junction_price=[10, 10])


SHAFT = 1e5 * (1.5**0.2 - 1) / (0.2 * 0.8e6)  # MW for 1 kg/s from 40 to 60 bar


def boosted(attributes, **parts):
    return link("compressor", {"ratio_max": 2} | attributes, (30, 40), (60, 70), **parts)


def test_an_electric_compressor_draws_its_power_and_raises_the_gas_price(expect):
    grid = {"grid": {"bus": "N", "p_max": 50, "cost_1": 1000}}
    case = boosted({"bus": "N"}, bus={"N": {}}, generator=grid)
    cost, prices = 36_000 + 1e5 * SHAFT, [2, 2 + 1000 * SHAFT / 180]
    expect(case, cost, generator_p=[100 * SHAFT], junction_price=prices)


def test_a_power_limit_caps_a_compressors_flow(expect):
    expect(boosted({"power_max": 3}), carried(3 / SHAFT), compressor_power=[3])


def test_a_compressor_burns_its_share_on_top_of_its_flow(expect):
    expect(boosted({"fuel_fraction": 0.02}), 360 * 102, supply_flow=[102, 0], compressor_fuel=[2])


@pytest.mark.parametrize(("taken", "first_day"), [(0, 40), (432_000, 30)])
def test_a_daily_quantity_holds_for_each_gas_day(expect, taken, first_day):
    limited = CHEAP | {"daily_max": 40 * 43_200, "daily_taken": taken}
    case = hub(
        (12, 12, 12),
        supply={"cheap": limited, "dear": DEAR | {"junction": "A", "cost": [0.4, 0.5, 0.5]}},
        demand={"town": {"junction": "A", "flow": 50}},
    )
    flows = np.array([[0, 50], [first_day, 50 - first_day], [40, 10]])
    cost = 43_200 * (flows * [[0.1, 0.4], [0.1, 0.5], [0.1, 0.5]]).sum()
    expect(case, cost, supply_flow=flows)


@pytest.mark.parametrize(
    ("rule", "coal", "cost", "price"),
    [
        ({}, 100, 2000, 10),
        ({"carbon_price": 10}, 100, 4000, 20),
        # The turbine's 72 kg a MWh cost 28.8 and emit 0.36 t.
        ({"carbon_price": 50}, 0, 200 * 46.8, 46.8),
        ({"emission_cap": 136}, 50, 1000 + 2880, 10 + 18.8 / 0.64),
    ],
)
def test_emissions_are_priced_or_capped(expect, rule, coal, cost, price):
    case = hub(
        (2,),
        generator={
            "coal": {"bus": "N", "p_max": 200, "cost_1": 10, "emission_factor": 1},
            "turbine": {"bus": "N", "p_max": 200, "junction": "A", "efficiency": 1},
        },
        load={"city": {"bus": "N", "p": 100}},
        supply={"field": CHEAP | {"cost": 0.4, "emission_factor": 0.005}},
        **rule,
    )
    expect(case, cost, generator_p=[coal, 100 - coal], bus_price=[price])


def test_a_piecewise_cost_stops_a_unit_at_its_kink(expect):
    lines = {
        "low": {"generator": "coal", "slope": 10, "intercept": 0},
        "high": {"generator": "coal", "slope": 40, "intercept": -900},
    }
    case = market([20, 50], generator={"coal": {"bus": "N", "p_max": 45}}, segment=lines)
    expect(case, (300 + 400) + (900 + 250), generator_p=[[20, 30], [5, 45]])


def test_a_quadratic_supply_runs_up_to_the_others_price(expect):
    # 360 + 2 · 12 · 60 = 1800
    supplies = {"cheap": CHEAP | {"cost_2": 12}, "dear": DEAR}
    expect(link("valve", {}, supply=supplies), carried(60) + 12 * 60**2)


def test_flexible_demand_buys_only_below_its_value(expect):
    case = hub(
        supply={"field": CHEAP | {"cost": [0.1, 0.5]}},
        offtake={"export": {"junction": "A", "flow_min": 5, "flow_max": 20, "value": 0.3}},
        generator={
            "coal": {"bus": "N", "p_max": 99, "cost_1": [10, 50]},
            "smelter": {"bus": "N", "p_min": -30, "p_max": 0, "cost_1": 40},
        },
    )
    cost = 720 * (5 - 20) - 30 * 30
    expect(case, cost, offtake_flow=[20, 5], generator_p=[[30, -30], [0, 0]])


def two_buses(hours=(1,), south=None, **parts):
    units = {
        "cheap": {"bus": "N", "p_max": 200, "cost_1": 10, **parts.pop("cheap", {})},
        "dear": {"bus": "S", "p_max": 200, "cost_1": 50},
    }
    load = {"city": {"bus": "S", "p": 100, "shed_cost": 1000, **parts.pop("city", {})}}
    return case_of(hours, bus={"N": {}, "S": south or {}}, generator=units, load=load, **parts)


def test_a_dc_link_loses_its_share_and_its_constant(expect):
    line = {"ends": "NS", "p_max": 60, "loss_fraction": 0.05, "loss_fixed": 2, "cost": 1}
    expect(two_buses(dcline={"link": line}), 660 + 45 * 50, generator_p=[60, 45])


def test_a_dc_link_runs_backwards(expect):
    line = {"ends": "SN", "p_min": -70, "p_max": 70}
    expect(two_buses(dcline={"link": line}), 700 + 1500, dcline_p=[-70], bus_price=[10, 50])


OUT = {"in_service": [1, 0]}
TIE = {"ends": "NS"}


@pytest.mark.parametrize(
    ("parts", "second_hour"),
    [
        ({"branch": {"tie": TIE | OUT}}, 5000),
        ({"dcline": {"tie": TIE | OUT | {"p_max": 200}}}, 5000),
        ({"branch": {"tie": TIE}, "cheap": OUT | {"p_min": 50, "ramp_down": 1}}, 5000),
        ({"branch": {"tie": TIE}, "city": OUT}, 0),
        ({"branch": {"tie": TIE}, "south": OUT}, 100_000),
        ({"branch": {"tie": TIE | OUT, "spare": TIE | {"rating": 60}}}, 600 + 2000),
    ],
)
def test_an_outage_in_the_grid_lasts_for_its_steps(expect, parts, second_hour):
    expect(two_buses((1, 1), **parts), 1000 + second_hour)


@pytest.mark.parametrize(
    ("kind", "attributes"),
    [("valve", {}), ("resistor", {}), ("compressor", {"ratio_max": 2}), ("regulator", {})],
)
def test_a_gas_link_out_of_service_parts_its_ends(expect, kind, attributes):
    case = link(kind, attributes | OUT, hours=(1, 1))
    case["junction_pressure_min"] = (("time", "junction"), BAR * np.array([[30, 30], [30, 59]]))
    case["junction_pressure_max"] = (("time", "junction"), BAR * np.array([[60, 60], [31, 60]]))
    expect(case, carried(100) + carried(0), **{f"{kind}_flow": [100, 0]})


def test_a_pipe_out_of_service_keeps_its_gas(expect):
    held = KG_PER_BAR * 2 / 3 * (100 - 24)  # from 60 to 40 bar, which carries 100 kg/s
    case = link("pipe", OUT, (60, 60), (40, 40), hours=(1, 1))
    expect(case, carried(100) + carried(0), pipe_linepack=[held, held], pipe_flow_out=[100, 0])


@pytest.mark.parametrize(
    ("kind", "second_hour"),
    [("supply", 1800 * 100 - 360 * 10), ("demand", -360 * 10), ("offtake", 36_000)],
)
def test_a_source_or_sink_out_of_service_is_idle(expect, kind, second_hour):
    export = {"junction": "B", "flow_max": 10, "value": 0.2}
    case = link("valve", {}, hours=(1, 1), offtake={"export": export})
    working = np.ones((2, case.sizes[kind]))
    working[1, 0] = 0
    case[f"{kind}_in_service"] = (("time", kind), working)
    gain = 3600 if kind == "supply" else 0  # dear gas is not worth exporting
    expect(case, 36_000 - 3600 + second_hour + gain)


def test_a_junction_out_of_service_sheds_its_demand(expect):
    case = link("valve", {}, hours=(1, 1), at_b=OUT).assign(demand_shed_cost=("demand", [2.0]))
    expect(case, 36_000 + 720_000, demand_shed=[0, 100])


def test_a_resistor_carries_what_the_pressures_drive(expect):
    expect(link("resistor", {}, b=(50, 60)), carried(sqrt(5500)), junction_pressure=[60, 50])


def test_fittings_add_to_a_pipes_friction(expect):
    case = link("pipe", {"loss_coefficient": 3 * np.pi**2 / 8e-4}, b=(40, 60))
    expect(case, carried(50))


@pytest.mark.parametrize("height", [500, -500])
def test_height_costs_or_gives_pressure(expect, height):
    # d(p²)/dx = -q²/(K L) - e p²/L, integrated along the pipe
    e = 2 * 9.80665 * height / 1e5
    flow = sqrt(5 * e * (3600 - exp(e) * 2500) / (exp(e) - 1))
    expect(link("pipe", {}, b=(50, 60), at_b={"height": height}), carried(flow))


def test_an_open_valve_joins_the_pressures_and_keeps_its_limit(expect):
    case = link("valve", {"flow_max": 70}, (30, 45), (45, 60))
    expect(case, carried(70), junction_pressure=[45, 45], valve_open=[1])


def test_a_switchable_valve_closes_where_it_would_short_a_compressor(expect):
    valve = {"bypass": {"ends": "AB", "switchable": 1}}
    expect(boosted({}, valve=valve), carried(100), valve_open=[0])


def test_a_switchable_valve_opens_where_that_saves_fuel(expect):
    valve = {"bypass": {"ends": "AB", "switchable": 1}}
    case = link("compressor", {"ratio_max": 2, "fuel_fraction": 0.05}, valve=valve)
    expect(case, carried(100), valve_open=[1], compressor_fuel=[0])


@pytest.mark.parametrize(
    ("kind", "attributes", "one_way"),
    [
        ("pipe", {}, {"flow_min": 0}),
        ("resistor", {}, {"flow_min": 0}),
        ("valve", {}, {"flow_min": 0}),
        ("compressor", {"ratio_max": 2}, {"one_way": 1}),
        ("regulator", {}, {"one_way": 1}),
    ],
)
def test_only_a_one_way_element_bars_reverse_flow(expect, kind, attributes, one_way):
    backwards = attributes | {"ends": "BA"}
    expect(link(kind, backwards), carried(100))
    expect(link(kind, backwards | one_way), carried(0))


def test_a_station_closes_only_if_it_may(expect):
    def regulated(closable):
        return link("regulator", {"closable": closable}, (30, 40), (50, 60))

    expect(regulated(1), carried(0), regulator_closed=[1])
    assert moegf.solve(regulated(0)).attrs["status"] == "infeasible"


def test_a_station_closes_rather_than_run_below_its_least_flow(expect):
    case = boosted({"closable": 1, "flow_min": 50}, flow=[100, 20], hours=(1, 1))
    expect(case, carried(100) + 1800 * 20, compressor_closed=[0, 1])


@pytest.mark.parametrize(
    ("kind", "set_point", "outlet"),
    [
        ("regulator", {"outlet_pressure_min": 35 * BAR, "outlet_pressure_max": 35 * BAR}, 35),
        ("regulator", {"lift_min": -8 * BAR, "lift_max": -8 * BAR}, 32),
        ("compressor", {"ratio_min": 1.3, "ratio_max": 1.3}, 52),
        ("compressor", {"ratio_max": 2, "lift_min": 5 * BAR, "lift_max": 5 * BAR}, 45),
    ],
)
def test_a_set_point_fixes_the_outlet(expect, kind, set_point, outlet):
    expect(link(kind, set_point, (40, 40)), carried(100), junction_pressure=[40, outlet])
