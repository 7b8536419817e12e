"""House allocation for lists with ties, and for single-peaked lists.

Each rule is made for one `--domain`, and runs on any other too. Serial dictatorship shows why ties
need rules of their own. If ann likes the loft and the barn alike and is handed the loft, bo may be
left with a barn that he likes less. Svensson's rule promises ann one of the two, and settles which
only when the others have chosen.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection

from mechaudit.mechanisms.steps import Pair, in_priority
from mechaudit.model.coins import Coins
from mechaudit.model.errors import ParameterError
from mechaudit.model.preferences import Preferences
from mechaudit.usercode.mechanism import mechanism
from mechaudit.usercode.parameters import AgentOrder


@mechanism(problem="one-sided")
def svensson_sd(prefs: Preferences, coins: Coins, priority: AgentOrder | None = None) -> list[Pair]:
    """Serial dictatorship for ties: earlier agents make room by moving within their own tie.

    >>> svensson_sd({"ann": [["loft", "barn"]], "bo": ["loft", "barn"]}, domain="weak")
    [('ann', 'barn'), ('bo', 'loft')]
    """
    return _promise_in_turn(prefs, priority, prefs.best)


@mechanism(problem="one-sided")
def dichotomous_priority(
    prefs: Preferences, coins: Coins, priority: AgentOrder | None = None
) -> list[Pair]:
    """Each agent in turn gets an acceptable house, if it can with all who were served before it.

    Every listed house is acceptable. The result is a matching of the largest size.

    >>> dichotomous_priority({"ann": ["loft", "barn"], "bo": ["loft"]}, incomplete=True)
    [('ann', 'barn'), ('bo', 'loft')]
    """

    def acceptable(agent: int, houses: Collection[int]) -> set[int]:
        return {house for house in prefs.ranking(agent) if house in houses}

    return _promise_in_turn(prefs, priority, acceptable)


def _promise_in_turn(
    prefs: Preferences,
    priority: AgentOrder | None,
    choose: Callable[[int, Collection[int]], set[int]],
) -> list[Pair]:
    """Each agent chooses some of the houses that it can still have, and is promised one of those.

    It can have a house with a free seat, or one with a holder who can have another of its own
    choice. So a turn is one search for an augmenting path, backwards from the free seats.
    """
    held: dict[int, int] = {}
    takers: dict[int, list[int]] = defaultdict(list)
    for agent in in_priority(prefs.left, priority):
        taken = Counter(held.values())
        reached = [house for house in prefs.right if taken[house] < prefs.capacity(house)]
        # For each house that can be had: who would make room there, and by moving where.
        moves: dict[int, Pair | None] = dict.fromkeys(reached)
        for house in reached:
            for taker in takers[house]:
                if held[taker] not in moves:
                    moves[held[taker]] = taker, house
                    reached.append(held[taker])
        chosen = choose(agent, moves)
        for house in chosen:
            takers[house].append(agent)
        move = next(((agent, house) for house in reached if house in chosen), None)
        while move is not None:
            held[move[0]], move = move[1], moves[move[1]]
    return sorted(held.items())


@mechanism(problem="one-sided")
def crawler(prefs: Preferences, coins: Coins) -> list[Pair]:
    """From the left, the first owner who wants no house further right takes its favourite.

    Those whom it passes crawl one house to the right, and the rule starts again. The houses lie in
    their given order. Unless the market says who `owns` what, the i-th agent owns the i-th seat.

    >>> crawler({"ann": ["low", "mid"], "bo": ["low", "mid"]})
    [('ann', 'low'), ('bo', 'mid')]
    """
    n, owns = len(prefs.left), prefs.market.owns
    if sum(map(prefs.capacity, prefs.right)) != n or 0 < len(owns) < n:
        raise ParameterError("crawler needs as many seats as agents, so that each agent owns one")
    houses = [house for house in prefs.right for _ in range(prefs.capacity(house))]
    owns = owns or dict(zip(prefs.left, houses, strict=True))
    owners, pairs = sorted(owns, key=lambda agent: (owns[agent], agent)), []
    while owners:
        unsold = set(houses)
        for place, owner in enumerate(owners):
            wanted = prefs.top(owner, unsold)
            if wanted is None or wanted <= houses[place]:
                break
        # Each list closes its gap, so the owners between the two gaps move up by one house.
        del owners[place]
        houses.remove(houses[place] if wanted is None else wanted)
        if wanted is not None:
            pairs.append((owner, wanted))
    return sorted(pairs)
