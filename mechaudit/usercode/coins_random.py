"""The `random.Random` that a plain function draws from."""

import random
from collections.abc import MutableSequence, Sequence
from typing import Any

from mechaudit.model.coins import Coins
from mechaudit.usercode.seeds import seed_for

# A wider draw is taken for what it nearly always is: a seed for another generator.
WIDEST_EXPLORED_DRAW = 10_000


class CoinsRandom(random.Random):
    """A `random.Random` whose discrete draws come from the coins, so that they can be explored.

    Every other draw comes from a fixed seed, and tells the coins that it did.
    """

    def __new__(cls, coins: Coins) -> "CoinsRandom":
        return super().__new__(cls)

    def __init__(self, coins: Coins) -> None:
        self._coins = coins
        self._seeded = self._reseeded = False
        self.gauss_next = None

    def _leave_coins(self) -> None:
        """Called before any use of the base generator, which is seeded only if it is needed."""
        self._coins._seed_used = True
        if not self._seeded:
            self._seeded = True
            super().seed(seed_for(self._coins, "rng"))

    def _randbelow(self, count: int) -> int:
        """The base class builds `choice`, `randrange` and `randint` on this."""
        if count > WIDEST_EXPLORED_DRAW or self._reseeded:
            return self.getrandbits(count.bit_length() + 64) % count
        return self._coins._below(count)

    def shuffle(self, x: MutableSequence[Any]) -> None:
        for place, item in enumerate(self.sample(list(x), len(x))):
            x[place] = item

    def sample(self, population: Any, k: int, *, counts: Any = None) -> list[Any]:
        # The base class may redraw until it gets a new item, which has no finite tree.
        if not isinstance(population, Sequence):
            raise TypeError("the population must be a sequence; for a set, use sorted(...)")
        if counts is not None:
            population = [x for x, n in zip(population, counts, strict=True) for _ in range(n)]
        if len(population) > WIDEST_EXPLORED_DRAW or self._reseeded:
            return random.Random(self.getrandbits(64)).sample(population, k)
        return self._coins.sample(population, k)

    def choices(
        self, population: Any, weights: Any = None, *, cum_weights: Any = None, k: int = 1
    ) -> list[Any]:
        if weights is None and cum_weights is None:
            return [self.choice(population) for _ in range(k)]
        return super().choices(population, weights, cum_weights=cum_weights, k=k)

    def random(self) -> float:
        self._leave_coins()
        return super().random()

    def getrandbits(self, k: int) -> int:
        self._leave_coins()
        return super().getrandbits(k)

    def getstate(self) -> tuple[Any, ...]:
        self._leave_coins()
        return super().getstate()

    def seed(self, a: Any = None, version: int = 2) -> None:
        super().seed(self.getrandbits(64) if a is None else a, version)
        self._seeded = self._reseeded = True

    def setstate(self, state: tuple[Any, ...]) -> None:
        super().setstate(state)
        self._seeded = self._reseeded = True

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy is an ordinary generator on the fixed seed."""
        return random.Random, (), self.getstate()
