"""The limits of a search, and how it ends early.

A search that uses up its time or memory is stopped between two runs, by `Stopped`. That is no
fault, and gives a partial verdict. A single run that hangs, fills the memory or ends the process is
the rule's fault. The `Watchdog` takes control back from it: a thread that wakes ten times a second,
so that a run pays only for storing its number.
"""

import contextlib
import ctypes
import enum
import mmap
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from pathlib import Path
from types import FrameType
from typing import Any

from mechaudit.usercode.faults import Misbehaviour
from mechaudit.usercode.host import WAITING_FOR_LOCK


@dataclass(frozen=True)
class Limits:
    """Seconds for the whole search and for one run, and bytes of memory. None is the default."""

    timeout: float | None = None
    run_limit: float | None = None
    memory: int | None = None


class Stop(enum.StrEnum):
    """Why a search ended early."""

    TIME = "time"
    MEMORY = "memory"
    INTERRUPT = "interrupt"
    LOST = "lost"


class Stopped(BaseException):
    """Unwinds a search whose time or memory is used up."""

    def __init__(self, reason: Stop) -> None:
        self.reason = reason


STOPPING = (Stopped, KeyboardInterrupt, MemoryError)


def stop_reason(error: BaseException) -> Stop:
    """The reason behind one of the `STOPPING` exceptions."""
    if isinstance(error, Stopped):
        return error.reason
    return Stop.MEMORY if isinstance(error, MemoryError) else Stop.INTERRUPT


# --------------------------------------------------------------------------------------------------
# Measuring memory.


# Leave room for other workers and for the rest of the machine.
SHARE_OF_MACHINE = 0.4
# The bytes at which the command line's parent process kills its child (or 0), and that child's id.
# It is for a run that fills the memory inside one call into C, where no thread of ours gets a turn.
CEILING = memoryview(mmap.mmap(-1, 16)).cast("Q")


def set_ceiling(size: int) -> None:
    """Processes that the child has forked share `CEILING` too, but it is not theirs to move."""
    if CEILING[1] == os.getpid():
        CEILING[0] = min(size, sys.maxsize)


def memory_used(pid: int | None = None) -> int:
    """The resident bytes of a process, or of this one; our peak on a Linux that does not tell."""
    if sys.platform != "linux":
        return int(import_module("psutil").Process(pid).memory_info().rss)
    with contextlib.suppress(OSError):  # A sandbox may hide /proc.
        pages = Path(f"/proc/{pid or 'self'}/statm").read_bytes().split()[1]
        return int(pages) * os.sysconf("SC_PAGE_SIZE")
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024


def default_memory_limit() -> int:
    """A share of the machine's memory, or of the container's if that is less."""
    size = _machine_memory()
    with contextlib.suppress(OSError, ValueError):
        size = min(size, int(Path("/sys/fs/cgroup/memory.max").read_bytes()))
    return int(size * SHARE_OF_MACHINE)


def _machine_memory() -> int:
    if sys.platform == "linux":
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return int(import_module("psutil").virtual_memory().total)


# --------------------------------------------------------------------------------------------------
# Interrupting a run.


TICK_SECONDS = 0.1
# A run can take 200 MB in one tick, so a limit that was asked for is checked more often.
MEMORY_SECONDS = 0.01
# A run is to blame for passing the limit if it has itself taken a quarter of it, and these bytes.
LEAST_BLAMED = 64 << 20
# The functions of `os` that can end a process with exit code 0. Every other `exec` calls these.
_EXITS = {name: getattr(os, name) for name in ("_exit", "execv", "execve")}
_watching: list["Watchdog"] = []
_lock = threading.Lock()


def _exit_unless_in_a_run(name: str, *arguments: Any, **keywords: Any) -> None:
    """Stands in for one of `_EXITS`. Other threads and forked processes exit as usual."""
    for each in list(_watching):
        if each.running and (each._pid, each._owner) == (os.getpid(), threading.get_ident()):
            how = f"exit status {arguments[0]}" if name == "_exit" and arguments else f"os.{name}"
            each.raised = each.raised or Misbehaviour(f"ended its process ({how})")
            raise each.raised
    _EXITS[name](*arguments, **keywords)


class Watchdog:
    """A thread that ticks, and interrupts a run that has lasted `limit` seconds.

    It also interrupts a run that takes the process past `memory` bytes. Without that limit, a run
    may go to twice the default of a search, which is most of the machine.

    The owner keeps `running` at the number of the run in progress, and at 0 between runs. What
    happens is recorded as well as raised, so a mechanism gains nothing by catching it. Time is
    counted in ticks, so a suspended machine does not look like a hang.
    """

    def __init__(self, limit: float, memory: int | None, on_tick: Callable[[], None]) -> None:
        self.running = 0
        self.raised: BaseException | None = None
        self._limit, self._on_tick = limit, on_tick
        self._memory = memory or 2 * default_memory_limit()
        self._pause = MEMORY_SECONDS if memory else TICK_SECONDS
        self._run_seen = self._used_before_it = 0
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._watch, name="mechaudit-watchdog", daemon=True)
        self._pid, self._owner = os.getpid(), threading.get_ident()
        self._previous: dict[int, Any] = {}  # The handler of each signal that it has taken over.
        self._tracer = sys.gettrace()
        self._traced: dict[FrameType, Any] = {}  # Each frame's own trace function.
        self._strikes = 0

    def __enter__(self) -> None:
        if threading.current_thread() is threading.main_thread():
            if signal.getsignal(signal.SIGINT) is not None:
                self._previous[signal.SIGINT] = signal.getsignal(signal.SIGINT)
            if callable(signal.getsignal(signal.SIGTERM)):  # It may interrupt, as Ctrl-C does.
                self._previous[signal.SIGTERM] = signal.getsignal(signal.SIGTERM)
        for number in self._previous:
            signal.signal(number, self._on_signal)
        self._check_memory()
        self._thread.start()
        with _lock:
            _watching.append(self)
            vars(os).update({name: partial(_exit_unless_in_a_run, name) for name in _EXITS})

    def __exit__(self, *_: object) -> None:
        with _lock:
            _watching.remove(self)
            if not _watching:
                vars(os).update(_EXITS)
        self._done.set()
        self._thread.join()
        set_ceiling(0)
        for number, handler in self._previous.items():
            signal.signal(number, handler)
        if self._traced:
            sys.settrace(self._tracer)
        for frame, trace in self._traced.items():
            frame.f_trace = trace
        WAITING_FOR_LOCK.discard(self._owner)

    def _watch(self) -> None:
        seen = ticks = 0
        ticked = time.monotonic()
        while not self._done.wait(self._pause):
            if not self._check_memory() and time.monotonic() - ticked < TICK_SECONDS:
                continue
            ticked = time.monotonic()
            self._on_tick()
            running = 0 if self._owner in WAITING_FOR_LOCK else self.running
            ticks = ticks + 1 if running and running == seen else 0
            seen = running
            if ticks * TICK_SECONDS >= self._limit and ticks and self.raised is None:
                self.raised = Misbehaviour(
                    f"hung: one run took over {self._limit:g} s (--run-limit allows more)"
                )
            if running and self.raised is not None:
                self._strikes += 1
                self._interrupt()

    def _check_memory(self) -> bool:
        """Whether the run in progress has just gone too far.

        A search that outgrows the limit by itself is no fault: its owner stops it between runs.
        """
        running, used = self.running, memory_used()
        blamed = max(LEAST_BLAMED, self._memory // 4)
        set_ceiling(max(used, self._memory) + blamed + LEAST_BLAMED)
        if not running or running != self._run_seen:
            self._run_seen, self._used_before_it = running, used
        if self.raised is not None or used <= max(self._memory, self._used_before_it + blamed):
            return False
        self.raised = Misbehaviour(
            f"filled the memory: one run reached {used >> 20:,} MB (--memory allows more)"
        )
        return True

    def _interrupt(self) -> None:
        if signal.SIGINT not in self._previous:
            owner, kind = ctypes.c_ulong(self._owner), ctypes.py_object(Misbehaviour)
            ctypes.pythonapi.PyThreadState_SetAsyncExc(owner, kind)
        elif hasattr(signal, "pthread_kill"):
            signal.pthread_kill(self._owner, signal.SIGINT)
        else:
            signal.raise_signal(signal.SIGINT)

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        if self.raised is None or number == signal.SIGTERM:
            self._pass_on(number, frame)
        elif self.running:
            if self._strikes > 1:
                self._raise_in_handlers_too(frame)
            raise self.raised

    def _pass_on(self, number: int, frame: FrameType | None) -> None:
        handler = self._previous[number]
        try:
            if handler is signal.SIG_DFL:
                raise KeyboardInterrupt
            if callable(handler):
                handler(number, frame)
        except KeyboardInterrupt as interrupt:
            self.raised = interrupt
            raise

    def _raise_in_handlers_too(self, frame: FrameType | None) -> None:
        """A loop around a bare `except` swallows the interrupt, but not one from its next line."""

        def trace(frame: FrameType, event: str, _: object) -> Any:
            if event == "line" and self.running and self.raised is not None:
                raise self.raised
            return trace

        sys.settrace(lambda *_: None)
        while frame is not None:
            if not frame.f_globals.get("__name__", "").startswith("mechaudit."):
                self._traced.setdefault(frame, frame.f_trace)
                frame.f_trace = trace
            frame = frame.f_back
