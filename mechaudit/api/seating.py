"""From seats as they are written to pairs of agents, and every seat that cannot be."""

from collections import defaultdict
from collections.abc import Iterable

from mechaudit.inputs.draft import Roster, shown
from mechaudit.inputs.instance import Instance
from mechaudit.inputs.outcome import Rosters, Seat
from mechaudit.model.errors import unknown
from mechaudit.model.labels import labels_of
from mechaudit.model.market import Edge, Market
from mechaudit.model.phrases import counted, some
from mechaudit.results.inspection import Fault

# The search for the nearest name is slow in a large market.
_MOST_SUGGESTIONS = 5


class Seating:
    """What `fill` makes of the seats. It notes `faults`, and raises nothing.

    Attributes:
        pairs: each distinct pair of known agents, with where it first stands.
        mentioned: the agents whom the outcome names.
        overfull: whether anyone has more partners than it may.
    """

    def __init__(self, instance: Instance, market: Market) -> None:
        self._names, self._market = instance.names, market
        self._labels = labels_of(market, instance.names)
        left = Roster(instance.names[: market.n])
        right = Roster(instance.names[market.n :], market.n) if market.bipartite else left
        self.sides = Rosters(left, right, bool(market.quotas))
        self._labelled: dict[str | None, int] = {x: a for a, x in enumerate(self._labels)}
        self.pairs: dict[Edge, str] = {}
        self.mentioned: set[int] = set()
        self.faults: list[Fault] = []
        self.overfull = False
        self._written: set[Edge] = set()
        self._alone: dict[int, str] = {}
        self._strangers: dict[tuple[str, Roster], list[str]] = defaultdict(list)

    def fill(self, seats: Iterable[Seat]) -> None:
        for seat in seats:
            self._take(seat)
        for number, ((name, roster), places) in enumerate(self._strangers.items()):
            self._stranger(name, roster, places, suggest=number < _MOST_SUGGESTIONS)
        partners: dict[int, dict[int, str]] = defaultdict(dict)
        for (a, b), place in self.pairs.items():
            partners[a][b] = partners[b][a] = place
        for agent in sorted(partners):
            self._count(agent, partners[agent])

    def _take(self, seat: Seat) -> None:
        a = self._agent(seat.left, self.sides.left, seat.place)
        b = self._agent(seat.right, self.sides.right, seat.place)
        if a is not None and seat.right is None:
            self._alone[a] = seat.place
        if a is None or b is None:
            return
        names, pair = self._labels, (min(a, b), max(a, b))
        if a == b:
            self._add("twice", (a,), f"{names[a]} is its own partner ({seat.place})")
        elif (a, b) in self._written:
            where = f"{self.pairs[pair]}, {seat.place}"
            self._add("twice", (a, b), f"{names[a]} is given {names[b]} twice ({where})")
        else:
            self._written.add((a, b))
            self.pairs.setdefault(pair, seat.place)

    def _agent(self, name: str | None, roster: Roster, place: str) -> int | None:
        agent = roster.find(name)
        if agent is None and self._labelled.get(name, -1) in roster.agents:
            agent = self._labelled[name]
        if agent is not None:
            self.mentioned.add(agent)
        elif name is not None:
            self._strangers[name, roster].append(place)
        return agent

    def _stranger(self, name: str, roster: Roster, places: list[str], suggest: bool) -> None:
        side = "left" if roster is self.sides.left else "right"
        where = f"on the {side} side" if self._market.bipartite else "in the instance"
        text = f"nobody {where} is called {shown(name)} ({some(places, ', ', 5)})"
        hint = str(unknown("name", name, map(str, roster.labels))) if suggest else ""
        self.faults.append(Fault("unknown", (name,), text + "".join(hint.partition("; did")[1:])))

    def _count(self, agent: int, partners: dict[int, str]) -> None:
        name, most = self._labels[agent], self._market.capacity(agent)
        seats = some([f"{self._labels[x]} ({place})" for x, place in partners.items()], ", ", 5)
        self.overfull |= len(partners) > most
        if len(partners) > most and agent >= self._market.n:
            text = f"{name} has {counted(most, 'seat')}, but is given {len(partners):,}: {seats}"
            self._add("over-capacity", (agent,), text)
        elif len(partners) > most:
            self._add("twice", (agent, *partners), f"{name} may hold {most}, but is given {seats}")
        elif agent in self._alone and most == 1:
            text = f"{name} is unassigned in {self._alone[agent]}, but is also given {seats}"
            self._add("twice", (agent, *partners), text)

    def _add(self, kind: str, agents: tuple[int, ...], text: str) -> None:
        self.faults.append(Fault(kind, tuple(self._names[agent] for agent in agents), text))
