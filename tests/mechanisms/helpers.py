"""Seeded profiles, and ways to run a mechanism on them by index."""

import itertools
import random
from collections import defaultdict
from fractions import Fraction

from mechaudit import FixedCoins
from mechaudit.engine.explorer import Explorer
from mechaudit.engine.trials import coin_paths
from mechaudit.mechanisms import resolve
from mechaudit.model.problems import market_of, problem_named
from mechaudit.model.profile import Profile
from mechaudit.usercode.guard import Guard
from mechaudit.usercode.rule import Rule


def market_for(name, n, m=None, **options):
    problem = resolve(name).problem
    return market_of(problem, n, (m or n) if problem_named(problem).bipartite else 0, **options)


def edges_of(market):
    if market.bipartite:
        return list(itertools.product(market.left, market.right))
    return list(itertools.combinations(market.agents, 2))


def induced_profile(market, heaviest_first):
    """The profile that an order on all edges induces."""
    place = {frozenset(edge): place for place, edge in enumerate(heaviest_first)}
    rankings = [
        sorted(market.options(a), key=lambda b: place[frozenset((a, b))]) for a in market.agents
    ]
    return Profile(market, rankings, lambda a, b: (-place[frozenset((a, b))],))


def shuffled(rng, items):
    return rng.sample(list(items), len(items))


def random_profile(market, seed):
    """Arbitrary lists, cut short at random if they may be, and an unrelated order on edges."""
    rng = random.Random(seed)
    rankings = [shuffled(rng, market.options(agent)) for agent in market.agents]
    if market.incomplete:
        rankings = [ranking[: rng.randint(0, len(ranking))] for ranking in rankings]
    edge_key = induced_profile(market, shuffled(rng, edges_of(market))).edge_key
    return Profile(market, rankings, edge_key)


def outcome(name, profile, seed=0, **params):
    """One validated outcome."""
    rule = Rule(resolve(name), profile.market, params)
    return rule.run(profile.preferences(), FixedCoins(seed=seed))[0]


def as_sets(groups):
    return frozenset(map(frozenset, groups))


def tour_edges(tour):
    return as_sets(zip(tour, [*tour[1:], tour[0]], strict=True))


def canonical(problem, raw):
    """An outcome without the order in which it happens to be written."""
    return {"subgraph": frozenset, "tour": tour_edges}.get(problem, as_sets)(raw)


def distribution(name, profile, **params):
    """The exact probability of each outcome."""
    chances = defaultdict(Fraction)
    with Guard(Rule(resolve(name), profile.market, params)) as guard:
        for p, (raw, _) in coin_paths(guard, profile):
            chances[canonical(profile.market.problem, raw)] += p
    return dict(chances)


def executions(name, n, **params):
    market = market_for(name, n)
    with Guard(Rule(resolve(name), market, params)) as guard:
        return sum(1 for _ in Explorer(market).executions(guard))
