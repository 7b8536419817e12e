"""One truthful run, and the joint lies that are judged against it."""

from collections.abc import Iterator

from mechaudit.audit.case import Case
from mechaudit.audit.task import Task
from mechaudit.explore.draws import Box
from mechaudit.explore.explorer import Explorer
from mechaudit.explore.trials import Transcript, bundles_of
from mechaudit.model.lottery import Bundle
from mechaudit.model.profile import Profile
from mechaudit.properties.coalitions.aim import (
    Aim,
    Allocation,
    Coalition,
    changed,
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

        def prefers(agent: int, old: Bundle, new: Bundle) -> bool:
            return self.valuation(agent).pays(old, new, tolerance)

        return self.aim.met(members, (self.bundles, lying), prefers, tolerance)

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
