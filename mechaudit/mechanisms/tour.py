"""Maximum tours: seat the agents in a circle. The papers are named in `matching`.

A tour visits everyone, so where short lists leave a gap it is closed without asking.
"""

from collections.abc import Sequence
from itertools import zip_longest

from mechaudit.mechanisms.matching import greedy_two_thirds
from mechaudit.mechanisms.steps import FirstChoices, Pair, ends, in_priority, random_split
from mechaudit.model.coins import Coins
from mechaudit.model.preferences import Preferences
from mechaudit.usercode.mechanism import mechanism
from mechaudit.usercode.parameters import AgentOrder


def extend_by_favourites(prefs: Preferences, path: list[int], available: set[int]) -> list[int]:
    """The last agent on the path adds its favourite available agent, until none is left."""
    while len(available) > 1:
        favourite = prefs.top(path[-1], available)
        path.append(min(available) if favourite is None else favourite)
        available.remove(path[-1])
    return [*path, *available]


def path_through(prefs: Preferences, coins: Coins, pairs: Sequence[Pair]) -> list[int]:
    """A path that holds every pair: from a random agent, each end picks its side of the next pair.

    Truthful, Lemma 5.4.
    """
    if not pairs:
        return []
    first = coins.choice(ends(pairs))
    path = next([a, b] if a == first else [b, a] for a, b in pairs if first in (a, b))
    for y, z in pairs:
        if first not in (y, z):
            path += [y, z] if prefs.prefers(path[-1], y, z) else [z, y]
    return path


def _stitch(prefs: Preferences, one: list[int], two: list[int]) -> list[int]:
    """Join two paths into a tour: the start of `one` takes the end of `two` that it prefers.

    Truthful, Lemma 5.5.
    """
    if one and two and prefs.prefers(one[0], two[0], two[-1]):
        return one + two[::-1]
    return one + two


@mechanism(problem="tour")
def serial_tour(prefs: Preferences, coins: Coins) -> list[int]:
    """Grow a path from a random edge: its last agent adds its favourite available agent.

    One end of the first edge, chosen at random, never picks. Truthful, Algorithms 5 and 8.
    """
    available = set(prefs.agents)
    dead = coins.choice(available)
    available.remove(dead)
    live = coins.choice(available)
    available.remove(live)
    return extend_by_favourites(prefs, [dead, live], available)


@mechanism(problem="tour")
def greedy_tour(prefs: Preferences, coins: Coins, priority: AgentOrder | None = None) -> list[int]:
    """Take undominated edges that keep a forest of paths, then close the tour.

    Blind, Theorem 5.4(1).

    >>> greedy_tour([[1, 2, 3], [2, 0, 3], [1, 0, 3], [0, 1, 2]])
    [2, 1, 0, 3]
    """
    order = in_priority(prefs.agents, priority)
    path_of = {agent: [agent] for agent in order}  # For the ends of paths only.

    def favourite(end: int, free: set[int]) -> int | None:
        return prefs.top(end, free - {path_of[end][0], path_of[end][-1]})

    graph = FirstChoices(order, favourite)
    for x, y, *_ in graph.cycles(order):
        before, after = path_of.pop(x), path_of.pop(y)
        path = (before if before[-1] == x else before[::-1]) + (
            after if after[0] == y else after[::-1]
        )
        graph.free -= {x, y} - {path[0], path[-1]}
        for end in (path[0], path[-1]):
            path_of[end] = path
            graph.ask_again(end)
    return ends(path_of[end] for end in order if end in path_of and path_of[end][0] == end)


@mechanism(problem="tour")
def stitched_tour(
    prefs: Preferences, coins: Coins, priority: AgentOrder | None = None
) -> list[int]:
    """Stitch a path through greedy pairs to a random path through the other agents.

    With probability 1/2, half of the pairs are broken first, and the random path alternates
    between their agents and the rest. Truthful, Algorithms 6 and 7. Unless 6 divides n, it rounds
    as `greedy-then-random` does.
    """
    keep_all = coins.flip()
    pairs, rest = greedy_two_thirds(prefs, priority)
    broken, pairs = random_split(coins, pairs, 0 if keep_all else min(len(rest) // 2, len(pairs)))
    greedy_path = path_through(prefs, coins, pairs)
    turns = zip_longest(coins.shuffle(ends(broken)), coins.shuffle(rest))
    random_path = [agent for turn in turns for agent in turn if agent is not None]
    return _stitch(prefs, random_path, greedy_path)
