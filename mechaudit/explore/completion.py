"""From constraints on reports to whole rankings, and from rankings to an order on edges."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from mechaudit.explore.orders import Order, report_of
from mechaudit.model.exact import mask_of, members
from mechaudit.model.market import Market
from mechaudit.model.profile import Rankings

# (agent, winner, mask): the agent ranks the winner above everyone else in the mask.
Constraint = tuple[int, int, int]
Edge = tuple[int, int]


def edge(market: Market, agent: int, option: int) -> Edge:
    """An edge by its ends. Staying unmatched is one edge, of weight 0, that all agents share."""
    if option == market.size:
        return option, option
    return (agent, option) if agent < option else (option, agent)


def report_within(
    market: Market, constraints: Iterable[Constraint], preferred: Sequence[int]
) -> tuple[int, ...]:
    """One agent's list that meets its `constraints` and otherwise follows `preferred`."""
    below: dict[int, int] = defaultdict(int)
    for _, winner, among in constraints:
        below[winner] |= among & ~(1 << winner)
    return report_of(Order(below), preferred, market.size)


def true_list_constraints(market: Market, agent: int) -> list[Constraint]:
    """What holds of the agent's true list, but not of every report: under a cap, it is full."""
    if market.may_omit(agent) or not market.may_report_fewer(agent):
        return []
    return [(agent, option, 1 << option | 1 << market.size) for option in market.options(agent)]


def with_nobody(market: Market, agent: int, ranking: Sequence[int]) -> tuple[int, ...]:
    """A list as an order on all options, with staying unmatched in its place."""
    options = market.options(agent)
    if not market.may_report_fewer(agent) or not options:
        return tuple(ranking)
    return (*ranking, market.size, *sorted(set(options).difference(ranking)))


def complete(market: Market, constraints: Sequence[Constraint]) -> Rankings:
    """A profile that meets the constraints: one that distinct weights induce, if there is any."""
    order, _ = _sort_edges(market, constraint_arcs(market, constraints))
    place = {each: number for number, each in enumerate(order or ())}
    rankings = []
    for agent in market.agents:
        preferred = with_nobody(market, agent, market.options(agent))
        if order is not None:
            preferred = tuple(sorted(preferred, key=lambda x: place[edge(market, agent, x)]))
        own = [each for each in constraints if each[0] == agent]
        rankings.append(report_within(market, own, preferred))
    return tuple(rankings)


def edge_order(market: Market, rankings: Rankings) -> tuple[list[Edge] | None, list[Edge]]:
    """All edges, heaviest first, in an order that induces the profile; or else a cycle of edges."""
    return _sort_edges(market, profile_arcs(market, rankings))


def all_edges(market: Market) -> list[Edge]:
    return [(a, b) for a in market.left for b in market.options(a) if a < b]


def constraint_arcs(
    market: Market, constraints: Iterable[Constraint]
) -> Iterator[tuple[Edge, Edge]]:
    """(heavier, lighter) pairs of edges."""
    for agent, winner, among in constraints:
        for loser in members(among & ~(1 << winner)):
            yield edge(market, agent, winner), edge(market, agent, loser)


def profile_arcs(market: Market, rankings: Rankings) -> Iterator[tuple[Edge, Edge]]:
    """(heavier, lighter) pairs of edges."""
    for agent in market.reporters:
        ranking = rankings[agent]
        chain = (*ranking, market.size) if market.has_short_reports else ranking
        for better, worse in pairwise(chain):
            yield edge(market, agent, better), edge(market, agent, worse)
        for unlisted in members(mask_of(market.options(agent)) & ~mask_of(ranking)):
            yield edge(market, agent, market.size), edge(market, agent, unlisted)


def _sort_edges(
    market: Market, arcs: Iterable[tuple[Edge, Edge]]
) -> tuple[list[Edge] | None, list[Edge]]:
    """A topological order that takes low-numbered edges first, or a short cycle."""
    edges = all_edges(market) + [(market.size, market.size)] * market.has_short_reports
    lighter: dict[Edge, list[Edge]] = defaultdict(list)
    blockers: Counter[Edge] = Counter()
    for heavy, light in arcs:
        lighter[heavy].append(light)
        blockers[light] += 1
    ready, order = [each for each in edges if not blockers[each]], []
    while ready:
        order.append(heapq.heappop(ready))
        for light in lighter.get(order[-1], ()):
            blockers[light] -= 1
            if not blockers[light]:
                heapq.heappush(ready, light)
    if len(order) == len(edges):
        return order, []
    return None, _cycle(
        {light: heavy for heavy in edges if blockers[heavy] for light in lighter[heavy]}
    )


def _cycle(heavier: dict[Edge, Edge]) -> list[Edge]:
    """Climb from a blocked edge until one repeats. Each edge is heavier than the next."""
    seen: dict[Edge, int] = {}
    here = min(heavier)
    while here not in seen:
        seen[here] = len(seen)
        here = heavier[here]
    return _without_detours(list(seen)[seen[here] :][::-1])


def _without_detours(cycle: list[Edge]) -> list[Edge]:
    """Of three edges in a row that one agent ranks, the middle one adds nothing."""
    following, preceding = cycle[1:] + cycle[:1], cycle[-1:] + cycle[:-1]
    triples = zip(preceding, cycle, following, strict=True)
    return [here for before, here, after in triples if not set(before) & set(here) & set(after)]
