"""Choosing claims, running them, and `mechaudit claims`."""

import json
import os
import sys
import threading
from fractions import Fraction

import pytest

from mechaudit import Claim, Finding, InputError, mechanisms, run_claims
from mechaudit.claims import select_claims
from mechaudit.mechanisms import broken
from tests.batch.helpers import kill_and_outlive, started, until, waiting

KEYS = {"id", "statement", "searched", "basis", "result", "expected", "ok", "seconds", "witness"}
OWN = """
from mechaudit import mechanism
from mechaudit.claims import Claim, Manipulable, Truthful

print("loading")

@mechanism(problem="matching")
def second_best(prefs, coins):
    print("running")
    return [(0, prefs.ranking(0)[1])]

CLAIMS = [
    Claim("mine/second-best", "Second choices invite lies", Manipulable(second_best, 3)),
    Claim("mine/on-file", "So do ties", Manipulable("greedy", instance="ring.json")),
    Claim("mine/sd", "Dictators are honest", Truthful("sd", 4)),
]
"""
STUCK = """
import os, pathlib
from mechaudit import Claim

def evidence():
    pathlib.Path(f"waiting-{os.getpid()}").touch()
    sum(range(10**15))

CLAIMS = [Claim(id, "It never ends", evidence) for id in "ab"]
"""


def claim(id, holds=True, **fields):
    return Claim(id, "a statement", lambda: Finding(holds, "everything"), **fields)


POOL = [
    claim("p/thm-1"),
    claim("p/thm-1/more"),
    claim("p/thm-1/slow", thorough=True),
    claim("p/thm-2/a"),
    claim("p/thm-20"),
    claim("q/slow/a", thorough=True),
]


@pytest.mark.parametrize(
    ("asked", "ids"),
    [
        ([], "p/thm-1 p/thm-1/more p/thm-2/a p/thm-20"),
        (["p/thm-1"], "p/thm-1"),
        (["p/thm-1/"], "p/thm-1 p/thm-1/more"),
        (["P/Thm-2"], "p/thm-2/a"),
        (["p/thm"], "p/thm-1 p/thm-1/more p/thm-2/a p/thm-20"),
        (["p/thm-1/slow"], "p/thm-1/slow"),
        (["q"], "q/slow/a"),
        (["p/thm-20", "p/thm-1", "p/thm-20"], "p/thm-1 p/thm-20"),
    ],
)
def test_ids_and_prefixes_choose_rows(asked, ids):
    assert [each.id for each in select_claims(POOL, asked)] == ids.split()


def test_thorough_adds_the_slow_rows():
    assert select_claims(POOL, thorough=True) == POOL


@pytest.mark.parametrize(
    ("wanted", "message"),
    [
        ("truthful/prop-2.4", "did you mean 'truthful/prop-2."),
        ("prop-2.3", "did you mean 'truthful/prop-2.3'"),
        ("texbook", "did you mean 'textbook'"),
        ("absent.py", "there is no file absent.py"),
        (7, "not an id"),
        ([claim("a"), claim("a")], "2 claims have the id a"),
        (claim("a", expected="confirm"), "did you mean 'confirmed'"),
        (claim(""), "needs an id"),
        (Claim("a", "b", Finding(True, "")), "must be callable"),
    ],
)
def test_a_bad_choice_gets_one_clear_line(wanted, message):
    with pytest.raises(InputError, match=message):
        run_claims(wanted)


@pytest.mark.parametrize(
    ("holds", "expected", "result", "code"),
    [
        (True, "confirmed", "confirmed", 0),
        (False, "refuted", "refuted", 0),
        (True, "refuted", "confirmed", 1),
        (False, "confirmed", "refuted", 1),
        (None, "refuted", "inconclusive", 3),
    ],
)
def test_the_exit_code_compares_the_result_with_the_record(holds, expected, result, code):
    rows = run_claims(claim("a"), claim("b", holds, expected=expected), jobs=1)
    assert (rows[1].result, rows.exit_code, rows.ok) == (result, code, code == 0)
    assert ("NOT AS RECORDED" in str(rows)) == (code != 0)


@pytest.mark.parametrize(
    ("evidence", "message"),
    [(lambda: 1 / 0, "ZeroDivisionError"), (lambda: True, "not a Finding"), (sys.exit, "Exit")],
)
def test_failing_evidence_costs_only_its_own_row(evidence, message):
    rows = run_claims(Claim("a", "fails", evidence), claim("b"), jobs=1)
    assert ([row.result for row in rows], rows.exit_code) == (["error", "confirmed"], 1)
    assert message in rows[0].details["error"]
    assert message in str(rows)


def test_ctrl_c_keeps_the_rows_that_had_ended():
    def interrupted():
        raise KeyboardInterrupt

    rows = run_claims(claim("a"), Claim("b", "cut off", interrupted), claim("c"), jobs=1)
    assert [row.result for row in rows] == ["confirmed", "inconclusive", "inconclusive"]
    assert rows.exit_code == 3


def test_workers_keep_the_order_and_fractions_become_text():
    def evidence():
        return Finding(True, "", details={"pid": os.getpid(), "ratio": Fraction(4, 3)})

    seen = []
    claims = [Claim(id, "a statement", evidence) for id in "abc"]
    rows = run_claims(claims, jobs=2, progress=lambda done, text: seen.append(done))
    assert ([row.id for row in rows], seen) == (["a", "b", "c"], [1 / 3, 2 / 3, 1])
    assert all(row.details["pid"] != os.getpid() and row.details["ratio"] == "4/3" for row in rows)


def test_evidence_that_cannot_travel_runs_here():
    lock = threading.Lock()
    held = Claim("a", "holds a lock", lambda: Finding(not lock.locked(), "a lock"))
    assert run_claims(held, claim("b"), jobs=2).ok


def test_a_dead_worker_costs_only_its_own_row():
    rows = run_claims(Claim("a", "dies", lambda: os._exit(1)), claim("b"), jobs=2)
    assert [row.result for row in rows] == ["error", "confirmed"]
    assert "a worker died" in rows[0].details["error"]


@pytest.mark.nightly
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can end it without its help")
def test_workers_go_with_a_killed_parent_even_if_they_hang_in_c(tmp_path):
    (tmp_path / "mine.py").write_text(STUCK)
    with started("claims", "mine.py", "--jobs", 2, cwd=tmp_path) as client:
        until(lambda: len(waiting(tmp_path)) == 2)
        assert set(waiting(tmp_path)) <= set(kill_and_outlive(client))


@pytest.mark.nightly
def test_a_broken_mechanism_fails_its_row(cli, monkeypatch):
    assert cli("claims", "truthful/thm-4.9", "--list").out.startswith("truthful/thm-4.9")
    assert cli("claims", "truthful/prop-2.2").code == 0

    def by_popularity(prefs, coins, k=None, priority=None):
        if priority is None:
            return broken.sd_by_popularity(prefs, coins, k)
        return sound(prefs, coins, k, priority)

    sound = mechanisms.sd.function
    monkeypatch.setattr(mechanisms.sd, "function", by_popularity)
    ran = cli("claims", "truthful/prop-2.2", "--json")
    (row,) = ran.json
    assert (ran.code, row["result"], row["ok"]) == (1, "refuted", False)
    assert row["witness"]["verdict"] == "manipulable"


def test_json_and_the_saved_file_are_the_same_list(cli, tmp_path):
    saved = tmp_path / "rows.json"
    ran = cli("claims", "truthful/appendix-a", "--json", "--save", saved, "--jobs", 1)
    assert (ran.code, len(ran.json), json.loads(saved.read_text())) == (0, 3, ran.json)
    assert all(
        row.keys() == KEYS | {"details", "format", "kind", "control", "weak_evidence"}
        for row in ran.json
    )


def test_a_lone_row_tells_its_witness(cli):
    ran = cli("claims", "truthful/prop-2.1/tied")
    assert ran.code == 0
    assert ran.out.index("refuted") < ran.out.index("gains by lying")


def test_a_file_of_claims_runs_in_workers_and_its_witness_replays(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "mine.py").write_text(OWN)
    (tmp_path / "ring.json").write_text('{"a": ["b", "c"], "b": ["c", "a"], "c": ["a", "b"]}')
    ran = cli("claims", "mine.py", "--json", "--jobs", 2, "--witnesses", "found")
    assert [row["result"] for row in ran.json] == ["confirmed"] * 3
    assert cli("replay", "found/mine-second-best.json").code == 1
    assert [row["id"] for row in cli("claims", "mine.py", "mine/sd", "--json").json] == ["mine/sd"]
    assert cli("claims", "mine.py", "--save", "mine.py").code == 2
    assert (tmp_path / "mine.py").read_text() == OWN


@pytest.mark.parametrize("text", ["", "CLAIMS = []", "CLAIMS = [1]", "CLAIMS = (", "1 / 0"])
def test_a_file_without_claims_is_refused(text, cli, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "mine.py").write_text(text)
    ran = cli("claims", tmp_path / "mine.py")
    assert (ran.code, ran.out, len(ran.err.splitlines())) == (2, "", 1)


@pytest.mark.parametrize("flags", [["--jobs", 0], ["--list", "--save", "x.json"]])
def test_bad_flags_are_refused_before_any_work(flags, cli):
    ran = cli("claims", *flags)
    assert (ran.code, ran.out) == (2, "")


RULES = """
from mechaudit import mechanism

@mechanism(problem="matching")
def pick(prefs, coins):
    return [(0, prefs.ranking(0)[{place}])]
"""
NAMING = """
from mechaudit.claims import Claim, Control, RatioAtMost, Truthful

CLAIMS = [
    Claim("lies", "No lie pays", Truthful("first.py:pick", 3), control="second.py:pick"),
    Claim(
        "ratio",
        "It is optimal",
        RatioAtMost("first.py:pick", 1, instance="weights.csv"),
        control=Control("second.py:pick", "second"),
    ),
]
"""


def test_a_claims_files_are_sought_here_and_then_beside_it(tmp_path, monkeypatch):
    folder = tmp_path / "paper"
    folder.mkdir()
    (folder / "first.py").write_text(RULES.format(place=0))
    (folder / "second.py").write_text(RULES.format(place=1))
    (folder / "weights.csv").write_text(",a,b,c\na,0,3,2\nb,3,0,1\nc,2,1,0\n")
    (folder / "claims.py").write_text(NAMING)
    monkeypatch.chdir(tmp_path)
    rows = run_claims("paper/claims.py", jobs=1)
    assert [(row.result, row.control.result) for row in rows] == [("confirmed", "refuted")] * 2
    (tmp_path / "first.py").write_text(RULES.format(place=1))
    assert [row.result for row in run_claims("paper/claims.py", jobs=1)] == ["refuted"] * 2
