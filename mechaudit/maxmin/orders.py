"""The seller's orders that the paper constructs, each with the sales that it is sure of.

With n the size of a maximum matching, every order sells n/2, since a greedy matching is maximal.

| order               | sells at least          | cost                                        |
|---------------------|-------------------------|---------------------------------------------|
| `guaranteed_order`  | 22n/43, on any graph    | polynomial                                  |
| `hamiltonian_order` | 5n/9, given a cycle     | linear, but finding the cycle is NP-hard    |
| `perfect_order`     | n, if it finds an order | polynomial                                  |
| the natural orders  | only n/2                | a sort, or an adversary for each round      |

Most start from one maximum matching. Item v can *spoil* item w if w's partner also wants v: were v
offered first, that buyer might take it and leave w unsold. So w should come before v, and an order
is good if few of these arcs point forwards. Here item 0 can spoil item 1, which goes first:

>>> sinks_first(Graph.from_wants([[0], [0, 1]]))
(1, 0)

The guarantees are the paper's. The adversary assumes none of them, so it can test them.
"""

import math
import random
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from collections.abc import Set as AbstractSet
from dataclasses import dataclass
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter

from mechaudit.maxmin.adversary import Attack, lone_decoys
from mechaudit.maxmin.graph import Graph, Order, maximum_matching, shuffled
from mechaudit.model.clock import Clock, OutOfTimeError
from mechaudit.model.linear_program import LinearProgram, Terms

# --------------------------------------------------------------------------------------------------
# The spoiling graph and its maximal path covers (section 2).


Arcs = Mapping[int, AbstractSet[int]]
_Path = deque[int]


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

    def _merge(self, front: _Path, back: _Path) -> None:
        if len(front) >= len(back):
            front.extend(back)
            self.path_of.update(dict.fromkeys(back, front))
        else:
            back.extendleft(reversed(front))
            self.path_of.update(dict.fromkeys(front, back))


def _starting_at(path: _Path, item: int) -> _Path:
    path.rotate(-path.index(item))
    return path


def _ending_at(path: _Path, item: int) -> _Path:
    if path[-1] != item:
        path.rotate(-path.index(item) - 1)
    return path


# --------------------------------------------------------------------------------------------------
# Theorem 2.1: four orders from a maximal path cover, one of which sells 22/43 of the maximum.


@dataclass(frozen=True)
class Candidate:
    """An order, and the sales that a lemma certifies for it against every `sigma`."""

    lemma: str
    pi: Order
    bound: Fraction

    @property
    def guarantee(self) -> int:
        """The bound, rounded up to whole items."""
        return math.ceil(self.bound)


def candidates(graph: Graph) -> list[Candidate]:
    """The orders of Lemmas 2.5 to 2.8.

    Items outside `graph.partner` go last, where they take nothing from the others, and buyers
    outside it only make items harder to spoil. So the bounds hold without a perfect matching.
    """
    arcs = spoiling_graph(graph)
    paths = maximal_path_cover(arcs)
    long = [path for path in paths if len(path) > 1]
    singles = [path[0] for path in paths if len(path) == 1]
    # Within V2 any order will do. Along a path, later first lets no arc of the path spoil.
    others = [item for path in long for item in reversed(path)]
    ends = [path[-1] for path in reversed(long)]
    starts = [path[0] for path in long]
    inner = [item for path in long for item in reversed(path[1:-1])]
    single = set(singles)
    n, p, k = len(arcs), len(paths), len(singles)
    m21 = len(maximum_matching([arcs[item] & single for item in others]))
    return [
        Candidate("2.5", graph.completed(others + singles), k + Fraction(n - k - m21, 2)),
        Candidate("2.6", graph.completed(singles + others), Fraction(n + k + m21, 3)),
        Candidate("2.7", graph.completed(ends + singles + starts + inner), Fraction(2 * p - k)),
        Candidate("2.8", graph.completed(_alternating_order(paths)), Fraction(5 * n - p, 9)),
    ]


def _alternating_order(paths: Sequence[Order]) -> list[int]:
    """Lemma 2.8's order: the ends, longest path first; then odd places on paths; then even ones.

    >>> _alternating_order([(9,), (0, 1, 2, 3, 4)])
    [4, 9, 1, 3, 0, 2]
    """
    ends = [path[-1] for path in reversed(paths)]
    odd = [item for path in paths for item in path[1:-1:2]]
    even = [item for path in paths for item in path[0:-1:2]]
    return ends + odd + even


def strongest(options: Sequence[Candidate]) -> Candidate:
    """The candidate that certifies the most, and the earliest of those."""
    return max(options, key=lambda each: each.bound)


def guaranteed_order(graph: Graph) -> Candidate:
    """The order of Theorem 2.1, in polynomial time."""
    return strongest(candidates(graph))


# --------------------------------------------------------------------------------------------------
# Theorem 6.1: an order that sells 5/9 of the items of a Hamiltonian graph.


_STEPS_PER_NODE = 60


def hamiltonian_order(cycle: Order) -> Order:
    """The theorem's order, from the items v1, v2, ... in their order around a Hamiltonian cycle.

    >>> hamiltonian_order((0, 1, 2, 3)), hamiltonian_order((0, 1, 2, 3, 4))
    ((1, 3, 0, 2), (4, 1, 3, 0, 2))
    """
    if len(cycle) % 2 == 0 or len(cycle) % 18 == 11:
        return cycle[1::2] + cycle[0::2]
    return tuple(_alternating_order([cycle]))


def hamiltonian_cycle(graph: Graph, seed: int = 0, clock: Clock | None = None) -> Order | None:
    """The items in their order around a cycle through every vertex; None if there is no such cycle.

    A quick random search comes first, and an integer program settles what it leaves open.

    Raises:
        OutOfTimeError: if the clock ran out before either answer.
    """
    n, clock = len(graph.items), clock or Clock()
    # One numbering for both sides: the items, then the buyers.
    around = [[n + buyer for buyer in buyers] for buyers in graph.wanted_by]
    around += [list(row) for row in graph.wants]
    square = len(graph.buyers) == n == graph.n
    if not square or min(map(len, around), default=0) < 2 or len(graph.parts()) > 1:
        return None
    cycle = _by_rotations(around, random.Random(seed), clock) or _by_program(around, clock)
    return None if cycle is None else tuple(node for node in cycle if node < n)


def _by_rotations(
    around: Sequence[list[int]], rng: random.Random, clock: Clock
) -> list[int] | None:
    """Pósa's method: extend a path, and when it is stuck, rotate it to get another end."""
    path, unvisited = [0], set(range(1, len(around)))
    for _ in range(_STEPS_PER_NODE * len(around)):
        clock.check()
        neighbours = around[path[-1]]
        if fresh := [node for node in neighbours if node in unvisited]:
            path.append(min(fresh, key=lambda node: len(unvisited.intersection(around[node]))))
            unvisited.remove(path[-1])
        elif not unvisited and path[0] in neighbours:
            return path
        elif rng.random() < 0.05:
            path.reverse()
        else:
            pivot = path.index(rng.choice(neighbours))
            path[pivot + 1 :] = path[:pivot:-1]
    return None


def _by_program(around: Sequence[list[int]], clock: Clock) -> list[int] | None:
    """Choose two edges at each vertex, and forbid each short cycle that turns up."""
    edges = [(one, other) for one, row in enumerate(around) for other in row if one < other]
    number = {edge: place for place, edge in enumerate(edges)}
    program = LinearProgram([0.0] * len(edges), integers=len(edges))

    def leaving(nodes: set[int]) -> Terms:
        cut = ((one, other) for one in nodes for other in around[one] if other not in nodes)
        return [(number[min(edge), max(edge)], 1) for edge in cut]

    program.add_rows([leaving({node}) for node in range(len(around))], 2, 2)
    while True:
        clock.check()
        if program.solve(clock.left()) == "infeasible":
            return None
        if not program.finished:
            clock.stop()
        if not program.has_solution:
            raise OutOfTimeError
        chosen = (edge for edge, value in zip(edges, program.values(), strict=True) if value > 0.5)
        if len(cycles := _cycles(chosen)) == 1:
            return cycles[0]
        program.add_rows([leaving(set(cycle)) for cycle in cycles], 2, len(edges))


def _cycles(edges: Iterable[tuple[int, int]]) -> list[list[int]]:
    """The cycles of a graph in which every vertex has two edges."""
    around: dict[int, list[int]] = {}
    for one, other in edges:
        around.setdefault(one, []).append(other)
        around.setdefault(other, []).append(one)
    cycles = []
    while around:
        cycle = [next(iter(around))]
        while onward := [node for node in around.pop(cycle[-1]) if node in around]:
            cycle.append(onward[0])
        cycles.append(cycle)
    return cycles


# --------------------------------------------------------------------------------------------------
# Orders that sell everything, however the buyers arrive (section 5).


def _selling_order(graph: Graph, items: Iterable[int]) -> Order | None:
    """An order on `items` that, put first, always sells them all; None if there is none.

    The algorithm of Theorem 1.1: put a good item last, and repeat. An item stays good as others
    leave, and a bad one is looked at again only when one of its decoys has left.

    >>> _selling_order(Graph.from_wants([[0, 1], [0]]), [0, 1])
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
    start = _selling_order(graph, graph.partner)
    return None if start is None else graph.completed(start)


def has_spare_items(graph: Graph) -> bool:
    """Whether more items are wanted than can be sold together."""
    return sum(map(bool, graph.wanted_by)) > graph.n


# --------------------------------------------------------------------------------------------------
# Three natural orders that the paper shows can leave about half of the items unsold.


MOST_ROUNDS = 64


def random_order(graph: Graph, seed: int) -> Order:
    """A uniformly random order (section 4)."""
    # A stream of its own, or it would repeat the draws that built a random graph of this seed.
    return shuffled(len(graph.items), random.Random(f"order {seed}"))


def degree_order(graph: Graph) -> Order:
    """The least wanted items first, with ties as the graph lists them (section 1.1)."""
    return tuple(sorted(range(len(graph.items)), key=lambda item: len(graph.wanted_by[item])))


def upgrading_rounds(graph: Graph, attack: Callable[[Order], Attack]) -> dict[Order, Attack]:
    """Section 7: move the unsold items to the front until more than half of the maximum sells.

    Gives each round's order with its attack. The process starts from the items as listed, and
    also stops when an order repeats or after `MOST_ROUNDS`.
    """
    pi = graph.completed(())
    rounds: dict[Order, Attack] = {}
    while pi not in rounds and len(rounds) < MOST_ROUNDS:
        rounds[pi] = worst = attack(pi)
        if 2 * worst.matched > graph.n:
            break
        pi = tuple(sorted(pi, key=worst.sold.__contains__))
    return rounds
