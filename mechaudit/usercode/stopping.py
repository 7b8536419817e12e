"""The limits of a search, and how it ends early."""

import enum
from dataclasses import dataclass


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
