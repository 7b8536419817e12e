"""Concrete preferences: questions answered from real rankings."""

import copy
from collections.abc import Callable, Iterable, Sequence

from mechaudit.model.errors import InputError
from mechaudit.model.market import Market
from mechaudit.model.preferences import KnownShortlist, Preferences, Ranking, Shortlist

Rankings = tuple[tuple[int, ...], ...]
EdgeKey = Callable[[int, int], tuple[object, ...]]
_QUICK_TO_SEARCH = (set, frozenset, dict)
NOBODY_REPORTS_EDGES = (
    "this mechanism reads an order on edges, which nobody reports: "
    "only `run` and `ratio` apply, and an instance needs weights"
)


class Profile:
    """One ranking for each agent, empty for those who do not report, with look-up tables.

    A mechanism sees `reports`: as much of each ranking as the market's cap leaves.
    `edge_key(a, b)` is larger for a heavier edge. Only `top_edge` needs it.
    """

    def __init__(
        self, market: Market, rankings: Iterable[Sequence[int]], edge_key: EdgeKey | None = None
    ) -> None:
        self.market = market
        self.rankings: Rankings = tuple(map(tuple, rankings))
        self.reports = self.rankings
        if market.max_list is not None:
            self.reports = tuple(map(market.form, market.agents, self.rankings))
        self.edge_key = edge_key
        self._places: dict[int, dict[int | None, int]] = {}

    def preferences(self) -> Preferences:
        """A fresh object for one run, so that nothing a mechanism hangs on it survives."""
        return _DirectPreferences(self)

    def profile(self) -> "Profile":
        """Itself. Searches treat a profile as an explorer that has nothing left open."""
        return self

    def finish(self) -> None:
        """A profile has no replay to check at the end of a run."""

    def with_report(self, agent: int, report: Sequence[int]) -> "Profile":
        """The same profile but for one agent's ranking."""
        changed, after = copy.copy(self), agent + 1
        changed.rankings = (*self.rankings[:agent], tuple(report), *self.rankings[after:])
        form = self.market.form(agent, report)
        changed.reports = (*self.reports[:agent], form, *self.reports[after:])
        changed._places = self._places.copy()
        changed._places.pop(agent, None)
        return changed

    def top(self, agent: int, among: Iterable[int | None]) -> int | None:
        if type(agent) is not int or not 0 <= agent < len(self.rankings):
            self.market.require(agent)
            agent = int(agent)
        ranking = self.reports[agent]
        if isinstance(among, _QUICK_TO_SEARCH) and 4 * len(among) ** 2 > len(ranking):
            for option in ranking:
                if option in among:
                    return option
            return None
        places = self._places.get(agent) or self._placed(agent)
        best = end = len(ranking)
        for candidate in among:
            place = places.get(candidate, end)
            if place < best:
                best = place
        return ranking[best] if best < end else None

    def rejects(self, agent: int, among: Iterable[int], seats: int) -> list[int]:
        """What `Preferences.rejects` finds by questions, found by sorting."""
        places, rest = self._places.get(agent) or self._placed(agent), set(among)
        if seats <= 0:
            return sorted(rest)
        try:
            return sorted(sorted(rest, key=places.__getitem__)[seats:])
        except KeyError:
            listed = sorted(rest & places.keys(), key=places.__getitem__)
            return sorted(rest.difference(listed[:seats]))

    def shortlist(self, agent: int) -> Shortlist:
        places = self._places.get(agent) or self._placed(agent)
        return KnownShortlist(self.reports[agent], places, self.market.capacity(agent))

    def _placed(self, agent: int) -> dict[int | None, int]:
        self.market.require(agent)
        ranking = self.reports[int(agent)]
        places = self._places[agent] = dict(zip(ranking, self.market.agents, strict=False))
        return places

    def top_edge(self, among: frozenset[int]) -> int | None:
        key, size = self.edge_key, self.market.size
        if key is None:
            raise InputError(NOBODY_REPORTS_EDGES)
        return max(among, key=lambda number: key(*divmod(number, size)), default=None)


class KnownPreferences(Preferences):
    """The `Preferences` of a `Profile`. A subclass sees every question in `top` and `ranking`."""

    def __init__(self, profile: Profile) -> None:
        self._market = profile.market
        self._profile = profile

    def top(self, agent: int, among: Iterable[int | None]) -> int | None:
        return self._profile.top(agent, among)

    def ranking(self, agent: int) -> Ranking:
        if type(agent) is not int or not 0 <= agent < self._market.size:
            self._market.require(agent)
        known = self._profile.reports[agent]
        return Ranking(self, agent, known, set(), len(known))

    def _top_edge(self, among: frozenset[int]) -> int | None:
        return self._profile.top_edge(among)


class _DirectPreferences(KnownPreferences):
    """Nobody listens to the questions, so an answer need not be made of answers to `top`."""

    def rejects(self, agent: int, among: Iterable[int], seats: int) -> list[int]:
        return self._profile.rejects(agent, among, seats)

    def shortlist(self, agent: int) -> Shortlist:
        return self._profile.shortlist(agent)
