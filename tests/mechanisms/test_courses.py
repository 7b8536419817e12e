"""`round-robin` and `rank-assignment` against plain definitions, and quotas in every rule."""

import dataclasses
import random
from collections import Counter
from itertools import combinations, product

import networkx as nx

from mechaudit.model.profile import Profile
from tests.mechanisms.helpers import market_for, outcome, random_profile, shuffled


def with_quotas(market, quotas):
    return dataclasses.replace(market, quotas=tuple(quotas))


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
