"""Small pandapower nets, and comparisons of moegf with pandapower's own DC calculations."""

import copy
from functools import cache

import numpy as np
import pandapower as pp
import pandas as pd
from pandapower.control import ConstControl
from pandapower.timeseries import DFData

import moegf
from moegf.converters.pandapower.quiet import quietly

FLOW_COLUMNS = {"line": "p_from_mw", "trafo": "p_hv_mw", "impedance": "p_from_mw"}


def add_line(net, first, second, km=10, **more):
    return pp.create_line_from_parameters(net, first, second, km, 0.1, 0.4, 10, 0.5, **more)


def drive(net, table, column, index, values, steps=None, **options):
    """Give one element of a pandapower or pandapipes net a series."""
    source = DFData(pd.DataFrame({"x": values}, steps))
    ConstControl(net, table, column, index, "x", source, recycle=False, **options)


def ring():
    """A grid at bus 0 feeds 30 MW at bus 1 and 20 MW at bus 2, over lines 0-1, 1-2 and 0-2."""
    return copy.deepcopy(_ring())


@cache
def _ring():
    net = pp.create_empty_network(sn_mva=50)
    pp.create_buses(net, 3, 110, name=["North", "East", "West"])
    pp.create_ext_grid(net, 0)
    for first, second, km in ((0, 1, 10), (1, 2, 20), (0, 2, 30)):
        add_line(net, first, second, km)
    pp.create_loads(net, [1, 2], [30, 20], [6, 4])
    return net


def as_power_flow(net):
    """A solved copy with nothing left to optimise: no limits, and one free slack."""
    net = copy.deepcopy(net)
    for table in ("line", "trafo", "trafo3w", "ext_grid", "gen"):
        limits = ["max_loading_percent", "min_p_mw", "max_p_mw"]
        net[table] = net[table].drop(columns=limits, errors="ignore")
    for table in ("sgen", "load", "storage"):
        net[table]["controllable"] = False
    net.gen["controllable"] = net.gen["slack"].astype(bool)
    net.dcline["max_p_mw"] = np.nan
    # An impedance's size is its rating too.
    net.impedance[["sn_mva", "rft_pu", "xft_pu", "rtf_pu", "xtf_pu"]] *= 1e9
    net.impedance[["gf_pu", "bf_pu", "gt_pu", "bt_pu"]] /= 1e9
    with quietly():
        pp.rundcpp(net)
    net.ext_grid["min_p_mw"] = net.ext_grid["max_p_mw"] = net.res_ext_grid["p_mw"].iloc[1:]
    return net


def flow_error(net, result):
    """The largest difference in MW from the flows in `net`; a branch left out must carry none."""
    ours = result["branch_p_from"].isel(time=0).to_series()
    theirs = {
        f"{table}_{index}": flow
        for table, column in FLOW_COLUMNS.items()
        for index, flow in net[f"res_{table}"][column].items()
    }
    for side, sign in (("hv", 1), ("mv", -1), ("lv", -1)):
        flows = net.res_trafo3w[f"p_{side}_mw"]
        theirs |= {f"trafo3w_{index}_{side}": sign * flow for index, flow in flows.items()}
    return np.max([abs(ours.get(id_, 0) - np.nan_to_num(flow)) for id_, flow in theirs.items()])


def solved(source, **options):
    result = moegf.solve(moegf.convert(source, lossless=True), bound="off", **options)
    assert result.attrs["status"] == "feasible", result.attrs["status"]
    return result


def optimal_cost(net):
    """The cost that `rundcopp` finds, or None if it does not converge."""
    net = copy.deepcopy(net)
    phases = net.asymmetric_load  # which rundcopp leaves out, though rundcpp counts them
    if len(phases):
        drawn = phases[["p_a_mw", "p_b_mw", "p_c_mw"]].sum(axis=1) * phases["scaling"]
        pp.create_loads(net, phases["bus"], drawn.values, in_service=phases["in_service"].values)
    try:
        with quietly():
            pp.rundcopp(net)
    except pp.OPFNotConverged:
        return None
    return net.res_cost
