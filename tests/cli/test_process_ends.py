"""A rule that ends or fills its process is a fault, and the program's signals reach its work."""

import json
import os
import signal
import sys

import psutil
import pytest

from mechaudit import MechanismError, check
from mechaudit.cli import supervision
from tests.batch.helpers import alive, kill_and_outlive, started, until

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's signals")

RULES = """
import atexit, os, signal, sys, time
from os import _exit
from mechaudit import mechanism

def rule(act):
    return mechanism(problem="one-sided")(lambda prefs, coins: act() and [] or [])

def hoard(held):
    while len(held) < 60:
        held.append(b"x" * 10**7)
        time.sleep(0.002)

def stall():
    open("stalled", "w").close()
    time.sleep(60)

@mechanism(problem="one-sided")
def last_word(prefs, coins):
    atexit.register(_exit, 0)
    return {0: prefs.ranking(0)[-1]}

exits = rule(lambda: os._exit(0))
replaces = rule(lambda: os.execl(sys.executable, sys.executable, "-c", ""))
exits_unseen = rule(lambda: _exit(0))
hangs_up = rule(lambda: os.kill(os.getpid(), signal.SIGHUP))
fills = rule(lambda: hoard([]))
fills_in_one_call = rule(lambda: b"x" * 10**9)
stalls = rule(stall)

@mechanism(problem="one-sided")
def swallows(prefs, coins):
    try:
        stall()
    except BaseException:
        return []
"""
PROOF = "--n", 2, "--exhaustive", "--json"


@pytest.fixture(autouse=True)
def _rules(here):
    (here / "ends.py").write_text(RULES)
    (here / "early.py").write_text("import os\nos._exit(0)")
    (here / "polite.py").write_text("import sys\nsys.exit(0)")


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("ends.py:exits_unseen", "ended its process (exit status 0)"),
        ("ends.py:hangs_up", "ended its process (SIGHUP)"),
        ("ends.py:fills_in_one_call", "filled the memory"),
        ("early.py:rule", "ended its process (exit status 0)"),
    ],
)
def test_the_program_says_what_ended_its_work(rule, message):
    with started("check", rule, *PROOF, "--memory", 100) as program:
        out, err = program.communicate()
    assert (program.returncode, json.loads(out)["exit_code"]) == (4, 4)
    assert message in err


def test_an_exit_after_the_verdict_does_not_replace_its_code():
    with started("check", "ends.py:last_word", *PROOF) as program:
        assert json.loads(program.communicate()[0])["verdict"] == "manipulable"
    assert program.returncode == 1


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("ends.py:exits", r"ended its process \(exit status 0\) \(ends.py, line"),
        ("ends.py:replaces", r"ended its process \(os.execv\)"),
        ("ends.py:fills", "filled the memory"),
        ("polite.py:rule", r"called sys.exit\(0\) while it loaded"),
    ],
)
def test_from_python_it_is_an_error(rule, message):
    before, megabytes = os._exit, (psutil.Process().memory_info().rss >> 20) + 50
    with pytest.raises(MechanismError, match=message):
        check(rule, 2, exhaustive=True, memory=megabytes)
    assert os._exit is before


@pytest.mark.parametrize(
    ("send", "number", "code"),
    [(os.kill, signal.SIGINT, 3), (os.killpg, signal.SIGINT, 3), (os.killpg, signal.SIGTERM, 3)],
)
def test_a_signal_reaches_the_work_once(here, send, number, code):
    with started("check", "ends.py:stalls", *PROOF, "--run-limit", 500) as program:
        until((here / "stalled").exists)
        [child] = psutil.Process(program.pid).children()
        send(program.pid, number)
        assert (program.communicate()[1], program.returncode) == ("", code)
    assert not alive(child)


def test_sigterm_saves_the_result_even_if_the_rule_catches_it(here):
    with started("check", "ends.py:swallows", *PROOF, "--save", "kept.json") as program:
        until((here / "stalled").exists)
        program.terminate()
        printed = json.loads(program.communicate()[0])
    assert (program.returncode, printed["verdict"]) == (3, "incomplete")
    assert json.loads((here / "kept.json").read_text()) == printed


def test_the_work_does_not_outlive_a_killed_program(here):
    with started("check", "ends.py:stalls", *PROOF, "--run-limit", 500) as program:
        until((here / "stalled").exists)
        assert kill_and_outlive(program)


def test_a_ceiling_that_is_lifted_meanwhile_kills_nobody(monkeypatch):
    ceiling, killed = [10], []

    def measured_slowly(pid):
        ceiling[0] = 0
        return 5

    monkeypatch.setattr(supervision, "CEILING", ceiling)
    monkeypatch.setattr(supervision, "memory_used", measured_slowly)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    monkeypatch.setattr(os, "kill", lambda *given: killed.append(given))
    supervision._Parent(os.getpid(), ())._check_memory()
    assert killed == []


@pytest.mark.nightly
def test_a_claim_whose_rule_ends_its_process_is_an_error(cli, here):
    (here / "mine.py").write_text(
        "from mechaudit.claims import Claim, Truthful\n"
        "CLAIMS = [Claim(id, 'no lie', Truthful('ends.py:exits_unseen', n=2)) for id in 'ab']"
    )
    ran = cli("claims", "mine.py", "--jobs", 2)
    assert ran.code == 1
    assert "2 claims: 2 error" in ran.out
