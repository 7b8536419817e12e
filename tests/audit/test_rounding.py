"""A witness that rests on the rounding of a float says so."""

import random
from fractions import Fraction

import pytest

from mechaudit import check, mechanism
from mechaudit.engine.verdict import ROUNDING_NOTE


@mechanism(problem="one-sided", plain=True)
def raffle(left, right, rng, third):
    """Each of three agents wins its first choice with a chance of about one in three."""
    ticket = random.random()
    winner = 0 if ticket < third else 1 if ticket < 2 * third else 2
    return {winner: left[winner][0]}


@mechanism(problem="one-sided")
def consolation(prefs, coins, third):
    """Agent 0 gets a fixed house with a chance of a third, written in two ways."""
    house = prefs.right[0]
    chance = third if prefs.top(0, prefs.right) == house else Fraction(1, 3)
    return [(0, house)] * coins.flip(chance)


@pytest.mark.nightly_cases(
    "third2-0-False-raffle-equal-treatment",
    "third2-0-False-raffle-envy-free",
    "third2-0-False-consolation-group-truthful",
)
@pytest.mark.parametrize(
    ("rule", "name"),
    [
        (raffle, "equal-treatment"),
        (raffle, "envy-free"),
        (consolation, "truthful"),
        (consolation, "group-truthful"),
    ],
)
@pytest.mark.parametrize(
    ("third", "fails", "noted"), [(1 / 3, 1, True), (0.3, 1, False), (Fraction(1, 3), 0, False)]
)
def test_only_a_witness_within_rounding_is_noted(rule, name, third, fails, noted):
    options = {"property": name, "notion": "expectation", "params": {"third": third}}
    report = check(rule, 3, m=2, exhaustive=True, **options)
    assert (report.exit_code, ROUNDING_NOTE in report.notes) == (fails, noted)
    assert report.tolerance is None
