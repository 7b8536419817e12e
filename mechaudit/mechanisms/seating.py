"""A bipartite matching under construction. A right agent has as many seats as its capacity."""

from mechaudit.mechanisms.arguments import require_one_each
from mechaudit.mechanisms.chance import Pair, random_assignment, random_split, without
from mechaudit.mechanisms.first_choices import FirstChoices
from mechaudit.model.coins import Coins
from mechaudit.model.preferences import Preferences


class Seating:
    """The `pairs` so far, the left agents still `waiting`, and the `seats` of those not full."""

    def __init__(self, prefs: Preferences) -> None:
        require_one_each(prefs)
        self.pairs: list[Pair] = []
        self.waiting = set(prefs.left)
        self.seats = {b: seats for b in prefs.right if (seats := prefs.capacity(b))}

    def most_pairs(self) -> int:
        """How many more pairs there is room for."""
        return min(len(self.waiting), sum(self.seats.values()))

    def free(self) -> set[int]:
        """Those on either side who can take a partner."""
        return self.waiting.union(self.seats)

    def add(self, a: int, b: int) -> None:
        """Give left agent `a` a seat of right agent `b`."""
        self.pairs.append((a, b))
        self.waiting.remove(a)
        self.seats[b] -= 1
        if not self.seats[b]:
            del self.seats[b]

    def add_edge(self, graph: FirstChoices, one: int, other: int) -> None:
        """Pair two agents of `graph`, in either order, and take out whoever is then full."""
        a, b = sorted((one, other))
        self.add(a, b)
        graph.free.remove(a)
        if b not in self.seats:
            graph.free.remove(b)

    def completed_at_random(self, coins: Coins) -> list[Pair]:
        """The pairs so far, and a uniformly random matching of those waiting to the empty seats."""
        return self.pairs + random_assignment(coins, sorted(self.waiting), self._empty_seats())

    def reshuffled(self, coins: Coins) -> list[Pair]:
        """Break random pairs and match their agents at random with those who were left out.

        As many pairs break as the others can absorb. Anyone still over is matched at random.
        """
        waiting, seats = sorted(self.waiting), self._empty_seats()
        count = min(len(self.pairs), len(waiting), len(seats))
        broken, pairs = random_split(coins, self.pairs, count)
        taken, taking = coins.sample(seats, count), coins.sample(waiting, count)
        for (a, b), seat, newcomer in zip(broken, taken, taking, strict=True):
            pairs += [(a, seat), (newcomer, b)]
            seats.remove(seat)
        return pairs + random_assignment(coins, without(waiting, taking), seats)

    def _empty_seats(self) -> list[int]:
        """One entry for each seat. Seats beyond the size of the left side do not count."""
        most = len(self.waiting) + len(self.pairs)
        return [b for b, seats in self.seats.items() for _ in range(min(seats, most))]
