"""Files that outlast a kill: lines are only appended, and a torn or damaged one is passed over."""

import contextlib
import json
import os
import time
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Self

from mechaudit.engine.parts import PartResult
from mechaudit.model.errors import InputError
from mechaudit.results.batch_lines import lines_of
from mechaudit.workers.digests import digest

PARTS = "parts"
# Raise it when a saved part changes its meaning. A line of any other format is passed over.
PARTS_FORMAT = 1
SYNC_SECONDS = 1.0
_DAMAGE = (ArithmeticError, AttributeError, LookupError, TypeError, ValueError, zlib.error)


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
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
        with writing(path):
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
        with writing(self._path):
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
            with writing(self._path):
                os.fsync(self._file.fileno())
            self._unsynced = 0.0


class Journal:
    """The parts of proofs that ran to their end, whether or not they held a lie."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder / PARTS
        self._begun = {path.stem for path in self._folder.glob("*.jsonl")}

    def read(self, job: str) -> tuple[dict[str, PartResult], float]:
        """The parts by key, and the seconds that they took."""
        parts, seconds = {}, 0.0
        for line in lines_of(self._path(job)) if job in self._begun else ():
            with contextlib.suppress(*_DAMAGE):
                stored = json.loads(line)
                whole = stored.pop("check") == _check(stored)
                if whole and stored["format"] == PARTS_FORMAT and stored["job"] == job:
                    seconds += stored["seconds"]
                    # Earlier releases did not say `finished`, and saved only parts that were.
                    result = {"finished": stored["part"]} | stored["result"]
                    parts[stored["part"]] = PartResult.from_json(result)
        return parts, seconds

    def write(self, job: str, parts: Mapping[str, PartResult], seconds: float) -> None:
        ended = {key: each for key, each in parts.items() if not each.stopped and not each.error}
        if not ended:
            return
        with writing(self._folder):
            self._folder.mkdir(parents=True, exist_ok=True)
        self._begun.add(job)
        with Appender(self._path(job)) as file:
            for key, result in ended.items():
                stored: dict[str, object] = {"format": PARTS_FORMAT, "job": job, "part": key}
                stored |= {"result": result.to_json(), "seconds": seconds / len(parts)}
                file.append(json.dumps(stored | {"check": _check(stored)}).encode())

    def is_empty(self) -> bool:
        return not self._begun

    def holds(self, job: str) -> bool:
        return job in self._begun

    def drop(self, job: str) -> None:
        self._begun.discard(job)
        with contextlib.suppress(OSError):
            self._path(job).unlink()
            self._folder.rmdir()

    def _path(self, job: str) -> Path:
        return self._folder / f"{job}.jsonl"


def _check(stored: Mapping[str, object]) -> str:
    """Damage may leave a line readable, and turn a doubt into a cleared part."""
    return digest(json.dumps(stored))
