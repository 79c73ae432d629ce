"""Start, length, step, and days on which the clocks change."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from table_cases import assert_same_case, town, write_tables

import moegf
from moegf.converters.core.assemble import assemble
from moegf.converters.core.draft import Draft, ReadOptions
from moegf.dataset.assumptions import assumptions_of
from moegf.errors import InputError


@pytest.mark.parametrize(
    ("options", "hours", "load"),
    [
        ({"step": "2h"}, [2, 2], [110.25, 80]),
        ({"step": "90min"}, [1.5, 1.5, 1], [107, 100, 70]),
        ({"start": "2019-08-19T23:30", "length": "1h"}, [0.5, 0.5], [120, 90]),
        ({"start": "2019-08-19T14:00Z", "length": 1, "step": "30 min"}, [0.5, 0.5], [90, 90]),
    ],
)
def test_the_horizon_can_be_chosen(tmp_path, options, hours, load):
    case = moegf.convert(town(tmp_path), **options)
    np.testing.assert_allclose(case["step_length"], hours)
    np.testing.assert_allclose(case["load_p"][:, 0], load)


@given(
    rows=st.lists(st.tuples(st.integers(1, 300), st.floats(0, 1e4)), min_size=1, max_size=30),
    step=st.integers(1, 500),
)
def test_resampling_conserves_energy(rows, step):
    minutes, power = np.array(rows).T
    starts = pd.Timestamp("2024-01-01") + pd.to_timedelta(np.cumsum(minutes) - minutes, unit="min")
    draft = Draft()
    draft.add("load", pd.DataFrame(index=["L"]))
    draft.add_series("load", "p", pd.DataFrame({"L": power}, index=starts), hours=minutes / 60)
    case = assemble(draft, ReadOptions(step=pd.Timedelta(minutes=step)))
    assert float((case["load_p"] * case["step_length"]).sum()) == pytest.approx(
        power @ minutes / 60
    )


def test_an_outage_takes_the_whole_of_any_step_it_touches(tmp_path):
    outage = "time,step_length [min],P\n2019-08-19 23:15,30,no\n"
    case = moegf.convert(town(tmp_path, pipe_in_service=outage), step="1h")
    assert case["pipe_in_service"][:, 0].values.tolist() == [1, 0, 1, 1]


@pytest.mark.parametrize(("day", "hours"), [("2019-10-06", 23), ("2019-04-07", 25)])
def test_a_day_on_which_the_clocks_change(tmp_path, day, hours):
    times = pd.date_range(day, periods=30, freq="h", tz="Australia/Melbourne")
    rows = "".join(f"{time:%Y-%m-%d %H:%M},{k}\n" for k, time in enumerate(times))
    case = moegf.convert(town(tmp_path, load_p="time,C [MW]\n" + rows), length="1d")
    assert case["load_p"][:, 0].values.tolist() == list(range(hours))
    assert (case["step_length"] == 1).all()
    moegf.save(case, tmp_path / "case.nc")
    moegf.export(tmp_path / "case.nc", "tables", tmp_path / "again")
    assert_same_case(moegf.convert(tmp_path / "again"), case)


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ("2019-10-06 01:30,1\n2019-10-06 02:30,1", {}, "clocks went forward"),
        ("2019-04-07 02:00,1\n2019-04-07 02:00,1", {"timezone": "UTC"}, "repeated"),
        ("2019-08-19 22:00,1\nnoon,1", {}, "row 3: time = 'noon': is not a time"),
        ("2019-08-19 22:00,1", {"length": "2d"}, "cover 2019-08-19 22:00 to 2019-08-19 23:00"),
        ("2019-08-19 22:00,1", {"start": "2020-01-01"}, "not 2020-01-01 00:00"),
        ("2019-08-19 22:00,1", {"start": "01/02/2020"}, "start.*is not a time"),
        ("2019-08-19 22:00,1", {"step": "0h"}, "step.*is not a duration"),
        ("2019-01-01,1\n2020-01-01,1", {"step": "1s"}, "exceed the limit"),
    ],
)
def test_an_impossible_horizon_is_refused(tmp_path, rows, options, message):
    with pytest.raises(InputError, match=message):
        moegf.convert(town(tmp_path, load_p=f"time,C [MW]\n{rows}\n"), **options)


def test_a_case_without_series_is_one_step_or_as_many_as_asked(tmp_path):
    folder = town(tmp_path, load="id,bus,p [MW]\nC,M,5\n", load_p=None)
    steady = moegf.convert(folder)
    assert steady.sizes["time"] == 1
    assert "one step of 1 h" in assumptions_of(steady)[0]
    for source in (folder, steady):
        day = moegf.convert(source, start="2025-01-01", length="1d", step="6h")
        assert day["step_length"].values.tolist() == [6] * 4
        assert day["time"][0] == np.datetime64("2024-12-31T13:00")


def test_a_stored_snapshot_takes_the_horizon_of_added_series(tmp_path):
    steady = moegf.convert(town(tmp_path, load="id,bus,p [MW]\nC,M,5\n", load_p=None))
    more = write_tables(tmp_path / "more", {"load_p": "step,C [MW]\n0,1\n1,2\n2,3\n"})
    assert moegf.convert(steady, more)["load_p"][:, 0].values.tolist() == [1, 2, 3]
