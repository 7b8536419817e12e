"""Lotteries: what a mechanism returns when it states its probabilities instead of drawing.

A lottery lists whole outcomes, or gives only the *share* of each (left, right) pair: the chance
that the pair is matched. Utilities are additive, so an audit needs only each agent's shares, which
are its *expected bundle*. `read_lottery` validates a lottery and gives those.

Fractions are judged exactly. One float makes the whole lottery inexact, and `TOLERANCE` applies.
"""

import functools
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from fractions import Fraction
from numbers import Rational, Real
from typing import Any

from mechaudit.model.errors import InvalidOutcomeError
from mechaudit.model.exact import Number, members
from mechaudit.model.market import Market

# With float probabilities, totals may be off by this much, and a gain must exceed it.
TOLERANCE = Fraction(1, 10**9)

# An agent's expected bundle: (option, probability of holding it), by option, without zeros.
Shares = tuple[tuple[int, Fraction], ...]
# A bit mask for one sure outcome, or shares for a lottery.
Bundle = int | Shares


class Lottery:
    """Outcomes with their probabilities: `(probability, outcome)` pairs or `{outcome: p}`.

    Probabilities are fractions or floats and sum to 1.

    >>> Lottery([(Fraction(1, 3), [(0, 1)]), (Fraction(2, 3), [(0, 2)])]).outcomes[0]
    (Fraction(1, 3), [(0, 1)])
    """

    def __init__(self, outcomes: Mapping[Any, Number] | Iterable[tuple[Number, Any]]) -> None:
        if isinstance(outcomes, Mapping):
            outcomes = [(p, outcome) for outcome, p in outcomes.items()]
        self.outcomes: tuple[tuple[Number, Any], ...] = tuple(
            (p, outcome) for p, outcome in outcomes
        )
        self.shares: dict[tuple[Any, Any], Number] | None = None

    @classmethod
    def from_shares(cls, shares: Mapping[tuple[Any, Any], Number]) -> "Lottery":
        """A bipartite lottery given by the probability of each (left, right) pair.

        Any shares within the capacities come from some lottery over assignments (Birkhoff and
        von Neumann), and expected utilities depend on nothing else.
        """
        lottery = cls(())
        lottery.shares = dict(shares)
        return lottery

    @property
    def exact(self) -> bool:
        """Whether no probability is a float."""
        chances = [p for p, _ in self.outcomes] if self.shares is None else self.shares.values()
        return all(isinstance(p, Rational) for p in chances)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Lottery) and vars(self) == vars(other)

    def __repr__(self) -> str:
        if self.shares is None:
            return f"Lottery({list(self.outcomes)!r})"
        return f"Lottery.from_shares({self.shares!r})"


def as_lottery(raw: Any) -> Lottery | None:
    """`raw` as a lottery, if it is one or is a bare dict or list in the shape of one."""
    if isinstance(raw, Lottery):
        return raw
    if isinstance(raw, Mapping):
        entries: list[Any] = [(p, outcome) for outcome, p in raw.items()]
    else:
        entries = list(raw) if isinstance(raw, list | tuple) else []
    fits = all(
        isinstance(entry, tuple | list)
        and len(entry) == 2
        and isinstance(entry[0], Real)
        and isinstance(entry[1], Iterable)
        for entry in entries
    )
    return Lottery(entries) if entries and fits else None


def read_lottery(lottery: Lottery, market: Market) -> tuple[Lottery, tuple[Shares, ...]]:
    """Validate a lottery. Gives it with its outcomes as tuples, and every expected bundle."""
    slack = 0 if lottery.exact else TOLERANCE
    if lottery.shares is not None:
        return lottery, _read_shares(lottery.shares, market, slack)
    total = sum((_probability(p, slack) for p, _ in lottery.outcomes), Fraction(0))
    if abs(total - 1) > slack:
        shown = total if lottery.exact else float(total)
        raise InvalidOutcomeError(f"the probabilities sum to {shown}, not 1")
    read = [(p, *market.read(raw)) for p, raw in lottery.outcomes]
    shares = mix(((_probability(p, slack), masks) for p, _, masks in read), market.size)
    return Lottery((p, outcome) for p, outcome, _ in read), shares


def shares_of(bundle: Bundle) -> Iterable[tuple[int, Fraction | int]]:
    """Any bundle as (option, probability) pairs."""
    return [(option, 1) for option in members(bundle)] if isinstance(bundle, int) else bundle


def mix(parts: Iterable[tuple[Fraction, tuple[Bundle, ...]]], size: int) -> tuple[Shares, ...]:
    """Every agent's expected bundle, from (probability, bundles) pairs."""
    totals: list[dict[int, Fraction]] = [{} for _ in range(size)]
    for p, bundles in parts:
        for total, bundle in zip(totals, bundles, strict=True):
            for option, share in shares_of(bundle):
                part = p if share == 1 else p * share
                total[option] = total[option] + part if option in total else part
    return _frozen(totals)


def _frozen(totals: Iterable[dict[int, Fraction]]) -> tuple[Shares, ...]:
    return tuple(tuple(sorted(item for item in total.items() if item[1])) for total in totals)


def _probability(p: Any, slack: Fraction | int) -> Fraction:
    if isinstance(p, Rational) or (isinstance(p, Real) and math.isfinite(p)):
        value = Fraction(p) if isinstance(p, Rational) else Fraction(float(p))
        if -slack <= value <= 1 + slack:
            return value
    raise InvalidOutcomeError(f"{p!r} is not a probability")


def _sum(fractions: Iterable[Fraction]) -> Fraction:
    """The exact sum, by denominator: a large lottery has few different ones."""
    numerators: dict[int, int] = defaultdict(int)
    for each in fractions:
        numerators[each.denominator] += each.numerator
    return sum((Fraction(top, bottom) for bottom, top in numerators.items()), Fraction(0))


def _read_shares(
    shares: Mapping[tuple[int, int], Number], market: Market, slack: Fraction | int
) -> tuple[Shares, ...]:
    if not market.bipartite:
        raise InvalidOutcomeError("shares describe bipartite lotteries only; list whole outcomes")
    market.refuse_constraints("a lottery that is given by its shares")
    totals: dict[int, dict[int, Fraction]] = defaultdict(dict)
    left, right = range(market.n), range(market.n, market.size)
    from_float = functools.cache(functools.partial(_probability, slack=slack))
    for pair, p in shares.items():
        a, b = pair if isinstance(pair, tuple) and len(pair) == 2 else (-1, -1)
        if a not in left or b not in right:
            raise InvalidOutcomeError(f"{pair!r} is not a (left, right) pair")
        share = from_float(p) if type(p) is float else _probability(p, slack)
        totals[int(a)][int(b)] = totals[int(b)][int(a)] = share
    for agent, total in totals.items():
        if _sum(total.values()) > market.capacity(agent) + slack:
            raise InvalidOutcomeError(
                f"agent {agent}'s shares exceed its capacity of {market.capacity(agent)}"
            )
    return _frozen(totals[agent] for agent in market.agents)
