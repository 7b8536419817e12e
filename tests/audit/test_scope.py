"""Each sentence that a scope can print is true of the search that printed it.

A rule that reads whole lists writes down every input that it is run on.
"""

import itertools
import math
import re

import pytest

from mechaudit import check, mechanism

TRIO = {"a": [*"bc"], "b": [*"ac"], "c": [*"ab"]}


class Spy:
    """Opaque to the auditor's watch for leftover state, as a log file would be."""

    __slots__ = ("seen",)

    def __init__(self):
        self.seen = set()


def watched(problem="matching", *, draw=2, spiteful=False):
    spy = Spy()

    @mechanism(problem=problem)
    def rule(prefs, coins):
        coin = coins.choice(range(draw))
        lists = tuple(tuple(prefs.ranking(agent)) for agent in prefs.agents)
        spy.seen.add((lists, coin))
        return [(0, lists[0][-1 if spiteful else 0])] if lists[0] else []

    return rule, spy.seen


def profiles_in(seen):
    return {lists for lists, _ in seen}


@pytest.mark.parametrize(
    ("problem", "shape"),
    [
        ("matching", {"n": 3}),
        ("matching", {"n": 3, "incomplete": True}),
        ("one-sided", {"n": 2, "m": 3}),
        ("two-sided", {"n": 2, "agents": "left"}),
        ("two-sided", {"n": 2, "agents": "left", "short_lists": "left"}),
    ],
)
def test_all_profiles_and_every_coin_sequence(problem, shape):
    rule, seen = watched(problem)
    scope = check(rule, exhaustive=True, **{"agents": [0]} | shape).scope
    count = int(re.search(r"all ([\d,]+) profiles", scope)[1].replace(",", ""))
    assert "every way that the random draws can fall" in scope
    assert (len(profiles_in(seen)), len(seen)) == (count, 2 * count)


def test_a_large_count_is_rounded_rightly():
    scope = check("sd", 8, exhaustive=True).scope
    assert f"all {math.factorial(7) ** 8:.1e} profiles".replace("e+", "e") in scope


def test_every_profile_that_weights_induce():
    rule, seen = watched()
    report = check(rule, 3, exhaustive=True, opponents="honest")
    assert "every profile that distinct symmetric weights induce, out of 8" in report.scope
    induced = set()
    for order in itertools.permutations(itertools.combinations(range(3), 2)):
        induced.add(tuple(tuple(sum(e) - a for e in order if a in e) for a in range(3)))
    assert len(induced) == 6
    assert induced <= profiles_in(seen)


@pytest.mark.parametrize(("agents", "words", "count"), [(None, "every agent", 4), ("a", "a", 2)])
def test_one_profile_and_every_lie_of_those_named(agents, words, count):
    rule, seen = watched()
    scope = check(rule, instance=TRIO, exhaustive=True, agents=agents).scope
    assert "the given lists, taken as the true preferences;" in scope
    assert f"; every false ranking of {words};" in scope
    assert "while the others keep their lists" in scope
    assert scope.endswith("not covered: true preferences other than the given ones")
    assert len(profiles_in(seen)) == count


def test_pinned_coins():
    rule, seen = watched(draw=50)
    scope = check(rule, 3, exhaustive=True, coins=3).scope
    assert "not covered: random draws other than those of seed 3" in scope
    assert len({coin for _, coin in seen}) == 1


def test_a_sample_claims_neither_all_profiles_nor_all_coins():
    rule, seen = watched(draw=50)
    scope = check(rule, 4, samples=2).scope
    assert "a sample of the profiles; some false rankings of every agent;" in scope
    assert "; some of the ways that the random draws can fall;" in scope
    assert len(profiles_in(seen)) < 6**4
    assert len({coin for _, coin in seen}) <= 2


@pytest.mark.parametrize(
    ("draw", "words"), [(3, "the average over the random draws"), (10**6, "some of the ways")]
)
def test_a_sample_is_averaged_only_if_its_coins_were_listed(draw, words):
    rule, seen = watched(draw=draw)
    assert words in check(rule, 3, samples=1, notion="expectation").scope
    assert (len({coin for _, coin in seen}) == draw) == words.startswith("the average")


@pytest.mark.parametrize("opponents", ["any", "honest"])
def test_a_search_that_met_a_witness_claims_nothing_whole(opponents):
    rule, seen = watched(spiteful=True)
    report = check(rule, 4, exhaustive=True, opponents=opponents)
    assert report.verdict == "manipulable"
    assert "not covered: the rest of the search, which stopped at the first" in report.scope
    assert not re.search(r"\b(all|every)\b", report.scope)
    assert len(seen) < 2 * 6**4


def test_a_search_that_was_stopped_claims_nothing_whole():
    report = check("rsd", 12, exhaustive=True, timeout=0.05)
    assert report.verdict == "incomplete"
    assert "not covered: the rest of the search, which was cut short" in report.scope
    assert not re.search(r"\b(all|every)\b", report.scope)


def test_naming_everyone_ends_each_search_at_its_first_lie():
    rule, _ = watched(spiteful=True)
    scope = check(rule, instance=TRIO, exhaustive=True, all=True).scope
    assert "every false ranking of every agent, until one pays" in scope


SCHOOLS = {
    "left": {"ann": [*"xy"], "bo": [*"xy"], "cy": [*"yx"]},
    "right": {"x": ["bo", "cy", "ann"], "y": ["ann", "bo", "cy"]},
}


@pytest.mark.parametrize(
    "asked",
    [
        {"n": 2, "exhaustive": True},
        {"n": 2, "exhaustive": True, "coins": 7},
        {"n": 3, "samples": 2},
        {"n": 2, "exhaustive": True, "property": "non-wasteful"},
        {"n": 2, "exhaustive": True, "assume_symmetric": "right"},
        {"instance": {"left": SCHOOLS["left"], "right": [*"xy"]}, "all": True},
    ],
)
def test_chance_is_mentioned_exactly_if_the_rule_draws(asked):
    for rule, draws in (("house-sd", False), ("house-rsd", True)):
        report = check(rule, **asked)
        told = " ".join([report.scope, *report.narrowings()])
        assert bool(re.search("random|draws|coin|seed|chance", told)) == draws


def test_a_report_tells_the_answer_then_what_was_covered_then_what_was_not():
    report = check("deferred-acceptance", instance=SCHOOLS, agents="left", exhaustive=True)
    text = str(report)
    assert text.startswith("proved: under deferred-acceptance, none of the 3 applicants can gain")
    headings = re.findall(r"(?m)^  (\w[\w ]*?)  ", text)
    assert headings == [
        "scope",
        "covered",
        "not covered",
        "search",
    ]
    covered, gaps = " ".join(text.split()).split(" not covered ")
    assert "lies by the institutions" in gaps
    for clause in report.scope_clauses:
        assert clause.text.removeprefix("not covered: ") in (gaps if clause.is_gap else covered)
