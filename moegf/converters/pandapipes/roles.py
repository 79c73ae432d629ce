"""What each link of a solved step is in a simulation that has exactly one answer.

A simulator needs one held pressure for each zone of pipes, and no loop without resistance. The
first station that reaches a zone sets its pressure, as a ratio or as an outlet pressure. A zone
that none reaches is held at one junction. A link that would close a loop carries its solved flow,
so the pressures at both of its ends are still for the simulator to find.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from moegf.arrays import Flags, Floats
from moegf.converters.pandapipes.layout import Layout
from moegf.dataset.schema import STATIONS
from moegf.dataset.tolerances import Tolerances

# pandapipes drops a compressor's lift when its flow turns negative, as rounding might make it.
LEAST_STATION_FLOW = 100  # flow tolerances


@dataclass(frozen=True)
class Roles:
    open: dict[str, Flags]  # valves and stations that join their ends
    sets_pressure: dict[str, Flags]  # stations
    fixed_flow: dict[str, Flags]  # valves and stations
    held: Flags  # junctions


def assign_roles(step: Layout, preference: Floats, *, through_stations: bool) -> Roles:
    """`preference` ranks the junctions at which to hold a pressure, highest first."""
    view = step.view
    zones = DisjointSet(range(view.size("junction")))
    open_, fixed_flow = {}, {}
    for link in ("valve", *STATIONS):
        joined = _joins_its_ends(step, link)
        open_[link] = _merge(zones, step, link, joined)
        fixed_flow[link] = joined & ~open_[link]
    for link in ("pipe", "resistor"):
        _merge(zones, step, link, step.working(link))

    leads_to = _stations_by_zone(step, zones) if through_stations else {}
    sets_pressure = {link: np.zeros(view.size(link), dtype=bool) for link in STATIONS}
    held = np.zeros(view.size("junction"), dtype=bool)
    settled: set[int] = set()
    for junction in np.argsort(-preference, kind="stable").tolist():
        if zones[junction] in settled:
            continue
        held[junction] = True
        settled.add(zones[junction])
        reached = [zones[junction]]
        for zone in reached:
            for link, position, other in leads_to.get(zone, []):
                if other not in settled:
                    sets_pressure[link][position] = True
                    settled.add(other)
                    reached.append(other)
    for link in STATIONS:
        fixed_flow[link] |= _active(step, link) & ~sets_pressure[link]
    return Roles(open_, sets_pressure, fixed_flow, held)


def _active(step: Layout, station: str) -> Flags:
    return step.working(station) & (step[f"{station}_active"] > 0.5)


def _joins_its_ends(step: Layout, link: str) -> Flags:
    if link == "valve":
        return step.working(link) & (step["valve_open"] > 0.5)
    return step.working(link) & ~_active(step, link) & (step[f"{link}_closed"] < 0.5)


def _merge(zones: DisjointSet, step: Layout, link: str, chosen: Flags) -> Flags:
    """Join the ends of the chosen links. Returns those that closed no loop."""
    first, second = (step.view.positions(f"{link}_{end}").tolist() for end in ("from", "to"))
    merged = np.zeros_like(chosen)
    for position in np.flatnonzero(chosen):
        merged[position] = zones.merge(first[position], second[position])
    return merged


def _stations_by_zone(step: Layout, zones: DisjointSet) -> dict[int, list[tuple[str, int, int]]]:
    """For each zone, the stations that can set another zone's pressure from it."""
    least_flow = LEAST_STATION_FLOW * Tolerances.of(step.view).flow
    leads_to = defaultdict(list)
    for link in STATIONS:
        flow = np.where(_active(step, link), step[f"{link}_flow"], 0)
        ends = [step.view.positions(f"{link}_{end}") for end in ("from", "to")]
        for position in np.argsort(-flow).tolist():
            if flow[position] > least_flow:
                inlet, outlet = (zones[int(end[position])] for end in ends)
                leads_to[inlet].append((link, position, outlet))
                if link == "compressor":  # a ratio works in either direction
                    leads_to[outlet].append((link, position, inlet))
    return leads_to
