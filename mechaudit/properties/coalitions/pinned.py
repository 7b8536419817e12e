"""The search for a joint lie on one instance."""

import math

from mechaudit.audit.case import Case
from mechaudit.audit.part import Part
from mechaudit.audit.task import Task
from mechaudit.explore.explorer import Explorer
from mechaudit.model.profile import Profile
from mechaudit.properties.coalitions.aim import (
    Aim,
    Coalition,
    coalitions,
    most_members,
)
from mechaudit.properties.coalitions.baseline import Baseline
from mechaudit.usercode.guard import CoinSequence, Guard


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
