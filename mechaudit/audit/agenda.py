"""The parts of one sweep: which are listed, which may start, and what came of them."""

import dataclasses
import heapq
import math
from collections.abc import Iterable, Sequence

from mechaudit.audit.part import LOST, Part, PartResult
from mechaudit.model.errors import MechauditError
from mechaudit.usercode.chance.plan import Replan

# Shares are floats, so their sum may fall short of 1 by a rounding error.
_WHOLE = 1 - 1e-12


class Agenda:
    """Numbers the parts as their judge lists them, and lists no more than are asked for.

    Attributes:
        listed: whether `parts` has them all.
        end: the number of the first part whose result decides, once there is one.
    """

    def __init__(self, parts: Iterable[Part], every_liar: bool) -> None:
        self.parts: list[Part] = []
        self.results: dict[int, PartResult] = {}
        self.listed = False
        self.end: int | None = None
        self._unlisted, self._every_liar = iter(parts), every_liar
        self._ready: list[int] = []
        self._lacking: dict[int, int] = {}  # How many of its needs a part still waits for.
        self._waiters: dict[int, list[int]] = {}
        self._first_open = 0
        self._repeated: set[int] = set()
        while isinstance(parts, Sequence) and not self.listed:
            self._list_one()

    def start(self) -> tuple[int, Part] | None:
        """The first part that can start and still matters, with its inputs."""
        while not self._ready and not self.listed and self.end is None:
            self._list_one()
        if not self._ready or (self.end is not None and self._ready[0] > self.end):
            return None
        number = heapq.heappop(self._ready)
        part = self.parts[number]
        if needed := [self.results[each] for each in part.needs]:
            inputs, inexact = tuple(x.product for x in needed), any(x.inexact for x in needed)
            part = dataclasses.replace(part, inputs=inputs, inexact=inexact)
        return number, part

    def finish(self, number: int, result: PartResult) -> None:
        """A result counts only if it is the first for this part, and says how this part ended."""
        if number in self.results:
            self._repeated.add(number)
            return
        if not result.ended_early and result.finished != self.parts[number].key:
            result = LOST
        self.results[number] = result
        while self._first_open in self.results:
            self._first_open += 1
        if result.decides(self._every_liar) and (self.end is None or number < self.end):
            self.end = number
        for waiter in self._waiters.pop(number, ()) if result.cleared else ():
            self._lacking[waiter] -= 1
            if not self._lacking[waiter]:
                heapq.heappush(self._ready, waiter)

    @property
    def decided(self) -> bool:
        """Whether a part decides, and all before it are back."""
        return self.end is not None and self._first_open > self.end

    def cleared(self) -> set[int]:
        """The agents all of whose parts came back cleared, once each.

        It is empty unless the parts make up the whole search: all are listed, none is listed
        twice, and their shares add up to 1.
        """
        shares = {part.key: part.share for part in self.parts}
        if not self.listed or len(shares) < len(self.parts) or math.fsum(shares.values()) < _WHOLE:
            return set()
        covered: set[int] = set()
        unknown: set[int] = set()
        for number, part in enumerate(self.parts):
            cleared = self.results.get(number, LOST).cleared and number not in self._repeated
            (covered if cleared else unknown).update(part.agents)
        return covered - unknown

    def _list_one(self) -> None:
        number = len(self.parts)
        try:
            part = next(self._unlisted, None)
        except Replan as change:
            self._fail(PartResult(replan=change.plan))
        except MechauditError as error:
            self._fail(PartResult(error=error))
        else:
            self.listed = part is None
            if part is not None:
                self.parts.append(part)
                self._enqueue(number, part)

    def _fail(self, result: PartResult) -> None:
        """A run made for the listing went wrong. That counts only if no earlier part decides."""
        self.listed = True
        self.parts.append(Part((), share=0.0))
        self.finish(len(self.parts) - 1, result)

    def _enqueue(self, number: int, part: Part) -> None:
        results = self.results
        lacking = [x for x in part.needs if x not in results or not results[x].cleared]
        for each in lacking:
            self._waiters.setdefault(each, []).append(number)
        if lacking:
            self._lacking[number] = len(lacking)
        else:
            heapq.heappush(self._ready, number)
