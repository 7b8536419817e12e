"""Edge lists as people save them: a buyer and an item on each line."""

import csv
import re
import unicodedata
from typing import NamedTuple

from mechaudit.model.errors import InputError

_DELIMITERS = ("\t", ";", ",", "|")
_COMMENT = re.compile(r"(#|%|//)|sep=.$")
# A remark after the data, or the attributes that networkx writes there.
_TAIL = re.compile(r"""\s+#(\s.*)?$|[\s,;|]\{(['"].*)?\}$""")
_BUYERS = {"buyer", "agent", "customer", "bidder", "user", "client", "person"}
_ITEMS = {"item", "good", "product", "object", "house"}
_FIRSTS = _BUYERS | {"source", "src", "from", "left", "u"}
_SECONDS = _ITEMS | {"target", "dst", "to", "right", "v"}


class Row(NamedTuple):
    """The cells of one line, and its number in the file."""

    line: int
    cells: list[str]


class EdgeList(NamedTuple):
    """Pairs of labels. `sided` says whether a header called the columns buyers and items."""

    pairs: list[tuple[str, str]]
    sided: bool
    notes: list[str]


def parse_edges(text: str, header: bool | None = None) -> EdgeList:
    r"""The edges in `text`. `header` says if the first line names the columns; None finds out.

    >>> parse_edges("item;buyer\n# the wishes\ntea;ann\n").pairs
    [('ann', 'tea')]
    """
    rows, notes = split_rows(text)
    if header is not False and len(rows) > 1 and len(rows[0].cells) == 1 and _named(rows[1].cells):
        rows = rows[1:]  # A title above the header.
    if not rows:
        return EdgeList([], False, notes)
    guessed = header is None
    if guessed:
        header = _is_header(rows)
        if not header and len(rows) > 2 and _stands_alone(rows):
            notes.append(
                f"line {rows[0].line} ({', '.join(rows[0].cells)}) was read as an edge; "
                "if it names the columns, pass --header"
            )
    if not header:
        return EdgeList([_pair(row, (0, 1), []) for row in rows], False, notes)
    names = rows[0].cells
    columns = _named(names) or (0, 1)
    if unused := [name for place, name in enumerate(names) if name and place not in columns]:
        notes.append(f"these columns were not used: {', '.join(unused)}")
    words = set(map(_word, names))
    sided = bool(words & _BUYERS and words & _ITEMS)
    if guessed and not sided:
        notes.append(f"line {rows[0].line} was read as a header; if not, pass --no-header")
    return EdgeList([_pair(row, columns, names) for row in rows[1:]], sided, notes)


def split_rows(text: str) -> tuple[list[Row], list[str]]:
    """The lines that hold data, cut at the file's delimiter, and notes on doubtful comments."""
    lines = []
    notes: list[str] = []
    for number, line in enumerate(clean_label(text).split("\n"), start=1):
        line = line.strip(" ")
        if re.match(r"#\w+[,;\t]", line) and not notes:
            notes.append(f"line {number} was read as a comment; quote a label that starts with #")
        if line.strip(" \t,;|") and not _COMMENT.match(line.lstrip()):
            lines.append((number, line if line.endswith('"') else _TAIL.sub("", line)))
    sample = [line for _, line in lines[:200]]
    splits = {mark: sum(len(_cells(line, mark)) > 1 for line in sample) for mark in _DELIMITERS}
    mark = max(splits, key=splits.__getitem__)
    mark = mark if 2 * splits[mark] >= len(sample) else " "
    rows = [Row(number, _cells(line, mark)) for number, line in lines]
    return [row for row in rows if row.cells], notes


def clean_label(text: str) -> str:
    """`text` with one spelling for each accent, plain spaces, and nothing invisible."""
    return unicodedata.normalize("NFC", text).replace("\xa0", " ").replace("\u200b", "")


def _cells(line: str, mark: str) -> list[str]:
    line = line.replace("\t", " ").strip() if mark == " " else line
    try:
        cells = [
            cell.strip()
            for cell in next(csv.reader([line], delimiter=mark, skipinitialspace=True), [])
        ]
    except csv.Error as error:
        raise InputError(f"cannot read the line that starts {line[:30]!r}: {error}") from None
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _word(name: str) -> str:
    return re.sub(r"[\s_-]*(id|name)s?$|s$", "", name.casefold())


def _named(cells: list[str]) -> tuple[int, int] | None:
    """The columns of buyers and of items, if the cells name them."""
    words = list(map(_word, cells))
    firsts = [place for place, word in enumerate(words) if word in _FIRSTS]
    seconds = [place for place, word in enumerate(words) if word in _SECONDS]
    return (firsts[0], seconds[0]) if firsts and seconds else None


def _stands_alone(rows: list[Row]) -> bool:
    """Whether the first row shares no label with the others, and is unlike them in its digits."""
    first = set(rows[0].cells)
    numbered = any(char.isdigit() for cell in first for char in cell)
    return not numbered and all(first.isdisjoint(row.cells) for row in rows[1:])


def _is_header(rows: list[Row]) -> bool:
    first, rest = rows[0].cells, rows[1:]
    if columns := _named(first):
        # `u v` is an edge in a graph that goes on to mention u or v.
        labels = {first[place] for place in columns}
        return all(row.cells == first or labels.isdisjoint(row.cells) for row in rest)
    if len(first) < 2 or not rest or any(cell.isdigit() for cell in first):
        return False
    return all(cell.isdigit() for row in rest for cell in row.cells[:2])


def _pair(row: Row, columns: tuple[int, int], names: list[str]) -> tuple[str, str]:
    cells = row.cells
    shown = f"line {row.line} ({' | '.join(cells)[:60]})"
    if cells == names:
        raise InputError(f"{shown} repeats the header; remove it")
    if len(cells) <= max(columns) or not all(cells[place] for place in columns):
        raise InputError(f"{shown} needs a buyer and an item, separated as on the other lines")
    unnamed = cells[max(len(names), 2) :]
    weights = [
        cell for name, cell in zip(names, cells, strict=False) if _word(name) in ("weight", "value")
    ]
    if len(unnamed) > 1 or any(not re.fullmatch(r"1([.,]0*)?", each) for each in unnamed + weights):
        raise InputError(
            f"{shown} has more than a buyer and an item; the game has no weights, so give one "
            "wanted pair on each line, and quote labels that hold the separator"
        )
    return cells[columns[0]], cells[columns[1]]
