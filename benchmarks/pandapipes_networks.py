"""Converts and solves every gas network that pandapipes ships, and compares with its pipe flow.

    python benchmarks/pandapipes_networks.py [PART_OF_A_NAME ...]

The error is the largest difference in pressure over the network's largest pressure drop, which is
that of a single pipe. Fails above 1 %. With names it only prints.

`pipeflow` has its default options and up to 100 iterations. The examples of each file format are
solved without their controllers, which `pipeflow` does not run either; the demand in those series
is more than the pipes can carry. pandapipes opens the SimBench files only once a module's name in
them is updated; moegf reads them as they are.
"""

import json
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import pandapipes
from _docs import publish, table

import moegf
from moegf.converters.pandapipes.conventions import gauge_bar
from moegf.converters.pandapower.quiet import quietly

LIMIT = 0.01
GROUPS = {
    "Schutterwald": "networks/network_files/gas_*.json",
    "STANET test networks": "networks/network_files/stanet_test_networks/gas_cases/*/*.json",
    "SimBench layouts": "networks/network_files/simbench_test_networks/*.json",
    "Examples of each file format": "test/api/old_versions/*.json",
}


@dataclass(frozen=True)
class Comparison:
    name: str
    junctions: int
    error: float  # infinite without a schedule
    validates: bool
    comes_back: bool

    @property
    def passes(self) -> bool:
        return self.error <= LIMIT and self.validates and self.comes_back


def comes_back(path: Path, folder: Path) -> bool:
    case = moegf.convert(path)
    moegf.export(case, "pandapipes", folder / "export.json")
    return moegf.convert(folder / "export.json").equals(case)


def without_controllers(path: Path, folder: Path) -> Path:
    """`pipeflow` does not run them, so their series have nothing to be compared with."""
    saved = json.loads(path.read_bytes())
    del saved["_object"]["controller"]
    (folder / path.name).write_text(json.dumps(saved))
    return folder / path.name


def compare(path: Path, folder: Path) -> Comparison | None:
    """None for a water network."""
    with quietly():
        # The SimBench files name a module that pandapipes has since renamed.
        text = path.read_text().replace('std_types.std_type"', 'std_types.std_type_class"')
        net = pandapipes.from_json_string(text, convert=True)
        if not net.fluid.is_gas:
            return None
        pandapipes.pipeflow(net, iter=100)
    drop = (net.res_pipe["p_from_bar"] - net.res_pipe["p_to_bar"]).abs().max()
    timed = len(net.get("controller", ())) > 0
    result = moegf.solve(moegf.convert(without_controllers(path, folder) if timed else path))
    error = float("inf")
    if result.attrs["status"] == "feasible":
        pressure = result["junction_pressure"].sel(junction=net.junction.index.astype(str))
        found = gauge_bar(pressure[0], net.junction["height_m"])
        error = float((net.res_junction["p_bar"] - found).abs().max() / drop)
    verdicts = moegf.validate(result).ok, comes_back(path, folder)
    comparison = Comparison(path.stem, len(net.junction), error, *verdicts)
    print("ok  " if comparison.passes else "FAIL", comparison, flush=True)
    return comparison


def row(group: str, comparisons: list[Comparison]) -> list[object]:
    worst = max(comparisons, key=lambda c: c.error)
    return [
        group,
        len(comparisons),
        f"{max(c.junctions for c in comparisons):,}",
        sum(c.error <= LIMIT for c in comparisons),
        f"{100 * worst.error:.1g} (`{worst.name}`)",
        sum(c.validates for c in comparisons),
        sum(c.comes_back for c in comparisons),
    ]


def main(parts: list[str]) -> bool:
    groups = {}
    for group, pattern in GROUPS.items():
        paths = sorted(Path(pandapipes.pp_dir).glob(pattern))
        chosen = (path for path in paths if any(part in path.stem for part in parts or [""]))
        with tempfile.TemporaryDirectory() as folder:
            groups[group] = list(filter(None, (compare(path, Path(folder)) for path in chosen)))
    if not parts:
        header = ["Files", "Networks", "Most junctions", "Within 1 %", "Largest error, %"]
        rows = table([*header, "Validate", "Come back"], (row(*item) for item in groups.items()))
        publish("pandapipes.md", "networks", f"{rows}\n\npandapipes {pandapipes.__version__}.")
    return all(c.passes for comparisons in groups.values() for c in comparisons)


if __name__ == "__main__":
    sys.exit(not main(sys.argv[1:]))
