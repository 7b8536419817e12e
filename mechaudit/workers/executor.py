"""`Executor.map_unordered`: the one way in which calls reach workers and replies come back.

    with open_executor(jobs=2, scheduler=None) as executor:
        calls = [("a", Call(pow, (2, 3))), ("b", Call(pow, (3, 2)))]
        for tag, reply in filter(None, executor.map_unordered(calls)):
            print(tag, reply.value)

Calls wait in a queue and go out in chunks, sized from the time that recent calls took. A worker
that meets a slow call hands it back with the rest of its chunk, so quick calls do not wait for it.

Invariant: every call that is not cancelled is answered exactly once, even if workers die. A lost
chunk's calls are sent again, each alone. A call that is lost twice is isolated: it runs when
nothing else does. Only a third loss is blamed on the call, and is its reply.
"""

import collections
import contextlib
import operator
import queue
import uuid
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, InvalidStateError, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

from mechaudit.model.errors import InputError, MechanismError, whole_number
from mechaudit.usercode.digests import platform
from mechaudit.usercode.host import pass_on
from mechaudit.workers.runner import Call, Reply, Supervisor

Tag = TypeVar("Tag")
# A chunk on its way. It gives replies to the first of its calls, or None if its worker was lost.
# Cancelling it stops the work.
ChunkFuture = Future[list[Reply] | None]

TICK_SECONDS = 0.1
# Quick calls travel together, so many that a chunk lasts about this long.
CHUNK_SECONDS, LARGEST_CHUNK = 0.2, 64
# A lost worker takes other calls with it. After so many losses a call waits until it can run
# with nothing beside it; a loss after that is its own doing.
LOSSES_TO_ISOLATE = 2


class Backend(Protocol):
    """Where chunks run: on this machine, or on a Dask cluster."""

    @property
    def workers(self) -> int:
        """How many chunks can run at once."""

    @property
    def capacity(self) -> int:
        """How many chunks should be out at once."""

    def send(self, calls: list[Call]) -> ChunkFuture:
        """Start on a chunk."""

    def check_health(self) -> None:
        """Called while nothing comes back. Raises `InputError` if nothing ever will."""

    def close(self) -> None:
        """Stop all work, and end every process that was started."""


@dataclass(eq=False)
class _QueuedCall(Generic[Tag]):
    """A call in the queue. `losses` counts the workers that were lost while they held it."""

    tag: Tag
    call: Call
    alone: bool
    losses: int = 0
    cancelled: bool = False


class Executor(Generic[Tag]):
    """Runs calls on a backend. Every call that is not cancelled is answered exactly once."""

    def __init__(self, backend: Backend) -> None:
        self.backend = backend
        self._waiting: collections.deque[_QueuedCall[Tag]] = collections.deque()
        self._isolated: collections.deque[_QueuedCall[Tag]] = collections.deque()
        self._out: dict[ChunkFuture, list[_QueuedCall[Tag]]] = {}
        self._done: queue.SimpleQueue[ChunkFuture] = queue.SimpleQueue()
        self._mean_seconds = CHUNK_SECONDS
        self._client_id = uuid.uuid4().hex

    def map_unordered(
        self, calls: Iterable[tuple[Tag, Call] | None], *, alone: bool = False
    ) -> Generator[tuple[Tag, Reply] | None, None, None]:
        """Each call's tag with its reply, in any order, and None at least ten times a second.

        Calls are drawn only as workers run short, so there may be very many. A None among them
        means that there is no more for now. The generator ends when there is none to draw and none
        is out, and closing it cancels the rest. Between replies the caller may `submit` and
        `cancel`. With `alone`, no call shares a chunk: that suits calls of very unequal length.
        """
        upcoming = iter(calls)
        try:
            while True:
                while self._running_short() and (tagged := next(upcoming, None)):
                    self._waiting.append(self._item(*tagged, alone))
                if not self._busy():
                    return
                yield from self._collect()
                yield None
        finally:
            self.cancel(lambda _: True)

    def submit(self, tag: Tag, call: Call) -> None:
        """Add a call to the map in progress. It goes before all that wait, and travels alone."""
        self._waiting.appendleft(self._item(tag, call, alone=True))

    def cancel(self, unwanted: Callable[[Tag], bool]) -> None:
        """Drop the calls with such tags. A chunk is stopped once none of its calls is wanted."""
        self._waiting = collections.deque(x for x in self._waiting if not unwanted(x.tag))
        self._isolated = collections.deque(x for x in self._isolated if not unwanted(x.tag))
        for sent, chunk in self._out.items():
            dropped = [item for item in chunk if not item.cancelled and unwanted(item.tag)]
            for item in dropped:
                item.cancelled = True
            if dropped and all(item.cancelled for item in chunk):
                sent.cancel()

    def _item(self, tag: Tag, call: Call, alone: bool) -> _QueuedCall[Tag]:
        if call.code:  # A cluster's runners outlast a client, with all that its code has read.
            call = call._replace(code=f"{call.code} {self._client_id}")
        return _QueuedCall(tag, call, alone)

    def _running_short(self) -> bool:
        return len(self._waiting) < 2 * self.backend.capacity * self._chunk_size()

    def _busy(self) -> bool:
        """Whether some call is still to be answered."""
        running = (item for chunk in self._out.values() for item in chunk if not item.cancelled)
        return bool(self._waiting or self._isolated) or any(running)

    def _collect(self) -> list[tuple[Tag, Reply]]:
        """The replies of one chunk, or none after a tenth of a second."""
        self._fill()
        try:
            done = self._done.get(timeout=TICK_SECONDS)
        except queue.Empty:
            self.backend.check_health()
            return []
        chunk = self._out.pop(done)
        replies = None if done.cancelled() else done.result()
        if replies is None:
            answered = self._retry_lost(chunk)
        else:
            answered = list(zip(chunk, replies, strict=False))
            self._note_replies(replies, chunk[len(replies) :])
            for warning in (each for reply in replies for each in reply.warnings):
                pass_on(warning)
        return [(item.tag, reply) for item, reply in answered if not item.cancelled]

    def _note_replies(self, replies: list[Reply], returned: list[_QueuedCall[Tag]]) -> None:
        """Update the mean time of a call, and queue again the calls that a worker handed back."""
        for reply in replies:
            self._mean_seconds = 0.7 * self._mean_seconds + 0.3 * min(
                reply.seconds, 2 * CHUNK_SECONDS
            )
        if returned:
            returned[0].alone, self._mean_seconds = True, CHUNK_SECONDS
            self._waiting.extendleft(item for item in reversed(returned) if not item.cancelled)

    def _retry_lost(self, chunk: list[_QueuedCall[Tag]]) -> list[tuple[_QueuedCall[Tag], Reply]]:
        """Queue a lost chunk's calls again. Gives an error for each that has had its last try."""
        failed = []
        for item in reversed([item for item in chunk if not item.cancelled]):
            item.losses, item.alone = item.losses + 1, True
            if item.losses < LOSSES_TO_ISOLATE:
                self._waiting.appendleft(item)
            elif item.losses == LOSSES_TO_ISOLATE:
                self._isolated.append(item)
            else:
                text = f"its worker died {item.losses} times, the last time with nothing else to do"
                failed.append((item, Reply(error=MechanismError(text), lost=True)))
        return failed

    def _chunk_size(self) -> int:
        return int(min(LARGEST_CHUNK, max(1, CHUNK_SECONDS / max(self._mean_seconds, 1e-6))))

    def _fill(self) -> None:
        if any(chunk[0].losses == LOSSES_TO_ISOLATE for chunk in self._out.values()):
            return
        while self._waiting and len(self._out) < self.backend.capacity:
            self._send(self._next_chunk())
        if self._isolated and not self._out:
            self._send([self._isolated.popleft()])

    def _next_chunk(self) -> list[_QueuedCall[Tag]]:
        size = min(self._chunk_size(), len(self._waiting) // self.backend.capacity)
        chunk = [self._waiting.popleft()]
        while len(chunk) < size and not chunk[0].alone:
            if self._waiting[0].alone or self._waiting[0].call.code != chunk[0].call.code:
                break
            chunk.append(self._waiting.popleft())
        return chunk

    def _send(self, chunk: list[_QueuedCall[Tag]]) -> None:
        sent = self.backend.send([item.call for item in chunk])
        self._out[sent] = chunk
        sent.add_done_callback(self._done.put)


# --------------------------------------------------------------------------------------------------
# Workers on this machine


class _LocalBackend:
    """`jobs` workers (-1: one for each core), which start when they are first given something.

    Each is one of joblib's threads, and only waits for its runner. joblib's process backend would
    not do: a program has one such pool, and to resize or stop it would block or kill the caller's
    own tasks.
    """

    def __init__(self, jobs: int, supervisor: Supervisor) -> None:
        if jobs == -1:
            from joblib import cpu_count

            jobs = cpu_count()
        self.workers = self.capacity = jobs
        self._chunks: queue.SimpleQueue[tuple[list[Call], ChunkFuture] | None] = queue.SimpleQueue()
        self._supervisor = supervisor
        self._threads: Iterable[None] = ()
        self._closed = False

    def send(self, calls: list[Call]) -> ChunkFuture:
        if not self._threads:
            self._supervisor.prepare(platform(), calls[0].code)  # It starts while joblib loads.
            self._threads = self._start()
        sent: ChunkFuture = Future()
        self._chunks.put((calls, sent))
        return sent

    def check_health(self) -> None:
        """Threads cannot be lost."""

    def close(self) -> None:
        self._closed = True
        for _ in range(self.workers):
            self._chunks.put(None)
        list(self._threads)
        self._supervisor.close()

    def _start(self) -> Iterable[None]:
        """Plain threads serve wherever joblib would start none, and leave the work to the caller.

        That is so for one worker, with `JOBLIB_MULTIPROCESSING=0`, and without semaphores.
        """
        work = [self._work] * self.workers
        if self.workers > 1:
            from joblib import Parallel, delayed, effective_n_jobs, parallel_config

            with parallel_config("threading"), contextlib.suppress(OSError, ImportError):
                if effective_n_jobs(self.workers) > 1:
                    parallel = Parallel(self.workers, return_as="generator", verbose=0)
                    threads: Iterable[None] = parallel(delayed(each)() for each in work)
                    return threads
        return ThreadPoolExecutor(self.workers).map(operator.call, work)

    def _work(self) -> None:
        for calls, sent in iter(self._chunks.get, None):
            with contextlib.suppress(InvalidStateError):  # It was cancelled meanwhile.
                self._serve(calls, sent)

    def _serve(self, calls: list[Call], sent: ChunkFuture) -> None:
        def wanted() -> bool:
            return not (self._closed or sent.cancelled())

        try:
            sent.set_result(self._supervisor.serve(platform(), calls, wanted))
        except Exception as error:
            sent.set_exception(error)


@contextlib.contextmanager
def open_executor(
    jobs: int, scheduler: str | None, supervisor: Supervisor | None = None
) -> Iterator[Executor[Any]]:
    """An executor whose work ends with the block. A scheduler is reached at once, or refused.

    Local workers take over the idle runners of `supervisor`, and so need not start their own.
    """
    if jobs != -1:
        whole_number("jobs (or -1, for every core)", jobs, 1)
    backend = (
        _LocalBackend(jobs, supervisor or Supervisor())
        if scheduler is None
        else _dask_backend(scheduler)
    )
    with contextlib.closing(backend):
        yield Executor(backend)


def _dask_backend(address: str) -> Backend:
    try:
        from mechaudit.workers.cluster import DaskBackend
    except ImportError as error:
        raise InputError(
            f'--scheduler needs Dask ({error}): in the clone, run pip install ".[cluster]"'
        ) from None
    return DaskBackend(address)
