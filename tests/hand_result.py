"""A feasible result with every component, worked out by hand. Steps last 1 h and 2 h.

Gas, with Z R T = 1e5 J/kg, in bar:

    A 60 -pipe- B 40 -compressor- C 50 -resistor- D 40 -valve- E 40 -regulator- F 20

A second compressor is bypassed beside the valve, and a second regulator is closed from A to F.
Power: a branch and a DC line from N to S.
"""

from math import degrees, pi

import numpy as np
import xarray as xr

# pi 1² 1e5 / (4 1e5) (2/3) (60 + 40 - 2400/100) 1e5
LINEPACK = 3_979_350.69
# 90 1e5 (1.25^0.2 - 1) / (0.2 0.8 1e6)
SHAFT_POWER = 2.567225
COSTS = {
    "generator": 2 * (100 + 2 * 125) + 3 * (25 + 500 + 7 + 90),
    "supply": 360 * (101 + 2 * 100) + 0.01 * (101**2 + 2 * 100**2),
    "offtake": -720 * (8.1 + 2 * 9.1),
    "storage": 0.05 * 7200 + 0.01 * 7200,
    "battery": 4 * 2 * 1.35,
    "electrolyser": 3 * 10,
    "dcline": 0.5 * 3 * 20,
    "load": 1000 * 3 * 3,
    "demand": 2 * 3 * 3600,
    "carbon": 10 * (3 * 50 + 1e-5 * 3600 * 301),
}
OBJECTIVE = 125_003.17

# ruff: noqa: C408
# fmt: off
SCALARS = dict(
    gas_constant=400, gas_temperature=250, gas_heating_value=50, gas_isentropic_exponent=1.25,
    carbon_price=10, emission_cap=200, objective=OBJECTIVE, lower_bound=125_000,
)
# A list holds one value an element; a list of lists holds one such list a step.
CASE = dict(
    bus=dict(id=["N", "S"], shunt=[0.8, 0]),
    branch=dict(id=["line"], to=["S"], r=[0.03], x=[0.04], tap=[1.25], shift=[2], rating=[70]),
    dcline=dict(id=["link"], to=["S"], p_max=[20], loss_fraction=[0.05], loss_fixed=[1],
                cost=[0.5]),
    generator=dict(id=["turbine", "coal"], bus=["N", "S"], p_min=[0, 10], p_max=[200, 50],
                   ramp_up=[15, 5], ramp_down=[15, 5], p_initial=[90, np.nan], cost_0=[0, 7],
                   cost_1=[2, 10], cost_2=[0, 0.01], junction=["F", ""], efficiency=[0.5, np.nan],
                   emission_factor=[0, 1], fuel=["gas", "coal"]),
    segment=dict(id=["low", "high"], generator=["coal", "coal"], slope=[1, 3], intercept=[0, -60]),
    load=dict(id=["town", "city"], bus=["N", "S"], shed_cost=[np.nan, 1000],
              p=[[0, 133.8 - SHAFT_POWER], [30.35, 133.8 - SHAFT_POWER]]),
    battery=dict(id=["cell"], bus=["N"], charge_max=[5], discharge_max=[5], energy_max=[10],
                 energy_initial=[5], charge_efficiency=[0.9], discharge_efficiency=[0.9], cost=[4]),
    electrolyser=dict(id=["stack"], bus=["N"], junction=["F"], p_max=[12], efficiency=[0.5],
                      cost=[1]),
    junction=dict(id=list("ABCDEF"), pressure_min=[30e5] * 5 + [20e5], pressure_max=[70e5] * 6),
    # K = 5e-10, so 100 kg/s needs 60² - 40² bar².
    pipe=dict(id=["main"], to=["B"], length=[1e5], diameter=[1], friction=[pi**2 / 80],
              compressibility=[1], linepack_initial=[LINEPACK - 7200]),
    zone=dict(id=["west"], all_pipes=[1], linepack_min=[0.9 * LINEPACK]),
    compressor=dict(id=["booster", "idle"], to=["C", "E"], ratio_max=[1.5, 1.5],
                    flow_max=[95, 95], fuel_fraction=[0.01, 0.01], compressibility=[1, 1],
                    power_max=[3, 3], bus=["S", ""]),
    # K = 9e-10, so 90 kg/s needs 50² - 40² bar².
    resistor=dict(id=["filter"], to=["D"], drag=[pi**2 / 1.44e-3], diameter=[1],
                  compressibility=[1]),
    valve=dict(id=["gate"], to=["E"]),
    regulator=dict(id=["city gate", "spare"], to=["F", "F"], ratio_min=[0.4, 0.4],
                   flow_max=[95, 95], closable=[0, 1]),
    supply=dict(id=["field"], junction=["A"], flow_max=[101], cost=[0.1], cost_2=[0.01],
                daily_max=[1.1e6], daily_taken=[1e4], emission_factor=[1e-5]),
    demand=dict(id=["homes"], junction=["F"], flow=[[89.1], [85.1]], shed_cost=[2]),
    offtake=dict(id=["export"], junction=["B"], flow_max=[10], value=[0.2]),
    storage=dict(id=["cavern"], junction=["F"], injection_max=[3], withdrawal_max=[3],
                 level_max=[2e4], level_initial=[1e4], injection_cost=[0.01],
                 withdrawal_cost=[0.05]),
)
FROM = dict(branch=["N"], dcline=["N"], pipe=["A"], compressor=["B", "D"], resistor=["C"],
            valve=["D"], regulator=["E", "A"])
SCHEDULE = dict(
    # t = 0.05 and y = 320: 0.64 per unit carried, and 0.012 lost at each end.
    bus=dict(angle=[degrees(0.05) + 2, 0]),
    branch=dict(p_from=[65.2], p_to=[-62.8]),
    dcline=dict(p=[20]),
    generator=dict(p=[[100, 50], [125, 50]]),
    load=dict(shed=[0, 3]),
    battery=dict(charge=[[4], [0]], discharge=[[0], [1.35]], energy=[[8.6], [5.6]]),
    electrolyser=dict(p=[10]),
    junction=dict(pressure=[60e5, 40e5, 50e5, 40e5, 40e5, 20e5]),
    pipe=dict(flow_in=[[101], [100]], flow_out=[[99], [100]], linepack=[LINEPACK]),
    compressor=dict(flow=[90, -5], active=[1, 0], fuel=[0.9, 0], power=[SHAFT_POWER, 0]),
    resistor=dict(flow=[90]),
    valve=dict(flow=[95], open=[1]),
    regulator=dict(flow=[90, 0], active=[1, 0], closed=[0, 1]),
    supply=dict(flow=[[101], [100]]),
    demand=dict(shed=[1]),
    offtake=dict(flow=[[8.1], [9.1]]),
    storage=dict(flow=[[2], [-1]], level=[[2800], [1e4]]),
)
# fmt: on


def hand_result():
    data = xr.Dataset(
        {name: float(value) for name, value in SCALARS.items()},
        coords={"time": np.array(["2019-08-09T06:00", "2019-08-09T07:00"], "datetime64[ns]")},
        attrs={"moegf_format": 1, "title": "By hand", "currency": "AUD", "status": "feasible"},
    )
    data["step_length"] = ("time", [1.0, 2.0])
    for component, columns in CASE.items():
        for attribute, values in columns.items():
            values = np.array(values)
            values = values if values.dtype.kind == "U" else values.astype(float)
            name = component if attribute == "id" else f"{component}_{attribute}"
            data[name] = (("time", component)[-values.ndim :], values)
    for component, ends in FROM.items():
        data[f"{component}_from"] = (component, ends)
    for component, columns in SCHEDULE.items():
        for attribute, values in columns.items():
            values = np.broadcast_to(values, (2, data.sizes[component])).astype(float)
            data[f"{component}_{attribute}"] = (("time", component), values)
    return data


def changed(data, **variables):
    """A copy with some variables replaced; None drops one."""
    data = data.copy(deep=True)
    for name, values in variables.items():
        if values is None:
            data = data.drop_vars(name)
        else:
            values = np.array(values)
            data[name] = (("time", name.split("_")[0])[2 - values.ndim :], values)
    return data


def without(data, *components):
    """A copy without these components and the references to them."""
    components += ("zone",) * ("pipe" in components)
    references = [name for name in data if name.endswith(tuple(f"_{c}" for c in components))]
    return data.drop_vars(references).drop_dims(components)


def without_schedule(result):
    """As the solver leaves a case that it proved infeasible."""
    names = [f"{component}_{a}" for component, columns in SCHEDULE.items() for a in columns]
    emptied = result.assign({name: result[name] * np.nan for name in [*names, "objective"]})
    return emptied.drop_vars("lower_bound").assign_attrs(
        status="infeasible", explanation="Gas is 5 TJ short at F."
    )
