"""CSV that a spreadsheet opens without running or rewriting a cell."""

import csv
import io
import re
from collections.abc import Iterable

_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
# What a spreadsheet may read as a number, a date, a time or a truth value.
_VALUE = re.compile(
    rf"[\s.,:/%$€£()+-]*\d[\d\s.,:/%$€£()+-]*(e[+-]?\d+|[ap]m?)?|true|false"
    rf"|{_MONTH}[\s./-]*\d[\d\s,./-]*|\d+[\s./-]*{_MONTH}[\d\s,./-]*",
    re.IGNORECASE,
)
# The numbers that it shows again as they were written.
_KEPT = re.compile(r"0|[1-9][0-9]{0,10}")


def csv_line(cells: Iterable[str]) -> str:
    text = io.StringIO()
    csv.writer(text).writerow(cells)
    return text.getvalue()


def as_text(cell: str) -> str:
    """A cell that no spreadsheet takes for a formula.

    >>> as_text("=1+1"), as_text("ann")
    ("'=1+1", 'ann')
    """
    return f"'{cell}" if cell.lstrip().startswith(tuple("=+-@")) or cell[:1].isspace() else cell


def as_name(cell: str) -> str:
    """A cell that is no formula, and is not rewritten as a number or a date either.

    >>> [as_name(name) for name in ("007", "1e5", "3/4", "17", "ann")]
    ["'007", "'1e5", "'3/4", '17', 'ann']
    """
    rewritten = _VALUE.fullmatch(cell) and not _KEPT.fullmatch(cell)
    return f"'{cell}" if rewritten else as_text(cell)
