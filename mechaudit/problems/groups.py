"""The problems whose outcome is sets of agents: one chosen set, or a clustering of everyone."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any

from mechaudit.model.errors import InputError, InvalidOutcomeError, whole_number
from mechaudit.model.market import Edge, Market, Masks, Outcome
from mechaudit.problems.bundles import group_masks
from mechaudit.problems.listed import ListedProblem, Twins, partitions


class Subgraph(ListedProblem[int]):
    name = "subgraph"
    expects = "a set of agents"
    flat = True
    outline = "the chosen set"

    def read(self, raw: Any, market: Market) -> tuple[Outcome, Masks]:
        if isinstance(raw, Mapping):
            raise TypeError
        chosen = tuple(sorted(raw))
        return chosen, _disjoint_masks((chosen,), market)

    def for_caller(self, relabelled: list[Any]) -> Any:
        return set(relabelled)

    def edges(self, outcome: Outcome, market: Market) -> Iterable[Edge]:
        return combinations(outcome, 2)

    def sizes(self, market: Market) -> range:
        return range(market.n + 1)

    def outcomes(self, market: Market, size: int, twins: Twins = ()) -> Iterator[Outcome]:
        return combinations(market.agents, size)

    def count(self, market: Market, size: int) -> int:
        return math.comb(market.n, size)

    def chosen_size(self, market: Market, asked: int | Sequence[int] | None) -> int:
        return whole_number("the optimum's number of members", asked, 1, market.n)

    def describe_size(self, market: Market, size: int) -> str:
        return f"set of {size} agents"


Sizes = tuple[int, ...]


class Clustering(ListedProblem[Sizes]):
    name = "clustering"
    expects = "sets of agents"
    outline = "a cluster"

    def read(self, raw: Any, market: Market) -> tuple[Outcome, Masks]:
        clusters = tuple([tuple(sorted(cluster)) for cluster in raw])
        masks = _disjoint_masks(clusters, market)
        if sum(map(len, clusters)) != market.size:
            missing = min(set(market.agents).difference(*clusters))
            raise InvalidOutcomeError(f"agent {missing} is in no cluster")
        return clusters, masks

    def for_caller(self, relabelled: list[Any]) -> Any:
        return list(map(set, relabelled))

    def edges(self, outcome: Outcome, market: Market) -> Iterable[Edge]:
        return (edge for cluster in outcome for edge in combinations(cluster, 2))

    def size_of(self, outcome: Outcome) -> Sizes:
        return tuple(sorted(filter(None, map(len, outcome)), reverse=True))

    def sizes(self, market: Market) -> Iterator[Sizes]:
        return _sums(market.n, market.n)

    def outcomes(self, market: Market, size: Sizes, twins: Twins = ()) -> Iterator[Outcome]:
        return partitions(market.agents, size)

    def count(self, market: Market, size: Sizes) -> int:
        orders = map(math.factorial, (*size, *Counter(size).values()))
        return math.factorial(market.n) // math.prod(orders)

    def chosen_size(self, market: Market, asked: int | Sequence[int] | None) -> Sizes:
        """These clusters, or this many equal ones."""
        n = market.n
        if not isinstance(asked, list | tuple):
            k = whole_number("the optimum's number of clusters", asked, 1, n)
            return tuple(n // k + (place < n % k) for place in range(k))
        sizes = sorted((whole_number("a cluster's size", each, 1) for each in asked), reverse=True)
        if sum(sizes) != n:
            raise InputError(f"the cluster sizes add up to {sum(sizes)}, but there are {n} agents")
        return tuple(sizes)

    def describe_size(self, market: Market, size: Sizes) -> str:
        if len(set(size)) == 1 and len(size) > 2:
            return f"clustering into {len(size)} groups of {size[0]}"
        return f"clustering of sizes {', '.join(map(str, size))}"


def _disjoint_masks(groups: Outcome, market: Market) -> Masks:
    masks, seen = group_masks(groups, market), [False] * market.size
    for group in groups:
        for agent in group:
            if seen[agent]:
                raise InvalidOutcomeError(f"agent {agent} appears twice")
            seen[agent] = True
    return masks


def _sums(total: int, largest: int) -> Iterator[Sizes]:
    """Every way to write `total` as a sum of parts up to `largest`, the largest first."""
    if not total:
        yield ()
    for first in range(min(total, largest), 0, -1):
        for rest in _sums(total - first, first):
            yield first, *rest
