"""The three properties, and which search serves which mode."""

import dataclasses
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import ClassVar

from mechaudit.audit.case import Case
from mechaudit.audit.encoding import NoLies
from mechaudit.audit.part import Part
from mechaudit.audit.prefixes import prefix_parts
from mechaudit.audit.sample import Allowance, Sample
from mechaudit.audit.task import Judge, Property, Task, Walk
from mechaudit.explore.draws import Box
from mechaudit.explore.explorer import Explorer
from mechaudit.explore.probabilities import TooManyPathsError
from mechaudit.explore.trials import CoinRecord
from mechaudit.model.errors import InputError
from mechaudit.model.profile import Profile
from mechaudit.properties.coalitions.aim import Aim, most_members
from mechaudit.properties.coalitions.baseline import Baseline
from mechaudit.properties.coalitions.every_profile import JointSearch
from mechaudit.properties.coalitions.evidence import make_witness, replayed
from mechaudit.properties.coalitions.pinned import PinnedJointSearch
from mechaudit.properties.coalitions.sampled import SampledJointLies
from mechaudit.properties.truthful.judge import Truthful
from mechaudit.properties.truthful.profile_search import Groundwork
from mechaudit.results.joint_lie import JointLie
from mechaudit.results.report import Report, Verdict
from mechaudit.usercode.guard import CoinSequence, Guard

DEFAULT_COALITION = 2
# The most ways for the coins to fall that are listed to judge one sample in expectation.
MOST_PATHS = 5_040


class NoJointLie(Property):
    """No coalition meets its `aim`. What holds on every coin need not hold on average."""

    aim: ClassVar[Aim]
    failure = Verdict.MANIPULABLE
    joint = True

    def admit(self, task: Task) -> Task:
        if not self.joint or task.settings.coalition is not None:
            return task
        settings = dataclasses.replace(task.settings, coalition=DEFAULT_COALITION)
        return dataclasses.replace(task, settings=settings)

    def coverage(self, task: Task, who: str) -> str:
        if self.joint:
            which = "every coalition" if task.settings.exhaustive else "some coalitions"
            who = f"{which} of at most {most_members(task)}, drawn from {who}"
        return Truthful().coverage(task, who)

    def judge(self, task: Task, guard: Guard) -> Judge:
        return JointJudge(self.aim, task, guard)

    def replay(
        self, guard: Guard, report: Report, coins: CoinSequence | None
    ) -> tuple[JointLie, bool]:
        if not isinstance(report.witness, JointLie):
            raise InputError(f"the saved witness is not one of {self.name}")
        return replayed(self.aim, guard, report.witness, coins)


class GroupTruthful(NoJointLie):
    name = "group-truthful"
    statement = "no joint lie pays every member"
    aim = Aim(gains=True, keeps=False)
    encoding = NoLies()


class StronglyGroupTruthful(NoJointLie):
    name = "strongly-group-truthful"
    statement = "no joint lie pays some members and leaves the rest no worse off"
    aim = Aim(gains=True, keeps=True)
    encoding = NoLies(keeps=True)


class NonBossy(NoJointLie):
    name = "non-bossy"
    statement = "no lie changes another's bundle and not the liar's"
    aim = Aim(gains=False, keeps=True)
    encoding = NoLies(gains=False, keeps=True)
    joint = False


class JointJudge(Judge):
    def __init__(self, aim: Aim, task: Task, guard: Guard) -> None:
        super().__init__(task, guard)
        self._aim = aim

    @cached_property
    def _groundwork(self) -> Groundwork:
        return Groundwork(self.task, most_members(self.task))

    def explorer(self, box: Box, seed: int) -> Explorer:
        return self._groundwork.explorer(box, seed)

    def parts(self, whole: Part) -> Iterable[Part] | None:
        return None if self.pinned else prefix_parts(self, whole, pairs=True)

    def walk(self, part: Part) -> Walk:
        if self.pinned is None:
            return JointSearch(self._aim, self.task, self.guard, self._groundwork, part)
        return PinnedJointSearch(self._aim, self.task, self.guard, self.pinned, part)

    def examine(self, sample: Sample, allowance: Allowance) -> Iterator[Case]:
        try:
            case = self._on_sample(sample, allowance)
        except TooManyPathsError:
            if not self.task.settings.exhaustive:
                raise InputError(
                    f"with over {MOST_PATHS:,} ways for the coins to fall, expectation cannot be "
                    "sampled: use a smaller n or --notion universal"
                ) from None
            case, allowance.spent = None, allowance.effort  # This was only a look before a proof.
        return iter([case] if case else [])

    def _on_sample(self, sample: Sample, allowance: Allowance) -> Case | None:
        task, guard, before = self.task, self.guard, self.guard.runs
        coins = None if allowance.expectation else sample.coins
        record, profile = coins and CoinRecord(coins), sample.instance.reports(task.market.problem)
        baseline = Baseline(self._aim, task, guard, profile, record, MOST_PATHS)
        draws = len(record.drawn) if record else 0
        if task.instance and (task.settings.coins is not None or not (draws or guard.seed_used)):
            allowance.samples = 1
        cost = (guard.runs - before) * (60 + 4 * task.market.size + 2 * draws)
        baseline.coins = coins
        return SampledJointLies(
            baseline, coins, allowance, cost + baseline.transcript.work
        ).search()

    def fails(self, case: Case, most_paths: int) -> bool:
        truth = Profile(self.task.market, case.rankings)
        return Baseline(self._aim, self.task, self.guard, truth, case.coins, most_paths).works(case)

    def witness(self, case: Case) -> JointLie:
        return make_witness(self._aim, self.task, self.guard, case)
