"""The `random.Random` that a plain function draws from, and the proxy of every other one.

It has the real functions' distributions, but not their algorithms, some of which redraw until they
are content and so have no finite tree. Arguments that accepted.py does not list go to the real
algorithm.
"""

import itertools
import random
from collections.abc import MutableSequence
from typing import Any

from mechaudit.model.coins import Coins
from mechaudit.usercode.chance.accepted import RANDOM, refusal
from mechaudit.usercode.chance.ledger import asking_rule, current, seed_for
from mechaudit.usercode.chance.listing import RNG, WIDEST_DRAW, Stream
from mechaudit.usercode.chance.opaque import plainly
from mechaudit.usercode.chance.tickets import exactly

# The generator in C, which no hook stands in front of.
BASE: Any = random.Random.__mro__[1]


class CoinsRandom(random.Random):
    """A `random.Random` whose draws come from the coins, so that they can be explored.

    Where an audit lists chance they come through a `Stream`. Elsewhere the uniform discrete ones
    read the coins in turn, and the others come from a fixed seed and tell the coins so.
    Once the rule has seeded it, it draws what a `random.Random` on that seed would.
    """

    def __new__(cls, coins: Coins, stream: Stream | None = None) -> Any:
        """While the stand-ins are compared with the real generators, this gives a real one."""
        if current.randomness is not None and current.randomness.real:
            return _on_seed(seed_for(coins, RNG))
        return super().__new__(cls)

    def __init__(self, coins: Coins, stream: Stream | None = None) -> None:
        self._coins, self._stream = coins, stream
        self._seeded = self._reseeded = False
        self.gauss_next = None

    def _listed(self) -> Stream | None:
        if self._stream is None and not self._reseeded and (randomness := current.randomness):
            run, randomness.rng_used = randomness.run, True
            if run and run.listing and run.coins is self._coins:
                self._stream = run.stream(RNG)
        return self._stream

    def _leave_coins(self, what: str) -> None:
        """Called before any use of the base generator, which is seeded only if it is needed."""
        if stream := self._listed():
            stream.listing.give_up(what)
        elif not self._reseeded:
            self._coins._seed_used = True
        if not self._seeded:
            self._seeded = True
            BASE.seed(self, seed_for(self._coins, RNG))

    def _takes(self, method: str, **arguments: Any) -> bool:
        """Whether the stand-in may serve this call. If not, the real method must."""
        if self._reseeded:
            return False
        if refused := refusal(RANDOM, method, arguments):
            self._leave_coins(refused)
        elif stream := self._listed():
            stream.note_call(method, arguments)
        return not refused

    def _real(self) -> random.Random:
        """What the real `shuffle` and `sample` are to run on. It never reads the coins."""
        return self if self._reseeded else _on_seed(self.getrandbits(64))

    def _randbelow(self, count: int) -> int:
        """The base class builds `choice`, `randrange` and `randint` on this."""
        if stream := self._listed():
            stream.note_call("randrange", {})
            return stream.below(count)
        if self._reseeded:
            return self._randbelow_with_getrandbits(count)  # type: ignore[attr-defined, no-any-return]
        if count > WIDEST_DRAW:
            return self.getrandbits(count.bit_length() + 64) % count
        return self._coins._below(count)

    def _sample(self, population: Any, k: int) -> list[Any]:
        # The base class may redraw until it gets a new item, which has no finite tree.
        if len(population) > WIDEST_DRAW:
            return random.Random.sample(self._real(), population, k)
        if not 0 <= k <= len(population):
            raise ValueError(f"sample cannot take {k} of {len(population)} items")
        return (self._listed() or self._coins).sample(population, k)

    def shuffle(self, x: MutableSequence[Any]) -> None:
        if not self._takes("shuffle", x=x):
            random.Random.shuffle(self._real(), x)
            return
        for place, item in enumerate(self._sample(list(x), len(x))):
            x[place] = item

    def sample(self, population: Any, k: int, *, counts: Any = None) -> list[Any]:
        if not self._takes("sample", population=population, k=k, counts=counts):
            return random.Random.sample(self._real(), population, k, counts=counts)
        if counts is not None:
            population = [x for x, n in zip(population, counts, strict=True) for _ in range(n)]
        return self._sample(population, k)

    def choices(
        self, population: Any, weights: Any = None, *, cum_weights: Any = None, k: int = 1
    ) -> list[Any]:
        options = {"weights": weights, "cum_weights": cum_weights, "k": k}
        taken = self._takes("choices", population=population, **options)
        if taken and weights is None and cum_weights is None:
            return [self.choice(population) for _ in range(k)]
        if not taken or (stream := self._listed()) is None:
            return super().choices(population, **options)
        super().choices(population, weights, cum_weights=cum_weights, k=0)  # For its errors.
        totals = list(map(exactly, cum_weights if weights is None else weights))
        totals = totals if weights is None else list(itertools.accumulate(totals))
        if totals[0] < 0 or totals != sorted(totals):
            stream.listing.give_up("a negative weight")
        return [population[stream.weighted(totals)] for _ in range(k)]

    def random(self) -> Any:
        if stream := self._listed():
            return stream.ticket()
        self._leave_coins("random()")
        return super().random()

    def uniform(self, a: float, b: float) -> Any:
        return self.random() if self._takes("uniform", a=a, b=b) else super().uniform(a, b)

    def getrandbits(self, k: int, /) -> int:
        stream = self._listed()
        if stream and self._takes("getrandbits", k=k) and 0 <= k < WIDEST_DRAW.bit_length():
            return stream.below(2 ** int(k))
        self._leave_coins(f"a draw from over {WIDEST_DRAW:,} values")
        return super().getrandbits(k)

    def getstate(self) -> tuple[Any, ...]:
        self._leave_coins("copying a generator's state")
        return super().getstate()

    def seed(self, a: Any = None, version: int = 2) -> None:
        a, stream = plainly(a, "a seed made of"), self._listed()
        if a is None:
            self._leave_coins("seeding `rng` anew")
            a = self.getrandbits(64)
        elif (randomness := asking_rule()) and randomness.is_open(repr(a)):
            if stream:
                self._stream = Stream(stream.listing, f"random seed {a!r}")
                return
            a, self._coins._seed_used = seed_for(self._coins, f"seed {a!r}"), True
        self.setstate(_on_seed(a, version).getstate())

    def setstate(self, state: tuple[Any, ...]) -> None:
        super().setstate(state)
        self._seeded = self._reseeded = True
        self._stream = None

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy is an ordinary generator on the fixed seed."""
        return random.Random, (0,), self.getstate()


SEED = random.Random.seed


def _on_seed(seed: Any, version: int = 2) -> random.Random:
    """An ordinary generator, made behind the hooks' back."""
    generator = random.Random.__new__(random.Random)
    SEED(generator, seed, version)
    return generator
