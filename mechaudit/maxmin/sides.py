"""Telling buyers from items in a networkx graph."""

from collections.abc import Hashable, Iterable
from typing import Any

from mechaudit.maxmin.graph import Graph
from mechaudit.model.errors import InputError

# networkx marks sides with `bipartite`, and igraph with `type`.
_ATTRIBUTES = ("bipartite", "side", "type")
_IS_ITEM = dict.fromkeys(("0", "0.0", "false", "buyer", "buyers", "left"), False)
_IS_ITEM |= dict.fromkeys(("1", "1.0", "true", "item", "items", "right"), True)


def from_networkx(source: Any, buyers: Iterable[Hashable] | None = None) -> tuple[Graph, list[str]]:
    """The game on a networkx graph, and notes on anything that had to be assumed.

    Sides come from `buyers`, or else from a node attribute. In a connected part with neither, the
    first node is a buyer; in a directed graph, the first node with an outgoing edge.
    """
    around = {node: list(others) for node, others in source.to_undirected(as_view=True).adj.items()}
    marks = _marks(source) if buyers is None else _listed(around, buyers)
    is_item: dict[Hashable, bool] = {}
    tails = [node for node in source if source.adj[node]]
    assumed = []
    for start in [*marks, *tails, *source]:
        if start not in is_item:
            is_item |= _two_colours(around, start, marks.get(start, False))
            assumed += [start] if start not in marks and around[start] else []
    for node, mark in marks.items():
        if is_item[node] != mark:
            raise InputError(
                f"the graph is not bipartite between its stated sides: {node!r} is given as "
                f"{'an item' if mark else 'a buyer'}, but its edges put it on the other side"
            )
    left = [node for node in source if not is_item[node]]
    right = [node for node in source if is_item[node]]
    graph = Graph.from_edges(((node, item) for node in left for item in around[node]), left, right)
    if not assumed or (source.is_directed() and not any(map(is_item.get, tails))):
        return graph, []
    return graph, [f"the sides are not marked, so {assumed[0]!r} was taken to be a buyer"]


def _marks(source: Any) -> dict[Hashable, bool]:
    for attribute in _ATTRIBUTES:
        given = {node: value for node, value in source.nodes(data=attribute) if value is not None}
        strange = [node for node, value in given.items() if str(value).lower() not in _IS_ITEM]
        if given and not strange:
            return {node: _IS_ITEM[str(value).lower()] for node, value in given.items()}
        if strange and attribute == "bipartite":
            raise InputError(
                f"node {strange[0]!r} has bipartite={given[strange[0]]!r}; "
                "use 0 for buyers and 1 for items"
            )
    return {}


def _listed(
    around: dict[Hashable, list[Hashable]], buyers: Iterable[Hashable]
) -> dict[Hashable, bool]:
    chosen = dict.fromkeys(buyers)
    for node in chosen:
        if node not in around:
            raise InputError(f"the buyer {node!r} is not a node of the graph")
    return {node: node not in chosen for node in around}


def _two_colours(
    around: dict[Hashable, list[Hashable]], start: Hashable, colour: bool
) -> dict[Hashable, bool]:
    colours, queue = {start: colour}, [start]
    for node in queue:
        for other in around[node]:
            if other not in colours:
                colours[other] = not colours[node]
                queue.append(other)
            elif colours[other] == colours[node]:
                raise InputError(
                    f"the graph is not bipartite: the edge from {node!r} to {other!r} "
                    "closes a cycle of odd length"
                )
    return colours
