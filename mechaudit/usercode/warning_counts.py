"""Showing each warning once, with its count, however many runs gave it.

The warnings are caught where they would be shown, so the filters still decide which are ignored or
raised, and a library that resets them changes nothing.
"""

import contextlib
import re
import threading
import warnings
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

# Beyond this many kinds from one line, the rest are counted together.
MOST_KINDS = 5
_NUMBERS = re.compile(r"\d+")


class Counted(NamedTuple):
    """A warning as it was first worded, and how often one of its kind came."""

    text: str
    category: type[Warning]
    filename: str
    lineno: int
    times: int

    def portable(self) -> "Counted":
        """With a built-in category, which another process is sure to have."""
        bases = self.category.__mro__
        base = next(b for b in bases if b.__module__ == "builtins" and issubclass(b, Warning))
        name = "" if base is self.category else f"{self.category.__name__}: "
        return self._replace(text=name + self.text, category=base)


class WarningTally:
    """Warnings are of one kind if they come from one line and differ only in their numbers."""

    def __init__(self) -> None:
        self._first: dict[tuple[str, int], dict[str, Counted]] = {}
        self._times: Counter[tuple[str, int, str]] = Counter()

    def add(self, warning: Counted) -> None:
        kinds = self._first.setdefault((warning.filename, warning.lineno), {})
        kind = _NUMBERS.sub("0", warning.portable().text)
        if kind not in kinds and len(kinds) >= MOST_KINDS:
            kind, warning = "", warning._replace(text="other warnings from this line")
        kinds.setdefault(kind, warning)
        self._times[warning.filename, warning.lineno, kind] += warning.times

    def take(self) -> list[Counted]:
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
_lock = threading.RLock()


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
        _this_thread.tally.add(Counted(str(message), category, filename, lineno, 1))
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


def pass_on(warning: Counted) -> None:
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
    with _lock:
        current: Any = warnings.showwarning
        stand_in = current if isinstance(current, _ShowByThread) else _ShowByThread()
        stand_in.borrowers += 1
        warnings.showwarning = stand_in
    try:
        yield
    finally:
        with _lock:
            stand_in.borrowers -= 1
            if not stand_in.borrowers and warnings.showwarning is stand_in:
                warnings.showwarning = stand_in.original
