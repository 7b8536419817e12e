"""Outcomes of the six problems: their shape, their validation and each agent's bundle."""

from collections.abc import Callable, Iterable, Mapping, Set
from typing import Any

from mechaudit.model.errors import InvalidOutcomeError
from mechaudit.model.market import Market

# Pairs and clusters are tuples of tuples; a subgraph or a tour is a tuple of agents.
Outcome = tuple[Any, ...]
# One bit mask for each agent: those whose weights make up its utility.
Masks = tuple[int, ...]

_EXPECTED = {
    "matching": "pairs of agents",
    "subgraph": "a set of agents",
    "clustering": "sets of agents",
    "tour": "a sequence of all agents",
    "one-sided": "(left, right) pairs",
    "two-sided": "(left, right) pairs",
}


def is_flat(problem: str) -> bool:
    """Whether an outcome lists agents, rather than groups of agents."""
    return problem in ("subgraph", "tour")


def read_outcome(raw: Any, market: Market) -> tuple[Outcome, Masks]:
    """Validate what a mechanism returned. Gives the outcome as tuples, and every bundle."""
    try:
        return _READERS[market.problem](raw, market)
    except KeyError as error:
        problem = f"{error.args[0]!r} is not an agent (they are 0 to {market.size - 1})"
    except (TypeError, ValueError):
        problem = f"a {market.problem} outcome is {_EXPECTED[market.problem]}"
    raise InvalidOutcomeError(problem)


def relabel(outcome: Outcome, problem: str, label: Callable[[int], Any]) -> list[Any]:
    """The outcome as nested lists, with `label(agent)` in place of each agent."""
    if is_flat(problem):
        return [label(agent) for agent in outcome]
    return [[label(agent) for agent in group] for group in outcome]


def _pairs(raw: Any) -> Outcome:
    """Pairs, or a dict from an agent to its partner, its partners or None."""
    if type(raw) is list or not isinstance(raw, Mapping):
        return tuple(map(tuple, raw))
    pairs: set[tuple[Any, ...]] = set()
    for agent, held in raw.items():
        partners = held if isinstance(held, Iterable) else () if held is None else (held,)
        pairs.update(tuple(sorted((agent, partner))) for partner in partners)
    return tuple(sorted(pairs))


def _matching(raw: Any, market: Market) -> tuple[Outcome, Masks]:
    pairs, bits, masks = _pairs(raw), market.bits, [0] * market.size
    for a, b in pairs:
        bit_a, bit_b = bits[a], bits[b]
        if masks[a] or masks[b]:
            raise InvalidOutcomeError(f"agent {a if masks[a] else b} is matched twice")
        if a == b:
            raise InvalidOutcomeError(f"agent {a} is matched to itself")
        masks[a], masks[b] = bit_b, bit_a
    return pairs, tuple(masks)


def _assignment(raw: Any, market: Market) -> tuple[Outcome, Masks]:
    pairs, bits, masks = _pairs(raw), market.bits, [0] * market.size
    n, capacities = market.n, market.capacities
    for a, b in pairs:
        bit_a, bit_b = bits[a], bits[b]
        if not a < n <= b:
            raise InvalidOutcomeError(
                f"({a}, {b}) is not a (left, right) pair: the right side starts at {n}"
            )
        if masks[a]:
            raise InvalidOutcomeError(f"agent {a} is matched twice")
        capacity = capacities[b - n] if capacities else 1
        if masks[b].bit_count() >= capacity:
            raise InvalidOutcomeError(f"agent {b} gets more than its capacity of {capacity}")
        masks[a] = bit_b
        masks[b] |= bit_a
    return pairs, tuple(masks)


def _group_masks(groups: Outcome, market: Market) -> tuple[Masks, int]:
    bits, masks, seen = market.bits, [0] * market.size, 0
    for group in groups:
        before = seen
        for agent in group:
            if seen & bits[agent]:
                raise InvalidOutcomeError(f"agent {agent} appears twice")
            seen |= bits[agent]
        for agent in group:
            masks[agent] = seen ^ before ^ bits[agent]
    return tuple(masks), seen


def _subgraph(raw: Any, market: Market) -> tuple[Outcome, Masks]:
    if isinstance(raw, Mapping):
        raise TypeError
    chosen = tuple(sorted(raw))
    return chosen, _group_masks((chosen,), market)[0]


def _clustering(raw: Any, market: Market) -> tuple[Outcome, Masks]:
    clusters = tuple([tuple(sorted(cluster)) for cluster in raw])
    masks, seen = _group_masks(clusters, market)
    if seen.bit_count() != market.size:
        missing = next(agent for agent, bit in market.bits.items() if not seen & bit)
        raise InvalidOutcomeError(f"agent {missing} is in no cluster")
    return clusters, masks


def _tour(raw: Any, market: Market) -> tuple[Outcome, Masks]:
    if type(raw) is not list and isinstance(raw, Set | Mapping):
        raise TypeError
    tour, bits, masks = tuple(raw), market.bits, [0] * market.size
    if len(tour) != market.size:
        raise InvalidOutcomeError(f"the tour has {len(tour)} stops for {market.size} agents")
    before, here = bits[tour[-2]], tour[-1]
    for following in tour:
        ahead, behind = bits[following], bits[here]
        if masks[here]:
            raise InvalidOutcomeError(f"the tour visits agent {here} twice")
        masks[here] = before | ahead
        before, here = behind, following
    return tour, tuple(masks)


_READERS: dict[str, Callable[[Any, Market], tuple[Outcome, Masks]]] = {
    "matching": _matching,
    "subgraph": _subgraph,
    "clustering": _clustering,
    "tour": _tour,
    "one-sided": _assignment,
    "two-sided": _assignment,
}
