"""A small coupled case as tables, and a comparison of two cases."""

import numpy as np

from moegf.dataset.schema import COMPONENTS, SCHEMA
from moegf.dataset.view import View

TOWN = {
    "settings": "setting,value\ntitle,Town\ntimezone,Australia/Melbourne\n"
    "gas_heating_value [MJ/kg],50\ngas_density [kg/m3],0.8\n",
    "junction": "id,name,pressure_min [barg],pressure_max [kPa]\n"
    "A,Köln plant,50.5,7000\nB,Town gate,30,7000\n",
    "pipe": "id,from,to,length [km],diameter [mm]\nP,A,B,80.5,1200.5\n",
    "supply": "id,junction,flow_max [TJ/d],cost [$/GJ]\nS,A,432,8\n",
    "demand": "id,junction,flow [TJ/d]\nD,B,43.2\n",
    "bus": "id\nN\nM\n",
    "branch": "id,from,to,r [pu],x [pu]\nL,N,M,0.01,0.1\n",
    "generator": "id,bus,p_max [MW],junction,efficiency [%],origin\nG,N,300,B,40,gen/0\n",
    "load": "id,bus\nC,M\n",
    "load_p": "time,C [MW]\n2019-08-19 22:00,100.5\n2019-08-19 23:00,120\n"
    "2019-08-20 00:00,90\n2019-08-20 01:00,70\n",
}


def write_tables(folder, tables):
    folder.mkdir(exist_ok=True)
    for name, text in tables.items():
        if text is not None:
            (folder / f"{name}.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder


def town(tmp_path, name="town", **changes):
    return write_tables(tmp_path / name, TOWN | changes)


def assert_same_case(first, second):
    one, other = View(first), View(second)
    np.testing.assert_array_equal(first["time"], second["time"])
    for component in COMPONENTS:
        assert one.ids(component) == other.ids(component)
    for name, field in SCHEMA.items():
        if field.role != "case":
            continue
        if field.is_numeric:
            np.testing.assert_allclose(one[name], other[name], rtol=1e-12, err_msg=name)
        elif field.component:
            assert one.text(name) == other.text(name), name
        else:
            assert one.setting(name) == other.setting(name)
