"""Borrowing what belongs to the whole process, from any thread or depth, and returning it."""

import contextlib
import functools
import gc
import os
import sys
import threading
from collections import deque
from collections.abc import Iterator
from typing import Any, TextIO

_lock = threading.RLock()
# How many collections of young objects pass before one of all objects. Python's default is 10.
RARELY = 307


class _ThisThread(threading.local):
    output: TextIO | None = None  # Where its prints go, if not where everyone else's do.
    silent = False
    auditing = False  # Whether the global generators are on loan to it.


this_thread = _ThisThread()


# Held while a generator or a function's leftovers are changed for the length of one run.
TURN = threading.RLock()
# The threads that wait for it. Their runs are slow through no fault of their own.
WAITING: set[int] = set()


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
