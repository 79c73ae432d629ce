"""Commitment, reserve and N-1 security against references and the clock; fills docs/commitment.md.

python benchmarks/commitment.py [published] [speed] [generated] [study]

`published` reads these folders of `$MOEGF_SHARED_DATA/references`:

- `egret-uc`: `test_case_1.json` and `test_case_2.json` of grid-parity-exchange/Egret, BSD-3.
- `pglib-uc`: `rts_gmlc_2020-07-06.json` of power-grid-lib/pglib-uc, CC BY 4.0.
- `n-1-dcopf`: `pglib_opf_case5_pjm.m` and `pglib_opf_case300_ieee.m` of power-grid-lib/pglib-opf,
  CC BY 4.0.

Times are CPU seconds; set OMP_NUM_THREADS=1.
"""

import argparse
import os
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import xarray as xr
from _docs import machine, publish, table
from _egret import egret_case

import moegf
from moegf.cases.generator import generate
from moegf.dataset.schema import GAS_COMPONENTS
from moegf.dataset.view import View

PAGE = "commitment.md"
DAYS = ("low", "medium", "high")


def timed(case: xr.Dataset, **options) -> tuple[xr.Dataset, float]:
    began = time.process_time()
    result = moegf.solve(case, **options)
    seconds = time.process_time() - began
    if result.attrs["status"] != "feasible" or not moegf.check(result):
        raise SystemExit(f"{case.attrs.get('title')} has no checked schedule: {result.attrs}")
    return result, seconds


def gap_of(result: xr.Dataset) -> str:
    return f"{100 * result['gap'].item():.3f} %"


def keeping(on: xr.DataArray) -> Callable[[pyo.ConcreteModel], None]:
    """An extension that fixes the units' states."""

    def extend(model: pyo.ConcreteModel) -> None:
        states = on.to_pandas()
        for (step, unit), state in model.generator_on.items():
            state.fix(states[unit].iloc[step])

    return extend


def published() -> None:
    folder = Path(os.environ.get("MOEGF_SHARED_DATA", "")) / "references"
    if not (folder / "egret-uc").is_dir():
        raise SystemExit("Set MOEGF_SHARED_DATA to the folder described in commitment.py.")

    def secured(name: str, outages: list[int]) -> xr.Dataset:
        case = moegf.convert(folder / "n-1-dcopf" / f"pglib_opf_{name}.m", lossless=True)
        return case.assign(branch_contingency=case["branch"].isin(list(map(str, outages))))

    day = moegf.convert(folder / "pglib-uc" / "rts_gmlc_2020-07-06.json")
    rows = []
    for name, case, best in (
        ("Egret's case 1", egret_case(folder / "egret-uc" / "test_case_1.json"), 4_201_915.017),
        ("Egret's case 2", egret_case(folder / "egret-uc" / "test_case_2.json"), 5_454_367.767),
        ("RTS-GMLC, 6 July", day, 3_729_194.92),
        ("`case5_pjm`, N-1", secured("case5_pjm", [1, 2, 3, 4, 5, 6]), 22_869.596),
        ("`case300_ieee`, N-1", secured("case300_ieee", [390, 150, 100, 240, 382]), 517_915.038),
    ):
        result, seconds = timed(case)
        excess = result["objective"].item() / best - 1
        rows.append((name, f"{best:,.0f}", f"{excess:.0e}", gap_of(result), f"{seconds:.1f}"))
        print(*rows[-1], flush=True)
    header = ("Case", "Best known cost", "Relative excess", "Proven gap", "Seconds")
    publish(PAGE, "published", table(header, rows))


def run_three_steps(model: pyo.ConcreteModel) -> None:
    active, model.runs = model.compressor_active, pyo.ConstraintList()
    for step, station in active:
        for later in (step + 1, step + 2):
            if step > 0 and (later, station) in active:
                started = active[step, station] - active[step - 1, station]
                model.runs.add(active[later, station] >= started)


def securable(case: xr.Dataset) -> xr.Dataset:
    """With emergency ratings that a schedule without wind meets, so that wind makes them bind."""
    windless = case.assign(
        generator_p_max=case["generator_p_max"].where(case["generator_cost_0"] > 0, 0),
        branch_rating_emergency=xr.full_like(case["branch_rating"], np.inf),
    )
    flows = timed(windless, secure=True)[0]["branch_outage_flow"].max("time")
    return case.assign(branch_rating_emergency=np.maximum(case["branch_rating"], 1.05 * flows))


def speed() -> None:
    cases = {
        f"`victoria-{day}`": [
            moegf.convert(f"victoria-{day}", *layer) for layer in ([], ["victoria-commitment"])
        ]
        for day in DAYS
    }
    for seed in (1, 2, 3):
        plain, committed = (
            generate(seed, buses=72, junctions=49, commitment=flag) for flag in (False, True)
        )
        cases[f"generated, seed {seed}"] = [securable(plain), committed]
    rows = []
    for name, (plain, committed) in cases.items():
        unit = timed(plain)[1]
        result, committing = timed(committed)
        secure, securing = timed(plain, secure=True)
        binding = (secure["branch_binding_outages"] != "").sum().item()
        running = timed(plain, extend=run_three_steps)[1] if "victoria" in name else None
        ratios = [f"{each / unit:.1f}" if each else "" for each in (committing, securing, running)]
        rows.append((name, f"{unit:.1f}", ratios[0], gap_of(result), ratios[1], binding, ratios[2]))
        print(*rows[-1], flush=True)
    header = ["Case", "Plain, seconds", "Committed", "Proven gap", "`--secure`", "Branches binding"]
    publish(PAGE, "speed", f"{table([*header, 'Run times'], rows)}\n\n{machine('highspy')}")


def generated(seeds: range = range(1, 101)) -> None:
    solved, invalid, gaps = 0, 0, []
    for seed in seeds:
        size = {"buses": 5 + seed % 11, "junctions": 5 + seed % 9, "steps": (4, 6, 8, 12)[seed % 4]}
        case = generate(seed, **size, extras=seed % 5 == 0, commitment=True)
        result = moegf.solve(case)
        print(seed, result.attrs["status"], gap_of(result), round(time.process_time()), flush=True)
        if result.attrs["status"] != "feasible" or not moegf.check(result):
            continue
        all_on = case.assign(generator_must_run=xr.ones_like(result["generator_on"]))
        known = timed(all_on, search=False, smoothing=0, bound="off", prices=False)[0]
        solved += 1
        # A bound above its own schedule would be cut to that schedule's cost.
        invalid += result["lower_bound"].item() >= min(
            each["objective"].item() for each in (result, known)
        )
        gaps.append(100 * result["gap"].item())
    publish(
        PAGE,
        "generated",
        f"Of {len(seeds)} small generated cases with commitment, {solved} got a checked schedule, "
        f"with a median gap of {np.median(gaps):.1f} %. In {invalid} the bound reached the "
        "cost of that schedule, or of one with all units on.",
    )


def grid_alone(case: xr.Dataset, price: float) -> xr.Dataset:
    """Without the gas network: units buy any amount of gas at `price` for each GJ."""
    view = View(case)
    burns = view.positions("generator_junction") >= 0
    per_kg = price * view.scalar("gas_heating_value") / 1e3
    fuel = {
        "generator_cost_1": 3.6 * price / view["generator_efficiency"],
        "generator_cost_0": 3600 * per_kg * view["generator_no_load_fuel"],
    }
    costs = {
        name: (("time", "generator"), view[name] + np.where(burns, cost, 0))
        for name, cost in fuel.items()
    }
    gas = [dim for dim in GAS_COMPONENTS if dim in case.dims]
    links = ["generator_junction", "generator_no_load_fuel"]
    return case.drop_dims(gas).drop_vars(links).assign(costs)


def study() -> None:
    peak, rows = moegf.convert("victoria-high", "victoria-commitment"), []
    cases = {
        "As it was": peak,
        "Winchelsea compressor out": peak.assign(
            compressor_in_service=peak["compressor"] != "winchelsea"
        ),
        "Iona storage out": peak.assign(storage_in_service=peak["storage"] != "iona"),
    }
    options = {"shed": True, "smoothing": 0, "bound": "off"}
    for name, case in cases.items():
        coupled = timed(case, **options)[0]
        if case is peak:
            price = coupled["junction_price"].mean().item()
            on = timed(grid_alone(peak, price), **options)[0]["generator_on"]
        apart = timed(case, extend=keeping(on), **options)[0]
        costs = [f"{each['objective'].item() / 1e3:,.0f}" for each in (coupled, apart)]
        rows.append((name, *costs, int(abs(on - coupled["generator_on"]).sum())))
        print(*rows[-1], flush=True)
    header = ("Peak day", "Coupled, 1000 AUD", "Grid alone, 1000 AUD", "Unit-hours that differ")
    publish(PAGE, "study", table(header, rows))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (published, speed, generated, study)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; by default all")
    for name in parser.parse_args().parts or parts:
        if name not in parts:
            parser.error(f"there is no part {name!r}")
        parts[name]()
