"""Paths inside the strong components of a directed graph."""

from collections.abc import Hashable, Sequence
from typing import Any, Generic, TypeVar

Node = TypeVar("Node", bound=Hashable)

# From so many arcs on, scipy repays its import.
MANY_ARCS = 20_000


class Routes(Generic[Node]):
    """Each path goes by way of a root in its component, so two searches serve them all.

    Attributes:
        part_of: the number of each node's component.
    """

    def __init__(self, arcs: Sequence[tuple[Node, Node]]) -> None:
        self.part_of: dict[Node, int] = {}
        self._inwards: dict[Node, Node] = {}
        self._outwards: dict[Node, Node] = {}
        self._roots: set[Node] = set()
        if len(arcs) < MANY_ARCS:
            self._find_parts(arcs)
        else:
            self._root_all(arcs)

    def _find_parts(self, arcs: Sequence[tuple[Node, Node]]) -> None:
        import networkx as nx

        graph: Any = nx.DiGraph()
        graph.add_edges_from(arcs)
        parts = nx.strongly_connected_components(graph)
        self.part_of = {node: place for place, part in enumerate(parts) for node in part}
        self._inside: Any = nx.DiGraph()
        self._inside.add_edges_from((a, b) for a, b in arcs if self.part_of[a] == self.part_of[b])

    def _root_at(self, root: Node) -> None:
        import networkx as nx

        self._roots.add(root)
        self._outwards.update(nx.bfs_predecessors(self._inside, root))
        self._inwards.update((v, u) for u, v in nx.bfs_edges(self._inside, root, reverse=True))

    def _root_all(self, arcs: Sequence[tuple[Node, Node]]) -> None:
        """Root each component at its busiest node. One extra node leads to all the roots."""
        import numpy as np
        from scipy.sparse import csgraph, csr_matrix  # type: ignore[import-untyped]

        number: dict[Node, int] = {}
        ends = np.array([number.setdefault(node, len(number)) for arc in arcs for node in arc])
        tails, heads, nodes, extra = ends[::2], ends[1::2], list(number), len(number)

        def graph(rows: Any, columns: Any) -> Any:
            return csr_matrix((np.ones(len(rows)), (rows, columns)), shape=(extra + 1, extra + 1))

        part = csgraph.connected_components(graph(tails, heads), connection="strong")[1]
        self.part_of = dict(zip(nodes, part.tolist(), strict=False))
        inside, busiest = part[tails] == part[heads], np.argsort(-np.bincount(ends), kind="stable")
        roots = busiest[np.unique(part[busiest], return_index=True)[1]]
        self._roots = {nodes[root] for root in roots.tolist()}
        for tree, a, b in ((self._outwards, tails, heads), (self._inwards, heads, tails)):
            joined = graph(np.r_[a[inside], np.full(len(roots), extra)], np.r_[b[inside], roots])
            parents = csgraph.breadth_first_order(joined, extra)[1].tolist()
            tree.update((x, nodes[up]) for x, up in zip(nodes, parents, strict=False) if up < extra)

    def path(self, start: Node, end: Node) -> list[Node]:
        """It repeats no node. Of few arcs, the first in each component is a shortest one."""
        if start not in self._inwards and start not in self._roots:
            self._root_at(start)
        back = [end]
        while back[-1] not in self._roots:
            back.append(self._outwards[back[-1]])
        place, forth = {node: number for number, node in enumerate(back)}, [start]
        while forth[-1] not in place:
            forth.append(self._inwards[forth[-1]])
        return forth + back[: place[forth[-1]]][::-1]
