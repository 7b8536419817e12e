"""The examples that audit algmatch, socialchoicekit and scipy.

algmatch is an extra of its own, which only .ci/nightly installs.
"""

from pathlib import Path

import pytest
from mechaudit_strategies import profiles

from mechaudit import MechanismError, check, replay, run
from tests.strategies.effort import for_all

EXAMPLES = Path(__file__).parents[2] / "examples"
ALGMATCH = f"{EXAMPLES / 'algmatch_marriage.py'}:marriage"
KIT = f"{EXAMPLES / 'socialchoicekit_residents.py'}:residency"
SCIPY = f"{EXAMPLES / 'scipy_assignment.py'}:least_ranks"
OURS = "deferred-acceptance"


@pytest.mark.parametrize("rule", [ALGMATCH, KIT, SCIPY], ids=["algmatch", "kit", "scipy"])
def test_ten_lines_are_enough(rule):
    assert len(Path(rule.rpartition(":")[0]).read_text().splitlines()) <= 10


@pytest.mark.nightly
@pytest.mark.nightly_cases("algmatch")
@pytest.mark.parametrize("rule", [ALGMATCH, KIT], ids=["algmatch", "kit"])
def test_only_receivers_gain_and_their_lie_fools_our_rule_too(rule):
    scope = {"n": 2, "incomplete": True, "exhaustive": True}
    assert check(rule, agents="left", **scope).verdict == "proved"
    assert replay(check(rule, agents="right", **scope), mechanism=OURS).reproduces


@pytest.mark.nightly
@for_all(profiles("two-sided", n=range(1, 5), incomplete=True), examples=15)
def test_algmatch_gives_our_marriages(instance):
    assert sorted(run(ALGMATCH, instance).outcome) == sorted(run(OURS, instance).outcome)


@for_all(profiles("two-sided", n=range(1, 5), capacity=range(3), incomplete=True), examples=15)
def test_socialchoicekit_gives_our_residencies(instance):
    assert sorted(run(KIT, instance).outcome) == sorted(run(OURS, instance).outcome)


def test_socialchoicekit_overfills_a_hospital_when_hospitals_propose():
    with pytest.raises(MechanismError, match="more than its capacity of 1") as caught:
        check(KIT, 2, exhaustive=True, params={"residents_propose": False})
    assert caught.value.exit_code == 4


def test_the_least_sum_of_ranks_can_be_gamed_from_three_agents_on():
    assert check(SCIPY, 2, exhaustive=True).verdict == "proved"
    assert replay(check(SCIPY, 3, exhaustive=True)).reproduces
