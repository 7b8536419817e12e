"""The `Preferences` and `Coins` that an explorer hands to a mechanism.

Both first replay the recorded steps, checking that the mechanism asks what it asked before, and
then let the explorer decide. These few lines run for every step of every execution.
"""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any, Protocol

from mechaudit.model.coins import Coins, Size
from mechaudit.model.market import Market
from mechaudit.model.preferences import Preferences, Ranking
from mechaudit.model.profile import KnownPreferences, Profile
from mechaudit.model.shortlist import Shortlist

# A step is (who, what, answer). `who` is an agent, or one of these.
CHOICE, FLIP, EDGES, REFUSED, MARK, ADDRESSED = -1, -2, -3, -4, -5, -6
Step = tuple[int, Any, Any]


class Decider(Protocol):
    """What these need of an `Explorer`."""

    market: Market
    seed: int
    draws: int

    def ask(self, replay: Iterator[Step], agent: int, among: frozenset[Any]) -> int | None: ...
    def ask_edges(self, replay: Iterator[Step], among: frozenset[int]) -> int | None: ...
    def draw(
        self, replay: Iterator[Step], kind: int, size: Size | Fraction, index: int | None = None
    ) -> int: ...
    def mark(self) -> int: ...
    def diverged(self) -> BaseException: ...


class LazyPreferences(Preferences):
    """Every agent's report is open."""

    def __init__(self, explorer: Decider, replay: Iterator[Step]) -> None:
        self._market = explorer.market
        self._explorer = explorer
        self._replay = replay

    def top(self, agent: int, among: Iterable[int | None]) -> int | None:
        if type(among) is not set:
            among = frozenset(among)
        for who, what, answer in self._replay:
            if who == agent and what == among:
                return answer  # type: ignore[no-any-return]
            self._market.require(agent)
            raise self._explorer.diverged()
        return self._explorer.ask(self._replay, agent, frozenset(among))

    def prefers(self, agent: int, x: int | None, y: int | None) -> bool:
        if x == y:
            return False
        for who, what, answer in self._replay:
            if who == agent and what == {x, y}:
                return answer == x  # type: ignore[no-any-return]
            self._market.require(agent)
            raise self._explorer.diverged()
        return self._explorer.ask(self._replay, agent, frozenset((x, y))) == x

    def _top_edge(self, among: frozenset[int]) -> int | None:
        for who, what, answer in self._replay:
            if who == EDGES and what == among:
                return answer  # type: ignore[no-any-return]
            raise self._explorer.diverged()
        return self._explorer.ask_edges(self._replay, among)


class PartlyOpenPreferences(KnownPreferences):
    """Some agents' reports are open, and the others' are those of a profile."""

    def __init__(self, profile: Profile, agents: tuple[int, ...], lazy: Preferences) -> None:
        super().__init__(profile)
        self._open, self._lazy = agents, lazy

    def top(self, agent: int, among: Iterable[int | None]) -> int | None:
        return (self._lazy if agent in self._open else self._profile).top(agent, among)

    def ranking(self, agent: int) -> Ranking:
        return self._lazy.ranking(agent) if agent in self._open else super().ranking(agent)

    def rejects(self, agent: int, among: Iterable[int], seats: int) -> list[int]:
        return (self._lazy if agent in self._open else self._profile).rejects(agent, among, seats)

    def shortlist(self, agent: int) -> Shortlist:
        return (self._lazy if agent in self._open else self._profile).shortlist(agent)


class LazyCoins(Coins):
    """Every draw is open, within the explorer's box."""

    def __init__(self, explorer: Decider, replay: Iterator[Step]) -> None:
        self._explorer = explorer
        self._replay = replay
        self._seed = explorer.seed

    def _count(self) -> int:
        return self._explorer.draws

    def _below(self, count: int) -> int:
        for who, what, answer in self._replay:
            if who == CHOICE and what == count:
                return answer  # type: ignore[no-any-return]
            raise self._explorer.diverged()
        return self._explorer.draw(self._replay, CHOICE, count)

    def _at(self, index: int, size: Size) -> int:
        for who, what, answer in self._replay:
            if who == ADDRESSED and what == (index, size):
                return answer  # type: ignore[no-any-return]
            raise self._explorer.diverged()
        return self._explorer.draw(self._replay, ADDRESSED, size, index)

    def _mark(self) -> int:
        for who, _, answer in self._replay:
            if who == MARK:
                return answer  # type: ignore[no-any-return]
            raise self._explorer.diverged()
        return self._explorer.mark()

    def _under(self, p: Fraction) -> bool:
        for who, what, answer in self._replay:
            if who == FLIP and (what is p or what == p):
                return answer  # type: ignore[no-any-return]
            raise self._explorer.diverged()
        return bool(self._explorer.draw(self._replay, FLIP, p))
