"""Quick bounds on an optimum of any size: a good outcome, and a value that none exceeds."""

import math
from fractions import Fraction

import numpy as np

from mechaudit.model.market import Edge, Outcome
from mechaudit.welfare.goal import Goal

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
        low, high = np.nonzero(np.triu(_pairs(goal)))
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


def upper_bound(goal: Goal, weights: np.ndarray) -> Fraction:
    """A value that no outcome exceeds.

    Let each agent take its best partners alone, paying a price for each and earning its own.
    In a real outcome the prices cancel, so any prices give a bound; subgradient steps lower it.
    Weights are rounded up to whole numbers, so the sums are exact.
    """
    if not weights.any():
        return Fraction(0)
    shift = _PRECISION.bit_length() - math.frexp(weights.max())[1]
    whole = np.where(_pairs(goal), np.ceil(np.ldexp(weights, shift)) + 1, -(2**50)).astype(np.int64)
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


def _pairs(goal: Goal) -> np.ndarray:
    """Which entries of a matrix over all agents are edges."""
    agents = np.arange(goal.market.size)
    sides = agents < goal.market.n if goal.market.bipartite else agents
    pairs: np.ndarray = sides[:, None] != sides
    return pairs
