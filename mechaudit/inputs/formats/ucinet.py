"""UCINET's DL format: full and half matrices, edge lists, node lists and ranked lists."""

import re
from dataclasses import dataclass
from typing import Any

from mechaudit.inputs.draft import Draft, Side
from mechaudit.inputs.formats.tsplib import spans
from mechaudit.inputs.limits import require_size
from mechaudit.inputs.options import Options, pick
from mechaudit.inputs.roster import Roster, fold, ignored, shown
from mechaudit.inputs.tables.matrices import Grid, grid_draft
from mechaudit.inputs.tables.numerals import read_number, read_numbers
from mechaudit.inputs.tables.records import Edge, edge_grid
from mechaudit.model.errors import InputError, unknown

_LABELS = re.compile(r"\b(?:(row|col|column|level|matrix)\s+)?labels\s*:(?!\s*embedded)", re.I)
_SETTING = re.compile(
    r"\b(?:n|nr|nc|nm|format)\s*=|\bdiagonal\b|\b(?:(?:row|col|column)\s+)?labels:?\s*embedded",
    re.I,
)
_KNOWN = re.compile(
    r"\bdl\b:?|\b(?:n|nr|nc|nm|format)\b\s*=?\s*[^\s,]+|\bdiagonal\s*=?\s*(?:present|absent|yes|no)?"
    r"|\b(?:(?:row|col)\w*\s+)?labels:?\s*embedded:?"
)
_WORD = re.compile(r'"([^"\n]*)"|([^\s,]+)')
_PARTS = {"fullmatrix": "full", "upperhalf": "upper", "lowerhalf": "lower"}
_LISTS = ("edgelist1", "edgelist2", "nodelist1", "nodelist2", "rankedlist1")
_SHORT = {"fm": "fullmatrix", "uh": "upperhalf", "lh": "lowerhalf", "el1": "edgelist1"}
_SHORT |= {"el2": "edgelist2", "nl1": "nodelist1", "nl2": "nodelist2"}


@dataclass
class _Header:
    n: int
    m: int
    matrices: int
    format: str
    diagonal: bool
    two_mode: bool
    embedded: set[str]
    labels: dict[str, list[str]]
    ignored: list[str]

    def names(self, axis: str) -> list[str]:
        """The labels of "row" or "col", or numbers from 1."""
        count = self.n if axis == "row" else self.m
        shared = [] if self.two_mode else self.labels.get("row") or self.labels.get("col")
        names = self.labels.get(axis) or self.labels.get("") or shared
        if names and len(names) != count:
            raise InputError(f"there are {len(names)} labels for {count} agents")
        return names or [str(number) for number in range(1, count + 1)]


def looks_like_ucinet(text: str) -> bool:
    return bool(re.match(r"\s*dl\b[\s,:]*(n|nr|nc|nm|format)\b", text[:200], re.I))


def ucinet_draft(text: str, options: Options, two_sides: bool) -> Draft:
    """The draft of the file's only matrix, or of the one that `--matrix` picks."""
    head, *data = re.split(r"\bdata\s*:", text, maxsplit=1, flags=re.I)
    header = _header(head)
    if not data:
        raise InputError("a UCINET DL file needs the line 'DATA:'")
    which, note = _choose(header, options.matrix)
    across = two_sides or header.two_mode
    if header.format in _PARTS:
        draft = grid_draft(_matrix(header, _words(data[0]), which, across), options)
    else:
        blocks = [*filter(str.strip, re.split(r"^\s*[!|]\s*$", data[0], flags=re.M))]
        if len(blocks) != header.matrices:
            raise InputError(f"NM is {header.matrices}, but '!' does not part as many lists")
        draft = _listed(header, blocks[which], options, across)
    draft.layout = f"UCINET DL, {draft.layout}"
    draft.notes += note + ignored(header.ignored)
    draft.ignored += header.ignored
    return draft


def _words(text: str) -> list[str]:
    if '"' not in text:
        return text.replace(",", " ").split()
    return [quoted or bare for quoted, bare in _WORD.findall(text)]


def _header(head: str) -> _Header:
    settings, *parts = _LABELS.split(head)
    labels = {}
    for kind, body in zip(parts[::2], parts[1::2], strict=True):
        end = found.start() if (found := _SETTING.search(body)) else len(body)
        key = {"column": "col", "matrix": "level"}.get(fold(kind), fold(kind)) if kind else ""
        labels[key], settings = _words(body[:end]), f"{settings} {body[end:]}"
    settings = settings.lower()
    values = dict(re.findall(r"\b(n|nr|nc|nm|format)\b\s*=?\s*([^\s,]+)", settings))
    sizes = [values.get(key, values.get("n", "")) for key in ("nr", "nc")] + [values.get("nm", "1")]
    if not all(size.isdecimal() and len(size) < 30 and int(size) for size in sizes):
        raise InputError("the header needs a positive size: N=..., or NR=... and NC=...")
    n, m, matrices = map(int, sizes)
    require_size(max(n, m))
    written = values.get("format", "fullmatrix")
    if (form := _SHORT.get(written, written)) not in (*_PARTS, *_LISTS):
        raise unknown("DL format", form, (*_PARTS, *_LISTS))
    embedded = set(re.findall(r"(?:(row|col)\w*\s+)?labels:?\s*embedded", settings))
    two_mode = n != m or form.endswith("2") or ("n" not in values and "nr" in values)
    diagonal = two_mode or not re.search(r"diagonal\s*=?\s*(absent|no)", settings)
    if two_mode and form.endswith(("half", "1")):
        raise InputError(f"the format {form} takes one size N, not NR and NC")
    embedded = {"row", "col"} if "" in embedded else embedded
    unknown_words = _words(_KNOWN.sub(" ", settings))
    return _Header(n, m, matrices, form, diagonal, two_mode, embedded, labels, unknown_words)


def _choose(header: _Header, wanted: str | int | None) -> tuple[int, list[str]]:
    count = header.matrices
    require_size(count)
    labels = (header.labels.get("level", []) + [""] * count)[:count]
    if wanted is None and count > 1:
        named = f" or a label from {labels[0]} to {labels[-1]}" if all(labels) else ""
        raise InputError(
            f"it holds {count} matrices; pick one with --matrix, by a number from 1 to {count}"
            + named
        )
    which = 0 if wanted is None else pick(wanted, labels, "matrix")
    label = f" ({labels[which]})" if labels[which] else ""
    return which, [f"matrix {which + 1} of {count}{label}"] if count > 1 else []


def _matrix(header: _Header, words: list[str], which: int, across: bool) -> Grid:
    n, m, part = header.n, header.m, _PARTS[header.format]
    require_size(0, n * m * header.matrices)
    columns = [range(m)] * n if part == "full" else [*spans(n, part, header.diagonal)]
    gap = part == "full" and not header.diagonal
    row_labels, column_labels = "row" in header.embedded, "col" in header.embedded
    size = sum(map(len, columns)) + n * (row_labels - gap) + m * column_labels
    if len(words) != size * header.matrices:
        raise InputError(
            f"the header calls for {size * header.matrices:,} values, but there are {len(words):,}"
        )
    at = size * which + m * column_labels
    headings = words[at - m : at] if column_labels else header.names("col")
    names, values = [], []
    for row, span in enumerate(columns):
        given = [column for column in span if column != row] if gap else span
        names += words[at : at + row_labels]
        at += row_labels + len(given)
        values.append([None] * m)
        for column, value in zip(
            given, read_numbers(words[at - len(given) : at], "."), strict=True
        ):
            values[row][column] = value
    names = names or (headings if column_labels and not header.two_mode else header.names("row"))
    both = (row_labels or "row" in header.labels) and (column_labels or "col" in header.labels)
    if both and not across and [*map(fold, names)] != [*map(fold, headings)]:
        raise InputError("the rows and the columns must have the same labels in the same order")
    side = Side(names, places=[f"row {row} of the matrix" for row in range(1, n + 1)])
    return Grid(side, headings if across else None, values, None if part == "full" else "weights")


def _listed(header: _Header, block: str, options: Options, across: bool) -> Draft:
    records = [words for line in block.split("\n") if (words := _words(line))]
    pairs = header.format.startswith("edge")
    ends = [record[1:2] if pairs else record[1:] for record in records]
    firsts, seconds = [record[0] for record in records], [x for end in ends for x in end]
    if header.two_mode:
        left, right = _roster(header, "row", firsts), _roster(header, "col", seconds)
    else:
        left = right = _roster(
            header, "row", [x for r in records for x in r[: 2 if pairs else None]]
        )
    lists = [
        (_named(header, left, first), [_named(header, right, x) for x in end])
        for first, end in zip(firsts, ends, strict=True)
    ]
    names = [str(label) for label in left.labels], [str(label) for label in right.labels]
    if header.format == "rankedlist1":
        Roster([first for first, _ in lists])
        ranked = dict(lists)
        side = Side(names[0], [ranked.get(name, []) for name in names[0]])
        return Draft(side, Side(names[1]) if across else None, layout="ranked lists")
    edges: list[Edge] = []
    for number, ((a, others), record) in enumerate(zip(lists, records, strict=True), 1):
        value: Any = read_number(record[2], ".") if pairs and len(record) > 2 else 1
        if value is None or (pairs and len(record) > 3):
            raise InputError(f"line {number} of the data must hold two agents and a number")
        edges += [(f"line {number} of the data", a, b, value) for b in others]
    grid = edge_grid(edges, across, options, names)
    grid.stated = None if pairs else "weights"
    return grid_draft(grid, options)


def _roster(header: _Header, axis: str, used: list[str]) -> Roster:
    if not header.embedded or header.labels.keys() - {"level"}:
        return Roster(header.names(axis))
    names = list({fold(name): name for name in used}.values())
    count = header.n if axis == "row" else header.m
    if len(names) != count:
        raise InputError(f"the header declares {count} agents, but the data names {len(names)}")
    return Roster(names)


def _named(header: _Header, roster: Roster, word: str) -> str:
    """The agent that a word stands for: its label if those are embedded, and else its number."""
    if not header.embedded and word.isdecimal() and 1 <= int(word[:18]) <= len(roster):
        return roster.name(int(word) - 1)
    agent = roster.find(word)
    if agent is None:
        raise InputError(f"the data names {shown(word)}, who is not among {len(roster)} agents")
    return roster.name(agent)
