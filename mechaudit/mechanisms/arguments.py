"""The parameters that several mechanisms share: their defaults and their allowed values."""

from collections.abc import Sequence

from mechaudit.model.errors import FOR_PARAMETER, ParameterError, whole_number
from mechaudit.model.preferences import Preferences
from mechaudit.usercode.parameters import AgentOrder


def pair_count(k: object, most: int) -> int:
    """How many pairs a matching has: `k`, or as many as there can be."""
    if k is None:
        return most
    if most == 0:
        raise ParameterError("there is no seat to fill, so leave k out")
    return whole_number("k, the number of pairs,", k, 1, most)


def member_count(k: object, n: int) -> int:
    """How many members a subgraph has: `k`, or n/2 rounded up to an even number.

    >>> [member_count(None, n) for n in range(2, 10)]
    [2, 2, 2, 4, 4, 4, 4, 6]
    """
    return (n + 3) // 4 * 2 if k is None else whole_number("k, the number of members,", k, 1, n)


def cluster_sizes(k: object, n: int) -> list[int]:
    """The sizes of `k` clusters, by default two, as equal as can be and the larger first.

    >>> cluster_sizes(3, 8)
    [3, 3, 2]
    """
    most = (n + 1) // 2
    count = min(2, most) if k is None else whole_number("k, the number of clusters,", k, 1, most)
    return [n // count + (place < n % count) for place in range(count)]


def in_priority(agents: Sequence[int], priority: AgentOrder | None) -> Sequence[int]:
    """`agents`, with those in `priority` first and the rest in their own order.

    >>> in_priority(range(4), AgentOrder((2, 0)))
    [2, 0, 1, 3]
    """
    if priority is None:
        return agents
    named = set(priority)
    if len(named) < len(priority):
        raise ParameterError("priority names an agent twice; list each at most once")
    if strangers := named.difference(agents):
        raise ParameterError(
            f"priority orders the agents {agents[0]} to {agents[-1]}, not {min(strangers)} "
            f"({FOR_PARAMETER})"
        )
    return [*priority, *(agent for agent in agents if agent not in named)]


def has_quotas(prefs: Preferences) -> bool:
    """Whether any left agent may hold other than one partner."""
    return any(quota != 1 for quota in prefs.market.quotas)


def require_one_each(prefs: Preferences) -> None:
    """Refuse quotas, for a rule that is not defined with them."""
    if has_quotas(prefs):
        raise ParameterError(
            "this rule gives each left agent one partner: drop --quota, "
            "or try house-sd, round-robin or rank-assignment"
        )
