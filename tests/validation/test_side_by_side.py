"""Replays that share a pipe flow or run in a fork give what they give alone."""

import os
import sys
import threading

import pytest
from gas_schedules import schedule

from moegf.converters.pandapipes.snapshot import Snapshot
from moegf.dataset.normalise import normalise
from moegf.dataset.view import View
from moegf.validation.forks import begun
from moegf.validation.pipeflows import pipeflows


def snapshot(bar):
    pipes = [(n, n + 1) for n in range(len(bar) - 1)]
    return Snapshot(View(normalise(schedule(bar, pipes=pipes))), 0, physics="library")


def test_nets_of_unlike_size_share_a_pipe_flow_and_a_broken_one_fails_alone():
    long, short = snapshot([60, 55, 48]), snapshot([30, 28])
    broken = short.tables()
    broken["pipe"]["length_km"] = float("nan")
    nets = [long.tables(), short.tables()]
    alone = [pipeflows([net], long.fluid, "nikuradse", 1e-8)[0] for net in nets]
    for given in (nets, [*nets, broken]):
        found = pipeflows(given, long.fluid, "nikuradse", 1e-8)
        assert found[2:] == [None] * (len(given) - 2)
        for shared, own in zip(found, alone, strict=False):
            assert shared.gauge == pytest.approx(own.gauge)
            assert shared.injected == pytest.approx(own.injected)
            assert shared.carried["pipe"] == pytest.approx(own.carried["pipe"])


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
def test_a_fork_answers_and_what_fails_there_is_done_again_here(monkeypatch):
    monkeypatch.setattr(threading, "active_count", lambda: 1)
    here = os.getpid()
    with begun(os.getpid, fork=True) as answer:
        assert answer() != here
    with begun(os.getpid, fork=False) as answer:
        assert answer() == here
    with begun(lambda: 1 / (os.getpid() == here), fork=True) as answer:
        assert answer() == 1
    with begun(lambda: 1 / 0, fork=True) as answer, pytest.raises(ZeroDivisionError):
        answer()
