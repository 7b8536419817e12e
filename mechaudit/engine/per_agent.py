"""The audit that settles each agent of an instance, and keeps what it found if it is stopped.

The truthful run clears those who hold the best that they could. The others try the usual lies.
Whoever is still open then goes to the search that any audit gets, if that can add something: with
`--exhaustive`, or where an expectation is asked for that cannot be listed.
"""

import contextlib
import dataclasses
import time
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import NamedTuple

from mechaudit.engine.lie_search import (
    Competition,
    Lie,
    LieSearch,
    Wishes,
    as_shares,
    likely_lies,
    promoted,
    trimmed,
)
from mechaudit.engine.parts import Case, Observations
from mechaudit.engine.scheduling import Pool, TaskExecutor
from mechaudit.engine.search import EFFORT, SAMPLES, Findings, Progress, Search
from mechaudit.engine.task import Judge, Task, Tried
from mechaudit.engine.trials import (
    TooManyPathsError,
    Transcript,
    bundles_of,
    coin_paths,
    expected_bundles,
)
from mechaudit.engine.verdict import report_of, require_honest_instance, silent_guard, with_a_plan
from mechaudit.model.coins import FixedCoins, SearchRandom
from mechaudit.model.lottery import Bundle, Shares
from mechaudit.model.phrases import counted
from mechaudit.model.preferences import Listener
from mechaudit.results.agent_rows import AgentRow, Standing
from mechaudit.results.report import AnyWitness, Report, Verdict
from mechaudit.results.witness import Witness
from mechaudit.usercode.chance.plan import Replan
from mechaudit.usercode.guard import Guard
from mechaudit.usercode.limits import STOPPING, Stop, Stopped, stop_reason
from mechaudit.usercode.rule import CoinSequence

# --------------------------------------------------------------------------------------------------
# The truthful runs: who is cleared at once, and what the others' lies have to beat.


# The most ways for the coins to fall that are listed.
MOST_PATHS = 2_000
# Another coin sequence is sampled only if each agent can try this many lies on it.
LIES_PER_SAMPLE = 4


@dataclass(frozen=True)
class WatchedCoins(CoinSequence):
    """Fixed coins that tell whether any run has depended on them."""

    handed_out: list[FixedCoins] = field(default_factory=list, compare=False)

    def coins(self) -> FixedCoins:
        coins = super().coins()
        vars(coins)["_listener"] = Listener()  # A copy's draws would go unseen.
        self.handed_out.append(coins)
        return coins

    @property
    def used(self) -> bool:
        return any(coins._count() or coins._seed_used for coins in self.handed_out)


class Start(NamedTuple):
    """What an agent holds by telling the truth on `coins`, or in expectation if they are None."""

    coins: CoinSequence | None
    held: Shares
    hopeless: frozenset[int]


class AgentJob(NamedTuple):
    """One agent's search. `spare` is how many lies the effort allows from each start."""

    agent: int
    starts: Sequence[Start]
    spare: int


class TruthfulRuns:
    """Runs the truthful profile, on every coin sequence if those can be listed.

    Attributes:
        averaging: whether a lie must pay in expectation.
        coins, bundles: the run that the table shows. The coins are None for an expectation.
        random: whether that run depends on its coins.
    """

    def __init__(self, judge: Judge) -> None:
        assert judge.pinned is not None
        task, guard, profile = judge.task, judge.guard, judge.pinned
        self._task, self._guard, self._profile = task, guard, profile
        pinned = task.pinned_coins()
        self.coins: CoinSequence | None = pinned or CoinSequence(seed=task.settings.seed)
        watched, transcript = WatchedCoins(seed=self.coins.seed), Transcript(profile)
        self.bundles = bundles_of(guard, transcript, watched)
        self.random = watched.used
        draws = watched.handed_out[0]._count()
        self._cost = 30 + 2 * (task.market.size + draws) + transcript.work
        self._open_coins = self.random and pinned is None
        self._overall = self._expected() if self._open_coins else self.bundles
        asked = task.settings.notion == "expectation" or guard.lottery_seen
        self.averaging = asked and pinned is None
        if self.averaging and self._overall is not None:
            self.coins, self.bundles = None, self._overall
            self._cost *= max(1, guard.runs - 1)

    def _expected(self) -> tuple[Bundle, ...] | None:
        guard, most = self._guard, min(MOST_PATHS, EFFORT // self._cost)
        try:
            bundles = expected_bundles(coin_paths(guard, self._profile, most), len(self.bundles))
        except TooManyPathsError:
            return None
        return None if guard.seed_used else bundles

    @property
    def covers_the_coins(self) -> bool:
        return self._overall is not None and not self._guard.entropy_used

    @property
    def judges_lies(self) -> bool:
        """False if a lie must pay in expectation, and that cannot be computed."""
        return self.coins is None or not self.averaging

    def clears(self, agent: int, wishes: Wishes) -> bool:
        """An expected bundle is the best possible only if the bundle is so on all coins."""
        if self._overall is None or not self.covers_the_coins:
            return False
        return wishes.fulfilled(as_shares(self._overall[agent]))

    def errands(self, agents: Sequence[int]) -> list[AgentJob]:
        instance, market = self._task.instance, self._task.market
        assert instance is not None
        spare = EFFORT // (self._cost * max(1, len(agents)))
        samples = self._task.settings.samples or max(1, min(SAMPLES, spare // LIES_PER_SAMPLE))
        samples = samples if self._open_coins and not self.averaging else 1
        starts: dict[int, list[Start]] = {agent: [] for agent in agents}
        for coins, bundles in self._runs(samples if agents else 1):
            competition = Competition(self._profile, bundles)
            for agent in agents:
                held = as_shares(bundles[agent])
                wanted = Wishes(market, instance, agent).wanted(held)
                hopeless = (x for x in wanted if competition.looks_hopeless(agent, x))
                starts[agent].append(Start(coins, held, frozenset(hopeless)))
        return [AgentJob(agent, starts[agent], spare // samples) for agent in agents]

    def _runs(self, samples: int) -> Iterator[tuple[CoinSequence | None, Sequence[Bundle]]]:
        yield self.coins, self.bundles
        for number in range(1, samples):
            coins = CoinSequence(seed=self._task.settings.seed + number)
            yield coins, bundles_of(self._guard, self._profile, coins)


# --------------------------------------------------------------------------------------------------
# One agent's search: the usual lies first, then whatever else its budget allows.
#
# It depends on nothing but its errand, so any worker comes to the same result.


# Whatever a run costs, an agent moves so many entries to the front (fewer if it takes several
# partners, as its list is then long), and tries so many other lies.
PROMOTIONS, PROMOTIONS_WITH_SEATS, OTHER_LIES = 30, 8, 3


@dataclass(frozen=True)
class PayingLie:
    """On `coins`, or in expectation, `lie` gets its agent `reached` in place of `held`."""

    coins: CoinSequence | None
    held: Shares
    lie: Lie
    reached: Shares


@dataclass
class AgentFinding:
    """What came of an errand. `cleared` is a proof that no lie pays."""

    agent: int
    gain: PayingLie | None = None
    cleared: bool = False
    lies: int = 0
    runs: int = 0
    samples: int = 0


class AgentSearch:
    """With `--exhaustive` it tries only the usual lies, since a full search follows."""

    def __init__(self, judge: Judge, errand: AgentJob) -> None:
        assert judge.pinned is not None
        assert judge.task.instance is not None
        self._task, self._guard, self._profile = judge.task, judge.guard, judge.pinned
        self._agent, self._errand = errand.agent, errand
        self._wishes = Wishes(judge.task.market, judge.task.instance, errand.agent)
        self._rng = SearchRandom(f"{judge.task.settings.seed} {errand.agent}")
        self._found = AgentFinding(errand.agent)
        self._last_lie = 0

    def run(self) -> AgentFinding:
        found, before = self._found, self._guard.runs
        for start in self._errand.starts:
            found.samples += 1
            if not self._wishes.fulfilled(start.held):
                found.gain = self._search_from(start)
            if found.gain or found.cleared:
                break
        found.runs = self._guard.runs - before
        return found

    @property
    def _lies_left(self) -> int:
        return max(0, self._last_lie - self._found.lies)

    def _search_from(self, start: Start) -> PayingLie | None:
        market, truth = self._task.market, self._wishes.ranking
        wanted = sorted(self._wishes.wanted(start.held), key=start.hopeless.__contains__)
        least = PROMOTIONS if self._wishes.room <= 2 else PROMOTIONS_WITH_SEATS
        wanted = wanted[: max(least, self._errand.spare // 2)]
        budget = self._task.settings.budget or len(wanted) + max(OTHER_LIES, self._errand.spare)
        self._last_lie = self._found.lies + budget
        tried = {market.form(self._agent, truth)}
        usual = chain(
            (promoted(truth, option) for option in wanted),
            trimmed(market, self._agent, truth, start.held, start.hopeless),
        )
        gain = next(self._gains(start, self._new(usual, tried)), None)
        if gain is None and not self._task.settings.exhaustive:
            gain = self._any_other(start, tried)
        return gain and self._improved(gain, start, tried)

    def _new(self, lies: Iterable[Lie], tried: set[Lie]) -> Iterator[Lie]:
        for lie in (self._task.market.form(self._agent, each) for each in lies):
            if lie not in tried:
                tried.add(lie)
                yield lie

    def _gains(self, start: Start, lies: Iterable[Lie]) -> Iterator[PayingLie]:
        """Those of `lies` that pay, while the budget lasts."""
        for lie in islice(lies, self._lies_left):
            self._found.lies += 1
            gain = self._outcome(start, lie)
            if self._beats(gain.reached, start.held):
                yield gain

    def _outcome(self, start: Start, lie: Lie) -> PayingLie:
        reported = self._profile.with_report(self._agent, lie)
        reached = bundles_of(self._guard, reported, start.coins)[self._agent]
        return PayingLie(start.coins, start.held, lie, as_shares(reached))

    def _beats(self, one: Shares, other: Shares) -> bool:
        return self._wishes.valuation.pays(other, one, self._guard.tolerance)

    def _any_other(self, start: Start, tried: set[Lie]) -> PayingLie | None:
        """A walk over every lie gets half of what is left. If it cannot finish, guesses follow."""
        watched = None if start.coins is None else WatchedCoins(seed=start.coins.seed)
        walk = LieSearch(self._guard, self._profile, self._wishes.valuation)
        case = walk.on(watched, (self._lies_left + 1) // 2)
        self._found.lies += walk.tried
        if case is not None:
            return self._outcome(start, case.lies[0])
        if walk.covered:
            pinned = self._task.settings.coins is not None
            self._found.cleared = watched is None or pinned or not watched.used
            return None
        held = [option for option, _ in start.held]
        guesses = likely_lies(self._task.market, self._agent, self._wishes.ranking, held, self._rng)
        fresh = self._new(islice(guesses, self._lies_left + len(tried)), tried)
        return next(self._gains(start, fresh), None)

    def _improved(self, best: PayingLie, start: Start, tried: set[Lie]) -> PayingLie:
        """Spend what can be spared on the entries that are better still."""
        better = (promoted(self._wishes.ranking, x) for x in self._wishes.wanted(best.reached))
        spare = self._task.settings.budget or self._errand.spare
        for gain in self._gains(start, islice(self._new(better, tried), spare)):
            if self._beats(gain.reached, best.reached) > self._beats(best.reached, gain.reached):
                best = gain
        return best


# --------------------------------------------------------------------------------------------------
# Running the agents' searches, here or on workers.


# A worker starts each group with some runs to check the rule, and a timeout loses open groups.
LARGEST_GROUP, GROUPS_PER_WORKER = 64, 4


@dataclasses.dataclass(frozen=True)
class GroupResult(Observations):
    """A worker's findings, and what its guard saw of the rule."""

    findings: list[AgentFinding]
    stopped: Stop | None


def run_errands(
    judge: Judge, errands: Sequence[AgentJob], executor: TaskExecutor | None
) -> Iterator[AgentFinding]:
    """The findings in any order. If some are missing, it ends with one of `STOPPING`."""
    if executor is None or len(errands) < 2:
        return (AgentSearch(judge, errand).run() for errand in errands)
    return _on_workers(judge.task, judge.guard, errands, executor)


def _on_workers(
    task: Task, guard: Guard, errands: Sequence[AgentJob], executor: TaskExecutor
) -> Iterator[AgentFinding]:
    size = min(LARGEST_GROUP, 1 + len(errands) // (GROUPS_PER_WORKER * executor.workers))
    groups = [errands[start : start + size] for start in range(0, len(errands), size)]
    stopped = None
    with contextlib.closing(executor.map_unordered(task, _run_group, groups)) as news:
        for result in news:
            if isinstance(result, Stop):
                stopped = result
            elif result is not None:
                result.verify_worker_result(guard).merge_into(guard)
                stopped = result.stopped or stopped
                yield from result.findings
            guard.tick()
    if stopped:
        raise Stopped(stopped)


def _run_group(task: Task, errands: Sequence[AgentJob]) -> GroupResult:
    findings, stopped, replan = [], None, None
    with task.guard() as guard:
        try:
            for finding in run_errands(task.asked.judge(task, guard), errands, None):
                findings.append(finding)  # A stop keeps those so far.
            guard.close(times=2)
        except STOPPING as stop:
            stopped = stop_reason(stop)
        except Replan as change:
            replan = change.plan
    return GroupResult.of(
        guard, findings, stopped, replan=replan, recorded_runs=guard.recorded.kept[-1:]
    )


# --------------------------------------------------------------------------------------------------
# From what the searches found to the table by agent.


def agent_rows(
    judge: Judge,
    baseline: TruthfulRuns,
    gains: Mapping[int, PayingLie],
    cases: Sequence[Case],
    cleared: Container[int],
) -> tuple[AgentRow, ...]:
    """One row for each liar. `cases` are lies that still have to be run to see what they get."""
    task, rows = judge.task, []
    assert task.instance is not None
    if cases:
        judge.guard.lift_limits()
    lies = {case.agent: case for case in cases}

    def shown(coins: CoinSequence | None) -> CoinSequence | None:
        return coins if coins and (baseline.random or coins.first) else None

    for agent in task.agents:
        wishes, case = Wishes(task.market, task.instance, agent), lies.get(agent)
        if gain := gains.get(agent) or (case and _gain_of(judge, case)):
            held, reached = wishes.holding(gain.held), wishes.holding(gain.reached)
            rows.append(AgentRow(agent, Standing.GAINS, held, shown(gain.coins), gain.lie, reached))
        else:
            held = wishes.holding(as_shares(baseline.bundles[agent]))
            standing = Standing.CLEARED if agent in cleared else Standing.UNDECIDED
            rows.append(AgentRow(agent, standing, held, shown(baseline.coins)))
    return tuple(rows)


def _gain_of(judge: Judge, case: Case) -> PayingLie:
    """An expectation that was estimated keeps the averages of its samples."""
    assert judge.pinned is not None
    if case.witness is not None:
        return PayingLie(
            None, case.witness.truthful.bundle, case.lies[0], case.witness.lying.bundle
        )
    held, reached = (
        as_shares(bundles_of(judge.guard, profile, case.coins)[case.agent])
        for profile in (judge.pinned, case.reported(judge.pinned))
    )
    return PayingLie(case.coins, held, case.lies[0], reached)


def with_lie_of(witness: AnyWitness | None, rows: Sequence[AgentRow]) -> tuple[AgentRow, ...]:
    """The witness's lie is plainer. Its agent's row takes it, if it gets as much."""

    def plainer(row: AgentRow) -> AgentRow:
        if isinstance(witness, Witness) and row.agent == witness.agent and row.lying:
            same = set(row.lying.bundle) == set(witness.lying.bundle)
            return dataclasses.replace(row, lie=witness.misreport) if same else row
        return row

    return tuple(map(plainer, rows))


def notes_on(task: Task, baseline: TruthfulRuns | None, report: Report) -> Iterator[str]:
    """Which flag would settle what is left open, or would ask what was probably meant."""
    market, uncleared = task.market, set(task.agents).difference(report.cleared or ())
    both_sides = market.bipartite and len(task.agents) == market.size
    if both_sides and not uncleared.isdisjoint(market.right):
        yield (
            "The right side was audited too. If its lists are priorities that it cannot "
            "misreport, as a school's are, add --agents left."
        )
    if not uncleared and report.verdict == Verdict.NOT_FOUND and not task.settings.exhaustive:
        yield "Everyone is cleared. For a verdict of proved, add --exhaustive."
    if report.undecided and not task.settings.exhaustive:
        yield (
            "Those who are undecided may be able to gain too: not every lie was tried. "
            "--budget tries more of them, and --exhaustive all."
        )
    unlisted = baseline is not None and not baseline.covers_the_coins
    if report.undecided and unlisted and task.settings.coins is None:
        yield (
            "What an agent gets depends on coins that are too many to list, so a first choice "
            "on some coins clears nobody. --coins SEED audits one draw."
        )


# --------------------------------------------------------------------------------------------------
# The audit that settles each agent of an instance, and keeps what it found if it is stopped.
#
# The truthful run clears those who hold the best that they could. The others try the usual lies.
# Whoever is still open then goes to the search that any audit gets, if that can add something: with
# `--exhaustive`, or where an expectation is asked for that cannot be listed.


def audit_everyone(task: Task, pool: Pool | None, progress: Progress | None) -> Report:
    """The report of `check --all` for truthfulness."""
    start = time.perf_counter()
    require_honest_instance(task)

    def attempt(task: Task) -> Report:
        with silent_guard(task) as guard:
            census = PerAgentAudit(task, guard, pool, progress)
            census.run()
            return census.report(start)

    return with_a_plan(task, attempt)


class PerAgentAudit:
    def __init__(
        self, task: Task, guard: Guard, pool: Pool | None, progress: Progress | None
    ) -> None:
        self._task, self._guard, self._pool, self._progress = task, guard, pool, progress
        self._judge = task.asked.judge(task, guard)
        self._baseline: TruthfulRuns | None = None
        self._cleared: set[int] = set()
        self._searched: dict[int, AgentFinding] = {}
        self._to_search = 0
        self._rest = Findings()
        self._truthful_runs = 0

    def run(self) -> None:
        if (progress := self._progress) is not None:
            self._guard.on_tick = lambda: progress(self._fraction_done(), self._status())
        try:
            self._baseline = baseline = TruthfulRuns(self._judge)
            self._clear_at_once(baseline)
            settled = baseline.judges_lies and self._try_lies(baseline)
            self._guard.close()
        except STOPPING as stop:
            self._rest = Findings(stopped=stop_reason(stop), fraction_done=self._fraction_done())
            return
        if self._task.settings.exhaustive or not settled:
            self._search_the_rest()
        if self._searched and not self._notion_stands(baseline):
            self._searched.clear()
            self._search_the_rest()

    def _fraction_done(self) -> float:
        return len(self._searched) / max(1, self._to_search)

    def _status(self) -> str:
        gainers = sum(finding.gain is not None for finding in self._searched.values())
        agents = counted(self._to_search, "agent")
        return f"{len(self._searched):,} of {agents} searched, {gainers:,} can gain"

    def _open_agents(self) -> list[int]:
        settled = self._cleared | {each.agent for each in self._searched.values() if each.gain}
        return [agent for agent in self._task.agents if agent not in settled]

    def _clear_at_once(self, baseline: TruthfulRuns) -> None:
        task = self._task
        assert task.instance is not None
        self._truthful_runs = self._guard.runs
        self._guard.close()
        for agent in task.agents:
            if baseline.clears(agent, Wishes(task.market, task.instance, agent)):
                self._cleared.add(agent)

    def _try_lies(self, baseline: TruthfulRuns) -> bool:
        """Whether the findings stand. They do not if a lottery turns up and changes the notion."""
        errands = baseline.errands(self._open_agents())
        self._truthful_runs, self._to_search = self._guard.runs, len(errands)
        executor = self._pool if isinstance(self._pool, TaskExecutor) else None
        try:
            for finding in run_errands(self._judge, errands, executor):
                self._searched[finding.agent] = finding
        finally:
            if not (stand := self._notion_stands(baseline)):
                self._searched.clear()
            self._cleared.update(each.agent for each in self._searched.values() if each.cleared)
        return stand

    def _notion_stands(self, baseline: TruthfulRuns) -> bool:
        settings = self._task.settings
        if not self._guard.lottery_seen:
            return True
        return settings.notion != "universal" and (baseline.averaging or settings.coins is not None)

    def _search_the_rest(self) -> None:
        refused = self._guard.lottery_seen and self._task.settings.notion == "universal"
        if agents := self._task.agents[:1] if refused else self._open_agents():
            rest = dataclasses.replace(self._task, agents=tuple(agents))
            self._rest = Search(rest, self._guard, self._pool, self._progress).run()
            self._rest.runs -= 0 if rest.settings.exhaustive else self._truthful_runs
            self._cleared |= self._rest.cleared

    @property
    def _in_expectation(self) -> bool:
        return self._task.settings.notion == "expectation" or self._guard.lottery_seen

    def report(self, start: float) -> Report:
        gains = {agent: each.gain for agent, each in self._searched.items() if each.gain}
        found = self._findings()
        report = report_of(self._judge, found, self._in_expectation, start)
        cleared, rows = set(report.cleared or ()), None
        if self._baseline is not None:
            rows = agent_rows(self._judge, self._baseline, gains, self._rest.cases, cleared)
        rows = rows and with_lie_of(report.witness, rows)
        undecided = sorted(set(self._task.agents) - cleared - {case.agent for case in found.cases})
        report = dataclasses.replace(report, undecided=undecided, by_agent=rows)
        notes = (*report.notes, *notes_on(self._task, self._baseline, report))
        return dataclasses.replace(report, notes=notes)

    def _findings(self) -> Findings:
        """Both searches as one."""
        assert self._judge.pinned is not None
        rest, searched, rankings = self._rest, self._searched.values(), self._judge.pinned.rankings
        cases = [
            Case.of_lie(each.agent, rankings, each.gain.lie, each.gain.coins)
            for each in searched
            if each.gain
        ]
        tried = Tried(
            samples=max((each.samples for each in searched), default=1),
            lies=sum(each.lies for each in searched),
            searches=len(searched),
            covered=sum(each.cleared for each in searched),
        )
        return dataclasses.replace(
            rest,
            cleared=self._cleared,
            cases=sorted([*cases, *rest.cases], key=lambda case: case.agent),
            runs=self._truthful_runs + sum(each.runs for each in searched) + rest.runs,
            tried=None if self._task.settings.exhaustive else rest.tried or tried,
        )
