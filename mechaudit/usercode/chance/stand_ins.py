"""The functions of `random` and numpy, made from the coins so that a search can list their results.

A stand-in has the real function's distribution, but not its algorithm: some of those redraw until
they are content, and so have no finite tree. Shuffling three items is two draws here, one of three
values and one of two, which makes six executions.

A stand-in repeats what a function is meant to do, and the real one does more. `random.shuffle`
swaps by index, so it permutes the values of a dict. `random.choices` adds weights in their own
type, so a numpy mask always gives its first True. No list of such cases could be complete. So the
tables `RANDOM` and `NUMPY` say what is allowed, by type, and any other call is left to the real
function on real seeds. tests/usercode/test_stand_ins.py holds each entry to the real function.
"""

import copy
import functools
import itertools
import random
import sys
from array import array
from collections import UserList
from collections.abc import Callable, Mapping, MutableSequence, Sequence
from fractions import Fraction
from typing import Any

from mechaudit.model.coins import Coins
from mechaudit.usercode.chance.draws import RNG, WIDEST_DRAW, Stream, exactly, plainly
from mechaudit.usercode.chance.state import (
    asking_rule,
    current,
    seed_for,
)

# --------------------------------------------------------------------------------------------------
# The arguments on which a stand-in is known to do what the real function does.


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


def _is_like(*bases: type) -> Test:
    """A subclass, such as a named tuple, that leaves the items and their number to its base."""
    methods = ("__getitem__", "__setitem__", "__len__", "__iter__")
    return lambda x: any(
        all(getattr(type(x), name, None) is getattr(base, name, None) for name in methods)
        for base in bases
    )


KINDS: dict[str, Test] = {
    "mutable sequence": _is_like(list, bytearray, array, UserList),
    "immutable sequence": _is_like(tuple, str, bytes),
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

_SEQUENCE = ("list", "tuple", "range", "str", "deque", "mutable sequence", "immutable sequence")
_ARRAY_LIKE = ("int", "list", "tuple", "range", "vector", "matrix", "column")
_WEIGHTS, _SIZE = ("none", "weights"), ("none", "int", "shape")

# The other methods of `random.Random` run as they are, on top of these and `_randbelow`.
RANDOM: Signatures = {
    "getrandbits": {"k": ["int"]},
    "uniform": {"a": ["zero"], "b": ["one"]},
    "shuffle": {"x": ["list", "deque", "vector", "mutable sequence"]},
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


# --------------------------------------------------------------------------------------------------
# The `random.Random` that a plain function draws from, and the proxy of every other one.


# The generator in C, which no hook stands in front of.
BASE: Any = random.Random.__mro__[1]


class CoinsRandom(random.Random):
    """A `random.Random` whose draws come from the coins, so that they can be explored.

    Where an audit lists chance they come through a `Stream`. Elsewhere the uniform discrete ones
    read the coins in turn, and the others come from a fixed seed and tell the coins so.
    Once the rule has seeded it, it draws what a `random.Random` on that seed would.
    """

    def __new__(cls, coins: Coins, stream: Stream | None = None) -> Any:
        """While the stand-ins are compared with the real generators, this gives a real one."""
        if current.randomness is not None and current.randomness.real:
            return _on_seed(seed_for(coins, RNG))
        return super().__new__(cls)

    def __init__(self, coins: Coins, stream: Stream | None = None) -> None:
        self._coins, self._stream = coins, stream
        self._seeded = self._reseeded = False
        self.gauss_next = None

    def _listed(self) -> Stream | None:
        if self._stream is None and not self._reseeded and (randomness := current.randomness):
            run, randomness.rng_used = randomness.run, True
            if run and run.listing and run.coins is self._coins:
                self._stream = run.stream(RNG)
        return self._stream

    def _leave_coins(self, what: str) -> None:
        """Called before any use of the base generator, which is seeded only if it is needed."""
        if stream := self._listed():
            stream.listing.give_up(what)
        elif not self._reseeded:
            self._coins._seed_used = True
        if not self._seeded:
            self._seeded = True
            BASE.seed(self, seed_for(self._coins, RNG))

    def _takes(self, method: str, **arguments: Any) -> bool:
        """Whether the stand-in may serve this call. If not, the real method must."""
        if self._reseeded:
            return False
        if refused := refusal(RANDOM, method, arguments):
            self._leave_coins(refused)
        elif stream := self._listed():
            stream.note_call(method, arguments)
        return not refused

    def _real(self) -> random.Random:
        """What the real `shuffle` and `sample` are to run on. It never reads the coins."""
        return self if self._reseeded else _on_seed(self.getrandbits(64))

    def _randbelow(self, count: int) -> int:
        """The base class builds `choice`, `randrange` and `randint` on this."""
        if stream := self._listed():
            stream.note_call("randrange", {})
            return stream.below(count)
        if self._reseeded:
            return self._randbelow_with_getrandbits(count)  # type: ignore[attr-defined, no-any-return]
        if count > WIDEST_DRAW:
            return self.getrandbits(count.bit_length() + 64) % count
        return self._coins._below(count)

    def _sample(self, population: Any, k: int) -> list[Any]:
        # The base class may redraw until it gets a new item, which has no finite tree.
        if len(population) > WIDEST_DRAW:
            return random.Random.sample(self._real(), population, k)
        if not 0 <= k <= len(population):
            raise ValueError(f"sample cannot take {k} of {len(population)} items")
        return (self._listed() or self._coins).sample(population, k)

    def shuffle(self, x: MutableSequence[Any]) -> None:
        if not self._takes("shuffle", x=x):
            random.Random.shuffle(self._real(), x)
            return
        for place, item in enumerate(self._sample(list(x), len(x))):
            x[place] = item

    def sample(self, population: Any, k: int, *, counts: Any = None) -> list[Any]:
        if not self._takes("sample", population=population, k=k, counts=counts):
            return random.Random.sample(self._real(), population, k, counts=counts)
        if counts is not None:
            population = [x for x, n in zip(population, counts, strict=True) for _ in range(n)]
        return self._sample(population, k)

    def choices(
        self, population: Any, weights: Any = None, *, cum_weights: Any = None, k: int = 1
    ) -> list[Any]:
        options = {"weights": weights, "cum_weights": cum_weights, "k": k}
        taken = self._takes("choices", population=population, **options)
        if taken and weights is None and cum_weights is None:
            return [self.choice(population) for _ in range(k)]
        if not taken or (stream := self._listed()) is None:
            return super().choices(population, **options)
        super().choices(population, weights, cum_weights=cum_weights, k=0)  # For its errors.
        totals = list(map(exactly, cum_weights if weights is None else weights))
        totals = totals if weights is None else list(itertools.accumulate(totals))
        if totals[0] < 0 or totals != sorted(totals):
            stream.listing.give_up("a negative weight")
        return [population[stream.weighted(totals)] for _ in range(k)]

    def random(self) -> Any:
        if stream := self._listed():
            return stream.ticket()
        self._leave_coins("random()")
        return super().random()

    def uniform(self, a: float, b: float) -> Any:
        return self.random() if self._takes("uniform", a=a, b=b) else super().uniform(a, b)

    def getrandbits(self, k: int, /) -> int:
        stream = self._listed()
        if stream and self._takes("getrandbits", k=k) and 0 <= k < WIDEST_DRAW.bit_length():
            return stream.below(2 ** int(k))
        self._leave_coins(f"a draw from over {WIDEST_DRAW:,} values")
        return super().getrandbits(k)

    def getstate(self) -> tuple[Any, ...]:
        self._leave_coins("copying a generator's state")
        return super().getstate()

    def seed(self, a: Any = None, version: int = 2) -> None:
        a, stream = plainly(a, "a seed made of"), self._listed()
        if a is None:
            self._leave_coins("seeding `rng` anew")
            a = self.getrandbits(64)
        elif (randomness := asking_rule()) and randomness.is_open(repr(a)):
            if stream:
                self._stream = Stream(stream.listing, f"random seed {a!r}")
                return
            a, self._coins._seed_used = seed_for(self._coins, f"seed {a!r}"), True
        self.setstate(_on_seed(a, version).getstate())

    def setstate(self, state: tuple[Any, ...]) -> None:
        super().setstate(state)
        self._seeded = self._reseeded = True
        self._stream = None

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy is an ordinary generator on the fixed seed."""
        return random.Random, (0,), self.getstate()


SEED = random.Random.seed


def _on_seed(seed: Any, version: int = 2) -> random.Random:
    """An ordinary generator, made behind the hooks' back."""
    generator = random.Random.__new__(random.Random)
    SEED(generator, seed, version)
    return generator


# --------------------------------------------------------------------------------------------------
# numpy's generators. Each draw is first made on a scratch generator, which checks the arguments and
# shows the result's shape.


class UnlistedError(Exception):
    """The call is left to the real generator. The message names it."""


@functools.cache
def scratch(legacy: bool) -> Any:
    module = sys.modules["numpy.random"]
    return (module.mtrand.RandomState if legacy else module.Generator)(module.PCG64(0))


class NumpyDraws:
    """Stands in for a `Generator`, or if `legacy` for a `RandomState`."""

    def __init__(self, stream: Stream, legacy: bool) -> None:
        self._stream, self._legacy = stream, legacy
        self._np: Any = sys.modules["numpy"]

    def call(self, name: str, /, *arguments: Any, **options: Any) -> Any:
        if name not in NUMPY or len(arguments) > len(NUMPY[name]):
            raise UnlistedError(f"`{name}`")
        named = dict(zip(NUMPY[name], arguments, strict=False)) | options
        if refused := refusal(NUMPY, name, named):
            raise UnlistedError(refused)
        self._stream.note_call(name, named)
        if name == "shuffle":
            arguments, options = (), {key: copy.copy(value) for key, value in named.items()}
        like = getattr(scratch(self._legacy), _SCRATCH.get(name, name))(*arguments, **options)
        if self._np.size(like) > WIDEST_DRAW:
            raise UnlistedError(_TOO_WIDE)
        return getattr(self, f"_{_ALIASES.get(name, name)}")(like, **named)

    def _filled(self, like: Any, draw: Callable[[], Any], kind: Any = None) -> Any:
        if not isinstance(like, self._np.ndarray):
            return draw() if kind else type(like)(draw())
        filled = self._np.empty(like.shape, kind or like.dtype)
        for place in self._np.ndindex(like.shape):
            filled[place] = draw()
        return filled

    def _random(self, like: Any, **_: Any) -> Any:
        floats = self._stream.listing.floats
        return self._filled(like, self._stream.ticket, None if floats else object)

    def _integers(
        self, like: Any, low: Any, high: Any = None, endpoint: bool = False, **_: Any
    ) -> Any:
        low, high = (0, low) if high is None else (low, high)
        count = int(high) - int(low) + endpoint
        return self._filled(like, lambda: int(low) + self._stream.below(count))

    def _order(self, count: int) -> Any:
        return self._np.array(self._stream.sample(range(count), count), dtype=int)

    def _permutation(self, like: Any, x: Any, axis: int = 0) -> Any:
        items = self._np.arange(x) if self._np.ndim(x) == 0 else self._np.asarray(x)
        return items.take(self._order(items.shape[axis]), axis).astype(like.dtype)

    def _shuffle(self, like: None, x: Any, axis: int = 0) -> None:
        if type(x) is list:
            x[:] = self._stream.sample(x, len(x))
        else:
            x[...] = x.take(self._order(x.shape[axis]), axis)

    def _choice(
        self, like: Any, a: Any, size: Any = None, replace: bool = True, p: Any = None, **_: Any
    ) -> Any:
        items = self._np.asarray(a)
        count = len(items) if items.ndim else int(items)
        if count > WIDEST_DRAW:
            raise UnlistedError(_TOO_WIDE)
        left = list(range(count))
        weights = None if p is None else [exactly(each) for each in self._np.asarray(p, float)]

        def draw() -> int:
            place = self._pick(left, weights)
            return left[place] if replace else left.pop(place)

        places = self._filled(0 if size is None else self._np.empty(size, int), draw)
        return items.take(places, 0) if items.ndim else places

    def _pick(self, left: list[int], weights: list[Fraction] | None) -> int:
        if weights is None:
            return self._stream.below(len(left))
        return self._stream.weighted(list(itertools.accumulate(weights[each] for each in left)))


_SCRATCH = {"ranf": "random_sample", "sample": "random_sample"}
_UNIFORM = ("rand", "uniform", "random_sample", *_SCRATCH)
_ALIASES = {"randint": "integers", **dict.fromkeys(_UNIFORM, "random")}
_TOO_WIDE = f"a draw from over {WIDEST_DRAW:,} values"
