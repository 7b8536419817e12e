"""Rules that read no list. They stand in for a paper's rule, to show that a check can fail.

The catalogue has the other ones: `random` and `house-random`. A *rotation* here gives each pair
the same chance as a uniformly random outcome does, and so the same expected welfare on any weights.
Its coins fall in so few ways that this is exact in a large market too.
"""

from fractions import Fraction

from mechaudit.claims.record import Control, as_control
from mechaudit.mechanisms.groups import bicriteria_size, clusters_from_pairs
from mechaudit.mechanisms.steps import Pair, cluster_sizes, pair_count, random_split
from mechaudit.model.coins import Coins
from mechaudit.model.preferences import Preferences
from mechaudit.usercode.mechanism import Mechanism, mechanism


def no_better_than_chance(fixed: Mechanism) -> Control:
    """The control for a bound so loose that only a fixed rule can break it, which its row says."""
    loose = "A uniformly random rule would keep this bound at every size."
    return Control(fixed, about=f"{as_control(fixed).about} {loose}")


@mechanism(problem="matching")
def fixed_matching(prefs: Preferences, coins: Coins, k: int | None = None) -> list[Pair]:
    """Blind: agents pair off in index order."""
    return [(2 * i, 2 * i + 1) for i in range(pair_count(k, len(prefs.agents) // 2))]


@mechanism(problem="subgraph")
def fixed_set(
    prefs: Preferences, coins: Coins, k: int | None = None, beta: Fraction | float = 1
) -> list[int]:
    """Blind: the first agents in index order."""
    return list(prefs.agents[: bicriteria_size(k, beta, len(prefs.agents))])


@mechanism(problem="clustering")
def fixed_clusters(prefs: Preferences, coins: Coins, k: int | None = None) -> list[list[int]]:
    """Blind: the clusters fill in index order."""
    return clusters_from_pairs([], cluster_sizes(k, len(prefs.agents)), prefs.agents)


@mechanism(problem="tour")
def fixed_tour(prefs: Preferences, coins: Coins) -> list[int]:
    """Blind: the tour in index order."""
    return list(prefs.agents)


@mechanism(problem="one-sided")
def fixed_houses(prefs: Preferences, coins: Coins) -> list[Pair]:
    """Blind: agent i gets house i."""
    return list(zip(prefs.left, prefs.right, strict=False))


@mechanism(problem="two-sided")
def fixed_assignment(prefs: Preferences, coins: Coins, k: int | None = None) -> list[Pair]:
    """Blind: left agent i gets right agent i."""
    pairs = list(zip(prefs.left, prefs.right, strict=False))
    return pairs[: pair_count(k, len(pairs))]


@mechanism(problem="subgraph")
def random_set(
    prefs: Preferences, coins: Coins, k: int | None = None, beta: Fraction | float = 1
) -> list[int]:
    """Blind: a uniformly random set of the same size."""
    return random_split(coins, prefs.agents, bicriteria_size(k, beta, len(prefs.agents)))[0]


@mechanism(problem="tour")
def random_tour(prefs: Preferences, coins: Coins) -> list[int]:
    """Blind: a random tour, with every pair as likely as any other.

    It rotates the zigzag 0, 1, -1, 2, -2, ... on all agents but the last, who closes it.
    """
    *ring, last = prefs.agents
    start = coins.choice(ring)
    steps = ((i + 1) // 2 if i % 2 else -i // 2 for i in ring)
    return [last, *((start + step) % len(ring) for step in steps)]


@mechanism(problem="one-sided")
def random_houses(prefs: Preferences, coins: Coins) -> list[Pair]:
    """Blind: a random assignment, with every pair as likely as any other."""
    return _rotation(prefs, coins)


@mechanism(problem="two-sided")
def random_assignment(prefs: Preferences, coins: Coins, k: int | None = None) -> list[Pair]:
    """Blind: a random assignment, with every pair as likely as any other."""
    pairs = _rotation(prefs, coins)
    return random_split(coins, pairs, pair_count(k, len(pairs)))[0]


def _rotation(prefs: Preferences, coins: Coins) -> list[Pair]:
    """For two sides of the same size."""
    shift = coins.choice(range(len(prefs.right)))
    return list(zip(prefs.left, prefs.right[shift:] + prefs.right[:shift], strict=True))
