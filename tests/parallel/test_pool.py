"""`check --jobs`: one proof on several workers, and how a mechanism gets to them."""

import functools
import json
import os
import shutil
import signal
import subprocess
import sys
import threading

import psutil
import pytest

from mechaudit import InputError, MechanismError, check, mechanism
from mechaudit.api.check import make_task
from mechaudit.engine.audit import run_task
from mechaudit.mechanisms import resolve
from mechaudit.options.check import Settings
from mechaudit.workers import executor
from mechaudit.workers.pool import open_pool
from tests.batch.helpers import (
    DICTATORSHIP,
    ENVIRONMENT,
    ROOT,
    alive,
    started,
    timeless,
    until,
    workers_and_runners,
)

HEAD = "from mechaudit import mechanism\n"
DECLARED = 'rule = mechanism(problem="matching")(dictatorship)\n'
# Each acts only in a runner, so the client's own runs go through.
ON_WORKERS = (
    "import os, pathlib, signal, sys, time\n"
    + HEAD
    + DICTATORSHIP
    + """
def on_workers(fault):
    def run(prefs, coins):
        pairs = dictatorship(prefs, coins)
        if "workers.runner import main" in str(sys.orig_argv) and pairs[0][0] == 2:
            fault()
        return pairs
    return mechanism(problem="matching")(run)

def stall():
    pathlib.Path("stalled").touch()
    time.sleep(1000)

lost = on_workers(lambda: os.kill(os.getpid(), signal.SIGKILL))
exits = on_workers(lambda: os._exit(0))
stalls = on_workers(stall)
"""
)


def pooled(pool, rule, n=None, **options):
    return run_task(make_task(rule, Settings(n=n, exhaustive=True, **options)), pool)


@functools.cache
def favourite_position(size):
    return 0 if size < 2 else favourite_position(size - 1)


class Picker:
    def pick(self, prefs, agent):
        return prefs.ranking(agent)[favourite_position(3)]


def test_verdicts_and_witnesses_do_not_depend_on_the_workers():
    cases = [
        ("rsd", 5, {}),
        ("greedy", 4, {}),
        ("greedy", 4, {"opponents": "honest"}),
        ("rsd-densest", 5, {}),
        ("probabilistic-serial", 3, {}),
        ("boston", None, {"instance": ROOT / "examples" / "schools.json", "all": True}),
        ("greedy", None, {"instance": ROOT / "examples" / "affinity.csv", "all": True}),
    ]
    with open_pool(3) as pool:
        assert not workers_and_runners()
        for name, n, options in cases:
            alone = check(name, n, exhaustive=True, **options)
            assert timeless(pooled(pool, name, n, **options).to_json()) == timeless(alone.to_json())
        assert workers_and_runners()
    until(lambda: not any(map(alive, workers_and_runners())))


@pytest.fixture
def one_worker():
    with open_pool(1) as pool:
        yield pool


def test_a_function_from_a_test_travels_with_what_it_refers_to(one_worker):
    def picks(prefs, coins, choose):
        return [(first, choose(prefs, first))]

    first, params = 1, {"choose": lambda prefs, agent: Picker().pick(prefs, agent)}
    assert pooled(one_worker, mechanism("matching")(picks), 4, params=params).verdict == "proved"


def test_a_function_that_cannot_travel_is_refused_with_advice(one_worker):
    lock = threading.Lock()

    @mechanism(problem="matching")
    def locks(prefs, coins):
        with lock:
            return []

    with pytest.raises(InputError, match=r"cannot be sent to workers .* put it in a file"):
        pooled(one_worker, locks, 4)


@pytest.mark.nightly
def test_a_function_in_main_travels_with_a_module_that_it_imports_late(here):
    (here / "late.py").write_text(DICTATORSHIP)
    script = (
        "import mechaudit\n"
        '@mechaudit.mechanism(problem="matching")\n'
        "def rule(prefs, coins):\n"
        "    import late\n"
        "    return late.dictatorship(prefs, coins)\n"
        "print(mechaudit.check(rule, 4, exhaustive=True, jobs=2).verdict)\n"
    )
    done = subprocess.run([sys.executable, "-c", script], env=ENVIRONMENT, capture_output=True)
    assert (done.stdout, done.stderr) == (b"proved\n", b"")


@pytest.mark.parametrize("reference", ["code/rule.py:rule", "travels.rule:rule"])
def test_files_travel_with_their_packages(here, one_worker, monkeypatch, reference):
    """The lock rules out travel by value, and the files are gone before a worker starts."""
    package = here / "code" / "travels"
    (package / "deep").mkdir(parents=True)
    (package / "__init__.py").write_text("")
    (package / "deep" / "steps.py").write_text(DICTATORSHIP)
    (package / "rule.py").write_text(
        f"{HEAD}import threading\nfrom .deep import steps\nLOCK = threading.Lock()\n"
        "@mechanism(problem='matching')\ndef rule(prefs, coins):\n"
        "    with LOCK:\n        return steps.dictatorship(prefs, coins)\n"
    )
    (here / "code" / "rule.py").write_text("from travels.rule import rule\n")
    monkeypatch.syspath_prepend(here / "code")
    submit = executor.Executor.map_unordered

    def delete_then_submit(*arguments):
        shutil.rmtree(here / "code", ignore_errors=True)
        return submit(*arguments)

    monkeypatch.setattr(executor.Executor, "map_unordered", delete_then_submit)
    try:
        assert pooled(one_worker, reference, 4).verdict == "proved"
    finally:
        for name in [name for name in sys.modules if name.startswith("travels")]:
            del sys.modules[name]


def test_workers_run_the_function_that_was_loaded_even_if_its_file_has_changed(here, one_worker):
    second_best = DICTATORSHIP.replace(
        "top(a, free)", "top(a, free - {prefs.top(a, free)} or free)"
    )
    (here / "rule.py").write_text(HEAD + second_best + DECLARED)
    loaded = resolve("rule.py:rule")
    (here / "rule.py").write_text(HEAD + DICTATORSHIP + DECLARED)
    assert pooled(one_worker, loaded, 4).verdict == "manipulable"


def test_a_part_that_does_not_come_back_rules_out_a_proof(here, one_worker):
    (here / "faults.py").write_text(ON_WORKERS)
    report = pooled(one_worker, "faults.py:lost", 3)
    assert (report.verdict, report.stopped) == ("incomplete", "lost")
    with pytest.raises(MechanismError, match=r"ended its process \(exit status 0\)"):
        pooled(one_worker, "faults.py:exits", 3)


DEAF_IN_A_SERIES = """
import signal, sys, time

@mechanism(problem="one-sided", plain=True)
def rule(left, right, rng):
    if "workers.runner import main" in str(sys.orig_argv) and left[0][0] == 4:
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        while True:
            try:
                time.sleep(1000)
            except BaseException:
                pass
    return [(0, left[0][0])]
"""


@pytest.mark.nightly
def test_a_worker_that_hangs_deaf_in_a_table_is_killed(here, one_worker):
    (here / "deaf.py").write_text(HEAD + DEAF_IN_A_SERIES)
    with pytest.raises(MechanismError, match="hung"):
        pooled(one_worker, "deaf.py:rule", 3, m=4, run_limit=0.3, timeout=60)


@pytest.mark.nightly
def test_a_timeout_ends_the_workers(here):
    (here / "faults.py").write_text(ON_WORKERS)
    report = check("faults.py:stalls", 4, exhaustive=True, jobs=2, timeout=1.5, run_limit=500)
    assert (report.verdict, report.stopped) == ("incomplete", "time")
    until(lambda: not any(map(alive, workers_and_runners())))


def test_ctrl_c_gives_incomplete_and_ends_the_workers(here):
    (here / "faults.py").write_text(ON_WORKERS)
    flags = "--n", 4, "--exhaustive", "--jobs", 2, "--run-limit", 500, "--json"
    with started("check", "faults.py:stalls", *flags) as client:
        until((here / "stalled").exists)
        family = psutil.Process(client.pid).children(recursive=True)
        os.killpg(client.pid, signal.SIGINT)
        out, err = client.communicate()
    assert (client.returncode, json.loads(out)["stopped"], err) == (3, "interrupt", "")
    until(lambda: not any(map(alive, family)))


def test_a_runner_with_other_code_is_refused(one_worker, monkeypatch):
    monkeypatch.setattr(executor, "platform", lambda: "mechaudit 0.0.1")
    with pytest.raises(InputError, match=r"but this run began with mechaudit 0\.0\.1"):
        pooled(one_worker, "rsd", 4)


def test_a_bad_number_of_workers_is_refused(cli):
    ran = cli("batch", ROOT / "examples" / "smallest.toml", "--out", "nowhere", "--jobs", 0)
    assert (ran.code, "jobs (or -1, for every core)" in ran.err) == (2, True)
