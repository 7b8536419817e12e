"""The limits of a synthesis: its time, and the sizes that it takes on.

Profiles grow as (m!)**n: three agents who rank three items have 216, and four who rank four have
331,776. So a question is measured by formula before anything is listed, and one with no hope of an
answer is refused. A search that starts calls `tick` often. When it is stopped, the verdict is
`incomplete`, with the phase and the counts that were reached.
"""

import time
from collections.abc import Callable

from mechaudit.maxmin.clock import Clock

_REPORT_SECONDS = 0.1


class UndecidedError(Exception):
    """The search cannot go on. The message says why, and the verdict is `incomplete`."""


class Effort(Clock):
    """`tick` reports progress, and raises `OutOfTimeError` once the time is up.

    Attributes:
        doing: the present phase, in words.
        searched: the most profiles that were looked at together.
        met: the most profiles on which some rule was seen to meet the demands.
    """

    def __init__(
        self, timeout: float | None = None, progress: Callable[[float, str], None] | None = None
    ) -> None:
        super().__init__(timeout)
        self.doing, self.done = "listing outcomes", 0.0
        self.searched = self.met = 0
        self.timed = timeout is not None
        self._progress, self._next_report = progress, 0.0

    def begin(self, doing: str, done: float = 0.0) -> None:
        self.doing, self.done = doing, done
        self.tick()

    def tick(self) -> None:
        self.check()
        self.tell(self.done)

    def tell(self, done: float) -> None:
        if self._progress is not None and time.monotonic() > self._next_report:
            self._next_report = time.monotonic() + _REPORT_SECONDS
            self._progress(done, self.doing)
