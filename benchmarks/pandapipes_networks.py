"""Converts and solves every gas network that pandapipes ships, and compares with its pipe flow.

    python benchmarks/pandapipes_networks.py [PART_OF_A_NAME ...]

The error is the largest difference in pressure over the network's largest pressure drop, which is
that of a single pipe. The limit is 1 %.
"""

import logging
import sys
import time
import warnings
from pathlib import Path

import pandapipes

import moegf
from moegf.converters.pandapipes.conventions import gauge_bar

LIMIT = 0.01


def gas_files() -> list[Path]:
    folder = Path(pandapipes.pp_dir) / "networks" / "network_files"
    return sorted(path for path in folder.rglob("*.json") if "gas" in str(path.relative_to(folder)))


def compare(path: Path) -> bool:
    net = pandapipes.from_json(str(path))
    pandapipes.pipeflow(net, iter=100)
    drop = (net.res_pipe["p_from_bar"] - net.res_pipe["p_to_bar"]).abs().max()

    began = time.perf_counter()
    result = moegf.solve(moegf.convert(path))
    seconds = time.perf_counter() - began
    pressure = result["junction_pressure"].isel(time=0).sel(junction=net.junction.index.astype(str))
    found = gauge_bar(pressure, net.junction["height_m"])
    error = (net.res_junction["p_bar"] - found).abs().max() / drop
    status, validates = result.attrs["status"], moegf.validate(result).ok
    print(
        f"| {path.stem} | {len(net.junction)} | {drop:.2g} | {100 * error:.1g} | {status} "
        f"| {'yes' if validates else 'no'} | {seconds:.1f} |",
        flush=True,
    )
    return status == "feasible" and validates and error <= LIMIT


def main(parts: list[str]) -> int:
    logging.getLogger("pandapipes").setLevel(logging.CRITICAL)
    warnings.simplefilter("ignore", UserWarning)
    print("| Network | Junctions | Largest drop, bar | Error, % | Status | Validates | Seconds |")
    print("|---" * 7 + "|")
    chosen = [path for path in gas_files() if any(part in path.stem for part in parts or [""])]
    passed = sum(compare(path) for path in chosen)
    print(f"\n{passed} of {len(chosen)} pass.")
    return int(passed < len(chosen))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
