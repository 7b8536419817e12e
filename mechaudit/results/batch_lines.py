"""Reading the results of a batch: one JSON document a line, each with a `job` key."""

import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mechaudit.model.errors import InputError
from mechaudit.results.documents import check_format

RESULTS = "results.jsonl"


def read_results(folder: str | os.PathLike[str]) -> list[dict[str, Any]]:
    """Each current job's document once, in the order of the plan.

    `folder` may also be the results file itself. A last line that was cut short is left out, so
    this may be called while the batch runs.
    """
    path = Path(folder) / RESULTS if Path(folder).is_dir() else Path(folder)
    if not path.is_file():
        raise InputError(f"{folder} holds no batch: there is no {path}")
    latest: dict[str, dict[str, Any]] = {}
    for number, line in enumerate(lines_of(path), 1):
        document = parse_result(line)
        if document is not None:
            latest[document["job"]["id"]] = check_format(document, f"{path}, line {number}")
        elif line.strip() and line.endswith(b"\n"):
            raise InputError(
                f"{path}, line {number} is not a job's result: run the batch again to repair it"
            )
    return sorted(latest.values(), key=lambda document: document["job"].get("number", 0))


def lines_of(path: Path) -> Iterator[bytes]:
    """The lines of a file, one at a time and with their ends. A missing file has none."""
    try:
        with path.open("rb") as stream:
            yield from stream
    except FileNotFoundError:
        return
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None


def parse_result(line: bytes) -> dict[str, Any] | None:
    """The document on a line, or None if the line is torn or is something else.

    >>> parse_result(b'{"job": {"id": "7f"}}'), parse_result(b'{"job": {"i')
    ({'job': {'id': '7f'}}, None)
    """
    try:
        document: dict[str, Any] = json.loads(line)
        job = document["job"]
        return document if type(job["id"]) is str and type(job.get("number", 0)) is int else None
    except (ValueError, LookupError, TypeError, RecursionError):
        return None
