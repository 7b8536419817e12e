"""A property in a file of its own works in every mode, with no edit to mechaudit."""

import json
import subprocess
import sys

import pytest

from mechaudit import InputError, MechanismError, check, load_report
from mechaudit.properties.registry import property_named, register_property

NO_LAST_CHOICE = """
from mechaudit import mechanism
from mechaudit.model.lottery import shares_of
from mechaudit.properties.one_profile import ProfileProperty
from mechaudit.properties.registry import register_property
from mechaudit.results.witness import Flaw


class NoLastChoice(ProfileProperty):
    name = "no-last-choice"
    statement = "nobody gets their last choice"

    def flaw(self, situation):
        for agent in situation.agents:
            last = situation.profile.rankings[agent][-1]
            if last in dict(shares_of(situation.bundles[agent])):
                text = f"{situation.names[agent]} gets their last choice"
                return Flaw((agent,), text, ((agent, last),))
        return None


register_property(NoLastChoice())


@mechanism(problem="one-sided")
def queue(prefs, coins):
    free, held = set(prefs.right), {}
    for agent in coins.shuffle(prefs.left):
        held[agent] = prefs.top(agent, free)
        free.discard(held[agent])
    return held


@mechanism(problem="one-sided")
def nothing(prefs, coins):
    return []
"""
ASKED = "--property", "no-last-choice"


@pytest.fixture
def queue(here):
    (here / "last.py").write_text(NO_LAST_CHOICE)
    return "last.py:queue"


def in_a_new_process(*arguments):
    command = [sys.executable, "-m", "mechaudit", *arguments]
    return subprocess.run(command, capture_output=True, text=True)


@pytest.mark.nightly
def test_from_the_command_line_to_the_page(cli, queue, here):
    ran = cli("check", queue, *ASKED, "--n", 2, "--exhaustive", "--save", "saved.json")
    assert ran.code == 1
    assert ran.out.startswith("violated: under last.py:queue, a1 gets their last choice.")
    stored = json.loads((here / "saved.json").read_text())
    assert (stored["verdict"], stored["property"]) == ("violated", "no-last-choice")
    assert load_report(stored).witness.flaw.agents == (1,)
    assert in_a_new_process("replay", "saved.json").returncode == 1
    assert cli("replay", "saved.json", "--mechanism", "last.py:nothing").code == 0
    assert in_a_new_process("report", "saved.json", "-o", "page.html").returncode == 0
    assert "gets their last choice" in (here / "page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("notion", ["universal", "expectation"])
@pytest.mark.parametrize(
    ("how", "verdict"),
    [
        ({"n": 2, "m": 3, "exhaustive": True}, "proved"),
        ({"n": 2, "m": 3, "exhaustive": True, "opponents": "honest"}, "proved"),
        ({"n": 3, "exhaustive": True}, "violated"),
        ({"n": 2, "m": 3, "samples": 5}, "not-found"),
        ({"n": 3}, "violated"),
        ({"instance": {"a": [*"xy"], "b": [*"yx"]}, "exhaustive": True}, "proved"),
        ({"instance": {"a": [*"xy"], "b": [*"xy"]}, "exhaustive": True}, "violated"),
    ],
)
def test_every_mode(queue, notion, how, verdict):
    report = check(queue, property="no-last-choice", notion=notion, **how)
    assert (report.verdict, report.notion) == (verdict, notion)


def test_on_workers(queue):
    assert check(queue, 3, property="no-last-choice", exhaustive=True, jobs=2).verdict == "violated"


def test_names_are_guarded():
    with pytest.raises(InputError, match="did you mean 'truthful'"):
        check("rsd", 3, property="truthfull")
    with pytest.raises(InputError, match="built-in"):
        register_property(property_named("truthful"))


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("rankings[agent][-1]", "rankings[agent][9]", r"raised IndexError.*\(last.py, line 15\)"),
        ("return Flaw(", "raise SystemExit(", "raised SystemExit"),
        ("Flaw((agent,), text, ((agent, last),))", "True", "gave True, which is no Flaw"),
        ("Flaw((agent,),", "Flaw(agent,", "gave Flaw.*which is no Flaw"),
        ("((agent, last),))", "((agent, 'x'),))", "gave Flaw.*which is no Flaw"),
        ("def flaw(", "def objection(self): ...\n    def flaw(", "raised TypeError"),
    ],
)
def test_its_bugs_are_blamed_on_it(queue, here, right, wrong, message):
    (here / "last.py").write_text(NO_LAST_CHOICE.replace(right, wrong))
    with pytest.raises(MechanismError, match=f"^the property no-last-choice {message}"):
        check(queue, 3, property="no-last-choice", exhaustive=True)


def test_its_bugs_are_blamed_on_it_on_workers_too(cli, queue, here):
    (here / "last.py").write_text(NO_LAST_CHOICE.replace("[-1]", "[9]"))
    ran = cli("check", queue, *ASKED, "--n", 3, "--exhaustive", "--jobs", 2)
    assert ran.code == 4
    assert "error: the property no-last-choice raised IndexError" in ran.err


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [("(NoLastChoice())", "(NoLastChoice)", "an instance"), ("statement =", "x =", "`statement`")],
)
def test_it_is_registered_only_if_whole(queue, here, right, wrong, message):
    (here / "last.py").write_text(NO_LAST_CHOICE.replace(right, wrong))
    with pytest.raises(InputError, match=message):
        check(queue, 3, property="no-last-choice")
