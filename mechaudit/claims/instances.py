"""Whole metric instances for the examples that Anshelevich and Sekar give in fragments.

Each is a JSON instance whose agents stand in priority order. No weight is more than twice another,
so the triangle inequality holds. `examples/NAME.json` is `INSTANCES[NAME]`.
"""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

from mechaudit.model.version import FORMAT

Edge = frozenset[str]
Document = dict[str, Any]


def _document(agents: Sequence[str], weights: Mapping[Edge, float]) -> Document:
    """Of tied options, an agent ranks first the one that comes soonest after itself, cyclically."""
    matrix = [[weights.get(frozenset((a, b)), 0) for b in agents] for a in agents]
    rankings = {
        a: sorted(
            [*agents[place + 1 :], *agents[:place]], key=lambda b: -weights[frozenset((a, b))]
        )
        for place, a in enumerate(agents)
    }
    return {"format": FORMAT, "agents": list(agents), "rankings": rankings, "weights": matrix}


def _edges(agents: Sequence[str], heaviest: str) -> list[Edge]:
    """Every edge: those written in `heaviest`, in that order, and then the rest."""
    named = [frozenset(edge.split("-")) for edge in heaviest.split()]
    return list(dict.fromkeys([*named, *map(frozenset, combinations(agents, 2))]))


def _in_order(agents: str, heaviest: str) -> Document:
    """Consecutive whole weights."""
    edges = _edges(agents.split(), heaviest)
    return _document(agents.split(), {e: 2 * len(edges) - i for i, e in enumerate(edges, 1)})


def _tour() -> Document:
    """The paper's weights of 2 and 1, moved by thousandths until all differ."""
    agents = ["x", *(f"{path}{place}" for path in "abc" for place in "123"), "t"]
    paths = "a1-a2 a2-a3 b1-b2 b2-b3 c1-c2 c2-c3"
    edges = _edges(agents, f"{paths} x-a1 x-a3 a1-c1 c1-b1 x-b1 x-t")
    light = edges.index(frozenset(("x", "t")))
    weights = {edge: (2000 - step) / 1000 for step, edge in enumerate(edges[:light])}
    weights |= {edge: (1000 + step) / 1000 for step, edge in enumerate(reversed(edges[light:]))}
    return _document(agents, weights)


def _ties() -> Document:
    """Three agents like one another equally and break their ties in a ring."""
    return _document("0123", {edge: 1 if "3" in edge else 2 for edge in _edges("0123", "")})


_DENSEST = "a-b e-f a-c b-d c-e d-e a-d"

INSTANCES = {
    "appendix-densest": _in_order("a b e f c d", _DENSEST),
    "appendix-clusters": _in_order("a b e f c d g h", f"{_DENSEST} c-d g-h"),
    "appendix-tour": _tour(),
    "greedy-small-k": _in_order("i j a b", "a-b i-a i-j"),
    "greedy-ties": _ties(),
    "rsd-densest": _in_order("a b c d e f", "a-b a-f b-d b-c"),
}
