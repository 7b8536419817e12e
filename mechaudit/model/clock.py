"""A time limit for a search."""

import math
import time


class OutOfTimeError(Exception):
    """The limit has passed. Each search catches this and gives what it has, labelled so."""


class Clock:
    """Counts down from `seconds`; None never runs out."""

    def __init__(self, seconds: float | None = None) -> None:
        self._end = math.inf if seconds is None else time.monotonic() + seconds

    def left(self) -> float:
        """Seconds to go, never negative."""
        return max(0.0, self._end - time.monotonic())

    def check(self) -> None:
        """Raise `OutOfTimeError` once the limit has passed."""
        if not self.left():
            raise OutOfTimeError

    def stop(self) -> None:
        """End the time now, as after Ctrl-C."""
        self._end = -math.inf
