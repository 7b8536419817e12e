"""The order in which an ordinary audit looks for a failure, and what it has then covered.

Without `exhaustive` it samples instances and coins. Effort is counted in the rule's own steps and
not in seconds, so a seed gives one result on every machine. With `exhaustive` it goes through:

1. a probe: a moment of sampling, if the proof looks too long to reach a lie that is easy to find;
2. a sweep over every part of the proof, on fixed coins; and again on further seeds, if the rule
   uses chance that cannot be listed;
3. if expectation is asked, each case found is judged again on average. If one then no longer
   fails, a second sweep follows, in expectation.

Step 3 is last because it is dear: one execution there stands for all the ways that the coins can
fall. Under random serial dictatorship no lie pays on any order, so none pays on average, and
step 2 ends the proof. A property that does not average, such as equal treatment, skips to step 3.

The result is `Findings`. Only a finished sweep adds an agent to its `cleared`, and a doubt or a
stop takes it out again. What the findings are worth is decided in verdict.py.
"""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from mechaudit.engine.parts import Case
from mechaudit.engine.scheduling import PartRunner, PartSearcher, Pool
from mechaudit.engine.task import Allowance, Judge, Sample, Task, Tried, too_many_lots
from mechaudit.engine.trials import TooManyPathsError
from mechaudit.engine.tuning import TUNING
from mechaudit.inputs.samplers import SAMPLERS, sample_instance
from mechaudit.model.coins import SearchRandom
from mechaudit.model.errors import InputError
from mechaudit.options.declaration import listed
from mechaudit.usercode.guard import Guard
from mechaudit.usercode.limits import STOPPING, Stop, stop_reason
from mechaudit.usercode.rule import CoinSequence

# Called now and then with the fraction done and a short text.
Progress = Callable[[float, str], None]

# Gives the case that is to be kept in place of one that was found, if any.
CaseFilter = Callable[[Case], Case | None]

SAMPLES = 200
# In steps of about a microsecond: what an audit with default settings may spend.
EFFORT = 12_000_000
# Chance that cannot be enumerated is tried on this many seeds, if so many runs allow.
SEEDS, SEEDED_RUNS = 20, 50_000
# The most ways for the coins to fall that are listed to judge one lie in expectation.
MOST_PATHS = 50_000


@dataclass
class Findings:
    """What the searches found, and how far they got.

    Attributes:
        cleared: the agents for whom a finished search found that the property holds. Only this
            can make a proof: empty findings prove nothing.
        unsure: how many cases on some coins samples did not confirm in expectation.
        fragments: the executions of the last sweep, if they were recorded for a certificate.
    """

    cases: list[Case] = field(default_factory=list)
    runs: int = 0
    stopped: Stop | None = None
    fraction_done: float = 1.0
    undecided: set[int] = field(default_factory=set)
    tried: Tried | None = None
    seeds: int = 1
    unsure: int = 0
    cleared: set[int] = field(default_factory=set)
    fragments: Sequence[bytes] = ()


class SampledSearch:
    """Samples in turn until the property fails; with `--all`, until it has for each agent."""

    def __init__(
        self,
        judge: Judge,
        expectation: bool,
        probe: int | None = None,
        keep: CaseFilter | None = None,
    ) -> None:
        """A `probe` is a quick look with that effort, whatever the settings say of samples."""
        self._judge, self._task, settings = judge, judge.task, judge.task.settings
        self._samplers = ["uniform"] if probe else listed(settings.sampler) or SAMPLERS
        self._asked = None if probe else settings.samples
        self._rng = SearchRandom(settings.seed)
        self._allowance = Allowance(probe or EFFORT, self._asked or SAMPLES, self._rng, expectation)
        self.tried = self._allowance.tried
        self._keep = keep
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
                if case := self._filtered(found):
                    self.cases[case.agent] = case
                if len(self.cases) == wanted or (self._keep and self._exhausted):
                    return

    @property
    def _exhausted(self) -> bool:
        return not self._asked and self._allowance.spent >= self._allowance.effort

    def _filtered(self, case: Case) -> Case | None:
        if self._keep is None:
            return case
        guard, market = self._judge.guard, self._task.market
        before = guard.runs
        kept = self._keep(case)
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


class Search:
    """Looks for a failure on some coins, and only then for one in expectation.

    Of a property that averages, what holds on all coins holds on average; and that search is far
    the smaller. Any other is searched in expectation at once. Where the lots are too many to list,
    there is no search in expectation: each case on some coins is tested on fresh samples.
    """

    def __init__(
        self, task: Task, guard: Guard, pool: Pool | None, progress: Progress | None
    ) -> None:
        self._task, self._guard, self._pool = task, guard, pool
        self._searcher = PartSearcher(task, guard)
        self.judge = self._searcher.judge
        self._current: PartRunner | SampledSearch | None = None
        self._found = Findings()
        if progress is not None:
            guard.on_tick = lambda: progress(*self._status())

    def _status(self) -> tuple[float, str]:
        runs = max(self._guard.runs, getattr(self._current, "runs_so_far", 0))
        return self._current.fraction_done() if self._current else 0.0, f"{runs:,} executions"

    @property
    def in_expectation(self) -> bool:
        return self._task.settings.notion == "expectation" or self._guard.lottery_seen

    def run(self) -> Findings:
        found, task = self._found, self._task
        if self._estimating and not task.asked.averages:
            raise too_many_lots(task)
        try:
            if self._task.settings.exhaustive:
                self._exhaustive()
            else:
                self._sampled()
            if not found.cases and not found.stopped:
                self._guard.close()
        except STOPPING as stop:
            found.stopped = stop_reason(stop)
            found.fraction_done = self._status()[0]
            found.undecided.update(self._task.agents)
            found.runs = found.runs or self._guard.runs
            found.cases = [case for case in found.cases if not self._unsettled(case)]
        if task.lots_sampled and task.settings.coins is None:
            found.undecided.update(task.agents)
        found.undecided -= {case.agent for case in found.cases}
        found.cleared -= found.undecided
        if self._guard.lottery_seen and self._task.settings.notion == "universal":
            raise InputError(
                "the mechanism returns a lottery, which has no coins to fix: "
                "audit it with --notion expectation"
            )
        return found

    def _sampled(self) -> None:
        found, guard = self._found, self._guard
        expectation = self._task.settings.notion == "expectation"
        search = self._sample(expectation)
        if self._judge_on_average() and not expectation:
            search = self._sample(True)
            self._judge_on_average()
        if search.cases and not found.cases:
            raise InputError(
                f"it fails on some coins, but with over {MOST_PATHS:,} ways for the coins to "
                "fall, expectation cannot be searched: use a smaller n or --notion universal"
            )
        found.runs = guard.runs

    def _sample(self, expectation: bool, probe: int | None = None) -> SampledSearch:
        keep: CaseFilter | None = self._averaged if self._estimating else None
        self._current = search = SampledSearch(self.judge, expectation and not keep, probe, keep)
        self._found.tried = None if probe else search.tried
        try:
            search.run()
        finally:
            self._found.cases = sorted(search.cases.values(), key=lambda case: case.agent)
        return search

    def _exhaustive(self) -> None:
        task, seed = self._task, self._task.settings.seed
        probing = not task.every_liar
        if task.asked.averages or task.settings.notion != "expectation":
            if probing and self._searcher.looks_huge() and self._probe(expectation=False):
                return
            self._sweep(task.agents, seed, expectation=False)
            while self._needs_another_seed():
                self._found.seeds += 1
                self._sweep(self._open_agents(), seed + self._found.seeds - 1, expectation=False)
        doubted = self._judge_on_average()
        self._found.cleared.difference_update(doubted)
        if doubted and self._estimating:
            self._sample_further()
        elif doubted and not (probing and self._probe(expectation=True)):
            self._sweep(doubted if task.every_liar else task.agents, seed, expectation=True)

    def _sample_further(self) -> None:
        """Other lies of those in doubt may pay in expectation, though the first found did not."""
        found, before = self._found, self._guard.runs
        sure = {case.agent: case for case in found.cases}
        try:
            self._sample(expectation=True)
        finally:
            sure |= {case.agent: case for case in found.cases}
            found.cases = [sure[agent] for agent in sorted(sure)]
            found.runs += self._guard.runs - before

    def _open_agents(self) -> list[int]:
        caught = {case.agent for case in self._found.cases}
        if caught and not self._task.every_liar:
            return []
        return [agent for agent in self._task.agents if agent not in caught]

    def _needs_another_seed(self) -> bool:
        task, found = self._task, self._found
        if not self._guard.seed_used or task.settings.coins is not None or found.stopped:
            return False
        affordable = task.settings.samples is not None or found.runs < SEEDED_RUNS
        return (
            bool(self._open_agents())
            and found.seeds < (task.settings.samples or SEEDS)
            and affordable
        )

    def _probe(self, expectation: bool) -> bool:
        before = self._guard.runs
        self._sample(expectation, TUNING.probe_effort)
        self._judge_on_average()
        if self._found.cases:
            self._found.runs += self._guard.runs - before
            self._found.stopped = None
        return bool(self._found.cases)

    def _sweep(self, agents: Sequence[int], seed: int, expectation: bool) -> None:
        """Search every part. For these agents its result replaces that of an earlier sweep."""
        found, parts = self._found, self._searcher.plan(agents, seed, expectation)
        self._current = sweep = PartRunner(self._task, self._guard, self._searcher, parts)
        sweep.run(self._pool)
        found.cases = sorted([*found.cases, *sweep.cases], key=lambda case: case.agent)
        found.runs += sweep.runs
        found.fragments = sweep.fragments
        found.undecided |= sweep.undecided
        found.cleared = found.cleared.difference(agents) | sweep.cleared
        if sweep.stopped:
            found.stopped, found.fraction_done = sweep.stopped, sweep.fraction_done()

    @property
    def _averaging(self) -> bool:
        return self.in_expectation and self._task.settings.coins is None

    @property
    def _estimating(self) -> bool:
        """Whether an average is asked for, and can only be estimated from samples."""
        return self._averaging and self._task.lots_sampled

    def _unsettled(self, case: Case) -> bool:
        """Whether it fails on some coins, while the question is whether it does on average."""
        return self._averaging and case.coins is not None

    def _judge_on_average(self) -> list[int]:
        """Where expectation is asked, keep only cases that fail in it. Gives who is in doubt."""
        kept, doubted = [], []
        for case in self._found.cases:
            if not self._unsettled(case):
                kept.append(case)
            elif averaged := self._averaged(case):
                kept.append(averaged)
            else:
                doubted.append(case.agent)
        self._found.cases = kept
        if not self._task.asked.averages and self._averaging:
            return self._open_agents()
        return doubted

    def _averaged(self, case: Case) -> Case | None:
        """A case on some coins as a case in expectation, if it surely is one."""
        if self._task.lots_sampled:
            sure = self.judge.estimated(case)
            self._found.unsure += sure is None
            return sure
        case = dataclasses.replace(case, coins=None)
        try:
            return case if self.judge.fails(case, MOST_PATHS) else None
        except TooManyPathsError:
            return None
