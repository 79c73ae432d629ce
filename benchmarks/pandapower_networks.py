"""Compares moegf with rundcpp and rundcopp over pandapower.networks, and publishes the table.

    python benchmarks/pandapower_networks.py [--most-buses N] [NETWORK ...]

Fails if a flow or a cost differs. With names it only prints.

For the flows, units are held at their set-points and ratings are removed. `rundcopp` leaves out
asymmetric loads, so it is given them as plain loads.
"""

import argparse
import inspect
import random
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandapower
import pandapower.networks
from _docs import publish, table

import moegf
from moegf.converters.pandapower.quiet import quietly

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import power_nets

PAGE = "pandapower.md"
FLOW_TOLERANCE = 1e-3  # MW
COST_TOLERANCE = 1e-4
TIME_LIMIT = 60  # s
SUSCEPTANCE_EXAMPLES = (
    "case118",
    "case14",
    "create_cigre_network_mv",
    "case33bw",
    "create_kerber_dorfnetz",
)


@dataclass(frozen=True)
class Comparison:
    name: str
    buses: int
    flow: float  # MW; infinite if moegf finds no schedule
    cost: float | None  # as a share; None where rundcopp does not converge

    @property
    def agrees(self) -> bool:
        return self.flow <= FLOW_TOLERANCE and (self.cost or 0) <= COST_TOLERANCE


def networks(names: list[str]) -> Iterator[tuple[str, Any]]:
    """What every function of pandapower.networks gives that needs no argument."""
    for name, make in inspect.getmembers(pandapower.networks, inspect.isfunction):
        parameters = inspect.signature(make).parameters.values()
        ready = all(p.default is not p.empty or p.kind is p.VAR_KEYWORD for p in parameters)
        shipped = make.__module__.startswith("pandapower.networks")
        if ready and shipped and (name in names or not names):
            random.seed(0)  # the Kerber networks draw their cables
            with quietly():
                net = make()
            if isinstance(net, pandapower.pandapowerNet):
                yield name, net


def solved(net: Any) -> Any:
    case = moegf.convert(net, lossless=True)
    result = moegf.solve(case, bound="off", prices=False, time_limit=TIME_LIMIT)
    return result if result.attrs["status"] == "feasible" else None


def compare(name: str, net: Any) -> Comparison:
    fixed = power_nets.as_power_flow(net)
    result = solved(fixed)
    flow, cost = np.inf if result is None else power_nets.flow_error(fixed, result), None
    if (theirs := power_nets.optimal_cost(net)) is not None:
        result = solved(net)
        ours = np.inf if result is None else float(result["objective"])
        cost = abs(ours - theirs) / max(abs(theirs), 1e-6)
    comparison = Comparison(name, len(net.bus), float(flow), cost)
    print("ok  " if comparison.agrees else "FAIL", comparison, flush=True)
    return comparison


def summary(comparisons: list[Comparison], left_out: list[str]) -> str:
    costed = [c for c in comparisons if c.cost is not None]
    flow, cost = max(comparisons, key=lambda c: c.flow), max(costed, key=lambda c: c.cost)
    rows = [
        [
            "Flows, against `rundcpp`",
            f"{FLOW_TOLERANCE:g} MW",
            f"{sum(c.flow <= FLOW_TOLERANCE for c in comparisons)} of {len(comparisons)}",
            f"{flow.flow:.1g} MW (`{flow.name}`)",
        ],
        [
            "Cost, against `rundcopp`",
            f"{100 * COST_TOLERANCE:g} %",
            f"{sum(c.cost <= COST_TOLERANCE for c in costed)} of {len(costed)}",
            f"{100 * cost.cost:.1g} % (`{cost.name}`)",
        ],
    ]
    sizes = [c.buses for c in comparisons]
    remarks = {
        "These differ": [c.name for c in comparisons if not c.agrees],
        "`rundcopp` does not converge on": [c.name for c in comparisons if c.cost is None],
        "Not run": left_out,
    }
    lines = [
        f"pandapower {pandapower.__version__}; {min(sizes)} to {max(sizes):,} buses.",
        *(f"{text}: `{'`, `'.join(names)}`." for text, names in remarks.items() if names),
    ]
    header = ["Comparison", "Limit", "Networks within it", "Largest difference"]
    return "\n\n".join([table(header, rows), "\n".join(lines)])


def susceptance_row(name: str, net: Any) -> list[str]:
    """How far each model's flows are from those of the AC power flow, at the net's own dispatch."""
    net = power_nets.as_power_flow(net)
    case = moegf.convert(net)
    share = (case["branch_x"] ** 2 / (case["branch_r"] ** 2 + case["branch_x"] ** 2)).values
    results = [moegf.solve(case, bound="off", prices=False), solved(net)]
    with quietly():
        pandapower.runpp(net, calculate_voltage_angles=True)
    largest = net.res_line["p_from_mw"].abs().max()
    errors = [f"{100 * power_nets.flow_error(net, result) / largest:.2g}" for result in results]
    return [f"`{name}`", f"{np.median(share):.2f}", f"{share.min():.2f}", *errors]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NETWORK")
    parser.add_argument("--most-buses", type=float, default=np.inf)
    arguments = parser.parse_args()
    comparisons, left_out, examples = [], [], {}
    for name, net in networks(arguments.names):
        if len(net.bus) > arguments.most_buses:
            left_out.append(name)
            continue
        comparisons.append(compare(name, net))
        if name in SUSCEPTANCE_EXAMPLES:
            examples[name] = susceptance_row(name, net)
    if not arguments.names:
        publish(PAGE, "networks", summary(comparisons, left_out))
        header = ["Network", "Median share", "Least share", "Error with losses, %", "Lossless, %"]
        publish(PAGE, "susceptance", table(header, map(examples.get, SUSCEPTANCE_EXAMPLES)))
    sys.exit(not all(comparison.agrees for comparison in comparisons))


if __name__ == "__main__":
    main()
