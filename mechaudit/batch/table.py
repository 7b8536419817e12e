"""A batch's results as CSV, one row a job."""

import csv
import io
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from mechaudit.batch.words import Document, describe, plain
from mechaudit.results.batch_lines import JobResult

COLUMNS = (
    *("number", "kind", "mechanism", "problem", "n", "m", "params", "instance", "notion"),
    *("opponents", "exhaustive", "seed", "verdict", "expect", "as_expected", "liar"),
    *("manipulators", "ratio", "ratio_decimal", "basis", "runs", "seconds", "error", "job", "id"),
)


def heading() -> str:
    return _line(COLUMNS)


def row(document: Document) -> str:
    job, names = document["job"], document.get("agents", ())
    settings, liar = job["settings"], (document.get("witness") or {}).get("agent")
    instance, ratio = settings.get("instance"), document.get("ratio")
    cells = {
        **document,
        **job,
        "params": describe({"params": document["params"]}),
        "instance": instance["file"] if isinstance(instance, dict) else instance,
        "seed": settings.get("seed"),
        "verdict": JobResult(document).status,
        "liar": None if liar is None else names[liar],
        "manipulators": "; ".join(names[agent] for agent in document.get("manipulators", ())),
        "ratio_decimal": ratio if ratio in (None, "inf") else f"{float(Fraction(str(ratio))):.6f}",
        "job": describe(settings),
    }
    return _line([cells.get(column) for column in COLUMNS])


def _line(cells: Sequence[Any]) -> str:
    text = io.StringIO()
    csv.writer(text).writerow("" if cell is None else as_text(plain(cell)) for cell in cells)
    return text.getvalue()


def as_text(cell: str) -> str:
    """A cell that no spreadsheet takes for a formula.

    >>> as_text("=1+1"), as_text("ann")
    ("'=1+1", 'ann')
    """
    return f"'{cell}" if cell.lstrip().startswith(tuple("=+-@")) or cell[:1].isspace() else cell
