"""Time, memory and cost of rolling through a Victorian winter, against solving it in one piece.

Each run has a process of its own, so that its peak memory is its own.
"""

import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from typing import Any

from _docs import machine, publish, table
from victoria_days import victoria_days

import moegf

ROLLING = {"window": "24h", "overlap": "12h"}
RUNS = [
    (3, "rolling", ROLLING),
    (10, "rolling", ROLLING),
    (30, "rolling", ROLLING),
    (3, "rolling, no warm start", ROLLING | {"start": "cold"}),
    (3, "one piece", {"bound": "off"}),
    (10, "one piece", {"bound": "off"}),
]


def peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def measure(days: int, options: dict[str, Any]) -> dict[str, Any]:
    case, solve = victoria_days(days), moegf.solve
    began = time.process_time()
    result = solve(case, **options)
    seconds, peak = time.process_time() - began, peak_megabytes()
    return {
        "seconds": seconds,
        "peak": peak,
        "cost": float(result["objective"]),
        "passes": result.attrs["status"] == "feasible" and moegf.check(result).ok,
    }


def main() -> None:
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as pool:
        runs = {(days, how): pool.submit(measure, days, o).result() for days, how, o in RUNS}
    rows = []
    for (days, how), run in runs.items():
        whole = runs.get((days, "one piece")) if how != "one piece" else None
        rows.append(
            [
                days,
                how,
                f"{run['seconds']:.1f}",
                f"{run['peak']:.0f}",
                f"{100 * (run['cost'] / whole['cost'] - 1):+.4f} %" if whole else "",
                "passes" if run["passes"] else "FAILS",
            ]
        )
    header = ["Days", "Solved", "CPU (s)", "Peak (MB)", "Cost over one piece", "Check"]
    publish("long-horizons.md", "rolling", f"{table(header, rows)}\n\n{machine('numpy', 'scipy')}")


if __name__ == "__main__":
    main()
