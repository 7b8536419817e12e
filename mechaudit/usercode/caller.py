"""One run of a mechanism: within the limits, with its chance watched and its faults blamed."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Self

from mechaudit.model.coins import Coins, FixedCoins
from mechaudit.model.errors import InputError, MechanismError
from mechaudit.model.lottery import TOLERANCE, Lottery
from mechaudit.model.preferences import Preferences
from mechaudit.model.profile import Profile
from mechaudit.usercode.chance.watch import Watch
from mechaudit.usercode.faults import Misbehaviour, blame
from mechaudit.usercode.generator_loan import LOAN
from mechaudit.usercode.global_generators import GlobalRngDetector
from mechaudit.usercode.memory import default_memory_limit, memory_used
from mechaudit.usercode.question_log import TalliedPreferences
from mechaudit.usercode.rule import Result, Rule
from mechaudit.usercode.run_inputs import CoinSequence, CoinSource, PreferenceSource
from mechaudit.usercode.stopping import STOPPING, Limits, Stop, Stopped
from mechaudit.usercode.watchdog import Watchdog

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
        tolerance: what a gain must exceed: 0, unless a lottery had float probabilities.
        due: whether `tick` has work. Long loops that run no mechanism poll this.
    """

    def __init__(
        self, rule: Rule, limits: Limits, on_tick: Callable[[], None] | None, chance: Watch
    ) -> None:
        self.rule, self.on_tick, self.chance = rule, on_tick, chance
        self.runs = 0
        self.lottery_seen = False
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

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as stack:
            stack.enter_context(LOAN.held())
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
        return blame(error, shown, coins.first, self.rule.names)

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
