"""Numbers as tables spell them: decimal commas, grouped digits, per cent and money signs."""

import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

from mechaudit.inputs.weights import parse_number
from mechaudit.model.errors import InputError
from mechaudit.model.exact import Number, exact

BLANKS = frozenset(["", "-", "--", "–", "—", ".", "na", "n/a", "#n/a", "null", "none", "\\n"])
_NUMERAL = re.compile(
    r"[-+−]?[$€£]? ?[-+−]?(?:[.,]?\d[\d.,'’\s]*(?:e[-+]?\d+|/ ?\d+)?|nan|inf)\s?[%$€£]?", re.I
)
_GROUPED = {
    ".": re.compile(r"[-+−]?[1-9]\d{0,2}(?:[,'’\s]\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[-+−]?[1-9]\d{0,2}(?:[.'’\s]\d{3})+(?:,\d*)?"),
}
_EITHER = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")
_SIGNS = "$€£% \xa0"


def is_blank(cell: str) -> bool:
    """Whether a cell is empty, or holds a usual mark for no value."""
    return cell.lower() in BLANKS


def is_numeral(cell: str) -> bool:
    """Whether a cell looks like a number, in any spelling."""
    return _NUMERAL.fullmatch(cell) is not None and ", " not in cell


def decimal_mark(
    rows: Iterable[tuple[str, Sequence[str]]], delimiter: str, told: str | None
) -> str:
    """The decimal mark of cells by place: as told, or as the first telling cell shows it.

    Where each mark has three digits after it, the mark is decimal if that is the delimiter's
    custom: a comma with semicolons, and a point otherwise. If not, it could group thousands.
    """
    if told is not None:
        return "," if told == "comma" else "."
    custom, doubtful = "," if delimiter == ";" else ".", None
    for place, cells in rows:
        if not re.search("[.,]", "".join(cells)):
            continue
        for cell in (cell.strip(_SIGNS) for cell in cells if is_numeral(cell)):
            marks = re.findall("[.,]", cell)
            if _EITHER.fullmatch(cell):
                doubtful = doubtful or (None if marks[0] == custom else (place, cell))
            elif marks:
                last = str(marks[-1])
                return last if marks.count(last) == 1 else ".,".replace(last, "")
    if doubtful is not None:
        raise InputError(
            f"{doubtful[0]}: in {doubtful[1]!r} the mark could be decimal or could group "
            "thousands; say which mark is decimal with --decimal point or --decimal comma"
        )
    return custom


def read_number(cell: str, mark: str) -> Number | str | None:
    """A cell's exact value, None if it is blank, or the text itself if it is no number.

    >>> [read_number(cell, ",") for cell in ("1.234,5", "12 %", "n/a", "1.5")]
    [1234.5, 0.12, None, "1.5 (the decimal mark here is ',')"]
    """
    if is_blank(cell):
        return None
    text = cell.strip(_SIGNS)
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(rf"[^-+−\d{mark}]", "", text)
    if ".,".replace(mark, "") in text and is_numeral(cell):
        return f"{cell} (the decimal mark here is {mark!r})"
    try:
        value = parse_number(text.replace(",", "."))
    except ValueError:
        return cell
    if not cell.endswith("%"):
        return value
    share: Fraction = exact(value) / 100
    return float(share) if exact(float(share)) == share else share


def read_numbers(cells: Sequence[str], mark: str) -> list[Any]:
    """`read_number` of each cell, at speed where all are plain."""
    joined = "".join(cells)
    if all(cells) and not re.search(rf"[^0-9{mark}]", joined):
        try:
            if mark not in joined:
                return list(map(int, cells))
            dotted = cells if mark == "." else [cell.replace(",", ".") for cell in cells]
            values = list(map(float, dotted))
        except ValueError:
            return [read_number(cell, mark) for cell in cells]
        if max(map(len, cells)) <= 15:
            return values
        return [
            value if len(text) <= 15 or repr(value) == text else read_number(text, ".")
            for value, text in zip(values, dotted, strict=True)
        ]
    return [read_number(cell, mark) for cell in cells]
