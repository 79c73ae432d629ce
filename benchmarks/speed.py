"""Time the methods side by side, and write the tables of docs/benchmarks.md.

python benchmarks/speed.py [peers] [minlp] [resume] [scale] [command]

Without arguments all parts run, which takes about 25 minutes. Leave the machine alone meanwhile.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from typing import NamedTuple

from _docs import machine, publish, table
from victoria_days import victoria_days

import moegf
from moegf.cases.generator import generate

PAGE = "benchmarks.md"
VICTORIA = ("victoria-low", "victoria-medium", "victoria-high")
SEEDS = (9001, 9002, 9003)  # kept out of all tuning
SLP_SECONDS = 45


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
    """Medians of 15 runs, taken in turns so that a drift of the machine hits each alike."""
    rounds = [[timed(case, **options) for options in variants] for _ in range(15)]
    return [sorted(runs)[7] for runs in zip(*rounds, strict=True)]


def against(own: Timing, peer: Timing) -> str:
    difference = 100 * (own.cost - peer.cost) / abs(peer.cost)
    return "no schedule" if difference != difference else f"{difference:+.3f} %"


def linear_cells(case, nlp: Timing, solver: str | None) -> list[str]:
    slp = timed(case, method="slp", solver=solver, time_limit=SLP_SECONDS)
    stopped = "stopped at " * (slp.seconds >= SLP_SECONDS)
    ratio = f"{'over ' * bool(stopped)}{slp.seconds / nlp.seconds:.2f}"
    return [f"{stopped}{slp.seconds:.1f} s", ratio, against(slp, nlp)]


def peers() -> None:
    default, linear = [], []
    for name, case in cases().items():
        auto, bounded = in_turns(case, {}, {"bound": "quick"})
        nlp = timed(case, method="nlp")
        default.append(
            (
                name,
                f"{auto.seconds:.2f} s",
                f"{nlp.seconds:.1f} s",
                f"{nlp.seconds / auto.seconds:.0f}",
                against(auto, nlp),
                f"{100 * (bounded.seconds / auto.seconds - 1):+.0f} %",
                f"{100 * bounded.gap:.3f} %",
            )
        )
        on_highs = linear_cells(case, nlp, "highs") if name in VICTORIA else ["not run", "", ""]
        linear.append([name, *linear_cells(case, nlp, None), *on_highs])
        print(default[-1], linear[-1], flush=True)
    header = (
        "Case",
        "`auto`",
        "`nlp`",
        "Times faster",
        "Cost against `nlp`",
        "Quick bound adds",
        "Gap",
    )
    publish(PAGE, "auto", table(header, default))
    columns = ("Over `nlp`", "Cost against `nlp`")
    publish(PAGE, "slp", table(("Case", "`slp`", *columns, "On HiGHS", *columns), linear))
    packages = ("numpy", "scipy", "qdldl", "rslab", "highspy", "casadi", "pyscipopt")
    publish(PAGE, "machine", machine(*packages))


def minlp() -> None:
    rows = []
    for name in VICTORIA:
        case = cases()[name]
        auto = timed(case, 3)
        peer = timed(case, method="minlp", time_limit=100 * auto.seconds, prices=False)
        rows.append((name, f"{auto.seconds:.2f} s", f"{peer.seconds:.0f} s", against(peer, auto)))
    publish(PAGE, "minlp", table(("Case", "`auto`", "`minlp`", "Its cost against `auto`"), rows))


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


def measured(case, repeats: int, options: dict) -> tuple[Timing, float]:
    """In a process of its own, whose peak memory in GB is therefore this solve's."""
    moegf.solve(moegf.convert("paper-a"))
    timing = timed(case, repeats, **options)
    # Linux only. `getrusage` would include the peak of the parent process.
    return timing, int(
        re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]
    ) / 1e6


def scale() -> None:
    seed, day = SEEDS[0], cases()["victoria-high"]
    groups = (
        [("victoria-high", day, 3, {}), ("7 Victorian winter days", victoria_days(7), 1, {})],
        [
            (f"seed {seed}: 80 buses, 50 junctions, 24 h", generated(seed), 3, {}),
            ("the same, 168 h", generated(seed, steps=168), 1, {}),
            ("800 buses, 500 junctions, 24 h", generated(seed, scale=10), 1, {}),
        ],
        [("victoria-high by `slp` on HiGHS", day, 1, {"method": "slp", "solver": "highs"})],
    )
    rows = []
    for group in groups:
        first = None
        for name, case, repeats, options in group:
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                job = pool.submit(measured, case, repeats, {"bound": "quick", **options})
                timing, memory = job.result()
            first = first or timing
            ratio = "" if timing is first else f"{timing.seconds / first.seconds:.1f}"
            gap = f"{100 * timing.gap:.2f} %"
            rows.append(
                (name, f"{timing.seconds:.1f} s", ratio, timing.iterations, f"{memory:.2f} GB", gap)
            )
            print(rows[-1], flush=True)
    header = ("Case", "Time", "Over one day", "Iterations", "Peak memory", "Gap")
    publish(PAGE, "scale", table(header, rows))


def command() -> None:
    with tempfile.TemporaryDirectory() as folder:

        def run(*arguments: str) -> tuple[float, str]:
            start, words = time.perf_counter(), [sys.executable, "-m", "moegf", *arguments]
            done = subprocess.run(words, cwd=folder, check=True, capture_output=True, text=True)
            return time.perf_counter() - start, done.stdout

        times = {
            f"`moegf {word}`": median(run(word)[0] for _ in range(3))
            for word in ("--help", "convert", "solve", "validate")
        }
        runs = [run("solve", "--json") for _ in range(3)]
    outside = median(seconds - json.loads(text)["solve_seconds"] for seconds, text in runs)
    times["`moegf solve`, outside building and solving"] = outside
    rows = [(name, f"{seconds:.2f} s") for name, seconds in times.items()]
    publish(PAGE, "command", table(("Command", "Time"), rows))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (peers, minlp, resume, scale, command)}
    if set(sys.argv[1:]) - set(parts):
        raise SystemExit(__doc__)
    # IPOPT loads its own BLAS later, and runs faster on one thread.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    for method in ("auto", "slp", "nlp"):  # so that no timing includes an import
        moegf.solve(moegf.convert("paper-a"), method=method)
    for name in sys.argv[1:] or parts:
        parts[name]()
