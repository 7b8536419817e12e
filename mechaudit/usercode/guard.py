"""The one door through which a search calls a rule, and holds it to what a proof assumes.

A `Caller` makes single runs. Each gives a valid result, or a `MechanismError` with the input that
shows the fault. It enforces the limits, and has the rule's chance watched.

A `Guard` also repeats runs, to notice a rule that is no function of its input. Say a run was told
"agent 0 likes 2 best", and returned (0, 2). Run again on complete rankings that fit that answer, it
must ask the same and return the same. The first thousand runs are repeated, so a small search costs
twice its runs; after that one in 61. A few are kept as `RecordedRun`s, to hold a worker to them.

Repeating cannot show a memo, which makes runs agree all the more. That takes a copy of the rule
that has never run: see engine/confirmation.py for proofs, and `compared_with_copies` for ratios.
"""

import contextlib
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple, Self

from mechaudit.model.coins import Coins, FixedCoins
from mechaudit.model.errors import InputError, MechanismError
from mechaudit.model.lottery import TOLERANCE, Lottery
from mechaudit.model.preferences import Preferences, Ranking, Shortlist
from mechaudit.model.profile import Profile, Rankings
from mechaudit.usercode.chance.hooks import SPARES
from mechaudit.usercode.chance.plan import Plan
from mechaudit.usercode.chance.watch import ChanceMonitor, GlobalRngDetector
from mechaudit.usercode.faults import ASKED_OTHERWISE, Misbehaviour, blame, unsteady
from mechaudit.usercode.fresh_copies import Checkpoint, is_built_in, note_first_run
from mechaudit.usercode.host import GLOBAL_RNGS, RUN_LOCK
from mechaudit.usercode.limits import (
    STOPPING,
    Limits,
    Stop,
    Stopped,
    Watchdog,
    default_memory_limit,
    memory_used,
)
from mechaudit.usercode.origins import generator_state, generators_among, reachable_objects
from mechaudit.usercode.rule import (
    CoinSequence,
    CoinSource,
    PreferenceSource,
    Result,
    Rule,
    shown_result,
)

# --------------------------------------------------------------------------------------------------
# Runs that are kept, to be made again in other circumstances.


MOST_RECORDED = 16

OWN_GENERATOR = (
    "used a random generator of its own, which no proof can cover: "
    "draw from `coins` instead, or declare the function plain=True"
)


class RecordedRun(NamedTuple):
    """A concrete input, and what the mechanism made of it."""

    profile: Profile
    numbers: tuple[Fraction, ...]
    seed: int
    result: Result


# Runs a recorded input again. Gives the result, and a record of the questions and draws.
Repeat = Callable[[RecordedRun], tuple[Result, list[object]]]


class RecordedRuns:
    """Keeps an evenly spread few of those offered."""

    def __init__(self, rule: Rule, repeat: Repeat) -> None:
        self.kept: list[RecordedRun] = []
        self._rule, self._repeat = rule, repeat
        self._most = max(4, min(MOST_RECORDED, 1_000_000 // rule.market.size**2))
        self._offered, self._stride = 0, 1

    def offer(self, recorded: RecordedRun) -> None:
        if self._offered % self._stride == 0:
            profile = recorded.profile  # A copy drops its look-up tables.
            bare = Profile(profile.market, profile.rankings, profile.edge_key)
            self.kept.append(recorded._replace(profile=bare))
            if len(self.kept) > self._most:
                self.kept, self._stride = self.kept[::2], 2 * self._stride
        self._offered += 1

    def repeat_all(self) -> None:
        for recorded in self.kept:
            self._repeat(recorded)

    def check_worker(self, recorded: RecordedRun) -> None:
        """A worker's copy of the mechanism must do what this process's does."""
        here, _ = self._repeat(recorded)
        if here[1] != recorded.result[1]:
            raise self._fault(
                f"returned {shown_result(recorded.result)} on a worker, but {shown_result(here)} "
                "here (a setting changed after its import, or another version of a package?)",
                recorded,
            )

    def check_generators(self, generators: Sequence[Any]) -> None:
        """One that is seeded anew in each run is harmless: it ends two runs in the same state."""
        for recorded in self.kept if generators else ():
            with RUN_LOCK:
                self._repeat(recorded)
                once = list(map(generator_state, generators))
                self._repeat(recorded)
                if list(map(generator_state, generators)) != once:
                    raise self._fault(OWN_GENERATOR, recorded)

    def _fault(self, text: str, recorded: RecordedRun) -> MechanismError:
        rule, (profile, numbers, *_) = self._rule, recorded
        return blame(Misbehaviour(text), profile, numbers, rule.names, culprit_in(rule))


def culprit_in(rule: Rule) -> str:
    """Whom to blame for a fault. One that shows only after a run may be either's."""
    if rule.postcondition is None or rule.failed_in == "mechanism":
        return "the mechanism"
    sure = rule.failed_in == "property" or all(map(is_built_in, rule.callables[:-1]))
    return "the mechanism or " * (not sure) + f"the property {rule.postcondition.name}"


# --------------------------------------------------------------------------------------------------
# Noting what a run asks.


class TalliedPreferences(Preferences):
    """Passes each question on, and adds it to `tally`.

    Equal outcomes are not enough: a mechanism that keeps the first answers it ever got returns
    the same outcome for ever, and would pass for truthful. It shows by asking less.
    """

    def __init__(self, inner: Preferences, tally: list[object]) -> None:
        super().__init__(inner.market)
        self._inner, self._tally = inner, tally

    def top(self, agent: int, among: Iterable[int | None]) -> int | None:
        among = tuple(among) if isinstance(among, Iterator) else among
        answer = self._inner.top(agent, among)
        if answer is None and (name := next((x for x in among if isinstance(x, str)), None)):
            raise TypeError(f"prefs was asked about {name!r}, but its agents are integers")
        self._tally.append((agent, answer))
        return answer

    def ranking(self, agent: int) -> Ranking:
        self._tally.append(agent)
        return self._inner.ranking(agent)

    def rejects(self, agent: int, among: Iterable[int], seats: int) -> list[int]:
        answer = self._inner.rejects(agent, among, seats)
        self._tally.append((agent, tuple(answer)))
        return answer

    def shortlist(self, agent: int) -> Shortlist:
        self._tally.append(agent)
        return self._inner.shortlist(agent)

    def _top_edge(self, among: frozenset[int]) -> int | None:
        answer = self._inner._top_edge(among)
        self._tally.append((None, answer))
        return answer


# --------------------------------------------------------------------------------------------------
# Single runs.


Calls = Callable[[Preferences, Coins], Result]


class Caller:
    """Runs a rule inside a `with` block.

    A run gives a valid result, or raises `MechanismError` with the input that shows the fault, or
    raises one of `STOPPING`, or raises `Replan` if it does not fit a `plan` that was given.
    `on_tick` is called about ten times a second, between runs.

    Attributes:
        runs: how many times the mechanism was run, re-checks aside.
        chance: what is known of its chance.
        lottery_seen: whether it returned a `Lottery`.
        drew: whether any run drew from the coins.
        tolerance: what a gain must exceed: 0, unless a lottery had float probabilities.
        due: whether `tick` has work. Long loops that run no mechanism poll this.
    """

    def __init__(
        self, rule: Rule, limits: Limits, on_tick: Callable[[], None] | None, chance: ChanceMonitor
    ) -> None:
        self.rule, self.on_tick, self.chance = rule, on_tick, chance
        self.runs = 0
        self.lottery_seen = self.drew = False
        self.tolerance: Fraction | int = 0
        self.due = False
        self._calls = 0
        self._deadline = None if limits.timeout is None else time.monotonic() + limits.timeout
        self._memory = limits.memory
        run_limit = limits.run_limit or 10 + rule.market.size**2 // 20_000
        self._watchdog = Watchdog(run_limit, limits.memory, lambda: setattr(self, "due", True))

    @property
    def seed_used(self) -> bool:
        """Whether the mechanism uses chance that cannot be enumerated."""
        return self.chance.seed_used or self.entropy_used

    @property
    def entropy_used(self) -> bool:
        """Whether some of that chance is of a kind that no seed fixes."""
        return bool(self.chance.entropy)

    @property
    def chance_seen(self) -> bool:
        """If not, every run so far would have come out the same on any coins."""
        return self.drew or self.lottery_seen or self.seed_used

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as stack:
            stack.enter_context(GLOBAL_RNGS.held())
            stack.enter_context(self.chance.kept())
            self._detector = GlobalRngDetector()
            stack.enter_context(self._watchdog)
            self._undo = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._undo.close()

    def tick(self) -> None:
        """Enforce the limits and report progress."""
        self.due = False
        if isinstance(self._watchdog.raised, KeyboardInterrupt):
            raise KeyboardInterrupt
        if self._deadline is not None and time.monotonic() >= self._deadline:
            raise Stopped(Stop.TIME)
        self._memory = self._memory or default_memory_limit()
        if memory_used() > self._memory:
            raise Stopped(Stop.MEMORY)
        if self.on_tick is not None:
            self.on_tick()

    def lift_limits(self) -> None:
        """Let a stopped search confirm the lie that it found. A hang is still caught."""
        self._deadline, self._memory, self.on_tick = None, sys.maxsize, None
        if isinstance(self._watchdog.raised, KeyboardInterrupt):
            self._watchdog.raised = None

    def seconds_left(self) -> float | None:
        return None if self._deadline is None else max(0.0, self._deadline - time.monotonic())

    def run(self, prefs: PreferenceSource, coins: CoinSource) -> Result:
        """One run."""
        result = self._call(prefs, coins)
        self.runs += 1
        return result

    def run_as_one(self, calls: Calls, prefs: PreferenceSource, coins: CoinSource) -> None:
        """Guard `calls` as one run, which `prefs` and `coins` describe as far as it has got.

        It calls the rule again only if it `may_go_on`, and after `go_on`. They are not counted.
        """
        self._call(prefs, coins, calls=calls)

    def may_go_on(self) -> bool:
        return not self.due and self._watchdog.raised is None and self.chance.is_quiet()

    def go_on(self, coins: Coins) -> None:
        """A call that drew nothing may pass its `coins` on to the next."""
        self._watchdog.running = self._calls = self._calls + 1
        if coins is not self.chance.coins:
            self.chance.next_call(coins)

    @contextlib.contextmanager
    def uncounted(self) -> Iterator[None]:
        """For runs that only prepare a search, and that each worker makes anew."""
        before = self.runs
        try:
            yield
        finally:
            self.runs = before

    def note_lottery(self, result: Result) -> None:
        if type(result[0]) is Lottery:
            self.lottery_seen = True
            self.tolerance = self.tolerance if result[0].exact else TOLERANCE

    def finish(self, prefs: PreferenceSource) -> None:
        """End an execution that took several runs."""
        try:
            prefs.finish()
        except Misbehaviour as error:
            raise self._blame(error, prefs.profile(), CoinSequence()) from None

    def fault(self, text: str, profile: Profile, coins: CoinSequence) -> MechanismError:
        """The error for a mechanism that, on this input, did what `text` says."""
        return self._blame(Misbehaviour(text), profile, coins)

    def _blame(self, error: BaseException, profile: Profile, coins: CoinSequence) -> MechanismError:
        shown = self.rule.whole_input(profile, coins.coins())
        return blame(error, shown, coins.first, self.rule.names, culprit_in(self.rule))

    def _call(
        self,
        prefs: PreferenceSource,
        source: CoinSource,
        whole: bool = True,
        tally: list[object] | None = None,
        repeated: bool = False,
        calls: Calls | None = None,
    ) -> Result:
        if self.due:
            self.tick()
        watchdog, tripped, coins = self._watchdog, self._detector.tripped, source.coins()
        asked = prefs.preferences()
        if tally is not None:
            asked = TalliedPreferences(asked, tally)
        tripped()
        chance, run = self.chance, calls or self.rule.run
        try:
            try:
                watchdog.running = self._calls = self._calls + 1
                chance.coins = coins
                if chance.swapping:
                    result: Result = chance.swapped(run, asked, coins)
                else:
                    result = run(asked, coins)
            finally:
                watchdog.running, chance.coins = 0, None
            if watchdog.raised is not None:
                raise watchdog.raised
            source.finish()
            if whole:
                prefs.finish()
            if used := tripped():
                self._refuse_if_own(used, prefs, source)
        except BaseException as error:
            cause = watchdog.raised or error
            if isinstance(cause, (InputError, *STOPPING)):
                chance.forget_run()
                raise cause from None
            if chance.eventful and watchdog.raised is None:
                chance.settle(None, self._again(prefs, source), error)
            numbers = (
                coins.drawn() if isinstance(coins, FixedCoins) and not calls else source.numbers()
            )
            raise self._blame(cause, prefs.profile(), CoinSequence(numbers, source.seed)) from error
        self.drew = self.drew or coins._count() > 0
        if tally is not None:
            tally.append(coins._count())
        if chance.eventful:
            chance.settle(result[1], self._again(prefs, source), repeated=repeated)
        if coins._seed_used or chance.entropy:
            chance.seed_used = coins._seed_used = True
        self.note_lottery(result)
        return result

    def _again(self, prefs: PreferenceSource, source: CoinSource) -> Callable[[], object]:
        """What repeats a run on concrete input, and gives its bundles."""

        def again() -> object:
            self.chance.coins = coins = FixedCoins(source.numbers(), source.seed)
            try:
                self._watchdog.running = self._calls = self._calls + 1
                return self.chance.swapped(self.rule.run, prefs.profile().preferences(), coins)[1]
            finally:
                self._watchdog.running, self.chance.coins = 0, None

        return again

    def _refuse_if_own(self, used: str, prefs: PreferenceSource, source: CoinSource) -> None:
        """A global generator that has moved may be the doing of the host's threads."""
        again = self._again(prefs, source)
        if self._detector.is_tripped_by(lambda: self.chance.aside(again)):
            raise Misbehaviour(
                f"used {used}, which no proof can cover: "
                "draw from `coins` instead, or declare the function plain=True"
            )


# --------------------------------------------------------------------------------------------------
# Repeated runs.


# Which executions are run again on concrete input: the first ones (fewer in a large market),
# then one in so many.
RECHECK_FIRST = 1_000
RECHECK_EVERY = 61
# How many re-runs end a search. Each halves the odds that a hidden fair coin goes unseen.
CLOSING_RECHECKS = 24
# The most copies that `compared_with_copies` makes.
COPIES = 4


class Guard(Caller):
    """Also repeats runs, to notice a rule that is no function of its input.

    Attributes:
        recorded: a few of the runs that were repeated.
    """

    def __init__(
        self,
        rule: Rule,
        limits: Limits | None = None,
        on_tick: Callable[[], None] | None = None,
        plan: Plan | None = None,
    ) -> None:
        self.recorded = RecordedRuns(rule, self._repeat)
        for each in rule.callables:
            note_first_run(each)
        plan, reach = plan or Plan(), reachable_objects(*rule.callables)
        chance = ChanceMonitor(plan, reach, plan.watchful and rule.only_computes)
        self._generators = generators_among(chance.reach)
        super().__init__(rule, limits or Limits(), on_tick, chance)
        self._explored = self._checked_at = 0
        self._recheck_first = min(RECHECK_FIRST, 10 + 100 * RECHECK_FIRST // rule.market.size**2)
        self._first: tuple[Profile, CoinSequence, Result, list[object]] | None = None

    def explore(self, prefs: PreferenceSource, coins: CoinSource, *, whole: bool = True) -> Result:
        """One run of a search, now and then repeated on concrete input to compare.

        Pass `whole=False` if the execution of `prefs` goes on in further runs.
        """
        self._explored = count = self._explored + 1
        if count > self._recheck_first and count % RECHECK_EVERY:
            result = self._call(prefs, coins, whole)
        else:
            tally: list[object] = []
            result = self._call(prefs, coins, whole, tally)
            sample = prefs.profile(), CoinSequence(coins.numbers(), coins.seed), result, tally
            self._first = self._first or sample
            self.chance.take_snapshot(SPARES)
            self.recheck(*sample)
            self.recorded.offer(RecordedRun(sample[0], sample[1].first, coins.seed, result))
        self.runs += 1
        return result

    @property
    def repeats_every_run(self) -> bool:
        return self._explored < self._recheck_first

    def to_repeat(self, runs: int) -> range:
        """Of so many runs made in place of `explore`, those that it would have repeated."""
        before, self._explored = self._explored, self._explored + runs
        return range(-(before + 1) % RECHECK_EVERY, runs, RECHECK_EVERY)

    def recheck(
        self,
        profile: Profile,
        coins: CoinSequence,
        result: Result,
        tally: list[object] | None = None,
    ) -> None:
        """Run again on concrete input. Anything but `result` and `tally` is a fault."""
        again, now = self.tallied(profile, coins)
        self.compare(profile, coins, result, again)
        if tally is not None and now != tally:
            raise self.fault(unsteady(ASKED_OTHERWISE), profile, coins)

    def compare(self, profile: Profile, coins: CoinSequence, result: Result, again: Result) -> None:
        """Two runs on one input must give everyone the same."""
        if again[1] != result[1]:
            change = (
                f"it returned {shown_result(result)} once and {shown_result(again)} another time"
            )
            raise self.fault(unsteady(change), profile, coins)

    def close(self, times: int = CLOSING_RECHECKS) -> None:
        """Before a verdict: the search's runs must still come out as they did."""
        if self._first is not None:
            for _ in range(times):
                self.recheck(*self._first)
        # Any part may be the last that this process finishes.
        self.chance.check_snapshot(self.recorded.repeat_all, alone=not GLOBAL_RNGS.shared)
        # A search in many parts looks at the rule's own generators ever less often.
        if times == CLOSING_RECHECKS or self._explored >= 2 * self._checked_at:
            self._checked_at = self._explored
            self.recorded.check_generators(self._generators)

    def tallied(self, prefs: PreferenceSource, coins: CoinSource) -> tuple[Result, list[object]]:
        """One run that is not counted, and a record of its questions and draws."""
        tally: list[object] = []
        return self._call(prefs, coins, True, tally, repeated=True), tally

    def _repeat(self, recorded: RecordedRun) -> tuple[Result, list[object]]:
        return self.tallied(recorded.profile, CoinSequence(recorded.numbers, recorded.seed))


@contextlib.contextmanager
def compared_with_copies(rule: Rule) -> Iterator[Callable[[Guard], None]]:
    """Enter before the rule's first run. Gives a test for a memo, to apply to a guard afterwards.

    A few of its recorded runs are each made by a copy of the process that has never run the rule.
    It is for results that, unlike a proof, get no full confirmation.
    """

    def in_a_copy(rankings: Rankings, coins: CoinSequence) -> tuple[Result, list[object]]:
        with Guard(rule) as guard:
            return guard.tallied(Profile(rule.market, rankings), coins)

    def compare(guard: Guard) -> None:
        kept = [each for each in guard.recorded.kept if each.profile.edge_key is None]
        for profile, numbers, seed, _ in kept[:: len(kept) // COPIES + 1]:
            coins, start = CoinSequence(numbers, seed), time.monotonic()
            used, asked = guard.tallied(profile, coins)
            if fresh := checkpoint.ask(time.monotonic() - start, profile.rankings, coins):
                guard.compare(profile, coins, used, fresh[0])
                if fresh[1] != asked:
                    raise guard.fault(unsteady(ASKED_OTHERWISE), profile, coins)

    checkpoint = Checkpoint(in_a_copy)
    with contextlib.nullcontext() if all(map(is_built_in, rule.callables)) else checkpoint:
        yield compare
