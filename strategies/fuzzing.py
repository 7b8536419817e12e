"""One Hypothesis run over a family of markets: what it tried, and the failure that it shrank.

An *example* is a market, a true profile and coins. Hypothesis draws and shrinks those. The engine
does the rest: it searches the lies on each example, judges them, and makes the last failure into a
witness, as it does for `check`. So a failure here replays, while passing proves nothing.
"""

import contextlib
import dataclasses
import time
from collections.abc import Callable
from dataclasses import dataclass, field

import hypothesis
from hypothesis import strategies as st
from hypothesis.errors import Flaky, Unsatisfiable

from mechaudit.engine.lie_search import LieSearch
from mechaudit.engine.misreports import Lie
from mechaudit.engine.parts import Case
from mechaudit.engine.task import Allowance, Sample, Task
from mechaudit.engine.trials import TooManyPathsError, bundles_of
from mechaudit.engine.verdict import silent_guard
from mechaudit.inputs.instance import Instance
from mechaudit.model.coins import SearchRandom
from mechaudit.model.errors import InputError, MechauditError, ParameterError
from mechaudit.model.market import Market
from mechaudit.model.profile import Profile
from mechaudit.properties.truthful import Truthfulness
from mechaudit.results.report import Verdict
from mechaudit.usercode.guard import Guard
from mechaudit.usercode.rule import CoinSequence

from .strategies import Sizes, arbitrary, can_lie, coins, induced, lies

# --------------------------------------------------------------------------------------------------
# One example: does the property fail on this profile and these coins?


# How many reports the lazy search tries for one agent: all of them, with four options.
BUDGET = 24
# Where that does not cover every lie, Hypothesis draws this many more.
DRAWN_LIES = 4
# With more ways than FEW for the coins to fall, an agent's lies are averaged only once one has
# paid on the drawn coins. A lie that pays in expectation pays on some coins.
FEW_PATHS, MOST_PATHS = 6, 5_000
# What a property's own judge may spend on one example, in steps of about a microsecond.
EFFORT = 60_000


class _ExampleSearch:
    """Looks for a case on one profile. A lie is judged by the true ranking, so for any weights.

    One liar's reports are searched here, so that Hypothesis can draw and shrink them. Any other
    property is put to its own judge, as a sample.

    Attributes:
        searches: how many agents who had more than one possible report were searched.
        covered: in how many of those searches every lie was ruled out.
        reports: how many reports were tried.
        judged: whether there was anything to test.
    """

    def __init__(
        self,
        task: Task,
        guard: Guard,
        instance: Instance,
        draw: Callable[[st.SearchStrategy[Lie]], Lie],
    ) -> None:
        self._task, self._guard, self._instance, self._draw = task, guard, instance, draw
        self._profile = instance.reports(task.market.problem)
        self.searches = self.covered = self.reports = 0
        self.judged = False

    def case(self, coins: CoinSequence) -> Case | None:
        bundles_of(self._guard, self._profile, coins)  # Shows whether it returns a lottery.
        alone = type(self._task.asked) is Truthfulness
        return self._paying_lie(coins) if alone else self._judges_case(coins)

    def _judges_case(self, coins: CoinSequence) -> Case | None:
        task, expectation = self._task, self._in_expectation()
        if expectation and not task.asked.averages:
            self._require_few_paths("the property asks for exact chances")
        allowance = Allowance(EFFORT, 1, SearchRandom(coins.seed), expectation)
        allowance.tried.samples = 1
        sample = Sample(self._instance, coins, task.agents)
        judge = task.asked.judge(task, self._guard)
        case = next(judge.examine(sample, allowance), None)
        tried, self.judged = allowance.tried, True
        self.searches, self.covered, self.reports = tried.searches, tried.covered, tried.lies
        if case is None or case.coins is None or not expectation:
            return case
        self._require_few_paths("the property fails on some coins")
        averaged = dataclasses.replace(case, coins=None)
        return averaged if judge.fails(averaged, MOST_PATHS) else None

    def _paying_lie(self, coins: CoinSequence) -> Case | None:
        task = self._task
        exactly = self._in_expectation() and self._paths_at_most(FEW_PATHS)
        for agent in task.agents:
            if not can_lie(task.market, agent):
                continue
            case = self._search(agent, None if exactly else coins)
            if self._in_expectation() and case is not None and case.coins is not None:
                self._require_few_paths("a lie pays on some coins")
                case = self._try(agent, case.lies[0], None) or self._search(agent, None)
            if case is not None:
                return case
        return None

    def _in_expectation(self) -> bool:
        if self._guard.lottery_seen and self._task.settings.notion == "universal":
            raise InputError(
                "the mechanism returns a lottery, which has no coins to fix: "
                'pass notion="expectation"'
            )
        return self._guard.lottery_seen or self._task.settings.notion == "expectation"

    def _paths_at_most(self, most: int) -> bool:
        try:
            bundles_of(self._guard, self._profile, None, most)
        except TooManyPathsError:
            return False
        return True

    def _require_few_paths(self, why: str) -> None:
        if not self._paths_at_most(MOST_PATHS):
            raise InputError(
                f"{why}, but with over {MOST_PATHS:,} ways for the coins to "
                'fall, expectation cannot be searched: use a smaller n or notion="universal"'
            )

    def _search(self, agent: int, coins: CoinSequence | None) -> Case | None:
        search = LieSearch(self._guard, self._profile, coins)
        case = search.explore((agent,), self._task.settings.budget or BUDGET)
        self.judged = True
        self.searches += 1
        self.covered += search.covered
        self.reports += search.tried
        if case is not None or search.covered:
            return case
        strategy = lies(self._task.market, agent, self._profile.rankings[agent])
        tries = (self._try(agent, self._draw(strategy), coins) for _ in range(DRAWN_LIES))
        return next(filter(None, tries), None)

    def _try(self, agent: int, lie: Lie, coins: CoinSequence | None) -> Case | None:
        self.reports += 1
        case = Case.of_lie(agent, self._profile.rankings, lie, coins)
        return case if LieSearch(self._guard, self._profile, coins).works(case) else None


# --------------------------------------------------------------------------------------------------
# The run


# A fault that takes longer than this to show, such as a hang, is not shrunk.
SLOW_FAULT_SECONDS = 2.0


@dataclass
class Fuzzed:
    """What was tried.

    Attributes:
        examples: profiles, each with its coins, in which there was something to test.
        reports: the reports that were tried on them.
        searches: one for each example and liar; `covered` of them ruled out every lie.
        sizes: the (n, m) of those examples, with m = 0 for one pool.
    """

    examples: int = 0
    reports: int = 0
    searches: int = 0
    covered: int = 0
    sizes: set[tuple[int, int]] = field(default_factory=set)


@dataclass(frozen=True)
class Failure:
    """A case that fails the property, or the error that the mechanism caused."""

    task: Task
    cause: Case | MechauditError


class _FailedError(Exception):
    """Tells Hypothesis that an example failed."""


class _Abandoned(BaseException):
    """Leaves Hypothesis without shrinking."""


class Fuzzer:
    """Runs Hypothesis on the tasks that `task_for` makes. `tried` adds up over its runs."""

    def __init__(
        self, task_for: Callable[[Market], Task], settings: hypothesis.settings, seed: int | None
    ) -> None:
        self._task_for, self._seed = task_for, seed
        # One example is many runs and has its own guard, so it needs no deadline or health check.
        self._settings = hypothesis.settings(
            settings,
            deadline=None,
            database=None,
            print_blob=False,
            phases=[phase for phase in settings.phases if phase is not hypothesis.Phase.explain],
            suppress_health_check=list(hypothesis.HealthCheck),
        )
        self._failure: Failure | None = None
        self.tried = Fuzzed()
        self.runs = 0

    def accepted(self, sizes: Sizes) -> list[Task]:
        """A task for each shape of market that the mechanism accepts, with something to test."""
        tasks, refusal = [], None
        for market in sizes.plainest_markets():
            try:
                task = self._task_for(market)
                with silent_guard(task) as guard:
                    guard.run(Profile(market, map(market.plainest, market.agents)), CoinSequence())
                tasks.append(task)
            except ParameterError as error:
                refusal = error
        if not tasks:
            shape = f"n={sizes.lefts[-1]}" + (f", m={sizes.rights[-1]}" if sizes.rights[-1] else "")
            raise InputError(f"nothing was tested, as every size is refused; at {shape}: {refusal}")
        if tasks[0].asked.failure == Verdict.MANIPULABLE:
            tasks = [each for each in tasks if any(can_lie(each.market, a) for a in each.agents)]
        if not tasks:
            raise InputError("nothing was tested, as nobody has a lie to tell: allow a larger n")
        return tasks

    def smallest_failure(self, sizes: Sizes) -> Failure | None:
        """Shrinking removes agents one at a time, which may get stuck; so search again below."""
        tasks, failure = self.accepted(sizes), None
        while tasks and (found := self._run(sizes, tasks)):
            failure, market = found, found.task.market
            if not isinstance(found.cause, Case):
                break
            tasks = [
                task
                for task in tasks
                if task.market.n <= market.n and task.market.m <= market.m
                if task.market.size < market.size
            ]
        return failure

    def _run(self, sizes: Sizes, tasks: list[Task]) -> Failure | None:
        shapes = {(task.market.n, task.market.m) for task in tasks}
        lefts, rights = (tuple(sorted(set(side))) for side in zip(*shapes, strict=True))
        sizes = dataclasses.replace(sizes, lefts=lefts, rights=rights)

        @self._settings
        @hypothesis.given(coins(), (induced if tasks[0].honest else arbitrary)(sizes), st.data())
        def it_holds(sequence: CoinSequence, instance: Instance, data: st.DataObject) -> None:
            market = instance.market(sizes.problem)
            hypothesis.assume((market.n, market.m) in shapes)
            self._example(self._task_for(market), instance, sequence, data)

        test = it_holds if self._seed is None else hypothesis.seed(self._seed)(it_holds)
        self._failure = None
        # Hypothesis ends by running its smallest failure again, so that is the one on record.
        with contextlib.suppress(_FailedError, _Abandoned, Flaky, Unsatisfiable):
            test()
        return self._failure

    def _example(
        self, task: Task, instance: Instance, sequence: CoinSequence, data: st.DataObject
    ) -> None:
        start = time.monotonic()
        cause: Case | MechauditError | None
        try:
            with silent_guard(task) as guard:
                example = _ExampleSearch(task, guard, instance, data.draw)
                cause = example.case(sequence)
            self._count(task.market, example, guard)
        except ParameterError:
            hypothesis.reject()
        except MechauditError as error:
            cause = error
        if cause is not None:
            self._failure = Failure(task, cause)
            slow = not isinstance(cause, Case) and time.monotonic() - start > SLOW_FAULT_SECONDS
            raise _Abandoned if slow else _FailedError

    def _count(self, market: Market, example: _ExampleSearch, guard: Guard) -> None:
        self.runs += guard.runs
        if example.judged:
            tried = self.tried
            tried.examples += 1
            tried.reports += example.reports
            tried.searches += example.searches
            tried.covered += example.covered
            tried.sizes.add((market.n, market.m))
