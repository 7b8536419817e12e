"""`check --resume`: a proof goes on where it was, and trusts only parts of the very same proof."""

import json

import pytest

from mechaudit import InputError, check
from tests.audit.pools import cut_finely
from tests.batch.helpers import DICTATORSHIP, started, until

HEAD = "from mechaudit import mechanism\n"
DECLARED = 'rule = mechanism(problem="matching")(dictatorship)\n'
# While the file "stall" exists, the rule hangs once it has run so often.
STALLING = """
import os, time
from mechaudit.mechanisms import top_trading_cycles

def stall():
    with open("stall", "a") as file:
        file.write(".")
    if os.path.getsize("stall") > 3000:
        time.sleep(0.05)

@mechanism(problem="one-sided")
def rule(prefs, coins):
    if os.path.exists("stall"):
        stall()
    return top_trading_cycles.function(prefs, coins)
"""


def reused(report):
    return any("saved part" in note for note in report.notes)


def test_a_killed_proof_goes_on_in_another_process(here):
    (here / "rule.py").write_text(HEAD + STALLING)
    (here / "stall").touch()
    flags = "--n", 5, "--exhaustive", "--resume", "kept", "--timeout", 500
    with started("check", "rule.py:rule", *flags) as client:
        until(lambda: any(each.stat().st_size for each in here.glob("kept/parts/*")))
        client.kill()
    (here / "stall").unlink()
    report = check("rule.py:rule", 5, exhaustive=True, resume="kept")
    assert (report.verdict, report.runs, reused(report)) == ("proved", 3261, True)


def test_parts_of_another_proof_are_not_trusted(here, monkeypatch):
    cut_finely(monkeypatch)
    (here / "rule.py").write_text(HEAD + DICTATORSHIP + DECLARED)
    options = {"exhaustive": True, "resume": here / "kept"}
    assert not reused(check("rule.py:rule", 4, **options))
    assert reused(check("rule.py:rule", 4, **options, timeout=100))
    assert not reused(check("rule.py:rule", 4, **options, opponents="honest"))
    assert not reused(check("rule.py:rule", 4, **options, agents=[0, 1]))
    assert check("greedy", 4, opponents="honest", **options).verdict == "proved"
    assert check("greedy", 4, opponents="honest", k=1, **options).verdict == "manipulable"
    worse = DICTATORSHIP.replace("top(a, free)", "top(a, free - {prefs.top(a, free)} or free)")
    (here / "rule.py").write_text(HEAD + worse + DECLARED)
    assert check("rule.py:rule", 4, **options).verdict == "manipulable"


def test_damaged_parts_run_again(here, monkeypatch):
    cut_finely(monkeypatch, executions=10)
    whole = check("deferred-acceptance", 3, exhaustive=True, agents="left", resume="kept")
    (journal,) = here.glob("kept/parts/*")
    first, *rest = map(json.loads, journal.read_text().splitlines())
    first["result"]["product"] = first["result"]["product"][:-8] + "AAAAAAAA"
    journal.write_text("\n".join(map(json.dumps, [first, *rest]))[:-9])
    again = check("deferred-acceptance", 3, exhaustive=True, agents="left", resume="kept", jobs=2)
    assert (again.verdict, again.runs) == ("proved", whole.runs)
    assert f"with {len(rest) - 1} saved parts" in again.notes[-1]


def test_what_cannot_be_resumed_is_refused(here):
    with pytest.raises(InputError, match="add --exhaustive"):
        check("rsd", 4, resume="kept")
    (here / "taken").touch()
    with pytest.raises(InputError, match="cannot write taken"):
        check("rsd", 4, exhaustive=True, resume="taken")
