"""Equal treatment of equals."""

import dataclasses
from collections.abc import Iterator
from itertools import combinations

from mechaudit.audit.encoding import NoEnvyOfEquals
from mechaudit.audit.task import Task
from mechaudit.inputs.instance import Instance, tie_break
from mechaudit.model.errors import InputError
from mechaudit.model.exact import members
from mechaudit.model.market import Market
from mechaudit.properties.flaws.situation import Situation, difference
from mechaudit.properties.flaws.tastes import KnownTaste, OpenTaste
from mechaudit.properties.flaws.words import bundle
from mechaudit.properties.one_profile import LazyProperty
from mechaudit.results.violation import Flaw


class EqualTreatment(LazyProperty):
    """Agents of one side with equal lists get equal lotteries. Tied options count as one.

    The lots that break ties as a file is read are no part of the rule. If they gave two equals
    different strict lists, even a rule that never looks at names would fail. So they share a draw.
    """

    name = "equal-treatment"
    statement = "agents with equal lists get equal lotteries"
    encoding = NoEnvyOfEquals()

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
    tied = [agent for agent in task.agents if instance.has_ties([agent])]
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
    tied = [agent for agent in task.agents if instance.has_ties([agent])]
    weak = {_weak_order(instance, agent) for agent in tied}
    return len(tied) > len(weak) == len(set(map(instance.tiered, tied)))


def _weak_order(instance: Instance, agent: int) -> tuple[frozenset[int], ...]:
    return tuple(map(frozenset, instance.tiered(agent)))


def _equals(situation: Situation) -> Iterator[tuple[int, int]]:
    n, firsts = situation.market.n, {}
    open_tastes: dict[int, OpenTaste] = {}
    for agent in situation.agents:
        taste = situation.tastes[agent]
        if isinstance(taste, KnownTaste):
            key = agent < n, frozenset(taste.tier.items())
            if key not in firsts:
                firsts[key] = agent
            else:
                yield firsts[key], agent
        elif isinstance(taste, OpenTaste):
            open_tastes[agent] = taste
    for (a, first), (b, second) in combinations(open_tastes.items(), 2):
        if (a < n) == (b < n) and not _disagree(first, second):
            yield a, b


def _disagree(first: OpenTaste, second: OpenTaste) -> bool:
    below = second.order.below
    pairs = ((x, y) for x, worse in first.order.below.items() for y in members(worse))
    return any(below.get(y, 0) >> x & 1 for x, y in pairs)
