"""Small pandapipes nets, and the comparison of a solved case with pandapipes' pipe flow."""

import copy
from functools import cache

import pandapipes as pp
import pandapower
from pandapipes.component_models.component_toolbox import p_correction_height_air
from pandapipes.multinet.create_multinet import add_nets_to_multinet, create_empty_multinet

import moegf


def chain(junctions=3, *, bar=50.0, flow=10.0, fluid="hgas", km=20.0, mm=400.0, skip=(), **given):
    """A grid at the first junction and a sink at the last, with no pipe after those in `skip`."""
    net = copy.deepcopy(_empty(fluid))
    pp.create_junctions(net, junctions, bar, 283.15, **given)
    pp.create_ext_grid(net, 0, bar, 283.15)
    for first in range(junctions - 1):
        if first not in skip:
            pp.create_pipe_from_parameters(net, first, first + 1, km, mm, k_mm=0.05)
    pp.create_sink(net, junctions - 1, flow)
    return net


@cache
def _empty(fluid):
    return pp.create_empty_network(fluid=fluid)


def around_a_gap(**options):
    """Two pipes, with room for an element from junction 1 to 2."""
    return chain(4, skip=[1], **options)


def multinet():
    both = copy.deepcopy(_multinet())
    return both, both.nets["power"], both.nets["gas"]


@cache
def _multinet():
    power = pandapower.create_empty_network()
    pandapower.create_buses(power, 2, 110.0)
    pandapower.create_line(power, 0, 1, 10, "243-AL1/39-ST1A 110.0")
    pandapower.create_ext_grid(power, 0)
    pandapower.create_load(power, 1, 30)
    both = create_empty_multinet("both")
    add_nets_to_multinet(both, power=power, gas=chain())
    return both


def error_over_drop(net, source=None):
    """The largest difference in pressure, over the largest drop along a pipe."""
    result = moegf.solve(moegf.convert(net if source is None else source))
    assert result.attrs["status"] == "feasible"
    pp.pipeflow(net, iter=100)
    pressure = result["junction_pressure"].sel(junction=net.junction.index.astype(str)).values[0]
    expected = net.res_junction["p_bar"] + p_correction_height_air(net.junction["height_m"])
    drop = (net.res_pipe["p_from_bar"] - net.res_pipe["p_to_bar"]).abs().max()
    return (expected - pressure / 1e5).abs().max() / drop
