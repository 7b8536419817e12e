"""The textbook rules have the properties that define them, in markets of every shape."""

import random
from collections import Counter
from fractions import Fraction
from itertools import product

import pytest

from mechaudit.mechanisms import probabilistic_serial
from tests.mechanisms.helpers import market_for, outcome, random_profile

SEEDS = range(150)


def any_profile(name, seed, largest=4):
    rng = random.Random(seed)
    n, m = rng.randint(1, largest), rng.randint(1, largest)
    seats = tuple(rng.choice([0, 1, 1, 1, 2, 3]) for _ in range(m))
    return random_profile(market_for(name, n, m, capacities=seats, incomplete=seed % 2 == 0), seed)


def place(profile, agent, partner):
    ranking = profile.rankings[agent]
    return len(ranking) if partner is None else ranking.index(partner)


def assignments(profile):
    """Every way to give the left side listed partners within the capacities."""
    market = profile.market
    for partners in product(*([None, *profile.rankings[a]] for a in market.left)):
        if all(partners.count(b) <= market.capacity(b) for b in market.right):
            yield partners


def partners_in(pairs, market):
    return tuple(dict(pairs).get(a) for a in market.left)


def is_stable(profile, partners):
    lists, market = profile.rankings, profile.market
    if any(b is not None and a not in lists[b] for a, b in enumerate(partners)):
        return False
    for a in market.left:
        for b in lists[a][: place(profile, a, partners[a])]:
            held = [place(profile, b, x) for x in market.left if partners[x] == b]
            held += [len(lists[b])] * (market.capacity(b) - len(held))
            if a in lists[b] and any(place(profile, b, a) < worse for worse in held):
                return False
    return True


def test_deferred_acceptance_is_the_best_stable_matching_for_every_proposer():
    for seed in SEEDS:
        profile = any_profile("deferred-acceptance", seed)
        found = partners_in(outcome("deferred-acceptance", profile), profile.market)
        stable = [each for each in assignments(profile) if is_stable(profile, each)]
        assert found in stable
        for other, a in product(stable, profile.market.left):
            assert place(profile, a, found[a]) <= place(profile, a, other[a])


def test_boston_admits_for_good_round_by_round():
    for seed in SEEDS:
        profile = any_profile("boston", seed, largest=6)
        lists, market, placed = profile.rankings, profile.market, {}
        for rank, school in product(range(market.m), market.right):
            asking = [a for a in lists[school] if lists[a][rank : rank + 1] == (school,)]
            room = market.capacity(school) - list(placed.values()).count(school)
            placed |= dict.fromkeys([a for a in asking if a not in placed][:room], school)
        assert dict(outcome("boston", profile)) == placed


def test_top_trading_cycles_is_efficient_and_leaves_no_owner_worse_off():
    for seed in SEEDS:
        profile = any_profile("top-trading-cycles", seed)
        market = profile.market
        found = partners_in(outcome("top-trading-cycles", profile), market)
        places = [place(profile, a, found[a]) for a in market.left]
        seats = [b for b in market.right for _ in range(market.capacity(b))]
        for a, own in zip(market.left, seats, strict=False):
            assert own not in profile.rankings[a][: places[a]]
        for other in assignments(profile):
            better = [places[a] - place(profile, a, other[a]) for a in market.left]
            assert min(better) < 0 or max(better) == 0


def eat_step_by_step(profile):
    market, clock, shares = profile.market, Fraction(0), Counter()
    stock = {b: Fraction(market.capacity(b)) for b in market.right}
    while clock < 1:
        eating = {a: next((b for b in profile.rankings[a] if stock[b]), None) for a in market.left}
        crowds = Counter(b for b in eating.values() if b is not None)
        step = min([1 - clock, *(stock[b] / crowd for b, crowd in crowds.items())])
        clock += step
        for a, b in eating.items():
            if b is not None:
                shares[a, b] += step
                stock[b] -= step
    return dict(shares)


def test_probabilistic_serial_agrees_with_eating_step_by_step():
    for seed in SEEDS:
        profile = any_profile("probabilistic-serial", seed, largest=16)
        expected = eat_step_by_step(profile)
        lottery = outcome("probabilistic-serial", profile)
        assert lottery.exact
        assert lottery.shares == expected
        rounded = outcome("probabilistic-serial", profile, exact=False).shares
        for pair in {*expected, *rounded}:
            assert rounded.get(pair, 0) == pytest.approx(float(expected.get(pair, 0)), abs=1e-12)


def test_probabilistic_serial_on_three_agents_by_hand():
    lists = {"1": ["a", "b", "c"], "2": ["a", "c", "b"], "3": ["b", "a", "c"]}
    quarters = {"".join(pair): 4 * p for pair, p in probabilistic_serial(lists).shares.items()}
    assert quarters == {"1a": 2, "1b": 1, "1c": 1, "2a": 2, "2c": 2, "3b": 3, "3c": 1}


@pytest.mark.parametrize(
    ("n", "params", "exact"), [(300, {}, True), (301, {}, False), (301, {"exact": True}, True)]
)
def test_probabilistic_serial_turns_to_floats_in_large_markets(n, params, exact):
    profile = random_profile(market_for("probabilistic-serial", n, 3), 0)
    lottery = outcome("probabilistic-serial", profile, **params)
    assert (lottery.exact, sum(lottery.shares.values())) == (exact, pytest.approx(3))
