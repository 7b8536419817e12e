"""What is known of one agent's report, and the questions that add to it."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any

from mechaudit.model.exact import mask_of, members
from mechaudit.model.market import Edge, Market
from mechaudit.model.profile import Rankings

# --------------------------------------------------------------------------------------------------
# What is known of one agent's report, and the questions that add to it.


# A question or a draw in plain data: (agent, among, winners), or as `Draw.label` has it.
Label = tuple[int, int, tuple[Any, ...]]


class Order:
    """A transitively closed strict partial order. It never changes.

    `below[x]` is the bit mask of the elements known to be worse than x. With incomplete lists,
    one more element stands for staying unmatched.
    """

    __slots__ = ("below", "completed", "packed", "questions")

    def __init__(self, below: dict[int, int] | None = None) -> None:
        self.below = below or {}
        # Filled on demand by those who use them.
        self.questions: dict[frozenset[object], Question] = {}
        self.completed: tuple[int, ...] | None = None
        self.packed: int | None = None

    @classmethod
    def chain(cls, elements: Sequence[int]) -> "Order":
        """These elements in this order, best first, and nothing else."""
        return cls({x: mask_of(elements[place + 1 :]) for place, x in enumerate(elements[:-1])})

    def beneath(self, elements: int) -> int:
        """Everything known to be worse than one of `elements`."""
        worse = 0
        for element, row in self.below.items():
            if elements >> element & 1:
                worse |= row
        return worse

    def with_best(self, best: int, among: int) -> "Order":
        """This order, and `best` above the rest of `among`. It must be maximal among them."""
        worse = (among | self.beneath(among)) & ~(1 << best)
        below = {x: row | worse if row >> best & 1 else row for x, row in self.below.items()}
        below[best] = worse
        return Order(below)

    def extension(self, elements: Sequence[int]) -> list[int]:
        """A total order that agrees with this one, and follows `elements` where it may."""
        place = {element: number for number, element in enumerate(elements)}
        blockers = dict.fromkeys(elements, 0)
        for row in self.below.values():
            for worse in members(row):
                blockers[worse] += 1
        ready = [place[element] for element in elements if not blockers[element]]
        order = []
        while ready:
            order.append(elements[heapq.heappop(ready)])
            for worse in members(self.below.get(order[-1], 0)):
                blockers[worse] -= 1
                if not blockers[worse]:
                    heapq.heappush(ready, place[worse])
        return order


class Question:
    """An agent's best of `among`, asked when `before` is known. The `winners` are still possible.

    The winners split the rankings that agree with `before` into disjoint, non-empty classes.
    `answers` are the winners as the mechanism gets them, with None for staying unmatched.
    """

    __slots__ = (
        "_after",
        "_narrowed",
        "agent",
        "among",
        "answers",
        "before",
        "label",
        "nobody",
        "winners",
    )

    def __init__(
        self, agent: int, among: int, before: Order, winners: Sequence[int], nobody: int
    ) -> None:
        self.agent, self.among, self.before, self.nobody = agent, among, before, nobody
        self.winners = tuple(winners)
        self.label: Label = (agent, among, self.winners)
        self.answers = tuple(None if x == nobody else x for x in winners) or (None,)
        self._after: dict[int, Order] = {}
        self._narrowed: dict[tuple[int, ...], Question] = {}

    def after(self, branch: int) -> Order:
        """What is known once winner number `branch` is the answer."""
        winner = self.winners[branch]
        order = self._after.get(winner)
        if order is None:
            order = self._after[winner] = self.before.with_best(winner, self.among)
        return order

    def narrowed(self, winners: tuple[int, ...]) -> "Question":
        """The same question with only some of its winners in scope."""
        if winners == self.winners:
            return self
        if winners not in self._narrowed:
            question = Question(self.agent, self.among, self.before, winners, self.nobody)
            question._after = self._after
            self._narrowed[winners] = question
        return self._narrowed[winners]


def report_of(order: Order, preferred: Sequence[int], nobody: int) -> tuple[int, ...]:
    """A list that agrees with `order`, as close to `preferred` as it allows.

    `preferred` holds every option, and `nobody` too if lists are incomplete.
    """
    full = order.extension(preferred)
    return tuple(full[: full.index(nobody)] if nobody in preferred else full)


def reports_of(order: Order, rest: Sequence[int], nobody: int) -> Iterator[tuple[int, ...]]:
    """Every list that agrees with `order`. `rest` is as `preferred` in `report_of`.

    >>> list(reports_of(Order({0: 0b10}), (0, 1, 2), nobody=2))
    [(0, 1), (0,), ()]
    """
    if not rest:
        yield ()
    beaten = order.beneath(mask_of(rest))
    for best in (x for x in rest if not beaten >> x & 1):
        if best == nobody:
            yield ()
        else:
            tails = reports_of(order, [x for x in rest if x != best], nobody)
            yield from ((best, *tail) for tail in tails)


# --------------------------------------------------------------------------------------------------
# From constraints on reports to whole rankings, and from rankings to an order on edges.


# (agent, winner, mask): the agent ranks the winner above everyone else in the mask.
Constraint = tuple[int, int, int]


def edge(market: Market, agent: int, option: int) -> Edge:
    """An edge by its ends. Staying unmatched is one edge, of weight 0, that all agents share."""
    if option == market.size:
        return option, option
    return (agent, option) if agent < option else (option, agent)


def report_within(
    market: Market, constraints: Iterable[Constraint], preferred: Sequence[int]
) -> tuple[int, ...]:
    """One agent's list that meets its `constraints` and otherwise follows `preferred`."""
    below: dict[int, int] = defaultdict(int)
    for _, winner, among in constraints:
        below[winner] |= among & ~(1 << winner)
    return report_of(Order(below), preferred, market.size)


def true_list_constraints(market: Market, agent: int) -> list[Constraint]:
    """What holds of the agent's true list, but not of every report: under a cap, it is full."""
    if market.may_omit(agent) or not market.may_report_fewer(agent):
        return []
    return [(agent, option, 1 << option | 1 << market.size) for option in market.options(agent)]


def with_nobody(market: Market, agent: int, ranking: Sequence[int]) -> tuple[int, ...]:
    """A list as an order on all options, with staying unmatched in its place."""
    options = market.options(agent)
    if not market.may_report_fewer(agent) or not options:
        return tuple(ranking)
    return (*ranking, market.size, *sorted(set(options).difference(ranking)))


def complete(market: Market, constraints: Sequence[Constraint]) -> Rankings:
    """A profile that meets the constraints: one that distinct weights induce, if there is any."""
    order, _ = _sort_edges(market, constraint_arcs(market, constraints))
    place = {each: number for number, each in enumerate(order or ())}
    rankings = []
    for agent in market.agents:
        preferred = with_nobody(market, agent, market.options(agent))
        if order is not None:
            preferred = tuple(sorted(preferred, key=lambda x: place[edge(market, agent, x)]))
        own = [each for each in constraints if each[0] == agent]
        rankings.append(report_within(market, own, preferred))
    return tuple(rankings)


def edge_order(market: Market, rankings: Rankings) -> tuple[list[Edge] | None, list[Edge]]:
    """All edges, heaviest first, in an order that induces the profile; or else a cycle of edges."""
    return _sort_edges(market, profile_arcs(market, rankings))


def all_edges(market: Market) -> list[Edge]:
    return [(a, b) for a in market.left for b in market.options(a) if a < b]


def constraint_arcs(
    market: Market, constraints: Iterable[Constraint]
) -> Iterator[tuple[Edge, Edge]]:
    """(heavier, lighter) pairs of edges."""
    for agent, winner, among in constraints:
        for loser in members(among & ~(1 << winner)):
            yield edge(market, agent, winner), edge(market, agent, loser)


def profile_arcs(market: Market, rankings: Rankings) -> Iterator[tuple[Edge, Edge]]:
    """(heavier, lighter) pairs of edges."""
    for agent in market.reporters:
        ranking = rankings[agent]
        chain = (*ranking, market.size) if market.has_short_reports else ranking
        for better, worse in pairwise(chain):
            yield edge(market, agent, better), edge(market, agent, worse)
        for unlisted in members(mask_of(market.options(agent)) & ~mask_of(ranking)):
            yield edge(market, agent, market.size), edge(market, agent, unlisted)


def _sort_edges(
    market: Market, arcs: Iterable[tuple[Edge, Edge]]
) -> tuple[list[Edge] | None, list[Edge]]:
    """A topological order that takes low-numbered edges first, or a short cycle."""
    edges = all_edges(market) + [(market.size, market.size)] * market.has_short_reports
    lighter: dict[Edge, list[Edge]] = defaultdict(list)
    blockers: Counter[Edge] = Counter()
    for heavy, light in arcs:
        lighter[heavy].append(light)
        blockers[light] += 1
    ready, order = [each for each in edges if not blockers[each]], []
    while ready:
        order.append(heapq.heappop(ready))
        for light in lighter.get(order[-1], ()):
            blockers[light] -= 1
            if not blockers[light]:
                heapq.heappush(ready, light)
    if len(order) == len(edges):
        return order, []
    return None, _cycle(
        {light: heavy for heavy in edges if blockers[heavy] for light in lighter[heavy]}
    )


def _cycle(heavier: dict[Edge, Edge]) -> list[Edge]:
    """Climb from a blocked edge until one repeats. Each edge is heavier than the next."""
    seen: dict[Edge, int] = {}
    here = min(heavier)
    while here not in seen:
        seen[here] = len(seen)
        here = heavier[here]
    return _without_detours(list(seen)[seen[here] :][::-1])


def _without_detours(cycle: list[Edge]) -> list[Edge]:
    """Of three edges in a row that one agent ranks, the middle one adds nothing."""
    following, preceding = cycle[1:] + cycle[:1], cycle[-1:] + cycle[:-1]
    triples = zip(preceding, cycle, following, strict=True)
    return [here for before, here, after in triples if not set(before) & set(here) & set(after)]


# --------------------------------------------------------------------------------------------------
# A cycle in the order that a profile puts on edges, found cheaply in a large two-sided market.


# So many left agents are tried first. A cycle among some agents is one of the whole profile.
FEW = 200


def edge_cycle(market: Market, rankings: Rankings) -> list[Edge]:
    """Edges that are each ranked above the next, and the last above the first; or none."""
    if market.bipartite and len(market.reporters) < market.size:
        return []  # Each edge is ranked at one end only.
    if market.bipartite and market.n > FEW and (cycle := _among_few(market, rankings)):
        return cycle
    return edge_order(market, rankings)[1]


def _among_few(market: Market, rankings: Rankings) -> list[Edge]:
    dropped = market.n - FEW
    left = [tuple(b - dropped for b in ranking) for ranking in rankings[:FEW]]
    right = [tuple(a for a in ranking if a < FEW) for ranking in rankings[market.n :]]
    _, cycle = edge_order(market.among_first(FEW, market.m), (*left, *right))
    return [(a if a < FEW else a + dropped, b + dropped) for a, b in cycle]
