"""From a flaw that an execution's partial orders allow, to a profile that has it.

Judged on partial orders, a property misses no flaw, but it may see one that no single profile has.
So each doubt splits the execution on one open comparison, until it is a profile or is gone.
"""

from collections.abc import Callable, Iterator, Mapping
from itertools import chain, combinations

from mechaudit.explore.completion import Constraint, complete, edge_order, true_list_constraints
from mechaudit.explore.orders import Order
from mechaudit.model.market import Market
from mechaudit.model.profile import Rankings
from mechaudit.results.violation import Flaw

# One for each agent who reports.
Orders = Mapping[int, Order]
# (agent, option, option), where the market's size stands for staying unmatched.
Comparison = tuple[int, int, int]


def refined(
    market: Market, orders: Orders, doubt: Callable[[Orders], Flaw | None], honest: bool
) -> Iterator[Rankings]:
    """Completions of `orders`, among them every one that `doubt` cannot clear."""
    pending: list[tuple[Orders, Rankings | None]] = [(orders, None)]
    while pending:
        orders, tried = pending.pop()
        flaw = doubt(orders)
        if flaw is None:
            continue
        rankings = completion(market, orders)
        if honest and edge_order(market, rankings)[1]:
            continue
        if rankings != tried:
            yield rankings
        for agent, x, y in _first_open(market, orders, flaw):
            for best in (y, x):
                narrower = orders[agent].with_best(best, 1 << x | 1 << y)
                pending.append(({**orders, agent: narrower}, rankings))


def completion(market: Market, orders: Orders) -> Rankings:
    """A profile that agrees with the orders: one that distinct weights induce, if any does."""
    known: list[Constraint] = []
    for agent, order in orders.items():
        known += [(agent, x, below) for x, below in order.below.items()]
        known += true_list_constraints(market, agent)
    return tuple(each if a in orders else () for a, each in enumerate(complete(market, known)))


def _first_open(market: Market, orders: Orders, flaw: Flaw) -> list[Comparison]:
    """One comparison that is still open, if any is; by choice, one that the flaw rests on."""
    pointed = [(a, b) for pair in flaw.pairs for a, b in (pair, pair[::-1])]
    pointed = [(a, b) for a, b in pointed if a in orders and b in market.options(a)]
    agents = [agent for agent in (*flaw.agents, *orders) if agent in orders]
    likely = ((a, b, other) for a, b in pointed for other in market.options(a) if other != b)
    rest = ((a, x, y) for a in agents for x, y in combinations(market.options(a), 2))
    lone = ((a, x, x) for a in agents for x in market.options(a))
    for agent, x, y in chain(likely, rest, lone):
        if found := _open(market, agent, orders[agent].below, x, y):
            return [found]
    return []


def _open(
    market: Market, agent: int, below: Mapping[int, int], x: int, y: int
) -> Comparison | None:
    """Whether each is listed is settled first, because a list does not order what it omits."""
    nobody = market.size
    if market.may_omit(agent):
        for option in (x, y):
            if below.get(nobody, 0) >> option & 1:
                return None
            if not below.get(option, 0) >> nobody & 1:
                return agent, option, nobody
    settled = x == y or below.get(x, 0) >> y & 1 or below.get(y, 0) >> x & 1
    return None if settled else (agent, x, y)
