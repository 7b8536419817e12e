"""A uniform number that has finitely many cases while it is only compared.

`sorted(agents, key=lambda _: random())` draws from a continuum, but only the order of the numbers
matters, and three have six orders. So `random()` gives a `LazyUniform`, which has no value until it
is compared. The manual and the stored plans call such a number a ticket, as in a school lottery.
"""

import functools
from fractions import Fraction
from typing import Any, Protocol

from mechaudit.usercode.chance.opaque import Opaque
from mechaudit.usercode.chance.plan import DrawName


class Issuer(Protocol):
    """What a ticket needs of its run's `Listing`."""

    def value(self, name: DrawName) -> float: ...
    def less(self, one: DrawName, other: DrawName) -> bool: ...
    def under(self, name: DrawName, cut: Fraction) -> bool: ...
    def give_up(self, what: str) -> None: ...


def exactly(number: Any) -> Fraction:
    if hasattr(number, "as_integer_ratio"):
        return Fraction(*number.as_integer_ratio())
    return Fraction(int(number))


class LazyUniform(Opaque):
    """A uniform number that may be compared. Two tickets never tie, nor does one equal a cut."""

    __slots__ = ("_listing", "_name")

    def __init__(self, listing: Issuer, name: DrawName) -> None:
        self._listing, self._name = listing, name

    def _value(self) -> float:
        return self._listing.value(self._name)

    def _leak(self, use: str) -> None:
        self._listing.give_up(f"{use} a random number")

    def _is_peer(self, other: Any) -> bool:
        return type(other) is LazyUniform and other._listing is self._listing

    def _under(self, other: Any) -> bool | None:
        """None if `other` is neither a ticket nor a finite constant."""
        if self._is_peer(other):
            return self._listing.less(self._name, other._name)
        kind = type(other)
        numpys = kind.__module__ == "numpy" and kind.__name__.startswith(("float", "int", "uint"))
        if (kind in (float, int, bool, Fraction) or numpys) and other == other:
            return self._listing.under(self._name, exactly(max(0, min(other, 1))))
        return None

    def _compare(self, other: Any, name: str) -> Any:
        if self._is_peer(other) and (other._name == self._name or name in ("eq", "ne")):
            return name in ("le", "ge", "eq") if other._name == self._name else name == "ne"
        under = None if name in ("eq", "ne") else self._under(other)
        if under is None:
            return getattr(Opaque, f"__{name}__")(self, other)
        return under == (name in ("lt", "le"))

    __hash__ = Opaque.__hash__


for _name in ("lt", "le", "gt", "ge", "eq", "ne"):
    setattr(LazyUniform, f"__{_name}__", functools.partialmethod(LazyUniform._compare, name=_name))
