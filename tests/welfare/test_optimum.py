"""Each way to find an optimum agrees with brute force, and a bound is labelled as one."""

from fractions import Fraction

import pytest

import mechaudit
from mechaudit.model.goal import goal_of
from mechaudit.model.problems import market_of
from mechaudit.results.ratio import BY_PROGRAM
from mechaudit.welfare import optimum as module
from mechaudit.welfare.families import friendship_network
from mechaudit.welfare.optimum import bounded_optimum, optimum
from tests.welfare import brute

PAIRED = [
    (market_of("matching", 6), 3),
    (market_of("matching", 7), 3),
    (market_of("matching", 7), 2),
    (market_of("matching", 5), 1),
    (market_of("two-sided", 4, 4), 4),
    (market_of("two-sided", 4, 4), 2),
    (market_of("one-sided", 3, 5), 3),
    (market_of("one-sided", 5, 3), 3),
    (market_of("two-sided", 5, 2, (3, 1)), 4),
]
HARD = [
    (market_of("subgraph", 7), 2),
    (market_of("subgraph", 8), 5),
    (market_of("clustering", 6), (3, 3)),
    (market_of("clustering", 7), (4, 2, 1)),
    (market_of("tour", 4), 4),
    (market_of("tour", 7), 7),
]
PAIRS_AS_CLUSTERS = (market_of("clustering", 5), (2, 2, 1))
DRAWS = [
    lambda rng: rng.randrange(100),
    lambda rng: rng.randrange(2),
    lambda rng: Fraction(rng.randrange(50), rng.randrange(1, 9)),
    lambda rng: 10**30 + rng.randrange(5),
]


def cases(listed):
    ids = [f"{market.problem}-{market.n}-{size}" for market, size in listed]
    return pytest.mark.parametrize(("market", "size"), listed, ids=ids)


def solved(market, size, solve):
    """For several weights: what `solve` finds, which must be a real outcome, and the truth."""
    goal, every = goal_of(market, size), brute.outcomes(market, size)
    for seed, draw in enumerate(DRAWS * 2):
        weights = brute.random_weights(market, seed, draw)
        found = solve(goal, weights)
        market.read(list(found.outcome))
        edges = frozenset(brute.pair(*edge) for edge in goal.edges_of(found.outcome))
        assert edges in every
        assert found.value == sum(weights[a][b] for a, b in edges)
        yield found, max(sum(weights[a][b] for a, b in each) for each in every)


@cases([*PAIRED, *HARD, PAIRS_AS_CLUSTERS])
def test_the_optimum_is_that_of_brute_force(market, size):
    for found, truth in solved(market, size, optimum):
        assert (found.value, found.exact) == (truth, True)


@cases([*HARD, PAIRS_AS_CLUSTERS])
def test_so_is_the_optimum_past_the_size_for_listing(market, size, monkeypatch):
    monkeypatch.setattr(module, "MOST_LISTED", 0)
    methods = set()
    for found, truth in solved(market, size, optimum):
        assert (found.value, found.exact) == (truth, True)
        methods.add(found.method)
    assert ("the blossom algorithm" if size == (2, 2, 1) else BY_PROGRAM) in methods


@cases([*PAIRED, *HARD])
def test_the_quick_bounds_enclose_the_optimum(market, size):
    for found, truth in solved(market, size, bounded_optimum):
        assert truth / 2 <= found.value <= truth <= found.upper


@cases([*PAIRED, *HARD, PAIRS_AS_CLUSTERS])
def test_outcomes_are_listed_once_each_and_counted(market, size):
    goal = goal_of(market, size)
    listed = [frozenset(goal.edges[e] for e in goal.places(each)) for each in goal.outcomes()]
    assert set(listed) == brute.outcomes(market, size)
    assert len(listed) == len(set(listed))
    assert market.capacities or len(listed) == goal.outcome_count()


def test_past_the_stated_size_the_ratio_is_labelled_as_bounds():
    instance = friendship_network(module.MOST_FOR_SUBGRAPH + 1)
    report = mechaudit.ratio("greedy-densest", instance=instance, k=10)
    document, (low, high) = report.to_json(), report.interval
    assert (report.basis, report.exact, report.certified) == ("bounds", False, False)
    assert low <= report.ratio < high
    best = document["witness"]["optimum"]
    assert Fraction(best["welfare"]) < Fraction(best["at_most"])
    assert str(report).startswith("ratio between ")
    assert "only bounded" in document["method"]


def test_insisting_lifts_the_size_limit(monkeypatch):
    monkeypatch.setattr(module, "MOST_FOR_MATCHING", 10)
    instance = friendship_network(15, 0)
    rough = mechaudit.ratio("sd", instance=instance)
    exact = mechaudit.ratio("sd", instance=instance, exhaustive=True)
    assert (rough.basis, exact.basis) == ("bounds", "exact")
    assert rough.interval[0] <= exact.ratio <= rough.interval[1]


def test_an_optimum_that_trusts_the_solver_is_not_certified():
    report = mechaudit.ratio("greedy-tour", instance=friendship_network(11))
    assert (report.exact, report.certified) == (True, False)
    assert "trusting the solver" in report.to_json()["method"]


@pytest.mark.parametrize(
    ("name", "size", "message"),
    [
        ("rsd", 3, "number of pairs must be a whole number from 1 to 2, not 3"),
        ("serial-tour", 3, "a tour visits everyone"),
        ("random-clusters", [2, 1], "add up to 3, but there are 4 agents"),
        ("random-densest", 0, "number of members"),
    ],
)
def test_an_impossible_size_is_refused(name, size, message):
    with pytest.raises(mechaudit.InputError, match=message):
        mechaudit.ratio(name, 4, size=size)
