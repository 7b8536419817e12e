"""An improvement of a matching in one pool, as a heaviest matching of those who may move."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from mechaudit.properties.flaws.situation import Situation, Trade


def improvements(situation: Situation) -> Iterator[Trade]:
    """One, if there is any. A lottery that improves on a sure matching holds such a one."""
    partner = {a: next(iter(held), None) for a, held in enumerate(situation.holdings.held)}
    movers = _movers(situation, partner)
    if not movers:
        return
    old = {(a, b) for a in movers if (b := partner[a]) is not None and a < b}
    new = set(_heaviest(situation, movers, partner))
    mates = {a: b for pair in new for a, b in (pair, pair[::-1])}
    counted = [(a, partner[a], mates.get(a)) for a in movers if a in situation.agents]
    if all(b is not None or not _is_content(situation, a, was) for a, was, b in counted) and any(
        _gains(situation, a, was, b) for a, was, b in counted
    ):
        yield {pair: 1 if pair in new else -1 for pair in new ^ old}


def _is_content(situation: Situation, agent: int, partner: int | None) -> bool:
    """Whether the agent counts, and would surely lose by being left single."""
    counts = agent in situation.agents
    return counts and partner is not None and not situation.refuses(agent, partner)


def _gains(situation: Situation, agent: int, old: int | None, new: int | None) -> bool:
    if agent not in situation.agents or old == new:
        return False
    return new is None or new in situation.wanted(agent)


def _movers(situation: Situation, partner: Mapping[int, int | None]) -> dict[int, Collection[int]]:
    """Those who may move, with whom each may end up. One with nowhere to go holds its partner."""
    movers = {agent: situation.acceptable(agent) for agent in partner}
    while True:
        before = len(movers)
        for a in list(movers):
            mate = partner[a]
            if a not in movers or mate is None or not _is_content(situation, a, mate):
                continue
            if not any(b != mate and a in movers.get(b, ()) for b in movers[a]):
                del movers[a], movers[mate]
        if len(movers) == before:
            return movers


def _heaviest(
    situation: Situation, movers: Mapping[int, Collection[int]], partner: Mapping[int, int | None]
) -> list[tuple[int, int]]:
    """It leaves as few content agents single as can be, and then lets the most gain."""
    import networkx as nx

    def weight(a: int, b: int) -> int:
        content = _is_content(situation, a, partner[a])
        alone = not content and _gains(situation, a, partner[a], None)
        return (2 * len(movers) + 1) * content + _gains(situation, a, partner[a], b) - alone

    def accepts(a: int, b: int) -> bool:
        return b in movers[a] or b == partner[a]

    graph: Any = nx.Graph()
    for a, options in movers.items():
        for b in {*options, partner[a]}:
            if b is not None and b in movers and a < b and accepts(a, b) and accepts(b, a):
                kept = b == partner[a]
                graph.add_edge(a, b, weight=len(movers) * (weight(a, b) + weight(b, a)) + kept)
    return [(min(pair), max(pair)) for pair in nx.max_weight_matching(graph)]
