"""Improving trades between two sides, for outcomes and lotteries alike.

Assignments are flows, so an improvement is a circulation. A unit that goes from left to right adds
a pair, and one that goes back drops it. Inside an agent who counts, it can only lead from what is
dropped to something no worse. An improvement is then a cycle with a strict step.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise

from mechaudit.properties.flaws.routes import Routes
from mechaudit.properties.flaws.situation import Situation, Trade
from mechaudit.properties.truthful.gain import Amount

# An agent with an option; with None, its free seats, or the whole of an agent who does not count.
Node = tuple[int, int | None]
Arc = tuple[Node, Node]
# Where free seats come from and go to.
SPARE: Node = (-1, None)


def improvements(situation: Situation) -> Iterator[Trade]:
    """Trades such that everyone who can gain does so in one of them."""
    return Network(situation).cycles()


class Network:
    """The trades that harm nobody who counts.

    Attributes:
        room: the arcs, each with the most that it can carry, or None for any amount.
        strict: the arcs along which an agent gains.
    """

    def __init__(self, situation: Situation) -> None:
        self._situation = situation
        self.room: dict[Arc, Amount | None] = {}
        self.strict: list[Arc] = []
        wanted = self._join_sides()
        for agent in situation.market.agents:
            self._join_seats(agent, wanted[agent])

    def _node(self, agent: int, option: int) -> Node:
        return agent, option if agent in self._situation.agents else None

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
                self.room[self._node(b, a), self._node(a, b)] = share
        return wanted

    def _join_seats(self, agent: int, wanted: set[int]) -> None:
        """The arcs inside an agent. On the right they run backwards."""
        situation, seats = self._situation, (agent, None)
        on_left = agent < situation.market.n

        def arc(tail: Node, head: Node) -> Arc:
            return (tail, head) if on_left else (head, tail)

        self.room[arc(seats, SPARE)] = None
        if room := situation.holdings.room[agent]:
            self.room[arc(SPARE, seats)] = room
        if agent in situation.agents:
            steps = situation.tastes[agent].steps(situation.holdings.held[agent], wanted)
            for worse, better, strictly in steps:
                step = arc((agent, worse), (agent, better))
                self.room[step] = None
                if strictly:
                    self.strict.append(step)

    def cycles(self) -> Iterator[Trade]:
        """Trades such that everyone who gains in any cycle gains in one of them."""
        if not self.strict:
            return
        routes = Routes(list(self.room))
        part_of, strict = routes.part_of, set(self.strict)
        served: set[int] = set()
        for tail, head in self.strict:
            if part_of[tail] == part_of[head] and tail[0] not in served:
                cycle = list(pairwise([tail, *routes.path(head, tail)]))
                served.update(arc[0][0] for arc in cycle if arc in strict)
                amount = min((room for arc in cycle if (room := self.room[arc])), default=0)
                yield _trade(dict.fromkeys(cycle, amount))


def _trade(flow: Mapping[Arc, Amount]) -> Trade:
    trade: Trade = defaultdict(int)
    for ((a, _), (b, _)), amount in flow.items():
        if a != b and SPARE[0] not in (a, b):
            trade[min(a, b), max(a, b)] += amount if a < b else -amount
    return {pair: amount for pair, amount in trade.items() if amount}
