"""Everyone's bundle in an outcome, in memory that grows with the outcome.

A bit mask is as long as the market is large, so one for each of 100,000 agents would take
gigabytes. In a large market, a mask is made only when it is read.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain
from typing import Any, cast

from mechaudit.model.exact import mask_of
from mechaudit.model.market import Market, Masks, Outcome

# The most agents for whom all masks are made at once.
MOST_DENSE = 1000
# A search reads only the liar's bundle, and this many scans cost less than an index.
_FEW_READS = 4


def pair_masks(pairs: Outcome, market: Market) -> Masks:
    """The partners of each agent. A `KeyError` names whoever is no agent."""
    if market.size > MOST_DENSE:
        if set(map(len, pairs)) - {2}:
            raise ValueError
        return group_masks(pairs, market)
    bits, masks = market.bits, [0] * market.size
    for a, b in pairs:
        bit_a = bits[a]
        masks[a] |= bits[b]
        masks[b] |= bit_a
    return tuple(masks)


def group_masks(groups: Sequence[Sequence[int]], market: Market) -> Masks:
    """For each agent, those who share a group with it. A `KeyError` names whoever is no agent."""
    if market.size > MOST_DENSE:
        return cast(Masks, SparseMasks(groups, market))
    bits, masks = market.bits, [0] * market.size
    for group in groups:
        together = 0
        for agent in group:
            together |= bits[agent]
        for agent in group:
            masks[agent] |= together ^ bits[agent]
    return tuple(masks)


class SparseMasks(Sequence[int]):
    """Reads like the tuple of all masks, and holds only the groups."""

    def __init__(self, groups: Sequence[Sequence[int]], market: Market) -> None:
        self._groups, self._size, self._reads = groups, market.size, 0
        named = set(chain.from_iterable(groups))
        if strangers := named.difference(market.agents):
            raise KeyError(next(a for a in chain.from_iterable(groups) if a in strangers))
        if not all(hasattr(kind, "__index__") for kind in set(map(type, named))):
            raise TypeError

    @cached_property
    def _groups_of(self) -> dict[int, list[Sequence[int]]]:
        found = defaultdict(list)
        for group in self._groups:
            for agent in group:
                found[agent].append(group)
        return found

    @cached_property
    def _key(self) -> frozenset[frozenset[int]]:
        return frozenset(frozenset(group) for group in self._groups if len(group) > 1)

    def partners(self, agent: int) -> list[int]:
        """Those in the agent's bundle."""
        self._reads += 1
        if self._reads > _FEW_READS:
            groups = self._groups_of.get(agent, [])
        else:
            groups = [group for group in self._groups if agent in group]
        return [int(other) for group in groups for other in group if other != agent]

    def __getitem__(self, agent: Any) -> Any:
        chosen = range(self._size)[agent]
        if isinstance(chosen, range):
            return tuple(map(self.__getitem__, chosen))
        return mask_of(self.partners(chosen))

    def __iter__(self) -> Iterator[int]:
        return map(mask_of, map(self.partners, range(self._size)))

    def __len__(self) -> int:
        return self._size

    def __eq__(self, other: object) -> bool:
        if isinstance(other, SparseMasks):
            return self._groups == other._groups or self._key == other._key
        return isinstance(other, tuple) and tuple(self) == other

    def __hash__(self) -> int:
        return hash(self._key)
