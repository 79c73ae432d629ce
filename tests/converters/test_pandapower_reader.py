"""Each kind of element, against pandapower's own DC power flow and optimal power flow."""

import copy

import numpy as np
import pandapower as pp
import pandapower.networks as pn
import pandas as pd
import pytest
from pandapower.control import ConstControl, DiscreteTapControl
from pandapower.timeseries import DFData
from power_nets import add_line, as_power_flow, flow_error, optimal_cost, ring, solved

import moegf


def values(case, name):
    return case[name].to_pandas().to_dict()


def add_trafo(net, hv, lv, **more):
    tap = {"tap_neutral": 0, "tap_pos": 3, "tap_min": -9, "tap_max": 9} | more
    return pp.create_transformer_from_parameters(net, hv, lv, 40, 112, 21, 0.3, 12, 20, 0.1, **tap)


def transformers(net):
    """All in loops, so that a wrong ratio, shift or side moves the flows."""
    low = pp.create_bus(net, 20)
    pp.create_load(net, low, 15)
    ratio = {"tap_changer_type": "Ratio", "tap_step_percent": 2}
    add_trafo(net, 0, low, tap_side="hv", **ratio, parallel=2, shift_degree=150)
    add_trafo(net, 1, low, tap_side="lv", **ratio, tap_step_degree=30, shift_degree=150)
    ideal = {"tap_changer_type": "Ideal", "tap_step_degree": 1}
    add_trafo(net, 2, low, tap_side="lv", **ideal, shift_degree=150)


def three_windings(net):
    middle, low = pp.create_bus(net, 20), pp.create_bus(net, 10)
    pp.create_loads(net, [middle, low], [8, 3])
    for bus, side in ((1, "mv"), (2, "hv"), (0, "lv")):
        pp.create_transformer3w(net, bus, middle, low, "63/25/38 MVA 110/20/10 kV", tap_pos=4)
        net.trafo3w.loc[net.trafo3w.index[-1], "tap_side"] = side
    pp.create_switch(net, low, 1, "t3", closed=False)
    pp.create_switch(net, 0, 2, "t3", closed=False)


def switches(net):
    transformers(net)
    pp.create_switch(net, 1, 1, "t", closed=False)
    fused, parted, behind = pp.create_buses(net, 3, 110)
    pp.create_loads(net, [fused, parted, behind], [5, 7, 2])
    pp.create_switch(net, fused, 1, "b")
    pp.create_switch(net, parted, 1, "b", closed=False)
    pp.create_switch(net, behind, 2, "b", z_ohm=3)
    pp.create_switch(net, 0, add_line(net, 0, fused), "l", closed=False)
    pp.create_switch(net, 0, add_line(net, 0, behind), "l")
    add_line(net, 1, fused)


def out_of_service(net):
    dead = pp.create_bus(net, 110, in_service=False)
    add_line(net, 1, dead)
    add_line(net, dead, 2)
    add_line(net, 0, 1, in_service=False)
    pp.create_load(net, dead, 9)
    pp.create_load(net, 2, 9, in_service=False)
    pp.create_gen(net, 2, 9, in_service=False)


def injections(net):
    net.load["scaling"] = [0.5, 1.2]
    pp.create_sgen(net, 1, 10, scaling=0.3)
    pp.create_gen(net, 2, 10, scaling=0.7)
    pp.create_storage(net, 2, -4, 10, scaling=0.5)
    pp.create_motor(net, 1, 2, 0.9, efficiency_percent=80, loading_percent=50)
    pp.create_asymmetric_load(net, 2, 1, 2, 3)
    pp.create_asymmetric_sgen(net, 1, 0.1, 0.2, 0.4, scaling=2)
    pp.create_shunt(net, 1, 5, p_mw=1, vn_kv=100, step=2, max_step=3)
    pp.create_ward(net, 1, 2, 1, 3, 1)
    pp.create_xward(net, 2, 1, 1, 0.5, 1, 1, 10, 1.0)


def links(net):
    add_line(net, 0, 2, parallel=3, index=70)
    pp.create_impedance(net, 1, 2, 0.01, 0.05, 100, xtf_pu=0.07, index=9)
    pp.create_dcline(net, 0, 2, 12, 2, 0.5, 1, 1)
    pp.create_dcline(net, 1, 2, -6, 3, 0.2, 1, 1)
    pp.toolbox.reindex_buses(net, {0: 40, 1: 7, 2: 1000})


@pytest.mark.parametrize(
    "change", [transformers, three_windings, switches, out_of_service, injections, links]
)
def test_flows_equal_rundcpp(change):
    net = ring()
    change(net)
    net = as_power_flow(net)
    assert flow_error(net, solved(net)) < 1e-4


def test_flows_of_a_shipped_network_equal_rundcpp():
    net = as_power_flow(pn.example_multivoltage())
    assert flow_error(net, solved(net)) < 1e-4


def market():
    net = ring()
    net.line["max_loading_percent"] = 25.0
    net.ext_grid[["min_p_mw", "max_p_mw"]] = 0.0, 100.0
    pp.create_poly_cost(net, 0, "ext_grid", 10)
    pp.create_gen(net, 2, 0, min_p_mw=2, max_p_mw=60)
    return net


def piecewise(net):
    pp.create_pwl_cost(net, 0, "gen", [[2, 5, 8], [5, 9, 20], [9, 60, 30]])


def flexible(net):
    pp.create_poly_cost(net, 0, "gen", 20, cp0_eur=5, cp2_eur_per_mw2=0.3)
    pp.create_load(net, 2, 5, controllable=True, min_p_mw=1, max_p_mw=25, index=8)
    pp.create_poly_cost(net, 8, "load", -35)
    pp.create_sgen(net, 1, 1, controllable=True, min_p_mw=0, max_p_mw=4)
    pp.create_poly_cost(net, 0, "sgen", 3)


def dc_link(net):
    pp.create_poly_cost(net, 0, "gen", 50)
    pp.create_dcline(net, 0, 1, 1, 0, 0, 1, 1, max_p_mw=6)
    pp.create_poly_cost(net, 0, "dcline", 2)


def backward_dc_link(net):
    dc_link(net)
    net.dcline[["from_bus", "to_bus", "p_mw"]] = 1, 0, -1.0


@pytest.mark.parametrize("change", [piecewise, flexible, dc_link, backward_dc_link])
def test_costs_equal_rundcopp(change):
    net = market()
    change(net)
    assert float(solved(net)["objective"]) == pytest.approx(optimal_cost(net), rel=1e-4)


def test_cost_of_a_shipped_network_equals_rundcopp():
    net = pn.case30()
    assert float(solved(net)["objective"]) == pytest.approx(optimal_cost(net), rel=1e-4)


@pytest.mark.parametrize(
    ("terms", "cost"), [({"cp2_eur_per_mw2": -0.5}, 1800), ({"cp0_eur": 100}, 900)]
)
def test_a_loads_coefficients_are_negated_as_in_rundcopp(terms, cost):
    net = ring()
    pp.create_poly_cost(net, 0, "ext_grid", 40)
    load = pp.create_load(net, 1, 10, controllable=True, min_p_mw=0, max_p_mw=50)
    pp.create_poly_cost(net, load, "load", -60, **terms)
    assert optimal_cost(net) == pytest.approx(cost)
    assert float(solved(net)["objective"]) == pytest.approx(cost, rel=1e-4)


def test_a_loads_ranges_are_those_of_the_power_that_it_draws():
    net = ring()
    pp.create_poly_cost(net, 0, "ext_grid", 10)
    load = pp.create_load(net, 2, 5, controllable=True, min_p_mw=0, max_p_mw=40)
    pp.create_pwl_cost(net, load, "load", [[0, 6, -25], [6, 40, -4]])
    # It is worth more than 10 for its first 6 MW.
    assert float(solved(net)["objective"]) == pytest.approx(560 - 150, rel=1e-4)


def test_a_slack_that_is_not_controllable_is_held_unless_nothing_else_can_balance():
    net = ring()
    net.ext_grid["in_service"] = False
    limits = {"min_p_mw": 0, "max_p_mw": 100}
    pp.create_gen(net, 0, 20, slack=True, controllable=False, **limits)
    pp.create_poly_cost(net, 0, "gen", 10)
    assert solved(net)["generator_p"].item() == pytest.approx(50)  # as in rundcpp
    pp.create_poly_cost(net, pp.create_gen(net, 1, 20, controllable=True, **limits), "gen", 30)
    assert optimal_cost(net) == pytest.approx(20 * 10 + 30 * 30)
    assert float(solved(net)["objective"]) == pytest.approx(1100)


def test_fused_buses_stay_traceable(tmp_path):
    net = ring()
    switches(net)
    (tmp_path / "load.csv").write_text("id,bus,p [MW]\nnew,4,1\n")
    case = moegf.convert(net, tmp_path)
    assert values(case, "bus_origin")["1"] == "bus/1"
    assert values(case, "bus_fused")["1"] == "bus/4"
    assert values(case, "load_bus")["load_3"] == values(case, "load_bus")["new"] == "1"
    assert "slack supplies are left out (bus 5)" in case.attrs["assumptions"]


def test_names_coordinates_and_ac_data_are_kept_and_the_net_is_not_changed():
    net = ring()
    pp.create_bus(net, 110, geodata=(144.5, -37.25), index=10**12)
    net.line.loc[3] = net.line.loc[0]
    net.line["to_bus"] = [1, 2, 2, 10**12]
    net.ext_grid["vm_pu"] = 1.03
    before = copy.deepcopy(net)
    case = moegf.convert(net)
    assert pp.toolbox.nets_equal(net, before)
    assert values(case, "bus_name")["2"] == "West"
    assert (case["bus_x"].values[-1], case["bus_y"].values[-1]) == (144.5, -37.25)
    assert values(case, "load_q") == {"load_0": 6, "load_1": 4}
    assert values(case, "generator_voltage") == {"ext_grid_0": 1.03}
    ohms = 110**2 / 50
    line = case.sel(branch="line_0")
    expected = [1 / ohms, 4 / ohms, 100 * np.pi * 1e-7 * ohms]
    assert [float(line[f"branch_{a}"]) for a in "rxb"] == pytest.approx(expected)


def test_lines_for_which_the_model_overstates_losses_are_named():
    net = ring()
    net.line.loc[1, "r_ohm_per_km"] = 1.2  # three times its reactance
    assumptions = moegf.convert(net).attrs["assumptions"]
    assert "up to 10 times" in assumptions
    assert "low-voltage grid, --lossless is closer (branch 'line_1')" in assumptions
    assert "overstates" not in moegf.convert(net, lossless=True).attrs["assumptions"]


def test_storage_becomes_a_battery():
    net = ring()
    limits = {"min_e_mwh": 2, "min_p_mw": -6, "max_p_mw": 4, "controllable": True}
    pp.create_storage(net, 1, 1, 20, soc_percent=25, **limits)
    case = moegf.convert(net).sel(battery="storage_0")
    names = ("charge_max", "discharge_max", "energy_min", "energy_max", "energy_initial")
    assert [float(case[f"battery_{name}"]) for name in names] == [4, 6, 2, 20, 5]


def test_a_table_frees_a_unit_that_was_held(tmp_path):
    net = ring()
    pp.create_sgens(net, [1, 2], [3, 4])
    (tmp_path / "generator.csv").write_text("id,p_max [MW]\nsgen_1,2\n")
    case = moegf.convert(net, tmp_path).fillna(0).sel(generator=["sgen_0", "sgen_1"])
    assert case["generator_p_min"].values.tolist() == [3, 0]
    assert case["generator_p_max"].values.tolist() == [3, 2]


def control(net, table, column, index, series, steps=None, **more):
    frame = pd.DataFrame(series, index=steps)
    ConstControl(net, table, column, index, list(frame), DFData(frame), **more)


@pytest.mark.parametrize("dated", [False, True])
def test_controllers_give_time_series(tmp_path, dated):
    net = ring()
    steps = pd.date_range("2024-03-01", periods=3, freq="15min") if dated else None
    net.load["scaling"] = [1, 0.5]
    pp.create_sgen(net, 1, 0)
    control(net, "load", "p_mw", [1, 0], {"a": [1, 2, 3], "b": [4, 5, 6]}, steps, scale_factor=2)
    control(net, "sgen", "p_mw", [0], {0: [0, 1.5, 0]}, steps)
    control(net, "line", "in_service", [2], {"x": [True, False, True]}, steps)
    control(net, "load", "p_mw", [0], {"off": [9, 9, 9]}, steps, in_service=False)
    pp.to_json(net, tmp_path / "net.json")
    for source in (net, tmp_path / "net.json"):
        case = moegf.convert(source)
        assert case["load_p"].values.T.tolist() == [[8, 10, 12], [1, 2, 3]]
        assert case["generator_p_min"].values[:, 1].tolist() == [0, 1.5, 0]
        assert case["branch_in_service"].values[:, 2].tolist() == [1, 0, 1]
        assert case["step_length"].values.tolist() == [0.25 if dated else 1] * 3


def test_what_is_not_converted_is_refused_by_name():
    net = ring()
    transformers(net)
    control(net, "trafo", "tap_pos", [0], {"a": [1, 2]})
    pp.create_poly_cost(net, 0, "ext_grid", 1, cp2_eur_per_mw2=-1)
    pp.create_pwl_cost(net, pp.create_gen(net, 1, 0), "gen", [[0, 1, 5], [1, 2, 3]])
    with pytest.raises(moegf.InputError) as raised:
        moegf.convert(net)
    assert [(fault.element, fault.problem) for fault in raised.value.faults] == [
        ("poly_cost 0", "the cost is not convex"),
        ("pwl_cost 0", "the cost is not convex"),
        ("controller 0", "a series of trafo.tap_pos is not converted"),
    ]


def test_all_faults_are_named_at_once():
    net = ring()
    pp.create_tcsc(net, 0, 1, 1, -10, 20, 140)
    pp.create_switch(net, 0, 0, "l", closed=False)
    net.switch["bus"] = 2
    net.line.loc[1, "length_km"] = 0
    net.load["bus"] = [1, 77]
    net.load["p_mw"] = ["much", None]
    with pytest.raises(moegf.InputError) as raised:
        moegf.convert(net)
    assert {(fault.element, fault.attribute, fault.value) for fault in raised.value.faults} == {
        ("tcsc 0", "", ""),
        ("switch 0", "bus", "2"),
        ("line 1", "length_km", "0"),
        ("load 0", "p_mw", "'much'"),
        ("load 1", "p_mw", ""),
        ("load 1", "bus", "77"),
    }


def test_what_is_ignored_is_reported():
    net = ring()
    transformers(net)
    DiscreteTapControl(net, 0, 0.99, 1.01)
    pp.create_measurement(net, "v", "bus", 1.0, 0.01, 0)
    pp.create_svc(net, 1, 1, -10, 1.0, 140)
    net["profiles"] = {"load": pd.DataFrame({"a": [1]})}
    notes = moegf.convert(net).attrs["assumptions"]
    assert "tables are not read: measurement, profiles, svc." in notes
    assert "not run (DiscreteTapControl)" in notes
