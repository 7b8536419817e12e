"""One run's draws, each read from its own address among the coins.

A run that outgrows the plan is spoiled. It goes on with throwaway numbers, so that no handler in
the rule can interfere, and what it lacked makes the next plan.
"""

import bisect
import functools
import itertools
import random
from collections.abc import Callable, Mapping, Sequence, Sized
from fractions import Fraction
from typing import Any

from mechaudit.model.coins import Coins, Size
from mechaudit.usercode.chance.callers import at_users_line
from mechaudit.usercode.chance.plan import DrawName, Group, Plan
from mechaudit.usercode.chance.tickets import LazyUniform

RNG = "rng"
# A wider draw is taken for what it nearly always is: a seed for another generator.
WIDEST_DRAW = 10_000
# The most ways in which one run's draws may fall, those of `rng` aside.
MOST_WAYS = 100_000
MOST_CUTS = 32
_ONE_SEED = "different draws from two generators with one seed"


class Listing:
    """The draws of one run. With `floats`, tickets are real floats that compare as they would.

    `on_stale` is told of a ticket that is used after its run.

    Attributes:
        unusual: whether it listed anything but the draws of `rng`.
        opaque: whether it handed out a `LazyUniform`.
        calls: for a stream that stands for a seed, and a count of calls, what was called then.
    """

    def __init__(
        self, plan: Plan, coins: Coins, floats: bool, on_stale: Callable[[str], None]
    ) -> None:
        self.plan, self._coins, self.floats = plan, coins, floats
        self.unusual = self.opaque = self.spoiled = self.over = False
        self._why, self._on_stale = "", on_stale
        self._new_streams: list[str] = []
        self._new_groups: list[Group] = []
        self._drawn: dict[DrawName, tuple[Size | None, int]] = {}
        self.calls: dict[DrawName, object] = {}
        self._values: dict[DrawName, float] = {}
        self._first: int | None = None
        self._ways = 1

    def give_up(self, what: str) -> None:
        self._why, self.spoiled = self._why or at_users_line(what), True

    def close(self) -> bool:
        """End the run. Gives whether the guard must look into it."""
        self.over = True
        return self.spoiled or self.unusual

    def next_plan(self) -> Plan:
        """What a spoiled run calls for."""
        if self._why:
            return self.plan.given_up(self._why)
        return self.plan.extended(self._new_streams, self._new_groups)

    @functools.cached_property
    def _throwaway(self) -> random.Random:
        generator = random.Random.__new__(random.Random)
        super(random.Random, generator).seed(0)
        return generator

    def draw(self, name: DrawName, size: Size) -> int:
        """A discrete draw. Generators with one seed share a name, and so their results."""
        stream, position = name
        if name not in self._drawn:
            if stream not in self.plan.streams:
                self._new_streams.append(stream)
                self.spoiled = True
            lane = 0 if self.spoiled else self.plan.streams.index(stream)
            self._drawn[name] = size, self._read(lane, position, size, counted=stream != RNG)
        return self._again(name, size)

    def _again(self, name: DrawName, size: Size | None) -> int:
        first, answer = self._drawn.setdefault(name, (size, 0))
        if first == size:
            return answer
        self.give_up(_ONE_SEED)
        return 0 if size is None else self._read(0, 0, size, counted=False)

    def _read(self, lane: int, position: int, size: Size, counted: bool) -> int:
        if counted:
            self.unusual = True
            self._ways *= size if isinstance(size, int) else len(set(size)) + 1
            if self._ways > MOST_WAYS and not self.spoiled:
                self.give_up(f"draws that can fall in over {MOST_WAYS:,} ways")
        if self.spoiled:
            u = self._throwaway.random()
            return int(u * size) if isinstance(size, int) else bisect.bisect_right(size, u)
        if self._first is None:
            self._first = self._coins._mark()
        return self._coins._at(self._first + self.plan.address(lane, position), size)

    def ticket(self, name: DrawName) -> Any:
        self._again(name, None)
        if self.floats:
            return self.value(name)
        self.unusual = self.opaque = True
        return LazyUniform(self, name)

    def value(self, name: DrawName) -> float:
        """A float that lies as the ticket does among its group and the group's constants."""
        if self.over:
            self._on_stale("a random number that an earlier run drew")
        if name not in self._values:
            if name in self.plan.group_of and not self.over:
                self._place(self.plan.groups[self.plan.group_of[name]])
            else:
                self._values[name] = self._throwaway.random()
        return self._values[name]

    def _place(self, group: Group) -> None:
        """Each ticket in turn draws a cell between two cuts, and a rank among those in it."""
        cells = list(itertools.pairwise([Fraction(0), *group.cuts, Fraction(1)]))
        held: list[list[DrawName]] = [[] for _ in cells]
        for name in group.tickets:
            slots = [
                (cell, rank) for cell, each in enumerate(held) for rank in range(len(each) + 1)
            ]
            size: Size = len(slots)
            if group.cuts:
                size = tuple(_between(cells[c], rank, len(held[c]) + 1) for c, rank in slots[1:])
            lane, number = len(self.plan.streams), self.plan.ticket_numbers[name]
            cell, rank = slots[self._read(lane, number, size, counted=True)]
            held[cell].insert(rank, name)
        for (low, high), names in zip(cells, held, strict=True):
            for rank, name in enumerate(names, start=1):
                self._values[name] = float(low) + float(high - low) * rank / (len(names) + 1)

    def less(self, one: DrawName, other: DrawName) -> bool:
        groups = self.plan.group_of
        if one != other and groups.get(one, -1) != groups.get(other, -2):
            self._new_groups.append(Group((one, other)))
            self.spoiled = True
            if len(self._new_groups) > 500:
                self.give_up(f"draws that can fall in over {MOST_WAYS:,} ways")
        return one != other and self.value(one) < self.value(other)

    def under(self, name: DrawName, cut: Fraction) -> bool:
        if not 0 < cut < 1:
            return cut > 0
        place = self.plan.group_of.get(name)
        cuts = () if place is None else self.plan.groups[place].cuts
        if cut not in cuts:
            self._new_groups.append(Group((name,), (cut,)))
            self.spoiled = True
            if len(cuts) >= MOST_CUTS or len(self._new_groups) > 500:
                self.give_up("comparing random numbers with too many constants")
        return self.value(name) < cut


def _between(cell: tuple[Fraction, Fraction], steps: int, of: int) -> Fraction:
    return cell[0] + (cell[1] - cell[0]) * steps / of


class Stream:
    """One generator's draws, in their order."""

    def __init__(self, listing: Listing, name: str) -> None:
        self.listing, self._name, self._positions = listing, name, itertools.count()
        self._calls = itertools.count() if " seed " in name else None

    def note_call(self, function: str, arguments: Mapping[str, Any]) -> None:
        """Two generators with one seed share their draws only as long as they make the same calls.

        A `shuffle` and a `choice` on one seed are related too, but by the real algorithms.
        """
        if self._calls is not None:
            sizes = {x: len(v) if isinstance(v, Sized) else v for x, v in arguments.items()}
            call, name = (function, sizes), (self._name, next(self._calls))
            if self.listing.calls.setdefault(name, call) != call:
                self.listing.give_up(_ONE_SEED)

    def below(self, count: int) -> int:
        if count > WIDEST_DRAW:
            self.listing.give_up(f"a draw from over {WIDEST_DRAW:,} values")
        return self.listing.draw((self._name, next(self._positions)), count)

    def sample(self, items: Any, k: int) -> list[Any]:
        pool = list(items)
        return [pool.pop(self.below(len(pool))) for _ in range(k)]

    def weighted(self, totals: Sequence[Fraction]) -> int:
        """An index, by running totals of the weights."""
        cuts = tuple(each / totals[-1] for each in totals[:-1])
        return self.listing.draw((self._name, next(self._positions)), cuts)

    def ticket(self) -> Any:
        return self.listing.ticket((self._name, next(self._positions)))
