"""Strategies for what chance and a liar do: coins and misreports."""

from fractions import Fraction

from hypothesis import strategies as st

from mechaudit.audit.completion import with_nobody
from mechaudit.audit.lies import Lie, listed, moved
from mechaudit.explore.guard import CoinSequence
from mechaudit.model.errors import whole_number
from mechaudit.model.instance import Instance
from mechaudit.model.market import Market

# Every choice among up to ten items is exactly uniform on this grid.
_GRID = 5040


def coins(*, draws: int = 12) -> st.SearchStrategy[CoinSequence]:
    """Coin sequences. Each of the first `draws` numbers is drawn alone, and shrinks towards 0.

    A drawn seed gives any later numbers, and a plain function's other chance. Call `.coins()` on
    a sequence for fresh `Coins` at its start.
    """
    steps = st.tuples(*[st.integers(0, _GRID - 1)] * whole_number("draws", draws))
    numbers = steps.map(lambda drawn: tuple(Fraction(step, _GRID) for step in drawn))
    return st.builds(CoinSequence, numbers, st.integers(0, 2**16))


def misreports(instance: Instance, agent: int) -> st.SearchStrategy[Lie]:
    """Lists other than the true one of agent number `agent`. They shrink towards one swap.

    With incomplete lists, a lie may also drop or add options. An agent who has only one possible
    report gives the empty strategy.
    """
    whole_number("an agent's index", agent, 0, len(instance.names) - 1)
    problem = "matching" if instance.left is None else "two-sided"
    return lies(instance.market(problem), agent, instance.rankings[agent])


def lies(market: Market, agent: int, truth: Lie) -> st.SearchStrategy[Lie]:
    """The truth after a few moves. With incomplete lists, "unmatched" moves like an entry."""
    order = with_nobody(market, agent, truth)
    size = len(order)
    if size < 2:
        return st.nothing()

    def after(moves: list[tuple[int, int]]) -> Lie:
        entries = order
        for source, distance in moves:
            entries = moved(entries, source, (source + distance) % size)
        return listed(entries, market.size)

    move = st.tuples(st.integers(0, size - 1), st.integers(1, size - 1))
    return st.lists(move, min_size=1, max_size=size).map(after).filter(lambda lie: lie != truth)
