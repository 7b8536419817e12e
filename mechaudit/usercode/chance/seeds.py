"""Running a plain function with every generator within reach under control.

For one run, each starts from the coins' seed, and is put back afterwards. Where draws are listed,
its proxy draws instead. Any use of the generator itself is noticed, so that no verdict claims to
cover every coin.
"""

import functools
import inspect
import random
import sys
import threading
from collections.abc import Callable
from typing import Any, TypeVar

from mechaudit.model.coins import Coins
from mechaudit.usercode.chance.detection import slots_in
from mechaudit.usercode.chance.draws import Listing
from mechaudit.usercode.chance.plan import Plan
from mechaudit.usercode.chance.stand_ins import BASE, HOOKS, attach, detach, intercepted, real_draw
from mechaudit.usercode.chance.state import RandomnessState, Run, current, note_unfixable, seed_for
from mechaudit.usercode.host import GLOBAL_RANDOM, LOAN, TURN, WAITING, numpy_random, this_thread
from mechaudit.usercode.origins import generators_among, reachable_objects

T = TypeVar("T")
Undo = Callable[[], object]

# Bit generators to lend to numpy's global one. Swapping is far quicker than saving its state.
SPARES: list[Any] = []


class Kept:
    """The generators in a function's module or within its reach, and where they are held."""

    def __init__(self, function: Callable[..., Any]) -> None:
        in_module = getattr(inspect.unwrap(function), "__globals__", {}).values()
        reach = reachable_objects(function)
        self.generators = generators_among([*in_module, *reach])
        ids = set(map(id, self.generators))
        self.slots = [slot for slot in slots_in(reach) if id(slot.value) in ids]


def generators_kept_by(function: Callable[..., Any]) -> Kept:
    return Kept(function)


def with_fixed_seeds(run: Callable[[], T], coins: Coins, kept: Kept) -> T:
    """`run()`, with the global generators, those `kept`, and new unseeded ones all fixed."""
    randomness = current.randomness
    if randomness is None or randomness.coins is not coins:
        return _on_its_own(run, coins, kept)
    if (numpy := numpy_random()) is not HOOKS.numpy:
        if this_thread.auditing:
            LOAN.include_numpy()
        HOOKS.include_numpy()
    plan = randomness.plan
    listing = Listing(plan, coins, randomness.floats, note_unfixable) if plan.listing else None
    outer, state = randomness.run, Run(coins, listing)
    undos: list[Undo] = []
    WAITING.add(thread := threading.get_ident())
    with TURN:
        WAITING.discard(thread)
        try:
            randomness.busy = True
            _take_over(state, numpy, kept, undos)
            randomness.run, randomness.busy = state, False
            outcome = run()
            for key in list(state.watched):
                state.release(key)
            return outcome
        finally:
            randomness.run, randomness.busy = outer, True
            if state.listing is not None and state.listing.close():
                randomness.listings.append(state.listing)
                randomness.eventful = True
            if LOAN.shared:  # Putting a generator back hides any draw that they made.
                LOAN.alarm_others()
            for undo in reversed(undos):
                undo()
            randomness.busy = False


def _on_its_own(run: Callable[[], T], coins: Coins, kept: Kept) -> T:
    """A call that no guard has announced."""
    if not this_thread.auditing and threading.active_count() > 1:
        with LOAN.held():
            return _on_its_own(run, coins, kept)
    outer, randomness = current.randomness, RandomnessState(Plan())
    current.randomness, randomness.coins = randomness, coins
    try:
        with HOOKS.held():
            return with_fixed_seeds(run, coins, kept)
    finally:
        current.randomness = outer
        if outer is not None and randomness.entropy:
            outer.unfixable(randomness.entropy)


def _take_over(state: Run, numpy: Any, kept: Kept, undos: list[Undo]) -> None:
    shared = (GLOBAL_RANDOM, numpy.mtrand._rand) if numpy else (GLOBAL_RANDOM,)
    for place, generator in enumerate((*shared, *kept.generators)):
        undos.append(_save(generator, numpy))
        first = _start(generator, seed_for(state.coins, place))
        state.watched[id(generator)] = generator, real_draw(generator), first
    if state.listing is not None:
        state.unclaimed = dict(zip(map(id, shared), ("random", "numpy.random"), strict=False))
        for number, generator in enumerate(kept.generators):
            stand_in = _intercept(generator, kept, state, undos)
            state.unclaimed[id(stand_in)] = f"kept {number}"
        state.held_at_first = len(state.held)


def _intercept(generator: Any, kept: Kept, state: Run, undos: list[Undo]) -> Any:
    """What the rule finds in the generator's place during the run."""
    if isinstance(generator, random.Random):
        attach(generator)
        undos.append(functools.partial(detach, generator))
        return generator
    stand_in = intercepted(generator)
    state.held.append(stand_in)
    state.watched[id(stand_in)] = state.watched.pop(id(generator))
    for slot in kept.slots:
        if slot.value is generator:
            slot.replace(generator, stand_in)
            undos.append(functools.partial(slot.replace, stand_in, generator))
    return stand_in


def _save(generator: Any, numpy: Any) -> Undo:
    """What puts the generator back as it is now."""
    if numpy and generator is numpy.mtrand._rand:
        own, lent = numpy.get_bit_generator(), SPARES.pop() if SPARES else numpy.MT19937(0)
        numpy.set_bit_generator(lent)

        def give_back() -> None:
            numpy.set_bit_generator(own)
            SPARES.append(lent)

        return give_back
    if hasattr(generator, "getstate"):
        return functools.partial(generator.setstate, generator.getstate())
    if hasattr(generator, "get_state"):
        return functools.partial(generator.set_state, generator.get_state(legacy=False))
    bits = generator.bit_generator
    return functools.partial(setattr, bits, "state", bits.state)


def _start(generator: Any, seed: int) -> float:
    """Seed the generator. Gives the number that it will draw first."""
    if isinstance(generator, random.Random):
        BASE.seed(generator, seed)
        generator.gauss_next = None  # type: ignore[attr-defined]
        return _first_of_random(seed)
    if not hasattr(generator, "seed"):
        kind: Any = type(generator.bit_generator)
        state, first = _modern_start(kind, seed)
        generator.bit_generator.state = state
        return first
    first = _first_number(generator, seed)
    generator.seed(seed)
    return first


@functools.lru_cache(maxsize=256)
def _first_of_random(seed: int) -> float:
    return float(BASE(seed).random())


@functools.lru_cache(maxsize=256)
def _first_number(generator: Any, seed: int) -> float:
    generator.seed(seed)
    return float(generator.random())


@functools.lru_cache(maxsize=256)
def _modern_start(kind: Any, seed: int) -> tuple[Any, float]:
    return kind(seed).state, sys.modules["numpy.random"].Generator(kind(seed)).random()
