"""Envy-freeness: nobody may gain from another's bundle."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from mechaudit.audit.encoding import NoEnvy
from mechaudit.audit.task import Task
from mechaudit.properties.flaws.situation import Situation, difference
from mechaudit.properties.flaws.words import bundle
from mechaudit.properties.one_profile import LazyProperty
from mechaudit.results.violation import Flaw


class EnvyFree(LazyProperty):
    """Nobody may gain from the bundle, or the lottery, of another on its side.

    In one pool, the agent changes places with the other. Envy of a lottery is envy on some coins,
    so a proof for all coins holds in expectation.
    """

    name = "envy-free"
    statement = "nobody envies another"
    averages = True
    encoding = NoEnvy()

    def coverage(self, task: Task, who: str) -> str:
        whom = "any other on its side" if task.market.bipartite else "any other's place"
        return f"envy of {whom}, for {who}"

    def flaws(self, situation: Situation) -> Iterator[Flaw]:
        """One for each agent and bundle that it envies, which names that bundle's first holder."""
        held, names, others = situation.holdings.held, situation.names, _Others(situation)
        for a in situation.agents:
            for b in others.worth_a_look(a):
                theirs = {b if x == a else x: p for x, p in held[b].items()}
                d = difference(held[a], theirs)
                if d and situation.tastes[a].may_gain(d, situation.tolerance):
                    has, lacks = bundle(situation, held[a]), bundle(situation, held[b])
                    text = f"{names[a]} envies {names[b]}, who gets {lacks}; {names[a]} gets {has}"
                    yield Flaw((a, b), text, ((a, b),), "envy")


class _Others:
    """One holder of each distinct bundle, on each side, found by what the bundle holds."""

    def __init__(self, situation: Situation) -> None:
        self._situation, n = situation, situation.market.n
        firsts: dict[object, int] = {}
        for agent, held in enumerate(situation.holdings.held[: len(situation.tastes)]):
            apart = agent >= n if situation.market.bipartite else agent
            firsts.setdefault((apart, *held.items()), agent)
        self._sides = [[a for a in firsts.values() if (a >= n) == side] for side in (False, True)]
        self._holders: dict[int, list[int]] = defaultdict(list)
        for agent in firsts.values():
            for option in situation.holdings.held[agent]:
                self._holders[option].append(agent)

    def worth_a_look(self, agent: int) -> Iterable[int]:
        """Whoever holds something that the agent lists; or anyone, if it holds what it does not."""
        situation, taste = self._situation, self._situation.tastes[agent]
        if any(map(taste.omits, situation.holdings.held[agent])):
            found: Iterable[int] = self._sides[agent >= situation.market.n]
        else:
            found = sorted({b for x in taste.above([None]) for b in self._holders.get(x, ())})
        return (other for other in found if other != agent)
