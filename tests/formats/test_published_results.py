"""Public and bundled cases, from their files to a validated schedule."""

import pytest

import moegf

pytestmark = pytest.mark.filterwarnings("ignore::moegf.errors.DataWarning")


def validated(*inputs, **options):
    result = moegf.solve(moegf.convert(*inputs, **options))
    assert result.attrs["status"] == "feasible"
    assert moegf.validate(result).ok
    return result


def test_belgium_costs_what_scip_finds():
    assert float(validated("belgium")["objective"]) == pytest.approx(89.08584, rel=1e-6)


@pytest.mark.parametrize(
    ("name", "sizes"), [("paper-a", [5, 6, 7, 4, 2, 2]), ("paper-b", [14, 20, 25, 24, 6, 6])]
)
def test_the_papers_cases_have_its_sizes_and_burn_gas(name, sizes):
    result = validated(name, step="8h")
    components = ("bus", "branch", "junction", "pipe", "compressor", "supply")
    assert [result.sizes[component] for component in components] == sizes
    assert result["generator_p"].where(result["generator_junction"] != "").max() > 1


def test_case_6_costs_what_gasmodels_finds(shared_data):
    result = validated(shared_data / "benchmarks/gasmodels/matgas/case-6-no-power-limits.m")
    assert float(result["objective"]) / 3600 == pytest.approx(-253.683, abs=0.01)
    assert result["supply_flow"].item() == pytest.approx(123.68219, abs=0.01)


def test_a_drop_of_ten_kilometres_validates(shared_data):
    result = validated(shared_data / "benchmarks/gasmodels/matgas/case-6-elevation.m")
    assert result["junction_height"].max() == 10_000


@pytest.mark.parametrize("size", [11, 24, 40, 134])
def test_gaslib_nominations_are_met(shared_data, size):
    result = validated(shared_data / f"benchmarks/gaslib/GasLib-{size}")
    assert result.sizes["junction"] == size


def test_belgian_with_case14_is_one_coupled_case(shared_data):
    files = ("matgas/belgian_ne.m", "matpower/case14-ne.m", "json/belgian-case14-ne.json")
    result = validated(*(shared_data / "benchmarks/gaspowermodels" / file for file in files))
    assert (result["generator_junction"] != "").sum() == 2


def test_gaslib_40_with_ieee_24_costs_what_ipopt_finds(shared_data):
    pytest.importorskip("casadi")
    case = moegf.convert(shared_data / "benchmarks/raheli/GasLib-40_IEEE24", step="3h")
    ours, theirs = (moegf.solve(case, method, bound="off") for method in ("auto", "nlp"))
    assert ours.attrs["status"] == theirs.attrs["status"] == "feasible"
    assert float(ours["objective"]) == pytest.approx(float(theirs["objective"]), rel=1e-4)
