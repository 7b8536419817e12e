"""Strategies for what chance and a liar do: coins and misreports."""

from fractions import Fraction

from hypothesis import strategies as st

from mechaudit.engine.lie_search import Lie, listed, moved
from mechaudit.engine.orders import with_nobody
from mechaudit.inputs.instance import Instance
from mechaudit.model.errors import whole_number
from mechaudit.model.market import Market
from mechaudit.usercode.rule import CoinSequence

# Hypothesis is near uniform only on a short range, so it draws one of few cells of [0, 1).
_CELLS, _SEEDS = 120, 2**16
# A rare flip lives at an end of [0, 1), so this many more cells on each side stand for that end.
_MARGIN = 10
_HIGHEST = 1 - Fraction(1, 2**53)
# Odd, and near the golden section of _SEEDS: even small seeds spread over a whole cell.
_STRIDE = 40503


def coins(*, draws: int = 12) -> st.SearchStrategy[CoinSequence]:
    """Coin sequences. Each of the first `draws` numbers is drawn alone, and shrinks towards 0.

    Both ends of [0, 1) are common, so a flip falls both ways however biased it is. A drawn seed
    gives any later numbers, and a plain function's other chance. Call `.coins()` on a sequence for
    fresh `Coins` at its start.
    """
    cells = st.tuples(*[st.integers(0, _CELLS + 2 * _MARGIN - 1)] * whole_number("draws", draws))
    return st.builds(_sequence, cells, st.integers(0, _SEEDS - 1))


def _sequence(cells: tuple[int, ...], seed: int) -> CoinSequence:
    within = Fraction(seed * _STRIDE % _SEEDS, _SEEDS)
    numbers = ((cell - _MARGIN + within) / _CELLS for cell in cells)
    return CoinSequence(tuple(min(max(u, Fraction(0)), _HIGHEST) for u in numbers), seed)


def misreports(instance: Instance, agent: int) -> st.SearchStrategy[Lie]:
    """Lists other than the true one of agent number `agent`. They shrink towards one swap.

    With incomplete lists, a lie may also drop or add options. An agent who has only one possible
    report gives the empty strategy.
    """
    whole_number("an agent's index", agent, 0, len(instance.names) - 1)
    problem = "matching" if instance.left is None else "two-sided"
    return lies(instance.market(problem), agent, instance.rankings[agent])


def can_lie(market: Market, agent: int) -> bool:
    """Whether the agent has more than one possible report."""
    return len(with_nobody(market, agent, market.options(agent))) > 1


def lies(market: Market, agent: int, truth: Lie) -> st.SearchStrategy[Lie]:
    """The truth after a few moves. With incomplete lists, "unmatched" moves like an entry."""
    order = with_nobody(market, agent, truth)
    size = len(order)
    if size < 2:
        return st.nothing()
    # Under a cap, a move ends on the form or just off it.
    truthful, reach = market.form(agent, truth), min(size, (market.cap(agent) or size) + 1)

    def after(moves: list[tuple[int, int]]) -> Lie:
        entries = order
        for source, distance in moves:
            entries = moved(entries, source, (source + distance) % reach)
        return market.form(agent, listed(entries, market.size))

    move = st.tuples(st.integers(0, size - 1), st.integers(1, size - 1))
    return st.lists(move, min_size=1, max_size=size).map(after).filter(lambda lie: lie != truthful)
