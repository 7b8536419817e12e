"""The clauses that flaws are told in."""

from collections.abc import Iterable, Mapping

from mechaudit.model.phrases import some
from mechaudit.properties.flaws.situation import Situation
from mechaudit.properties.truthful.gain import Amount

MOST_NAMED = 6


def named(situation: Situation, agents: Iterable[int]) -> str:
    """As in "a, b and c"."""
    names = [situation.names[agent] for agent in agents]
    if not 1 < len(names) <= MOST_NAMED:
        return some(names, ", ", MOST_NAMED) or "nobody"
    return f"{', '.join(names[:-1])} and {names[-1]}"


def bundle(situation: Situation, held: Mapping[int, Amount]) -> str:
    """As in "a and b", or "1/2 of a, 1/3 of b"."""
    if all(p == 1 for p in held.values()):
        return named(situation, held)
    shares = [f"{_chance(p)} of {situation.names[x]}" for x, p in held.items()]
    return some(shares, ", ", MOST_NAMED)


def desire(situation: Situation, agent: int, other: int) -> str:
    """Why the agent would take the other."""
    names = situation.names
    if situation.holdings.room[agent]:
        alone = situation.market.capacity(agent) == 1
        return f"{names[agent]} {'is unmatched' if alone else 'has a free seat'}"
    return f"{names[agent]} prefers {names[other]} to {names[situation.worst(agent)]}"


def _chance(p: Amount) -> str:
    return str(p) if p.denominator < 10**6 else f"{float(p):.4g}"
