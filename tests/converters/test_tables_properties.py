"""Whatever is typed as a unit, a time or a table gives a value or an InputError."""

import os
from contextlib import suppress
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from study_cases import gas_case
from table_cases import TOWN

import moegf
from moegf.converters.parsing.sheets.table import Column, Table
from moegf.converters.parsing.sheets.times import read_times
from moegf.dataset.schema import SCHEMA
from moegf.dataset.units import to_schema
from moegf.errors import InputError
from moegf.studies.scenarios.table import read_scenarios

pytestmark = pytest.mark.filterwarnings("ignore::moegf.errors.DataWarning", "error::RuntimeWarning")
EFFORT = int(os.environ.get("MOEGF_FUZZ_ROUNDS", "12"))
GAS = {"gas_heating_value": 50, "gas_density": 0.8}


def joined(pieces, most):
    return st.lists(st.sampled_from(pieces.split("|")), min_size=1, max_size=most).map("".join)


UNITS = joined("k|M|MM|m|Sm3|cf|Btu|bar|g|degC|K|J|W|h|d|t|%|$|ohm|dB|/|(|)|^|-|2|9|0|1e99| |³", 6)
TIMES = joined("2019|08|31|00|24|1|9999999999|-|/|.|:| |T|Z|+10:00|Aug|pm|AEST|h|2:30|,|²", 9)
CELLS = st.one_of(
    st.sampled_from(["", "*", "A", "B", "P", "-", "none", "inf", "yes", "5 km", "110%", "# x"]),
    st.sampled_from([0, 1, -1, 0.5, 1e308, 1e-320, np.inf, None, True, pd.NaT, 10**400]),
    st.datetimes(),
    UNITS,
    TIMES,
)
HEADERS = joined(
    "id|time|end|hour|step|name|remove|profile|from|to|diameter|length [km]|x [ohm]|voltage|value|"
    "heat_rate [GJ/MWh]|weymouth [kg/s/bar]|linepack_constant [kg/bar]|linepack_initial [TJ]|"
    "compressibility|pressure_max [bar]|step_length|gas_day|C [factor]|flow|",
    most=1,
)


@settings(max_examples=12 * EFFORT)
@given(UNITS | st.text(max_size=8), st.sampled_from([f for f in SCHEMA.values() if f.unit]))
def test_a_unit_converts_or_is_refused(unit, field):
    with suppress(InputError):
        zero, one = to_schema([0, 1], unit, field, GAS)
        assert zero < one < np.inf


@given(st.text("kMmGTBcdµ", max_size=3), st.sampled_from(["scf", "cf", "Sm3", "Btu", "Dth"]))
def test_no_prefix_of_the_trade_is_read_as_si(prefix, unit):
    sizes = {"": 1, "k": 1e3, "mm": 1e6, "b": 1e9, "t": 1e12, "c": 100, "g": 1e9}
    sizes["m"] = 1e6 if unit == "Sm3" else 1e3
    field = SCHEMA["storage_level_max"]
    with suppress(InputError):
        size = to_schema(1, prefix + unit, field, GAS) / to_schema(1, unit, field, GAS)
        assert size == pytest.approx(sizes[prefix.lower()])


@settings(max_examples=10 * EFFORT)
@given(
    st.sampled_from(["time", "hour", "step", "end", "time [Australia/Melbourne]", "time [min]"]),
    st.lists(
        TIMES | st.datetimes() | st.times() | st.timedeltas() | st.floats(), min_size=1, max_size=3
    ),
)
def test_times_are_read_or_refused(header, cells):
    table = Table("t", "t.csv", [Column(header, cells)], list(range(len(cells))))
    with suppress(InputError):
        times = read_times(table, None, lambda: datetime(2025, 10, 5))
        assert len(times) == len(cells) and not times.hasnans


@given(
    st.datetimes(datetime(1970, 1, 1), datetime(2069, 1, 1)),
    st.sampled_from(["%Y-%m-%d %H:%M", "%d/%m/%y %I:%M %p", "%d %b %Y %H:%M", "%Y%m%dT%H%M"]),
)
def test_a_time_comes_back_from_its_spelling(time, spelling):
    table = Table("t", "t.csv", [Column("time", [time.strftime(spelling)])], [1])
    assert read_times(table, "dmy", datetime.now)[0] == time.replace(second=0, microsecond=0)


@settings(max_examples=2 * EFFORT)
@given(TIMES | st.just(""), TIMES | st.just(""), CELLS, UNITS | st.just(""))
def test_a_scenario_is_read_or_refused(begins, ends, value, unit):
    case = gas_case([5] * 30).assign_attrs(timezone="Australia/Melbourne")
    case["time"] = pd.date_range("2025-10-03 16:30", periods=30, freq="h")  # 02:30, and then none
    row = {"scenario": "s", "action": "set", "component": "demand", "element": "*"}
    for rest in ({"value": value, "unit": unit}, {"value": 1, "from": begins, "until": ends}):
        with suppress(InputError):
            [scenario] = read_scenarios(pd.DataFrame([row | rest], dtype=object), case, None, None)
            assert scenario.applied(case).sizes["time"] == 30


def town_grids():
    grids = {name: [line.split(",") for line in text.splitlines()] for name, text in TOWN.items()}
    grids["pipe"][0].append("linepack_initial [TJ]")
    grids["pipe"][1].append("250")
    return grids


def as_frames(grids):
    return {name: pd.DataFrame(g[1:], columns=g[0], dtype=object) for name, g in grids.items()}


@pytest.fixture(scope="module")
def stored():
    return moegf.convert(as_frames(town_grids()))


@settings(max_examples=3 * EFFORT)
@given(st.data(), st.sampled_from([*TOWN, "pipe", "load_p"]), st.booleans())
def test_a_mutated_table_gives_a_case_or_is_refused(stored, data, name, amends):
    grids = town_grids()
    grid = grids[name]
    for _ in range(data.draw(st.integers(1, 3))):
        row, column = (data.draw(st.sampled_from(range(len(part)))) for part in (grid, grid[0]))
        kind = data.draw(st.sampled_from(["cell", "cell", "column", "row"]))
        if kind == "column":
            for k, cells in enumerate(grid):
                cells.append(data.draw(CELLS if k else HEADERS))
        elif kind == "row":
            grid.insert(row + 1, [data.draw(CELLS | st.just(cell)) for cell in grid[-1]])
        else:
            grid[row][column] = data.draw(CELLS if row else HEADERS)
    inputs = (stored, as_frames({name: grid})) if amends else (as_frames(grids),)
    try:
        assert moegf.convert(*inputs).sizes["time"]
    except InputError as error:
        assert all(fault.problem and fault.remedy for fault in error.faults)
