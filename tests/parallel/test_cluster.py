"""A real scheduler and two worker processes, on loopback and in a folder of their own."""

import contextlib
import shutil
import socket
import subprocess
import sys

import psutil
import pytest

from mechaudit import InputError, check, run_batch
from mechaudit.batch import work
from mechaudit.mechanisms import resolve
from mechaudit.workers.executor import Executor, open_executor
from mechaudit.workers.runner import Call
from mechaudit.workers.serialize import pack
from tests.batch.helpers import (
    DICTATORSHIP,
    ENVIRONMENT,
    ROOT,
    alive,
    kill_and_outlive,
    lines,
    started,
    timeless,
    until,
    waiting,
    write_plan,
)

distributed = pytest.importorskip("distributed")

GATED = {"mechanisms": "rules.py:gated", "n": [2, 3, 4, 5], "exhaustive": True, "run_limit": 500}


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Cluster(contextlib.ExitStack):
    """Its scheduler raises `KilledWorker` at the first death, where it would take four."""

    def __init__(self, folder):
        super().__init__()
        self.folder, self.workers = folder, []
        port = free_port()
        self.address = f"tcp://127.0.0.1:{port}"
        self.scheduler = self._start("scheduler", "--port", port)

    def _start(self, *arguments, path=ROOT):
        quiet = "--no-dashboard", "--dashboard-address", f"127.0.0.1:{free_port()}"
        settings = {
            "PYTHONPATH": str(path),
            "DASK_TEMPORARY_DIRECTORY": str(self.folder),
            "DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0",
        }
        process = started(
            *arguments,
            *("--host", "127.0.0.1", *quiet),
            module="dask",
            cwd=self.folder,
            env=ENVIRONMENT | settings,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        return self.enter_context(process)

    def add_worker(self, path=ROOT):
        flags = "--nthreads", 1, "--no-nanny", "--worker-port", free_port()
        self.workers.append(self._start("worker", self.address, *flags, path=path))

    def staff(self, count):
        self.workers = [worker for worker in self.workers if worker.poll() is None]
        for _ in range(count - len(self.workers)):
            self.add_worker()
        with distributed.Client(self.address, timeout=90, set_as_default=False) as client:
            until(lambda: len(client.nthreads()) == count)


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster")) as cluster:
        yield cluster


@pytest.fixture
def address(shared):
    shared.staff(2)
    return shared.address


@pytest.mark.nightly
def test_a_batch_has_the_results_of_a_serial_run_with_no_files_shared(here, address, monkeypatch):
    study = here / "study"
    study.mkdir()
    (study / "cluster_steps.py").write_text(DICTATORSHIP)
    (study / "rule.py").write_text(
        "from mechaudit import mechanism\nfrom cluster_steps import dictatorship\n"
        'rule = mechanism(problem="matching")(dictatorship)\n'
    )
    shutil.copy(ROOT / "examples" / "roommates.csv", study)
    rule = "study/rule.py:rule"
    plan = {
        "exhaustive": True,
        "audit": [
            {"mechanisms": [rule, "greedy", "rsd-densest", "rules.py:exits"], "n": 4},
            {"mechanisms": "greedy", "instances": "study/roommates.csv", "all": True},
            {"mechanisms": "tour-from-matching", "n": 4, "params": {"matcher": rule}},
            {"mechanisms": "greedy", "n": 6, "exhaustive": False, "seeds": [1, 2]},
        ],
        "ratio": {"mechanisms": rule, "n": 3},
    }
    serial = run_batch(plan, "serial", jobs=1)
    submit = Executor.map_unordered

    def delete_then_submit(*arguments, **options):
        shutil.rmtree(study, ignore_errors=True)
        return submit(*arguments, **options)

    monkeypatch.setattr(Executor, "map_unordered", delete_then_submit)
    monkeypatch.setattr("mechaudit.batch.run.SPLIT_SECONDS", 0)
    spread = run_batch(plan, "spread", scheduler=address)
    assert list(map(timeless, spread.results())) == list(map(timeless, serial.results()))
    assert spread.counts.keys() == {"proved", "manipulable", "measured", "error"}
    assert spread.counts["error"] == 1


@pytest.mark.parametrize(("name", "n"), [("rsd", 5), ("greedy", 4)])
def test_one_proof_splits_over_the_cluster(address, name, n):
    spread = check(name, n, exhaustive=True, scheduler=address)
    assert timeless(spread.to_json()) == timeless(check(name, n, exhaustive=True).to_json())


@pytest.mark.nightly
def test_a_later_run_reads_the_mechanisms_data_afresh(here, address):
    (here / "rule.py").write_text(
        "import pathlib\nfrom mechaudit import mechanism\n"
        'PLACE = int(pathlib.Path(__file__).with_name("place").read_text())\n'
        'rule = mechanism("matching")(lambda prefs, coins: [(0, prefs.ranking(0)[PLACE])])\n'
    )
    for place, verdict in enumerate(["proved", "manipulable"]):
        (here / "place").write_text(str(place))
        assert check("rule.py:rule", 3, exhaustive=True, scheduler=address).verdict == verdict


@pytest.mark.nightly
def test_a_killed_client_resumes_with_each_job_once_and_its_task_is_stopped(here, gate, address):
    """Dask would let the abandoned task run on. The gate stays shut until it has ended."""
    write_plan("plan.toml", GATED)
    with started("batch", "plan.toml", "--out", "out", "--scheduler", address) as client:
        until(lambda: waiting(here) and len(lines("out")) == 3)
        kill_and_outlive(client)
    until(lambda: not waiting(here))
    gate.unlink()
    summary = run_batch("plan.toml", "out", scheduler=address)
    assert (summary.ran, summary.counts) == (1, {"proved": 4})
    assert sorted(each["n"] for each in lines("out")) == [2, 3, 4, 5]


@pytest.mark.nightly
@pytest.mark.nightly_cases("cluster")
@pytest.mark.parametrize("where", ["local", "cluster"])
def test_a_cancelled_call_is_stopped_and_the_workers_go_on(here, gate, request, where):
    def call(n):
        job = work.JobPayload("audit", pickled, {}, {"n": n, "exhaustive": True, "run_limit": 500})
        return Call(work.run_whole, (job,), pickled.code, run_limit=500)

    pickled = pack(resolve("rules.py:gated"))
    scheduler = request.getfixturevalue("address") if where == "cluster" else None
    with open_executor(1, scheduler) as executor:
        replies = executor.map_unordered([("stuck", call(5))])
        (runner,) = until(lambda: next(replies) or waiting(here))
        executor.cancel(lambda tag: tag == "stuck")
        until(lambda: not alive(runner))
        executor.submit("next", call(4))
        ((tag, reply),) = filter(None, replies)
    assert (tag, reply.value.document["verdict"]) == ("next", "proved")


@pytest.mark.nightly
def test_a_worker_that_is_killed_midway_costs_nothing(here, gate, shared, address):
    """joblib's `Parallel` would wait for ever on the `KilledWorker` that this raises."""
    killed = []

    def progress(fraction, text):
        if gate.exists() and (runners := waiting(here)):
            killed.append(runners[0].parent())
            assert killed[0].pid in [worker.pid for worker in shared.workers]
            killed[0].kill()
            until(lambda: not alive(runners[0]))
            gate.unlink()

    summary = run_batch({"audit": GATED}, "out", scheduler=address, progress=progress)
    assert (len(killed), summary.counts, len(lines("out"))) == (1, {"proved": 4}, 4)


@pytest.mark.nightly
def test_a_cluster_that_cannot_do_the_work_says_why(here, monkeypatch, capfd):
    plan = {"audit": {"mechanisms": "rsd", "n": 4}}
    shutil.copytree(ROOT / "mechaudit", here / "other" / "mechaudit")
    with open(here / "other" / "mechaudit" / "mechanisms" / "matching.py", "a") as source:
        source.write("# An edit that leaves the version as it was.\n")
    with Cluster(here) as cluster:
        cluster.staff(0)
        monkeypatch.setenv("MECHAUDIT_WORKER_WAIT", "0")
        with pytest.raises(InputError, match="has had no workers"):
            run_batch(plan, "out", scheduler=cluster.address)

        monkeypatch.setenv("MECHAUDIT_WORKER_WAIT", "90")
        cluster.add_worker(path=here / "other")
        with pytest.raises(InputError, match="install the same code everywhere"):
            run_batch(plan, "out", scheduler=cluster.address)

        def kill_scheduler(fraction, text):
            if "jobs" in text and cluster.scheduler.poll() is None:
                cluster.scheduler.kill()

        psutil.Process(cluster.workers[0].pid).suspend()
        with pytest.raises(InputError, match="lost the connection to the scheduler"):
            run_batch(plan, "out", scheduler=cluster.address, progress=kill_scheduler)
    assert lines("out") == []
    assert "Traceback" not in capfd.readouterr().err


@pytest.mark.nightly
def test_a_frozen_scheduler_is_named_and_costs_no_saved_job(here, gate, shared, address):
    write_plan("plan.toml", GATED)
    flags = "--out", "out", "--scheduler", address
    environment = ENVIRONMENT | {"MECHAUDIT_SCHEDULER_WAIT": "6"}
    scheduler = psutil.Process(shared.scheduler.pid)
    with started("batch", "plan.toml", *flags, env=environment) as client:
        until(lambda: waiting(here) and len(lines("out")) == 3)
        scheduler.suspend()
        try:
            _, err = client.communicate(timeout=90)
        finally:
            scheduler.resume()
    *_, notice, error = err.splitlines()
    assert (client.returncode, "Traceback" in err) == (2, False)
    assert notice == f"the scheduler at {address} has not answered; waiting up to 6 s"
    assert "has not answered for 6 s" in error
    gate.unlink()
    summary = run_batch("plan.toml", "out", scheduler=address)
    assert (summary.reused, summary.counts) == (3, {"proved": 4})


@pytest.mark.nightly
def test_a_scheduler_that_froze_before_the_run_is_named(cli, shared, address, monkeypatch):
    monkeypatch.setenv("MECHAUDIT_SCHEDULER_WAIT", "0.5")
    scheduler = psutil.Process(shared.scheduler.pid)
    scheduler.suspend()
    try:
        ran = cli("check", "rsd", "--n", 4, "--exhaustive", "--scheduler", address)
    finally:
        scheduler.resume()
    assert (ran.code, ran.out) == (2, "")
    assert "has not answered for 0.5 s" in ran.err


@pytest.mark.parametrize("seconds", ["soon", "-1", "nan"])
def test_a_bad_wait_is_refused(monkeypatch, seconds):
    monkeypatch.setenv("MECHAUDIT_SCHEDULER_WAIT", seconds)
    with pytest.raises(InputError, match="MECHAUDIT_SCHEDULER_WAIT must be a number of seconds"):
        check("rsd", 4, exhaustive=True, scheduler=f"tcp://127.0.0.1:{free_port()}")


@pytest.mark.nightly
def test_an_unreachable_scheduler_is_one_clear_line(cli, here, monkeypatch):
    monkeypatch.setattr("mechaudit.workers.cluster.CONNECT_SECONDS", 1)
    closed = f"tcp://127.0.0.1:{free_port()}"
    ran = cli("batch", ROOT / "examples" / "smallest.toml", "--out", "out", "--scheduler", closed)
    assert (ran.code, ran.err.count("\n")) == (2, 1)
    assert f"cannot reach a Dask scheduler at {closed}" in ran.err
    assert not (here / "out").exists()


def test_without_dask_the_error_names_the_extra(monkeypatch):
    monkeypatch.delitem(sys.modules, "mechaudit.workers.cluster", raising=False)
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r'pip install "\.\[cluster\]"'):
        check("rsd", 4, exhaustive=True, scheduler=f"tcp://127.0.0.1:{free_port()}")
