"""Fairness between agents: envy-freeness, and equal treatment of equals.

Both compare two agents' bundles by the test of `engine.gain`. So an agent envies a lottery if it
would prefer it under some weights that follow its list: under random serial dictatorship equals are
treated equally, and yet one agent may envy another.

Under constraints, a fixed agent envies nobody, though it may be envied. Two agents are equals only
if the constraints treat them alike too: see `_standing`.
"""

import dataclasses
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from itertools import combinations

from mechaudit.engine.encoding import NoEnvy, NoEnvyOfEquals
from mechaudit.engine.gain import Preference
from mechaudit.engine.task import Task
from mechaudit.inputs.instance import Instance, tie_break
from mechaudit.model.errors import InputError
from mechaudit.model.exact import members
from mechaudit.model.market import KEYED, Market
from mechaudit.properties.one_profile import LazyProperty
from mechaudit.properties.situation import OpenPreference, Situation, bundle, difference
from mechaudit.results.witness import Flaw


class EnvyFree(LazyProperty):
    """Nobody may gain from the bundle, or the lottery, of another on its side.

    In one pool, the agent changes places with the other. Envy of a lottery is envy on some coins,
    so a proof for all coins holds in expectation.
    """

    name = "envy-free"
    statement = "nobody envies another"
    averages = True
    encoding = NoEnvy()
    honours = KEYED

    def coverage(self, task: Task, who: str) -> str:
        whom = "any other on its side" if task.market.bipartite else "any other's place"
        return f"envy of {whom}, for {who}"

    def flaws(self, situation: Situation) -> Iterator[Flaw]:
        """One for each agent and bundle that it envies, which names that bundle's first holder."""
        held, names, others = situation.holdings.held, situation.names, _Others(situation)
        for a in situation.agents:
            for b in () if a in situation.market.fixed else others.worth_a_look(a):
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
        situation, preference = self._situation, self._situation.tastes[agent]
        if any(map(preference.omits, situation.holdings.held[agent])):
            found: Iterable[int] = self._sides[agent >= situation.market.n]
        else:
            found = sorted({b for x in preference.above([None]) for b in self._holders.get(x, ())})
        return (other for other in found if other != agent)


class EqualTreatment(LazyProperty):
    """Agents of one side with equal lists get equal lotteries. Tied options count as one.

    The lots that break ties as a file is read are no part of the rule. If they gave two equals
    different strict lists, even a rule that never looks at names would fail. So they share a draw.
    """

    name = "equal-treatment"
    statement = "agents with equal lists get equal lotteries"
    encoding = NoEnvyOfEquals()
    honours = KEYED

    def objection(self, market: Market) -> str | None:
        return None if market.bipartite else "no two of its agents rank the same options"

    def admit(self, task: Task) -> Task:
        if task.settings.coins is not None:
            raise InputError(f"{self.name} compares lotteries, but --coins pins one draw: drop it")
        settings = dataclasses.replace(task.settings, notion="expectation")
        instance = task.instance and _broken_alike(task, task.instance)
        return super().admit(dataclasses.replace(task, settings=settings, instance=instance))

    def coverage(self, task: Task, who: str) -> str:
        alone = len(task.agents) == len({agent < task.market.n for agent in task.agents})
        empty = " (no two of one side, so nothing is compared)" * alone
        shared = task.instance is not None and _share_a_draw(task, task.instance)
        alike = ", with the ties in equal lists broken as in the first of them" * shared
        return f"the lotteries of any two with equal lists, among {who}{empty}{alike}"

    def flaws(self, situation: Situation) -> Iterator[Flaw]:
        """One for each agent who is treated otherwise than the first with its list."""
        held, names, tolerance = situation.holdings.held, situation.names, situation.tolerance
        for a, b in _equals(situation):
            changes = difference(held[a], held[b]), difference(held[b], held[a])
            if any(situation.tastes[a].may_gain(d, tolerance) for d in changes):
                gets = (f"{names[x]} gets {bundle(situation, held[x])}" for x in (a, b))
                text = f"{names[a]} and {names[b]} have the same list, but {'; '.join(gets)}"
                yield Flaw((a, b), text, ((a, b), (b, a)), "unequal treatment")


def _broken_alike(task: Task, instance: Instance) -> Instance:
    """Each who counts takes the strict list of the first with its tiers, if lots made those.

    An order that the instance gives itself is kept. So is the one order on edges that honest
    agents on two sides must follow.
    """
    tied = _broken_lists(task, instance)
    lots = (
        [tie_break(instance.tie_seed, a, x) for x in t] for a in tied for t in instance.tiered(a)
    )
    if (task.honest and not task.market.kind.items) or any(x != sorted(x) for x in lots):
        return instance
    rankings = list(instance.rankings)
    firsts: dict[object, tuple[int, ...]] = {}
    for agent in tied:
        rankings[agent] = firsts.setdefault(_weak_order(instance, agent), rankings[agent])
    return dataclasses.replace(instance, rankings=tuple(rankings))


def _share_a_draw(task: Task, instance: Instance) -> bool:
    """Whether there are equal lists with ties, and all such reach the rule as equal ones."""
    tied = _broken_lists(task, instance)
    weak = {_weak_order(instance, agent) for agent in tied}
    return len(tied) > len(weak) == len(set(map(instance.tiered, tied)))


def _broken_lists(task: Task, instance: Instance) -> list[int]:
    """Those who count, and have ties that do not reach the rule."""
    return [a for a in task.agents if a not in task.market.tying and instance.has_ties([a])]


def _weak_order(instance: Instance, agent: int) -> tuple[frozenset[int], ...]:
    return tuple(map(frozenset, instance.tiered(agent)))


def _standing(market: Market, agent: int) -> Hashable:
    """What two agents must share, besides their lists, to be equals.

    On the left, that is the endowment, and the type if any seat is reserved for it. On the right it
    is the group, the minimum and the reserves. One in a fixed pair, or owned, has no equal.
    """
    if agent < market.n:
        kind = market.types.get(agent)
        reserved = kind is not None and any(x.get(kind) for x in market.reserves.values())
        return agent if agent in market.fixed else (market.owns.get(agent), reserved and kind)
    if agent in market.fixed.values() or agent in market.owns.values():
        return agent
    seats = frozenset(each for each in market.reserves.get(agent, {}).items() if each[1])
    return market.group_of.get(agent), max(1, market.minimums.get(agent, 1)), seats


def _equals(situation: Situation) -> Iterator[tuple[int, int]]:
    standing, firsts = {a: _standing(situation.market, a) for a in situation.agents}, {}
    open_lists: dict[int, OpenPreference] = {}
    for agent in situation.agents:
        preference = situation.tastes[agent]
        if isinstance(preference, Preference):
            key = standing[agent], frozenset(preference.tier.items())
            if key not in firsts:
                firsts[key] = agent
            else:
                yield firsts[key], agent
        elif isinstance(preference, OpenPreference):
            open_lists[agent] = preference
    for (a, first), (b, second) in combinations(open_lists.items(), 2):
        if standing[a] == standing[b] and not _disagree(first, second):
            yield a, b


def _disagree(first: OpenPreference, second: OpenPreference) -> bool:
    below = second.order.below
    pairs = ((x, y) for x, worse in first.order.below.items() for y in members(worse))
    return any(below.get(y, 0) >> x & 1 for x, y in pairs)
