"""What a scenario does beyond its rows: to the first linepack, and to the lines that it cuts."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from moegf.converters.core.initial_state import mass_per_pascal
from moegf.dataset.assumptions import assumptions_of, with_assumptions
from moegf.dataset.connectivity import islands
from moegf.dataset.schema import GAS_LINKS, Field
from moegf.dataset.spelling import IDS_LISTED, first_few
from moegf.dataset.view import View

KEPT = "changed pipes keep their first pressure, not their kilograms"
SHUT = (
    "the outage shuts the line through the compressor, where a `trip` would leave its bypass open"
)
CUT = "the outage cuts the network apart"
_ASSUMED = f"In a scenario, {KEPT}."
_LINKS = {"junction": GAS_LINKS, "bus": ("branch", "dcline")}


def with_first_pressures(before: xr.Dataset, after: xr.Dataset, changed: Field) -> xr.Dataset:
    """`after`, with the gas that its pipes hold at the first pressures of `before`."""
    if "pipe_linepack_initial" not in before or changed.component not in ("", "pipe", "junction"):
        return after
    old, new = View(before), View(after)
    with np.errstate(all="ignore"):  # the checks report bad sizes
        growth = mass_per_pascal(new) / mass_per_pascal(old)
    growth = np.where(np.isfinite(growth) & (growth > 0), growth, 1)
    if np.allclose(growth, 1, rtol=1e-9, atol=0):
        return after
    held = old["pipe_linepack_initial"]
    values = {"pipe_linepack_initial": held * growth}
    if "linepack_final_min" in after:
        values["linepack_final_min"] = new["linepack_final_min"] * (held @ growth) / held.sum()
    kept = after.assign({name: after[name].copy(data=value) for name, value in values.items()})
    return with_assumptions(kept, [_ASSUMED])


def consequences(before: View, after: View) -> Iterator[tuple[str, str]]:
    """The kind of each, and its words."""
    if _ASSUMED in set(assumptions_of(after.data)) - set(assumptions_of(before.data)):
        yield KEPT, KEPT
    if (before["compressor_in_service"] > after["compressor_in_service"]).any():
        yield SHUT, SHUT
    for node in _LINKS:
        if parted := _parted(before, after, node):
            yield CUT, f"{CUT}, parting {node} {first_few(parted, IDS_LISTED)} from the rest"


def _parted(before: View, after: View, node: str) -> list[str]:
    """The nodes that lose their link to the greater part of their network, at any step."""
    links = _LINKS[node]
    ends = np.hstack([[before.positions(f"{k}_{e}") for e in ("from", "to")] for k in links])
    was, now = (np.hstack([case.in_service(k) for k in links]) for case in (before, after))
    parted = np.zeros(before.size(node), dtype=bool)
    for states in np.unique(np.hstack([was, now])[(was & ~now).any(axis=1)], axis=0):
        old, new = (islands(len(parted), *ends[:, working]) for working in np.split(states, 2))
        size = np.bincount(new)[new]
        for island in np.unique(old):
            own = old == island
            parted |= own & (new != new[own][size[own].argmax()])
    parted &= after.in_service(node).all(axis=0)
    return [label for label, apart in zip(before.labels(node), parted, strict=True) if apart]
