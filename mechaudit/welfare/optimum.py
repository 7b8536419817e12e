"""The optimum on known weights: exact up to stated sizes, and between two bounds past them."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import networkx as nx
import numpy as np

from mechaudit.model.exact import Number, exact
from mechaudit.model.linear_program import in_whole_numbers
from mechaudit.model.market import Edge, Outcome
from mechaudit.welfare.bounds import good_outcome, upper_bound
from mechaudit.welfare.goal import Goal
from mechaudit.welfare.programs import by_program, fits_a_program

Matrix = Sequence[Sequence[Number]]

MOST_FOR_MATCHING = 200
MOST_FOR_ASSIGNMENT = 60_000  # pairs
MOST_LISTED = 50_000  # outcomes
PROGRAM_SECONDS = 20.0
BY_PROGRAM = "integer programming"
_BY_BLOSSOM = "the blossom algorithm"


@dataclass(frozen=True)
class Optimum:
    """The best outcome found, its welfare, and a value that no outcome exceeds.

    `method` says how it was found. All methods work in whole numbers but `BY_PROGRAM`, whose
    optimality rests on the solver, to one part in a million.
    """

    outcome: Outcome
    value: Fraction
    upper: Fraction
    method: str

    @property
    def exact(self) -> bool:
        return self.value == self.upper


def weight_of(edges: Iterable[Edge], weights: Matrix) -> Fraction:
    """The exact total weight."""
    values = [weights[a][b] for a, b in edges]
    if all(type(value) is int for value in values):
        return Fraction(sum(values))
    numerators, denominator = in_whole_numbers(map(exact, values))
    return Fraction(sum(numerators), denominator)


def optimum(
    goal: Goal,
    weights: Matrix,
    *,
    insist: bool = False,
    seconds: float | None = None,
    tick: Callable[[], None] = lambda: None,
) -> Optimum:
    """The optimum, or bounds on it past the sizes above. `insist` lifts those where it can.

    `seconds` limits an integer program. `tick` is called now and then, and may raise to stop.

    >>> from mechaudit.problems import market_of
    >>> from mechaudit.welfare.goal import goal_of
    >>> weights = [[0, 3, 2, 0], [3, 0, 0, 2], [2, 0, 0, 0], [0, 2, 0, 0]]
    >>> [optimum(goal_of(market_of("matching", 4), k), weights).outcome for k in (1, 2)]
    [((0, 1),), ((0, 2), (1, 3))]
    """
    if not goal.kind.paired:
        limit = math.inf if insist else PROGRAM_SECONDS
        found = _hard(
            goal, weights, insist, limit if seconds is None else min(limit, seconds), tick
        )
    elif not goal.market.bipartite and (insist or goal.market.n <= MOST_FOR_MATCHING):
        found = _proved(goal, weights, _blossom(goal, _whole(goal, weights), tick), _BY_BLOSSOM)
    elif goal.market.bipartite and (insist or goal.edge_count <= MOST_FOR_ASSIGNMENT):
        found = _proved(goal, weights, _flow(goal, _whole(goal, weights)), "the network simplex")
    else:
        found = None
    return found or bounded_optimum(goal, weights)


def _proved(goal: Goal, weights: Matrix, outcome: Outcome, method: str) -> Optimum:
    value = weight_of(goal.edges_of(outcome), weights)
    return Optimum(outcome, value, value, method)


def bounded_optimum(goal: Goal, weights: Matrix) -> Optimum:
    """Bounds on the optimum, in a few seconds at any size."""
    floats = _floats(weights)
    outcome = good_outcome(goal, floats)
    value = weight_of(goal.edges_of(outcome), weights)
    upper = upper_bound(goal, floats)
    if all(type(weight) is int for row in weights for weight in row):
        upper = Fraction(math.floor(upper))
    return Optimum(outcome, value, upper, "local search, and a relaxation")


def _floats(weights: Matrix) -> np.ndarray:
    floats = np.array(weights, dtype=float)
    np.fill_diagonal(floats, 0)
    return floats


def _whole(goal: Goal, weights: Matrix) -> dict[Edge, int]:
    values = [weights[a][b] for a, b in goal.edges]
    whole = in_whole_numbers(value if type(value) is int else exact(value) for value in values)[0]
    return dict(zip(goal.edges, whole, strict=True))


def _hard(
    goal: Goal, weights: Matrix, insist: bool, seconds: float, tick: Callable[[], None]
) -> Optimum | None:
    n = goal.market.n
    equal = len({weights[a][b] for a, b in goal.edges}) == 1
    if equal or max(goal.clusters or (goal.count,)) == 1:
        return _proved(goal, weights, good_outcome(goal, _floats(weights)), "inspection")
    if listed := goal.few_outcomes(min(MOST_LISTED, 40 * MOST_LISTED // n)):
        whole = _whole(goal, weights)
        whole |= {(b, a): weight for (a, b), weight in whole.items()}
        best = max(listed, key=lambda each: sum(map(whole.__getitem__, goal.edges_of(each))))
        return _proved(goal, weights, best, "listing every outcome")
    if max(goal.clusters, default=0) == 2 and (insist or n <= MOST_FOR_MATCHING):
        pairs = _blossom(Goal(goal.market, goal.clusters.count(2)), _whole(goal, weights), tick)
        alone = tuple((agent,) for agent in sorted(set(range(n)).difference(*pairs)))
        return _proved(goal, weights, pairs + alone, _BY_BLOSSOM)
    tried = fits_a_program(goal) or (insist and not goal.clusters)
    found = by_program(goal, _whole(goal, weights), seconds, tick) if tried else None
    if found is None:
        return None
    value = weight_of(goal.edges_of(found[0]), weights)
    return Optimum(found[0], value, value * (1 + found[1]), BY_PROGRAM)


def _blossom(goal: Goal, weights: dict[Edge, int], tick: Callable[[], None]) -> Outcome:
    """For k pairs, n - 2k stand-ins use up the other agents in a perfect matching."""
    n, graph = goal.market.n, nx.Graph()
    graph.add_weighted_edges_from((a, b, weight) for (a, b), weight in weights.items())
    if goal.count < n // 2:
        stand_ins = range(n, 2 * n - 2 * goal.count)
        graph.add_weighted_edges_from((a, b, 0) for a in range(n) for b in stand_ins)

    def neighbors(node: int, plain: Any = graph.neighbors) -> Any:
        tick()  # The algorithm's inner loop comes through here.
        return plain(node)

    graph.neighbors = neighbors
    pairs = map(sorted, nx.max_weight_matching(graph, maxcardinality=True))
    return tuple(sorted((a, b) for a, b in pairs if b < n))


def _flow(goal: Goal, weights: dict[Edge, int]) -> Outcome:
    market, graph = goal.market, nx.DiGraph()
    graph.add_node("source", demand=-goal.count)
    graph.add_node("sink", demand=goal.count)
    graph.add_edges_from(("source", a, {"capacity": 1}) for a in market.left)
    graph.add_edges_from((b, "sink", {"capacity": market.capacity(b)}) for b in market.right)
    graph.add_edges_from((a, b, {"capacity": 1, "weight": -w}) for (a, b), w in weights.items())
    flow = nx.network_simplex(graph)[1]
    return tuple((a, b) for a, b in goal.edges if flow[a][b])
