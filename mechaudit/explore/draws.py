"""One draw from the coins, as a split of an interval with exact ends."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

from mechaudit.explore.orders import Label
from mechaudit.model.coins import Size

Interval = tuple[Fraction, Fraction]
# One half-open interval for each of the first draws. Later draws are free.
Box = tuple[Interval, ...]
WHOLE: Interval = (Fraction(0), Fraction(1))
# The kinds of draw. In a label they stand where a question has its agent.
COUNT, CHANCE, CUTS = -1, -2, -3


class Draw:
    """Draw number `index`: a flip with p = `size` if that is a fraction, and otherwise a choice.

    `answers` are the results that some u in `within` gives.
    """

    __slots__ = ("_label", "answers", "index", "size", "within")

    def __init__(self, index: int, size: Size | Fraction, within: Interval = WHOLE) -> None:
        self.index, self.size, self.within = index, size, within
        self._label: Label | None = None
        low, high = within
        self.answers: Sequence[int]
        if isinstance(size, int):
            self.answers = range(math.floor(low * size), math.ceil(high * size))
        elif isinstance(size, tuple):
            parts = enumerate(pairwise((low, *size, high)))
            self.answers = [part for part, (a, b) in parts if max(a, low) < min(b, high)]
        else:
            self.answers = (True,) * (low < size) + (False,) * (size < high)

    @property
    def label(self) -> Label:
        """Its kind, its index, and in text its `within` and its size."""
        if self._label is None:
            size = self.size
            kind = CUTS if isinstance(size, tuple) else COUNT if isinstance(size, int) else CHANCE
            numbers = (*self.within, *(size if isinstance(size, tuple) else (size,)))
            self._label = kind, self.index, tuple(map(str, numbers))
        return self._label

    @classmethod
    def labelled(cls, label: Label) -> "Draw":
        kind, index, (low, high, *size) = label[0], label[1], map(Fraction, label[2])
        within = WHOLE if (low, high) == WHOLE else (low, high)
        if kind == CUTS:
            return cls(index, tuple(size), within)
        return cls(index, int(size[0]) if kind == COUNT else size[0], within)

    def interval(self, branch: int) -> Interval:
        """The values of u that give answer number `branch`."""
        answer, size = self.answers[branch], self.size
        if isinstance(size, int):
            low, high = Fraction(answer, size), Fraction(answer + 1, size)
        elif isinstance(size, tuple):
            low, high = (WHOLE[0], *size, WHOLE[1])[answer : answer + 2]
        else:
            low, high = (WHOLE[0], size) if answer else (size, WHOLE[1])
        if self.within is WHOLE:
            return low, high
        return max(low, self.within[0]), min(high, self.within[1])

    def branches_meeting(self, interval: Interval) -> list[int]:
        """The branches that some u in `interval` takes."""
        possible = Draw(self.index, self.size, interval).answers
        return [self.answers.index(answer) for answer in possible if answer in self.answers]


def volume(box: Box) -> Fraction:
    """The probability that the coins fall in `box`."""
    return math.prod((high - low for low, high in box), start=Fraction(1))


def simplest(interval: Interval) -> Fraction:
    """The fraction with the smallest denominator in [low, high).

    >>> simplest((Fraction(3, 7), Fraction(4, 7))), simplest((Fraction(1, 3), Fraction(1, 2)))
    (Fraction(1, 2), Fraction(1, 3))
    """
    low, high = interval
    inside = _simplest_between(low, high)
    return low if low.denominator <= inside.denominator else inside


def _simplest_between(low: Fraction, high: Fraction) -> Fraction:
    """By continued fractions, with both ends left out."""
    whole = math.floor(low)
    if whole + 1 < high:
        return Fraction(whole + 1)
    if low == whole:
        return whole + Fraction(1, math.floor(1 / (high - whole)) + 1)
    return whole + 1 / _simplest_between(1 / (high - whole), 1 / (low - whole))
