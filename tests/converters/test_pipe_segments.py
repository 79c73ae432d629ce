from math import sqrt

import numpy as np
import pytest
from round_cases import BAR, KG_PER_BAR, between, case_of, solved

import moegf


def pipeline(hours=(1,), end=None, **pipe):
    return case_of(
        hours,
        junction={"A": between(60, 60) | {"x": 0}, "B": between(20, 55) | {"x": 8, **(end or {})}},
        pipe={"main": {"ends": "AB", **pipe}},
        supply={"field": {"junction": "A", "flow_max": 200, "cost": 0.1}},
        demand={"town": {"junction": "B", "flow": 100}},
    )


@pytest.mark.parametrize("longest", [30, "25km", "25000 m", "16mi"])
def test_a_long_pipe_becomes_a_chain_of_equal_segments(longest):
    case = moegf.convert(pipeline(name="Trunk"), max_pipe_length=longest)
    assert case["pipe_from"].values.tolist() == ["A", "main.1", "main.2", "main.3"]
    assert case["pipe_to"].values.tolist() == ["main.1", "main.2", "main.3", "B"]
    assert case["pipe_length"].values.tolist() == [25_000] * 4
    assert case["pipe_name"][1] == "Trunk, part 2"
    assert case["junction_x"].values.tolist() == [0, 8, 2, 4, 6]
    assert case["junction_pressure_min"].values.tolist() == [60 * BAR] + [20 * BAR] * 4
    assert "split into equal segments" in case.attrs["assumptions"]
    assert moegf.check(case)


def test_the_steady_profile_and_linepack_are_those_of_the_whole_pipe():
    result = solved(moegf.convert(pipeline(), max_pipe_length=25))
    profile = [60, 40, *(sqrt(3600 - 500 * k) for k in (1, 2, 3))]
    assert result["junction_pressure"][0].values / BAR == pytest.approx(profile, rel=2e-4)
    assert result["pipe_linepack"].sum() == pytest.approx(KG_PER_BAR * 152 / 3, rel=2e-4)


def test_fittings_and_the_climb_are_shared_out():
    whole = pipeline(end={"height": 300}, loss_coefficient=900)
    outlets = [
        solved(case)["junction_pressure"].sel(junction="B").item()
        for case in (whole, moegf.convert(whole, max_pipe_length=20))
    ]
    assert outlets[1] == pytest.approx(outlets[0], rel=5e-4)


def test_initial_linepack_is_kept_and_falls_towards_the_emptier_neighbour():
    held = {"main": 55, "spur": 40}
    case = case_of(
        junction={"A": {}, "B": {}, "C": {}},
        pipe={
            name: {"ends": ends, "linepack_initial": held[name] * KG_PER_BAR}
            for name, ends in (("main", "AB"), ("spur", "BC"))
        },
    )
    segments = moegf.convert(case, max_pipe_length=25)["pipe_linepack_initial"].values
    assert segments.reshape(2, 4).sum(axis=1) / KG_PER_BAR == pytest.approx([55, 40])
    assert (np.diff(segments) < 0).all()


def test_an_outage_takes_out_every_segment():
    case = moegf.convert(pipeline((1, 1), end={"in_service": [1, 0]}), max_pipe_length=50)
    assert case["pipe_in_service"].values.tolist() == [[1, 1], [0, 0]]


def test_new_ids_avoid_those_in_use():
    junctions = {"A": {}, "main.1": {}}
    case = case_of(junction=junctions, pipe={"main": {"ends": ("A", "main.1")}})
    assert moegf.convert(case, max_pipe_length=50)["pipe_to"][0] == "main..1"


def test_short_pipes_and_cases_without_pipes_stay():
    for case in (pipeline(), case_of(bus={"N": {}})):
        assert moegf.convert(case, max_pipe_length=100).identical(moegf.convert(case))


@pytest.mark.parametrize("longest", [0, "-5km", "far", float("nan")])
def test_what_is_no_length_is_refused(longest):
    with pytest.raises(moegf.InputError, match="max_pipe_length"):
        moegf.convert(pipeline(), max_pipe_length=longest)


def test_too_many_segments_are_refused_at_once():
    with pytest.raises(moegf.InputError, match="greater --max-pipe-length"):
        moegf.convert(pipeline((1,) * 200), max_pipe_length="1m")
