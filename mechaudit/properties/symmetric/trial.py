"""Putting a declaration to the test, and with it the class search that rests on it."""

import math
from collections.abc import Callable

from mechaudit.audit.case import Case
from mechaudit.audit.search import Progress
from mechaudit.audit.task import Task
from mechaudit.model.errors import InputError
from mechaudit.model.phrases import counted
from mechaudit.properties.symmetric.class_search import ClassSearch
from mechaudit.properties.symmetric.declaration import Groups
from mechaudit.properties.symmetric.outcomes import OutcomeTest
from mechaudit.properties.symmetric.renaming import Breach, size_of
from mechaudit.properties.symmetric.reruns import Reruns
from mechaudit.properties.symmetric.small_sizes import MOST_PROFILES, SmallSizes, guarded
from mechaudit.properties.symmetric.trace import Stage
from mechaudit.usercode.guard import Guard

# How many profiles are renamed by default: the effort over the agents squared, within so many runs.
PAIR_EFFORT, SAMPLED_RUNS, PLAIN_RUNS = 200_000, 3_000, 800
# How many renamed runs there are by default: the effort over the number of agents, within bounds.
RERUN_EFFORT, LEAST_RERUNS, MOST_RERUNS = 100_000, 1_000, 3_000
# But so many for each execution, so that those behind a rare draw are tested too.
RERUNS_OF_EACH = 8


class Trial:
    """`now` gives the task with the time that it has left.

    Attributes, once `breach` has found none:
        cleared: whether the class search ruled out every lie, in so many `runs`.
        doubt: otherwise why not, if it was tried.
        case: a lie on fixed coins that it came upon. The declaration then needs no more tests.
        outcomes: the test of outcomes at the size asked.
    """

    outcomes: OutcomeTest
    _reruns: Reruns

    def __init__(self, now: Callable[[], Task], progress: Progress | None) -> None:
        self._now, self._task, self._progress = now, now(), progress
        self._small = SmallSizes(now)
        self.cleared, self.runs, self.doubt = False, 0, ""
        self.case: Case | None = None

    @property
    def lotteries_compared(self) -> bool:
        return self.outcomes.in_full or self.outcomes.pairs > 0

    @property
    def untested_executions(self) -> int:
        """How many executions the class search stood for, unless all of them were run."""
        return 0 if self._reruns.in_full else self._reruns.total

    def breach(self) -> Breach | None:
        breach = self._small.outcome_breach() or guarded(self._now(), self._test_outcomes)
        if breach or self._task.mechanism.plain:  # Reading whole lists tells everyone apart.
            return breach
        breach = guarded(self._now(), self._search_classes)
        if breach or not self.cleared or (self.lotteries_compared and self._reruns.in_full):
            return breach
        if breach := self._small.execution_breach():
            return self._unless_excused(breach)
        if self.lotteries_compared or self._small.by_name:
            return None
        return guarded(self._now(), self._step_by_name)

    def _test_outcomes(self, guard: Guard, groups: Groups) -> Breach | None:
        test = self.outcomes = OutcomeTest(guard, groups)
        settings = self._task.settings
        breach = test.every_profile(MOST_PROFILES)
        if breach is None and not test.in_full:
            pairs = settings.samples or max(2, PAIR_EFFORT // guard.rule.market.size**2)
            runs = PLAIN_RUNS if self._task.mechanism.plain else SAMPLED_RUNS
            breach = test.some_profiles(
                settings.seed, pairs, math.inf if settings.samples else runs
            )
        if guard.seed_used:
            raise InputError(
                "--assume-symmetric needs exact probabilities, but the function uses chance that "
                "cannot be enumerated: drop it"
            )
        return breach

    def _search_classes(self, guard: Guard, groups: Groups) -> Breach | None:
        settings, search = self._task.settings, ClassSearch(Stage(guard.rule.market, groups), guard)
        if (progress := self._progress) is not None:
            guard.on_tick = lambda: progress(search.fraction_done(), f"{guard.runs:,} executions")
        self.cleared = search.clears(self._task.agents)
        self.runs, self.doubt = guard.runs, search.doubt
        if settings.notion != "expectation" and not guard.lottery_seen:
            self.case = search.case
        usual = min(max(LEAST_RERUNS, RERUN_EFFORT // guard.rule.market.size), MOST_RERUNS)
        usual = max(usual, RERUNS_OF_EACH * len(search.executions))
        self._reruns = Reruns(
            search.stage, search.executions, settings.samples or usual, settings.seed
        )
        if self.case or (not self.cleared and self.lotteries_compared):
            return None
        if breach := self._reruns.breach(guard):
            in_chances = OutcomeTest(guard, groups).compare(breach.profile, breach.renaming)
            return in_chances or self._unless_excused(breach)
        guard.close()
        self.cleared &= not guard.seed_used
        return None

    def _step_by_name(self, guard: Guard, groups: Groups) -> Breach | None:
        """Where chances cannot be compared, such a step is the only sign of a favoured name."""
        return self._reruns.by_name(guard)

    def _unless_excused(self, breach: Breach) -> Breach | None:
        """Runs may go by names while the chances do not. Then only the class search is void."""
        self.cleared, self.doubt = False, "its runs go by names, though its chances do not"
        return None if self.lotteries_compared else breach

    def clause(self) -> str:
        """For the scope: what was tested."""
        market, small, outcomes = self._task.market, self._small, self.outcomes
        here = size_of(market.n, market.m)
        tests = _tested(
            "outcomes", "profile", small.outcomes, outcomes.in_full, outcomes.pairs, here
        )
        if self.cleared:
            reruns = self._reruns
            tests += _tested(
                "runs", "execution", small.executions, reruns.in_full, reruns.count, here
            )
        return f"tested: {', '.join(tests) or 'nothing'}"


def _tested(
    what: str, unit: str, sizes: list[str], in_full: bool, count: int, here: str
) -> list[str]:
    sizes = [*sizes, *[here] * in_full]
    span = " to ".join(dict.fromkeys(sizes[:1] + sizes[-1:]))
    whole = f"{what} on every {unit} at {counted(len(sizes), 'size')} ({span})"
    sampled = f"{what} on {counted(count, f'renamed {unit}')} at {here}"
    return [whole] * bool(sizes) + [sampled] * (count > 0 and not in_full)
