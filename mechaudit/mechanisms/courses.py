"""Course allocation: a left agent may hold as many items as its quota, each at most once."""

import hashlib

from mechaudit.mechanisms.arguments import in_priority
from mechaudit.mechanisms.chance import Pair
from mechaudit.model.coins import Coins
from mechaudit.model.preferences import Preferences
from mechaudit.usercode.mechanism import mechanism
from mechaudit.usercode.parameters import AgentOrder

_TIE_BYTES = 8


@mechanism(problem="one-sided")
def round_robin(prefs: Preferences, coins: Coins, priority: AgentOrder | None = None) -> list[Pair]:
    """Agents take their favourite free item in turn, round after round, up to their quotas.

    Every round has the same order. With one item each, this is serial dictatorship.

    >>> round_robin({"ann": ["art", "law"], "bo": ["art", "law"]}, priority=["bo"])
    [('bo', 'art'), ('ann', 'law')]
    """
    order, quotas = in_priority(prefs.left, priority), quotas_of(prefs)
    rounds = range(max(quotas.values()))
    return pick_in_turns(prefs, [a for done in rounds for a in order if done < quotas[a]])


def quotas_of(prefs: Preferences) -> dict[int, int]:
    """How many items each agent can hold, which is never more than there are."""
    return {agent: min(prefs.capacity(agent), len(prefs.right)) for agent in prefs.left}


def pick_in_turns(prefs: Preferences, turns: list[int]) -> list[Pair]:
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

    quotas = quotas_of(prefs)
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
