"""A batch's folder. A result is only ever appended, or moved to another file before it is dropped.

| file | holds |
|---|---|
| `results.jsonl` | one line for each job of the plan that was run last |
| `superseded.jsonl` | every other line that `results.jsonl` ever held |
| `parts/ID.jsonl` | the finished parts of a proof that is not finished |
"""

import contextlib
import json
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from mechaudit.batch.jobs import BatchJob, JobSet
from mechaudit.batch.plan import LIMITS
from mechaudit.model.errors import InputError
from mechaudit.results.batch_lines import RESULTS, JobResult, lines_of, parse_result
from mechaudit.workers.resuming import Appender, writing

SUPERSEDED, LOCK = "superseded.jsonl", ".lock"


def line_of(document: Mapping[str, Any], job: BatchJob, jobs: JobSet) -> bytes:
    """The document with its "job" key as the plan has it now."""
    key = jobs.key(job)
    if job.expect:
        key["as_expected"] = JobResult(document).meets(job.expect)
    return json.dumps({**document, "job": key}).encode() + b"\n"


def reusable_lines(folder: Path, jobs: JobSet, retry: bool) -> dict[str, int]:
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
                if not document or not job or not (result := JobResult(document)).reusable:
                    continue
                settings = result.key["settings"]
                if result.final:
                    chosen[job.id] = sign * number
                elif {key: settings[key] for key in LIMITS if key in settings} == job.grid.limits:
                    provisional[job.id] = sign * number
    return chosen if retry else provisional | chosen


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The folder, for this run alone. The system lifts the lock however the process ends."""
    with writing(folder):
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


def keep_only(folder: Path, jobs: JobSet, chosen: Mapping[str, int]) -> None:
    """Leave in the results exactly the `chosen` lines. A crash at any point loses none."""
    results, draft = folder / RESULTS, folder / f".{RESULTS}.tmp"
    wanted = {number: jobs.by_id[name] for name, number in chosen.items()}

    def renewed(number: int, line: bytes) -> bytes | None:
        return line_of(json.loads(line), wanted[number], jobs) if number in wanted else None

    if min(wanted, default=1) > 0 and all(
        renewed(number, line) == line for number, line in enumerate(lines_of(results), 1)
    ):
        return
    with contextlib.ExitStack() as stack, writing(results):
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
