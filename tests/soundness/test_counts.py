"""Execution counts derived by hand. One too few would be a part of the scope left out."""

from fractions import Fraction
from math import factorial

import pytest

import mechaudit


def runs(mechanism, n, **options):
    report = mechaudit.check(mechanism, n=n, exhaustive=True, **options)
    assert report.verdict == "proved"
    return report.runs


@pytest.mark.parametrize(
    ("name", "n", "options", "count"),
    [
        # Each dictator picks one of the others who are free: (n - 1)(n - 3)...
        ("sd", 4, {}, 3 * 1),
        ("sd", 7, {}, 6 * 4 * 2),
        ("sd", 8, {}, 7 * 5 * 3 * 1),
        ("sd", 8, {"k": 2}, 7 * 5),
        # A dictator is drawn from the free agents, and picks one of the rest: n(n - 1)(n - 2)...
        ("rsd", 4, {}, factorial(4)),
        ("rsd", 5, {}, 5 * 4 * 3 * 2),
        ("rsd", 6, {}, factorial(6)),
        ("rsd", 8, {"k": 1}, 8 * 7),
        # No one is asked twice, so no answer closes a cycle: an edge that is picked leaves.
        ("rsd", 6, {"opponents": "honest"}, factorial(6)),
        # With the coins pinned, only the picks branch.
        ("rsd", 6, {"coins": 1}, 5 * 3 * 1),
        # With the profile pinned, each of 4 liars sees 4 * 2 ways for the coins to fall. On the 2
        # in which it is the first dictator it has 3 answers, on the other 6 no choice; and each
        # way is run once more for the truth.
        (
            "rsd",
            4,
            {"instance": {a: [b for b in range(4) if b != a] for a in range(4)}},
            4 * (2 * 3 + 6 + 8),
        ),
        # The first edge is an ordered pair, and then the end picks from n - 2, n - 3, ..., 1.
        ("serial-tour", 5, {}, 5 * 4 * 3 * 2 * 1),
        # Agents pick from m, m - 1, ... houses, in one order or in each of n! orders.
        ("house-sd", 3, {"m": 5}, 5 * 4 * 3),
        ("house-rsd", 3, {}, factorial(3) * factorial(3)),
        # Agent 0 takes one of 2 houses and leaves 1 a house or nobody, or takes none and leaves 3.
        ("house-sd", 2, {"incomplete": True}, 2 * 2 + 3),
        # Two seats in each house: the first two agents pick from 2, and so does the third unless
        # they agreed.
        ("house-sd", 3, {"m": 2, "capacity": 2}, 2 * 1 + 2 * 2),
    ],
)
def test_built_ins(name, n, options, count):
    assert runs(name, n, **options) == count


def idle(*steps):
    """A mechanism that takes these steps and then matches nobody."""

    @mechaudit.mechanism(problem="matching")
    def ask(prefs, coins):
        for step in steps:
            step(prefs, coins)
        return []

    return ask


def compare(x, y):
    return lambda prefs, _: prefs.prefers(0, x, y)


@pytest.mark.parametrize(
    ("steps", "options", "count"),
    [
        ([], {}, 1),
        # An answer that is known does not branch.
        ([compare(1, 2), compare(2, 1)], {}, 2),
        # Of 2^3 ways to answer, transitivity leaves the 3! orders.
        ([compare(1, 2), compare(2, 3), compare(1, 3)], {}, 6),
        # After 1 > 2 or 2 > 1, two of the three can still be first.
        ([compare(1, 2), lambda prefs, _: prefs.top(0, prefs.agents)], {}, 2 * 2),
        # A list is revealed as far as it is read, and the length of a full one is no secret.
        ([lambda prefs, _: prefs.ranking(0)[0]], {}, 3),
        ([lambda prefs, _: prefs.ranking(0)[:2]], {}, 3 * 2),
        ([lambda prefs, _: len(prefs.ranking(0))], {}, 1),
        # The ordered subsets of three options; and whether one option is listed.
        ([lambda prefs, _: len(prefs.ranking(0))], {"incomplete": True}, 1 + 3 + 6 + 6),
        ([lambda prefs, _: 1 in prefs.ranking(0)], {"incomplete": True}, 2),
        ([lambda prefs, _: [list(prefs.ranking(a)) for a in prefs.agents]], {}, 6**4),
        # Draws are independent, and a result of probability 0 is no branch.
        ([lambda _, coins: coins.shuffle(range(4))], {}, factorial(4)),
        ([lambda _, coins: (coins.flip(Fraction(1, 10**9)), coins.choice("abc"))], {}, 2 * 3),
        ([lambda _, coins: (coins.flip(0), coins.flip(1), coins.choice("a"))], {}, 1),
        # The answer, 1, 2 or 3, is the size of the next draw.
        ([lambda prefs, coins: coins.choice(range(prefs.top(0, prefs.agents)))], {}, 1 + 2 + 3),
    ],
)
def test_questions_and_draws_among_four(steps, options, count):
    assert runs(idle(*steps), 4, **options) == count


def test_a_plain_function_runs_once_for_each_profile_and_draw():
    @mechaudit.mechanism(problem="two-sided", plain=True)
    def lot(left, right, rng):
        return [(rng.choice(list(left)), 2)]

    assert runs(lot, 2) == 2**4 * 2
