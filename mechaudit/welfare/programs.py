"""Densest subgraphs, clusterings and tours as integer programs.

The solver is trusted to one part in `_RESOLUTION` of its largest gain. If weights are finer than
that, the next best outcomes are compared in whole numbers until one falls clearly behind.
"""

import math
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import combinations, islice

import networkx as nx
import numpy as np

from mechaudit.model.linear_program import LinearProgram
from mechaudit.model.market import Edge, Outcome
from mechaudit.welfare.goal import Goal

MOST_FOR_SUBGRAPH, MOST_FOR_TOUR, MOST_CLUSTERS = 40, 120, 20_000
_LARGEST_COST = 1e6
_RESOLUTION = 10**6
_MOST_RIVALS = 8


def _program(goal: Goal, gains: Sequence[float], integers: int) -> LinearProgram:
    """A program over 0/1 variables, with its gains scaled to where the solver is most precise."""
    scale = _LARGEST_COST / max(gains)
    return LinearProgram(
        [gain * scale for gain in gains],
        integers=integers,
        mip_feasibility_tolerance=1e-8,
        presolve="off" if goal.clusters else "choose",
    )


def _ranked(program: LinearProgram, integers: int, seconds: float) -> Iterator[list[int]]:
    """The integer variables that are 1 in each solution, best first, while time lasts."""
    deadline = time.monotonic() + seconds
    while program.solve(max(0.0, deadline - time.monotonic())) == "optimal":
        chosen = [j for j, value in enumerate(program.values()[:integers]) if value > 0.5]
        yield chosen
        program.add_rows([[(j, 1) for j in chosen]], 0, len(chosen) - 1)


def fits_a_program(goal: Goal) -> bool:
    """Whether the program is small enough to try without being asked."""
    n = goal.market.n
    if goal.clusters:
        return sum(math.comb(n, size) for size in set(goal.clusters)) <= MOST_CLUSTERS
    return n <= (MOST_FOR_TOUR if goal.kind.cyclic else MOST_FOR_SUBGRAPH)


def by_program(
    goal: Goal, whole: Mapping[Edge, int], seconds: float, tick: Callable[[], None]
) -> tuple[Outcome, Fraction] | None:
    """The best outcome found, and by what share of its weight another may beat it.

    None if `seconds` were too few to find one. The weights must not all be equal.
    """
    lightest = min(whole.values())  # All outcomes have as many edges, so only the excess counts.
    spread, weights = max(whole.values()) - lightest, np.zeros((goal.market.n,) * 2)
    for (a, b), weight in whole.items():
        weights[a, b] = weights[b, a] = (weight - lightest) / spread
    blur = spread * math.comb(max(goal.clusters, default=2), 2) // _RESOLUTION
    solve = _clustering if goal.clusters else _tour if goal.kind.cyclic else _subgraph
    best, most, doubt = None, 0, 0
    for outcome in islice(solve(goal, weights, seconds), _MOST_RIVALS):
        value = sum(whole[min(edge), max(edge)] for edge in goal.edges_of(outcome))
        if value > most:
            best, most = outcome, value
        if not (doubt := max(0, value + blur - most)):
            break
    else:
        tick()  # If a limit or Ctrl-C ended the solver, this reports it.
    return None if best is None else (best, Fraction(doubt, most))


def _subgraph(goal: Goal, weights: np.ndarray, seconds: float) -> Iterator[Outcome]:
    """A variable for each agent, and one for each edge. A member has exactly k - 1 edges."""
    n, k = goal.market.n, goal.count
    program = _program(goal, [0.0] * n + [weights[edge] for edge in goal.edges], n)
    program.add_rows([[(agent, 1) for agent in range(n)]], k, k)
    ends = [[(a, 1), (n + place, -1)] for place, edge in enumerate(goal.edges) for a in edge]
    program.add_rows(ends, 0)
    stars = [[(a, 1 - k), *((n + e, 1) for e in _star(goal, a))] for a in range(n)]
    program.add_rows(stars, 0, 0)
    return map(tuple, _ranked(program, n, seconds))


def _clustering(goal: Goal, weights: np.ndarray, seconds: float) -> Iterator[Outcome]:
    """A variable for each possible cluster. Everyone is in one, and each size has its number."""
    wanted, agents, rows = Counter(goal.clusters), goal.market.agents, weights.tolist()
    clusters = [cluster for size in wanted for cluster in combinations(agents, size)]
    gains = [sum(rows[a][b] for a, b in combinations(cluster, 2)) for cluster in clusters]
    program = _program(goal, gains, len(gains))
    homes = [[(j, 1) for j, cluster in enumerate(clusters) if a in cluster] for a in agents]
    program.add_rows(homes, 1, 1)
    for size, count in wanted.items():
        sized = [(j, 1) for j, cluster in enumerate(clusters) if len(cluster) == size]
        program.add_rows([sized], count, count)
    ranked = _ranked(program, len(gains), seconds)
    return (tuple(sorted(clusters[j] for j in chosen)) for chosen in ranked)


def _tour(goal: Goal, weights: np.ndarray, seconds: float) -> Iterator[Outcome]:
    """A variable for each edge. Everyone has two; short cycles are ruled out as they appear."""
    program = _program(goal, [weights[edge] for edge in goal.edges], goal.edge_count)
    program.add_rows([[(e, 1) for e in _star(goal, a)] for a in goal.market.agents], 2, 2)
    for chosen in _ranked(program, goal.edge_count, seconds):
        graph = nx.Graph(goal.edges[j] for j in chosen)
        cycles = list(nx.connected_components(graph))
        if len(cycles) == 1:
            yield tuple(nx.dfs_preorder_nodes(graph, 0))
            continue
        for cycle in cycles:
            inside = [(goal.index[edge], 1) for edge in combinations(cycle, 2)]
            program.add_rows([inside], 0, len(cycle) - 1)


def _star(goal: Goal, agent: int) -> list[int]:
    return [goal.index[agent, other] for other in goal.market.options(agent)]
