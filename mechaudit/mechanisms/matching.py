"""Matching in one pool of agents.

"Truthful" is Anshelevich and Sekar, Truthful Mechanisms for Matching and Clustering in an Ordinal
World; "Blind" is their Blind, Greedy, and Random.
"""

from fractions import Fraction

from mechaudit.mechanisms.steps import (
    FirstChoices,
    Pair,
    ends,
    in_priority,
    pair_count,
    random_assignment,
    random_matching,
    random_split,
    without,
)
from mechaudit.model.coins import Coins
from mechaudit.model.preferences import Preferences
from mechaudit.usercode.mechanism import mechanism
from mechaudit.usercode.parameters import AgentOrder

_GREEDY_SHARE = Fraction(3, 7)


def greedy_matching(prefs: Preferences, k: int, priority: AgentOrder | None) -> list[Pair]:
    """Take undominated edges until there are `k`, or nobody free lists anyone free."""
    graph = FirstChoices(prefs.agents, prefs.top)
    pairs: list[Pair] = []
    cycles = graph.cycles(in_priority(prefs.agents, priority))
    while len(pairs) < k and (cycle := next(cycles, None)):
        pairs.append((cycle[0], cycle[1]))
        graph.free.difference_update(pairs[-1])
    return pairs


def greedy_two_thirds(
    prefs: Preferences, priority: AgentOrder | None
) -> tuple[list[Pair], list[int]]:
    """A greedy matching of n/3 pairs, rounded up, and the agents outside it."""
    pairs = greedy_matching(prefs, (len(prefs.agents) + 2) // 3, priority)
    return pairs, without(prefs.agents, ends(pairs))


@mechanism(problem="matching")
def greedy(
    prefs: Preferences, coins: Coins, k: int | None = None, priority: AgentOrder | None = None
) -> list[Pair]:
    """Take undominated edges, one after another.

    From the first free agent in `priority`, follow first choices until an agent repeats, and pair
    that agent with its first choice. Truthful, Algorithm 1.

    >>> greedy([[1, 2, 3], [2, 0, 3], [1, 0, 3], [0, 1, 2]])
    [(1, 2), (0, 3)]
    """
    return greedy_matching(prefs, pair_count(k, len(prefs.agents) // 2), priority)


@mechanism(problem="matching")
def sd(
    prefs: Preferences, coins: Coins, k: int | None = None, priority: AgentOrder | None = None
) -> list[Pair]:
    """Serial dictatorship: each free agent in turn takes its favourite free agent.

    A dictator who lists nobody free stays single. Truthful, Algorithm 2.

    >>> sd([[1, 2, 3], [2, 0, 3], [1, 0, 3], [0, 1, 2]])
    [(0, 1), (2, 3)]
    """
    k = pair_count(k, len(prefs.agents) // 2)
    free = set(prefs.agents)
    pairs: list[Pair] = []
    for dictator in in_priority(prefs.agents, priority):
        if dictator in free and len(pairs) < k:
            free.remove(dictator)
            partner = prefs.top(dictator, free)
            if partner is not None:
                free.remove(partner)
                pairs.append((dictator, partner))
    return pairs


@mechanism(problem="matching")
def rsd(prefs: Preferences, coins: Coins, k: int | None = None) -> list[Pair]:
    """Random serial dictatorship: a random free agent takes its favourite free agent.

    A dictator who lists nobody free stays single. Truthful, Theorem 3.9.
    """
    k = pair_count(k, len(prefs.agents) // 2)
    free = set(prefs.agents)
    pairs: list[Pair] = []
    while len(free) > 1 and len(pairs) != k:
        dictator = coins.choice(free)
        free.remove(dictator)
        partner = prefs.top(dictator, free)
        if partner is not None:
            free.remove(partner)
            pairs.append((dictator, partner))
    return pairs


@mechanism(problem="matching")
def random(prefs: Preferences, coins: Coins, k: int | None = None) -> list[Pair]:
    """A uniformly random matching, whatever the lists say.

    Truthful, Algorithm 3.
    """
    return random_matching(coins, prefs.agents, pair_count(k, len(prefs.agents) // 2))


@mechanism(problem="matching")
def greedy_random_mix(
    prefs: Preferences, coins: Coins, priority: AgentOrder | None = None
) -> list[Pair]:
    """The greedy matching with probability 3/7, and otherwise a random one.

    Truthful, Theorem 3.1.
    """
    in_priority(prefs.agents, priority)  # A bad order is refused however the coin falls.
    k = len(prefs.agents) // 2
    if coins.flip(_GREEDY_SHARE):
        return greedy_matching(prefs, k, priority)
    return random_matching(coins, prefs.agents, k)


@mechanism(problem="matching")
def greedy_then_random(
    prefs: Preferences, coins: Coins, priority: AgentOrder | None = None
) -> list[Pair]:
    """Match two thirds greedily, and the rest at random or with members of broken pairs.

    Blind, Algorithm 3. Unless 6 divides n, it rounds as that paper's Appendix B does: n/3 pairs,
    rounded up, are greedy, and one of them is broken for every two agents left over.
    """
    keep_all = coins.flip()
    pairs, rest = greedy_two_thirds(prefs, priority)
    if not keep_all:
        broken, pairs = random_split(coins, pairs, min(len(rest) // 2, len(pairs)))
        across = random_assignment(coins, ends(broken), rest)
        pairs, rest = pairs + across, without(rest, ends(across))
    return pairs + random_matching(coins, rest, len(rest) // 2)
