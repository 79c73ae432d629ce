"""N-1 security, against hand calculations, published optima and pandapower's power flow."""

import numpy as np
import pytest
from round_cases import case_of, solved

import moegf
from moegf.dataset.outages import bridges
from moegf.dataset.view import View
from moegf.errors import DataWarning


def triangle(load=(150,), dear=(), **changes):
    """`A` sends to `B` directly and by way of `C`, over like lines. `D` hangs on `B`."""
    lines = {ends: {"ends": ends, "rating": 100} for ends in ("AB", "AC", "CB", "BD")}
    lines["AC"]["rating"] = lines["CB"]["rating"] = 200
    return case_of(
        [1] * len(load),
        bus={bus: {} for bus in "ABCD"},
        branch={id_: line | changes.get(id_, {}) for id_, line in lines.items()},
        load={"L": {"bus": "B", "p": list(load)}},
        generator={
            "G": {"bus": "A", "p_max": 300, "cost_1": 10},
            "X": {"bus": "B", "p_max": 300, "cost_1": 50} | dict(dear),
        },
    )


@pytest.mark.parametrize("method", ["auto", "slp", "smilp"])
def test_an_outage_limits_the_dispatch_and_sets_the_prices(method):
    case = triangle(AB={"rating_emergency": 120}, AC={"contingency": 1})
    result = solved(case, method=method).isel(time=0)
    assert result["generator_p"].values == pytest.approx([120, 30], abs=1e-2)
    assert result["bus_price"].values == pytest.approx([10, 50, 50, 50], rel=1e-3)
    assert result["branch_rating_emergency_price"].values == pytest.approx([40, 0, 0, 0], abs=0.05)
    assert result["branch_outage_flow"].values == pytest.approx([120, 0, 0, 0], abs=1e-2)
    assert result["branch_binding_outages"].values.tolist() == ["AC", "", "", ""]
    assert 2699 < result["lower_bound"] <= 2700.001


def test_secure_marks_what_leaves_the_grid_whole_and_names_the_rest():
    result = solved(triangle(), secure=True)
    assert result["objective"].item() == pytest.approx(1000 + 2500, rel=1e-5)
    assert result["branch_contingency"].values.tolist() == [1, 1, 1, 0]
    assert result["branch_binding_outages"].values.tolist() == ["AC, CB", "", "", ""]
    assert "splits the grid: 'BD'" in result.attrs["assumptions"]


def test_the_check_sees_an_insecure_schedule():
    result = solved(triangle()).assign(branch_contingency=("branch", [0, 1, 0, 0]))
    worst = moegf.check(result).worst
    assert (worst.family, worst.element) == ("flow after an outage", "branch 'AB'")
    assert worst.value == pytest.approx(50, abs=1e-2)


@pytest.mark.parametrize("options", [{}, {"window": "1h"}])
def test_each_step_has_its_own_grid(options):
    result = solved(triangle((150, 150), AB={"in_service": [1, 0]}), secure=True, **options)
    assert result["generator_p"].values[:, 0] == pytest.approx([100, 150], abs=1e-2)
    assert result["branch_binding_outages"].values.tolist() == ["AC, CB", "", "", ""]


def test_a_mark_that_splits_the_grid_is_refused_or_named():
    with pytest.raises(moegf.InputError, match=r"'BD'.*splits the grid"):
        moegf.solve(triangle(BD={"contingency": 1}))
    with pytest.warns(DataWarning, match="'AC'.* would split the grid"):
        solved(triangle(AB={"in_service": 0}, AC={"contingency": 1}))


@pytest.mark.parametrize("r", [0, 1e-3])
def test_security_commits_a_unit(r):
    dear = {"committable": 1, "p_min": 80, "start_cost": 100}
    lines = {id_: {"r": r} for id_ in ("AB", "AC", "CB")}
    result = solved(triangle((90, 140), dear, **lines), secure=True)
    assert result["generator_on"].values[:, 1].tolist() == [0, 1]
    assert result["objective"].item() == pytest.approx(900 + 600 + 4000 + 100, rel=1e-5 + r)


def test_the_diagnosis_names_the_emergency_rating():
    result = moegf.solve(triangle(dear={"p_max": 20}), secure=True)
    assert result.attrs["status"] == "infeasible"
    assert "falls short by 30 MWh" in result.attrs["explanation"]
    assert "rating_emergency of branch 'AB' raised from 100 to 130" in result.attrs["explanation"]


@pytest.mark.parametrize("seed", range(5))
def test_bridges_are_those_of_networkx(seed):
    networkx = pytest.importorskip("networkx")
    pairs = np.random.default_rng(seed).integers(20, size=(24, 2)).astype(str).tolist()
    pairs = [pair for pair in [*pairs, pairs[0]] if pair[0] != pair[1]]
    lines = {str(k): {"ends": pair} for k, pair in enumerate(pairs)}
    case = View(case_of(bus={str(k): {} for k in range(20)}, branch=lines))
    found = {frozenset(pairs[k]) for k in np.flatnonzero(bridges(case, np.ones(len(pairs), bool)))}
    assert found == set(map(frozenset, networkx.bridges(networkx.MultiGraph(pairs))))


@pytest.mark.parametrize(
    ("name", "outages", "without", "secured"),
    [
        ("case5_pjm", range(1, 7), 17_479.897, 22_869.596),
        ("case300_ieee", (390, 150, 100, 240, 382), 517_585.535, 517_915.038),
    ],
)
def test_published_optima_and_pandapowers_flows(shared_data, name, outages, without, secured):
    from pandapower.pypower.dcpf import dcpf
    from pandapower.pypower.makeBdc import makeBdc

    path = shared_data / "references" / "n-1-dcopf" / f"pglib_opf_{name}.m"
    case = moegf.convert(path, lossless=True)
    assert solved(case)["objective"].item() == pytest.approx(without, rel=1e-6)
    marked = case["branch"].isin([str(row) for row in outages])
    result = solved(case.assign(branch_contingency=marked))
    assert result["objective"].item() == pytest.approx(secured, rel=1e-6)

    view = View(result)
    bus = np.zeros((view.size("bus"), 13))
    bus[:, 0] = np.arange(len(bus))
    branch = np.zeros((view.size("branch"), 26))
    branch[:, :2] = np.column_stack([view.positions(f"branch_{end}") for end in ("from", "to")])
    branch[:, [3, 8, 9]] = np.column_stack([view[f"branch_{n}"] for n in ("x", "tap", "shift")])
    injected = -view["bus_shunt"][0]
    np.add.at(injected, view.positions("generator_bus"), view["generator_p"][0])
    np.add.at(injected, view.positions("load_bus"), -view["load_p"][0])
    flows, others = [], np.arange(1, len(bus))
    for row in outages:
        branch[:, 10] = np.arange(len(branch)) != row - 1
        matrix, to_flows, shifted, shift_flows, *_ = makeBdc(bus, branch)
        start, first = np.zeros(len(bus)), np.array([0])
        angles = dcpf(matrix, injected / 100 - shifted, start, first, others[:0], others)
        flows.append(100 * np.abs(to_flows @ angles + shift_flows))
    assert view["branch_outage_flow"][0] == pytest.approx(np.max(flows, axis=0), abs=1e-3)
    assert (np.max(flows, axis=0) <= view["branch_rating_emergency"][0] + 1e-3).all()
