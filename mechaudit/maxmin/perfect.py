"""Orders that sell everything, however the buyers arrive (section 5)."""

from collections import defaultdict
from collections.abc import Iterable

from mechaudit.maxmin.adversary import lone_decoys
from mechaudit.maxmin.graph import Graph, Order


def selling_order(graph: Graph, items: Iterable[int]) -> Order | None:
    """An order on `items` that, put first, always sells them all; None if there is none.

    The algorithm of Theorem 1.1: put a good item last, and repeat. An item stays good as others
    leave, and a bad one is looked at again only when one of its decoys has left.

    >>> selling_order(Graph.from_wants([[0, 1], [0]]), [0, 1])
    (1, 0)
    """
    left = set(items)
    waiting = dict.fromkeys(sorted(left))
    relies_on: defaultdict[int, list[int]] = defaultdict(list)
    backwards = []
    while waiting:
        item, _ = waiting.popitem()
        decoys = lone_decoys(graph, item, left)
        if decoys is None:
            left.remove(item)
            backwards.append(item)
            waiting |= dict.fromkeys(each for each in relies_on.pop(item, ()) if each in left)
        for decoy in decoys or ():
            relies_on[decoy].append(item)
    return None if left else tuple(reversed(backwards))


def perfect_order(graph: Graph) -> Order | None:
    """An order that always sells the items of `graph.partner`, or None.

    If a maximum matching covers every item that someone wants, None proves that no order always
    reaches a maximum matching. With items to spare it does not: see `has_spare_items`.
    """
    start = selling_order(graph, graph.partner)
    return None if start is None else graph.completed(start)


def has_spare_items(graph: Graph) -> bool:
    """Whether more items are wanted than can be sold together."""
    return sum(map(bool, graph.wanted_by)) > graph.n
