"""Instances from the papers: friendship networks, tight families and lower-bound profiles.

"Truthful" and "Blind" are Anshelevich and Sekar's Truthful Mechanisms for Matching and Clustering
in an Ordinal World and Blind, Greedy, and Random. "Tradeoffs" is Anshelevich and Zhu's Tradeoffs
Between Information and Ordinal Approximation for Bipartite Matching.

In the tight families, weights are metric and a tie goes to the agent with the lower number.
"""

import math
import random
from collections.abc import Callable, Mapping
from fractions import Fraction
from itertools import combinations, product
from typing import Any

from mechaudit.inputs.instance import Instance
from mechaudit.inputs.python_data import as_instance
from mechaudit.model.errors import InputError, unknown, whole_number
from mechaudit.model.preferences import real_number
from mechaudit.model.version import FORMAT
from mechaudit.usercode.parameters import parse_value

Weight = Callable[[int, int], int]
_MOST_AGENTS, _MOST_FRIENDS, _MOST_RANDOM = 2_000, 1_000, 200
_CLOSEST = 10**6


def friendship_network(n: int, alpha: Fraction | float = Fraction(1, 3), seed: int = 0) -> Instance:
    """Random weights with w(i,k) >= alpha * (w(i,j) + w(j,k)) for every three agents.

    Agents fall into circles of friends, and each weight is then raised as little as the property
    needs, in cubic time. From alpha = 1/3 the weights are metric, and at 1/2 all are equal.
    Blind, Appendix A.

    >>> w = friendship_network(5, seed=1).weights
    >>> 3 * w[0][1] >= w[0][2] + w[2][1]
    True
    """
    import numpy as np

    top, bottom = real_number("alpha", alpha, 0, Fraction(1, 2)).as_integer_ratio()
    rng = random.Random(whole_number("seed", seed))
    n = whole_number("n", n, 2, _MOST_FRIENDS)
    circles = [int(rng.random() * math.isqrt(n)) for _ in range(n)]
    weights = np.zeros((n, n), dtype=np.int64)
    for a in range(n):
        for b in range(a):
            closeness = rng.random() ** (1 if circles[a] == circles[b] else 4)
            weights[a, b] = weights[b, a] = 1 + int(closeness * (_CLOSEST - 1))
    while True:
        paths = np.array([(weights + row).max(axis=1) for row in weights])
        raised = np.maximum(weights, -(-paths * top // bottom))
        np.fill_diagonal(raised, 0)
        if (raised == weights).all():
            return as_instance({"format": FORMAT, "weights": weights.tolist()}, "matching")
        weights = raised


def heavy_matching(n: int) -> Instance:
    """The edges of one perfect matching weigh 2, and all others 1.

    A random matching has ratio 2(n - 1)/n for even n. Blind, Claim 2.7, is tight in the limit.
    """
    return _one_pool(n, lambda a, b: 2 if a // 2 == b // 2 else 1)


def heavy_assignment(n: int, heavy: int = 3) -> Instance:
    """Across two sides of n, the edges of one assignment weigh `heavy`, and all others 1.

    At 3, the most that is metric, a random assignment has ratio 3n/(n + 2). Tradeoffs, Theorem 2,
    is tight in the limit.
    """
    whole_number("the heavy weight", heavy, 1)
    return _two_sides(n, lambda a, b: heavy if a == b else 1)


def two_camps(n: int) -> Instance:
    """Edges between the first half of the agents and the rest weigh 1, and others nothing.

    For even n, a random tour has ratio 2(n - 1)/n, and the tour in index order n/2.
    """
    return _one_pool(n, lambda a, b: int((2 * a < n) != (2 * b < n)))


def lone_pair(n: int) -> Instance:
    """The last two agents' edge weighs 1, and all others nothing. From n=3 that is no metric.

    A random tour has ratio (n - 1)/2.
    """
    return _one_pool(n, lambda a, b: int(min(a, b) == n - 2))


def random_metric(n: int, seed: int = 0) -> Instance:
    """The shortest paths among n agents whose edges have small random lengths, so many tie."""
    distances = _random_distances(whole_number("n", n, 2, _MOST_RANDOM), seed)
    return _one_pool(n, lambda a, b: distances[a][b])


def random_sides(n: int, seed: int = 0) -> Instance:
    """`random_metric`, across two sides of n."""
    distances = _random_distances(2 * whole_number("n", n, 1, _MOST_RANDOM // 2), seed)
    return _two_sides(n, lambda a, b: distances[a][n + b])


def hubs(n: int, count: int = 2) -> Instance:
    """Edges that touch one of the first `count` agents weigh 1, and the rest nothing.

    Greedy wastes the hubs on one another. Its ratio is 2 if their number is even and at most n/2.
    With n/3 hubs, the 1.6 matching has ratio 8/5.
    """
    whole_number("the number of hubs", count, 1, _size("n", n, 2))
    return _one_pool(n, lambda a, b: int(min(a, b) < count))


def careless_dictator(n: int) -> Instance:
    """The first agent is indifferent, but takes the only house that the others value.

    Serial dictatorship has ratio 3. Tradeoffs, section 3.
    """
    return _two_sides(n, lambda a, b: 1 if a == 0 else 2 * (b == 0))


def staircase(n: int, steps: int) -> Instance:
    """All rank the houses alike. Agent i of the first `steps` values the top i at 3, the rest at 1.

    With about 0.618 n steps, no ordinal mechanism beats 1.618 in the limit. Tradeoffs, section 7.2.
    """
    whole_number("the number of steps", steps, 0, _size("n", n, 1))
    return _two_sides(n, lambda a, b: 3 if b <= a < steps else 1)


def hidden_clique(groups: int, size: int = 2) -> Instance:
    """Everyone ranks its own group first, but only the last group's edges weigh 2 and not 1.

    No ordinal mechanism can tell which it is. Truthful, Claim H.1; Blind, Claim 2.8 for pairs.
    """
    n = _size("groups", groups, 1) * _size("size", size, 2)
    return _one_pool(
        n,
        lambda a, b: 1 + (min(a, b) >= n - size),
        order=lambda a, b: a // size == b // size,
    )


def ranked_pairs(pairs: int) -> Instance:
    """Rankings only: all agree on an order of the pairs. Blind, Claim 3.2, has four."""
    names = [f"{x}{i + 1}" for i in range(_size("pairs", pairs, 1)) for x in "ab"]
    return as_instance({a: [b for b in names if b != a] for a in names}, "matching")


def four_agents() -> Instance:
    """Rankings only: the profile of Blind, Claim 2.8."""
    return as_instance({"a": [*"bcd"], "b": [*"adc"], "c": [*"abd"], "d": [*"bac"]}, "matching")


def two_by_two() -> Instance:
    """Rankings only: the two-sided profile of Tradeoffs, section 7.1."""
    sides = {"left": {"a": [*"cd"], "b": [*"cd"]}, "right": {"c": [*"ba"], "d": [*"ba"]}}
    return as_instance({"format": FORMAT, **sides}, "two-sided")


FAMILIES: dict[str, tuple[str, Callable[..., Instance]]] = {
    "friendship": ("N[,ALPHA[,SEED]]", friendship_network),
    "heavy-matching": ("N", heavy_matching),
    "heavy-assignment": ("N[,HEAVY]", heavy_assignment),
    "two-camps": ("N", two_camps),
    "lone-pair": ("N", lone_pair),
    "random-metric": ("N[,SEED]", random_metric),
    "random-sides": ("N[,SEED]", random_sides),
    "hubs": ("N[,COUNT]", hubs),
    "careless-dictator": ("N", careless_dictator),
    "staircase": ("N,STEPS", staircase),
    "hidden-clique": ("GROUPS[,SIZE]", hidden_clique),
    "ranked-pairs": ("PAIRS", ranked_pairs),
    "four-agents": ("", four_agents),
    "two-by-two": ("", two_by_two),
}


def named_instance(text: str) -> Instance:
    """The member of a family that is written as `name` or `name:number,number`.

    >>> named_instance("hubs:4,1").weights[1]
    (1, 0, 0, 0)
    """
    name, _, rest = (part.strip() for part in text.lower().partition(":"))
    if name not in FAMILIES:
        raise unknown("family", name, FAMILIES)
    usage, build = FAMILIES[name]
    numbers = [parse_value(part) for part in rest.split(",")] if rest else []
    most = usage.count(",") + bool(usage)
    if not most - usage.count("[") <= len(numbers) <= most:
        raise InputError(f"write this family as {name}{':' * bool(usage)}{usage}, not {text!r}")
    return build(*numbers)


def _size(name: str, value: int, least: int) -> int:
    return whole_number(name, value, least, _MOST_AGENTS)


def _random_distances(n: int, seed: int) -> list[list[int]]:
    rng = random.Random(whole_number("seed", seed))
    lengths = [[0] * n for _ in range(n)]
    for a, b in combinations(range(n), 2):
        lengths[a][b] = lengths[b][a] = 1 + int(12 * rng.random())
    for via, a, b in product(range(n), repeat=3):
        lengths[a][b] = min(lengths[a][b], lengths[a][via] + lengths[via][b])
    return lengths


def _lists(own: list[str], other: list[str], order: Weight) -> Mapping[str, Any]:
    def ranking(a: int) -> list[str]:
        ranked = sorted(range(len(other)), key=lambda b: -order(a, b))
        return [other[b] for b in ranked if other[b] != own[a]]

    return {name: ranking(a) for a, name in enumerate(own)}


def _one_pool(n: int, weight: Weight, order: Weight | None = None) -> Instance:
    names = [str(a) for a in range(_size("the number of agents", n, 2))]
    weights = [[weight(a, b) * (a != b) for b in range(n)] for a in range(n)]
    rankings = _lists(names, names, order or weight)
    document = {"format": FORMAT, "agents": names, "rankings": rankings, "weights": weights}
    return as_instance(document, "matching")


def _two_sides(n: int, weight: Weight) -> Instance:
    left, right = ([f"{side}{i + 1}" for i in range(_size("n", n, 1))] for side in "xy")
    document = {
        "format": FORMAT,
        "left": _lists(left, right, weight),
        "right": _lists(right, left, lambda b, a: weight(a, b)),
        "weights": [[weight(a, b) for b in range(n)] for a in range(n)],
    }
    return as_instance(document, "two-sided")
