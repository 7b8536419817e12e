"""Running a command in a child process, so that a rule cannot choose the exit code.

A rule can end its process without a word: `os._exit(0)`, `exec`, a crash in a compiled solver.
Exit code 0 would read as a pass. So the command forks before it loads any user's code, and the
child notes its exit code in shared memory once it has one. A child that ends without that note
was ended by something else, and the parent says so.

The child stays in the parent's process group and keeps its streams, so the terminal, pipes and
job control work as they would for one process. SIGTERM, which `timeout` and job schedulers send,
interrupts the command as Ctrl-C does, so that what it has found is printed and saved.
"""

import contextlib
import mmap
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from types import FrameType
from typing import NoReturn

from mechaudit.model.errors import MechanismError
from mechaudit.usercode.limits import CEILING, memory_used

POLL_SECONDS = 0.02
# A signal to the process group reaches the child again from the parent, within so many seconds.
ECHO_SECONDS = 0.5
_PR_SET_PDEATHSIG = 1


def supervised(command: Callable[[], int], fail: Callable[[MechanismError], int]) -> int:
    """The exit code of `command`, which returns only in the child. The parent calls `fail`.

    Where a process cannot fork, or not safely, the command runs unsupervised.
    """
    if not hasattr(os, "fork") or threading.active_count() > 1:
        _interrupt_on_signals()
        return command()
    note, parent = mmap.mmap(-1, 2), os.getpid()  # Whether there is a code, and the code.
    passed_on = signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)  # If it is ignored, the child's status is lost.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, passed_on)  # Until the handlers are set.
    sys.stdout.flush()
    child = 0
    with contextlib.suppress(OSError):
        child = os.fork()
    if child:
        watcher = _Parent(child, passed_on)
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        watcher.exit_after_child(note, fail)
    if (own := os.getpid()) != parent:
        _follow(parent)
        CEILING[1] = own
    _interrupt_on_signals()
    signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    code = command()
    if os.getpid() == own:  # A rule that forks may let its own child get this far.
        note[:] = bytes([True, code])
    return code


def _follow(parent: int) -> None:
    """In the child: end when the parent does, even by SIGKILL."""
    if sys.platform == "linux":
        import ctypes

        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    if os.getppid() != parent:
        os._exit(1)


def _interrupt_on_signals() -> None:
    """Raise `KeyboardInterrupt` once for each Ctrl-C or SIGTERM, unless that signal is ignored."""
    if threading.current_thread() is not threading.main_thread():
        return
    heard = -ECHO_SECONDS

    def interrupt(number: int, frame: FrameType | None) -> None:
        nonlocal heard
        if time.monotonic() - heard >= ECHO_SECONDS:
            heard = time.monotonic()
            raise KeyboardInterrupt

    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, interrupt)
    if signal.getsignal(signal.SIGTERM) is signal.SIG_DFL:
        signal.signal(signal.SIGTERM, interrupt)
        if hasattr(os, "register_at_fork"):  # A rule's `multiprocessing` ends its workers by it.
            os.register_at_fork(
                after_in_child=lambda: signal.signal(signal.SIGTERM, signal.SIG_DFL)
            )


class _Parent:
    """Passes signals on to the child, and kills it if it grows past its `CEILING`."""

    def __init__(self, child: int, passed_on: tuple[int, ...]) -> None:
        self._child, self._filled = child, 0
        self._received: set[int] = set()
        for number in passed_on:
            signal.signal(number, self._pass_on)
        signal.signal(signal.SIGALRM, self._check_memory)

    def _pass_on(self, number: int, _: object) -> None:
        self._received.add(number)
        with contextlib.suppress(OSError):
            os.kill(self._child, number)

    def _check_memory(self, *_: object) -> None:
        with contextlib.suppress(Exception):  # The child may have just ended.
            used = memory_used(self._child)
            if 0 < CEILING[0] < used:  # Read it once: the child may lift it at any time.
                self._filled = used
                os.kill(self._child, signal.SIGKILL)

    def exit_after_child(self, note: mmap.mmap, fail: Callable[[MechanismError], int]) -> NoReturn:
        """What was to run at exit has run in the child, so here it is skipped."""
        signal.setitimer(signal.ITIMER_REAL, POLL_SECONDS, POLL_SECONDS)
        status = os.waitstatus_to_exitcode(os.waitpid(self._child, 0)[1])
        signal.setitimer(signal.ITIMER_REAL, 0)
        if -status in self._received:  # It was the command that was told to end.
            signal.signal(-status, signal.SIG_DFL)
            signal.raise_signal(-status)
        if note[0] and (note[1] or not status):
            os._exit(note[1])
        if sys.stderr.isatty():  # A progress bar has had no time to show the cursor again.
            print("\x1b[?25h", file=sys.stderr)
        os._exit(fail(MechanismError(self._cause(status))))

    def _cause(self, status: int) -> str:
        if self._filled:
            return (
                f"the mechanism filled the memory: its process was killed at "
                f"{self._filled >> 20:,} MB (--memory allows more)"
            )
        if status == -signal.SIGKILL:
            return "the mechanism's process was killed (SIGKILL), by itself or for lack of memory"
        how = {-each: each.name for each in signal.Signals}.get(status, f"exit status {status}")
        return f"the mechanism ended its process ({how}) before the command had finished"
