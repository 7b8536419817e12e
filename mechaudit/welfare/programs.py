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
from typing import Any

import networkx as nx
import numpy as np

from mechaudit.model.market import Edge, Outcome
from mechaudit.welfare.goal import Goal
from mechaudit.welfare.solver import add_rows, maximiser, solved

MOST_FOR_SUBGRAPH, MOST_FOR_TOUR, MOST_CLUSTERS = 40, 120, 20_000
_LARGEST_COST = 1e6
_RESOLUTION = 10**6
_MOST_RIVALS = 8


class Program:
    """Maximises over 0/1 variables, of which the first `whole` are integral."""

    def __init__(
        self, gains: Sequence[float], whole: int, seconds: float, tick: Callable[[], None]
    ) -> None:
        self.highs: Any = maximiser(len(gains))
        self._deadline, self._tick, self._whole = time.monotonic() + seconds, tick, whole
        costs = np.array(gains) * (_LARGEST_COST / max(gains))
        self.highs.changeColsCost(len(gains), list(range(len(gains))), costs)
        self.highs.changeColsIntegrality(whole, list(range(whole)), [1] * whole)
        self.highs.setOptionValue("mip_rel_gap", 0.0)
        self.highs.setOptionValue("mip_feasibility_tolerance", 1e-8)
        # Python sees Ctrl-C only while it runs, so the solver is made to call back now and then.
        self.highs.cbMipInterrupt.subscribe(lambda _: None)

    def solutions(self) -> Iterator[list[int]]:
        """The integral variables that are 1 in each solution, best first, while time lasts."""
        while True:
            self.highs.setOptionValue("time_limit", max(0.0, self._deadline - time.monotonic()))
            self.highs.run()
            if not solved(self.highs):
                self._tick()
                return
            values = self.highs.getSolution().col_value[: self._whole]
            chosen = [j for j, value in enumerate(values) if value > 0.5]
            yield chosen
            add_rows(self.highs, [[(j, 1) for j in chosen]], 0, len(chosen) - 1)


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
    ranked = solve(goal, weights, lambda gains, count: Program(gains, count, seconds, tick))
    best, most, doubt = None, 0, 0
    for outcome in islice(ranked, _MOST_RIVALS):
        value = sum(whole[min(edge), max(edge)] for edge in goal.edges_of(outcome))
        if value > most:
            best, most = outcome, value
        if not (doubt := max(0, value + blur - most)):
            break
    return None if best is None else (best, Fraction(doubt, most))


Maker = Callable[[Sequence[float], int], Program]


def _subgraph(goal: Goal, weights: np.ndarray, make: Maker) -> Iterator[Outcome]:
    """A variable for each agent, and one for each edge. A member has exactly k - 1 edges."""
    n, k = goal.market.n, goal.count
    program = make([0.0] * n + [weights[edge] for edge in goal.edges], n)
    add_rows(program.highs, [[(agent, 1) for agent in range(n)]], k, k)
    ends = [[(a, 1), (n + place, -1)] for place, edge in enumerate(goal.edges) for a in edge]
    add_rows(program.highs, ends, 0)
    stars = [[(a, 1 - k), *((n + e, 1) for e in _star(goal, a))] for a in range(n)]
    add_rows(program.highs, stars, 0, 0)
    return map(tuple, program.solutions())


def _clustering(goal: Goal, weights: np.ndarray, make: Maker) -> Iterator[Outcome]:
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
    return (tuple(sorted(clusters[j] for j in chosen)) for chosen in program.solutions())


def _tour(goal: Goal, weights: np.ndarray, make: Maker) -> Iterator[Outcome]:
    """A variable for each edge. Everyone has two; short cycles are ruled out as they appear."""
    program = make([weights[edge] for edge in goal.edges], goal.edge_count)
    add_rows(program.highs, [[(e, 1) for e in _star(goal, a)] for a in goal.market.agents], 2, 2)
    for chosen in program.solutions():
        graph = nx.Graph(goal.edges[j] for j in chosen)
        cycles = list(nx.connected_components(graph))
        if len(cycles) == 1:
            yield tuple(nx.dfs_preorder_nodes(graph, 0))
            continue
        for cycle in cycles:
            inside = [(goal.index[edge], 1) for edge in combinations(cycle, 2)]
            add_rows(program.highs, [inside], 0, len(cycle) - 1)


def _star(goal: Goal, agent: int) -> list[int]:
    return [goal.index[agent, other] for other in goal.market.options(agent)]
