"""Reading the results of a batch: one JSON document a line, each with a `job` key."""

import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from mechaudit.model.errors import InputError
from mechaudit.model.version import FORMAT, VERSION
from mechaudit.results.base import check_format, kind_of
from mechaudit.results.scope import ScopeClause, narrowings

RESULTS = "results.jsonl"
MEASURED = "measured"
# Each with its exit code, in the order of a summary's columns.
STATUSES = {
    "proved": 0,
    "proved-if-symmetric": 0,
    "not-found": 0,
    "manipulable": 1,
    "violated": 1,
    MEASURED: 0,
    "incomplete": 3,
    "error": 4,
}


@dataclass(frozen=True)
class PlannedJob:
    """What a job was asked to do, which is all that is known of one that failed.

    Attributes:
        params: the mechanism's parameters, and the problem's `k`.
        pinned: whether the profile is that of `instance`, with no side varied.
        instance, size, expect: as the plan wrote them, or None.
    """

    gives_verdict: bool
    mechanism: str
    n: int | None
    m: int | None
    params: Mapping[str, Any]
    property: str | None
    notion: str | None
    opponents: str
    pinned: bool
    seed: int | None
    instance: object
    size: object
    expect: object


class JobResult:
    """What a batch needs to know of one line. It leaves the witness unread, so it is quick.

    Attributes:
        key: what the batch recorded of the job. A plain list of reports has none.
        status: an audit's verdict; for a ratio or a count, "measured" or "incomplete"; or "error".
        count: for `measure`, the figures of its one rule.
        as_expected: None if the plan expects nothing.
    """

    def __init__(self, document: Mapping[str, Any]) -> None:
        self.document = document
        self.key: Mapping[str, Any] = document.get("job") or {}
        self.settings: Mapping[str, Any] = self.key.get("settings", {})
        self.number: int = self.key.get("number", 0)
        self.as_expected: bool | None = self.key.get("as_expected")
        self.seconds: float | None = document.get("seconds")
        self.stopped: str | None = document.get("stopped")
        self.ratio: str | None = document.get("ratio")
        self.basis: str | None = document.get("basis")
        self.count: Mapping[str, Any] = {}
        if kind_of(document) == "measure":
            self.count = next(iter(document["rules"].values()))
            self.status = "incomplete" if self.stopped else MEASURED
        elif kind_of(document) == "ratio":
            short = self.stopped or (document["exhaustive"] and not document["exact"])
            self.status = "incomplete" if short else MEASURED
        else:
            self.status = str(document["verdict"])
        self.error = str(document["error"]) if self.status == "error" else ""

    @cached_property
    def planned(self) -> PlannedJob:
        """A failure's own document fills in what the plan left open, such as an instance's n."""
        given = {**self.document, **self.settings} if self.status == "error" else self.settings
        k = {"k": given["k"]} if "k" in given else {}
        return PlannedJob(
            gives_verdict=self.key.get("kind") not in ("ratio", "measure"),
            mechanism=str(given.get("mechanism") or self.document["mechanism"]),
            n=given.get("n"),
            m=given.get("m"),
            params={**k, **given.get("params", {})},
            property=given.get("property"),
            notion=given.get("notion"),
            opponents=given.get("opponents", "any"),
            pinned="instance" in given and not given.get("vary"),
            seed=given.get("seed"),
            instance=given.get("instance"),
            size=given.get("size"),
            expect=self.key.get("expect"),
        )

    @property
    def narrowings(self) -> list[str]:
        """What narrows an audit's verdict. An early line records only its fixed draws."""
        clauses = list(
            map(ScopeClause.from_json, (self.count or self.document).get("scope_clauses", ()))
        )
        return narrowings(clauses) if clauses else list(self.document.get("fixed_draws", ()))

    @property
    def figure(self) -> str:
        """What was measured, and how."""
        if not self.count:
            return f"{self.ratio} ({self.basis})"
        unit = "profiles (exact)" if self.document["exact"] else "samples (an estimate)"
        return f"fails at {self.count['failing']:,} of {self.document['profiles']:,} {unit}"

    @property
    def notes(self) -> list[str]:
        return list(self.document.get("notes", ()))

    @property
    def liar(self) -> str | None:
        """The name of the agent in the witness, if there is one."""
        agent = (self.document.get("witness") or {}).get("agent")
        return None if agent is None else str(self.document["agents"][agent])

    @property
    def manipulators(self) -> list[str]:
        """The names of those who can gain, after an audit of each agent."""
        return [self.document["agents"][x] for x in self.document.get("manipulators", ())]

    @property
    def reusable(self) -> bool:
        """Whether the line is whole, and was written by this version."""
        whole = {"mechanism", "params", "n", "seconds"} <= self.document.keys()
        current = (self.document["format"], self.document["version"]) == (FORMAT, VERSION)
        return whole and current and self.status in STATUSES

    @property
    def final(self) -> bool:
        """Whether other limits, or another try, could not add to the result."""
        return self.status not in ("incomplete", "error") and not self.stopped

    @property
    def unexpected(self) -> bool:
        return self.as_expected is False

    @property
    def alarming(self) -> bool:
        return self.unexpected or (self.status == "error" and "expect" not in self.key)

    @property
    def exit_code(self) -> int:
        """0 for what the plan expects, 1 for another result, and otherwise as for `check`."""
        code = STATUSES.get(self.status, 0)
        return code if self.as_expected is None else 0 if self.as_expected else code or 1

    def meets(self, expect: tuple[str, ...]) -> bool:
        if self.count and self.status == MEASURED:
            return self.document["exact"] and str(self.count["failing"]) in expect
        return (self.ratio if self.status == MEASURED else self.status) in expect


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
