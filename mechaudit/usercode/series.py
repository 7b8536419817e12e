"""Many calls of a plain function as one guarded run, for filling a table of its outcomes.

Taking the process's generators over costs far more than a quick function's call. A call that
leaves them alone leaves them ready for the next, so a series goes on until a call does anything
that the guard must look into. That call is the last, and the guard takes it for the whole run.

All calls get the same coins, from a `CoinScript`, and must make the same draws from them. A call
that strays from the script ends the series too.
"""

import pickle
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import partial
from itertools import chain
from typing import Any

from mechaudit.model.coins import Coins, FixedCoins, Size
from mechaudit.model.lottery import Lottery
from mechaudit.model.preferences import Preferences
from mechaudit.model.profile import Profile, Rankings
from mechaudit.usercode.faults import ASKED_OTHERWISE, STALE, Misbehaviour, unsteady
from mechaudit.usercode.guard import Guard, RecordedRun
from mechaudit.usercode.plain import Adapter
from mechaudit.usercode.rule import CoinSequence, Result

# --------------------------------------------------------------------------------------------------
# Fixed coins on which every run is expected to make the same draws.


class CoinScript:
    """A source of coins: the numbers `first`, then the sequence of `seed`.

    Attributes:
        draws: what each run is expected to draw.
        made: what the latest run drew.
    """

    def __init__(self, first: tuple[Fraction, ...], seed: int) -> None:
        self.first, self.seed = first, seed
        self.draws: list[object] = []
        self.made: list[object] = []
        self._ratios = [(u.numerator, u.denominator) for u in first]
        self._coins = _NotingCoins(self)
        self._fault: Misbehaviour | None = None

    def learn(self, guard: Guard, profile: Profile) -> None:
        """Expect the draws of a run on this profile."""
        guard.run(profile, self)
        self.draws = self.made

    @property
    def strayed(self) -> bool:
        return self.made != self.draws or self._fault is not None

    def coins(self) -> Coins:
        self.made = []
        self._coins = _NotingCoins(self)
        return self._coins

    def numbers(self) -> tuple[Fraction, ...]:
        return max(self.first, self._coins.drawn(), key=len)

    def finish(self) -> None:
        if self._fault is not None:
            raise self._fault

    def note(self, coins: Coins, draw: object) -> None:
        if coins is not self._coins:
            self._fault = Misbehaviour(STALE)
            raise self._fault
        self.made.append(draw)


class _NotingCoins(FixedCoins):
    def __init__(self, script: CoinScript) -> None:
        self._script, self._seed, self._numbers = script, script.seed, script._ratios.copy()
        self._stream, self._draws = None, 0

    def _below(self, count: int) -> int:
        self._script.note(self, count)
        return super()._below(count)

    def _under(self, p: Fraction) -> bool:
        self._script.note(self, ("flip", p))
        return super()._under(p)

    def _at(self, index: int, size: Size) -> int:
        self._script.note(self, (index, size))
        return super()._at(index, size)


# --------------------------------------------------------------------------------------------------
# The series.


# What is returned in one of these is validated once, and from then on known by its pickle.
_RECOGNISED = frozenset({list, tuple, dict, set, frozenset, Lottery})
MOST_RECOGNISED = 20_000


class Series:
    """Runs the guard's rule, which is a plain function, on many profiles.

    The same runs are repeated and compared as by `Guard.explore`, most in a series of their own.
    """

    def __init__(self, guard: Guard) -> None:
        assert guard.rule.adapter is not None
        self._guard, self._rule = guard, guard.rule
        self._adapter: Adapter = guard.rule.adapter
        self._reports: Rankings = ()
        self._known: dict[bytes, Result] = {}

    def run(self, profiles: Iterable[Rankings], script: CoinScript) -> list[Result]:
        """The result on each profile, up to the first whose draws stray from the script."""
        guard, waiting = self._guard, iter(profiles)
        found: list[Result] = []
        while guard.repeats_every_run and not script.strayed and (first := next(waiting, None)):
            self._reports = first
            found.append(guard.explore(self.profile(), script))
        rest, results = list(waiting), []
        for more in self._in_series(rest, script):
            guard.runs += len(more)
            results += more
        if not script.strayed:
            self._repeat([(rest[x], results[x]) for x in guard.to_repeat(len(rest))], script)
        return found + results

    def _repeat(self, runs: Sequence[tuple[Rankings, Result]], script: CoinScript) -> None:
        """Each twice in a row, for a rule that remembers only its last call."""
        guard, coins = self._guard, CoinSequence(script.first, script.seed)
        runs = [each for each in runs for _ in range(2)]
        repeated = list(chain(*self._in_series([reports for reports, _ in runs], script)))
        if script.strayed:
            raise guard.fault(unsteady(ASKED_OTHERWISE), self.profile(), coins)
        for (reports, result), again in zip(runs, repeated, strict=True):
            if again is not result:
                guard.compare(Profile(self._rule.market, reports), coins, result, again)
        for reports, result in runs[::2]:
            profile = Profile(self._rule.market, reports)
            guard.recorded.offer(RecordedRun(profile, coins.first, coins.seed, result))

    def _in_series(self, profiles: list[Rankings], script: CoinScript) -> Iterator[list[Result]]:
        waiting = iter(profiles)
        while not script.strayed and (first := next(waiting, None)):
            yield self.unchecked(chain([first], waiting), script)

    def unchecked(self, profiles: Iterator[Rankings], script: CoinScript) -> list[Result]:
        """One guarded run, on the first of the profiles and as many more as it may go on to."""
        found: list[Result] = []

        def calls(_: Preferences, coins: Coins) -> Result:
            return self._adapter.isolated(
                partial(self._calls, profiles, script, coins, found), coins
            )

        self._reports = next(profiles)
        self._guard.run_as_one(calls, self, script)
        return found

    def _calls(
        self, more: Iterator[Rankings], script: CoinScript, first: Coins, found: list[Result]
    ) -> Result:
        guard, rule, call, coins = self._guard, self._rule, self._adapter.call, first
        while True:
            reports = self._reports if rule.given is None else rule.beside(self._reports, coins)
            result = self._read(call(reports, coins, rule.params))
            found.append(result)
            if script.made:
                guard.drew = True
            over = script.strayed or not guard.may_go_on()
            if over or (following := next(more, None)) is None:
                first._seed_used |= coins._seed_used
                return result
            self._reports, coins = following, script.coins() if script.made else coins
            guard.go_on(coins)

    def _read(self, raw: Any) -> Result:
        key = _pickled(raw)
        result = self._known.get(key)
        if result is None:
            result = self._rule.read(raw)
            self._guard.note_lottery(result)
            if key and len(self._known) < MOST_RECOGNISED:
                self._known[key] = result
        return result

    # To the guard, a series is the source of the preferences of its latest call.

    def profile(self) -> Profile:
        return Profile(self._rule.market, self._reports)

    def preferences(self) -> Preferences:
        return self.profile().preferences()

    def finish(self) -> None:
        """There is no replay to check."""


def _pickled(raw: Any) -> bytes:
    """Empty if it is to be read each time."""
    if type(raw) in _RECOGNISED:
        try:
            return pickle.dumps(raw)
        except Exception:
            return b""
    return b""
