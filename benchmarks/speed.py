"""Time the methods side by side, and write the tables of docs/benchmarks.md.

python benchmarks/speed.py [peers] [public] [minlp] [resume] [scale] [command]

Without arguments all parts run, which takes about half an hour. Leave the machine alone meanwhile.
`public` needs the files of `_public_data.py`.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from threading import current_thread, main_thread
from typing import NamedTuple
from unittest.mock import patch

from _docs import machine, publish, table
from _public_data import public_folder
from victoria_days import victoria_days

import moegf
from moegf.cases.generator import generate
from moegf.solvers import solve
from moegf.solvers.backends.interior_point.kkt import NewtonSystem

PAGE = "benchmarks.md"
VICTORIA = ("victoria-low", "victoria-medium", "victoria-high")
SEEDS = (9001, 9002, 9003)  # kept out of all tuning
PEER_SECONDS = 120
PUBLIC = {
    "Northeast with case36": "gaspowermodels/matgas/northeast-ne-2.25.m "
    "gaspowermodels/matpower/case36-ne-1.0.m gaspowermodels/json/northeast-case36.json",
    "Belgian with case14": "gaspowermodels/matgas/belgian_ne.m "
    "gaspowermodels/matpower/case14-ne.m gaspowermodels/json/belgian-case14-ne.json",
    "Raheli's case A": "raheli/Case_Study_A",
    "Raheli's GasLib-40, IEEE 24": "raheli/GasLib-40_IEEE24",
    **{f"GasLib-{n}": f"gaslib/GasLib-{n}" for n in (40, 134, 582)},
}


class Timing(NamedTuple):
    seconds: float
    cost: float  # NaN without a checked schedule
    gap: float
    iterations: int


def generated(seed: int, scale: int = 1, steps: int = 24):
    return generate(seed, buses=80 * scale, junctions=50 * scale, steps=steps, step_hours=1.0)


@cache
def cases():
    named = {name: moegf.convert(name) for name in VICTORIA}
    return named | {f"seed {seed}": generated(seed) for seed in SEEDS}


def timed(case, repeats: int = 1, bound: str = "off", **options) -> Timing:
    """The median wall time of `moegf.solve`, from the data set in memory to the checked result."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = moegf.solve(case, bound=bound, **options)
        seconds.append(time.perf_counter() - start)
    feasible = result.attrs["status"] == "feasible"
    cost = result["objective"].item() if feasible else float("nan")
    return Timing(median(seconds), cost, result["gap"].item(), result.sizes.get("iteration", 0))


def in_turns(case, *variants: dict) -> list[Timing]:
    """Medians of 5 runs, taken in turns so that a drift of the machine hits each alike."""
    rounds = [[timed(case, **options) for options in variants] for _ in range(5)]
    return [sorted(runs)[2] for runs in zip(*rounds, strict=True)]


def against(own: Timing, peer: Timing) -> str:
    difference = 100 * (own.cost - peer.cost) / (abs(peer.cost) or 1)
    return "no schedule" if difference != difference else f"{difference:+.3f} %"


def linear_cells(case, nlp: Timing, solver: str | None) -> list[str]:
    slp = timed(case, method="slp", solver=solver, time_limit=PEER_SECONDS)
    stopped = "stopped at " * (slp.seconds >= PEER_SECONDS)
    ratio = f"{'over ' * bool(stopped)}{slp.seconds / nlp.seconds:.2f}"
    return [f"{stopped}{slp.seconds:.1f} s", ratio, against(slp, nlp)]


def peers() -> None:
    default, linear = [], []
    for name, case in cases().items():
        auto, cheapest, bounded = in_turns(case, {}, {"smoothing": 0}, {"bound": "quick"})
        nlp = timed(case, method="nlp", time_limit=PEER_SECONDS)
        default.append(
            (
                name,
                f"{auto.seconds:.2f} s",
                f"{nlp.seconds:.1f} s",
                f"{nlp.seconds / auto.seconds:.0f}",
                f"{nlp.seconds / cheapest.seconds:.0f}",
                against(auto, nlp),
                f"{100 * (bounded.seconds / auto.seconds - 1):+.0f} %",
                f"{100 * bounded.gap:.3f} %",
            )
        )
        if name in VICTORIA:
            linear.append([name, *linear_cells(case, nlp, None), *linear_cells(case, nlp, "highs")])
        print(default[-1], flush=True)
    header = (
        "Case",
        "`auto`",
        "`nlp`",
        "Times faster",
        "Uncalmed",
        "Cost against `nlp`",
        "Quick bound adds",
        "Gap",
    )
    publish(PAGE, "auto", table(header, default))
    columns = ("Over `nlp`", "Cost against `nlp`")
    publish(PAGE, "slp", table(("Case", "`slp`", *columns, "On HiGHS", *columns), linear))
    packages = ("numpy", "scipy", "qdldl", "rslab", "highspy", "casadi", "pyscipopt")
    publish(PAGE, "machine", machine(*packages))


def public() -> None:
    named = {name: moegf.convert(name) for name in ("paper-a", "paper-b", "belgium")}
    for name, files in PUBLIC.items():
        paths = [public_folder() / file for file in files.split()]
        named[name] = moegf.convert(*paths, step="1h" if "raheli" in files else None)
    rows = []
    for name, case in named.items():
        auto, nlp = timed(case, 3), timed(case, method="nlp", time_limit=PEER_SECONDS)
        print(name, auto, nlp, flush=True)
        if max(auto.seconds, nlp.seconds) > 1:
            times = f"{auto.seconds:.2f} s", f"{nlp.seconds:.1f} s"
            rows.append((name, *times, f"{nlp.seconds / auto.seconds:.1f}", against(auto, nlp)))
    header = ("Case", "`auto`", "`nlp`", "Times faster", "Cost against `nlp`")
    publish(PAGE, "public", table(header, rows))


def minlp() -> None:
    case = cases()["victoria-high"]
    auto = timed(case, 3)
    peer = timed(case, method="minlp", time_limit=100 * auto.seconds, prices=False)
    words = f"`minlp` on SCIP, given 100 times as long ({peer.seconds:.0f} s) on the peak day"
    publish(PAGE, "minlp", f"{words}: {against(peer, auto)}.")


def resume() -> None:
    rows = []
    for name, case in cases().items():
        last = moegf.solve(case, bound="off")
        moved = case.assign({key: 1.02 * case[key] for key in ("load_p", "demand_flow")})
        cold, warm = in_turns(moved, {}, {"start": last})
        rows.append(
            (
                name,
                f"{cold.seconds:.2f} s, {cold.iterations}",
                f"{warm.seconds:.2f} s, {warm.iterations}",
                f"{warm.seconds / cold.seconds:.2f}",
                against(warm, cold),
            )
        )
    header = ("Case", "Cold: time, iterations", "Resumed", "Share of the time", "Cost against cold")
    publish(PAGE, "resume", table(header, rows))


def measured(case, repeats: int) -> tuple[Timing, float, float]:
    """In a process of its own, whose peak memory in GB is therefore this solve's; and the share of
    the factorisations that the prices take.
    """
    moegf.solve(moegf.convert("paper-a"))
    factorise, marginals_at, counts = NewtonSystem.factorise, solve.marginals_at, Counter()

    def counted(*arguments):
        counts["all"] += current_thread() is main_thread()  # the bound has its own thread
        return factorise(*arguments)

    def priced(*arguments):
        before, found = counts["all"], marginals_at(*arguments)
        counts["prices"] += counts["all"] - before
        return found

    with (
        patch.object(NewtonSystem, "factorise", counted),
        patch.object(solve, "marginals_at", priced),
    ):
        timing = timed(case, repeats, bound="quick")
    # Linux only. `getrusage` would include the peak of the parent process.
    peak = int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1e6
    return timing, peak, counts["prices"] / counts["all"]


def scale() -> None:
    day = cases()["victoria-high"]
    groups = [[("victoria-high", day, 3), ("7 Victorian winter days", victoria_days(7), 1)]]
    for seed in SEEDS:
        large = ("800 buses, 500 junctions", generated(seed, scale=10), 1)
        groups.append([(f"seed {seed}", generated(seed), 3), large])
    groups[1].append(("80 buses, 168 h", generated(SEEDS[0], steps=168), 1))
    rows = []
    for group in groups:
        first = None
        for name, case, repeats in group:
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                timing, memory, prices = pool.submit(measured, case, repeats).result()
            first = first or timing
            ratio = "" if timing is first else f"{timing.seconds / first.seconds:.1f}"
            shares = f"{100 * prices:.0f} %", f"{100 * timing.gap:.2f} %"
            rows.append((name, f"{timing.seconds:.1f} s", ratio, f"{memory:.2f} GB", *shares))
            print(rows[-1], flush=True)
    header = ("Case", "Time", "Over one day", "Peak memory", "Factorisations for prices", "Gap")
    publish(PAGE, "scale", table(header, rows))


def command() -> None:
    with tempfile.TemporaryDirectory() as folder:

        def run(*arguments: str) -> float:
            start, words = time.perf_counter(), [sys.executable, "-m", "moegf", *arguments]
            subprocess.run(words, cwd=folder, check=True, capture_output=True)
            return time.perf_counter() - start

        times = {
            f"`moegf {word}`": median(run(word) for _ in range(3))
            for word in ("--help", "convert", "solve", "validate")
        }
    publish(
        PAGE, "command", table(list(times), [[f"{seconds:.2f} s" for seconds in times.values()]])
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (peers, public, minlp, resume, scale, command)}
    if set(sys.argv[1:]) - set(parts):
        raise SystemExit(__doc__)
    # IPOPT loads its own BLAS later, and runs faster on one thread.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    for method in ("auto", "slp", "nlp"):  # so that no timing includes an import
        moegf.solve(moegf.convert("paper-a"), method=method)
    for name in sys.argv[1:] or parts:
        parts[name]()
