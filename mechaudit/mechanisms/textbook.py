"""Three textbook rules, as yardsticks. Nobody ever gets a partner whom they did not list."""

from collections import defaultdict, deque
from collections.abc import Sequence

from mechaudit.mechanisms.arguments import in_priority, require_one_each
from mechaudit.mechanisms.chance import Pair
from mechaudit.mechanisms.first_choices import FirstChoices
from mechaudit.mechanisms.seating import Seating
from mechaudit.model.coins import Coins
from mechaudit.model.preferences import Preferences
from mechaudit.usercode.mechanism import mechanism
from mechaudit.usercode.parameters import AgentOrder


@mechanism(problem="two-sided")
def deferred_acceptance(prefs: Preferences, coins: Coins) -> list[Pair]:
    """The left side proposes down its lists; the right side holds its best offers so far.

    The result is the stable matching that the left side likes best (Gale and Shapley).

    >>> left, right = {"a": ["x", "y"], "b": ["x", "y"]}, {"x": ["b", "a"], "y": ["a", "b"]}
    >>> deferred_acceptance(left, right)
    [('a', 'y'), ('b', 'x')]
    """
    require_one_each(prefs)
    untried = {a: iter(prefs.ranking(a)) for a in prefs.left}
    held = {b: prefs.shortlist(b) for b in prefs.right}
    proposers = list(reversed(prefs.left))
    while proposers:
        proposer = proposers.pop()
        for receiver in untried[proposer]:
            rejected = held[receiver].offer(proposer)
            if rejected != proposer:
                if rejected is not None:
                    proposers.append(rejected)
                break
    return sorted([(a, b) for b, offers in held.items() for a in offers])


@mechanism(problem="two-sided")
def boston(prefs: Preferences, coins: Coins) -> list[Pair]:
    """In round r, students apply to their r-th choice, and schools admit for good.

    A student applies to a school even if it is full, and so loses the round (Abdulkadiroğlu and
    Sönmez).
    """
    require_one_each(prefs)
    untried = {student: iter(prefs.ranking(student)) for student in prefs.left}
    seats = {school: prefs.capacity(school) for school in prefs.right}
    waiting, pairs = list(prefs.left), []
    while waiting and any(seats.values()):
        applicants = defaultdict(list)
        for student in sorted(waiting):
            if (school := next(untried[student], None)) is not None:
                applicants[school].append(student)
        waiting = []
        for school, students in applicants.items():
            rejected = prefs.rejects(school, students, seats[school])
            pairs += [(student, school) for student in set(students).difference(rejected)]
            seats[school] -= len(students) - len(rejected)
            waiting += rejected
    return sorted(pairs)


@mechanism(problem="one-sided")
def top_trading_cycles(
    prefs: Preferences, coins: Coins, priority: AgentOrder | None = None
) -> list[Pair]:
    """Agents point to their favourite houses and houses to their owners; cycles trade.

    The i-th agent in `priority` starts with the i-th seat, and ends with none that it likes less
    (Shapley and Scarf). A house with no owner left points to the first agent still waiting.

    >>> top_trading_cycles({"ann": ["barn", "loft"], "bo": ["barn", "loft"]})
    [('ann', 'barn'), ('bo', 'loft')]
    """
    order, seating = in_priority(prefs.left, priority), Seating(prefs)
    owners, everyone = _endowment(order, seating.seats), deque(order)

    def favourite(node: int, free: set[int]) -> int | None:
        if node not in owners:
            return prefs.top(node, free)
        for queue in (owners[node], everyone):
            while queue and queue[0] not in free:
                queue.popleft()
            if queue:
                return queue[0]
        return None

    graph = FirstChoices(seating.free(), favourite)
    for cycle in graph.cycles(order):
        for node, target in zip(cycle, cycle[1:] + cycle[:1], strict=True):
            if node not in owners:
                seating.add_edge(graph, node, target)
    return sorted(seating.pairs)


def _endowment(order: Sequence[int], seats: dict[int, int]) -> dict[int, deque[int]]:
    """Each house's owners, when its seats are dealt out in `order`."""
    owners, dealt = {}, 0
    for house, count in seats.items():
        owners[house] = deque(order[dealt : dealt + count])
        dealt += count
    return owners
