"""A batch's results as CSV, one row a job."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from mechaudit.batch.words import Document, describe, plain
from mechaudit.results.batch_lines import JobResult
from mechaudit.results.spreadsheet import as_name, as_text, csv_line

COLUMNS = (
    *("number", "kind", "mechanism", "problem", "n", "m", "params", "instance", "notion"),
    *("opponents", "exhaustive", "seed", "verdict", "expect", "as_expected", "liar"),
    *("manipulators", "ratio", "ratio_decimal", "basis", "runs", "seconds", "error", "job", "id"),
    # A new column goes last, so that those who read by position are not disturbed.
    *("property", "narrowed_by", "scope"),
)


def heading() -> str:
    return _line(COLUMNS)


def row(document: Document) -> str:
    job, names, result = document["job"], document.get("agents", ()), JobResult(document)
    settings, liar = job["settings"], (document.get("witness") or {}).get("agent")
    instance, ratio = settings.get("instance"), document.get("ratio")
    cells = {
        **document,
        **job,
        "params": describe({"params": document["params"]}),
        "instance": instance["file"] if isinstance(instance, dict) else instance,
        "seed": settings.get("seed"),
        "verdict": result.status,
        "narrowed_by": "; ".join(result.narrowings),
        "liar": None if liar is None else as_name(names[liar]),
        "manipulators": as_name("; ".join(names[x] for x in document.get("manipulators", ()))),
        "ratio_decimal": ratio if ratio in (None, "inf") else f"{float(Fraction(str(ratio))):.6f}",
        "job": describe(settings),
    }
    return _line([cells.get(column) for column in COLUMNS])


def _line(cells: Sequence[Any]) -> str:
    return csv_line("" if cell is None else as_text(plain(cell)) for cell in cells)
