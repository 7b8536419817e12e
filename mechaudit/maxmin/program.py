"""The largest spoilable set as an integer program."""

import math

from mechaudit.maxmin.clock import Clock
from mechaudit.maxmin.graph import Graph
from mechaudit.model.linear_program import LinearProgram

_TOLERANCE = 1e-4


def spoil_by_program(graph: Graph, clock: Clock) -> tuple[list[int], int]:
    """A spoilable set under the order 0, 1, 2, ..., and a size that none exceeds.

    Variable `item` is 1 if the item stays unsold. One more for each edge says who buys what; those
    may be fractional, because with the set fixed they describe a bipartite matching.
    """
    count = len(graph.items)
    pairs = [(buyer, item) for buyer, row in enumerate(graph.wants) for item in row]
    buys = {pair: count + place for place, pair in enumerate(pairs)}
    program = LinearProgram([1.0] * count + [0.0] * len(pairs), integers=count)
    for item, buyers in enumerate(graph.wanted_by):
        program.add_rows([[(item, 1), *((buys[buyer, item], 1) for buyer in buyers)]], 1, 1)
    for buyer, row in enumerate(graph.wants):
        # A buyer buys at most one item, and for each unsold one that it wants, an earlier one.
        bought = [(buys[buyer, item], 1) for item in row]
        decoys = [[(item, -1), *bought[:place]] for place, item in enumerate(row)]
        program.add_rows([bought, *decoys], 0, 1)
    program.solve(clock.left())
    if not program.finished:
        clock.stop()
    values = program.values()[:count] if program.has_solution else []
    unsold = [item for item, value in enumerate(values) if value > 0.5]
    return unsold, math.floor(min(program.bound(), count) + _TOLERANCE)
