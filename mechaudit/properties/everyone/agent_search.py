"""One agent's search: the usual lies first, then whatever else its budget allows.

It depends on nothing but its errand, so any worker comes to the same result.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice

from mechaudit.audit.task import Judge
from mechaudit.explore.trials import bundles_of
from mechaudit.model.coins import SearchRandom
from mechaudit.model.lottery import Shares
from mechaudit.properties.everyone.baseline import Errand, Start, WatchedCoins
from mechaudit.properties.everyone.usual_lies import promoted, trimmed
from mechaudit.properties.everyone.wishes import Wishes, as_shares
from mechaudit.properties.truthful.lie_search import LieSearch
from mechaudit.properties.truthful.lies import Lie, likely_lies
from mechaudit.usercode.guard import CoinSequence

# Whatever a run costs, an agent moves so many entries to the front (fewer if it takes several
# partners, as its list is then long), and tries so many other lies.
PROMOTIONS, PROMOTIONS_WITH_SEATS, OTHER_LIES = 30, 8, 3


@dataclass(frozen=True)
class Gain:
    """On `coins`, or in expectation, `lie` gets its agent `reached` in place of `held`."""

    coins: CoinSequence | None
    held: Shares
    lie: Lie
    reached: Shares


@dataclass
class Finding:
    """What came of an errand. `cleared` is a proof that no lie pays."""

    agent: int
    gain: Gain | None = None
    cleared: bool = False
    lies: int = 0
    runs: int = 0
    samples: int = 0


class AgentSearch:
    """With `--exhaustive` it tries only the usual lies, since a full search follows."""

    def __init__(self, judge: Judge, errand: Errand) -> None:
        assert judge.pinned is not None
        assert judge.task.instance is not None
        self._task, self._guard, self._profile = judge.task, judge.guard, judge.pinned
        self._agent, self._errand = errand.agent, errand
        self._wishes = Wishes(judge.task.market, judge.task.instance, errand.agent)
        self._rng = SearchRandom(f"{judge.task.settings.seed} {errand.agent}")
        self._found = Finding(errand.agent)
        self._last_lie = 0

    def run(self) -> Finding:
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

    def _search_from(self, start: Start) -> Gain | None:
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

    def _gains(self, start: Start, lies: Iterable[Lie]) -> Iterator[Gain]:
        """Those of `lies` that pay, while the budget lasts."""
        for lie in islice(lies, self._lies_left):
            self._found.lies += 1
            gain = self._outcome(start, lie)
            if self._beats(gain.reached, start.held):
                yield gain

    def _outcome(self, start: Start, lie: Lie) -> Gain:
        reported = self._profile.with_report(self._agent, lie)
        reached = bundles_of(self._guard, reported, start.coins)[self._agent]
        return Gain(start.coins, start.held, lie, as_shares(reached))

    def _beats(self, one: Shares, other: Shares) -> bool:
        return self._wishes.valuation.pays(other, one, self._guard.tolerance)

    def _any_other(self, start: Start, tried: set[Lie]) -> Gain | None:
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

    def _improved(self, best: Gain, start: Start, tried: set[Lie]) -> Gain:
        """Spend what can be spared on the entries that are better still."""
        better = (promoted(self._wishes.ranking, x) for x in self._wishes.wanted(best.reached))
        spare = self._task.settings.budget or self._errand.spare
        for gain in self._gains(start, islice(self._new(better, tried), spare)):
            if self._beats(gain.reached, best.reached) > self._beats(best.reached, gain.reached):
                best = gain
        return best
