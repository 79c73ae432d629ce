"""How calm the default schedules are, and how they fare in the simulator; fills docs/calm.md.

python benchmarks/calm.py [victoria] [stressed] [picture]
"""

import sys
import time

import numpy as np
from _docs import DOCS, machine, publish, table

import moegf
from moegf.cases.generator import generate
from moegf.dataset.view import View
from moegf.simulation.replay import replay

DAYS = ("low", "medium", "high")
SEEDS = range(9121, 9141)  # kept out of all tuning
STATIONS = ("compressor", "regulator")


def stressed_case(seed: int):
    """Victoria's size, with real gas, and 10 % more gas demand than the network was made for."""
    case = generate(seed, buses=80, junctions=50, steps=24, step_hours=1.0)
    return case.assign(
        demand_flow=1.1 * case["demand_flow"],
        pipe_roughness=("pipe", np.full(case.sizes["pipe"], 2e-5), {"units": "m"}),
        friction_law="colebrook",
        compressibility_law="paper",
    )


def measured(case, **options) -> dict[str, float]:
    began = time.process_time()
    result = moegf.solve(case, **options)
    seconds, view = time.process_time() - began, View(result)
    if not moegf.check(result):
        raise SystemExit(f"No checked schedule with {options}: {result.attrs.get('explanation')}")
    moves, run = np.diff(view["junction_pressure"], axis=0) / 1e5, replay(view)
    back = (moves[1:] * moves[:-1] < 0) & (np.minimum(abs(moves[1:]), abs(moves[:-1])) > 3)
    modes = np.hstack([view[f"{k}_active"] + 2 * view[f"{k}_closed"] for k in STATIONS])
    return {
        "cost": view.scalar("objective"),
        "move": abs(moves).max(),
        "back": back.sum(),
        "changes": np.count_nonzero(np.diff(modes, axis=0)),
        "floor": 100 * max(run.depths["junction_pressure_min"].max(), 0),
        "deepest": 100 * max((breach.depth for breach in run.breaches), default=0),
        "mean": 100 * run.pressure_error.mean,
        "largest": 100 * run.pressure_error.largest,
        "seconds": seconds,
    }


def three_ways(case, **options) -> dict[str, dict[str, float]]:
    ways = {
        "`--smoothing 0`": {"smoothing": 0},
        "default": {},
        "`--transient`": {"transient": True},
    }
    return {name: measured(case, **options, **own) for name, own in ways.items()}


def victoria() -> None:
    rows = []
    for day in DAYS:
        found = three_ways(moegf.convert(f"victoria-{day}"))
        cheapest, default, _ = found.values()
        rows += [
            (
                day * (own is cheapest),
                name,
                f"{100 * (own['cost'] / cheapest['cost'] - 1):+.3f} %",
                f"{own['move']:.1f} bar",
                own["back"],
                own["changes"],
                *(f"{own[key]:.2f} %" for key in ("floor", "deepest", "mean", "largest")),
                f"{own['seconds'] / default['seconds']:.1f}",
            )
            for name, own in found.items()
        ]
    header = ("Day", "Solve", "Cost", "Largest move in an hour", "Spikes", "Mode changes")
    header += ("Below a floor", "Beyond any limit", "Mean error", "Largest", "CPU time")
    publish("calm.md", "victoria", f"{table(header, rows)}\n\n{machine('numpy')}")


def stressed() -> None:
    found = []
    for seed in SEEDS:
        found.append(list(three_ways(stressed_case(seed), shed=True).values()))
        print(
            seed,
            *({k: round(float(v), 2) for k, v in each.items()} for each in found[-1]),
            flush=True,
        )

    def of(way: int, key: str) -> np.ndarray:
        return np.array([each[way][key] for each in found])

    def spread(values: np.ndarray, style: str) -> str:
        return f"{np.median(values):{style}} / {values.max():{style}}"

    rows = [
        (
            name,
            spread(100 * (of(way, "cost") - of(0, "cost")) / abs(of(0, "cost")), ".3f") + " %",
            (of(way, "back") == 0).sum(),
            (of(way, "deepest") <= 0.2).sum(),
            spread(of(way, "deepest"), ".2f") + " %",
            spread(of(way, "seconds") / of(1, "seconds"), ".1f"),
        )
        for way, name in enumerate(("`--smoothing 0`", "default", "`--transient`"))
    ]
    header = ("Solve", "Added cost", "Cases without a spike", "Cases within 0.2 %")
    publish("calm.md", "stressed", table((*header, "Beyond any limit", "CPU time"), rows))


def picture() -> None:
    import matplotlib.pyplot as plt

    view = View(moegf.solve("victoria-high"))
    simulated, hours = replay(view).junction_pressure, np.arange(view.steps) + 7
    stations = [(kind, k) for kind in STATIONS for k in range(view.size(kind))]
    figure, axes = plt.subplots(4, 5, figsize=(15, 8.5), sharex=True, layout="constrained")
    for axis, (kind, k) in zip(axes.ravel(), stations, strict=True):
        flows, flow = axis.twinx(), view[f"{kind}_flow"][:, k]
        flows.bar(hours - 0.5, flow, width=1, color="0.5", alpha=0.25)
        flows.set_ylim(min(flow.min(), 0), max(1.1 * flow.max(), 20))
        for end, name, colour in (("from", "inlet", "C0"), ("to", "outlet", "C1")):
            at = view.positions(f"{kind}_{end}")[k]
            axis.plot(hours, view["junction_pressure"][:, at] / 1e5, colour, label=f"{name}, bar")
            axis.plot(hours, simulated[:, at] / 1e5, "k:", lw=1, label="simulated" * (end == "to"))
        axis.set_title(view.labels(kind)[k] + " compressor" * (kind == "compressor"), fontsize=10)
        axis.set_xticks([6, 12, 18, 24, 30], ["06", "12", "18", "00", "06"])
    figure.legend(*axis.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    figure.suptitle("Victoria's peak day. Bars are flows in kg/s, on the right.")
    figure.savefig(DOCS / "images" / "stations.png", dpi=80)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (victoria, stressed, picture)}
    for part in sys.argv[1:] or parts:
        parts[part]()
