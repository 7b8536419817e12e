"""What stands in for the functions that seed a generator, or make one.

A generator without a seed gets a new stream of the coins. One with a constant seed is left as it
is, and the verdict names that seed. With `--open-seeds` it gets a stream that is named after the
seed, so that two generators with one seed still draw alike. Where draws are not listed, a seed
that follows from the coins takes the place of each stream.
"""

import functools
import random
import sys
from typing import Any

from mechaudit.usercode.chance.coins_random import BASE
from mechaudit.usercode.chance.ledger import (
    RandomnessState,
    asking_rule,
    note_stranger,
    note_unfixable,
    seed_for,
)
from mechaudit.usercode.chance.opaque import plainly
from mechaudit.usercode.chance.twins import (
    Function,
    attach,
    drawing,
    give_proxy,
    real_draw,
    unwatched,
)


def _settled(
    randomness: RandomnessState, seed: Any, family: str, listable: bool
) -> tuple[Any, str | None]:
    """The seed to use instead of `seed`, and the stream to draw from if its draws are listed."""
    run, coins, seed = randomness.run, randomness.coins, plainly(seed, "a seed made of")
    assert coins is not None
    if seed is None and run is None:
        randomness.unfixable("a generator without a seed")
        return None, None
    if seed is None and run is not None:
        name = key = run.fresh_name()
    else:
        shown = repr(seed.tolist() if hasattr(seed, "tolist") else seed)
        if coins._seed_used and not randomness.plan.open_seeds:  # It may stem from the coins' seed.
            return seed, None
        if not randomness.is_open(shown):
            return seed, None
        name, key = f"{family} seed {shown}", f"seed {shown}"
    if run is not None and run.listing is not None:
        if listable:
            return 0, name
        run.unlisted("a generator of a kind that cannot be intercepted")
    coins._seed_used = True
    return seed_for(coins, key), None


def _follow(randomness: RandomnessState, generator: Any, stream: str | None) -> None:
    """After `generator` has been seeded: with 0 if it has a stream."""
    run = randomness.run
    if run is None or run.listing is None:
        return
    run.held.append(generator)
    run.proxies[id(generator)] = None
    if stream is not None:
        give_proxy(run, generator, stream)
        draw = real_draw(generator)
        with unwatched(randomness):
            run.watched[id(generator)] = generator, draw, _first_number(draw)


@functools.cache
def _first_number(draw: Function) -> float:
    if draw is BASE.random:
        return float(draw(random.Random(0)))
    numpy = sys.modules["numpy.random"]
    modern = draw is numpy.Generator.random
    return float(draw(numpy.default_rng(0) if modern else numpy.mtrand.RandomState(0)))


def _reseed(generator: Any, seed: Any, apply: Function, family: str, listable: bool = True) -> None:
    if (randomness := asking_rule()) is None:
        if seed is None:
            note_stranger()
        apply(seed)
        return
    if randomness.run is not None and randomness.run.listing is not None:
        randomness.run.release(id(generator))
    seed, stream = _settled(randomness, seed, family, listable)
    with unwatched(randomness):
        apply(seed)
    _follow(randomness, generator, stream)
    if stream is not None and type(generator) is random.Random and "random" not in vars(generator):
        attach(generator)


def seed_method(original: Function) -> Function:
    """For `random.Random.seed`, which also makes each new generator."""

    def seed(self: Any, a: Any = None, version: int = 2) -> None:
        listable = type(self) is random.Random
        _reseed(self, a, lambda x: original(self, x, version), "random", listable)

    return seed


def seed_function(original: Function, generator: Any) -> Function:
    """For `random.seed` and `numpy.random.seed`."""
    family = "random" if isinstance(generator, random.Random) else "numpy"

    def seed(*arguments: Any, **options: Any) -> None:
        named = options.pop("a", options.pop("seed", None))
        given, *rest = arguments or (named,)
        _reseed(generator, given, lambda x: original(x, *rest, **options), family)

    return seed


def intercepted(generator: Any) -> Any:
    """A numpy generator on the same bits as `generator`, whose draws go to its proxy."""
    bits = getattr(generator, "bit_generator", None) or generator._bit_generator
    kind: Any = type(generator)
    return _intercepting(kind)(bits)


@functools.cache
def _intercepting(kind: Any) -> Any:
    def method(name: str) -> Function:
        def call(self: Any, /, *arguments: Any, **options: Any) -> Any:
            original = functools.partial(getattr(kind, name), self)
            wrap = (
                seed_function(original, self) if name == "seed" else drawing(name, original, self)
            )
            return wrap(*arguments, **options)

        return call

    names = [x for x in dir(kind) if not x.startswith("_") and callable(getattr(kind, x))]
    methods = {name: method(name) for name in (*names, "__reduce__")}
    for name in {"bit_generator", "_bit_generator"}.intersection(dir(kind)):
        methods[name] = property(functools.partial(_bits, getattr(kind, name)))  # type: ignore[assignment]
    return type(kind.__name__, (kind,), methods)


def _bits(attribute: Any, generator: Any) -> Any:
    """Whoever has the bit generator can draw from it, and put its state back."""
    if (randomness := asking_rule()) and randomness.run:
        randomness.run.unlisted("`bit_generator`")
    return attribute.__get__(generator)


def making(original: Function, family: str) -> Function:
    """For `default_rng` and `RandomState`."""

    def make(seed: Any = None) -> Any:
        ready = type(seed).__module__.startswith("numpy.random") or hasattr(seed, "standard_normal")
        if ready or (randomness := asking_rule()) is None:
            return original(seed)
        if seed is None and randomness.run is not None and randomness.run.listing is None:
            return original(seed)  # The hook on numpy's entropy fixes its seed.
        seed, stream = _settled(randomness, seed, family, listable=True)
        with unwatched(randomness):
            generator = original(seed)
        generator = generator if stream is None else intercepted(generator)
        _follow(randomness, generator, stream)
        return generator

    return make


def making_class(original: Any) -> Any:
    """For `RandomState`, which must remain a class that its generators are instances of."""
    make = making(original, "numpy")

    class Lookalike(type):
        def __call__(cls, *arguments: Any, **options: Any) -> Any:
            return (make if cls is stand_in else super().__call__)(*arguments, **options)

        def __instancecheck__(cls, instance: Any) -> bool:
            return type.__instancecheck__(original if cls is stand_in else cls, instance)

    stand_in = Lookalike(original.__name__, (original,), {})
    return stand_in


def numpy_entropy(original: Function) -> Function:
    """For where a bit generator without a seed gets one."""

    def randbits(count: int) -> Any:
        if (randomness := asking_rule()) is None or randomness.run is None:
            return original(count)
        return _settled(randomness, None, "numpy", listable=False)[0]

    return randbits


def numpy_seed(original: Function) -> Function:
    """For where a `SeedSequence` reads its seed, as in `Generator(PCG64(7))`."""

    def coerce(seed: Any) -> Any:
        randomness = asking_rule()
        unseeded = (
            randomness
            and randomness.run
            and randomness.run.listing
            and randomness.run.listing.spoiled
        )
        if randomness and not unseeded and type(seed) is not tuple:  # That is a key from `spawn`.
            seed = _settled(randomness, seed, "numpy", listable=False)[0]
        with unwatched(randomness):
            return original(seed)

    return coerce


def system_entropy(original: Function) -> Function:
    def urandom(*arguments: Any, **options: Any) -> Any:
        note_unfixable("the system's entropy")
        return original(*arguments, **options)

    return urandom
