"""What is known of one agent's report, and the questions that add to it."""

import heapq
from collections.abc import Iterator, Sequence
from typing import Any

from mechaudit.model.exact import mask_of, members

# A question or a draw in plain data: (agent, among, winners), or as `Draw.label` has it.
Label = tuple[int, int, tuple[Any, ...]]


class Order:
    """A transitively closed strict partial order. It never changes.

    `below[x]` is the bit mask of the elements known to be worse than x. With incomplete lists,
    one more element stands for staying unmatched.
    """

    __slots__ = ("below", "completed", "packed", "questions")

    def __init__(self, below: dict[int, int] | None = None) -> None:
        self.below = below or {}
        # Filled on demand by those who use them.
        self.questions: dict[frozenset[object], Question] = {}
        self.completed: tuple[int, ...] | None = None
        self.packed: int | None = None

    @classmethod
    def chain(cls, elements: Sequence[int]) -> "Order":
        """These elements in this order, best first, and nothing else."""
        return cls({x: mask_of(elements[place + 1 :]) for place, x in enumerate(elements[:-1])})

    def beneath(self, elements: int) -> int:
        """Everything known to be worse than one of `elements`."""
        worse = 0
        for element, row in self.below.items():
            if elements >> element & 1:
                worse |= row
        return worse

    def with_best(self, best: int, among: int) -> "Order":
        """This order, and `best` above the rest of `among`. It must be maximal among them."""
        worse = (among | self.beneath(among)) & ~(1 << best)
        below = {x: row | worse if row >> best & 1 else row for x, row in self.below.items()}
        below[best] = worse
        return Order(below)

    def extension(self, elements: Sequence[int]) -> list[int]:
        """A total order that agrees with this one, and follows `elements` where it may."""
        place = {element: number for number, element in enumerate(elements)}
        blockers = dict.fromkeys(elements, 0)
        for row in self.below.values():
            for worse in members(row):
                blockers[worse] += 1
        ready = [place[element] for element in elements if not blockers[element]]
        order = []
        while ready:
            order.append(elements[heapq.heappop(ready)])
            for worse in members(self.below.get(order[-1], 0)):
                blockers[worse] -= 1
                if not blockers[worse]:
                    heapq.heappush(ready, place[worse])
        return order


class Question:
    """An agent's best of `among`, asked when `before` is known. The `winners` are still possible.

    The winners split the rankings that agree with `before` into disjoint, non-empty classes.
    `answers` are the winners as the mechanism gets them, with None for staying unmatched.
    """

    __slots__ = (
        "_after",
        "_narrowed",
        "agent",
        "among",
        "answers",
        "before",
        "label",
        "nobody",
        "winners",
    )

    def __init__(
        self, agent: int, among: int, before: Order, winners: Sequence[int], nobody: int
    ) -> None:
        self.agent, self.among, self.before, self.nobody = agent, among, before, nobody
        self.winners = tuple(winners)
        self.label: Label = (agent, among, self.winners)
        self.answers = tuple(None if x == nobody else x for x in winners) or (None,)
        self._after: dict[int, Order] = {}
        self._narrowed: dict[tuple[int, ...], Question] = {}

    def after(self, branch: int) -> Order:
        """What is known once winner number `branch` is the answer."""
        winner = self.winners[branch]
        order = self._after.get(winner)
        if order is None:
            order = self._after[winner] = self.before.with_best(winner, self.among)
        return order

    def narrowed(self, winners: tuple[int, ...]) -> "Question":
        """The same question with only some of its winners in scope."""
        if winners == self.winners:
            return self
        if winners not in self._narrowed:
            question = Question(self.agent, self.among, self.before, winners, self.nobody)
            question._after = self._after
            self._narrowed[winners] = question
        return self._narrowed[winners]


def report_of(order: Order, preferred: Sequence[int], nobody: int) -> tuple[int, ...]:
    """A list that agrees with `order`, as close to `preferred` as it allows.

    `preferred` holds every option, and `nobody` too if lists are incomplete.
    """
    full = order.extension(preferred)
    return tuple(full[: full.index(nobody)] if nobody in preferred else full)


def reports_of(order: Order, rest: Sequence[int], nobody: int) -> Iterator[tuple[int, ...]]:
    """Every list that agrees with `order`. `rest` is as `preferred` in `report_of`.

    >>> list(reports_of(Order({0: 0b10}), (0, 1, 2), nobody=2))
    [(0, 1), (0,), ()]
    """
    if not rest:
        yield ()
    beaten = order.beneath(mask_of(rest))
    for best in (x for x in rest if not beaten >> x & 1):
        if best == nobody:
            yield ()
        else:
            tails = reports_of(order, [x for x in rest if x != best], nobody)
            yield from ((best, *tail) for tail in tails)
