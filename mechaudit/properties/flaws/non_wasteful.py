"""Non-wastefulness: no free seat is wanted by someone whom it would have."""

from collections.abc import Iterator

from mechaudit.audit.task import Task
from mechaudit.model.market import Market
from mechaudit.properties.flaws.each_outcome import EachOutcome
from mechaudit.properties.flaws.situation import Situation
from mechaudit.properties.flaws.words import desire
from mechaudit.results.violation import Flaw


class NonWasteful(EachOutcome):
    """Nobody prefers a free seat that would have them. An unmatched agent is a free seat too."""

    name = "non-wasteful"
    statement = "no seat is wasted"

    def objection(self, market: Market) -> str | None:
        return None if market.kind.paired else "its outcomes have no seats to leave free"

    def coverage(self, task: Task, who: str) -> str:
        return f"free seats that are wanted, for {who}, in each outcome"

    def flaws(self, situation: Situation) -> Iterator[Flaw]:
        """One for each agent and free seat; two unmatched agents who both count make one."""
        names, room, counts = situation.names, situation.holdings.room, situation.agents
        for a in counts:
            for b in situation.wanted(a):
                if room[b] and situation.takes(b, a) and situation.may_add(a, b):
                    if b < a and room[a] and b in counts:
                        continue
                    text = f"{names[b]} has room for {names[a]}, and {desire(situation, a, b)}"
                    yield Flaw((a, b), text, ((a, b),), "wasted seat")
