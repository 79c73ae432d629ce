"""The set-points of an exported net: a result's schedule, or a guess that lets a case run."""

from dataclasses import dataclass

import numpy as np

from moegf.arrays import Flags, Floats, Ints
from moegf.dataset.connectivity import islands
from moegf.dataset.view import View


@dataclass(frozen=True)
class Dispatch:
    """In MW, shaped (step, element), and 0 out of service."""

    generator: Floats
    load: Floats
    battery: Floats  # drawn
    electrolyser: Floats
    compressor: Floats  # drawn, if it has a bus
    dcline: Floats  # sent

    def arriving(self, case: View) -> Floats:
        """What reaches the far end of each DC line."""
        left = self.dcline * (1 - case["dcline_loss_fraction"]) - case["dcline_loss_fixed"]
        return left * case.in_service("dcline")

    def drawn(self, case: View) -> Floats:
        """At each bus, by all but generators, branches and shunts."""
        return sum(
            (
                at_buses(case, f"{name}_bus", getattr(self, name))
                for name in ("load", "battery", "electrolyser", "compressor")
            ),
            at_buses(case, "dcline_from", self.dcline)
            - at_buses(case, "dcline_to", self.arriving(case)),
        )


def at_buses(case: View, reference: str, values: Floats) -> Floats:
    """Sum `values`, shaped (step, element), at the buses that `reference` names."""
    position = case.positions(reference)
    total = np.zeros((len(values), case.size("bus")))
    np.add.at(total.T, position[position >= 0], values.T[position >= 0])
    return total


def has_schedule(case: View) -> bool:
    return bool(np.isfinite(case.given("bus_angle")).any())


def dispatch_of(case: View) -> Dispatch:
    def idle(component: str) -> Floats:
        return np.clip(0, case[f"{component}_p_min"], case[f"{component}_p_max"])

    flexible = ("generator", "electrolyser", "dcline")
    solved = has_schedule(case)
    values = {name: case[f"{name}_p"] if solved else idle(name) for name in flexible} | {
        "load": case["load_p"] - np.nan_to_num(case["load_shed"]),
        "battery": np.nan_to_num(case["battery_charge"] - case["battery_discharge"]),
        "compressor": np.nan_to_num(case["compressor_power"]),
    }
    dispatch = Dispatch(**{k: np.where(case.in_service(k), v, 0) for k, v in values.items()})
    if not solved:
        _share_load(case, dispatch)
    return dispatch


def _share_load(case: View, dispatch: Dispatch) -> None:
    """Raise each island's units by the same share of their room, until they meet its load."""
    output, bus = dispatch.generator, case.positions("generator_bus")
    lacking = dispatch.drawn(case) + case["bus_shunt"] - at_buses(case, "generator_bus", output)
    room = np.where(case.in_service("generator"), case["generator_p_max"] - output, 0)
    for step, island in enumerate(islands_of(case)):
        need = np.bincount(island, lacking[step]).clip(min=0)[island[bus]]
        usable = np.minimum(room[step], need)
        total = np.bincount(island[bus], usable)[island[bus]]
        output[step] += usable * np.minimum(need / np.maximum(total, 1e-12), 1)


def islands_of(case: View) -> Ints:
    """The island of each bus in each step. DC lines do not join islands."""
    ends = np.array([case.positions("branch_from"), case.positions("branch_to")])
    working = case.in_service("branch")
    found = {row.tobytes(): row for row in working}
    labels = {key: islands(case.size("bus"), *ends[:, row]) for key, row in found.items()}
    return np.array([labels[row.tobytes()] for row in working])


def choose_slacks(case: View, able: Flags) -> tuple[Flags, Flags]:
    """In each step, each island's largest unit among the `able`, else its first bus."""
    bus = case.positions("generator_bus")
    working = case.in_service("generator") & able
    by_size = np.argsort(-case["generator_p_max"].mean(axis=0), kind="stable")
    units, buses = np.zeros_like(working), np.zeros((case.steps, case.size("bus")), dtype=bool)
    for step, island in enumerate(islands_of(case)):
        candidates = by_size[working[step, by_size]]
        served, first = np.unique(island[bus[candidates]], return_index=True)
        units[step, candidates[first]] = True
        buses[step, np.delete(np.unique(island, return_index=True)[1], served)] = True
    return units, buses & case.in_service("bus")
