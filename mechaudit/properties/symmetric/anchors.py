"""Spending the names: some agents who do not lie get lists that any profile has, once renamed.

Take a liar and another agent, the anchor. Name the anchor's options in the order in which it ranks
them, and its list is fixed. What is left to search is an ordinary proof, for the other agents. That
needs only that outcomes are renamed; the order of the rule's questions does not matter.
"""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace

from mechaudit.audit.task import Task
from mechaudit.model.coins import Coins
from mechaudit.model.errors import InputError
from mechaudit.model.preferences import Preferences
from mechaudit.properties.symmetric.declaration import Groups
from mechaudit.properties.truthful.table.scope import takes_orbits
from mechaudit.usercode.rule import Result, Rule

Agents = tuple[int, ...]
Chains = tuple[tuple[int, Agents], ...]
DREW = "on fixed coins, the number that draws an agent changes with its name"


class _RuleWithoutDraws(Rule):
    def run(self, prefs: Preferences, coins: Coins) -> Result:
        result = super().run(prefs, coins)
        if coins._count():
            raise InputError(DREW)
        return result


@dataclass(frozen=True)
class _TaskWithoutDraws(Task):
    """Its search ends in `InputError(DREW)` if the rule draws, on a worker too."""

    def rule(self) -> Rule:
        return _RuleWithoutDraws(self.mechanism, self.market, self.params)


def reduced_tasks(task: Task, groups: Groups, draws: bool) -> list[Task]:
    """Tasks that have every lie of `task` among theirs, renamed.

    A table of orbits saves more calls than anchors do, but none on fixed coins, which come first.
    """
    if takes_orbits(task) and not draws:
        return [replace(task, renamed=groups)]
    kind = Task if task.settings.notion == "expectation" else _TaskWithoutDraws
    whole = kind(**{each.name: getattr(task, each.name) for each in fields(task)})
    return [
        replace(whole, agents=liars, chains=chains, stands_for=task.agents)
        for liars, chains in _searches(task, groups)
    ]


def _searches(task: Task, groups: Groups) -> Iterator[tuple[Agents, Chains]]:
    market = task.market
    if not market.bipartite:
        yield market.agents[1:], ((0, market.agents[1:]),)
        return
    for own, other in ((market.left, market.right), (market.right, market.left)):
        liars = tuple(agent for agent in own if agent in task.agents)
        judge = other[0] if other[0] in market.reporters else None
        if liars and own in groups:
            yield _among_equals(own, other if other in groups else (), judge)
        elif liars:
            yield from _among_named(own, liars, other)


def _among_equals(own: Agents, other: Agents, judge: int | None) -> tuple[Agents, Chains]:
    """The first of the liars' side names the `other`; then `judge` names the rest of that side."""
    chains: Chains = ()
    if len(own) > 1 and len(other) > 1:
        chains, own = ((own[0], other),), own[1:]
    return (own[:1], chains) if judge is None else (own, (*chains, (judge, own)))


def _among_named(own: Agents, liars: Agents, other: Agents) -> Iterator[tuple[Agents, Chains]]:
    """Only the `other` side is renamed. An anchor who may lie needs a second search for itself."""
    anchor = next((agent for agent in own if agent not in liars), own[0])
    if rest := tuple(agent for agent in liars if agent != anchor):
        yield rest, ((anchor, other),)
    if anchor in liars:
        yield (anchor,), tuple((second, other) for second in own[1:2])
