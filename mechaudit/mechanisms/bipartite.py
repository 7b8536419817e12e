"""Bipartite matching in which both sides have preferences.

The rules are from Anshelevich and Zhu, Tradeoffs Between Information and Ordinal Approximation for
Bipartite Matching. N is the size of a side there, and of the smaller side here.

Those of section 4 read the agents' lists, or only the top share alpha of each. Those of section 5
read one order on all edges. Nobody reports that order, so they have a ratio but no lie to audit.
"""

from fractions import Fraction
from functools import cmp_to_key
from itertools import product

from mechaudit.mechanisms.steps import (
    FirstChoices,
    Pair,
    PartialAssignment,
    in_priority,
    pair_count,
)
from mechaudit.model.coins import HALF, Coins
from mechaudit.model.errors import ParameterError
from mechaudit.model.preferences import PartialPreferences, Preferences, real_number
from mechaudit.usercode.mechanism import mechanism
from mechaudit.usercode.parameters import AgentOrder

# --------------------------------------------------------------------------------------------------
# From the lists of both sides


# Neither mix gains from knowing more than this share.
MOST_USEFUL = Fraction(3, 4)


def _add_greedily(
    prefs: Preferences, assignment: PartialAssignment, k: int, priority: AgentOrder | None
) -> None:
    graph = FirstChoices(assignment.free(), prefs.top)
    cycles = graph.cycles(in_priority(prefs.agents, priority))
    while len(assignment.pairs) < k and (cycle := next(cycles, None)):
        assignment.add_edge(graph, cycle[0], cycle[1])


def mix_share(alpha: object) -> Fraction:
    """The share of each list that `bipartite-mix` reads."""
    share = real_number("alpha", alpha, 0, 1)
    if share < HALF:
        raise ParameterError(f"alpha must be from 1/2 to 1, not {share}; try bipartite-walk")
    return min(share, MOST_USEFUL)


@mechanism(problem="two-sided")
def bipartite_greedy(
    prefs: Preferences, coins: Coins, k: int | None = None, priority: AgentOrder | None = None
) -> list[Pair]:
    """Take undominated edges, one after another.

    From the first free agent in `priority`, follow first choices until an agent repeats, and pair
    that agent with its first choice. Algorithm 3.
    """
    assignment = PartialAssignment(prefs)
    _add_greedily(prefs, assignment, pair_count(k, assignment.most_pairs()), priority)
    return assignment.pairs


@mechanism(problem="two-sided")
def bipartite_mix(
    prefs: Preferences,
    coins: Coins,
    alpha: Fraction | float = MOST_USEFUL,
    priority: AgentOrder | None = None,
) -> list[Pair]:
    """Match alpha * N pairs greedily, and the rest at random or with members of broken pairs.

    Algorithm 4. It reads the top alpha of each list, and no more than 3/4. alpha is rounded down
    to a whole number k of pairs.
    """
    share, side = mix_share(alpha), min(len(prefs.left), len(prefs.right))
    k = int(share * side)
    keep_all = coins.flip(Fraction(3 * side - 2 * k, 3 * side - k))  # (3 - 2α) / (3 - α)
    assignment = PartialAssignment(prefs)
    _add_greedily(PartialPreferences(prefs, share), assignment, k, priority)
    return assignment.completed_at_random(coins) if keep_all else assignment.reshuffled(coins)


@mechanism(problem="two-sided")
def bipartite_walk(prefs: Preferences, coins: Coins, alpha: Fraction | float = HALF) -> list[Pair]:
    """Walk from random left agents to alpha * N undominated edges, and match the rest at random.

    Algorithm 5. It reads the top alpha of each list. alpha * N is rounded down.
    """
    share = real_number("alpha", alpha, 0, 1)
    k = int(share * min(len(prefs.left), len(prefs.right)))
    assignment = PartialAssignment(prefs)
    graph = FirstChoices(assignment.free(), PartialPreferences(prefs, share).top)
    while len(assignment.pairs) < k and (starts := assignment.waiting & graph.free):
        if cycle := graph.cycle_from(coins.choice(starts)):
            assignment.add_edge(graph, cycle[0], cycle[1])
    return assignment.completed_at_random(coins)


# --------------------------------------------------------------------------------------------------
# From one order on all edges


# Scanning all edges in each round takes cubic time, so larger markets use `heaviest_by_walking`.
_MOST_EDGES_SCANNED = 1024


def heaviest_by_scanning(prefs: Preferences, k: int) -> list[Pair]:
    """Take the heaviest edge between free agents, `k` times. Algorithm 6."""
    assignment = PartialAssignment(prefs)
    while len(assignment.pairs) < k:
        edge = prefs.top_edge(product(assignment.waiting, assignment.seats))
        if edge is None:
            break
        assignment.add(*edge)
    return assignment.pairs


def heaviest_by_walking(prefs: Preferences, k: int) -> list[Pair]:
    """The same pairs as `heaviest_by_scanning`, in quadratic time.

    In whatever order undominated edges are taken, they end as the same matching, and scanning
    takes its edges from the heaviest down.
    """
    assignment = PartialAssignment(prefs)

    def favourite(agent: int, free: set[int]) -> int | None:
        others = assignment.seats if agent in assignment.waiting else assignment.waiting
        edge = prefs.top_edge((agent, other) for other in others)
        return None if edge is None else sum(edge) - agent

    def compare(one: Pair, other: Pair) -> int:
        return -1 if prefs.top_edge((one, other)) == one else 1

    graph = FirstChoices(assignment.free(), favourite)
    for one, other in graph.cycles(prefs.left):
        assignment.add_edge(graph, one, other)
    return sorted(assignment.pairs, key=cmp_to_key(compare))[:k]


def _heaviest(prefs: Preferences, k: int, alpha: Fraction | int) -> list[Pair]:
    if len(prefs.left) * len(prefs.right) <= _MOST_EDGES_SCANNED:
        return heaviest_by_scanning(prefs if alpha == 1 else PartialPreferences(prefs, alpha), k)
    return heaviest_by_walking(prefs, k)


def rounds_known(alpha: Fraction, n: int, m: int) -> int:
    """How many greedy rounds the top alpha of the edges always decides: Lemma 12.

    That is (1 - sqrt(1 - alpha)) * N, rounded down, when both sides have N agents.

    >>> rounds_known(Fraction(3, 4), 4, 4)
    2
    """
    known = int(alpha * n * m)
    return max(k for k in range(min(n, m) + 1) if n * m - (n - k) * (m - k) <= known)


@mechanism(problem="two-sided")
def edge_greedy(prefs: Preferences, coins: Coins, k: int | None = None) -> list[Pair]:
    """Take the heaviest edge between free agents, again and again.

    Algorithm 6.
    """
    return _heaviest(prefs, pair_count(k, PartialAssignment(prefs).most_pairs()), 1)


@mechanism(problem="two-sided")
def edge_mix(prefs: Preferences, coins: Coins, alpha: Fraction | float = MOST_USEFUL) -> list[Pair]:
    """Take the heaviest edges, then match the rest at random or break those pairs to mix them in.

    Algorithm 7. It depends on the top alpha of the edges, and no more than 3/4. alpha is rounded
    down to a whole number k of greedy rounds.
    """
    share = min(real_number("alpha", alpha, 0, 1), MOST_USEFUL)
    n, m = len(prefs.left), len(prefs.right)
    k, side = rounds_known(share, n, m), min(n, m)
    keep_all = coins.flip(Fraction(2 * side, 3 * side - k))  # 2 / (2 + sqrt(1 - α))
    assignment = PartialAssignment(prefs)
    for a, b in _heaviest(prefs, k, share):
        assignment.add(a, b)
    return assignment.completed_at_random(coins) if keep_all else assignment.reshuffled(coins)
