"""Every column that a controller may drive, one at a time, against `run_timeseries`."""

import copy
import zlib

import numpy as np
import pandapipes as pp
import pandapower
import pytest
from gas_nets import around_a_gap, chain, multinet
from pandapipes.component_models.component_toolbox import p_correction_height_air
from pandapipes.multinet.control.controller import multinet_control as coupling
from pandapipes.multinet.timeseries.run_time_series_multinet import run_timeseries as run_multinet
from pandapipes.timeseries import run_timeseries
from pandapower.timeseries import OutputWriter
from power_nets import drive

import moegf
from moegf.converters.pandapipes.simulator import NIKURADSE_OFFSET
from moegf.converters.pandapipes.tables import TIMED
from moegf.converters.pandapower.quiet import quietly
from moegf.dataset.view import View

FLAG = None
LONG = "100000h"  # so that linepack, which pandapipes lacks, plays no part
STEPS = [1, 2]


def ring(add):
    """The element takes junction 1 to 2, and a long pipe is the other way to the sink."""
    net = around_a_gap()
    pp.create_pipe_from_parameters(net, 0, 3, 60, 300)
    add(net)
    return net


def line(add, **options):
    net = around_a_gap(**options)
    add(net)
    return net


def open_gap(net):
    pp.create_valve(net, 1, 2, "ju", 300)


def two_grids(net):
    open_gap(net)
    pp.create_ext_grid(net, 3, 49.5, 283.15)


def store(net):
    open_gap(net)
    pp.create_mass_storage(net, 2, 3, 1e10, 0, 2e10)


def source(net):
    open_gap(net)
    pp.create_source(net, 2, 4)


def spur(net):
    """The first grid feeds a net of its own."""
    net.ext_grid.loc[0, "junction"] = 2
    pp.create_ext_grid(net, 0, 50, 283.15)
    pp.create_sink(net, 1, 5)


def compressor(net):
    pp.create_compressor(net, 1, 2, 1.1)


def pump(net):
    pp.create_pump(net, 1, 2, "P1")


def pressure_control(net):
    pp.create_pressure_control(net, 1, 2, 2, 48)


def distant_control(net):
    pp.create_pressure_control(net, 1, 2, 3, 47)


def flow_control(net):
    pp.create_flow_control(net, 1, 2, 3)


def against_a_compressor(net):
    pp.create_compressor(net, 1, 2, 1.1)
    pp.create_source(net, 2, 4)


# The net, the element's table and column, and the range of each step's value.
DRIVEN = [
    (line, spur, "junction", "in_service", FLAG),
    (ring, open_gap, "pipe", "in_service", FLAG),
    (ring, open_gap, "valve", "opened", FLAG),
    (line, open_gap, "valve", "opened", FLAG),
    (ring, compressor, "compressor", "in_service", FLAG),
    (line, compressor, "compressor", "pressure_ratio", [(1.0, 1.1), (1.2, 1.4)]),
    (ring, pump, "pump", "in_service", FLAG),
    (ring, pressure_control, "press_control", "in_service", FLAG),
    (ring, distant_control, "press_control", "in_service", FLAG),
    (line, pressure_control, "press_control", "control_active", FLAG),
    (line, pressure_control, "press_control", "controlled_p_bar", [(30, 40), (55, 60)]),
    (line, distant_control, "press_control", "controlled_p_bar", [(30, 35), (40, 45)]),
    (ring, flow_control, "flow_control", "in_service", FLAG),
    (ring, flow_control, "flow_control", "control_active", FLAG),
    (ring, flow_control, "flow_control", "controlled_mdot_kg_per_s", [(0, 0), (1, 4)]),
    (ring, flow_control, "flow_control", "controlled_mdot_kg_per_s", [(-3, -1), (1, 4)]),
    (line, two_grids, "ext_grid", "in_service", FLAG),
    (line, two_grids, "ext_grid", "p_bar", [(48, 49), (50, 51)]),
    (line, pump, "sink", "mdot_kg_per_s", [(0.1, 0.2), (0.5, 0.6)]),
    (line, compressor, "sink", "scaling", [(0.1, 0.2), (1, 2)]),
    (line, open_gap, "sink", "in_service", FLAG),
    (line, against_a_compressor, "source", "mdot_kg_per_s", [(1, 4), (15, 20)]),
    (line, source, "source", "scaling", [(0, 1), (4, 5)]),
    (line, source, "source", "in_service", FLAG),
    (line, store, "mass_storage", "mdot_kg_per_s", [(-4, -1), (1, 4)]),
    (line, store, "mass_storage", "scaling", [(0, 1), (2, 3)]),
    (line, store, "mass_storage", "in_service", FLAG),
]


def pressures_of_run_timeseries(net):
    """Absolute, in Pa; NaN where a junction is cut off."""
    # pandapipes 0.18 does not round the 1.14 in Nikuradse's formula: this gives it the same law.
    net = copy.deepcopy(net)
    net.pipe["k_mm"] *= 10 ** ((NIKURADSE_OFFSET - 1.14) / 2)
    writer = OutputWriter(net, STEPS, log_variables=[("res_junction", "p_bar")])
    with quietly():
        run_timeseries(net, STEPS, verbose=False, iter=100)
    gauge = writer.output["res_junction.p_bar"].to_numpy()
    return (gauge + p_correction_height_air(net.junction["height_m"].to_numpy())) * 1e5


def solved(*inputs, **options):
    result = moegf.solve(moegf.convert(*inputs, **options), bound="off", prices=False)
    assert result.attrs["status"] == "feasible"
    return result


def test_every_column_that_may_vary_is_tried():
    levels = {("mass_storage", "min_m_stored_kg"), ("mass_storage", "max_m_stored_kg")}
    supported = {(table, column) for table, columns in TIMED.items() for column in columns}
    assert {(table, column) for _, _, table, column, _ in DRIVEN} == supported - levels


@pytest.mark.parametrize(("shape", "add", "table", "column", "spans"), DRIVEN)
def test_a_net_without_costs_gives_the_pipe_flow_of_each_step(shape, add, table, column, spans):
    net, index = shape(add), 2 if table == "junction" else 0
    draw = np.random.default_rng(zlib.crc32(f"{table}.{column}".encode()))
    values = draw.permutation(
        [True, False] if spans is FLAG else draw.uniform(*np.transpose(spans))
    )
    net[table].loc[index, column] = False if spans is FLAG else 0.0  # the most likely to mislead
    drive(net, table, column, index, values, STEPS)
    result = solved(net, step=LONG)
    expected = pressures_of_run_timeseries(net)
    assert not np.allclose(*expected, rtol=1e-3)
    found = np.where(View(result).in_service("junction"), result["junction_pressure"], np.nan)
    assert found == pytest.approx(expected, rel=1e-4, nan_ok=True)


def test_a_flow_control_passes_its_series_through_zero_and_against_the_pressure():
    net = ring(flow_control)
    drive(net, "flow_control", "controlled_mdot_kg_per_s", 0, [3.0, 0.0, 12.0])
    result = solved(net, step="24h")
    assert result["regulator_flow"].values.ravel() == pytest.approx([3, 0, 12], abs=1e-6)
    assert moegf.check(result)


def test_a_stores_levels_follow_their_series():
    """pandapipes itself makes no use of them."""
    net = line(store)
    drive(net, "mass_storage", "min_m_stored_kg", 0, [1.0, 2.0])
    drive(net, "mass_storage", "max_m_stored_kg", 0, [3e10, 4e10])
    case = moegf.convert(net)
    assert case["storage_level_min"].values.tolist() == [[1], [2]]
    assert case["storage_level_max"].values.tolist() == [[3e10], [4e10]]


@pytest.mark.parametrize("by_table", [False, True])
def test_linepack_does_not_stand_in_for_a_pump(by_table, tmp_path):
    net = line(pump, bar=16, km=5, mm=200, flow=0.1)
    flows = [0.1, 0.2, 0.05]
    if by_table:
        rows = "".join(f"{step},{flow}\n" for step, flow in enumerate(flows))
        (tmp_path / "demand_flow.csv").write_text(f"step,0 [kg/s]\n{rows}")
    else:
        drive(net, "sink", "mdot_kg_per_s", 0, flows)
    result = solved(net, *[tmp_path] * by_table)
    pp.pipeflow(net)
    assert result["compressor_active"].all()
    found = result["junction_pressure"].values[0, 3] / 1e5 - 1.01325
    assert found == pytest.approx(net.res_junction["p_bar"][3], abs=0.01)


def test_assumed_limits_leave_room_for_the_gas_that_a_series_of_pressures_packs():
    net = chain(2, flow=0.01)
    pp.create_ext_grid(net, 1, 50, 283.15)
    for grid in (0, 1):
        drive(net, "ext_grid", "p_bar", grid, [45.0, 50.0])
    # 2513 m3 take up about 4 kg/m3 in an hour, which is some 300 times the demand.
    assert solved(net)["supply_flow"].values[1].sum() > 2.5


def test_a_table_frees_a_set_point_that_has_a_series(tmp_path):
    net = line(compressor)
    drive(net, "compressor", "pressure_ratio", 0, [1.2, 1.3])
    (tmp_path / "compressor.csv").write_text("id,ratio_max\n0,1.3\n")
    assert not {"compressor_ratio_min", "compressor_one_way"} & set(moegf.convert(net, tmp_path))


def test_grids_at_one_junction_hold_their_mean_and_the_last_controller_wins():
    net = chain()
    pp.create_ext_grid(net, 0, 40, 283.15)
    drive(net, "ext_grid", "p_bar", 0, [44.0, 48.0], STEPS, order=1)
    drive(net, "ext_grid", "p_bar", 0, [1.0, 2.0], STEPS, order=0)
    held = moegf.convert(net)["junction_pressure_min"].values[:, 0]
    assert held == pytest.approx(pressures_of_run_timeseries(net)[:, 0])


def test_a_series_that_no_reader_takes_is_an_error(monkeypatch):
    net = line(source)
    drive(net, "source", "scaling", 0, [1.0, 2.0])
    monkeypatch.setattr("moegf.converters.pandapipes.elements._sources", lambda into: None)
    with pytest.raises(moegf.InputError, match=r"controller 0: a series of source\.scaling"):
        moegf.convert(net)


def test_all_nets_share_their_steps_or_are_refused():
    both, power, gas = multinet()
    drive(power, "load", "p_mw", 0, [10.0, 20, 30], [1, 2, 3])
    drive(gas, "sink", "mdot_kg_per_s", 0, [9, 0.1, 0.2, 0.3], [0, 1, 2, 3])
    case = moegf.convert(both)
    assert list(case["load_p"].values.ravel()) == [10, 20, 30]
    assert list(case["demand_flow"].values.ravel()) == [0.1, 0.2, 0.3]
    with pytest.raises(moegf.InputError, match="have step 0 where another's have step 1"):
        moegf.convert(power, gas)


@pytest.fixture(scope="module")
def coupled():
    """An electrolyser, a unit that follows its power and one that follows its gas."""
    both, power, gas = multinet()
    plant = pandapower.create_load(power, 1, 8)
    coupling.P2GControlMultiEnergy(both, plant, pp.create_source(gas, 2, 0, scaling=0.9), 0.7)
    for led in (True, False):
        unit = pandapower.create_sgen(power, 1, 4, scaling=0.8)
        fuel = pp.create_sink(gas, 1, 0.2, scaling=1.1)
        coupling.G2PControlMultiEnergy(both, unit, fuel, 0.5, calc_gas_from_power=led)
    return both


def test_couplings_at_their_capacity_are_those_of_run_timeseries(coupled):
    both = copy.deepcopy(coupled)
    power, gas = both.nets["power"], both.nets["gas"]
    for net, table, column, index, values in (
        (power, "load", "p_mw", 1, [3.0, 5.0]),
        (power, "load", "scaling", 1, [0.5, 1.5]),
        (power, "sgen", "p_mw", 0, [6.0, 2.0]),
        (power, "sgen", "scaling", 0, [0.25, 0.5]),
        (gas, "sink", "mdot_kg_per_s", 2, [0.1, 0.3]),
        (gas, "sink", "scaling", 2, [1.0, 0.5]),
        (gas, "source", "mdot_kg_per_s", 0, [7.0, 9.0]),  # which the coupling overwrites
    ):
        drive(net, table, column, index, values, STEPS)
    case = View(moegf.convert(both))
    logs = {"load": power, "sgen": power, "sink": gas, "source": gas}
    for net, column in ((power, "p_mw"), (gas, "mdot_kg_per_s")):
        OutputWriter(net, log_variables=[(f"res_{t}", column) for t in logs if logs[t] is net])
    with quietly():
        run_multinet(both, STEPS, verbose=False)
    theirs = power.output_writer.iat[0, 0].output | gas.output_writer.iat[0, 0].output
    heat, output = case.scalar("gas_heating_value"), case["generator_p_max"][:, 1:]
    drawn = case["electrolyser_p_max"]
    for name, ours, rows in (
        ("res_load.p_mw", drawn, [1]),
        ("res_source.mdot_kg_per_s", drawn * case["electrolyser_efficiency"] / heat, [0]),
        ("res_sgen.p_mw", output, [0, 1]),
        ("res_sink.mdot_kg_per_s", output / case["generator_efficiency"][1:] / heat, [1, 2]),
    ):
        assert ours == pytest.approx(theirs[name][rows].to_numpy())


@pytest.mark.parametrize("tables", [("load", "sgen"), ("source", "sink")])
def test_an_outage_on_either_side_stops_a_coupling(coupled, tables):
    both = copy.deepcopy(coupled)
    net = both.nets["power" if "load" in tables else "gas"]
    both.nets["power"].load["min_p_mw"] = 5.0
    for table in tables:
        drive(net, table, "in_service", net[table].index[-1], [True, False])
    result = solved(both)
    assert result["electrolyser_p"].values.ravel() == pytest.approx([5, 0], abs=1e-6)
    assert list(result["generator_in_service"].sel(generator="sgen_1")) == [1, 0]


def test_a_series_that_would_change_an_efficiency_is_refused(coupled):
    both = copy.deepcopy(coupled)
    drive(both.nets["gas"], "source", "scaling", 0, [1.0, 0.5])
    with pytest.raises(moegf.InputError, match="source 0: scaling: a series of it is not"):
        moegf.convert(both)
