"""What text and pictures call agents who have no names."""

from collections.abc import Sequence

from mechaudit.model.market import Market

LEFT, RIGHT, ITEM = "a", "b", "x"


def labels_of(market: Market, names: Sequence[str] | None = None) -> tuple[str, ...]:
    """The names; or, where those only count from 0, a letter for the side before each.

    >>> from mechaudit.problems import market_of
    >>> labels_of(market_of("one-sided", 2, 2)), labels_of(market_of("matching", 2), ["7", "3"])
    (('a0', 'a1', 'x2', 'x3'), ('7', '3'))
    """
    indices = tuple(map(str, market.agents))
    names = tuple(names or indices)
    if names not in (indices, indices[: market.n] + indices[: market.m]):
        return names
    letters = LEFT * market.n + (ITEM if market.kind.items else RIGHT) * market.m
    return tuple(map(str.__add__, letters, names))
