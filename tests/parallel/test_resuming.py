"""`check --resume`: a proof goes on where it was, and trusts only parts of the very same proof."""

import json
import os
import sys
from dataclasses import replace

import pytest

from mechaudit import InputError, check
from mechaudit.mechanisms import resolve
from mechaudit.model.profile import Profile
from mechaudit.usercode.digests import digest
from tests.audit.pools import cut_finely
from tests.batch.helpers import DICTATORSHIP, ENVIRONMENT, started, until
from tests.properties.everyone.districts import district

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


# It is truthful unless `{spoiled}` holds. Then it cheats on one profile, or with `ALWAYS` on many.
SPOILABLE = """
import functools, importlib, os, pathlib
{head}

@mechanism(problem="one-sided", plain=True)
def rule(left, right, rng, bad=False):
    spoiled = {spoiled}
    if spoiled and ("ALWAYS" in os.environ or list(left.values()) == [[5, 4, 3, 2]] * 2):
        return [(0, left[0][-1])]
    return [(0, left[0][0])]
"""
READ = "pathlib.Path('value.txt').read_text() == '1'"
# What a rule holds that a pickle would spell differently in each process.
UNTIDY = """
import dataclasses, functools, logging, random
from mechaudit.mechanisms import rsd

@dataclasses.dataclass
class Rules:
    words: frozenset = frozenset("abcdefgh")

    @property
    def kind(self):
        return type(self)

RULES, LOG, SPARE, MEMO = Rules(), logging.getLogger("rule"), random.Random(), {}

@functools.cache
def free(n):
    return n in {"x", "y", "z"}

@mechanism(problem="matching")
def rule(prefs, coins):
    MEMO.setdefault(len(prefs.agents), [RULES.kind, LOG, SPARE, free(1)])
    return rsd.function(prefs, coins)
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


@pytest.mark.nightly
def test_parts_of_another_proof_are_not_trusted(here, monkeypatch):
    cut_finely(monkeypatch)
    (here / "rule.py").write_text(HEAD + DICTATORSHIP + DECLARED)
    options = {"exhaustive": True, "resume": here / "kept"}
    assert not reused(check("rule.py:rule", 4, **options))
    resolve("rules.py:fine")
    assert reused(check("rule.py:rule", 4, **options, timeout=100))
    assert not reused(check("rule.py:rule", 4, **options, opponents="honest"))
    assert not reused(check("rule.py:rule", 4, **options, agents=[0, 1]))
    assert check("greedy", 4, opponents="honest", **options).verdict == "proved"
    assert check("greedy", 4, opponents="honest", k=1, **options).verdict == "manipulable"
    worse = DICTATORSHIP.replace("top(a, free)", "top(a, free - {prefs.top(a, free)} or free)")
    (here / "rule.py").write_text(HEAD + worse + DECLARED)
    assert check("rule.py:rule", 4, **options).verdict == "manipulable"


@pytest.mark.nightly_cases("imported", "read-in-a-run", "environment")
@pytest.mark.nightly_cases(
    "imported-late", "class-attribute", "cached", "environment-in-a-run", "constant"
)
@pytest.mark.parametrize(
    ("head", "spoiled"),
    [
        pytest.param("import helper", "helper.VALUE", id="imported"),
        pytest.param("", "importlib.import_module('helper').VALUE", id="imported-late"),
        pytest.param(f"BAD = {READ}", "BAD", id="constant"),
        pytest.param(f"class Held:\n    bad = {READ}", "Held.bad", id="class-attribute"),
        pytest.param("", READ, id="read-in-a-run"),
        pytest.param(f"@functools.cache\ndef load():\n    return {READ}", "load()", id="cached"),
        pytest.param("BAD = os.environ['VALUE'] == '1'", "BAD", id="environment"),
        pytest.param(
            "os.environ['ALWAYS'] = ''", "os.environ['VALUE'] == '1'", id="environment-in-a-run"
        ),
        pytest.param("", "bad", id="parameter"),
    ],
)
def test_a_change_beside_the_source_starts_afresh(here, monkeypatch, head, spoiled):
    monkeypatch.setattr(os, "environ", dict(os.environ))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (here / "rule.py").write_text(HEAD + SPOILABLE.format(head=head, spoiled=spoiled))

    def run(value):
        (here / "helper.py").write_text(f"VALUE = {value}")
        (here / "value.txt").write_text(str(value))
        os.environ["VALUE"], params = str(value), {"bad": value} if spoiled == "bad" else {}
        try:
            return check("rule.py:rule", 2, m=4, exhaustive=True, resume="kept", params=params)
        finally:
            sys.modules.pop("helper", None)

    first, again, changed = run(0), run(0), run(1)
    assert (first.verdict, again.verdict, reused(again)) == ("proved", "proved", True)
    assert changed.verdict == "manipulable"
    assert changed.notes[-1].startswith("Started afresh")


def test_a_setting_that_is_changed_in_python_starts_afresh(here):
    (here / "rule.py").write_text(HEAD + SPOILABLE.format(head="BAD = False", spoiled="BAD"))
    rule, options = resolve("rule.py:rule"), {"m": 4, "exhaustive": True, "resume": "kept"}
    assert check(rule, 2, **options).verdict == "proved"
    rule.function.__globals__["BAD"] = True
    assert check(rule, 2, **options).verdict == "manipulable"


@pytest.mark.parametrize("options", [{}, {"vary": "left"}])
def test_a_changed_instance_starts_afresh(here, options):
    def run(last):
        market = {"left": {"a": ["x", "y"], "b": ["x", "y"]}, "right": {"x": ["a", "b"], "y": last}}
        (here / "market.json").write_text(json.dumps(market))
        return check("boston", instance="market.json", exhaustive=True, resume="kept", **options)

    assert [reused(run(list(last))) for last in ("ab", "ab", "ba")] == [False, True, False]


@pytest.mark.nightly
def test_a_module_is_known_again_in_another_process(here):
    (here / "untidy.py").write_text(HEAD + UNTIDY)
    flags = "--n", 4, "--exhaustive", "--resume", "kept"
    for seed in "12":
        environment = ENVIRONMENT | {"PYTHONHASHSEED": seed}
        with started("check", "untidy:rule", *flags, env=environment) as client:
            printed = client.communicate()[0]
        assert printed.startswith("proved")
    assert "Resumed with 1 saved part" in printed


@pytest.mark.parametrize(
    "damage",
    [
        lambda line: line | {"result": line["result"] | {"case": None}},
        lambda line: resealed(line | {"result": line["result"] | {"case": None}, "format": 2}),
        lambda line: resealed(line | {"result": line["result"] | {"case": None}, "job": "7f"}),
        lambda line: [line],
        lambda line: "text",
    ],
)
def test_a_readable_line_that_is_damaged_or_foreign_clears_nothing(here, damage):
    assert check("greedy", 4, exhaustive=True, resume="kept").verdict == "manipulable"
    (journal,) = here.glob("kept/parts/*")
    lines = map(json.loads, journal.read_text().splitlines())
    journal.write_text("".join(json.dumps(damage(line)) + "\n" for line in lines))
    again = check("greedy", 4, exhaustive=True, resume="kept")
    assert (again.verdict, reused(again)) == ("manipulable", False)


def resealed(line):
    del line["check"]
    return line | {"check": digest(json.dumps(line))}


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


MARKET = district(14, 4, seed=3, length=3)
EVERYONE = {"instance": MARKET, "all": True, "agents": "left", "budget": 4, "resume": "kept"}
LOTTERY = {
    "instance": MARKET | {"right": {x: [list(MARKET["left"])] for x in MARKET["right"]}},
    "tie_break": "single",
    "samples": 3,
}


def result_of(report):
    notes = tuple(note for note in report.notes if "saved part" not in note)
    return replace(report, seconds=0, notes=notes).to_json()


@pytest.mark.nightly_cases("lottery", "ties", "exhaustive", "workers")
@pytest.mark.parametrize(
    ("more", "then"),
    [
        pytest.param({}, {}, id="plain"),
        pytest.param(LOTTERY, {}, id="lottery"),
        pytest.param({"domain": "weak"}, {}, id="ties"),
        pytest.param({"exhaustive": True, "budget": None}, {}, id="exhaustive"),
        pytest.param({}, {"jobs": 2}, id="workers"),
    ],
)
def test_an_audit_of_everyone_goes_on_to_the_same_result(here, monkeypatch, more, then):
    monkeypatch.setattr("mechaudit.engine.clearing.SIZES", [(2, 2)])
    monkeypatch.setattr("mechaudit.engine.per_agent.LARGEST_GROUP", 1)  # Turns go out again.
    lies, stop, with_report = [], [], Profile.with_report

    def counting(profile, agent, report):
        lies.extend([agent] * (profile.market.n == 14))
        if len(lies) in stop:
            raise KeyboardInterrupt
        return with_report(profile, agent, report)

    def audit(**options):
        lies.clear()
        return check("boston", **EVERYONE | more | options), len(lies)

    monkeypatch.setattr(Profile, "with_report", counting)
    whole, in_one_go = audit(resume=None)
    stop.append(8)
    assert audit()[0].stopped == "interrupt"
    stop.clear()
    again, in_the_second = audit(**then)
    assert reused(again)
    assert in_the_second < in_one_go
    assert whole.manipulators
    assert result_of(again) == result_of(whole) == result_of(audit()[0])


def test_turns_of_another_audit_are_not_trusted(here, monkeypatch):
    monkeypatch.setattr("mechaudit.engine.clearing.SIZES", [])
    check("boston", **EVERYONE)
    assert reused(check("boston", **EVERYONE, timeout=100))
    assert not reused(check("deferred-acceptance", **EVERYONE))
    fewer_seats = MARKET | {"capacities": MARKET["capacities"] | {"school3": 3}}
    other_list = MARKET | {"left": MARKET["left"] | {"s13": MARKET["left"]["s13"][:2]}}
    for other in [{"instance": fewer_seats}, {"instance": other_list}, {"budget": 5}, {"seed": 1}]:
        assert not reused(check("boston", **EVERYONE | other))


def test_what_cannot_be_resumed_is_refused(here, cli):
    with pytest.raises(InputError, match="add --exhaustive"):
        check("rsd", 4, resume="kept")
    with pytest.raises(InputError, match="add --exhaustive"):
        check("boston", **EVERYONE, property="weakly-truthful")
    with pytest.raises(InputError, match="cannot save a search that samples"):
        check("boston", **EVERYONE | LOTTERY, notion="expectation")
    refused = cli("check", "rsd", "--n", "4", "--exhaustive", "--resume", "one", "--save", "one")
    assert (refused.code, refused.out) == (2, "")
    (here / "taken").touch()
    with pytest.raises(InputError, match="cannot write taken"):
        check("rsd", 4, exhaustive=True, resume="taken")
