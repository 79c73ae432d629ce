"""`moegf.sweep`: many scenarios of one case."""

import pickle
import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import cloudpickle
import xarray as xr

from moegf.converters.bundled import or_bundled
from moegf.cores import usable_cores
from moegf.dataset.checks import require_valid
from moegf.dataset.files import StrPath, refuse_overwrite
from moegf.dataset.normalise import as_dataset, case_of
from moegf.dataset.spelling import listed
from moegf.dataset.view import View
from moegf.errors import DataWarning, Fault, InputError, raise_if_any
from moegf.solvers.core.clock import Clock
from moegf.studies.fingerprint import fingerprint
from moegf.studies.scenarios.changes import BASE, Scenario, single_outages
from moegf.studies.scenarios.cluster import cluster_workers
from moegf.studies.scenarios.combine import Outcome, combined
from moegf.studies.scenarios.consequences import consequences
from moegf.studies.scenarios.dispatch import answers
from moegf.studies.scenarios.job import Answer, Job, Workers
from moegf.studies.scenarios.local import local_workers
from moegf.studies.scenarios.sheets import ScenarioTable
from moegf.studies.scenarios.shelf import Shelf
from moegf.studies.scenarios.table import read_scenarios
from moegf.studies.solve import solve


def sweep(
    case: xr.Dataset | StrPath,
    scenarios: ScenarioTable | None = None,
    *,
    outages: str | Iterable[str] = (),
    folder: StrPath | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    shed: bool = True,
    encoding: str | None = None,
    decimal: str | None = None,
    progress: Callable[[str], None] | None = None,
    **options: Any,
) -> xr.Dataset:
    """Solve the case as it is, each scenario of a table, and each single outage of some kinds.

    Returns one data set with the dimension `scenario`. Each result is saved in `folder`, and reused
    from there. `options` go to `solve`. Neither a failed scenario nor the first Ctrl-C raises: the
    variables `status` and `explanation` tell. See docs/what-ifs.md.
    """
    pool = _pool(workers, scheduler)
    if folder is not None:
        refuse_overwrite(folder, case, scenarios, options.get("start"))
    data = case_of(as_dataset(or_bundled(case)))
    require_valid(data)
    rows = [] if scenarios is None else read_scenarios(scenarios, data, encoding, decimal)
    every = _with_base([*rows, *single_outages(View(data), _kinds(outages))])
    shelf = None if folder is None else Shelf(Path(folder))
    run = _Sweep(data, every, _checked(data, options | {"shed": shed}), shelf)
    run.solve(pool, progress or (lambda _: None))
    return combined(data, run.outcomes())


def _pool(workers: int | None, scheduler: str | None) -> AbstractContextManager[Workers]:
    if workers is not None and (scheduler or not isinstance(workers, int) or workers < 1):
        remedy = "Give 1 or more local processes, or a scheduler, but not both."
        raise InputError(Fault("cannot be used", remedy, attribute="workers", value=str(workers)))
    return cluster_workers(scheduler) if scheduler else local_workers(workers or usable_cores())


def _kinds(outages: str | Iterable[str]) -> list[str]:
    joined = outages if isinstance(outages, str) else ",".join(outages)
    return joined.replace(",", " ").split()


def _with_base(scenarios: list[Scenario]) -> list[Scenario]:
    if not scenarios:
        remedy = "Give a table of scenarios, or kinds of element such as `--outages pipe,branch`."
        raise InputError(Fault("there are none", remedy, attribute="scenarios"))
    counts = Counter(scenario.name for scenario in scenarios)
    raise_if_any(
        Fault("is also the name of an outage", "Rename it.", attribute="scenario", value=repr(name))
        for name, count in counts.items()
        if count > 1
    )
    own = next((s for s in scenarios if s.name.lower() == BASE), Scenario(BASE))
    return [own, *(scenario for scenario in scenarios if scenario is not own)]


def _checked(case: xr.Dataset, options: dict[str, Any]) -> dict[str, Any]:
    """The options as workers can use them, which may see no file of this machine."""
    if options.get("checkpoint") is not None:
        remedy = "Leave it out."
        raise InputError(Fault("is not an option of a sweep", remedy, attribute="checkpoint"))
    start = options.get("start")
    if not (start is None or (isinstance(start, str) and start in ("warm", "cold"))):
        options = options | {"start": as_dataset(start)}
    # A solve without time refuses a bad option now, and not once in every scenario.
    trial: dict[str, Any] = options | {"time_limit": min(options.get("time_limit") or 0, 0)}
    solve(case, **trial)
    try:
        cloudpickle.dumps(options.get("extend"))
    except (TypeError, pickle.PicklingError) as error:
        remedy = "Let it use only data that can be pickled, and no open file or lock."
        fault = Fault(f"cannot be sent to a worker: {error}", remedy, attribute="extend")
        raise InputError(fault) from None
    return options


class _Sweep:
    def __init__(
        self,
        case: xr.Dataset,
        scenarios: list[Scenario],
        options: dict[str, Any],
        shelf: Shelf | None,
    ) -> None:
        self._case, self._options, self._shelf = case, options, shelf
        self._scenarios = {scenario.name: scenario for scenario in scenarios}
        self._fingerprints: dict[str, str] = {}
        self._answers: dict[str, Answer] = {}
        self._reused: set[str] = set()
        self._consequences: dict[str, dict[str, str]] = defaultdict(dict)  # by scenario and kind
        for name in self._scenarios:
            self._look_up(name)
        self._warn_of_consequences()

    def _warn_of_consequences(self) -> None:
        for kind in dict.fromkeys(k for of_one in self._consequences.values() for k in of_one):
            names = [name for name, of_one in self._consequences.items() if kind in of_one]
            words = self._consequences[names[0]][kind] if len(names) == 1 else kind
            warnings.warn(f"In {listed('scenario', names)}: {words}.", DataWarning, stacklevel=1)

    def _job(self, name: str) -> Job:
        return Job(self._scenarios[name].applied(self._case), self._options)

    def _look_up(self, name: str) -> None:
        try:
            case = self._job(name).case
        except InputError as error:
            self._answers[name] = str(error)
            return
        self._consequences[name] = dict(consequences(View(self._case), View(case)))
        shown = {key: case.attrs.get(key) for key in ("title", "currency", "timezone")}
        key = self._fingerprints[name] = fingerprint(case, self._options | shown)
        if self._shelf and (saved := self._shelf.get(name, key)) is not None:
            self._answers[name] = saved
            self._reused.add(name)

    def solve(self, pool: AbstractContextManager[Workers], progress: Callable[[str], None]) -> None:
        def tell(capacity: int) -> None:
            line = f"{len(self._answers)} of {len(self._scenarios)} scenarios done"
            progress(line if capacity else f"{line}; waiting for a worker to join the cluster")

        names, clock = [name for name in self._scenarios if name not in self._answers], Clock()
        if not names:
            return
        with pool as workers, clock.catching_signals():
            for name, answer in answers(names, self._job, workers, clock, tell):
                self._answers[name] = answer
                if self._shelf and not isinstance(answer, str):
                    self._shelf.put(name, self._fingerprints[name], answer)

    def outcomes(self) -> list[Outcome]:
        return [
            Outcome(name, self._words(name), self._data(name), name in self._reused)
            for name in self._scenarios
        ]

    def _words(self, name: str) -> str:
        return "; ".join([self._scenarios[name].words, *self._consequences[name].values()])

    def _data(self, name: str) -> xr.Dataset:
        answer = self._answers.get(name)
        if isinstance(answer, xr.Dataset):
            return answer
        case = self._job(name).case if name in self._fingerprints else self._case
        if answer is None:
            return case.assign_attrs(status="interrupted", explanation="It was not finished.")
        return case.assign_attrs(status="failed", explanation=answer)
