"""Workers on a Dask cluster.

Chunks go through Dask's own client: joblib's Dask backend cannot cancel one task, and waits for
ever on one whose worker was killed. All talk with the scheduler happens on the client's event
loop, so a scheduler that has frozen cannot block the caller.
"""

import asyncio
import contextlib
import logging
import os
import pickle
import sys
import threading
import time
from collections.abc import Coroutine
from concurrent.futures import CancelledError, Future, InvalidStateError, wait
from typing import Any

import distributed

from mechaudit.model.errors import InputError, MechauditError
from mechaudit.usercode.digests import platform, require_platform
from mechaudit.workers.runner import Call, Reply, Supervisor

QUIET_SECONDS = 5


class _WaitTimeout:
    """Waits out `trouble`, for as many seconds as the environment's `variable` says.

    It tells the user after a few seconds, and raises `InputError` when the time is over.
    """

    def __init__(self, variable: str, default: float, trouble: str) -> None:
        self._variable, self._trouble = variable, trouble
        self._limit = _seconds(variable, default)
        self.reset()

    def reset(self) -> None:
        self._waited, self._last = 0.0, time.monotonic()

    def wait(self, remedy: str) -> None:
        """Count the time since the last call. A long gap is this process's own, as after Ctrl-Z."""
        before, now = self._waited, time.monotonic()
        self._waited += min(now - self._last, 1)
        self._last = now
        if self._waited > self._limit:
            raise InputError(
                f"{self._trouble} for {self._limit:g} s: {remedy}, or set {self._variable} higher"
            )
        if before <= QUIET_SECONDS < self._waited:
            print(f"{self._trouble}; waiting up to {self._limit:g} s", file=sys.stderr)


def _seconds(variable: str, default: float) -> float:
    text = os.environ.get(variable, default)
    with contextlib.suppress(ValueError):
        if float(text) >= 0:
            return float(text)
    raise InputError(f"{variable} must be a number of seconds, not {text!r}")


CONNECT_SECONDS = 3
ASK_SECONDS = 0.5
_ON_WORKER = Supervisor()


class DaskBackend:
    """Every thread of every worker supervises one runner. Workers may come and go."""

    def __init__(self, address: str) -> None:
        self._address, self._threads = address, 0
        subject = f"the scheduler at {address}"
        self._no_answer = _WaitTimeout(
            "MECHAUDIT_SCHEDULER_WAIT", 30, f"{subject} has not answered"
        )
        self._no_workers = _WaitTimeout(
            "MECHAUDIT_WORKER_WAIT", 60, f"{subject} has had no workers"
        )
        self._client = _connect(address, self._no_answer)
        self._loop_thread: int = self._on_loop(_thread_id()).result()
        self._handlers = logging.getLogger("distributed").handlers + logging.root.handlers
        for handler in self._handlers:
            handler.addFilter(self._is_foreign)
        with contextlib.suppress(OSError):
            self._on_loop(self._count()).result(CONNECT_SECONDS)
        self._watching = self._on_loop(self._watch())

    @property
    def workers(self) -> int:
        return max(1, self._threads)

    @property
    def capacity(self) -> int:
        """A chunk in waiting hides the network's delay, and tells an adaptive cluster to grow."""
        return 2 * self.workers

    def send(self, calls: list[Call]) -> Future[list[Reply] | None]:
        return self._on_loop(self._run(pickle.dumps(calls)))

    def check_health(self) -> None:
        self._require_connection()
        self._no_answer.wait("restart it")
        if self._threads:
            self._no_workers.reset()
        else:
            self._no_workers.wait(f"start some with `dask worker {self._address}`")

    def close(self) -> None:
        """The scheduler cancels the tasks of a client that has left, however it left."""
        self._watching.cancel()
        with contextlib.suppress(Exception):
            self._client.close(timeout=CONNECT_SECONDS)
        for handler in self._handlers:
            handler.removeFilter(self._is_foreign)

    def _is_foreign(self, record: logging.LogRecord) -> bool:
        """Our own client would log tracebacks for what is reported here in one line."""
        return record.thread != self._loop_thread

    def _on_loop(self, work: Coroutine[Any, Any, Any]) -> Future[Any]:
        return asyncio.run_coroutine_threadsafe(work, self._client.loop.asyncio_loop)

    def _require_connection(self) -> None:
        if self._client.status != "running":
            raise InputError(f"lost the connection to the scheduler at {self._address}")

    async def _run(self, chunk: bytes) -> list[Reply] | None:
        try:
            return await _fetch(self._client.submit(_serve, platform().encode(), chunk, pure=False))
        except (distributed.KilledWorker, CancelledError):
            self._require_connection()
            return None
        except MechauditError:
            raise
        except Exception as error:
            self._require_connection()
            cause = f"{type(error).__name__}: {error}".strip().splitlines()[0]
            raise InputError(
                f"the cluster cannot run mechaudit ({cause}): install {platform()} for the "
                "scheduler and for every worker"
            ) from None

    async def _watch(self) -> None:
        while True:
            await asyncio.sleep(ASK_SECONDS)
            with contextlib.suppress(OSError):
                await self._count()

    async def _count(self) -> None:
        self._threads = sum((await self._client.nthreads(asynchronous=True)).values())
        self._no_answer.reset()


async def _thread_id() -> int:
    return threading.get_ident()


async def _fetch(task: Any) -> list[Reply]:
    """A busy scheduler may be slow to accept the connection that brings a result."""
    try:
        while True:
            try:
                replies: list[Reply] = await task
                return replies
            except OSError:
                if task.status != "finished":
                    raise
                await asyncio.sleep(ASK_SECONDS)
    finally:
        task.release()  # This cancels one that is still running.


def _connect(address: str, no_answer: _WaitTimeout) -> Any:
    """Dask's timeout does not cover a scheduler that accepts the connection, then says nothing."""
    opened: Future[Any] = Future()

    def attempt() -> None:
        try:
            opened.set_result(client := _client_of(address))
        except InvalidStateError:  # The answer came too late.
            client.close()
        except InputError as error:
            with contextlib.suppress(InvalidStateError):
                opened.set_exception(error)

    threading.Thread(target=attempt, daemon=True).start()
    try:
        while not wait([opened], ASK_SECONDS).done:
            no_answer.wait("restart it")
        return opened.result()
    finally:
        opened.cancel()


def _client_of(address: str) -> Any:
    if not address.strip():
        raise InputError("--scheduler takes an address, such as tcp://HOST:8786")
    connect: Any = distributed.Client
    try:
        return connect(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise InputError(
            f"cannot use the scheduler address {address!r} ({error}): write tcp://HOST:PORT"
        ) from None
    except Exception:
        raise InputError(
            f"cannot reach a Dask scheduler at {address} within {CONNECT_SECONDS} s: "
            "check the address, or start one with `dask scheduler`"
        ) from None


def _serve(client: bytes, chunk: bytes) -> list[Reply]:
    """On a worker. Dask only marks a running task as cancelled, so this watches for the mark."""
    require_platform(client.decode())  # Before the calls are unpickled.
    worker = distributed.get_worker()
    key = worker.get_current_task()

    def wanted() -> bool:
        task = worker.state.tasks.get(key)
        closing = worker.status.name in ("closing", "closed")
        return task is not None and task.state != "cancelled" and not closing

    return _ON_WORKER.serve(client.decode(), pickle.loads(chunk), wanted)
