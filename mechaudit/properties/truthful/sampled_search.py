"""The search for sizes beyond proof: sampled instances and coins, and a budget of lies for each.

Effort is counted in the mechanism's own steps and not in seconds, so a seed gives one result.
"""

import random
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from mechaudit.audit.task import Case, Task
from mechaudit.explore.probabilities import TooManyPathsError
from mechaudit.explore.trials import CoinRecord, Transcript, bundles_of
from mechaudit.inputs.instance import Instance
from mechaudit.inputs.samplers import SAMPLERS, sample_instance
from mechaudit.model.lottery import Bundle, shares_of
from mechaudit.model.profile import Profile
from mechaudit.properties.truthful.gain import Judge
from mechaudit.properties.truthful.lie_search import LieSearch
from mechaudit.properties.truthful.lies import likely_lies
from mechaudit.usercode.guard import CoinSequence, Guard

SAMPLES = 200
# In steps of about a microsecond: what an audit with default settings may spend.
EFFORT = 12_000_000
FEWEST_LIES = 4
# With more ways for the coins to fall, lies are first screened on single coin sequences.
MOST_PATHS = 2_000


@dataclass
class Tried:
    """How much a sampled search did. A search is one agent's, on one sample."""

    samples: int = 0
    lies: int = 0
    searches: int = 0
    covered: int = 0
    screened: bool = False


class SampledSearch:
    """Samples in turn until a lie pays; with `every_liar`, until each liar has one."""

    def __init__(self, task: Task, guard: Guard, expectation: bool, effort: int = EFFORT) -> None:
        self._task, self._guard, self._effort = task, guard, effort
        self._expectation = expectation
        self._rng = random.Random(task.seed)
        self._samples = task.samples or SAMPLES
        self._spent = 0
        self.tried = Tried()
        self.cases: dict[int, Case] = {}

    def fraction_done(self) -> float:
        by_samples = max(0, self.tried.samples - 1) / self._samples
        return by_samples if self._task.samples else max(by_samples, self._spent / self._effort)

    def run(self) -> None:
        task = self._task
        wanted = len(task.liars) if task.every_liar else 1
        while self.tried.samples < self._samples and (task.samples or self._spent < self._effort):
            for case in self._search(*self._sample()):
                self.cases[case.agent] = case
                if len(self.cases) == wanted:
                    return

    def _sample(self) -> tuple[Instance, CoinSequence]:
        task, samplers = self._task, self._task.samplers or SAMPLERS
        instance = task.instance or sample_instance(
            task.market,
            samplers[self.tried.samples % len(samplers)],
            self._rng,
            honest=task.honest,
            list_length=task.list_length,
        )
        self._spent += 0 if task.instance else 2 * task.market.size**2
        self.tried.samples += 1
        return instance, task.pinned_coins() or CoinSequence(seed=int(self._rng.random() * 2**31))

    def _search(self, instance: Instance, sequence: CoinSequence) -> Iterator[Case]:
        task, guard = self._task, self._guard
        profile = instance.reports(task.market.problem)
        transcript, record = Transcript(profile), CoinRecord(sequence)
        truthful, runs = bundles_of(guard, transcript, record), guard.runs
        coins: CoinSequence | None = sequence
        if self._expectation:
            try:
                transcript = Transcript(profile)
                truthful, coins = bundles_of(guard, transcript, None, MOST_PATHS), None
            except TooManyPathsError:
                transcript, self.tried.screened = Transcript(profile), True
                truthful, runs = bundles_of(guard, transcript, record), guard.runs
        if task.instance and (coins is None or task.coins is not None or not self._random(record)):
            self._samples = 1
        cost = max(1, guard.runs - runs) * (30 + 2 * task.market.size + 2 * len(record.drawn))
        cost += transcript.work
        # The report of an agent who is never asked cannot matter.
        asked = {agent for agent, _, _ in transcript.asked}
        liars = [agent for agent in task.liars if agent in asked and agent not in self.cases]
        share = self._effort // (self._samples * cost * max(1, len(liars)))
        budget = task.budget or max(share, min(40, share * self._samples // 5), FEWEST_LIES)
        for agent in liars:
            before = self.tried.lies
            judge = Judge(agent, profile.rankings[agent], instance)
            case = self._lie(profile, judge, truthful[agent], coins, budget)
            self._spent += cost * (self.tried.lies - before)
            if case is not None:
                yield case

    def _random(self, record: CoinRecord) -> bool:
        return bool(record.drawn) or self._guard.seed_used

    def _lie(
        self,
        profile: Profile,
        judge: Judge,
        truthful: Bundle,
        coins: CoinSequence | None,
        budget: int,
    ) -> Case | None:
        """The lazy search gets half the budget. If it cannot finish, guesses get the rest."""
        guard, agent = self._guard, judge.agent
        search = LieSearch(guard, profile, judge)
        case = search.on(coins, max(1, budget // 2))
        self.tried.lies += search.tried
        self.tried.searches += 1
        self.tried.covered += search.covered
        if case is not None or search.covered:
            return case
        held = [option for option, _ in shares_of(truthful)]
        guesses = likely_lies(profile.market, agent, profile.rankings[agent], held, self._rng)
        for lie in islice(guesses, budget - search.tried):
            self.tried.lies += 1
            lying = bundles_of(guard, profile.with_report(agent, lie), coins)[agent]
            if judge.pays(truthful, lying, guard.tolerance):
                return Case(agent, profile.rankings, lie, coins)
        return None
