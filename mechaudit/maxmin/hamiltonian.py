"""Theorem 6.1: an order that sells 5/9 of the items of a Hamiltonian graph."""

import random
from collections.abc import Iterable, Sequence

from mechaudit.maxmin.clock import Clock, OutOfTimeError
from mechaudit.maxmin.graph import Graph, Order
from mechaudit.maxmin.guarantee import alternating_order
from mechaudit.model.linear_program import LinearProgram, Terms

_STEPS_PER_NODE = 60


def hamiltonian_order(cycle: Order) -> Order:
    """The theorem's order, from the items v1, v2, ... in their order around a Hamiltonian cycle.

    >>> hamiltonian_order((0, 1, 2, 3)), hamiltonian_order((0, 1, 2, 3, 4))
    ((1, 3, 0, 2), (4, 1, 3, 0, 2))
    """
    if len(cycle) % 2 == 0 or len(cycle) % 18 == 11:
        return cycle[1::2] + cycle[0::2]
    return tuple(alternating_order([cycle]))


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
