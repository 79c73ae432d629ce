import numpy as np
import pandas as pd
import pytest

import moegf

TABLES = {
    "nodes": """NODE_ID,NEM_REGION,VOLTAGE_KV,PROP_REG_D,LATITUDE,LONGITUDE
1,SA1,275,0.25,-34,138
2,SA1,275,0.75,-35,139
3,VIC1,500,1,-38,142
""",
    "edges": """LINE_ID,NAME,FROM_NODE,TO_NODE,R_PU,X_PU,B_PU,NUM_LINES
l_1,Twin,1,2,0.02,0.1,0.05,2
l_2,Border,2,3,0.01,0.05,0,1
""",
    "units": """DUID,STATIONNAME,NEM_REGION,NODE,FUEL_TYPE,EMISSIONS,SCHEDULE_TYPE,REG_CAP,MIN_GEN,\
RR_UP,RR_DOWN,SRMC_2016-17
W1,Farm,SA1,1.0,Wind,0,SEMI-SCHEDULED,300,0,900,900,0
C1,Pit,VIC1,3.0,Brown coal,1.2,SCHEDULED,9000,100,300,300,10
""",
    "links": "HVDC_LINK_ID,FROM_NODE,TO_NODE,FORWARD_LIMIT_MW,REVERSE_LIMIT_MW\nDC,3,1,220,200\n",
    "signals": "SETTLEMENTDATE,SA1,W1\n2017-06-01 00:30:00,400,-2\n2017-06-01 01:00:00,200,120\n",
}


def written(folder, **changes):
    for name, text in (TABLES | changes).items():
        if text:
            (folder / f"{name}.csv").write_text(text)
    return folder


def test_a_region_keeps_its_own_lines_and_trades_across_its_border(tmp_path):
    case = moegf.convert(written(tmp_path), region="sa")
    assert case["branch"].item() == "l_1"
    assert [case[f"branch_{name}"].item() for name in "rxb"] == [0.01, 0.05, 0.1]
    assert case["time"][0] == pd.Timestamp("2017-05-31 14:00")
    np.testing.assert_allclose(case["load_p"], [[100, 300], [50, 150]])
    np.testing.assert_allclose(case["generator_p_max"].sel(generator="W1"), [0, 120])
    assert (case["generator_p_max"].sel(generator="DC") == 220).all()
    assert case["generator_p_min"].sel(generator="DC") == -200


def test_without_a_region_the_link_is_a_dc_line(tmp_path):
    case = moegf.convert(written(tmp_path))
    assert (case.sizes["bus"], case.sizes["branch"], case.sizes["generator"]) == (3, 2, 2)
    assert (case["dcline_p_min"].item(), case["dcline_p_max"].item()) == (-200, 220)


@pytest.mark.parametrize(
    ("changes", "region", "message"),
    [
        ({}, "WA", "Use one of SA1, VIC1"),
        ({"edges": ""}, None, "network_edges.csv is missing"),
        ({"edges": TABLES["edges"].replace("2,3,", "2,7,")}, None, "row 3: to_node = 7"),
        ({"units": TABLES["units"].replace("C1", "W1")}, None, "is used twice"),
    ],
)
def test_bad_tables_are_refused_by_name(tmp_path, changes, region, message):
    with pytest.raises(moegf.InputError, match=message):
        moegf.convert(written(tmp_path, **changes), region=region)


def test_the_real_victoria_has_the_papers_counts(shared_data):
    case = moegf.convert(shared_data / "victoria/egrimod-nem", region="VIC1", length="1h")
    assert (case.sizes["bus"], case.sizes["branch"]) == (72, 122)
    links = case["generator_fuel"] == "interconnector"
    assert (~links).sum() == 42
    imports = case["generator_p_max"].where(links).sum("generator")
    np.testing.assert_allclose(imports, 1350 + 500 + 200 + 594)


@pytest.mark.parametrize("region", ["NSW1", "QLD1", "SA1", "TAS1"])
def test_every_other_real_region_solves(shared_data, region):
    folder = shared_data / "victoria/egrimod-nem"
    case = moegf.convert(*folder.glob("network*"), folder / "generators.csv", region=region)
    nodes = pd.read_csv(folder / "network_nodes.csv")
    assert case.sizes["bus"] == (nodes["NEM_REGION"] == region).sum()
    assert moegf.solve(case).attrs["status"] == "feasible"
