"""Mechanisms that are wrong on purpose, for tests and benchmarks. The catalogue leaves them out.

Audit one as `mechaudit check mechaudit.mechanisms.broken:NAME`. The first three each drop one
precaution of Anshelevich and Sekar's truthful mechanisms; the last two go wrong very rarely.
"""

from collections import Counter
from fractions import Fraction

from mechaudit.mechanisms.groups import hybrid_size
from mechaudit.mechanisms.matching import rsd, sd
from mechaudit.mechanisms.steps import Pair, without
from mechaudit.mechanisms.tour import extend_by_favourites
from mechaudit.model.coins import Coins
from mechaudit.model.preferences import Preferences
from mechaudit.usercode.mechanism import mechanism

_ONE_IN_A_BILLION = Fraction(1, 10**9)


@mechanism(problem="subgraph")
def hybrid_returning_anchor(prefs: Preferences, coins: Coins, k: int | None = None) -> list[int]:
    """`hybrid-densest`, but an anchor who was asked returns to the pool.

    If it is chosen later, it may regret having named a favourite who would have joined anyway.
    """
    k = hybrid_size(k, len(prefs.agents))
    available, chosen = set(prefs.agents), list[int]()
    while len(chosen) + 2 <= k:
        anchor, other = coins.sample(available, 2)
        favourite = None if coins.flip() else prefs.top(anchor, available - {anchor, other})
        chosen += [anchor if favourite is None else favourite, other]
        available.difference_update(chosen)
    return chosen + coins.sample(available, k - len(chosen))


@mechanism(problem="tour")
def tour_with_chosen_first_edge(prefs: Preferences, coins: Coins) -> list[int]:
    """`serial-tour`, but the first edge joins a random agent to its favourite.

    That agent also neighbours the last one, so it can steer the path to end at its favourite.
    """
    first = coins.choice(prefs.agents)
    return extend_by_favourites(prefs, [first], set(prefs.agents) - {first})


@mechanism(problem="matching")
def sd_by_popularity(prefs: Preferences, coins: Coins, k: int | None = None) -> list[Pair]:
    """`sd`, but those whom most agents rank first pick first.

    An agent can hold back a rival by not naming it.
    """
    votes = Counter(prefs.top(agent, prefs.agents) for agent in prefs.agents)
    return list(sd(prefs, coins, k, sorted(prefs.agents, key=lambda agent: -votes[agent])))


@mechanism(problem="matching")
def sd_with_rare_profile(prefs: Preferences, coins: Coins) -> list[Pair]:
    """`sd`, but if each agent ranks the next one first, in a ring, agent 0 gets the last agent.

    The ring is one in (n - 1)^n profiles, and every profitable lie makes it or breaks it.
    """
    agents = prefs.agents
    if all(prefs.top(agent, agents) == (agent + 1) % len(agents) for agent in agents):
        return _in_turn([agents[0], agents[-1], *agents[1:-1]])
    return list(sd(prefs, coins))


@mechanism(problem="matching")
def rsd_with_rare_coin(prefs: Preferences, coins: Coins) -> list[Pair]:
    """`rsd`, but once in a billion runs agent 0 gets its second choice, and the rest no say."""
    if coins.flip(_ONE_IN_A_BILLION):
        first = [0, *prefs.ranking(0)[1:2]]
        return _in_turn(first + without(prefs.agents, first))
    return list(rsd(prefs, coins))


def _in_turn(agents: list[int]) -> list[Pair]:
    return list(zip(agents[::2], agents[1::2], strict=False))
