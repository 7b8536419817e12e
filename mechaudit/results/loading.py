"""Reading stored results. Every file, folder and JSON value comes in through `load`.

It checks the format, tells the kind, and has that kind's class read and validate the document.
Whatever is wrong with it becomes one `InputError` that names the source and the cause. Loading
runs none of the code that a document names.
"""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, Protocol, cast, runtime_checkable

from mechaudit.model.errors import InputError
from mechaudit.results.base import (
    Entries,
    Result,
    check_format,
    damage_reported,
    kind_of,
    read_json,
)
from mechaudit.results.batch_lines import RESULTS, JobResult, read_results
from mechaudit.results.claim_rows import Row, Rows
from mechaudit.results.report import Report
from mechaudit.results.values import has_unknown_problem, require_known_problem

# For each "kind" of document: what messages call it, and the class whose `from_json` reads it.
# The classes load on first use.
KINDS = {
    "check": ("audit", "mechaudit.results.report:Report"),
    "ratio": ("ratio", "mechaudit.results.ratio:SavedRatio"),
    "compare": ("comparison", "mechaudit.results.comparison:Comparison"),
    "measure": ("measurement", "mechaudit.results.measurement:Measurement"),
    "inspect": ("inspection", "mechaudit.results.allocation:Inspection"),
    "run": ("run", "mechaudit.results.allocation:RunResult"),
    "synthesis": ("synthesis", "mechaudit.results.synthesis:Synthesis"),
    "maxmin": ("game", "mechaudit.results.maxmin:MaxminResult"),
    "verify": ("verification", "mechaudit.results.report:Verification"),
    "show": ("reading", "mechaudit.results.base:Entries"),
    "error": ("failure", "mechaudit.results.base:Entries"),
}
# For each kind that holds many results, how to get at one of them.
ONE_OF_MANY = {
    "claims": "it is a run of claims; `claims --witnesses DIR` saves each witness as a file",
    "batch": f"it holds many results; copy one, such as a line of {RESULTS}, to a .json file",
}
UNNAMED = "the document"
_RESULTS = [kind for kind, (_, reader) in KINDS.items() if not reader.endswith(":Entries")]
_ANY = f"a saved {', '.join(_RESULTS)} or claims run, or a batch folder"


@runtime_checkable
class BatchRun(Protocol):
    """What `run_batch` returns."""

    def results(self) -> Any: ...


Saved = str | os.PathLike[str] | Result | BatchRun | Mapping[str, Any] | Sequence[Any]
# It gets the saved `mechanism` and `source`.
Definer = Callable[[str, str | None], object]


@dataclass(frozen=True)
class Batch(Result):
    """The jobs of a batch, or any list of audits and ratios, each with its result."""

    kind = "batch"

    jobs: Sequence[tuple[JobResult, Result]]

    def to_json(self) -> list[Mapping[str, Any]]:
        return [job.document for job, _ in self.jobs]


def load(saved: Saved, *kinds: str, define: Definer | None = None) -> Result:
    """The result in a file, a batch folder or a JSON value; one of `kinds`, if any are named.

    Args:
        define: called if the problem is unknown, to load the rule whose file may register it.

    Raises:
        InputError: it is damaged, of a later format, or of another kind.
    """
    if isinstance(saved, Report) and (not kinds or saved.kind in kinds):
        return saved
    source, value = source_of(saved), _json_of(saved)
    if isinstance(value, list):
        several = _load_list(value, source, _wanted(kinds))
        if kinds:
            raise InputError(f"{source} is not {_wanted(kinds)}: {ONE_OF_MANY[several.kind]}")
        return several
    document = check_format(value, source)
    kind = kind_of(document) or next(iter(kinds), "")
    if kind not in (kinds or KINDS):
        found = f': its kind is "{kind}"' * bool(kind)
        hint = "; use what `verify --json` prints for it" * (kind == "certificate" and not kinds)
        raise InputError(f"{source} is not {_wanted(kinds)}{found}{hint}")
    with damage_reported(source, f"not a saved {KINDS[kind][0]}"):
        if define and has_unknown_problem(document):
            define(str(document["mechanism"]), document.get("source"))
        return decode(document, kind)


def _wanted(kinds: Sequence[str]) -> str:
    return "a saved " + " or ".join(KINDS[each][0] for each in kinds) if kinds else _ANY


def load_report(saved: Saved) -> Any:
    """Any saved result: a file that `--save` wrote, a batch folder, or a JSON document.

    An audit gives a `Report`, and the others a result whose `kind` tells what it is. Each has
    `to_json()`, and can be handed to `report`.
    """
    return load(saved)


def decode(document: Mapping[str, Any], kind: str | None = None) -> Result:
    """A document inside another. One of no known kind, such as a claim's own, is `Entries`."""
    kind = kind or kind_of(document)
    if kind not in KINDS:
        return Entries(document)
    require_known_problem(document)
    return cast(Result, resolve_name(KINDS[kind][1]).from_json(document))


def source_of(saved: object) -> str:
    """What messages call it."""
    return str(saved) if isinstance(saved, str | os.PathLike) else UNNAMED


def _json_of(saved: Saved) -> Any:
    if isinstance(saved, str | os.PathLike):
        path = Path(saved)
        if not (path.is_dir() or path.suffix.lower() == ".jsonl"):
            return read_json(saved)
        if documents := read_results(path):
            return documents
        raise InputError(f"{path} holds no results yet")
    if isinstance(saved, BatchRun):
        return saved.results()
    if isinstance(saved, list | tuple):
        return [each.to_json() if isinstance(each, Result | Row) else each for each in saved]
    if isinstance(saved, Result):
        return saved.to_json()
    return dict(saved) if isinstance(saved, Mapping) else saved


def _load_list(documents: list[Any], source: str, wanted: str) -> Result:
    if documents and all(isinstance(each, dict) for each in documents):
        for each in documents:
            if "format" in each:
                check_format(each, source)
        kinds = set(map(kind_of, documents))
        with damage_reported(source):
            if kinds == {"claim"}:
                return Rows(map(Row.from_json, documents))
            if kinds <= {"check", "ratio", "measure", "error"}:
                return Batch([(JobResult(each), decode(each)) for each in documents])
    raise InputError(f"{source} is not {wanted}")
