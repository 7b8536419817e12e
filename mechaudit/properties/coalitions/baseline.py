"""The search for a joint lie on one true profile."""

import math
from collections.abc import Iterator

from mechaudit.audit.case import Case
from mechaudit.audit.part import Part
from mechaudit.audit.task import Task
from mechaudit.explore.draws import Box
from mechaudit.explore.explorer import Explorer
from mechaudit.explore.trials import Transcript, bundles_of
from mechaudit.model.profile import Profile
from mechaudit.properties.coalitions.aim import (
    Aim,
    Allocation,
    Coalition,
    changed,
    coalitions,
    most_members,
)
from mechaudit.properties.truthful.gain import Valuation
from mechaudit.usercode.guard import CoinSequence, CoinSource, Guard


class Baseline:
    """The truthful run of one profile, against which joint lies are judged.

    Attributes:
        coins: those of the run; None if it is the average over all.
        asked: who was asked anything. A coalition with none of them can change nothing.
    """

    def __init__(
        self,
        aim: Aim,
        task: Task,
        guard: Guard,
        profile: Profile,
        coins: CoinSource | None,
        most_paths: int | None = None,
    ) -> None:
        self.aim, self.task, self.guard, self.profile, self.coins = aim, task, guard, profile, coins
        self._most_paths = most_paths
        self._valuations: dict[int, Valuation] = {}
        self.transcript = Transcript(profile)
        self.bundles = bundles_of(guard, self.transcript, coins, most_paths)
        self.asked = {agent for agent, _, _ in self.transcript.asked}

    def valuation(self, agent: int) -> Valuation:
        if agent not in self._valuations:
            ranking = self.profile.rankings[agent]
            self._valuations[agent] = Valuation(agent, ranking, self.task.instance)
        return self._valuations[agent]

    def met(self, members: Coalition, lying: Allocation) -> bool:
        """Whether the members have what they are after, if the run gives `lying` instead."""
        tolerance = self.guard.tolerance

        def pays(agent: int) -> bool:
            return self.valuation(agent).pays(self.bundles[agent], lying[agent], tolerance)

        return self.aim.met(members, (self.bundles, lying), pays, tolerance)

    def run(self, reports: Profile | Explorer) -> Allocation:
        return bundles_of(self.guard, reports, self.coins, self._most_paths)

    def works(self, case: Case) -> bool:
        return self.met(case.agents, self.run(case.reported(self.profile)))

    def affected(self, lying: Allocation) -> Coalition:
        """Those who may lie, and whose bundle in `lying` is another."""
        return changed(self.task.agents, (self.bundles, lying), self.guard.tolerance)

    def explorer(self, members: Coalition, box: Box = (), seed: int = 0) -> Explorer:
        """Only the members' answers are open, so lies that the rule cannot tell apart are one."""
        market, first, allies = self.profile.market, members[0], members[1:]
        return Explorer(
            market, known=self.profile, open_agent=first, allies=allies, box=box, seed=seed
        )

    def joint_lies(self, members: Coalition) -> Iterator[tuple[Explorer, Allocation]]:
        """Each execution that the members can bring about on these coins, the truthful first."""
        lies = self.explorer(members)
        while True:
            yield lies, self.run(lies)
            if not lies.advance():
                return

    def case(self, members: Coalition, reported: Profile, coins: CoinSequence | None) -> Case:
        lies = tuple(reported.reports[agent] for agent in members)
        return Case(members, self.profile.rankings, lies, coins)


class PinnedJointSearch:
    """Every joint lie on the instance: in expectation, on pinned coins, or on all in a box."""

    def __init__(self, aim: Aim, task: Task, guard: Guard, profile: Profile, part: Part) -> None:
        self._aim, self._task, self._guard, self._profile = aim, task, guard, profile
        self._part, self._pinned = part, task.pinned_coins()
        self._truth = Explorer(task.market, box=part.box, seed=part.seed)
        sizes = range(1, most_members(task) + 1)
        self._done, self._total = 0, sum(math.comb(len(task.agents), size) for size in sizes)

    def fraction_done(self) -> float:
        return self._truth.fraction_done() if self._truth.forks else self._done / self._total

    def run(self) -> Case | None:
        task = self._task
        coins = None if self._part.expectation else self._pinned or self._truth
        while True:
            baseline = Baseline(self._aim, task, self._guard, self._profile, coins)
            for self._done, members in enumerate(coalitions(task.agents, most_members(task))):
                if not baseline.asked.isdisjoint(members) and (
                    case := self._search(baseline, members)
                ):
                    return case
            if not self._truth.advance():
                return None

    def _search(self, baseline: Baseline, members: Coalition) -> Case | None:
        """With open coins, the lies range over all those on which the truthful run is this one."""
        if baseline.coins is not self._truth:
            for lies, bundles in baseline.joint_lies(members):
                if baseline.met(members, bundles):
                    return baseline.case(members, lies.profile(), self._pinned)
            return None
        lies = baseline.explorer(members, self._truth.box(), self._part.seed)
        for _, bundles in lies.executions(self._guard):
            if baseline.met(members, bundles):
                coins = CoinSequence(lies.numbers(), self._part.seed)
                return baseline.case(members, lies.profile(), coins)
        return None
