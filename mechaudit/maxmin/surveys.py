"""Collections of graphs to test a statement on, and stability straight from its definition."""

import random
from collections.abc import Iterator, Sequence
from itertools import product

from mechaudit.maxmin.graph import Graph
from mechaudit.maxmin.greedy import shuffled
from mechaudit.model.exact import members


def all_graphs(n: int, *, matched: bool = True) -> Iterator[Graph]:
    """Every graph on n buyers and n items; if `matched`, those in which buyer i wants item i.

    Up to renaming, the latter are all the graphs that have a perfect matching.
    """
    rows = [
        [tuple(members(mask)) for mask in range(1 << n) if not matched or mask >> buyer & 1]
        for buyer in range(n)
    ]
    return map(Graph.from_wants, product(*rows))


def random_graphs(count: int, sizes: Sequence[int], seed: int = 0) -> Iterator[Graph]:
    """Graphs with a perfect matching. Most are sparse, where path covers have many paths."""
    rng = random.Random(seed)
    for trial in range(count):
        n = sizes[trial % len(sizes)]
        yield _with_chords([[item] for item in shuffled(n, rng)], rng)


def hamiltonian_graphs(count: int, sizes: Sequence[int], seed: int = 0) -> Iterator[Graph]:
    """Cycles through all vertices, with random chords."""
    rng = random.Random(seed)
    for trial in range(count):
        items = shuffled(sizes[trial % len(sizes)], rng)
        yield _with_chords([[item, items[place - 1]] for place, item in enumerate(items)], rng)


def _with_chords(wants: list[list[int]], rng: random.Random) -> Graph:
    chance = 0.05 + 0.5 * rng.random() ** 2
    everything = range(len(wants))
    return Graph.from_wants(row + [x for x in everything if rng.random() < chance] for row in wants)


def regular_graphs(count: int, seed: int = 0) -> Iterator[Graph]:
    """Graphs of degree 2 to 5 on up to 14 items: shifts of a cycle, mixed by swapping edges."""
    rng = random.Random(seed)
    for trial in range(count):
        d = 2 + trial % 4
        n = d + 1 + int(rng.random() * (14 - d))
        wants = [[(buyer + shift) % n for shift in range(d)] for buyer in range(n)]
        for _ in range(5 * n * d):
            (one, i), (other, j) = (divmod(int(rng.random() * n * d), d) for _ in range(2))
            if wants[one][i] not in wants[other] and wants[other][j] not in wants[one]:
                wants[one][i], wants[other][j] = wants[other][j], wants[one][i]
        yield Graph.from_wants(wants)


def matchings(graph: Graph) -> list[dict[int, int]]:
    """Every matching, from item to buyer, the empty one too."""
    found: list[dict[int, int]] = [{}]
    for buyer, row in enumerate(graph.wants):
        found += [each | {item: buyer} for each in found for item in row if item not in each]
    return found


def is_stable(
    graph: Graph, matching: dict[int, int], pi: Sequence[int], sigma: Sequence[int]
) -> bool:
    """Whether no edge blocks, when buyers rank by `pi`, items by `sigma`, and alone is worst."""
    item_of = {buyer: item for item, buyer in matching.items()}
    return not any(
        (buyer not in item_of or pi.index(item) < pi.index(item_of[buyer]))
        and (item not in matching or sigma.index(buyer) < sigma.index(matching[item]))
        for buyer, row in enumerate(graph.wants)
        for item in row
    )
