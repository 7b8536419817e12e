r"""The text formats of research tools: PrefLib, Glasgow, TSPLIB and UCINET DL.

Unlike a table, each of these declares what it holds. So each has a test, `looks_like_...`, and a
function from text to a `Draft`, and `reading.InputFile` names both. A reader checks the data
against the sizes in the header, and names in a note what it does not use.

PrefLib (.soc, .soi, .toc, .toi) has orders of alternatives, each with the number of voters who
hold it. Braces enclose a tie. The present header and the old one are both read. In a .cat file
the ties are categories such as Yes and Maybe, best first, and may be empty.

>>> preflib_draft("# NUMBER ALTERNATIVES: 3\n2: 3,{1,2}", "toc").left.lists
[['3', ['1', '2']], ['3', ['1', '2']]]

The Glasgow matching tools write hospitals and residents, or stable marriage. The first line counts
the two sides. Then each left agent has a line with its number and its list, and each right agent
one with its number, its capacity (not in a marriage) and its list. Round brackets enclose a tie.

>>> glasgow_draft("2 1\n1 1\n2 1\n1 2 (1 2)").capacities
[2]

TSPLIB has one pool of nodes, with an explicit matrix or with coordinates and a distance function.
The distances become weights.

UCINET DL has full and half matrices, edge lists, node lists and ranked lists. It does not always
say whether its numbers are ranks or weights, so they go through `tables.matrices`.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from mechaudit.inputs.draft import (
    Draft,
    DraftSide,
    LazyList,
    Roster,
    fold,
    out_of_proportion,
    read_count,
    require_size,
    shown,
)
from mechaudit.inputs.options import ReadOptions, pick
from mechaudit.inputs.tables.cells import read_number, read_numbers
from mechaudit.inputs.tables.matrices import Edge, NumberMatrix, edge_matrix, matrix_draft
from mechaudit.model.errors import InputError, unknown
from mechaudit.model.phrases import counted

# --------------------------------------------------------------------------------------------------
# PrefLib


_PREFLIB_KINDS = ("soc", "soi", "toc", "toi", "cat")
PREFLIB_SUFFIXES = (*_PREFLIB_KINDS, "wmd", "tog", "mjg", "pwg")
# What a header says about the file, and not about the problem.
_PREFLIB_REMARKS = re.compile(
    r"FILE NAME|TITLE|DESCRIPTION|DATA TYPE|MODIFICATION \w+|RELATE[SD] \w+|PUBLICATION DATE"
    r"|NUMBER (?:UNIQUE \w+|CATEGORIES)"
)
_ORDER = re.compile(r"[\d,]*+(?:(?<!\d)\{[\d,]*+\}(?!\d)[\d,]*+)*+")


@dataclass
class _PreflibHeader:
    """What a header declares. `kind` is "soc" or the like, and "" if it is not known."""

    kind: str
    alternatives: int | None = None
    voters: int | None = None
    names: dict[int, str] = field(default_factory=dict)
    categories: list[str] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)

    def name(self, number: int, key: str, name: str) -> None:
        alternative = read_count(key, f"line {number}: the alternative")
        if self.names.setdefault(alternative, name) != name:
            raise InputError(f"line {number} gives alternative {alternative} a second name")


def looks_like_preflib(text: str) -> bool:
    """Whether text starts with either header."""
    head = text[:4000]
    present = re.search(r"^\s*#\s*(DATA TYPE|NUMBER ALTERNATIVES)\s*:", head, re.M | re.I)
    old = re.match(r"\s*\d+\s*\n\s*[01],[^,\n]*[^\W\d].*\n\s*[12],", head)
    return bool(present or (old and re.search(r"^\d+,\d+,\d+\s*$", text, re.M)))


def preflib_draft(text: str, suffix: str) -> Draft:
    """Voters v1, v2, ... on the left, as many for a line as it counts, and alternatives right."""
    if suffix in PREFLIB_SUFFIXES and suffix not in _PREFLIB_KINDS:
        raise _no_rankings(suffix)
    lines = _lines(text)
    header = _PreflibHeader(suffix if suffix in _PREFLIB_KINDS else "")
    if not lines:
        raise InputError("there is no data in it")
    old = lines[0][1].isdecimal()
    orders = _old_header(lines, header) if old else _present_header(lines, header)
    names = _alternatives(header)
    lists: list[Any] = []
    places: list[str] = []
    entries = tied = 0
    for number, line in orders:
        times, _, order = line.partition("," if old else ":")
        count = read_count(times, f"line {number}: the number of voters")
        entries += count * (order.count(",") + 1)
        require_size(len(lists) + count, entries)
        tied += count * (order.count(",") + 1) * ("{" in order)
        if out_of_proportion(tied, len(text)):
            raise InputError(
                f"line {number}: each voter's ties are broken by its own lots, which makes "
                f"{tied:,} list entries of a small file; count fewer voters"
            )
        lists += [_order(number, order, names, header.kind)] * count
        places += [f"line {number}"] * count
    if header.voters not in (None, len(lists)):
        raise InputError(
            f"the header declares {header.voters} voters, but the lines hold {len(lists)}; "
            "is the file cut short?"
        )
    voters = DraftSide([f"v{i}" for i in range(1, len(lists) + 1)], lists, places)
    draft = Draft(voters, DraftSide(list(names.values())), layout=f"PrefLib {header.kind}".strip())
    draft.incomplete = header.kind.endswith("i")
    if header.categories:
        draft.notes.append(f"each category is an acceptable tie: {' > '.join(header.categories)}")
    draft.ignore(header.ignored)
    return draft


def _no_rankings(kind: str) -> InputError:
    return InputError(f"PrefLib data of type {shown(kind)} holds no rankings")


def _present_header(lines: list[tuple[int, str]], header: _PreflibHeader) -> list[tuple[int, str]]:
    """Fill `header` from the lines "# KEY: value", and give the other lines."""
    for number, line in lines:
        if not line.startswith("#"):
            continue
        key, _, value = line.lstrip("# ").partition(":")
        key, value = " ".join(key.upper().split()), value.strip()
        if key == "DATA TYPE" and value:
            header.kind = value.lower()
            if header.kind not in _PREFLIB_KINDS:
                raise _no_rankings(value)
        elif key in ("NUMBER ALTERNATIVES", "NUMBER VOTERS"):
            count = read_count(value, f"line {number}: {key}")
            require_size(count)
            setattr(header, key.split()[1].lower(), count)
        elif key.startswith("ALTERNATIVE NAME"):
            header.name(number, key[16:], value)
        elif key.startswith("CATEGORY NAME"):
            header.categories.append(value)
        elif value and not _PREFLIB_REMARKS.fullmatch(key):
            header.ignored.append(key)
    return [(number, line) for number, line in lines if not line.startswith("#")]


def _old_header(lines: list[tuple[int, str]], header: _PreflibHeader) -> list[tuple[int, str]]:
    """Fill `header` from a count, a line for each name and one of totals, and give the rest."""
    count = header.alternatives = read_count(lines[0][1], "the number of alternatives")
    require_size(count)
    if len(lines) < count + 2:
        raise InputError(f"the header declares {count} alternatives, but the file ends before them")
    for number, line in lines[1 : count + 1]:
        key, _, name = line.partition(",")
        header.name(number, key, name.strip().strip('"'))
    number, line = lines[count + 1]
    totals = [read_count(part, f"line {number}: a total") for part in line.split(",")]
    if len(totals) != 3:
        raise InputError(f"line {number} must count voters, votes and distinct orders")
    header.voters = totals[1]
    require_size(header.voters)
    return lines[count + 2 :]


def _alternatives(header: _PreflibHeader) -> dict[str, str]:
    """The name of each alternative by its number. Names that repeat get that number too."""
    if not header.names:
        if header.alternatives is None:
            raise InputError("a PrefLib file needs the line '# NUMBER ALTERNATIVES: ...'")
        header.names = {key: str(key) for key in range(1, header.alternatives + 1)}
    if header.alternatives not in (None, len(header.names)):
        raise InputError(
            f"the header declares {header.alternatives} alternatives but names {len(header.names)}"
        )
    uses = Counter(header.names.values())
    return {
        str(key): name if name and uses[name] == 1 else f"{name} ({key})".strip()
        for key, name in header.names.items()
    }


def _order(number: int, text: str, names: dict[str, str], kind: str) -> list[Any]:
    """The names in an order such as "1,{2,3}", with ties nested."""
    text, length = text.strip(), 0
    if " " in text or "\t" in text:
        text = re.sub(r"\s*([,{}])\s*", r"\1", text)
    if not _ORDER.fullmatch(text):
        raise InputError(f"line {number}: {shown(text)} is not an order such as 1,{{2,3}}")
    try:
        order: list[Any] = []
        for place, part in enumerate(re.split("[{}]", text)):
            listed = list(map(names.__getitem__, filter(None, part.split(","))))
            order += [listed] if place % 2 and listed else listed
            length += len(listed)
    except KeyError as error:
        raise InputError(f"line {number}: there is no alternative {error.args[0]}") from None
    if kind.endswith("c") and length < len(names):
        raise InputError(
            f"line {number} ranks {length} of {counted(len(names), 'alternative')}, but the type "
            f"{kind} is complete; if lists are short, the type is {kind[:2]}i"
        )
    return order


# --------------------------------------------------------------------------------------------------
# Glasgow text


_COUNTS = re.compile(r"\s*(\d{1,9}(?:[ \t]+\d{1,9}){1,2})[ \t]*\n")
_LINE = re.compile(r"\d++:?+(?:\s*+(?:\d++:?+|\([\d\s]++\)))*+")
_ENTRY = re.compile(r"\(([^)]*)\)|(\d+)")


def looks_like_glasgow(text: str) -> bool:
    """Whether counts come first, then lines numbered 1 to the first count, then another side."""
    head = _COUNTS.match(text)
    if not head or re.search(r"[^\d\s():]", text[:4000]):
        return False
    counts, lines = list(map(int, head[1].split())), _lines(text)[1:]
    n, firsts = counts[0], [re.split(r"\D", line, maxsplit=1)[0] for _, line in lines]
    if not 0 < n < len(lines) or all(len(line.split()) == len(counts) for _, line in lines):
        return False
    whole = len(lines) == sum(counts)
    numbered = set(firsts[:n]) == set(map(str, range(1, n + 1)))
    return numbered and (whole or (n > 2 and firsts[n] == "1"))


def glasgow_draft(text: str) -> Draft:
    """Both sides with their lists, and the capacities if the right side's lines hold them."""
    (_, head), *lines = _lines(text)
    n, m, *lecturers = map(int, head.split())
    if lecturers:
        raise InputError(
            "line 1 counts students, projects and lecturers, and a lecturer's capacity over "
            "several projects cannot be modelled; give each project its own capacity, in JSON"
        )
    if len(lines) != n + m:
        raise InputError(
            f"line 1 counts {n} and {m} agents (Glasgow text), but {len(lines)} lines follow"
        )
    left, right = _glasgow_side(lines[:n]), _glasgow_side(lines[n:])
    draft = Draft(left, right, layout="Glasgow text")
    if _has_capacities(left, right):
        lists = right.lists or ()
        draft.capacities = [int(listed[0]) for listed in lists]
        right.lists = [listed[1:] for listed in lists]
    return draft


def _lines(text: str) -> list[tuple[int, str]]:
    return [(i, line.strip()) for i, line in enumerate(text.split("\n"), 1) if line.strip()]


def _glasgow_side(lines: list[tuple[int, str]]) -> DraftSide:
    """A side whose lists hold all that follows each agent's number, perhaps a capacity too."""
    rows = []
    for number, line in lines:
        if not _LINE.fullmatch(line) or len(max(line.split(), key=len)) > 30:
            raise InputError(f"line {number}: {shown(line)} is not a line such as 1 2 (3 4)")
        if line.count(":") > 2:
            raise InputError(f"line {number} has a lower quota, which cannot be modelled")
        rows.append([one or tie.split() for tie, one in _ENTRY.findall(line)])
    places = [f"line {number}" for number, _ in lines]
    return DraftSide([row[0] for row in rows], [row[1:] for row in rows], places)


def _flat(listed: list[Any]) -> list[str]:
    return [name for entry in listed for name in (entry if isinstance(entry, list) else [entry])]


def _has_capacities(left: DraftSide, right: DraftSide) -> bool:
    """Whether a right agent's line starts with its capacity.

    If both readings give proper lists, one must pair up exactly with the left side's lists.
    """
    lists, known = right.lists or (), set(left.names)
    if not all(listed and isinstance(listed[0], str) for listed in lists):
        return False
    whole = list(map(_flat, lists))
    if not all(len(known.intersection(listed)) == len(listed) for listed in whole):
        return True
    choices = zip(left.names, map(_flat, left.lists or ()), strict=True)
    wanted = {(a, b) for a, listed in choices for b in listed}
    for start in (0, 1):
        pairs = zip(right.names, whole, strict=True)
        if wanted == {(a, b) for b, listed in pairs for a in listed[start:]}:
            return bool(start)
    raise InputError(
        f"{right.at(0)}the {whole[0][0]} could be a capacity or a first choice; write the "
        'instance as JSON, with "left", "right" and "capacities"'
    )


# --------------------------------------------------------------------------------------------------
# TSPLIB


_SECTION = re.compile(r"^[ \t]*([A-Z_]+_SECTION|EOF)\b[ \t]*:?", re.M | re.I)
_FUNCTIONS = ("EUC_2D", "EUC_3D", "MAN_2D", "MAN_3D", "MAX_2D", "MAX_3D", "CEIL_2D", "ATT", "GEO")
_TSPLIB_KEYS = ("TYPE", "DIMENSION", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "NODE_COORD_TYPE")
_TSPLIB_REMARKS = ("NAME", "COMMENT", "DISPLAY_DATA_TYPE")
_DRAWING = ("DISPLAY_DATA_SECTION", "NODE_COORD_SECTION")
# By columns, a triangle of a symmetric matrix reads like the other triangle by rows.
_SHAPES = {
    "FULL_MATRIX": ("full", True),
    "UPPER_ROW": ("upper", False),
    "LOWER_ROW": ("lower", False),
    "UPPER_DIAG_ROW": ("upper", True),
    "LOWER_DIAG_ROW": ("lower", True),
    "UPPER_COL": ("lower", False),
    "LOWER_COL": ("upper", False),
    "UPPER_DIAG_COL": ("lower", True),
    "LOWER_DIAG_COL": ("upper", True),
}


def looks_like_tsplib(text: str) -> bool:
    return bool(re.search(r"^\s*(DIMENSION|EDGE_WEIGHT_TYPE)\s*:", text[:4000], re.M | re.I))


def tsplib_draft(text: str) -> Draft:
    """One pool of nodes, with the file's distances as weights."""
    head, *parts = _SECTION.split(text)
    sections = _once(zip(map(str.upper, parts[::2]), parts[1::2], strict=True))
    lines = (line.partition(":") for line in head.upper().split("\n"))
    keys = _once((key.strip(), value.strip()) for key, colon, value in lines if colon)
    if "EDGE_DATA_SECTION" in sections:
        raise InputError(
            "EDGE_DATA_SECTION says which edges exist, and is not read; give those edges as a "
            "table of two names and a weight, with --incomplete"
        )
    size = keys.get("DIMENSION", "")
    if not size.isdecimal() or len(size) > 30 or not int(size):
        raise InputError(f"DIMENSION must be a positive whole number, not {shown(size)}")
    n, kind = int(size), keys.get("EDGE_WEIGHT_TYPE", "")
    require_size(n, n * n)
    if kind not in (*_FUNCTIONS, "EXPLICIT"):
        raise unknown("EDGE_WEIGHT_TYPE", kind, (*_FUNCTIONS, "EXPLICIT"))
    needed = "EDGE_WEIGHT_SECTION" if kind == "EXPLICIT" else "NODE_COORD_SECTION"
    if needed not in sections:
        raise InputError(f"the type {kind} needs a {needed}")
    if kind == "EXPLICIT":
        names = [str(node) for node in range(1, n + 1)]
        weights = _explicit(sections[needed], n, keys.get("EDGE_WEIGHT_FORMAT", ""))
    else:
        names, points = _nodes(sections[needed], n, 3 if kind.endswith("3D") else 2)
        weights = _distances(points, kind)
    draft = Draft(DraftSide(names), None, weights, layout=f"TSPLIB {kind} distances as weights")
    draft.ignore(_unused(keys, sections, needed))
    return draft


def _once(parts: Iterable[tuple[str, str]]) -> dict[str, str]:
    found: dict[str, str] = {}
    for name, body in parts:
        if found.setdefault(name, body).split() != body.split() and name not in _TSPLIB_REMARKS:
            raise InputError(f"{name} appears twice; keep one")
    return found


def _unused(keys: dict[str, str], sections: dict[str, str], read: str) -> list[str]:
    """What belongs to the file's problem, such as fixed edges or demands, and is no distance."""
    kind = keys.get("TYPE", "").partition(" ")[0]
    unused = [] if kind in ("", "TSP", "ATSP") else [f"TYPE: {kind}"]
    unused += [key for key in keys if key not in (*_TSPLIB_KEYS, *_TSPLIB_REMARKS)]
    unused += [name for name in sections if name not in (read, "EOF", *_DRAWING)]
    return unused + ["the text after EOF"] * bool(sections.get("EOF", "").strip())


def _spans(n: int, part: str, diagonal: bool) -> Iterator[range]:
    """For each row of the "full" matrix, or its "upper" or "lower" part, the columns given."""
    for row in range(n):
        start = row + (not diagonal) if part == "upper" else 0
        yield range(start, row + diagonal if part == "lower" else n)


def _explicit(body: str, n: int, shape: str) -> Sequence[Sequence[Any]]:
    """The rows of an EDGE_WEIGHT_SECTION, with None outside the triangle that it gives."""
    if shape not in _SHAPES:
        raise unknown("EDGE_WEIGHT_FORMAT", shape, _SHAPES)
    values = [x for line in body.split("\n") for x in read_numbers(line.split(), ".")]
    columns = list(_spans(n, *_SHAPES[shape]))
    if len(values) != sum(map(len, columns)):
        raise InputError(
            f"{shape} of dimension {n} takes {sum(map(len, columns)):,} numbers, "
            f"but there are {len(values):,}"
        )
    rows, at = [], 0
    for span in columns:
        rows.append([None] * span.start + values[at : at + len(span)] + [None] * (n - span.stop))
        at += len(span)
    return rows


def _nodes(body: str, n: int, axes: int) -> tuple[list[str], list[list[float]]]:
    """The names and the points of a NODE_COORD_SECTION."""
    records = [line.split() for line in body.split("\n") if line.strip()]
    if len(records) != n:
        raise InputError(f"DIMENSION is {n}, but {len(records)} nodes have coordinates")
    points = []
    for record in records:
        values = [read_number(cell, ".") for cell in record[1:]]
        point = [float(x) for x in values if not isinstance(x, str | None) and -1e14 < x < 1e14]
        if not len(values) == len(point) == axes:
            raise InputError(
                f"node {record[0]} needs {axes} coordinates, not {shown(' '.join(record[1:]))}"
            )
        points.append(point)
    return [record[0].lstrip("0") or "0" for record in records], points


def _distances(points: list[list[float]], kind: str) -> Sequence[list[int]]:
    """The whole-number distances of Reinelt's "TSPLIB 95", section 2, with its constants."""
    import numpy as np

    at = np.array(points)
    if kind == "GEO":  # Degrees, then minutes after the point.
        at = 3.141592 * (np.trunc(at) + 5 * (at - np.trunc(at)) / 3) / 180

    def row(a: int) -> list[int]:
        gaps = abs(at - at[a])
        if kind == "GEO":
            q1, q2, q3 = np.cos(gaps[:, 1]), np.cos(gaps[:, 0]), np.cos(at[:, 0] + at[a, 0])
            angle = np.arccos(np.clip(((1 + q1) * q2 - (1 - q1) * q3) / 2, -1, 1))
            lengths = 6378.388 * angle + 1
        elif kind in ("ATT", "CEIL_2D"):
            lengths = np.ceil(np.sqrt((gaps**2).sum(axis=1) / (10 if kind == "ATT" else 1)))
        elif kind.startswith("EUC"):
            lengths = np.sqrt((gaps**2).sum(axis=1)) + 0.5
        else:
            lengths = (gaps.sum(axis=1) if kind.startswith("MAN") else gaps.max(axis=1)) + 0.5
        lengths[a] = 0
        return list(lengths.astype(np.int64).tolist())

    return LazyList(row, range(len(points)))


# --------------------------------------------------------------------------------------------------
# UCINET DL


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
class _DlHeader:
    """What a DL header declares.

    Attributes:
        n, m: the rows and the columns of each matrix.
        two_mode: whether rows and columns are different agents.
        embedded: those of "row" and "col" whose labels stand among the data.
        labels: the lists of labels, for "row", "col", "level" (the matrices), or "" (both axes).
    """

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


def ucinet_draft(text: str, options: ReadOptions, two_sides: bool) -> Draft:
    """The draft of the file's only matrix, or of the one that `--matrix` picks."""
    head, *data = re.split(r"\bdata\s*:", text, maxsplit=1, flags=re.I)
    header = _dl_header(head)
    if not data:
        raise InputError("a UCINET DL file needs the line 'DATA:'")
    which, note = _choose_matrix(header, options.matrix)
    across = two_sides or header.two_mode
    if header.format in _PARTS:
        draft = matrix_draft(_dl_matrix(header, _words(data[0]), which, across), options)
    else:
        blocks = [*filter(str.strip, re.split(r"^\s*[!|]\s*$", data[0], flags=re.M))]
        if len(blocks) != header.matrices:
            raise InputError(f"NM is {header.matrices}, but '!' does not part as many lists")
        draft = _dl_lists(header, blocks[which], options, across)
    draft.layout = f"UCINET DL, {draft.layout}"
    draft.notes += note
    draft.ignore(header.ignored)
    return draft


def _words(text: str) -> list[str]:
    if '"' not in text:
        return text.replace(",", " ").split()
    return [quoted or bare for quoted, bare in _WORD.findall(text)]


def _dl_header(head: str) -> _DlHeader:
    """The header in the text before "DATA:". Its settings may stand between lists of labels."""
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
    return _DlHeader(n, m, matrices, form, diagonal, two_mode, embedded, labels, unknown_words)


def _choose_matrix(header: _DlHeader, wanted: str | int | None) -> tuple[int, list[str]]:
    """Which matrix to read, from 0, and a note that says so if there are several."""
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


def _dl_matrix(header: _DlHeader, words: list[str], which: int, across: bool) -> NumberMatrix:
    """One full or half matrix, from the words of all. `across` says that there are two sides."""
    n, m, part = header.n, header.m, _PARTS[header.format]
    require_size(0, n * m * header.matrices)
    columns = [range(m)] * n if part == "full" else [*_spans(n, part, header.diagonal)]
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
        numbers = read_numbers(words[at - len(given) : at], ".")
        for column, value in zip(given, numbers, strict=True):
            values[row][column] = value
    names = names or (headings if column_labels and not header.two_mode else header.names("row"))
    both = (row_labels or "row" in header.labels) and (column_labels or "col" in header.labels)
    if both and not across and [*map(fold, names)] != [*map(fold, headings)]:
        raise InputError("the rows and the columns must have the same labels in the same order")
    side = DraftSide(names, places=[f"row {row} of the matrix" for row in range(1, n + 1)])
    return NumberMatrix(
        side, headings if across else None, values, None if part == "full" else "weights"
    )


def _dl_lists(header: _DlHeader, block: str, options: ReadOptions, across: bool) -> Draft:
    """The draft of an edge list, a node list or ranked lists."""
    records = [words for line in block.split("\n") if (words := _words(line))]
    pairs = header.format.startswith("edge")
    ends = [record[1:2] if pairs else record[1:] for record in records]
    firsts, seconds = [record[0] for record in records], [x for end in ends for x in end]
    if header.two_mode:
        left, right = _roster(header, "row", firsts), _roster(header, "col", seconds)
    else:
        everyone = [x for record in records for x in record[: 2 if pairs else None]]
        left = right = _roster(header, "row", everyone)
    lists = [
        (_named(header, left, first), [_named(header, right, x) for x in end])
        for first, end in zip(firsts, ends, strict=True)
    ]
    names = [str(label) for label in left.labels], [str(label) for label in right.labels]
    if header.format == "rankedlist1":
        Roster([first for first, _ in lists])
        ranked = dict(lists)
        side = DraftSide(names[0], [ranked.get(name, []) for name in names[0]])
        return Draft(side, DraftSide(names[1]) if across else None, layout="ranked lists")
    edges: list[Edge] = []
    for number, ((a, others), record) in enumerate(zip(lists, records, strict=True), 1):
        value: Any = read_number(record[2], ".") if pairs and len(record) > 2 else 1
        if value is None or (pairs and len(record) > 3):
            raise InputError(f"line {number} of the data must hold two agents and a number")
        edges += [(f"line {number} of the data", a, b, value) for b in others]
    if options.symmetrize and not across and options.layout not in ("ranks", "scores"):
        given = {(a, b) for _, a, b, _ in edges}  # An omitted pair is 0, as in the full matrix.
        edges += [(place, b, a, 0) for place, a, b, _ in edges if (b, a) not in given]
    matrix = edge_matrix(edges, across, options, names)
    matrix.stated = None if pairs else "weights"
    return matrix_draft(matrix, options)


def _roster(header: _DlHeader, axis: str, used: list[str]) -> Roster:
    """The agents of an axis: as the header has them, or else the labels `used` in the data."""
    if not header.embedded or header.labels.keys() - {"level"}:
        return Roster(header.names(axis))
    names = list({fold(name): name for name in used}.values())
    count = header.n if axis == "row" else header.m
    if len(names) != count:
        raise InputError(f"the header declares {count} agents, but the data names {len(names)}")
    return Roster(names)


def _named(header: _DlHeader, roster: Roster, word: str) -> str:
    """The agent that a word stands for: its label if those are embedded, and else its number."""
    if not header.embedded and word.isdecimal() and 1 <= int(word[:18]) <= len(roster):
        return roster.name(int(word) - 1)
    agent = roster.find(word)
    if agent is None:
        raise InputError(f"the data names {shown(word)}, who is not among {len(roster)} agents")
    return roster.name(agent)


# --------------------------------------------------------------------------------------------------
# Formats that are not read, and would pass for a table of other rankings


_UNREAD_SUFFIXES = {"yml": "YAML", "yaml": "YAML", "toml": "TOML", "xml": "XML", "html": "HTML"}
# How each starts, after any comments.
_STARTS = {
    "YAML": r"%YAML|---\s*\n|[^\n,;\t]+:[ \t]*(?:\[[^][\n]*\][ \t]*(?:\n[^\n]+:[ \t]*\[|\s*\Z)"
    r"|\n\s*- |\n +[^\n,:]+:[ \t]*(?:\[|\n))|- [\w ]+: ",
    "TOML": r"(?:\[[\w.]+\]\s*)?[\w\"' -]+=[ \t]*\[",
    "HTML": r"(?i:<!doctype html|<html|<table)",
    "XML": r"<\?xml",
}
# PrefLib's matching data once began with its numbers of nodes and edges, and then named each node.
_OLD_WMD = re.compile(r"\s*\d+,\d+\s*\n1,(?:Pair|Altruist|Alturist) ")


def refuse_unread(text: str, suffix: str) -> None:
    """Raise an error that names the format, if the text is in one of these."""
    head = re.sub(r"\A(?:\s*#.*\n)*\s*", "", text[:4000])
    found = (name for name, start in _STARTS.items() if re.match(start, head))
    if name := next(found, _UNREAD_SUFFIXES.get(suffix)):
        raise InputError(f"this is {name}; save it as JSON or CSV")
    if _OLD_WMD.match(head):
        raise _no_rankings("wmd")
