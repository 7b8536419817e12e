"""House allocation: the left side ranks items, and the items have no say.

The dictatorships are from Anshelevich and Zhu, Tradeoffs Between Information and Ordinal
Approximation for Bipartite Matching, section 3. A dictator who lists no free house goes without.

In course allocation a left agent may hold as many items as its quota, each at most once.

Probabilistic serial is from Bogomolnaia and Moulin, A New Solution to the Random Assignment
Problem. It draws nothing, and returns everyone's chances as a `Lottery`.
"""

import hashlib
import heapq
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction

from mechaudit.mechanisms.steps import (
    Pair,
    PartialAssignment,
    has_quotas,
    in_priority,
    require_one_each,
)
from mechaudit.model.coins import Coins
from mechaudit.model.errors import ParameterError
from mechaudit.model.lottery import Lottery
from mechaudit.model.preferences import PartialPreferences, Preferences
from mechaudit.usercode.mechanism import mechanism
from mechaudit.usercode.parameters import AgentOrder

# --------------------------------------------------------------------------------------------------
# Dictatorships


def _dictate(prefs: Preferences, assignment: PartialAssignment, dictator: int) -> None:
    house = prefs.top(dictator, assignment.seats)
    if house is None:
        assignment.waiting.remove(dictator)
    else:
        assignment.add(dictator, house)


@mechanism(problem="one-sided")
def house_sd(prefs: Preferences, coins: Coins, priority: AgentOrder | None = None) -> list[Pair]:
    """Serial dictatorship: each agent in turn takes its favourite free house.

    With a quota, it takes that many in its one turn.

    >>> house_sd({"ann": ["loft", "barn"], "bo": ["loft", "barn"]}, priority=["bo"])
    [('bo', 'loft'), ('ann', 'barn')]
    """
    order = in_priority(prefs.left, priority)
    if has_quotas(prefs):
        quotas = _quotas(prefs)
        return _pick_in_turns(prefs, [agent for agent in order for _ in range(quotas[agent])])
    assignment = PartialAssignment(prefs)
    for dictator in order:
        _dictate(prefs, assignment, dictator)
    return assignment.pairs


@mechanism(problem="one-sided")
def house_random(prefs: Preferences, coins: Coins) -> list[Pair]:
    """A uniformly random assignment, whatever the lists say.

    Algorithm 8.
    """
    return PartialAssignment(prefs).completed_at_random(coins)


@mechanism(problem="one-sided")
def house_rsd(prefs: Preferences, coins: Coins, alpha: Fraction | float = 1) -> list[Pair]:
    """Random serial dictatorship on the top alpha of each list, then a random assignment.

    Algorithms 1 and 2. Dictators pick until alpha of the houses, rounded down, are full: up to
    then the top of a list is sure to hold its best free house.
    """
    known = PartialPreferences(prefs, alpha)
    unseen = len(prefs.right) - known.depth(prefs.left[0])
    assignment = PartialAssignment(prefs)
    queue = list(prefs.left)
    while queue and len(assignment.seats) > unseen:
        dictator = coins.choice(queue)
        del queue[bisect_left(queue, dictator)]
        _dictate(known if unseen else prefs, assignment, dictator)
    return assignment.completed_at_random(coins)


# --------------------------------------------------------------------------------------------------
# Course allocation


_TIE_BYTES = 8


@mechanism(problem="one-sided")
def round_robin(prefs: Preferences, coins: Coins, priority: AgentOrder | None = None) -> list[Pair]:
    """Agents take their favourite free item in turn, round after round, up to their quotas.

    Every round has the same order. With one item each, this is serial dictatorship.

    >>> round_robin({"ann": ["art", "law"], "bo": ["art", "law"]}, priority=["bo"])
    [('bo', 'art'), ('ann', 'law')]
    """
    order, quotas = in_priority(prefs.left, priority), _quotas(prefs)
    rounds = range(max(quotas.values()))
    return _pick_in_turns(prefs, [a for done in rounds for a in order if done < quotas[a]])


def _quotas(prefs: Preferences) -> dict[int, int]:
    """How many items each agent can hold, which is never more than there are."""
    prefs.market.refuse_constraints("this rule")
    return {agent: min(prefs.capacity(agent), len(prefs.right)) for agent in prefs.left}


def _pick_in_turns(prefs: Preferences, turns: list[int]) -> list[Pair]:
    """At each of its turns, an agent takes its favourite item that is free and new to it."""
    seats = {item: count for item in prefs.right if (count := prefs.capacity(item))}
    held: dict[int, set[int]] = {agent: set() for agent in turns}
    pairs = []
    for agent in turns:
        set_aside = {item: seats.pop(item) for item in held[agent] if item in seats}
        item = prefs.top(agent, seats)
        seats |= set_aside
        if item is not None:
            pairs.append((agent, item))
            held[agent].add(item)
            seats[item] -= 1
            if not seats[item]:
                del seats[item]
    return pairs


@mechanism(problem="one-sided")
def rank_assignment(prefs: Preferences, coins: Coins) -> list[Pair]:
    """Of the assignments that fill the most seats, the one with the least total rank.

    It is a flow of least cost: each agent sends its quota to the sink, through items that it lists
    or, at a cost above any total of ranks, directly.

    >>> rank_assignment({"ann": ["art", "law"], "bo": ["art"]}, incomplete=True)
    [('ann', 'law'), ('bo', 'art')]
    """
    import networkx as nx

    quotas = _quotas(prefs)
    wanted = sum(quotas.values())
    one_rank = wanted * 256**_TIE_BYTES  # More than any total of tie costs.
    network = nx.DiGraph()
    network.add_node("sink", demand=wanted)
    for item in prefs.right:
        network.add_edge(item, "sink", capacity=prefs.capacity(item))
    for agent, quota in quotas.items():
        network.add_node(agent, demand=-quota)
        network.add_edge(agent, "sink", weight=one_rank * wanted * len(prefs.right))
        for rank, item in enumerate(prefs.ranking(agent)):
            cost = rank * one_rank + _tie_cost(agent, item)
            network.add_edge(agent, item, capacity=1, weight=cost)
    _, flow = nx.network_simplex(network)
    return [(a, b) for a in prefs.left for b in prefs.right if flow[a].get(b)]


def _tie_cost(agent: int, item: int) -> int:
    """A fixed, patternless number for each pair. It leaves the solver no tie of its own to break.

    Random costs below N single out one best flow but for a chance of (pairs listed) / N: the
    isolation lemma.
    """
    digest = hashlib.blake2b(b"%d,%d" % (agent, item), digest_size=_TIE_BYTES).digest()
    return int.from_bytes(digest, "big")


# --------------------------------------------------------------------------------------------------
# Probabilistic serial


Time = Fraction | float
MOST_AGENTS_EXACT = 300
_FEW_ITEMS = 8


@dataclass
class _Supply:
    """An item being eaten. At time t, `amount - eaters * t` of it is left."""

    amount: Time
    eaters: int = 0
    arrivals: list[tuple[Time, list[int]]] = field(default_factory=list)

    def join(self, agents: list[int], now: Time) -> Time:
        """More agents start eating. Gives the time at which the item will now run out."""
        self.arrivals.append((now, agents))
        self.eaters += len(agents)
        self.amount += len(agents) * now
        return self.amount / self.eaters

    def portions(self, item: int, now: Time) -> Iterator[tuple[Pair, Time]]:
        """What each eater has had of it by `now`."""
        for start, agents in self.arrivals:
            if portion := now - start:
                yield from (((agent, item), portion) for agent in agents)


@mechanism(problem="one-sided")
def probabilistic_serial(prefs: Preferences, coins: Coins, exact: bool | None = None) -> Lottery:
    """For one unit of time, everyone eats its favourite remaining item at the same speed.

    What an agent eats of an item is its chance of getting it. An agent stops once nothing that it
    lists is left. Fractions can grow by two digits for each agent, so above 300 agents the shares
    are floats, unless `exact` says otherwise.

    >>> probabilistic_serial({"ann": ["pie", "fig"], "bo": ["pie", "fig"]}).shares["bo", "fig"]
    Fraction(1, 2)
    """
    require_one_each(prefs)
    if exact is None:
        exact = len(prefs.left) <= MOST_AGENTS_EXACT
    elif not isinstance(exact, bool):
        raise ParameterError(f"exact must be true or false, not {exact!r}")
    now: Time = Fraction(0) if exact else 0.0
    supplies = {b: _Supply(now + prefs.capacity(b)) for b in prefs.right if prefs.capacity(b)}
    unread = {agent: iter(prefs.ranking(agent)) for agent in prefs.left}
    shares: dict[Pair, Time] = {}
    hungry, endings = list(prefs.left), list[tuple[Time, int]]()
    while now < 1:
        for item, agents in _choose(prefs, hungry, supplies, unread).items():
            heapq.heappush(endings, (supplies[item].join(agents, now), item))
        end = endings[0][0] if endings else 1
        now, hungry = max(now, end) if end < 1 else type(now)(1), []
        while endings and (endings[0][0] <= now or now == 1):
            _, item = heapq.heappop(endings)
            if supply := supplies.pop(item, None):  # An item's earliest ending is its true one.
                shares.update(supply.portions(item, now))
                hungry += [agent for _, agents in supply.arrivals for agent in agents]
    return Lottery.from_shares(shares)


def _choose(
    prefs: Preferences,
    hungry: list[int],
    supplies: dict[int, _Supply],
    unread: dict[int, Iterator[int]],
) -> dict[int, list[int]]:
    """The hungry agents, by their favourite remaining item.

    Among a few items, `top` reveals least; among many, reading on down the list is fastest.
    """
    eaters = defaultdict(list)
    for agent in hungry:
        if len(supplies) <= _FEW_ITEMS:
            item = prefs.top(agent, supplies)
        else:
            item = next(filter(supplies.__contains__, unread[agent]), None)
        if item is not None:
            eaters[item].append(agent)
    return eaters
