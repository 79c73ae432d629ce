import numpy as np
import pandapipes as pp
import pytest
import xarray as xr
from gas_nets import around_a_gap
from gas_schedules import schedule
from hand_result import hand_result, without

import moegf
from moegf.dataset.normalise import case_of, normalise
from moegf.dataset.schema import GAS_COMPONENTS, POWER_COMPONENTS, SCHEMA
from moegf.dataset.view import View


def gas_case():
    return normalise(case_of(without(hand_result(), "electrolyser", *POWER_COMPONENTS)))


def assert_same_gas_side(first, second):
    np.testing.assert_array_equal(first["time"], second["time"])
    first, second = View(first), View(second)
    for name, field in SCHEMA.items():
        if field.role == "case" and field.component in ("", "time", *GAS_COMPONENTS):
            if field.is_numeric:
                np.testing.assert_allclose(first[name], second[name], rtol=1e-12, err_msg=name)
            elif field.component:
                assert first.ids(field.component) == second.ids(field.component)
                assert first.text(name) == second.text(name), name
            else:
                assert first.setting(name) == second.setting(name)


def exported(data, tmp_path, **options):
    moegf.export(data, "pandapipes", tmp_path / "net.json", **options)
    return pp.from_json(str(tmp_path / "net.json"))


def test_a_case_with_every_gas_component_comes_back_the_same(tmp_path):
    net = exported(gas_case(), tmp_path)
    assert_same_gas_side(moegf.convert(tmp_path / "net.json"), gas_case())
    assert_same_gas_side(moegf.convert(net), gas_case())


def test_a_converted_net_comes_back_the_same_and_flows_the_same(tmp_path):
    net = around_a_gap(height_m=[0, 50, 50, 300])
    pp.create_pressure_control(net, 1, 2, 2, 20)
    pp.create_pump(net, 3, pp.create_junction(net, 20, 283.15, 300), "P3")
    pp.create_sink(net, 4, 1)
    pp.create_source(net, 3, 2)
    case = moegf.convert(net)
    again = exported(case, tmp_path)
    xr.testing.assert_equal(moegf.convert(tmp_path / "net.json"), case)
    for each in (net, again):
        pp.pipeflow(each, iter=50)
    np.testing.assert_allclose(again.res_junction["p_bar"], net.res_junction["p_bar"], rtol=1e-6)


def test_edits_made_in_pandapipes_are_read(tmp_path):
    net = exported(gas_case(), tmp_path)
    net.pipe["length_km"] = 42.0
    net.sink.loc[0, "mdot_kg_per_s"] = 7.0
    net.valve = net.valve[net.valve["name"] != "gate"]
    end = pp.create_junction(net, 20, 250)
    pp.create_pipe_from_parameters(net, 5, end, 1, 300, in_service=False)
    case = moegf.convert(net, initial_linepack_table(tmp_path))
    assert list(case["pipe_length"].values) == [42e3, 1e3]
    assert (case["demand_flow"] == 7).all()
    assert case["demand_shed_cost"].item() == 2
    assert "valve" not in case.sizes
    assert (case["pipe_from"].values[1], case["pipe_to"].values[1]) == ("F", "new_6")
    assert "Changed after the export: length (pipe 'main')" in case.attrs["assumptions"]


def initial_linepack_table(tmp_path):
    (tmp_path / "pipe.csv").write_text("id,linepack_initial [kg]\nnew_1,1000\n")
    return tmp_path / "pipe.csv"


def test_one_step_of_a_case(tmp_path):
    assert exported(gas_case(), tmp_path, step=1).sink["mdot_kg_per_s"][0] == 85.1
    case = moegf.convert(tmp_path / "net.json")
    assert (case["demand_flow"].item(), case["step_length"].item()) == (85.1, 2)


def test_couplings_need_the_power_side(tmp_path):
    case = case_of(hand_result())
    exported(case, tmp_path)
    alone = moegf.convert(tmp_path / "net.json")
    assert "Left out, as no input gives its bus: generator 'turbine'" in alone.attrs["assumptions"]
    moegf.export(case, "pandapower", tmp_path / "power.json")
    both = moegf.convert(tmp_path / "net.json", tmp_path / "power.json")
    assert_same_gas_side(both, normalise(case))
    assert both["generator_junction"].sel(generator="turbine") == "F"
    assert both["electrolyser_bus"].item() == "N"


def test_each_step_of_a_result_reproduces_its_pressures_in_plain_pandapipes(tmp_path):
    moegf.export(hand_result(), "pandapipes", tmp_path / "steps")
    files = sorted((tmp_path / "steps").iterdir())
    assert len(files) == 2
    for path, supplied in zip(files, (101, 100), strict=True):
        net = pp.from_json(str(path))
        pp.pipeflow(net)
        pressures = net.res_junction["p_bar"] + 1.01325
        assert list(pressures) == pytest.approx([60, 40, 50, 40, 40, 20], rel=1e-6)
        assert net.res_ext_grid["mdot_kg_per_s"].item() == pytest.approx(-supplied)
        assert (len(net.compressor), len(net.press_control)) == (1, 1)


def test_a_results_step_converts_as_an_ordinary_net(tmp_path):
    exported(schedule([60, 55, 48], pipes=[(0, 1), (1, 2)]), tmp_path)
    result = moegf.solve(moegf.convert(tmp_path / "net.json"))
    assert result["junction_pressure"].values[0] == pytest.approx([60e5, 55e5, 48e5], rel=1e-4)


def test_what_cannot_be_written_is_refused(tmp_path):
    power_only = without(hand_result(), "electrolyser", *GAS_COMPONENTS)
    with pytest.raises(moegf.InputError, match="no gas network"):
        exported(power_only, tmp_path)
    net = exported(gas_case(), tmp_path)
    net["moegf_case"] = net["moegf_case"][:-9]
    with pytest.raises(moegf.InputError, match="moegf_case: is damaged"):
        moegf.convert(net)
