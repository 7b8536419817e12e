"""The probabilistic serial rule of Bogomolnaia and Moulin."""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction

from mechaudit.mechanisms.arguments import require_one_each
from mechaudit.mechanisms.chance import Pair
from mechaudit.model.coins import Coins
from mechaudit.model.errors import ParameterError
from mechaudit.model.lottery import Lottery
from mechaudit.model.preferences import Preferences
from mechaudit.usercode.mechanism import mechanism

Time = Fraction | float
MOST_AGENTS_EXACT = 300
_FEW_DISHES = 8


@dataclass
class _Dish:
    """An item being eaten. At time t, `supply - eaters * t` of it is left."""

    supply: Time
    eaters: int = 0
    arrivals: list[tuple[Time, list[int]]] = field(default_factory=list)

    def join(self, agents: list[int], now: Time) -> Time:
        """More agents start eating. Gives the time at which the dish will now run out."""
        self.arrivals.append((now, agents))
        self.eaters += len(agents)
        self.supply += len(agents) * now
        return self.supply / self.eaters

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
    dishes = {b: _Dish(now + prefs.capacity(b)) for b in prefs.right if prefs.capacity(b)}
    unread = {agent: iter(prefs.ranking(agent)) for agent in prefs.left}
    shares: dict[Pair, Time] = {}
    hungry, endings = list(prefs.left), list[tuple[Time, int]]()
    while now < 1:
        for item, agents in _choose(prefs, hungry, dishes, unread).items():
            heapq.heappush(endings, (dishes[item].join(agents, now), item))
        end = endings[0][0] if endings else 1
        now, hungry = max(now, end) if end < 1 else type(now)(1), []
        while endings and (endings[0][0] <= now or now == 1):
            _, item = heapq.heappop(endings)
            if dish := dishes.pop(item, None):  # A dish's earliest ending is its true one.
                shares.update(dish.portions(item, now))
                hungry += [agent for _, agents in dish.arrivals for agent in agents]
    return Lottery.from_shares(shares)


def _choose(
    prefs: Preferences,
    hungry: list[int],
    dishes: dict[int, _Dish],
    unread: dict[int, Iterator[int]],
) -> dict[int, list[int]]:
    """The hungry agents, by their favourite remaining dish.

    Among a few dishes, `top` reveals least; among many, reading on down the list is fastest.
    """
    tables = defaultdict(list)
    for agent in hungry:
        if len(dishes) <= _FEW_DISHES:
            item = prefs.top(agent, dishes)
        else:
            item = next(filter(dishes.__contains__, unread[agent]), None)
        if item is not None:
            tables[item].append(agent)
    return tables
