"""A Dask cluster, through joblib's Dask backend."""

import asyncio
import contextlib
import logging
import os
import sys
import time
import warnings
from concurrent.futures import CancelledError, Future
from typing import Any

import distributed
from joblib._dask import DaskDistributedBackend

from mechaudit.model.errors import InputError, MechauditError
from mechaudit.parallel.backends import submit
from mechaudit.parallel.calls import Reply
from mechaudit.parallel.fingerprint import platform
from mechaudit.parallel.supervisor import serve

CONNECT_SECONDS = 3
# A scheduler that has once answered may be slow to accept the connections that fetch results.
FETCH_SECONDS = 120
COUNT_SECONDS = 1.0
WAIT_VARIABLE, WAIT_SECONDS = "MECHAUDIT_WORKER_WAIT", 60.0


class Cluster:
    """Every thread of every worker supervises one runner. Workers may come and go."""

    def __init__(self, address: str) -> None:
        self._address, self._wait = address, _patience()
        self._threads = 0
        self._counted = self._staffed = time.monotonic()
        self._warned = False
        # Dask logs tracebacks for what is reported here in one line.
        self._logger = logging.getLogger("distributed")
        self._level = self._logger.level
        self._logger.setLevel(logging.CRITICAL + 1)
        try:
            self._client = _connect(address)
        except BaseException:
            self._logger.setLevel(self._level)
            raise
        self._client.rpc.timeout = FETCH_SECONDS
        self._backend = DaskDistributedBackend(client=self._client)
        self._backend.start_call()
        self._count()

    @property
    def workers(self) -> int:
        return max(1, self._threads)

    @property
    def room(self) -> int:
        """A chunk in waiting hides the network's delay, and tells an adaptive cluster to grow."""
        return 2 * self.workers

    def send(self, chunk: bytes) -> Future[Any]:
        return submit(self._backend, serve_on_cluster, platform().encode(), chunk)

    def replies(self, done: Future[Any]) -> list[Reply] | None:
        """joblib's own callback never hears of a `KilledWorker`, but the future does."""
        try:
            outcome = done.result()
            if isinstance(outcome, CancelledError | asyncio.CancelledError):
                self._require_scheduler()
                return None
            replies: list[Reply] = self._backend.retrieve_result_callback(outcome)[0]
        except distributed.KilledWorker:
            return None
        except MechauditError:
            raise
        except Exception as error:
            raise InputError(
                f"the cluster cannot run mechaudit ({type(error).__name__}: "
                f"{str(error).strip().partition(chr(10))[0]}): install {platform()} for the "
                "scheduler and for every worker"
            ) from None
        return replies

    def cancel(self, sent: Future[Any]) -> None:
        async def cancel() -> None:
            theirs = [each for each, ours in self._backend._results.items() if ours is sent]
            await self._client.cancel(theirs, asynchronous=True)

        self._client.loop.add_callback(cancel)

    def tend(self) -> None:
        self._require_scheduler()
        if time.monotonic() - self._counted < COUNT_SECONDS:
            return
        self._count()
        waited = time.monotonic() - self._staffed
        if waited > self._wait:
            raise InputError(
                f"the scheduler at {self._address} has had no workers for {self._wait:g} s: start "
                f"some with `dask worker {self._address}`, or set {WAIT_VARIABLE} higher"
            )
        if waited > 2 * COUNT_SECONDS and not self._warned:
            self._warned = True
            print(f"waiting up to {self._wait:g} s for workers to join", file=sys.stderr)

    def close(self) -> None:
        """The scheduler cancels the tasks of a client that has left, however it left."""
        self._backend.abort_everything(ensure_ready=False)
        self._backend.stop_call()
        with contextlib.suppress(Exception):
            self._client.close(timeout=CONNECT_SECONDS)
        self._logger.setLevel(self._level)

    def _require_scheduler(self) -> None:
        if self._client.status != "running":
            raise InputError(f"lost the connection to the scheduler at {self._address}")

    def _count(self) -> None:
        with contextlib.suppress(OSError, AttributeError):  # A busy scheduler is not a lost one.
            ask = self._client.scheduler.ncores
            self._threads = sum(self._client.sync(ask, callback_timeout=CONNECT_SECONDS).values())
        self._counted = time.monotonic()
        if self._threads:
            self._staffed = self._counted


def _connect(address: str) -> Any:
    if not address.strip():
        raise InputError("--scheduler takes an address, such as tcp://HOST:8786")
    connect: Any = distributed.Client
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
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


def _patience() -> float:
    text = os.environ.get(WAIT_VARIABLE, WAIT_SECONDS)
    with contextlib.suppress(ValueError):
        if float(text) >= 0:
            return float(text)
    raise InputError(f"{WAIT_VARIABLE} must be a number of seconds, not {text!r}")


def serve_on_cluster(client: bytes, chunk: bytes) -> list[Reply]:
    """On a worker. Dask only marks a running task as cancelled, so this watches for the mark."""
    worker = distributed.get_worker()
    key = worker.get_current_task()

    def wanted() -> bool:
        task = worker.state.tasks.get(key)
        closing = worker.status.name in ("closing", "closed")
        return task is not None and task.state != "cancelled" and not closing

    return serve(client.decode(), chunk, wanted)
