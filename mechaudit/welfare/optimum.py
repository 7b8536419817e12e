"""The optimum on known weights: exact up to stated sizes, and between two bounds past them.

Every `Optimum` has an outcome, the exact weight of that outcome, and a value that no outcome
exceeds. It is exact when the two agree, so no caller need know which method was used.

| problem                     | method                       | unless `insist`, up to       |
|-----------------------------|------------------------------|------------------------------|
| pairs in one pool           | the blossom algorithm, cubic | 200 agents                   |
| pairs across two sides      | the network simplex          | 60,000 edges                 |
| subgraphs, clusters, tours  | listing every outcome        | 50,000 outcomes              |
| the same, which are NP-hard | an integer program           | 20 seconds, if it is small   |
| any                         | local search, a relaxation   | any size, giving only bounds |
"""

import math
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import combinations, islice
from typing import Any

import networkx as nx
import numpy as np

from mechaudit.model.exact import exact
from mechaudit.model.goal import Goal
from mechaudit.model.linear_program import LinearProgram, in_whole_numbers
from mechaudit.model.market import Edge, Outcome
from mechaudit.results.ratio import BY_PROGRAM, Matrix, Optimum

MOST_FOR_MATCHING = 200
MOST_FOR_ASSIGNMENT = 60_000  # pairs
MOST_LISTED = 50_000  # outcomes
PROGRAM_SECONDS = 20.0
_BY_BLOSSOM = "the blossom algorithm"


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

    >>> from mechaudit.model.problems import market_of
    >>> from mechaudit.model.goal import goal_of
    >>> weights = [[0, 3, 2, 0], [3, 0, 0, 2], [2, 0, 0, 0], [0, 2, 0, 0]]
    >>> [optimum(goal_of(market_of("matching", 4), k), weights).outcome for k in (1, 2)]
    [((0, 1),), ((0, 2), (1, 3))]
    """
    if not goal.kind.paired:
        limit = math.inf if insist else PROGRAM_SECONDS
        found = _np_hard_optimum(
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
    upper = _upper_bound(goal, floats)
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


def _np_hard_optimum(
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
    tried = _fits_a_program(goal) or (insist and not goal.clusters)
    found = _by_program(goal, _whole(goal, weights), seconds, tick) if tried else None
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


# --------------------------------------------------------------------------------------------------
# Densest subgraphs, clusterings and tours as integer programs
#
# The solver is trusted to one part in `_RESOLUTION` of its largest gain. If weights are finer than
# that, the next best outcomes are compared in whole numbers until one falls clearly behind.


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


def _fits_a_program(goal: Goal) -> bool:
    """Whether the program is small enough to try without being asked."""
    n = goal.market.n
    if goal.clusters:
        return sum(math.comb(n, size) for size in set(goal.clusters)) <= MOST_CLUSTERS
    return n <= (MOST_FOR_TOUR if goal.kind.cyclic else MOST_FOR_SUBGRAPH)


def _by_program(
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


# --------------------------------------------------------------------------------------------------
# Quick bounds at any size: a good outcome, and a value that none exceeds


# Roughly how many numbers each bound may read, which keeps it to a second or two.
_WORK = 2 * 10**8
_PRECISION = 2**36


def good_outcome(goal: Goal, weights: np.ndarray) -> Outcome:
    """A greedy outcome, improved by letting two agents trade places for as long as that helps."""
    start = _greedy(goal, weights)
    edges = np.array(list(goal.edges_of(start)), dtype=np.intp).reshape(-1, 2)
    holder = _trade_places(goal, weights, edges).tolist()
    if goal.kind.cyclic:
        return tuple(holder[place] for place in start)
    if goal.kind.flat:
        return tuple(sorted(holder[place] for place in start))
    return tuple(sorted(tuple(sorted(holder[place] for place in group)) for group in start))


def _greedy(goal: Goal, weights: np.ndarray) -> Outcome:
    market = goal.market
    if goal.kind.paired:
        room = [market.capacity(agent) for agent in market.agents]
        pairs: list[Edge] = []
        low, high = np.nonzero(np.triu(_edge_mask(goal)))
        order = np.argsort(-weights[low, high], kind="stable")
        for a, b in zip(low[order].tolist(), high[order].tolist(), strict=True):
            if room[a] and room[b] and len(pairs) < goal.count:
                pairs.append((a, b))
                room[a], room[b] = room[a] - 1, room[b] - 1
        return tuple(pairs)
    free = np.ones(market.n, dtype=bool)
    groups = [_grow(weights, free, size, goal) for size in goal.clusters or (goal.count,)]
    return tuple(groups) if goal.clusters else groups[0]


def _grow(weights: np.ndarray, free: np.ndarray, size: int, goal: Goal) -> tuple[int, ...]:
    """Add the free agent whom the group likes best; in a tour, whom its last stop does."""
    group: list[int] = []
    liking = weights.max(axis=1)
    while len(group) < size:
        agent = int(np.where(free, liking, -1).argmax())
        liking = weights[agent] + (liking if group and not goal.kind.cyclic else 0)
        free[agent] = False
        group.append(agent)
    return tuple(group)


def _trade_places(goal: Goal, weights: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Who should hold each place of an outcome with these edges."""
    market = goal.market
    size = market.size
    here, there = np.concatenate([edges, edges[:, ::-1]]).T
    kind = np.array([market.capacity(a) if a >= market.n else -1 for a in market.agents])
    holder, least = np.arange(size), weights.max() * 1e-9
    place = idle = 0
    for _ in range(_WORK // (20 * (len(here) + size))):
        mine, beside = holder[place], there[here == place]
        gains = np.bincount(here, weights[mine, holder[there]], size) - np.bincount(
            here, weights[holder[here], holder[there]], size
        )
        to_me = weights[holder[beside]].sum(axis=0)[holder]
        gains = gains + to_me - to_me[place]
        gains[beside] += 2 * weights[mine, holder[beside]]
        other = int(np.where(kind == kind[place], gains, 0).argmax())
        idle += 1
        if kind[other] == kind[place] and gains[other] > least:
            holder[place], holder[other], idle = holder[other], mine, 0
        if idle == size:
            break
        place = (place + 1) % size
    return holder


def _upper_bound(goal: Goal, weights: np.ndarray) -> Fraction:
    """A value that no outcome exceeds.

    Let each agent take its best partners alone, paying a price for each and earning its own.
    In a real outcome the prices cancel, so any prices give a bound; subgradient steps lower it.
    Weights are rounded up to whole numbers, so the sums are exact.
    """
    if not weights.any():
        return Fraction(0)
    shift = _PRECISION.bit_length() - math.frexp(weights.max())[1]
    whole = np.where(_edge_mask(goal), np.ceil(np.ldexp(weights, shift)) + 1, -(2**50)).astype(
        np.int64
    )
    degrees, active = _degrees(goal)
    prices = np.zeros(len(whole), dtype=np.int64)
    best, step = None, _PRECISION / 8
    for _ in range(max(1, min(150, _WORK // (2 * whole.size)))):
        value, demand = _relaxed(whole + prices[:, None] - prices, degrees, active)
        step *= 0.97 if best is None or value < best else 0.9
        best = value if best is None else min(best, value)
        prices += (step * np.sign(demand) * np.sqrt(np.abs(demand) / degrees.max())).astype(
            np.int64
        )
    return Fraction(best or 0, 2) / Fraction(2) ** shift


def _relaxed(values: np.ndarray, degrees: np.ndarray, active: int) -> tuple[int, np.ndarray]:
    """What the `active` best agents take, and how much more each is taken than it takes."""
    size, widest = len(values), int(degrees.max())
    if widest == 1:
        taken = values.argmax(axis=1)[:, None]
    else:
        taken = np.argpartition(-values, widest - 1, axis=1)[:, :widest]
        order = np.argsort(-np.take_along_axis(values, taken, 1), axis=1)
        taken = np.take_along_axis(taken, order, 1)
    worth = np.take_along_axis(values, taken, 1)
    kept = (worth > 0) & (np.arange(widest) < degrees[:, None])
    totals = (worth * kept).sum(axis=1)
    kept[np.argsort(-totals)[active:]] = False
    demand = np.bincount(taken[kept], minlength=size) - kept.sum(axis=1)
    return sum((worth * kept).sum(axis=1).tolist()), demand


def _degrees(goal: Goal) -> tuple[np.ndarray, int]:
    """The most partners of each agent (at least 1), and the most agents who have any."""
    market = goal.market
    if goal.kind.paired:
        seats = [min(market.capacity(agent), market.n) for agent in market.agents]
        return np.maximum(seats, 1), 2 * goal.count
    degree = 2 if goal.kind.cyclic else max(goal.clusters or (goal.count,)) - 1
    return np.full(market.n, max(degree, 1)), market.n if goal.clusters else goal.count


def _edge_mask(goal: Goal) -> np.ndarray:
    """Which entries of a matrix over all agents are edges."""
    agents = np.arange(goal.market.size)
    sides = agents < goal.market.n if goal.market.bipartite else agents
    pairs: np.ndarray = sides[:, None] != sides
    return pairs
