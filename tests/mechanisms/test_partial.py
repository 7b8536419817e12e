"""Nothing below the top alpha of a list, or of the edge order, can reach a mechanism."""

import random
from fractions import Fraction
from itertools import combinations

import pytest

from mechaudit import ParameterError
from mechaudit.model.preferences import PartialPreferences
from mechaudit.model.problems import market_of
from mechaudit.model.profile import Profile
from tests.mechanisms.helpers import (
    edges_of,
    induced_profile,
    market_for,
    outcome,
    random_profile,
    shuffled,
)

SHARES = [Fraction(quarters, 4) for quarters in range(5)]


@pytest.mark.parametrize("incomplete", [False, True])
@pytest.mark.parametrize("alpha", SHARES)
def test_every_answer_is_that_of_the_cut_list(alpha, incomplete):
    for seed in range(10):
        profile = random_profile(market_of("matching", 6, incomplete=incomplete), seed)
        known = PartialPreferences(profile.preferences(), alpha)
        cut = profile.rankings[0][: int(alpha * 5)]
        assert len(known.ranking(0)) == len(cut)
        assert known.ranking(0) == cut
        for among in (each for size in range(7) for each in combinations(range(6), size)):
            assert known.top(0, iter(among)) == next((x for x in cut if x in among), None)
        assert [x for x in range(6) if known.prefers(0, x, None)] == sorted(cut)


@pytest.mark.parametrize("market", [market_of("matching", 4), market_of("two-sided", 2, 3)])
@pytest.mark.parametrize("alpha", SHARES)
def test_only_the_heaviest_edges_show(market, alpha):
    edges = shuffled(random.Random(0), edges_of(market))
    known = PartialPreferences(induced_profile(market, edges).preferences(), alpha)
    for among in (each for size in range(7) for each in combinations(edges, size)):
        shown = [edge for edge in edges[: int(alpha * 6)] if edge in among]
        assert known.top_edge(among) == next(iter(shown), None)


@pytest.mark.parametrize("alpha", [-1, 1.5, "most", None, True, float("nan"), "1/0"])
def test_alpha_must_be_a_share(alpha):
    with pytest.raises(ParameterError, match="alpha must be a number from 0 to 1"):
        PartialPreferences(random_profile(market_of("matching", 3), 0).preferences(), alpha)


@pytest.mark.parametrize("name", ["house-rsd", "bipartite-mix", "bipartite-walk"])
def test_the_rest_of_each_list_makes_no_difference(name):
    for seed in range(60):
        rng = random.Random(seed)
        n, m, alpha = rng.randint(2, 8), rng.randint(2, 8), rng.choice(SHARES[2:4])
        seats = tuple(rng.choice([0, 1, 1, 2]) for _ in range(m))
        profile = random_profile(market_for(name, n, m, capacities=seats), seed)
        cuts = [(ranking, int(alpha * len(ranking))) for ranking in profile.rankings]
        other = Profile(profile.market, [[*r[:cut], *shuffled(rng, r[cut:])] for r, cut in cuts])
        assert outcome(name, profile, seed, alpha=alpha) == outcome(name, other, seed, alpha=alpha)


@pytest.mark.parametrize("side", [6, 34])
@pytest.mark.parametrize("alpha", SHARES[1:4])
def test_the_rest_of_the_edge_order_makes_no_difference(side, alpha):
    market = market_for("edge-mix", side)
    # Whole rows and columns come first, so each round uses up as many known edges as it can.
    edges = sorted(edges_of(market), key=lambda edge: min(edge[0], edge[1] - side))
    cut = int(alpha * side**2)
    other = edges[:cut] + edges[cut:][::-1]
    outcomes = [
        outcome("edge-mix", induced_profile(market, e), alpha=alpha) for e in (edges, other)
    ]
    assert outcomes[0] == outcomes[1]
