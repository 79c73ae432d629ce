"""A real dask cluster on loopback, whose processes each work in an empty folder of their own."""

import json
import os
import socket
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest
from study_cases import hold_once, power_case, run, run_json, wait_for

import moegf
from moegf.solvers.core.clock import Clock
from moegf.studies.scenarios import cluster
from moegf.studies.scenarios.dispatch import answers
from moegf.studies.scenarios.job import Job

distributed = pytest.importorskip("distributed", reason="needs the extra `cluster`")

CASE = power_case([50, 150])
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = folder, []

    def start(self, *arguments):
        home = self.folder / str(len(self.processes))
        home.mkdir()
        environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[1])}
        command = [sys.executable, "-m", "dask", *map(str, arguments), *LOOPBACK]
        self.processes.append(subprocess.Popen(command, cwd=home, env=environment))

    def start_all(self):
        file = self.folder / "scheduler.json"
        self.start("scheduler", "--port", 0, "--scheduler-file", file)
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]
        for _ in range(2):
            self.start("worker", self.address, "--nthreads", 1, "--no-nanny")
        with distributed.Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)


@pytest.fixture
def dask(tmp_path_factory):
    started = Cluster(tmp_path_factory.mktemp("cluster"))
    try:
        started.start_all()
        yield started
    finally:
        for process in started.processes:
            process.kill()
            process.wait()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    moegf.save(CASE, "case.nc")


def held_and_killed(address, marker, kill):
    """The answers to three jobs, where `kill` gets the worker's id in the middle of the second."""
    hooks, killed = {"first": None, "held": partial(hold_once, marker), "last": None}, []

    def watch(_):
        if marker.exists() and "first" in got and not killed:
            killed.append(kill(int(marker.read_text())))

    def job_of(name):
        return Job(CASE, {"progress": hooks[name]})

    got = {}
    with cluster.cluster_workers(address) as workers:
        for name, answer in answers(list(hooks), job_of, workers, Clock(), watch):
            got[name] = answer
    assert killed
    return got


def test_a_sweep_on_a_cluster_outlives_a_worker_and_reports_a_lost_scheduler(dask, tmp_path):
    by_id = {process.pid: process for process in dask.processes}
    got = held_and_killed(dask.address, tmp_path / "held", lambda pid: by_id[pid].kill())
    assert [float(result.objective) for result in got.values()] == pytest.approx([4000] * 3, 1e-4)

    # The worker that is left sees neither the case nor the start.
    assert run("solve", "-o", "start.nc").exit_code == 0
    command = ("sweep", "--outages", "generator", "--start", "start.nc")
    program = [sys.executable, "-m", "moegf", *command, "--scheduler", dask.address, "--json"]
    told = json.loads(subprocess.run(program, check=True, capture_output=True).stdout)
    unserved = [row["unserved_power_mwh"] for row in told["scenarios"]]
    assert unserved == pytest.approx([50, 50, 0], abs=1e-2)
    assert list(dask.folder.rglob("*.nc")) == []
    assert all(row["reused"] for row in run_json(*command)[1]["scenarios"])

    got = held_and_killed(dask.address, tmp_path / "again", lambda _: dask.processes[0].kill())
    assert got["first"].attrs["status"] == "feasible"
    assert "was lost" in got["held"]
    assert "was lost" in got["last"]


def test_a_scheduler_that_does_not_answer_is_bad_input(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        ran = run("sweep", "--outages", "generator", "--scheduler", address)
    assert ran.exit_code == 2
    assert "cannot be reached" in ran.stderr


def test_the_program_solves_without_loading_dask():
    program = [sys.executable, "-X", "importtime", "-m", "moegf", "solve"]
    imports = subprocess.run(program, check=True, capture_output=True, text=True).stderr
    assert "xarray.core" in imports
    assert "dask.config" not in imports


def test_without_the_extra_the_message_names_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    ran = run("sweep", "--outages", "generator", "--scheduler", "unused")
    assert ran.exit_code == 2
    assert "moegf[cluster]" in ran.stderr
