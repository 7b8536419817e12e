"""What each strategy promises of every value, what it reaches, and what it shrinks to."""

import random
from fractions import Fraction
from itertools import combinations, pairwise, permutations

import hypothesis
import pytest
from hypothesis import strategies as st
from mechaudit_strategies import (
    coins,
    induced_profiles,
    metric_weights,
    misreports,
    profiles,
    tied_profiles,
)

from mechaudit import InputError, Instance, read_instance, run
from tests.strategies.effort import PLENTY, SEED, UNSHRUNK, for_all

REAL_MARKET = {"n": range(1, 4), "m": (2, 3), "capacity": range(3), "incomplete": True}
FIVE = read_instance({a: [b for b in range(5) if b != a] for a in range(5)}, "matching")


def smallest(strategy, condition=lambda value: True, settings=None):
    settings = hypothesis.settings(settings, max_examples=PLENTY, database=None)
    return hypothesis.find(strategy, condition, settings=settings, random=random.Random(SEED))


def example(strategy, condition):
    return smallest(strategy, condition, UNSHRUNK)


def assert_metric(w):
    agents = range(len(w))
    assert all(w[a][a] == 0 for a in agents)
    assert all(w[a][b] == w[b][a] > 0 for a, b in combinations(agents, 2))
    assert all(w[a][c] <= w[a][b] + w[b][c] for a, b, c in permutations(agents, 3))


def are_distinct(w):
    edges = [w[a][b] for a, b in combinations(range(len(w)), 2)]
    return len(set(edges)) == len(edges)


def options(instance, agent):
    agents, left = range(len(instance.names)), instance.left
    return {b for b in agents if (b != agent if left is None else (b < left) != (agent < left))}


def either_market(strategy):
    return strategy() | strategy(incomplete=True) | strategy("two-sided", **REAL_MARKET)


@for_all(st.booleans(), st.data(), examples=40)
def test_weights_are_metric(distinct, data):
    weights = data.draw(metric_weights(distinct=distinct))
    assert_metric(weights)
    assert 2 <= len(weights) <= 6
    assert are_distinct(weights) or not distinct


@pytest.mark.parametrize("strategy", [profiles, induced_profiles, tied_profiles])
@for_all(st.data())
def test_profiles_are_instances_of_the_sizes_asked(strategy, data):
    pool = data.draw(strategy(n=(3, 5)))
    assert len(pool.names) in (3, 5)
    assert all(sorted(own) == sorted(options(pool, a)) for a, own in enumerate(pool.rankings))
    market = data.draw(strategy("two-sided", **REAL_MARKET))
    assert market.left in (1, 2, 3)
    assert len(market.names) - market.left in (2, 3)
    assert set(market.capacities) <= {0, 1, 2}
    for agent, own in enumerate(market.rankings):
        assert len(own) == len(options(market, agent).intersection(own))
    run("sd", pool)
    run("deferred-acceptance", market)


@for_all(either_market(induced_profiles), examples=40)
def test_induced_lists_follow_distinct_weights_down_to_one_cut(instance):
    w, listed, unlisted = instance.weights, [], []
    assert_metric(w)
    assert are_distinct(w)
    for agent, own in enumerate(instance.rankings):
        assert all(w[agent][a] > w[agent][b] for a, b in pairwise(own))
        listed += [w[agent][b] for b in own]
        unlisted += [w[agent][b] for b in options(instance, agent).difference(own)]
    assert all(low < high for low in unlisted for high in listed)


@for_all(either_market(tied_profiles), examples=40)
def test_tiers_mark_exactly_the_equal_weights(instance):
    assert_metric(instance.weights)
    for agent, own in enumerate(instance.rankings):
        values = [instance.weights[agent][b] for b in own]
        tiers = instance.tiers[agent] if instance.tiers else range(len(own))
        assert values == sorted(values, reverse=True)
        assert [a == b for a, b in pairwise(values)] == [a == b for a, b in pairwise(tiers)]


@for_all(coins(draws=2))
def test_coins_repeat_and_never_run_out(sequence):
    assert all(0 <= u < 1 for u in sequence.first)
    assert sequence.coins().shuffle(range(9)) == sequence.coins().shuffle(range(9))


@for_all(profiles(n=(3, 5)) | profiles(incomplete=True), st.data(), examples=40)
def test_a_misreport_is_another_valid_list(instance, data):
    lie = data.draw(misreports(instance, 1))
    assert lie != instance.rankings[1]
    assert len(lie) == len(options(instance, 1).intersection(lie))
    assert instance.incomplete or len(lie) == len(instance.names) - 1


def test_an_agent_with_one_option_has_no_misreport():
    assert misreports(Instance(("a", "b"), ((1,), (0,))), 0).is_empty


def test_the_corners_are_reached():
    markets, rare = profiles("two-sided", **REAL_MARKET), Fraction(1, 10**12)
    assert example(markets, lambda each: () in each.rankings and 0 in each.capacities)
    assert example(tied_profiles(), lambda each: each.tiers is not None)
    assert example(profiles(n=3), lambda each: [own[0] for own in each.rankings] == [1, 2, 0])
    assert example(metric_weights(n=4), lambda w: w[0][1] > 2 * w[2][3])
    assert example(coins(), lambda each: each.first[0] < rare and each.first[1] > 1 - rare)
    assert example(misreports(FIVE, 0), lambda lie: lie == (4, 3, 2, 1))
    short = Instance(("a", "b", "c"), ((1,), (0,), ()), incomplete=True)
    assert example(misreports(short, 0), lambda lie: lie == (2,))
    assert example(misreports(short, 0), lambda lie: lie == ()) == ()


@pytest.mark.nightly
def test_profiles_shrink_to_few_agents_and_full_lists_in_order():
    plainest = smallest(profiles(incomplete=True), lambda each: len(each.names) > 2)
    assert plainest.rankings == ((1, 2), (0, 2), (0, 1))


@pytest.mark.nightly
@pytest.mark.nightly_cases("profiles")
@pytest.mark.parametrize("strategy", [profiles, induced_profiles])
def test_shrinking_keeps_only_the_agents_who_matter(strategy):
    def has_a_chain(instance):
        top = [own[0] for own in instance.rankings]
        return any(top[top[agent]] != agent for agent in range(len(top)))

    assert len(smallest(strategy(), has_a_chain).names) == 3


@pytest.mark.nightly
def test_weights_shrink_to_equal_ones():
    weights = smallest(metric_weights(), lambda w: len(w) > 2)
    assert len(weights) == 3
    assert weights[0][1] == weights[0][2] == weights[1][2]


def test_coins_shrink_one_by_one():
    sequence = smallest(coins(draws=3), lambda each: each.first[1] >= Fraction(1, 2))
    assert (sequence.first, sequence.seed) == ((0, Fraction(1, 2), 0), 0)


def test_misreports_shrink_to_the_one_swap_that_matters():
    assert smallest(misreports(FIVE, 0), lambda lie: lie[0] != 1) == (2, 1, 3, 4)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: profiles("marriage"), "unknown problem"),
        (lambda: profiles(n=1), "at least 2"),
        (lambda: profiles(n=range(4, 4)), "nothing to choose from"),
        (lambda: profiles(n=41), "at most 40 agents"),
        (lambda: profiles(capacity=2), "no right side"),
        (lambda: profiles("two-sided", m=3, capacity=[1, 2]), "2 capacities, but m is 3"),
        (lambda: profiles("two-sided", capacity=-1), "a capacity"),
        (lambda: misreports(FIVE, 5), "an agent's index"),
        (lambda: coins(draws=-1), "draws"),
    ],
)
def test_bad_arguments(make, message):
    with pytest.raises(InputError, match=message):
        make()
