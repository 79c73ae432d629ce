"""Prices against hand calculations and against solving again with changed data."""

import numpy as np
import pytest
from round_cases import BAR, between, case_of, solved

from moegf.cases.generator import generate

HOURS = (0.5, 2, 1)


def coupled(load=100.0, demand=80.0, rating=150.0, floor=50.0, cheap=500.0):
    """Cheap gas reaches B through one pipe, and cheap power reaches Y through one line."""
    return case_of(
        (1,),
        bus={"X": {}, "Y": {}},
        branch={"line": {"ends": "XY", "r": 0.01, "x": 0.05, "rating": rating}},
        generator={
            "coal": {"bus": "X", "p_max": 900.0, "cost_1": 10.0, "cost_2": 0.01},
            "gas": {"bus": "Y", "p_max": 900.0, "cost_1": 3.0, "junction": "B", "efficiency": 0.4},
        },
        load={"town": {"bus": "Y", "p": 200 + load}},
        junction={"A": between(30, 60), "B": between(floor, 60)},
        pipe={"main": {"ends": "AB"}},
        supply={
            "field": {"junction": "A", "flow_max": cheap, "cost": 0.2},
            "lng": {"junction": "B", "flow_max": 500.0, "cost": 0.5},
        },
        demand={"city": {"junction": "B", "flow": demand}},
    )


def slope(name, at, step, **fixed):
    more, less = (solved(coupled(**{name: at + d}, **fixed), prices=False) for d in (step, -step))
    return (more["objective"] - less["objective"]).item() / (2 * step)


@pytest.mark.parametrize("method", ["sqp", "slp", "smilp"])
def test_a_marginal_gas_unit_costs_its_fuel_over_its_efficiency_plus_its_own_cost(method):
    result = solved(coupled(), method=method)
    per_gigajoule = 0.5 / 0.05
    assert result["junction_price"].sel(junction="B").item() == pytest.approx(per_gigajoule, 1e-4)
    assert result["junction_price"].sel(junction="A").item() == pytest.approx(0.2 / 0.05, 1e-4)
    expected = 3.6 * per_gigajoule / 0.4 + 3
    assert result["bus_price"].sel(bus="Y").item() == pytest.approx(expected, 1e-4)


def test_shadow_prices_are_what_a_wider_limit_saves():
    result = solved(coupled())
    assert result["branch_rating_price"].item() == pytest.approx(-slope("rating", 150, 2), 0.01)
    floor = result["junction_pressure_min_price"].sel(junction="B").item()
    assert floor * BAR == pytest.approx(slope("floor", 50, 0.2), 0.01)
    assert result["junction_pressure_min_price"].sel(junction="A").item() == 0

    scarce = solved(coupled(cheap=40.0))["supply_flow_max_price"].sel(supply="field")
    assert scarce.item() == pytest.approx((0.5 - 0.2) / 0.05, 1e-3)


def test_prices_are_per_energy_whatever_the_step_length():
    case = case_of(
        HOURS,
        bus={"X": {}},
        generator={"unit": {"bus": "X", "p_max": 900.0, "cost_1": 10.0, "cost_2": 0.05}},
        load={"town": {"bus": "X", "p": [100, 200, 300]}},
        junction={"A": {}},
        supply={"field": {"junction": "A", "flow_max": 90.0, "cost": [0.1, 0.2, 0.3]}},
        demand={"city": {"junction": "A", "flow": 20.0}},
    )
    result = solved(case)
    assert result["bus_price"].values.ravel() == pytest.approx([20, 30, 40], 1e-3)
    assert result["junction_price"].values.ravel() == pytest.approx([2, 4, 6], 1e-3)


@pytest.mark.parametrize(
    ("seed", "user", "node", "variable"),
    [
        (seed, *kind)
        for seed in (3, 8)
        for kind in (("load", "bus", "p"), ("demand", "junction", "flow"))
    ],
)
def test_prices_of_a_meshed_case_agree_with_solving_again(seed, user, node, variable):
    case = generate(seed, buses=8, junctions=7, steps=6, step_hours=0.5)
    result = solved(case, method="sqp", bound="off")
    name, step = f"{user}_{variable}", 0.01 * case[f"{user}_{variable}"].max().item()
    energy = 0.5 * step * (1 if user == "load" else 3.6 * 38.07 / 0.735)
    for time in (1, 4):
        costs = []
        for change in (step, -step):
            changed = case.copy(deep=True)
            changed[name][time, 0] += change
            costs.append(
                solved(changed, start=result, bound="off", prices=False)["objective"].item()
            )
        price = result[f"{node}_price"].sel({node: case[f"{user}_{node}"][0].item()})[time].item()
        assert price == pytest.approx((costs[0] - costs[1]) / (2 * energy), 0.01)


def test_where_no_more_can_be_delivered_the_price_is_missing_not_zero():
    case = case_of(
        bus={"X": {}, "Y": {}},
        generator={
            "full": {"bus": "X", "p_max": 100.0, "cost_1": 10.0},
            "spare": {"bus": "Y", "p_max": 200.0, "cost_1": 20.0},
        },
        load={"x": {"bus": "X", "p": 100.0}, "y": {"bus": "Y", "p": 100.0}},
    )
    prices = solved(case)["bus_price"].values.ravel()
    assert np.isnan(prices[0])
    assert prices[1] == pytest.approx(20, 1e-4)
    assert solved(case, prices=False)["bus_price"].isnull().all()
