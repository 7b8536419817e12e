"""Putting stand-ins in the place of real generators, and fixing the seeds of the rest.

`HOOKS` replaces the functions of `random`, `numpy.random` and `os` for as long as any audit runs.
Outside a rule's run, and on other threads, each hook only calls the original.

`with_fixed_seeds` makes one run of a plain function. Every generator within its reach starts from
the coins' seed, and is put back afterwards. Where draws are listed, a generator gets a proxy when
it first draws: a `CoinsRandom` for Python's, and a `NumpyDraws` for numpy's.

The invariant is that a generator with a proxy stays still. If it has moved by the end of the run,
some call went past the proxy, and the audit falls back on seeds. So no verdict claims to cover a
draw that it did not list. Saving and seeding cost some tens of microseconds a run, which series.py
shares among many calls.
"""

import contextlib
import functools
import inspect
import os
import random
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from mechaudit.model.coins import Coins
from mechaudit.usercode.chance.draws import Listing, by_the_rule, plainly
from mechaudit.usercode.chance.plan import Plan
from mechaudit.usercode.chance.stand_ins import BASE, CoinsRandom, NumpyDraws, UnlistedError
from mechaudit.usercode.chance.state import (
    OPEN,
    RandomnessState,
    Run,
    asking_rule,
    current,
    note_other_thread,
    note_unfixable,
    seed_for,
)
from mechaudit.usercode.host import (
    GLOBAL_RANDOM,
    GLOBAL_RNGS,
    RUN_LOCK,
    WAITING_FOR_LOCK,
    numpy_random,
    this_thread,
)
from mechaudit.usercode.origins import generators_among, reachable_objects, slots_in

# --------------------------------------------------------------------------------------------------
# Sending a generator's draws to its proxy.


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


# --------------------------------------------------------------------------------------------------
# What stands in for the functions that seed a generator, or make one.
#
# A generator without a seed gets a new stream of the coins. One with a constant seed is left as it
# is, and the verdict names that seed. With `--open-seeds` it gets a stream that is named after the
# seed, so that two generators with one seed still draw alike. Where draws are not listed, a seed
# that follows from the coins takes the place of each stream.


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
            note_other_thread()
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


# --------------------------------------------------------------------------------------------------
# Installing the hooks once for all audits. New processes, connections and opened files are reported
# by Python's audit events instead.


_ABSENT = object()
_PROCESSES = ("subprocess.Popen", "os.system", "os.fork", "os.forkpty", "os.posix_spawn")
_OUTSIDE = {
    **dict.fromkeys((*_PROCESSES, "os.spawn", "_winapi.CreateProcess"), "another process"),
    **dict.fromkeys(("socket.connect", "socket.sendto"), "the network"),
    "open": "the system's entropy",
}


class _Hooks:
    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._holders = 0
        self.numpy: Any = None
        self._undo: list[tuple[Any, str, Any]] = []
        self._made: dict[tuple[int, str], tuple[Any, Any]] = {}

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        """Inside a loan of the global generators, if there is one."""
        try:
            with self._lock:
                self._holders += 1
                if self._holders == 1:
                    self._hook_random()
                self.include_numpy()
            yield
        finally:
            with self._lock:
                self._holders -= 1
                if not self._holders:
                    self._unhook()

    def _unhook(self) -> None:
        self.numpy = None
        while self._undo:
            owner, name, before = self._undo.pop()
            if before is _ABSENT:
                delattr(owner, name)
            else:
                setattr(owner, name, before)

    def _hook(self, owner: Any, name: str, wrap: Function, *more: Any) -> None:
        if (original := getattr(owner, name, None)) is not None:
            made = self._made.get((id(owner), name))
            if made is None or made[0] != original:
                made = self._made[id(owner), name] = original, wrap(original, *more)
            self._undo.append((owner, name, vars(owner).get(name, _ABSENT)))
            setattr(owner, name, made[1])

    def _hook_draws(self, owner: Any, names: Any, generator: Any) -> None:
        for name in names:
            self._hook(owner, name, functools.partial(drawing, name), generator)

    def _hook_random(self) -> None:
        self._hook_draws(random, (*DRAWS, "getstate", "setstate"), GLOBAL_RANDOM)
        self._hook_draws(GLOBAL_RANDOM, ("random", "getrandbits", "_randbelow"), GLOBAL_RANDOM)
        self._hook(random, "seed", seed_function, GLOBAL_RANDOM)
        self._hook(random.Random, "seed", seed_method)
        for owner, name in ((random, "_urandom"), (os, "urandom"), (os, "getrandom")):
            self._hook(owner, name, system_entropy)

    def include_numpy(self) -> None:
        """Hook numpy too, if it has been loaded."""
        with self._lock:
            if self.numpy is not None or (numpy := numpy_random()) is None:
                return
            self.numpy, generator = numpy, numpy.mtrand._rand
            names = {
                *filter(functools.partial(hasattr, generator), numpy.__all__),
                "ranf",
                "sample",
            }
            self._hook_draws(numpy, names - {"seed"}, generator)
            self._hook(numpy, "seed", seed_function, generator)
            self._hook(numpy, "default_rng", making, "default_rng")
            self._hook(numpy, "RandomState", making_class)
            self._hook(numpy.bit_generator, "randbits", numpy_entropy)
            self._hook(numpy.bit_generator, "_coerce_to_uint32_array", numpy_seed)


HOOKS = _Hooks()


@functools.cache
def listen_to_the_system() -> None:
    """Python offers no way to remove an audit hook, so it stays, and idles between audits.

    Even so it slows `id`, and with it `copy.deepcopy`. Rules that only compute are audited without.
    """
    sys.addaudithook(_on_event)


# For each `files_read` block in progress, the paths that have been opened for reading.
_READ: list[set[str]] = []


@contextlib.contextmanager
def files_read() -> Iterator[set[str]]:
    """The absolute paths of the files that are opened for reading during the block."""
    listen_to_the_system()
    _READ.append(set())
    try:
        yield _READ[-1]
    finally:
        _READ.pop()


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if _READ and event == "open":
        path, _, flags = arguments
        if type(path) is not int and not flags & (os.O_WRONLY | os.O_RDWR):
            _READ[-1].add(os.path.abspath(os.fsdecode(path)))
    if event in ("open", "sqlite3.connect") and current.files and type(arguments[0]) is not int:
        flags = arguments[2] if event == "open" else os.O_RDWR
        current.files.note(os.path.abspath(os.fsdecode(arguments[0])), flags)
    if event in _OUTSIDE and OPEN:
        path = arguments[0] if event == "open" else "/dev/random"
        if type(path) is not int and os.fsdecode(path) in ("/dev/random", "/dev/urandom"):
            note_unfixable(_OUTSIDE[event])


# --------------------------------------------------------------------------------------------------
# One run, with every generator within reach under control.


T = TypeVar("T")
Undo = Callable[[], object]

# Bit generators to lend to numpy's global one. Swapping is far quicker than saving its state.
SPARES: list[Any] = []


class KeptGenerators:
    """The generators in a function's module or within its reach, and where they are held."""

    def __init__(self, function: Callable[..., Any]) -> None:
        in_module = getattr(inspect.unwrap(function), "__globals__", {}).values()
        reach = reachable_objects(function)
        self.generators = generators_among([*in_module, *reach])
        ids = set(map(id, self.generators))
        self.slots = [slot for slot in slots_in(reach) if id(slot.value) in ids]


def with_fixed_seeds(run: Callable[[], T], coins: Coins, kept: KeptGenerators) -> T:
    """`run()`, with the global generators, those `kept`, and new unseeded ones all fixed."""
    randomness = current.randomness
    if randomness is None or randomness.coins is not coins:
        return _on_its_own(run, coins, kept)
    if (numpy := numpy_random()) is not HOOKS.numpy:
        if this_thread.auditing:
            GLOBAL_RNGS.include_numpy()
        HOOKS.include_numpy()
    plan = randomness.plan
    listing = Listing(plan, coins, randomness.floats, note_unfixable) if plan.listing else None
    outer, state = randomness.run, Run(coins, listing)
    undos: list[Undo] = []
    WAITING_FOR_LOCK.add(thread := threading.get_ident())
    with RUN_LOCK:
        WAITING_FOR_LOCK.discard(thread)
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
            if GLOBAL_RNGS.shared:  # Putting a generator back hides any draw that they made.
                GLOBAL_RNGS.alarm_others()
            for undo in reversed(undos):
                undo()
            randomness.busy = False


def _on_its_own(run: Callable[[], T], coins: Coins, kept: KeptGenerators) -> T:
    """A call that no guard has announced."""
    if not this_thread.auditing and threading.active_count() > 1:
        with GLOBAL_RNGS.held():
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


def _take_over(state: Run, numpy: Any, kept: KeptGenerators, undos: list[Undo]) -> None:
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


def _intercept(generator: Any, kept: KeptGenerators, state: Run, undos: list[Undo]) -> Any:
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
    first = _first_of_legacy(generator, seed)
    generator.seed(seed)
    return first


@functools.lru_cache(maxsize=256)
def _first_of_random(seed: int) -> float:
    return float(BASE(seed).random())


@functools.lru_cache(maxsize=256)
def _first_of_legacy(generator: Any, seed: int) -> float:
    generator.seed(seed)
    return float(generator.random())


@functools.lru_cache(maxsize=256)
def _modern_start(kind: Any, seed: int) -> tuple[Any, float]:
    return kind(seed).state, sys.modules["numpy.random"].Generator(kind(seed)).random()
