"""What a law must provide, and that a new one needs nothing of the solvers."""

from dataclasses import dataclass
from math import log10, pi, sqrt

import numpy as np
import pytest
from round_cases import BAR, between, case_of, solved
from scipy.optimize import brentq

import moegf
from moegf.cases.generator import generate
from moegf.dataset.view import View
from moegf.model import formulate
from moegf.model.core.algebra import Mode
from moegf.model.core.law import Law
from moegf.model.core.rows import RowGenerator, Rows
from moegf.solvers.core.options import METHODS


@pytest.mark.parametrize(
    "laws",
    [
        {},
        {"friction_law": "colebrook", "compressibility_law": "paper"},
        {"friction_law": "nikuradse"},
        {"compressibility_law": "linear", "gas_compressibility_slope": -2e-8},
    ],
    ids=lambda laws: "-".join(map(str, laws.values())),
)
def test_gradients_equal_finite_differences(laws):
    case, random = generate(3, buses=5, junctions=9, steps=2, extras=True), np.random.default_rng(0)
    case = case.assign(
        **laws,
        pipe_roughness=0 * case["pipe_length"].drop_attrs() + 2e-5,
        junction_height=("junction", random.uniform(0, 900, case.sizes["junction"])),
        compressor_power_max=("compressor", np.full(case.sizes["compressor"], 50.0)),
    )
    problem = formulate.formulate(View(case))
    assert {law.name for law in problem.laws} == {
        "loss",
        "pressure_drop",
        "linepack",
        "shaft_power",
    }
    for law in problem.laws:
        at = random.uniform(1, 4, law.columns.shape)
        if law.name == "pressure_drop":  # either way, and from laminar to rough
            at[2] *= random.choice([-1, 1], len(law)) * 10 ** random.uniform(-5, 0, len(law))
        for argument, slope in enumerate(law.gradient(at)):
            step = 1e-5 * at * (np.arange(len(at)) == argument)[:, None]
            change = (law.equation(at + step) - law.equation(at - step)) / (2 * step[argument])
            assert slope == pytest.approx(
                change, rel=1e-5, abs=1e-10 / abs(step[argument]).min() * 1e-4
            )


@dataclass(eq=False)
class Erosion(Law):
    """The gas may be only so fast: `flow² <= most pressure`."""

    most: np.ndarray

    name, sense, convex = "erosion", "<=", True

    def equation(self, arguments, at=..., log=np.log):
        return arguments[0] ** 2 - self.most[at] * arguments[1]

    def gradient(self, arguments):
        return np.array([2 * arguments[0], -self.most])


def with_family(monkeypatch, family):
    monkeypatch.setattr(formulate, "FAMILIES", (*formulate.FAMILIES, family))


def erosion(model, mode=None):
    """Of the first supply: 100 (kg/s)² for each bar at its junction."""
    flow, pressure = model.outputs["supply_flow"], model.outputs["junction_pressure"]
    most = 100 / BAR * model.units.pressure.size / model.units.flow.size**2
    present = np.array([[True, False]])
    model.obey(
        Erosion.between("supply", present, (flow, pressure), most=most, tolerance=1e-5, mode=mode)
    )


def two_supplies(**parts):
    return case_of(
        junction={"A": between(30, 49), "B": between(30, 60)},
        supply={
            "field": {"junction": "A", "flow_max": 500.0, "cost": 0.1},
            "lng": {"junction": "B", "flow_max": 500.0, "cost": 0.3},
        },
        demand={"city": {"junction": "B", "flow": 100.0}},
        **parts,
    )


EVERY_METHOD = [
    *({"method": method} for method in METHODS),
    *({"method": method, "paper": True} for method in ("slp", "smilp")),
]
every_method = pytest.mark.parametrize(
    "options", EVERY_METHOD, ids=lambda o: "-".join(map(str, o.values()))
)


@every_method
def test_a_new_inequality_law_needs_no_change_in_the_solvers(monkeypatch, options):
    """At 49 bar the law allows 70 kg/s, where the pipe would carry 86."""
    with_family(monkeypatch, erosion)
    result = moegf.solve(two_supplies(pipe={"main": {"ends": "AB"}}), **options)
    optimum = 3600 * (70 * 0.1 + 30 * 0.3)
    relaxed = options["method"] in ("polyhedral", "micp")
    assert result.attrs["status"] == ("relaxation" if relaxed else "feasible")
    assert result["objective"].item() == pytest.approx(optimum, rel=1e-2 if relaxed else 1e-4)
    assert 0.99 * optimum < result["lower_bound"] <= optimum * (1 + 1e-6)


@pytest.mark.parametrize("method", ["auto", "slp", "smilp"])
def test_a_law_may_hold_in_one_mode_only(monkeypatch, method):
    """It holds while the valve is open, which it has no need to be."""

    def while_open(model):
        erosion(model, Mode(model.outputs["valve_open"].at([0, 0]), -1e3, 1e3))

    with_family(monkeypatch, while_open)
    valves = {"gate": {"ends": "AB", "switchable": 1}}
    free = two_supplies(valve=valves, pipe={"main": {"ends": "AB"}})
    assert solved(free, method=method)["supply_flow"][0, 0] == pytest.approx(
        sqrt(5 * 1501), abs=0.01
    )
    assert solved(two_supplies(valve=valves), method=method)["supply_flow"][0, 0] == pytest.approx(
        70, abs=0.01
    )


class Polygon(RowGenerator):
    """3,600 tangents keep two outputs within a circle of 50 MW."""

    name, size, tolerance, built = "circle", 1.0, 1e-6, 0

    def __init__(self, columns, radius):
        angles = np.radians(np.arange(3600) / 10)
        self.columns, self.radius = columns, radius
        self.normals = np.column_stack([np.cos(angles), np.sin(angles)])

    def within(self, x, margin):
        return np.flatnonzero(self.radius - self.normals @ x[self.columns] < margin)

    def rows(self, keys):
        Polygon.built = max(Polygon.built, len(keys))
        columns = np.tile(self.columns, (len(keys), 1))
        return Rows.of_terms(columns, self.normals[keys], -np.inf, self.radius)


@pytest.mark.parametrize("method", ["auto", "slp", "smilp", "nlp"])
def test_rows_are_generated_when_they_break(monkeypatch, method):
    """The units save 30 and 40 a MWh, so they run at 30 and 40 MW."""

    def circle(model):
        columns = model.outputs["generator_p"].column[0, :2]
        model.generators.append(Polygon(columns, 50 / model.units.power.size))

    with_family(monkeypatch, circle)
    costs = {"a": 20.0, "b": 10.0, "dear": 50.0}
    units = {name: {"bus": "N", "p_max": 100.0, "cost_1": cost} for name, cost in costs.items()}
    case = case_of(bus={"N": {}}, generator=units, load={"town": {"bus": "N", "p": 100.0}})
    result = solved(case, method=method)
    assert result["objective"].item() == pytest.approx(5000 - 2500, rel=1e-4)
    assert 2499 < result["lower_bound"] <= 2500
    assert 0 < Polygon.built < 1800


@every_method
def test_real_gas_and_friction_are_part_of_one_solve(options):
    """The pipe runs full from 49 to 30 bar, with Z = 1 - 0.002 a bar and Colebrook's factor."""
    mean = 2 / 3 * (49**3 - 30**3) / (49**2 - 30**2)
    z = 1 - 0.002 * mean

    def excess(flow):
        reynolds = 4 * flow / (pi * 0.5 * 1.1e-5)
        x = brentq(lambda x: x + 2 * log10(1e-5 / 0.5 / 3.71 + 2.51 * x / reynolds), 1, 30)
        return (49**2 - 30**2) * BAR**2 - 16 * 1e5 / x**2 * z * 1e5 * flow**2 / (pi**2 * 0.5**5)

    flow = brentq(excess, 1, 100)
    optimum = 3600 * (0.1 * flow + 0.3 * (100 - flow))
    case = two_supplies(pipe={"main": {"ends": "AB", "diameter": 0.5, "roughness": 1e-5}}).assign(
        friction_law="colebrook", compressibility_law="linear", gas_compressibility_slope=-2e-8
    )
    result = moegf.solve(case, **options)
    assert 0.9 * optimum < result["lower_bound"] <= optimum * (1 + 1e-6)
    if options["method"] not in ("polyhedral", "micp"):
        assert moegf.check(result)
        assert result["objective"].item() == pytest.approx(optimum, rel=1e-4)
        held = pi / 16 * 1e5 * mean * BAR / (z * 1e5)
        assert result["pipe_linepack"].item() == pytest.approx(held, rel=1e-4)


def test_the_check_sees_a_compressibility_that_is_not_the_laws():
    ideal = solved(two_supplies(pipe={"main": {"ends": "AB"}}))
    claimed = ideal.assign(compressibility_law="paper", gas_laws_exact=1.0)
    assert moegf.check(claimed).worst.family == "pipe compressibility"
    assert not moegf.check(claimed)
