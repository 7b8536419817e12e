"""The spoiling graph and its maximal path covers (section 2)."""

from collections import deque
from collections.abc import Mapping
from collections.abc import Set as AbstractSet
from graphlib import CycleError, TopologicalSorter

from mechaudit.maxmin.graph import Graph, Order

Arcs = Mapping[int, AbstractSet[int]]
Path = deque[int]


def spoiling_graph(graph: Graph) -> Arcs:
    """An arc v -> w if w's partner also wants v, among the items of `graph.partner`.

    >>> spoiling_graph(Graph.from_wants([[0], [0, 1]]))
    {0: {1}, 1: set()}
    """
    arcs: dict[int, set[int]] = {item: set() for item in sorted(graph.partner)}
    for item, buyer in graph.partner.items():
        for spoiler in graph.wants[buyer]:
            if spoiler != item and spoiler in arcs:
                arcs[spoiler].add(item)
    return arcs


def sinks_first(graph: Graph) -> Order | None:
    """Prop 2.2's order for a unique perfect matching, or None if the spoiling graph has a cycle."""
    try:
        return graph.completed(TopologicalSorter(spoiling_graph(graph)).static_order())
    except CycleError:
        return None


def maximal_path_cover(arcs: Arcs) -> list[Order]:
    """Disjoint paths through all items, shortest first, that no operation improves (Prop 2.3).

    Merging and unbalancing raise the sum of the squared lengths, so the loop ends. Both paths
    may be rotated first, which is at least as strict as the paper's single rotation.

    >>> maximal_path_cover({0: {1}, 1: {2}, 2: set(), 3: set()})
    [(3,), (0, 1, 2)]
    """
    cover = _Cover(arcs)
    changed = True
    while changed:
        changed = False
        for source, targets in arcs.items():
            if cover.can_start(source) or cover.can_end(source):
                for target in sorted(targets):
                    changed |= cover.improve(source, target)
    paths = [tuple(path) for item, path in cover.path_of.items() if path[0] == item]
    return sorted(paths, key=len)


class _Cover:
    def __init__(self, arcs: Arcs) -> None:
        self.arcs = arcs
        self.path_of = {item: deque([item]) for item in arcs}

    def can_start(self, item: int) -> bool:
        """Whether `item` starts its path, or would after a rotation."""
        path = self.path_of[item]
        return item == path[0] or path[0] in self.arcs[path[-1]]

    def can_end(self, item: int) -> bool:
        """Whether `item` ends its path, or would after a rotation."""
        path = self.path_of[item]
        return item == path[-1] or path[0] in self.arcs[path[-1]]

    def improve(self, source: int, target: int) -> bool:
        """Merge or unbalance along this arc, if it allows either."""
        one, other = self.path_of[source], self.path_of[target]
        if one is other:
            return False
        if self.can_end(source) and self.can_start(target):
            self._merge(_ending_at(one, source), _starting_at(other, target))
        elif self.can_start(source) and self.can_start(target) and len(one) <= len(other):
            _starting_at(other, target).appendleft(_starting_at(one, source).popleft())
            self.path_of[source] = other
        elif self.can_end(source) and self.can_end(target) and len(other) <= len(one):
            _ending_at(one, source).append(_ending_at(other, target).pop())
            self.path_of[target] = one
        else:
            return False
        return True

    def _merge(self, front: Path, back: Path) -> None:
        if len(front) >= len(back):
            front.extend(back)
            self.path_of.update(dict.fromkeys(back, front))
        else:
            back.extendleft(reversed(front))
            self.path_of.update(dict.fromkeys(front, back))


def _starting_at(path: Path, item: int) -> Path:
    path.rotate(-path.index(item))
    return path


def _ending_at(path: Path, item: int) -> Path:
    if path[-1] != item:
        path.rotate(-path.index(item) - 1)
    return path
