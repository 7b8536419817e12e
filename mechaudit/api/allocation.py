"""One allocation on an instance, valid or not, as the judges of one profile take it."""

from collections.abc import Iterable

from mechaudit.inputs.instance import Instance
from mechaudit.model.labels import labels_of
from mechaudit.model.market import Edge
from mechaudit.properties.flaws.inspector import ties_of
from mechaudit.properties.flaws.situation import Holdings, Situation, known_tastes


class Judged:
    """An instance read for a problem of pairs. The left side counts, and ties stay ties."""

    def __init__(self, instance: Instance, problem: str) -> None:
        self.instance, self._profile = instance, instance.reports(problem)
        self.market = market = self._profile.market
        self.labels = labels_of(market, instance.names)
        self._tastes = known_tastes(self._profile, ties_of(instance, market.agents))

    def situation(self, pairs: Iterable[Edge]) -> Situation:
        market, outcome = self.market, tuple(pairs)
        held: list[list[tuple[int, int]]] = [[] for _ in market.agents]
        for a, b in outcome:
            held[a].append((b, 1))
            held[b].append((a, 1))
        holdings = Holdings(market, [tuple(sorted(each)) for each in held])  # type: ignore[arg-type]
        counting = dict.fromkeys(market.left)
        return Situation(holdings, self._tastes, counting, self.labels, outcome, self._profile)


def places(instance: Instance, agent: int) -> dict[int, int]:
    """Each option's place in the agent's list, from 1. Tied ones share the best of theirs."""
    found: dict[int, int] = {}
    for tier in instance.tiered(agent):
        found |= dict.fromkeys(tier, len(found) + 1)
    return found
