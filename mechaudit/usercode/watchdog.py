"""Getting control back from a mechanism that does not return, and noticing Ctrl-C."""

import ctypes
import signal
import sys
import threading
from collections.abc import Callable
from types import FrameType
from typing import Any

from mechaudit.usercode.faults import Misbehaviour
from mechaudit.usercode.host import WAITING

TICK_SECONDS = 0.1


class Watchdog:
    """A thread that ticks, and interrupts a run that has lasted `limit` seconds.

    The owner keeps `running` at the number of the run in progress, and at 0 between runs. What
    happens is recorded as well as raised, so a mechanism gains nothing by catching it. Time is
    counted in ticks, so a suspended machine does not look like a hang.
    """

    def __init__(self, limit: float, on_tick: Callable[[], None]) -> None:
        self.running = 0
        self.raised: BaseException | None = None
        self._limit, self._on_tick = limit, on_tick
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._watch, name="mechaudit-watchdog", daemon=True)
        self._owner = threading.get_ident()
        self._previous: Any = None
        self._tracer = sys.gettrace()
        self._traced: dict[FrameType, Any] = {}  # Each frame's own trace function.
        self._strikes = 0

    def __enter__(self) -> None:
        if threading.current_thread() is threading.main_thread():
            self._previous = signal.getsignal(signal.SIGINT)
        if self._previous is not None:
            signal.signal(signal.SIGINT, self._on_signal)
        self._thread.start()

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._thread.join()
        if self._previous is not None:
            signal.signal(signal.SIGINT, self._previous)
        if self._traced:
            sys.settrace(self._tracer)
        for frame, trace in self._traced.items():
            frame.f_trace = trace
        WAITING.discard(self._owner)

    def _watch(self) -> None:
        seen = ticks = 0
        while not self._done.wait(TICK_SECONDS):
            self._on_tick()
            running = 0 if self._owner in WAITING else self.running
            ticks = ticks + 1 if running and running == seen else 0
            seen = running
            if ticks * TICK_SECONDS >= self._limit and ticks and self.raised is None:
                self.raised = Misbehaviour(
                    f"hung: one run took over {self._limit:g} s (--run-limit allows more)"
                )
            if running and self.raised is not None:
                self._strikes += 1
                self._interrupt()

    def _interrupt(self) -> None:
        if self._previous is None:
            owner, kind = ctypes.c_ulong(self._owner), ctypes.py_object(Misbehaviour)
            ctypes.pythonapi.PyThreadState_SetAsyncExc(owner, kind)
        elif hasattr(signal, "pthread_kill"):
            signal.pthread_kill(self._owner, signal.SIGINT)
        else:
            signal.raise_signal(signal.SIGINT)

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        if self.raised is None:
            self._pass_on(number, frame)
        elif self.running:
            if self._strikes > 1:
                self._raise_in_handlers_too(frame)
            raise self.raised

    def _pass_on(self, number: int, frame: FrameType | None) -> None:
        try:
            if self._previous is signal.SIG_DFL:
                raise KeyboardInterrupt
            if callable(self._previous):
                self._previous(number, frame)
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
