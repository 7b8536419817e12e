"""The search for a lie on one true profile, by one agent or by several together.

The true profile is known, so only the liars' answers are open. The explorer lists the executions
that they can bring about, and all reports that the rule cannot tell apart are one execution. Serial
dictatorship asks the third of ten agents for the best of eight items: that makes eight runs, for
10! reports. The liars' true answers come first, so the first execution is the truthful one.

    LieSearch      judges lies against the truthful run, on given coins or in expectation
    PinnedSearch   covers every lie on an instance; only this can end in a proof
    SampledLies    spends a budget on one sample, half on the explorer and half on guesses

The invariant: a search says `covered` only if the explorer has run to its end. Guesses can find a
lie, and never clear anyone. The cost is one run of the rule for each lie, or in expectation one for
each way in which the coins can fall.

A `goal` of None asks whether a single liar gains. Any other is that of a coalition.
"""

import math
import random
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, combinations, islice

from mechaudit.engine.explorer import Explorer
from mechaudit.engine.gain import (
    Allocation,
    Coalition,
    CoalitionGoal,
    Preference,
    as_shares,
    changed,
)
from mechaudit.engine.misreports import Liar
from mechaudit.engine.parts import Case, Part
from mechaudit.engine.task import Allowance, Sample, Task
from mechaudit.engine.trials import CoinRecord, TooManyPathsError, Transcript, bundles_of
from mechaudit.inputs.instance import Instance
from mechaudit.model.errors import InputError
from mechaudit.model.lottery import Bundle
from mechaudit.model.profile import Profile, Rankings
from mechaudit.usercode.guard import Guard
from mechaudit.usercode.rule import CoinSequence, PreferenceSource


def most_members(task: Task) -> int:
    return min(task.settings.coalition or 1, len(task.agents))


def coalitions(agents: Sequence[int], most: int) -> Iterator[Coalition]:
    """The smallest first.

    >>> list(coalitions((0, 1, 2), 2))
    [(0,), (1,), (2,), (0, 1), (0, 2), (1, 2)]
    """
    for size in range(1, most + 1):
        yield from combinations(agents, size)


class LieSearch:
    """Judges lies against the truthful run of `profile`.

    Args:
        coins: fixed coins; None for the expectation over all; or an explorer, for all the coins
            on which the truthful run is its current execution. Then call `run_truth` first.
        instance: where the liars' ties and weights are known from.
        most_paths: with more ways for the coins to fall, an expectation raises `TooManyPathsError`.

    Attributes:
        truthful: everyone's bundle in the truthful run; empty until that has been made.
        tried: how many lies have been judged.
        covered: whether the last `explore` ruled out every lie.
    """

    def __init__(
        self,
        guard: Guard,
        profile: Profile,
        coins: CoinSequence | Explorer | None,
        instance: Instance | None = None,
        goal: CoalitionGoal | None = None,
        most_paths: int | None = None,
    ) -> None:
        self.guard, self.profile, self.coins, self.goal = guard, profile, coins, goal
        self._instance, self._most_paths = instance, most_paths
        self._liars: dict[int, Liar] = {}
        self.truthful: Allocation = ()
        self._explorer: Explorer | None = None
        self.tried, self.covered = 0, False

    def liar(self, agent: int) -> Liar:
        if agent not in self._liars:
            preference = Preference.of(agent, self.profile.rankings[agent], self._instance)
            self._liars[agent] = Liar(self.profile.market, agent, preference)
        return self._liars[agent]

    def run_truth(self, transcript: Transcript | None = None) -> None:
        """Run the true profile, through its `transcript` if there is one."""
        self.truthful = self._run(transcript or self.profile)

    def succeeds(self, liars: Coalition, lying: Allocation) -> bool:
        """Whether the liars reach their goal, if the rule gives `lying` for the truthful result."""
        if self.goal is None:
            (agent,) = liars
            return self._pays(agent, self.truthful[agent], lying[agent])
        return self.goal.met(liars, (self.truthful, lying), self._pays, self.guard.tolerance)

    def works(self, case: Case) -> bool:
        if not self.truthful:
            self.run_truth()
        return self.succeeds(case.agents, self._run(case.reported(self.profile)))

    def executions(
        self, liars: Coalition, most: int | None = None
    ) -> Iterator[tuple[Explorer, Allocation]]:
        """Each execution that the liars can bring about, the truthful one first, up to `most`."""
        truth = self.coins if isinstance(self.coins, Explorer) else None
        self._explorer = lies = Explorer(
            self.profile.market,
            known=self.profile,
            open_agent=liars[0],
            allies=liars[1:],
            box=truth.box() if truth else (),
            seed=truth.seed if truth else 0,
        )
        self.covered, done = False, 0
        while done != most and not self.covered:
            bundles = bundles_of(self.guard, lies, lies if truth else self.coins, self._most_paths)
            self.truthful = self.truthful or bundles
            yield lies, bundles
            self.covered, done = not lies.advance(), done + 1

    def fraction_done(self) -> float:
        return 0.0 if self._explorer is None else self._explorer.fraction_done()

    def explore(self, liars: Coalition, most: int | None = None) -> Case | None:
        """The first lie that succeeds, among at most so many executions."""
        for lies, bundles in self.executions(liars, most):
            if case := self._judge(liars, lies, bundles):
                return case
        return None

    def guess(self, liars: Coalition, guesses: Iterable[Rankings]) -> Case | None:
        """The first guess that succeeds. Each has one report for each liar."""
        for lies in guesses:
            reported = Case(liars, self.profile.rankings, lies, None).reported(self.profile)
            if case := self._judge(liars, reported, self._run(reported)):
                return case
        return None

    def within_budget(self, liars: Coalition, budget: int, rng: random.Random) -> Case | None:
        """The explorer gets half the budget. If it cannot finish, likely lies get the rest."""
        half = max(1, budget // 2)
        case = self.explore(liars, half)
        if case is not None or self.covered:
            return case
        likely = [self.liar(agent).likely_lies(self.truthful[agent], rng) for agent in liars]
        return self.guess(liars, islice(zip(*likely, strict=False), budget - half))

    def _run(self, reports: PreferenceSource) -> Allocation:
        return bundles_of(self.guard, reports, self.coins, self._most_paths)

    def _pays(self, agent: int, old: Bundle, new: Bundle) -> bool:
        return self.liar(agent).preference.pays(old, new, self.guard.tolerance)

    def _judge(
        self, liars: Coalition, reports: Profile | Explorer, lying: Allocation
    ) -> Case | None:
        self.tried += 1
        return self.case(liars, reports) if self.succeeds(liars, lying) else None

    def case(self, liars: Coalition, reports: Profile | Explorer) -> Case:
        """The lie of a profile, or of the current one of `executions`."""
        coins, told = self.coins, reports.profile().reports
        if isinstance(coins, Explorer):
            assert self._explorer is not None
            coins = CoinSequence(self._explorer.numbers(), coins.seed)
        return Case(liars, self.profile.rankings, tuple(told[agent] for agent in liars), coins)


# --------------------------------------------------------------------------------------------------
# Every lie on an instance


class PinnedSearch:
    """Covers one part: in expectation, on pinned coins, or on all the coins in the part's box.

    A part has one liar, or else all coalitions. With open coins, each way in which they can steer
    the truthful run is taken in turn, and the lies range over all the coins that steer it so.
    """

    def __init__(
        self, task: Task, guard: Guard, profile: Profile, part: Part, goal: CoalitionGoal | None
    ) -> None:
        self._truth = Explorer(task.market, box=part.box, seed=part.seed)
        coins = None if part.expectation else task.pinned_coins() or self._truth
        self._search = LieSearch(guard, profile, coins, task.instance, goal)
        self._agents, self._most = task.agents if goal else part.agents, most_members(task)
        sizes = range(1, self._most + 1)
        self._done, self._total = 0, sum(math.comb(len(self._agents), size) for size in sizes)

    def fraction_done(self) -> float:
        if self._truth.forks:
            return self._truth.fraction_done()
        return self._done / self._total if self._search.goal else self._search.fraction_done()

    def run(self) -> Case | None:
        while True:
            asked = self._may_matter()
            for done, liars in enumerate(coalitions(self._agents, self._most)):
                self._done = done
                if not asked.isdisjoint(liars) and (case := self._search.explore(liars)):
                    return case
            if not self._truth.advance():
                return None

    def _may_matter(self) -> set[int]:
        """A coalition can change nothing unless the truthful run asks one of its members."""
        search = self._search
        if search.goal:
            search.run_truth(transcript := Transcript(search.profile))
            return transcript.agents_asked()
        if search.coins is self._truth:  # Otherwise the first execution serves as the truthful run.
            search.run_truth()
        return set(self._agents)


# --------------------------------------------------------------------------------------------------
# Some lies on a sample


# Whatever a run costs, so many lies are tried for each agent and for each coalition.
FEWEST_LIES, FEWEST_JOINT_LIES = 4, 6
# And on an instance, an agent moves so many entries to the front.
PROMOTIONS = 30
# Of each size, all coalitions are tried if they are at most so many for each agent.
COALITIONS_PER_AGENT, FEWEST_COALITIONS = 4, 10
# The most ways for the coins to fall that are listed. Beyond that, one agent's lies are first
# screened on single coin sequences. A coalition's cannot be, since its goal does not average.
MOST_PATHS, MOST_JOINT_PATHS = 2_000, 5_040


class SampledLies(LieSearch):
    """Shares what the allowance gives one sample among the liars, and charges it for each lie.

    Costs are in the allowance's steps, reckoned from the truthful run and never from a clock.
    """

    def __init__(
        self,
        task: Task,
        guard: Guard,
        sample: Sample,
        allowance: Allowance,
        goal: CoalitionGoal | None,
    ) -> None:
        profile = sample.instance.reports(task.market.problem)
        coins = None if allowance.expectation else sample.coins
        instance, most_paths = (
            (task.instance, MOST_JOINT_PATHS) if goal else (sample.instance, None)
        )
        super().__init__(guard, profile, coins, instance, goal, most_paths)
        self._task, self._sample, self._allowance = task, sample, allowance
        self._record, self._cost = CoinRecord(sample.coins), 0
        # Coalitions in which the lie of some members was seen to change another's bundle.
        self._linked: dict[Coalition, None] = {}

    def cases(self) -> Iterator[Case]:
        """A case for each agent who gains alone; or for the first coalition to meet its goal."""
        if self.goal is None:
            return self._each_agent()
        try:
            return iter([case] if (case := self._first_coalition()) else [])
        except TooManyPathsError:
            if not self._task.settings.exhaustive:
                raise InputError(
                    f"with over {MOST_JOINT_PATHS:,} ways for the coins to fall, expectation "
                    "cannot be sampled: use a smaller n or --notion universal"
                ) from None
            self._allowance.spent = self._allowance.effort  # This was only a look before a proof.
            return iter([])

    def _listen(self, coins: CoinRecord | None, most_paths: int | None = None) -> Transcript:
        """Run the truth, and note who is asked: the report of anyone else cannot matter."""
        transcript = Transcript(self.profile)
        self.truthful = bundles_of(self.guard, transcript, coins, most_paths)
        return transcript

    def _notice_equal_samples(self) -> None:
        """On an instance, samples differ only in coins that are open and are used."""
        by_chance = self._record.drawn or self.guard.seed_used
        open_coins = self.coins is not None and self._task.settings.coins is None
        if self._task.instance and not (open_coins and by_chance):
            self._allowance.samples = 1

    def _try(self, liars: Coalition, budget: int) -> Case | None:
        self._allowance.tried.searches += 1
        case = self.within_budget(liars, budget, self._allowance.rng)
        self._allowance.tried.covered += self.covered
        return case

    def _judge(
        self, liars: Coalition, reports: Profile | Explorer, lying: Allocation
    ) -> Case | None:
        """Someone whom the lie affects may be just the member that it lacks."""
        self._allowance.tried.lies += 1
        self._allowance.spent += self._cost
        larger = []
        if len(liars) < most_members(self._task):
            affected = changed(self._task.agents, (self.truthful, lying), self.guard.tolerance)
            larger = [tuple(sorted((*liars, other))) for other in affected if other not in liars]
            self._linked |= dict.fromkeys(larger)
        if case := super()._judge(liars, reports, lying):
            return case
        return next((self.case(x, reports) for x in larger if self.succeeds(x, lying)), None)

    def _each_agent(self) -> Iterator[Case]:
        task, guard, allowance = self._task, self.guard, self._allowance
        unrecorded = guard.rule.given_questions
        transcript, before = self._listen(self._record), guard.runs
        if allowance.expectation:
            try:
                transcript = self._listen(None, MOST_PATHS)
            except TooManyPathsError:
                self.coins, allowance.tried.screened = self._sample.coins, True
                transcript, before = self._listen(self._record), guard.runs
        self._notice_equal_samples()
        one_run = 30 + 2 * task.market.size + 2 * len(self._record.drawn)
        self._cost = max(1, guard.runs - before) * one_run
        self._cost += transcript.work + guard.rule.given_questions - unrecorded
        asked = transcript.agents_asked()
        agents = [agent for agent in self._sample.agents if agent in asked]
        share = allowance.effort // (allowance.samples * self._cost * max(1, len(agents)))
        budget = task.settings.budget or max(
            share, min(40, share * allowance.samples // 5), FEWEST_LIES
        )
        search = self._try_on_a_draw if task.lots_sampled else self._try
        if task.instance and len(task.agents) == 1 and not task.lots_sampled:
            search = self._try_usual_first
        yield from filter(None, (search((agent,), budget) for agent in agents))

    def _try_usual_first(self, liars: Coalition, budget: int) -> Case | None:
        """The one liar of an instance starts as under `--all`: it may hold the best already."""
        liar, before = self.liar(*liars), self.tried
        held = as_shares(self.truthful[liar.agent])
        content, most = liar.holds_the_best(held), max(PROMOTIONS, budget // 2)
        usual = (
            () if content else dict.fromkeys(liar.usual_lies(held, liar.wanted(held)[:most], ()))
        )
        lies = [(lie,) for lie in usual if lie != liar.truthful_report]
        case = self.guess(liars, lies[: budget // 2] if self._task.settings.budget else lies)
        if case is None and not content:
            return self._try(liars, max(budget // 2, budget - (self.tried - before), 1))
        self._allowance.tried.searches += 1
        self._allowance.tried.covered += content
        return case

    def _try_on_a_draw(self, liars: Coalition, budget: int) -> Case | None:
        """Where lots are sampled, runs are dear and a lie should pay on other draws too.

        So whoever holds the best is passed over, and the rest first move a better entry up front.
        """
        liar, held = self.liar(*liars), as_shares(self.truthful[liars[0]])
        content, before = liar.holds_the_best(held), self.tried
        usual = liar.promotions(x for x in liar.wanted(held) if x != liar.truth[0])
        case = self.guess(liars, ((lie,) for lie in islice(usual, budget // 2)))
        if case is None and not content:
            return self._try(liars, budget - (self.tried - before))
        self._allowance.tried.searches += 1
        self._allowance.tried.covered += content
        return case

    def _first_coalition(self) -> Case | None:
        """Each agent alone, and then larger and larger coalitions."""
        task, allowance, before = self._task, self._allowance, self.guard.runs
        transcript = self._listen(self._record if self.coins else None, MOST_JOINT_PATHS)
        self._notice_equal_samples()
        one_run = 60 + 4 * task.market.size + 2 * len(self._record.drawn)
        self._cost = (self.guard.runs - before) * one_run + transcript.work
        sizes, asked = range(1, most_members(task) + 1), transcript.agents_asked()
        share = allowance.effort // (allowance.samples * self._cost * sum(map(self._count, sizes)))
        budget = task.settings.budget or max(share, FEWEST_JOINT_LIES)
        for liars in chain.from_iterable(map(self._coalitions, sizes)):
            if not asked.isdisjoint(liars) and (case := self._try(liars, budget)):
                return case
        return None

    def _count(self, size: int) -> int:
        """Every agent is tried alone. Where runs are dear, coalitions are cut to the effort."""
        agents = len(self._task.agents)
        if size == 1:
            return agents
        affordable = self._allowance.effort // (self._cost * FEWEST_JOINT_LIES)
        most = min(COALITIONS_PER_AGENT * agents, max(FEWEST_COALITIONS, affordable))
        return min(math.comb(agents, size), most)

    def _coalitions(self, size: int) -> list[Coalition]:
        """All of this size; or a sample, first of those whose members affect each other."""
        agents, count, rng = self._task.agents, self._count(size), self._allowance.rng
        if count == math.comb(len(agents), size):
            return list(combinations(agents, size))
        linked = [each for each in self._linked if len(each) == size]
        chosen = dict.fromkeys(rng.sample(linked, min(count, len(linked))))
        while len(chosen) < count:
            chosen[tuple(sorted(rng.sample(agents, size)))] = None
        return list(chosen)
