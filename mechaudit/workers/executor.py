"""The client's side: a queue of calls, sent out in chunks and sent again if a worker is lost."""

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
from mechaudit.workers.runner import Call, Reply, Sent, Supervisor

# --------------------------------------------------------------------------------------------------
# Workers on this machine: joblib's threads, each of which keeps one runner busy.
#
# The runners do the computing, so the threads only wait. joblib's process backend would not do: a
# program has one such pool, and to resize or stop it would block or kill the caller's own tasks.


class Local:
    """`jobs` workers (-1: one for each core), which start when they are first given something."""

    def __init__(self, jobs: int) -> None:
        if jobs == -1:
            from joblib import cpu_count

            jobs = cpu_count()
        self.workers = self.room = jobs
        self._chunks: queue.SimpleQueue[tuple[list[Call], Sent] | None] = queue.SimpleQueue()
        self._supervisor = Supervisor()
        self._threads: Iterable[None] = ()
        self._closed = False

    def send(self, calls: list[Call]) -> Sent:
        self._threads = self._threads or self._start()
        sent: Sent = Future()
        self._chunks.put((calls, sent))
        return sent

    def tend(self) -> None:
        """Threads cannot be lost."""

    def close(self) -> None:
        self._closed = True
        for _ in range(self.workers):
            self._chunks.put(None)
        list(self._threads)
        self._supervisor.close()

    def _start(self) -> Iterable[None]:
        if self.workers == 1:  # joblib would do the work in the caller's thread.
            return ThreadPoolExecutor(1).map(operator.call, [self._work])
        from joblib import Parallel, delayed

        parallel = Parallel(self.workers, backend="threading", return_as="generator", verbose=0)
        threads: Iterable[None] = parallel(delayed(self._work)() for _ in range(self.workers))
        return threads

    def _work(self) -> None:
        for calls, sent in iter(self._chunks.get, None):
            with contextlib.suppress(InvalidStateError):  # It was cancelled meanwhile.
                self._serve(calls, sent)

    def _serve(self, calls: list[Call], sent: Sent) -> None:
        def wanted() -> bool:
            return not (self._closed or sent.cancelled())

        try:
            sent.set_result(self._supervisor.serve(platform(), calls, wanted))
        except Exception as error:
            sent.set_exception(error)


# --------------------------------------------------------------------------------------------------
# The client's side: a queue of calls, sent out in chunks and sent again if a worker is lost.


Tag = TypeVar("Tag")

TICK_SECONDS = 0.1
# Quick calls travel together, so many that a chunk lasts about this long.
CHUNK_SECONDS, LARGEST_CHUNK = 0.2, 64
# A lost worker takes innocent calls with it. After so many losses a call waits until it can run
# with nothing beside it; a loss after that is its own doing.
LOSSES = 2


class Backend(Protocol):
    @property
    def workers(self) -> int:
        """How many chunks can run at once."""

    @property
    def room(self) -> int:
        """How many chunks should be out at once."""

    def send(self, calls: list[Call]) -> Sent:
        """Start on a chunk."""

    def tend(self) -> None:
        """Called while nothing comes back. Raises `InputError` if nothing ever will."""

    def close(self) -> None:
        """Stop all work, and end every process that was started."""


@dataclass(eq=False)
class _Item(Generic[Tag]):
    tag: Tag
    call: Call
    alone: bool
    losses: int = 0
    cancelled: bool = False


class Executor(Generic[Tag]):
    """Runs calls on a backend. Every call that is not cancelled is answered exactly once."""

    def __init__(self, backend: Backend) -> None:
        self.backend = backend
        self._waiting: collections.deque[_Item[Tag]] = collections.deque()
        self._suspects: collections.deque[_Item[Tag]] = collections.deque()
        self._out: dict[Sent, list[_Item[Tag]]] = {}
        self._done: queue.SimpleQueue[Sent] = queue.SimpleQueue()
        self._pace = CHUNK_SECONDS
        self._mark = uuid.uuid4().hex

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
        self._waiting = collections.deque(x for x in self._waiting if not unwanted(x.tag))
        self._suspects = collections.deque(x for x in self._suspects if not unwanted(x.tag))
        for sent, chunk in self._out.items():
            doomed = [item for item in chunk if not item.cancelled and unwanted(item.tag)]
            for item in doomed:
                item.cancelled = True
            if doomed and all(item.cancelled for item in chunk):
                sent.cancel()

    def _item(self, tag: Tag, call: Call, alone: bool) -> _Item[Tag]:
        if call.code:  # A cluster's runners outlast a client, with all that its code has read.
            call = call._replace(code=f"{call.code} {self._mark}")
        return _Item(tag, call, alone)

    def _running_short(self) -> bool:
        return len(self._waiting) < 2 * self.backend.room * self._chunk_size()

    def _busy(self) -> bool:
        """Whether some call is still to be answered."""
        running = (item for chunk in self._out.values() for item in chunk if not item.cancelled)
        return bool(self._waiting or self._suspects) or any(running)

    def _collect(self) -> list[tuple[Tag, Reply]]:
        """The replies of one chunk, or none after a tenth of a second."""
        self._fill()
        try:
            done = self._done.get(timeout=TICK_SECONDS)
        except queue.Empty:
            self.backend.tend()
            return []
        chunk = self._out.pop(done)
        replies = None if done.cancelled() else done.result()
        if replies is None:
            answered = self._lose(chunk)
        else:
            answered = list(zip(chunk, replies, strict=False))
            self._learn(replies, chunk[len(replies) :])
            for warning in (each for reply in replies for each in reply.warnings):
                pass_on(warning)
        return [(item.tag, reply) for item, reply in answered if not item.cancelled]

    def _learn(self, replies: list[Reply], returned: list[_Item[Tag]]) -> None:
        for reply in replies:
            self._pace = 0.7 * self._pace + 0.3 * min(reply.seconds, 2 * CHUNK_SECONDS)
        if returned:
            returned[0].alone, self._pace = True, CHUNK_SECONDS
            self._waiting.extendleft(item for item in reversed(returned) if not item.cancelled)

    def _lose(self, chunk: list[_Item[Tag]]) -> list[tuple[_Item[Tag], Reply]]:
        failed = []
        for item in reversed([item for item in chunk if not item.cancelled]):
            item.losses, item.alone = item.losses + 1, True
            if item.losses < LOSSES:
                self._waiting.appendleft(item)
            elif item.losses == LOSSES:
                self._suspects.append(item)
            else:
                text = f"its worker died {item.losses} times, the last time with nothing else to do"
                failed.append((item, Reply(error=MechanismError(text), lost=True)))
        return failed

    def _chunk_size(self) -> int:
        return int(min(LARGEST_CHUNK, max(1, CHUNK_SECONDS / max(self._pace, 1e-6))))

    def _fill(self) -> None:
        if any(chunk[0].losses == LOSSES for chunk in self._out.values()):
            return
        while self._waiting and len(self._out) < self.backend.room:
            self._send(self._next_chunk())
        if self._suspects and not self._out:
            self._send([self._suspects.popleft()])

    def _next_chunk(self) -> list[_Item[Tag]]:
        size = min(self._chunk_size(), len(self._waiting) // self.backend.room)
        chunk = [self._waiting.popleft()]
        while len(chunk) < size and not chunk[0].alone:
            if self._waiting[0].alone or self._waiting[0].call.code != chunk[0].call.code:
                break
            chunk.append(self._waiting.popleft())
        return chunk

    def _send(self, chunk: list[_Item[Tag]]) -> None:
        sent = self.backend.send([item.call for item in chunk])
        self._out[sent] = chunk
        sent.add_done_callback(self._done.put)


@contextlib.contextmanager
def open_executor(jobs: int, scheduler: str | None) -> Iterator[Executor[Any]]:
    """A dispatcher whose work ends with the block. A scheduler is reached at once, or refused."""
    if jobs != -1:
        whole_number("jobs (or -1, for every core)", jobs, 1)
    backend = Local(jobs) if scheduler is None else _cluster(scheduler)
    with contextlib.closing(backend):
        yield Executor(backend)


def _cluster(address: str) -> Backend:
    try:
        from mechaudit.workers.cluster import Cluster
    except ImportError as error:
        raise InputError(
            f'--scheduler needs Dask ({error}): in the clone, run pip install ".[cluster]"'
        ) from None
    return Cluster(address)
