"""What scenarios do to a line with a compressor: plant, station, main, town."""

import pandas as pd
import pytest

import moegf
from moegf.errors import DataWarning

LINE = {
    "junction": {
        "id": ["plant", "outlet", "town"],
        "pressure_min [bar]": 30,
        "pressure_max [bar]": [60, 80, 80],
    },
    "compressor": [
        {"id": "station", "from": "plant", "to": "outlet", "flow_max [kg/s]": 50}
        | {"ratio_min": 1.1, "ratio_max": 1.5, "outlet_pressure_min [bar]": 61}
    ],
    "pipe": [
        {"id": "main", "from": "outlet", "to": "town", "length [km]": 5, "diameter [mm]": 500}
        | {"compressibility": 1, "linepack_initial [t]": 40}  # 56 bar
    ],
    "supply": [{"id": "field", "junction": "plant", "flow_max [kg/s]": 50, "cost [$/GJ]": 5}],
    "demand": [{"id": "homes", "junction": "town", "flow [TJ/d]": 24}],
}
ROWS = [
    ["out", "outage", "compressor", "station", None, None],
    ["tripped", "trip", "compressor", "station", None, None],
    ["wider", "set", "pipe", "main", "diameter", "1000 mm"],
]


@pytest.fixture(scope="module")
def swept():
    columns = ["scenario", "action", "component", "element", "attribute", "value"]
    rows = pd.DataFrame(ROWS, columns=columns)
    with pytest.warns(DataWarning) as caught:
        sweep = moegf.sweep(moegf.convert(LINE), rows, workers=1, bound="off", prices=False)
    return sweep, [str(warning.message) for warning in caught]


def test_an_outage_says_that_it_cuts_the_line(swept):
    sweep, warned = swept
    out = sweep.sel(scenario="out")
    assert out["unserved_gas"] == pytest.approx(1, rel=1e-4)
    for words in ("a `trip` would leave its bypass open", "parting junction plant from the rest"):
        assert words in out["changes"].item()
        assert sum(words in line and "'out'" in line for line in warned) == 1


def test_gas_passes_a_tripped_compressor(swept):
    tripped = swept[0].sel(scenario="tripped").isel(time=0)
    assert tripped["unserved_gas"] == 0
    inlet, outlet, _ = tripped["junction_pressure"].values
    assert outlet == pytest.approx(inlet, rel=1e-6)
    assert tripped["changes"] == "compressor station: tripped, with its bypass open"


def test_a_wider_pipe_keeps_its_first_pressure(swept):
    wider = swept[0].sel(scenario="wider")
    assert wider["pipe_linepack_initial"].item() == pytest.approx(160e3)
    assert wider["status"] == "feasible"
    assert "keep their first pressure" in wider["changes"].item()
