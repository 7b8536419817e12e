"""Truthfulness as a property: which search serves which mode, and how a lie is replayed."""

import dataclasses
from collections.abc import Iterable, Iterator
from functools import cached_property

from mechaudit.audit.case import Case
from mechaudit.audit.encoding import NoLies
from mechaudit.audit.part import Part
from mechaudit.audit.prefixes import prefix_parts
from mechaudit.audit.sample import Allowance, Sample
from mechaudit.audit.task import Judge, Property, Task, Walk
from mechaudit.explore.draws import Box
from mechaudit.explore.explorer import Explorer
from mechaudit.explore.trials import bundles_of
from mechaudit.model.profile import Profile
from mechaudit.properties.truthful.evidence import find_parting, make_witness, run_both
from mechaudit.properties.truthful.gain import Valuation, change, exceeds
from mechaudit.properties.truthful.lie_search import PinnedSearch
from mechaudit.properties.truthful.profile_search import Groundwork, ProfileSearch
from mechaudit.properties.truthful.sampled_gain import GainTests, resampled
from mechaudit.properties.truthful.sampled_search import SampledLies
from mechaudit.properties.truthful.table.choice import Tables
from mechaudit.results.report import Report, Verdict
from mechaudit.results.witness import Witness
from mechaudit.usercode.guard import CoinSequence, Guard


class Truthful(Property):
    """No agent gains by a report other than its true list."""

    name = "truthful"
    aliases = ("strategyproof",)
    statement = "no lie pays"
    failure = Verdict.MANIPULABLE
    averages = by_agent = by_symmetry = True
    encoding = NoLies(lotteries=True)

    def coverage(self, task: Task, who: str) -> str:
        which = "every false ranking" if task.settings.exhaustive else "some false rankings"
        lies = f"{which} of {who}"
        capped = task.market.max_list is not None and task.settings.exhaustive
        if capped and task.instance is None and not task.honest:
            return f"{lies}, against every report of the others, shorter ones too"
        return lies

    def judge(self, task: Task, guard: Guard) -> Judge:
        return LieJudge(task, guard)

    def replay(
        self, guard: Guard, report: Report, coins: CoinSequence | None
    ) -> tuple[Witness, bool]:
        old = report.witness
        assert isinstance(old, Witness)
        case = Case.of_lie(old.agent, old.profile, old.misreport, coins)
        if old.estimate is not None:
            return resampled(guard, case, old)
        truthful, lying, _ = run_both(guard, case, 2)
        now = dataclasses.replace(
            old,
            truthful=truthful.side(old.values),
            lying=lying.side(old.values),
            parting=find_parting(truthful, lying),
        )
        if (now.truthful, now.lying) != (old.truthful, old.lying):
            now = dataclasses.replace(now, in_expectation=None)
        return now, exceeds(old.values, change(truthful.bundle, lying.bundle), guard.tolerance)


class LieJudge(Judge):
    @cached_property
    def _groundwork(self) -> Groundwork:
        return Groundwork(self.task)

    @cached_property
    def _gain_tests(self) -> GainTests:
        return GainTests(self.task, self.guard)

    @cached_property
    def _tables(self) -> Tables:
        return Tables(self)

    def explorer(self, box: Box, seed: int) -> Explorer:
        return self._groundwork.explorer(box, seed)

    def parts(self, whole: Part) -> Iterable[Part] | None:
        tabled = self._tables.parts(whole)
        if tabled is not None or self.pinned:
            return tabled
        return prefix_parts(self, whole, pairs=True)

    def walk(self, part: Part) -> Walk:
        if part.piece:
            return self._tables.walk(part)
        if self.pinned is None:
            return ProfileSearch(self.task, self.guard, self._groundwork, part)
        return PinnedSearch(self.task, self.guard, self.pinned, part)

    def examine(self, sample: Sample, allowance: Allowance) -> Iterator[Case]:
        return SampledLies(self.task, self.guard, allowance).search(sample)

    def fails(self, case: Case, most_paths: int) -> bool:
        truth, agent = Profile(self.task.market, case.rankings), case.agent
        truthful, lying = (
            bundles_of(self.guard, each, case.coins, most_paths)[agent]
            for each in (truth, case.reported(truth))
        )
        valuation = Valuation(agent, case.rankings[agent], self.task.instance)
        return valuation.pays(truthful, lying, self.guard.tolerance)

    def estimated(self, case: Case) -> Case | None:
        return self._gain_tests.confirmed(case)

    def witness(self, case: Case) -> Witness:
        return make_witness(self.task, self.guard, case)
