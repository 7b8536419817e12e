"""Rules that form groups of agents who like one another.

Densest k-subgraph chooses one group of k agents. Max k-sum clustering splits everyone into k equal
groups; if k does not divide n, the first clusters have one agent more. Most rules here build their
groups from the pairs of a matching. "Truthful" and "Blind" are the papers named in `matching`.
"""

from collections.abc import Sequence
from fractions import Fraction
from itertools import islice

from mechaudit.mechanisms.matching import greedy_matching, rsd
from mechaudit.mechanisms.steps import (
    Pair,
    cluster_sizes,
    ends,
    in_priority,
    member_count,
    random_split,
    without,
)
from mechaudit.model.coins import Coins
from mechaudit.model.errors import ParameterError
from mechaudit.model.preferences import Preferences, real_number
from mechaudit.usercode.mechanism import mechanism
from mechaudit.usercode.parameters import AgentOrder

# --------------------------------------------------------------------------------------------------
# Densest k-subgraph


def members_from_pairs(pairs: Sequence[Pair], size: int, order: Sequence[int]) -> list[int]:
    """The agents in `pairs`, made up to `size` with the first others in `order`."""
    members = ends(pairs)
    return members + without(order, members)[: size - len(members)]


def hybrid_size(k: object, n: int) -> int:
    """`k`, or by default the largest size at which the hybrid asks anyone."""
    return max(2, n // 2) if k is None else member_count(k, n)


def bicriteria_size(k: object, beta: object, n: int) -> int:
    """beta * k, rounded down."""
    if beta == 1 and type(beta) is int:
        return member_count(k, n)
    stretch = real_number("beta", beta, 1, 2)
    if k is None and stretch != 1:
        raise ParameterError("beta multiplies k, so pass --k K too")
    size = int(stretch * member_count(k, n))
    if size > n:
        raise ParameterError(f"beta * k asks for {size} members of {n} agents; lower beta or k")
    return size


@mechanism(problem="subgraph")
def hybrid_densest(prefs: Preferences, coins: Coins, k: int | None = None) -> list[int]:
    """Add a random agent, with either a random anchor or that anchor's favourite.

    An anchor who is asked leaves for good, so its answer cannot help it. Truthful, Algorithm 4.
    For k above n/2 the set is random (Claim D.1). A random agent is added for odd k, and in place
    of a favourite if the anchor lists nobody available.
    """
    k = hybrid_size(k, len(prefs.agents))
    if 2 * k > len(prefs.agents):
        return random_split(coins, prefs.agents, k)[0]
    available, chosen = set(prefs.agents), []
    for _ in range(k // 2):
        anchor = coins.choice(available)
        available.remove(anchor)
        other = coins.choice(available)
        available.remove(other)
        if coins.flip():
            chosen += [anchor, other]
        else:
            favourite = prefs.top(anchor, available)
            if favourite is None:
                favourite = coins.choice(available)
            available.remove(favourite)
            chosen += [favourite, other]
    if k % 2:
        chosen.append(coins.choice(available))
    return chosen


@mechanism(problem="subgraph")
def random_densest(prefs: Preferences, coins: Coins, k: int | None = None) -> list[int]:
    """A uniformly random set of k agents, whatever the lists say.

    Truthful, Claim D.1.
    """
    return random_split(coins, prefs.agents, member_count(k, len(prefs.agents)))[0]


@mechanism(problem="subgraph")
def greedy_densest(
    prefs: Preferences,
    coins: Coins,
    k: int | None = None,
    beta: Fraction | float = 1,
    priority: AgentOrder | None = None,
) -> list[int]:
    """The agents of a greedy matching with beta * k / 2 pairs.

    Truthful, Theorem 5.1. The size beta * k is rounded down, and if the pairs fall short of it,
    as they do when it is odd, the first others in `priority` join.

    >>> sorted(greedy_densest([[1, 2, 3], [2, 0, 3], [1, 0, 3], [0, 1, 2]], k=3))
    [0, 1, 2]
    """
    size = bicriteria_size(k, beta, len(prefs.agents))
    pairs = greedy_matching(prefs, size // 2, priority)
    return members_from_pairs(pairs, size, in_priority(prefs.agents, priority))


@mechanism(problem="subgraph")
def rsd_densest(prefs: Preferences, coins: Coins, k: int | None = None) -> list[int]:
    """The agents of k/2 pairs made by random serial dictatorship.

    Truthful, section 5. If the pairs fall short of k, as they do when it is odd, random others
    join.
    """
    k = member_count(k, len(prefs.agents))
    members = ends(rsd(prefs, coins, k // 2)) if k > 1 else []
    return members + coins.sample(without(prefs.agents, members), k - len(members))


# --------------------------------------------------------------------------------------------------
# Max k-sum clustering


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
