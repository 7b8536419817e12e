"""Partial information: preferences of which only the top share can be read."""

from collections.abc import Callable, Iterable, Set
from fractions import Fraction
from functools import cached_property
from itertools import combinations, product

from mechaudit.model.errors import ParameterError
from mechaudit.model.preferences import Preferences, Ranking


class PartialPreferences(Preferences):
    """The first floor(alpha * length) entries of each full list, and of the order on edges.

    Whoever comes later counts as unlisted, so no answer depends on the rest of a list.

    >>> from mechaudit import mechanism
    >>> @mechanism(problem="matching")
    ... def hard_to_please(prefs, coins):
    ...     partner = PartialPreferences(prefs, alpha=1 / 2).top(0, [2])
    ...     return [] if partner is None else [(0, partner)]
    >>> hard_to_please([[2, 1], [0, 2], [0, 1]]), hard_to_please([[1, 2], [0, 2], [0, 1]])
    ([(0, 2)], [])
    """

    def __init__(self, prefs: Preferences, alpha: Fraction | float) -> None:
        super().__init__(prefs._market)
        self._whole = prefs
        self._alpha = real_number("alpha", alpha, 0, 1)

    def depth(self, agent: int) -> int:
        """How many entries of the agent's list can be read."""
        return self._share_of(len(self._market.options(agent)))

    def top(self, agent: int, among: Iterable[int | None]) -> int | None:
        asked = among if isinstance(among, set | frozenset) else set(among)
        options = self._market.options(agent)
        depth = self._share_of(len(options))
        best = self._whole.top(agent, asked) if depth else None
        if best is None:
            return None
        others = set(options).difference(asked)
        shown = _fewer_than(depth, others, lambda other: self._whole.prefers(agent, other, best))
        return best if shown else None

    def ranking(self, agent: int) -> Ranking:
        length = None if self._whole._lists_vary() else self.depth(agent)
        return Ranking(self, agent, [], set(self._market.options(agent)), length)

    def _top_edge(self, among: frozenset[int]) -> int | None:
        depth, heaviest = self._share_of(len(self._edges)), self._whole._top_edge
        best = heaviest(among) if depth else None
        if best is None:
            return None
        others = self._edges - among
        shown = _fewer_than(depth, others, lambda edge: heaviest(frozenset((edge, best))) == edge)
        return best if shown else None

    def _lists_vary(self) -> bool:
        return True

    def _share_of(self, count: int) -> int:
        return count * self._alpha.numerator // self._alpha.denominator

    @cached_property
    def _edges(self) -> frozenset[int]:
        edges = product(self.left, self.right) if self.right else combinations(self.agents, 2)
        return frozenset(map(self._market.edge_number, edges))


def real_number(name: str, value: object, least: Fraction | int, most: Fraction | int) -> Fraction:
    """`value` as a fraction, or a `ParameterError` that states the allowed range.

    A float counts as the simple fraction that it stands for, so that 1/3 of 3 entries is one.

    >>> real_number("alpha", 1 / 3, 0, 1), real_number("alpha", "3/4", 0, 1)
    (Fraction(1, 3), Fraction(3, 4))
    """
    number = value if type(value) is Fraction else _as_fraction(value)
    if number is None or not least <= number <= most:
        shown = repr(value) if isinstance(value, str) else value
        raise ParameterError(f"{name} must be a number from {least} to {most}, not {shown}")
    return number


def _as_fraction(value: object) -> Fraction | None:
    if type(value) is int:
        return Fraction(value)
    try:
        return Fraction(str(value)).limit_denominator(10**9)
    except (ValueError, ZeroDivisionError):
        return None


def _fewer_than(limit: int, rivals: Set[int], is_ahead: Callable[[int], bool]) -> bool:
    """Whether fewer than `limit` rivals are ahead. It stops asking once the count is settled."""
    at_least, at_most = 0, len(rivals)
    for rival in sorted(rivals) if at_most >= limit else ():
        if at_least >= limit or at_most < limit:
            break
        if is_ahead(rival):
            at_least += 1
        else:
            at_most -= 1
    return at_most < limit
