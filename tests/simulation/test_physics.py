"""The simulator against hand calculations, pandapipes and published transients."""

import subprocess
import sys
from math import pi

import numpy as np
import pandapipes
import pytest
from gas_schedules import random_mesh
from hand_result import hand_result
from round_cases import BAR, KG_PER_BAR
from round_results import bar_at, flow_at, result_of, tank
from scipy.optimize import brentq
from transient_references import outlet_errors, six_node_errors

import moegf
from moegf.cases.generator import generate
from moegf.dataset.normalise import normalise
from moegf.dataset.view import View
from moegf.simulation.gas import Friction
from moegf.simulation.replay import replay


def line(supplied, taken, bar=None, hours=(1,), pipe=None, **parts):
    return result_of(
        bar or {"A": 50, "B": 50},
        hours,
        pipe={"p": {"ends": "AB"} | (pipe or {})},
        supply={"s": flow_at("A", supplied)},
        demand={"d": flow_at("B", taken)},
        **parts,
    )


def test_a_flow_settles_at_the_pipe_law_and_reverses():
    flows = [100.0, -100.0, 0.0]
    result = line(flows, flows, {"A": 50, "B": 50}, (8, 8, 24)).assign(supply_flow_min=-500.0)
    found = moegf.simulate(result, step="20min")
    a, b = bar_at(found, "A"), bar_at(found, "B")
    assert a**2 - b**2 == pytest.approx([2000, -2000, 0], abs=2)  # q² = 5 (a² - b²)
    assert found["pipe_linepack"].to_numpy() == pytest.approx(50 * KG_PER_BAR, rel=1e-12)


def test_a_sudden_flow_makes_joukowskys_wave_at_the_speed_of_sound():
    smooth = {"length": 2e4, "friction": 1e-6}
    result = line(0.0, 20.0, hours=(120 / 3600,), pipe=smooth)
    history = moegf.simulate(result, cell="100m", step="1s")["history_junction_pressure"]
    fall = 50 * BAR - history.to_numpy()
    jump, travel = 1e5**0.5 * 20 / (pi / 4), 2e4 / 1e5**0.5
    assert fall[20:110, 1].mean() == pytest.approx(jump, rel=0.01)
    assert (fall[:, 0] > jump).argmax() == pytest.approx(travel + 0.5, abs=1.5)
    assert fall[100:, 0].mean() == pytest.approx(2 * jump, rel=0.02)  # at the closed end


def test_gas_at_rest_follows_the_barometric_formula():
    result = line(0.0, 0.0, hours=(48,), limits={"B": {"height": 1000.0}})
    found = moegf.simulate(result, step="1h")
    assert bar_at(found, "B") / bar_at(found, "A") == pytest.approx(np.exp(-9806.65 / 1e5), 1e-5)


@pytest.mark.parametrize("law", ["colebrook", "nikuradse"])
def test_the_steady_limit_is_that_of_pandapipes(law):
    pipes = {"AB": (30.0, 500.0), "BC": (20.0, 300.0), "AC": (45.0, 400.0), "CD": (15.0, 200.0)}
    heights, taken = [0.0, 300.0, 120.0, 400.0], {"B": 15.0, "C": 25.0, "D": 4.0}
    net = pandapipes.create_empty_network(fluid="hgas")
    pandapipes.create_junctions(net, 4, 60, 285, height_m=heights)
    pandapipes.create_ext_grid(net, 0, 60, 285)
    for ends, (km, mm) in pipes.items():
        at = map("ABCD".index, ends)
        pandapipes.create_pipe_from_parameters(net, *at, km, mm, k_mm=0.03, sections=20)
    pandapipes.create_sinks(net, [1, 2, 3], list(taken.values()))
    pandapipes.pipeflow(net, friction_model=law, iter=100, tol_p=1e-8, use_numba=False)
    ambient = 1.01325 * (1 - 0.0065 * np.array(heights) / 288.15) ** 5.255
    expected, gas = net.res_junction["p_bar"].to_numpy() + ambient, net.fluid

    held = {"pressure_min": expected[0] * BAR, "pressure_max": expected[0] * BAR}
    result = result_of(
        dict.fromkeys("ABCD", expected[0]),
        (1, 24),
        limits={k: {"height": h} for k, h in zip("ABCD", heights, strict=True)} | {"A": held},
        pipe={
            ends: {"ends": ends, "length": 1e3 * km, "diameter": mm / 1e3, "roughness": 3e-5}
            for ends, (km, mm) in pipes.items()
        },
        supply={"s": flow_at("A", 44.0)},
        demand={junction: flow_at(junction, flow) for junction, flow in taken.items()},
        gas_constant=101325 / 273.15 / gas.get_density(273.15),
        gas_temperature=285,
        gas_viscosity=np.ravel(gas.get_viscosity(285))[0],
        gas_compressibility_offset=gas.get_compressibility(0),
        gas_compressibility_slope=(gas.get_compressibility(1) - gas.get_compressibility(0)) / BAR,
    ).assign(friction_law=law, compressibility_law="linear")
    found = moegf.simulate(result, hold="pressures", step="1h")["junction_pressure"][1] / BAR
    assert expected[0] - expected[3] > 5
    assert found.to_numpy() == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("reynolds", [10, 500, 3e3, 1e5, 1e8])
def test_friction_is_colebrooks_or_laminar(reynolds):
    result = line(0.0, 0.0, pipe={"roughness": 1e-4}).assign(friction_law="colebrook")
    flow = np.array([reynolds * pi / 4 * 1.1e-5])
    friction = Friction(View(normalise(result)), 0, np.array([0]))
    root = brentq(lambda x: x + 2 * np.log10(1e-4 / 3.71 + 2.51 * x / reynolds), 0.1, 30)
    drag, slope = friction.at(flow)
    assert drag / flow == pytest.approx(64 / reynolds if reynolds < 1e3 else root**-2, rel=2e-5)
    more = friction.at(1.00001 * flow)[0]
    assert slope == pytest.approx((1.00001 * more - drag) / 0.00001, rel=1e-3)


def test_a_real_gas_packs_by_its_law_at_the_local_pressure():
    result = result_of(
        {"A": 50, "B": 50}, pipe={"p": tank("AB")}, start={"A": 50, "B": 50},
        supply={"s": flow_at("A", 10.0)},
    )  # fmt: skip
    mass = 50_000 + 36_000  # as 86 bar of an ideal gas
    slope = 49.9511 * 10 ** (1.785 * 287.052 / 400) / (1.8 * 250) ** 3.825 * BAR
    found = bar_at(moegf.simulate(result.assign(compressibility_law="paper")), "B")
    assert found * (1 + slope * found) == pytest.approx(mass / 1000, rel=1e-5)
    linear = result.assign(compressibility_law="linear", gas_compressibility_slope=-2e-8)
    found = bar_at(moegf.simulate(linear), "B")
    assert found / (1 - 0.002 * found) == pytest.approx(mass / 1000, rel=1e-5)


def test_an_opening_valve_levels_two_zones_and_a_pipe_out_of_service_keeps_its_gas():
    bar = {"A": 70, "B": 70, "C": 30, "D": 30}
    result = result_of(
        bar,
        (1, 1, 1),
        start=bar,
        pipe={"high": tank("AB"), "low": tank("CD"), "spare": tank("CD", in_service=[0, 0, 1])},
        valve={"v": {"ends": "BC", "open": [0, 1, 1]}},
    )
    found = moegf.simulate(result)
    assert bar_at(found, "A") == pytest.approx([70, 50, 130 / 3], rel=1e-5)
    assert found["pipe_linepack"].sel(pipe="spare")[:2].to_numpy() == pytest.approx(30_000)


def test_a_network_without_pipes_follows_its_resistors():
    result = result_of(
        {"A": 60, "B": 1},
        resistor={"r": {"ends": "AB", "flow": 100.0}},
        supply={"s": flow_at("A", 100.0)},
        demand={"d": flow_at("B", 100.0)},
    )
    found = moegf.simulate(result)
    assert [*bar_at(found, "A"), *bar_at(found, "B")] == pytest.approx([60, 40], rel=1e-5)


@pytest.fixture(scope="module")
def generated():
    case = generate(5, buses=3, junctions=8, steps=4, extras=True)
    return moegf.solve(case, bound="off", prices=False)


@pytest.mark.parametrize("hold", ["flows", "pressures"])
def test_mass_is_conserved(generated, hold):
    for result in (generated, hand_result(), random_mesh(0)):
        if result["pipe_linepack"].max() == 1:  # the mesh gives none
            result["pipe_linepack"] = 40 * result["pipe_diameter"] ** 2 * result["pipe_length"]
        run = replay(View(normalise(result)), hold).history
        seconds, held = np.diff(run.seconds, prepend=0)[:, None], run.pipe_linepack
        gained = np.cumsum(seconds * (run.pipe_flow_in - run.pipe_flow_out), axis=0)
        assert held[0] + gained == pytest.approx(held, rel=1e-11)
        entered = np.cumsum(seconds * run.junction_injection, axis=0).sum(axis=1)
        assert held[0].sum() + entered == pytest.approx(held.sum(axis=1), rel=1e-11)


def test_with_flows_held_the_total_linepack_is_the_schedules(generated):
    found = moegf.simulate(generated)
    total = generated["pipe_linepack"].sum("pipe").to_numpy()
    assert found["pipe_linepack"].sum("pipe").to_numpy() == pytest.approx(total, rel=1e-6)
    fine = moegf.simulate(generated, cell="500m", step="30s")["junction_pressure"]
    assert abs(found["junction_pressure"] / fine - 1).max() < 1e-3


@pytest.mark.parametrize(
    ("option", "sizes"), [("time_step", [450, 225, 112.5]), ("cell_length", [2e4, 1e4, 5e3])]
)
def test_it_converges_at_second_order(option, sizes):
    result = View(normalise(line([60.0, 60.0], [70.0, 90.0], {"A": 58, "B": 51.4}, (1, 1))))
    coarse, middle, fine = (replay(result, **{option: size}).junction_pressure for size in sizes)
    order = np.log2(np.abs(coarse - middle).max() / np.abs(middle - fine).max())
    assert order == pytest.approx(2, abs=0.25)


@pytest.mark.parametrize("name", ["yamal-europe", "yamal-2025"])
def test_the_yamal_pipeline(shared_data, name):
    assert (
        outlet_errors(shared_data / "references/gastransim" / name, 120, step="2min").max() < 0.05
    )


def test_fast_transients(shared_data):
    errors = outlet_errors(shared_data / "references/gastransim/1-pipe-fast-transients", 60)
    assert np.median(errors) < 0.02


def test_the_six_node_network(shared_data):
    assert six_node_errors(shared_data / "references/grail-model6", backwards=True).mean() < 0.02


def test_it_loads_no_solver_and_no_other_simulator():
    heavy = "{'pandapipes', 'pandapower', 'pyomo', 'highspy', 'pint', 'moegf.model'}"
    code = f"import sys, moegf.simulation.replay; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
