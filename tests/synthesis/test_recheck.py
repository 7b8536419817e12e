"""A saved answer stands only as it was found, and the second check shares no search code."""

import copy
import dataclasses
import re
from functools import cache

import networkx as nx
import pytest

import mechaudit
from mechaudit import InputError, synthesize
from mechaudit.engine.encoding import NoLies
from mechaudit.synthesis import search
from mechaudit.synthesis.recheck import ProofError
from mechaudit.synthesis.space import RuleSpace
from tests.test_layers import import_graph, read_sources

MUTUAL = {"problem": "matching", "n": 4, "require": "truthful,mutual-first"}
BEST = {"problem": "one-sided", "n": 2, "require": "truthful", "best_ratio": True}
QUESTIONS = {
    "sure": MUTUAL,
    "sum": {**MUTUAL, "lottery": True},
    "sure ratio": BEST,
    "ratio": {**BEST, "lottery": True, "size": 2},
    "cases": {
        "problem": "one-sided",
        "n": 4,
        "require": "truthful,efficient,equal-treatment",
        "lottery": True,
    },
}


@cache
def found(name):
    return synthesize(**QUESTIONS[name]).to_json()


def changed(name, path, change):
    """The saved document, with the entry at the end of a path changed."""
    document = inner = copy.deepcopy(found(name))
    *above, last = [int(key) if key.isdigit() else key for key in path.split("/")]
    for key in above:
        inner = inner[key]
    inner[last] = change(inner[last]) if callable(change) else change
    return document


def slow_if_cases(rows):
    marks = [pytest.mark.nightly]
    return [pytest.param(*row, marks=marks * (row[0] == "cases")) for row in rows]


@pytest.mark.parametrize("name", slow_if_cases([name] for name in QUESTIONS))
def test_a_saved_answer_replays_without_its_words(name):
    replayed = mechaudit.replay(changed(name, "bound/proof" if "ratio" in name else "proof", []))
    assert (replayed.reproduces, replayed.exit_code) == (True, 1)
    assert replayed.to_json() == found(name) | {"reproduces": True}


def rest(entries):
    return entries[1:]


def backwards(entries):
    return entries[::-1]


EVEN = [{"p": "1/2", "outcome": [[0, 2], [1, 3]]}, {"p": "1/2", "outcome": [[0, 3], [1, 2]]}]
TAMPERED = [
    ("sure", "profiles", rest, "some rule meets the demands"),
    ("sure", "profiles", [], "no profiles"),
    ("sure", "profiles", lambda each: each * 2, "one of them twice"),
    ("sure", "profiles/0/0", backwards, "some rule meets the demands"),
    ("sure", "require", ["truthful"], "some rule meets the demands"),
    ("sure", "liars", [0, 1], "some rule meets the demands"),
    ("sure", "opponents", "honest", "some rule meets the demands"),
    ("sure", "lottery", True, "no certificate"),
    ("sum", "profiles", rest, "not among its profiles"),
    ("sum", "certificate/sum", rest, "can be met"),
    ("sum", "certificate/sum", [], "can be met"),
    ("sum", "certificate/sum/0/factor", 0, "can be met"),
    ("sum", "certificate/sum/0/options", [3], "does not follow from truthful"),
    ("sum", "certificate/sum/0/property", "envy-free", "does not follow from envy-free"),
    ("sum", "require", ["mutual-first"], "does not follow from truthful"),
    ("sum", "require", ["truthful"], "can be met"),
    ("sum", "opponents", "honest", "does not follow from truthful"),
    ("cases", "certificate/cases", rest, "leave out an efficient lottery"),
    ("cases", "certificate/cases", [], "do not name outcomes"),
    ("cases", "require", ["truthful", "equal-treatment"], "leave out an efficient lottery"),
    ("cases", "require", ["truthful", "efficient"], "does not follow from equal-treatment"),
    ("sure ratio", "bound/ratio", "4", "some rule meets the demands"),
    ("sure ratio", "bound/weightings", rest, "some rule meets the demands"),
    ("sure ratio", "bound/weightings/0/weights", [9, 0, 0, 0], "not of the class"),
    ("sure ratio", "bound/weightings/0/weights", [1, 2, 1, 2], "do not follow it"),
    ("sure ratio", "bound/weightings/0/weights", [0, 0, 0, 0], "not of the class"),
    ("sure ratio", "bound/weightings/0/weights", [1], "fit no ratio"),
    ("sure ratio", "bound/ratio", "2", "its bound is 2, and its ratio 3"),
    ("sure ratio", "ratio", "2", "its bound is 3, and its ratio 2"),
    ("sure ratio", "rule/0/outcome", [], "its rule (is not truthful|has the ratio inf)"),
    ("sure ratio", "rule/0", lambda row: row | {"lottery": EVEN}, "its rule uses chance"),
    ("ratio", "bound/ratio", "8/5", "can be met"),
    ("ratio", "bound/certificate/sum", rest, "can be met"),
    ("ratio", "beta", "3/2", "not of the class"),
    ("ratio", "rule/0/lottery", [EVEN[0] | {"p": "1"}], "its rule has the ratio 3"),
    ("ratio", "rule/1/lottery", [EVEN[1] | {"p": "1"}], "its rule is not truthful"),
    ("ratio", "rule/0/lottery/0/outcome", rest, "an outcome that it may not choose"),
]


@pytest.mark.parametrize(("name", "path", "change", "gap"), slow_if_cases(TAMPERED))
def test_a_tampered_answer_does_not_replay(name, path, change, gap):
    replayed = mechaudit.replay(changed(name, path, change))
    assert (replayed.exit_code, replayed.to_json()["verdict"]) == (0, "incomplete")
    assert re.search(gap, replayed.gap)
    assert str(replayed).startswith("does not reproduce")


@pytest.mark.parametrize(
    ("name", "path", "change"),
    [
        ("sure", "profiles/0/0", [1, 1, 2]),
        ("sure", "profiles/0", rest),
        ("sure", "verdict", "proved"),
        ("sure", "require", ["kind"]),
        ("sure", "liars", [7]),
        ("sum", "certificate/sum/0/factor", -1),
        ("sum", "certificate/sum/0/factor", 0.5),
        ("sum", "certificate/sum/0/truth", [[1]]),
        ("sum", "certificate/sum/0/truth", "abc"),
        ("sum", "certificate/sum/0/agent", "0"),
        ("sum", "certificate/sum/0/agent", 9),
        ("sum", "certificate/sum/0/other", None),
        ("sum", "certificate/sum/0/options", 3),
        ("sum", "certificate/sum/0/lie", 3),
        ("sum", "certificate/sum/0/property", 3),
        ("sure ratio", "bound/weightings/0/weights", [-1, 1, 1, 1]),
        ("sure ratio", "rule", rest),
        ("ratio", "rule/0/lottery/0/p", "2/3"),
        ("ratio", "weights", None),
    ],
)
def test_a_damaged_file_is_bad_input(name, path, change):
    with pytest.raises(InputError):
        mechaudit.replay(changed(name, path, change))


def test_a_replay_does_not_say_that_every_profile_is_needed():
    spare = [[3, 2, 1], [3, 2, 0], [3, 1, 0], [2, 1, 0]]
    replayed = mechaudit.replay(changed("sure", "profiles", lambda each: [*each, spare]))
    assert replayed.reproduces
    assert "No such rule fits these 5 profiles.\n" in str(replayed)


def test_an_encoding_that_forbids_too_much_gives_no_verdict(monkeypatch):
    monkeypatch.setattr(NoLies, "forbids", lambda *_: True)
    with pytest.raises(ProofError, match="some rule meets the demands"):
        synthesize("one-sided", 2, require="truthful,efficient")


def test_an_encoding_that_forbids_too_little_gives_no_verdict(monkeypatch):
    monkeypatch.setattr(RuleSpace, "_flawless", lambda self, truth, outcomes: outcomes)
    with pytest.raises(ProofError, match="its rule is not stable"):
        synthesize("matching", 3, require="stable")


def test_a_set_that_is_not_irreducible_gives_no_verdict(monkeypatch):
    def padded(self, solve, found):
        profiles = tuple(self.space.profiles())
        rule = dict.fromkeys(profiles, self.space.outcomes[0])
        whole = dataclasses.replace(found, profiles=profiles)
        return search.SynthesisAnswer(None, whole, None, [rule] * len(profiles))

    monkeypatch.setattr(search.RuleSearch, "shrink", padded)
    with pytest.raises(ProofError, match="a rule on the other profiles is not stable"):
        synthesize("matching", 3, require="stable")


@pytest.mark.nightly
def test_the_second_check_imports_nothing_of_the_search_and_no_solver():
    sources = read_sources()
    graph = import_graph(sources)
    second = {name for name in graph if name.startswith("mechaudit.synthesis.recheck")}
    first = {name for name in graph if name.startswith("mechaudit.synthesis.")} - second
    assert "mechaudit.synthesis.search" in first
    assert any("def recheck(" in sources[name] for name in second)
    assert not first & {each for name in second for each in nx.descendants(graph, name)}
    assert not second & {each for name in first for each in nx.descendants(graph, name)}
    for word in ("encoding", "pysat", "highspy", "solver"):
        assert not [name for name in second if word in sources[name]]
