"""The audit that gives each agent of an instance an answer: it gains, is cleared, or is undecided.

It goes from cheap to dear, and keeps what it has found if it is stopped:

1. The truthful run clears those who hold the best that they could.
2. The others are searched in rounds, so that all get the cheap lies before any gets the dear ones:
   one lie, the usual lies, those that conditional clearing needs, then the explorer and guesses.
3. Whoever is still open goes to the search that any audit gets, if that can add something: with
   `--exhaustive`, or where an expectation is asked for that cannot be listed.
4. Of those who stay undecided, some are cleared on a condition (clearing.py), which is no proof.

In a school choice by the Boston mechanism, step 1 clears those who got their first choice, in one
run. A student who got her third moves her second to the front, and one more run shows if that pays.

The invariant: an agent is cleared only by a proof, on all coins. Either no outcome would be a gain,
or the explorer has run through all its lies. A spent budget leaves it undecided.

An agent's *turn* in a round depends only on its earlier turns. So `--jobs` may take it anywhere,
and `--resume` may take it from an earlier run, and the result is the same.
"""

import contextlib
import dataclasses
import enum
import json
import math
import time
from collections import Counter
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache, partial
from itertools import islice
from typing import NamedTuple, Protocol, runtime_checkable

from mechaudit.engine import clearing
from mechaudit.engine.gain import Preference, as_shares
from mechaudit.engine.lie_search import PROMOTIONS, LieSearch
from mechaudit.engine.misreports import Liar, Lie, most_partners
from mechaudit.engine.parts import Case, Observations, Part, PartResult
from mechaudit.engine.scheduling import Pool, TaskExecutor
from mechaudit.engine.search import EFFORT, SAMPLES, Findings, Progress, Search
from mechaudit.engine.task import Judge, Task, Tried
from mechaudit.engine.trials import (
    TooManyPathsError,
    Transcript,
    WatchedCoins,
    bundles_of,
    coin_paths,
    expected_bundles,
)
from mechaudit.engine.verdict import report_of, require_honest_instance, silent_guard, with_a_plan
from mechaudit.model.coins import SearchRandom
from mechaudit.model.domains import Tiers, ranked, tiers_in
from mechaudit.model.errors import InputError
from mechaudit.model.lottery import TOLERANCE, Bundle, Shares, shares_of
from mechaudit.model.phrases import counted
from mechaudit.model.profile import Profile
from mechaudit.results.agent_rows import AgentRow, Holding, Standing
from mechaudit.results.codec import read_record, write_record
from mechaudit.results.report import AnyWitness, Report, Verdict
from mechaudit.results.scope import IF_THE_CONDITION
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


class _Round(enum.Enum):
    """Which lies are tried."""

    FIRST = enum.auto()
    USUAL = enum.auto()
    NAMING = enum.auto()
    OTHER = enum.auto()


class _AgentJob(NamedTuple):
    """One agent's search from each of `starts`. The effort allows `spare` lies from each.

    A `lean` one moves one option to the front, and then names the better ones. While the condition
    of clearing stands, it tries nothing else, since no other lie would win more.
    """

    agent: int
    starts: Sequence[_Start]
    spare: int
    lean: bool = False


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
        watched, transcript = WatchedCoins(seed=self.coins.seed), Transcript(profile)
        self.bundles = bundles_of(guard, transcript, watched)
        self.random = watched.used
        draws = watched.handed_out[0]._count()
        self._cost = 30 + 2 * (task.market.size + draws) + transcript.work
        self._open_coins = self.random and pinned is None
        before = guard.runs
        self._overall = self._expected() if self._open_coins else self.bundles
        # An exhaustive search follows the samples, so they need not outnumber the coins' paths.
        listed = task.settings.exhaustive and self._overall is not None
        self._most_samples = min(SAMPLES, guard.runs - before) if listed else SAMPLES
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
        affordable = min(self._most_samples, spare // LIES_PER_SAMPLE)
        samples = self._task.settings.samples or max(1, affordable)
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
# One agent's search. It depends on nothing but its turn, so any worker comes to the same result


# Whatever a run costs, an agent moves `PROMOTIONS` entries to the front (fewer if it takes several
# partners, as its list is then long), and tries so many other lies.
PROMOTIONS_WITH_SEATS, OTHER_LIES = 8, 3


@dataclass(frozen=True)
class _PayingLie:
    """On `coins`, or in expectation, `lie` gets its agent `reached` in place of `held`."""

    coins: CoinSequence | None
    held: Shares
    lie: Lie
    reached: Shares


@dataclass
class _AgentFinding:
    """What has come of an agent's rounds so far.

    Attributes:
        cleared: a proof that no lie pays.
        got: for the coins of each start, what each report got that was run, the truth included.
        spent: for the same, how much of the budget is used.
        named: from how many starts, the first ones, it has named every better option in vain.
        by_chance: whether any of its runs depended on the coins.
    """

    agent: int
    gain: _PayingLie | None = None
    cleared: bool = False
    lies: int = 0
    runs: int = 0
    got: dict[CoinSequence | None, dict[Lie, Shares]] = field(default_factory=dict)
    spent: Counter[CoinSequence | None] = field(default_factory=Counter)
    named: int = 0
    by_chance: bool = False


class _Turn(NamedTuple):
    """One agent's part of a round. It adds to `found`, so a stop loses nothing."""

    round: _Round
    job: _AgentJob
    found: _AgentFinding


class _AgentSearch:
    """One turn, from one start."""

    def __init__(self, judge: Judge, turn: _Turn, start: _Start) -> None:
        assert judge.pinned is not None
        self._task, self._guard, self._profile = judge.task, judge.guard, judge.pinned
        self._agent, self._spare, self._start = turn.job.agent, turn.job.spare, start
        self._round, self._found, self._lean = turn.round, turn.found, turn.job.lean
        self._liar = liar = _liar(judge.task, self._agent)
        self._got = self._found.got.setdefault(start.coins, {liar.truthful_report: start.held})
        least = PROMOTIONS if liar.seats <= 2 else PROMOTIONS_WITH_SEATS
        wanted = sorted(liar.wanted(start.held), key=start.hopeless.__contains__)
        self._wanted = wanted[: max(least, self._spare // 2)]
        usual = len(self._wanted) + max(OTHER_LIES, self._spare)
        self._budget = self._task.settings.budget or usual

    def run(self) -> None:
        found, start = self._found, self._start
        if self._round is _Round.NAMING:
            self._name_options()
        elif not (found.gain or found.cleared or self._liar.holds_the_best(start.held)):
            usual = self._liar.usual_lies(start.held, self._wanted, start.hopeless)
            if self._lean and self._round is _Round.FIRST:
                usual = self._liar.promotions(self._wanted)
            most = 1 if self._round is _Round.FIRST else None
            found.gain = next(self._gains(islice(self._new(usual), most)), None)
            if self._round is _Round.OTHER:
                found.gain = found.gain or self._any_other()
        if self._round is _Round.USUAL or self._round is _Round.OTHER:
            self._improve()

    @property
    def _lies_left(self) -> int:
        return max(0, self._budget - self._found.spent[self._start.coins])

    def _new(self, lies: Iterable[Lie]) -> Iterator[Lie]:
        return (lie for lie in lies if lie not in self._got)

    def _gains(self, lies: Iterable[Lie], budgeted: bool = True) -> Iterator[_PayingLie]:
        """Those of `lies` that pay, while the budget lasts."""
        for lie in islice(lies, self._lies_left if budgeted else None):
            gain = self._outcome(lie)
            self._found.lies += 1
            self._found.spent[gain.coins] += budgeted
            if self._beats(gain.reached, gain.held):
                yield gain

    def _watched(self) -> WatchedCoins | None:
        return None if self._start.coins is None else WatchedCoins(seed=self._start.coins.seed)

    def _outcome(self, lie: Lie) -> _PayingLie:
        reported, coins = self._profile.with_report(self._agent, lie), self._watched()
        self._got[lie] = as_shares(bundles_of(self._guard, reported, coins)[self._agent])
        self._found.by_chance |= coins is not None and coins.used
        return _PayingLie(self._start.coins, self._start.held, lie, self._got[lie])

    def _beats(self, one: Shares, other: Shares) -> bool:
        return self._liar.preference.pays(other, one, self._guard.tolerance)

    def _name_options(self) -> None:
        """Name each better option, and then, to test the condition, each that some report has won.

        Naming is short, so the longest list is tried too. All this comes on top of the budget.
        """
        found, liar, held = self._found, self._liar, self._start.held
        market, wanted = self._task.market, liar.wanted(held)
        name = partial(clearing.naming, market, self._agent, liar.truth)
        affordable = len(wanted) <= (self._task.settings.budget or len(wanted))
        would_leave = liar.preference.pays(held, (), 0)  # No naming wins an empty seat.
        unbroken = found.named == list(found.got).index(self._start.coins)
        tries = found.gain is None and affordable and unbroken and not would_leave
        if tries:
            longest = tuple(dict.fromkeys((*liar.truth, *market.options(self._agent))))
            lies = [*map(name, wanted), market.form(self._agent, longest)] if wanted else []
            found.gain = next(self._gains(self._new(lies), budgeted=False), None)
        tested = self._got.values() if wanted and not self._lean else ()
        won = [name(option) for got in tested for option, _ in got]
        for gain in self._gains(self._new(won), budgeted=False):
            found.gain = found.gain or gain
        found.named += tries and found.gain is None

    def _any_other(self) -> _PayingLie | None:
        """A walk over every lie gets half of what is left. If it cannot finish, guesses follow."""
        found, watched, settings = self._found, self._watched(), self._task.settings
        walk = LieSearch(self._guard, self._profile, watched, self._task.instance)
        try:
            case = walk.explore((self._agent,), (self._lies_left + 1) // 2)
        finally:
            found.lies += walk.tried
            found.spent[self._start.coins] += walk.tried
        if case is not None:
            return self._outcome(case.lies[0])
        if walk.covered:
            found.cleared = watched is None or settings.coins is not None or not watched.used
            return None
        later = f" {watched.seed}" if watched and watched.seed != settings.seed else ""
        rng = SearchRandom(f"{settings.seed} {self._agent}{later}")
        guesses = self._liar.likely_lies(self._start.held, rng)
        fresh = self._new(islice(guesses, self._lies_left + len(self._got)))
        return next(self._gains(fresh), None)

    def _improve(self) -> None:
        """Spend what can be spared on the entries that are better still."""
        best = self._found.gain
        if best is None or best.coins != self._start.coins:
            return
        better = self._new(self._liar.promotions(self._liar.wanted(best.reached)))
        for gain in self._gains(islice(better, self._task.settings.budget or self._spare)):
            if self._beats(gain.reached, best.reached) > self._beats(best.reached, gain.reached):
                self._found.gain = best = gain


def _take_turn(judge: Judge, turn: _Turn) -> _AgentFinding:
    """Its runs are counted even if it is stopped. A gain ends the search from further starts."""
    found, before = turn.found, judge.guard.runs
    try:
        for start in turn.job.starts:
            if not found.cleared and (found.gain is None or found.gain.coins == start.coins):
                _AgentSearch(judge, turn, start).run()
    finally:
        found.runs += judge.guard.runs - before
    return found


def _rounds(starts: int, naming: bool, others: bool) -> Iterator[tuple[_Round, slice]]:
    """Each round with its starts. The cheap ones go through ever more draws before the dear one."""
    yield _Round.FIRST, slice(1)
    for power in range((starts - 1).bit_length() + 1):
        draws = slice(2**power // 2, 2**power)
        yield _Round.USUAL, draws
        if naming:
            yield _Round.NAMING, draws
    if others:
        yield _Round.OTHER, slice(None)


# --------------------------------------------------------------------------------------------------
# Running the agents' searches, here or on workers.


LARGEST_GROUP, GROUPS_PER_WORKER = 512, 2
# A worker sets up the market for each group and checks the rule, and a stop loses the open groups.
# So a group takes some seconds, or so many times its set-up. Its other turns go out again.
GROUP_SECONDS, GROUP_PER_SETUP = 4.0, 30


@dataclasses.dataclass(frozen=True)
class _GroupResult(Observations):
    """A worker's findings, and what its guard saw of the rule."""

    findings: list[_AgentFinding]
    stopped: Stop | None


def _run_turns(
    judge: Judge, turns: Sequence[_Turn], executor: TaskExecutor | None
) -> Iterator[_AgentFinding]:
    """The findings in any order. If some are missing, it ends with one of `STOPPING`."""
    if executor is None or len(turns) < 2:
        return (_take_turn(judge, turn) for turn in turns)
    return _on_workers(judge.task, judge.guard, turns, executor)


def _on_workers(
    task: Task, guard: Guard, turns: Sequence[_Turn], executor: TaskExecutor
) -> Iterator[_AgentFinding]:
    count, stopped = GROUPS_PER_WORKER * executor.workers, None
    while turns:
        sent, done = turns[: count * LARGEST_GROUP], set()
        groups = [sent[first::count] for first in range(min(count, len(sent)))]
        left = guard.seconds_left()
        work = partial(_run_group, most=math.inf if left is None else left / GROUPS_PER_WORKER / 2)
        with contextlib.closing(executor.map_unordered(task, work, groups)) as news:
            for result in news:
                if isinstance(result, Stop):
                    stopped = result
                elif result is not None:
                    result.verify_worker_result(guard).merge_into(guard)
                    stopped = result.stopped or stopped
                    done |= {each.agent for each in result.findings}
                    yield from result.findings
                guard.tick()
        if stopped:
            raise Stopped(stopped)
        turns = [turn for turn in turns if turn.job.agent not in done]


def _run_group(task: Task, turns: Sequence[_Turn], most: float) -> _GroupResult:
    """It takes one turn, and more for at `most` so many seconds. It gives those that it ended."""
    findings, stopped, replan = [], None, None
    with task.guard() as guard:
        try:
            start, judge = time.monotonic(), task.asked.judge(task, guard)
            assert judge.pinned is not None
            judge.pinned.prepare()
            worthwhile = max(GROUP_SECONDS, GROUP_PER_SETUP * (time.monotonic() - start))
            deadline = time.monotonic() + min(most, worthwhile)
            for turn in turns:
                findings.append(_take_turn(judge, turn))
                if time.monotonic() >= deadline:
                    break
            guard.close(times=2)
        except STOPPING as stop:
            stopped = stop_reason(stop)
        except Replan as change:
            replan = change.plan
    return _GroupResult.of(
        guard, findings, stopped, replan=replan, recorded_runs=guard.recorded.kept[-1:]
    )


# --------------------------------------------------------------------------------------------------
# Saving turns for `--resume`


class _SavedTurns(Protocol):
    def reuse(self, key: str) -> PartResult | None: ...
    def add(self, key: str, result: PartResult) -> None: ...
    def sync(self) -> None: ...
    def close(self) -> None: ...


@runtime_checkable
class _SavingPool(Protocol):
    """See workers/resuming.py. It knows which saved parts belong to this very rule and question."""

    pool: Pool | None

    def saved_parts(self, judge: Judge) -> _SavedTurns: ...


class _StoredFinding(NamedTuple):
    """An `_AgentFinding` in types that have a JSON form. Lies are in tiers, to keep their ties."""

    counts: tuple[int, bool, int, int, int, bool]
    gain: tuple[CoinSequence | None, Shares, Tiers, Shares] | None
    starts: list[tuple[CoinSequence | None, int, list[tuple[Tiers, Shares]]]]


def _stored(found: _AgentFinding) -> bytes:
    counts = found.agent, found.cleared, found.lies, found.runs, found.named, found.by_chance
    starts = [
        (coins, found.spent[coins], [(tiers_in(lie), won) for lie, won in got.items()])
        for coins, got in found.got.items()
    ]
    gain = found.gain
    paid = (gain.coins, gain.held, tiers_in(gain.lie), gain.reached) if gain else None
    return json.dumps(write_record(_StoredFinding(counts, paid, starts))).encode()


def _restored(stored: bytes) -> _AgentFinding:
    counts, paid, starts = read_record(_StoredFinding, json.loads(stored))
    agent, cleared, lies, runs, named, by_chance = counts
    gain = _PayingLie(paid[0], paid[1], ranked(paid[2]), paid[3]) if paid else None
    got = {coins: {ranked(lie): won for lie, won in tried} for coins, _, tried in starts}
    spent = Counter({coins: count for coins, count, _ in starts})
    return _AgentFinding(agent, gain, cleared, lies, runs, got, spent, named, by_chance)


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
            "The institutions were audited too. If their lists are priorities that they cannot "
            "misreport, as a school's are, add --agents left."
        )
    if not uncleared and report.verdict == Verdict.NOT_FOUND and not task.settings.exhaustive:
        yield "Everyone is cleared. For a verdict of proved, add --exhaustive."
    still_open = len(report.undecided or ()) > len(report.conditionally_cleared or ())
    if still_open and not task.settings.exhaustive:
        yield (
            "Those who are undecided may be able to gain too: not every lie was tried. "
            "--budget tries more of them, and --exhaustive all."
        )
    unlisted = truthful is not None and not truthful.covers_the_coins
    if report.undecided and unlisted and task.settings.coins is None:
        yield (
            "What an agent gets depends on random draws that are too many to list, so a first "
            "choice on some draws clears nobody. --coins SEED audits one draw."
        )


# --------------------------------------------------------------------------------------------------
# The audit


# The small markets get so long, even if the search has used up the timeout.
SECONDS_FOR_SMALL_MARKETS = 5.0
# With no effort to spare, all but one in so many searches are lean. That one tests the condition.
GO_ON_ONE_IN = 8
CONDITION_FAILS = (
    "Nobody is conditionally cleared: under this rule, a report can win an option that naming it "
    "alone, or first in a full list, does not."
)
CONDITION_UNTESTED = (
    "Nobody is conditionally cleared, since the audit was stopped before it had tested the "
    "condition."
)


def audit_everyone(task: Task, pool: Pool | None, progress: Progress | None) -> Report:
    """The report of `check --all` for truthfulness."""
    start = time.perf_counter()
    require_honest_instance(task)

    def attempt(task: Task) -> Report:
        with silent_guard(task) as guard:
            audit = _PerAgentAudit(task, guard, pool, progress)
            audit.run()
            report = audit.report(start)
        return audit.with_conditional_clearing(report)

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
        self._turns_done = self._turns = 0
        self._rest = Findings()
        self._late: list[tuple[int, dict[Lie, Shares]]] = []
        self._truthful_count = 0
        self._saved: _SavedTurns | None = None

    def run(self) -> None:
        self._guard.on_tick = self._tick
        try:
            self._truthful = truthful = _TruthfulRuns(self._judge)
            self._clear_at_once(truthful)
            settled = truthful.judges_lies and self._try_lies(truthful)
            self._guard.close()
        except STOPPING as stop:
            self._rest = Findings(stopped=stop_reason(stop), fraction_done=self._fraction_done())
            self._truthful_count = self._truthful_count or self._guard.runs
            return
        if self._task.settings.exhaustive or not settled:
            self._search_the_rest()
        if self._searched and not self._notion_stands(truthful):
            self._searched.clear()
            self._search_the_rest()

    def _tick(self) -> None:
        if self._saved is not None:
            self._saved.sync()
        if self._progress is not None:
            self._progress(self._fraction_done(), self._status())

    def _fraction_done(self) -> float:
        return self._turns_done / max(1, self._turns)

    def _status(self) -> str:
        gainers = sum(finding.gain is not None for finding in self._searched.values())
        lies = counted(sum(finding.lies for finding in self._searched.values()), "lie")
        return f"{lies} tried for {counted(len(self._searched), 'agent')}, {gainers:,} can gain"

    def _open_agents(self) -> list[int]:
        settled = self._cleared | {each.agent for each in self._searched.values() if each.gain}
        return [agent for agent in self._task.agents if agent not in settled]

    def _clear_at_once(self, truthful: _TruthfulRuns) -> None:
        self._truthful_count = self._guard.runs
        self._guard.close()
        self._cleared.update(filter(truthful.clears, self._task.agents))

    def _try_lies(self, truthful: _TruthfulRuns) -> bool:
        """Whether the findings stand. They do not if a lottery turns up and changes the notion."""
        try:
            jobs = truthful.jobs(self._open_agents())
        finally:
            self._truthful_count = self._guard.runs
        naming = truthful.coins is not None and not clearing.obstacle(self._task.market)
        for place, job in enumerate(jobs if naming else ()):
            dear = not (job.spare or self._task.settings.budget)
            if dear and place % GO_ON_ONE_IN and most_partners(self._task.market, job.agent) == 1:
                jobs[place] = job._replace(lean=True)
        starts = len(jobs[0].starts) if jobs else 0
        rounds = list(_rounds(starts, naming, others=not self._task.settings.exhaustive))
        self._searched = {job.agent: _AgentFinding(job.agent) for job in jobs}
        self._turns = len(rounds) * len(jobs)
        if jobs and isinstance(self._pool, _SavingPool):
            self._saved = self._pool.saved_parts(self._judge)
        try:
            for number, (which, draws) in enumerate(rounds):
                self._turns_done = number * len(jobs)
                for finding in self._round(number, self._turns_of(which, draws, jobs)):
                    self._searched[finding.agent] = finding
                    self._turns_done += 1
        finally:
            if not (stand := self._notion_stands(truthful)):
                self._searched.clear()
            self._cleared.update(each.agent for each in self._searched.values() if each.cleared)
            saved, self._saved = self._saved, None
            if saved is not None:
                saved.close()
        return stand

    def _turns_of(self, which: _Round, draws: slice, jobs: Sequence[_AgentJob]) -> Iterator[_Turn]:
        named_is_enough = which is _Round.OTHER and not self._contradicted()
        for job in jobs:
            found = self._searched[job.agent]
            if which is _Round.NAMING and most_partners(self._task.market, job.agent) != 1:
                continue
            passed_over = which is _Round.USUAL or (named_is_enough and found.named)
            if not (job.lean and passed_over):
                yield _Turn(which, job._replace(starts=job.starts[draws]), found)

    def _round(self, number: int, turns: Iterable[_Turn]) -> Iterator[_AgentFinding]:
        """What comes of each turn: first of those that are saved, and then of the others."""
        saved, guard, missing = self._saved, self._guard, []
        pool = self._pool.pool if isinstance(self._pool, _SavingPool) else self._pool

        def key(agent: int) -> str:
            return Part((agent,), plan=guard.chance.plan, piece=(number,)).key

        for turn in turns:
            if saved is not None and (result := saved.reuse(key(turn.job.agent))):
                result.merge_into(guard)
                yield _restored(result.product)
            else:
                missing.append(turn)
        executor = pool if isinstance(pool, TaskExecutor) else None
        for found in _run_turns(self._judge, missing, executor):
            if saved is not None:
                saved.add(key(found.agent), PartResult.of(guard, product=_stored(found)))
            yield found

    def _notion_stands(self, truthful: _TruthfulRuns) -> bool:
        settings = self._task.settings
        if not self._guard.lottery_seen:
            return True
        return settings.notion != "universal" and (truthful.averaging or settings.coins is not None)

    def _search_the_rest(self) -> None:
        settings = self._task.settings
        refused = self._guard.lottery_seen and settings.notion == "universal"
        if agents := self._task.agents[:1] if refused else self._open_agents():
            if settings.resume is not None and not (refused or settings.exhaustive):
                raise InputError(
                    "--resume cannot save a search that samples to judge an expectation: drop it, "
                    "or audit one draw with --coins SEED"
                )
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
        self._late = list(self._late_runs()) if undecided else []
        return dataclasses.replace(report, undecided=undecided, by_agent=rows)

    def with_conditional_clearing(self, report: Report) -> Report:
        """With the notes too. The small markets have guards of their own, so this comes last."""
        start, guard = time.perf_counter(), self._guard
        named = {x: self._searched[x].named for x in report.undecided or () if x in self._searched}
        draws = min(filter(None, named.values()), default=0)
        agents, note = [agent for agent in named if named[agent]], None
        if named and (lacking := clearing.obstacle(self._task.market)):
            note = f"Conditional clearing is not offered, since it cannot honour the {lacking}."
        elif agents and not (guard.lottery_seen or guard.entropy_used):
            note = CONDITION_UNTESTED
            with contextlib.suppress(*STOPPING):
                if report.stopped in (None, Stop.TIME):
                    report, note = self._cleared_if_it_holds(report, agents, draws)
        notes = (
            *report.notes,
            *filter(None, [note]),
            *_notes_on(self._task, self._truthful, report),
        )
        seconds = round(report.seconds + time.perf_counter() - start, 3)
        return dataclasses.replace(report, notes=notes, seconds=seconds)

    def _cleared_if_it_holds(
        self, report: Report, agents: list[int], draws: int
    ) -> tuple[Report, str | None]:
        task, left = self._task, self._task.limits.timeout
        if left is not None:
            left = max(left - report.seconds, SECONDS_FOR_SMALL_MARKETS)
            task = dataclasses.replace(task, limits=dataclasses.replace(task.limits, timeout=left))
        small = clearing.SmallMarkets(task, agents)
        if self._contradicted() or not small.pass_all():
            return report, CONDITION_FAILS
        assert self._truthful is not None
        random = self._truthful.random or any(x.by_chance for x in self._searched.values())
        told = draws if random and task.settings.coins is None else None
        clause = clearing.clause(task.market, agents, small.described(), told)
        clauses = (*report.scope_clauses, clause)
        report = dataclasses.replace(
            report, conditionally_cleared=agents, conditional_draws=told, scope_clauses=clauses
        )
        if report.manipulators or agents != report.undecided:
            return report, None
        nobody = f"nobody gains{clearing.on_draws(told) or ' by lying'}"
        return report, f"{IF_THE_CONDITION}, {nobody}. That is no proof."

    def _contradicted(self) -> bool:
        """Whether a run of this audit breaks the condition."""
        market, searched = self._task.market, self._searched.values()
        records = [(each.agent, got) for each in searched for got in each.got.values()]
        return any(
            clearing.contradicts(market, agent, _liar(self._task, agent).truth, got)
            for agent, got in records + self._late
            if most_partners(market, agent) == 1
        )

    def _late_runs(self) -> Iterator[tuple[int, dict[Lie, Shares]]]:
        """The lies that only the last search found, each beside naming what it wins."""
        for case in self._rest.cases:
            if case.coins and case.agent in self._searched and self._searched[case.agent].named:
                gain, truth = _gain_of(self._judge, case), _liar(self._task, case.agent).truth
                for option, _ in gain.reached:
                    lie = clearing.naming(self._task.market, case.agent, truth, option)
                    named = _gain_of(self._judge, dataclasses.replace(case, lies=(lie,)))
                    yield case.agent, {gain.lie: gain.reached, lie: named.reached}

    def _findings(self) -> Findings:
        """Both searches as one."""
        assert self._judge.pinned is not None
        rest, rankings = self._rest, self._judge.pinned.rankings
        searched = [each for each in self._searched.values() if each.got]
        cases = [
            Case.of_lie(each.agent, rankings, each.gain.lie, each.gain.coins)
            for each in searched
            if each.gain
        ]
        tried = Tried(
            samples=max((len(each.got) for each in searched), default=1),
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
