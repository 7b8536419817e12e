"""One example: does any lie pay on this profile and these coins?"""

from collections.abc import Callable

from hypothesis import strategies as st

from mechaudit.audit.case import Case
from mechaudit.audit.task import Task
from mechaudit.explore.probabilities import TooManyPathsError
from mechaudit.explore.trials import bundles_of
from mechaudit.model.errors import InputError
from mechaudit.model.profile import Profile
from mechaudit.properties.truthful.gain import Valuation
from mechaudit.properties.truthful.lie_search import LieSearch
from mechaudit.properties.truthful.lies import Lie
from mechaudit.usercode.guard import CoinSequence, Guard

from .moves import can_lie, lies

# How many reports the lazy search tries for one agent: all of them, with four options.
BUDGET = 24
# Where that does not cover every lie, Hypothesis draws this many more.
DRAWN_LIES = 4
# With more ways than FEW for the coins to fall, an agent's lies are averaged only once one has
# paid on the drawn coins. A lie that pays in expectation pays on some coins.
FEW_PATHS, MOST_PATHS = 6, 5_000


class Examination:
    """Searches each liar's reports. A lie is judged by the true ranking, so for any weights.

    Attributes:
        searches: how many agents who had more than one possible report were searched.
        covered: in how many of those searches every lie was ruled out.
        reports: how many reports were tried.
    """

    def __init__(
        self,
        task: Task,
        guard: Guard,
        profile: Profile,
        draw: Callable[[st.SearchStrategy[Lie]], Lie],
    ) -> None:
        self._task, self._guard, self._profile, self._draw = task, guard, profile, draw
        self.searches = self.covered = self.reports = 0

    def paying_lie(self, coins: CoinSequence) -> Case | None:
        task, guard, profile = self._task, self._guard, self._profile
        bundles_of(guard, profile, coins)
        exactly = self._in_expectation() and self._paths_at_most(FEW_PATHS)
        for agent in task.agents:
            if not can_lie(task.market, agent):
                continue
            case = self._search(agent, None if exactly else coins)
            if self._in_expectation() and case is not None and case.coins is not None:
                self._require_few_paths()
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

    def _require_few_paths(self) -> None:
        if not self._paths_at_most(MOST_PATHS):
            raise InputError(
                f"a lie pays on some coins, but with over {MOST_PATHS:,} ways for the coins to "
                'fall, expectation cannot be searched: use a smaller n or notion="universal"'
            )

    def _search(self, agent: int, coins: CoinSequence | None) -> Case | None:
        truth = self._profile.rankings[agent]
        search = LieSearch(self._guard, self._profile, Valuation(agent, truth))
        case = search.on(coins, self._task.settings.budget or BUDGET)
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
