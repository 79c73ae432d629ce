"""The paper's tables for the five bundled cases. Writes docs/paper.md; takes up to 25 minutes.

python benchmarks/paper_tables.py
"""

import sys
from functools import partial

import pandas as pd
from _docs import machine, publish, table

import moegf
from moegf.studies.compare import comparison_cells

CASES = ("paper-a", "paper-b", "victoria-high", "victoria-medium", "victoria-low")
SECONDS = 45  # for each method that is meant to finish
PAPER_SECONDS = 120  # for each algorithm as published
SEARCH_SECONDS = 15  # for each branch and bound on the whole problem

compare = partial(moegf.compare, progress=partial(print, file=sys.stderr))


def with_gaps(runs: pd.DataFrame, bound: float) -> pd.DataFrame:
    cost = runs["cost"].where(runs["status"] == "feasible")
    return runs.assign(gap=((cost - bound) / cost.abs()).clip(lower=0))


def shown(runs: dict[str, pd.DataFrame], without: tuple[str, ...] = ()) -> str:
    rows = []
    for name, frame in runs.items():
        header, cells = comparison_cells(frame)
        kept = [position for position, heading in enumerate(header) if heading not in without]
        for number, row in enumerate(cells):
            rows.append(["" if number else f"`{name}`", *(row[position] for position in kept)])
    return table(["Case", *(header[position] for position in kept)], rows)


def main() -> None:
    first, whole = {}, {}
    for name in CASES:
        print(name, file=sys.stderr)
        case = moegf.convert(name)
        first[name] = compare(case, "nlp slp", continuous=True, time_limit=SECONDS)
        small = name.startswith("paper")
        starts = "cold warm" if small else "warm"  # to save time
        parts = [
            compare(case, "auto nlp slp", starts=starts, time_limit=SECONDS),
            compare(case, "slp:paper smilp:paper", starts=starts, time_limit=PAPER_SECONDS),
            compare(case, "smilp", starts="warm", time_limit=SECONDS),
        ]
        if small or name == "victoria-high":
            parts.append(compare(case, "polyhedral", time_limit=SECONDS))
            parts.append(compare(case, "minlp:bonmin micp", time_limit=SEARCH_SECONDS))
        bound = pd.Series([part.attrs["lower_bound"] for part in parts]).max()
        whole[name] = with_gaps(pd.concat(parts), bound)
        relaxed = first[name]["cost"].where(first[name]["status"] == "relaxation")
        first[name]["gap"] = (relaxed - relaxed.iloc[0]) / relaxed.abs()  # the paper's ROgap
        write(first, whole)  # so that a stopped run keeps its finished cases


def write(first: dict[str, pd.DataFrame], whole: dict[str, pd.DataFrame]) -> None:
    publish("paper.md", "phase-one", shown(first, without=("Status", "Own bound", "C_mean")))
    limits = (
        f"Each run had {SECONDS} s; the published algorithms {PAPER_SECONDS} s, "
        f"and `minlp` and `micp` {SEARCH_SECONDS} s."
    )
    versions = machine("highspy", "casadi", "numpy", "scipy")
    publish("paper.md", "methods", f"{shown(whole, without=('C_mean',))}\n\n{limits} {versions}")


if __name__ == "__main__":
    main()
