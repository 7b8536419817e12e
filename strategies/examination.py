"""One example: does the property fail on this profile and these coins?"""

import dataclasses
from collections.abc import Callable

from hypothesis import strategies as st

from mechaudit.engine.gain import Valuation
from mechaudit.engine.lie_search import Lie, LieSearch
from mechaudit.engine.parts import Case
from mechaudit.engine.task import Allowance, Sample, Task
from mechaudit.engine.trials import TooManyPathsError, bundles_of
from mechaudit.inputs.instance import Instance
from mechaudit.model.coins import SearchRandom
from mechaudit.model.errors import InputError
from mechaudit.properties.truthful import Truthfulness
from mechaudit.usercode.guard import Guard
from mechaudit.usercode.rule import CoinSequence

from .moves import can_lie, lies

# How many reports the lazy search tries for one agent: all of them, with four options.
BUDGET = 24
# Where that does not cover every lie, Hypothesis draws this many more.
DRAWN_LIES = 4
# With more ways than FEW for the coins to fall, an agent's lies are averaged only once one has
# paid on the drawn coins. A lie that pays in expectation pays on some coins.
FEW_PATHS, MOST_PATHS = 6, 5_000
# What a property's own judge may spend on one example, in steps of about a microsecond.
EFFORT = 60_000


class Examination:
    """Looks for a case on one profile. A lie is judged by the true ranking, so for any weights.

    One liar's reports are searched here, so that Hypothesis can draw and shrink them. Any other
    property is put to its own judge, as a sample.

    Attributes:
        searches: how many agents who had more than one possible report were searched.
        covered: in how many of those searches every lie was ruled out.
        reports: how many reports were tried.
        judged: whether there was anything to test.
    """

    def __init__(
        self,
        task: Task,
        guard: Guard,
        instance: Instance,
        draw: Callable[[st.SearchStrategy[Lie]], Lie],
    ) -> None:
        self._task, self._guard, self._instance, self._draw = task, guard, instance, draw
        self._profile = instance.reports(task.market.problem)
        self.searches = self.covered = self.reports = 0
        self.judged = False

    def case(self, coins: CoinSequence) -> Case | None:
        bundles_of(self._guard, self._profile, coins)  # Shows whether it returns a lottery.
        alone = type(self._task.asked) is Truthfulness
        return self._paying_lie(coins) if alone else self._judges_case(coins)

    def _judges_case(self, coins: CoinSequence) -> Case | None:
        task, expectation = self._task, self._in_expectation()
        if expectation and not task.asked.averages:
            self._require_few_paths("the property asks for exact chances")
        allowance = Allowance(EFFORT, 1, SearchRandom(coins.seed), expectation)
        allowance.tried.samples = 1
        sample = Sample(self._instance, coins, task.agents)
        judge = task.asked.judge(task, self._guard)
        case = next(judge.examine(sample, allowance), None)
        tried, self.judged = allowance.tried, True
        self.searches, self.covered, self.reports = tried.searches, tried.covered, tried.lies
        if case is None or case.coins is None or not expectation:
            return case
        self._require_few_paths("the property fails on some coins")
        averaged = dataclasses.replace(case, coins=None)
        return averaged if judge.fails(averaged, MOST_PATHS) else None

    def _paying_lie(self, coins: CoinSequence) -> Case | None:
        task = self._task
        exactly = self._in_expectation() and self._paths_at_most(FEW_PATHS)
        for agent in task.agents:
            if not can_lie(task.market, agent):
                continue
            case = self._search(agent, None if exactly else coins)
            if self._in_expectation() and case is not None and case.coins is not None:
                self._require_few_paths("a lie pays on some coins")
                case = self._try(agent, case.lies[0], None) or self._search(agent, None)
            if case is not None:
                return case
        return None

    def _in_expectation(self) -> bool:
        if self._guard.lottery_seen and self._task.settings.notion == "universal":
            raise InputError(
                "the mechanism returns a lottery, which has no coins to fix: "
                'pass notion="expectation"'
            )
        return self._guard.lottery_seen or self._task.settings.notion == "expectation"

    def _paths_at_most(self, most: int) -> bool:
        try:
            bundles_of(self._guard, self._profile, None, most)
        except TooManyPathsError:
            return False
        return True

    def _require_few_paths(self, why: str) -> None:
        if not self._paths_at_most(MOST_PATHS):
            raise InputError(
                f"{why}, but with over {MOST_PATHS:,} ways for the coins to "
                'fall, expectation cannot be searched: use a smaller n or notion="universal"'
            )

    def _search(self, agent: int, coins: CoinSequence | None) -> Case | None:
        truth = self._profile.rankings[agent]
        search = LieSearch(self._guard, self._profile, Valuation(agent, truth))
        case = search.on(coins, self._task.settings.budget or BUDGET)
        self.judged = True
        self.searches += 1
        self.covered += search.covered
        self.reports += search.tried
        if case is not None or search.covered:
            return case
        strategy = lies(self._task.market, agent, truth)
        tries = (self._try(agent, self._draw(strategy), coins) for _ in range(DRAWN_LIES))
        return next(filter(None, tries), None)

    def _try(self, agent: int, lie: Lie, coins: CoinSequence | None) -> Case | None:
        guard, profile = self._guard, self._profile
        self.reports += 1
        truthful = bundles_of(guard, profile, coins)[agent]
        lying = bundles_of(guard, profile.with_report(agent, lie), coins)[agent]
        pays = Valuation(agent, profile.rankings[agent]).pays(truthful, lying, guard.tolerance)
        return Case.of_lie(agent, profile.rankings, lie, coins) if pays else None
