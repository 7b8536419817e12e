"""The worst weights for one lottery: against every outcome, or by local search among them."""

import math
import random
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from mechaudit.welfare.adversary import Adversary, Chances, Found
from mechaudit.welfare.bounds import good_outcome
from mechaudit.welfare.goal import Goal

_MOST_TABLED = 3_000


class Climber:
    """Alternates: the worst weights for an outcome, then the best outcome for those weights."""

    def __init__(self, adversary: Adversary, rng: random.Random) -> None:
        self.adversary, self.rng = adversary, rng
        self._goal: Goal = adversary.goal
        listed = self._goal.few_outcomes(_MOST_TABLED)
        self.table = [self._goal.places(outcome) for outcome in listed or ()]
        self._array = np.array(self.table, dtype=np.intp)

    def good(self, weights: Sequence[float]) -> tuple[int, ...]:
        """A heavy outcome, with ties broken at random."""
        top = max(weights) or 1
        shaken = [weight / top + self.rng.random() * 1e-4 for weight in weights]
        if self.table:
            return self.table[int(np.array(shaken)[self._array].sum(axis=1).argmax())]
        matrix = np.zeros((self._goal.market.size,) * 2)
        low, high = np.array(self._goal.edges).T
        matrix[low, high] = matrix[high, low] = shaken
        return self._goal.places(good_outcome(self._goal, matrix))

    def unlikely(self, chances: Chances) -> tuple[int, ...]:
        """A random outcome that tends to avoid the lottery's edges."""
        aversion, rng = 4 * self.rng.random(), self.rng
        avoided = [1 - chance / chances.denominator for chance in chances.numerators]
        return self.good([rng.random() + aversion * each for each in avoided])

    def climb(self, chances: Chances, start: list[int], tries: int) -> Iterator[Found]:
        """Ever worse weights. The first are `start`, which must be allowed."""
        outcome = self.good(start)
        ratio = chances.ratio(outcome, start) if any(start) else Fraction(0)
        yield ratio, start
        for attempt in range(tries):
            outcome = self.unlikely(chances) if attempt else outcome
            while found := self.adversary.worsen(chances, outcome, ratio):
                yield found
                ratio, outcome = found[0], self.good(found[1])
            if ratio == math.inf:
                return
