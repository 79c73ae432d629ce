"""The multiperiod optimal electricity and gas flow: problem (1) of the paper, extended."""

import numpy as np

from moegf.dataset.view import View
from moegf.model import gas, pipes, power, stations, stores
from moegf.model.builder import Builder
from moegf.model.problem import Problem


def formulate(case: View) -> Problem:
    model = Builder(case)
    power.generators(model)
    power.loads(model)
    power.branches(model)
    power.dc_lines(model)
    power.electrolysers(model)
    stores.batteries(model)

    gas.pressures(model)
    gas.supplies(model)
    gas.demands(model)
    gas.offtakes(model)
    pipes.pipes(model)
    pipes.resistors(model)
    stations.compressors(model)
    stations.regulators(model)
    stations.valves(model)
    stores.storage(model)

    power.bus_balance(model)
    gas.junction_balance(model)
    _emissions(model)
    return model.problem()


def _emissions(model: Builder) -> None:
    for emitted in model.emissions:
        model.pay(model.case.scalar("carbon_price") * emitted)
    cap = np.full((1, 1), model.case.scalar("emission_cap"))
    total = [(np.zeros(1, dtype=np.int64), emitted) for emitted in model.emissions]
    # About a tonne goes with each MWh, so the power's unit suits.
    model.constrain("", "emission_cap", model.units.power, -np.inf, total, cap)
