"""Densest subgraphs, clusterings and tours as integer programs."""

import math
import time
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Any

import networkx as nx
import numpy as np

from mechaudit.model.outcomes import Outcome
from mechaudit.welfare.goal import Goal
from mechaudit.welfare.solver import add_rows, maximiser, solved

MOST_FOR_SUBGRAPH, MOST_FOR_TOUR, MOST_CLUSTERS = 40, 120, 20_000
_LARGEST_COST = 1e6


class Program:
    """Maximises over 0/1 variables, of which the first `whole` are integral."""

    def __init__(
        self, gains: Sequence[float], whole: int, seconds: float, tick: Callable[[], None]
    ) -> None:
        self.highs: Any = maximiser(len(gains))
        self._deadline, self._tick = time.monotonic() + seconds, tick
        costs = np.array(gains) * (_LARGEST_COST / max(gains))
        self.highs.changeColsCost(len(gains), list(range(len(gains))), costs)
        self.highs.changeColsIntegrality(whole, list(range(whole)), [1] * whole)
        self.highs.setOptionValue("mip_rel_gap", 0.0)
        # Python sees Ctrl-C only while it runs, so the solver is made to call back now and then.
        self.highs.cbMipInterrupt.subscribe(lambda _: None)

    def chosen(self) -> list[int] | None:
        """The variables that are 1 in an optimum, or None if time ran out first."""
        self.highs.setOptionValue("time_limit", max(0.0, self._deadline - time.monotonic()))
        self.highs.run()
        if not solved(self.highs):
            self._tick()
            return None
        return [j for j, value in enumerate(self.highs.getSolution().col_value) if value > 0.5]


def fits_a_program(goal: Goal) -> bool:
    """Whether the program is small enough to try without being asked."""
    n = goal.market.n
    if goal.problem == "clustering":
        return sum(math.comb(n, size) for size in set(goal.clusters)) <= MOST_CLUSTERS
    return n <= (MOST_FOR_TOUR if goal.problem == "tour" else MOST_FOR_SUBGRAPH)


def by_program(
    goal: Goal, weights: np.ndarray, seconds: float, tick: Callable[[], None]
) -> Outcome | None:
    """An optimum, or None if `seconds` were too few. Some weight must be positive."""
    solve = {"subgraph": _subgraph, "clustering": _clustering, "tour": _tour}[goal.problem]
    return solve(goal, weights, lambda gains, whole: Program(gains, whole, seconds, tick))


Maker = Callable[[Sequence[float], int], Program]


def _subgraph(goal: Goal, weights: np.ndarray, make: Maker) -> Outcome | None:
    """A variable for each agent, and one for each edge. A member has exactly k - 1 edges."""
    n, k = goal.market.n, goal.count
    program = make([0.0] * n + [weights[edge] for edge in goal.edges], n)
    add_rows(program.highs, [[(agent, 1) for agent in range(n)]], k, k)
    ends = [[(a, 1), (n + place, -1)] for place, edge in enumerate(goal.edges) for a in edge]
    add_rows(program.highs, ends, 0)
    stars = [[(a, 1 - k), *((n + e, 1) for e in _star(goal, a))] for a in range(n)]
    add_rows(program.highs, stars, 0, 0)
    chosen = program.chosen()
    return None if chosen is None else tuple(j for j in chosen if j < n)


def _clustering(goal: Goal, weights: np.ndarray, make: Maker) -> Outcome | None:
    """A variable for each possible cluster. Everyone is in one, and each size has its number."""
    wanted, agents, rows = Counter(goal.clusters), goal.market.agents, weights.tolist()
    clusters = [cluster for size in wanted for cluster in combinations(agents, size)]
    gains = [sum(rows[a][b] for a, b in combinations(cluster, 2)) for cluster in clusters]
    program = make(gains, len(gains))
    program.highs.setOptionValue("presolve", "off")
    homes = [[(j, 1) for j, cluster in enumerate(clusters) if a in cluster] for a in agents]
    add_rows(program.highs, homes, 1, 1)
    for size, count in wanted.items():
        sized = [(j, 1) for j, cluster in enumerate(clusters) if len(cluster) == size]
        add_rows(program.highs, [sized], count, count)
    chosen = program.chosen()
    return None if chosen is None else tuple(sorted(clusters[j] for j in chosen))


def _tour(goal: Goal, weights: np.ndarray, make: Maker) -> Outcome | None:
    """A variable for each edge. Everyone has two; short cycles are ruled out as they appear."""
    program = make([weights[edge] for edge in goal.edges], goal.edge_count)
    add_rows(program.highs, [[(e, 1) for e in _star(goal, a)] for a in goal.market.agents], 2, 2)
    while (chosen := program.chosen()) is not None:
        graph = nx.Graph(goal.edges[j] for j in chosen)
        cycles = list(nx.connected_components(graph))
        if len(cycles) == 1:
            return tuple(nx.dfs_preorder_nodes(graph, 0))
        for cycle in cycles:
            inside = [(goal.index[edge], 1) for edge in combinations(cycle, 2)]
            add_rows(program.highs, [inside], 0, len(cycle) - 1)
    return None


def _star(goal: Goal, agent: int) -> list[int]:
    return [goal.index[agent, other] for other in goal.market.options(agent)]
