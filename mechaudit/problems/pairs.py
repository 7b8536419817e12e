"""The problems whose outcome is pairs: matching, and one-sided and two-sided assignment."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations, combinations_with_replacement
from typing import Any

from mechaudit.model.errors import InvalidOutcomeError, whole_number
from mechaudit.model.market import Edge, Market, Masks, Outcome
from mechaudit.model.phrases import Cut
from mechaudit.problems.bundles import pair_masks
from mechaudit.problems.listed import ListedProblem, Twins, partitions


class Pairs(ListedProblem[int]):
    """What matchings and assignments share. The size of an outcome is its number of pairs."""

    paired = True
    brackets = ("(", ")")
    noun: str

    def for_caller(self, relabelled: list[Any]) -> Any:
        return list(map(tuple, relabelled))

    def brief(self, outcome: Outcome, names: Sequence[str], most: int, cut: Cut) -> str:
        return cut([f"{names[a]}-{names[b]}" for a, b in outcome], ", ", most)

    def edges(self, outcome: Outcome, market: Market) -> Iterable[Edge]:
        return outcome

    def sizes(self, market: Market) -> range:
        return range(most_pairs(market) + 1)

    def chosen_size(self, market: Market, asked: int | Sequence[int] | None) -> int:
        if asked is None:
            return most_pairs(market)
        return whole_number("the optimum's number of pairs", asked, 1, most_pairs(market))

    def describe_size(self, market: Market, size: int) -> str:
        return f"{self.noun} of {size} pair{'' if size == 1 else 's'}"


class Matching(Pairs):
    name = noun = "matching"
    expects = "pairs of agents"

    def read(self, raw: Any, market: Market) -> tuple[Outcome, Masks]:
        pairs = _as_pairs(raw)
        masks, matched = pair_masks(pairs, market), [False] * market.size
        for a, b in pairs:
            if matched[a] or matched[b]:
                raise InvalidOutcomeError(f"agent {a if matched[a] else b} is matched twice")
            if a == b:
                raise InvalidOutcomeError(f"agent {a} is matched to itself")
            matched[a] = matched[b] = True
        return pairs, masks

    def outcomes(self, market: Market, size: int, twins: Twins = ()) -> Iterator[Outcome]:
        covered = combinations(market.agents, 2 * size)
        return (pairs for ends in covered for pairs in partitions(ends, (2,) * size))

    def count(self, market: Market, size: int) -> int:
        return math.perm(market.n, 2 * size) // (math.factorial(size) << size)


class TwoSided(Pairs):
    name = "two-sided"
    noun = "assignment"
    expects = "(left, right) pairs"
    least = 1
    bipartite = True

    def read(self, raw: Any, market: Market) -> tuple[Outcome, Masks]:
        pairs, n = _as_pairs(raw), market.n
        masks = pair_masks(pairs, market)
        room = [*(market.quotas or (1,) * n), *(market.capacities or (1,) * market.m)]
        for a, b in pairs:
            if not a < n <= b:
                raise InvalidOutcomeError(
                    f"({a}, {b}) is not a (left, right) pair: the right side starts at {n}"
                )
            if not room[a] or not room[b]:
                raise InvalidOutcomeError(_too_many(b if room[a] else a, market))
            room[a] -= 1
            room[b] -= 1
        if market.quotas and len(set(pairs)) < len(pairs):
            a, b = Counter(pairs).most_common(1)[0][0]
            raise InvalidOutcomeError(f"agent {a} gets {b} twice, but may hold each only once")
        return pairs, masks

    def outcomes(self, market: Market, size: int, twins: Twins = ()) -> Iterator[Outcome]:
        seats = {b: market.capacity(b) for b in market.right}
        if market.quotas:
            return _bundled(market.quotas, 0, seats, size)
        return _assignments(twins or [(a,) for a in market.left], seats, size)

    def count(self, market: Market, size: int) -> int:
        if market.quotas:
            return math.comb(market.n * market.m, size)
        seatings = int(market.m**size) if market.capacities else math.perm(market.m, size)
        return math.comb(market.n, size) * seatings


class OneSided(TwoSided):
    name = "one-sided"
    items = True


def most_pairs(market: Market) -> int:
    """The size of the largest matching."""
    if not market.bipartite:
        return market.n // 2
    if market.quotas:
        return _smallest_cut(market.quotas, market.capacities or (1,) * market.m)
    return min(market.n, sum(market.capacities) if market.capacities else market.m)


def _smallest_cut(quotas: Sequence[int], capacities: Sequence[int]) -> int:
    """The most pairs, by max-flow min-cut (Gale and Ryser).

    The k largest quotas share at most k seats of each right agent, and the others are met at best.
    """
    rising, unmet, shared = sorted(capacities), sum(quotas), 0
    least = unmet
    for k, quota in enumerate(sorted(quotas, reverse=True), 1):
        unmet -= quota
        shared += len(rising) - bisect_left(rising, k)
        least = min(least, unmet + shared)
    return least


def _too_many(agent: int, market: Market) -> str:
    most = market.capacity(agent)
    if agent >= market.n:
        return f"agent {agent} gets more than its capacity of {most}"
    if market.quotas:
        return f"agent {agent} gets more than its quota of {most} (--quota sets it)"
    return f"agent {agent} is matched twice (--quota lets it hold several)"


def _as_pairs(raw: Any) -> Outcome:
    """Pairs, or a dict from an agent to its partner, its partners or None."""
    if type(raw) is list or not isinstance(raw, Mapping):
        return tuple(map(tuple, raw))
    pairs: set[tuple[Any, ...]] = set()
    for agent, held in raw.items():
        partners = held if isinstance(held, Iterable) else () if held is None else (held,)
        pairs.update(tuple(sorted((agent, partner))) for partner in partners)
    return tuple(sorted(pairs))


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


def _bundled(quotas: Sequence[int], a: int, seats: dict[int, int], pairs: int) -> Iterator[Outcome]:
    """Every way to give that many seats to the left agents from `a` on, within their quotas."""
    if not pairs:
        yield ()
        return
    free, later = [b for b, left in seats.items() if left], sum(quotas[a + 1 :])
    for count in range(min(quotas[a], pairs), max(0, pairs - later) - 1, -1):
        for taken in combinations(free, count):
            left = {b: seats[b] - (b in taken) for b in free}
            for tail in _bundled(quotas, a + 1, left, pairs - count):
                yield *((a, b) for b in taken), *tail
