"""Coins: the chance that a mechanism may use, as a sequence of numbers in [0, 1).

Each draw reads the next number u, with exact arithmetic: a choice among k items takes number
floor(u * k), and a flip with probability p comes up true if u < p. So one sequence means something
for every report, even if a lie changes what is drawn from. That is what "on the same coins" means
when a lie is compared with the truth:

>>> u = [Fraction(1, 2)]
>>> FixedCoins(u).choice("abcd"), FixedCoins(u).choice("abc")
('c', 'b')

`FixedCoins` is one such sequence. The engine has coins of its own, which try every result.
"""

import bisect
import random
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence, Set
from fractions import Fraction
from typing import Any, TypeVar

from mechaudit.model.errors import CopyError, whole_number

T = TypeVar("T")
HALF = Fraction(1, 2)
_PRECISION = 53
# What a draw chooses from: so many equal parts of [0, 1), or the parts between these cuts.
Size = int | tuple[Fraction, ...]


class Coins(ABC):
    """The only source of chance that a mechanism may use.

    A draw reads the next number u of the sequence, even when it has only one possible result.
    """

    # Chance that cannot be enumerated, which only plain functions have, grows from this seed.
    _seed = 0
    _seed_used = False

    def choice(self, items: Iterable[T]) -> T:
        """Item number floor(u * len). A set is sorted first; a sequence keeps its order."""
        pool: Sequence[T] = _in_order(items)
        if not pool:
            raise IndexError("coins.choice got nothing to choose from")
        return pool[self._below(len(pool))]

    def flip(self, p: Fraction | float = HALF) -> bool:
        """Whether u < p. A float counts at its exact value."""
        if p is not HALF and not 0 <= p <= 1:
            raise ValueError(f"coins.flip needs a probability from 0 to 1, not {p}")
        return self._under(p if type(p) is Fraction else _fraction(p))

    def sample(self, items: Iterable[T], k: int) -> list[T]:
        """A new list of `k` items, by repeated `choice` without replacement."""
        pool = list(_in_order(items))
        if not 0 <= k <= len(pool):
            raise ValueError(f"coins.sample cannot take {k} of {len(pool)} items")
        return [pool.pop(self._below(len(pool))) for _ in range(k)]

    def shuffle(self, items: Iterable[T]) -> list[T]:
        """A new list of all the items, by repeated `choice` without replacement."""
        pool = _in_order(items)
        return self.sample(pool, len(pool))

    def __reduce_ex__(self, protocol: Any) -> Any:
        """Nobody sees what a copy draws, so copying counts as chance that cannot be enumerated.

        Coins that explore or record their draws refuse to be copied at all.
        """
        self._seed_used = True
        if type(self) is not FixedCoins and type(self).__module__.startswith("mechaudit."):
            raise CopyError(
                "coins cannot be copied or pickled, since the audit would miss what the copy "
                "draws: pass the same object on, or draw first and copy the result"
            )
        return super().__reduce_ex__(protocol)

    @abstractmethod
    def _below(self, count: int) -> int:
        """floor(u * count) for the next u."""

    @abstractmethod
    def _under(self, p: Fraction) -> bool:
        """u < p for the next u."""

    def _at(self, index: int, size: Size) -> int:
        """The part that holds number `index` of the sequence. A run reads each at most once."""
        raise NotImplementedError

    def _mark(self) -> int:
        """The index of the first number after all that this run has read."""
        return self._count()

    def _count(self) -> int:
        """How many draws there have been, where that is kept."""
        return 0


def _fraction(p: Any) -> Fraction:
    """numpy's narrow floats are no `float`, but have a ratio too."""
    return Fraction(*p.as_integer_ratio()) if hasattr(p, "as_integer_ratio") else Fraction(int(p))


def _in_order(items: Any) -> Sequence[Any]:
    kind = type(items)
    if kind is set:
        return sorted(items)
    if kind is list or kind is tuple or kind is range:
        return items  # type: ignore[no-any-return]
    return sorted(items) if isinstance(items, Set) else list(items)


class SearchRandom(random.Random):
    """A generator that steers a search. Its draws are never taken for the mechanism's."""


class FixedCoins(Coins):
    """A concrete sequence: `numbers` first, then the sequence of `seed`.

    A seed's sequence is that of `random.Random(seed).random()`, which Python keeps the same on
    every platform and in every release.

    >>> FixedCoins(seed=7).shuffle("abcd")
    ['b', 'a', 'd', 'c']
    >>> FixedCoins([Fraction(2, 3)]).choice("abc")
    'c'
    """

    def __init__(self, numbers: Iterable[Fraction] = (), seed: int = 0) -> None:
        self._seed = seed if type(seed) is int and seed >= 0 else whole_number("a seed", seed)
        self._numbers = [(u.numerator, u.denominator) for u in numbers]
        self._stream: random.Random | None = None
        self._draws = 0

    def drawn(self, start: int = 0) -> tuple[Fraction, ...]:
        """The numbers read so far."""
        return tuple(Fraction(*u) for u in self._numbers[start : self._draws])

    def _count(self) -> int:
        return self._draws

    def _next(self) -> tuple[int, int]:
        self._draws += 1
        while self._draws > len(self._numbers):
            if self._stream is None:
                self._stream = random.Random(self._seed)
            self._numbers.append((int(self._stream.random() * 2**_PRECISION), 2**_PRECISION))
        return self._numbers[self._draws - 1]

    def _below(self, count: int) -> int:
        top, bottom = self._next()
        return top * count // bottom

    def _at(self, index: int, size: Size) -> int:
        self._draws = max(self._draws - 1, index)
        self._next()
        top, bottom = self._numbers[index]
        if isinstance(size, int):
            return top * size // bottom
        return bisect.bisect_right(size, Fraction(top, bottom))

    def _under(self, p: Fraction) -> bool:
        top, bottom = self._next()
        return top * p.denominator < p.numerator * bottom
