"""Properties of the outcome on one profile. A subclass says what a flaw is, and gets every mode."""

import dataclasses
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import product
from typing import NamedTuple

from mechaudit.audit.case import Case
from mechaudit.audit.part import Part
from mechaudit.audit.sample import Allowance, Sample
from mechaudit.audit.task import Judge, Property, Task, Walk
from mechaudit.explore.completion import edge_order
from mechaudit.explore.draws import simplest
from mechaudit.explore.explorer import Explorer
from mechaudit.explore.orders import Order, reports_of
from mechaudit.explore.probabilities import (
    TooManyPathsError,
    coin_paths,
    expected_bundles,
    whole_lottery,
)
from mechaudit.explore.trials import CoinRecord, bundles_of
from mechaudit.model.errors import InputError
from mechaudit.model.given import GivenSide
from mechaudit.model.lottery import Bundle
from mechaudit.model.profile import Profile, Rankings
from mechaudit.results.report import Report, Verdict
from mechaudit.results.violation import Flaw, Violation
from mechaudit.usercode.faults import unsteady
from mechaudit.usercode.guard import CoinSequence, Guard

# The most ways for the coins to fall that are listed to judge one sample in expectation.
MOST_PATHS = 50_000


class Situation(NamedTuple):
    """A profile, everyone's bundle on it, and the agents who count.

    A `given` side's lists are in the profile as the lots left them. `given.tiers` has their ties.
    """

    profile: Profile
    bundles: tuple[Bundle, ...]
    agents: tuple[int, ...]
    names: Sequence[str]
    tolerance: Fraction | int
    given: GivenSide | None = None


class ProfileProperty(Property):
    failure = Verdict.VIOLATED

    @abstractmethod
    def flaw(self, situation: Situation) -> Flaw | None:
        """What is wrong with the outcome, if anything."""

    def suspects(
        self, task: Task, explorer: Explorer, bundles: tuple[Bundle, ...]
    ) -> Iterator[Rankings]:
        """Profiles of the current execution, among them a flawed one if any is in scope.

        By default all of them. Judging the partial orders instead keeps the explorer's reach.
        """
        market, orders = task.market, explorer.orders
        lists = (
            reports_of(orders.get(agent) or Order(), explorer.preferred(agent), market.size)
            if agent in market.reporters
            else [()]
            for agent in market.agents
        )
        return product(*lists)

    def coverage(self, task: Task, who: str) -> str:
        return f"judged for {who}"

    def judge(self, task: Task, guard: Guard) -> Judge:
        return _FlawJudge(self, task, guard)

    def replay(
        self, guard: Guard, report: Report, coins: CoinSequence | None
    ) -> tuple[Violation, bool]:
        old = report.witness
        assert isinstance(old, Violation)
        now = self.rerun(guard, old.profile, coins, report.liars)
        if now.flaw is _NO_FLAW:
            return dataclasses.replace(now, flaw=old.flaw), False
        return now, True

    def find(
        self,
        guard: Guard,
        profile: Profile,
        bundles: tuple[Bundle, ...],
        agents: tuple[int, ...],
        coins: CoinSequence | None,
    ) -> Flaw | None:
        rule = guard.rule
        if rule.given is not None:
            seen = rule.seen(profile.rankings, coins.coins() if coins else None)
            profile = Profile(rule.market, seen)
        return self.flaw(
            Situation(profile, bundles, agents, rule.names, guard.tolerance, rule.given)
        )

    def rerun(
        self, guard: Guard, rankings: Rankings, coins: CoinSequence | None, agents: tuple[int, ...]
    ) -> Violation:
        """One concrete run, or all of them in expectation, with its flaw or else `_NO_FLAW`."""
        profile = Profile(guard.rule.market, rankings)
        record = CoinRecord(coins or CoinSequence())
        if coins is None:
            paths = list(coin_paths(guard, profile))
            result = whole_lottery(paths), expected_bundles(paths, profile.market.size)
            outcome, bundles = paths[0][1] if len(paths) == 1 else result
        else:
            outcome, bundles = guard.run(profile, record)
            guard.recheck(profile, coins, (outcome, bundles))
        flaw = self.find(guard, profile, bundles, agents, coins) or _NO_FLAW
        numbers = tuple(map(simplest, record.intervals))
        return Violation(rankings, numbers, outcome, flaw, record.seed if guard.seed_used else None)


_NO_FLAW = Flaw((), "")


class _FlawJudge(Judge):
    def __init__(self, asked: ProfileProperty, task: Task, guard: Guard) -> None:
        super().__init__(task, guard)
        self.asked = asked

    def walk(self, part: Part) -> Walk:
        return _FlawSearch(self, part)

    def case(
        self, profile: Profile, bundles: tuple[Bundle, ...], coins: CoinSequence | None
    ) -> Case | None:
        flaw = self.asked.find(self.guard, profile, bundles, self.task.agents, coins)
        return None if flaw is None else Case(flaw.agents, profile.rankings, (), coins)

    def examine(self, sample: Sample, allowance: Allowance) -> Iterator[Case]:
        profile = sample.instance.reports(self.task.market.problem)
        coins = None if allowance.expectation else sample.coins
        try:
            case = self.case(profile, bundles_of(self.guard, profile, coins, MOST_PATHS), coins)
        except TooManyPathsError:
            raise InputError(
                f"with over {MOST_PATHS:,} ways for the coins to fall, expectation cannot be "
                "searched: use a smaller n or --notion universal"
            ) from None
        return iter([case] if case else [])

    def fails(self, case: Case, most_paths: int) -> bool:
        profile = Profile(self.task.market, case.rankings)
        bundles = bundles_of(self.guard, profile, case.coins, most_paths)
        return self.case(profile, bundles, case.coins) is not None

    def witness(self, case: Case) -> Violation:
        self.guard.lift_limits()
        found = self.asked.rerun(self.guard, case.rankings, case.coins, self.task.agents)
        if found.flaw is _NO_FLAW:
            raise self.guard.fault(
                unsteady("a flaw that the search saw is gone when it is run again"),
                Profile(self.task.market, case.rankings),
                case.coins or CoinSequence(),
            )
        return found


class _FlawSearch:
    """Every execution of one part: on the pinned profile, or on all profiles."""

    def __init__(self, judge: _FlawJudge, part: Part) -> None:
        self._judge, self._part = judge, part
        self._explorer = judge.explorer(part.box, part.seed)

    def fraction_done(self) -> float:
        return self._explorer.fraction_done()

    def run(self) -> Case | None:
        judge, explorer, task = self._judge, self._explorer, self._judge.task
        source = None if self._part.expectation else task.pinned_coins() or explorer
        while True:
            bundles = bundles_of(judge.guard, judge.pinned or explorer, source)
            coins = None if source is None else CoinSequence(source.numbers(), source.seed)
            for profile in self._profiles(bundles):
                if case := judge.case(profile, bundles, coins):
                    return case
            if not explorer.advance():
                return None

    def _profiles(self, bundles: tuple[Bundle, ...]) -> Iterator[Profile]:
        judge, market = self._judge, self._judge.task.market
        if judge.pinned is not None:
            yield judge.pinned
            return
        for rankings in judge.asked.suspects(judge.task, self._explorer, bundles):
            if judge.guard.due:
                judge.guard.tick()
            if not judge.task.honest or not edge_order(market, rankings)[1]:
                yield Profile(market, rankings)
