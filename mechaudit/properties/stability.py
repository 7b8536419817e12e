"""Stability, and two weaker demands on each outcome: non-wastefulness and mutual first choices.

Each flaw is a pair: a student and a school that would rather be together, say. Only options that
an agent ranks above what it holds are looked at, so the cost is at most the length of the lists.
"""

from collections.abc import Iterator

from mechaudit.engine.task import Task
from mechaudit.model.market import Market
from mechaudit.properties.one_profile import EachOutcome, why_no_couples
from mechaudit.properties.situation import Situation, desire
from mechaudit.results.witness import Flaw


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
    for a, preference in enumerate(situation.tastes):
        for b in situation.holdings.held[a]:
            if preference.omits(b) and (a in counts or b in counts):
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
        firsts = [preference.firsts() for preference in situation.tastes]
        mutual = ((a, b) for a in market.left for b in firsts[a] if a < b and a in firsts[b])
        for a, b in mutual:
            if (a in counts or b in counts) and market.capacity(b) and market.capacity(a):
                apart = "may not be" if b in situation.holdings.held[a] else "are not"
                if situation.may_add(a, b):
                    text = f"{names[a]} and {names[b]} rank each other first, but {apart} paired"
                    yield Flaw((a, b), text, ((a, b), (b, a)), "mutual first choice")
