"""What limits the outcomes and reports of a market: capacities, quotas and the length of lists.

Users state these by name or as one number for all. The model wants a tuple in the order of the
agents, which is empty where nothing is limited beyond one partner each:

>>> schools = Roster(["Elm", "Oak"])
>>> read_capacities({"oak": 3, "elm": 2}, schools), read_capacities(1, schools)
((2, 3), ())

They come from two places. Capacities are part of the input: a reader puts them in the `Draft`, and
`validation` has them checked here. The terms (`--max-list`, `--short-lists`, `--quota`) are options
of an audit, and apply to a market whether or not it came from an instance.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from mechaudit.inputs.draft import Roster, shown
from mechaudit.inputs.instance import Instance, find_agent
from mechaudit.model.errors import InputError, unknown, whole_number
from mechaudit.model.market import Market, Quotas, labels_of
from mechaudit.model.phrases import counted
from mechaudit.options.common import Capacity, Terms

# --------------------------------------------------------------------------------------------------
# Capacities of the right side


def read_capacities(given: Any, right: Roster) -> tuple[int, ...]:
    """A capacity for each right agent from one number, a list or a dict; none if all are 1."""
    given = given.tolist() if hasattr(given, "tolist") else given
    if given is None:
        return ()
    if isinstance(given, Mapping):
        given = _by_name(given, right)
    elif isinstance(given, str) or not isinstance(given, Sequence):
        given = [_seats("a capacity", given)] * len(right)
    elif not given:
        return ()
    if len(given) != len(right):
        raise InputError(f"{len(given)} capacities for {counted(len(right), 'agent')} on the right")
    seats = tuple(
        _seats(f"the capacity of {label}", each)
        for label, each in zip(right.labels, given, strict=True)
    )
    return () if set(seats) == {1} else seats


def _seats(what: str, count: Any) -> int:
    """A whole number, also one written as 2.0, as spreadsheets and data frames export it."""
    return whole_number(what, int(count) if isinstance(count, float) and count % 1 == 0 else count)


def _by_name(given: Mapping[Any, Any], right: Roster) -> list[Any]:
    """The values in the order of the right side. Each right agent must be named exactly once."""
    seats: dict[int, Any] = {}
    for name, count in given.items():
        agent = right.find(name)
        if agent is None:
            raise unknown("name among the capacities", str(name), map(str, right.labels))
        if agent in seats:
            raise InputError(f"{right.name(agent)} is given two capacities")
        seats[agent] = count
    for agent in right.agents:
        if agent not in seats:
            raise InputError(f"{shown(right.name(agent))} is on the right but has no capacity")
    return [seats[agent] for agent in right.agents]


# --------------------------------------------------------------------------------------------------
# Limits on lists, and quotas of the left side


def market_under(market: Market, terms: Terms, names: Sequence[str] = ()) -> Market:
    """The market with these terms. `names` are those of an instance's agents."""
    return market.amended(
        Quotas(_quotas(market, terms.quota, names)),
        incomplete=market.incomplete or terms.short_lists is not None,
        short_side=_short_side(market, terms.short_lists),
        max_list=terms.max_list,
    )


def instance_under(instance: Instance, problem: str, terms: Terms) -> Instance:
    """The instance, such that its market for `problem` has these terms."""
    market = market_under(instance.market(problem), terms, instance.names)
    for agent in market.reporters if market.short_side else ():
        options, listed = market.options(agent), instance.rankings[agent]
        if len(listed) < len(options) and not market.may_omit(agent):
            missing = instance.names[min(set(options).difference(listed))]
            raise InputError(
                f"{instance.names[agent]} does not rank {missing}, but --short-lists "
                f"{market.short_side} lets only the {market.short_side} side leave anyone out"
            )
    return instance.under(market)


def _short_side(market: Market, side: str | None) -> str:
    """The only side that may leave options out, or "" if all who rank are treated alike."""
    if side in (None, "both"):
        return ""
    if not market.bipartite:
        raise InputError(f"a {market.problem} problem has no {side} side: use --short-lists both")
    if market.kind.items and side == "right":
        raise InputError(
            f"in a {market.problem} problem the right side has no lists: use --short-lists left"
        )
    return "" if market.kind.items else str(side)


def _quotas(market: Market, quota: Capacity, names: Sequence[str]) -> tuple[int, ...]:
    """How many partners each left agent may hold. One that a dict does not name holds one."""
    if quota is None:
        return ()
    if not market.bipartite:
        raise InputError(f"a {market.problem} problem has no left side: drop --quota")
    if isinstance(quota, Mapping):
        if not names:
            raise InputError("quotas by name need an instance; give one number, or a list")
        left, labels = names[: market.n], labels_of(market, names)[: market.n]
        named = {find_agent(left, name, labels): count for name, count in quota.items()}
        quota = [named.get(agent, 1) for agent in market.left]
    quotas = (quota,) * market.n if isinstance(quota, int) else tuple(quota)
    return () if quotas == (1,) * market.n else quotas
