"""Improvements found by listing the feasible set: another outcome, or a lottery over outcomes."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any, cast

from mechaudit.model.errors import InputError
from mechaudit.model.linear_program import ExactSimplex, LinearProgram
from mechaudit.model.lottery import mix
from mechaudit.model.market import Market, Outcome
from mechaudit.problems.listed import ListedProblem, Size
from mechaudit.properties.flaws.situation import Holdings, Situation, Trade, difference
from mechaudit.properties.flaws.tastes import KnownTaste
from mechaudit.properties.truthful.gain import Amount

# The most outcomes that are listed as rivals of one outcome, and of a lottery.
MOST_RIVALS, MOST_MIXED = 25_000, 3_000

Held = Sequence[Mapping[int, Amount]]
Rows = Sequence[Sequence[int]]


def better_outcomes(situation: Situation) -> Iterator[Trade]:
    """The first rival that harms nobody who counts and helps one."""
    held, tastes = situation.holdings.held, situation.tastes
    counted = situation.agents
    for rival in _rivals(situation, MOST_RIVALS, situation.outcomes()):
        if all(tastes[a].may_not_lose(difference(held[a], rival.held[a]), 0) for a in counted):
            gains = (tastes[a].may_gain(difference(held[a], rival.held[a]), 0) for a in counted)
            if any(gains) and _is_accepted(situation, rival):
                yield _trade(held, rival.held)
                return


def better_lotteries(situation: Situation) -> Iterator[Trade]:
    """A lottery over the rivals that takes from no top segment and adds to one."""
    market, outcomes = situation.market, situation.outcomes()
    if not outcomes:
        raise InputError(f"in a {market.problem} problem, efficiency needs whole outcomes")
    rivals = [x for x in _rivals(situation, MOST_MIXED, outcomes) if _is_accepted(situation, x)]
    total = sum(p for p, _ in outcomes)
    held = _mixed(market, [(p / total, market.read(each)[1]) for p, each in outcomes])

    def row(agent: int, options: set[int], sign: int) -> list[int]:
        now = sum((held[agent].get(x, 0) for x in options), Fraction(0))
        counts = (len(options.intersection(rival.held[agent])) for rival in rivals)
        return [sign * (count * now.denominator - now.numerator) for count in counts]

    rows = [row(*segment) for segment in _segments(situation)]
    limits = [row(a, {b}, -1) for a, b in _unlisted_by_others(situation, held)]
    weights = _gaining_mix(rows, limits) if rivals and rows else None
    if weights is not None:
        parts = zip(weights, rivals, strict=True)
        better = _mixed(market, [(Fraction(w, sum(weights)), r.bundles) for w, r in parts if w])
        trade = _trade(held, better)
        if any(max(amount, -amount) > situation.tolerance for amount in trade.values()):
            yield trade


def _segments(situation: Situation) -> Iterator[tuple[int, set[int], int]]:
    """(agent, options, sign): each top segment may only grow, and each unlisted option shrink."""
    for agent in situation.agents:
        taste = cast(KnownTaste, situation.tastes[agent])
        ends = {taste.place(x): x for x in taste.above([None])}.values()
        yield from ((agent, set(taste.above([end], tied=True)), 1) for end in ends)
        yield from ((agent, {x}, -1) for x in situation.market.options(agent) if taste.omits(x))


def _gaining_mix(aims: Rows, limits: Rows) -> list[int] | None:
    """Weights that keep every row at 0 or above and lift one of `aims`, if there are any.

    HiGHS finds a basis in floating point, and the simplex method in whole numbers goes on from it.
    """
    rows = [*aims, *limits]
    width, gains = len(rows[0]), list(map(sum, zip(*aims, strict=True)))
    forms = [tuple((j, c) for j, c in enumerate(row) if c) for row in rows]
    largest = [max(1, *map(abs, row)) for row in (gains, *rows)]
    scaled = [[(j, c / most) for j, c in f] for f, most in zip(forms, largest[1:], strict=True)]
    program = LinearProgram([gain / largest[0] for gain in gains])
    program.add_rows(scaled, 0)
    simplex = ExactSimplex(forms, width)
    if program.solve() == "optimal":
        simplex.start_at(*program.basis())
    return simplex.gain(gains)


def _is_accepted(situation: Situation, rival: Holdings) -> bool:
    """Whether those who do not count list their new partners."""
    held, others = situation.holdings.held, _others(situation)
    return all(b in held[a] or situation.takes(a, b) for a in others for b in rival.held[a])


def _unlisted_by_others(situation: Situation, held: Held) -> Iterator[tuple[int, int]]:
    """Each who does not count, with a partner whom it does not list. That share may not grow."""
    return ((a, b) for a in _others(situation) for b in held[a] if not situation.takes(a, b))


def _others(situation: Situation) -> Iterator[int]:
    return (agent for agent in situation.market.agents if agent not in situation.agents)


def _rivals(
    situation: Situation, most: int, outcomes: Sequence[tuple[Fraction, Outcome]]
) -> Iterator[Holdings]:
    market, kind = situation.market, cast(ListedProblem[Any], situation.market.kind)
    if kind.paired:
        sizes = list(kind.sizes(market))
    else:
        sizes = sorted({kind.size_of(each) for _, each in outcomes})
    if sum(kind.count(market, size) for size in sizes) > most:
        what = "a lottery" if situation.averaged else "an outcome"
        raise InputError(
            f"the efficiency of {what} in a {market.problem} problem is judged by listing the "
            f"feasible outcomes, and at n={market.n} there are over {most:,}: use a smaller n"
        )
    return (rival for size in sizes for rival in _listed(market, kind, size))


@functools.lru_cache(32)
def _listed(market: Market, kind: ListedProblem[Any], size: Size) -> list[Holdings]:
    return [Holdings(market, market.read(each)[1]) for each in kind.outcomes(market, size)]


def _mixed(market: Market, parts: Sequence[tuple[Fraction, Any]]) -> Held:
    return [dict(shares) for shares in mix(parts, market.size)]


def _trade(old: Held, new: Held) -> Trade:
    changes = enumerate(map(difference, old, new))
    return {(a, b): amount for a, d in changes for b, amount in d.items() if a < b}
