"""The searches for a flaw in an outcome: over every execution, on a pinned profile, and on samples.

A proof judges each execution once, on the partial orders that it asked for. That misses no flaw,
but may see one that no single profile has: a *doubt*. `refined` splits the execution on one open
comparison after another, until the doubt is gone or a whole profile has the flaw.

For example, an agent gets its best of {x, y} and nobody asked about a free item z. Waste is in
doubt, so the execution is split on z against x, and the half with z above x gives a witness.

The invariant: a case is always a whole profile on which `Inspector.find` sees the flaw, and an
execution is cleared only when no completion is in doubt. One without a doubt costs one look.
"""

import functools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain, combinations
from typing import NoReturn

from mechaudit.engine.explorer import Box, Explorer, simplest
from mechaudit.engine.gain import Amount, Preference
from mechaudit.engine.misreports import simpler_lists
from mechaudit.engine.orders import Knowledge, complete, edge_order, true_list_constraints
from mechaudit.engine.packing import HonestProfiles, Packing
from mechaudit.engine.parts import Case, Part
from mechaudit.engine.scheduling import prefix_parts
from mechaudit.engine.shrink import descend
from mechaudit.engine.task import Allowance, Judge, Sample, Task, Walk
from mechaudit.engine.trials import (
    CoinRecord,
    TooManyPathsError,
    bundles_of,
    coin_paths,
    repeated_result,
    whole_lottery,
)
from mechaudit.inputs.instance import Instance
from mechaudit.model.domains import ties_among
from mechaudit.model.errors import InputError
from mechaudit.model.exact import mask_of
from mechaudit.model.lottery import Bundle, Lottery
from mechaudit.model.market import Market, Outcome
from mechaudit.model.profile import Profile, Rankings
from mechaudit.properties.situation import (
    AnyPreference,
    Holdings,
    OpenPreference,
    Situation,
    Ties,
    known_tastes,
    ranking_agents,
)
from mechaudit.results.witness import Flaw, Violation
from mechaudit.usercode.faults import unsteady
from mechaudit.usercode.guard import Guard
from mechaudit.usercode.rule import CoinSequence, CoinSource, PreferenceSource

# --------------------------------------------------------------------------------------------------
# One profile


NO_FLAW = Flaw((), "")
# The outcome is None where the bundles are averaged over the coins.
Trial = tuple[Outcome | Lottery | None, tuple[Bundle, ...]]


def trial(
    guard: Guard, prefs: PreferenceSource, coins: CoinSource | None, most: int | None = None
) -> Trial:
    if coins is None:
        return None, bundles_of(guard, prefs, None, most)
    return guard.explore(prefs, coins)


def ties_of(instance: Instance | None, agents: Sequence[int]) -> Ties:
    """The instance's lists that have ties, among those of `agents`."""
    if instance is None:
        return {}
    return {agent: instance.tiered(agent) for agent in agents if instance.has_ties([agent])}


class Inspector:
    """Looks for one kind of flaw under one rule, by the reporters' `ties` and a given side's."""

    def __init__(
        self,
        guard: Guard,
        flaw: Callable[[Situation], Flaw | None],
        agents: Sequence[int],
        ties: Ties,
    ) -> None:
        self.guard, self.agents = guard, dict.fromkeys(agents)
        self._flaw, self._own_ties = flaw, ties
        given = guard.rule.given
        self.ties = {**ties, **(dict(zip(given.agents, given.lists, strict=True)) if given else {})}

    def find(self, profile: Profile, result: Trial, coins: CoinSequence | None) -> Flaw | None:
        guard, rule, (outcome, bundles) = self.guard, self.guard.rule, result
        seen = profile
        if rule.given is not None:
            drawn = coins.coins() if coins else None
            seen = Profile(rule.market, rule.seen(profile.rankings, drawn))

        def lottery() -> Lottery:
            if isinstance(outcome, Lottery):
                return outcome
            return whole_lottery(coin_paths(guard, profile))

        holdings = Holdings(rule.market, bundles, guard.tolerance)
        source = outcome if isinstance(outcome, tuple) else lottery
        tastes = known_tastes(seen, self.ties)
        return self._flaw(Situation(holdings, tastes, self.agents, rule.labels, source, seen))

    def run(
        self, profile: Profile, coins: CoinSequence | None, most: int | None = None
    ) -> Flaw | None:
        return self.find(profile, trial(self.guard, profile, coins, most), coins)

    def rerun(self, rankings: Rankings, coins: CoinSequence | None) -> Violation:
        """One concrete run, or all of them in expectation, with its flaw or else `NO_FLAW`."""
        guard, profile = self.guard, Profile(self.guard.rule.market, rankings)
        record = CoinRecord(coins or CoinSequence())
        result, _ = repeated_result(guard, profile, record if coins else None, 1 if coins else 0)
        flaw = self.find(profile, result, coins) if coins else self.run(profile, None)
        numbers = tuple(map(simplest, record.intervals))
        seed = record.seed if guard.seed_used else None
        ties = tuple((dict(self._own_ties) | dict(ties_among(rankings))).items())
        return Violation(rankings, numbers, result[0], flaw or NO_FLAW, seed, ties)


# --------------------------------------------------------------------------------------------------
# From a doubt about an execution to a profile


# One for each agent who reports.
Orders = Mapping[int, Knowledge]


def refined(
    market: Market, orders: Orders, doubt: Callable[[Orders], Flaw | None], honest: bool
) -> Iterator[Rankings]:
    """Completions of `orders`, among them every one that `doubt` cannot clear."""
    pending: list[tuple[Orders, Rankings | None]] = [(orders, None)]
    while pending:
        orders, tried = pending.pop()
        flaw = doubt(orders)
        if flaw is None:
            continue
        rankings = completion(market, orders)
        if honest and edge_order(market, rankings)[1]:
            continue
        if rankings != tried:
            yield rankings
        pending += [(each, rankings) for each in _narrower(market, orders, flaw)]


def completion(market: Market, orders: Orders) -> Rankings:
    """A profile that agrees with the orders: one that distinct weights induce, if any does."""
    true = [each for agent in orders for each in true_list_constraints(market, agent)]
    rankings = complete(market, true, orders)
    return tuple(each if a in orders else () for a, each in enumerate(rankings))


def _narrower(market: Market, orders: Orders, flaw: Flaw) -> list[Orders]:
    """`orders` split by one open comparison, if any is; by choice, one that the flaw rests on."""
    pointed = [(a, b) for pair in flaw.pairs for a, b in (pair, pair[::-1])]
    pointed = [(a, b) for a, b in pointed if a in orders and b in market.options(a)]
    agents = [agent for agent in (*flaw.agents, *orders) if agent in orders]
    likely = ((a, b, other) for a, b in pointed for other in market.options(a) if other != b)
    rest = ((a, x, y) for a in agents for x, y in combinations(market.options(a), 2))
    lone = ((a, x, x) for a in agents for x in market.options(a))
    for agent, x, y in chain(likely, rest, lone):
        if cases := _compared(market, agent, orders[agent], x, y):
            return [{**orders, agent: each} for each in cases]
    return []


def _compared(market: Market, agent: int, known: Knowledge, x: int, y: int) -> Sequence[Knowledge]:
    """Whether each is listed is settled first, because a list does not order what it omits."""
    nobody = market.size
    if market.may_omit(agent):
        for option in (x, y):
            if known.below.get(nobody, 0) >> option & 1:
                return ()
            if cases := known.compared(option, nobody):
                return cases
    return known.compared(x, y)


# --------------------------------------------------------------------------------------------------
# The searches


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
    def _domain(self) -> HonestProfiles | None:
        """Its one group of liars is empty, so everyone is honest."""
        task = self.task
        return HonestProfiles(Packing(task.market, True), [()]) if task.honest else None

    def explorer(self, box: Box, seed: int) -> Explorer:
        domain = None if self.pinned else self._domain
        return Explorer(self.task.market, box=box, seed=seed, only=domain)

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
        steps = {a: functools.partial(simpler_lists, market, a) for a in market.reporters}
        return descend(case.rankings, steps, fails, tries)


class _FlawSearch:
    """Every execution of one part: on the pinned profile, or on all profiles."""

    def __init__(self, judge: FlawJudge, part: Part) -> None:
        self._judge, self._part, market = judge, part, judge.task.market
        self._explorer = judge.explorer(part.box, part.seed)
        self._explorer.confine(part.path)
        self._holdings = functools.lru_cache(1 << 12)(self._unpacked)
        if judge.pinned is None:
            self._unasked = {a: Knowledge.initial(market, a) for a in market.reporters}
            self._shapes = [
                (a, mask_of(market.options(a)), market.size if market.may_omit(a) else None)
                for a in ranking_agents(market)
            ]
            self._given = {a: Preference((), ties) for a, ties in judge.inspector.ties.items()}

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
            tastes: list[AnyPreference] = [
                OpenPreference(orders[a], options, nobody) if a in orders else self._given[a]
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
