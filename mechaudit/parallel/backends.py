"""Where chunks of calls go: to a thread here, or to joblib's workers on this machine.

joblib's backends are driven one task at a time. `Parallel(...)(tasks)` takes no new work once it
runs, and gives up every task when one worker dies.
"""

import contextlib
import functools
import itertools
import os
import pickle
import shutil
import signal
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any, Protocol

from mechaudit.model.errors import InputError, whole_number
from mechaudit.parallel.calls import Reply
from mechaudit.parallel.fingerprint import platform
from mechaudit.parallel.supervisor import Supervisor, serve


class Backend(Protocol):
    """Workers that start when they are first given something."""

    @property
    def workers(self) -> int:
        """How many chunks can run at once."""

    @property
    def room(self) -> int:
        """How many chunks should be out at once."""

    def send(self, chunk: bytes) -> Future[Any]:
        """Start on a pickled list of calls."""

    def replies(self, done: Future[Any]) -> list[Reply] | None:
        """What came of a chunk; None if its worker was lost."""

    def cancel(self, sent: Future[Any]) -> None:
        """Stop a chunk soon. Its future will still finish."""

    def tend(self) -> None:
        """Called now and then. Raises `InputError` if no work can be done any more."""

    def close(self) -> None:
        """Stop all work, and end every process that was started."""


def open_backend(jobs: int, scheduler: str | None) -> Backend:
    if jobs != -1:
        whole_number("jobs (or -1, for every core)", jobs, 1)
    if scheduler is not None:
        try:
            from mechaudit.parallel.cluster import Cluster
        except ImportError as error:
            raise InputError(
                f'--scheduler needs Dask ({error}): in the clone, run pip install ".[cluster]"'
            ) from None
        return Cluster(scheduler)
    if jobs == 1:
        return Threads(1)
    import multiprocessing

    import joblib

    count = joblib.cpu_count() if jobs == -1 else jobs
    # loky starts no workers for one job, or from a daemonic process.
    return Threads(count) if count == 1 or multiprocessing.current_process().daemon else Loky(count)


def submit(backend: Any, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
    """Give one task to a joblib backend."""
    from joblib.parallel import BatchedCalls, SequentialBackend, delayed

    task = BatchedCalls([delayed(function)(*arguments)], (SequentialBackend(nesting_level=1), 1))
    future: Future[Any] = backend.submit(task, callback=lambda _: None)
    return future


class Threads:
    """This process supervises the runners itself."""

    def __init__(self, count: int) -> None:
        self.workers = self.room = count
        self._executor = ThreadPoolExecutor(count, "mechaudit-supervisor")
        self._supervisor = Supervisor()
        self._stops: dict[Future[Any], threading.Event] = {}
        self._closed = False

    def send(self, chunk: bytes) -> Future[Any]:
        stop = threading.Event()
        sent = self._executor.submit(
            self._supervisor.serve,
            platform(),
            pickle.loads(chunk),
            lambda: not (self._closed or stop.is_set()),
        )
        self._stops[sent] = stop
        return sent

    def replies(self, done: Future[list[Reply]]) -> list[Reply]:
        del self._stops[done]
        return done.result()

    def cancel(self, sent: Future[Any]) -> None:
        self._stops[sent].set()

    def tend(self) -> None:
        """Threads cannot be lost."""

    def close(self) -> None:
        self._closed = True
        self._executor.shutdown()
        self._supervisor.close()


class Loky:
    """joblib's default worker processes. A file in a shared folder cancels a chunk."""

    def __init__(self, count: int) -> None:
        self.workers = self.room = count
        self._backend: Any = None
        self._folder = ""
        self._numbers = itertools.count()
        self._markers: dict[Future[Any], Path] = {}

    def send(self, chunk: bytes) -> Future[Any]:
        from joblib.externals.loky.process_executor import ShutdownExecutorError

        marker = Path(self._scratch(), str(next(self._numbers)))
        task = serve, platform(), chunk, functools.partial(_absent, str(marker))
        try:
            sent = self._submit(task)
        except (BrokenExecutor, ShutdownExecutorError):
            self._stop()
            sent = self._submit(task)
        self._markers[sent] = marker
        return sent

    def replies(self, done: Future[Any]) -> list[Reply] | None:
        from joblib.externals.loky.process_executor import ShutdownExecutorError

        self._markers.pop(done).unlink(missing_ok=True)
        try:
            replies: list[Reply] = done.result()[0]
        except (BrokenExecutor, CancelledError, ShutdownExecutorError):
            return None
        return replies

    def cancel(self, sent: Future[Any]) -> None:
        with contextlib.suppress(OSError):  # Then it runs on, and its replies are ignored.
            self._markers[sent].touch()

    def tend(self) -> None:
        """Dead workers are replaced by the next `send`."""

    def close(self) -> None:
        self._stop()
        if self._folder:
            shutil.rmtree(self._folder, ignore_errors=True)

    def _scratch(self) -> str:
        try:
            self._folder = self._folder or tempfile.mkdtemp(prefix="mechaudit-")
        except OSError as error:
            raise InputError(f"cannot make a temporary folder: {error.strerror}") from None
        return self._folder

    def _submit(self, task: tuple[Any, ...]) -> Future[Any]:
        from joblib import Parallel
        from joblib.parallel import LokyBackend

        if self._backend is not None:
            return submit(self._backend, *task)
        backend = LokyBackend(nesting_level=0)
        try:
            backend.configure(
                self.workers,
                Parallel(self.workers),
                initializer=_follow,
                initargs=(os.getpid(), self._folder),
            )
            self._backend = backend
            with _interrupts_held():
                return submit(backend, *task)
        except OSError as error:
            raise InputError(f"cannot start workers ({error}): try --jobs 1") from None

    def _stop(self) -> None:
        backend, self._backend = self._backend, None
        if backend is not None:
            backend.abort_everything(ensure_ready=False)


@contextlib.contextmanager
def _interrupts_held() -> Iterator[None]:
    """Workers that start now inherit this, so Ctrl-C cannot catch them half-way through imports."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # Starting it later would undo the mask.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _absent(marker: str) -> bool:
    return not os.path.exists(marker)


def _follow(client: int, folder: str) -> None:
    """In a new worker: leave Ctrl-C to the client, and end when the client does."""

    def watch() -> None:
        while os.getppid() == client:
            time.sleep(0.2)
        shutil.rmtree(folder, ignore_errors=True)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
