import base64

import numpy as np
import pytest
from hand_result import LINEPACK, changed, hand_result, without, without_schedule
from scipy.spatial.distance import pdist

from moegf import convert, simulate
from moegf.cases.generator import generate
from moegf.dataset.schema import GAS_COMPONENTS, POWER_COMPONENTS
from moegf.dataset.view import View
from moegf.report.figures import figures_of
from moegf.report.layout import layout_of
from moegf.report.network_map import network_map
from moegf.report.pressures import junction, pressure_ranges

RESULT = changed(
    hand_result(), bus_price=[[10.0, 30], [20, 60]], junction_price=[1.0, 2, 3, 4, 5, 6]
)
TJ_A_DAY = 50 * 86400 / 1e6  # of a kg/s


def numbers(values):
    if isinstance(values, dict):
        return np.frombuffer(base64.b64decode(values["bdata"]), values["dtype"])
    return np.asarray(values, dtype=float)


def series(figure):
    return {trace.name: numbers(trace.y) for trace in figure.data}


@pytest.fixture(scope="module")
def figures():
    return figures_of(RESULT)


def test_charts_hold_the_schedule_in_peoples_units(figures):
    assert series(figures["dispatch"])["gas"] == pytest.approx([100, 125])
    assert series(figures["dispatch"])["batteries"] == pytest.approx([-4, 1.35])
    assert series(figures["gas_balance"])["cavern"] == pytest.approx([2 * TJ_A_DAY, -TJ_A_DAY])
    linepack = np.array([LINEPACK - 7200, LINEPACK, LINEPACK]) * 50 / 1e6
    assert series(figures["linepack"])["in all pipes"] == pytest.approx(linepack)
    assert series(figures["storage"])["cavern"] == pytest.approx([0, -0.36, 0])
    assert figures["pressures"].data[1].hovertext[0] == "F"
    assert numbers(figures["pressures"].data[1].base)[0] == pytest.approx(20)


def test_one_step_is_drawn_by_source_and_by_node():
    figures = figures_of(RESULT.isel(time=[0]))
    dispatch = figures["dispatch"]
    bars = dict(zip(dispatch.layout.xaxis.ticktext, numbers(dispatch.data[0].y), strict=True))
    assert (bars["coal"], bars["gas"], bars["shed"]) == (50, 100, 3)
    assert bars["with line losses"] - bars["demand"] == pytest.approx(65.2 - 62.8)
    assert figures["gas_prices"].layout.xaxis.ticktext == tuple("FEDCBA")
    assert not {"linepack", "storage", "binding"} & set(figures)


def test_rounding_is_neither_shedding_nor_a_source():
    data = changed(RESULT, load_shed=[[0, 1e-5]] * 2, generator_p=[[100, 1e-7]] * 2)
    assert not {"shed", "coal"} & set(series(figures_of(data)["dispatch"]))


def test_fuels_of_one_kind_differ_in_colour():
    drawn = figures_of(changed(RESULT, generator_fuel=["lignite", "brown coal"]))["dispatch"]
    assert drawn.data[0].marker.color != drawn.data[1].marker.color


def test_the_mean_price_is_weighted_by_demand(figures):
    mean = series(figures["power_prices"])["mean, weighted by demand"]
    assert mean[:2] == pytest.approx([30, (30.35 * 20 + 131.232775 * 60) / 161.582775])


def test_bars_span_uneven_steps(figures):
    assert numbers(figures["dispatch"].data[0].width) == pytest.approx([3.6e6, 7.2e6])


def test_the_clock_does_not_run_back_when_summer_time_ends():
    start = np.datetime64("2019-04-06T15:00", "ns")
    times = start + np.array([0, 1], "timedelta64[h]")
    data = RESULT.assign_coords(time=times).assign_attrs(timezone="Australia/Melbourne")
    figure = figures_of(data)["linepack"]
    assert np.diff(figure.data[0].x).astype("timedelta64[h]").astype(int).tolist() == [1, 2]
    assert "UTC+1100" in figure.layout.xaxis.title.text


def test_arrows_point_with_the_flow():
    data = changed(
        RESULT,
        junction_x=[0.0, 10, 10, 10, 10, 10],
        junction_y=[0.0, 0, 2, 4, 6, 8],
        pipe_flow_in=[[101], [-50]],
        pipe_flow_out=[[99], [-50]],
    )
    drawn = figures_of(data)["map"]
    pipes = next(k for k, trace in enumerate(drawn.data) if trace.hovertext == ("main",))
    angles = [numbers(f.data[f.traces.index(pipes)].marker.angle)[0] for f in drawn.frames]
    assert angles == pytest.approx([90, -90], abs=0.01)  # clockwise from north


def test_the_map_shows_station_modes_and_loading(figures):
    shown = {t.name for t in figures["map"].data if t.name and np.isfinite(numbers(t.x)).any()}
    assert {
        "compressor running",
        "near its floor",
        "compressor bypassed",
        "regulator closed",
    } <= shown
    assert "loaded over 80 %" in shown  # 65.2 of 70 MW
    assert not {"at its rating", "compressor idle", "near its ceiling"} & shown


def test_only_figures_with_something_to_show_are_made():
    power = without(RESULT, *GAS_COMPONENTS, "electrolyser")
    assert set(figures_of(power)) == {
        "map",
        "units",
        "unit",
        "dispatch",
        "batteries",
        "power_prices",
        "binding",
    }
    gas = figures_of(without(hand_result(), *POWER_COMPONENTS, "electrolyser"))
    assert not {"dispatch", "gas_prices"} & set(gas)
    assert set(figures_of(without_schedule(hand_result()))) == {"map", "power_demand", "gas_demand"}


@pytest.mark.parametrize("seed", range(4))
def test_a_computed_layout_keeps_nodes_apart_and_neighbours_near(seed):
    case = generate(seed, buses=30, junctions=20, steps=1)
    view = View(case.drop_vars(["bus_x", "bus_y", "junction_x", "junction_y"], errors="ignore"))
    layout = layout_of(view)
    buses = layout.places["bus"]
    assert pdist(np.vstack(list(layout.places.values()))).min() > 20  # pixels
    spans = buses[view.positions("branch_from")] - buses[view.positions("branch_to")]
    assert np.hypot(*spans.T).mean() < 0.5 * pdist(buses).mean()
    assert "computed" in layout.note


def test_a_node_without_coordinates_lies_between_its_neighbours():
    x, y = [0.0, 400, np.nan, 800, 400, 0], [0.0, 0, np.nan, 400, 400, 400]
    places = layout_of(View(changed(RESULT, junction_x=x, junction_y=y))).places["junction"]
    assert places[2] == pytest.approx((places[1] + places[3]) / 2, abs=0.1)


def test_networks_overlap_only_when_their_coordinates_agree():
    gas = changed(RESULT, junction_x=144 + np.arange(6.0), junction_y=-38 + np.arange(6.0) % 2)
    near = layout_of(View(changed(gas, bus_x=[145.5, 146.5], bus_y=[-37.5, -37.5]))).places
    assert near["bus"][:, 0] == pytest.approx(
        np.array([0.3, 0.5]) * near["junction"][5, 0], abs=0.1
    )
    far = layout_of(View(changed(gas, bus_x=[0.0, 1], bus_y=[0.0, 0]))).places
    assert far["bus"][:, 0].min() > far["junction"][:, 0].max()
    assert np.ptp(far["bus"][:, 0]) > 300


def test_a_crowded_town_is_enlarged_and_the_caption_says_so():
    x, y = [0.0, 500, 500, 500.1, 500.2, 1000], [0.0, 300, 300, 300.1, 300, 0]
    gas = without(RESULT, *POWER_COMPONENTS, "electrolyser")
    layout = layout_of(View(changed(gas, junction_x=x, junction_y=y)))
    places = layout.places["junction"]
    assert pdist(places).min() > 20
    assert places[0, 0] < places[1, 0] < places[3, 0] < places[4, 0] < places[5, 0]
    assert "not to scale" in layout.note


def test_a_shortfall_is_drawn_in_time_and_ringed_on_the_map():
    short = changed(without_schedule(hand_result()), bus_shortfall=[[0, 0], [0, 7]])
    figures = figures_of(short)
    assert "gas_shortfall" not in figures
    assert [(bar.name, list(bar.y)) for bar in figures["power_shortfall"].data] == [("S", [0, 7])]
    (ring,) = figures["map"].select_traces({"name": "power short"})
    assert np.isfinite(ring.x).tolist() == [False, True]


def test_the_timetable_has_each_stations_mode_and_set_point(figures):
    grid = figures["stations"].data[0]
    assert figures["stations"].layout.yaxis.ticktext == ("booster", "idle", "city gate", "spare")
    assert [row[0] for row in grid.text] == ["49", "", "19", ""]
    assert grid.hovertext[0][0].endswith("running<br>39 to 49 barg<br>389 TJ/d<br>2.57 MW")
    assert "bypassed" in grid.hovertext[1][0] and "closed" in grid.hovertext[3][0]


def test_a_figure_with_only_some_of_its_rows_says_so(figures):
    assert figures["lowest_pressures"].layout.title.subtitle.text.startswith("Only 4 of the 6")
    assert figures["binding"].layout.title.subtitle.text.startswith("Only 4 of the 5")
    assert figures["pressures"].layout.title.subtitle.text is None


def test_simulated_pressures_stand_beside_the_scheduled_ones():
    run = simulate(RESULT, cell="20km")
    view, history = View(RESULT), run["history_junction_pressure"].to_pandas() / 1e5
    drawn = junction(view, run)
    choices = {b.name: b.args[0]["y"] for b in drawn.layout.updatemenus[0].buttons}
    ceiling, floor, scheduled, simulated = map(list, choices["B"])
    assert (ceiling, floor, scheduled) == ([70] * 3, [30] * 3, [40] * 2)
    assert simulated == pytest.approx(history["B"].tolist(), rel=1e-5)
    assert [str(drawn.data[3].x[k])[11:16] for k in (0, -1)] == ["06:00", "09:00"]
    bars = pressure_ranges(view, run).data[2]
    assert numbers(bars.base) == pytest.approx(history.min()[list(bars.hovertext)].values)


def test_melbourne_can_be_read():
    case = convert("victoria-high", length="1h")
    town = [
        n.startswith(("Brooklyn", "Wollert", "Dandenong")) for n in case["junction_name"].values
    ]
    assert pdist(layout_of(View(case)).places["junction"][town]).min() > 45
    drawn = network_map(View(case))
    (close_up,) = (b for b in drawn.layout.updatemenus[0].buttons if b.label == "Gas close-up")
    shown = zip(drawn.data, close_up.args[0]["visible"], strict=True)
    names = {
        name.replace("<br>", " ")
        for trace, visible in shown
        if visible
        for name in trace.text or ()
    }
    brooklyn = {name for name in case["junction_name"].values if name.startswith("Brooklyn")}
    assert {"St Kilda", "Keon Park", "Dandenong terminal", *brooklyn} <= names
