"""A mechanism's chance of each edge on one profile: by listing the coins, or by sampling them."""

import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction

from mechaudit.explore.probabilities import TooManyPathsError, coin_paths
from mechaudit.model.lottery import Lottery, shares_of
from mechaudit.model.market import Edge
from mechaudit.usercode.guard import CoinSequence, Guard, PreferenceSource
from mechaudit.usercode.rule import Result
from mechaudit.welfare.adversary import Chances
from mechaudit.welfare.goal import Goal
from mechaudit.welfare.sizing import SizeCheck

EdgeChances = dict[Edge, Fraction]
CONFIDENCE = 0.95


@dataclass
class Runner:
    """Runs a rule for a goal.

    Attributes:
        floats: whether the rule stated a lottery in floating-point numbers.
    """

    guard: Guard
    goal: Goal
    check_size: SizeCheck
    floats: bool = False

    def tick(self) -> None:
        """Enforce the limits, during work that runs no mechanism."""
        if self.guard.due:
            self.guard.tick()

    def edges(self, result: Result) -> Iterable[tuple[Edge, Fraction | int]]:
        """Each edge of a result, the lower agent first, with its chance."""
        self.check_size(result)
        outcome, bundles = result
        if not isinstance(outcome, Lottery):
            return [((a, b) if a < b else (b, a), 1) for a, b in self.goal.edges_of(outcome)]
        self.floats = self.floats or not outcome.exact
        return [((a, b), p) for a, held in enumerate(bundles) for b, p in shares_of(held) if a < b]

    def listed(self, prefs: PreferenceSource, most: int | None) -> tuple[EdgeChances, int] | None:
        """Exact chances and the number of ways the coins can fall; None if that is above `most`."""
        totals: dict[Fraction, Counter[Edge]] = defaultdict(Counter)
        ways = 0
        try:
            for p, result in coin_paths(self.guard, prefs, most):
                if self.guard.seed_used:
                    return None
                _tally(totals[p], self.edges(result))
                ways += 1
        except TooManyPathsError:
            return None
        chances: EdgeChances = defaultdict(Fraction)
        for p, counts in totals.items():
            for edge, count in counts.items():
                chances[edge] += p * count
        return chances, ways

    def draws(self, prefs: PreferenceSource, seed: int, samples: int) -> Iterator[Result]:
        """Runs on independent coins. Different seeds share none."""
        for number in range(samples):
            yield self.guard.run(prefs, CoinSequence(seed=seed * 1_000_000_007 + number))

    def estimated(self, prefs: PreferenceSource, seed: int, samples: int) -> EdgeChances:
        """How often each edge came up."""
        counts: Counter[Edge] = Counter()
        for result in self.draws(prefs, seed, samples):
            _tally(counts, self.edges(result))
        return {edge: Fraction(count) / samples for edge, count in counts.items()}


def _tally(counts: Counter[Edge], edges: Iterable[tuple[Edge, Fraction | int]]) -> None:
    for edge, chance in edges:
        counts[edge] += chance  # type: ignore[assignment]


def by_place(goal: Goal, chances: EdgeChances) -> Chances:
    return Chances.of(chances.get(edge, 0) for edge in goal.edges)


def confidence_interval(values: list[Fraction], ceiling: Fraction) -> tuple[float, float]:
    """A 95% interval for the mean of independent samples that lie from 0 to about `ceiling`.

    It is Student's interval, widened where needed to allow for a result so rare that no sample
    showed it. Without that, equal samples would claim certainty.
    """
    count, floats = len(values), [float(value) for value in values]
    mean, unseen = statistics.fmean(floats), 1 - ((1 - CONFIDENCE) / 2) ** (1 / count)
    margin = _student(count - 1) * statistics.stdev(floats) / math.sqrt(count) if count > 1 else 0
    below, above = max(margin, unseen * mean), max(margin, unseen * (float(ceiling) - mean))
    return max(0.0, mean - below), mean + above


def _student(freedom: int) -> float:
    """The quantile of Student's distribution, by the Cornish-Fisher series."""
    z = statistics.NormalDist().inv_cdf((1 + CONFIDENCE) / 2)
    return z + (z**3 + z) / (4 * freedom) + (5 * z**5 + 16 * z**3 + 3 * z) / (96 * freedom**2)
