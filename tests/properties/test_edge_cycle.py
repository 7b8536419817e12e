"""The shortcut to a cycle of edges gives a true one, and misses none."""

import random

import pytest

from mechaudit.engine import orders
from mechaudit.engine.orders import edge_order
from mechaudit.model.problems import market_of


def ranks_above(rankings, one, other):
    """Whether some agent shows that edge `one` is the heavier. (n, n) is staying unmatched."""
    nobody = len(rankings)
    ends = [set(edge) for edge in (one, other) if edge != (nobody, nobody)]
    for agent in set.intersection(*ends):
        order = [*rankings[agent], nobody]
        x, y = (sum(edge) - agent if agent in edge else nobody for edge in (one, other))
        if x in order and (y not in order or order.index(x) < order.index(y)):
            return True
    return False


@pytest.mark.parametrize("problem", ["two-sided", "one-sided"])
@pytest.mark.parametrize("short", [False, True])
def test_it_agrees_with_sorting_every_edge(monkeypatch, problem, short):
    monkeypatch.setattr(orders, "_FEW", 2)
    rng, market, found = random.Random(0), market_of(problem, 4, 2, incomplete=short), set()
    for _ in range(200):
        options = [market.options(agent) for agent in market.agents]
        rankings = [rng.sample(each, len(each))[short and rng.random() < 0.2 :] for each in options]
        cycle = orders.edge_cycle(market, rankings)
        assert bool(cycle) == bool(edge_order(market, rankings)[1])
        for one, other in zip(cycle, cycle[1:] + cycle[:1], strict=True):
            assert ranks_above(rankings, one, other)
        found.add(bool(cycle))
    assert found == {False, problem == "two-sided"}
