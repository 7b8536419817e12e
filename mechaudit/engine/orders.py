"""What is known of one agent's list, and the questions that add to it.

The engine never picks a list for an agent. It keeps the set of lists that agree with the agent's
answers so far, and splits that set when the rule asks something that they answer differently:

    nothing known                      abc acb bac bca cab cba
    best of {a, b}? It is a.           abc acb cab
    best of {b, c}? It is c.           acb cab
    best of {a, b, c}?                 a or c, so the run forks two ways and not three

`Knowledge` is such a set, and all that the engine knows of how it is stored. `Order` is the form
for strict lists that are all possible: the partial order "a > b, c > b" stands for the last set
above. It grows with the answers, not with the number of lists, so it serves thousands of options.
`Listed` is the form for a domain: one bit for each of its lists. `Unlisted` follows one agent's
lies through a domain that is too large for that. `Knowledge.initial` chooses.

An *element* is an option or, where lists may be short, `nobody`: staying unmatched, which has the
number `market.size`. The options that come after it are not on the list. Sets of elements are bit
masks.

The second half of the file completes what is known of each agent to a whole profile, and finds the
order on edges that makes a profile one of honest agents with shared weights.
"""

import functools
import heapq
from abc import ABC, abstractmethod
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import combinations, pairwise, permutations
from typing import Any, NamedTuple, NoReturn, Protocol

from mechaudit.model.domains import DICHOTOMOUS, SINGLE_PEAKED, Lists, ranked, tiers_in
from mechaudit.model.errors import TooLargeError
from mechaudit.model.exact import mask_of, members
from mechaudit.model.market import Edge, Market
from mechaudit.model.profile import Rankings

# A question or a draw in plain data: (agent, among, winners), or as `Draw.label` has it.
Label = tuple[int, int, tuple[Any, ...]]
# (agent, winner, among): that agent's list is one of `with_best(winner, among)`.
Constraint = tuple[int, int, int]


def highest_bit(nobody: int) -> int:
    """In a mask `among`, this stands for `HIGHEST`: a tie goes to the highest number."""
    return 2 << nobody


class Knowledge(ABC):
    """A set of lists of one agent. It is never empty, and it never changes.

    Attributes:
        below: for each element, the mask of those that are strictly worse in every list of the
            set. It need not define the set: what it rules out is impossible, and no more.
        no_better: the same for those that are worse or tied.
        questions, completed, packed: caches, filled by the explorer and by `Packing`.
    """

    __slots__ = ("below", "completed", "no_better", "packed", "questions")

    def __init__(self, below: dict[int, int] | None = None) -> None:
        self.below = self.no_better = below or {}
        self.questions: dict[frozenset[object], Question] = {}
        self.completed: tuple[int, ...] | None = None
        self.packed: int | None = None

    @staticmethod
    def initial(market: Market, agent: int, answers_only: bool = False) -> "Knowledge":
        """All the lists that the agent could report. This is where the form is chosen.

        With `answers_only`, the caller needs just `answers`, `with_best` and `example`.
        """
        if answers_only and (domain := market.domain_of(agent)) and not market.few_lists(agent):
            return Unlisted(domain.name, market.options(agent), market.size, {}, {})
        lists = market.domain_lists(agent)
        if lists is None:
            return Order()
        key = id(lists), market.options(agent), market.size, market.may_omit(agent)
        return Listed(_index_of(key, lists), {})

    def beneath(self, elements: int) -> int:
        """Everything known to be worse than one of `elements`."""
        worse = 0
        for element, row in self.below.items():
            if elements >> element & 1:
                worse |= row
        return worse

    @abstractmethod
    def winners(self, candidates: Sequence[int]) -> list[int]:
        """The candidates that are the best of them all in some list, in the order given."""

    def answers(self, candidates: Sequence[int], among: int) -> list[int]:
        """The `winners`, of which a form with ties must know how `among` breaks those."""
        return self.winners(candidates)

    @abstractmethod
    def with_best(self, best: int, among: int) -> "Knowledge":
        """The lists in which `best` is the answer to "the best of `among`?". There must be one.

        Each list has one answer, so a form with ties breaks them. To say that no tie is involved,
        leave `best` out of `among`: then it is strictly above them all.
        """

    @abstractmethod
    def compared(self, x: int, y: int) -> Sequence["Knowledge"]:
        """The set split by how two elements compare, or nothing if all its lists agree on that."""

    @abstractmethod
    def paying_split(
        self, d: Mapping[int, Fraction | int], tolerance: Fraction | int
    ) -> tuple[int, int] | None:
        """Whether the agent may gain by the change `d` in its chances of each element.

        It does if `d` sums to more than `tolerance` over a top segment of some list. The result
        is then the elements of `d` within that segment, and the rest of them.
        """

    @abstractmethod
    def example(
        self, preferred: Sequence[int], nobody: int, constraints: Iterable[Constraint] = ()
    ) -> tuple[int, ...]:
        """One list that also meets `constraints`, as close to `preferred` as may be.

        `preferred` holds every option, and `nobody` too if the list may be short.
        """

    @abstractmethod
    def lists(self, elements: Sequence[int], nobody: int) -> Iterator[tuple[int, ...]]:
        """Every list, once. `elements` is as `preferred` in `example`."""

    @abstractmethod
    def count(self, elements: Sequence[int], nobody: int) -> int:
        """How many `lists` there are."""

    @abstractmethod
    def layout(self, places: Mapping[int, int]) -> "BitLayout":
        """How the pair walk stores subsets of this set. `places` numbers the elements from 0."""


class Effect(NamedTuple):
    """What one answer does to the facts of a `BitLayout`.

    Attributes:
        need: whoever has all of these facts is sure to give the answer.
        conflict: whoever has one of these cannot give it. This is a quick test, and may miss.
        reads: the only facts that `implied` looks at.
        implied: from facts without a `conflict`, those that the answer adds; or None if no list
            is left.
    """

    need: int
    conflict: int
    reads: int
    implied: Callable[[int], int | None]


class BitLayout(Protocol):
    """`Knowledge` as an integer of so many `bits`, for the inner loop of the pair walk.

    Each bit is a fact, such as "a is above b" or "the list is not abc". So 0 says nothing, and an
    answer only ever sets bits.
    """

    bits: int

    def pack(self, known: Knowledge) -> int: ...

    def unpack(self, facts: int) -> Knowledge: ...

    def effect(self, winner: int, among: int) -> Effect:
        """That of `with_best(winner, among)`."""

    def bearing_on(self, places: int) -> int:
        """The facts that must be kept while only the elements at these places are compared.

        The pair walk forgets all others. So whatever these facts allow of those elements, the
        whole set must allow. All facts, or none if there are no places, is right for any form.
        """


class Question:
    """An agent's best of `among`, asked when `before` is known. The `winners` are still possible.

    The winners split the lists of `before` into disjoint, non-empty classes.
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
        "moves",
        "nobody",
        "winners",
    )

    def __init__(
        self, agent: int, among: int, before: Knowledge, winners: Sequence[int], nobody: int
    ) -> None:
        self.agent, self.among, self.before, self.nobody = agent, among, before, nobody
        self.winners = tuple(winners)
        self.label: Label = (agent, among, self.winners)
        self.answers = tuple(None if x == nobody else x for x in winners) or (None,)
        self.moves: Sequence[Any] | None = None  # A cache, filled by `Packing`.
        self._after: dict[int, Knowledge] = {}
        self._narrowed: dict[tuple[int, ...], Question] = {}

    def after(self, branch: int) -> Knowledge:
        """What is known once winner number `branch` is the answer."""
        winner = self.winners[branch]
        known = self._after.get(winner)
        if known is None:
            known = self._after[winner] = self.before.with_best(winner, self.among)
        return known

    def narrowed(self, winners: tuple[int, ...]) -> "Question":
        """The same question with only some of its winners in scope."""
        if winners == self.winners:
            return self
        if winners not in self._narrowed:
            question = Question(self.agent, self.among, self.before, winners, self.nobody)
            question._after = self._after
            self._narrowed[winners] = question
        return self._narrowed[winners]


# --------------------------------------------------------------------------------------------------
# The form for strict lists.


class Order(Knowledge):
    """All strict lists that extend the partial order `below`, which is transitively closed.

    Every operation but `lists`, `count` and `paying_split` is one pass over `below`.

    >>> known = Order().with_best(0, 0b011).with_best(2, 0b110)
    >>> known.winners([0, 1, 2]), known.example([2, 1, 0], nobody=3), known.count([0, 1, 2], 3)
    ([0, 2], (2, 0, 1), 2)
    >>> list(Order({0: 0b10}).lists((0, 1, 2), nobody=2))
    [(0, 1), (0,), ()]
    """

    __slots__ = ()

    def winners(self, candidates: Sequence[int]) -> list[int]:
        beaten = self.beneath(mask_of(candidates))
        return [x for x in candidates if not beaten >> x & 1]

    def with_best(self, best: int, among: int) -> "Order":
        worse = (among | self.beneath(among | 1 << best)) & ~(1 << best)
        below = {x: row | worse if row >> best & 1 else row for x, row in self.below.items()}
        below[best] = worse
        return Order(below)

    def compared(self, x: int, y: int) -> Sequence["Order"]:
        if x == y or self.below.get(x, 0) >> y & 1 or self.below.get(y, 0) >> x & 1:
            return ()
        return self.with_best(y, 1 << x), self.with_best(x, 1 << y)

    def paying_split(
        self, d: Mapping[int, Fraction | int], tolerance: Fraction | int
    ) -> tuple[int, int] | None:
        """The best segments hold some of what is won, and only what is known to be above that."""
        won = [x for x, amount in d.items() if amount > 0]
        for count in range(1, len(won) + 1):
            for wanted in map(mask_of, combinations(won, count)):
                segment = [x for x in d if (self.below.get(x, 0) | 1 << x) & wanted]
                if sum(d[x] for x in segment) > tolerance:
                    return mask_of(segment), mask_of(d) & ~mask_of(segment)
        return None

    def example(
        self, preferred: Sequence[int], nobody: int, constraints: Iterable[Constraint] = ()
    ) -> tuple[int, ...]:
        below = dict(self.below)  # `extension` does not need it closed.
        for _, winner, among in constraints:
            below[winner] = below.get(winner, 0) | among & ~(1 << winner)
        full = Order(below).extension(preferred)
        return tuple(full[: full.index(nobody)] if nobody in preferred else full)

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

    def lists(self, elements: Sequence[int], nobody: int) -> Iterator[tuple[int, ...]]:
        if not elements:
            yield ()
        for best in self.winners(elements):
            if best == nobody:
                yield ()
            else:
                tails = self.lists([x for x in elements if x != best], nobody)
                yield from ((best, *tail) for tail in tails)

    def count(self, elements: Sequence[int], nobody: int) -> int:
        """Each set of elements that can end a list is counted once: at most 2^k for k elements."""

        @functools.cache
        def tails(rest: int) -> int:
            firsts = members(rest & ~self.beneath(rest))
            return sum(1 if x == nobody else tails(rest ^ 1 << x) for x in firsts) if rest else 1

        return tails(mask_of(elements))

    def layout(self, places: Mapping[int, int]) -> "OrderMatrix":
        return OrderMatrix(places, len(places))


class OrderMatrix:
    """An `Order` as a bit matrix: bit x * width + y says that place x is above place y.

    The matrix may be wider than the agent has elements. Honest agents share one on all edges.
    """

    def __init__(self, places: Mapping[int, int], width: int) -> None:
        self._places, self._width, self.bits = places, width, width * width
        self._row, self._column = (1 << width) - 1, mask_of(x * width for x in range(width))

    def pack(self, known: Knowledge) -> int:
        places, width = self._places, self._width
        return sum(
            mask_of(places[y] for y in members(row)) << places[x] * width
            for x, row in known.below.items()
        )

    def unpack(self, facts: int) -> Order:
        places = self._places
        rows = {x: facts >> place * self._width for x, place in places.items()}
        return Order(
            {x: mask_of(y for y in places if row >> places[y] & 1) for x, row in rows.items()}
        )

    def effect(self, winner: int, among: int) -> Effect:
        """All that is at or above the winner comes above all that is at or below a loser."""
        best, row, column = self._places[winner], self._row, self._column
        losers = [self._places[x] for x in members(among) if x != winner]
        beaten, starts = mask_of(losers), [loser * self._width for loser in losers]
        own_row = 1 << best * self._width

        def implied(facts: int) -> int:
            worse = beaten
            for start in starts:
                worse |= facts >> start
            # The first factor has one bit at the start of each row that gets a copy of the second.
            return (facts >> best & column | own_row) * (worse & row)

        reads = sum(row << start for start in starts) | column << best
        return Effect(own_row * beaten, mask_of(starts) << best, reads, implied)

    def bearing_on(self, places: int) -> int:
        """Only the relations among these places.

        The order is closed, so any ranking of them that agrees with these relations extends to a
        whole list. That list is possible only because every strict list is: if lists are
        single-peaked on a, b, c, d, then "a > b" implies "c > d", and must not be forgotten.
        """
        return sum(places << place * self._width for place in members(places))


# --------------------------------------------------------------------------------------------------
# The form for a domain.


class DomainIndex:
    """One agent's domain, with list number i as bit i of a *set of lists*.

    Attributes:
        every: the set of all its `lists`.
        over: for two elements, the lists in which the first is strictly better. Options that a
            list leaves out are all worse than `nobody`, and it does not order them.
        left_out: for an element, the lists that leave it out.
    """

    def __init__(self, lists: Lists, options: Sequence[int], nobody: int, short: bool) -> None:
        self.lists, self.nobody, self.every = lists, nobody, (1 << len(lists)) - 1
        self.elements = (*options, *[nobody] * short)
        levels: dict[int, list[int]] = {x: [] for x in (*options, nobody)}
        for tiers in map(tiers_in, reversed(lists)):
            level = {x: number for number, tier in enumerate((*tiers, [nobody])) for x in tier}
            for x, column in levels.items():
                column.append(level.get(x, len(levels)))
        self.over = {
            (x, y): int("".join(["01"[a < b] for a, b in zip(xs, ys, strict=True)]), 2)
            for (x, xs), (y, ys) in permutations(levels.items(), 2)
        }
        self.left_out = {x: self.over.get((nobody, x), 0) for x in levels}

    def answering(self, best: int, among: int) -> int:
        """The lists that meet this constraint: see `Knowledge.with_best`.

        Weights may order two options that are left out either way, so each counts as the better.
        """
        lists, highest = self.every, bool(among & highest_bit(self.nobody))
        for x in members(among & ~highest_bit(self.nobody) & ~(1 << best)):
            if among >> best & 1 and (best > x) == highest:
                lists &= ~self.over[x, best]
            else:
                lists &= self.over[best, x] | self.left_out[best] & self.left_out[x]
        return lists


# By all that decides them. An index holds its lists, so their `id` is not used again meanwhile.
_INDEXES: dict[object, DomainIndex] = {}


def _index_of(key: tuple[Any, ...], lists: Lists) -> DomainIndex:
    if key not in _INDEXES:
        if len(_INDEXES) > 256:
            _INDEXES.clear()
        _INDEXES[key] = DomainIndex(lists, *key[1:])
    return _INDEXES[key]


class Listed(Knowledge):
    """Some of a domain's lists, as the set `alive`. An answer is one `&` for each candidate.

    It is its own `BitLayout`, whose facts say "the list is not number i". The sets that descend
    from one `Knowledge.initial` are `known` to each other, so equal ones share their caches.

    >>> from mechaudit.model.domains import Domain
    >>> from mechaudit.model.problems import market_of
    >>> market = market_of("one-sided", 1, 3).amended(domain=Domain("single-peaked"))
    >>> known = Knowledge.initial(market, 0).with_best(1, 0b0110)
    >>> list(known.lists((1, 2, 3), nobody=4)), known.winners([2, 3])
    ([(1, 2, 3)], [2])
    """

    __slots__ = ("_index", "_known", "alive", "bits")

    def __init__(self, index: DomainIndex, known: dict[int, "Listed"], alive: int = 0) -> None:
        self._index, self._known, self.bits = index, known, len(index.lists)
        self.alive = alive = alive or index.every
        over, elements = index.over, index.elements
        rivals = {x: [y for y in elements if y != x] for x in elements}
        super().__init__(
            {x: mask_of(y for y in rivals[x] if not alive & ~over[x, y]) for x in elements}
        )
        self.no_better = {
            x: mask_of(y for y in rivals[x] if not alive & over[y, x]) for x in rivals
        }

    def _only(self, lists: int) -> "Listed":
        alive = self.alive & lists
        assert alive, "knowledge is never empty"
        if alive not in self._known:
            self._known[alive] = Listed(self._index, self._known, alive)
        return self._known[alive]

    def winners(self, candidates: Sequence[int]) -> list[int]:
        return self.answers(candidates, mask_of(candidates))

    def answers(self, candidates: Sequence[int], among: int) -> list[int]:
        return [x for x in candidates if self.alive & self._index.answering(x, among)]

    def with_best(self, best: int, among: int) -> "Listed":
        return self._only(self._index.answering(best, among))

    def compared(self, x: int, y: int) -> Sequence["Listed"]:
        better, worse = (self._index.over.get(pair, 0) for pair in ((x, y), (y, x)))
        cases = [each for each in (~(better | worse), worse, better) if each & self.alive]
        return list(map(self._only, cases)) if len(cases) > 1 else ()

    def paying_split(
        self, d: Mapping[int, Fraction | int], tolerance: Fraction | int
    ) -> tuple[int, int] | None:
        return next((each for each in paying_splits(d, tolerance) if self._split_so(*each)), None)

    def _split_so(self, segment: int, rest: int) -> int:
        lists = self.alive
        for x in members(segment):
            lists &= self._index.answering(x, rest)
        return lists

    def indifference(
        self, d: Mapping[int, Fraction | int], tolerance: Fraction | int
    ) -> list[tuple[int, int]] | None:
        """Answers, as (winner, among), after which neither `d` nor its reverse is a gain.

        None if there is no such list. They settle how one that is compares the elements of `d`.
        """
        lists, index = self.alive, self._index
        for each in (d, {x: -amount for x, amount in d.items()}):
            for split in paying_splits(each, tolerance):
                lists &= ~self._split_so(*split)
        first = lists & -lists
        asked = [
            (winner, mask_of(pair) | marker)
            for pair in combinations(d, 2)
            for winner in pair
            for marker in (0, highest_bit(index.nobody))
        ]
        return [each for each in asked if first & index.answering(*each)] if lists else None

    def example(
        self, preferred: Sequence[int], nobody: int, constraints: Iterable[Constraint] = ()
    ) -> tuple[int, ...]:
        """Each place goes to the first of `preferred` that can have it, and few ties are kept."""
        lists, index, rest = self.alive, self._index, list(preferred)
        for _, winner, among in constraints:
            lists &= index.answering(winner, among)
        assert lists, "no list meets the constraints"
        while rest and lists & lists - 1:
            first = next(x for x in rest if lists & index.answering(x, mask_of(rest)))
            lists &= index.answering(first, mask_of(rest))
            rest = [] if first == nobody else [x for x in rest if x != first]
        return index.lists[(lists & -lists).bit_length() - 1]

    def lists(self, elements: Sequence[int], nobody: int) -> Iterator[tuple[int, ...]]:
        return map(self._index.lists.__getitem__, members(self.alive))

    def count(self, elements: Sequence[int], nobody: int) -> int:
        return self.alive.bit_count()

    def layout(self, places: Mapping[int, int]) -> "Listed":
        return self

    def pack(self, known: Knowledge) -> int:
        assert isinstance(known, Listed)
        return self._index.every & ~known.alive

    def unpack(self, facts: int) -> "Listed":
        return self._only(~facts)

    def effect(self, winner: int, among: int) -> Effect:
        every = self._index.every
        others = every & ~self._index.answering(winner, among)
        return Effect(others, 0, every, lambda facts: None if facts | others == every else others)

    def bearing_on(self, places: int) -> int:
        """All or nothing: in a domain, how any two options compare may limit any other two."""
        return self._index.every if places else 0


class Unlisted(Knowledge):
    """The lists of a named domain that meet some comparisons. It lists none, so any size will do.

    It serves the explorer on a known profile, and cannot serve a proof over all profiles. `below`
    and `no_better` are transitively closed. What else the comparisons imply depends on the domain:

        weak           nothing
        dichotomous    whatever beats an option is listed, and that option is not
        single-peaked  more than is stored, so each answer is tested by building a list

    >>> known = Unlisted("single-peaked", (0, 1, 2, 3), 4, {}, {}).with_best(1, 0b0110)
    >>> known.winners([2, 3]), known.example((3, 2, 1, 0), nobody=4)
    ([2], (1, 2, 3, 0))
    """

    __slots__ = ("_name", "_nobody", "_options")

    def __init__(
        self,
        name: str,
        options: Sequence[int],
        nobody: int,
        below: dict[int, int],
        no_better: dict[int, int],
    ) -> None:
        super().__init__()
        self._name, self._options, self._nobody = name, options, nobody
        self.below, self.no_better = below, no_better

    def _split(self, best: int, among: int) -> tuple[int, int]:
        """The rest of `among`, and those of them that would win a tie with `best`, or have none."""
        rivals, lower = among & ~(highest_bit(self._nobody) | 1 << best), (1 << best) - 1
        if self._name == SINGLE_PEAKED or best == self._nobody or not among >> best & 1:
            return rivals, rivals
        first = ~lower if among & highest_bit(self._nobody) else lower
        return rivals, rivals & (first | 1 << self._nobody)

    def winners(self, candidates: Sequence[int]) -> list[int]:
        return self.answers(candidates, mask_of(candidates))

    def answers(self, candidates: Sequence[int], among: int) -> list[int]:
        beaten = self.beneath(among)
        for x in candidates:
            # Those that are no better than x, and would lose a tie with it.
            beaten |= self.no_better.get(x, 0) & ~self._split(x, among)[1]
        found = [x for x in candidates if not beaten >> x & 1]
        if self._name == DICHOTOMOUS:  # A listed option is tied with any winner.
            listed = mask_of(x for x in found if self.below.get(x, 0) >> self._nobody & 1)
            return [x for x in found if not listed & self._split(x, among)[1]]
        if self._name == SINGLE_PEAKED and len(found) > 1:
            rows = {x: self.below.get(x, 0) | among & ~(1 << x) for x in found}
            return [x for x in found if self._peaked(self.below | {x: rows[x]})]
        return found

    def with_best(self, best: int, among: int) -> "Unlisted":
        rivals, beaten = self._split(best, among)
        if self._name == DICHOTOMOUS and best != self._nobody:
            known = self._above(best, 1 << self._nobody, 1 << self._nobody)
            unlisted = beaten & ~(1 << self._nobody)
            return known._above(self._nobody, unlisted, unlisted)
        return self._above(best, rivals, beaten)

    def _above(self, best: int, rivals: int, beaten: int) -> "Unlisted":
        """`best` is no worse than the `rivals`, and better than the `beaten` among them."""
        strict, weak = beaten | self.beneath(rivals), rivals
        for x, row in self.no_better.items():
            weak |= row * (rivals >> x & 1)
            strict |= row * (beaten >> x & 1)
        below, no_better = {best: 0} | self.below, {best: 0} | self.no_better
        for x, row in no_better.items():
            if x == best or row >> best & 1:
                below[x] |= weak if below[x] >> best & 1 else strict
                no_better[x] = (row | weak) & ~(1 << x)
        return Unlisted(self._name, self._options, self._nobody, below, no_better)

    def _peaked(self, below: Mapping[int, int], preferred: Sequence[int] = ()) -> list[int] | None:
        """A single-peaked order that agrees with `below`, with `nobody` in it; or None.

        It is built from the worst up. That is `nobody` or an end of the axis, and beats nothing
        that is left. Any such choice will do, since dropping it from a fitting order leaves one.
        """
        axis, order = deque(self._options), []
        left, place = mask_of((*axis, self._nobody)), {x: i for i, x in enumerate(preferred)}
        while left:
            ends = (self._nobody, axis[0], axis[-1]) if axis else (self._nobody,)
            free = [x for x in ends if left >> x & 1 and not below.get(x, 0) & left]
            if not free:
                return None
            order.append(worst := max(free, key=lambda x: place.get(x, len(place))))
            left ^= 1 << worst
            if worst != self._nobody:
                _ = axis.popleft() if worst == axis[0] else axis.pop()
        return order[::-1]

    def example(
        self, preferred: Sequence[int], nobody: int, constraints: Iterable[Constraint] = ()
    ) -> tuple[int, ...]:
        """Under `weak`, it has only the ties that it must have."""
        known = self
        for _, winner, among in constraints:
            known = known.with_best(winner, among)
        rows = known.no_better
        tied = {x: mask_of(y for y in members(rows[x]) if rows.get(y, 0) >> x & 1) for x in rows}
        if self._name == SINGLE_PEAKED:
            order = known._peaked(known.below, preferred) or []
        else:
            order = Order({x: row & ~tied[x] for x, row in rows.items()}).extension(preferred)
        listed = order[: order.index(nobody)] if nobody in order else order
        if self._name == DICHOTOMOUS:
            return ranked([listed])
        return ranked(map(members, dict.fromkeys(tied.get(x, 0) | 1 << x for x in listed)))

    def _unlistable(self, *_: object) -> NoReturn:
        raise TooLargeError(f"the domain {self._name} is too large to list: use fewer options")

    compared = paying_split = lists = count = layout = _unlistable  # type: ignore[assignment]


def paying_splits(
    d: Mapping[int, Fraction | int], tolerance: Fraction | int
) -> Iterator[tuple[int, int]]:
    """Every pair of masks that a `paying_split` could give, whatever is known of the list."""
    for segment in (c for size in range(len(d), 0, -1) for c in combinations(d, size)):
        if sum(d[x] for x in segment) > tolerance:
            yield mask_of(segment), mask_of(d) & ~mask_of(segment)


# --------------------------------------------------------------------------------------------------
# Whole profiles, and orders on edges.
#
# Where both ends of an edge value it alike, honest lists all follow one order on edges. A profile
# is honest exactly if the comparisons in its lists, read as arcs between edges, have no cycle.


def edge(market: Market, agent: int, option: int) -> Edge:
    """An edge by its ends. Staying unmatched is one edge, of weight 0, that all agents share."""
    if option == market.size:
        return option, option
    return (agent, option) if agent < option else (option, agent)


def true_list_constraints(market: Market, agent: int) -> list[Constraint]:
    """What holds of the agent's true list, but not of every report: under a cap, it is full."""
    if market.may_omit(agent) or not market.may_report_fewer(agent):
        return []
    return [(agent, option, 1 << option | 1 << market.size) for option in market.options(agent)]


def with_nobody(market: Market, agent: int, ranking: Sequence[int]) -> tuple[int, ...]:
    """A list as an order on all options, with staying unmatched in its place."""
    options = market.options(agent)
    if not market.may_report_fewer(agent) or not options:
        return tuple(ranking)
    return (*ranking, market.size, *sorted(set(options).difference(ranking)))


def complete(
    market: Market, constraints: Sequence[Constraint], known: Mapping[int, Knowledge] | None = None
) -> Rankings:
    """A profile within `known` that meets the constraints; if possible, one induced by weights."""
    known = known or {}
    agreed = [(agent, x, row) for agent, each in known.items() for x, row in each.below.items()]
    order, _ = _sort_edges(market, constraint_arcs(market, [*agreed, *constraints]))
    place = {each: number for number, each in enumerate(order or ())}
    rankings = []
    for agent in market.agents:
        preferred = with_nobody(market, agent, market.options(agent))
        if order is not None:
            preferred = tuple(sorted(preferred, key=lambda x: place[edge(market, agent, x)]))
        own = [each for each in constraints if each[0] == agent]
        lists = known.get(agent) or Knowledge.initial(market, agent, answers_only=True)
        rankings.append(lists.example(preferred, market.size, own))
    return tuple(rankings)


def edge_order(market: Market, rankings: Rankings) -> tuple[list[Edge] | None, list[Edge]]:
    """All edges, heaviest first, in an order that induces the profile; or else a cycle of edges."""
    return _sort_edges(market, profile_arcs(market, rankings))


def all_edges(market: Market) -> list[Edge]:
    return [(a, b) for a in market.left for b in market.options(a) if a < b]


def constraint_arcs(
    market: Market, constraints: Iterable[Constraint]
) -> Iterator[tuple[Edge, Edge]]:
    """(heavier, lighter) pairs of edges."""
    for agent, winner, among in constraints:
        for loser in members(among & ~(1 << winner | highest_bit(market.size))):
            yield edge(market, agent, winner), edge(market, agent, loser)


def profile_arcs(market: Market, rankings: Rankings) -> Iterator[tuple[Edge, Edge]]:
    """(heavier, lighter) pairs of edges."""
    for agent in market.reporters:
        ranking = rankings[agent]
        chain = (*ranking, market.size) if market.has_short_reports else ranking
        for better, worse in pairwise(chain):
            yield edge(market, agent, better), edge(market, agent, worse)
        for unlisted in members(mask_of(market.options(agent)) & ~mask_of(ranking)):
            yield edge(market, agent, market.size), edge(market, agent, unlisted)


def _sort_edges(
    market: Market, arcs: Iterable[tuple[Edge, Edge]]
) -> tuple[list[Edge] | None, list[Edge]]:
    """A topological order that takes low-numbered edges first, or a short cycle."""
    edges = all_edges(market) + [(market.size, market.size)] * market.has_short_reports
    lighter: dict[Edge, list[Edge]] = defaultdict(list)
    blockers: Counter[Edge] = Counter()
    for heavy, light in arcs:
        lighter[heavy].append(light)
        blockers[light] += 1
    ready, order = [each for each in edges if not blockers[each]], []
    while ready:
        order.append(heapq.heappop(ready))
        for light in lighter.get(order[-1], ()):
            blockers[light] -= 1
            if not blockers[light]:
                heapq.heappush(ready, light)
    if len(order) == len(edges):
        return order, []
    return None, _cycle(
        {light: heavy for heavy in edges if blockers[heavy] for light in lighter[heavy]}
    )


def _cycle(heavier: dict[Edge, Edge]) -> list[Edge]:
    """Climb from a blocked edge until one repeats. Each edge is heavier than the next."""
    seen: dict[Edge, int] = {}
    here = min(heavier)
    while here not in seen:
        seen[here] = len(seen)
        here = heavier[here]
    return _without_detours(list(seen)[seen[here] :][::-1])


def _without_detours(cycle: list[Edge]) -> list[Edge]:
    """Of three edges in a row that one agent ranks, the middle one adds nothing."""
    following, preceding = cycle[1:] + cycle[:1], cycle[-1:] + cycle[:-1]
    triples = zip(preceding, cycle, following, strict=True)
    return [here for before, here, after in triples if not set(before) & set(here) & set(after)]


# So many left agents are tried first. A cycle among some agents is one of the whole profile.
_FEW = 200


def edge_cycle(market: Market, rankings: Rankings) -> list[Edge]:
    """Edges that are each ranked above the next, and the last above the first; or none.

    A large two-sided market mostly has one among its first agents, where it is cheap to find.
    """
    if market.bipartite and len(market.reporters) < market.size:
        return []  # Each edge is ranked at one end only.
    if market.bipartite and market.n > _FEW and (cycle := _among_few(market, rankings)):
        return cycle
    return edge_order(market, rankings)[1]


def _among_few(market: Market, rankings: Rankings) -> list[Edge]:
    dropped = market.n - _FEW
    left = [tuple(b - dropped for b in ranking) for ranking in rankings[:_FEW]]
    right = [tuple(a for a in ranking if a < _FEW) for ranking in rankings[market.n :]]
    _, cycle = edge_order(market.among_first(_FEW, market.m), (*left, *right))
    return [(a if a < _FEW else a + dropped, b + dropped) for a, b in cycle]
