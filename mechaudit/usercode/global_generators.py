"""Noticing that a mechanism drew from a global random generator."""

import ctypes
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

from mechaudit.usercode.generator_loan import GLOBAL_RANDOM, LOAN
from mechaudit.usercode.host import TURN

ON_ANOTHER_THREAD = "a global generator on another thread"
# Another thread's draw falls inside one run by chance, but seldom inside so many in a row.
REPEATS = 5


class _State:
    """Watches the bytes of a generator. Asking it for its state would cost as much as a run."""

    def __init__(self, generator: Any) -> None:
        self.generator = generator
        size, header = type(generator).__basicsize__, object.__basicsize__
        self.now: Any = (ctypes.c_char * (size - header)).from_address(id(generator) + header)
        self.seen = bytearray(self.now)


class GlobalRngDetector:
    """Tells whether a generator has moved, and whose doing it was. It needs `LOAN` to be held."""

    def __init__(self) -> None:
        self._random = _State(GLOBAL_RANDOM)
        self._numpy: _State | None = None
        self._thread, self._alarms = threading.get_ident(), 0

    def tripped(self) -> str:
        """What may have been used since the last call, or the empty string."""
        used = ""
        if LOAN.shared and (alarms := LOAN.alarms[self._thread]) != self._alarms:
            self._alarms, used = alarms, ON_ANOTHER_THREAD
        if (state := self._numpy) is None:
            if "numpy.random" in sys.modules:
                self._watch_numpy()
        elif state.seen != state.now or state.generator is not LOAN.numpy.get_bit_generator():
            self._watch_numpy()
            used = "the global generator `numpy.random`"
        if (state := self._random).seen != state.now:
            state.seen = bytearray(state.now)
            used = "the global generator `random`"
        return used

    def _watch_numpy(self) -> None:
        LOAN.include_numpy()
        self._numpy = LOAN.numpy and _State(LOAN.numpy.get_bit_generator())

    def is_tripped_by(self, run: Callable[[], object]) -> bool:
        """Whether it was `run` that moved a generator, or a thread at its service."""
        if not LOAN.shared and threading.active_count() <= 2:  # This one and the watchdog.
            return True
        with TURN:
            start = time.monotonic()
            if not all(self._trips(run) for _ in range(REPEATS)):
                return False
            # A thread that draws while the mechanism rests does not work for it.
            LOAN.drawers.clear()
            time.sleep(time.monotonic() - start)
            LOAN.bystanders |= LOAN.drawers
            return self._trips(run)

    def _trips(self, run: Callable[[], object]) -> bool:
        GLOBAL_RANDOM.random()  # Or a run that seeds it would leave it as the last one did.
        if LOAN.numpy is not None:
            LOAN.numpy.random()
        self.tripped()
        run()
        return bool(self.tripped())
