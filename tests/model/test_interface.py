"""What a mechanism sees, and what it may return."""

import copy
import math
import random
from fractions import Fraction

import pytest

from mechaudit import FixedCoins, InputError, Lottery, MechanismError, mechanism
from mechaudit.mechanisms import rsd
from mechaudit.model.errors import InvalidOutcomeError
from mechaudit.model.problems import market_of
from mechaudit.model.profile import Profile
from mechaudit.usercode.rule import Rule

NAMED = {"ann": ["bo", "cy", "di"], "bo": ["cy", "ann", "di"], "cy": ["di", "bo", "ann"]}
NAMED["di"] = ["ann", "bo", "cy"]


def test_a_seed_is_pythons_stable_sequence():
    coins, rng = FixedCoins(seed=7), random.Random(7)
    assert [coins.choice(range(1000)) for _ in range(3)] == [323, 150, 650]
    assert coins.drawn() == tuple(Fraction(rng.random()) for _ in range(3))


def test_draws_are_exact_and_each_takes_one_number():
    third = Fraction(1, 3)
    coins = FixedCoins([third, third, third, third, Fraction(0.1), Fraction(1, 10)])
    assert coins.choice(["only"]) == "only"
    assert coins.choice({30, 10, 20}) == 20
    assert coins.choice([30, 10, 20]) == 10
    assert [coins.flip(third), coins.flip(0.1), coins.flip(0.1)] == [False, False, True]


@pytest.mark.parametrize(
    "draw",
    [
        lambda coins: coins.choice([]),
        lambda coins: coins.flip(1.5),
        lambda coins: coins.flip(math.nan),
        lambda coins: coins.sample([1], 2),
    ],
)
def test_impossible_draws(draw):
    with pytest.raises((IndexError, ValueError), match="coins"):
        draw(FixedCoins())


def test_questions_on_a_short_list():
    market = market_of("matching", 4, incomplete=True)
    prefs = Profile(market, [[2, 1], [], [0], [0]]).preferences()
    assert [prefs.top(0, among) for among in ([1, 2], {0, 1, 3}, iter([3, 99]))] == [2, 1, None]
    pairs = [(2, 1), (1, 3), (1, None), (None, 3), (1, 2), (3, 1), (3, None), (1, 1)]
    assert [prefs.prefers(0, x, y) for x, y in pairs] == [True] * 4 + [False] * 4
    ranking = prefs.ranking(0)
    assert (ranking, ranking[-1], len(ranking), 3 in ranking) == ([2, 1], 1, 2, False)
    assert copy.deepcopy(ranking) == [2, 1]
    with pytest.raises(ValueError, match="not an agent"):
        prefs.top(-1, [0])


def test_calling_with_names():
    assert rsd(NAMED, seed=7) == [("bo", "cy"), ("ann", "di")]
    assert rsd(NAMED, 7, k=1) == [("bo", "cy")]
    with pytest.raises(InputError, match="did you mean 'k'"):
        rsd(NAMED, kk=1)
    with pytest.raises(MechanismError, match="ann: bo > cy > di"):
        mechanism("matching")(lambda prefs, coins: [(0, 0)])(NAMED)


def test_declaring_it_wrong():
    with pytest.raises(InputError, match="did you mean 'matching'"):
        mechanism(problem="matchng")
    with pytest.raises(InputError, match="needs a problem"):
        mechanism(lambda prefs, coins: [])
    with pytest.raises(InputError, match=r"\(left, right, rng"):
        mechanism(problem="two-sided", plain=True)(lambda rankings, rng: [])


def bundles(problem, outcome):
    market = market_of(problem, 2, 2, (2, 0)) if "sided" in problem else market_of(problem, 4)
    return Rule(mechanism(problem)(lambda prefs, coins: outcome), market).run(None, None)[1]


@pytest.mark.parametrize(
    ("problem", "outcome", "expected"),
    [
        ("matching", [(2, 0)], (0b100, 0, 0b1, 0)),
        ("matching", {0: 2, 2: 0, 1: None}, (0b100, 0, 0b1, 0)),
        ("subgraph", {0, 1, 3}, (0b1010, 0b1001, 0, 0b11)),
        ("clustering", [{0}, [1, 2, 3]], (0, 0b1100, 0b1010, 0b110)),
        ("tour", (0, 2, 1, 3), (0b1100, 0b1100, 0b11, 0b11)),
        ("two-sided", [(0, 2), (1, 2)], (0b100, 0b100, 0b11, 0)),
        ("one-sided", {2: [0, 1], 3: []}, (0b100, 0b100, 0b11, 0)),
        ("matching", {((0, 1),): 0.25, (): 0.75}, (((1, 0.25),), ((0, 0.25),), (), ())),
    ],
)
def test_bundles(problem, outcome, expected):
    assert bundles(problem, outcome) == expected


@pytest.mark.parametrize(
    ("problem", "outcome", "message"),
    [
        ("matching", None, "pairs of agents"),
        ("matching", [(0, 1, 2)], "pairs of agents"),
        ("matching", [(0, -1)], "-1 is not an agent"),
        ("matching", [(0, None)], "None is not an agent"),
        ("matching", [(1, 1)], "itself"),
        ("matching", {0: 1, 1: 2}, "twice"),
        ("subgraph", [0, 0], "twice"),
        ("subgraph", {4}, "not an agent"),
        ("clustering", [{0, 1}, {2}], "3 is in no cluster"),
        ("clustering", [{0, 1}, {1, 2, 3}], "twice"),
        ("tour", [0, 1, 2], "3 stops"),
        ("tour", [0, 1, 0, 2], "twice"),
        ("tour", {0, 1, 2, 3}, "sequence"),
        ("one-sided", [(2, 0)], "left, right"),
        ("two-sided", [(0, 3)], "capacity of 0"),
        ("two-sided", [(0, 2), (0, 2)], "twice"),
        ("matching", Lottery([(Fraction(1, 2), [])]), "sum to 1/2"),
        ("matching", Lottery([(1.5, []), (-0.5, [])]), "not a probability"),
        ("matching", Lottery([(1, [(0, 0)])]), "itself"),
        ("matching", Lottery.from_shares({(0, 1): 1}), "bipartite"),
        ("one-sided", Lottery.from_shares({(0, 3): 0.5}), "capacity of 0"),
    ],
)
def test_invalid_outcomes(problem, outcome, message):
    with pytest.raises(InvalidOutcomeError, match=message):
        bundles(problem, outcome)
