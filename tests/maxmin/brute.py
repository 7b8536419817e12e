"""The game by its definition, sharing no code with the searches."""

import random
from itertools import permutations

from mechaudit.maxmin.graph import Graph


def sales(graph, pi, sigma):
    left = list(pi)
    for buyer in sigma:
        for item in left:
            if item in graph.wants[buyer]:
                left.remove(item)
                break
    return len(pi) - len(left)


def worst(graph, pi):
    return min(sales(graph, pi, sigma) for sigma in permutations(range(len(graph.buyers))))


def any_graphs(count, sizes, seed=0):
    """Seeded graphs whose sides may differ, with or without a perfect matching."""
    rng = random.Random(seed)
    for _ in range(count):
        buyers, items, chance = rng.choice(sizes), rng.choice(sizes), rng.uniform(0.15, 0.6)
        wants = [[x for x in range(items) if rng.random() < chance] for _ in range(buyers)]
        yield Graph.from_wants(wants, items)
