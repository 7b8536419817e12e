"""The clock as a source of chance. A rule may time itself, and print or log the result."""

import linecache
import operator
import re
import time
from collections.abc import Callable
from typing import Any

from mechaudit.usercode.chance.callers import callers, is_users, module_of
from mechaudit.usercode.chance.ledger import asking_rule, current, note_stranger
from mechaudit.usercode.chance.opaque import Opaque

_TIMERS = ("time", "perf_counter", "monotonic", "process_time", "thread_time")
_DATES = ("localtime", "gmtime", "ctime", "asctime", "strftime", "clock_gettime")
CLOCKS = (*_TIMERS, *(f"{name}_ns" for name in _TIMERS), *_DATES)
# These read the clock to stamp a message or to bound a wait.
_HARMLESS = ("logging", "threading", "queue", "concurrent", "selectors", "tqdm")
_SHOWS = re.compile(r"\s*(print|sys\.std\w+\.write|[\w.]*log\w*\.(debug|info|warning|error))\(")


def _only_shown() -> bool:
    """Whether the value is wanted by `logging`, or by a line that prints or logs."""
    frame = next(callers(), None)
    if frame is None or module_of(frame).partition(".")[0] in _HARMLESS:
        return True
    return bool(_SHOWS.match(linecache.getline(frame.f_code.co_filename, frame.f_lineno)))


class Reading(Opaque):
    """A time, or what arithmetic has made of some."""

    __slots__ = ("_seconds",)

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds

    def _value(self) -> float:
        return self._seconds

    def _leak(self, use: str) -> None:
        if (ledger := asking_rule()) and not _only_shown():
            ledger.unfixable("the clock")


def _arithmetic(apply: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    def method(self: Reading, other: Any) -> Any:
        if type(other) not in (Reading, float, int):
            return apply(self._read(""), other)
        return Reading(apply(self._seconds, other._seconds if type(other) is Reading else other))

    return method


for _name in ("add", "sub", "mul", "truediv"):
    _apply = getattr(operator, _name)
    setattr(Reading, f"__{_name}__", _arithmetic(_apply))
    setattr(Reading, f"__r{_name}__", _arithmetic(lambda a, b, f=_apply: f(b, a)))  # type: ignore[misc]


def _reading(name: str, original: Callable[..., Any]) -> Callable[..., Any]:
    def read(*arguments: Any) -> Any:
        now = original(*arguments)
        if current.ledger is None:
            frame = next(callers(), None)
            if frame is not None and is_users(frame.f_code.co_filename):
                note_stranger()
        elif (ledger := asking_rule()) and not _only_shown():
            if name not in _TIMERS or ledger.plan.why:
                ledger.unfixable("the clock")
            elif not ledger.floats:
                ledger.opaque = ledger.eventful = True
                return Reading(now)
        return now

    return read


def clock_stand_ins() -> dict[str, Callable[..., Any]]:
    """By name in the `time` module, as that is now."""
    return {name: _reading(name, getattr(time, name)) for name in CLOCKS if hasattr(time, name)}
