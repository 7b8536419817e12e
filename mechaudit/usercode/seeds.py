"""Fixing the chance that a plain function takes from elsewhere than its `rng`.

For one run, each generator within reach starts from the coins' seed, and is put back afterwards.
Any use of one is recorded on the coins, so that no verdict claims to cover every coin.
"""

import functools
import inspect
import os
import random
import sys
import threading
import zlib
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from mechaudit.model.coins import Coins
from mechaudit.usercode.generator_loan import LOAN, numpy_random
from mechaudit.usercode.host import TURN, WAITING, this_thread
from mechaudit.usercode.reachable import belongings, generators_among

T = TypeVar("T")
Undo = Callable[[], object]

# Bit generators to lend to numpy's global one. Swapping is far quicker than saving its state.
_SPARES: list[Any] = []
# Interceptors that no run is using. Building one's wrappers costs more than putting them in place.
_IDLE: list["_Entropy"] = []


def seed_for(coins: Coins, stream: str) -> int:
    """A 32-bit seed for one of a run's streams, so that no two of them move in step."""
    return _stream_seed(stream, coins._seed)


@functools.lru_cache(maxsize=256, typed=True)
def _stream_seed(stream: str | int, seed: int) -> int:
    return zlib.crc32(f"{stream}:{seed}".encode())


def generators_kept_by(function: Callable[..., Any]) -> list[Any]:
    """The generators in a function's module, and those that its code can reach."""
    in_module = getattr(inspect.unwrap(function), "__globals__", {}).values()
    return generators_among([*in_module, *belongings(function)])


def with_fixed_seeds(run: Callable[[], T], coins: Coins, kept: Sequence[Any]) -> T:
    """`run()`, with the global generators, those `kept`, and new unseeded ones all fixed."""
    if not this_thread.auditing and threading.active_count() > 1:
        with LOAN.held():
            return with_fixed_seeds(run, coins, kept)
    numpy = numpy_random()
    generators = (random, numpy, *kept) if numpy else (random, *kept)
    undos: list[Undo] = []
    WAITING.add(thread := threading.get_ident())
    with TURN:
        WAITING.discard(thread)
        try:
            started = []
            for place, generator in enumerate(generators):
                undos.append(_save(generator, numpy))
                started.append((generator, _start(generator, _stream_seed(place, coins._seed))))
            entropy = _IDLE.pop() if _IDLE else _Entropy()
            entropy.intercept(coins, numpy, undos)
            outcome = run()
            for generator, first in started:
                if generator.random() != first:
                    coins._seed_used = True
            return outcome
        finally:
            if LOAN.shared:  # Putting a generator back hides any draw that they made.
                LOAN.alarm_others()
            for undo in reversed(undos):
                undo()


def _save(generator: Any, numpy: Any) -> Undo:
    """What puts the generator back as it is now."""
    if generator is numpy:
        own, lent = numpy.get_bit_generator(), _SPARES.pop() if _SPARES else numpy.MT19937(0)
        numpy.set_bit_generator(lent)

        def give_back() -> None:
            numpy.set_bit_generator(own)
            _SPARES.append(lent)

        return give_back
    if hasattr(generator, "getstate"):
        return functools.partial(generator.setstate, generator.getstate())
    if hasattr(generator, "get_state"):
        return functools.partial(generator.set_state, generator.get_state(legacy=False))
    bits = generator.bit_generator
    return functools.partial(setattr, bits, "state", bits.state)


def _start(generator: Any, seed: int) -> float:
    """Seed the generator. Gives the number that it will draw first."""
    if not hasattr(generator, "seed"):
        kind: Any = type(generator.bit_generator)
        state, first = _modern_start(kind, seed)
        generator.bit_generator.state = state
        return first
    first = _first_number(generator, seed)
    generator.seed(seed)
    return first


@functools.lru_cache(maxsize=256)
def _first_number(generator: Any, seed: int) -> float:
    generator.seed(seed)
    return float(generator.random())


@functools.lru_cache(maxsize=256)
def _modern_start(kind: Any, seed: int) -> tuple[Any, float]:
    return kind(seed).state, sys.modules["numpy.random"].Generator(kind(seed)).random()


class _Entropy:
    """Stands between one run and the operating system's entropy.

    Unseeded generators get their seeds from the coins' seed. `os.urandom` and `secrets` stay
    unpredictable, and are only noticed; so is saving a global state, which could hide its use.
    """

    def __init__(self) -> None:
        self._numpy: Any = None
        # Each is an owner, an attribute's name, its value, and what stands in for that in a run.
        self._hooks: list[tuple[Any, str, Any, Any]] = []

    def intercept(self, coins: Coins, numpy: Any, undos: list[Undo]) -> None:
        self._coins, self._count = coins, 0
        if not self._fits(numpy):
            self._numpy, self._hooks = numpy, self._wrap(numpy)
        undos.append(self._release)
        for owner, name, _, wrapper in self._hooks:
            setattr(owner, name, wrapper)

    def _release(self) -> None:
        for owner, name, original, _ in self._hooks:
            setattr(owner, name, original)
        _IDLE.append(self)

    def _fits(self, numpy: Any) -> bool:
        """Whether the wrappers still wrap what is there now."""
        for owner, name, original, _ in self._hooks:
            if getattr(owner, name, None) is not original:
                return False
        return bool(self._hooks) and numpy is self._numpy

    def _wrap(self, numpy: Any) -> list[tuple[Any, str, Any, Any]]:
        hooks: list[tuple[Any, str, Callable[..., Any]]] = [
            (random.Random, "seed", self._seed_method),
            (random, "seed", self._seed_function),
            (random, "getstate", self._noticed),
            (random, "_urandom", self._unfixable),
            (os, "urandom", self._unfixable),
        ]
        if numpy is not None:
            hooks += [(numpy, "get_state", self._noticed)]
            hooks += [(numpy.bit_generator, "randbits", self._bits)]
        return [
            (owner, name, original, wrap(original))
            for owner, name, wrap in hooks
            if (original := getattr(owner, name, None))
        ]

    def _notice(self) -> bool:
        """Record a use, unless another thread or a module's import is behind it."""
        frame = inspect.currentframe()
        while frame is not None and frame.f_code is not with_fixed_seeds.__code__:
            if frame.f_code.co_filename.startswith("<frozen importlib"):
                return False
            frame = frame.f_back
        if frame is None or frame.f_locals["coins"] is not self._coins:
            return False
        self._coins._seed_used = True
        return True

    def _next_seed(self) -> int:
        self._count += 1
        return seed_for(self._coins, f"fresh {self._count}")

    def _or_fixed(self, seed: Any) -> Any:
        return self._next_seed() if seed is None and self._notice() else seed

    def _seed_method(self, original: Callable[..., Any]) -> Callable[..., Any]:
        return lambda generator, a=None, version=2: original(generator, self._or_fixed(a), version)

    def _seed_function(self, original: Callable[..., Any]) -> Callable[..., Any]:
        return lambda a=None, version=2: original(self._or_fixed(a), version)

    def _bits(self, original: Callable[[int], int]) -> Callable[[int], int]:
        return lambda count: self._next_seed() if self._notice() else original(count)

    def _noticed(self, original: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any, **options: Any) -> Any:
            self._notice()
            return original(*arguments, **options)

        return call

    def _unfixable(self, original: Callable[[int], bytes]) -> Callable[[int], bytes]:
        def call(count: int) -> bytes:
            self._coins._entropy_used |= self._notice()
            return original(count)

        return call
