"""The problem whose outcome is a round trip. An agent's bundle is its two neighbours."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from itertools import permutations
from typing import Any

from mechaudit.model.errors import InputError, InvalidOutcomeError
from mechaudit.model.market import Edge, Market, Masks, Outcome
from mechaudit.model.phrases import TERMINAL, Cut, Wording
from mechaudit.problems.bundles import pair_masks
from mechaudit.problems.listed import ListedProblem, Twins


class Tour(ListedProblem[int]):
    name = "tour"
    expects = "a sequence of all agents"
    least = 3
    flat = cyclic = True

    def read(self, raw: Any, market: Market) -> tuple[Outcome, Masks]:
        if type(raw) is not list and isinstance(raw, Set | Mapping):
            raise TypeError
        tour = tuple(raw)
        if len(tour) != market.size:
            raise InvalidOutcomeError(f"the tour has {len(tour)} stops for {market.size} agents")
        masks = pair_masks(tuple(self.edges(tour, market)), market)
        if len(set(tour)) < len(tour):
            twice = Counter(tour).most_common(1)[0][0]
            raise InvalidOutcomeError(f"the tour visits agent {twice} twice")
        return tour, masks

    def describe(
        self, outcome: Outcome, names: Sequence[str], most: int, wording: Wording = TERMINAL
    ) -> str:
        stops = [names[agent] for agent in (*outcome, outcome[0])]
        return wording.cut(stops, wording.dash, most + 1)

    def brief(self, outcome: Outcome, names: Sequence[str], most: int, cut: Cut) -> str:
        return cut([names[agent] for agent in outcome], " - ", most)

    def edges(self, outcome: Outcome, market: Market) -> Iterable[Edge]:
        return zip(outcome, outcome[1:] + outcome[:1], strict=True)

    def sizes(self, market: Market) -> list[int]:
        return [market.n]

    def outcomes(self, market: Market, size: int, twins: Twins = ()) -> Iterator[Outcome]:
        return ((0, *rest) for rest in permutations(market.agents[1:]) if rest[0] < rest[-1])

    def count(self, market: Market, size: int) -> int:
        return math.factorial(market.n - 1) // 2

    def chosen_size(self, market: Market, asked: int | Sequence[int] | None) -> int:
        if asked not in (None, market.n):
            raise InputError("a tour visits everyone, so the optimum has no size to set")
        return market.n

    def describe_size(self, market: Market, size: int) -> str:
        return "tour"
