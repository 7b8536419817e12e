"""What one agent wants: known in full, with its ties, or only as far as an execution asked.

A judge is written once for both. Of a partial order, each answer means "in some completion".
"""

import functools
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Protocol

from mechaudit.explore.orders import Order
from mechaudit.model.exact import mask_of, members
from mechaudit.model.given import Tiers
from mechaudit.properties.truthful.gain import Amount, Change, paying_split

# (worse, better, whether strictly). None stands for an empty seat.
Step = tuple[int | None, int | None, bool]


class Taste(Protocol):
    """An empty seat, None, ranks below everyone listed and above the rest."""

    def lists(self, option: int) -> bool: ...

    def omits(self, option: int) -> bool: ...

    def above(self, options: Iterable[int | None], tied: bool = False) -> Collection[int]:
        """The listed options that beat one of `options`; with `tied`, or are as good."""

    def firsts(self) -> Collection[int]:
        """Its first choice, unless that is tied."""

    def may_gain(self, d: Change, tolerance: Amount) -> bool:
        """Whether `d` adds to a top segment of the list, or sheds someone who is not on it."""

    def may_not_lose(self, d: Change, tolerance: Amount) -> bool:
        """Whether `d` takes from no top segment, and adds nobody who is not listed."""

    def steps(self, held: Collection[int], wanted: Collection[int]) -> Iterator[Step]:
        """Steps that lead from each of `held`, and from None, to all of these that is no worse."""


class KnownTaste:
    """A whole list. `tier` numbers its entries, best first, and tied ones alike."""

    def __init__(self, ranking: Sequence[int], ties: Tiers | None = None) -> None:
        self.tier: dict[int | None, int]
        if ties is None:
            self.tier = dict(zip(ranking, range(len(ranking)), strict=True))
        else:
            self.tier = {x: place for place, tied in enumerate(ties) for x in tied}
        self._ranking = ranking if ties is None else [x for tied in ties for x in tied]

    def lists(self, option: int) -> bool:
        return option in self.tier

    def omits(self, option: int) -> bool:
        return option not in self.tier

    def place(self, option: int | None) -> int:
        """Its tier, if it is listed; an empty seat comes next, and the rest after that."""
        return self.tier.get(option, len(self.tier) + (option is not None))

    def above(self, options: Iterable[int | None], tied: bool = False) -> Collection[int]:
        limit, found = max((self.place(x) + tied for x in options), default=0), {}
        for option in self._ranking:
            if self.tier[option] >= limit:
                break
            found[option] = True
        return found

    def firsts(self) -> Collection[int]:
        top = self.above(self._ranking[:1], tied=True)
        return top if len(top) == 1 else ()

    def may_gain(self, d: Change, tolerance: Amount) -> bool:
        by_tier: dict[int, Amount] = {}
        for option in sorted(d.keys() & self.tier.keys(), key=self.place):
            by_tier[self.tier[option]] = by_tier.get(self.tier[option], 0) + d[option]
        total: Amount = 0
        for amount in by_tier.values():
            total += amount
            if total > tolerance:
                return True
        return -sum(min(d[x], 0) for x in d if x not in self.tier) > tolerance

    def may_not_lose(self, d: Change, tolerance: Amount) -> bool:
        return not self.may_gain({x: -amount for x, amount in d.items()}, tolerance)

    def steps(self, held: Collection[int], wanted: Collection[int]) -> Iterator[Step]:
        """One chain, so that a school with many seats and applicants takes few steps."""
        yield from ((option, None, True) for option in held if self.omits(option))
        rising = sorted(filter(self.lists, {*held, *wanted}), key=self.place, reverse=True)
        for worse, better in pairwise([None, *rising]):
            strictly = self.place(better) < self.place(worse)
            yield worse, better, strictly
            if not strictly:
                yield better, worse, False


class OpenTaste:
    """A partial order on the mask `options`. `nobody` is in it only if the list may be short."""

    __slots__ = ("_below", "_listed", "nobody", "order")

    def __init__(self, order: Order, options: int, nobody: int | None) -> None:
        self.order, self.nobody, self._below = order, nobody, order.below
        self._listed = options if nobody is None else options & ~order.below.get(nobody, 0)

    def lists(self, option: int) -> bool:
        return bool(self._listed >> option & 1)

    def omits(self, option: int) -> bool:
        return self.nobody is not None and not self._below.get(option, 0) >> self.nobody & 1

    def above(self, options: Iterable[int | None], tied: bool = False) -> Collection[int]:
        found = 0
        for x in options:
            found |= -1 if x is None else ~(self._below.get(x, 0) | (not tied) << x)
        return _set_of(found & self._listed)

    def firsts(self) -> Collection[int]:
        return _set_of(self._listed & ~self.order.beneath(self._listed))

    def may_gain(self, d: Change, tolerance: Amount) -> bool:
        return paying_split(self.order, d, self.nobody, tolerance) is not None

    def may_not_lose(self, d: Change, tolerance: Amount) -> bool:
        """It may say so wrongly: it asks only that each loss can be made up for on its own."""
        won = {x for x, amount in d.items() if amount > tolerance}
        lost = (x for x, amount in d.items() if amount < -tolerance)
        return not mask_of(won) & ~self._listed and all(
            self.omits(x) or not won.isdisjoint(self.above([x])) for x in lost
        )

    def steps(self, held: Collection[int], wanted: Collection[int]) -> Iterator[Step]:
        yield from ((option, None, True) for option in held if self.omits(option))
        for worse in (None, *held):
            yield from ((worse, x, True) for x in self.above([worse]) if x in wanted)


@functools.lru_cache(1 << 14)
def _set_of(mask: int) -> frozenset[int]:
    return frozenset(members(mask))
