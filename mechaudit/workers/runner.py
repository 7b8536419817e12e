"""A runner is a child process that runs a user's code. This is both ends of the pipes to it.

A `Supervisor` lives in a worker: a thread of the client, or of a Dask worker. It pickles a `Call`
to a runner's input, and reads a `Reply` from its output. In between, the runner sends a heartbeat
four times a second: True if the mechanism has moved on, False if it is still in the same run.

    supervisor                  runner
    platform      ------->      compares it with its own
                  <-------      True, or the error that refuses the client
    Call          ------->
                  <-------      True, True, False, True, ...
                  <-------      Reply

The supervisor kills a runner that says no True for too long, that overruns its call's deadline, or
whose call is no longer wanted. Code that hangs while it holds the interpreter says nothing at all,
so it is killed too. Nothing less would do: joblib's `Parallel(timeout=)` limits no single task,
and Dask lets a cancelled task run on.

Invariants: a worker never runs a mechanism, so none can bring it down. A runner serves one digest
of user code in its life, so two mechanisms never share modules or state. No runner outlives its
supervisor.

Cost: a runner takes about a fifth of a second to start, nearly all of it in imports. So it is kept
for the next call with the same code, and this module imports nothing of the search.
"""

import contextlib
import gc
import json
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from functools import partial
from types import FrameType
from typing import Any, BinaryIO, NamedTuple

from mechaudit.model.errors import InputError, MechanismError, MechauditError
from mechaudit.usercode.digests import require_platform
from mechaudit.usercode.host import CountedWarning, counting_warnings
from mechaudit.usercode.limits import memory_used
from mechaudit.usercode.plain import Adapter
from mechaudit.usercode.rule import Rule

# --------------------------------------------------------------------------------------------------
# What travels on the pipes


def run_limit_of(limit: float | None, agents: int) -> float:
    """The limit on one run that a guard applies: `limit`, or its default for so many agents."""
    return limit or 10 + agents**2 // 20_000


class Call(NamedTuple):
    """`function(*arguments)`, where `function` is one of mechaudit's own.

    Attributes:
        code: a digest of the user's code in the arguments. A runner serves one digest only, so
            that one mechanism's modules and state never meet another's.
        run_limit: the seconds after which one run of the mechanism has hung.
        timeout: the seconds after which the function should end of its own accord.
        uses_kept: whether it may take what an earlier call left in `KEPT`. If not, that is closed.
    """

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    code: str = ""
    run_limit: float = 10
    timeout: float | None = None
    uses_kept: bool = False

    @property
    def hang_seconds(self) -> float:
        """How long a run may last. The guard inside has had its chance well before that."""
        return 1.5 * self.run_limit + 3

    @property
    def deadline(self) -> float | None:
        """How long the call may last, with room to write out a witness that came late."""
        return None if self.timeout is None else 1.25 * self.timeout + self.hang_seconds + 2


class Reply(NamedTuple):
    """The function's `value`, or else an `error`.

    `lost` means that the process went for a reason that may not be the mechanism's doing.
    `bloated` means that it holds much memory, which would count against its next call.
    """

    value: Any = None
    error: MechauditError | None = None
    seconds: float = 0.0
    lost: bool = False
    bloated: bool = False
    warnings: tuple[CountedWarning, ...] = ()


class _KeptOpen:
    """The one object that a runner keeps open between calls. It must have a `close` method.

    Attributes:
        reused: whether the last `take` found it.
    """

    def __init__(self) -> None:
        self.reused = False
        self.put(None, None)

    def put(self, key: object, value: Any) -> None:
        self._key, self._value = key, value

    def take(self, key: object) -> Any:
        """The object, if it was put under `key`. Any other is closed."""
        matches, value = self._key == key, self._value
        self.put(None, None)
        self.reused = matches and value is not None
        if value is not None and not matches:
            value.close()
        return value if matches else None


KEPT = _KeptOpen()

# --------------------------------------------------------------------------------------------------
# In the runner


HEARTBEAT_SECONDS = 0.25
BLOATED_BYTES = 150 << 20


class _RunnerLoop:
    def __init__(self, requests: BinaryIO, replies: BinaryIO) -> None:
        self._requests, self._replies = requests, replies
        self._lock = threading.Lock()
        self._main = threading.get_ident()
        self._busy = False
        self._live_blocks = sys.getallocatedblocks()

    def serve(self) -> None:
        threading.Thread(target=self._send_heartbeats, daemon=True).start()
        with contextlib.suppress(EOFError, pickle.UnpicklingError):
            self._handshake(pickle.load(self._requests))
            while True:
                call = pickle.load(self._requests)
                self._busy = True
                with counting_warnings() as tally:
                    reply = _answer(call)
                    warned = tuple(each.portable() for each in tally.take())
                self._busy = False
                self._send(reply._replace(warnings=warned))
                self._free_past_searches()

    def _free_past_searches(self) -> None:
        """A finished search's caches refer to each other, so only a full collection frees them.

        Searches make those rare. One each time the heap has doubled bounds both garbage and cost.
        There is nothing to gain from one between the parts of a search that is still open.
        """
        if not KEPT.reused and sys.getallocatedblocks() > 2 * self._live_blocks:
            gc.collect()
            self._live_blocks = sys.getallocatedblocks()

    def _handshake(self, client: str) -> None:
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

    def _send_heartbeats(self) -> None:
        last = None
        while True:
            time.sleep(HEARTBEAT_SECONDS)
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
        if not call.uses_kept:
            KEPT.take(None)
        value = call.function(*call.arguments)
    except MechauditError as fault:
        error = fault
    except BaseException as fault:
        error = MechanismError(f"the job raised {type(fault).__name__}: {fault}")
    seconds = time.perf_counter() - start
    return Reply(value, error, seconds, bloated=seconds > 1 and memory_used() > BLOATED_BYTES)


def _die_with(parent_pipe: int) -> None:
    """Have Linux kill this process group when the pipe closes, whatever code is running."""
    if sys.platform == "linux":
        import fcntl

        with contextlib.suppress(OSError):
            os.set_inheritable(parent_pipe, False)
            fcntl.fcntl(parent_pipe, fcntl.F_SETOWN, -os.getpgrp())
            fcntl.fcntl(parent_pipe, fcntl.F_SETSIG, signal.SIGKILL)
            fcntl.fcntl(parent_pipe, fcntl.F_SETFL, os.O_ASYNC)


def main(parent_pipe: int) -> None:
    """Serve until the supervisor goes. The mechanism gets neither of the two pipes."""
    _die_with(parent_pipe)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
    runner = _RunnerLoop(os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb"))
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    runner.serve()
    os._exit(0)


# --------------------------------------------------------------------------------------------------
# In the worker


TICK_SECONDS = 0.1
# A finished reply waits at most this long for the later calls of its chunk.
HOLD_SECONDS = 1.0
# The same, if the call in progress uses what its runner keeps: to stop it is to lose those caches.
HOLD_KEPT_SECONDS = 3.0
START_SECONDS = 120
# The calls of different mechanisms interleave, so a few runners are worth keeping for a while.
SPARE_RUNNERS, IDLE_SECONDS = 2, 5.0
# There is a runner for each core, so numerical libraries should not start threads of their own.
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
_SAME_ORDER = {"PYTHONHASHSEED": "0"}  # Sets of text iterate alike everywhere.
_START = (
    "import json, sys; sys.path[:], line = json.loads(sys.argv[1]); "
    "from mechaudit.workers.runner import main; main(line)"
)

Wanted = Callable[[], bool]


class _RunnerDied(Exception):
    """The runner ended in the middle of a call."""


class _RunnerProcess:
    """A child process that has only ever run the user's code with the digest `code`."""

    def __init__(self, client: str, code: str) -> None:
        self.code = code
        self.idle_since = 0.0
        self._started = False
        self._messages: queue.SimpleQueue[Any] = queue.SimpleQueue()
        theirs, self._parent_pipe = os.pipe()
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _START, json.dumps([[*map(str, sys.path)], theirs])],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                pass_fds=[theirs] if os.name == "posix" else [],
                start_new_session=True,
                env=_ONE_THREAD | os.environ | _SAME_ORDER,
            )
        except OSError as error:
            os.close(self._parent_pipe)
            raise InputError(f"cannot start a process: {error.strerror or error}") from None
        finally:
            os.close(theirs)
        threading.Thread(target=self._listen, name="mechaudit-listener", daemon=True).start()
        self._send(client)

    def call(self, call: Call, wanted: Wanted) -> Reply | None:
        """The reply, or None once it is no longer `wanted`. After either fault, close the runner.

        Time is counted in ticks, so that a suspended machine does not look like a hang.
        """
        self._send(call)
        spent = still = 0.0
        last = time.monotonic()
        while wanted():
            message = self._receive()
            if isinstance(message, Reply):
                return message
            now = time.monotonic()
            step, last = min(now - last, 3 * TICK_SECONDS), now
            spent, still = spent + step * self._started, 0.0 if message is True else still + step
            self._started |= message is True
            if still > (call.hang_seconds if self._started else START_SECONDS):
                text = (
                    f"the mechanism hung: one run took over {call.run_limit:g} s, so it was killed"
                )
                return Reply(error=MechanismError(text), seconds=spent)
            if call.deadline is not None and spent > call.deadline:
                text = f"the job ran far past its limit of {call.timeout:g} s, so it was killed"
                return Reply(error=MechanismError(text), seconds=spent)
        return None

    def close(self) -> int:
        """Kill the process and any that it started. Gives its exit status."""
        with contextlib.suppress(OSError, AttributeError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()
        with contextlib.suppress(OSError):
            os.close(self._parent_pipe)
            assert self._process.stdin is not None
            self._process.stdin.close()
        return self._process.wait()

    def _send(self, message: object) -> None:
        assert self._process.stdin is not None
        with contextlib.suppress(OSError):  # If it has died, `_receive` will tell.
            self._process.stdin.write(pickle.dumps(message))
            self._process.stdin.flush()

    def _receive(self) -> Any:
        try:
            message = self._messages.get(timeout=TICK_SECONDS)
        except queue.Empty:
            return False
        if isinstance(message, _RunnerDied | MechauditError):
            raise message
        return message

    def _listen(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as replies:
            try:
                while True:
                    self._messages.put(pickle.load(replies))
            except Exception:
                with contextlib.suppress(subprocess.TimeoutExpired):
                    self._process.wait(1)
                self._messages.put(_RunnerDied())


class Supervisor:
    """Finds a runner for each call, and keeps it for the next call with the same code."""

    def __init__(self) -> None:
        self._idle: list[_RunnerProcess] = []
        self._lock = threading.Lock()
        self._reaping = False

    def serve(self, client: str, calls: Sequence[Call], wanted: Wanted) -> list[Reply]:
        """Replies to the first calls. If a later one is slow, it and the rest are handed back."""
        replies: list[Reply] = []
        start = time.monotonic()

        def worth_waiting(seconds: float) -> bool:
            return wanted() and not (replies and time.monotonic() - start > seconds)

        for call in calls:
            go_on = partial(worth_waiting, HOLD_KEPT_SECONDS if call.uses_kept else HOLD_SECONDS)
            reply = self.call(client, call, go_on) if worth_waiting(HOLD_SECONDS) else None
            if reply is None:
                break
            replies.append(reply)
        return replies

    def call(self, client: str, call: Call, wanted: Wanted = lambda: True) -> Reply | None:
        """One call. A runner may be killed from outside, so only a second death is an error."""
        start, status = time.monotonic(), 0
        for _ in range(2):
            runner = self._take(client, call.code)
            try:
                reply = runner.call(call, wanted)
            except _RunnerDied:
                status = runner.close()
                continue
            except BaseException:
                runner.close()
                raise
            if reply is None or reply.bloated or isinstance(reply.error, MechanismError):
                runner.close()
            else:
                self._keep(runner)
            return reply
        return _reply_to_death(status, time.monotonic() - start)

    def prepare(self, client: str, code: str) -> None:
        """Have a runner for this code start up, while the caller is busy with something else."""
        self._keep(self._take(client, code))

    def close(self, idle_for: float = 0.0, *, users_only: bool = False) -> None:
        """End the runners that have been idle for so many seconds, or only those with user code."""
        with self._lock:
            old = [each for each in self._idle if time.monotonic() - each.idle_since >= idle_for]
            old = [each for each in old if each.code or not users_only]
            self._idle = [each for each in self._idle if each not in old]
        for runner in old:
            runner.close()

    def _take(self, client: str, code: str) -> _RunnerProcess:
        with self._lock:
            for runner in reversed(self._idle):
                if runner.code == code:
                    self._idle.remove(runner)
                    return runner
            oldest = self._idle.pop(0) if len(self._idle) > SPARE_RUNNERS else None
        if oldest is not None:
            oldest.close()
        return _RunnerProcess(client, code)

    def _keep(self, runner: _RunnerProcess) -> None:
        runner.idle_since = time.monotonic()
        with self._lock:
            self._idle.append(runner)
            if not self._reaping:
                self._reaping = True
                threading.Thread(target=self._reap, name="mechaudit-reaper", daemon=True).start()

    def _reap(self) -> None:
        """A cluster's workers outlive their clients, and should not keep their runners."""
        while True:
            time.sleep(1)
            self.close(IDLE_SECONDS)
            with self._lock:
                if not self._idle:
                    self._reaping = False
                    return


def _reply_to_death(status: int, seconds: float) -> Reply:
    names = {-each: each.name for each in signal.Signals}
    how = names.get(status, f"exit status {status}")
    if how in ("SIGKILL", "SIGTERM"):
        text = f"its process was killed twice ({how}), by itself or for lack of memory"
        return Reply(error=MechanismError(text), seconds=seconds, lost=True)
    return Reply(error=MechanismError(f"the mechanism ended its process ({how})"), seconds=seconds)
