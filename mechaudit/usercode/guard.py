"""The one door through which a search calls a mechanism, and holds it to what a proof assumes."""

from collections.abc import Callable

from mechaudit.model.profile import Profile
from mechaudit.usercode.caller import Caller
from mechaudit.usercode.chance.plan import Plan
from mechaudit.usercode.chance.seeds import SPARES
from mechaudit.usercode.chance.watch import Watch
from mechaudit.usercode.faults import ASKED_OTHERWISE, brief, unsteady
from mechaudit.usercode.generator_loan import LOAN
from mechaudit.usercode.rule import Result, Rule
from mechaudit.usercode.run_inputs import CoinSequence, CoinSource, PreferenceSource
from mechaudit.usercode.sample_runs import Specimen, Specimens
from mechaudit.usercode.stopping import STOPPING, Limits, Stop, Stopped, stop_reason

__all__ = [
    "STOPPING",
    "CoinSequence",
    "CoinSource",
    "Guard",
    "Limits",
    "PreferenceSource",
    "Stop",
    "Stopped",
    "stop_reason",
]

# Which executions are run again on concrete input: the first ones (fewer in a large market),
# then one in so many.
RECHECK_FIRST = 1_000
RECHECK_EVERY = 61
# How many re-runs end a search. Each halves the odds that a hidden fair coin goes unseen.
CLOSING_RECHECKS = 24


class Guard(Caller):
    """Also repeats runs, to notice a rule that is no function of its input.

    Attributes:
        specimens: a few of the runs that were repeated.
    """

    def __init__(
        self,
        rule: Rule,
        limits: Limits | None = None,
        on_tick: Callable[[], None] | None = None,
        plan: Plan | None = None,
    ) -> None:
        self.specimens = Specimens(rule, self._repeat)
        chance = Watch(plan or Plan(), self.specimens.leftovers.reach)
        super().__init__(rule, limits or Limits(), on_tick, chance)
        self._explored = self._undone_at = 0
        self._recheck_first = min(RECHECK_FIRST, 10 + 100 * RECHECK_FIRST // rule.market.size**2)
        self._first: tuple[Profile, CoinSequence, Result, list[object]] | None = None

    def __exit__(self, *_: object) -> None:
        try:
            super().__exit__()
        finally:
            self.specimens.leftovers.note()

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
            self.specimens.offer(Specimen(sample[0], sample[1].first, coins.seed, result))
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
            change = f"it returned {brief(result[0])} once and {brief(again[0])} another time"
            raise self.fault(unsteady(change), profile, coins)

    def close(self, times: int = CLOSING_RECHECKS) -> None:
        """Before a verdict: the search's runs must still come out as they did."""
        if self._first is not None:
            for _ in range(times):
                self.recheck(*self._first)
        # Any part may be the last that this process finishes. Look before the caches are emptied,
        # for one of them may hold a generator.
        self.chance.check_snapshot(self.specimens.repeat_all, alone=not LOAN.shared)
        # Undoing empties the mechanism's caches, so a search in many parts does it ever less often.
        if times == CLOSING_RECHECKS or self._explored >= 2 * self._undone_at:
            self._undone_at = self._explored
            self.specimens.check_generators()
            self.specimens.check_leftovers()

    def tallied(self, prefs: PreferenceSource, coins: CoinSource) -> tuple[Result, list[object]]:
        """One run that is not counted, and a record of its questions and draws."""
        tally: list[object] = []
        return self._call(prefs, coins, True, tally, repeated=True), tally

    def _repeat(self, specimen: Specimen) -> tuple[Result, list[object]]:
        return self.tallied(specimen.profile, CoinSequence(specimen.numbers, specimen.seed))
