"""A number that cannot be read unseen.

It is no `float`, whose value C code would read without asking. Every way to the value is a method
here, and each of them tells `_leak` before it does what the float would have done.
"""

import operator
import sys
from collections.abc import Callable
from typing import Any

_ARITHMETIC = ("add", "sub", "mul", "truediv", "floordiv", "mod", "divmod", "pow")
_COMPARISONS = ("lt", "le", "gt", "ge", "eq", "ne")
_CASTS = ("float", "int", "bool", "hash", "round", "trunc", "floor", "ceil", "str", "repr")
_OTHERS = ("neg", "pos", "abs", "format", "reduce_ex")


class Opaque:
    """Subclasses give `_value` and `_leak`, and override the uses that are harmless."""

    __slots__ = ()
    __array_priority__ = 1000.0  # numpy's scalars then leave a comparison to us.

    def _value(self) -> Any:
        raise NotImplementedError

    def _leak(self, use: str) -> None:
        raise NotImplementedError

    def _read(self, use: str) -> Any:
        self._leak(use)
        return self._value()

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """`isinstance` takes it for a float. `Fraction` must not, to leave comparisons to us."""
        asker = sys._getframe(1).f_globals.get("__name__")
        return type(self) if asker == "fractions" else float

    def __getattr__(self, name: str) -> Any:
        if not hasattr(0.0, name):
            raise AttributeError(f"'float' object has no attribute {name!r}")
        return getattr(self._read(f"`{name}` of"), name)

    def __copy__(self) -> "Opaque":
        return self

    def __deepcopy__(self, _: object) -> "Opaque":
        return self


def plainly(value: Any, use: str) -> Any:
    """The number behind `value` if it is opaque, and otherwise itself."""
    return value._read(use) if issubclass(type(value), Opaque) else value


def _leaking(name: str, use: str) -> Callable[..., Any]:
    def method(self: Opaque, *others: Any) -> Any:
        return getattr(self._read(use), name)(*(plainly(each, use) for each in others))

    return method


def _leaking_operator(name: str, use: str, swapped: bool = False) -> Callable[..., Any]:
    """The whole operator is applied, so that the other operand gets its turn with the float."""
    apply = {"divmod": divmod}.get(name) or getattr(operator, name)

    def method(self: Opaque, other: Any) -> Any:
        operands = self._read(use), plainly(other, use)
        return apply(*(operands[::-1] if swapped else operands))

    return method


for _name in _ARITHMETIC:
    setattr(Opaque, f"__{_name}__", _leaking_operator(_name, "arithmetic on"))
    setattr(Opaque, f"__r{_name}__", _leaking_operator(_name, "arithmetic on", swapped=True))
for _name in _COMPARISONS:
    setattr(Opaque, f"__{_name}__", _leaking_operator(_name, "an unusual comparison of"))
for _name in (*_CASTS, *_OTHERS):
    setattr(Opaque, f"__{_name}__", _leaking(f"__{_name}__", "reading the value of"))
