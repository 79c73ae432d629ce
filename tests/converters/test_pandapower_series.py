"""Every column that a controller may drive, one at a time, against `run_timeseries`."""

import copy
import zlib

import numpy as np
import pandapower as pp
import pandapower.topology
import pandas as pd
import pytest
from pandapower.timeseries import OutputWriter, run_timeseries
from power_nets import add_line, drive, ring

import moegf
from moegf.converters.pandapower.columns import COLUMNS, REACTIVE
from moegf.converters.pandapower.quiet import quietly
from moegf.dataset.view import View

FLAG = None
# By table, the columns with the range of their values. The first row of the table is driven.
SET_POINTS = {
    "bus": {"in_service": FLAG},
    "line": {"in_service": FLAG},
    "trafo": {"in_service": FLAG},
    "trafo3w": {"in_service": FLAG},
    "impedance": {"in_service": FLAG},
    "switch": {"closed": FLAG},
    "dcline": {"in_service": FLAG, "p_mw": (-9, 9)},
    "ext_grid": {"in_service": FLAG},
    "gen": {"slack": FLAG},
    "motor": {"pn_mech_mw": (1, 3), "loading_percent": (20, 90), "efficiency_percent": (60, 95)},
    "shunt": {"in_service": FLAG, "p_mw": (0, 2), "step": (1, 4)},
}
for name in ("gen", "sgen", "load", "storage"):
    SET_POINTS.setdefault(name, {})["p_mw"] = (0, 9)
for name in ("asymmetric_load", "asymmetric_sgen"):
    SET_POINTS[name] = dict.fromkeys(("p_a_mw", "p_b_mw", "p_c_mw"), (0, 3))
for name in ("gen", "sgen", "load", "storage", "motor", "asymmetric_load", "asymmetric_sgen"):
    SET_POINTS[name] |= {"in_service": FLAG, "scaling": (0, 2)}
for name in ("ward", "xward"):
    SET_POINTS[name] = {"in_service": FLAG, "ps_mw": (0, 5), "pz_mw": (0, 5)}

LIMITS = {
    "line": {"max_loading_percent": (8, 12), "max_i_ka": (0.02, 0.05), "df": (0.04, 0.1)},
    "trafo": {"max_loading_percent": (5, 20), "df": (0.1, 0.3)},
    "trafo3w": {"max_loading_percent": (5, 20)},
    "ext_grid": {"min_p_mw": (20, 40), "max_p_mw": (1, 9)},
    "dcline": {"max_p_mw": (1, 5)},
    "poly_cost": {"cp0_eur": (1, 9), "cp1_eur_per_mw": (5, 25), "cp2_eur_per_mw2": (0.1, 0.3)},
    **{t: {"min_p_mw": (1, 3), "max_p_mw": (4, 8)} for t in ("gen", "sgen", "load", "storage")},
}


def pairs(tables):
    return [(table, column) for table, columns in tables.items() for column in columns]


def with_series(net, table, column, span):
    """A copy whose stored value is the one most likely to mislead: off, 0 or missing."""
    draw = np.random.default_rng(zlib.crc32(f"{table}.{column}".encode()))
    net, index = copy.deepcopy(net), net[table].index[0]
    values = draw.permutation([True, False]) if span is FLAG else draw.uniform(*span, 2)
    if (table, column) == ("dcline", "p_mw"):
        values = np.abs(values) * [-1, 1]
    net[table][column] = net[table][column].astype(values.dtype)
    net[table].loc[index, column] = False if span is FLAG else 0.0
    drive(net, table, column, index, values, [3, 4])
    return net


def without_others(net, table, kinds):
    """Converting takes time for each kind of element."""
    for other in set(kinds) - {table}:
        net[other] = net[other].iloc[:0]


def each_step(net, run, read):
    found = []

    def run_and_read(net, **_):
        run(net)
        found.append(read(net))

    OutputWriter(net, log_variables=[])
    with quietly():
        run_timeseries(net, [3, 4], verbose=False, check_controllers=False, run=run_and_read)
    return found


@pytest.fixture(scope="module")
def plant():
    """One of everything, with nothing to dispatch. Each first branch feeds a load of its own."""
    net = pp.create_empty_network(sn_mva=50)
    spur, hub, far, cut, tied, apart = pp.create_buses(net, 6, 110)
    low, middle, lowest = pp.create_buses(net, 3, [20, 20, 10])
    pp.create_ext_grid(net, apart)
    pp.create_ext_grid(net, hub)
    for ends in ((hub, spur), (hub, far), (far, cut)):
        add_line(net, *ends)
    pp.create_switch(net, cut, 2, "l")
    pp.create_impedance(net, far, tied, 0.01, 0.05, 100)
    pp.create_transformer(net, far, low, "25 MVA 110/20 kV")
    pp.create_transformer3w(net, far, middle, lowest, "63/25/38 MVA 110/20/10 kV")
    pp.create_loads(net, [far, spur, cut, tied, apart, low, middle, lowest], np.arange(1.0, 9))
    pp.create_dcline(net, hub, far, 3, 0, 0, 1, 1)
    pp.create_gen(net, far, 2, controllable=False)
    pp.create_sgen(net, far, 3)
    pp.create_storage(net, far, 1, 10, controllable=False)
    pp.create_motor(net, far, 2, 0.9)
    pp.create_asymmetric_load(net, far, 1, 2, 3)
    pp.create_asymmetric_sgen(net, far, 0.1, 0.2, 0.4)
    pp.create_shunt(net, far, 5, p_mw=1, max_step=5)
    pp.create_ward(net, far, 2, 1, 3, 1)
    pp.create_xward(net, far, 1, 1, 0.5, 1, 1, 10, 1.0)
    return net


def drawn_by_bus(case):
    """What all but the slacks draw in each step. In a radial net that decides every flow."""
    view = View(case)
    drawn = view["bus_shunt"] * view.in_service("bus")
    held = np.where(view["generator_p_min"] == view["generator_p_max"], view["generator_p_max"], 0)
    for component, place, power in (
        ("load", "bus", view["load_p"]),
        ("generator", "bus", -held),
        ("dcline", "from", view["dcline_p_max"]),
        ("dcline", "to", -view["dcline_p_max"]),
    ):
        at = view.positions(f"{component}_{place}")
        np.add.at(drawn.T, at, (power * view.in_service(component)).T)
    return pd.DataFrame(drawn, columns=view.ids("bus"))


def results(net):
    drawn = np.nan_to_num(net._ppc["bus"][:, [2, 4]].sum(axis=1))  # PYPOWER's PD and GS
    drawn = pd.Series(drawn[net._pd2ppc_lookups["bus"][net.bus.index]], net.bus.index)
    for table, place, column, sign in (
        ("gen", "bus", "p_mw", 0 if net.gen["slack"].any() else -1),
        ("dcline", "from_bus", "p_from_mw", 1),
        ("dcline", "to_bus", "p_to_mw", 1),
    ):
        drawn[net[table][place]] += sign * net[f"res_{table}"][column].to_numpy()
    carrying = {
        f"{table}_{index}{'_hv' * (table == 'trafo3w')}"
        for table in ("line", "trafo", "trafo3w", "impedance")
        for index, flow in net[f"res_{table}"].iloc[:, 0].items()
        if abs(flow) > 1e-6
    }
    return drawn.where(net.res_bus["va_degree"].notna(), 0), carrying


@pytest.mark.parametrize(("table", "column"), pairs(SET_POINTS))
def test_set_points_and_outages_follow_run_timeseries(plant, table, column):
    net = with_series(plant, table, column, SET_POINTS[table][column])
    without_others(net, table, set(SET_POINTS) - {"bus", "line", "load", "ext_grid"})
    if column == "slack":  # it decides whether the island is supplied
        net.gen["bus"] = 5
        net.ext_grid.loc[0, "in_service"] = False
    case = moegf.convert(net)
    expected = each_step(net, pp.rundcpp, results)
    assert not expected[0][0].equals(expected[1][0])
    drawn, view = drawn_by_bus(case), View(case)
    for step, (theirs, carrying) in enumerate(expected):
        assert list(
            drawn.iloc[step].reindex(theirs.index.astype(str), fill_value=0)
        ) == pytest.approx(list(theirs), abs=1e-6)
        working = np.array(view.ids("branch"))[view.in_service("branch")[step]]
        assert {id_ for id_ in working if not id_.endswith(("_mv", "_lv"))} == carrying


@pytest.fixture(scope="module")
def market():
    """Each cheap unit has a branch of its own, and everything has a cost."""
    net = ring()
    spur, low, middle, lowest = pp.create_buses(net, 4, [110, 20, 20, 10])
    net.line.index += 1
    add_line(net, spur, 1, index=0, max_loading_percent=100)
    net.line = net.line.sort_index()
    pp.create_transformer(net, 1, low, "25 MVA 110/20 kV", max_loading_percent=100)
    three = "63/25/38 MVA 110/20/10 kV"
    pp.create_transformer3w(net, 2, middle, lowest, three, max_loading_percent=100)
    net.ext_grid[["min_p_mw", "max_p_mw"]] = 0.0, 100.0
    pp.create_poly_cost(net, 0, "ext_grid", 20)
    free = {"controllable": True, "min_p_mw": 0.0, "max_p_mw": 9.0}
    net.load.index += 1
    pp.create_load(net, 1, 1, index=0, **free)
    net.load = net.load.sort_index()
    pp.create_gen(net, 1, 0, **free)
    pp.create_sgen(net, 1, 0, **free)
    pp.create_storage(net, 1, 0, 50, **free | {"max_p_mw": 0.0})
    for table, cost in (("load", -15), ("gen", 18), ("sgen", 19)):
        pp.create_poly_cost(net, 0, table, cost)
    for bus, cost in ((spur, 11), (low, 12), (middle, 13), (2, 50)):
        unit = pp.create_sgen(net, bus, 0, **free | {"max_p_mw": 11.0 + 30 * (cost == 50)})
        pp.create_poly_cost(net, unit, "sgen", cost)
    pp.create_dcline(net, 0, 1, 1, 0, 0, 1, 1, max_p_mw=6)
    pp.create_poly_cost(net, 0, "dcline", -1)
    return net


@pytest.mark.parametrize(("table", "column"), [p for p in pairs(LIMITS) if p[0] != "storage"])
def test_limits_and_costs_follow_run_timeseries(market, table, column):
    net = with_series(market, table, column, LIMITS[table][column])
    without_others(net, table, ("storage", "trafo", "trafo3w"))
    pp.toolbox.drop_buses(net, list(pp.topology.unsupplied_buses(net)))
    if table in ("gen", "sgen", "load"):  # a price at which this limit binds
        dear = (column == "min_p_mw") * 2 - 1
        price = -20 + 15 * dear if table == "load" else 20 + 15 * dear
        own = (net.poly_cost["et"] == table) & (net.poly_cost["element"] == 0)
        net.poly_cost.loc[own, "cp1_eur_per_mw"] = price
    elif column == "max_p_mw" and table == "ext_grid":
        net.poly_cost.loc[0, "cp1_eur_per_mw"] = 1
    else:
        net.load.loc[1, "p_mw"] = 30 + 20 * (table == "poly_cost")
    result = moegf.solve(moegf.convert(net, lossless=True), bound="off", prices=False)
    costs = each_step(net, pp.rundcopp, lambda net: net.res_cost)
    assert abs(costs[0] - costs[1]) > 0.1
    assert float(result["objective"]) == pytest.approx(sum(costs), rel=1e-5)


def test_a_batterys_limits_follow_their_series(market):
    """pandapower keeps no account of a store's energy, so it has no cost to compare with."""
    net = copy.deepcopy(market)
    given = {"max_p_mw": [1, 2], "min_p_mw": [-3, -4], "min_e_mwh": [5, 6], "max_e_mwh": [7, 8]}
    for column, values in given.items():
        drive(net, "storage", column, 0, values)
    case = moegf.convert(net)
    names = ("charge_max", "discharge_max", "energy_min", "energy_max")
    assert [v for name in names for v in case[f"battery_{name}"].values[:, 0]] == [*range(1, 9)]


def test_a_series_of_any_other_column_is_refused_by_name(plant):
    net = copy.deepcopy(plant)
    known = {*pairs(SET_POINTS), *pairs(LIMITS), ("motor", "cos_phi")}
    known |= {("dcline", "min_p_mw"), ("storage", "min_e_mwh"), ("storage", "max_e_mwh")}
    driven = set()
    for table in (name for name in COLUMNS if len(net.get(name, ()))):
        for column, value in net[table].select_dtypes(["number", "bool"]).iloc[0].items():
            unread = column.startswith(REACTIVE) or column == "soc_percent"
            if (table, column) not in known and not unread and pd.notna(value):
                drive(net, table, column, 0, [float(value), value + 1.0])
                driven.add(f"a series of {table}.{column} is not converted")
    with pytest.raises(moegf.InputError) as raised:
        moegf.convert(net)
    assert {fault.problem for fault in raised.value.faults} == driven
    assert len(driven) > 70


def test_the_last_controller_by_level_and_order_wins_and_flags_are_not_scaled(tmp_path):
    net = ring()
    drive(net, "load", "p_mw", 0, [1.0, 2.0], [3, 4], level=[0, 2])
    drive(net, "load", "p_mw", 0, [3.0, 4.0], [3, 4], level=1, order=9)
    drive(net, "load", "p_mw", 1, [5.0, 6.0], [3, 4], order=2)
    drive(net, "load", "p_mw", 1, [7.0, 8.0], [3, 4], order=1)
    drive(net, "load", "in_service", 1, [True, True], [3, 4], scale_factor=0)
    drive(net, "line", "length_km", 0, [40.0, 40.0], [3, 4])  # constant, so it can be carried
    pp.to_json(net, tmp_path / "net.json")
    case = moegf.convert(tmp_path / "net.json")
    expected = each_step(net, pp.rundcpp, lambda net: list(net.res_load["p_mw"]))
    assert case["load_p"].values.tolist() == [[1, 5], [2, 6]]
    assert expected[-1] == [2, 6]
    assert case["branch_x"].values[0] == pytest.approx(2 * case["branch_x"].values[1])


def test_a_switch_between_buses_opens_in_time_only_with_an_impedance():
    net = ring()
    pp.create_switch(net, 1, 2, "b", closed=False)
    drive(net, "switch", "closed", 0, [False, True])
    with pytest.raises(moegf.InputError, match="needs a z_ohm"):
        moegf.convert(net)
    net.switch["z_ohm"] = 0.5
    assert list(moegf.convert(net)["branch_in_service"].sel(branch="switch_0")) == [0, 1]


def test_tables_keep_a_freed_units_series_and_demand_that_may_be_shed(tmp_path):
    net = ring()
    drive(net, "sgen", "p_mw", pp.create_sgen(net, 1, 0), [2.0, 7.0])
    drive(net, "bus", "in_service", 2, [True, False])
    (tmp_path / "generator.csv").write_text("id,p_min [MW]\nsgen_0,0\n")
    (tmp_path / "load.csv").write_text("id,shed_cost [1/MWh]\nload_1,900\n")
    result = moegf.solve(moegf.convert(net, tmp_path), bound="off")
    assert list(result["generator_p_max"].sel(generator="sgen_0")) == [2, 7]
    assert result["load_shed"].sel(load="load_1").values == pytest.approx([0, 20], abs=1e-6)
