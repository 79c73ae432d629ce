"""How often each method finds a schedule on 200 generated cases, and how near the best.

python benchmarks/generated.py
"""

import argparse
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from _docs import machine, publish, table

import moegf
from moegf.cases.generator import generate

METHODS = ("auto", "slp", "nlp")


def case_of(seed: int):
    steps = 24 if seed % 10 == 0 else (4, 6, 8, 12)[seed % 4]
    return generate(seed, buses=5 + seed % 11, junctions=5 + seed % 9, steps=steps)


def outcomes(seed: int) -> list[tuple[float, float, bool]]:
    """For each method the cost, or NaN, the lower bound, and whether it gave prices."""
    found = []
    for method in METHODS:
        result = moegf.solve(case_of(seed), method=method)
        checked = result.attrs["status"] == "feasible" and bool(moegf.check(result))
        cost = result["objective"].item() if checked else np.nan
        found.append(
            (cost, result["lower_bound"].item(), bool(result["bus_price"].notnull().any()))
        )
    print(seed, *(f"{cost:.2f}" for cost, _, _ in found), flush=True)
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--count", type=int, default=200)
    given = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        seeds = range(given.first_seed, given.first_seed + given.count)
        costs, bounds, priced = np.array(list(pool.map(outcomes, seeds))).transpose(2, 1, 0)
    best = np.fmin.reduce(costs)
    excess = 100 * (costs - best) / np.abs(best)
    gaps = 100 * (costs[0] - bounds[0]) / np.abs(costs[0])
    rows = [
        (
            f"`{method}`",
            np.isfinite(own).sum(),
            (own <= 0.05).sum(),
            (own <= 0.01).sum(),
            f"{np.nanmax(own):.2f} %",
            int(prices.sum()),
        )
        for method, own, prices in zip(METHODS, excess, priced, strict=True)
    ]
    header = ("Method", "Feasible", "Within 0.05 %", "Within 0.01 %", "Worst excess", "With prices")
    invalid = (np.fmax.reduce(bounds) > best + 1e-6 * np.abs(best)).sum()
    publish(
        "benchmarks.md",
        "generated",
        f"Seeds {seeds[0]} to {seeds[-1]}, of which some method solved {np.isfinite(best).sum()}."
        f"\n\n{table(header, rows)}\n\n"
        f"In {invalid} cases a lower bound lay above another method's schedule. The quick gap of "
        f"`auto` has a median of {np.nanmedian(gaps):.2f} % and a 90th percentile of "
        f"{np.nanpercentile(gaps, 90):.1f} %.\n\n{machine('highspy', 'casadi')}",
    )


if __name__ == "__main__":
    main()
