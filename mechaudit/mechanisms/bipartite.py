"""Bipartite matching in which both sides have preferences.

Anshelevich and Zhu, Tradeoffs Between Information and Ordinal Approximation for Bipartite
Matching, section 4. N is the size of a side there, and of the smaller side here.
"""

from fractions import Fraction

from mechaudit.mechanisms.arguments import in_priority, pair_count
from mechaudit.mechanisms.chance import Pair
from mechaudit.mechanisms.first_choices import FirstChoices
from mechaudit.mechanisms.seating import Seating
from mechaudit.model.coins import HALF, Coins
from mechaudit.model.errors import ParameterError
from mechaudit.model.partial_preferences import PartialPreferences, real_number
from mechaudit.model.preferences import Preferences
from mechaudit.usercode.mechanism import mechanism
from mechaudit.usercode.parameters import AgentOrder

# Neither mix gains from knowing more than this share.
MOST_USEFUL = Fraction(3, 4)


def _add_greedily(
    prefs: Preferences, seating: Seating, k: int, priority: AgentOrder | None
) -> None:
    graph = FirstChoices(seating.free(), prefs.top)
    cycles = graph.cycles(in_priority(prefs.agents, priority))
    while len(seating.pairs) < k and (cycle := next(cycles, None)):
        seating.add_edge(graph, cycle[0], cycle[1])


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
    seating = Seating(prefs)
    _add_greedily(prefs, seating, pair_count(k, seating.most_pairs()), priority)
    return seating.pairs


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
    seating = Seating(prefs)
    _add_greedily(PartialPreferences(prefs, share), seating, k, priority)
    return seating.completed_at_random(coins) if keep_all else seating.reshuffled(coins)


@mechanism(problem="two-sided")
def bipartite_walk(prefs: Preferences, coins: Coins, alpha: Fraction | float = HALF) -> list[Pair]:
    """Walk from random left agents to alpha * N undominated edges, and match the rest at random.

    Algorithm 5. It reads the top alpha of each list. alpha * N is rounded down.
    """
    share = real_number("alpha", alpha, 0, 1)
    k = int(share * min(len(prefs.left), len(prefs.right)))
    seating = Seating(prefs)
    graph = FirstChoices(seating.free(), PartialPreferences(prefs, share).top)
    while len(seating.pairs) < k and (starts := seating.waiting & graph.free):
        if cycle := graph.cycle_from(coins.choice(starts)):
            seating.add_edge(graph, cycle[0], cycle[1])
    return seating.completed_at_random(coins)
