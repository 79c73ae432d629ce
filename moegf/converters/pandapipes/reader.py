"""Reads gas nets and MultiNets into a draft."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from moegf.converters.core.draft import Draft, ReadOptions
from moegf.converters.pandapipes.carried import read_export
from moegf.converters.pandapipes.couplings import read_power_side
from moegf.converters.pandapipes.fallbacks import choose_laws
from moegf.converters.pandapipes.loading import load_network
from moegf.converters.pandapipes.network import Network
from moegf.converters.pandapipes.risers import add_risers
from moegf.converters.pandapipes.steady_state import SteadyState, has_stations, steady_state
from moegf.converters.pandapipes.tables import CARRIED
from moegf.converters.pandapipes.to_draft import network_to_draft
from moegf.converters.pandapower.controllers import read_profiles
from moegf.converters.pandapower.profiles import Profiles
from moegf.converters.parsing import safe_json
from moegf.dataset.spelling import listed
from moegf.errors import Fault, InputError, raise_if_any


@dataclass(frozen=True)
class _Source:
    file: str
    gas_nets: dict[str, Mapping[str, Any]]
    multinet: Mapping[str, Any] | None

    @property
    def nets(self) -> dict[str, Mapping[str, Any]]:
        return self.multinet["nets"] if self.multinet else self.gas_nets


def read_sources(given: list[object], options: ReadOptions) -> Draft:
    sources = [_open(source) for source in given]
    names = [name for source in sources for name in source.gas_nets]
    if len(set(names)) < len(names):
        remedy = "Give each net its own name, which starts its ids."
        raise InputError(Fault(f"two gas nets have the same name, among {names}", remedy))
    if sum(source.multinet is not None for source in sources) > 1:
        raise InputError(Fault("only one MultiNet can be converted at a time", "Join them first."))
    nets = [net for source in sources for net in source.nets.values()]
    if len(nets) == 1 and sources[0].multinet is None and CARRIED in nets[0]:
        return read_export(nets[0])
    merged = Draft()
    profiles = iter(read_profiles(nets, merged))
    drafts: list[Draft] = []
    faults: list[Fault] = []
    for source in sources:
        own = {name: next(profiles) for name in source.nets}
        try:
            drafts += _read_source(source, own, options, named_ids=len(names) > 1)
        except InputError as error:
            faults += error.in_file(source.file).faults
    raise_if_any(faults)
    _require_one_gas(drafts)
    for draft in drafts:
        merged.merge(draft)
    return merged


def _open(source: object) -> _Source:
    file = str(source) if isinstance(source, Path) else ""
    net = safe_json.as_saved(safe_json.load(source) if isinstance(source, Path) else source)
    if "nets" not in net:
        name = source.stem if isinstance(source, Path) else str(net.get("name", ""))
        return _Source(file, {name: net}, None)
    members = {str(k): safe_json.as_saved(v) for k, v in safe_json.as_saved(net["nets"]).items()}
    gas_nets = {name: member for name, member in members.items() if "bus" not in member}
    return _Source(file, dict(gas_nets), {**net, "nets": members})


def _read_source(
    source: _Source, profiles: dict[str, Profiles], options: ReadOptions, *, named_ids: bool
) -> list[Draft]:
    drafts: dict[str, Draft] = {}
    networks: dict[str, Network] = {}
    for name, net in source.gas_nets.items():
        drafts[name] = Draft()
        networks[name] = load_network(
            net, f"{name}_" if named_ids else "", profiles[name], drafts[name]
        )
    power = (
        []
        if source.multinet is None
        else [read_power_side(source.multinet, networks, profiles, options)]
    )
    for name, network in networks.items():
        draft = drafts[name]
        network.gas.add_to(draft)
        state = steady_state(network)
        if add_risers(network, state, draft):
            state = steady_state(network)
        _note_steps(network, state, draft)
        pipes = network.tables["pipe"].set_index("id").index
        draft.defer(partial(choose_laws, friction_model=network.friction_model, pipes=pipes))
        draft.merge(network_to_draft(network, state, step=options.step))
    return [*power, *drafts.values()]


def _note_steps(network: Network, state: SteadyState, draft: Draft) -> None:
    if len(state.pressures) == 1:
        return
    draft.note(
        "Pipes store gas from step to step, unlike in run_timeseries, whose steady states the "
        "case approaches as --step grows."
    )
    if has_stations(network) and state.unsolved.any():
        steps = listed("step", [str(step) for step in np.flatnonzero(state.unsolved)])
        draft.note(f"There is no pipe flow from which to take the stations' modes in {steps}.")


def _require_one_gas(drafts: list[Draft]) -> None:
    for name in ("gas_constant", "gas_temperature", "gas_heating_value"):
        values = [draft.scalars[name] for draft in drafts if name in draft.scalars]
        if values and not np.allclose(values, values[0], rtol=1e-6):
            problem = "differs between the gas nets, and a case holds one gas"
            shown = ", ".join(f"{value:.6g}" for value in values)
            raise InputError(Fault(problem, "Convert them apart.", attribute=name, value=shown))
