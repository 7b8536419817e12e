"""The simplex method on a cone, in whole numbers. It settles what floating point cannot."""

import math
from collections.abc import Callable, Collection, Iterable, Sequence
from operator import mul

from mechaudit.welfare.solver import Row


class Simplex:
    """Asks whether gains . w > 0 for some w >= 0 that keeps every row at 0 or above.

    The constraints are numbered: first each variable's sign, then the rows. `_rays` spans the cone
    that a basis of them cuts out, which holds the true cone. Variables in `zeros` stay at 0.
    """

    def __init__(self, rows: Sequence[Row], width: int, zeros: Collection[int] = ()) -> None:
        self._width = width
        self._forms: list[Row] = [*(((j, 1),) for j in range(width)), *rows]
        self._rays = {
            j: [int(i == j) for i in range(width)] for j in range(width) if j not in zeros
        }

    def start_at(self, basic: Collection[int], tight: Iterable[int]) -> None:
        """Let tight rows replace the signs of basic variables. Any guess is sound."""
        for form in (self._width + row for row in tight):
            open_signs = (j for j in self._rays if j in basic and self._at(form, self._rays[j]))
            if (sign := next(open_signs, None)) is not None:
                self._swap(sign, form)

    def gain(self, gains: Sequence[int], tick: Callable[[], None]) -> list[int] | None:
        """Such a w, or None if there is none. Taking the lowest numbers ends it (Bland).

        >>> at_most_half = [((0, -2), (1, 1))]
        >>> [Simplex(at_most_half, 2).gain(gains, lambda: None) for gains in ([3, -1], [2, -1])]
        [[1, 2], None]
        """
        while True:
            tick()
            gaining = [form for form, ray in self._rays.items() if sum(map(mul, gains, ray)) > 0]
            if not gaining:
                return None
            ray = self._rays[min(gaining)]
            broken = (form for form in range(len(self._forms)) if self._at(form, ray) < 0)
            if (form := next(broken, None)) is None:
                return ray
            self._swap(min(gaining), form)

    def basis_rows(self) -> list[int]:
        """After `gain` gave None, rows that suffice to prove it."""
        return [form - self._width for form in self._rays if form >= self._width]

    def _at(self, form: int, ray: Sequence[int]) -> int:
        return sum(c * ray[j] for j, c in self._forms[form])

    def _swap(self, old: int, new: int) -> None:
        pivot = self._rays.pop(old)
        if self._at(new, pivot) < 0:
            pivot = [-x for x in pivot]
        height = self._at(new, pivot)
        for form, ray in self._rays.items():
            if excess := self._at(new, ray):
                moved = [x * height - p * excess for x, p in zip(ray, pivot, strict=True)]
                common = math.gcd(*moved)
                self._rays[form] = [x // common for x in moved]
        self._rays[new] = pivot
