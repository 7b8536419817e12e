"""The arguments on which a stand-in is known to do what the real function does.

A stand-in repeats what a function is meant to do, and the real one does more. `random.shuffle`
swaps by index, so it permutes the values of a dict. `random.choices` adds weights in their own
type, so a numpy mask always gives its first True. No list of such cases could be complete. So the
tables here say what is allowed, by exact type, and any other call is left to the real function on
real seeds.

tests/usercode/test_stand_ins.py reads these tables, and holds each entry to the real function.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

Test = Callable[[Any], bool]
# For each function, its parameters in their order, and the `KINDS` of value that each may have.
Signatures = Mapping[str, Mapping[str, Sequence[str]]]

_PACKAGES = ("builtins", "collections", "fractions", "numpy", "pandas")


def _typed(*names: str) -> Test:
    """By name, so that neither numpy nor pandas need be loaded. A subclass does not pass."""
    return lambda x: type(x).__name__ in names and type(x).__module__.partition(".")[0] in _PACKAGES


_is_int, _is_array = _typed("int", "int32", "int64"), _typed("ndarray")
_is_number = _typed("int", "int32", "int64", "float", "float64", "Fraction")
_is_row = _typed("list", "tuple", "dict_values", "range")


def _array(dimensions: int) -> Test:
    """An item of an array of records is a view of it, so those are left out."""
    return lambda x: _is_array(x) and x.ndim == dimensions and x.dtype.kind in "biufUO"


def _are_weights(x: Any) -> bool:
    listed = _is_row(x) or (_is_array(x) and x.ndim == 1)
    return listed and all(type(each) is bool or _is_number(each) for each in x)


KINDS: dict[str, Test] = {
    **{name: _typed(name) for name in ("list", "tuple", "range", "str", "deque")},
    "none": lambda x: x is None,
    "bool": lambda x: type(x) is bool,
    "true": lambda x: x is True,
    "int": _is_int,
    "zero": lambda x: type(x) in (int, float) and x == 0,
    "one": lambda x: type(x) in (int, float) and x == 1,
    "shape": lambda x: type(x) in (tuple, list) and bool(x) and all(map(_is_int, x)),
    "integer type": lambda x: type(x) is type and x.__name__ in ("int", "int32", "int64"),
    "vector": _array(1),
    "matrix": _array(2),
    "column": _typed("Series", "Index", "RangeIndex"),
    "weights": _are_weights,
    "counts": lambda x: _is_row(x) and all(type(n) is int and n >= 0 for n in x) and any(x),
}

_SEQUENCE = ("list", "tuple", "range", "str", "deque")
_ARRAY_LIKE = ("int", "list", "tuple", "range", "vector", "matrix", "column")
_WEIGHTS, _SIZE = ("none", "weights"), ("none", "int", "shape")

# The other methods of `random.Random` run as they are, on top of these and `_randbelow`.
RANDOM: Signatures = {
    "getrandbits": {"k": ["int"]},
    "uniform": {"a": ["zero"], "b": ["one"]},
    "shuffle": {"x": ["list", "deque", "vector"]},
    "sample": {"population": _SEQUENCE, "k": ["int"], "counts": ["none", "counts"]},
    "choices": {
        "population": [*_SEQUENCE, "vector"],
        "weights": _WEIGHTS,
        "cum_weights": _WEIGHTS,
        "k": ["int"],
    },
}
_INTEGERS = {"low": ["int"], "high": ["none", "int"], "size": _SIZE, "dtype": ["integer type"]}
NUMPY: Signatures = {
    **{name: {"size": _SIZE} for name in ("random", "random_sample", "ranf", "sample")},
    "rand": {"d0": ["int"], "d1": ["int"], "d2": ["int"]},
    "uniform": {"low": ["zero"], "high": ["one"], "size": _SIZE},
    "randint": _INTEGERS,
    "integers": {**_INTEGERS, "endpoint": ["bool"]},
    "shuffle": {"x": ["list", "vector", "matrix"], "axis": ["int"]},
    "permutation": {"x": _ARRAY_LIKE, "axis": ["int"]},
    "choice": {
        "a": _ARRAY_LIKE,
        "size": _SIZE,
        "replace": ["bool"],
        "p": _WEIGHTS,
        "axis": ["zero"],
        "shuffle": ["true"],
    },
}


def refusal(signatures: Signatures, function: str, arguments: Mapping[str, Any]) -> str:
    """The call in words if no stand-in may take it, and otherwise the empty string.

    >>> refusal(RANDOM, "shuffle", {"x": [1, 2]}), refusal(RANDOM, "shuffle", {"x": {0: "a"}})
    ('', '`shuffle` with this `x` (dict)')
    """
    parameters = signatures[function]
    for name, value in arguments.items():
        for kind in parameters.get(name, ()):
            if KINDS[kind](value):
                break
        else:
            return f"`{function}` with this `{name}` ({type(value).__name__})"
    return ""
