"""`--property file.py:function`, wherever properties are taken."""

import json
import runpy
import shutil

import pytest
from mechaudit_strategies import PropertyError, assert_property

import mechaudit
from mechaudit import InputError, MechanismError, check, replay
from mechaudit.claims import Fails, Holds

FUNCTIONS = """
import os, random
open(os.path.join(os.path.dirname(__file__), "loaded"), "w").close()

def some(prefs, outcome):
    if not any(prefs.top(a, prefs.right) in outcome[a] for a in prefs.left):
        return "nobody gets their first choice"

def every(prefs, outcome):
    for a in prefs.left:
        if prefs.top(a, prefs.right) not in outcome[a]:
            return f"agent {a} misses its first choice"

def raises(prefs, outcome):
    assert outcome[99]

def boolean(prefs, outcome):
    return True

def draws(prefs, outcome):
    random.random()

def hangs(prefs, outcome):
    while True:
        pass

calls = []
def counts(prefs, outcome):
    calls.append(0)
    return "now" if len(calls) % 2 else None

first = []
def remembers(prefs, outcome):
    first.append(prefs.top(0, prefs.right))
    return None if first[0] == prefs.right[0] else "another start"

def lonely(prefs): ...
"""


@pytest.fixture(autouse=True)
def functions(here):
    (here / "own.py").write_text(FUNCTIONS)
    return runpy.run_path(str(here / "own.py"))


def test_it_keeps_the_explorers_reach():
    report = check("house-sd", 5, property="own.py:some", exhaustive=True)
    assert (report.verdict, report.runs, report.property) == ("proved", 120, "own.py:some")


@pytest.mark.parametrize(
    "how",
    [
        {"n": 2},
        {"n": 2, "exhaustive": True, "notion": "expectation"},
        {"n": 2, "exhaustive": True, "domain": "weak"},
        {"n": 2, "exhaustive": True, "jobs": 2},
        {"instance": {"a": [*"xy"], "b": [*"xy"]}, "exhaustive": True},
    ],
)
def test_every_mode(how):
    report = check("house-rsd", property="own.py:every", **how)
    assert "misses its first choice" in report.witness.flaw.text
    assert replay(report.to_json()).reproduces


def test_a_stored_file_is_sought_like_a_rule_and_run_only_by_replay(cli, here, monkeypatch):
    check("house-sd", 2, property="own.py:every", exhaustive=True).save("saved.json")
    (here / "loaded").unlink()
    (here / "away").mkdir()
    shutil.move("saved.json", "away")
    monkeypatch.chdir("away")
    assert cli("report", "saved.json", "-o", "page.html").code == 0
    assert not (here / "loaded").exists()
    assert cli("replay", "saved.json").code == 1
    assert cli("replay", "saved.json", "--property", "../own.py:some").code == 0
    (here / "own.py").unlink()
    assert "pass --property FILE.py:every" in cli("replay", "saved.json").err


def test_the_function_itself(functions):
    def stable(prefs, outcome):
        return functions["every"](prefs, outcome)

    report = check("house-sd", 2, property=stable, exhaustive=True)
    assert (report.verdict, report.property) == ("violated", "stable()")
    assert replay(report, property=stable).reproduces
    with pytest.raises(InputError, match="cannot be found again"):
        replay(report)
    grid = mechaudit.compare(["house-sd"], 2, property=[stable, "own.py:some"])
    assert [cell.report.verdict for cell in grid.cells] == ["violated", "proved"]
    assert mechaudit.measure("house-sd", 3, property=stable).rules["house-sd"].failing == 216 - 48
    assert Fails("house-sd", 2, property=stable)().holds
    assert Holds("house-sd", 2, property="own.py:some")().holds
    with pytest.raises(PropertyError, match="misses"):
        assert_property("house-sd", stable, 2)
    with pytest.raises(InputError, match="two of the properties"):
        mechaudit.compare(["house-sd"], 2, property=[lambda *_: None, lambda *_: "no"])


@pytest.mark.parametrize("lottery", [False, True])
def test_synthesize(functions, here, lottery):
    found = mechaudit.synthesize(
        "one-sided", 2, require=["truthful", functions["some"]], lottery=lottery
    )
    assert found.verdict == "exists"
    mechaudit.synthesize("one-sided", 2, require="own.py:every", lottery=lottery).save("no.json")
    assert replay("no.json").exit_code == 1
    with pytest.raises(MechanismError, match=r"^the property own\.py:raises raised KeyError"):
        mechaudit.synthesize("one-sided", 2, require="own.py:raises", lottery=lottery)


@pytest.mark.nightly
def test_a_plan_finds_it_beside_itself_and_runs_again_once_it_changes(cli, here, monkeypatch):
    plan = '[[audit]]\nmechanism = "house-sd"\nn = 2\nexhaustive = true\nproperty = "own.py:some"'
    (here / "plan.toml").write_text(plan)
    (here / "away").mkdir()
    monkeypatch.chdir("away")
    verdicts = []
    for text in (FUNCTIONS, FUNCTIONS.replace("if not any(", "if not all(")):
        (here / "own.py").write_text(text)
        cli("batch", "../plan.toml", "--out", "study")
        lines = (here / "away/study/results.jsonl").read_text().splitlines()
        verdicts.append(json.loads(lines[-1])["verdict"])
    assert verdicts == ["proved", "violated"]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("raises", r"raised KeyError: 99 \(own.py, line 15\)"),
        ("boolean", "returned True: it must return None, or text"),
        ("draws", "used .*random"),
        ("hangs", ""),
        ("counts", "is not a function of"),
        ("remembers", "is not a function of"),
    ],
)
def test_its_bugs_are_blamed_on_it(name, message):
    limit = 0.2 if name == "hangs" else None
    with pytest.raises(MechanismError, match=f"^the property own.py:{name} {message}"):
        check("house-sd", 3, property=f"own.py:{name}", exhaustive=True, run_limit=limit)


def test_a_rules_bug_is_not(functions):
    broken = mechaudit.mechanism(problem="one-sided")(lambda prefs, coins: 1 / 0)
    with pytest.raises(MechanismError, match=r"^the mechanism raised ZeroDivisionError"):
        check(broken, 2, property=functions["some"])


@pytest.mark.parametrize(
    ("rule", "name", "message"),
    [
        ("house-sd", "own.py:sme", "did you mean 'some'"),
        ("house-sd", "own.py:lonely", r"must be a function of \(prefs, outcome\)"),
        ("house-sd", "own.py:calls", "must be a function"),
        ("house-sd", "gone.py:some", "there is no file gone.py"),
        ("house-sd", "own.py", "file.py:function"),
        ("probabilistic-serial", "own.py:some", "only each pair's chance"),
    ],
)
def test_bad_input(rule, name, message):
    with pytest.raises(InputError, match=message):
        check(rule, 2, property=name)
