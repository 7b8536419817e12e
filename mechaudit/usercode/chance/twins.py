"""Sending a generator's draws to its proxy, which makes them from the coins.

In each run, a generator gets a proxy when it first draws: a `CoinsRandom` for Python's, and a
`NumpyDraws` for numpy's. The generator itself must then stay still. If it has moved by the end of
the run, some call went past the proxy, and the audit falls back on seeds.

Outside a rule's run, and on other threads, each stand-in only calls the original.
"""

import contextlib
import functools
import random
import sys
from collections.abc import Callable, Iterator
from typing import Any

from mechaudit.usercode.chance.callers import by_the_rule
from mechaudit.usercode.chance.coins_random import BASE, CoinsRandom
from mechaudit.usercode.chance.ledger import (
    RandomnessState,
    Run,
    current,
)
from mechaudit.usercode.chance.numpy_draws import NumpyDraws, UnlistedError

Function = Callable[..., Any]
# The other methods of `random.Random` are built on these.
DRAWS = ("random", "getrandbits", "shuffle", "sample", "choices", "uniform")
STATES = ("getstate", "get_state", "setstate", "set_state")
_UNKNOWN = object()


@contextlib.contextmanager
def unwatched(randomness: RandomnessState | None) -> Iterator[None]:
    """Inside, generators are made and seeded as asked."""
    if randomness is None or randomness.busy:
        yield
        return
    randomness.busy = True
    try:
        yield
    finally:
        randomness.busy = False


def drawing(name: str, original: Function, generator: Any) -> Function:
    """A generator's method, which its proxy serves while draws are listed."""

    @functools.wraps(original, updated=())
    def stand_in(*arguments: Any, **options: Any) -> Any:
        randomness = current.randomness
        run = randomness and not randomness.busy and randomness.run
        proxy = _proxy(run, generator) if run else None
        if not run or proxy is None or (run.listing is None and name not in STATES):
            return original(*arguments, **options)
        if not by_the_rule():
            return original(*arguments, **options)
        if type(proxy) is CoinsRandom and name not in STATES:
            return getattr(proxy, name)(*arguments, **options)
        what = "a generator from an earlier run" if proxy is _UNKNOWN else f"`{name}`"
        if type(proxy) is NumpyDraws:
            try:
                with unwatched(randomness):
                    return proxy.call(name, *arguments, **options)
            except UnlistedError as error:
                what = str(error)
        run.unlisted(what)
        return original(*arguments, **options)

    return stand_in


def _proxy(run: Run, generator: Any) -> Any:
    key = id(generator)
    if key not in run.proxies and key in run.unclaimed:
        give_proxy(run, generator, run.unclaimed[key])
    return run.proxies.get(key, _UNKNOWN)


def attach(generator: random.Random) -> None:
    """Send the draws of a `random.Random` to its proxy."""
    for name in (*DRAWS, "_randbelow", "getstate", "setstate"):
        original = getattr(random.Random, name).__get__(generator)
        setattr(generator, name, drawing(name, original, generator))


def detach(generator: random.Random) -> None:
    for name in (*DRAWS, "_randbelow", "getstate", "setstate"):
        vars(generator).pop(name, None)


def give_proxy(run: Run, generator: Any, name: str) -> None:
    stream = run.stream(name)
    if isinstance(generator, random.Random):
        run.proxies[id(generator)] = CoinsRandom(run.coins, stream)
    else:
        run.proxies[id(generator)] = NumpyDraws(stream, not hasattr(generator, "integers"))


def real_draw(generator: Any) -> Function:
    """What draws from the generator itself, whatever stands in for its methods."""
    if isinstance(generator, random.Random):
        return BASE.random  # type: ignore[no-any-return]
    numpy = sys.modules["numpy.random"]
    kind = numpy.Generator if isinstance(generator, numpy.Generator) else numpy.mtrand.RandomState
    return kind.random  # type: ignore[no-any-return]
