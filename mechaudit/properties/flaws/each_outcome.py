"""Properties that each outcome must have, so that they have no notion in expectation."""

import dataclasses
from typing import ClassVar

from mechaudit.audit.encoding import EveryOutcome
from mechaudit.audit.task import Task
from mechaudit.model.errors import InputError
from mechaudit.model.market import Market
from mechaudit.properties.flaws.situation import Situation
from mechaudit.properties.one_profile import LazyProperty
from mechaudit.results.violation import Flaw


class EachOutcome(LazyProperty):
    """A lottery has it if all its outcomes do.

    On a lottery, `flaws` takes a chance of a partner or a free seat for the thing itself. So if it
    finds none, no outcome has one.

    Attributes:
        shares_suffice: whether the converse holds too.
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
        if doubt is None or situation.holdings.sure or self.shares_suffice:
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
