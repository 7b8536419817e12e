"""The searches for a flaw: over every execution, on a pinned profile, and on samples."""

import functools
from collections.abc import Callable, Iterable, Iterator
from typing import NoReturn

from mechaudit.audit.case import Case
from mechaudit.audit.part import Part
from mechaudit.audit.prefixes import prefix_parts
from mechaudit.audit.sample import Allowance, Sample
from mechaudit.audit.task import Judge, Task, Walk
from mechaudit.explore.completion import edge_order
from mechaudit.explore.draws import Box
from mechaudit.explore.explorer import Explorer
from mechaudit.explore.orders import Order
from mechaudit.explore.probabilities import TooManyPathsError
from mechaudit.model.errors import InputError
from mechaudit.model.exact import mask_of
from mechaudit.model.lottery import Bundle
from mechaudit.model.profile import Profile, Rankings
from mechaudit.properties.flaws.inspector import NO_FLAW, Inspector, Trial, ties_of, trial
from mechaudit.properties.flaws.refinement import Orders
from mechaudit.properties.flaws.shrink import plainest
from mechaudit.properties.flaws.situation import Holdings, Situation, ranking_agents
from mechaudit.properties.flaws.tastes import KnownTaste, OpenTaste, Taste
from mechaudit.properties.truthful.gain import Amount
from mechaudit.properties.truthful.packed_orders import HonestDomain, Layout
from mechaudit.results.violation import Flaw, Violation
from mechaudit.usercode.faults import unsteady
from mechaudit.usercode.guard import CoinSequence, Guard

# The most ways for the coins to fall that are listed to judge one sample in expectation.
MOST_PATHS = 50_000
# Shrinking may take about this many runs, divided by the number of agents squared.
SHRINKING = 200_000

Suspects = Callable[[Task, Orders, Callable[[Orders], Situation]], Iterator[Rankings]]


def is_in_scope(task: Task, rankings: Rankings) -> bool:
    return not task.honest or not edge_order(task.market, rankings)[1]


class FlawJudge(Judge):
    def __init__(
        self, task: Task, guard: Guard, flaw: Callable[[Situation], Flaw | None], suspects: Suspects
    ) -> None:
        super().__init__(task, guard)
        ties = ties_of(task.instance, task.market.reporters)
        self.inspector, self.suspects = Inspector(guard, flaw, task.agents, ties), suspects

    @functools.cached_property
    def _domain(self) -> HonestDomain | None:
        """Its one group of liars is empty, so everyone is honest."""
        task = self.task
        return HonestDomain(Layout(task.market, True), [()]) if task.honest else None

    def explorer(self, box: Box, seed: int) -> Explorer:
        domain = None if self.pinned else self._domain
        return Explorer(self.task.market, box=box, seed=seed, domain=domain)

    def parts(self, whole: Part) -> Iterable[Part] | None:
        return None if self.pinned else prefix_parts(self, whole, pairs=False)

    def walk(self, part: Part) -> Walk:
        return _FlawSearch(self, part)

    def case(self, profile: Profile, result: Trial, coins: CoinSequence | None) -> Case | None:
        flaw = self.inspector.find(profile, result, coins)
        if flaw is None:
            return None
        return Case(flaw.agents or self.task.agents, profile.rankings, (), coins)

    def examine(self, sample: Sample, allowance: Allowance) -> Iterator[Case]:
        guard, market = self.guard, self.task.market
        profile, before = sample.instance.reports(market.problem), guard.runs
        coins = None if allowance.expectation else sample.coins
        try:
            result = trial(guard, profile, coins, MOST_PATHS)
        except TooManyPathsError:
            if not self.task.asked.averages:
                raise InputError(
                    f"with over {MOST_PATHS:,} ways for the coins to fall, expectation cannot be "
                    "searched: use a smaller n"
                ) from None
            coins, allowance.tried.screened = sample.coins, True
            result = trial(guard, profile, coins)
        if self.pinned and (coins is None or self.task.settings.coins is not None):
            allowance.samples = 1
        allowance.spent += (guard.runs - before) * (50 + 10 * market.size)
        if case := self.case(profile, result, coins):
            yield case

    def fails(self, case: Case, most_paths: int) -> bool:
        profile = Profile(self.task.market, case.rankings)
        return self.inspector.run(profile, case.coins, most_paths) is not None

    def witness(self, case: Case) -> Violation:
        self.guard.lift_limits()
        rankings = case.rankings if self.pinned else self._shrunk(case)
        found = self.inspector.rerun(rankings, case.coins)
        if found.flaw is NO_FLAW:
            raise self.guard.fault(
                unsteady("a flaw that the search saw is gone when it is run again"),
                Profile(self.task.market, rankings),
                case.coins or CoinSequence(),
            )
        return found

    def _shrunk(self, case: Case) -> Rankings:
        market, before = self.task.market, self.guard.runs

        def fails(rankings: Rankings) -> bool:
            changed = Case(case.agents, rankings, (), case.coins)
            try:
                return is_in_scope(self.task, rankings) and self.fails(changed, MOST_PATHS)
            except (TooManyPathsError, InputError):  # A profile that cannot be judged is no help.
                return False

        fails(case.rankings)
        tries = SHRINKING // market.size**2 // max(1, self.guard.runs - before)
        return plainest(market, case.rankings, fails, tries)


class _FlawSearch:
    """Every execution of one part: on the pinned profile, or on all profiles."""

    def __init__(self, judge: FlawJudge, part: Part) -> None:
        self._judge, self._part, market = judge, part, judge.task.market
        self._explorer = judge.explorer(part.box, part.seed)
        self._explorer.confine(part.path)
        self._holdings = functools.lru_cache(1 << 12)(self._unpacked)
        if judge.pinned is None:
            self._unasked = dict.fromkeys(market.reporters, Order())
            self._shapes = [
                (a, mask_of(market.options(a)), market.size if market.may_omit(a) else None)
                for a in ranking_agents(market)
            ]
            self._given = {a: KnownTaste((), ties) for a, ties in judge.inspector.ties.items()}

    def fraction_done(self) -> float:
        return self._explorer.fraction_done()

    def run(self) -> Case | None:
        judge, explorer = self._judge, self._explorer
        source = None if self._part.expectation else judge.task.pinned_coins() or explorer
        while True:
            result = trial(judge.guard, judge.pinned or explorer, source)
            for profile in self._profiles(result):
                coins = None if source is None else CoinSequence(source.numbers(), source.seed)
                if case := judge.case(profile, result, coins):
                    return case
            if not explorer.advance():
                return None

    def _profiles(self, result: Trial) -> Iterator[Profile]:
        judge, guard, task = self._judge, self._judge.guard, self._judge.task
        if judge.pinned is not None:
            yield judge.pinned
            return
        holdings = self._holdings(result[1], guard.tolerance)
        outcome = result[0] if isinstance(result[0], tuple) else _needs_a_profile

        def under(orders: Orders) -> Situation:
            if guard.due:
                guard.tick()
            tastes: list[Taste] = [
                OpenTaste(orders[a], options, nobody) if a in orders else self._given[a]
                for a, options, nobody in self._shapes
            ]
            return Situation(holdings, tastes, judge.inspector.agents, guard.rule.labels, outcome)

        asked = self._explorer.orders
        orders = {a: asked.get(a, unasked) for a, unasked in self._unasked.items()}
        for rankings in judge.suspects(task, orders, under):
            if guard.due:
                guard.tick()
            yield Profile(task.market, rankings)

    def _unpacked(self, bundles: tuple[Bundle, ...], tolerance: Amount) -> Holdings:
        return Holdings(self._judge.task.market, bundles, tolerance)


def _needs_a_profile() -> NoReturn:
    raise AssertionError("the outcomes of a lottery are listed only for a whole profile")
