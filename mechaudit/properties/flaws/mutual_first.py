"""Mutual first choices are paired."""

from collections.abc import Iterator

from mechaudit.audit.task import Task
from mechaudit.model.market import Market
from mechaudit.properties.flaws.each_outcome import EachOutcome, why_no_couples
from mechaudit.properties.flaws.situation import Situation
from mechaudit.results.violation import Flaw


class MutualFirst(EachOutcome):
    """Two who rank each other first are paired. A tie for first place binds nobody."""

    name = "mutual-first"
    statement = "any two who rank each other first are paired"
    shares_suffice = True

    def objection(self, market: Market) -> str | None:
        return why_no_couples(market)

    def coverage(self, task: Task, who: str) -> str:
        return f"mutual first choices that involve {who}, in each outcome"

    def flaws(self, situation: Situation) -> Iterator[Flaw]:
        market, names, counts = situation.market, situation.names, situation.agents
        firsts = [taste.firsts() for taste in situation.tastes]
        mutual = ((a, b) for a in market.left for b in firsts[a] if a < b and a in firsts[b])
        for a, b in mutual:
            if (a in counts or b in counts) and market.capacity(b) and market.capacity(a):
                apart = "may not be" if b in situation.holdings.held[a] else "are not"
                if situation.may_add(a, b):
                    text = f"{names[a]} and {names[b]} rank each other first, but {apart} paired"
                    yield Flaw((a, b), text, ((a, b), (b, a)), "mutual first choice")
