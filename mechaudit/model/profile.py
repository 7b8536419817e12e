"""Lists that are known: a profile, and a side of the market whose lists are given.

A *profile* is one ranking for each agent. It answers a rule's questions from look-up tables, which
it builds for an agent when that agent is first asked. A search changes one report at a time, so
`with_report` shares the tables of all the others.

A *given side* has lists but reports nothing, like schools whose priorities are set by law. Its
lists may have ties, which *lots* break. The lots are drawn before the rule starts, so no report can
change which coins they fall on. A search sees only the questions to the other side, and the lots as
the first of the coins.
"""

import copy
import random
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from itertools import chain

from mechaudit.model.coins import Coins
from mechaudit.model.domains import TiedList, as_ranking, tiers_in
from mechaudit.model.domains import Tiers as Tiers
from mechaudit.model.errors import InputError
from mechaudit.model.market import Market
from mechaudit.model.preferences import HIGHEST, KnownShortlist, Preferences, Ranking, Shortlist

# --------------------------------------------------------------------------------------------------
# Profiles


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
    A ranking with ties is a `TiedList`, which only the market's domain can allow.
    `edge_key(a, b)` is larger for a heavier edge. Only `top_edge` needs it.
    """

    def __init__(
        self, market: Market, rankings: Iterable[Sequence[int]], edge_key: EdgeKey | None = None
    ) -> None:
        self.market = market
        self.rankings: Rankings = tuple(map(as_ranking if market.tying else tuple, rankings))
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

    def prepare(self) -> None:
        """Build the look-up tables now, or each profile from `with_report` would build its own.

        The lists then share one object for each number, which a worker's copy of them does not.
        That takes a third off a run in a large market.
        """
        shared = self.market.agents.__getitem__
        self.reports = tuple(x if type(x) is TiedList else (*map(shared, x),) for x in self.reports)
        for agent in self.market.agents:
            self._placed(agent)

    def with_report(self, agent: int, report: Sequence[int]) -> "Profile":
        """The same profile but for one agent's ranking."""
        changed, after = copy.copy(self), agent + 1
        changed.rankings = (*self.rankings[:agent], as_ranking(report), *self.rankings[after:])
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
        if type(ranking) is TiedList and HIGHEST in (among := set(among)):
            favourites = (x for tier in ranking.tiers for x in reversed(tier) if x in among)
            return next(favourites, None)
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

    def tiers(self, agent: int) -> Tiers:
        self._market.require(agent)
        return tiers_in(self._profile.reports[int(agent)])

    def rejects(self, agent: int, among: Iterable[int], seats: int) -> list[int]:
        return self._profile.rejects(agent, among, seats)

    def shortlist(self, agent: int) -> Shortlist:
        return self._profile.shortlist(agent)


# --------------------------------------------------------------------------------------------------
# A side whose lists are given, and the lots that may break their ties


# One draw of lots: an order of each of `GivenSide.urns`, or the seed of lots too many to list.
Lots = tuple[tuple[int, ...], ...] | int

TIE_BREAKS = ("single", "multiple")
# Lots that can fall in more ways than this are sampled.
MOST_LISTED = 20_000


@dataclass(frozen=True)
class GivenSide:
    """The lists of the agents who report nothing: `market.given_side` says which side they are.

    Attributes:
        agents: that side.
        lists: for each of them, its tiers.
        tie_break: "single" for one order of the other side that breaks every tie, "multiple" for
            an order of each tie, or None if each tier stands in the order in which it is written.

    >>> schools = GivenSide((3, 4), (((0, 1, 2),), ((2,), (0, 1))), "single")
    >>> schools.ways, schools.rankings(((1, 2, 0),))
    (6, ((1, 2, 0), (2, 1, 0)))
    """

    agents: tuple[int, ...]
    lists: tuple[Tiers, ...]
    tie_break: str | None = None

    @classmethod
    def tying_everyone(cls, market: Market, tie_break: str) -> "GivenSide":
        return cls(market.right, ((market.left,),) * market.m, tie_break)

    def tiers(self, agent: int) -> Tiers:
        return self.lists[agent - self.agents[0]]

    @cached_property
    def ties(self) -> Tiers:
        return tuple(tier for tiers in self.lists for tier in tiers if len(tier) > 1)

    @cached_property
    def urns(self) -> Tiers:
        """The groups that the lots put in order, each apart from the others.

        One lottery need not compare those whom no chain of ties links.
        """
        if self.tie_break == "single":
            return _joined(self.ties)
        return self.ties if self.tie_break else ()

    @cached_property
    def ways(self) -> int | None:
        """In how many ways the lots can fall, or None if in too many to list."""
        ways = 1
        for factor in chain.from_iterable(range(2, len(urn) + 1) for urn in self.urns):
            ways *= factor
            if ways > MOST_LISTED:
                return None
        return ways

    @property
    def sampled(self) -> bool:
        return self.ways is None

    def draw(self, coins: Coins) -> Lots:
        """Shuffle each urn, on the first coins. Lots too many to list grow from their seed."""
        if self.sampled:
            coins._seed_used = True
            return coins._seed
        return tuple([tuple(coins.shuffle(urn)) for urn in self.urns])

    def orders(self, lots: Lots) -> Tiers:
        """Each urn, luckiest first."""
        if not isinstance(lots, int):
            return lots
        number = random.Random(f"lots {lots}").random
        return tuple(tuple(sorted(urn, key=lambda _: number())) for urn in self.urns)

    def rankings(self, lots: Lots | None = None) -> Rankings:
        """The lists with their ties broken by `lots`; without any, as the tiers are written."""
        if lots is None or not self.urns:
            return tuple(tuple(chain.from_iterable(tiers)) for tiers in self.lists)
        broken = self._breaker(self.orders(lots))
        return tuple(
            tuple(chain.from_iterable(broken(tier) if len(tier) > 1 else tier for tier in tiers))
            for tiers in self.lists
        )

    def _breaker(self, orders: Tiers) -> Callable[[Sequence[int]], Iterable[int]]:
        """What orders each of `ties`, when it is called on them in turn."""
        if self.tie_break == "multiple":
            following = iter(orders)
            return lambda _: next(following)
        lot = {agent: place for order in orders for place, agent in enumerate(order)}
        return cache(lambda tie: sorted(tie, key=lot.__getitem__))

    def among(self, reports: Rankings, lots: Lots | None = None) -> Rankings:
        """A whole profile: the other side's lists from `reports`, and these as in `rankings`."""
        return (*reports[: self.agents[0]], *self.rankings(lots), *reports[self.agents[-1] + 1 :])


def _joined(ties: Tiers) -> Tiers:
    """The ties, with all that overlap made one.

    >>> _joined(((4, 5), (0, 1), (2, 3), (1, 2)))
    ((0, 1, 2, 3), (4, 5))
    """
    group_of: dict[int, set[int]] = {}
    for tie in set(ties):
        groups = _distinct(group_of.setdefault(x, {x}) for x in tie)
        largest, *others = sorted(groups, key=len, reverse=True)
        for other in others:
            largest |= other
            group_of.update(dict.fromkeys(other, largest))
    return tuple(sorted(tuple(sorted(group)) for group in _distinct(group_of.values())))


def _distinct(groups: Iterable[set[int]]) -> Iterable[set[int]]:
    return {id(group): group for group in groups}.values()


# --------------------------------------------------------------------------------------------------
# Answering the questions that a rule puts to that side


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
        self._market = reports.market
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
