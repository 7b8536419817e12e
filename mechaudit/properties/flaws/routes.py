"""Paths inside the strong components of a directed graph."""

from collections.abc import Hashable, Sequence
from typing import Any, Generic, TypeVar

Node = TypeVar("Node", bound=Hashable)

# From so many arcs on, building graphs for networkx would take most of the time.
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
        """Kosaraju's algorithm, whose second pass also gives the ways to the roots."""
        number: dict[Node, int] = {}
        ends = [number.setdefault(node, len(number)) for arc in arcs for node in arc]
        nodes = list(number)
        after: list[list[int]] = [[] for _ in nodes]
        before: list[list[int]] = [[] for _ in nodes]
        for tail, head in zip(ends[::2], ends[1::2], strict=True):
            after[tail].append(head)
            before[head].append(tail)
        free = set(range(len(nodes)))
        for root in reversed(_finishing_order(after)):
            if root in free:
                inwards = _tree(root, before, free)
                outwards = _tree(root, after, {root, *inwards})
                self._roots.add(nodes[root])
                self.part_of.update((nodes[x], root) for x in (root, *inwards))
                self._inwards.update((nodes[x], nodes[up]) for x, up in inwards.items())
                self._outwards.update((nodes[x], nodes[up]) for x, up in outwards.items())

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


def _finishing_order(after: Sequence[Sequence[int]]) -> list[int]:
    """The nodes as a depth-first search leaves them."""
    order, seen = [], [False] * len(after)
    stack = [(-1, iter(range(len(after))))]
    while stack:
        for node in stack[-1][1]:
            if not seen[node]:
                seen[node] = True
                stack.append((node, iter(after[node])))
                break
        else:
            order.append(stack.pop()[0])
    return order[:-1]


def _tree(root: int, neighbours: Sequence[Sequence[int]], free: set[int]) -> dict[int, int]:
    """Each node's parent in a breadth-first search through `free`, which loses those nodes."""
    parents, queue = {}, [root]
    free.remove(root)
    for node in queue:
        for other in neighbours[node]:
            if other in free:
                free.remove(other)
                parents[other] = node
                queue.append(other)
    return parents
