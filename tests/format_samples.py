"""Small files in other tools' formats, with figures that are easy to follow by hand."""

import json

import moegf
from moegf.dataset.view import View

MATPOWER = """function mpc = three_buses
% It's a comment with mpc.bus = [ in it.
mpc.version = '2';
mpc.baseMVA = 50;
mpc.bus = [
    1 3   0  0 0 0 1 1 0 220 1 1.1 0.9;
    2 1  90 30 2 5 1 1 0 220 1 1.1 0.9;  % a town
    7 1  10  0 0 0 1 1 0   0 1 1.1 0.9;
];
mpc.gen = [
    1 0 0 50 -50 1.02 100 1 200 10;
    7 0 0 50 -50 1.00 100 1  80  0;
    2 0 0 50 -50 1.00 100 0  40  0;
];
mpc.branch = [
    1 2 0.01 0.1 0.02 120 0 0 0    0 1 -30  30;
    2 7 0    0.2 0      0 0 0 0.95 3 1 -20  20;
    1 7 0.02 0.3 0      0 0 0 0    0 0 -360 360;
];
mpc.gencost = [
    2 0 0 3 0.01 20 5   0  0    0;
    1 0 0 3 0    0  40 400 80 1600;
    2 0 0 2 30   0  0   0  0    0;
];
mpc.bus_name = {
    'North; 50%';
    'Mill''s end';
    'South';
};
"""

MATGAS = """function mgc = four-junctions
mgc.units = 'si';
mgc.temperature = 280
mgc.gas_molar_mass = 0.02;
mgc.gas_specific_gravity = 0.7;
mgc.sound_speed = 320;
mgc.standard_density = 0.8;
mgc.energy_factor = 2.5e-8;
% id p_min p_max p_nominal junction_type status
mgc.junction = [
1 3e6 7e6 5e6 1 1 'the line' 1 50.5 4.5
2 3e6 7e6 3e6 0 1
3 3e6 7e6 3e6 0 1
4 2e6 7e6 3e6 0 1
];
mgc.pipe = [
1 2 3 0.5 40000 0.01 3e6 6.5e6 1 0
];
mgc.compressor = [
1 1 2 1 1.4 2e6 -100 100 3e6 7e6 3e6 7e6 1 10 2
];
mgc.short_pipe = [
1 3 4 1 1
];
mgc.valve = [
1 2 4 0
];
mgc.receipt = [
1 1 0 80 40 1 1 0.25
];
mgc.delivery = [
1 3 0 50 20 0 1
2 4 0 3 1 1 1 0.5
];
%column_names% elevation
mgc.junction_data = [0; 0; 100; 100];
mgc.ne_pipe = [
9 1 4 0.5 1000 0.01 3e6 7e6 1 1e6
];
end
"""

SERIES = """timestamp,component_type,component_id,parameter,value
2020-03-14T00:00:00+02:00,delivery,1,withdrawal_nominal,10.5
2020-03-14T00:30:00+02:00,delivery,1,withdrawal_nominal,29.5
2020-03-14T02:00:00+02:00,delivery,1,withdrawal_nominal,20.5
2020-03-14T00:00:00+02:00,receipt,1,offer_price,0.2
2020-03-14T02:00:00+02:00,receipt,1,offer_price,0.6
"""


def links(heat_rate=(0, 2.5e6, 0), delivery="2", gen="2", status=1):
    """A link for each of the generators in `gen`, which spaces part."""
    link = {"delivery": {"id": delivery}, "status": status}
    link["heat_rate_curve_coefficients"] = heat_rate
    entries = {k: link | {"gen": {"id": id_}} for k, id_ in enumerate(gen.split(), 1)}
    return json.dumps({"it": {"dep": {"delivery_gen": entries}}}, indent=1)


_FLOWS = """<flowMin unit="1000m_cube_per_hour" value="-900"/>
<flowMax unit="1000m_cube_per_hour" value="900"/>"""
_NODE = """<height unit="meter" value="12"/>
<pressureMin unit="bar" value="20"/><pressureMax unit="bar" value="80"/>"""
GASLIB_NET = f"""<?xml version="1.0" encoding="UTF-8"?>
<network xmlns="http://gaslib.zib.de/Gas" xmlns:framework="http://gaslib.zib.de/Framework">
<framework:information><framework:title>Sample</framework:title></framework:information>
<framework:nodes>
<source id="in" x="0" y="0">{_NODE}{_FLOWS}
<gasTemperature unit="Celsius" value="10"/><calorificValue unit="MJ_per_m_cube" value="40"/>
<normDensity unit="kg_per_m_cube" value="0.8"/><molarMass unit="kg_per_kmol" value="18"/></source>
<sink id="out" alias="Town">{_NODE}{_FLOWS}</sink>
<innode id="a">{_NODE}</innode><innode id="b">{_NODE}</innode><innode id="c">{_NODE}</innode>
<innode id="d">{_NODE}</innode>
</framework:nodes>
<framework:connections>
<compressorStation id="cs" from="in" to="a" internalBypassRequired="0">{_FLOWS}
<pressureInMin unit="bar" value="35"/><pressureOutMax unit="bar" value="70"/></compressorStation>
<pipe id="p" from="a" to="b">{_FLOWS}<length unit="km" value="30"/><diameter unit="m" value="0.6"/>
<roughness unit="mm" value="0.02"/><pressureMax unit="bar" value="75"/></pipe>
<resistor id="filter" from="b" to="c">{_FLOWS}<dragFactor value="5"/>
<diameter unit="mm" value="500"/></resistor>
<resistor id="meter" from="c" to="d">{_FLOWS}<pressureLoss unit="bar" value="0.5"/></resistor>
<controlValve id="cv" from="d" to="out">{_FLOWS}<pressureDifferentialMin unit="bar" value="1"/>
<pressureDifferentialMax unit="bar" value="30"/><pressureLossIn unit="bar" value="0.25"/>
</controlValve>
</framework:connections>
</network>
"""
GASLIB_SCN = """<?xml version="1.0"?>
<boundaryValue xmlns="http://gaslib.zib.de/Gas"><scenario id="day">
<node type="entry" id="in"><flow bound="both" unit="1000m_cube_per_hour" value="180"/></node>
<node type="exit" id="out"><pressure bound="lower" unit="barg" value="30"/>
<flow bound="lower" unit="m_cube_per_s" value="50"/>
<flow bound="upper" unit="m_cube_per_s" value="50"/></node>
</scenario></boundaryValue>
"""

RAHELI = {
    "gas/gas_nodes.csv": "\ufeffNode_No,Pmax_MPa,Pmin_MPa,Pslack_MPa,Node_Type\n"
    "1,7,3,5.5,1\n2,7,3,NaN,0\n3,7,3,NaN,0",
    "gas/gas_pipes.csv": "Pipe_No,From_Node,To_Node,friction,Diameter_m,Length_m\n"
    "1,2,3,0.01,0.5,50000\n",
    "gas/gas_compressors.csv": "Compressor_No,From_Node,To_Node,fuel_gas_node,"
    "fuel_gas_consumption,CR_Max,CR_Min,Compression_cost\n1,1,2,2,0.2,1.5,1,2\n",
    "gas/gas_supply.csv": "Supply_No,Node,Smax_kg_s,Smin_kg_s,C1_per_kgh,C2_per_kgh2\n"
    "1,1,60,0,360,1.8\n",
    "gas/gas_load.csv": "Load_No,Node,Load_kg_s,Profile\n1,3,20,Homes\n",
    "gas/gas_profile.csv": "time,Homes\n00:00,0.5\n00:30,1\n01:00,1\n01:30,0.8\n",
    "gas/gas_params.csv": "T_gasload_h,dt_gasload_s\n2,1800\n",
    "power/buses_EL.csv": "Bus_No,Slack\n1,1\n2,0\n",
    "power/lines.csv": "Line_num,Start,Stop,X_pu,Capacity_MW,X\n1,1,2,0.1,300,\n",
    "power/dispatchablegenerators.csv": "Gen_num,EL_node,Pmin_MW,Pmax_MW,P_down_MW_h,P_up_MW_h,"
    "Type,NG_node,Conversion_kg_sMW,C1_per_MWh,C2_per_MWh2\n"
    "1,1,0,100,30,40,non-NGFPP,0,NaN,19,0.001\n2,2,0,90,60,60,NGFPP,3,0.05,NaN,NaN\n",
    "power/windgenerators.csv": "Wind_num,EL_node,Pmax_MW,profile_type\n1,2,50,Coast\n",
    "power/wind_profile.csv": "time,Coast\n00:00,1\n01:00,0.4\n",
    "power/electricity_load.csv": "Load_No,EL_Node,Load_MW,Profile\n1,2,120,Day\n",
    "power/electricity_profile.csv": "time,Day\n00:00,0.5\n01:00,1\n",
    "power/el_params.csv": "S_base_MVA,dt_eload_s,dt_wind_s\n100,3600,3600\n",
}


def write_files(folder, files):
    paths = [folder / name for name in files]
    for path, content in zip(paths, files.values(), strict=True):
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return paths


def converted(folder, *texts, **options):
    """The case of some files, whose names say nothing of their formats."""
    paths = write_files(folder, {f"input{k}.txt": text for k, text in enumerate(texts)})
    return View(moegf.convert(*paths, **options))


def solved(case):
    result = moegf.solve(case.data, bound="off", prices=False)
    assert result.attrs["status"] == "feasible"
    return View(result)


def edited(text, old, new):
    assert old in text
    return text.replace(old, new, 1)


def assumptions(case):
    return case.data.attrs["assumptions"]
