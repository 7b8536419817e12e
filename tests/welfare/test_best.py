"""The best lottery is proved from both sides."""

import random
from collections import Counter
from fractions import Fraction

import pytest

from mechaudit import best_possible, ratio
from mechaudit.welfare import families
from tests.mechanisms.helpers import edges_of, induced_profile, market_for, shuffled
from tests.welfare import brute


@pytest.mark.parametrize("metric", [True, False])
@pytest.mark.parametrize(
    ("name", "n", "size"),
    [("greedy", 6, 3), ("greedy", 5, 1), ("greedy-tour", 5, 5), ("bipartite-greedy", 3, 3)],
)
def test_the_lottery_attains_a_ratio_that_the_mixture_forces(name, n, size, metric):
    market = market_for(name, n)
    profile = induced_profile(market, shuffled(random.Random(5), edges_of(market)))
    weights = "metric" if metric else "any"
    report = ratio(name, instance=brute.as_data(profile), size=size, weights=weights, best=True)
    best, every = report.best, brute.outcomes(market, size)

    def worst(lottery):
        return brute.worst_by_program(market, profile.rankings, lottery, size, metric)

    lottery = Counter()
    for p, outcome in best.lottery.outcomes:
        lottery.update({brute.pair(*e): p for e in report.answer.goal.edges_of(outcome)})
    assert (best.exact, sum(p for p, _ in best.lottery.outcomes)) == (True, 1)
    assert worst(lottery) == pytest.approx(float(best.ratio))

    shares = Counter()
    for q, w in best.mixture:
        assert all(w[a][b] >= w[c][d] for (a, b), (c, d) in brute.descents(profile.rankings))
        for (a, b), path in brute.detours(market) if metric else ():
            assert w[a][b] <= sum(w[x][y] for x, y in path)
        top = brute.best_welfare(market, size, w)
        shares.update({each: q * sum(w[a][b] for a, b in each) / top for each in every})
    assert (sum(q for q, _ in best.mixture), max(shares.values())) == (1, 1 / best.ratio)

    single = min(worst(dict.fromkeys(each, 1)) for each in every)
    assert (float(best.deterministic), best.deterministic_exact) == (pytest.approx(single), True)


@pytest.mark.parametrize(
    ("family", "options", "lottery", "single"),
    [
        ("four-agents", {}, "5/4", "3/2"),
        ("ranked-pairs:4", {"weights": "any"}, "5/3", "2"),
        ("two-by-two", {"problem": "two-sided"}, "4/3", "2"),
        ("hidden-clique:3,3", {"problem": "subgraph", "size": 3}, "3/2", "2"),
    ],
)
def test_the_papers_lower_bounds(family, options, lottery, single):
    best = best_possible(families.named_instance(family), **options)
    assert (str(best.ratio), str(best.deterministic), best.exact) == (lottery, single, True)


def test_agents_with_one_list_share_equally():
    instance = families.staircase(4, 2)
    best = best_possible(instance, "one-sided")
    assert set(best.lottery.shares.values()) == {Fraction(1, 4)}
    assert best.ratio == ratio("house-random", instance=instance, ignore_weights=True).ratio


def test_outcomes_go_by_name():
    assert sorted(best_possible(families.four_agents()).outcome) == [("a", "c"), ("b", "d")]
