"""`check --all`: who is found, who is cleared, and what a stop leaves."""

import dataclasses
import itertools
import random

import pytest

from mechaudit import InputError, check, load_report, mechanism, run
from mechaudit.mechanisms import boston
from tests.properties.everyone.districts import district, round_one_gainers

DISTRICT = district(60, 8, seed=1, length=5)
FEW = {"agents": "left", "all": True, "budget": 8}
RIVALS = {"left": {"a": ["x", "y"], "b": ["x", "y"]}, "right": ["x", "y"]}


def named(report, agents):
    return [report.agents[agent] for agent in agents]


def assert_partition(report):
    assert sorted(report.manipulators + report.cleared + report.undecided) == list(report.liars)
    groups = {"can gain": report.manipulators, "cleared": report.cleared}
    assert [row.agent for row in report.by_agent] == list(report.liars)
    assert all(row.agent in groups.get(row.standing, report.undecided) for row in report.by_agent)


@pytest.mark.parametrize(
    ("students", "schools", "seed"),
    [(60, 12, 1), (90, 12, 2), pytest.param(2_000, 50, 3, marks=pytest.mark.nightly)],
)
def test_under_boston_it_finds_those_who_would_win_in_round_one(students, schools, seed):
    market = district(students, schools, seed)
    report = check("boston", instance=market, **FEW | {"budget": 10})
    names, gainers = report.agents, [row for row in report.by_agent if row.lying]
    reached = {names[row.agent]: names[row.lying.bundle[0][0]] for row in gainers}
    assert reached == round_one_gainers(market) != {}
    assert named(report, report.manipulators) == list(reached)
    assert {row.agent for row in report.by_agent if row.truthful.rank == 1} <= {*report.cleared}
    assert_partition(report)


def test_each_lie_gets_what_its_row_says():
    report = check("boston", instance=DISTRICT, **FEW)
    assert report.manipulators
    for row in filter(lambda row: row.lie, report.by_agent):
        student, school = named(report, (row.agent, row.lying.bundle[0][0]))
        left = DISTRICT["left"] | {student: named(report, row.lie)}
        outcome = run("boston", instance=DISTRICT | {"left": left}).outcome
        assert (row.agent, row.lying.bundle[0][0]) in outcome
        assert row.lying.rank == DISTRICT["left"][student].index(school) + 1


@pytest.mark.nightly
def test_workers_change_nothing_and_the_table_is_stored_whole(tmp_path):
    alone, shared = (check("boston", instance=DISTRICT, **FEW, jobs=jobs) for jobs in (1, 2))
    assert dataclasses.replace(shared, seconds=alone.seconds) == alone
    alone.save(tmp_path / "saved.json")
    assert load_report(tmp_path / "saved.json") == alone


def test_an_interrupt_keeps_what_was_found():
    calls = itertools.count()

    @mechanism(problem="two-sided")
    def interrupted(prefs, coins):
        if next(calls) == 45:
            raise KeyboardInterrupt
        return boston.function(prefs, coins)

    whole, part = (check(rule, instance=DISTRICT, **FEW) for rule in (boston, interrupted))
    assert (part.verdict, part.stopped) == ("manipulable", "interrupt")
    assert set() < set(part.manipulators) < set(whole.manipulators)
    assert set() < set(part.cleared) <= set(whole.cleared)
    assert_partition(part)


@pytest.mark.nightly
def test_a_first_choice_on_some_coins_clears_nobody():
    @mechanism(problem="one-sided")
    def mostly_fair(prefs, coins):
        """Once in fifty, agent 0 gets the item that it ranks last."""
        item = prefs.ranking(0)[coins.choice(range(50)) == 49]
        return [(0, item)]

    options = {"instance": RIVALS, "all": True, "agents": ["a"]}
    assert check(mostly_fair, **options, samples=1).undecided == [0]
    assert check(mostly_fair, **options, coins=0).cleared == [0]
    assert check(mostly_fair, **options, exhaustive=True).manipulators == [0]
    assert check(mostly_fair, **options, notion="expectation").cleared == [0]


@pytest.mark.nightly
def test_chance_that_cannot_be_listed_clears_nobody():
    @mechanism(problem="one-sided", plain=True)
    def nearly_always(left, right, rng):
        return [(0, left[0][rng.gauss() > 9])]

    for exhaustive in (False, True):
        report = check(nearly_always, instance=RIVALS, all=True, exhaustive=exhaustive, samples=2)
        assert (report.cleared, report.undecided) == ([], [0, 1])


@pytest.mark.nightly_cases("multiple")
@pytest.mark.parametrize("tie_break", ["single", "multiple"])
def test_one_draw_of_lots_clears_nobody_unless_it_is_pinned(tie_break):
    market = DISTRICT | {
        "right": {school: [list(DISTRICT["left"])] for school in DISTRICT["right"]}
    }
    options = {"instance": market, "tie_break": tie_break, "all": True, "budget": 5}
    drawn, pinned = check("boston", **options, samples=1), check("boston", **options, coins=0)
    assert drawn.manipulators == pinned.manipulators != []
    assert drawn.cleared == [] != pinned.cleared


def test_a_tie_for_first_is_as_good_as_first():
    market = {"left": {"a": [["x", "y"], "z"], "b": [["x", "y"], "z"]}, "right": ["x", "y", "z"]}
    report = check("house-sd", instance=market, all=True)
    assert (report.cleared, report.tried["lies"]) == ([0, 1], 0)
    assert [row.truthful.rank for row in report.by_agent] == [1, 1]


def test_a_first_choice_does_not_clear_one_who_has_room_for_more():
    @mechanism(problem="two-sided")
    def stingy(prefs, coins):
        return [(0, 2), (1, 2)] if prefs.prefers(2, 1, 0) else [(0, 2)]

    market = {"left": {"a": ["x"], "b": ["x"]}, "right": {"x": ["a", "b"]}}
    assert check(stingy, instance=market, capacity=2, all=True).manipulators == [2]


@pytest.mark.nightly_cases(
    "boston-universal",
    "boston-expectation",
    "rsd-universal",
    "deferred-acceptance-universal",
    "deferred-acceptance-expectation",
)
@pytest.mark.parametrize("notion", ["universal", "expectation"])
@pytest.mark.parametrize("rule", ["boston", "greedy", "rsd", "deferred-acceptance"])
def test_sampled_and_exhaustive_agree_with_an_audit_of_each_agent(rule, notion):
    rng = random.Random(rule)
    for _ in range(3):
        market = {a: rng.sample([b for b in "abcd" if b != a], 3) for a in "abcd"}
        if rule in ("boston", "deferred-acceptance"):
            market = district(5, 3, rng.random(), length=3)
        options = {"instance": market, "notion": notion}
        proof = check(rule, **options, all=True, exhaustive=True)
        sampled = check(rule, **options, all=True, samples=3)
        alone = [check(rule, **options, exhaustive=True, agents=[a]) for a in proof.agents]
        assert proof.cleared == [a for a, each in enumerate(alone) if each.verdict == "proved"]
        assert proof.undecided == []
        assert set(sampled.cleared) <= set(proof.cleared)
        assert set(sampled.manipulators) <= set(proof.manipulators)
        assert_partition(sampled)
        assert_partition(proof)


def test_a_lottery_is_refused_on_fixed_coins():
    with pytest.raises(InputError, match="no coins to fix"):
        check("probabilistic-serial", instance=RIVALS, all=True, notion="universal")


def test_under_a_cap_a_lie_fits_the_form_and_is_judged_by_the_whole_list():
    market = {"left": dict.fromkeys("abc", ("x", "y", "z")), "right": ["x", "y", "z"]}
    report = check("house-sd", instance=market, max_list=2, all=True)
    assert (report.manipulators, report.cleared) == ([2], [0, 1])
    row = report.by_agent[2]
    assert (row.truthful.rank, row.lying.rank, len(row.lie)) == (None, 3, 2)


def test_under_a_quota_a_first_choice_is_not_enough():
    market = {"left": {"a": list("wxyz"), "b": list("xyzw")}, "right": list("wxyz")}
    report = check("round-robin", instance=market, quota=2, all=True)
    assert (report.manipulators, report.cleared) == ([0], [1])
    assert (report.by_agent[0].truthful.rank, report.by_agent[0].lying.rank) == (2, 1.5)


def test_the_chance_of_going_without_counts_in_the_mean_rank():
    market = {"left": {"a": ["x"], "b": ["x"]}, "right": ["x"]}
    report = check("house-rsd", instance=market, all=True, notion="expectation")
    assert [row.truthful.rank for row in report.by_agent] == [1.5, 1.5]
    assert report.cleared == [0, 1]


def test_notes_name_the_flag_that_was_probably_meant():
    def notes(rule, instance, **flags):
        return " ".join(check(rule, instance=instance, all=True, **flags).notes)

    market = ({"a": ["x", "y"], "b": ["y", "x"]}, {"x": ["b", "a"], "y": ["a", "b"]})
    assert "--agents left" in notes("deferred-acceptance", market, incomplete=True)
    assert "--agents left" not in notes(
        "deferred-acceptance", market, incomplete=True, agents="right"
    )
    assert "add --exhaustive" in notes("house-sd", RIVALS)
    assert check("house-sd", instance=RIVALS, all=True, exhaustive=True).verdict == "proved"
    assert notes("house-sd", RIVALS, exhaustive=True) == ""
