"""The draws of numpy's generators that can be listed, under numpy's names.

Each is first made on a scratch generator, which checks the arguments and shows the result's shape.
"""

import copy
import functools
import itertools
import sys
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from mechaudit.usercode.chance.accepted import NUMPY, refusal
from mechaudit.usercode.chance.listing import WIDEST_DRAW, Stream
from mechaudit.usercode.chance.tickets import exactly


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
