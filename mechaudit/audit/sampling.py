"""The search for sizes beyond proof: sampled instances and coins, and a budget for each.

Effort is counted in the mechanism's own steps and not in seconds, so a seed gives one result.
"""

from collections.abc import Callable

from mechaudit.audit.case import Case
from mechaudit.audit.sample import Allowance, Sample
from mechaudit.audit.task import Judge
from mechaudit.inputs.samplers import SAMPLERS, sample_instance
from mechaudit.model.coins import SearchRandom
from mechaudit.options.kinds import listed
from mechaudit.usercode.guard import CoinSequence

SAMPLES = 200
# In steps of about a microsecond: what an audit with default settings may spend.
EFFORT = 12_000_000

# Gives the case that is to be kept in place of one that was found, if any.
Sift = Callable[[Case], Case | None]


class SampledSearch:
    """Samples in turn until the property fails; with `--all`, until it has for each agent."""

    def __init__(
        self, judge: Judge, expectation: bool, probe: int | None = None, sift: Sift | None = None
    ) -> None:
        """A `probe` is a quick look with that effort, whatever the settings say of samples."""
        self._judge, self._task, settings = judge, judge.task, judge.task.settings
        self._samplers = ["uniform"] if probe else listed(settings.sampler) or SAMPLERS
        self._asked = None if probe else settings.samples
        self._rng = SearchRandom(settings.seed)
        self._allowance = Allowance(probe or EFFORT, self._asked or SAMPLES, self._rng, expectation)
        self.tried = self._allowance.tried
        self._sift = sift
        self.cases: dict[int, Case] = {}

    def fraction_done(self) -> float:
        allowance = self._allowance
        by_samples = max(0, self.tried.samples - 1) / allowance.samples
        return by_samples if self._asked else max(by_samples, allowance.spent / allowance.effort)

    def run(self) -> None:
        task, allowance = self._task, self._allowance
        wanted = len(task.agents) if task.every_liar else 1
        while self.tried.samples < allowance.samples and not self._exhausted:
            for found in self._judge.examine(self._sample(), allowance):
                if case := self._sifted(found):
                    self.cases[case.agent] = case
                if len(self.cases) == wanted or (self._sift and self._exhausted):
                    return

    @property
    def _exhausted(self) -> bool:
        return not self._asked and self._allowance.spent >= self._allowance.effort

    def _sifted(self, case: Case) -> Case | None:
        if self._sift is None:
            return case
        guard, market = self._judge.guard, self._task.market
        before = guard.runs
        kept = self._sift(case)
        self._allowance.spent += (guard.runs - before) * (
            50 + market.size + market.n * market.m // 50
        )
        return kept

    def _sample(self) -> Sample:
        task = self._task
        instance = task.instance or sample_instance(
            task.market,
            self._samplers[self.tried.samples % len(self._samplers)],
            self._rng,
            honest=task.honest,
            list_length=task.settings.list_length,
        )
        self._allowance.spent += 0 if task.instance else 2 * task.market.size**2
        self.tried.samples += 1
        coins = task.pinned_coins() or CoinSequence(seed=int(self._rng.random() * 2**31))
        return Sample(instance, coins, [each for each in task.agents if each not in self.cases])
