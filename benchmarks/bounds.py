"""The gaps that the quick and the tight bound leave, and the time that the tight one takes.

python benchmarks/bounds.py
"""

import time
from typing import NamedTuple

import numpy as np
from _docs import publish, table
from generated import case_of

import moegf
from moegf.cases.generator import generate

# Kept out of all tuning
SEEDS, WINDY_SEEDS = range(7001, 7031), range(7001, 7004)
WINDY_SECONDS = 30


class Trial(NamedTuple):
    quick: float  # the gap in per cent
    tight: float
    seconds: float  # of the processor, with the tight bound
    solves: float  # the same, over the solve with the quick bound


def windy_day(seed: int):
    """Twice the wind, all of it paid to run, so that prices fall below zero and losses pay."""
    case = generate(seed, buses=24, junctions=10, steps=24, step_hours=1.0)
    thermal, most = case["generator_cost_0"] > 0, case["generator_p_max"]
    return case.assign(
        generator_cost_1=case["generator_cost_1"].where(thermal, -40.0),
        generator_p_max=most.where(thermal, 2 * most),
    )


def trial(case, time_limit: float | None = None) -> Trial:
    gaps, seconds = [], []
    for bound in ("quick", "tight"):
        start = time.process_time()
        result = moegf.solve(case, bound=bound, time_limit=time_limit)
        seconds.append(time.process_time() - start)
        gaps.append(100 * result["gap"].item())
    found = Trial(*gaps, seconds[1], seconds[1] / seconds[0])
    print(found, f"prices below zero: {(result['bus_price'] < 0).mean().item():.0%}", flush=True)
    return found


def row(name: str, trials: list[Trial]) -> list[str]:
    ranks = np.percentile(trials, (50, 90, 100), axis=0).T
    digits = (2, 2, 0, 0)
    return [
        name,
        *(", ".join(f"{v:.{d}f}" for v in of) for of, d in zip(ranks, digits, strict=True)),
    ]


def main() -> None:
    trial(case_of(1))  # so that no timing includes an import
    windy = f"{len(WINDY_SEEDS)} days of 24 buses, negative prices, `--time-limit {WINDY_SECONDS}`"
    rows = [
        row(f"{len(SEEDS)} generated", [trial(case_of(seed)) for seed in SEEDS]),
        row(windy, [trial(windy_day(seed), WINDY_SECONDS) for seed in WINDY_SEEDS]),
    ]
    header = ("Cases", "Quick gap, %", "Tight gap, %", "CPU seconds", "Over the default solve")
    note = "Each cell gives the median, the 90th percentile and the worst."
    publish("benchmarks.md", "bounds", f"{table(header, rows)}\n\n{note}")


if __name__ == "__main__":
    main()
