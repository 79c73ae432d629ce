import json

import numpy as np
import pandapipes
import pytest
from click.testing import CliRunner
from gas_schedules import random_mesh, schedule
from hand_result import changed, hand_result, without

import moegf
from moegf.cli import main
from moegf.dataset.normalise import case_of, normalise
from moegf.dataset.schema import GAS_COMPONENTS, POWER_COMPONENTS
from moegf.dataset.view import View
from moegf.validation.gas_replay import replay_gas
from moegf.validation.validate import stored_sections


def replay(data):
    return replay_gas(View(normalise(data)))


def nudged(data, name, position, by):
    values = data[name].values.copy()
    values[-1, position] += by
    return changed(data, **{name: values})


def line(**options):
    return schedule([60, 55, 48], pipes=[(0, 1), (1, 2)], **options)


def test_a_result_with_every_component_matches():
    found = replay(hand_result())
    assert found.ok
    assert found.matched.pressure.value < 1e-7
    assert found.matched.imbalance.value < 1e-6


@pytest.mark.parametrize("seed", range(5))
def test_meshes_on_hills_with_stations_in_loops_match(seed):
    found = replay(random_mesh(seed))
    assert found.ok, found.to_dict()
    assert found.matched.pressure.value < 1e-4


SHAPES = {
    "one junction": {"pressure_bar": [50]},
    "idle loop": {"pressure_bar": [50, 50, 50, 45], "pipes": [(0, 1), (1, 2), (2, 0), (0, 3)]},
    "islands": {"pressure_bar": [60, 50, 20, 18, 5], "pipes": [(0, 1), (2, 3)]},
    "low pressure": {"pressure_bar": [1.04, 1.03, 1.025], "pipes": [(0, 1), (1, 2), (0, 2)]},
    "suction": {"pressure_bar": [0.9, 0.8], "pipes": [(0, 1)]},
    "idle compressor": {
        "pressure_bar": [50, 45, 60],
        "pipes": [(0, 1)],
        "links": [("compressor", 1, 2, "active", 0.0)],
    },
    "compressor in a ring": {
        "pressure_bar": [50, 60, 55],
        "pipes": [(1, 2), (2, 0)],
        "links": [("compressor", 0, 1, "active", 20.0)],
    },
    "largest supply behind a regulator": {
        "pressure_bar": [70, 40, 30],
        "pipes": [(1, 2)],
        "links": [("regulator", 0, 1, "active", 1.0)],
    },
}


@pytest.mark.parametrize("shape", SHAPES)
def test_any_shape_of_network_matches(shape):
    found = replay(schedule(**SHAPES[shape]))
    assert found.ok, found.to_dict()


@pytest.mark.parametrize(
    ("name", "position", "by", "complaint"),
    [
        ("junction_pressure", 0, 0.001 * 60e5, "a pressure is off"),
        ("junction_pressure", 1, 0.001 * 40e5, "a pressure is off"),
        ("junction_pressure", 3, 0.001 * 40e5, "a pressure is off"),
        ("junction_pressure", 4, 0.001 * 40e5, "a pressure is off"),
        ("supply_flow", 0, 0.5, "the gas balance is off"),
        ("demand_shed", 0, 0.5, "the gas balance is off"),
        ("offtake_flow", 0, 0.5, "the gas balance is off"),
        ("storage_flow", 0, 0.5, "the gas balance is off"),
        ("compressor_fuel", 0, 0.5, "the gas balance is off"),
        ("generator_p", 0, 10, "the gas balance is off"),
        ("electrolyser_p", 0, 20, "the gas balance is off"),
        ("pipe_flow_in", 0, 0.5, "the gas balance is off"),
        ("compressor_flow", 0, 1, "a flow is off"),
        ("regulator_flow", 0, 1, "a flow is off"),
        ("regulator_flow", 1, 1, "a flow is off"),
        ("valve_flow", 0, 1, "a flow is off"),
        ("valve_open", 0, -1, "a flow is off"),
    ],
)
def test_a_corrupted_result_fails(name, position, by, complaint):
    matched = replay(nudged(hand_result(), name, position, by)).matched
    assert any(complaint in failure and matched.times[1] in failure for failure in matched.failures)


def test_a_wrong_pressure_anywhere_in_a_mesh_fails():
    data = random_mesh(1)
    for junction in range(0, 17, 2):
        by = 0.003 * data["junction_pressure"].values[0, junction]
        assert not replay(nudged(data, "junction_pressure", junction, by)).matched.ok


def test_a_wrong_pipe_flow_fails_although_no_junction_feels_it():
    data = nudged(nudged(line(), "pipe_flow_in", 1, 5), "pipe_flow_out", 1, 5)
    assert "a flow is off" in replay(data).matched.failures[0]


def test_a_demand_that_no_pressure_can_deliver_is_never_a_pass():
    found = replay(nudged(line(), "demand_flow", 2, 2000))
    assert found.matched.not_converged + found.matched.negative_pressure == [0]
    assert not found.ok


def test_a_converged_pressure_below_the_atmosphere_is_never_a_pass():
    data = schedule([1.05, 1.0], pipes=[(0, 1)])
    matched = replay(changed(data, junction_pressure=[[1.05e5, 1.02e5]])).matched
    assert matched.negative_pressure == [0]


def test_outages_take_out_links_and_demand_must_be_shed():
    data = schedule([60, 55, 30], pipes=[(0, 1), (1, 2)], steps=2)
    served = data["pipe_flow_in"].values[0, 1]
    for name in ("pipe_flow_in", "pipe_flow_out"):
        data[name].values[1, 1] = 0
    data = nudged(
        changed(data, junction_in_service=[[1, 1, 1], [1, 1, 0]]), "demand_flow", 1, served
    )
    assert "balance is off" in replay(data).matched.failures[0]
    shed = [[0, 0, 0], [0, 0, data["demand_flow"].values[1, 2]]]
    assert replay(changed(data, demand_shed=shed, demand_shed_cost=[1.0] * 3)).ok


def test_the_second_comparison_is_pandapipes_own_answer():
    data = changed(schedule([60, 50], pipes=[(0, 1)]), pipe_roughness=[5e-5])
    flow = float(data["pipe_flow_in"][0, 0] + data["pipe_flow_out"][0, 0]) / 2
    net = pandapipes.create_empty_network(fluid="lgas")
    pandapipes.create_junctions(net, 2, 59, 285)
    pandapipes.create_ext_grid(net, 0, 60 - 1.01325, 285)
    length, diameter = data["pipe_length"].item() / 1e3, data["pipe_diameter"].item() * 1e3
    pandapipes.create_pipe_from_parameters(
        net, 0, 1, length, diameter, k_mm=0.05, loss_coefficient=3
    )
    pandapipes.create_sink(net, 1, flow)
    pandapipes.pipeflow(net, friction_model="colebrook", iter=50)
    error = abs(net.res_junction.p_bar[1] + 1.01325 - 50)

    own = replay(data).own
    assert own.gas == "lgas"
    assert own.pressure.value == pytest.approx(error / 50, rel=1e-3)
    assert own.drop_by_pipe == {"pipe0": pytest.approx(error / 10, rel=1e-3)}


def test_a_gas_that_does_not_get_through_is_said_so():
    own = replay(changed(schedule([60, 3], pipes=[(0, 1)]), pipe_roughness=[2e-3])).own
    assert own.held_at_lowest == [0]
    assert any("does not get through" in text for text in own.findings())
    assert not any("no limit is broken" in text for text in own.findings())
    assert own.lacking == own.pressure


def run(tmp_path, data, *options):
    moegf.save(data, tmp_path / "result.nc")
    return CliRunner().invoke(main, ["validate", str(tmp_path / "result.nc"), *options])


def test_the_command_prints_both_comparisons(tmp_path):
    ran = run(tmp_path, changed(line(), junction_name=["[red]a", "[/x]b", "[b]c"]))
    assert ran.exit_code == 0
    assert "matched gas" in ran.stdout
    assert "Colebrook" in ran.stdout
    assert "'[b]c'" in ran.stdout


def test_the_command_exits_with_1_and_prints_json(tmp_path):
    ran = run(tmp_path, nudged(line(), "junction_pressure", 2, 1e4), "--json")
    report = json.loads(ran.stdout)
    assert (ran.exit_code, report["ok"], report["power"]) == (1, False, None)
    worst = report["gas"]["matched"]["pressure"]
    assert (worst["element"], worst["value"]) == ("junction 'J2'", pytest.approx(1e4 / 48.1e5))


def test_a_case_is_bad_input_and_a_result_without_a_schedule_fails(tmp_path):
    assert run(tmp_path, case_of(line())).exit_code == 2
    ran = run(tmp_path, changed(line(), junction_pressure=[[np.nan] * 3]))
    assert ran.exit_code == 1
    assert "junction_pressure" in ran.stdout


def test_the_verdict_goes_into_a_copy_and_never_over_the_input(tmp_path):
    assert run(tmp_path, line(), "-o", str(tmp_path / "result.nc")).exit_code == 2
    assert run(tmp_path, line(), "-o", str(tmp_path / "copy.nc")).exit_code == 0
    copy = moegf.load(tmp_path / "copy.nc")
    assert [section.ok for section in stored_sections(copy)] == [True, True, True]
    assert stored_sections(case_of(copy)) == []


def test_each_carrier_is_replayed_only_where_it_exists():
    power_only = moegf.validate(without(hand_result(), "electrolyser", *GAS_COMPONENTS))
    assert power_only.gas is None
    assert power_only.power is not None
    gas_only = moegf.validate(without(hand_result(), "electrolyser", *POWER_COMPONENTS))
    assert gas_only.power is None
    assert not gas_only.ok  # the turbine's fuel is missing from the balance
