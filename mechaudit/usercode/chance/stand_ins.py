"""The `random.Random` that a plain function draws from, and the proxy of every other one.

It has the real functions' distributions, but not their algorithms, some of which redraw until they
are content and so have no finite tree. Arguments that accepted.py does not list go to the real
algorithm.
"""

import contextlib
import copy
import functools
import itertools
import os
import random
import sys
import threading
from collections.abc import Callable, Iterator, MutableSequence
from fractions import Fraction
from typing import Any

from mechaudit.model.coins import Coins
from mechaudit.usercode.chance.accepted import NUMPY, RANDOM, refusal
from mechaudit.usercode.chance.draws import RNG, WIDEST_DRAW, Stream, by_the_rule, exactly, plainly
from mechaudit.usercode.chance.state import (
    OPEN,
    RandomnessState,
    Run,
    asking_rule,
    current,
    note_stranger,
    note_unfixable,
    seed_for,
)
from mechaudit.usercode.host import GLOBAL_RANDOM, numpy_random

# --------------------------------------------------------------------------------------------------
# The `random.Random` that a plain function draws from, and the proxy of every other one.
#
# It has the real functions' distributions, but not their algorithms, some of which redraw until
# they
# are content and so have no finite tree. Arguments that accepted.py does not list go to the real
# algorithm.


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
# The draws of numpy's generators that can be listed, under numpy's names.
#
# Each is first made on a scratch generator, which checks the arguments and shows the result's
# shape.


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


# --------------------------------------------------------------------------------------------------
# Sending a generator's draws to its proxy, which makes them from the coins.
#
# In each run, a generator gets a proxy when it first draws: a `CoinsRandom` for Python's, and a
# `NumpyDraws` for numpy's. The generator itself must then stay still. If it has moved by the end of
# the run, some call went past the proxy, and the audit falls back on seeds.
#
# Outside a rule's run, and on other threads, each stand-in only calls the original.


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


# --------------------------------------------------------------------------------------------------
# Putting the stand-ins in place once for all audits, and taking them away after the last.
#
# A hook replaces a function of `random`, `numpy.random` or `os` in its module. New processes,
# connections and opened devices are reported by Python's audit events instead.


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
    """Python offers no way to remove an audit hook, so it stays, and idles between audits."""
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
    if event in _OUTSIDE and OPEN:
        path = arguments[0] if event == "open" else "/dev/random"
        if type(path) is not int and os.fsdecode(path) in ("/dev/random", "/dev/urandom"):
            note_unfixable(_OUTSIDE[event])
