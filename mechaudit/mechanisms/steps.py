"""What the built-in rules share: their parameters, and the steps that papers take for granted.

A paper says "pick a random matching" or "take an undominated edge" in one line. Those lines are
here, so that each rule can say them in one line too. A step asks and draws as little as it can,
because a proof must try every answer to each question and every result of each draw.

An edge is *undominated* if neither of its agents has a free partner that it prefers. Under
symmetric weights one is found by following first choices until they run in a circle. Here 0 points
to 1, and 1 and 2 point to each other:

>>> lists = {0: [1, 2], 1: [2, 0], 2: [1, 0]}
>>> graph = FirstChoices(lists, lambda agent, free: next(x for x in lists[agent] if x in free))
>>> graph.cycle_from(0)
[1, 2]
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from typing import TypeVar

from mechaudit.model.coins import Coins
from mechaudit.model.errors import FOR_PARAMETER, ParameterError, whole_number
from mechaudit.model.preferences import Preferences
from mechaudit.usercode.parameters import AgentOrder

# --------------------------------------------------------------------------------------------------
# Parameters: their defaults and their allowed values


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


def has_side_constraints(prefs: Preferences) -> bool:
    """Whether groups, minimums or fixed pairs rule out an outcome that the capacities allow."""
    market = prefs.market
    return bool(market.groups or market.minimums or market.fixed)


# --------------------------------------------------------------------------------------------------
# Uniform draws that read no preferences. Each result comes from one run of the coins only


T = TypeVar("T")
Pair = tuple[int, int]


def random_split(coins: Coins, items: Sequence[T], k: int) -> tuple[list[T], list[T]]:
    """A uniformly random `k` of the items, and the rest.

    Each item in turn is taken with the chance that it deserves. Unlike `coins.sample`, this draws
    no order, which would multiply a proof by k!.
    """
    taken: list[T] = []
    rest: list[T] = []
    for place, item in enumerate(items):
        wanted, left = k - len(taken), len(items) - place
        if wanted == 0:
            return taken, [*rest, *items[place:]]
        (taken if wanted == left or coins.flip(Fraction(wanted, left)) else rest).append(item)
    return taken, rest


def random_matching(coins: Coins, agents: Sequence[int], k: int) -> list[Pair]:
    """A uniformly random matching of `k` pairs, as by picking random edges one after another."""
    pool, _ = random_split(coins, agents, 2 * k)
    pairs = []
    while pool:
        agent = pool.pop(0)
        partner = coins.choice(pool)
        pool.remove(partner)
        pairs.append((agent, partner))
    return pairs


def random_assignment(coins: Coins, left: Sequence[int], right: Sequence[int]) -> list[Pair]:
    """A uniformly random matching between two groups that covers the smaller one."""
    if len(left) <= len(right):
        return list(zip(left, coins.sample(right, len(left)), strict=True))
    return list(zip(coins.sample(left, len(right)), right, strict=True))


def ends(pairs: Iterable[Sequence[int]]) -> list[int]:
    """The agents in these pairs, pair by pair."""
    return [agent for pair in pairs for agent in pair]


def without(agents: Iterable[int], gone: Iterable[int]) -> list[int]:
    """The agents who are not `gone`, in their order."""
    leaving = set(gone)
    return [agent for agent in agents if agent not in leaving]


# --------------------------------------------------------------------------------------------------
# The first-choice graph, whose cycles are the undominated edges of every greedy rule


class FirstChoices:
    """Each agent in `free` points to `favourite(agent, free)`.

    An agent is asked when a walk reaches it, and again only once its choice has left `free`.
    """

    def __init__(
        self, free: Iterable[int], favourite: Callable[[int, set[int]], int | None]
    ) -> None:
        self.free = set(free)
        self._favourite = favourite
        self._arrows: dict[int, int | None] = {}

    def cycle_from(self, start: int) -> list[int]:
        """Follow first choices until an agent repeats, and give the cycle from that agent on.

        Its first two agents are an undominated edge. An agent who wants nobody free leaves, and
        the walk steps back; the cycle is empty if `start` itself leaves.
        """
        path, seen = [start], {start}
        while path:
            agent = path[-1]
            choice = self._arrows.get(agent)
            if choice not in self.free:
                choice = self._arrows[agent] = self._favourite(agent, self.free)
            if choice is None:
                self.free.remove(path.pop())
            elif choice in seen:
                return path[path.index(choice) :]
            else:
                path.append(choice)
                seen.add(choice)
        return []

    def cycles(self, priority: Iterable[int]) -> Iterator[list[int]]:
        """The cycle reached from the first free agent, again and again as the caller serves it."""
        for start in priority:
            while start in self.free and (cycle := self.cycle_from(start)):
                yield cycle

    def ask_again(self, agent: int) -> None:
        """Drop the agent's arrow, because its options changed."""
        self._arrows.pop(agent, None)


# --------------------------------------------------------------------------------------------------
# An assignment under construction. A right agent has as many seats as its capacity


class PartialAssignment:
    """The `pairs` so far, the left agents still `waiting`, and the `seats` of those not full."""

    def __init__(self, prefs: Preferences) -> None:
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


# --------------------------------------------------------------------------------------------------
# An assignment under construction that can always be completed, under groups and minimums


class FeasibleAssignment:
    """The `pairs` so far, starting with the fixed ones, and the agents still `waiting`.

    An option that holds somebody, but fewer than its minimum, has seats that must yet be filled.
    The invariant is that this can be done: those seats count towards their group's load, and each
    has its own *backer*, a waiting agent who lists the option. A backer is only the proof that a
    completion exists, and is replaced whenever another can be found, by an augmenting path
    (Cechlárová and Fleiner, Pareto Optimal Matchings with Lower Quotas).

    If places are `mandatory`, anyone can be a backer, whatever it lists. Otherwise,
    fixed pairs may open an option that too few agents list. Then every feasible outcome gives
    somebody an unlisted option. As few as possible get one, from the end of `order`.

    Attributes:
        room: the options that have a seat, and whose group can bear one more agent there.
    """

    def __init__(self, prefs: Preferences, order: Sequence[int], mandatory: bool) -> None:
        self._prefs, self._market, self._mandatory = prefs, prefs.market, mandatory
        self.pairs: list[Pair] = []
        self.waiting = dict.fromkeys(order)
        self._held = Counter[int]()
        self._spare = {name: group["capacity"] for name, group in self._market.groups.items()}
        self._backers: dict[int, int] = {}
        self._unasked = {option: reversed(order) for option in self._market.minimums}
        self._known_listers: dict[int, list[int]] = defaultdict(list)
        self.room = set(filter(self._has_room, prefs.right))
        for agent, option in self._market.fixed.items():
            self._seat(agent, option)
        missing = [b for b in self._held for _ in range(self._due(b) - self._held[b])]
        for option in [b for b in missing if not self._find_backer(b, self._backers)]:
            self._seat(next(a for a in reversed(self.waiting) if a not in self._backers), option)

    def allows(self, agent: int, option: int) -> bool:
        """Whether a completion is left if the agent takes this option, which has `room`."""
        return self._backers_after(agent, option) is not None

    def duty(self, agent: int) -> int | None:
        """The option that the agent must take, if places are mandatory and none can be spared.

        An agent whose list may be short gets no choice then: it could use one by listing the less
        bad of two options that it does not want.
        """
        needed = self._mandatory and len(self._backers) == len(self.waiting)
        return self._backers[agent] if needed and self._market.may_report_fewer(agent) else None

    def add(self, agent: int, option: int | None) -> None:
        """Give the agent an option that is allowed; or None, if it lists none and has no duty."""
        if option is None:
            del self.waiting[agent]
            if agent in self._backers:  # Only if mandatory: otherwise it lists what it backs.
                self._find_backer(self._backers.pop(agent), self._backers)
        else:
            self._backers = self._backers_after(agent, option) or {}
            self._seat(agent, option)

    def _due(self, option: int, more: int = 0) -> int:
        """The fewest agents that the option can end with, if it takes `more` now."""
        held = self._held[option] + more
        return held and max(held, self._market.minimums.get(option, 0))

    def _has_room(self, option: int) -> bool:
        group, due = self._market.group_of.get(option), self._due(option, 1)
        fits_group = group is None or due - self._due(option) <= self._spare[group]
        return fits_group and due <= self._market.capacity(option)

    def _seat(self, agent: int, option: int) -> None:
        affected = [option]
        if (group := self._market.group_of.get(option)) is not None:
            self._spare[group] -= self._due(option, 1) - self._due(option)
            affected = self._market.groups[group]["members"]
        self.pairs.append((agent, option))
        del self.waiting[agent]
        self._held[option] += 1
        self.room.difference_update([b for b in affected if not self._has_room(b)])

    def _backers_after(self, agent: int, option: int) -> dict[int, int] | None:
        """Backers for the seats that must be filled once the agent has the option, or None."""
        backers = dict(self._backers)
        missing = [backers.pop(agent)] if agent in backers else []
        if not self._held[option]:
            missing += [option] * (self._due(option, 1) - 1)
        elif option in missing:
            missing = []
        elif self._held[option] < self._due(option):
            del backers[next(a for a, backed in backers.items() if backed == option)]
        if len(backers) + len(missing) >= len(self.waiting):
            return None
        return backers if all(self._find_backer(b, backers, agent) for b in missing) else None

    def _find_backer(self, option: int, backers: dict[int, int], but: int | None = None) -> bool:
        """Add a backer for one more seat of the option, moving others along if need be."""
        reached_by: dict[int, Pair | None] = {option: None}
        queue = [option]
        for wanting in queue:
            for agent in self._listers(wanting):
                if agent not in backers and agent != but:
                    move: Pair | None = agent, wanting
                    while move:
                        backers[move[0]], move = move[1], reached_by[move[1]]
                    return True
                if agent != but and backers[agent] not in reached_by:
                    reached_by[backers[agent]] = agent, wanting
                    queue.append(backers[agent])
        return False

    def _listers(self, option: int) -> Iterator[int]:
        """The waiting agents who list the option, the last first. Each is asked at most once."""
        known, lists = self._known_listers[option], self._prefs.prefers
        yield from filter(self.waiting.__contains__, known)
        for agent in self._unasked[option]:
            if agent in self.waiting and (self._mandatory or lists(agent, option, None)):
                known.append(agent)
                yield agent
