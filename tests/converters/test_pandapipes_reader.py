import copy
import json
import sys
from pathlib import Path

import numpy as np
import pandapipes as pp
import pandapower
import pandas as pd
import pytest
import xarray as xr
from gas_nets import around_a_gap, chain, error_over_drop, multinet
from pandapipes.multinet.control.controller import multinet_control as coupling
from pandapower.control import ConstControl
from pandapower.timeseries import DFData

import moegf

SHIPPED = Path(pp.pp_dir, "networks", "network_files", "stanet_test_networks")


def saved(net, tmp_path):
    pp.to_json(net, str(tmp_path / "net.json"))
    return tmp_path / "net.json"


def refusal(*inputs):
    with pytest.raises(moegf.InputError) as caught:
        moegf.convert(*inputs)
    return str(caught.value)


def table(tmp_path, name, text):
    (tmp_path / "tables").mkdir(exist_ok=True)
    (tmp_path / "tables" / f"{name}.csv").write_text(text)
    return tmp_path / "tables"


@pytest.mark.parametrize("name", ["versatility_PC", "pumps_N", "square_N"])
def test_shipped_nets_of_the_first_format_give_pandapipes_pressures(name):
    (path,) = (SHIPPED / "gas_cases").rglob(f"{name}.json")
    assert error_over_drop(pp.from_json(str(path)), path) < 0.01


def lossy_pipe(net):
    pp.create_pipe_from_parameters(net, 1, 2, 0.1, 300, loss_coefficient=50, sections=3)


def valve_on_a_pipe(net):
    pipe = pp.create_pipe_from_parameters(net, 1, 2, 5, 300)
    pp.create_valve(net, 2, pipe, "pi", 200, loss_coefficient=20)
    shut = pp.create_pipe_from_parameters(net, 0, 3, 5, 300)
    pp.create_valve(net, 0, shut, "pi", 200, opened=False)


def flow_control(ends, flow):
    def add(net):
        pp.create_pipe_from_parameters(net, 0, 3, 60, 300)
        pp.create_flow_control(net, *ends, flow)

    return add


def compressor_in_a_ring(net):
    pp.create_pipe_from_parameters(net, 0, 3, 60, 300)
    pp.create_compressor(net, 1, 2, 1.2)


ELEMENTS = {
    "compressor": lambda net: pp.create_compressor(net, 1, 2, 1.3),
    "reversed compressor": lambda net: pp.create_compressor(net, 2, 1, 1.3),
    "compressor in a ring": compressor_in_a_ring,
    "pump": lambda net: pp.create_pump(net, 1, 2, "P3"),
    "pressure control": lambda net: pp.create_pressure_control(net, 1, 2, 2, 20),
    "distant pressure control": lambda net: pp.create_pressure_control(net, 1, 2, 3, 20),
    "raising pressure control": lambda net: pp.create_pressure_control(net, 1, 2, 2, 65),
    "idle pressure control": lambda net: pp.create_pressure_control(net, 1, 2, 2, 20, False, 5),
    "flow control": flow_control((1, 2), 3),
    "negative, raising flow control": flow_control((2, 1), -12),
    "lossy valve": lambda net: pp.create_valve(net, 1, 2, "ju", 100, loss_coefficient=10),
    "valves on pipes": valve_on_a_pipe,
    "lossy pipe of sections": lossy_pipe,
}


@pytest.mark.parametrize("element", ELEMENTS)
def test_each_element_gives_pandapipes_pressures(element):
    net = around_a_gap()
    ELEMENTS[element](net)
    assert error_over_drop(net) < 0.002


@pytest.mark.parametrize(
    "options",
    [
        {"fluid": "hydrogen", "flow": 4, "height_m": [0, 700, 200]},
        {"bar": 0.023, "flow": 0.01, "km": 0.3, "mm": 100, "height_m": [400, 430, 380]},
    ],
)
def test_gases_heights_and_low_pressure(options):
    assert error_over_drop(chain(**options)) < 0.002


@pytest.mark.parametrize(
    "element", ["compressor", "reversed compressor", "lossy valve", "idle pressure control"]
)
def test_gas_weighs_in_links_between_two_heights(element):
    net = around_a_gap(height_m=[0, 50, 300, 200])
    ELEMENTS[element](net)
    assert error_over_drop(net) < 0.002


@pytest.mark.parametrize("version", ["0.8.0", "0.11.0"])
def test_older_formats_give_the_case_that_pandapipes_makes_of_them(version):
    path = Path(pp.pp_dir, "test", "api", "old_versions", f"example_{version}_gas.json")
    xr.testing.assert_allclose(moegf.convert(path), moegf.convert(pp.from_json(str(path))))


def test_the_nets_own_choice_of_colebrook_friction_is_kept():
    net = chain(flow=1, mm=200)
    pp.set_user_pf_options(net, friction_model="colebrook")
    assert error_over_drop(net) < 0.002


@pytest.mark.parametrize(
    ("saved_as", "law"),
    [
        ("Colebrook(max_iter=100)", "colebrook"),
        ("SwameeJain()", "colebrook"),
        ("Own()", "nikuradse"),
    ],
)
def test_friction_objects_of_version_0_18_are_read_from_their_text(saved_as, law):
    net = chain()
    pp.set_user_pf_options(net, friction_model=saved_as)
    case = moegf.convert(net)
    assert case["friction_law"] == law
    assert ("stands in for" in case.attrs["assumptions"]) == (saved_as[0] != "C")


def test_an_idle_control_keeps_its_diameter_and_stays_apart_from_the_valve_of_its_index():
    net = around_a_gap()
    pp.create_valve(net, 0, 3, "ju", 70, opened=False, loss_coefficient=3)
    pp.create_pressure_control(net, 1, 2, 2, 20, False, 50, inner_diameter_mm=40)
    case = moegf.convert(net)
    assert case["resistor_diameter"].to_series().to_dict() == {"0": 0.07, "press_control_0": 0.04}


def test_pressure_is_absolute_and_the_gas_has_the_data_sets_reference_conditions():
    case = moegf.convert(chain(height_m=1000))
    held = case.sel(junction="0")
    # The standard atmosphere has 89875 Pa at 1000 m.
    assert held["junction_pressure_min"] == held["junction_pressure_max"]
    assert held["junction_pressure_max"].item() == pytest.approx(50e5 + 89875, abs=5)
    assert case["gas_constant"].item() == pytest.approx(101325 / 273.15 / 0.73294, rel=1e-4)
    assert case["gas_density"].item() == pytest.approx(0.73294 * 273.15 / 288.15, rel=1e-4)
    assert case["gas_heating_value"].item() == pytest.approx(14.62197 * 3.6)


def test_a_file_gives_the_same_case_as_the_net_which_is_left_alone(tmp_path):
    net = around_a_gap(index=[0, 1, 2, 3], geodata=[(1, 2), (3, 4), (5, 6), (7, 8)])
    valve_on_a_pipe(net)
    before = pp.to_json(net)
    case = moegf.convert(net)
    assert pp.to_json(net) == before
    xr.testing.assert_allclose(case, moegf.convert(saved(net, tmp_path)))
    assert case["junction_y"].sel(junction="1") == 4


def test_gaps_in_indices_scaling_and_service():
    net = chain()
    far = pp.create_junction(net, 50, 283.15, index=2_000_000_000, name="far")
    off = pp.create_junction(net, 50, 283.15, in_service=False)
    pp.create_pipe_from_parameters(net, 2, far, 1, 300, index=70)
    pp.create_pipe_from_parameters(net, 2, off, 1, 300, in_service=False)
    pp.create_sink(net, far, 4, scaling=0.5, index=9)
    pp.create_sink(net, off, 1)
    pp.create_source(net, 1, 3, scaling=2)
    case = moegf.convert(net)
    assert case["pipe_to"].sel(pipe="70") == "2000000000"
    assert case["demand_origin"].sel(demand="9") == "sink/9"
    assert list(case["demand_flow"].values) == [10, 2, 1]
    assert list(case["demand_in_service"].fillna(1).values) == [1, 1, 0]
    source = case.sel(supply="source_0")
    assert source["supply_flow_min"] == source["supply_flow_max"] == 6


def test_tables_replace_assumptions_and_free_set_points(tmp_path):
    net = around_a_gap()
    pp.create_compressor(net, 1, 2, 1.3)
    assert "Gas has no price" in moegf.convert(net).attrs["assumptions"]
    table(tmp_path, "supply", "id,cost [1/GJ]\next_grid_0,8\n")
    table(tmp_path, "junction", "id,pressure_min [bar]\n0,40\n")
    table(tmp_path, "pipe", "id,friction\n0,0.02\n")
    case = moegf.convert(net, table(tmp_path, "compressor", "id,ratio_max\n0,1.2\n"))
    assert "Gas has no price" not in case.attrs["assumptions"]
    assert "compressor_ratio_min" not in case
    assert "supply_flow_min" not in case  # it has no reason to take gas back
    assert moegf.solve(case)["pipe_friction"].sel(pipe="0").item() == 0.02


def test_assumed_flow_limits_cover_demand_that_tables_add(tmp_path):
    case = moegf.convert(chain(flow=0.01), table(tmp_path, "demand", "id,flow [kg/s]\n0,20\n"))
    assert 20 < case["supply_flow_max"].item() < 200


def test_a_store_keeps_its_levels_and_gets_rates():
    net = chain()
    pp.create_mass_storage(net, 1, -2, 500, 100, 9000)
    pp.create_mass_storage(net, 1, 0)
    case = moegf.convert(net)
    names = ("level_initial", "level_min", "level_max", "injection_max", "withdrawal_max")
    assert [case[f"storage_{name}"].values[0] for name in names] == [500, 100, 9000, 2, 2]
    assert 0 < case["storage_level_max"].values[1] < np.inf


def test_time_series_of_controllers(tmp_path):
    net = chain()
    net.sink["scaling"] = 2.0
    profiles = DFData(pd.DataFrame({"flow": [1.0, 2, 3], "bar": [50.0, 51, 52]}))
    ConstControl(net, "sink", "mdot_kg_per_s", [0], ["flow"], profiles)
    ConstControl(net, "ext_grid", "p_bar", [0], ["bar"], profiles)
    case = moegf.convert(saved(net, tmp_path))
    assert list(case["demand_flow"].values[:, 0]) == [2, 4, 6]
    assert case["junction_pressure_min"].values[2, 0] == pytest.approx(53.01325e5)
    ConstControl(net, "pipe", "k_mm", [0], ["flow"], profiles)
    assert "pipe.k_mm is not converted" in refusal(net)


def test_water_and_heat_are_refused_as_such():
    assert "water or heat network" in refusal(next((SHIPPED / "water_cases").rglob("*.json")))
    net = chain()
    pp.create_heat_exchanger(net, 0, 1, qext_w=1, inner_diameter_mm=100)
    assert "heat_exchanger '0': belongs to a water or heat network" in refusal(net)


def test_no_table_is_dropped_silently():
    net = chain()
    net["owners"] = pd.DataFrame({"company": ["x"]})
    assert "'owners'" in moegf.convert(net).attrs["assumptions"]
    net["valve_pipe"] = pd.DataFrame({"from_junction": [0], "to_junction": [2]})
    assert "valve_pipe '0': this kind of element is not converted" in refusal(net)


def test_impossible_data_is_refused_all_at_once_and_never_repaired():
    net = chain()
    net.pipe.loc[0, "length_km"] = 0
    net.pipe.loc[1, "inner_diameter_mm"] = -5
    net.sink["mdot_kg_per_s"] = np.nan
    message = refusal(net)
    for part in ("pipe '0': pipe_length = 0", "pipe '1': pipe_diameter", "demand '0': demand_flow"):
        assert part in message
    net.pipe.loc[0, "to_junction"] = 99
    net.sink["junction"] = 77
    assert refusal(net).count("there is no such junction") == 2


def test_a_sink_that_pandapipes_would_drop_is_refused():
    assert "cut off from every source" in refusal(around_a_gap())


def test_an_overloaded_net_converts_and_is_not_called_feasible():
    assert moegf.solve(moegf.convert(chain(flow=500))).attrs["status"] != "feasible"


def test_a_file_cannot_name_what_is_imported(tmp_path, monkeypatch):
    (tmp_path / "planted.py").write_text("class Fluid: pass\n")
    monkeypatch.syspath_prepend(tmp_path)
    path = saved(chain(), tmp_path)
    path.write_text(path.read_text().replace("pandapipes.properties.fluids", "planted"))
    assert moegf.convert(path).sizes["pipe"] == 2
    assert "planted" not in sys.modules


@pytest.mark.parametrize("junk", [None, "text", 7, [], {"a": 1}])
def test_damaged_entries_never_give_a_traceback(junk, tmp_path):
    net = around_a_gap()
    pp.create_pump(net, 1, 2, "P3")
    content = json.loads(pp.to_json(net))
    for entry in ("fluid", "junction", "pipe", "std_types"):
        damaged = copy.deepcopy(content)
        damaged["_object"][entry] = junk
        (tmp_path / "net.json").write_text(json.dumps(damaged))
        assert "net.json" in refusal(tmp_path / "net.json")


def test_two_nets_get_their_names_in_their_ids_and_must_share_a_gas():
    north, south, pure = chain(), chain(), chain(fluid="hydrogen", flow=1)
    north.name, south.name = "north", "south"
    assert list(moegf.convert(north, south)["demand"].values) == ["north_0", "south_0"]
    assert "a case holds one gas" in refusal(north, pure)


@pytest.mark.parametrize("from_file", [False, True])
def test_a_multinets_controllers_become_couplings(from_file, tmp_path):
    both, power, gas = multinet()
    unit, fuel = pandapower.create_sgen(power, 1, 0), pp.create_sink(gas, 1, 0.5)
    plant, made = pandapower.create_load(power, 0, 8), pp.create_source(gas, 2, 0)
    coupling.G2PControlMultiEnergy(both, unit, fuel, 0.4)
    coupling.P2GControlMultiEnergy(both, plant, made, 0.7)
    before = pp.to_json(both)
    case = moegf.convert(saved(both, tmp_path) if from_file else both)
    assert pp.to_json(both) == before
    fired = case.sel(generator="sgen_0")
    assert (fired["generator_junction"], fired["generator_efficiency"]) == ("1", 0.4)
    assert fired["generator_p_max"].item() == pytest.approx(0.5 * 14.62197 * 3.6 * 0.4)
    names = ("bus", "junction", "p_max", "efficiency")
    assert [case[f"electrolyser_{name}"].item() for name in names] == ["0", "2", 8, 0.7]
    assert [case.sizes[component] for component in ("demand", "supply", "load")] == [1, 1, 1]


def test_coupled_elements_follow_their_series():
    both, power, gas = multinet()
    units = [pandapower.create_sgen(power, 1, 0) for _ in range(2)]
    plant, made = pandapower.create_load(power, 0, 8), pp.create_source(gas, 2, 0)
    profile = {"profile_name": "x", "data_source": DFData(pd.DataFrame({"x": [1.0, 2.0]}))}
    for unit, power_led in zip(units, (True, False), strict=True):
        fuel = pp.create_sink(gas, 1, 0)
        coupling.coupled_g2p_const_control(both, unit, fuel, 0.5, power_led=power_led, **profile)
    coupling.coupled_p2g_const_control(both, plant, made, 0.7, **profile)
    case = moegf.convert(both)
    capacity = case["generator_p_max"].sel(generator=["sgen_0", "sgen_1"]).values[1]
    assert capacity == pytest.approx([2, 2 * 14.62197 * 3.6 * 0.5])
    assert list(case["electrolyser_p_max"].values[:, 0]) == [1, 2]
    assert moegf.validate(moegf.solve(case)).ok


def test_other_controllers_of_a_multinet_are_refused_by_name():
    both, _, gas = multinet()
    coupling.GasToGasConversion(both, 0, pp.create_source(gas, 1, 0), 0.9, "gas", "gas")
    coupling.G2PControlMultiEnergy(both, 41, 0, 0.4)
    message = refusal(both)
    assert "controller 0: a GasToGasConversion is not converted" in message
    assert "controller 1: does not name matching elements" in message
