"""The simulator's accuracy, speed and growth; fills docs/accuracy.md.

MOEGF_SHARED_DATA/references must hold `gastransim` and `grail-model6`. Times are CPU times, the
least of three runs.
"""

import os
import sys
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np
import xarray as xr
from _docs import machine, publish, table

import moegf

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
from transient_references import outlet_errors, six_node_errors

PAGE = "accuracy.md"
REPEATS = 3


def least_seconds(work: Callable[[], object]) -> float:
    def once() -> float:
        begun = time.process_time()
        work()
        return time.process_time() - begun

    return min(once() for _ in range(REPEATS))


def peak_megabytes(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def references() -> str:
    folder = Path(os.environ.get("MOEGF_SHARED_DATA", "")) / "references"
    if not folder.is_dir():
        raise SystemExit("Set MOEGF_SHARED_DATA to a folder with references/gastransim.")
    rows = []
    for name, seconds in ("yamal-europe", 120), ("yamal-2025", 120), ("1-pipe-fast-transients", 60):
        errors = outlet_errors(folder / "gastransim" / name, seconds)
        rows.append(
            [f"GasTranSim, `{name}`", f"{np.median(errors):.4f} bar", f"{errors.max():.3f} bar"]
        )
    for backwards, flows in (
        (False, "linear between the hours"),
        (True, "held for the hour before"),
    ):
        errors = 100 * six_node_errors(folder / "grail-model6", backwards=backwards)
        rows.append(
            [
                f"GRAIL's six nodes, flows {flows}",
                f"{np.median(errors):.2f} %",
                f"{errors.max():.1f} %",
            ]
        )
    return table(["Reference", "Median error in pressure", "Largest"], rows)


def resolution_error(result: xr.Dataset, hold: str) -> str:
    usual = moegf.simulate(result, hold=hold)
    fine = moegf.simulate(result, hold=hold, cell="500m", step="10s").sel(instant=usual["instant"])
    names = ("junction_pressure", "history_junction_pressure")
    return " / ".join(f"{100 * abs(usual[n] / fine[n] - 1).max().item():.2g}" for n in names)


def mass_error(result: xr.Dataset) -> float:
    """The gain in linepack against what entered the network, as a share of the linepack."""
    run = moegf.simulate(result, hold="pressures")
    seconds = run["instant"].diff("instant") / np.timedelta64(1, "s")
    entered = (run["history_junction_injection"].sum("junction") * seconds).cumsum()
    held = run["history_pipe_linepack"].sum("pipe")
    return abs((held[0].item() + entered) / held - 1).max().item()


def day_row(day: str) -> list[str]:
    case = moegf.convert(f"victoria-{day}")
    result = moegf.solve(case)
    solving = least_seconds(lambda: moegf.solve(case))
    simulating = least_seconds(lambda: moegf.simulate(result))
    errors = [resolution_error(result, hold) for hold in ("flows", "pressures")]
    times = f"{simulating:.2f}", f"{simulating / solving:.2f}"
    return [f"`victoria-{day}`", *times, *errors, f"{mass_error(result):.0e}"]


def repeated(result: xr.Dataset, days: int) -> xr.Dataset:
    steps = result.sizes["time"]
    longer = result.drop_dims("iteration").isel(time=np.tile(np.arange(steps), days))
    return longer.assign_coords(
        time=result["time"].values[0] + np.arange(steps * days) * np.timedelta64(1, "h")
    )


def stretched(result: xr.Dataset, times: int) -> xr.Dataset:
    """Longer pipes that are smoother in proportion, so that the schedule still flows."""
    longer = result.drop_vars("friction_law", errors="ignore")
    scaled = {name: times * longer[name] for name in ("pipe_length", "pipe_linepack")}
    return longer.assign(scaled | {"pipe_friction": longer["pipe_friction"] / times})


def growth() -> str:
    """On a day that ends as it began, so that it can be repeated."""
    case = moegf.convert("victoria-medium").drop_vars("pipe_linepack_initial")
    day = moegf.solve(case.drop_vars("linepack_final_min", errors="ignore"))
    sizes = {
        "2,031 km, a day": day,
        "ten times the length": stretched(day, 10),
        "a hundred times the length": stretched(day, 100),
        "ten times the horizon": repeated(day, 10),
    }
    figures = {}
    for name, result in sizes.items():
        if (outcome := moegf.simulate(result).attrs["outcome"]) != "complete":
            raise SystemExit(f"{name}: {outcome}")
        measures = (least_seconds, peak_megabytes)
        figures[name] = np.array(
            [measure(lambda r=result: moegf.simulate(r)) for measure in measures]
        )
    first = next(iter(figures.values()))
    rows = [
        [
            name,
            *(
                f"{value:.3g} ({ratio:.1f} times)"
                for value, ratio in zip(own, own / first, strict=True)
            ),
        ]
        for name, own in figures.items()
    ]
    return table(["Size", "Seconds", "Peak MB"], rows)


if __name__ == "__main__":
    publish(PAGE, "references", references())
    errors = ["Error holding flows, %", "Holding pressures, %", "Share of the mass lost"]
    header = ["Day", "Seconds", "Over its solve", *errors]
    publish(PAGE, "days", table(header, map(day_row, ("low", "medium", "high"))))
    publish(PAGE, "growth", f"{growth()}\n\n{machine('numpy', 'scipy')}")
