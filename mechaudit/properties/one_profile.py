"""Properties of the outcome on one profile. A subclass says what a flaw is, and gets every mode."""

import dataclasses
from abc import abstractmethod
from collections.abc import Callable, Iterator
from itertools import product

from mechaudit.audit.encoding import Encoding
from mechaudit.audit.task import Judge, Property, Task
from mechaudit.explore.orders import reports_of
from mechaudit.model.errors import InputError
from mechaudit.model.market import Market
from mechaudit.model.profile import Rankings
from mechaudit.properties.flaws.inspector import NO_FLAW, Inspector
from mechaudit.properties.flaws.judge import FlawJudge, is_in_scope
from mechaudit.properties.flaws.refinement import Orders, refined
from mechaudit.properties.flaws.situation import Situation as Situation
from mechaudit.results.report import Report, Verdict
from mechaudit.results.violation import Flaw, Violation
from mechaudit.usercode.guard import CoinSequence, Guard


class ProfileProperty(Property):
    """It is judged on every profile of every execution, one by one."""

    failure = Verdict.VIOLATED
    by_weights = False
    has_liars = False
    encoding = Encoding()

    @abstractmethod
    def flaw(self, situation: Situation) -> Flaw | None:
        """What is wrong with the outcome, if anything."""

    def objection(self, market: Market) -> str | None:
        """Why it makes no sense for the market's problem, if it does not."""
        return None

    def suspects(
        self, task: Task, orders: Orders, under: Callable[[Orders], Situation]
    ) -> Iterator[Rankings]:
        """Profiles that agree with an execution's orders, among them a flawed one if any is.

        `under` gives the execution's outcome beside such orders.
        """
        market, nobody = task.market, task.market.size
        lists = (
            reports_of(orders[a], (*market.options(a), *[nobody] * market.may_omit(a)), nobody)
            if a in orders
            else [()]
            for a in market.agents
        )
        return (each for each in product(*lists) if is_in_scope(task, each))

    def admit(self, task: Task) -> Task:
        if reason := self.objection(task.market):
            problem = task.market.problem
            raise InputError(f"{self.name} makes no sense for a {problem} problem: {reason}")
        return task

    def coverage(self, task: Task, who: str) -> str:
        return f"judged for {who}"

    def judge(self, task: Task, guard: Guard) -> Judge:
        return FlawJudge(task, guard, self.flaw, self.suspects)

    def replay(
        self, guard: Guard, report: Report, coins: CoinSequence | None
    ) -> tuple[Violation, bool]:
        old = report.witness
        assert isinstance(old, Violation)
        now = Inspector(guard, self.flaw, report.liars, dict(old.ties)).rerun(old.profile, coins)
        if now.flaw is NO_FLAW:
            return dataclasses.replace(now, flaw=old.flaw), False
        return now, True


class LazyProperty(ProfileProperty):
    """It is judged on each execution's partial orders, so it reaches as far as the explorer."""

    keeps_ties = True

    @abstractmethod
    def flaws(self, situation: Situation) -> Iterator[Flaw]:
        """All that is wrong with the outcome.

        On partial orders it must give a flaw if any completion has one. It may give one in vain.
        """

    def flaw(self, situation: Situation) -> Flaw | None:
        return next(self.flaws(situation), None)

    def suspects(
        self, task: Task, orders: Orders, under: Callable[[Orders], Situation]
    ) -> Iterator[Rankings]:
        def doubt(narrowed: Orders) -> Flaw | None:
            return next(self.flaws(under(narrowed)), None)

        return refined(task.market, orders, doubt, task.honest)
