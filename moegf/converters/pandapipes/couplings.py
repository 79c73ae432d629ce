"""A MultiNet's power net, and the controllers that tie it to the gas."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from moegf.converters.core.draft import Draft, ReadOptions
from moegf.converters.pandapipes.elements import Conversion, mass_flow, remove_elements
from moegf.converters.pandapipes.loading import with_todays_columns
from moegf.converters.pandapipes.network import Network
from moegf.converters.pandapower.controllers import profiles_of
from moegf.converters.pandapower.reader import read_net
from moegf.converters.pandapower.set_points import stated
from moegf.converters.parsing.safe_json import Saved, as_saved
from moegf.dataset.schema import SCHEMA
from moegf.errors import Fault, InputError, raise_if_any

_GAS_TABLES = {"G2PControlMultiEnergy": "sink", "P2GControlMultiEnergy": "source"}


@dataclass(frozen=True)
class _Coupling:
    """One power element and the sink or source that stood for its gas."""

    power_table: str
    power_index: Any
    power_row: pd.Series
    network: Network
    gas_rows: pd.DataFrame  # one row
    efficiency: float
    gas_led: bool

    @property
    def origin(self) -> str:
        return f"{self.power_table}/{self.power_index}"

    def id_in(self, draft: Draft, component: str) -> str | None:
        """None, with a note, if the power reader left the element out."""
        origins = draft.column(component, "origin")
        if found := list(origins.index[origins == self.origin]):
            return str(found[0])
        draft.note(f"{self.gas_rows['origin'].iloc[0]} is left out together with {self.origin}.")
        return None

    @property
    def junction(self) -> str:
        return str(self.network.at(self.gas_rows["junction"], "id").iloc[0])

    def number(self, column: str, default: float = np.nan) -> float:
        value = pd.to_numeric(self.power_row.get(column), errors="coerce")
        return default if pd.isna(value) else float(value)


def read_power_side(
    multinet: Mapping[str, Any], networks: dict[str, Network], options: ReadOptions
) -> Draft:
    """The power net with its couplings. Their sinks and sources are taken from `networks`."""
    power_nets = {name: net for name, net in multinet["nets"].items() if name not in networks}
    if len(power_nets) > 1:
        remedy = "Join them with pandapower.merge_nets."
        raise InputError(Fault(f"holds several power nets, {list(power_nets)}", remedy))
    notes = Draft()
    couplings = _couplings(multinet.get("controller"), power_nets, networks, notes)
    if not power_nets:
        return notes
    (net,) = power_nets.values()
    draft = read_net(_with_loads_fixed(net, couplings), options)
    draft.merge(notes)
    if isinstance(title := multinet.get("name"), str) and title:
        draft.attrs["title"] = title
    for coupling in couplings:
        if coupling.power_table == "load":
            coupling.network.take("source", coupling.gas_rows.index)
            _add_electrolyser(draft, coupling)
        else:
            coupling.network.take("sink", coupling.gas_rows.index)
            _fire_with_gas(draft, coupling, net)
    return draft


def _couplings(
    controllers: object, power_nets: dict[str, Saved], networks: dict[str, Network], draft: Draft
) -> list[_Coupling]:
    if not isinstance(controllers, pd.DataFrame):
        return []
    couplings: list[_Coupling] = []
    faults = []
    for index, row in with_todays_columns(controllers).iterrows():
        controller, element = as_saved(row.get("object")), f"controller {index}"
        if not row.get("in_service", True):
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
        gas_rows = network.tables[gas_table].loc[[at_gas]]
        yield _Coupling(table, at_power, rows.loc[at_power], network, gas_rows, efficiency, gas_led)


def _with_loads_fixed(net: Saved, couplings: list[_Coupling]) -> Saved:
    """A copy in which the electrolysers' loads are plain loads, whatever their flags say."""
    loads = [coupling.power_index for coupling in couplings if coupling.power_table == "load"]
    if not loads or "controllable" not in net["load"]:
        return net
    table = net["load"].astype({"controllable": object})
    table.loc[loads, "controllable"] = False
    return Saved(net.kind, {**net, "load": table})


def _fire_with_gas(draft: Draft, coupling: _Coupling, net: Saved) -> None:
    if (id_ := coupling.id_in(draft, "generator")) is None:
        return
    linked = {"junction": coupling.junction, "efficiency": coupling.efficiency, "fuel": "gas"}
    draft.add("generator", pd.DataFrame(linked, [id_]))
    draft.note(
        f"Generator {id_!r} burns gas at junction {coupling.junction!r}, in place of "
        f"{coupling.gas_rows['origin'].iloc[0]}; its own cost should leave the fuel out."
    )
    if id_ in stated(draft, "generator", "p_max") or coupling.power_table == "ext_grid":
        return
    capacity = coupling.number("max_p_mw")
    if np.isnan(capacity):
        capacity, profile = _set_output(coupling, net)
        if profile is not None:
            draft.add_series("generator", "p_max", profile.set_axis([id_], axis=1))
    least = coupling.number("min_p_mw", 0.0)
    draft.add("generator", pd.DataFrame({"p_min": least, "p_max": capacity}, [id_]))
    draft.note(
        f"Generator {id_!r} is dispatched from {least:g} MW up to its max_p_mw or, without one, "
        "the output that its controller would set."
    )


def _set_output(coupling: _Coupling, net: Saved) -> tuple[float, pd.DataFrame | None]:
    """The unit's output under its controller in MW, and its series if it has one."""
    if coupling.gas_led:
        scale = (coupling.network.gas.heating_value or np.nan) * coupling.efficiency
        value = float(mass_flow(coupling.gas_rows).iloc[0])
        series = Conversion(coupling.network, Draft()).mass_flow_profile("sink", coupling.gas_rows)
    else:
        scale, value, series = coupling.number("scaling", 1.0), coupling.number("p_mw"), None
        for profile in profiles_of(net.get("controller"))[0]:
            if (profile.table, profile.column) == (coupling.power_table, "p_mw"):
                own = profile.frame.filter([coupling.power_index])
                series = own if own.size else series
    return value * scale, None if series is None else series * scale


def _add_electrolyser(draft: Draft, coupling: _Coupling) -> None:
    """The power reader has made a load of it, with its bus, name and any series."""
    if (id_ := coupling.id_in(draft, "load")) is None:
        return
    load = draft.table("load").loc[[id_]]
    capacity = coupling.number("max_p_mw")
    plant = load.filter(["bus", "name", "origin"]).assign(
        junction=coupling.junction,
        efficiency=coupling.efficiency,
        p_min=coupling.number("min_p_mw"),
        p_max=load["p"] if np.isnan(capacity) else capacity,
    )
    draft.add("electrolyser", plant)
    for series in list(draft.series):
        if series.field is SCHEMA["load_p"] and id_ in series.frame and np.isnan(capacity):
            draft.add_series("electrolyser", "p_max", series.frame[[id_]])
    remove_elements(draft, "load", [id_])
    draft.note(
        f"Electrolyser {id_!r} replaces its load and {coupling.gas_rows['origin'].iloc[0]}. It "
        "runs as the solver chooses, up to the load's max_p_mw or, without one, its p_mw."
    )
