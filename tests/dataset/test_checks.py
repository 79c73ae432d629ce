"""Each rule refuses what it should, naming the place, and nothing more."""

import numpy as np
import pytest
from hand_result import hand_result

from moegf.dataset.checks import find_faults
from moegf.dataset.normalise import case_of, normalise
from moegf.dataset.schema import SCHEMA
from moegf.dataset.view import View
from moegf.errors import DataWarning

CASE = case_of(normalise(hand_result()))


def changed(**changes):
    """The case with every component, with these values for the first element of each variable."""
    case, view = CASE.copy(), View(CASE)
    for name, value in changes.items():
        field = SCHEMA[name]
        dims = ["time"] * field.timed + [field.component] * bool(field.component)
        if not dims:
            case[name] = value
            continue
        values = view.given(name) if field.is_numeric else np.array(view.text(name), dtype=object)
        values[..., 0] = value
        case[name] = (dims, values)
    return case


def first(name):
    return CASE[name].values[0]


def test_the_case_with_every_component_has_no_fault():
    assert find_faults(CASE) == []


@pytest.mark.parametrize(
    ("changes", "problem"),
    [
        ({"generator_bus": "nowhere"}, "unknown bus"),
        ({"compressor_bus": "nowhere"}, "unknown bus"),
        ({"load_bus": ""}, "is missing"),
        ({"pipe_length": 0}, "out of range"),
        ({"pipe_diameter": np.inf}, "not finite"),
        ({"junction_pressure_max": np.inf}, "not finite"),
        ({"generator_p_min": np.inf, "generator_p_max": np.inf}, "not finite"),
        ({"demand_flow": [1, np.nan]}, "is missing at step 1"),
        ({"generator_p_min": 11, "generator_p_max": 10}, "above generator_p_max = 10 MW"),
        ({"branch_angle_min": 50, "branch_angle_max": np.nan}, "above branch_angle_max = 45"),
        ({"compressor_ratio_min": np.nan, "compressor_ratio_max": 0.9}, "above compressor_ratio"),
        ({"compressor_fuel_fraction": 1}, "out of range"),
        ({"pipe_roughness": 5}, "above pipe_diameter"),
        ({"pipe_in_service": 0.5}, "neither 0 nor 1"),
        ({"branch_to": first("branch_from"), "load_shed_cost": 1}, "same as branch_from"),
        ({"branch_x": 0, "branch_r": 0}, "no impedance"),
        ({"generator_efficiency": np.nan, "generator_junction": first("junction")}, "burns gas"),
        ({"dcline_p_min": -1, "dcline_loss_fraction": 0.1}, "loss_fraction"),
        ({"storage_injection_cost": -2, "storage_withdrawal_cost": 1}, "less than 0"),
        ({"storage_level_initial": 1e15}, "above storage_level_max"),
        ({"battery_energy_final_min": 1, "battery_energy_initial": np.nan}, "needs battery_energy"),
        ({"friction_law": "moody"}, "unknown"),
        ({"gas_heating_value": -1}, "out of range"),
    ],
)
def test_a_fault_names_element_attribute_value_and_remedy(changes, problem):
    [fault] = find_faults(changed(**changes))
    name = next(iter(changes))
    component = SCHEMA[name].component
    assert (fault.attribute, problem in fault.problem) == (name, True)
    assert fault.element == (f"{component} {first(component)!r}" if component else "")
    assert fault.value
    assert fault.remedy


def test_all_faults_come_at_once():
    case = changed(pipe_length=0, load_p=np.nan, supply_junction="?", junction_pressure_min=1e9)
    assert len(find_faults(case)) >= 4
    assert {"pipe_length", "load_p", "supply_junction", "junction_pressure_min"} <= {
        fault.attribute for fault in find_faults(case)
    }


def test_duplicate_ids():
    [fault] = find_faults(CASE.isel(supply=[0, 0]))
    assert "duplicate id" in fault.problem


def test_initial_linepack_is_for_all_pipes_or_none():
    case = CASE.isel(pipe=[0, 0]).assign_coords(pipe=["a", "b"])
    faults = find_faults(case.assign(pipe_linepack_initial=("pipe", [1e5, np.nan])))
    assert [f.element for f in faults if f.attribute == "pipe_linepack_initial"] == ["pipe 'b'"]
    cyclic = CASE.drop_vars("pipe_linepack_initial", errors="ignore")
    [fault] = find_faults(cyclic.assign(linepack_final_min=1.0))
    assert "needs pipe_linepack_initial" in fault.problem


def test_time_must_increase_and_should_agree_with_the_step_lengths():
    [fault] = find_faults(CASE.isel(time=[1, 0]))
    assert "no later than" in fault.problem
    assert "no steps" in find_faults(CASE.isel(time=[]))[0].problem
    with pytest.warns(DataWarning, match="differs from the spacing"):
        assert find_faults(CASE.assign(step_length=("time", [7.0, 7.0]))) == []


@pytest.mark.parametrize(
    ("component", "node", "amount"), [("load", "bus", "p"), ("demand", "junction", "flow")]
)
def test_demand_is_cut_off_only_if_it_must_be_served(component, node, amount):
    def faults(**changes):
        values = {node: "island", amount: 1, "shed_cost": np.nan} | changes
        case = changed(**{f"{component}_{name}": value for name, value in values.items()})
        ids = list(case[node].values)
        return find_faults(
            case.isel({node: [*range(len(ids)), 0]}).assign_coords({node: [*ids, "island"]})
        )

    [fault] = faults()
    assert (fault.problem, fault.value) == ("is cut off from every source", "'island'")
    assert faults(shed_cost=10) == faults(in_service=0) == faults(**{amount: 0}) == []


def test_outages_and_open_limits_are_no_faults():
    assert find_faults(changed(pipe_in_service=[1, 0], branch_in_service=0)) == []
    assert find_faults(changed(generator_in_service=0, generator_p_min=9, generator_p_max=0)) == []
    assert find_faults(changed(generator_p_max=np.inf, load_shed_cost=np.inf)) == []
