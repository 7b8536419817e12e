"""Random instances, for audits that sample profiles.

>>> from mechaudit.model.problems import market_of
>>> instance = sample_instance(market_of("matching", 4), "euclidean", random.Random(1))
>>> instance.names, [len(ranking) for ranking in instance.rankings]
(('0', '1', '2', '3'), [3, 3, 3, 3])

"uniform" draws each ranking on its own. The other samplers draw whole, metric weights, and rank by
them. All use only `random.Random.random`, whose sequence Python keeps from release to release, so a
seed gives the same instance everywhere.

Under a domain, each list that it binds is then made into one of the domain. The weights are
dropped, since that list need not follow them.
"""

import math
import random
from collections.abc import Callable, Sequence

from mechaudit.inputs.instance import Instance, tie_break
from mechaudit.model.domains import DICHOTOMOUS
from mechaudit.model.errors import InputError, unknown
from mechaudit.model.market import Market

Matrix = list[list[int]]
_SCALE = 10**9


def _symmetric(size: int, weight: Callable[[int, int], int]) -> Matrix:
    matrix = [[0] * size for _ in range(size)]
    for a, row in enumerate(matrix):
        for b in range(a):
            row[b] = matrix[b][a] = weight(a, b)
    return matrix


def _distances(points: Sequence[tuple[float, float]]) -> Matrix:
    """Rounded up, with one unit to spare, so that the triangle inequality survives rounding."""
    return _symmetric(len(points), lambda a, b: int(math.dist(points[a], points[b]) * _SCALE) + 3)


def euclidean(size: int, rng: random.Random) -> Matrix:
    """Distances between uniform points in the unit square."""
    return _distances([(rng.random(), rng.random()) for _ in range(size)])


def metric(size: int, rng: random.Random) -> Matrix:
    """Independent weights within a factor of two. Every order on edges is equally likely."""
    return _symmetric(size, lambda a, b: _SCALE + int(rng.random() * _SCALE))


def clustered(size: int, rng: random.Random) -> Matrix:
    """Distances between points in a few tight clumps."""
    centres = [(rng.random(), rng.random()) for _ in range(max(2, math.isqrt(size)))]
    chosen = [centres[int(rng.random() * len(centres))] for _ in range(size)]
    return _distances([(x + rng.random() / 20, y + rng.random() / 20) for x, y in chosen])


def ties(size: int, rng: random.Random) -> Matrix:
    """Weights of 1 and 2 only."""
    return _symmetric(size, lambda a, b: 1 + (rng.random() < 0.5))


WEIGHTS: dict[str, Callable[[int, random.Random], Matrix]] = {
    "euclidean": euclidean,
    "metric": metric,
    "clustered": clustered,
    "ties": ties,
}
SAMPLERS = ("uniform", *WEIGHTS)


def sample_instance(
    market: Market,
    sampler: str,
    rng: random.Random,
    *,
    honest: bool = False,
    list_length: int | None = None,
) -> Instance:
    """One instance. All samplers but "uniform" give metric weights too.

    With `honest`, distinct weights could induce the rankings; otherwise each agent breaks its ties
    alone. With incomplete lists, `list_length` is the length of each list (of the left side's in a
    two-sided market, where the right side ranks those who list it); by default lengths vary.
    """
    if sampler not in SAMPLERS:
        raise unknown("sampler", sampler, SAMPLERS)
    if list_length is not None and not market.incomplete:
        raise InputError("a list length needs incomplete lists")
    weights = None
    if sampler != "uniform" or honest:
        weights = WEIGHTS.get(sampler, metric)(market.size, rng)
    tie_seed = int(rng.random() * 2**20)

    def ranking(agent: int) -> list[int]:
        options = sorted(market.options(agent), key=lambda _: rng.random())
        if honest and sampler == "ties":
            options.sort(key=lambda other: tie_break(tie_seed, agent, other))
        elif honest:
            options.sort()
        return sorted(options, key=weights[agent].__getitem__, reverse=True) if weights else options

    lists = [ranking(agent) for agent in market.agents]
    if market.incomplete and honest and weights:
        _cut_at_one_weight(lists, weights, market, rng, list_length)
    elif market.incomplete:
        _cut_each(lists, market, rng, list_length)
    rankings = list(map(tuple, lists))
    if domain := market.domain_of(0):
        rankings[: market.n] = (domain.drawn(lists[a], market.options(a), rng) for a in market.left)
    if list_length is not None and not honest:  # The right side ranks those who list it.
        for agent in filter(market.may_omit, market.right):
            rankings[agent] = tuple(other for other in lists[agent] if agent in rankings[other])
    return Instance(
        tuple(map(str, market.agents)),
        tuple(rankings),
        market.n if market.bipartite else None,
        None if sampler == "uniform" or domain else weights,
        tie_seed=tie_seed,
    ).under(market)


def _cut_each(lists: Matrix, market: Market, rng: random.Random, length: int | None) -> None:
    """Shorten each list on its own; with a `length`, only those of the left side.

    Most lists stay long. But few would compete if each were content with any of a long list.
    """
    approving = market.domain is not None and market.domain.name == DICHOTOMOUS
    for agent in filter(market.may_omit, market.agents if length is None else market.left):
        row, kept = lists[agent], length
        if kept is None:
            share = rng.random() if approving and agent < market.n else math.sqrt(rng.random())
            kept = int(share * (len(row) + 1))
        del row[kept:]


def _cut_at_one_weight(
    lists: Matrix, weights: Matrix, market: Market, rng: random.Random, length: int | None
) -> None:
    """Honest agents share one threshold, so `length` is only the average."""
    ends = sorted((weights[a][b] for a in market.left for b in lists[a]), reverse=True)
    kept = int(math.sqrt(rng.random()) * len(ends)) if length is None else length * market.n - 1
    least = ends[min(kept, len(ends) - 1)]
    for agent, row in enumerate(lists):
        row[:] = [other for other in row if weights[agent][other] >= least]
