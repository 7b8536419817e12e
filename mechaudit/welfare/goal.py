"""What the optimum may choose from: the outcomes of one problem, at one size."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, combinations_with_replacement, islice, permutations, product

from mechaudit.model.errors import InputError, whole_number
from mechaudit.model.market import Market
from mechaudit.problems.outcomes import Outcome

Edge = tuple[int, int]
# Pairs, members or stops; for a clustering, the sizes of the clusters, largest first.
Size = int | tuple[int, ...]
# Groups of left agents that nothing tells apart.
Twins = Sequence[Sequence[int]]

PAIRED = ("matching", "one-sided", "two-sided")
_DEEPEST_LISTING = 300


@dataclass(frozen=True)
class Goal:
    """A market and the size of its optimum. Build one with `goal_of`, which validates."""

    market: Market
    size: Size

    @property
    def problem(self) -> str:
        return self.market.problem

    @property
    def count(self) -> int:
        """How many pairs, members, stops or clusters there are."""
        return self.size if isinstance(self.size, int) else len(self.size)

    @property
    def clusters(self) -> tuple[int, ...]:
        return () if isinstance(self.size, int) else self.size

    @property
    def edge_count(self) -> int:
        market = self.market
        return market.n * market.m if market.bipartite else math.comb(market.n, 2)

    @cached_property
    def edges(self) -> tuple[Edge, ...]:
        """Every pair that has a weight, the lower agent first."""
        market = self.market
        if market.bipartite:
            return tuple(product(market.left, market.right))
        return tuple(combinations(market.agents, 2))

    @cached_property
    def index(self) -> dict[Edge, int]:
        """The place of a pair in `edges`, whichever way round it is given."""
        places = {edge: place for place, edge in enumerate(self.edges)}
        return places | {(b, a): place for (a, b), place in places.items()}

    def edges_of(self, outcome: Outcome) -> Iterable[Edge]:
        """The pairs whose weights make up the outcome's welfare."""
        if self.problem == "subgraph":
            return combinations(outcome, 2)
        if self.problem == "clustering":
            return (edge for cluster in outcome for edge in combinations(cluster, 2))
        if self.problem == "tour":
            return zip(outcome, outcome[1:] + outcome[:1], strict=True)
        return outcome

    def places(self, outcome: Outcome) -> tuple[int, ...]:
        """`edges_of`, as sorted places in `edges`."""
        return tuple(sorted(map(self.index.__getitem__, self.edges_of(outcome))))

    def describe(self) -> str:
        """The optimum in words, to follow "the best".

        >>> goal_of(Market("clustering", 5), (2, 3)).describe()
        'clustering of sizes 3, 2'
        """
        if self.problem == "tour":
            return "tour"
        if self.problem == "subgraph":
            return f"set of {self.size} agents"
        if self.problem == "clustering":
            if len(set(self.clusters)) == 1 and self.count > 2:
                return f"clustering into {self.count} groups of {self.clusters[0]}"
            return f"clustering of sizes {', '.join(map(str, self.clusters))}"
        kind = "assignment" if self.market.bipartite else "matching"
        return f"{kind} of {self.size} pair{'' if self.size == 1 else 's'}"

    def outcomes(self, twins: Twins = ()) -> Iterator[Outcome]:
        """Every outcome of full size, once; with `twins`, once up to swapping twins.

        Weights are never negative, so no smaller matching is better than all of these.
        """
        agents = self.market.agents
        if self.problem == "subgraph":
            return combinations(agents, self.count)
        if self.problem == "clustering":
            return _partitions(agents, self.clusters)
        if self.problem == "tour":
            return ((0, *rest) for rest in permutations(agents[1:]) if rest[0] < rest[-1])
        if self.problem == "matching":
            covered = combinations(agents, 2 * self.count)
            return (pairs for ends in covered for pairs in _partitions(ends, (2,) * self.count))
        seats = {b: self.market.capacity(b) for b in self.market.right}
        return _assignments(twins or [(a,) for a in self.market.left], seats, self.count)

    def few_outcomes(self, most: int, twins: Twins = ()) -> list[Outcome] | None:
        """`outcomes` as a list, or None if there are more than `most`."""
        counted = not twins and not self.market.capacities
        if self.market.size > _DEEPEST_LISTING or (counted and self.outcome_count() > most):
            return None
        listed = list(islice(self.outcomes(twins), most + 1))
        return listed if len(listed) <= most else None

    def outcome_count(self) -> int:
        """How many `outcomes` there are; with capacities, at most how many."""
        n, m, k = self.market.n, self.market.m, self.count
        if self.problem == "subgraph":
            return math.comb(n, k)
        if self.problem == "tour":
            return math.factorial(n - 1) // 2
        if self.problem == "matching":
            return math.perm(n, 2 * k) // (math.factorial(k) << k)
        if self.problem == "clustering":
            orders = map(math.factorial, (*self.clusters, *Counter(self.clusters).values()))
            return math.factorial(n) // math.prod(orders)
        return math.comb(n, k) * (int(m**k) if self.market.capacities else math.perm(m, k))


def most_pairs(market: Market) -> int:
    """The size of the largest matching."""
    if not market.bipartite:
        return market.n // 2
    return min(market.n, sum(market.capacities) if market.capacities else market.m)


def goal_of(market: Market, size: int | Sequence[int] | None = None) -> Goal:
    """The goal with this many pairs or members, or with these clusters or this many equal ones."""
    if market.problem == "tour":
        if size not in (None, market.n):
            raise InputError("a tour visits everyone, so the optimum has no size to set")
        return Goal(market, market.n)
    if market.problem == "clustering":
        return Goal(market, _cluster_sizes(market.n, size))
    if market.problem == "subgraph":
        return Goal(market, whole_number("the optimum's number of members", size, 1, market.n))
    if size is None:
        return Goal(market, most_pairs(market))
    return Goal(market, whole_number("the optimum's number of pairs", size, 1, most_pairs(market)))


def _cluster_sizes(n: int, size: int | Sequence[int] | None) -> tuple[int, ...]:
    if not isinstance(size, list | tuple):
        k = whole_number("the optimum's number of clusters", size, 1, n)
        return tuple(n // k + (place < n % k) for place in range(k))
    sizes = sorted((whole_number("a cluster's size", each, 1) for each in size), reverse=True)
    if sum(sizes) != n:
        raise InputError(f"the cluster sizes add up to {sum(sizes)}, but there are {n} agents")
    return tuple(sizes)


def _partitions(agents: tuple[int, ...], sizes: tuple[int, ...]) -> Iterator[Outcome]:
    if len(sizes) <= 1:
        yield (agents,) if sizes else ()
        return
    for size in dict.fromkeys(sizes):
        place = sizes.index(size)
        for others in combinations(agents[1:], size - 1):
            rest = tuple(agent for agent in agents[1:] if agent not in others)
            for tail in _partitions(rest, sizes[:place] + sizes[place + 1 :]):
                yield (agents[0], *others), *tail


def _assignments(groups: Twins, seats: dict[int, int], pairs: int) -> Iterator[Outcome]:
    if not pairs:
        yield ()
        return
    group, later = groups[0], sum(map(len, groups[1:]))
    free = [b for b, left in seats.items() if left]
    choose = combinations_with_replacement if max(seats.values()) > 1 else combinations
    for count in range(min(len(group), pairs), max(0, pairs - later) - 1, -1):
        for taken in choose(free, count):
            left = {b: seats[b] - taken.count(b) for b in free}
            if min(left.values()) >= 0:
                for tail in _assignments(groups[1:], left, pairs - count):
                    yield *zip(group, taken, strict=False), *tail
