import numpy as np
import pandapower as pp
import pandapower.networks as pn
import pytest
from hand_result import changed, hand_result, without
from pandapower.timeseries import OutputWriter, run_timeseries
from power_nets import optimal_cost, solved

import moegf
from moegf.converters.pandapower.writer import to_net
from moegf.dataset.normalise import case_of, normalise
from moegf.dataset.schema import GAS_COMPONENTS, POWER_COMPONENTS, fields_of
from moegf.dataset.view import View
from moegf.errors import DataWarning

pytestmark = pytest.mark.filterwarnings("ignore::moegf.errors.DataWarning")


def exported(data, folder, step=None):
    moegf.export(data, "pandapower", folder / "net.json", step=step)
    return pp.from_json(folder / "net.json")


def assert_same(first, second, skip=()):
    first, second = View(first), View(second)
    for component in set(POWER_COMPONENTS) - {"segment"}:
        assert sorted(first.ids(component)) == sorted(second.ids(component))
        order = [second.ids(component).index(id_) for id_ in first.ids(component)]
        for field in (field for field in fields_of(component) if field.name not in skip):
            if field.is_numeric:
                ours, back = first[field.name], second[field.name][..., order]
                np.testing.assert_allclose(back, ours, atol=1e-8, err_msg=field.name)
            elif field.kind == "bus" or field.attribute == "name":
                assert first.text(field.name) == [second.text(field.name)[k] for k in order]


def test_a_net_keeps_its_ac_solution_and_cost_and_comes_back(tmp_path):
    original = pn.case14()
    case = moegf.convert(original)
    net = exported(case, tmp_path)
    assert_same(case, moegf.convert(tmp_path / "net.json"))
    assert optimal_cost(net) == pytest.approx(optimal_cost(original), rel=1e-6)
    pp.runpp(original)
    net.gen["p_mw"] = [*original.res_ext_grid["p_mw"], *original.res_gen["p_mw"]]
    pp.runpp(net)
    np.testing.assert_allclose(net.res_bus["vm_pu"], original.res_bus["vm_pu"], atol=1e-7)


def test_all_steps_come_back(tmp_path):
    case = changed(
        normalise(case_of(hand_result())),
        branch_rating=[[70.0], [np.inf]],
        branch_b=[0.1],
        battery_in_service=[[1.0], [0.0]],
        generator_cost_1=[[1.0, 2.0], [3.0, 2.0]],
    )
    exported(case, tmp_path)
    back = moegf.convert(tmp_path / "net.json")
    assert (back["time"] == case["time"]).all()
    assert back["step_length"].values.tolist() == [1, 2]
    assert back.attrs["currency"] == "AUD"
    pieces = ("generator_cost_0", "generator_cost_1")  # which piecewise costs take in
    assert_same(case, back, skip=("bus_voltage", "generator_efficiency", *pieces))


def test_piecewise_costs_come_back_as_the_same_function(tmp_path):
    case = without(case_of(hand_result()), "electrolyser", *GAS_COMPONENTS)
    case = changed(case, carbon_price=None, emission_cap=None, branch_rating=[500.0])
    exported(case, tmp_path)
    cost = float(solved(tmp_path / "net.json")["objective"])
    assert cost == pytest.approx(float(solved(case)["objective"]), rel=1e-4)


def test_a_result_gives_its_flows_in_rundcpp_at_a_step_and_in_a_time_series(tmp_path):
    case = moegf.convert(pn.case9(), length="2h")
    case["load_p"] = (("time", "load"), [[90, 100, 125], [60, 150, 70]])
    case["branch_in_service"] = (("time", "branch"), [[1] * 9, [1, 0, *[1] * 7]])
    result = solved(case)
    net = exported(result, tmp_path, step=1)
    pp.rundcpp(net)
    np.testing.assert_allclose(net.res_line["p_from_mw"], result["branch_p_from"][1], atol=1e-3)
    net = exported(result, tmp_path)
    log = OutputWriter(net, log_variables=[("res_line", "p_from_mw")])
    run_timeseries(net, run=pp.rundcpp, verbose=False)
    np.testing.assert_allclose(log.output["res_line.p_from_mw"], result["branch_p_from"], atol=1e-3)


def test_what_pandapower_cannot_hold_is_told():
    with pytest.warns(DataWarning) as caught:
        to_net(normalise(hand_result()), 0)
    assert "leave out their gas" in str(caught[0].message)


def test_a_gas_case_is_refused():
    with pytest.raises(moegf.InputError, match="no power network"):
        to_net(without(hand_result(), *POWER_COMPONENTS, "electrolyser"))
