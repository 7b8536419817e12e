"""Noticing chance that no hook lists or fixes. Any use of it rules out a proof.

| source | how it is noticed |
|---|---|
| the clock | stand-ins for the functions of `time`, and a profile hook on a few runs |
| an alias, as after `from os import urandom` | a stand-in takes its place for each run |
| a generator out of reach, as in a library | its state before and after the search |
| a global generator, in a rule that takes `coins` | its bytes before and after each run |

`ChanceMonitor`, at the end, applies the first three for the guard, and looks into each run that did
anything unusual. `reach` is everywhere the list of objects that the rule's code can name.

The host's other threads may use chance too. So before a rule is blamed, its run is repeated: the
chance must come back each time, and stay away while the rule rests.
"""

import contextlib
import ctypes
import functools
import gc
import importlib
import linecache
import operator
import os
import random
import re
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, compress, starmap
from types import BuiltinFunctionType, CellType, FrameType, FunctionType, MethodType, ModuleType
from typing import Any

from mechaudit.model.coins import Coins, SearchRandom
from mechaudit.usercode.chance.draws import Opaque, callers, module_of
from mechaudit.usercode.chance.hooks import HOOKS, listen_to_the_system
from mechaudit.usercode.chance.plan import Plan, Replan
from mechaudit.usercode.chance.stand_ins import BASE, CoinsRandom, scratch
from mechaudit.usercode.chance.state import (
    OPEN,
    RandomnessState,
    asking_rule,
    current,
    note_other_thread,
)
from mechaudit.usercode.faults import Misbehaviour
from mechaudit.usercode.host import GLOBAL_RANDOM, GLOBAL_RNGS, RUN_LOCK, WAITING_FOR_LOCK
from mechaudit.usercode.origins import (
    MOST_ITEMS,
    MOST_OBJECTS,
    Names,
    Slot,
    codes_in,
    is_users,
    slots_in,
)

# --------------------------------------------------------------------------------------------------
# The clock. A rule may time itself, and print or log the result.
#
# A timer gives a `ClockReading`, which rules out a proof only if its value is used. `datetime.now`
# can have no stand-in, and neither can a function that a library holds under a name of its own.
# Those are looked for by `unseen_source` and `calls_watched`.


_TIMERS = ("time", "perf_counter", "monotonic", "process_time", "thread_time")
_FORMATS = ("localtime", "gmtime", "ctime", "asctime", "strftime")
_NOW = tuple(name + unit for name in (*_TIMERS, "clock_gettime") for unit in ("", "_ns"))
CLOCKS = (*_NOW, *_FORMATS)
DATE_READERS = ("now", "utcnow", "today")
# These read the clock to stamp a message or to bound a wait.
_HARMLESS = ("logging", "threading", "queue", "concurrent", "selectors", "tqdm")
_SHOWS = re.compile(r"\s*(print|sys\.std\w+\.write|[\w.]*log\w*\.(debug|info|warning|error))\(")


def _only_shown() -> bool:
    """Whether the value is wanted by `logging`, or by a line that prints or logs."""
    frame = next(callers(), None)
    if frame is None or module_of(frame).partition(".")[0] in _HARMLESS:
        return True
    return bool(_SHOWS.match(linecache.getline(frame.f_code.co_filename, frame.f_lineno)))


class ClockReading(Opaque):
    """A time, or what arithmetic has made of some."""

    __slots__ = ("_seconds",)

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds

    def _value(self) -> float:
        return self._seconds

    def _leak(self, use: str) -> None:
        if (randomness := asking_rule()) and not _only_shown():
            randomness.unfixable("the clock")


def _arithmetic(apply: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    def method(self: ClockReading, other: Any) -> Any:
        if type(other) not in (ClockReading, float, int):
            return apply(self._read(""), other)
        return ClockReading(
            apply(self._seconds, other._seconds if type(other) is ClockReading else other)
        )

    return method


for _name in ("add", "sub", "mul", "truediv"):
    _apply = getattr(operator, _name)
    setattr(ClockReading, f"__{_name}__", _arithmetic(_apply))
    setattr(ClockReading, f"__r{_name}__", _arithmetic(lambda a, b, f=_apply: f(b, a)))  # type: ignore[misc]


def _reading(name: str, original: Callable[..., Any]) -> Callable[..., Any]:
    def read(*arguments: Any) -> Any:
        now = original(*arguments)
        if name in _FORMATS and arguments[name == "strftime" :] not in ((), (None,)):
            return now  # It was told which time to format.
        if current.randomness is None:
            frame = next(callers(), None)
            if frame is not None and is_users(frame.f_code.co_filename):
                note_other_thread()
        elif (randomness := asking_rule()) and not _only_shown():
            if name not in _TIMERS or randomness.plan.why:
                randomness.unfixable("the clock")
            elif not randomness.floats:
                randomness.opaque = randomness.eventful = True
                return ClockReading(now)
        return now

    return read


def reads_the_date(function: Any) -> bool:
    """Whether it is `now`, `utcnow` or `today` of `datetime`, `date` or a class based on them."""
    if type(function) not in (BuiltinFunctionType, MethodType):
        return False
    owner, date = function.__self__, getattr(sys.modules.get("datetime"), "date", ())
    named = getattr(function, "__name__", "") in DATE_READERS
    return named and issubclass(type(owner), type) and issubclass(owner, date)


@contextlib.contextmanager
def calls_watched(clocks: Sequence[str] = _NOW) -> Iterator[None]:
    """Inside, a call of a real clock is noticed under any name and in any library's Python code.

    It makes runs several times slower. Under a profiler, which needs the same hook, it is off.
    """
    names = {*clocks, *DATE_READERS}

    def on_call(frame: FrameType, event: str, function: Any) -> None:
        if event != "c_call" or function.__name__ not in names or module_of(frame) == __name__:
            return
        timer = getattr(function, "__self__", None) is time and function.__name__ in clocks
        if (
            (timer or reads_the_date(function))
            and (randomness := asking_rule())
            and not _only_shown()
        ):
            randomness.unfixable("the clock")

    if sys.getprofile() is not None:
        yield
        return
    sys.setprofile(on_call)
    try:
        yield
    finally:
        sys.setprofile(None)


def clock_stand_ins() -> dict[str, Callable[..., Any]]:
    """By name in the `time` module, as that is now."""
    return {name: _reading(name, getattr(time, name)) for name in CLOCKS if hasattr(time, name)}


# --------------------------------------------------------------------------------------------------
# Aliases. A source that is held where no stand-in can be put, or that has none, could be used
# unseen: to hold it rules out a proof.


# What no hook can stand in for. To name one of these is taken for using it.
_UNSEEN = {
    "datetime": (DATE_READERS, "the clock"),
    "pandas": (DATE_READERS, "the clock"),
    "os": (("times",), "the clock"),
    "_random": (("Random",), "the system's entropy"),
    "ssl": (("RAND_bytes",), "the system's entropy"),
    "uuid": (("uuid1",), "the clock"),
}
_PROCESSES = ("multiprocessing", "concurrent.futures.process", "subprocess", "socket")
# How far to look into a library's objects, and where to stop.
_DEPTH, _CODE = 3, (ModuleType, FunctionType, BuiltinFunctionType, type)


def home_of(value: Any) -> tuple[ModuleType, str] | None:
    """The module in which a hook stands in for `value`, and its name there."""
    kind, numpy = type(value), sys.modules.get("numpy.random")
    if kind in (MethodType, BuiltinFunctionType):
        owner, name = value.__self__, getattr(value, "__name__", "")
        if owner is GLOBAL_RANDOM and name in random.__all__:
            return random, name
        if owner is time and name in CLOCKS:
            return time, name
        if owner is sys.modules[os.name] and name in ("urandom", "getrandom"):
            return os, name
    if numpy is None or not hasattr(numpy, "test"):
        return None
    if kind in (MethodType, BuiltinFunctionType) and value.__self__ is numpy.mtrand._rand:
        return (numpy, value.__name__) if value.__name__ in numpy.__all__ else None
    made = (numpy._generator.default_rng, numpy.mtrand.RandomState, numpy.mtrand.seed)
    return (numpy, value.__name__) if any(value is each for each in made) else None


def names_in(reach: Sequence[Any]) -> set[str]:
    return {name for each in reach if type(each) is Names for name in each.names}


def needs_numpy(reach: Sequence[Any]) -> bool:
    """Whether the rule may import `numpy.random`, or touch it for the first time."""
    names = names_in(reach)
    has_numpy = "numpy" in sys.modules or "numpy" in names
    return "numpy.random" in names or (has_numpy and "random" in names)


def asks_for_types(reach: Sequence[Any]) -> bool:
    """Whether the rule may tell a ticket from a float in a way that no hook sees."""
    names = names_in(reach)
    floats = {"float", "float64", "floating", "__name__"}
    unbound = "float" in names and not names.isdisjoint(vars(float))
    return (
        unbound
        or not names.isdisjoint({"dtype", "TypeError"})
        or ("type" in names and not names.isdisjoint(floats))
    )


def unseen_source(reach: Sequence[Any]) -> str:
    """Chance within the rule's reach whose use could not be noticed, in words; or nothing."""
    names, slots, packed = names_in(reach), list(slots_in(reach)), _packed_in(reach)
    values = [*reach, *(slot.value for slot in slots), *packed]
    modules = names | set(map(_package_of, values))
    for module, (functions, what) in _UNSEEN.items():
        if module in modules and (named := sorted(names.intersection(functions))):
            return f"{what} (`{named[0]}`)"
    if not modules.isdisjoint(("numpy", "pandas", "datetime")):  # As in `np.datetime64("now")`.
        texts = {each.lower() for each in values if type(each) is str and len(each) < 7}
        if named := sorted(texts.intersection(DATE_READERS)):
            return f'the clock (`"{named[0]}"`)'
    if any(type(each).__module__.startswith(_PROCESSES) for each in reach):
        return "another process"
    replaced = {id(slot.value) for slot in slots} - set(map(id, packed))
    for each in values:
        if reads_the_date(each):
            return f"the clock (`{each.__name__}`)"
        if (home := home_of(each)) and home[0] in (os, time) and id(each) not in replaced:
            return f"`{home[0].__name__}.{home[1]}`"
    return ""


def _packed_in(reach: Sequence[Any]) -> list[Any]:
    """What is held where no stand-in can be put: in a constant, a tuple or a library's object.

    The collector knows what any object holds, be it a `partial` or a `defaultdict`.
    """
    functions = (each for each in reach if is_users_code(each))
    found = [x for each in functions for code in codes_in(each.__code__) for x in code.co_consts]
    holders = [each for each in reach if type(each) not in (Names, CellType, dict)]
    followed = set(map(id, reach))
    for _ in range(_DEPTH):
        holders = [each for each in holders if not issubclass(type(each), _CODE)]
        parts = [part for each in holders for part in gc.get_referents(each)[:MOST_ITEMS]]
        found += parts
        holders = [each for each in parts if id(each) not in followed][:MOST_OBJECTS]
    return found


def is_users_code(each: Any) -> bool:
    return type(each) is FunctionType and not str(each.__module__).startswith("mechaudit.")


def _package_of(value: Any) -> str:
    kind = type(value)
    if kind is BuiltinFunctionType and type(value.__self__) in (ModuleType, type):
        return _package_of(value.__self__)
    if kind is ModuleType:
        return str(vars(value).get("__name__")).partition(".")[0]
    return str((value if issubclass(kind, type) else kind).__module__).partition(".")[0]


# --------------------------------------------------------------------------------------------------
# Generators out of reach. The garbage collector lists all in the process. One that has moved
# between the first run and the verdict has drawn, though no hook saw it.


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

    To hold an object writes to it, which after a `fork` copies its page. Only numpy's generators
    need that: an instance of a class written in Python can be found as a referrer of that class.
    """
    if all(issubclass(kind, BASE) for kind in kinds):
        return [each for each in gc.get_referrers(*kinds) if type(each) in kinds]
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


# --------------------------------------------------------------------------------------------------
# The global generators.


ON_ANOTHER_THREAD = "a global generator on another thread"
# Another thread's draw falls inside one run by chance, but seldom inside so many in a row.
REPEATS = 5


class _RawState:
    """Watches the bytes of a generator. Asking it for its state would cost as much as a run."""

    def __init__(self, generator: Any) -> None:
        self.generator = generator
        size, header = type(generator).__basicsize__, object.__basicsize__
        self.now: Any = (ctypes.c_char * (size - header)).from_address(id(generator) + header)
        self.seen = bytearray(self.now)


class GlobalRngDetector:
    """Tells whether a generator has moved, and whose doing it was. Hold `GLOBAL_RNGS`."""

    def __init__(self) -> None:
        self._random = _RawState(GLOBAL_RANDOM)
        self._numpy: _RawState | None = None
        self._thread, self._alarms = threading.get_ident(), 0

    def tripped(self) -> str:
        """What may have been used since the last call, or the empty string."""
        used = ""
        if GLOBAL_RNGS.shared and (alarms := GLOBAL_RNGS.alarms[self._thread]) != self._alarms:
            self._alarms, used = alarms, ON_ANOTHER_THREAD
        if (state := self._numpy) is None:
            if "numpy.random" in sys.modules:
                self._watch_numpy()
        elif (
            state.seen != state.now or state.generator is not GLOBAL_RNGS.numpy.get_bit_generator()
        ):
            self._watch_numpy()
            used = "the global generator `numpy.random`"
        if (state := self._random).seen != state.now:
            state.seen = bytearray(state.now)
            used = "the global generator `random`"
        return used

    def _watch_numpy(self) -> None:
        GLOBAL_RNGS.include_numpy()
        self._numpy = GLOBAL_RNGS.numpy and _RawState(GLOBAL_RNGS.numpy.get_bit_generator())

    def is_tripped_by(self, run: Callable[[], object]) -> bool:
        """Whether it was `run` that moved a generator, or a thread at its service."""
        if not GLOBAL_RNGS.shared and threading.active_count() <= 2:  # This one and the watchdog.
            return True
        with RUN_LOCK:
            start = time.monotonic()
            if not all(self._trips(run) for _ in range(REPEATS)):
                return False
            # A thread that draws while the mechanism rests does not work for it.
            GLOBAL_RNGS.drawers.clear()
            time.sleep(time.monotonic() - start)
            GLOBAL_RNGS.bystanders |= GLOBAL_RNGS.drawers
            return self._trips(run)

    def _trips(self, run: Callable[[], object]) -> bool:
        GLOBAL_RANDOM.random()  # Or a run that seeds it would leave it as the last one did.
        if GLOBAL_RNGS.numpy is not None:
            GLOBAL_RNGS.numpy.random()
        self.tripped()
        run()
        return bool(self.tripped())


# --------------------------------------------------------------------------------------------------
# What the guard does around each run, and before a verdict.


# Runs the rule again on the same input, given in concrete form, and gives the bundles.
Again = Callable[[], object]


class ChanceMonitor(RandomnessState):
    """The state of the audit of a rule whose code can name the objects in `reach`."""

    def __init__(self, plan: Plan, reach: Sequence[Any], only_computes: bool) -> None:
        super().__init__(plan)
        self.reach, self._only_computes = reach, only_computes
        self.swapping = False  # Whether runs must go through `swapped`.
        self._swaps: list[tuple[Slot, Any]] = []
        self._clocks: dict[str, Any] = {}
        self._real_clocks: dict[str, Any] = {}
        self._asks_for_types = asks_for_types(reach)
        self._snapshot: RngSnapshot | None = None
        # These take some milliseconds, which mechaudit's own rules are spared.
        self._snapshot_due = self._calls_unwatched = plan.watchful and any(
            map(is_users_code, reach)
        )

    @contextlib.contextmanager
    def kept(self) -> Iterator[None]:
        """For the length of an audit."""
        if needs_numpy(self.reach):  # It would otherwise load in some run, with no hook on it.
            importlib.import_module("numpy.random")
            GLOBAL_RNGS.include_numpy()
        outer, current.randomness = current.randomness, self
        OPEN.add(self)
        try:
            with HOOKS.held():
                self._find_aliases()
                yield
        finally:
            OPEN.discard(self)
            current.randomness = outer

    def _find_aliases(self) -> None:
        clocks = clock_stand_ins() if self.plan.watchful else {}
        for slot in slots_in(self.reach):
            if (home := home_of(slot.value)) and (home[0] is not time or clocks):
                module, name = home
                self._swaps.append(
                    (slot, clocks[name] if module is time else getattr(module, name))
                )
        self.swapping = bool(self._swaps)
        if not self.plan.watchful:
            return
        if not self._only_computes:  # The hook would slow the host down for good.
            listen_to_the_system()
        self.entropy = unseen_source(self.reach)
        # Patching `time` for longer than a run would stop its functions from being pickled.
        if not names_in(self.reach).isdisjoint(CLOCKS) or any(map(_is_foreign, self.reach)):
            self._clocks, self._real_clocks = clocks, {x: vars(time)[x] for x in clocks}
        self.swapping = bool(self._swaps or self._clocks)

    def swapped(self, run: Callable[..., Any], *arguments: Any) -> Any:
        """`run(*arguments)`, with a stand-in under each of the rule's own names for chance."""
        WAITING_FOR_LOCK.add(thread := threading.get_ident())
        with RUN_LOCK:
            WAITING_FOR_LOCK.discard(thread)
            try:
                vars(time).update(self._clocks)
                for slot, stand_in in self._swaps:
                    slot.replace(slot.value, stand_in)
                return run(*arguments)
            finally:
                vars(time).update(self._real_clocks)
                for slot, stand_in in self._swaps:
                    slot.replace(stand_in, slot.value)

    def settle(
        self,
        bundles: object,
        again: Again,
        error: BaseException | None = None,
        repeated: bool = False,
    ) -> None:
        """Look into an eventful run, which gave `bundles` or ended in `error`.

        One that only `repeated` an earlier run has been compared with real floats already.
        """
        plan, other_threads = self.next_plan(), self.other_threads
        tickets = any(each.opaque for each in self.listings)
        opaque = (self.opaque or tickets) and not repeated
        unusual = any(each.unusual for each in self.listings)
        self.forget_run()
        if plan is not None:
            if plan.listing and plan.derived == self.plan.derived and not self._spoils(again):
                plan = plan.given_up("a draw that is made once, and kept for later runs")
            raise Replan(plan)
        if tickets and self._asks_for_types:
            raise Replan(self.plan.given_up("code that may ask for a random number's exact type"))
        if isinstance(error, Misbehaviour):
            if unusual:
                raise Replan(self.plan.given_up("draws that do not end, or do not repeat"))
        elif opaque and not self.plan.why and self._with_floats(again) != (error is None, bundles):
            why = "code that tells a real float from the stand-in for a random number or a time"
            raise Replan(self.plan.given_up(why))
        elif other_threads and error is None and not self.entropy and self._works_for_it(again):
            self.entropy = "chance on another thread"

    def aside(self, again: Again) -> None:
        """Repeat a run that has yet to be settled, and keep the record of the first."""
        record = self.eventful, self.opaque, self.listings, self.other_threads
        self.forget_run()
        try:
            again()
        finally:
            self.forget_run()
            self.eventful, self.opaque, self.listings, self.other_threads = record

    def _spoils(self, again: Again) -> bool:
        """Whether the run outgrows the plan a second time. If not, a new search would miss it."""
        with contextlib.suppress(Exception, SystemExit, Misbehaviour):
            again()
        return any(each.spoiled for each in self.listings)

    def _with_floats(self, again: Again) -> tuple[bool, object]:
        """Python lets no stand-in see `type(x)`, or C code that turns it down; so compare."""
        self.floats = True
        try:
            return True, again()
        except (Exception, SystemExit, Misbehaviour):
            return False, None
        finally:
            self.floats = False
            self.forget_run()

    def _works_for_it(self, again: Again) -> bool:
        """Whether another thread takes chance in every run, and not while the rule rests."""
        start = time.monotonic()
        if not all(self._threads_during(again) for _ in range(REPEATS)):
            return False
        rest = functools.partial(time.sleep, time.monotonic() - start)
        self.bystanders |= self._threads_during(rest)
        return bool(self._threads_during(again))

    def _threads_during(self, act: Again) -> set[threading.Thread]:
        self.coins = _RESTING
        try:
            act()
            return self.other_threads
        finally:
            self.coins = None
            self.forget_run()

    def take_snapshot(self, spared: Sequence[Any]) -> None:
        """After the first run, which may have made generators. Only the first call counts."""
        if self._snapshot_due:
            self._snapshot_due = False
            ours = [scratch(x)._bit_generator for x in (False, True) if HOOKS.numpy]
            with RUN_LOCK:
                self._snapshot = RngSnapshot(self.reach, [*spared, *ours])

    def check_snapshot(self, repeat: Again, alone: bool) -> None:
        """Unless the audit is `alone` in the process, a generator must move in `repeat` too."""
        if self._snapshot is None or self.entropy:
            return
        if self._calls_unwatched:
            self._calls_unwatched = False
            with calls_watched():
                repeat()
        alone = alone and threading.active_count() <= 2  # This one and the watchdog.
        with RUN_LOCK:
            moved = self._snapshot.moved()
            if moved and not alone:
                start = time.monotonic()
                repeat()
                moved &= self._snapshot.moved()
                time.sleep(time.monotonic() - start)
                moved -= self._snapshot.moved()
        if moved:
            self.entropy = "a generator that is out of reach, or spawns others"


_RESTING: Any = Coins


def _is_foreign(each: Any) -> bool:
    """Whether it leads into code that the walk over the rule's objects does not follow."""
    if type(each) is Names:
        named = (each.namespace.get(name) for name in each.names)
        return any(type(x) is ModuleType and _is_library(x.__name__) for x in named)
    if type(each) is ModuleType:
        return _is_library(each.__name__)
    owner = each if type(each) is FunctionType or issubclass(type(each), type) else type(each)
    return _is_library(str(owner.__module__))


def _is_library(module: str) -> bool:
    package = module.partition(".")[0]
    if package == "mechaudit" or package in sys.stdlib_module_names:
        return False
    file = getattr(sys.modules.get(module), "__file__", None)
    return isinstance(file, str) and not is_users(file)
