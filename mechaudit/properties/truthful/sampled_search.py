"""The lies that are tried on one sample, within a budget."""

from collections.abc import Iterable, Iterator
from itertools import islice

from mechaudit.audit.case import Case
from mechaudit.audit.sample import Allowance, Sample
from mechaudit.audit.task import Task
from mechaudit.explore.probabilities import TooManyPathsError
from mechaudit.explore.trials import CoinRecord, Transcript, bundles_of
from mechaudit.model.lottery import Bundle, shares_of
from mechaudit.model.profile import Profile
from mechaudit.properties.everyone.usual_lies import promoted
from mechaudit.properties.everyone.wishes import Wishes, as_shares
from mechaudit.properties.truthful.gain import Valuation
from mechaudit.properties.truthful.lie_search import LieSearch
from mechaudit.properties.truthful.lies import Lie, likely_lies
from mechaudit.usercode.guard import CoinSequence, Guard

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
