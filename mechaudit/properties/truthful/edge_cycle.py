"""A cycle in the order that a profile puts on edges, found cheaply in a large two-sided market."""

import dataclasses

from mechaudit.explore.completion import edge_order
from mechaudit.model.market import Edge, Market
from mechaudit.model.profile import Rankings

# So many left agents are tried first. A cycle among some agents is one of the whole profile.
FEW = 200


def edge_cycle(market: Market, rankings: Rankings) -> list[Edge]:
    """Edges that are each ranked above the next, and the last above the first; or none."""
    if market.bipartite and len(market.reporters) < market.size:
        return []  # Each edge is ranked at one end only.
    if market.bipartite and market.n > FEW and (cycle := _among_few(market, rankings)):
        return cycle
    return edge_order(market, rankings)[1]


def _among_few(market: Market, rankings: Rankings) -> list[Edge]:
    dropped = market.n - FEW
    left = [tuple(b - dropped for b in ranking) for ranking in rankings[:FEW]]
    right = [tuple(a for a in ranking if a < FEW) for ranking in rankings[market.n :]]
    _, cycle = edge_order(dataclasses.replace(market, n=FEW, quotas=()), (*left, *right))
    return [(a if a < FEW else a + dropped, b + dropped) for a, b in cycle]
