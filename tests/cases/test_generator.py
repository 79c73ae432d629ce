import numpy as np
import pytest

import moegf
from moegf.cases.generator import generate
from moegf.dataset.schema import COMPONENTS
from moegf.errors import InputError


def test_seed_fixes_the_network_whatever_the_horizon():
    assert generate(5, steps=48).isel(time=[0, 1]).identical(generate(5, steps=2))
    assert not generate(5).pipe_length.equals(generate(6).pipe_length)


def test_proportions_are_victorias():
    case = generate(1, buses=72, junctions=50, steps=1)
    assert (case.sizes["bus"], case.sizes["junction"], case.sizes["generator"]) == (72, 50, 45)
    assert np.count_nonzero(case.generator_junction != "") == 17
    assert 108 <= case.sizes["branch"] <= 123
    assert 41 <= case.sizes["pipe"] <= 50
    assert case.sizes["compressor"] + case.sizes["regulator"] == 15


def test_seeds_vary_what_solvers_find_hard():
    traits = {
        "negative bids": lambda case: (case.generator_cost_1 < 0).any(),
        "negative gas prices": lambda case: (case.supply_cost < 0).any(),
        "negative resistance": lambda case: (case.branch_r < 0).any(),
        "phase shifts": lambda case: case.branch_shift.any(),
        "half-hour steps": lambda case: (case.step_length == 0.5).all(),
        "quadratic costs": lambda case: case.generator_cost_2.any(),
        "regulators": lambda case: "regulator" in case.sizes,
        "initial linepack": lambda case: "pipe_linepack_initial" in case,
    }
    cases = [generate(seed, steps=6) for seed in range(25)]
    for name, holds in traits.items():
        assert {bool(holds(case)) for case in cases} == {True, False}, name


def test_extras_hold_every_component_with_outages():
    case = generate(0, extras=True)
    assert case.sizes["segment"]
    for component in set(COMPONENTS) - {"segment", "zone"}:  # these are no equipment
        assert (case[f"{component}_in_service"] == 0).any(), component


@pytest.mark.parametrize("extras", [False, True])
@pytest.mark.parametrize(("seed", "size"), [(0, 3), (2, 7), (3, 12)])
def test_cases_have_a_schedule_that_passes_the_check(seed, size, extras):
    result = moegf.solve(generate(seed, buses=size, junctions=size, steps=4, extras=extras))
    assert result.attrs["status"] == "feasible"
    assert moegf.check(result).ok


def test_impossible_sizes_are_refused_together():
    with pytest.raises(InputError) as error:
        generate(0, buses=2, steps=0, step_hours=-1)
    assert [fault.attribute for fault in error.value.faults] == ["buses", "steps", "step_hours"]
