"""The search over one agent's lies on one true profile."""

import math
import random
from collections import deque
from collections.abc import Container, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cache
from itertools import chain, islice, zip_longest

from mechaudit.engine.explorer import Box, Explorer
from mechaudit.engine.gain import Valuation
from mechaudit.engine.orders import with_nobody
from mechaudit.engine.parts import Case, Part
from mechaudit.engine.task import Allowance, Sample, Task
from mechaudit.engine.trials import CoinRecord, TooManyPathsError, Transcript, bundles_of
from mechaudit.inputs.instance import Instance
from mechaudit.model.lottery import TOLERANCE, Bundle, Shares, shares_of
from mechaudit.model.market import Market
from mechaudit.model.problems import Matching, OneSided, TwoSided
from mechaudit.model.profile import Profile
from mechaudit.results.agent_rows import Holding
from mechaudit.usercode.guard import Guard
from mechaudit.usercode.rule import CoinSequence

# --------------------------------------------------------------------------------------------------
# The search over one agent's lies on one true profile.


class LieSearch:
    """Explores only the liar's answers, so all lies that the mechanism cannot tell apart are one.

    Attributes:
        tried: how many executions have been judged.
        covered: whether the last search ruled out every lie.
    """

    def __init__(self, guard: Guard, profile: Profile, valuation: Valuation) -> None:
        self._guard, self._profile, self._valuation = guard, profile, valuation
        self._walk: Explorer | None = None
        self.tried = 0
        self.covered = False

    def fraction_done(self) -> float:
        return 0.0 if self._walk is None else self._walk.fraction_done()

    def on(self, coins: CoinSequence | None, budget: int | None = None) -> Case | None:
        """Search on fixed coins, or in expectation if they are None."""
        lies = self._walk = self._lies((), 0)
        truthful, self.covered = None, False
        while budget is None or self.tried < budget:
            bundle = bundles_of(self._guard, lies, coins)[self._valuation.agent]
            truthful = bundle if truthful is None else truthful  # The truth is tried first.
            if self._pays(truthful, bundle):
                return self._case(lies, coins)
            if not lies.advance():
                self.covered = True
                break
        return None

    def on_all_coins(self, box: Box, seed: int) -> Case | None:
        """For each way in which the coins can steer the truthful run, every lie on those coins."""
        agent = self._valuation.agent
        truth = self._walk = Explorer(self._profile.market, box=box, seed=seed)
        while True:
            truthful = bundles_of(self._guard, self._profile, truth)[agent]
            lies = self._lies(truth.box(), seed)
            for _, bundles in lies.executions(self._guard):
                if self._pays(truthful, bundles[agent]):
                    return self._case(lies, CoinSequence(lies.numbers(), seed))
            if not truth.advance():
                self.covered = True
                return None

    def _lies(self, box: Box, seed: int) -> Explorer:
        profile, agent = self._profile, self._valuation.agent
        return Explorer(profile.market, known=profile, open_agent=agent, box=box, seed=seed)

    def _pays(self, truthful: Bundle, lying: Bundle) -> bool:
        self.tried += 1
        return self._valuation.pays(truthful, lying, self._guard.tolerance)

    def _case(self, lies: Explorer, coins: CoinSequence | None) -> Case:
        agent = self._valuation.agent
        return Case.of_lie(agent, self._profile.rankings, lies.report(agent), coins)


class PinnedSearch(LieSearch):
    """Every lie of one part's agent, on the instance."""

    def __init__(self, task: Task, guard: Guard, profile: Profile, part: Part) -> None:
        (agent,) = part.agents
        super().__init__(guard, profile, Valuation(agent, profile.rankings[agent], task.instance))
        self._part, self._coins = part, task.pinned_coins()

    def run(self) -> Case | None:
        part = self._part
        if part.expectation or self._coins is not None:
            return self.on(None if part.expectation else self._coins)
        return self.on_all_coins(part.box, part.seed)


# --------------------------------------------------------------------------------------------------
# Lies to try when there are too many to try all, and lies in order of distance from the truth.


Lie = tuple[int, ...]


def listed(order: Sequence[int], nobody: int) -> Lie:
    """The part of an order that lies above staying unmatched."""
    return tuple(order[: order.index(nobody)] if nobody in order else order)


def moved(order: Sequence[int], source: int, target: int) -> Lie:
    """`order` with one entry moved to another place.

    >>> moved((0, 1, 2, 3), 2, 0)
    (2, 0, 1, 3)
    """
    entries = list(order)
    entries.insert(target, entries.pop(source))
    return tuple(entries)


def likely_lies(
    market: Market, agent: int, truth: Lie, held: Iterable[int], rng: random.Random
) -> Iterator[Lie]:
    """Truncations, swaps, promotions and random orders in turn, then random orders without end.

    Each kind starts near the worst of those whom the agent `held` by telling the truth.
    """
    order, nobody = with_nobody(market, agent, truth), market.size
    pivot = max((order.index(option) for option in held), default=len(truth) // 2)
    places = sorted(range(len(order)), key=lambda place: (abs(place - pivot), place))

    def shuffled() -> Lie:
        return tuple(sorted(order, key=lambda _: rng.random()))

    truthful = market.form(agent, truth)
    short = market.may_report_fewer(agent)
    kinds = zip_longest(
        ((*order[:place], nobody) for place in places if short and place < len(truthful)),
        (moved(order, place, place - 1) for place in places if place),
        (moved(order, place, 0) for place in places if place > 1),
        (shuffled() for _ in places),
    )
    for lie in chain(chain.from_iterable(kinds), iter(shuffled, None)):
        report = None if lie is None else market.form(agent, listed(lie, nobody))
        # Under a cap, most changes to a long list do not show on the form.
        if report is not None and (report != truthful or market.cap(agent) is None):
            yield report


def nearest_lies(market: Market, agent: int, truth: Lie) -> Iterator[Lie]:
    """Every lie, by the number of swaps of neighbours that it takes. Cutting one off is a swap."""
    start = market.form(agent, truth)
    seen, queue = {start}, deque([start])
    # Under a cap, what the form has no room for is tried in its true order.
    options = with_nobody(market, agent, truth) if market.cap(agent) else market.options(agent)
    while queue:
        report = queue.popleft()
        near = [moved(report, place, place - 1) for place in range(1, len(report))]
        if market.may_report_fewer(agent):
            absent = [x for x in options if x not in report and x != market.size]
            if len(report) == market.cap(agent):  # On a full form, one takes the last place.
                near += [*((*report[:-1], x) for x in absent), report[:-1]]
            else:
                near += [report[:-1], *((*report, x) for x in absent)]
        for lie in near:
            if lie not in seen:
                seen.add(lie)
                queue.append(lie)
                yield lie


# --------------------------------------------------------------------------------------------------
# One agent's true list, held against what it gets: the rank, and what it could still want.


def as_shares(bundle: Bundle) -> Shares:
    return tuple((option, Fraction(share)) for option, share in shares_of(bundle))


def most_partners(market: Market, agent: int) -> int:
    """A bound that every valid outcome keeps. Of most problems, only the trivial one is known."""
    if type(market.kind) in (Matching, OneSided, TwoSided):
        return market.capacity(agent)
    return 2 if market.kind.cyclic else market.size


class Wishes:
    """What `agent` wants. Tied options share a rank: 1 plus the number of better ones."""

    def __init__(self, market: Market, instance: Instance, agent: int) -> None:
        self.ranking = ranking = instance.rankings[agent]
        self.valuation = Valuation(agent, ranking, instance)
        self.room = most_partners(market, agent)
        tiers: Sequence[int] = instance.tiers[agent] if instance.tiers else range(len(ranking))
        starts: dict[int, int] = {}
        self._rank = {
            option: starts.setdefault(tier, place)
            for place, (option, tier) in enumerate(zip(ranking, tiers, strict=True), start=1)
        }
        self._available = [option for option in ranking if most_partners(market, option)]

    def fulfilled(self, held: Shares) -> bool:
        """Whether no outcome at all would be a gain: not even the top of the list, in full."""
        ideal = tuple((option, Fraction(1)) for option in sorted(self._available[: self.room]))
        return not self.valuation.pays(held, ideal, 0)

    def wanted(self, held: Shares) -> list[int]:
        """The options of which more would be a gain, best first."""
        shares = {option: share for option, share in held if option in self._rank}
        lacking = [option for option in self._available if shares.get(option, 0) < 1]
        if sum(shares.values()) < self.room:
            return lacking
        worst = max(map(self._rank.__getitem__, shares), default=0)
        return [option for option in lacking if self._rank[option] < worst]

    def holding(self, held: Shares) -> Holding:
        """The bundle best first, with its rank."""
        ordered = sorted(held, key=lambda each: self._rank.get(each[0], math.inf))
        return Holding(tuple(ordered), self._mean_rank(held))

    def _mean_rank(self, held: Shares) -> Fraction | None:
        listed = [(self._rank[option], share) for option, share in held if option in self._rank]
        total = sum(share for _, share in listed)
        places = math.ceil(total - TOLERANCE)
        if places < 1:
            return None
        unplaced = max(0, places - total) * (len(self.ranking) + 1)
        return max(Fraction(1), Fraction(sum(r * share for r, share in listed) + unplaced, places))


# --------------------------------------------------------------------------------------------------
# The lies that people use, and which of them look hopeless after the truthful run.
#
# What looks hopeless is only tried later. Nobody is cleared on a guess.


class Competition:
    """Who holds each option in the truthful run, and how firmly."""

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


def promoted(truth: Lie, option: int) -> Lie:
    """The list with `option` moved to the front.

    >>> promoted((4, 5, 6), 6)
    (6, 4, 5)
    """
    return option, *(other for other in truth if other != option)


def trimmed(
    market: Market, agent: int, truth: Lie, held: Shares, hopeless: Container[int]
) -> Iterator[Lie]:
    """The list without its hopeless entries, and cut short at the worst that the agent holds.

    Where lists must be full, what is dropped goes to the end.
    """
    holds = {option for option, _ in held}
    worst = max((place for place, option in enumerate(truth) if option in holds), default=0)
    hopeful = tuple(option for option in truth if option not in hopeless)
    if market.may_report_fewer(agent):
        yield hopeful
        yield truth[:worst]
    else:
        yield *hopeful, *(option for option in truth if option in hopeless)
        yield *truth[:worst], *truth[worst + 1 :], *truth[worst : worst + 1]


# --------------------------------------------------------------------------------------------------
# The lies that are tried on one sample, within a budget.


FEWEST_LIES = 4
# With more ways for the coins to fall, lies are first screened on single coin sequences.
MOST_PATHS = 2_000


class SampledLies:
    """Shares what the allowance gives one sample among the agents who were asked anything."""

    def __init__(self, task: Task, guard: Guard, allowance: Allowance) -> None:
        self._task, self._guard, self._allowance = task, guard, allowance
        self.tried = allowance.tried

    def search(self, sample: Sample) -> Iterator[Case]:
        task, guard, allowance = self._task, self._guard, self._allowance
        instance, sequence, agents = sample
        profile = instance.reports(task.market.problem)
        transcript, record = Transcript(profile), CoinRecord(sequence)
        unrecorded = guard.rule.given_questions
        truthful, runs = bundles_of(guard, transcript, record), guard.runs
        coins: CoinSequence | None = sequence
        if allowance.expectation:
            try:
                transcript = Transcript(profile)
                truthful, coins = bundles_of(guard, transcript, None, MOST_PATHS), None
            except TooManyPathsError:
                transcript, self.tried.screened = Transcript(profile), True
                truthful, runs = bundles_of(guard, transcript, record), guard.runs
        if task.instance and (
            coins is None or task.settings.coins is not None or not self._random(record)
        ):
            allowance.samples = 1
        cost = max(1, guard.runs - runs) * (30 + 2 * task.market.size + 2 * len(record.drawn))
        cost += transcript.work + guard.rule.given_questions - unrecorded
        # The report of an agent who is never asked cannot matter.
        asked = {agent for agent, _, _ in transcript.asked}
        liars = [agent for agent in agents if agent in asked]
        share = allowance.effort // (allowance.samples * cost * max(1, len(liars)))
        budget = task.settings.budget or max(
            share, min(40, share * allowance.samples // 5), FEWEST_LIES
        )
        for agent in liars:
            before = self.tried.lies
            if task.lots_sampled:
                wishes = Wishes(profile.market, instance, agent)
                case = self._lie_on_a_draw(profile, wishes, truthful[agent], coins, budget)
            else:
                valuation = Valuation(agent, profile.rankings[agent], instance)
                case = self._lie(profile, valuation, truthful[agent], coins, budget)
            allowance.spent += cost * (self.tried.lies - before)
            if case is not None:
                yield case

    def _random(self, record: CoinRecord) -> bool:
        return bool(record.drawn) or self._guard.seed_used

    def _lie_on_a_draw(
        self,
        profile: Profile,
        wishes: Wishes,
        truthful: Bundle,
        coins: CoinSequence | None,
        budget: int,
    ) -> Case | None:
        """Where lots are sampled, runs are dear and a lie should pay on other draws too.

        So whoever holds the best is passed over, and the rest first move a better entry up front.
        """
        held, truth, valuation = as_shares(truthful), wishes.ranking, wishes.valuation
        fulfilled, before = wishes.fulfilled(held), self.tried.lies
        usual = (promoted(truth, x) for x in wishes.wanted(held) if x != truth[0])
        lies = (profile.market.form(valuation.agent, lie) for lie in islice(usual, budget // 2))
        case = self._first_paying(profile, valuation, truthful, coins, lies)
        if case is None and not fulfilled:
            rest = budget - (self.tried.lies - before)
            return self._lie(profile, valuation, truthful, coins, rest)
        self.tried.searches += 1
        self.tried.covered += fulfilled
        return case

    def _lie(
        self,
        profile: Profile,
        valuation: Valuation,
        truthful: Bundle,
        coins: CoinSequence | None,
        budget: int,
    ) -> Case | None:
        """The lazy search gets half the budget. If it cannot finish, guesses get the rest."""
        guard, agent = self._guard, valuation.agent
        search = LieSearch(guard, profile, valuation)
        case = search.on(coins, max(1, budget // 2))
        self.tried.lies += search.tried
        self.tried.searches += 1
        self.tried.covered += search.covered
        if case is not None or search.covered:
            return case
        held = [option for option, _ in shares_of(truthful)]
        guesses = likely_lies(
            profile.market, agent, profile.rankings[agent], held, self._allowance.rng
        )
        lies = islice(guesses, budget - search.tried)
        return self._first_paying(profile, valuation, truthful, coins, lies)

    def _first_paying(
        self,
        profile: Profile,
        valuation: Valuation,
        truthful: Bundle,
        coins: CoinSequence | None,
        lies: Iterable[Lie],
    ) -> Case | None:
        guard, agent = self._guard, valuation.agent
        for lie in lies:
            self.tried.lies += 1
            lying = bundles_of(guard, profile.with_report(agent, lie), coins)[agent]
            if valuation.pays(truthful, lying, guard.tolerance):
                return Case.of_lie(agent, profile.rankings, lie, coins)
        return None
