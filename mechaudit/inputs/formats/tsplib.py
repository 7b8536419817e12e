"""TSPLIB: explicit matrices, and coordinates with the distance functions that it defines."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from mechaudit.inputs.draft import Draft, Lazy, Side
from mechaudit.inputs.limits import require_size
from mechaudit.inputs.roster import ignored, shown
from mechaudit.inputs.tables.numerals import read_number, read_numbers
from mechaudit.model.errors import InputError, unknown

_SECTION = re.compile(r"^[ \t]*([A-Z_]+_SECTION|EOF)\b[ \t]*:?", re.M | re.I)
_FUNCTIONS = ("EUC_2D", "EUC_3D", "MAN_2D", "MAN_3D", "MAX_2D", "MAX_3D", "CEIL_2D", "ATT", "GEO")
_READ = ("TYPE", "DIMENSION", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "NODE_COORD_TYPE")
_REMARKS = ("NAME", "COMMENT", "DISPLAY_DATA_TYPE")
_DRAWING = ("DISPLAY_DATA_SECTION", "NODE_COORD_SECTION")
# By columns, a triangle of a symmetric matrix reads like the other triangle by rows.
SHAPES = {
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
    draft = Draft(Side(names), None, weights, layout=f"TSPLIB {kind} distances as weights")
    draft.ignored += _unused(keys, sections, needed)
    draft.notes += ignored(draft.ignored)
    return draft


def _once(parts: Iterable[tuple[str, str]]) -> dict[str, str]:
    found: dict[str, str] = {}
    for name, body in parts:
        if found.setdefault(name, body).split() != body.split() and name not in _REMARKS:
            raise InputError(f"{name} appears twice; keep one")
    return found


def _unused(keys: dict[str, str], sections: dict[str, str], read: str) -> list[str]:
    """What belongs to the file's problem, such as fixed edges or demands, and is no distance."""
    kind = keys.get("TYPE", "").partition(" ")[0]
    unused = [] if kind in ("", "TSP", "ATSP") else [f"TYPE: {kind}"]
    unused += [key for key in keys if key not in (*_READ, *_REMARKS)]
    unused += [name for name in sections if name not in (read, "EOF", *_DRAWING)]
    return unused + ["the text after EOF"] * bool(sections.get("EOF", "").strip())


def spans(n: int, part: str, diagonal: bool) -> Iterator[range]:
    """For each row of the "full" matrix, or its "upper" or "lower" part, the columns given."""
    for row in range(n):
        start = row + (not diagonal) if part == "upper" else 0
        yield range(start, row + diagonal if part == "lower" else n)


def _explicit(body: str, n: int, shape: str) -> Sequence[Sequence[Any]]:
    if shape not in SHAPES:
        raise unknown("EDGE_WEIGHT_FORMAT", shape, SHAPES)
    values = [x for line in body.split("\n") for x in read_numbers(line.split(), ".")]
    columns = list(spans(n, *SHAPES[shape]))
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

    return Lazy(row, range(len(points)))
