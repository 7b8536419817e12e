"""Borrowing what belongs to the whole process, from any thread or depth, and returning it.

An audit needs `sys.stdout`, the recursion limit, the garbage collector, the global random
generators and `warnings.showwarning`. But `check` may be called by a program (the host) with
threads of its own, by several threads at once, or by a rule that is itself being audited.

The invariant: the host's other threads see no change meanwhile, as far as Python allows, and when
the last audit ends all is as it was. So each borrowing is counted, and a stand-in asks which thread
is calling. While one thread silences its rule, say, another's `print` still reaches the terminal.
"""

import contextlib
import functools
import gc
import os
import random
import re
import signal
import sys
import threading
import warnings
from collections import Counter, deque
from collections.abc import Callable, Iterator
from time import monotonic
from typing import Any, NamedTuple, TextIO

# --------------------------------------------------------------------------------------------------
# Output, recursion and garbage collection.


_lock = threading.RLock()
# How many collections of young objects pass before one of all objects. Python's default is 10.
RARELY = 307


class _ThisThread(threading.local):
    output: TextIO | None = None  # Where its prints go, if not where everyone else's do.
    silent = False
    auditing = False  # Whether the global generators are on loan to it.


this_thread = _ThisThread()


# Held while a generator or an alias is replaced for the length of one run.
RUN_LOCK = threading.RLock()
# The threads that wait for it. Their runs are slow through no fault of their own.
WAITING_FOR_LOCK: set[int] = set()


class _OutputByThread:
    """Stands in for `sys.stdout`, and is that stream to every thread that asks for no other."""

    def __init__(self, original: TextIO | None) -> None:
        self.original, self.borrowers = original, 0

    def __getattr__(self, name: str) -> Any:
        return getattr(this_thread.output or self.__dict__.get("original"), name)

    def write(self, text: str) -> int:
        stream = this_thread.output or self.original
        return len(text) if stream is None else stream.write(text)


# `print` holds no reference to its stream, so one that is freed under another thread is a crash.
_recent_stand_ins: deque[_OutputByThread] = deque(maxlen=64)


def silenced() -> contextlib.AbstractContextManager[None]:
    """What this thread prints is thrown away. Other threads print as before."""
    if _nowhere().closed:
        _nowhere.cache_clear()
    return printing_to(_nowhere(), silent=True)


@functools.cache
def _nowhere() -> TextIO:
    """A real stream, so that code which asks for its `buffer` or `fileno` runs too."""
    descriptor = os.open(os.devnull, os.O_WRONLY)
    return open(descriptor, "w", encoding="utf-8", errors="replace", closefd=False)


@contextlib.contextmanager
def printing_to(stream: TextIO, *, silent: bool = False) -> Iterator[None]:
    """What this thread prints goes to `stream`. Other threads print as before."""
    before = this_thread.output, this_thread.silent
    stand_in = _borrow_stdout()
    try:
        if not isinstance(stream, _OutputByThread):
            this_thread.output, this_thread.silent = stream, silent
        yield
    finally:
        this_thread.output, this_thread.silent = before
        _return_stdout(stand_in)


def _borrow_stdout() -> _OutputByThread:
    with _lock:
        stream: Any = sys.stdout
        if not isinstance(stream, _OutputByThread):
            known = (each for each in _recent_stand_ins if each.original is sys.stdout)
            stream = next(known, None) or _OutputByThread(sys.stdout)
            if stream not in _recent_stand_ins:
                _recent_stand_ins.append(stream)
            sys.stdout = stream
        stand_in: _OutputByThread = stream
        stand_in.borrowers += 1
        return stand_in


def _return_stdout(stand_in: _OutputByThread) -> None:
    """A stream that has been put in our place stays, if another thread may have put it there."""
    with _lock:
        stand_in.borrowers -= 1
        current: Any = sys.stdout
        if not stand_in.borrowers and (current is stand_in or threading.active_count() == 1):
            sys.stdout = stand_in.original


class _RecursionLimit:
    """It falls only when nobody needs it, since a thread that is left above it cannot go on."""

    def __init__(self) -> None:
        self._extras: list[int] = []
        self._original = self._raised = 0

    def borrow(self, extra: int) -> None:
        current = sys.getrecursionlimit()
        if not self._extras or current != self._raised:
            self._original = current
        self._extras.append(extra)
        self._raised = max(current, self._original + sum(self._extras))
        sys.setrecursionlimit(self._raised)

    def give_back(self, extra: int) -> None:
        self._extras.remove(extra)
        if not self._extras and sys.getrecursionlimit() == self._raised:
            sys.setrecursionlimit(self._original)


_recursion_limit = _RecursionLimit()


@contextlib.contextmanager
def deeper_recursion(extra: int) -> Iterator[None]:
    """Allow `extra` more frames. A limit that the host sets meanwhile is kept."""
    with _lock:
        _recursion_limit.borrow(extra)
    try:
        yield
    finally:
        with _lock:
            _recursion_limit.give_back(extra)


@contextlib.contextmanager
def rare_full_collections() -> Iterator[None]:
    """Scanning a proof's caches for garbage would take a fifth of its time.

    Young objects are collected as ever, but the caches of past proofs wait longer. A threshold
    that the host sets meanwhile is kept.
    """
    with _lock:
        young, middle, before = gc.get_threshold()
        gc.set_threshold(young, middle, RARELY)
    try:
        yield
    finally:
        with _lock:
            young, middle, now = gc.get_threshold()
            gc.set_threshold(young, middle, before if now == RARELY else now)


# --------------------------------------------------------------------------------------------------
# Ctrl-C.


REPEAT_SECONDS = 5.0
_last_ctrl_c: deque[float] = deque(maxlen=1)


@contextlib.contextmanager
def second_ctrl_c_raises() -> Iterator[None]:
    """Around a function that answers Ctrl-C with a partial result, so that a loop can be stopped.

    A Ctrl-C that closely follows another, in this call or an earlier one, ends the block with
    `KeyboardInterrupt`. A handler that the host has set, as the command line does, is left alone.
    """
    in_main = threading.current_thread() is threading.main_thread()
    if not in_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    repeated = False

    def interrupt(*_: object) -> None:
        nonlocal repeated
        now = monotonic()
        repeated |= any(now - last < REPEAT_SECONDS for last in _last_ctrl_c)
        _last_ctrl_c.append(now)
        raise KeyboardInterrupt

    try:
        signal.signal(signal.SIGINT, interrupt)
        yield
    finally:
        if signal.getsignal(signal.SIGINT) is interrupt:
            signal.signal(signal.SIGINT, signal.default_int_handler)
    if repeated:
        raise KeyboardInterrupt


# --------------------------------------------------------------------------------------------------
# The global random generators.
#
# The audits get the generators themselves, freshly seeded, so that they notice a draw however its
# function was imported. The host's state moves to a copy, which serves the host's threads
# meanwhile, and moves back when the last audit ends.


GLOBAL_RANDOM: random.Random = vars(random)["_inst"]


def numpy_random() -> Any:
    """`numpy.random` once it is loaded, which another thread may be half-way through."""
    module = sys.modules.get("numpy.random")
    return module if module is not None and hasattr(module, "test") else None


class GlobalRngs:
    """The global generators of `random` and numpy, which all audits borrow together.

    Attributes:
        shared: whether the host had other threads at the start. If not, nothing is diverted.
        numpy: `numpy.random`, if its generator is borrowed too.
        alarms: for each thread that audits, how often another may have drawn or hidden a draw.
        drawers: the threads that have drawn from a copy.
        bystanders: those among them that are known not to work for a mechanism.
    """

    def __init__(self) -> None:
        self.shared = False
        self.numpy: Any = None
        self.alarms: dict[int, int] = {}
        self.drawers: set[threading.Thread] = set()
        self.bystanders: set[threading.Thread] = set()
        self._lock = threading.RLock()
        self._undo = contextlib.ExitStack()

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        """Inside, the global generators are this thread's to use."""
        if this_thread.auditing:
            yield
            return
        try:
            with self._lock:
                first = not self.alarms
                self.alarms[threading.get_ident()], this_thread.auditing = 0, True
                if first:
                    self.shared = threading.active_count() > 1
                    self._borrow_random()
            self.include_numpy()
            yield
        finally:
            with self._lock:
                this_thread.auditing = False
                self.alarms.pop(threading.get_ident(), None)
                if not self.alarms:
                    self._undo.close()
                    self.numpy, self.drawers, self.bystanders = None, set(), set()

    def include_numpy(self) -> None:
        """Borrow numpy's generator too, if it has been loaded."""
        if self.numpy is None and (numpy := numpy_random()):
            with RUN_LOCK, self._lock:
                if self.numpy is None:
                    self._borrow_numpy(numpy)
                    self.numpy = numpy

    def alarm_others(self) -> None:
        with self._lock:
            for thread in self.alarms:
                self.alarms[thread] += thread != threading.get_ident()

    def _borrow_random(self) -> None:
        copy = random.Random(0)
        self._divert(random, random.__all__, copy)
        # `from random import shuffle`, and the like, end in these two.
        self._divert(GLOBAL_RANDOM, ["random", "getrandbits"], copy)
        copy.setstate(GLOBAL_RANDOM.getstate())
        self._undo.callback(lambda: GLOBAL_RANDOM.setstate(copy.getstate()))
        GLOBAL_RANDOM.seed()

    def _borrow_numpy(self, numpy: Any) -> None:
        generator, bits, fresh = numpy.mtrand._rand, numpy.get_bit_generator(), numpy.MT19937()
        copy = numpy.mtrand.RandomState(bits)
        self._divert(numpy, numpy.__all__, copy)
        copy.set_state(generator.get_state(legacy=False))  # It may hold a spare normal number.
        self._undo.callback(lambda: generator.set_state(copy.get_state(legacy=False)))
        self._undo.callback(numpy.set_bit_generator, bits)
        numpy.set_bit_generator(fresh)

    def _divert(self, owner: Any, names: list[str], copy: Any) -> None:
        """Send the host's calls of these functions to the copy's."""
        if not self.shared:
            return
        diverted = {name: getattr(copy, name) for name in names if hasattr(copy, name)}
        for name in diverted:
            original = getattr(owner, name)
            if name in vars(owner):
                self._undo.callback(setattr, owner, name, original)
            else:
                self._undo.callback(delattr, owner, name)
            setattr(owner, name, self._by_thread(original, diverted, name))
        self._undo.callback(diverted.clear)  # Someone may keep a stand-in beyond the loan.

    def _by_thread(self, original: Any, diverted: dict[str, Any], name: str) -> Callable[..., Any]:
        process = os.getpid()

        def stand_in(*arguments: Any, **options: Any) -> Any:
            if os.getpid() != process:
                return original(*arguments, **options)
            if this_thread.auditing:
                with RUN_LOCK:
                    return original(*arguments, **options)
            with self._lock:
                if diverted and (thread := threading.current_thread()) not in self.bystanders:
                    self.drawers.add(thread)
                    self.alarm_others()
                return diverted.get(name, original)(*arguments, **options)

        return stand_in


GLOBAL_RNGS = GlobalRngs()


# --------------------------------------------------------------------------------------------------
# Warnings: each is shown once, with its count, however many runs gave it.
#
# They are caught where they would be shown, so the filters still decide which are ignored or
# raised, and a library that resets them changes nothing.


# Beyond this many kinds from one line, the rest are counted together.
MOST_KINDS = 5
_NUMBERS = re.compile(r"\d+")


class CountedWarning(NamedTuple):
    """A warning as it was first worded, and how often one of its kind came."""

    text: str
    category: type[Warning]
    filename: str
    lineno: int
    times: int

    def portable(self) -> "CountedWarning":
        """With a built-in category, which another process is sure to have."""
        bases = self.category.__mro__
        base = next(b for b in bases if b.__module__ == "builtins" and issubclass(b, Warning))
        name = "" if base is self.category else f"{self.category.__name__}: "
        return self._replace(text=name + self.text, category=base)


class WarningTally:
    """Warnings are of one kind if they come from one line and differ only in their numbers."""

    def __init__(self) -> None:
        self._first: dict[tuple[str, int], dict[str, CountedWarning]] = {}
        self._times: Counter[tuple[str, int, str]] = Counter()

    def add(self, warning: CountedWarning) -> None:
        kinds = self._first.setdefault((warning.filename, warning.lineno), {})
        kind = _NUMBERS.sub("0", warning.portable().text)
        if kind not in kinds and len(kinds) >= MOST_KINDS:
            kind, warning = "", warning._replace(text="other warnings from this line")
        kinds.setdefault(kind, warning)
        self._times[warning.filename, warning.lineno, kind] += warning.times

    def take(self) -> list[CountedWarning]:
        """All that was counted, which is then forgotten."""
        first, times, self._first, self._times = self._first, self._times, {}, Counter()
        return [
            warning._replace(times=times[*place, kind])
            for place, kinds in first.items()
            for kind, warning in kinds.items()
        ]


class _ThreadTallies(threading.local):
    tally: WarningTally | None = None


_this_thread = _ThreadTallies()
_warnings_lock = threading.RLock()


class _ShowByThread:
    """Stands in for `warnings.showwarning`, and is that to every thread that does not count."""

    def __init__(self) -> None:
        self.original, self.borrowers = warnings.showwarning, 0

    def __call__(
        self, message: Any, category: Any, filename: str, lineno: int, *more: Any, **named: Any
    ) -> None:
        if _this_thread.tally is None:
            self.original(message, category, filename, lineno, *more, **named)
            return
        _this_thread.tally.add(CountedWarning(str(message), category, filename, lineno, 1))
        _forget_repeats()


@contextlib.contextmanager
def counting_warnings() -> Iterator[WarningTally]:
    """This thread's warnings are held back, and shown when the outermost such block ends."""
    if _this_thread.tally is not None:
        yield _this_thread.tally
        return
    tally = _this_thread.tally = WarningTally()
    try:
        with _filters_kept(), _standing_in():
            yield tally
    finally:
        _this_thread.tally = None
        for warning in tally.take():
            pass_on(warning)


def pass_on(warning: CountedWarning) -> None:
    """Add a counted warning, such as a worker's, to this thread's count; or else show it."""
    if _this_thread.tally is not None:
        _this_thread.tally.add(warning)
        return
    count = "once" if warning.times == 1 else f"{warning.times:,} times"
    text = f"{warning.text} [{count}]"
    warnings.showwarning(text, warning.category, warning.filename, warning.lineno, None, "")


@contextlib.contextmanager
def _filters_kept() -> Iterator[None]:
    """Undo what a library does to the filters, unless another thread may be changing them too."""
    filters: Any = warnings.filters
    before, alone = list(filters), threading.active_count() == 1
    try:
        yield
    finally:
        if alone and threading.active_count() == 1 and filters != before:
            filters[:] = before
            _forget_repeats()


def _forget_repeats() -> None:
    """By default Python drops a warning that it has shown before. Ours must all be counted."""
    getattr(warnings, "_filters_mutated", tuple)()


@contextlib.contextmanager
def _standing_in() -> Iterator[None]:
    with _warnings_lock:
        current: Any = warnings.showwarning
        stand_in = current if isinstance(current, _ShowByThread) else _ShowByThread()
        stand_in.borrowers += 1
        warnings.showwarning = stand_in
    try:
        yield
    finally:
        with _warnings_lock:
            stand_in.borrowers -= 1
            if not stand_in.borrowers and warnings.showwarning is stand_in:
                warnings.showwarning = stand_in.original
