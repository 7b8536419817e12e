"""`measure` as a user meets it. tests/soundness/test_measure.py sets it against brute force."""

import itertools
import json
import math
from fractions import Fraction

import pytest

import mechaudit
from mechaudit import InputError, MechanismError, measure, mechanism
from mechaudit.api.measure import least_share
from mechaudit.mechanisms import resolve

STUDENTS = {"n": 3, "agents": "left"}
SCHOOLS = {
    "left": {name: ["x", "y", "z"] for name in "abc"},
    "right": {"x": ["a", "b", "c"], "y": ["b", "c", "a"], "z": ["c", "a", "b"]},
}


def figures(result):
    return {name: (rule.failing, *rule.only.values()) for name, rule in result.rules.items()}


def test_boston_and_eadam_are_not_nested():
    result = measure(["boston", "eadam"], **STUDENTS)
    assert (result.exact, result.profiles) == (True, 46_656)
    assert figures(result) == {"boston": (10_368, 8_856), "eadam": (2_592, 1_080)}
    lists = {k: [x for (x,) in v] for k, v in result.rules["eadam"].examples["boston"].items()}
    sides = {"left": dict(list(lists.items())[:3]), "right": dict(list(lists.items())[3:])}
    for rule, verdict in (("eadam", "manipulable"), ("boston", "proved")):
        assert mechaudit.check(rule, instance=sides, exhaustive=True, **STUDENTS).verdict == verdict
    ((liar, lie),) = result.rules["eadam"].lies["boston"].items()
    lying = sides | {"left": sides["left"] | {liar: [x for (x,) in lie]}}
    before, after = (dict(mechaudit.run("eadam", each).named)[liar] for each in (sides, lying))
    assert lists[liar].index(after) < lists[liar].index(before)


def test_capped_deferred_acceptance_lies_within_capped_boston():
    result = measure(["deferred-acceptance", "boston"], max_list=2, **STUDENTS)
    assert figures(result) == {"deferred-acceptance": (13_608, 0), "boston": (18_144, 4_536)}
    (lie,) = result.rules["boston"].lies["deferred-acceptance"].values()
    assert len(lie) <= 2


def test_degrees():
    result = measure(["probabilistic-serial", "house-rsd"], 3, notion="expectation")
    assert [rule.degree for rule in result.rules.values()] == [Fraction(3, 4), 1]
    assert result.to_json()["rules"]["probabilistic-serial"]["degree"] == "3/4"


@pytest.mark.nightly
def test_the_degree_of_probabilistic_serial_falls():
    assert measure("probabilistic-serial", 4).rules["probabilistic-serial"].degree == Fraction(1, 2)


@pytest.mark.parametrize(
    ("rule", "constraints", "options"),
    [
        ("boston", {}, {"max_list": 1}),
        ("boston", {}, {"property": "stable"}),
        (
            "deferred-acceptance",
            {"types": {"c": "t"}, "reserves": {"x": {"t": 1}}},
            {"max_list": 1},
        ),
    ],
)
def test_fixed_priorities_agree_with_one_audit_for_each_profile(rule, constraints, options):
    right = {"x": ["a", "b", "c"], "y": ["b", "c", "a"]}
    failing = 0
    for lists in itertools.product((["x", "y"], ["y", "x"]), repeat=3):
        instance = {"left": dict(zip("abc", lists, strict=True)), "right": right, **constraints}
        asked = {"instance": instance, "agents": "left", **options}
        failing += mechaudit.check(rule, exhaustive=True, **asked).verdict != "proved"
    assert failing
    assert figures(measure(rule, vary="left", **asked)) == {rule: (failing,)}


def second_gets_its_first_choice(prefs, outcome):
    if prefs.top(1, prefs.right) not in outcome[1]:
        return "agent 1 misses its first choice"


def test_a_property_of_ones_own_is_counted_on_the_tree():
    result = measure("house-sd", 5, property=second_gets_its_first_choice)
    assert (result.exact, figures(result)) == (True, {"house-sd": (120**5 // 5,)})


@pytest.mark.nightly
def test_a_tree_is_set_beside_a_rule_that_returns_lotteries():
    @mechanism("one-sided")
    def coin(prefs, coins):
        return mechaudit.Lottery([(Fraction(1, 2), [(0, b), (1, 5 - b)]) for b in (2, 3)])

    result = measure(["house-sd", coin], 2, property=second_gets_its_first_choice)
    assert list(figures(result).values()) == [(2, 0), (4, 2)]


@pytest.mark.nightly
def test_weak_truthfulness_counts_only_lies_that_dominate():
    weak = {"property": "weakly-truthful"}
    (rule,) = measure("probabilistic-serial", 3, **weak).rules.values()
    assert (rule.failing, rule.degree) == (0, Fraction(3, 4))
    market = {"instance": SCHOOLS, "vary": "left"}
    for each in (market, market | {"samples": 20}):
        assert figures(measure("boston", **each, **weak)) == figures(measure("boston", **each))


def test_samples_give_an_interval_around_the_true_share():
    result = measure("boston", samples=150, **STUDENTS)
    low, high = result.rules["boston"].interval
    assert (result.exact, result.profiles) == (False, 150)
    assert 0.1 < low < 10_368 / 46_656 < high < 0.35
    assert "Estimates" in str(result)
    assert "Exact" not in str(result)


def test_a_sample_whose_lies_were_not_all_tried_widens_the_interval():
    (rule,) = measure("house-rsd", 6, samples=4, budget=2).rules.values()
    assert (rule.failing, rule.undecided, rule.interval) == (0, 4, (0, 1))


def test_a_count_that_runs_out_of_time_is_no_count():
    result = measure("boston", 4, timeout=1e-9)
    assert (result.exact, result.stopped, result.exit_code) == (False, "time", 0)
    assert result.rules["boston"].interval[1] - result.rules["boston"].interval[0] > 0.1


@pytest.mark.nightly
def test_chance_that_cannot_be_listed_is_never_counted():
    @mechanism("one-sided", plain=True)
    def noisy(left, right, rng):
        return list(zip(sorted(left, key=lambda _: rng.gauss(0, 1)), right, strict=True))

    result = measure(noisy, 2)
    assert not result.exact
    assert [x.interval for x in result.rules.values()] == [(0, 1)]


def test_the_interval_covers():
    for p in (0.02, 0.3, 0.5, 0.9):
        missed = (k for k in range(26) if least_share(k, 25, 0.025) > p)
        assert sum(math.comb(25, k) * p**k * (1 - p) ** (25 - k) for k in missed) <= 0.025


def test_a_rule_with_a_memory_is_not_counted():
    memo, boston = {}, resolve("boston").function

    @mechanism("two-sided")
    def forgetful(prefs, coins):
        lists = [tuple(prefs.ranking(agent)) for agent in prefs.left]
        outcome = boston(prefs, coins)
        return memo.setdefault(tuple(lists[:2]), outcome)

    with pytest.raises(MechanismError):
        measure(forgetful, instance=SCHOOLS, vary="left")


@pytest.mark.parametrize(
    ("rules", "options", "words"),
    [
        ("boston", {"instance": SCHOOLS}, "--vary left"),
        (["boston", "house-sd"], {"n": 2}, "same profiles"),
        ("boston", {"n": 2, "exhaustive": True, "samples": 5}, "no options for samples"),
        ("boston", {"n": 2, "property": "not-obviously-manipulable", "exhaustive": True}, "count"),
        ("probabilistic-serial", {"n": 2, "notion": "universal"}, "returns a lottery"),
    ],
)
def test_refusals(rules, options, words):
    with pytest.raises(InputError, match=words):
        measure(rules, **options)


@pytest.mark.nightly
def test_a_plan_can_expect_a_count_and_its_page_shows_it(tmp_path):
    table = {"mechanisms": "boston", "instance": SCHOOLS, "vary": "left"}
    failing = measure("boston", instance=SCHOOLS, vary="left").rules["boston"].failing
    plan = {"measure": [table | {"expect": failing}, table | {"samples": 5, "expect": 0}]}
    summary = mechaudit.run_batch(plan, tmp_path, jobs=1)
    assert [each["job"]["as_expected"] for each in summary.results()] == [True, False]
    assert f"fails at {failing} of 216 profiles (exact)" in mechaudit.to_html(tmp_path)


def test_an_estimate_that_was_edited_into_a_count_does_not_open():
    saved = json.loads(json.dumps(measure("boston", 3, samples=5).to_json()))
    assert "<svg" in mechaudit.to_html(saved)
    with pytest.raises(InputError, match="do not fit"):
        mechaudit.to_html(saved | {"exact": True})
