"""The search over one agent's lies on one true profile."""

from mechaudit.audit.case import Case
from mechaudit.audit.part import Part
from mechaudit.audit.task import Task
from mechaudit.explore.draws import Box
from mechaudit.explore.explorer import Explorer
from mechaudit.explore.trials import bundles_of
from mechaudit.model.lottery import Bundle
from mechaudit.model.profile import Profile
from mechaudit.properties.truthful.gain import Valuation
from mechaudit.usercode.guard import CoinSequence, Guard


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
