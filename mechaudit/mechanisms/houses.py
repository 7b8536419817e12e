"""House allocation: only the left side has preferences.

Anshelevich and Zhu, Tradeoffs Between Information and Ordinal Approximation for Bipartite
Matching, section 3. A dictator who lists no free house goes without.
"""

from bisect import bisect_left
from fractions import Fraction

from mechaudit.mechanisms.arguments import has_quotas, in_priority
from mechaudit.mechanisms.chance import Pair
from mechaudit.mechanisms.courses import pick_in_turns, quotas_of
from mechaudit.mechanisms.seating import Seating
from mechaudit.model.coins import Coins
from mechaudit.model.partial_preferences import PartialPreferences
from mechaudit.model.preferences import Preferences
from mechaudit.usercode.mechanism import mechanism
from mechaudit.usercode.parameters import AgentOrder


def _dictate(prefs: Preferences, seating: Seating, dictator: int) -> None:
    house = prefs.top(dictator, seating.seats)
    if house is None:
        seating.waiting.remove(dictator)
    else:
        seating.add(dictator, house)


@mechanism(problem="one-sided")
def house_sd(prefs: Preferences, coins: Coins, priority: AgentOrder | None = None) -> list[Pair]:
    """Serial dictatorship: each agent in turn takes its favourite free house.

    With a quota, it takes that many in its one turn.

    >>> house_sd({"ann": ["loft", "barn"], "bo": ["loft", "barn"]}, priority=["bo"])
    [('bo', 'loft'), ('ann', 'barn')]
    """
    order = in_priority(prefs.left, priority)
    if has_quotas(prefs):
        quotas = quotas_of(prefs)
        return pick_in_turns(prefs, [agent for agent in order for _ in range(quotas[agent])])
    seating = Seating(prefs)
    for dictator in order:
        _dictate(prefs, seating, dictator)
    return seating.pairs


@mechanism(problem="one-sided")
def house_random(prefs: Preferences, coins: Coins) -> list[Pair]:
    """A uniformly random assignment, whatever the lists say.

    Algorithm 8.
    """
    return Seating(prefs).completed_at_random(coins)


@mechanism(problem="one-sided")
def house_rsd(prefs: Preferences, coins: Coins, alpha: Fraction | float = 1) -> list[Pair]:
    """Random serial dictatorship on the top alpha of each list, then a random assignment.

    Algorithms 1 and 2. Dictators pick until alpha of the houses, rounded down, are full: up to
    then the top of a list is sure to hold its best free house.
    """
    known = PartialPreferences(prefs, alpha)
    unseen = len(prefs.right) - known.depth(prefs.left[0])
    seating = Seating(prefs)
    queue = list(prefs.left)
    while queue and len(seating.seats) > unseen:
        dictator = coins.choice(queue)
        del queue[bisect_left(queue, dictator)]
        _dictate(known if unseen else prefs, seating, dictator)
    return seating.completed_at_random(coins)
