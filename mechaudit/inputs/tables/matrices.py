"""Numbers for pairs of agents, written as a matrix or as an edge list.

    name, Maps, Bees            from, to,   rank
    ann,  2,    1               ann,  Bees, 1
                                ann,  Maps, 2

Both become a `NumberMatrix`, as UCINET's data does. Its numbers are of one of three kinds:

    ranks      each row is that agent's own order, lowest first
    scores     each row is that agent's own order, highest first
    weights    a pair has one number, which both ends share; larger is better

Ranks and scores become lists, and the numbers are dropped. Weights stay in the draft.

>>> matrix = NumberMatrix(DraftSide(["ann"]), ["Maps", "Bees"], [[2, 1]])
>>> [matrix_draft(matrix, ReadOptions(layout=kind)).left.lists[0] for kind in ("ranks", "scores")]
[['Bees', 'Maps'], ['Maps', 'Bees']]

The wrong kind would reverse every ranking and cause no error. So the kind is taken from `--layout`,
or else from the file's words, and from the numbers only if they leave no doubt.
"""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, starmap
from typing import Any

from mechaudit.inputs.draft import (
    Draft,
    DraftSide,
    LazyList,
    Roster,
    WrongSidesError,
    fold,
    ignored,
    natural_order,
    require_size,
    shown,
)
from mechaudit.inputs.options import AmbiguityError, ReadOptions, ambiguous_layout
from mechaudit.inputs.tables.cells import (
    NAME_ROLES,
    TICKS,
    asks_for_ranks,
    column_of,
    decimal_mark,
    is_blank,
    is_numeral,
    is_unanswered,
    opinion_score,
    place_named,
    read_number,
    read_numbers,
    role,
    scale_point,
)
from mechaudit.inputs.tables.columns import are_ranks, counts_up
from mechaudit.inputs.tables.constraint_columns import Cut
from mechaudit.inputs.tables.roles import MATRIX_KINDS, Roles, is_priority
from mechaudit.inputs.tables.table import Table, TableRow
from mechaudit.inputs.weights import SparseRow
from mechaudit.model.errors import InputError
from mechaudit.model.phrases import counted

# --------------------------------------------------------------------------------------------------
# From a matrix to a draft


_SAMPLE = 40


@dataclass
class NumberMatrix:
    """Numbers by row and column. None is a blank, and text is a cell that holds no number.

    In one pool, `columns` is None: the columns are the rows' agents, in the same order.
    `stated` is the kind of numbers, if the file says so. `sparse` allows blanks among weights.
    """

    rows: DraftSide
    columns: Sequence[Hashable] | None
    values: Sequence[Sequence[Any]]
    stated: str | None = None
    sparse: bool = False


def matrix_draft(matrix: NumberMatrix, options: ReadOptions) -> Draft:
    """The draft of a matrix, as the kind that `--layout`, the file or the numbers show."""
    kind = options.layout if options.layout in ("ranks", "scores", "weights") else matrix.stated
    if kind is None and options.symmetrize and matrix.columns is None:
        kind = "weights"
    if kind is None:
        rows = [_entries(matrix, i) for i in range(min(len(matrix.values), _SAMPLE))]
        kind = _kind_of(rows, one_pool=matrix.columns is None)
    draft = Draft(matrix.rows, None if matrix.columns is None else DraftSide(matrix.columns))
    if kind == "weights":
        draft.layout, draft.weights = "a matrix of weights", matrix.values
        draft.dense = not matrix.sparse
        return draft
    draft.layout = f"a matrix of {kind}, {'lowest' if kind == 'ranks' else 'highest'} first"
    draft.left.lists = LazyList(
        lambda i: _ranking(matrix, i, kind, options), range(len(matrix.values))
    )
    return draft


def _entries(matrix: NumberMatrix, number: int) -> list[Any]:
    """A row, with a blank on the diagonal of one pool."""
    row = list(matrix.values[number])
    if matrix.columns is None:
        row[number] = None
    return row


def _ranking(matrix: NumberMatrix, number: int, kind: str, options: ReadOptions) -> list[Any]:
    """One row of ranks or scores as a list of names, with ties nested."""
    labels = matrix.columns or matrix.rows.names
    if matrix.sparse and isinstance(sparse := matrix.values[number], SparseRow):
        columns = [column for column in sparse.given if matrix.columns or column != number]
        row, labels = [sparse.given[c] for c in columns], [labels[c] for c in columns]
    else:
        row = _entries(matrix, number)
    who = matrix.rows.who(number)
    if str in set(map(type, row)):
        row = [_number(x, who, label, options) for x, label in zip(row, labels, strict=True)]
    order = [column for column, value in enumerate(row) if value is not None]
    order.sort(key=row.__getitem__, reverse=kind == "scores")
    if kind == "ranks" and order and row[order[0]] <= 0:
        lowest, label = row[order[0]], labels[order[0]]
        if lowest < 0:
            raise InputError(f"{who} gives {label} the rank {lowest}; leave the unranked blank")
        if options.rank_zero is None:
            raise AmbiguityError(f"{who} gives {label} the rank 0", _zero_readings(options))
    if options.rank_zero == "unranked":
        order = [column for column in order if row[column]]
    if len(set(map(row.__getitem__, order))) == len(order):
        return list(map(labels.__getitem__, order))
    return [[labels[c] for c in tier] for _, tier in groupby(order, row.__getitem__)]


def _number(value: Any, who: str, label: Hashable, options: ReadOptions) -> Any:
    """A cell's number, None if it holds padding, or an error if it holds any other word."""
    if not isinstance(value, str):
        return value
    if is_unanswered(value) or fold(value) == fold(options.padding):
        return None
    fault = f"{who} gives {label} {shown(value)}, which is no number"
    if options.padding is not None or any(map(str.isdigit, value)):
        raise InputError(fault)
    raise AmbiguityError(fault, {"if that means unranked": {"padding": value}})


def _zero_readings(options: ReadOptions) -> dict[str, dict[str, Any]]:
    readings: dict[str, dict[str, Any]] = {
        "if 0 is best": {"rank_zero": "best"},
        "if 0 is unranked": {"rank_zero": "unranked"},
    }
    return readings if options.layout else readings | {"as scores": {"layout": "scores"}}


# --------------------------------------------------------------------------------------------------
# Ranks or weights?


Rows = Sequence[Sequence[Any]]


def _kind_of(rows: Rows, one_pool: bool) -> str:
    """What the first rows of a matrix hold, if they leave no doubt. Only weights are symmetric."""
    numbers = [[x for x in row if x is not None and not isinstance(x, str)] for row in rows]
    numbers = [row for row in numbers if row]
    votes = list(map(counts_up, numbers))
    if not one_pool:
        if any(map(any, numbers)) and _may_be_ranks(numbers, len(rows[0])):
            raise _ranks_or("weights", "scores")
        return "weights"
    pairs = ((rows[a][b], rows[b][a]) for a in range(len(rows)) for b in range(a))
    if not votes or 3 * sum(votes) < 2 * len(votes):
        return "weights"
    tied = 2 * sum(len(set(row)) < len(row) for row in numbers) > len(numbers)
    if any(x != y and x is not None and y is not None for x, y in pairs):
        if not tied or len(rows) > 4:
            return "ranks"
    elif not all(votes):
        return "weights"
    raise _ranks_or("weights", "scores")


def _ranks_or(*others: str) -> AmbiguityError:
    kinds = f"ranks (1 is best) or {others[0]} (larger is better)"
    return ambiguous_layout(kinds, "ranks", *others)


def _may_be_ranks(rows: Rows, items: int) -> bool:
    """Whether half the rows count up from 1, perhaps with one large number for all the rest."""
    largest = max(map(max, rows))
    if largest <= 1:
        return all(map(counts_up, rows))
    if any(x < -1 or 2 * x % 1 for row in rows for x in row if x != -99):
        return False
    heads = [[x for x in row if 0 < x < largest] for row in rows]
    filler = sum(largest in row for row in rows) * 2 > len(rows)
    votes = sum(
        counts_up(row) or (filler and counts_up(head))
        for row, head in zip(rows, heads, strict=True)
    )
    careless = largest <= items <= 20 and 4 * sum(1 in row for row in rows) >= 3 * len(rows)
    return 2 * votes >= len(rows) or careless


# --------------------------------------------------------------------------------------------------
# The matrix in a table

# The roles of a heading that can stand above the names.
CORNER_ROLES = (*NAME_ROLES, "rank", "weight", "score")


def items_draft(table: Table, roles: Roles, options: ReadOptions, two_sides: bool) -> Draft:
    """The draft of a headed table in which some columns are one item's each."""
    answers, naming = roles.answers, roles.naming
    unsure = options.name_column is None and len(answers.columns) + 1 == len(roles.columns)
    if unsure and naming and naming[0].index == 0 and naming[0].kind == "number":
        told = options  # These numbers may be names or values.
    else:
        told = replace(options, name_column=1 if naming else "none")
    matrix = table_matrix(_names_and_numbers(table, roles), True, told, two_sides)
    if answers.opinions:
        matrix.values = LazyList(lambda row: [_score(x, options) for x in row], matrix.values)
    if any(column.kind == "place" for column in answers.columns):
        if options.layout in ("scores", "weights") and options.right is None:
            raise InputError(f"cells such as '1st' are ranks; drop --layout {options.layout}")
        matrix.stated = "ranks"
    elif asks_for_ranks(answers.question) and are_ranks(answers.columns):
        matrix.stated = "ranks"
    surveyed = answers.question or any(column.kind == "time" for column in roles.columns)
    if surveyed and not matrix.stated and options.layout not in MATRIX_KINDS:
        raise _ranks_or("scores")
    draft = matrix_draft(matrix, options)
    held = next(kind for kind in MATRIX_KINDS if kind in draft.layout).removesuffix("s")
    roles.describe(draft, held, table, options)
    return draft


def _score(value: Any, options: ReadOptions) -> Any:
    """The score of an opinion or a tick. Padding and any other value stay as they are."""
    score = 1 if fold(value) in TICKS else opinion_score(str(value))
    return value if score is None or fold(value) == fold(options.padding) else score


def _names_and_numbers(table: Table, roles: Roles) -> Table:
    """Only the names and the numbers, under the items."""
    answers, body = roles.answers, roles.body
    indices = [column.index for column in answers.columns]
    corner = [column.heading for column in roles.naming[:1]]
    top = TableRow.of(table.rows[0].number, [*corner, *(answers.labels or ())])
    worded = answers.question or any(column.kind == "place" for column in answers.columns)
    kept = [column.index for column in roles.naming[:1]] + indices
    if not worded and kept == list(range(len(roles.columns))):
        return Table([top, *body], table.delimiter)

    def cut(number: int, row: TableRow) -> TableRow:
        cells = row.padded(len(roles.columns))
        numbers = [_numeral(cells[i]) if worded else cells[i] for i in indices]
        return TableRow.of(row.number, [roles.names[number], *numbers] if roles.names else numbers)

    return Table([top, *starmap(cut, enumerate(body))], table.delimiter)


def _numeral(cell: str) -> str:
    """The number in "2nd choice" or "5 (best)"."""
    if cell.isdecimal():
        return cell
    return "" if is_unanswered(cell) else str(place_named(cell) or scale_point(cell) or cell)


def table_matrix(table: Table, headed: bool, options: ReadOptions, two_sides: bool) -> NumberMatrix:
    """The matrix in a table, with or without names above it and beside it."""
    top = table.rows[0]
    body = table.rows[headed:]
    width = max(row.width for row in body)
    named = _has_names(top if headed else None, body, options, two_sides)
    headings = top.cells[named:] if headed else []
    count = len(headings) if headed else width - named if two_sides else len(body)
    require_size(max(count, len(body)), count * len(body))
    numbers = [str(i) for i in range(max(count, len(body)))]
    names = [row.cell(0) for row in body] if named else numbers[: len(body)]
    if headed and not named and not two_sides:
        if len(headings) != len(body):
            raise WrongSidesError(f"the header has {count} names for {counted(len(body), 'row')}")
        names = headings
    side = DraftSide(names, places=[row.place for row in body])
    cells = ((row.place, row.cells[named:]) for row in body)
    mark = decimal_mark(cells, table.delimiter, options.decimal)
    order = _column_order(side, headings) if headed and not two_sides else None

    def values(row: TableRow) -> list[Any]:
        found = read_numbers(row.cells[named:], mark)
        if len(found) > count:
            raise InputError(f"{row.place} has {counted(len(found), 'value')} for {count} columns")
        found += [None] * (count - len(found))
        return found if order is None else [found[column] for column in order]

    corner = role(top.cell(0).removesuffix("s")) if headed and named else None
    stated = {"rank": "ranks", "weight": "weights", "score": "scores"}.get(corner or "")
    columns = (headings or numbers[:count]) if two_sides else None
    return NumberMatrix(side, columns, LazyList(values, body), stated)


def has_item_header(rows: Sequence[TableRow]) -> bool:
    """Whether the first row of a matrix names its columns."""
    top = rows[0].cells
    if any(not is_numeral(cell) and not is_blank(cell) for cell in top[1:]):
        return True
    if not top[0]:  # A corner, unless it is the diagonal of a matrix without names.
        return len(rows) != len(top) or any(row.cell(i) for i, row in enumerate(rows[:_SAMPLE]))
    if is_numeral(top[0]) or is_blank(top[0]):
        return False
    below = [row.cell(0) for row in rows[1:]]
    return role(top[0]) in CORNER_ROLES or all(map(is_numeral, below))


def _has_names(
    header: TableRow | None, body: Sequence[TableRow], options: ReadOptions, two_sides: bool
) -> bool:
    """Whether the first column names the rows."""
    if options.name_column is not None:
        if fold(options.name_column) not in ("none", "1"):
            raise InputError("a matrix without a header has its names first")
        return not options.unnamed
    first = [row.cell(0) for row in body]
    width = max(row.width for row in body)
    if 2 * sum(not is_numeral(cell) and not is_blank(cell) for cell in first) >= len(first):
        return True
    if not two_sides:
        return max(width, header.width if header else 0) > len(body)
    if header and (
        width > header.width or not header.cell(0) or role(header.cell(0)) in CORNER_ROLES
    ):
        return True
    if len(set(first)) < len(first) or not all(map(str.isdecimal, first)):
        return False
    if header is None and sorted(first, key=lambda x: (len(x), x)) != first:
        return False
    raise AmbiguityError(
        "the first column could hold names or values",
        {"with names": {"name_column": "1"}, "without": {"name_column": "none"}},
    )


def _column_order(side: DraftSide, headings: Sequence[str]) -> list[int] | None:
    """For each row's agent, its column; None if they are in the same order."""
    roster = Roster(side.names, places=side.places)
    if all(roster.find(heading) is None for heading in headings):
        raise _not_one_pool(headings[0], "row")
    columns = roster.arranged(((x, column) for column, x in enumerate(headings)), "the header has")
    for agent in roster.agents:
        if agent not in columns:
            raise InputError(f"{side.who(agent)} has a row but no column")
    order = [columns[agent] for agent in roster.agents]
    return None if order == sorted(order) else order


def _not_one_pool(name: str, lacking: str) -> WrongSidesError:
    return WrongSidesError(
        f"this input has two sides ({shown(name)} has no {lacking} of its own), but the "
        "problem has one pool; use a one-sided or two-sided mechanism"
    )


# --------------------------------------------------------------------------------------------------
# The matrix of an edge list


# Where it stands, its two ends, and its number.
Edge = tuple[str, str, str, Any]


def edge_columns(
    headings: Sequence[str], body: Sequence[TableRow], options: ReadOptions
) -> tuple[int, int, int | None]:
    """The columns of an edge's ends and number: by heading, or else the first three.

    Among more than three, the second end is the column that tells one person's rows apart.
    """
    headings = ["" if is_priority(text, options) else text for text in headings]
    a, b = column_of(headings, "source"), column_of(headings, "target")
    value = column_of(headings, "weight", "score", "rank", "choice")
    if a is None or b is None:
        spare = [i for i, text in enumerate(headings) if not text or role(text) == "other"]
        spare = spare[: max(len(headings) - 3, 0)]
        a, b, *more = (i for i in range(max(len(headings), 3)) if i != value and i not in spare)
        if more and value is not None:
            a = next((i for i in (a, b, *more) if role(headings[i]) in ("name", "person")), a)
            pairs = {i: {(row.cell(a), row.cell(i)) for row in body[:_SAMPLE]} for i in (b, *more)}
            b = max(pairs, key=lambda i: len(pairs[i]))
    if value is None and max(a, b) + 1 < len(headings):
        value = max(a, b) + 1
    return a, b, value


def edge_list_draft(table: Table, options: ReadOptions, two_sides: bool) -> Draft:
    """An edge list. Under the heading "rank" or "score", a number is the first end's alone."""
    top = table.rows[0].cells
    headed = options.header
    if headed is None:
        headed = not is_numeral(top[-1]) if len(top) > 2 else role(top[0]) is not None
    body = table.rows[headed:]
    a, b, value = edge_columns(top if headed else ["?"] * len(top), body, options)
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
    matrix = edge_matrix(edges, two_sides, options)
    once = not two_sides and len(edges) <= len(matrix.values) * (len(matrix.values) - 1) // 2
    called_weight = value is None or (headed and role(top[value]) == "weight")
    matrix.stated = "weights" if called_weight or (once and kind != "ranks") else kind
    draft = matrix_draft(matrix, options)
    apart = {fold(edge[1]) for edge in edges}.isdisjoint(fold(edge[2]) for edge in edges)
    if not two_sides and draft.weights is None and apart and not options.incomplete:
        raise _not_one_pool(edges[0][2], "ranking")
    draft.layout = draft.layout.replace("a matrix", "an edge list")
    held = next(word for word in ("rank", "score", "weight") if word in draft.layout)
    roles = {a: "name", b: "choice", value: held}
    for i, text in enumerate(top):
        if i not in roles and is_priority(text, options):
            roles[i], draft.columns[text] = (
                "priority",
                Cut.of("priority", table, i).beside(draft.left),
            )
        if headed or i not in roles:
            draft.roles[(headed and text) or f"column {i + 1}"] = roles.get(i, "other")
    draft.notes += ignored(draft.unused())
    if value is None:
        draft.notes.append("every edge weighs 1")
    return draft


def edge_matrix(
    edges: Sequence[Edge],
    two_sides: bool,
    options: ReadOptions,
    declared: tuple[Sequence[str], Sequence[str]] = ((), ()),
) -> NumberMatrix:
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
    side = DraftSide(left, rows={place: row_of[a] for place, a, _, _ in edges})
    return NumberMatrix(side, right if two_sides else None, rows, sparse=True)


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
