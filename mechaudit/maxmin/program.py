"""The largest spoilable set as an integer program."""

import math

from mechaudit.maxmin.clock import Clock
from mechaudit.maxmin.graph import Graph
from mechaudit.maxmin.solver import Program

_TOLERANCE = 1e-4


def spoil_by_program(graph: Graph, clock: Clock) -> tuple[list[int], int]:
    """A spoilable set under the order 0, 1, 2, ..., and a size that none exceeds.

    Variable `item` is 1 if the item stays unsold. One more for each edge says who buys what; those
    may be fractional, because with the set fixed they describe a bipartite matching.
    """
    count = len(graph.items)
    pairs = [(buyer, item) for buyer, row in enumerate(graph.wants) for item in row]
    buys = {pair: count + place for place, pair in enumerate(pairs)}
    program = Program([1.0] * count + [0.0] * len(pairs), whole=range(count))
    for item, buyers in enumerate(graph.wanted_by):
        program.require(1, {item: 1} | {buys[buyer, item]: 1 for buyer in buyers}, 1)
    for buyer, row in enumerate(graph.wants):
        program.require(0, {buys[buyer, item]: 1 for item in row}, 1)
        for place, item in enumerate(row):
            program.require(0, {item: -1} | {buys[buyer, decoy]: 1 for decoy in row[:place]}, 1)
    values, bound, _ = program.solve(clock)
    unsold = [item for item in range(count) if values and values[item] > 0.5]
    return unsold, math.floor(min(bound, count) + _TOLERANCE)
