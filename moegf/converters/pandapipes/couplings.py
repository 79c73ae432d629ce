"""A MultiNet's power net, and the controllers that tie it to the gas."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from moegf.arrays import Flags, Floats
from moegf.converters.core.draft import Draft, ReadOptions
from moegf.converters.pandapipes.network import Network
from moegf.converters.pandapower.controllers import controllers_of
from moegf.converters.pandapower.profiles import Profiles
from moegf.converters.pandapower.reader import read_net
from moegf.converters.pandapower.tables import Table
from moegf.converters.pandapower.target import Target
from moegf.converters.pandapower.timed_draft import varies
from moegf.converters.parsing.safe_json import Saved
from moegf.errors import Fault, InputError, raise_if_any

_GAS_TABLES = {"G2PControlMultiEnergy": "sink", "P2GControlMultiEnergy": "source"}


@dataclass(frozen=True)
class _Coupling:
    """One power element and the sink or source that stood for its gas."""

    power_table: str
    power_index: int
    network: Network
    gas_table: str
    gas_rows: pd.DataFrame  # one row
    efficiency: float
    gas_led: bool

    @property
    def origin(self) -> str:
        return f"{self.power_table}/{self.power_index}"

    @property
    def gas_origin(self) -> str:
        return str(self.gas_rows["origin"].iloc[0])

    @property
    def junction(self) -> str:
        return str(self.network.at(self.gas_rows["junction"], "id").iloc[0])

    @property
    def heating_value(self) -> float:
        return self.network.gas.heating_value or np.nan

    def gas(self, column: str) -> Floats:
        return self.network.timed(self.gas_table, column, self.gas_rows)

    def write_gas(self, megawatts: Floats) -> None:
        """As the controller does, over any series. The net's own pipe flow then includes it."""
        self.network.profiles.dismiss(self.gas_table, self.gas_rows.index, "mdot_kg_per_s")
        flow = megawatts / self.heating_value
        self.network.put(self.gas_table, "mdot_kg_per_s", self.gas_rows, flow)


@dataclass(frozen=True)
class _Couplings:
    couplings: list[_Coupling]

    @property
    def loads(self) -> list[int]:
        return [each.power_index for each in self.couplings if each.power_table == "load"]

    def add(self, target: Target, tables: dict[str, Table]) -> None:
        for coupling in self.couplings:
            coupling.network.take(coupling.gas_table, coupling.gas_rows.index)
            table = tables[coupling.power_table]
            row = table.where(table.index == coupling.power_index)
            if not len(row):
                coupling.write_gas(np.zeros((1, 1)))
                coupling.network.profiles.dismiss(coupling.gas_table, coupling.gas_rows.index)
                text = f"{coupling.gas_origin} is left out together with {coupling.origin}."
                target.draft.note(text)
            elif coupling.power_table == "load":
                _add_electrolyser(target, coupling, row)
            else:
                _fire_with_gas(target, coupling, row)


def read_power_side(
    multinet: Mapping[str, Any],
    networks: dict[str, Network],
    profiles: dict[str, Profiles],
    options: ReadOptions,
) -> Draft:
    """The power net with its couplings. Their sinks and sources are taken from `networks`."""
    power_nets = {name: net for name, net in multinet["nets"].items() if name not in networks}
    if len(power_nets) > 1:
        remedy = "Join them with pandapower.merge_nets."
        raise InputError(Fault(f"holds several power nets, {list(power_nets)}", remedy))
    notes = Draft()
    couplings = _couplings(multinet, power_nets, networks, notes)
    if not power_nets:
        return notes
    ((name, net),) = power_nets.items()
    draft = read_net(net, options, profiles[name], _Couplings(couplings))
    draft.merge(notes)
    if isinstance(title := multinet.get("name"), str) and title:
        draft.attrs["title"] = title
    return draft


def _couplings(
    multinet: Mapping[str, Any],
    power_nets: dict[str, Saved],
    networks: dict[str, Network],
    draft: Draft,
) -> list[_Coupling]:
    couplings: list[_Coupling] = []
    faults = []
    for index, controller, in_service in controllers_of(multinet):
        element = f"controller {index}"
        if not in_service:
            draft.note(f"The MultiNet's {element} is out of service and couples nothing.")
        elif controller.kind not in _GAS_TABLES:
            remedy = "Remove it or set it out of service: only G2P and P2G controllers couple."
            faults.append(Fault(f"a {controller.kind} is not converted", remedy, element=element))
        else:
            try:
                couplings += _pairs(controller, power_nets, networks)
            except (AttributeError, KeyError, TypeError, ValueError) as error:
                problem = f"does not name matching elements of the MultiNet's nets ({error})"
                remedy = "Correct its net names, element indices and efficiency."
                faults.append(Fault(problem, remedy, element=element))
    ids = pd.Index([coupling.origin for coupling in couplings])
    for id_ in ids[ids.duplicated()].unique():
        faults.append(Fault("has two couplings", "Keep one.", element=id_.replace("/", " ")))
    raise_if_any(faults)
    return couplings


def _pairs(
    controller: Saved, power_nets: dict[str, Saved], networks: dict[str, Network]
) -> Iterator[_Coupling]:
    network, gas_table = networks[controller["name_net_gas"]], _GAS_TABLES[controller.kind]
    table = controller.get("elm_type_power", "sgen") if gas_table == "sink" else "load"
    if gas_table == "sink" and table not in ("sgen", "gen", "ext_grid"):
        raise ValueError(f"{table} is no generator")
    rows = power_nets[controller["name_net_power"]][table]
    power, gas = (
        np.atleast_1d(controller[key]).tolist() for key in ("elm_idx_power", "elm_idx_gas")
    )
    efficiencies = np.broadcast_to(np.asarray(controller["efficiency"], dtype=float), len(power))
    gas_led = gas_table == "sink" and not controller.get("el_power_led", False)
    for at_power, at_gas, efficiency in zip(power, gas, efficiencies, strict=True):
        index, gas_rows = int(rows.loc[at_power].name), network.tables[gas_table].loc[[at_gas]]
        yield _Coupling(table, index, network, gas_table, gas_rows, efficiency, gas_led)


def _written_scaling(target: Target, origin: str, scaling: Floats) -> tuple[float, Flags]:
    """The scaling of a controller's output, which acts as an efficiency, and where it is not 0."""
    factors, element = np.unique(scaling[scaling != 0]), origin.replace("/", " ")
    if len(factors) > 1:
        problem = "a series of it is not converted, as it would change a coupling's efficiency"
        remedy = "Give the series to the element from which the controller reads."
        target.faults.append(Fault(problem, remedy, element=element, attribute="scaling"))
    factor = float(factors[0]) if len(factors) else 1.0
    if factor != 1:
        target.draft.note(f"The scaling of {element} counts in the efficiency of its coupling.")
    return factor, scaling != 0


def _limits(target: Target, row: Table, set_point: Floats) -> dict[str, Floats]:
    high = row.limit("max_p_mw")
    text = "A coupled element with max_p_mw is dispatched up to that, not up to its series"
    target.note(text, row.where(varies(set_point) & ~np.isnan(high[0])))
    return {"p_min": row.limit("min_p_mw"), "p_max": np.where(np.isnan(high), set_point, high)}


def _fire_with_gas(target: Target, coupling: _Coupling, unit: Table) -> None:
    efficiency, running = coupling.efficiency, np.ones((1, 1), dtype=bool)
    if unit.name == "ext_grid":  # it has no set-point, so its sink's flow says nothing
        coupling.network.profiles.dismiss("sink", coupling.gas_rows.index)
    elif coupling.gas_led:
        factor, running = _written_scaling(target, coupling.origin, unit.timed("scaling"))
        efficiency *= factor
        fuel = coupling.gas("mdot_kg_per_s") * coupling.gas("scaling")
        output = fuel * coupling.heating_value * efficiency
    else:
        factor, running = _written_scaling(target, coupling.gas_origin, coupling.gas("scaling"))
        output = unit.scaled("p_mw")
        coupling.write_gas(output / efficiency)
        efficiency /= factor
    working = running & (coupling.gas("in_service") != 0) & unit.flag("in_service")
    linked = {"junction": coupling.junction, "efficiency": efficiency, "fuel": "gas"}
    target.amend(
        "generator", unit.ids, **linked, **{} if working.all() else {"in_service": working}
    )
    target.draft.note(
        f"Generator {unit.ids[0]!r} burns gas at junction {coupling.junction!r}, in place of "
        f"{coupling.gas_origin}; its own cost should leave the fuel out."
    )
    if unit.name != "ext_grid":
        limits = _limits(target, unit, output)
        target.amend("generator", unit.ids, **limits | {"p_min": np.nan_to_num(limits["p_min"])})
        target.draft.note(
            f"Generator {unit.ids[0]!r} is dispatched from its min_p_mw or 0 up to its max_p_mw "
            "or, without one, the output that its controller would set."
        )


def _add_electrolyser(target: Target, coupling: _Coupling, load: Table) -> None:
    factor, running = _written_scaling(target, coupling.gas_origin, coupling.gas("scaling"))
    drawn = load.scaled("p_mw")
    coupling.write_gas(drawn * coupling.efficiency)
    target.add(
        "electrolyser",
        load,
        bus=target.buses(load),
        junction=coupling.junction,
        efficiency=coupling.efficiency * factor,
        in_service=running & (coupling.gas("in_service") != 0),
        **_limits(target, load, drawn),
    )
    target.draft.note(
        f"Electrolyser {load.ids[0]!r} replaces its load and {coupling.gas_origin}. It "
        "runs as the solver chooses, up to the load's max_p_mw or, without one, its p_mw."
    )
