"""One Hypothesis run over a family of markets: what it tried, and the failure that it shrank."""

import contextlib
import dataclasses
import time
from collections.abc import Callable
from dataclasses import dataclass, field

import hypothesis
from hypothesis import strategies as st
from hypothesis.errors import Flaky, Unsatisfiable

from mechaudit.engine.parts import Case
from mechaudit.engine.task import Task
from mechaudit.engine.verdict import silent_guard
from mechaudit.inputs.instance import Instance
from mechaudit.model.errors import InputError, MechauditError, ParameterError
from mechaudit.model.market import Market
from mechaudit.model.profile import Profile
from mechaudit.results.report import Verdict
from mechaudit.usercode.guard import Guard
from mechaudit.usercode.rule import CoinSequence

from .examination import Examination
from .instances import arbitrary, induced
from .moves import can_lie, coins
from .sizes import Sizes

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
                    guard.run(Profile(market, map(market.options, market.agents)), CoinSequence())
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
                examination = Examination(task, guard, instance, data.draw)
                cause = examination.case(sequence)
            self._count(task.market, examination, guard)
        except ParameterError:
            hypothesis.reject()
        except MechauditError as error:
            cause = error
        if cause is not None:
            self._failure = Failure(task, cause)
            slow = not isinstance(cause, Case) and time.monotonic() - start > SLOW_FAULT_SECONDS
            raise _Abandoned if slow else _FailedError

    def _count(self, market: Market, examination: Examination, guard: Guard) -> None:
        self.runs += guard.runs
        if examination.judged:
            tried = self.tried
            tried.examples += 1
            tried.reports += examination.reports
            tried.searches += examination.searches
            tried.covered += examination.covered
            tried.sizes.add((market.n, market.m))
