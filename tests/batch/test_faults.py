"""Jobs that raise, hang or die, workers that die, and clients that are stopped."""

import os
import signal
import sys
import time

import psutil
import pytest

from mechaudit import run_batch
from mechaudit.usercode.digests import platform
from mechaudit.workers.runner import Call, Supervisor
from tests.batch.helpers import (
    alive,
    kill_and_outlive,
    lines,
    started,
    until,
    waiting,
    workers_and_runners,
    write_plan,
)

GATED = {"mechanisms": "rules.py:gated", "n": [3, 4, 5, 6], "exhaustive": True, "run_limit": 500}


@pytest.mark.parametrize(
    "deaf", ["sleeps_deaf", pytest.param("spins_in_c", marks=pytest.mark.nightly)]
)
def test_a_job_that_raises_hangs_or_dies_is_that_jobs_error_and_the_rest_go_on(here, capfd, deaf):
    """The limit is each job's own, which `Parallel(timeout=)` would not be."""
    expected = {
        deaf: "hung: one run took over 0.5 s, so it was killed",
        "raises": "raised ZeroDivisionError",
        "spins": "hung: one run took over 0.5 s",
        "exits": "ended its process (exit status 7)",
        "segfaults": "ended its process (SIGSEGV)",
        "kills_itself": "killed twice (SIGKILL)",
    }
    faulty = {"mechanisms": [f"rules.py:{name}" for name in expected], "run_limit": 0.5}
    plan = {"n": 4, "audit": [faulty, {"mechanisms": ["rules.py:chatters", "rsd"], "samples": 3}]}
    summary = run_batch(plan, "out", jobs=3)
    results = summary.results()
    for result, message in zip(results, expected.values(), strict=False):
        assert message in result["error"]
        assert (result["format"], result["params"], result["n"]) == (1, {}, 4)
    assert [each["verdict"] for each in results] == ["error"] * 6 + ["not-found"] * 2
    assert len(results[1]["input"]["profile"]) == 4
    assert (summary.exit_code, capfd.readouterr().out) == (4, "")
    until(lambda: not any(map(alive, workers_and_runners())))


def test_a_process_that_is_killed_from_outside_costs_nothing(here, gate):
    def progress(fraction, text):
        if gate.exists() and (runners := waiting(here)):
            runners[0].kill()
            gate.unlink()

    summary = run_batch({"audit": GATED}, "out", jobs=2, progress=progress)
    assert (summary.counts, len(lines("out"))) == ({"proved": 4}, 4)


def test_a_call_that_ignores_its_time_limit_is_killed(monkeypatch):
    monkeypatch.setattr(Call, "deadline", 0.2)
    reply = Supervisor().call(platform(), Call(time.sleep, (1000,), timeout=0.1))
    assert "far past its limit of 0.1 s" in str(reply.error)


def test_a_killed_client_leaves_no_process_and_resumes_with_each_job_once(here, gate):
    with started("batch", write_plan("plan.toml", GATED), "--out", "out", "--jobs", 2) as client:
        until(lambda: waiting(here) and len(lines("out")) == 3)
        assert set(waiting(here)) <= set(kill_and_outlive(client))
    gate.unlink()
    summary = run_batch("plan.toml", "out", jobs=1)
    assert (summary.ran, summary.reused) == (1, 3)
    assert sorted(each["n"] for each in lines("out")) == [3, 4, 5, 6]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can end it without its help")
def test_a_runner_that_hangs_in_c_goes_with_a_killed_client(here):
    write_plan("plan.toml", {"mechanisms": "rules.py:spins_in_c", "n": 4, "run_limit": 500})
    with started("batch", "plan.toml", "--out", "out", "--jobs", 1) as client:
        (runner,) = until(lambda: waiting(here))
        assert runner in kill_and_outlive(client)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_keeps_what_is_done_and_leaves_no_process(here, gate, number):
    with started("batch", write_plan("plan.toml", GATED), "--out", "out", "--jobs", 2) as client:
        until(lambda: waiting(here) and len(lines("out")) == 3)
        family = psutil.Process(client.pid).children(recursive=True)
        os.killpg(client.pid, number)
        out, err = client.communicate()
    assert (client.returncode, err) == (3, "")
    assert "3 proved, 1 missing" in out
    assert (here / "out" / "results.csv").read_text().count(",proved,") == 3
    until(lambda: not any(map(alive, family)))
