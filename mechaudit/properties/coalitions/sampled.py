"""The joint lies that are tried on one sample, within a budget."""

import math
from collections.abc import Iterator
from itertools import chain, combinations, islice

from mechaudit.audit.case import Case
from mechaudit.audit.sample import Allowance
from mechaudit.explore.explorer import Explorer
from mechaudit.model.lottery import shares_of
from mechaudit.model.profile import Profile
from mechaudit.properties.coalitions.aim import Allocation, Coalition, most_members
from mechaudit.properties.coalitions.baseline import Baseline
from mechaudit.properties.truthful.lies import likely_lies
from mechaudit.usercode.guard import CoinSequence

FEWEST_LIES, FEWEST_COALITIONS = 6, 10
# Of each size, all coalitions are tried if they are at most so many for each agent.
COALITIONS_PER_AGENT = 4


class SampledJointLies:
    """Each agent alone, then coalitions: first of those whose lies were seen to touch each other.

    `cost` is that of one run, in the allowance's steps.
    """

    def __init__(
        self, baseline: Baseline, coins: CoinSequence | None, allowance: Allowance, cost: int
    ) -> None:
        self._baseline, self._coins, self._allowance, self._cost = baseline, coins, allowance, cost
        self._agents, self._most = baseline.task.agents, most_members(baseline.task)
        self._touching: dict[Coalition, None] = {}

    def search(self) -> Case | None:
        allowance, sizes = self._allowance, range(1, self._most + 1)
        count = sum(map(self._how_many, sizes))
        share = allowance.effort // (allowance.samples * self._cost * count)
        budget = self._baseline.task.settings.budget or max(share, FEWEST_LIES)
        for members in chain.from_iterable(map(self._coalitions, sizes)):
            if not self._baseline.asked.isdisjoint(members) and (
                case := self._try(members, budget)
            ):
                return case
        return None

    def _how_many(self, size: int) -> int:
        """Every agent is tried alone. Where runs are dear, coalitions are cut to the effort."""
        agents = len(self._agents)
        if size == 1:
            return agents
        affordable = max(FEWEST_COALITIONS, self._allowance.effort // (self._cost * FEWEST_LIES))
        return min(math.comb(agents, size), COALITIONS_PER_AGENT * agents, affordable)

    def _coalitions(self, size: int) -> list[Coalition]:
        count, rng = self._how_many(size), self._allowance.rng
        if count == math.comb(len(self._agents), size):
            return list(combinations(self._agents, size))
        touching = [each for each in self._touching if len(each) == size]
        chosen = dict.fromkeys(rng.sample(touching, min(count, len(touching))))
        while len(chosen) < count:
            chosen[tuple(sorted(rng.sample(self._agents, size)))] = None
        return list(chosen)

    def _try(self, members: Coalition, budget: int) -> Case | None:
        """The lazy search gets half the budget. If it cannot finish, guesses get the rest."""
        baseline, tried, half = self._baseline, self._allowance.tried, max(1, budget // 2)
        tried.searches += 1
        lazy = baseline.joint_lies(members)
        for lies, bundles in islice(lazy, half):
            if case := self._judged(members, lies, bundles):
                return case
        if next(lazy, None) is None:
            tried.covered += 1
            return None
        for reported in islice(self._guesses(members), budget - half):
            if case := self._judged(members, reported, baseline.run(reported)):
                return case
        return None

    def _guesses(self, members: Coalition) -> Iterator[Profile]:
        truth, rng, kinds = self._baseline.profile, self._allowance.rng, []
        for agent in members:
            held = [option for option, _ in shares_of(self._baseline.bundles[agent])]
            kinds.append(likely_lies(truth.market, agent, truth.rankings[agent], held, rng))
        for lies in zip(*kinds, strict=False):
            yield Case(members, truth.rankings, lies, None).reported(truth)

    def _judged(
        self, liars: Coalition, reports: Profile | Explorer, bundles: Allocation
    ) -> Case | None:
        """Someone whom the lie affects may be just the member that it lacks."""
        baseline = self._baseline
        self._allowance.tried.lies += 1
        self._allowance.spent += self._cost
        others = baseline.affected(bundles) if len(liars) < self._most else ()
        larger = [tuple(sorted((*liars, other))) for other in others if other not in liars]
        self._touching |= dict.fromkeys(larger)
        for members in (liars, *larger):
            if baseline.met(members, bundles):
                return baseline.case(members, reports.profile(), self._coins)
        return None
