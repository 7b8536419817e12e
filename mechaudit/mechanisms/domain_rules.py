"""House allocation for lists with ties, and for single-peaked lists.

Each rule is made for one `--domain`, and runs on any other too. Serial dictatorship shows why ties
need rules of their own. If ann likes the loft and the barn alike and is handed the loft, bo may be
left with a barn that he likes less. Svensson's rule promises ann one of the two, and settles which
only when the others have chosen.
"""

from collections import defaultdict
from collections.abc import Callable, Collection

from mechaudit.mechanisms.steps import Pair, in_priority
from mechaudit.model.coins import Coins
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
    free = {house: prefs.capacity(house) for house in prefs.right}
    takers: dict[int, list[int]] = defaultdict(list)
    for agent in in_priority(prefs.left, priority):
        reached = [house for house, count in free.items() if count]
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
            mover, house = move
            held[mover], move = house, moves[house]
            free[house] -= move is None  # Only the end of the path takes a free seat.
    return sorted(held.items())


@mechanism(problem="one-sided")
def crawler(prefs: Preferences, coins: Coins) -> list[Pair]:
    """From the left, the first owner who wants no house further right takes its favourite.

    Those whom it passes crawl one house to the right, and the rule starts again. The houses lie in
    their given order. Unless the market says who `owns` what, the i-th agent owns the i-th seat.

    Bade has one house for each agent. Here, if all owners want to move right, the last takes a
    vacant house; and those who own none pick from what is left at the end.

    >>> crawler({"ann": ["low", "mid"], "bo": ["low", "mid"]})
    [('ann', 'low'), ('bo', 'mid')]
    """
    houses = [x for x in prefs.right for _ in range(min(prefs.capacity(x), len(prefs.left)))]
    owns = prefs.market.owns or dict(zip(prefs.left, houses, strict=False))
    owners: list[int | None] = [None] * len(houses)  # Beside `houses`; None where one is vacant.
    for agent, house in sorted(owns.items()):
        owners[owners.index(None, houses.index(house))] = agent
    pairs = []
    while seated := [(place, owner) for place, owner in enumerate(owners) if owner is not None]:
        unsold = set(houses)
        for place, owner in seated:
            wanted = prefs.top(owner, unsold)
            if wanted is None or wanted <= houses[place]:
                break
        owners[place] = None
        if wanted is not None:
            # Each list closes its gap, so the owners between the two gaps move by one house.
            del owners[place]
            houses.remove(wanted)
            pairs.append((owner, wanted))
    for agent in prefs.left:
        if agent not in owns and (wanted := prefs.top(agent, set(houses))) is not None:
            houses.remove(wanted)
            pairs.append((agent, wanted))
    return sorted(pairs)
