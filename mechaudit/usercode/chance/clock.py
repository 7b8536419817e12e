"""The clock as a source of chance. A rule may time itself, and print or log the result.

The functions of `time` have stand-ins. A timer gives a `Reading`, which rules out a proof only if
its value is used. `datetime.now` can have no stand-in, and neither can a function that a library
holds under a name of its own. Those are looked for among the rule's objects (see aliases.py), and
among the calls of a few runs (see `calls_watched`).
"""

import contextlib
import linecache
import operator
import re
import sys
import time
from collections.abc import Callable, Iterator
from types import BuiltinFunctionType, FrameType, MethodType
from typing import Any

from mechaudit.usercode.chance.callers import callers, is_users, module_of
from mechaudit.usercode.chance.ledger import asking_rule, current, note_stranger
from mechaudit.usercode.chance.opaque import Opaque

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


class Reading(Opaque):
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
        if name in _FORMATS and arguments[name == "strftime" :] not in ((), (None,)):
            return now  # It was told which time to format.
        if current.randomness is None:
            frame = next(callers(), None)
            if frame is not None and is_users(frame.f_code.co_filename):
                note_stranger()
        elif (randomness := asking_rule()) and not _only_shown():
            if name not in _TIMERS or randomness.plan.why:
                randomness.unfixable("the clock")
            elif not randomness.floats:
                randomness.opaque = randomness.eventful = True
                return Reading(now)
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
def calls_watched() -> Iterator[None]:
    """Inside, a call of a real clock is noticed under any name and in any library's Python code.

    It makes runs several times slower. Under a profiler, which needs the same hook, it is off.
    """

    def on_call(frame: FrameType, event: str, function: Any) -> None:
        if event != "c_call" or module_of(frame) == __name__:
            return
        timer = getattr(function, "__self__", None) is time and function.__name__ in _NOW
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
