"""Strategies for weights and true profiles.

All take a problem and the same options. `n` and `m` are each a size or sizes to choose from: by
default 2 to 6 agents in one pool, or 1 to 4 on each side. `capacity` is one number, a list with
one for each right agent, or a range to draw each from. A profile comes as an `Instance`, which a
mechanism, `mechaudit.run` and `mechaudit.check` all accept.
"""

from collections.abc import Sequence
from itertools import combinations

from hypothesis import strategies as st

from mechaudit.inputs.instance import Instance, by_score, strict_tiers
from mechaudit.model.market import Market
from mechaudit.options.common import Terms

from .sizes import Capacity, Cast, Size, Sizes, sizes_of

Matrix = tuple[tuple[int, ...], ...]
Weights = dict[tuple[int, int], int]

_COORDINATES = st.integers(0, 63)


def metric_weights(
    problem: str = "matching", *, n: Size = None, m: Size = None, distinct: bool = False
) -> st.SearchStrategy[Matrix]:
    """Symmetric matrices of positive whole weights over all agents, the left side first.

    The diagonal is 0, and the triangle inequality holds. They shrink towards equal weights, or
    with `distinct`, towards weights that fall as the agents' numbers rise.
    """
    return _metric_weights(sizes_of(problem, n, m, None, Terms()), distinct)


def profiles(
    problem: str = "matching",
    *,
    n: Size = None,
    m: Size = None,
    capacity: Capacity = None,
    incomplete: bool = False,
) -> st.SearchStrategy[Instance]:
    """Any strict rankings, without weights. They shrink towards full lists in index order."""
    return arbitrary(sizes_of(problem, n, m, capacity, Terms(incomplete=incomplete)))


def induced_profiles(
    problem: str = "matching",
    *,
    n: Size = None,
    m: Size = None,
    capacity: Capacity = None,
    incomplete: bool = False,
) -> st.SearchStrategy[Instance]:
    """The rankings that distinct metric weights induce, with those weights: honest opponents.

    Incomplete lists all end at one weight.
    """
    return induced(sizes_of(problem, n, m, capacity, Terms(incomplete=incomplete)))


def tied_profiles(
    problem: str = "matching",
    *,
    n: Size = None,
    m: Size = None,
    capacity: Capacity = None,
    incomplete: bool = False,
) -> st.SearchStrategy[Instance]:
    """Rankings by metric weights of 2, 3 and 4, with their `tiers`. `tie_seed` breaks the ties."""
    return _tied(sizes_of(problem, n, m, capacity, Terms(incomplete=incomplete)))


@st.composite
def _metric_weights(draw: st.DrawFn, sizes: Sizes, distinct: bool) -> Matrix:
    slots = sizes.draw(draw).slots
    weights = _among(slots, _metric(draw, sizes.largest.size))
    return _matrix(len(slots), _made_distinct(weights) if distinct else weights)


@st.composite
def arbitrary(draw: st.DrawFn, sizes: Sizes) -> Instance:
    """`profiles`, from validated sizes."""
    cast, largest = sizes.draw(draw), sizes.largest
    agent_in = {slot: agent for agent, slot in enumerate(cast.slots)}
    lists = []
    for slot in largest.agents:
        order = draw(st.permutations(largest.options(slot)))
        ranking = [agent_in[other] for other in order if other in agent_in]
        dropped = _dropped(draw, largest, len(order)) if largest.may_omit(slot) else 0
        lists.append(ranking[: max(0, len(ranking) - dropped)])
    return _instance(cast.market, [lists[slot] for slot in cast.slots])


@st.composite
def induced(draw: st.DrawFn, sizes: Sizes) -> Instance:
    """`induced_profiles`, from validated sizes."""
    cast = sizes.draw(draw)
    weights = _made_distinct(_among(cast.slots, _metric(draw, sizes.largest.size)))
    return _ranked(cast, weights, _dropped(draw, sizes.largest, len(weights)), 0)


@st.composite
def _tied(draw: st.DrawFn, sizes: Sizes) -> Instance:
    cast, tie_seed = sizes.draw(draw), draw(st.integers(0, 255))
    weights = _among(cast.slots, _band(draw, sizes.largest.size, 2))
    return _ranked(cast, weights, _dropped(draw, sizes.largest, 3), tie_seed)


def _dropped(draw: st.DrawFn, market: Market, most: int) -> int:
    """How many to cut from the end: mostly none, as short lists leave little to compete for."""
    if not market.incomplete or not most:
        return 0
    cuts, count = draw(st.integers(0, 3)) == 3, draw(st.integers(1, most))
    return count if cuts else 0


def _metric(draw: st.DrawFn, size: int) -> Weights:
    """Weights within a factor of two, in which any order on edges occurs; or a city's blocks."""
    if draw(st.integers(0, 3)) < 3:
        return _band(draw, size, size * size)
    points = [(draw(_COORDINATES), draw(_COORDINATES)) for _ in range(size)]
    return {
        (a, b): 1 + abs(x - u) + abs(y - v)
        for (a, (x, y)), (b, (u, v)) in combinations(enumerate(points), 2)
    }


def _band(draw: st.DrawFn, size: int, least: int) -> Weights:
    weight = st.integers(least, 2 * least)
    return {edge: draw(weight) for edge in combinations(range(size), 2)}


def _among(slots: Sequence[int], weights: Weights) -> Weights:
    return {(a, b): weights[x, y] for (a, x), (b, y) in combinations(enumerate(slots), 2)}


def _made_distinct(weights: Weights) -> Weights:
    """Scaled up, plus a metric of distinct weights that is too flat to reorder any two edges."""
    count = len(weights)
    return {edge: (w + 2) * count - place for place, (edge, w) in enumerate(weights.items())}


def _matrix(size: int, weights: Weights) -> Matrix:
    agents = range(size)
    return tuple(tuple(weights.get((min(a, b), max(a, b)), 0) for b in agents) for a in agents)


def _ranked(cast: Cast, weights: Weights, dropped: int, tie_seed: int) -> Instance:
    """Lists by falling weight, without the `dropped` lightest weights."""
    market, matrix = cast.market, _matrix(cast.market.size, weights)
    cut = max(sorted(set(weights.values()))[:dropped], default=0)
    lists, tiers = [], []
    for agent, row in enumerate(matrix):
        options = [other for other in market.options(agent) if row[other] > cut]
        ranking, tied = by_score(agent, options, [row[other] for other in options], tie_seed)
        lists.append(ranking)
        tiers.append(tied or strict_tiers(len(ranking)))
    has_ties = any(len(set(each)) < len(each) for each in tiers)
    return _instance(market, lists, matrix, tuple(tiers) if has_ties else None, tie_seed)


def _instance(
    market: Market,
    lists: Sequence[Sequence[int]],
    weights: Matrix | None = None,
    tiers: Matrix | None = None,
    tie_seed: int = 0,
) -> Instance:
    return Instance(
        names=tuple(map(str, market.agents)),
        rankings=tuple(map(tuple, lists)),
        left=market.n if market.bipartite else None,
        weights=weights,
        tiers=tiers,
        tie_seed=tie_seed,
    ).under(market)
