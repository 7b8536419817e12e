"""`round-robin` and `rank-assignment` against plain definitions, and quotas in every rule."""

import random
from collections import Counter
from itertools import combinations, product

import networkx as nx
import pytest

from mechaudit import ParameterError, catalogue
from mechaudit.model.market import Quotas
from mechaudit.model.profile import Profile
from tests.mechanisms.helpers import market_for, outcome, random_profile, shuffled

BIPARTITE = [entry.name for entry in catalogue() if entry.problem.endswith("sided")]
WITH_QUOTAS = ["house-sd", "round-robin", "rank-assignment"]


def with_quotas(market, quotas):
    return market.amended(Quotas(tuple(quotas)))


def office(seed):
    rng = random.Random(seed)
    n, m = rng.randint(1, 4), rng.randint(1, 4)
    seats = tuple(rng.choice([0, 1, 1, 2, 3]) for _ in range(m))
    market = market_for("round-robin", n, m, capacities=seats, incomplete=seed % 2 == 0)
    quotas = [rng.choice([0, 1, 2, 2, 10**9]) for _ in range(n)] if seed % 3 else []
    return random_profile(with_quotas(market, quotas), seed)


def every_assignment(profile):
    market = profile.market

    def bundles(a):
        sizes = range(min(market.capacity(a), market.m) + 1)
        return [[(a, b) for b in c] for k in sizes for c in combinations(profile.rankings[a], k)]

    for choice in product(*map(bundles, market.left)):
        pairs = [pair for bundle in choice for pair in bundle]
        if all(k <= market.capacity(b) for b, k in Counter(b for _, b in pairs).items()):
            yield pairs


def score(profile, pairs):
    return -len(pairs), sum(profile.rankings[a].index(b) for a, b in pairs)


def test_no_assignment_fills_more_seats_or_has_a_smaller_total_rank():
    for profile in map(office, range(200)):
        best = min(score(profile, pairs) for pairs in every_assignment(profile))
        assert score(profile, outcome("rank-assignment", profile)) == best


def test_the_solver_breaks_no_tie(monkeypatch):
    market = market_for("rank-assignment", 8, 4, capacities=(2, 1, 2, 1))
    alike = Profile(market, [market.right] * 8 + [()] * 4)
    expected = outcome("rank-assignment", alike)
    solve, rng = nx.network_simplex, random.Random(0)

    def in_another_order(network):
        other = nx.DiGraph()
        other.add_nodes_from(shuffled(rng, network.nodes(data=True)))
        other.add_edges_from(shuffled(rng, network.edges(data=True)))
        return solve(other)

    for solver in [*[in_another_order] * 10, nx.capacity_scaling]:
        monkeypatch.setattr(nx, "network_simplex", solver)
        assert outcome("rank-assignment", alike) == expected


def test_round_robin_deals_one_item_a_round():
    for profile in map(office, range(300)):
        market, pairs = profile.market, []
        order = market.left[::-1]
        for done, a in product(range(market.m), order):
            taken = Counter(b for _, b in pairs)
            free = [(a, b) for b in profile.rankings[a] if taken[b] < market.capacity(b)]
            pairs += [pair for pair in free if pair not in pairs][: done < market.capacity(a)]
        assert list(outcome("round-robin", profile, priority=order)) == pairs


def test_a_dictator_takes_its_whole_quota_at_once():
    market = with_quotas(market_for("house-sd", 2, 4), (2, 3))
    alike = Profile(market, [market.right] * 2 + [()] * 4)
    assert outcome("house-sd", alike) == ((0, 2), (0, 3), (1, 4), (1, 5))


@pytest.mark.parametrize("name", BIPARTITE)
@pytest.mark.parametrize("quotas", [(2, 2), (1, 3), (0, 1)])
def test_a_rule_fills_the_quotas_or_refuses_them(name, quotas):
    profile = random_profile(with_quotas(market_for(name, 2, 4), quotas), 0)
    if name in WITH_QUOTAS:
        held = Counter(a for a, _ in outcome(name, profile))
        assert (held[0], held[1]) == quotas
    else:
        with pytest.raises(ParameterError, match="one partner: drop --quota"):
            outcome(name, profile)


@pytest.mark.parametrize("name", BIPARTITE)
def test_quotas_of_one_change_nothing(name):
    market = market_for(name, 3, 4)
    stated = with_quotas(market, (1, 1, 1))
    assert outcome(name, random_profile(stated, 0)) == outcome(name, random_profile(market, 0))
