"""Mechanisms that are wrong on purpose, for tests and benchmarks. The catalogue leaves them out.

Audit one as `mechaudit check mechaudit.mechanisms.broken:NAME`. The first three each drop one
precaution of Anshelevich and Sekar's truthful mechanisms; the next two go wrong very rarely. The
rest ignore a constraint of the market.
"""

from collections import Counter
from collections.abc import Iterable
from fractions import Fraction

from mechaudit.mechanisms.domain_rules import dichotomous_priority
from mechaudit.mechanisms.groups import hybrid_size
from mechaudit.mechanisms.houses import house_sd, rank_assignment
from mechaudit.mechanisms.matching import rsd, sd
from mechaudit.mechanisms.schools import boston, deferred_acceptance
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


@mechanism(problem="one-sided")
def short_lists_first(prefs: Preferences, coins: Coins) -> list[Pair]:
    """The priority rule for dichotomous lists, but those who list the fewest houses come first."""
    order = sorted(prefs.left, key=lambda agent: len(prefs.ranking(agent)))
    pairs: list[Pair] = dichotomous_priority(prefs, coins, priority=order)
    return pairs


def _in_turn(agents: list[int]) -> list[Pair]:
    return list(zip(agents[::2], agents[1::2], strict=False))


# --------------------------------------------------------------------------------------------------
# Rules that ignore what the real ones refuse


class _Unconstrained(Preferences):
    """The same lists, in a market that has only the capacities and quotas."""

    def __init__(self, prefs: Preferences) -> None:
        super().__init__(prefs.market.among_first(prefs.market.n, prefs.market.m))
        self._whole = prefs

    def top(self, agent: int, among: Iterable[int | None]) -> int | None:
        return self._whole.top(agent, among)

    def _top_edge(self, among: frozenset[int]) -> int | None:
        best = self._whole.top_edge(divmod(number, self.market.size) for number in among)
        return None if best is None else self.market.edge_number(best)


@mechanism(problem="one-sided")
def sd_ignoring_owners(prefs: Preferences, coins: Coins) -> list[Pair]:
    """Serial dictatorship, as if nobody owned a house."""
    return list(house_sd(_Unconstrained(prefs), coins))


@mechanism(problem="one-sided")
def rank_assignment_ignoring_owners(prefs: Preferences, coins: Coins) -> list[Pair]:
    """The assignment of least total rank, as if nobody owned a house."""
    return list(rank_assignment(_Unconstrained(prefs), coins))


@mechanism(problem="two-sided")
def deferred_acceptance_ignoring_reserves(prefs: Preferences, coins: Coins) -> list[Pair]:
    """Deferred acceptance, as if no seat were reserved."""
    return list(deferred_acceptance(_Unconstrained(prefs), coins))


@mechanism(problem="two-sided")
def boston_ignoring_reserves(prefs: Preferences, coins: Coins) -> list[Pair]:
    """The Boston mechanism, as if no seat were reserved."""
    return list(boston(_Unconstrained(prefs), coins))
