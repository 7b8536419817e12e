"""Moves that harm nobody who counts: within a tie, and for those whose welfare is left out."""

import pytest

from mechaudit import check, mechanism, read_instance, replay

ALL_TIED = {"left": {"ann": [["A", "B"]], "bo": ["A", "B"]}, "right": ["A", "B"]}
EQUALS = {
    "left": {"ann": [["x", "y"], "z"], "bo": [["x", "y"], "z"], "cy": ["x", "z", "y"]},
    "right": ["x", "y", "z"],
}
CYCLE = {"rankings": {"a": ["b", "d"], "b": ["c"], "c": ["d"], "d": ["a"]}, "incomplete": True}


@mechanism(problem="matching")
def two_pairings(prefs, coins):
    return [(0, 2), (1, 3)] if coins.flip() else [(0, 3), (1, 2)]


@mechanism(problem="two-sided")
def both_schools(prefs, coins):
    return [(0, 1), (0, 2)]


@pytest.mark.parametrize("notion", ["universal", "expectation"])
def test_an_improvement_may_leave_others_their_unlisted_partners(notion):
    asked = {"property": "efficient", "exhaustive": True, "notion": notion}
    report = check(two_pairings, instance=CYCLE, agents="b", **asked)
    assert report.verdict == "violated"
    assert replay(report, mechanism=two_pairings).reproduces
    market = {"left": {"ann": ["A"]}, "right": {"A": [], "B": ["ann"]}, "incomplete": True}
    report = check(both_schools, instance=market, agents="ann", quota=2, **asked)
    assert "ann gives up B" in report.witness.flaw.text


def test_an_improvement_gives_others_no_more_of_an_unlisted_partner():
    @mechanism(problem="matching")
    def half_the_time(prefs, coins):
        return [(1, 2)] if coins.flip() else []

    asked = {"property": "efficient", "exhaustive": True, "notion": "expectation"}
    assert check(half_the_time, instance=CYCLE, agents="b", **asked).verdict == "proved"


@pytest.mark.parametrize("exhaustive", [True, False])
def test_a_member_may_move_within_a_tie_to_help_another(exhaustive):
    asked = {"instance": read_instance(ALL_TIED, "one-sided", tie_seed=1), "exhaustive": exhaustive}
    report = check("house-sd", property="strongly-group-truthful", **asked)
    assert [member.gain for member in report.witness.members] == [0, 1]
    assert "bo gains by a joint lie that costs ann nothing" in str(report)
    assert replay(report).reproduces
    assert check("house-sd", property="group-truthful", **asked).witness is None


@pytest.mark.parametrize("seed", range(4))
def test_the_lots_that_break_ties_do_not_make_equals_unequal(seed):
    instance = read_instance(EQUALS, "one-sided", tie_seed=seed)
    asked = {"instance": instance, "property": "equal-treatment", "exhaustive": True}
    report = check("house-rsd", **asked)
    assert report.verdict == "proved"
    assert "ties in equal lists broken as in the first" in report.scope


def test_equals_with_ties_must_have_equal_chances_of_each_tier():
    asked = {"property": "equal-treatment", "exhaustive": True}
    assert check("house-sd", instance=EQUALS, **asked).verdict == "proved"
    reordered = EQUALS | {"left": dict(reversed(EQUALS["left"].items()))}
    report = check("house-sd", instance=reordered, **asked)
    assert report.verdict == "violated"
    assert replay(report).reproduces
