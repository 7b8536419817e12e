"""A batch's folder. A result is only ever appended, or moved to another file before it is dropped.

| file | holds |
|---|---|
| `results.jsonl` | one line for each job of the plan that was run last |
| `superseded.jsonl` | every other line that `results.jsonl` ever held |
| `parts/ID.jsonl` | the finished parts of a proof that is not finished |
"""

import contextlib
import json
import os
import sys
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Self

from mechaudit.audit.part import PartResult
from mechaudit.batch.jobs import Job, Jobs
from mechaudit.batch.plan import LIMITS
from mechaudit.model.errors import InputError
from mechaudit.model.version import FORMAT, VERSION
from mechaudit.results.batch_lines import RESULTS, STATUSES, JobResult, lines_of, parse_result

SUPERSEDED, PARTS, LOCK = "superseded.jsonl", "parts", ".lock"
SYNC_SECONDS = 1.0


@contextlib.contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"cannot write {path}: {error.strerror or error}; nothing that was saved is lost, "
            "so mend that and run the same command again"
        ) from None


class Appender:
    """A file that grows by whole lines. A line that does not fit is taken back."""

    def __init__(self, path: Path) -> None:
        self._path, self._unsynced = path, 0.0
        with _writing(path):
            self._file = path.open("a+b", buffering=0)
            self._file.seek(max(0, self._file.seek(0, os.SEEK_END) - 1))
            self._torn = self._file.read(1) not in (b"", b"\n")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        with self._file:
            if failure is None:
                self.sync()

    def append(self, line: bytes) -> None:
        rest = b"\n" * self._torn + line.rstrip(b"\n") + b"\n"
        with _writing(self._path):
            size = self._file.seek(0, os.SEEK_END)
            try:
                while rest:
                    rest = rest[self._file.write(rest) :]
            except BaseException:
                self._file.truncate(size)
                raise
        self._torn, self._unsynced = False, self._unsynced or time.monotonic()

    def sync(self, after: float = 0.0) -> None:
        """Force lines to the disk, once the oldest has waited so many seconds."""
        if self._unsynced and time.monotonic() - self._unsynced >= after:
            with _writing(self._path):
                os.fsync(self._file.fileno())
            self._unsynced = 0.0


def line_of(document: Mapping[str, Any], job: Job, jobs: Jobs) -> bytes:
    """The document with its "job" key as the plan has it now."""
    key = jobs.key(job)
    if job.expect:
        key["as_expected"] = JobResult(document).meets(job.expect)
    return json.dumps({**document, "job": key}).encode() + b"\n"


def answered(folder: Path, jobs: Jobs, retry: bool) -> dict[str, int]:
    """For each job that needs no run, its line: from 1 in the results, from -1 in the superseded.

    A result that is not final stands until the job's limits change, or until `retry`.
    """
    chosen: dict[str, int] = {}
    provisional: dict[str, int] = {}
    for name, sign in ((SUPERSEDED, -1), (RESULTS, 1)):
        for number, line in enumerate(lines_of(folder / name), 1):
            document = parse_result(line)
            job = document and jobs.by_id.get(document["job"]["id"])
            with contextlib.suppress(KeyError, TypeError):  # A damaged line answers nothing.
                if not document or not job or not _is_sound(document):
                    continue
                settings = document["job"]["settings"]
                if JobResult(document).final:
                    chosen[job.id] = sign * number
                elif {key: settings[key] for key in LIMITS if key in settings} == job.grid.limits:
                    provisional[job.id] = sign * number
    return chosen if retry else provisional | chosen


def _is_sound(document: Mapping[str, Any]) -> bool:
    whole = {"mechanism", "params", "n", "seconds"} <= document.keys()
    current = (document["format"], document["version"]) == (FORMAT, VERSION)
    return whole and current and JobResult(document).status in STATUSES


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The folder, for this run alone. The system lifts the lock however the process ends."""
    with _writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        handle = (folder / LOCK).open("ab")
    with handle:
        try:
            if sys.platform == "win32":
                import msvcrt

                msvcrt.locking(handle.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise InputError(
                f"another batch is running in {folder}: wait for it, or choose another --out"
            ) from None
        except OSError as error:
            raise InputError(
                f"cannot lock {folder} ({error.strerror}): choose an --out on a local disk"
            ) from None
        yield


def tidy(folder: Path, jobs: Jobs, chosen: Mapping[str, int]) -> None:
    """Leave in the results exactly the `chosen` lines. A crash at any point loses none."""
    results, draft = folder / RESULTS, folder / f".{RESULTS}.tmp"
    wanted = {number: jobs.by_id[name] for name, number in chosen.items()}

    def renewed(number: int, line: bytes) -> bytes | None:
        return line_of(json.loads(line), wanted[number], jobs) if number in wanted else None

    if min(wanted, default=1) > 0 and all(
        renewed(number, line) == line for number, line in enumerate(lines_of(results), 1)
    ):
        return
    with contextlib.ExitStack() as stack, _writing(results):
        stack.callback(draft.unlink, missing_ok=True)
        draft.unlink(missing_ok=True)
        with Appender(draft) as new:
            for name, sign in ((SUPERSEDED, -1), (RESULTS, 1)):
                for number, line in enumerate(lines_of(folder / name), 1):
                    if kept := renewed(sign * number, line):
                        new.append(kept)
        old = (line for n, line in enumerate(lines_of(results), 1) if n not in wanted)
        if first := next(old, None):
            with Appender(folder / SUPERSEDED) as aside:
                aside.append(first)
                for line in old:
                    aside.append(line)
        draft.replace(results)


class Journal:
    """The parts of proofs that ran to their end, whether or not they held a lie."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder / PARTS
        self._begun = {path.stem for path in self._folder.glob("*.jsonl")}

    def read(self, job: str) -> tuple[dict[str, PartResult], float]:
        """The parts by key, and the seconds that they took."""
        parts, seconds = {}, 0.0
        for line in lines_of(self._path(job)) if job in self._begun else ():
            with contextlib.suppress(ArithmeticError, LookupError, TypeError, ValueError):
                stored = json.loads(line)
                if stored["job"] == job:
                    seconds += stored["seconds"]
                    parts[stored["part"]] = PartResult.from_json(stored["result"])
        return parts, seconds

    def write(self, job: str, parts: Mapping[str, PartResult], seconds: float) -> None:
        ended = {key: each for key, each in parts.items() if not each.stopped and not each.error}
        if not ended:
            return
        with _writing(self._folder):
            self._folder.mkdir(exist_ok=True)
        self._begun.add(job)
        with Appender(self._path(job)) as file:
            for key, result in ended.items():
                stored = {"job": job, "part": key, "result": result.to_json()}
                file.append(json.dumps(stored | {"seconds": seconds / len(parts)}).encode())

    def holds(self, job: str) -> bool:
        return job in self._begun

    def drop(self, job: str) -> None:
        self._begun.discard(job)
        with contextlib.suppress(OSError):
            self._path(job).unlink()
            self._folder.rmdir()

    def _path(self, job: str) -> Path:
        return self._folder / f"{job}.jsonl"
