"""Max k-sum clustering: split the agents into k equal groups. The papers are named in `matching`.

If k does not divide n, the first clusters have one agent more.
"""

from collections.abc import Sequence
from itertools import islice

from mechaudit.mechanisms.arguments import cluster_sizes, in_priority
from mechaudit.mechanisms.chance import Pair, ends, random_split, without
from mechaudit.mechanisms.matching import greedy_matching
from mechaudit.model.coins import Coins
from mechaudit.model.preferences import Preferences
from mechaudit.usercode.mechanism import mechanism
from mechaudit.usercode.parameters import AgentOrder


def pairs_that_fit(sizes: Sequence[int]) -> int:
    """How many whole pairs clusters of these sizes hold."""
    return sum(size // 2 for size in sizes)


def clusters_from_pairs(
    pairs: Sequence[Pair], sizes: Sequence[int], order: Sequence[int]
) -> list[list[int]]:
    """Fill the clusters in turn with whole pairs, then the gaps with the others in `order`."""
    unplaced, singles = iter(pairs), iter(without(order, ends(pairs)))
    clusters = []
    for size in sizes:
        cluster = ends(islice(unplaced, size // 2))
        clusters.append([*cluster, *islice(singles, size - len(cluster))])
    return clusters


@mechanism(problem="clustering")
def random_clusters(prefs: Preferences, coins: Coins, k: int | None = None) -> list[list[int]]:
    """Uniformly random clusters, whatever the lists say.

    Truthful, Theorem 4.6. If k does not divide n, sizes differ by one.
    """
    clusters, rest = [], list(prefs.agents)
    for size in cluster_sizes(k, len(rest)):
        cluster, rest = random_split(coins, rest, size)
        clusters.append(cluster)
    return clusters


@mechanism(problem="clustering")
def greedy_clusters(
    prefs: Preferences, coins: Coins, k: int | None = None, priority: AgentOrder | None = None
) -> list[list[int]]:
    """Fill the clusters with the pairs of a greedy matching, in the order they form.

    Truthful, Appendix A. A cluster of odd size takes one unmatched agent, as in Blind, Appendix B.
    If k does not divide n, sizes differ by one.
    """
    sizes = cluster_sizes(k, len(prefs.agents))
    pairs = greedy_matching(prefs, pairs_that_fit(sizes), priority)
    return clusters_from_pairs(pairs, sizes, in_priority(prefs.agents, priority))
