"""Distinct whole weights that induce a witness's profile and favour its lie: metric if they can."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations, permutations

from mechaudit.explore.completion import (
    Constraint,
    Edge,
    all_edges,
    constraint_arcs,
    edge,
    edge_order,
    profile_arcs,
)
from mechaudit.model.linear_program import LinearProgram
from mechaudit.model.market import Market
from mechaudit.model.profile import Rankings
from mechaudit.properties.truthful.gain import Amount, Change, Valuation, least_bonus, magnitude

Weights = dict[Edge, int]
LARGEST_PROGRAM = 20


def honest_weights(
    market: Market, rankings: Rankings, valuation: Valuation, d: Change, tolerance: Amount
) -> list[list[int]]:
    """The symmetric matrix. The profile must put no cycle on edges, and the lie must pay."""
    order, _ = edge_order(market, rankings)
    lever = valuation.lever(d, tolerance)
    assert order is not None
    assert lever is not None
    sign, moved = lever
    on_edges = {edge(market, valuation.agent, option): amount for option, amount in d.items()}
    pushed = [edge(market, valuation.agent, option) for option in moved]
    zero = (market.size, market.size)
    if sign < 0:
        order = [each for each in order if each not in pushed] + pushed
    else:
        pushed = order[: order.index(pushed[-1]) + 1]
    start = order.index(zero) if market.incomplete else len(order)
    weights = {each: start - place for place, each in enumerate(order) if each != zero}
    rate = sign * sum(on_edges.get(each, 0) for each in pushed)
    bonus = least_bonus(_gain(weights, on_edges), rate, len(order), tolerance)
    for each in pushed:
        weights[each] += sign * bonus
    if min(weights.values()) > 0:
        weights = _made_metric(market, rankings, weights, on_edges, tolerance)
    matrix = [[0] * market.size for _ in market.agents]
    for (a, b), weight in weights.items():
        matrix[a][b] = matrix[b][a] = weight
    return matrix


def _gain(weights: Weights, d: dict[Edge, Amount]) -> Amount:
    return sum(weights[each] * amount for each, amount in d.items())


def _made_metric(
    market: Market, rankings: Rankings, weights: Weights, d: dict[Edge, Amount], tolerance: Amount
) -> Weights:
    """Weights within a factor of two are metric, so adding to all of them usually does it.

    That fails when the lie wins fewer partners than it gives up; a linear program then decides.
    """
    lift = max(0, max(weights.values()) - 2 * min(weights.values()))
    candidate: Weights | None = {each: weight + lift for each, weight in weights.items()}
    for attempt in range(2):
        if candidate and _gain(candidate, d) > tolerance * max(candidate.values()):
            return candidate
        if attempt == 0 and market.size <= LARGEST_PROGRAM:
            candidate = _by_program(market, profile_arcs(market, rankings), d)
    return weights


def metric_profile(
    market: Market, constraints: Sequence[Constraint], liar: int, d: Change
) -> Rankings | None:
    """For a lie that gives up partners, a profile within the constraints on which metric weights
    favour it. None if there is none, or if any profile will do."""
    if sum(d.values()) >= 0 or market.incomplete or market.size > LARGEST_PROGRAM:
        return None
    on_edges = {edge(market, liar, option): amount for option, amount in d.items()}
    weights = _by_program(market, constraint_arcs(market, constraints), on_edges)
    if weights is None:
        return None
    ranked = [{-weights[edge(market, a, b)]: b for b in market.options(a)} for a in market.agents]
    return tuple(tuple(options[weight] for weight in sorted(options)) for options in ranked)


def _by_program(
    market: Market, arcs: Iterable[tuple[Edge, Edge]], d: dict[Edge, Amount]
) -> Weights | None:
    """Solve with every inequality slack enough to survive rounding to distinct whole numbers."""
    edges = all_edges(market)
    at = {each: place for place, each in enumerate(edges)}
    program = LinearProgram([-1.0] * len(edges), lower=1.0, upper=math.inf)
    margin = 4 * len(edges)
    program.add_rows([[(at[e], 1), (at[f], -1)] for e, f in arcs if e in at and f in at], margin)
    for long, *path in _inequalities(market):
        program.add_rows([[(at[long], -1), *((at[each], 1) for each in path)]], margin)
    # The solver refuses tiny coefficients. Whoever uses the weights checks the gain exactly.
    scaled = {
        each: round(float(amount / magnitude([*d.values()])), 6) for each, amount in d.items()
    }
    gain = [(at[each], amount) for each, amount in scaled.items() if amount]
    program.add_rows([gain], margin * len(d))
    if program.solve() != "optimal":
        return None
    values = dict(zip(edges, map(round, program.values()), strict=True))
    return {
        each: values[each] + place
        for place, each in enumerate(sorted(edges, key=values.__getitem__))
    }


def _inequalities(market: Market) -> Iterator[list[Edge]]:
    """An edge, then a path between its ends: of two edges in one pool, of three across sides."""
    if not market.bipartite:
        for a, b in combinations(market.agents, 2):
            for c in set(market.agents) - {a, b}:
                yield [(a, b), edge(market, a, c), edge(market, b, c)]
        return
    for a, other_a in permutations(market.left, 2):
        for b, other_b in permutations(market.right, 2):
            yield [(a, b), (a, other_b), (other_a, other_b), (other_a, b)]
