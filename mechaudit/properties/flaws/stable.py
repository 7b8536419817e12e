"""Stability: no unlisted partner, and no blocking pair."""

from collections.abc import Iterator

from mechaudit.audit.task import Task
from mechaudit.model.market import Market
from mechaudit.properties.flaws.each_outcome import EachOutcome, why_no_couples
from mechaudit.properties.flaws.situation import Situation
from mechaudit.properties.flaws.words import desire
from mechaudit.results.violation import Flaw


class Stable(EachOutcome):
    """Nobody has a partner whom it does not list, and no two would leave theirs for each other."""

    name = "stable"
    statement = "every outcome is stable"

    def objection(self, market: Market) -> str | None:
        return why_no_couples(market)

    def coverage(self, task: Task, who: str) -> str:
        return f"unlisted partners and blocking pairs that involve {who}, in each outcome"

    def flaws(self, situation: Situation) -> Iterator[Flaw]:
        yield from unlisted_partners(situation)
        yield from blocking_pairs(situation)


def unlisted_partners(situation: Situation) -> Iterator[Flaw]:
    """One flaw for each agent and partner whom it does not list, if either counts."""
    names, counts = situation.names, situation.agents
    for a, taste in enumerate(situation.tastes):
        for b in situation.holdings.held[a]:
            if taste.omits(b) and (a in counts or b in counts):
                text = f"{names[a]} is paired with {names[b]}, whom {names[a]} does not list"
                yield Flaw((a, b), text, ((a, b),), "unlisted partner")


def blocking_pairs(situation: Situation) -> Iterator[Flaw]:
    """Every two who list each other, each with a free seat or a worse partner, if either counts."""
    names, counts, wanted = situation.names, situation.agents, situation.wanted
    for a in situation.market.left:
        for b in wanted(a):
            if a < b and a in wanted(b) and situation.may_add(a, b):
                if a not in counts and b not in counts:
                    continue
                why = f"{desire(situation, a, b)}, and {desire(situation, b, a)}"
                text = f"{names[a]} and {names[b]} would rather be together: {why}"
                yield Flaw((a, b), text, ((a, b), (b, a)), "blocking pair")
