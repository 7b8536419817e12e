"""Ordinal efficiency is not linear. Where a lottery lacks it, the search splits into cases."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cache
from itertools import product

from mechaudit.model.lottery import Lottery
from mechaudit.model.profile import Rankings
from mechaudit.results.violation import Flaw
from mechaudit.synthesis.space import Space

# Sets of outcomes, of which an efficient lottery leaves one out altogether.
Groups = list[frozenset[int]]
_MOST_COMBINATIONS = 300


class Supports:
    """Whether a lottery is efficient depends only on the outcomes that have a chance."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self.matter = any(encoding.by_support for _, encoding in space.required)
        self.flaw = cache(self._flaw)

    def split(self, profile: Rankings, support: frozenset[int]) -> Groups:
        """Cases that exclude a flawed support, and no other kind."""
        flaw = self.flaw(profile, support)
        assert flaw is not None
        bundles, allowed = self._space.bundles, self._space.allowed(profile)
        dropped = [(a, b) for a, b, amount in flaw.trade if amount < 0]
        holding = [frozenset(o for o in allowed if bundles[o][a] >> b & 1) for a, b in dropped]
        if holding and self._exclude_each_other(profile, holding):
            return holding
        for outcome in sorted(support):
            if self.flaw(profile, support - {outcome}):
                support -= {outcome}
        return [frozenset([outcome]) for outcome in sorted(support)]

    def _exclude_each_other(self, profile: Rankings, groups: Sequence[Iterable[int]]) -> bool:
        """Whether one outcome of each group always makes a flawed support."""
        lists = list(map(list, groups))
        return math.prod(map(len, lists)) <= _MOST_COMBINATIONS and all(
            self.flaw(profile, frozenset(each)) for each in product(*lists)
        )

    def _flaw(self, profile: Rankings, support: frozenset[int]) -> Flaw | None:
        if len(support) < 2:
            return None
        self._space.effort.tick()
        chance, outcomes = Fraction(1, len(support)), self._space.outcomes
        return self._space.flaw(profile, Lottery((chance, outcomes[o]) for o in sorted(support)))
