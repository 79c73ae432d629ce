"""Each envelope contains its function, whatever the bounds. The functions are written out here."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from round_cases import case_of
from scipy.optimize import linprog
from scipy.special import exprel

import moegf
from moegf.dataset.normalise import as_dataset
from moegf.dataset.view import View
from moegf.model.core.rows import Rows
from moegf.model.formulate import formulate
from moegf.model.laws import square
from moegf.model.laws.compression import CompressionLaw
from moegf.model.laws.directions import Directions
from moegf.model.laws.friction import Nikuradse
from moegf.model.laws.linepack import MeanPressureLaw, RealGasLaw
from moegf.model.laws.loss import LossLaw
from moegf.model.laws.pipe import PipeLaw
from moegf.model.laws.real_pipe import RealPipeLaw
from moegf.solvers.subproblems.relaxation import with_lifted_costs

SHARES = np.linspace(0, 1, 41)
ROUNDING = 1e-8


def ranges(least, most):
    """Wide, narrow, single-valued and lopsided ranges alike."""
    scaled = st.builds(lambda x, k: x / 10**k, st.floats(least, most), st.integers(0, 3))
    number = scaled if least < 0 else st.floats(least, most)
    return st.tuples(number, number).map(sorted)


flows, pressures, factors = ranges(-9, 9), ranges(0.05, 8), st.floats(0.01, 5)


def along(ends):
    return ends[0] + SHARES * (ends[1] - ends[0])


def grid(*ends):
    return [axis.ravel() for axis in np.meshgrid(*map(along, ends))]


def law_of(kind, arguments, **constants):
    one = np.ones(1)
    columns, constants = np.arange(arguments)[:, None], {k: v * one for k, v in constants.items()}
    return kind(columns, one[None] > 0, 1e-6 * one, one, "", **constants)


def box(*ends):
    return np.array(ends, dtype=float).T[:, :, None]


def assert_contains(planes, *points):
    for normal, offset in planes:
        assert (normal[:, 0] @ np.array(points) >= offset[0] - ROUNDING).all()


@given(flows)
def test_square(ends):
    x, (lower, upper) = along(ends), box(ends)[:, 0]
    slope, intercept = square.square_secant(lower, upper)
    assert (slope * x + intercept >= x**2 - ROUNDING).all()
    below = np.max([s * x + i for s, i in square.square_tangents(lower, upper, 10)], axis=0)
    assert (below <= x**2 + ROUNDING).all()
    assert (below >= x**2 - ((upper - lower) / 18) ** 2 - ROUNDING).all()


@given(flows)
@example([-9, 1])
@example([-0.01, 9])
@example([2, 3])
def test_signed_square_is_contained_and_met_at_both_ends(ends):
    x, (lower, upper) = along(ends), box(ends)[:, 0]
    for side, envelope in ((1, square.below_signed_square), (-1, square.above_signed_square)):
        room = np.min([side * (x * abs(x) - s * x - i) for s, i in envelope(lower, upper)], axis=0)
        assert room.min() >= -ROUNDING
        assert room[[0, -1]] == pytest.approx(0, abs=ROUNDING)


def test_printed_envelope_of_the_signed_square_fails_for_lopsided_bounds():
    """The paper's tangent at the upper bound, for x in [-9, 1], lies above the curve at -9."""
    lower, upper = -9.0, 1.0
    assert 2 * lower * upper - upper**2 > lower * abs(lower)
    lines = square.below_signed_square(np.array([lower]), np.array([upper]))
    assert max(slope * lower + intercept for slope, intercept in lines) == pytest.approx(-81)


@given(pressures, pressures, pressures)
def test_mean_pressure(first, second, near):
    law, (a, b) = law_of(MeanPressureLaw, 3), grid(first, second)
    bounds = box(first, second, (0, 8))
    planes = law.envelope(*bounds) + law.cuts(*bounds, np.array([*near, 1])[:, None])
    assert_contains(planes, a, b, 2 / 3 * (a**2 + a * b + b**2) / (a + b))


gases = st.sampled_from([(0.0, 0.04), (-0.04, 0.0), (0.03, 0.0)])  # Z's slope and damping


@given(pressures, pressures, pressures, gases)
def test_linepack_of_a_real_gas(first, second, near, gas):
    law = law_of(RealGasLaw, 3, z_offset=1.0, z_slope=gas[0], z_damping=gas[1])
    (a, b), bounds = grid(first, second), box(first, second, (0, 20))
    mean = 2 / 3 * (a**2 + a * b + b**2) / (a + b)
    planes = law.envelope(*bounds) + law.cuts(*bounds, np.array([*near, 1])[:, None])
    assert_contains(planes, a, b, mean * (1 + gas[1] * mean) / (1 + gas[0] * mean))


@given(flows, factors, st.sampled_from([1, -1]), st.floats(-9, 9))
def test_loss_also_with_negative_resistance(ends, factor, sign, near):
    law, flow = law_of(LossLaw, 2, factor=sign * factor), along(ends)
    bounds = box(ends, (-500, 500))
    planes = law.envelope(*bounds) + law.cuts(*bounds, np.array([[near], [0]]))
    assert_contains(planes, flow, sign * factor * flow**2)


@given(pressures, pressures, ranges(0, 9))
def test_shaft_power(first, second, flow):
    law = law_of(CompressionLaw, 4, work=3.0, exponent=0.25, ratio_min=1.0, ratio_max=2.0)
    a, b, q = grid(first, second, flow)
    a, b, q = np.array([a, b, q])[:, (q == 0) | ((a <= b) & (b <= 2 * a))]
    bounds = box(first, second, flow, (0, 99))
    planes = law.envelope(*bounds) + law.facets(*bounds, bounds[0])
    assert_contains(planes, a, b, q, 3 * q * ((b / a) ** 0.25 - 1))


@st.composite
def pipes(draw):
    """A pipe on a slope, a box around one of its states, and its states in that box."""
    first, second, resistance = draw(pressures), draw(pressures), draw(factors)
    climb, real = draw(st.floats(-0.1, 0.1)), draw(st.booleans())
    (slope, damping), laminar = draw(gases) if real else (0, 0), real * draw(st.floats(0, 1))
    a, b = grid(first, second)
    mean = 2 / 3 * (a**2 + a * b + b**2) / (a + b)
    z = (1 + slope * mean) / (1 + damping * mean)
    drive = exprel(climb / z) ** -1 * (a**2 - np.exp(climb / z) * b**2) / (resistance * z)
    q = np.sign(drive) * (np.sqrt(abs(drive) + laminar**2 / 4) - laminar / 2)
    inside = q[draw(st.integers(0, len(q) - 1))]
    flow = inside - abs(draw(flows)[0]), inside + abs(draw(flows)[1])
    fixed = {"weight_a": 1 / exprel(climb), "weight_b": 1 / exprel(-climb)}
    law = law_of(PipeLaw, 3, resistance=resistance, **fixed)
    if real:
        gas = {"z_offset": 1.0, "z_slope": slope, "z_damping": damping, "ideal": resistance}
        law = law_of(RealPipeLaw, 3, resistance=resistance, climb=climb, friction=0, **fixed, **gas)
        law.friction = Nikuradse(np.ones(1), np.ones(1), np.full(1, laminar / 64))
    states = np.array([a, b, q])[:, (flow[0] <= q) & (q <= flow[1])]
    lower, upper = box(first, second, flow)
    near = lower + (upper - lower) * np.array([[draw(st.floats(0, 1))] for _ in range(3)])
    return law, lower, upper, near, states


@given(pipes())
def test_pipe_law(pipe):
    law, lower, upper, near, states = pipe
    planes = law.envelope(lower, upper) + law.cuts(lower, upper, near)
    assert_contains([*planes, *law.separating(lower, upper, near)], *states)
    assert_contains(law.facets(lower, upper, near), *states)
    least, most = law.narrow(lower, upper)
    assert ((least - 1e-6 <= states) & (states <= most + 1e-6)).all()


@given(pipes(), st.floats(0, 1))
def test_each_state_of_a_pipe_has_a_direction_whose_cuts_it_meets(pipe, forward):
    law, lower, upper, near, states = pipe
    directions = Directions(law, lower, upper, first_column=3)
    cuts = directions.violated(np.append(near, forward))
    rows = Rows.stack([*directions.lifting().rows, *cuts], 4)
    met = np.zeros(states.shape[1], dtype=bool)
    for choice in {directions.lower[0], directions.upper[0]}:
        values = (rows.matrix @ np.vstack([states, np.full(len(met), choice)])).T
        met |= ((values >= rows.lower - 1e-6) & (values <= rows.upper + 1e-6)).all(axis=1)
    assert met.all()


def one_unit(**attributes):
    unit = {"bus": "N", "cost_2": 0.5, **attributes}
    return case_of(bus={"N": {}}, generator={"G": unit}, load={"L": {"bus": "N", "p": 100}})


@given(ranges(-900, 900), st.floats(0, 1))
def test_lifted_cost_is_never_above_the_square_and_as_close_as_the_papers(ends, share):
    problem = formulate(View(as_dataset(one_unit(p_min=-1e6, p_max=1e6))))
    (column,) = np.flatnonzero(problem.curvature)
    lower, upper = problem.lower.copy(), problem.upper.copy()
    lower[column], upper[column] = ends
    lifted = with_lifted_costs(problem, lower, upper)
    x = ends[0] + share * (ends[1] - ends[0])
    bounds = np.column_stack([lifted.lower, lifted.upper])
    bounds[column] = x
    rows = lifted.rows[np.arange(len(problem.rows), len(lifted.rows))]
    matrix, exact = rows.matrix.toarray(), rows.lower == rows.upper
    tight = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
    cost = lifted.cost * (np.arange(lifted.width) >= problem.width)
    found = linprog(
        cost,
        matrix[~exact],
        rows.upper[~exact],
        matrix[exact],
        rows.upper[exact],
        bounds,
        options=tight,
    )
    shortfall = x**2 - (found.fun + lifted.offset) / (problem.curvature[column] / 2)
    assert shortfall >= -ROUNDING
    if abs(x) <= 100:
        assert shortfall <= 1.15e-9 * (ends[1] - ends[0]) ** 2 + ROUNDING


def test_polyhedral_shares_a_load_by_equal_marginal_costs():
    """Marginal costs meet at 75 and 25 MW, which cost 0.5 * 75² + 1.5 * 25² = 3750."""
    units = {name: {"bus": "N", "p_max": 900, "cost_2": c} for name, c in (("a", 0.5), ("b", 1.5))}
    case = case_of(bus={"N": {}}, generator=units, load={"L": {"bus": "N", "p": 100}})
    result = moegf.solve(case, "polyhedral")
    assert result["generator_p"].values.ravel() == pytest.approx([75, 25], abs=0.02)
    assert 3750 * (1 - 1e-6) <= result["lower_bound"] <= 3750
