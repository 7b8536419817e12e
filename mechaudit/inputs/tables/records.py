"""Tables with one edge a row: two names and a number."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from mechaudit.inputs.draft import Draft, MisfitError, Side
from mechaudit.inputs.limits import require_size
from mechaudit.inputs.options import Options
from mechaudit.inputs.roster import fold, natural_order, shown
from mechaudit.inputs.tables.headings import column_of, role
from mechaudit.inputs.tables.matrices import Grid, grid_draft
from mechaudit.inputs.tables.numerals import decimal_mark, is_numeral, read_number
from mechaudit.inputs.tables.table import Table
from mechaudit.inputs.weight_rows import SparseRow
from mechaudit.model.errors import InputError

# Where it stands, its two ends, and its number.
Edge = tuple[str, str, str, Any]


def edge_columns(headings: Sequence[str]) -> tuple[int, int, int | None]:
    """The columns of an edge's ends and number: by heading, or else the first three."""
    a, b = column_of(headings, "source"), column_of(headings, "target")
    value = column_of(headings, "weight", "score", "rank", "choice")
    if a is None or b is None:
        spare = [i for i, text in enumerate(headings) if not text or role(text) == "other"]
        spare = spare[: max(len(headings) - 3, 0)]
        a, b = [i for i in range(len(headings) + 3) if i != value and i not in spare][:2]
    if value is None and max(a, b) + 1 < len(headings):
        value = max(a, b) + 1
    return a, b, value


def edges_draft(table: Table, options: Options, two_sides: bool) -> Draft:
    """An edge list. Under the heading "rank" or "score", a number is the first end's alone."""
    top = table.rows[0].cells
    headed = options.header
    if headed is None:
        headed = not is_numeral(top[-1]) if len(top) > 2 else role(top[0]) is not None
    a, b, value = edge_columns(top if headed else ["?"] * len(top))
    body = table.rows[headed:]
    kind = {"rank": "ranks", "score": "scores"}.get(role(top[value or 0]) or "") if headed else None
    cells = ["1" if value is None else row.cell(value) for row in body]
    placed = ((row.place, [cell]) for row, cell in zip(body, cells, strict=True))
    mark = decimal_mark(placed, table.delimiter, options.decimal)
    edges = []
    for row, cell in zip(body, cells, strict=True):
        edge = row.place, row.cell(a), row.cell(b), read_number(cell, mark)
        if not (edge[1] and edge[2]) or edge[3] is None or row.width > len(top):
            raise InputError(f"{row.place} must hold two names and a number: {shown(row.cells)}")
        edges.append(edge)
    grid = edge_grid(edges, two_sides, options)
    once = not two_sides and len(edges) <= len(grid.values) * (len(grid.values) - 1) // 2
    called_weight = value is None or (headed and role(top[value]) == "weight")
    grid.stated = "weights" if called_weight or (once and kind != "ranks") else kind
    draft = grid_draft(grid, options)
    apart = {fold(edge[1]) for edge in edges}.isdisjoint(fold(edge[2]) for edge in edges)
    if not two_sides and draft.weights is None and apart and not options.incomplete:
        raise MisfitError(
            f"this input has two sides ({shown(edges[0][2])} has no ranking of its own), but the "
            "problem has one pool; use a one-sided or two-sided mechanism"
        )
    draft.layout = draft.layout.replace("a matrix", "an edge list")
    if headed:
        held = next(word for word in ("rank", "score", "weight") if word in draft.layout)
        roles = {a: "name", b: "choice", value: held}
        draft.roles = {
            text or f"column {i + 1}": roles.get(i, "other") for i, text in enumerate(top)
        }
    if unused := [heading for heading, each in draft.roles.items() if each == "other"]:
        draft.notes.append(f"ignored {shown(unused)[1:-1]}")
    if value is None:
        draft.notes.append("every edge weighs 1")
    return draft


def edge_grid(
    edges: Sequence[Edge],
    two_sides: bool,
    options: Options,
    declared: tuple[Sequence[str], Sequence[str]] = ((), ()),
) -> Grid:
    """The matrix of an edge list. Unless they are `declared`, agents are in order of name."""
    firsts, seconds = [edge[1] for edge in edges], [edge[2] for edge in edges]
    left, row_of = _agents(firsts if two_sides else firsts + seconds, declared[0])
    right, column_of = _agents(seconds, declared[1]) if two_sides else (left, row_of)
    require_size(max(len(left), len(right)))
    found: list[dict[int, Edge]] = [{} for _ in left]
    for edge in edges:
        place, a, b, value = edge
        if isinstance(value, str) or value < 0:
            why = "not a number" if isinstance(value, str) else "negative"
            raise InputError(f"{place}: w({a}, {b}) is {shown(value)}, which is {why}")
        if not two_sides and row_of[a] == row_of[b] and value and not options.drop_self:
            raise InputError(f"{place}: {a} has an edge to themselves; --drop-self leaves it out")
        first = found[row_of[a]].setdefault(column_of[b], edge)
        if first[3] != value and not options.drop_repeats:
            raise InputError(
                f"{place}: w({a}, {b}) is {value}, but {first[3]} in {first[0]}; "
                "--drop-repeats keeps the first"
            )

    rows = [
        SparseRow({column: row[column][3] for column in sorted(row)}, len(right)) for row in found
    ]
    return Grid(Side(left), right if two_sides else None, rows, sparse=True)


def _agents(written: Sequence[str], declared: Sequence[str]) -> tuple[list[str], dict[str, int]]:
    """The names, each in its most common spelling, and the agent of every spelling."""
    if declared:
        return list(declared), {name: agent for agent, name in enumerate(declared)}
    usual: dict[str, str] = {}
    counts = Counter(written)
    for name, _ in counts.most_common():
        usual.setdefault(fold(name), name)
    names = sorted(usual.values(), key=natural_order)
    agents = {fold(name): agent for agent, name in enumerate(names)}
    return names, {name: agents[fold(name)] for name in counts}
