"""Preferences that a mechanism can only question. Every question comes down to `top`.

A rule never gets the lists themselves. It asks "whom does agent a like best among these?", and
`prefers`, `ranking`, `rejects` and `shortlist` are all made of that one question. So whoever
answers `top` sees exactly what the rule has learnt. A `Profile` answers from real lists. The
engine tries every answer that is still possible, and one run then stands for all the profiles that
would have answered alike. The less a rule asks, the fewer runs a proof takes.

Where lists have ties, `top` gives the lowest number among the favourites; or the highest, if the
marker `HIGHEST` is among the candidates. `best`, `tiers` and `prefers` compare those two answers.
So a rule that never passes the marker has seen only the lists with their ties broken.

A subclass may answer the other questions faster, but never differently:

>>> from mechaudit.model.problems import market_of
>>> from mechaudit.model.profile import Profile
>>> prefs = Profile(market_of("matching", 3), [[2, 1], [0, 2], [0, 1]]).preferences()
>>> prefs.top(0, [1, 2]), prefs.prefers(0, 1, 2), list(prefs.ranking(0)), prefs.market.n
(2, False, [2, 1], 3)
"""

import copy
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from fractions import Fraction
from functools import cached_property
from heapq import heappush, heappushpop
from itertools import combinations, product
from typing import TYPE_CHECKING, Any, NoReturn, Self, overload

from mechaudit.model.domains import Tiers
from mechaudit.model.errors import CopyError, ParameterError
from mechaudit.model.market import Market

# --------------------------------------------------------------------------------------------------
# The questions


# No agent has this number. In `among`, it makes `top` break ties the other way.
HIGHEST = -(2**29)

UNHEARD = (
    "prefs and coins cannot be pickled or taken apart, since the audit would miss what the copy "
    "is asked: use copy.deepcopy(prefs), or send answers such as list(prefs.ranking(agent))"
)


class Listener:
    """What hears a run's questions or draws. There must be only one, so it cannot be duplicated.

    Every way of copying or pickling an object comes down to `__reduce_ex__`.
    """

    def __reduce_ex__(self, protocol: object) -> NoReturn:
        raise CopyError(UNHEARD)


class Preferences(ABC):
    """What the agents report. Agents are the integers 0, 1, 2, ..., the left side first."""

    def __init__(self, market: Market) -> None:
        self._market = market

    @property
    def market(self) -> Market:
        """Everything about the input but the reports. Reading it asks no question."""
        return self._market

    @property
    def agents(self) -> tuple[int, ...]:
        """Everyone, on both sides."""
        return self._market.agents

    @property
    def left(self) -> tuple[int, ...]:
        """The left side of a bipartite problem; otherwise everyone."""
        return self._market.left

    @property
    def right(self) -> tuple[int, ...]:
        """The right side of a bipartite problem; otherwise nobody."""
        return self._market.right

    def capacity(self, agent: int) -> int:
        """How many partners `agent` can take: its quota or its capacity, by default 1."""
        return self._market.capacity(agent)

    @abstractmethod
    def top(self, agent: int, among: Iterable[int | None]) -> int | None:
        """The agent's favourite in `among`, or None if it ranks none of them.

        Of tied favourites, it is the one with the lowest number.
        """

    def best(self, agent: int, among: Iterable[int | None]) -> set[int]:
        """All the agent's tied favourites in `among`. It is empty if it ranks none of them."""
        asked = set(among)
        lowest = self.top(agent, asked)
        if lowest is None:
            return set()
        found = {lowest}
        while agent in self._market.tying:
            highest = self.top(agent, asked - found | {lowest, HIGHEST})
            if highest is None or highest == lowest:
                break
            found.add(highest)
        return found

    def tiers(self, agent: int) -> Tiers:
        """The agent's whole list, as tuples of tied options, best first."""
        if agent not in self._market.tying:
            return tuple([(option,) for option in self.ranking(agent)])
        rest, tiers = set(self._market.options(agent)), []
        while rest and (tier := self.best(agent, rest)):
            tiers.append(tuple(sorted(tier)))
            rest -= tier
        return tuple(tiers)

    def prefers(self, agent: int, x: int | None, y: int | None) -> bool:
        """Whether the agent ranks `x` strictly above `y`.

        None stands for staying unmatched, which is below everyone listed and above the rest.
        """
        if agent in self._market.tying and x is not None and y is not None and x < y:
            return bool(self.top(agent, (x, y, HIGHEST)) == x)
        return bool(x != y and self.top(agent, (x, y)) == x)

    def _lists_earlier(self, agent: int, x: int, y: int | None) -> bool:
        """As `prefers`, once ties are broken as in `ranking`."""
        return bool(x != y and self.top(agent, (x, y)) == x)

    def rejects(self, agent: int, among: Iterable[int], seats: int) -> list[int]:
        """Those in `among` who are not the agent's best `seats`, or not on its list at all.

        They come in order of their numbers, which says nothing more about the list.
        """
        rest = set(among)
        if len(rest) <= seats:
            return [x for x in sorted(rest) if self.top(agent, (x, None)) is None]
        for _ in range(seats):
            if (best := self.top(agent, rest)) is None:
                break
            rest.remove(best)
        return sorted(rest)

    def shortlist(self, agent: int) -> "Shortlist":
        """An empty holder of the best offers that the agent gets, up to its capacity."""
        compare = self._lists_earlier if agent in self._market.tying else self.prefers
        return Shortlist(compare, agent, self.capacity(agent))

    def ranking(self, agent: int) -> "Ranking":
        """The agent's list, best first, revealed only as far as it is read.

        Tied options come in order of number.
        """
        options = self._market.options(agent)
        return Ranking(self, agent, [], set(options), None if self._lists_vary() else len(options))

    def top_edge(self, among: Iterable[tuple[int, int]]) -> tuple[int, int] | None:
        """The heaviest of these edges, for rules whose input is one order on all edges.

        Nobody reports that order, so such a rule can be run and measured but not audited.
        """
        number = self._top_edge(frozenset(map(self._market.edge_number, among)))
        return None if number is None else divmod(number, self._market.size)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """A copy puts its questions to the same source. Only what a user has added is copied."""
        copied = memo[id(self)] = copy.copy(self)
        built_in = type(self).__module__.startswith("mechaudit.")
        for name, value in vars(self).items():
            shared = name == "_market" or (built_in and name.startswith("_"))
            if not shared or isinstance(value, Preferences):
                vars(copied)[name] = copy.deepcopy(value, memo)
        return copied

    if not TYPE_CHECKING:

        def __getitem__(self, agent: object) -> None:
            raise TypeError("prefs is no dict: ask prefs.ranking(agent), or declare plain=True")

    @abstractmethod
    def _top_edge(self, among: frozenset[int]) -> int | None:
        """`top_edge` in terms of `Market.edge_number`."""

    def _lists_vary(self) -> bool:
        """Whether the length of a list is itself part of the report."""
        return self._market.has_short_reports


class Ranking(Sequence[int]):
    """A read-only list that asks `top` for one more entry whenever it needs one.

    Real and explored preferences both hand out this class, so no mechanism behaves one way in a
    proof and another way on data. It equals the list or tuple with the same entries.
    """

    __slots__ = ("_agent", "_hidden", "_known", "_length", "_prefs")

    def __init__(
        self,
        prefs: Preferences,
        agent: int,
        known: Sequence[int],
        hidden: set[int],
        length: int | None,
    ) -> None:
        self._prefs, self._agent = prefs, agent
        self._known, self._hidden, self._length = known, hidden, length

    def _reveal(self, count: int | None = None) -> Sequence[int]:
        known, hidden = self._known, self._hidden
        while hidden and (count is None or len(known) < count):
            best = self._prefs.top(self._agent, hidden)
            if best is None:
                hidden.clear()
            else:
                hidden.remove(best)
                known.append(best)  # type: ignore[attr-defined]  # a list while any is hidden
        return known

    @overload
    def __getitem__(self, index: int) -> int: ...
    @overload
    def __getitem__(self, index: slice) -> tuple[int, ...]: ...
    def __getitem__(self, index: int | slice) -> int | tuple[int, ...]:
        if not isinstance(index, slice):
            return self._reveal(index + 1 if index >= 0 else None)[operator.index(index)]
        forward = (index.start or 0) >= 0 and (index.step or 1) > 0 and (index.stop or 0) >= 0
        return tuple(self._reveal(index.stop if forward else None)[index])

    def __iter__(self) -> Iterator[int]:
        return self._revealing() if self._hidden else iter(self._known)

    def _revealing(self) -> Iterator[int]:
        known, hidden, place = self._known, self._hidden, 0
        while hidden or place < len(known):
            if place == len(known):  # As `_reveal`, without the call: proofs spend much time here.
                best = self._prefs.top(self._agent, hidden)
                if best is None:
                    hidden.clear()
                    return
                hidden.remove(best)
                known.append(best)  # type: ignore[attr-defined]
            yield known[place]
            place += 1

    def __len__(self) -> int:
        return len(self._reveal()) if self._length is None else self._length

    def __bool__(self) -> bool:
        return bool(self._reveal(1) if self._length is None else self._length)

    def __contains__(self, item: object) -> bool:
        if not isinstance(item, int):
            return item in self._reveal()
        return self._prefs.top(self._agent, (item,)) is not None

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Ranking | list | tuple):
            return NotImplemented
        return tuple(self) == tuple(other)

    def __hash__(self) -> int:
        return hash(tuple(self))

    def __repr__(self) -> str:
        return repr(list(self))

    def __reduce__(self) -> tuple[type[list[int]], tuple[list[int]]]:
        """A copy is an ordinary list, so that copying never duplicates the explorer."""
        return list, (list(self),)


# --------------------------------------------------------------------------------------------------
# The best offers that an agent has had so far, as deferred acceptance holds them


class Shortlist:
    """Up to `seats` offers, all from the agent's list. They iterate in order of their numbers.

    `prefers(agent, x, y)` is the agent's comparison. It is asked only as far as an answer needs.
    """

    __slots__ = ("_agent", "_held", "_prefers", "_seats")

    def __init__(
        self, prefers: Callable[[int, int, int | None], bool], agent: int, seats: int
    ) -> None:
        self._prefers, self._agent, self._seats = prefers, agent, seats
        self._held: list[int] = []

    def offer(self, proposer: int) -> int | None:
        """Consider one more offer, and give whoever is rejected: perhaps nobody, or `proposer`."""
        held, prefers = self._held, self._prefers
        if len(held) < self._seats:
            if not prefers(self._agent, proposer, None):
                return proposer
            held.append(proposer)
            return None
        worst = proposer
        for rival in held:
            if prefers(self._agent, worst, rival):
                worst = rival
        if worst != proposer:
            held[held.index(worst)] = proposer
        return worst

    def __iter__(self) -> Iterator[int]:
        return iter(sorted(self._held))

    def __len__(self) -> int:
        return len(self._held)


class KnownShortlist(Shortlist):
    """The same answers from a known list. It holds a heap of places, negated: the worst first."""

    __slots__ = ("_cutoff", "_places", "_ranking")

    def __init__(
        self, ranking: Sequence[int], places: Mapping[int | None, int], seats: int
    ) -> None:
        self._ranking, self._places, self._seats = ranking, places, seats
        self._held = []
        self._cutoff = len(ranking)  # No offer from this place on can be held any more.

    def offer(self, proposer: int) -> int | None:
        place = self._places.get(proposer)
        if place is None or place >= self._cutoff:
            return proposer
        if len(self._held) < self._seats:
            heappush(self._held, -place)
            return None
        self._cutoff = -heappushpop(self._held, -place)
        return self._ranking[self._cutoff]

    def __iter__(self) -> Iterator[int]:
        return iter(sorted([self._ranking[-place] for place in self._held]))


# --------------------------------------------------------------------------------------------------
# Lists that are cut to the most entries that an agent may report


class CappedPreferences(Preferences):
    """The first `market.cap(agent)` entries of each list. Whoever comes later is unlisted.

    It answers as a `Profile` does, and asks `whole` as little as it can.
    """

    def __init__(self, whole: Preferences) -> None:
        super().__init__(whole.market)
        self._whole = whole

    def top(self, agent: int, among: Iterable[int | None]) -> int | None:
        asked, market = frozenset(among), self._market
        unread, cap = set(market.options(agent)), market.cap(agent)
        if asked.isdisjoint(unread):
            return None
        if cap is None or len(unread - asked) < cap:  # Too few others to fill the report.
            return self._whole.top(agent, asked)
        for _ in range(cap):
            entry = self._whole.top(agent, unread)
            if entry is None or entry in asked:
                return entry
            unread.remove(entry)
        return None

    def _top_edge(self, among: frozenset[int]) -> int | None:
        return self._whole._top_edge(among)


# --------------------------------------------------------------------------------------------------
# Partial information: lists of which only the top share can be read


class PartialPreferences(Preferences):
    """The first floor(alpha * length) entries of each full list, and of the order on edges.

    Whoever comes later counts as unlisted, so no answer depends on the rest of a list.

    >>> from mechaudit import mechanism
    >>> @mechanism(problem="matching")
    ... def hard_to_please(prefs, coins):
    ...     partner = PartialPreferences(prefs, alpha=1 / 2).top(0, [2])
    ...     return [] if partner is None else [(0, partner)]
    >>> hard_to_please([[2, 1], [0, 2], [0, 1]]), hard_to_please([[1, 2], [0, 2], [0, 1]])
    ([(0, 2)], [])
    """

    def __init__(self, prefs: Preferences, alpha: Fraction | float) -> None:
        super().__init__(prefs.market)
        self._whole = prefs
        self._alpha = real_number("alpha", alpha, 0, 1)

    def depth(self, agent: int) -> int:
        """How many entries of the agent's list can be read."""
        return self._share_of(len(self._market.options(agent)))

    def top(self, agent: int, among: Iterable[int | None]) -> int | None:
        asked = among if isinstance(among, set | frozenset) else set(among)
        options = self._market.options(agent)
        depth = self._share_of(len(options))
        best = self._whole.top(agent, asked) if depth else None
        if best is None:
            return None
        others = set(options).difference(asked)
        shown = _fewer_than(depth, others, lambda other: self._whole.prefers(agent, other, best))
        return best if shown else None

    def ranking(self, agent: int) -> Ranking:
        length = None if self._whole._lists_vary() else self.depth(agent)
        return Ranking(self, agent, [], set(self._market.options(agent)), length)

    def _top_edge(self, among: frozenset[int]) -> int | None:
        depth, heaviest = self._share_of(len(self._edges)), self._whole._top_edge
        best = heaviest(among) if depth else None
        if best is None:
            return None
        others = self._edges - among
        shown = _fewer_than(depth, others, lambda edge: heaviest(frozenset((edge, best))) == edge)
        return best if shown else None

    def _lists_vary(self) -> bool:
        return True

    def _share_of(self, count: int) -> int:
        return count * self._alpha.numerator // self._alpha.denominator

    @cached_property
    def _edges(self) -> frozenset[int]:
        edges = product(self.left, self.right) if self.right else combinations(self.agents, 2)
        return frozenset(map(self._market.edge_number, edges))


def real_number(name: str, value: object, least: Fraction | int, most: Fraction | int) -> Fraction:
    """`value` as a fraction, or a `ParameterError` that states the allowed range.

    A float counts as the simple fraction that it stands for, so that 1/3 of 3 entries is one.

    >>> real_number("alpha", 1 / 3, 0, 1), real_number("alpha", "3/4", 0, 1)
    (Fraction(1, 3), Fraction(3, 4))
    """
    number = value if type(value) is Fraction else _as_fraction(value)
    if number is None or not least <= number <= most:
        shown = repr(value) if isinstance(value, str) else value
        raise ParameterError(f"{name} must be a number from {least} to {most}, not {shown}")
    return number


def _as_fraction(value: object) -> Fraction | None:
    if type(value) is int:
        return Fraction(value)
    try:
        return Fraction(str(value)).limit_denominator(10**9)
    except (ValueError, ZeroDivisionError):
        return None


def _fewer_than(limit: int, rivals: Set[int], is_ahead: Callable[[int], bool]) -> bool:
    """Whether fewer than `limit` rivals are ahead. It stops asking once the count is settled."""
    at_least, at_most = 0, len(rivals)
    for rival in sorted(rivals) if at_most >= limit else ():
        if at_least >= limit or at_most < limit:
            break
        if is_ahead(rival):
            at_least += 1
        else:
            at_most -= 1
    return at_most < limit
