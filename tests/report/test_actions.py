import numpy as np
import pandas as pd
from hand_result import changed, hand_result
from pytest import approx

from moegf import convert, table
from moegf.dataset.view import View
from moegf.report.operation.actions import actions_csv
from moegf.report.operation.charts import unit_rows
from moegf.report.zones import zones_of

DAY = (
    hand_result()
    .isel(time=[0] * 5)
    .assign_coords(time=pd.date_range("2019-08-09 06:00", periods=5, freq="h"))
    .assign_attrs(timezone="Australia/Melbourne")
)


def actions(data, element):
    found = table(data, "actions").query("id == @element")
    return [f"{time:%H:%M} {words}" for time, words in found["action"].items()]


def by_step(name, first):
    values = DAY[name].values.copy()
    values[:, 0] = first
    return {name: values}


def test_a_compressor_that_carries_no_gas_is_idle_and_small_moves_are_no_action():
    pressure = DAY["junction_pressure"].values.copy()
    pressure[:, 2] = 101325 + np.array([40e5, 50e5, 50.6e5, 51.2e5, 40e5])
    data = changed(
        DAY, junction_pressure=pressure, **by_step("compressor_flow", [1e-4, 9, 9, 9, 0])
    )
    assert data["compressor_active"][:, 0].all()
    assert actions(data, "booster") == [
        "17:00 start booster, outlet 50 barg",
        "19:00 set booster, outlet 51.2 barg",
        "20:00 stop booster",
    ]
    assert table(data, "actions").index.is_monotonic_increasing


def test_stores_valves_and_shedding():
    data = changed(
        DAY,
        **by_step("storage_flow", [2, 2.05, -1, 0, 0]),
        **by_step("valve_open", [1, 1, 0, 0, 1]),
        **by_step("demand_shed", [0, 1e-5, 1, 1, 0]),
    )
    assert actions(data, "cavern") == [
        "16:00 set cavern, withdrawal 8.64 TJ/d",
        "18:00 start cavern, filling 4.32 TJ/d",
        "19:00 stop cavern",
    ]
    assert actions(data, "gate") == ["18:00 close gate", "20:00 open gate"]
    assert actions(data, "homes") == [
        "18:00 curtail homes, short by 4.32 TJ/d",
        "20:00 restore homes",
    ]


def test_starts_follow_the_commitment_or_else_the_output():
    data = changed(DAY, **by_step("generator_p", [0, 1e-4, 80, 0, 60]))
    assert actions(data, "turbine") == [
        "16:00 stop turbine",  # it ran before the first step
        "18:00 start turbine, 80 MW",
        "19:00 stop turbine",
        "20:00 start turbine, 60 MW",
    ]
    assert unit_rows(View(data))[0] == ["turbine", "gas", "140", "80", "2", "2"]
    states = [[on, 1] for on in (1, 0, 1, 1, 1)]
    committed = changed(data, generator_committable=[1, 0], generator_on=states)
    assert actions(committed, "turbine") == ["17:00 stop turbine", "18:00 start turbine, 80 MW"]
    rested = changed(committed, generator_hours_initial=[-3, np.nan])
    assert actions(rested, "turbine")[0] == "16:00 start turbine, 0 MW"


def test_nobody_starts_the_wind():
    windy = [[100, p] for p in (0, 20, 0, 30, 0)]
    data = changed(DAY, generator_p=windy, generator_p_max=windy, generator_p_min=None)
    assert actions(data, "coal") == []


def test_names_are_no_formulas_in_the_download():
    text = actions_csv(table(changed(DAY, supply_name=["=1+1"]), "actions"))
    assert ",'=1+1," in text and ",=" not in text


def test_a_zones_marks_stand_at_the_end_of_each_gas_day():
    data = (
        DAY.drop_dims("zone")
        .assign_coords(zone=["east", "all"])
        .assign(
            pipe_zone=("pipe", ["east"]),
            zone_all_pipes=("zone", [0, 1]),
            zone_linepack_min=("zone", [2e6, np.nan]),
            gas_day=("time", [0, 0, 1, 1, 1]),
        )
    )
    east, whole = zones_of(View(data))
    np.testing.assert_allclose(east.least, [np.nan, np.nan, 100, np.nan, np.nan, 100])
    np.testing.assert_allclose(east.held[:2], [198.6075, 198.9675], atol=1e-4)
    assert (whole.held == east.held).all() and np.isnan(whole.least).all()
    np.testing.assert_allclose(table(data, "zone_linepack")["all"], 198.9675, atol=1e-4)


def test_a_case_without_zones_is_parted_at_its_stations():
    names = ["in", "suction", "discharge", "fork", "end"]
    tables = {
        "junction": {"id": names, "pressure_min [bar]": [30] * 5, "pressure_max [bar]": [70] * 5},
        "pipe": {
            "id": ["a", "b", "c"],
            "from": ["in", "discharge", "fork"],
            "to": ["suction", "fork", "end"],
            "length [km]": [10] * 3,
            "diameter [mm]": [500] * 3,
        },
        "compressor": [
            {"id": "k", "from": "suction", "to": "discharge", "ratio_max": 2, "flow_max": 9}
        ],
    }
    data = changed(
        convert(tables),
        junction_pressure=[[50e5, 40e5, 60e5, 55e5, 45e5]],
        pipe_linepack=[[1e6, 2e6, 4e6]],
    ).assign(gas_heating_value=50.0)
    held = {zone.name: zone.held[-1] for zone in zones_of(View(data))}
    assert held == approx({"discharge to end": 300, "in to suction": 50})
