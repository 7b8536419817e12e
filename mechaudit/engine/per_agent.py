"""The audit that gives each agent of an instance an answer: it gains, is cleared, or is undecided.

It goes from cheap to dear, and keeps what it has found if it is stopped:

1. The truthful run clears those who hold the best that they could.
2. Each of the others gets a job with a budget: the usual lies, then the explorer, then guesses.
3. Whoever is still open goes to the search that any audit gets, if that can add something: with
   `--exhaustive`, or where an expectation is asked for that cannot be listed.

In a school choice by the Boston mechanism, step 1 clears those who got their first choice, in one
run. A student who got her third moves her second to the front, and one more run shows if that pays.

The invariant: an agent is cleared only by a proof, on all coins. Either no outcome would be a gain,
or the explorer has run through all its lies. A spent budget leaves it undecided.
"""

import contextlib
import dataclasses
import math
import time
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from itertools import islice
from typing import NamedTuple

from mechaudit.engine.gain import Preference, as_shares
from mechaudit.engine.lie_search import LieSearch
from mechaudit.engine.misreports import Liar, Lie, most_partners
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
from mechaudit.model.lottery import TOLERANCE, Bundle, Shares, shares_of
from mechaudit.model.phrases import counted
from mechaudit.model.preferences import Listener
from mechaudit.model.profile import Profile
from mechaudit.results.agent_rows import AgentRow, Holding, Standing
from mechaudit.results.report import AnyWitness, Report, Verdict
from mechaudit.results.witness import Witness
from mechaudit.usercode.chance.plan import Replan
from mechaudit.usercode.guard import Guard
from mechaudit.usercode.limits import STOPPING, Stop, Stopped, stop_reason
from mechaudit.usercode.rule import CoinSequence

# --------------------------------------------------------------------------------------------------
# The truthful runs: who is cleared at once, and what the others' lies have to beat


# The most ways for the coins to fall that are listed.
MOST_PATHS = 2_000
# Another coin sequence is sampled only if each agent can try this many lies on it.
LIES_PER_SAMPLE = 4


@dataclass(frozen=True)
class _WatchedCoins(CoinSequence):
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


def _liar(task: Task, agent: int) -> Liar:
    assert task.instance is not None
    preference = Preference.of(agent, task.instance.rankings[agent], task.instance)
    return Liar(task.market, agent, preference)


class _Competition:
    """Who holds each option in the truthful run, and how firmly.

    What looks hopeless is only tried later. Nobody is cleared on a guess.
    """

    def __init__(self, profile: Profile, bundles: Sequence[Bundle]) -> None:
        self._profile, self._bundles = profile, bundles
        self._contenders = cache(self._find_contenders)

    def looks_hopeless(self, agent: int, option: int) -> bool:
        """Whether it is full of those who put it first, and ranks them all above `agent`."""
        contenders = self._contenders(option)
        return contenders is not None and agent not in contenders

    def _find_contenders(self, option: int) -> frozenset[int] | None:
        """Those whom the option ranks above one of its holders. None if anyone has a chance."""
        rankings, held = self._profile.rankings, dict(shares_of(self._bundles[option]))
        if not rankings[option]:  # Its priorities are the rule's secret, or drawn by lot.
            return None
        if sum(held.values()) < most_partners(self._profile.market, option):
            return None
        if any(rankings[holder][:1] != (option,) for holder in held):
            return None
        places = (place for place, other in enumerate(rankings[option]) if other in held)
        return frozenset(rankings[option][: max(places, default=0)])


class _Start(NamedTuple):
    """What an agent holds by telling the truth on `coins`, or in expectation if they are None."""

    coins: CoinSequence | None
    held: Shares
    hopeless: frozenset[int]


class _AgentJob(NamedTuple):
    """One agent's search. `spare` is how many lies the effort allows from each start."""

    agent: int
    starts: Sequence[_Start]
    spare: int


class _TruthfulRuns:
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
        watched, transcript = _WatchedCoins(seed=self.coins.seed), Transcript(profile)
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

    def clears(self, agent: int) -> bool:
        """An expected bundle is the best possible only if the bundle is so on all coins."""
        if self._overall is None or not self.covers_the_coins:
            return False
        return _liar(self._task, agent).holds_the_best(as_shares(self._overall[agent]))

    def jobs(self, agents: Sequence[int]) -> list[_AgentJob]:
        spare = EFFORT // (self._cost * max(1, len(agents)))
        samples = self._task.settings.samples or max(1, min(SAMPLES, spare // LIES_PER_SAMPLE))
        samples = samples if self._open_coins and not self.averaging else 1
        starts: dict[int, list[_Start]] = {agent: [] for agent in agents}
        for coins, bundles in self._runs(samples if agents else 1):
            competition = _Competition(self._profile, bundles)
            for agent in agents:
                held = as_shares(bundles[agent])
                wanted = _liar(self._task, agent).wanted(held)
                hopeless = (x for x in wanted if competition.looks_hopeless(agent, x))
                starts[agent].append(_Start(coins, held, frozenset(hopeless)))
        return [_AgentJob(agent, starts[agent], spare // samples) for agent in agents]

    def _runs(self, samples: int) -> Iterator[tuple[CoinSequence | None, Sequence[Bundle]]]:
        yield self.coins, self.bundles
        for number in range(1, samples):
            coins = CoinSequence(seed=self._task.settings.seed + number)
            yield coins, bundles_of(self._guard, self._profile, coins)


# --------------------------------------------------------------------------------------------------
# One agent's search. It depends on nothing but its job, so any worker comes to the same result


# Whatever a run costs, an agent moves so many entries to the front (fewer if it takes several
# partners, as its list is then long), and tries so many other lies.
PROMOTIONS, PROMOTIONS_WITH_SEATS, OTHER_LIES = 30, 8, 3


@dataclass(frozen=True)
class _PayingLie:
    """On `coins`, or in expectation, `lie` gets its agent `reached` in place of `held`."""

    coins: CoinSequence | None
    held: Shares
    lie: Lie
    reached: Shares


@dataclass
class _AgentFinding:
    """What came of a job. `cleared` is a proof that no lie pays."""

    agent: int
    gain: _PayingLie | None = None
    cleared: bool = False
    lies: int = 0
    runs: int = 0
    samples: int = 0


class _AgentSearch:
    """With `--exhaustive` it tries only the usual lies, since a full search follows."""

    def __init__(self, judge: Judge, job: _AgentJob) -> None:
        assert judge.pinned is not None
        self._task, self._guard, self._profile = judge.task, judge.guard, judge.pinned
        self._agent, self._job = job.agent, job
        self._liar = _liar(judge.task, job.agent)
        self._rng = SearchRandom(f"{judge.task.settings.seed} {job.agent}")
        self._found = _AgentFinding(job.agent)
        self._last_lie = 0

    def run(self) -> _AgentFinding:
        found, before = self._found, self._guard.runs
        for start in self._job.starts:
            found.samples += 1
            if not self._liar.holds_the_best(start.held):
                found.gain = self._search_from(start)
            if found.gain or found.cleared:
                break
        found.runs = self._guard.runs - before
        return found

    @property
    def _lies_left(self) -> int:
        return max(0, self._last_lie - self._found.lies)

    def _search_from(self, start: _Start) -> _PayingLie | None:
        wanted = sorted(self._liar.wanted(start.held), key=start.hopeless.__contains__)
        least = PROMOTIONS if self._liar.seats <= 2 else PROMOTIONS_WITH_SEATS
        wanted = wanted[: max(least, self._job.spare // 2)]
        budget = self._task.settings.budget or len(wanted) + max(OTHER_LIES, self._job.spare)
        self._last_lie = self._found.lies + budget
        tried = {self._liar.truthful_report}
        usual = self._liar.usual_lies(start.held, wanted, start.hopeless)
        gain = next(self._gains(start, self._new(usual, tried)), None)
        if gain is None and not self._task.settings.exhaustive:
            gain = self._any_other(start, tried)
        return gain and self._improved(gain, start, tried)

    def _new(self, lies: Iterable[Lie], tried: set[Lie]) -> Iterator[Lie]:
        for lie in lies:
            if lie not in tried:
                tried.add(lie)
                yield lie

    def _gains(self, start: _Start, lies: Iterable[Lie]) -> Iterator[_PayingLie]:
        """Those of `lies` that pay, while the budget lasts."""
        for lie in islice(lies, self._lies_left):
            self._found.lies += 1
            gain = self._outcome(start, lie)
            if self._beats(gain.reached, start.held):
                yield gain

    def _outcome(self, start: _Start, lie: Lie) -> _PayingLie:
        reported = self._profile.with_report(self._agent, lie)
        reached = bundles_of(self._guard, reported, start.coins)[self._agent]
        return _PayingLie(start.coins, start.held, lie, as_shares(reached))

    def _beats(self, one: Shares, other: Shares) -> bool:
        return self._liar.preference.pays(other, one, self._guard.tolerance)

    def _any_other(self, start: _Start, tried: set[Lie]) -> _PayingLie | None:
        """A walk over every lie gets half of what is left. If it cannot finish, guesses follow."""
        watched = None if start.coins is None else _WatchedCoins(seed=start.coins.seed)
        walk = LieSearch(self._guard, self._profile, watched, self._task.instance)
        case = walk.explore((self._agent,), (self._lies_left + 1) // 2)
        self._found.lies += walk.tried
        if case is not None:
            return self._outcome(start, case.lies[0])
        if walk.covered:
            pinned = self._task.settings.coins is not None
            self._found.cleared = watched is None or pinned or not watched.used
            return None
        guesses = self._liar.likely_lies(start.held, self._rng)
        fresh = self._new(islice(guesses, self._lies_left + len(tried)), tried)
        return next(self._gains(start, fresh), None)

    def _improved(self, best: _PayingLie, start: _Start, tried: set[Lie]) -> _PayingLie:
        """Spend what can be spared on the entries that are better still."""
        better = self._liar.promotions(self._liar.wanted(best.reached))
        spare = self._task.settings.budget or self._job.spare
        for gain in self._gains(start, islice(self._new(better, tried), spare)):
            if self._beats(gain.reached, best.reached) > self._beats(best.reached, gain.reached):
                best = gain
        return best


# --------------------------------------------------------------------------------------------------
# Running the agents' searches, here or on workers.


# A worker starts each group with some runs to check the rule, and a timeout loses open groups.
LARGEST_GROUP, GROUPS_PER_WORKER = 64, 4


@dataclasses.dataclass(frozen=True)
class _GroupResult(Observations):
    """A worker's findings, and what its guard saw of the rule."""

    findings: list[_AgentFinding]
    stopped: Stop | None


def _run_jobs(
    judge: Judge, jobs: Sequence[_AgentJob], executor: TaskExecutor | None
) -> Iterator[_AgentFinding]:
    """The findings in any order. If some are missing, it ends with one of `STOPPING`."""
    if executor is None or len(jobs) < 2:
        return (_AgentSearch(judge, job).run() for job in jobs)
    return _on_workers(judge.task, judge.guard, jobs, executor)


def _on_workers(
    task: Task, guard: Guard, jobs: Sequence[_AgentJob], executor: TaskExecutor
) -> Iterator[_AgentFinding]:
    size = min(LARGEST_GROUP, 1 + len(jobs) // (GROUPS_PER_WORKER * executor.workers))
    groups = [jobs[start : start + size] for start in range(0, len(jobs), size)]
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


def _run_group(task: Task, jobs: Sequence[_AgentJob]) -> _GroupResult:
    findings, stopped, replan = [], None, None
    with task.guard() as guard:
        try:
            for finding in _run_jobs(task.asked.judge(task, guard), jobs, None):
                findings.append(finding)  # A stop keeps those so far.
            guard.close(times=2)
        except STOPPING as stop:
            stopped = stop_reason(stop)
        except Replan as change:
            replan = change.plan
    return _GroupResult.of(
        guard, findings, stopped, replan=replan, recorded_runs=guard.recorded.kept[-1:]
    )


# --------------------------------------------------------------------------------------------------
# From what the searches found to the table by agent.


def _agent_rows(
    judge: Judge,
    truthful: _TruthfulRuns,
    gains: Mapping[int, _PayingLie],
    cases: Sequence[Case],
    cleared: Container[int],
) -> tuple[AgentRow, ...]:
    """One row for each liar. `cases` are lies that still have to be run to see what they get."""
    task, rows = judge.task, []
    if cases:
        judge.guard.lift_limits()
    lies = {case.agent: case for case in cases}

    def shown(coins: CoinSequence | None) -> CoinSequence | None:
        return coins if coins and (truthful.random or coins.first) else None

    for agent in task.agents:
        preference, case = _liar(task, agent).preference, lies.get(agent)
        if gain := gains.get(agent) or (case and _gain_of(judge, case)):
            held, reached = _holding(preference, gain.held), _holding(preference, gain.reached)
            rows.append(AgentRow(agent, Standing.GAINS, held, shown(gain.coins), gain.lie, reached))
        else:
            held = _holding(preference, as_shares(truthful.bundles[agent]))
            standing = Standing.CLEARED if agent in cleared else Standing.UNDECIDED
            rows.append(AgentRow(agent, standing, held, shown(truthful.coins)))
    return tuple(rows)


def _holding(preference: Preference, held: Shares) -> Holding:
    """The bundle best first, with its mean rank. The chance of an empty seat ranks below the list.

    Tied options share a rank: 1 plus the number of better ones.
    """
    ordered = tuple(sorted(held, key=lambda each: preference.place(each[0])))
    listed = [(preference.tier[x] + 1, share) for x, share in held if preference.lists(x)]
    total = sum(share for _, share in listed)
    places = math.ceil(total - TOLERANCE)
    if places < 1:
        return Holding(ordered, None)
    unplaced = max(0, places - total) * (len(preference.ranking) + 1)
    mean = Fraction(sum(rank * share for rank, share in listed) + unplaced, places)
    return Holding(ordered, max(Fraction(1), mean))


def _gain_of(judge: Judge, case: Case) -> _PayingLie:
    """An expectation that was estimated keeps the averages of its samples."""
    assert judge.pinned is not None
    if case.witness is not None:
        return _PayingLie(
            None, case.witness.truthful.bundle, case.lies[0], case.witness.lying.bundle
        )
    held, reached = (
        as_shares(bundles_of(judge.guard, profile, case.coins)[case.agent])
        for profile in (judge.pinned, case.reported(judge.pinned))
    )
    return _PayingLie(case.coins, held, case.lies[0], reached)


def _with_lie_of(witness: AnyWitness | None, rows: Sequence[AgentRow]) -> tuple[AgentRow, ...]:
    """The witness's lie is plainer. Its agent's row takes it, if it gets as much."""

    def plainer(row: AgentRow) -> AgentRow:
        if isinstance(witness, Witness) and row.agent == witness.agent and row.lying:
            same = set(row.lying.bundle) == set(witness.lying.bundle)
            return dataclasses.replace(row, lie=witness.misreport) if same else row
        return row

    return tuple(map(plainer, rows))


def _notes_on(task: Task, truthful: _TruthfulRuns | None, report: Report) -> Iterator[str]:
    """Which flag would settle what is left open, or would ask what was probably meant."""
    market, uncleared = task.market, set(task.agents).difference(report.cleared or ())
    both_sides = market.bipartite and len({*task.agents, *market.fixed}) == market.size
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
    unlisted = truthful is not None and not truthful.covers_the_coins
    if report.undecided and unlisted and task.settings.coins is None:
        yield (
            "What an agent gets depends on coins that are too many to list, so a first choice "
            "on some coins clears nobody. --coins SEED audits one draw."
        )


# --------------------------------------------------------------------------------------------------
# The audit


def audit_everyone(task: Task, pool: Pool | None, progress: Progress | None) -> Report:
    """The report of `check --all` for truthfulness."""
    start = time.perf_counter()
    require_honest_instance(task)

    def attempt(task: Task) -> Report:
        with silent_guard(task) as guard:
            audit = _PerAgentAudit(task, guard, pool, progress)
            audit.run()
            return audit.report(start)

    return with_a_plan(task, attempt)


class _PerAgentAudit:
    def __init__(
        self, task: Task, guard: Guard, pool: Pool | None, progress: Progress | None
    ) -> None:
        self._task, self._guard, self._pool, self._progress = task, guard, pool, progress
        self._judge = task.asked.judge(task, guard)
        self._truthful: _TruthfulRuns | None = None
        self._cleared: set[int] = set()
        self._searched: dict[int, _AgentFinding] = {}
        self._to_search = 0
        self._rest = Findings()
        self._truthful_count = 0

    def run(self) -> None:
        if (progress := self._progress) is not None:
            self._guard.on_tick = lambda: progress(self._fraction_done(), self._status())
        try:
            self._truthful = truthful = _TruthfulRuns(self._judge)
            self._clear_at_once(truthful)
            settled = truthful.judges_lies and self._try_lies(truthful)
            self._guard.close()
        except STOPPING as stop:
            self._rest = Findings(stopped=stop_reason(stop), fraction_done=self._fraction_done())
            return
        if self._task.settings.exhaustive or not settled:
            self._search_the_rest()
        if self._searched and not self._notion_stands(truthful):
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

    def _clear_at_once(self, truthful: _TruthfulRuns) -> None:
        self._truthful_count = self._guard.runs
        self._guard.close()
        self._cleared.update(filter(truthful.clears, self._task.agents))

    def _try_lies(self, truthful: _TruthfulRuns) -> bool:
        """Whether the findings stand. They do not if a lottery turns up and changes the notion."""
        jobs = truthful.jobs(self._open_agents())
        self._truthful_count, self._to_search = self._guard.runs, len(jobs)
        executor = self._pool if isinstance(self._pool, TaskExecutor) else None
        try:
            for finding in _run_jobs(self._judge, jobs, executor):
                self._searched[finding.agent] = finding
        finally:
            if not (stand := self._notion_stands(truthful)):
                self._searched.clear()
            self._cleared.update(each.agent for each in self._searched.values() if each.cleared)
        return stand

    def _notion_stands(self, truthful: _TruthfulRuns) -> bool:
        settings = self._task.settings
        if not self._guard.lottery_seen:
            return True
        return settings.notion != "universal" and (truthful.averaging or settings.coins is not None)

    def _search_the_rest(self) -> None:
        refused = self._guard.lottery_seen and self._task.settings.notion == "universal"
        if agents := self._task.agents[:1] if refused else self._open_agents():
            rest = dataclasses.replace(self._task, agents=tuple(agents))
            self._rest = Search(rest, self._guard, self._pool, self._progress).run()
            self._rest.runs -= 0 if rest.settings.exhaustive else self._truthful_count
            self._cleared |= self._rest.cleared

    @property
    def _in_expectation(self) -> bool:
        return self._task.settings.notion == "expectation" or self._guard.lottery_seen

    def report(self, start: float) -> Report:
        gains = {agent: each.gain for agent, each in self._searched.items() if each.gain}
        found = self._findings()
        report = report_of(self._judge, found, self._in_expectation, start)
        cleared, rows = set(report.cleared or ()), None
        if self._truthful is not None:
            rows = _agent_rows(self._judge, self._truthful, gains, self._rest.cases, cleared)
        rows = rows and _with_lie_of(report.witness, rows)
        undecided = sorted(set(self._task.agents) - cleared - {case.agent for case in found.cases})
        report = dataclasses.replace(report, undecided=undecided, by_agent=rows)
        notes = (*report.notes, *_notes_on(self._task, self._truthful, report))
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
            runs=self._truthful_count + sum(each.runs for each in searched) + rest.runs,
            tried=None if self._task.settings.exhaustive else rest.tried or tried,
        )
