"""Workers on this machine: joblib's threads, each of which keeps one runner busy.

The runners do the computing, so the threads only wait. joblib's process backend would not do: a
program has one such pool, and to resize or stop it would block or kill the caller's own tasks.
"""

import contextlib
import operator
import queue
from collections.abc import Iterable
from concurrent.futures import Future, InvalidStateError, ThreadPoolExecutor

from mechaudit.parallel.calls import Call, Sent
from mechaudit.parallel.fingerprint import platform
from mechaudit.parallel.supervisor import Supervisor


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
