"""The declaration tested in full, at the sizes below the one asked where that is cheap."""

import contextlib
import dataclasses
from collections.abc import Callable, Iterator
from typing import TypeVar

from mechaudit.audit.replanning import with_a_plan
from mechaudit.audit.run import silent_guard
from mechaudit.audit.task import Task
from mechaudit.model.errors import MechauditError
from mechaudit.properties.symmetric.class_search import ClassSearch
from mechaudit.properties.symmetric.declaration import Groups, renamed_groups
from mechaudit.properties.symmetric.outcomes import OutcomeTest
from mechaudit.properties.symmetric.renaming import Breach, size_of
from mechaudit.properties.symmetric.reruns import Reruns
from mechaudit.properties.symmetric.trace import Stage
from mechaudit.usercode.guard import Guard

T = TypeVar("T")
# What is cheap. One call of a plain function may be slow.
LARGEST, MOST_EXECUTIONS, MOST_PROFILES, PLAIN_PROFILES = 6, 1_000, 1_300, 300
# Where a step goes by names, so many profiles are renamed, within so many runs.
EXCUSING_PAIRS, EXCUSING_RUNS = 20, 1_000


def guarded(task: Task, work: Callable[[Guard, Groups], T]) -> T:
    """`work`, begun again whenever the audit learns of another generator that the rule uses."""

    def attempt(planned: Task) -> T:
        with silent_guard(planned) as guard:
            return work(guard, renamed_groups(task.market, task.settings.assume_symmetric))

    return with_a_plan(task, attempt)


class SmallSizes:
    """`now` gives the task with the time that it has left.

    Attributes:
        outcomes, executions: the sizes at which each was tested in full.
        by_name: whether at some size a step went by names, though the chances did not.
    """

    def __init__(self, now: Callable[[], Task]) -> None:
        self._now = now
        self.outcomes: list[str] = []
        self.executions: list[str] = []
        self.by_name = False

    def outcome_breach(self) -> Breach | None:
        return self._first_breach(self._outcomes)

    def execution_breach(self) -> Breach | None:
        return self._first_breach(self._executions)

    def _first_breach(self, test: Callable[[Guard, Groups], Breach | None]) -> Breach | None:
        for task in self._tasks():
            with contextlib.suppress(MechauditError):  # The rule need not work at this size.
                if breach := guarded(task, test):
                    return breach
        return None

    def _tasks(self) -> Iterator[Task]:
        market = self._now().market
        for n in range(2, min(market.n, LARGEST) + 1):
            for m in sorted({min(market.m, max(2, n + more)) for more in (-1, 0, 1)}):
                if (n, m) != (market.n, market.m) and n >= market.kind.least:
                    seats, quotas = market.capacities[:m], market.quotas[:n]
                    small = dataclasses.replace(market, n=n, m=m, capacities=seats, quotas=quotas)
                    yield dataclasses.replace(self._now(), market=small, agents=small.reporters)

    def _outcomes(self, guard: Guard, groups: Groups) -> Breach | None:
        test, market = OutcomeTest(guard, groups), guard.rule.market
        breach = test.every_profile(
            PLAIN_PROFILES if self._now().mechanism.plain else MOST_PROFILES
        )
        self.outcomes += [size_of(market.n, market.m)] * (test.in_full and not guard.seed_used)
        return breach

    def _executions(self, guard: Guard, groups: Groups) -> Breach | None:
        market, count = guard.rule.market, 0
        search = ClassSearch(Stage(market, groups), guard)
        for _ in search.walk():
            count += search.executions[-1].alike
            if count > MOST_EXECUTIONS:
                return None
        self.executions.append(size_of(market.n, market.m))
        if any(each.by_name for each in search.executions):
            test = OutcomeTest(guard, groups)
            if breach := test.some_profiles(0, EXCUSING_PAIRS, EXCUSING_RUNS):
                return breach
            self.by_name |= test.pairs > 0
        return Reruns(search.stage, search.executions, MOST_EXECUTIONS).breach(guard)
