"""The child process that runs mechanisms: calls come in on one pipe, replies go out on another.

While a call runs, a thread says several times a second whether the mechanism has moved on (True)
or is still in the same run (False). Code that hangs while holding the interpreter says nothing.
"""

import contextlib
import os
import pickle
import signal
import sys
import threading
import time
from types import FrameType
from typing import Any, BinaryIO

from mechaudit.model.errors import MechanismError, MechauditError
from mechaudit.usercode.host import counting_warnings
from mechaudit.usercode.limits import memory_used
from mechaudit.usercode.plain import Adapter
from mechaudit.usercode.rule import Rule
from mechaudit.workers.calls import KEPT, Call, Reply
from mechaudit.workers.digests import require_platform

BEAT_SECONDS = 0.25
BLOATED_BYTES = 150 << 20


class _Runner:
    def __init__(self, requests: BinaryIO, replies: BinaryIO) -> None:
        self._requests, self._replies = requests, replies
        self._lock = threading.Lock()
        self._main = threading.get_ident()
        self._busy = False

    def serve(self) -> None:
        threading.Thread(target=self._beat, daemon=True).start()
        with contextlib.suppress(EOFError, pickle.UnpicklingError):
            self._greet(pickle.load(self._requests))
            while True:
                call = pickle.load(self._requests)
                self._busy = True
                with counting_warnings() as tally:
                    reply = _answer(call)
                    warned = tuple(each.portable() for each in tally.take())
                self._busy = False
                self._send(reply._replace(warnings=warned))

    def _greet(self, client: str) -> None:
        try:
            require_platform(client)
        except MechauditError as refusal:
            self._send(refusal)
            raise EOFError from None
        self._send(True)

    def _send(self, message: Any) -> None:
        text = pickle.dumps(message)
        with self._lock:
            try:
                self._replies.write(text)
                self._replies.flush()
            except OSError:
                os._exit(1)

    def _beat(self) -> None:
        last = None
        while True:
            time.sleep(BEAT_SECONDS)
            run = _run_in_progress(sys._current_frames().get(self._main))
            if self._busy:
                self._send(run is None or run is not last)
            last = run


def _run_in_progress(frame: FrameType | None) -> FrameType | None:
    """The outermost call of a mechanism on a stack. Those of a series bypass `Rule.run`."""
    found = None
    while frame is not None:
        if frame.f_code is Rule.run.__code__ or frame.f_code is Adapter.call.__code__:
            found = frame
        frame = frame.f_back
    return found


def _answer(call: Call) -> Reply:
    start = time.perf_counter()
    value, error = None, None
    try:
        if not call.resident:
            KEPT.take(None)
        value = call.function(*call.arguments)
    except MechauditError as fault:
        error = fault
    except BaseException as fault:
        error = MechanismError(f"the job raised {type(fault).__name__}: {fault}")
    seconds = time.perf_counter() - start
    return Reply(value, error, seconds, bloated=seconds > 1 and memory_used() > BLOATED_BYTES)


def _die_with(lifeline: int) -> None:
    """Have Linux kill this process group when the pipe closes, whatever code is running."""
    if sys.platform == "linux":
        import fcntl

        with contextlib.suppress(OSError):
            os.set_inheritable(lifeline, False)
            fcntl.fcntl(lifeline, fcntl.F_SETOWN, -os.getpgrp())
            fcntl.fcntl(lifeline, fcntl.F_SETSIG, signal.SIGKILL)
            fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)


def main(lifeline: int) -> None:
    """Serve until the supervisor goes. The mechanism gets neither of the two pipes."""
    _die_with(lifeline)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
    runner = _Runner(os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb"))
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    runner.serve()
    os._exit(0)
