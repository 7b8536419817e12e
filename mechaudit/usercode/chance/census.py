"""Noticing a draw from a generator that lies out of reach, as in a library or behind a cache.

The garbage collector lists every generator in the process. Their states are saved after the first
run and compared before the verdict: one that has moved has drawn, though no hook saw it.
"""

import gc
import random
import sys
from collections.abc import Iterator, Sequence
from itertools import chain, compress, starmap
from types import BuiltinFunctionType, MethodType
from typing import Any

from mechaudit.model.coins import SearchRandom
from mechaudit.usercode.chance.coins_random import BASE, CoinsRandom
from mechaudit.usercode.generator_loan import GLOBAL_RANDOM


class RngSnapshot:
    """Every generator in the process but the global ones and those `spared`, with its state."""

    def __init__(self, reach: Sequence[Any], spared: list[Any]) -> None:
        roots, skipped = [BASE], [GLOBAL_RANDOM, *spared]
        if (numpy := sys.modules.get("numpy.random")) and hasattr(numpy, "test"):
            roots += [numpy.BitGenerator, numpy.SeedSequence]
            skipped.append(numpy.get_bit_generator())
        kinds = {kind for root in roots for kind in _family(root)}
        kinds -= {random.SystemRandom, CoinsRandom, SearchRandom}
        # The collector does not list what a program has frozen.
        near = [part for each in reach for part in _parts(each) if type(part) in kinds]
        found = {id(each): each for each in (*_instances(kinds), *near)}.values()
        ids = set(map(id, skipped))
        self._states = [(each, _state(each)) for each in found if id(each) not in ids]

    def moved(self) -> set[int]:
        """The ids of those that have drawn or spawned since the last call."""
        before, self._states = self._states, [(each, _state(each)) for each, _ in self._states]
        pairs = zip(before, self._states, strict=True)
        return {id(each) for (each, old), (_, new) in pairs if old != new}


def _instances(kinds: set[type]) -> list[Any]:
    """Found in one call into C, so that no other thread runs while all objects are held.

    A tuple that such a thread is building must have no second owner. So the three steps are lazy,
    and run only in the last line.
    """
    held: list[Any] = []
    fill: Iterator[Any] = filter(None, map(held.extend, starmap(gc.get_objects, [()])))
    pick = compress(held, map(kinds.__contains__, map(type, held)))
    release: Iterator[Any] = filter(None, starmap(held.clear, [()]))
    return list(chain(fill, pick, release))


def _parts(each: Any) -> tuple[Any, ...]:
    """What holds the state of `each`, if that is a generator or a method of one."""
    if type(each) in (MethodType, BuiltinFunctionType):
        each = each.__self__
    if not str(type(each).__module__).startswith("numpy.random"):
        return (each,)
    bits = getattr(each, "_bit_generator", each)
    return bits, getattr(bits, "seed_seq", None)


def _family(kind: type) -> list[type]:
    children: list[type] = type.__subclasses__(kind)
    return [kind, *(each for child in children for each in _family(child))]


def _state(generator: Any) -> object:
    if isinstance(generator, BASE):
        return hash(BASE.getstate(generator))
    if hasattr(generator, "n_children_spawned"):
        return generator.n_children_spawned
    try:
        return _frozen(generator.state)
    except NotImplementedError:
        return None


def _frozen(state: Any) -> object:
    if isinstance(state, dict):
        return [_frozen(each) for each in state.values()]
    return state.tobytes() if hasattr(state, "tobytes") else state
