"""Waiting for a cluster: say so after a few seconds, and give up after a stated time."""

import contextlib
import os
import sys
import time

from mechaudit.model.errors import InputError

QUIET_SECONDS = 5


class Patience:
    """Bears with `trouble` for as many seconds as the environment's `variable` says."""

    def __init__(self, variable: str, default: float, trouble: str) -> None:
        self._variable, self._trouble = variable, trouble
        self._limit = _seconds(variable, default)
        self.reset()

    def reset(self) -> None:
        self._waited, self._last = 0.0, time.monotonic()

    def wait(self, remedy: str) -> None:
        """Count the time since the last call. A long gap is this process's own, as after Ctrl-Z."""
        before, now = self._waited, time.monotonic()
        self._waited += min(now - self._last, 1)
        self._last = now
        if self._waited > self._limit:
            raise InputError(
                f"{self._trouble} for {self._limit:g} s: {remedy}, or set {self._variable} higher"
            )
        if before <= QUIET_SECONDS < self._waited:
            print(f"{self._trouble}; waiting up to {self._limit:g} s", file=sys.stderr)


def _seconds(variable: str, default: float) -> float:
    text = os.environ.get(variable, default)
    with contextlib.suppress(ValueError):
        if float(text) >= 0:
            return float(text)
    raise InputError(f"{variable} must be a number of seconds, not {text!r}")
