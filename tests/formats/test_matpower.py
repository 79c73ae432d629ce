import numpy as np
import pytest
from format_samples import MATPOWER, assumptions, converted, edited, solved
from pytest import approx

from moegf.errors import InputError

INDICES = "[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, ...\n QD] = idx_bus;\n"


def test_network(tmp_path):
    case = converted(tmp_path, MATPOWER)
    assert case.data.attrs["title"] == "three_buses"
    assert case.scalar("base_power") == 50
    assert case.labels("bus") == ["North; 50%", "Mill's end", "South"]
    assert case["bus_shunt"][0] == approx([0, 2, 0])
    assert case["bus_shunt_q"] == approx([0, -5, 0])
    assert case["bus_voltage"] == approx([220, 220, np.nan], nan_ok=True)
    assert (case.text("load_bus"), case["load_p"][0]) == (["2", "7"], approx([90, 10]))
    assert case["branch_tap"] == approx([1, 0.95, 1])
    assert case["branch_rating"][0] == approx([120, np.inf, np.inf])
    assert case["branch_angle_min"][0] == approx([-30, -23, -45])
    assert case["branch_angle_max"][0] == approx([30, 17, 45])
    assert case.in_service("branch")[0].tolist() == [True, True, False]
    assert case.in_service("generator")[0].tolist() == [True, True, False]
    assert case.text("generator_origin") == ["gen/1", "gen/2", "gen/3"]


def test_costs(tmp_path):
    case = converted(tmp_path, MATPOWER)
    costs = np.array([case[f"generator_cost_{power}"][0] for power in range(3)])
    assert costs.T.tolist() == [[5, 20, 0.01], [0, 0, 0], [0, 30, 0]]
    assert case.text("segment_generator") == ["2", "2"]
    assert case["segment_slope"][0] == approx([10, 30])
    assert case["segment_intercept"][0] == approx([0, -800])


def test_dc_line_and_unused_tables(tmp_path):
    extra = "mpc.dcline = [1 7 1 0 0 0 0 1 1 5 60 0 0 0 0 1 0.02];\n"
    case = converted(
        tmp_path, MATPOWER + extra + "mpc.dclinecost = [2 0 0 2 3 0];\nmpc.zones = [1];"
    )
    names = ("p_min", "p_max", "loss_fixed", "loss_fraction", "cost")
    assert [case[f"dcline_{name}"].item() for name in names] == [5, 60, 1, 0.02, 3]
    assert "Not used from the MATPOWER case: zones" in assumptions(case)


SOLVED = """mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 110; 2 1 50 0 0 0 1 1 0 110];
mpc.gen = [1 0 0 0 0 1 100 1 80 0];
mpc.branch = [1 2 0 0.1 0 0 0 0 0 0 1 {}];
mpc.gencost = [2 0 0 2 10 0];
"""


@pytest.mark.parametrize(
    ("text", "limits"),
    [
        ("mpc.version = '1';\n" + SOLVED.format("50 7 -50 -6"), [-45, 45]),
        (SOLVED.format("50 7 -50 -6 0 0"), [-45, 45]),
        (
            "function [baseMVA, bus, gen, branch, areas, gencost] = old\n"
            + SOLVED.format("50 7 -50 -6").replace("mpc.", ""),
            [-45, 45],
        ),
        (SOLVED.format("-20 30"), [-20, 30]),
        ("mpc.version = '2';\n" + SOLVED.format("-20 30 50 7 -50 -6"), [-20, 30]),
    ],
    ids=["first", "no version", "bare variables", "no version, 13 columns", "second"],
)
def test_solved_flows_of_the_first_format_are_no_angle_limits(tmp_path, text, limits):
    case = converted(tmp_path, text)
    assert [case[f"branch_angle_{end}"].item() for end in ("min", "max")] == limits
    assert solved(case).scalar("objective") == approx(500)


def test_cost_of_a_unit_that_is_off_may_be_anything(tmp_path):
    case = converted(tmp_path, edited(MATPOWER, "2 0 0 2 30   0", "2 0 0 4 30   0"))
    assert "is unusable, but its owner is out of service (gen '3')" in assumptions(case)


def test_backward_limit_of_a_dc_line_holds_at_its_far_end(tmp_path):
    case = converted(tmp_path, MATPOWER + "mpc.dcline = [1 7 1 0 0 0 0 1 1 -50 60 0 0 0 0 2 0];")
    assert (case["dcline_p_min"].item(), case["dcline_p_max"].item()) == (-48, 60)


@pytest.mark.parametrize(
    ("code", "loads"),
    [
        ("return;\nmpc.bus(:, 3) = 1;", [90, 10]),
        ("function x = helper(mpc)\nmpc.bus(:, 3) = 1;", [90, 10]),
        ("bus = mpc.bus;\nbus(:, 3) = 1;", [90, 10]),
        ("old.bus = [1 3 5 0 0 0];", [90, 10]),
        ("define_constants;\nmpc.bus(:, PD) = 2 * mpc.bus(:, PD);", [180, 20]),
    ],
)
def test_only_what_matlab_would_run_changes_the_case(tmp_path, code, loads):
    assert converted(tmp_path, MATPOWER + code)["load_p"][0] == approx(loads)


@pytest.mark.parametrize(
    ("cells", "load"), [("100 - 10 30", 90), ("45 * 2 30", 90), ("100 -10", 100)]
)
def test_spaces_around_an_operator_part_no_cells(tmp_path, cells, load):
    assert converted(tmp_path, edited(MATPOWER, "90 30", cells))["load_p"][0, 0] == load


def test_statements_that_change_units_are_followed(tmp_path):
    code = INDICES + (
        "Vbase = mpc.bus(1, 10) * 1e3;\n"
        "mpc.bus(:, [PD QD]) = mpc.bus(:, [PD, QD]) / 1e3;\n"
        "mpc.branch(:, 4) = mpc.branch(:, 4) * (Vbase^2 / 24.2e9);\n"
        "fixed = 0;\nif fixed\n mpc.gen(:, 9) = 0;\nend\n"
        "%{\nmpc.baseMVA = 1;\n%}\n"
    )
    case = converted(tmp_path, edited(MATPOWER, "1.02", "sqrt(4)/2") + code)
    assert case["load_p"][0] == approx([0.09, 0.01])
    assert case["branch_x"] == approx([0.2, 0.4, 0.6])
    assert case["generator_p_max"][0] == approx([200, 80, 40])
    assert (case["generator_voltage"][0], case.scalar("base_power")) == (1, 50)


@pytest.mark.parametrize(
    "code",
    [
        "mpc = scale_load(2, mpc);",
        "x = open('{marker}', 'w');",
        "system('touch {marker}')",
        "for k = 1:3\n mpc.bus(k, 3) = 0;\nend",
        "mpc.bus(:, 3) = mpc.bus(:, 3) * mpc.bus(:, 4);",
        "mpc.bus(4, 3) = 1;",
        "mpc.gen(2, :) = [];",
        "x = 2^3^2;",
        "x = " + "(" * 5000 + "1" + ")" * 5000,
    ],
    ids=lambda code: code[:20],
)
def test_other_code_is_refused_by_line_and_never_run(tmp_path, code):
    marker = tmp_path / "marker"
    with pytest.raises(InputError, match=f"line {MATPOWER.count(chr(10)) + 1} cannot be followed"):
        converted(tmp_path, MATPOWER + code.format(marker=marker))
    assert not marker.exists()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("80 1600", "80 500", "gencost row 2.*not convex"),
        ("2 0 0 3 0.01", "2 0 0 4 0.01", "beyond the square"),
        ("2 7 0 ", "2 8 0 ", "branch '2': tbus = '8': there is no such bus"),
        ("1  90 30", "1  9O 30", "bus '2': Pd = '9O': is not a number"),
        ("1  90 30", "1  30", "bus '2'.*13 columns"),
        ("0.01 0.1 ", "0,01 0,1 ", "decimal commas"),
        ("    7 1  10", "    2 1  10", "bus '2'.*used twice"),
        ("'South';\n};", "'South';", "never closed"),
        ("baseMVA = 50", "baseMVA = 0", "baseMVA = 0"),
        ("mpc.gen =", "mpc.switch = [1 7 0 0 1 90 1];\nmpc.gen =", "has the table switch"),
    ],
)
def test_faults_name_their_cause(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"input0.txt.*{message}"):
        converted(tmp_path, edited(MATPOWER, old, new))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_as_windows_saves_it(tmp_path, encoding):
    text = edited(MATPOWER, "South", "Süd")
    saved = text.replace("\n", "\r\n").encode(encoding)
    assert converted(tmp_path, saved).data.identical(converted(tmp_path, text).data)
