"""Properties of the outcome on one profile. A subclass says what a flaw is, and gets every mode.

    ProfileProperty   has `flaw`, which sees whole profiles. A proof lists them all.
    LazyProperty      has `flaws`, which also sees partial orders. A proof lists only executions.
    EachOutcome       a lazy property that a lottery has if each of its outcomes does.

The first is the simplest to write. The second reaches further: serial dictatorship with four agents
and four items has 24 executions, for 331,776 profiles.
"""

import dataclasses
from abc import abstractmethod
from collections.abc import Callable, Iterator
from itertools import product
from typing import ClassVar

from mechaudit.engine.encoding import Encoding, EveryOutcome
from mechaudit.engine.task import Judge, Property, Task
from mechaudit.model.errors import InputError
from mechaudit.model.market import Market
from mechaudit.model.profile import Rankings
from mechaudit.properties.flaw_search import (
    NO_FLAW,
    FlawJudge,
    Inspector,
    Orders,
    is_in_scope,
    refined,
)
from mechaudit.properties.situation import Situation as Situation
from mechaudit.results.report import Report, Verdict
from mechaudit.results.witness import Flaw, Violation
from mechaudit.usercode.guard import Guard
from mechaudit.usercode.rule import CoinSequence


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
            orders[a].lists((*market.options(a), *[nobody] * market.may_omit(a)), nobody)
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


class EachOutcome(LazyProperty):
    """A lottery has it if all its outcomes do.

    On a lottery, `flaws` takes a chance of a partner or a free seat for the thing itself. So if it
    finds none, no outcome has one.

    Attributes:
        shares_suffice: whether the converse holds too, in a market without constraints.
    """

    averages = True
    encoding = EveryOutcome()
    shares_suffice: ClassVar[bool] = False

    def admit(self, task: Task) -> Task:
        if task.settings.notion == "expectation":
            settings = dataclasses.replace(task.settings, notion=None)
            task = dataclasses.replace(task, settings=settings)
        return super().admit(task)

    def flaw(self, situation: Situation) -> Flaw | None:
        doubt = super().flaw(situation)
        holdings = situation.holdings
        if doubt is None or holdings.sure or (self.shares_suffice and not holdings.constrained):
            return doubt
        outcomes = situation.outcomes()
        if not outcomes:
            raise InputError(
                f"{self.name} is judged on each outcome, but the mechanism gives only each pair's "
                "chance, and here those do not settle it: return a Lottery of whole outcomes"
            )
        for _, outcome in outcomes:
            if flaw := super().flaw(situation.on(outcome)):
                told = situation.market.kind.describe(outcome, situation.names, 12)
                return dataclasses.replace(flaw, text=f"{flaw.text}, in the outcome {told}")
        return None


def why_no_couples(market: Market) -> str | None:
    """Why the market's outcomes are not pairs who rank each other, if they are not."""
    if not market.kind.paired:
        return "its outcomes are not pairs"
    return "its right side ranks nobody" if market.kind.items else None
