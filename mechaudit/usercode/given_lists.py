"""Answering the questions that a rule puts to a side whose lists are given.

The lots are drawn before the rule starts, so no report can change which coins they fall on. A
search sees only the questions to the other side, and the lots as the first of the coins.
"""

from collections.abc import Iterable
from functools import lru_cache

from mechaudit.model.coins import Coins
from mechaudit.model.given import GivenSide, Lots
from mechaudit.model.market import Market
from mechaudit.model.preferences import Preferences, Ranking
from mechaudit.model.profile import Profile, Rankings
from mechaudit.model.shortlist import Shortlist

# About how many entries of lists are kept from earlier draws.
MOST_KEPT = 200_000


class GivenLists:
    """Puts a given side beside the reports of each run. `asked` counts the questions to it."""

    def __init__(self, market: Market, given: GivenSide) -> None:
        self._market, self._given = market, given
        self.agents = frozenset(given.agents)
        self.asked = 0
        self._drawn = lru_cache(2 + MOST_KEPT // (market.n * market.m))(self._profile)

    def beside(self, reports: Preferences, coins: Coins) -> Preferences:
        return _BothSides(reports, self, self._drawn(self._given.draw(coins)))

    def filled_in(self, reports: Rankings, coins: Coins) -> Rankings:
        given, drawn = self._given.agents, self._drawn(self._given.draw(coins)).reports
        start, end = given[0], given[-1] + 1
        return reports[:start] + drawn[start:end] + reports[end:]

    def _profile(self, lots: Lots) -> Profile:
        return Profile(self._market, self._given.among(((),) * self._market.size, lots))


class _BothSides(Preferences):
    def __init__(self, reports: Preferences, lists: GivenLists, drawn: Profile) -> None:
        self._market = reports._market
        self._reports, self._lists, self._drawn = reports, lists, drawn

    def top(self, agent: int, among: Iterable[int | None]) -> int | None:
        if agent not in self._lists.agents:
            return self._reports.top(agent, among)
        self._lists.asked += 1
        return self._drawn.top(agent, among)

    def ranking(self, agent: int) -> Ranking:
        if agent not in self._lists.agents:
            return self._reports.ranking(agent)
        known = self._drawn.reports[agent]
        self._lists.asked += 4 + len(known) // 8
        return Ranking(self, agent, known, set(), len(known))

    def rejects(self, agent: int, among: Iterable[int], seats: int) -> list[int]:
        if agent not in self._lists.agents:
            return self._reports.rejects(agent, among, seats)
        self._lists.asked += 4
        return self._drawn.rejects(agent, among, seats)

    def shortlist(self, agent: int) -> Shortlist:
        return (self._drawn if agent in self._lists.agents else self._reports).shortlist(agent)

    def _top_edge(self, among: frozenset[int]) -> int | None:
        return self._reports._top_edge(among)
