"""Pareto efficiency of an outcome, and ordinal efficiency of a lottery.

An outcome is efficient if no trade helps someone who counts and harms none of them. A flaw is such
a trade, so it can be checked by hand. How it is sought depends on the problem.

With two sides, assignments are flows, so a trade is a circulation. A unit that goes from left to
right adds a pair, and one that goes back drops it. Inside an agent who counts, it leads only from
what is dropped to something no worse. An improvement is then a cycle with a strict step. If a holds
x and prefers y, while b holds y and prefers x, the cycle is

    a takes y -> b drops y -> b takes x -> a drops x -> a takes y

Strong components find all such cycles, for outcomes and lotteries alike, in time about linear in
the lists. A group is one more node, through which its members' seats pass, and a fixed pair has no
arc that drops it. Minimums are no flow, since several cycles may be feasible only together: a small
market with them lists its outcomes, and a large one may need an integer program.

A matching in one pool takes a maximum weight matching. Any other problem lists its feasible
outcomes, and for a lottery solves a linear program over them, so it must be small.
"""

import functools
import math
from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import Any, Generic, TypeVar, cast

from mechaudit.engine.encoding import Support
from mechaudit.engine.gain import Amount, Change, Preference
from mechaudit.engine.task import Task
from mechaudit.model.errors import InputError, MechauditError
from mechaudit.model.linear_program import ExactSimplex, LinearProgram
from mechaudit.model.lottery import mix
from mechaudit.model.market import KEYED, Market, Outcome
from mechaudit.model.phrases import some
from mechaudit.model.problems import ListedProblem, Matching, OneSided, Size, TwoSided
from mechaudit.properties.one_profile import LazyProperty
from mechaudit.properties.situation import (
    MOST_NAMED,
    Holdings,
    Situation,
    Trade,
    bundle,
    difference,
    named,
)
from mechaudit.results.witness import Flaw

# --------------------------------------------------------------------------------------------------
# Paths inside the strong components of a directed graph.


Vertex = TypeVar("Vertex", bound=Hashable)

# From so many arcs on, building graphs for networkx would take most of the time.
MANY_ARCS = 20_000


class Routes(Generic[Vertex]):
    """Each path goes by way of a root in its component, so two searches serve them all.

    Attributes:
        part_of: the number of each node's component.
    """

    def __init__(self, arcs: Sequence[tuple[Vertex, Vertex]]) -> None:
        self.part_of: dict[Vertex, int] = {}
        self._inwards: dict[Vertex, Vertex] = {}
        self._outwards: dict[Vertex, Vertex] = {}
        self._roots: set[Vertex] = set()
        if len(arcs) < MANY_ARCS:
            self._find_parts(arcs)
        else:
            self._root_all(arcs)

    def _find_parts(self, arcs: Sequence[tuple[Vertex, Vertex]]) -> None:
        import networkx as nx

        graph: Any = nx.DiGraph()
        graph.add_edges_from(arcs)
        parts = nx.strongly_connected_components(graph)
        self.part_of = {node: place for place, part in enumerate(parts) for node in part}
        self._inside: Any = nx.DiGraph()
        self._inside.add_edges_from((a, b) for a, b in arcs if self.part_of[a] == self.part_of[b])

    def _root_at(self, root: Vertex) -> None:
        import networkx as nx

        self._roots.add(root)
        self._outwards.update(nx.bfs_predecessors(self._inside, root))
        self._inwards.update((v, u) for u, v in nx.bfs_edges(self._inside, root, reverse=True))

    def _root_all(self, arcs: Sequence[tuple[Vertex, Vertex]]) -> None:
        """Kosaraju's algorithm, whose second pass also gives the ways to the roots."""
        number: dict[Vertex, int] = {}
        ends = [number.setdefault(node, len(number)) for arc in arcs for node in arc]
        nodes = list(number)
        after: list[list[int]] = [[] for _ in nodes]
        before: list[list[int]] = [[] for _ in nodes]
        for tail, head in zip(ends[::2], ends[1::2], strict=True):
            after[tail].append(head)
            before[head].append(tail)
        free = set(range(len(nodes)))
        for root in reversed(_finishing_order(after)):
            if root in free:
                inwards = _tree(root, before, free)
                outwards = _tree(root, after, {root, *inwards})
                self._roots.add(nodes[root])
                self.part_of.update((nodes[x], root) for x in (root, *inwards))
                self._inwards.update((nodes[x], nodes[up]) for x, up in inwards.items())
                self._outwards.update((nodes[x], nodes[up]) for x, up in outwards.items())

    def path(self, start: Vertex, end: Vertex) -> list[Vertex]:
        """It repeats no node. Of few arcs, the first in each component is a shortest one."""
        if start not in self._inwards and start not in self._roots:
            self._root_at(start)
        back = [end]
        while back[-1] not in self._roots:
            back.append(self._outwards[back[-1]])
        place, forth = {node: number for number, node in enumerate(back)}, [start]
        while forth[-1] not in place:
            forth.append(self._inwards[forth[-1]])
        return forth + back[: place[forth[-1]]][::-1]


def _finishing_order(after: Sequence[Sequence[int]]) -> list[int]:
    """The nodes as a depth-first search leaves them."""
    order, seen = [], [False] * len(after)
    stack = [(-1, iter(range(len(after))))]
    while stack:
        for node in stack[-1][1]:
            if not seen[node]:
                seen[node] = True
                stack.append((node, iter(after[node])))
                break
        else:
            order.append(stack.pop()[0])
    return order[:-1]


def _tree(root: int, neighbours: Sequence[Sequence[int]], free: set[int]) -> dict[int, int]:
    """Each node's parent in a breadth-first search through `free`, which loses those nodes."""
    parents, queue = {}, [root]
    free.remove(root)
    for node in queue:
        for other in neighbours[node]:
            if other in free:
                free.remove(other)
                parents[other] = node
                queue.append(other)
    return parents


# --------------------------------------------------------------------------------------------------
# Two sides: an improvement is a cycle


# An agent with an option; with None, its free seats, or the whole of an agent who does not count.
Node = tuple[int, int | None]
Arc = tuple[Node, Node]
# Where free seats come from and go to. The groups are (-1, 0), (-1, 1) and so on.
SPARE: Node = (-1, None)


class Network:
    """The trades that harm nobody who counts, within the capacities, groups and fixed pairs.

    Attributes:
        room: the arcs, each with the most that it can carry, or None for any amount.
        strict: the arcs along which an agent gains.
    """

    def __init__(self, situation: Situation) -> None:
        self._situation = situation
        self.room: dict[Arc, Amount | None] = {}
        self.strict: list[Arc] = []
        self._group_node: dict[int, Node] = {}
        self._join_groups()
        wanted = self._join_sides()
        for agent in situation.market.agents:
            self._join_seats(agent, wanted[agent])

    def _node(self, agent: int, option: int) -> Node:
        return agent, option if agent in self._situation.agents else None

    def _join_groups(self) -> None:
        for number, (name, group) in enumerate(self._situation.market.groups.items()):
            node = SPARE[0], number
            self._group_node |= dict.fromkeys(group["members"], node)
            self.room[SPARE, node] = None
            if room := self._situation.holdings.group_room[name]:
                self.room[node, SPARE] = room

    def _join_sides(self) -> Mapping[int, set[int]]:
        """Add the arcs of the pairs. Gives everyone's possible new partners."""
        situation, held = self._situation, self._situation.holdings.held
        acceptable = [situation.acceptable(agent) for agent in range(len(situation.tastes))]
        wanted: dict[int, set[int]] = defaultdict(set)
        for a in situation.market.left:
            for b in acceptable[a]:
                if (b >= len(acceptable) or a in acceptable[b]) and situation.may_add(a, b):
                    self.room[self._node(a, b), self._node(b, a)] = 1 - held[a].get(b, 0)
                    wanted[a].add(b)
                    wanted[b].add(a)
            for b, share in held[a].items():
                if not situation.is_fixed(a, b):
                    self.room[self._node(b, a), self._node(a, b)] = share
        return wanted

    def _join_seats(self, agent: int, wanted: set[int]) -> None:
        """The arcs inside an agent. On the right they run backwards."""
        situation, seats = self._situation, (agent, None)
        on_left = agent < situation.market.n

        def arc(tail: Node, head: Node) -> Arc:
            return (tail, head) if on_left else (head, tail)

        spare = self._group_node.get(agent, SPARE)
        self.room[arc(seats, spare)] = None
        if room := situation.holdings.room[agent]:
            self.room[arc(spare, seats)] = room
        if agent in situation.agents:
            steps = situation.tastes[agent].steps(situation.holdings.held[agent], wanted)
            for worse, better, strictly in steps:
                step = arc((agent, worse), (agent, better))
                self.room[step] = None
                if strictly:
                    self.strict.append(step)

    @functools.cached_property
    def _routes(self) -> Routes[Node]:
        return Routes(list(self.room))

    def cycles(self) -> Iterator[Trade]:
        """Trades such that everyone who gains in any cycle gains in one. They ignore minimums."""
        if not self.strict:
            return
        routes = self._routes
        part_of, strict = routes.part_of, set(self.strict)
        served: set[int] = set()
        for tail, head in self.strict:
            if part_of[tail] == part_of[head] and tail[0] not in served:
                cycle = list(pairwise([tail, *routes.path(head, tail)]))
                served.update(arc[0][0] for arc in cycle if arc in strict)
                amount = min((room for arc in cycle if (room := self.room[arc])), default=0)
                yield _trade(dict.fromkeys(cycle, amount))

    def trades(self) -> Iterator[Trade]:
        """Those `cycles` that keep the minimums; or else one trade that does, if any does.

        With minimums, it must be one feasible outcome on a whole profile.
        """
        kept = dropped = False
        for trade in self.cycles():
            if self._keeps_minimums(trade):
                kept = True
                yield trade
            else:
                dropped = True
        if dropped and not kept and (flow := self._circulation()):
            yield _verified(self._situation, _trade(flow))

    def _keeps_minimums(self, trade: Trade) -> bool:
        if not self._situation.market.minimums:
            return True
        changes: dict[int, int] = defaultdict(int)
        for (_, option), amount in trade.items():
            changes[option] += int(amount)
        return not any(self._situation.holdings.too_few(*each) for each in changes.items())

    def _circulation(self) -> dict[Arc, Amount] | None:
        """Whole flows with a strict step, which leave each option empty or at its minimum.

        Only arcs inside a strong component can carry any. After one variable for each of those
        comes one for each option with a minimum, which says whether it is open.
        """
        market, held = self._situation.market, self._situation.holdings.held
        part_of, strict = self._routes.part_of, set(self.strict)
        arcs = [(tail, head) for tail, head in self.room if part_of[tail] == part_of[head]]
        count = len(arcs) + len(market.minimums)
        program = LinearProgram([0] * count, integers=count)
        through: dict[Node, list[tuple[int, int]]] = defaultdict(list)
        joining: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for j, (tail, head) in enumerate(arcs):
            program.set_bounds(j, 0, float(self.room[tail, head] or math.inf))
            through[tail].append((j, -1))
            through[head].append((j, 1))
            for (_, option), sign in _trade({(tail, head): 1}).items():
                joining[option].append((j, int(sign)))
        program.add_rows(list(through.values()), 0, 0)
        program.add_rows([[(j, 1) for j, arc in enumerate(arcs) if arc in strict]], 1)
        for j, (b, least) in enumerate(market.minimums.items(), len(arcs)):
            now = len(held[b])
            program.add_rows([[*joining[b], (j, -least)]], -now)
            program.add_rows([[*((i, -c) for i, c in joining[b]), (j, market.capacity(b))]], now)
        if program.solve() == "infeasible":
            return None
        if not program.has_solution:
            raise MechauditError("HiGHS could not decide whether a trade keeps the minimums")
        return dict(zip(arcs, map(round, program.values()), strict=False))


def _verified(situation: Situation, trade: Trade) -> Trade:
    """A solver's trade, once it is seen in whole numbers to be a feasible improvement."""
    market, held = situation.market, situation.holdings.held
    counts = Counter((a, b) for a in market.left for b in held[a])
    counts.update(trade)
    pairs = tuple(counts.elements())
    if min(counts.values(), default=0) < 0 or not market.feasible(pairs):
        raise MechauditError("HiGHS proposed a trade that is not feasible")
    if not _improves(situation, situation.on(pairs).holdings):
        raise MechauditError("HiGHS proposed a trade that is no improvement")
    return trade


def _trade(flow: Mapping[Arc, Amount]) -> Trade:
    trade: Trade = defaultdict(int)
    for ((a, _), (b, _)), amount in flow.items():
        if a != b and SPARE[0] not in (a, b):
            trade[min(a, b), max(a, b)] += amount if a < b else -amount
    return {pair: amount for pair, amount in trade.items() if amount}


# --------------------------------------------------------------------------------------------------
# One pool: an improvement is a heaviest matching of those who may move


def _improving_matchings(situation: Situation) -> Iterator[Trade]:
    """One, if there is any. A lottery that improves on a sure matching holds such a one."""
    partner = {a: next(iter(held), None) for a, held in enumerate(situation.holdings.held)}
    movers = _movers(situation, partner)
    if not movers:
        return
    old = {(a, b) for a in movers if (b := partner[a]) is not None and a < b}
    new = set(_heaviest(situation, movers, partner))
    mates = {a: b for pair in new for a, b in (pair, pair[::-1])}
    counted = [(a, partner[a], mates.get(a)) for a in movers if a in situation.agents]
    if all(b is not None or not _is_content(situation, a, was) for a, was, b in counted) and any(
        _gains(situation, a, was, b) for a, was, b in counted
    ):
        yield {pair: 1 if pair in new else -1 for pair in new ^ old}


def _is_content(situation: Situation, agent: int, partner: int | None) -> bool:
    """Whether the agent counts, and would surely lose by being left single."""
    counts = agent in situation.agents
    return counts and partner is not None and not situation.refuses(agent, partner)


def _gains(situation: Situation, agent: int, old: int | None, new: int | None) -> bool:
    if agent not in situation.agents or old == new:
        return False
    return new is None or new in situation.wanted(agent)


def _movers(situation: Situation, partner: Mapping[int, int | None]) -> dict[int, Collection[int]]:
    """Those who may move, with whom each may end up. One with nowhere to go holds its partner."""
    movers = {agent: situation.acceptable(agent) for agent in partner}
    while True:
        before = len(movers)
        for a in list(movers):
            mate = partner[a]
            if a not in movers or mate is None or not _is_content(situation, a, mate):
                continue
            if not any(b != mate and a in movers.get(b, ()) for b in movers[a]):
                del movers[a], movers[mate]
        if len(movers) == before:
            return movers


def _heaviest(
    situation: Situation, movers: Mapping[int, Collection[int]], partner: Mapping[int, int | None]
) -> list[tuple[int, int]]:
    """It leaves as few content agents single as can be, and then lets the most gain."""
    import networkx as nx

    def weight(a: int, b: int) -> int:
        content = _is_content(situation, a, partner[a])
        alone = not content and _gains(situation, a, partner[a], None)
        return (2 * len(movers) + 1) * content + _gains(situation, a, partner[a], b) - alone

    def accepts(a: int, b: int) -> bool:
        return b in movers[a] or b == partner[a]

    graph: Any = nx.Graph()
    for a, options in movers.items():
        for b in {*options, partner[a]}:
            if b is not None and b in movers and a < b and accepts(a, b) and accepts(b, a):
                kept = b == partner[a]
                graph.add_edge(a, b, weight=len(movers) * (weight(a, b) + weight(b, a)) + kept)
    return [(min(pair), max(pair)) for pair in nx.max_weight_matching(graph)]


# --------------------------------------------------------------------------------------------------
# Any other problem, and a small market with minimums: a search among the listed outcomes


# The most outcomes that are listed as rivals of one outcome, and of a lottery.
MOST_RIVALS, MOST_MIXED = 25_000, 3_000

Held = Sequence[Mapping[int, Amount]]
Rows = Sequence[Sequence[int]]


def _better_outcomes(situation: Situation) -> Iterator[Trade]:
    """The first rival that harms nobody who counts and helps one."""
    for rival in _rivals(situation, MOST_RIVALS, situation.outcomes()):
        if _improves(situation, rival):
            yield _trade_to(situation.holdings.held, rival.held)
            return


def _improves(situation: Situation, rival: Holdings) -> bool:
    held, tastes, counted = situation.holdings.held, situation.tastes, situation.agents
    return (
        all(tastes[a].may_not_lose(difference(held[a], rival.held[a]), 0) for a in counted)
        and any(tastes[a].may_gain(difference(held[a], rival.held[a]), 0) for a in counted)
        and _is_accepted(situation, rival)
    )


def _better_lotteries(situation: Situation) -> Iterator[Trade]:
    """A lottery over the rivals that takes from no top segment and adds to one."""
    market, outcomes = situation.market, situation.outcomes()
    if not outcomes:
        raise InputError(f"in a {market.problem} problem, efficiency needs whole outcomes")
    rivals = [x for x in _rivals(situation, MOST_MIXED, outcomes) if _is_accepted(situation, x)]
    total = sum(p for p, _ in outcomes)
    held = _mixed(market, [(p / total, market.read(each)[1]) for p, each in outcomes])

    def row(agent: int, options: set[int], sign: int) -> list[int]:
        now = sum((held[agent].get(x, 0) for x in options), Fraction(0))
        counts = (len(options.intersection(rival.held[agent])) for rival in rivals)
        return [sign * (count * now.denominator - now.numerator) for count in counts]

    rows = [row(*segment) for segment in _segments(situation)]
    limits = [row(a, {b}, -1) for a, b in _unlisted_by_others(situation, held)]
    weights = _gaining_mix(rows, limits) if rivals and rows else None
    if weights is not None:
        parts = zip(weights, rivals, strict=True)
        better = _mixed(market, [(Fraction(w, sum(weights)), r.bundles) for w, r in parts if w])
        trade = _trade_to(held, better)
        if any(max(amount, -amount) > situation.tolerance for amount in trade.values()):
            yield trade


def _segments(situation: Situation) -> Iterator[tuple[int, set[int], int]]:
    """(agent, options, sign): each top segment may only grow, and each unlisted option shrink."""
    for agent in situation.agents:
        preference = cast(Preference, situation.tastes[agent])
        ends = {preference.place(x): x for x in preference.above([None])}.values()
        yield from ((agent, set(preference.above([end], tied=True)), 1) for end in ends)
        yield from (
            (agent, {x}, -1) for x in situation.market.options(agent) if preference.omits(x)
        )


def _gaining_mix(gaining: Rows, limits: Rows) -> list[int] | None:
    """Weights that keep every row at 0 or above and lift one of `gaining`, if there are any.

    HiGHS finds a basis in floating point, and the simplex method in whole numbers goes on from it.
    """
    rows = [*gaining, *limits]
    width, gains = len(rows[0]), list(map(sum, zip(*gaining, strict=True)))
    forms = [tuple((j, c) for j, c in enumerate(row) if c) for row in rows]
    largest = [max(1, *map(abs, row)) for row in (gains, *rows)]
    scaled = [[(j, c / most) for j, c in f] for f, most in zip(forms, largest[1:], strict=True)]
    program = LinearProgram([gain / largest[0] for gain in gains])
    program.add_rows(scaled, 0)
    simplex = ExactSimplex(forms, width)
    if program.solve() == "optimal":
        simplex.start_at(*program.basis())
    return simplex.gain(gains)


def _is_accepted(situation: Situation, rival: Holdings) -> bool:
    """Whether those who do not count list their new partners."""
    held, others = situation.holdings.held, _others(situation)
    return all(b in held[a] or situation.takes(a, b) for a in others for b in rival.held[a])


def _unlisted_by_others(situation: Situation, held: Held) -> Iterator[tuple[int, int]]:
    """Each who does not count, with a partner whom it does not list. That share may not grow."""
    return ((a, b) for a in _others(situation) for b in held[a] if not situation.takes(a, b))


def _others(situation: Situation) -> Iterator[int]:
    return (agent for agent in situation.market.agents if agent not in situation.agents)


def _rivals(
    situation: Situation, most: int, outcomes: Sequence[tuple[Fraction, Outcome]]
) -> Iterator[Holdings]:
    market, kind = situation.market, cast(ListedProblem[Any], situation.market.kind)
    if kind.paired:
        sizes = list(kind.sizes(market))
    else:
        sizes = sorted({kind.size_of(each) for _, each in outcomes})
    if _are_more(market, sizes, most):
        what = "a lottery" if situation.averaged else "an outcome"
        what += " with minimums" * bool(market.minimums)
        raise InputError(
            f"the efficiency of {what} in a {market.problem} problem is judged by listing the "
            f"feasible outcomes, and at n={market.n} there are over {most:,}: use a smaller n"
        )
    return (rival for size in sizes for rival in _listed(market, kind, size))


def _are_more(market: Market, sizes: Iterable[Size], most: int) -> bool:
    """Whether more than `most` outcomes of these sizes may have to be listed."""
    kind = cast(ListedProblem[Any], market.kind)
    return any(total > most for total in accumulate(kind.count(market, x) for x in sizes))


@functools.lru_cache(32)
def _listed(market: Market, kind: ListedProblem[Any], size: Size) -> list[Holdings]:
    outcomes = kind.outcomes(market, size)
    feasible = filter(market.feasible, outcomes) if market.constraints else outcomes
    return [Holdings(market, market.read(each)[1]) for each in feasible]


def _mixed(market: Market, parts: Sequence[tuple[Fraction, Any]]) -> Held:
    return [dict(shares) for shares in mix(parts, market.size)]


def _trade_to(old: Held, new: Held) -> Trade:
    changes = enumerate(map(difference, old, new))
    return {(a, b): amount for a, d in changes for b, amount in d.items() if a < b}


# --------------------------------------------------------------------------------------------------
# The property


_DOUBT = Flaw((), "a lottery over listed outcomes is judged on whole profiles")


class Efficient(LazyProperty):
    """Nothing feasible is better for one who counts and no worse for any.

    Those who do not count may lose, but get no more of anyone whom they do not list. So what
    improves one outcome also improves a lottery that holds it. Where outcomes are pairs, any number
    of them is feasible. Elsewhere the rivals are the outcomes of the same size.
    """

    name = "efficient"
    statement = "the outcome is efficient"
    encoding = Support()
    honours = KEYED

    def objection(self, market: Market) -> str | None:
        listed = isinstance(market.kind, ListedProblem)
        return None if listed else "it does not list its feasible outcomes"

    def coverage(self, task: Task, who: str) -> str:
        size = "of any size" if task.market.kind.paired else "of the same size"
        lotteries = " and lottery over them" * (task.settings.notion == "expectation")
        return f"the welfare of {who}, against every outcome {size}{lotteries}"

    def flaws(self, situation: Situation) -> Iterator[Flaw]:
        """With two sides, trades in which everyone who can gain does. They may exclude each other.

        Minimums may leave fewer trades, and other problems give one improvement at most.
        """
        market = situation.market
        kind = type(market.kind)  # A subclass may have a smaller feasible set.
        flows = kind in (OneSided, TwoSided)
        if flows and not market.minimums:
            found = Network(situation).cycles()
        elif flows and not situation.averaged and _is_large(market):
            # On partial orders, any cycle is a doubt.
            network = Network(situation)
            found = network.cycles() if situation.known is None else network.trades()
        elif kind is Matching and situation.holdings.sure:
            found = _improving_matchings(situation)
        elif not situation.averaged:
            found = _better_outcomes(situation)
        elif situation.known is not None:
            found = _better_lotteries(situation)
        else:
            return iter([_DOUBT])
        return (improvement(situation, trade) for trade in found)


def _is_large(market: Market) -> bool:
    return _are_more(market, cast(ListedProblem[Any], market.kind).sizes(market), MOST_MIXED)


def improvement(situation: Situation, trade: Trade) -> Flaw:
    """A trade in words. Its pairs are the ones that it adds."""
    changes: dict[int, Change] = defaultdict(dict)
    for (a, b), amount in trade.items():
        changes[a][b] = changes[b][a] = amount
    moved = sorted(agent for agent in changes if agent in situation.agents)
    gainers = [a for a in moved if situation.tastes[a].may_gain(changes[a], 0)]
    told = [a for a in moved if a < situation.market.n] or moved
    swaps = some([_swap(situation, a, changes[a]) for a in told], "; ", MOST_NAMED)
    rest = "nobody" if len(situation.agents) == len(situation.tastes) else "nobody who counts"
    text = f"{named(situation, gainers)} can gain while {rest} loses: {swaps}"
    added = tuple(sorted(pair for pair, amount in trade.items() if amount > 0))
    listed = tuple((a, b, Fraction(amount)) for (a, b), amount in sorted(trade.items()))
    return Flaw(tuple(gainers), text, added, "improving trade", listed)


def _swap(situation: Situation, agent: int, d: Change) -> str:
    won = {x: amount for x, amount in d.items() if amount > 0}
    lost = {x: -amount for x, amount in d.items() if amount < 0}
    parts = [f"takes {bundle(situation, won)}"] * bool(won)
    parts += [f"gives up {bundle(situation, lost)}"] * bool(lost)
    return f"{situation.names[agent]} {' and '.join(parts)}"
