"""Testing a declared symmetry: the search for two inputs that the rule treats differently.

There are two things to test, since the two reductions assume different things.

- *Outcomes*: a renamed profile gives everyone the same chances, renamed. Fixed lists and orbits
  rest on this. Serial dictatorship of houses fails it at once: if both agents want house 0, the
  first gets it, whatever its name was before.
- *Runs*: any agent of a class would have led to the same steps. The class search rests on this. A
  rule that goes through the agents in index order may fail it, and still have symmetric outcomes.
  Then only the class search is void.

Each is tested in full at the small sizes where that is cheap, and on samples at the size asked: a
few thousand runs in all by default. No test is a proof, so the scope says which were made.
"""

import contextlib
import dataclasses
import math
import random
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import cycle, islice, pairwise, product
from typing import TypeVar

from mechaudit.engine.gain import change
from mechaudit.engine.orders import Order
from mechaudit.engine.parts import Case
from mechaudit.engine.search import Progress
from mechaudit.engine.symmetry.class_search import (
    AGENT_DRAW,
    NUMBER_DRAW,
    ClassExecution,
    ClassSearch,
    Trace,
    TraceContext,
    outcome_hash_of,
)
from mechaudit.engine.symmetry.classes import (
    Asymmetry,
    Groups,
    Renaming,
    renamed_bundle,
    renamed_groups,
    renamed_profile,
    size_of,
    swap,
)
from mechaudit.engine.table_cost import report_count
from mechaudit.engine.task import Task
from mechaudit.engine.trials import TooManyPathsError, coin_paths, expected_bundles
from mechaudit.engine.tuning import TUNING
from mechaudit.engine.verdict import silent_guard, with_a_plan
from mechaudit.model.coins import FixedCoins
from mechaudit.model.errors import InputError, MechauditError
from mechaudit.model.exact import members
from mechaudit.model.lottery import Bundle, shares_of
from mechaudit.model.market import Market, labels_of
from mechaudit.model.phrases import counted
from mechaudit.model.profile import Profile
from mechaudit.usercode.faults import brief
from mechaudit.usercode.guard import Guard
from mechaudit.usercode.rule import CoinSequence

# --------------------------------------------------------------------------------------------------
# Outcomes: a renamed profile gives everyone the same chances, renamed


# A test in full takes at most so many runs.
MOST_RUNS = 16_000
# With more agents, a market has plainly too many profiles to list.
LARGEST_LISTED = 12
# The most ways for the coins to fall that are listed for one profile.
MOST_PATHS = 1_000
# How far sampled lists follow a common order. Rules break ties where lists are alike.
_CORRELATION = (0, 0, 1, 3, 1_000)

Bundles = tuple[Bundle, ...]


class OutcomeTest:
    """Compares expected bundles, so it holds whatever the order of questions and draws.

    Attributes:
        in_full: whether every profile was compared with its renamings.
        pairs: how many sampled profiles were compared with a renaming.
        draws: whether some run drew a coin.
    """

    def __init__(self, guard: Guard, groups: Groups) -> None:
        self._guard, self._market, self._groups = guard, guard.rule.market, groups
        self.in_full = self.draws = False
        self.pairs = 0

    def every_profile(self, most: int) -> Asymmetry | None:
        """Does nothing above `most` profiles. Swaps of neighbours make up every renaming."""
        market, known = self._market, {}
        if market.size > LARGEST_LISTED:
            return None
        if (count := math.prod(report_count(market, a) for a in market.reporters)) > most:
            return None
        try:
            for rankings in product(*(_reports(market, agent) for agent in market.agents)):
                known[rankings] = self._chances(Profile(market, rankings), MOST_RUNS // count)
        except TooManyPathsError:
            return None
        swaps = [swap(market.size, *pair) for group in self._groups for pair in pairwise(group)]
        for rankings, renaming in product(known, swaps):
            profile = Profile(market, rankings)
            other = known[renamed_profile(profile, renaming).rankings]
            if asymmetry := self._differ(profile, renaming, known[rankings], other):
                return asymmetry
        self.in_full = True
        return None

    def some_profiles(self, seed: int, pairs: int, runs: float) -> Asymmetry | None:
        """Compare sampled profiles with a renaming, within both limits, if coins can be listed."""
        rng, start = random.Random(seed), self._guard.runs
        while self.pairs < pairs and self._guard.runs - start < runs:
            renaming, before = list(self._market.agents), self.pairs
            for group in self._groups:
                renaming[group[0] : group[-1] + 1] = rng.sample(group, len(group))
            if asymmetry := self.compare(_sampled(self._market, rng), renaming):
                return asymmetry
            if self.pairs == before:
                break
        return None

    def compare(self, profile: Profile, renaming: Renaming) -> Asymmetry | None:
        try:
            first = self._chances(profile, MOST_PATHS)
            second = self._chances(renamed_profile(profile, renaming), MOST_PATHS)
        except TooManyPathsError:
            return None
        self.pairs += 1
        return self._differ(profile, renaming, first, second)

    def _chances(self, profile: Profile, most: int) -> Bundles:
        if not self.draws:
            source = _KeptCoins()
            bundles = self._guard.run(profile, source)[1]
            self.draws = bool(source.kept.drawn())
            if not self.draws:
                return bundles
        return expected_bundles(coin_paths(self._guard, profile, most), self._market.size)

    def _differ(
        self, profile: Profile, renaming: Renaming, first: Bundles, second: Bundles
    ) -> Asymmetry | None:
        for agent, new in enumerate(renaming):
            expected = renamed_bundle(first[agent], renaming)
            if expected == second[new] or self._guard.seed_used:
                continue
            for option, amount in change(expected, second[new]).items():
                if max(amount, -amount) > self._guard.tolerance:
                    before, after = (
                        dict(shares_of(x)).get(option, 0) for x in (expected, second[new])
                    )
                    name, old = labels_of(self._market), renaming.index(option)
                    text = (
                        f"On the first, {name[agent]} gets {name[old]} with probability {before}; "
                        f"on the second, {name[new]} gets {name[option]} with probability {after}."
                    )
                    return Asymmetry(profile, renaming, text)
        return None


class _KeptCoins:
    """Coins for one run, which can be looked at afterwards."""

    seed = 0

    def __init__(self) -> None:
        self.kept = CoinSequence().coins()

    def coins(self) -> FixedCoins:
        return self.kept

    def numbers(self) -> tuple[Fraction, ...]:
        return self.kept.drawn()

    def finish(self) -> None:
        """There is no replay to check."""


def _reports(market: Market, agent: int) -> Iterator[tuple[int, ...]]:
    nobody = (market.size,) if market.may_report_fewer(agent) else ()
    for report in Order().lists((*market.options(agent), *nobody), market.size):
        if report == market.form(agent, report):
            yield report


def _sampled(market: Market, rng: random.Random) -> Profile:
    correlation = rng.choice(_CORRELATION)
    common = [correlation * rng.random() for _ in market.agents]
    lists = [
        sorted(market.options(a), key=lambda x: common[x] + rng.random()) for a in market.agents
    ]
    for agent in filter(market.may_report_fewer, market.agents):
        del lists[agent][rng.randint(0, len(lists[agent])) :]
    return Profile(market, map(market.form, market.agents, lists))


# --------------------------------------------------------------------------------------------------
# Runs: any agent of a class would have led to the same steps


Pick = Callable[[int], int]
_ADVICE = (
    "If it draws agents by an index or by flips, draw them with coins.choice from those of prefs."
)


class _RenamedRuns:
    """Runs the executions of a search again with other agents: all of them, if `most` allows.

    Otherwise each execution gets its turn, however unlikely its coins are.
    """

    def __init__(
        self, context: TraceContext, executions: Sequence[ClassExecution], most: int, seed: int = 0
    ) -> None:
        self._context, self._executions = context, executions
        self._most, self._rng = most, random.Random(seed)
        self.total = sum(each.alike for each in executions)
        self.in_full = self.total <= most
        self.count = 0

    def asymmetry(self, guard: Guard) -> Asymmetry | None:
        for execution, pick in self._every() if self.in_full else self._sampled():
            trace = Trace(self._context, execution.steps, pick)
            outcome, bundles = guard.run(trace, trace)
            self.count += 1
            same = trace.diverged is None and len(trace.steps) == len(execution.steps)
            if not same or outcome_hash_of(trace, bundles) != execution.outcome_hash:
                return self._divergence(guard, execution, trace, outcome)
        return None

    def by_name(self, guard: Guard) -> Asymmetry | None:
        """In a run that asks anything, a step that parts two agents whom nothing had parted."""
        asking = (each for each in self._executions if any(step.what >= 0 for step in each.steps))
        execution = next((each for each in asking if each.by_name), None)
        if execution is None or execution.by_name is None:
            return None
        (number, a, b), (trace, _) = execution.by_name, self._again(guard, execution)
        name = labels_of(trace.context.market)
        text = (
            f"On both it {_in_words(trace, number)} after {counted(number, 'step')}, and there "
            f"treats {name[a]} and {name[b]} by their names: no question or draw had told them "
            f"apart. {_ADVICE}"
        )
        renaming = swap(trace.context.market.size, a, b)
        return Asymmetry(trace.profile(), renaming, text, (trace.numbers(), trace.numbers()))

    def _every(self) -> Iterator[tuple[ClassExecution, Pick]]:
        for execution in self._executions:
            for number in range(1, execution.alike):
                yield execution, _digits_of(number)

    def _sampled(self) -> Iterator[tuple[ClassExecution, Pick]]:
        executions = [each for each in self._executions if each.alike > 1]
        for execution in islice(cycle(executions), max(self._most, len(executions))):
            yield execution, _digits_of(self._rng.randrange(1, execution.alike))

    def _again(self, guard: Guard, execution: ClassExecution) -> tuple[Trace, object]:
        trace = Trace(self._context, execution.steps)
        return trace, guard.run(trace, trace)[0]

    def _divergence(
        self, guard: Guard, execution: ClassExecution, other: Trace, outcome: object
    ) -> Asymmetry:
        first, expected = self._again(guard, execution)
        new_names = dict(zip(first.classes.row(), other.classes.row(), strict=True))
        number = len(first.steps) if other.diverged is None else other.diverged
        one, two = _in_words(first, number, expected), _in_words(other, number, outcome)
        text = (
            f"The two runs are each other renamed for {counted(number, 'step')}. Then the first "
            f"{one}, and the second {two}, which is not the same renamed. {_ADVICE}"
        )
        renaming = [new_names[agent] for agent in sorted(new_names)]
        return Asymmetry(first.profile(), renaming, text, (first.numbers(), other.numbers()))


def _digits_of(number: int) -> Pick:
    """Each pick reads one more digit of `number`, in the base of its class's size."""

    def pick(mask: int) -> int:
        nonlocal number
        number, digit = divmod(number, mask.bit_count())
        for _ in range(digit):
            mask &= mask - 1
        return next(members(mask))

    return pick


def _in_words(trace: Trace, number: int, outcome: object = None) -> str:
    if number >= len(trace.steps):
        return "returns" if outcome is None else f"returns {brief(outcome)}"
    what, offered, _ = trace.steps[number]
    if what == NUMBER_DRAW:
        return f"draws one of {offered}" if type(offered) is int else f"flips with p={offered}"
    assert isinstance(offered, tuple)
    options = counted(sum(count for _, count in offered), "option")
    if what == AGENT_DRAW:
        return f"draws from {options}"
    return f"asks {labels_of(trace.context.market)[trace.classes.row()[what]]} about {options}"


# --------------------------------------------------------------------------------------------------
# Both in full, at the sizes below the one asked where that is cheap


T = TypeVar("T")
# What is cheap. One call of a plain function may be slow.
MOST_EXECUTIONS = 1_000
# Where a step goes by names, so many profiles are renamed, within so many runs.
FOLLOW_UP_PAIRS, FOLLOW_UP_RUNS = 20, 1_000


def guarded(task: Task, work: Callable[[Guard, Groups], T]) -> T:
    """`work`, begun again whenever the audit learns of another generator that the rule uses."""

    def attempt(planned: Task) -> T:
        with silent_guard(planned) as guard:
            return work(guard, renamed_groups(task.market, task.settings.assume_symmetric))

    return with_a_plan(task, attempt)


class _SmallMarketTests:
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

    def outcome_asymmetry(self) -> Asymmetry | None:
        return self._first_asymmetry(self._outcomes)

    def execution_asymmetry(self) -> Asymmetry | None:
        return self._first_asymmetry(self._executions)

    def _first_asymmetry(
        self, test: Callable[[Guard, Groups], Asymmetry | None]
    ) -> Asymmetry | None:
        for task in self._tasks():
            with contextlib.suppress(MechauditError):  # The rule need not work at this size.
                if asymmetry := guarded(task, test):
                    return asymmetry
        return None

    def _tasks(self) -> Iterator[Task]:
        market = self._now().market
        for n in range(2, min(market.n, TUNING.largest_tested) + 1):
            for m in sorted({min(market.m, max(2, n + more)) for more in (-1, 0, 1)}):
                if (n, m) != (market.n, market.m) and n >= market.kind.least:
                    small = market.among_first(n, m)
                    yield dataclasses.replace(self._now(), market=small, agents=small.reporters)

    def _outcomes(self, guard: Guard, groups: Groups) -> Asymmetry | None:
        test, market = OutcomeTest(guard, groups), guard.rule.market
        asymmetry = test.every_profile(
            TUNING.tested_plain_profiles if self._now().mechanism.plain else TUNING.tested_profiles
        )
        self.outcomes += [size_of(market.n, market.m)] * (test.in_full and not guard.seed_used)
        return asymmetry

    def _executions(self, guard: Guard, groups: Groups) -> Asymmetry | None:
        market, count = guard.rule.market, 0
        search = ClassSearch(TraceContext(market, groups), guard)
        for _ in search.walk():
            count += search.executions[-1].alike
            if count > MOST_EXECUTIONS:
                return None
        self.executions.append(size_of(market.n, market.m))
        if any(each.by_name for each in search.executions):
            test = OutcomeTest(guard, groups)
            if asymmetry := test.some_profiles(0, FOLLOW_UP_PAIRS, FOLLOW_UP_RUNS):
                return asymmetry
            self.by_name |= test.pairs > 0
        return _RenamedRuns(search.context, search.executions, MOST_EXECUTIONS).asymmetry(guard)


# --------------------------------------------------------------------------------------------------
# All the tests in order, and between them the class search


# How many profiles are renamed by default: the effort over the agents squared, within so many runs.
PAIR_EFFORT = 200_000
# How many renamed runs there are by default: the effort over the number of agents, within bounds.
RERUN_EFFORT, LEAST_RERUNS = 100_000, 1_000
# But so many for each execution, so that those behind a rare draw are tested too.
RERUNS_OF_EACH = 8


class SymmetryTests:
    """`now` gives the task with the time that it has left.

    Attributes, once `asymmetry` has found none:
        cleared: whether the class search ruled out every lie, in so many `runs`.
        obstacle: otherwise why not, if it was tried.
        case: a lie on fixed coins that it came upon. The declaration then needs no more tests.
        outcomes: the test of outcomes at the size asked.
    """

    outcomes: OutcomeTest
    _reruns: _RenamedRuns

    def __init__(self, now: Callable[[], Task], progress: Progress | None) -> None:
        self._now, self._task, self._progress = now, now(), progress
        self._small = _SmallMarketTests(now)
        self.cleared, self.runs, self.obstacle = False, 0, ""
        self.case: Case | None = None

    @property
    def lotteries_compared(self) -> bool:
        return self.outcomes.in_full or self.outcomes.pairs > 0

    @property
    def untested_executions(self) -> int:
        """How many executions the class search stood for, unless all of them were run."""
        return 0 if self._reruns.in_full else self._reruns.total

    def asymmetry(self) -> Asymmetry | None:
        """Two inputs that refute the declaration. The smallest markets come first."""
        asymmetry = self._small.outcome_asymmetry() or guarded(self._now(), self._test_outcomes)
        if asymmetry or self._task.mechanism.plain:  # Reading whole lists tells everyone apart.
            return asymmetry
        asymmetry = guarded(self._now(), self._search_classes)
        if asymmetry or not self.cleared or (self.lotteries_compared and self._reruns.in_full):
            return asymmetry
        if asymmetry := self._small.execution_asymmetry():
            return self._unless_chances_agree(asymmetry)
        if self.lotteries_compared or self._small.by_name:
            return None
        # Where chances cannot be compared, such a step is the only sign of a favoured name.
        return guarded(self._now(), lambda guard, _: self._reruns.by_name(guard))

    def _test_outcomes(self, guard: Guard, groups: Groups) -> Asymmetry | None:
        test = self.outcomes = OutcomeTest(guard, groups)
        settings = self._task.settings
        asymmetry = test.every_profile(TUNING.tested_profiles)
        if asymmetry is None and not test.in_full:
            pairs = settings.samples or max(2, PAIR_EFFORT // guard.rule.market.size**2)
            runs = TUNING.sampled_plain_runs if self._task.mechanism.plain else TUNING.sampled_runs
            asymmetry = test.some_profiles(
                settings.seed, pairs, math.inf if settings.samples else runs
            )
        if guard.seed_used:
            raise InputError(
                "--assume-symmetric needs exact probabilities, but the function uses chance that "
                "cannot be enumerated: drop it"
            )
        return asymmetry

    def _search_classes(self, guard: Guard, groups: Groups) -> Asymmetry | None:
        settings, search = (
            self._task.settings,
            ClassSearch(TraceContext(guard.rule.market, groups), guard),
        )
        if (progress := self._progress) is not None:
            guard.on_tick = lambda: progress(search.fraction_done(), f"{guard.runs:,} executions")
        self.cleared = search.clears(self._task.agents)
        self.runs, self.obstacle = guard.runs, search.obstacle
        if settings.notion != "expectation" and not guard.lottery_seen:
            self.case = search.case
        usual = min(max(LEAST_RERUNS, RERUN_EFFORT // guard.rule.market.size), TUNING.most_reruns)
        usual = max(usual, RERUNS_OF_EACH * len(search.executions))
        self._reruns = _RenamedRuns(
            search.context, search.executions, settings.samples or usual, settings.seed
        )
        if self.case or (not self.cleared and self.lotteries_compared):
            return None
        if asymmetry := self._reruns.asymmetry(guard):
            in_chances = OutcomeTest(guard, groups).compare(asymmetry.profile, asymmetry.renaming)
            return in_chances or self._unless_chances_agree(asymmetry)
        guard.close()
        self.cleared &= not guard.seed_used
        return None

    def _unless_chances_agree(self, asymmetry: Asymmetry) -> Asymmetry | None:
        """Runs may go by names while the chances do not. Then only the class search is void."""
        self.cleared, self.obstacle = False, "its runs go by names, though its chances do not"
        return None if self.lotteries_compared else asymmetry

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
