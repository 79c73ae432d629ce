"""The multiperiod optimal electricity and gas flow: problem (1) of the paper, extended."""

from collections.abc import Callable

from moegf.dataset.view import View
from moegf.model.components import (
    branches,
    commitment,
    emissions,
    gas,
    generators,
    pipes,
    power,
    ramps,
    security,
    stations,
    stores,
    zones,
)
from moegf.model.core.builder import Builder
from moegf.model.core.problem import Problem

# In the order in which they are stated: the balances and totals need the others' terms.
FAMILIES: tuple[Callable[[Builder], None], ...] = (
    generators.generators,
    power.loads,
    branches.branches,
    security.security,
    power.dc_lines,
    power.electrolysers,
    stores.batteries,
    gas.pressures,
    gas.supplies,
    gas.demands,
    gas.offtakes,
    pipes.pipes,
    zones.zones,
    pipes.resistors,
    stations.compressors,
    commitment.compressor_runs,
    stations.regulators,
    stations.valves,
    stores.storage,
    ramps.gas_ramps,
    power.bus_balance,
    gas.junction_balance,
    emissions.emissions,
)


def formulate(case: View, spelt_out: bool = False) -> Problem:
    model = Builder(case, spelt_out)
    for family in FAMILIES:
        family(model)
    return model.problem()
