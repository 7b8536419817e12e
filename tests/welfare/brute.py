"""Welfare from its definitions. Nothing here comes from `mechaudit.welfare`."""

import math
import random
from collections import Counter
from fractions import Fraction
from itertools import combinations, permutations, product

import highspy
import numpy as np

from mechaudit.engine.trials import coin_paths
from mechaudit.mechanisms import resolve
from mechaudit.model.profile import Profile
from mechaudit.usercode.guard import Guard
from mechaudit.usercode.rule import Rule
from tests.mechanisms.helpers import canonical, edges_of


def pair(a, b):
    return min(a, b), max(a, b)


def outcomes(market, size):
    """Each outcome as a set of edges. `size` counts pairs or members, or lists cluster sizes."""
    if market.problem == "subgraph":
        return {frozenset(combinations(team, 2)) for team in combinations(market.agents, size)}
    if market.problem == "tour":
        orders = ((0, *rest) for rest in permutations(market.agents[1:]))
        return {frozenset(map(pair, order, order[1:] + order[:1])) for order in orders}
    if market.problem == "clustering":
        labels = [label for label, count in enumerate(size) for _ in range(count)]
        homes = set(permutations(labels))
        return {frozenset(e for e in edges_of(market) if h[e[0]] == h[e[1]]) for h in homes}
    return {
        frozenset(edges)
        for edges in combinations(edges_of(market), size)
        if all(held <= market.capacity(a) for a, held in Counter(sum(edges, ())).items())
    }


def best_welfare(market, size, weights):
    return max(sum(Fraction(weights[a][b]) for a, b in each) for each in outcomes(market, size))


def random_weights(market, seed, draw=lambda rng: rng.randrange(100)):
    rng, weights = random.Random(seed), [[0] * market.size for _ in market.agents]
    for a, b in edges_of(market):
        weights[a][b] = weights[b][a] = draw(rng)
    return weights


def chances(name, profile, **params):
    """The exact chance of each edge."""
    with Guard(Rule(resolve(name), profile.market, params)) as guard:
        return _chances(guard, profile)


def _chances(guard, profile):
    found = Counter()
    for p, (raw, _) in coin_paths(guard, profile):
        outcome = canonical(profile.market.problem, raw)
        for group in [outcome] if profile.market.problem == "subgraph" else outcome:
            for edge in combinations(sorted(group), 2):
                found[edge] += p
    return found


def detours(market):
    """Each edge with each path that a metric keeps at least as heavy."""
    if not market.bipartite:
        return [
            (pair(x, y), [pair(x, z), pair(z, y)]) for x, y, z in permutations(market.agents, 3)
        ]
    corners = product(permutations(market.left, 2), permutations(market.right, 2))
    return [((a, x), [(a, y), (b, y), (b, x)]) for (a, b), (x, y) in corners]


def descents(rankings):
    """Each edge with one that may not be heavier."""
    return [
        (pair(a, x), pair(a, y)) for a, row in enumerate(rankings) for x, y in combinations(row, 2)
    ]


def worst_by_program(market, rankings, lottery, size, metric=True, beta=None):
    """With the expected welfare held to 1, the most that any outcome can weigh, in floats."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    w = {edge: highs.addVariable(0, 1e6) for edge in edges_of(market)}
    highs.addConstr(sum(float(p) * w[edge] for edge, p in lottery.items()) <= 1)
    for heavier, lighter in descents(rankings):
        highs.addConstr(w[heavier] - w[lighter] >= 0)
    for edge, path in detours(market) if metric else ():
        highs.addConstr(sum(w[step] for step in path) - w[edge] >= 0)
    for e, f in permutations(w, 2) if beta else ():
        highs.addConstr(float(beta) * w[e] - w[f] >= 0)
    values = []
    for outcome in outcomes(market, size):
        highs.maximize(sum(w[edge] for edge in outcome))
        values.append(highs.getObjectiveValue())
    return max(values) if max(values) < 1e5 else math.inf


def worst_on_grid(name, market, size, values, metric=True, **params):
    """The worst ratio over every profile, and all weights that take only these values."""
    edges = edges_of(market)
    grid = np.array(list(product(values, repeat=len(edges))))
    w = dict(zip(edges, grid.T, strict=True))
    allowed = grid.any(axis=1)
    for edge, path in detours(market) if metric else ():
        allowed &= w[edge] <= sum(w[step] for step in path)
    w = dict(zip(edges, grid[allowed].T, strict=True))
    best = np.max([sum(w[edge] for edge in each) for each in outcomes(market, size)], axis=0)
    worst = Fraction(0)
    profiles = product(*(permutations(market.options(a)) for a in market.agents))
    with Guard(Rule(resolve(name), market, params)) as guard:
        lotteries = {each: _chances(guard, Profile(market, each)) for each in profiles}
    for rankings, lottery in lotteries.items():
        follows = np.all([w[e] >= w[f] for e, f in descents(rankings)], axis=0)
        scale = math.lcm(*(p.denominator for p in lottery.values()))
        got = sum(int(p * scale) * w[edge][follows] for edge, p in lottery.items())
        if not got.all():
            return math.inf
        place = (best[follows] / got).argmax()
        worst = max(worst, Fraction(int(best[follows][place]) * scale, int(got[place])))
    return worst


def check_witness(report, metric=True, beta=None):
    """The weights are of their class, follow the profile, and give the reported ratio."""
    witness, goal = report.answer.witness, report.answer.goal
    market, profile = goal.market, witness.profile
    w = {(a, b): Fraction(witness.weights[a][b]) for a, b in edges_of(market)}
    assert min(w.values()) >= 0
    assert all(w[e] >= w[f] for e, f in descents(profile.rankings))
    assert not metric or all(w[e] <= sum(map(w.get, path)) for e, path in detours(market))
    assert not beta or max(w.values()) <= beta * min(w.values())
    params = {k: Fraction(v) if isinstance(v, str) else v for k, v in report.params.items()}
    got = sum(p * w[e] for e, p in chances(report.mechanism, profile, **params).items())
    best = best_welfare(market, goal.size, witness.weights)
    assert report.ratio == (best / got if got else math.inf if best else 1)


def as_data(profile):
    """Rankings as `ratio` takes them."""
    market = profile.market
    lists = {f"a{a}": [f"a{b}" for b in profile.rankings[a]] for a in market.reporters}
    if not market.bipartite:
        return lists
    left = {name: lists.pop(name) for name in (f"a{a}" for a in market.left)}
    return {"format": 1, "left": left, "right": lists or [f"a{b}" for b in market.right]}
