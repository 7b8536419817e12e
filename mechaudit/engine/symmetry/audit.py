"""An audit under `--assume-symmetric`: test the declaration, then search as little as is sound.

The first of these that applies gives the report.

1. A test refutes the declaration. That is an error, unless a few samples find a lie.
2. The class search has found a lie, or ruled out all of them.
3. An ordinary proof runs with some lists fixed, or on one profile of each orbit.
4. The ordinary proof runs whole, or is refused if it looks out of reach.

Fixed lists. Take an agent who does not lie, the *reference*, and name its options in the order in
which it ranks them. Every profile is then a renaming of one in which the reference's list is in
index order. So with four agents in one pool, agent 0 may be taken to rank 1, 2, 3, which leaves one
profile in 3! = 6. Any liar can be named one of those three, so agent 0's own lies need no search.

That needs only that chances are renamed; the order of the rule's questions does not matter. But on
fixed coins it is unsound for a rule that draws, since the number that picks an agent changes with
its name. So there the reduced search stops at the first draw, and step 4 follows.
"""

import contextlib
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace

from mechaudit.engine.scheduling import PartSearcher, Pool
from mechaudit.engine.search import Findings, Progress
from mechaudit.engine.symmetry.classes import Groups, renamed_groups
from mechaudit.engine.symmetry.testing import SymmetryTests, guarded
from mechaudit.engine.table_cost import takes_orbits
from mechaudit.engine.task import Task
from mechaudit.engine.tuning import TUNING
from mechaudit.engine.verdict import audit, report_case, report_of, silent_guard
from mechaudit.model.coins import Coins
from mechaudit.model.errors import InputError
from mechaudit.model.preferences import Preferences
from mechaudit.results.report import Report, Verdict
from mechaudit.results.scope import ScopeClause
from mechaudit.usercode.limits import STOPPING, stop_reason
from mechaudit.usercode.rule import Result, Rule

# --------------------------------------------------------------------------------------------------
# Fixed lists


Agents = tuple[int, ...]
# As `Task.chains`: an agent, and options that it is taken to rank in this order.
Chains = tuple[tuple[int, Agents], ...]
DREW = "on fixed coins, the number that draws an agent changes with its name"


class _RuleWithoutDraws(Rule):
    def run(self, prefs: Preferences, coins: Coins) -> Result:
        result = super().run(prefs, coins)
        if coins._count():
            raise InputError(DREW)
        return result


@dataclass(frozen=True)
class _TaskWithoutDraws(Task):
    """Its search ends in `InputError(DREW)` if the rule draws, on a worker too."""

    def rule(self) -> Rule:
        return _RuleWithoutDraws(self.mechanism, self.market, self.params)


def reduced_tasks(task: Task, groups: Groups, draws: bool) -> list[Task]:
    """Tasks that have every lie of `task` among theirs, renamed.

    A table of orbits saves more calls than fixed lists, but none on fixed coins, which come first.
    """
    if takes_orbits(task) and not draws:
        return [replace(task, renamed=groups)]
    kind = Task if task.settings.notion == "expectation" else _TaskWithoutDraws
    whole = kind(**{each.name: getattr(task, each.name) for each in fields(task)})
    return [
        replace(whole, agents=liars, chains=chains, stands_for=task.agents)
        for liars, chains in _searches(task, groups)
    ]


def _searches(task: Task, groups: Groups) -> Iterator[tuple[Agents, Chains]]:
    """The liars and the fixed lists of each search."""
    market = task.market
    if not market.bipartite:
        yield market.agents[1:], ((0, market.agents[1:]),)
        return
    for own, other in ((market.left, market.right), (market.right, market.left)):
        liars = tuple(agent for agent in own if agent in task.agents)
        ranker = other[0] if other[0] in market.reporters else None
        if liars and own in groups:
            yield _among_equals(own, other if other in groups else (), ranker)
        elif liars:
            yield from _among_named(own, liars, other)


def _among_equals(own: Agents, other: Agents, ranker: int | None) -> tuple[Agents, Chains]:
    """The first of the liars' side names the `other`; then `ranker` names the rest of that side."""
    chains: Chains = ()
    if len(own) > 1 and len(other) > 1:
        chains, own = ((own[0], other),), own[1:]
    return (own[:1], chains) if ranker is None else (own, (*chains, (ranker, own)))


def _among_named(own: Agents, liars: Agents, other: Agents) -> Iterator[tuple[Agents, Chains]]:
    """Only the `other` side is renamed. A reference who may lie needs a second search."""
    reference = next((agent for agent in own if agent not in liars), own[0])
    if rest := tuple(agent for agent in liars if agent != reference):
        yield rest, ((reference, other),)
    if reference in liars:
        yield (reference,), tuple((second, other) for second in own[1:2])


# --------------------------------------------------------------------------------------------------
# The audit


# With more agents, fixed lists leave too much to search.
LARGEST_REDUCED = 16
_NO_NEED = "The rule is not symmetric as declared, but a witness needs no assumption."
_TOO_MANY = "its executions are too many even so"
_RUNS = "only renames each run's questions, options and outcome"
_OUTCOMES = "only renames everyone's chances"


def audit_symmetric(task: Task, pool: Pool | None, progress: Progress | None) -> Report:
    start = time.perf_counter()
    report = _Audit(task, pool, progress).run()
    return replace(report, seconds=round(time.perf_counter() - start, 3))


class _Audit:
    def __init__(self, task: Task, pool: Pool | None, progress: Progress | None) -> None:
        self._task, self._pool, self._progress = task, pool, progress
        self._start = time.monotonic()
        self._tests = SymmetryTests(self._now, progress)

    def _now(self, task: Task | None = None) -> Task:
        """The task with the time that is left."""
        task = task or self._task
        if (timeout := task.limits.timeout) is None:
            return task
        left = max(0.0, timeout - (time.monotonic() - self._start))
        return replace(task, limits=replace(task.limits, timeout=left))

    def run(self) -> Report:
        tests = self._tests
        try:
            asymmetry = tests.asymmetry()
        except STOPPING as stop:
            return self._report(Findings(stopped=stop_reason(stop), fraction_done=0.0))
        if asymmetry is not None:
            return self._witness_or(asymmetry.error(), _NO_NEED)
        if tests.case is not None:
            return replace(report_case(self._now(), tests.case), runs=tests.runs)
        if tests.cleared:
            found = Findings(runs=tests.runs, cleared=set(self._task.agents))
            report = self._assuming(self._report(found, tests.outcomes.draws), _RUNS)
            return self._cross_checked(report, tests.untested_executions)
        obstacle = tests.obstacle if tests.outcomes.draws and tests.obstacle else DREW
        if self._task.market.size > LARGEST_REDUCED:
            return self._refusal(obstacle if tests.outcomes.draws else _TOO_MANY)
        if (reduced := self._with_fixed_lists()) is not None:
            return reduced
        return self._refusal(obstacle) if self._looks_huge() else self._whole(obstacle)

    def _looks_huge(self) -> bool:
        with contextlib.suppress(*STOPPING):
            return guarded(self._now(), lambda g, _: PartSearcher(self._task, g).looks_huge())
        return False

    def _refusal(self, why: str) -> Report:
        refusal = f"--assume-symmetric cannot settle this rule at this size, since {why}"
        return self._witness_or(InputError(f"{refusal}: take a smaller n, or drop it"))

    def _report(self, found: Findings, drew: bool = False) -> Report:
        task = self._task
        with silent_guard(task) as guard:
            guard.drew = drew  # The runs were made under other guards.
            expectation = task.settings.notion == "expectation"
            return report_of(task.asked.judge(task, guard), found, expectation, 0)

    def _witness_or(self, error: Exception, *notes: str) -> Report:
        """A short sampled search: a lie that it finds is a better answer than the error."""
        task = self._now()
        samples = max(2, min(100, 5_000 // task.market.size**2))
        settings = replace(task.settings, exhaustive=False, samples=samples, budget=20)
        with contextlib.suppress(InputError):
            report = audit(replace(task, settings=settings), None, self._progress)
            if report.witness is not None:
                return replace(report, notes=(*report.notes, *notes))
        raise error

    def _with_fixed_lists(self) -> Report | None:
        """None where that is unsound: on fixed coins, for a rule that draws."""
        task, tests, runs = self._task, self._tests, 0
        averaged = task.settings.notion == "expectation"
        if not tests.lotteries_compared or (tests.outcomes.draws and not averaged):
            return None
        groups = renamed_groups(task.market, task.settings.assume_symmetric)
        parts = reduced_tasks(task, groups, tests.outcomes.draws)
        for number, part in enumerate(parts):
            try:
                report = audit(self._now(part), self._pool, self._progress)
            except InputError as error:
                if str(error) != DREW:
                    raise
                return None
            runs += report.runs
            if report.verdict == Verdict.NOT_FOUND:
                return None
            if report.fraction_done is not None:
                done = round((number + report.fraction_done) / len(parts), 6)
                report = replace(report, fraction_done=done)
            if report.verdict != Verdict.PROVED_IF_SYMMETRIC:
                break
        report = self._assuming(replace(report, runs=runs), _OUTCOMES)
        renamings = math.prod(math.factorial(len(group)) for group in groups)
        return report if tests.outcomes.in_full else self._cross_checked(report, runs * renamings)

    def _cross_checked(self, report: Report, executions: int) -> Report:
        """Where the ordinary search is short, no lie gets by on the luck of a sampled test."""
        cheap = 0 < executions <= TUNING.most_cross_checked and not self._task.mechanism.plain
        if not cheap or report.verdict != Verdict.PROVED_IF_SYMMETRIC:
            return report
        whole = audit(self._now(), self._pool, self._progress)
        if whole.witness is not None:
            return replace(whole, notes=(*whole.notes, _NO_NEED))
        if whole.verdict != report.verdict:
            return report
        *others, tested = report.scope_clauses
        tested = replace(tested, text=f"{tested.text}, and the ordinary search agrees")
        return replace(report, scope_clauses=(*others, tested))

    def _whole(self, obstacle: str) -> Report:
        report = audit(self._now(), self._pool, self._progress)
        if report.witness is not None:
            return report
        note = f"Symmetry saved nothing, since {obstacle}. The search was the ordinary one."
        return self._assuming(replace(report, notes=(*report.notes, note)), _OUTCOMES)

    def _assuming(self, report: Report, assumed: str) -> Report:
        if report.witness is not None:
            return report
        market, declared = self._task.market, self._task.settings.assume_symmetric
        who = "either side" if declared == "all" else f"the {declared} side"
        renamed = who if market.bipartite else "the agents"
        assumption = ScopeClause("assumed", f"assumed: renaming {renamed} {assumed}")
        tested = ScopeClause("tested", self._tests.clause())
        return replace(report, scope_clauses=(*report.scope_clauses, assumption, tested))
