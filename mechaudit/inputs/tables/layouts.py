"""Which layout a table has. Where two fit, the user is asked and nothing is guessed."""

from collections.abc import Sequence
from dataclasses import replace

from mechaudit.inputs.ambiguity import layout_doubt
from mechaudit.inputs.draft import Draft
from mechaudit.inputs.options import Options
from mechaudit.inputs.roster import fold
from mechaudit.inputs.tables.doubts import doubtful_items, lone_last_row
from mechaudit.inputs.tables.grids import CORNERS, has_item_header, items_draft, table_grid
from mechaudit.inputs.tables.header import has_header, is_plain_header
from mechaudit.inputs.tables.headings import (
    ASIDE,
    asks_to_choose,
    column_of,
    name_column,
    place_asked,
    role,
)
from mechaudit.inputs.tables.matrices import grid_draft
from mechaudit.inputs.tables.numerals import is_blank, is_numeral
from mechaudit.inputs.tables.orientation import refuse_if_sideways
from mechaudit.inputs.tables.points import Points, coordinate_columns, points_draft
from mechaudit.inputs.tables.ranking_rows import rankings_draft, split_colons
from mechaudit.inputs.tables.records import edge_columns, edges_draft
from mechaudit.inputs.tables.roles import assign_roles
from mechaudit.inputs.tables.table import Row, Table
from mechaudit.model.errors import InputError

_SAMPLE = 40


def table_draft(table: Table, options: Options, two_sides: bool) -> Draft:
    """The draft in a trimmed table, which is left as it is."""
    if options.transpose is None:
        refuse_if_sideways(table.rows, options, two_sides)
    table = table.transposed() if options.transpose else table
    shape = detect(table, options, two_sides)
    if shape == "edges":
        draft = edges_draft(table, options, two_sides)
    elif shape == "points":
        draft = points_draft(Points(table, options), None, two_sides)
    elif shape == "unnamed rankings":
        unnamed = replace(options, name_column="none", header=False)
        draft = _agent_rows(table, "rankings", unnamed, two_sides)
    else:
        draft = _agent_rows(table, shape, options, two_sides)
    draft.notes[:0] = table.notes
    draft.ignored += table.dropped
    draft.roles |= {text or f"column {i + 1}": "other" for i, text in table.ignored.items()}
    return draft


def _agent_rows(table: Table, shape: str, options: Options, two_sides: bool) -> Draft:
    """The draft of a table with a row for each agent."""
    rows, headed = split_colons(table.rows), True if table.codes else options.header
    if headed is None:
        headed = has_item_header(rows) if shape == "matrix" else has_header(rows, two_sides)
    if headed and len(rows) == 1:
        missing = "rankings" if rows[0].cell(0) and shape != "matrix" else "numbers"
        raise InputError(f"there is a header but no {missing} under it")
    if shape == "matrix" and headed and _lacks_corner(rows):
        rows = [Row(rows[0].number, "\0" + rows[0].text), *rows[1:]]
    table = replace(table, rows=rows)
    if shape == "matrix" and not headed and _bare(rows):
        return grid_draft(table_grid(table, False, options, two_sides), options)
    roles = assign_roles(table, headed, shape, options, two_sides)
    read = rankings_draft if roles.answers.labels is None else items_draft
    draft = read(table, roles, options, two_sides)
    draft.notes += lone_last_row(roles)
    if two_sides and headed and not options.choice_columns:
        draft.doubts += doubtful_items(roles, options)
    return draft


def _lacks_corner(rows: Sequence[Row]) -> bool:
    """Whether the header has no cell above the names, as R writes it."""
    corner = rows[0].cell(0)
    short = rows[0].width < max(row.width for row in rows)
    return short and bool(corner) and role(corner) not in CORNERS


def _bare(rows: Sequence[Row]) -> bool:
    """Whether there are only numbers beside the first column."""
    return _numeric([cell for row in rows[:_SAMPLE] for cell in row.cells[1:]])


def detect(table: Table, options: Options, two_sides: bool) -> str:
    """One of "rankings", "unnamed rankings", "edges", "points" and "matrix"; or "" if unclear."""
    rows, layout = table.rows, options.layout
    if layout in ("edges", "points"):
        return layout
    if layout == "rankings":
        return "unnamed rankings" if not two_sides and _unnamed_lists(rows) else layout
    if not two_sides and _labelled_square(rows):
        return "matrix"
    if not two_sides and layout is None and _unnamed_lists(rows):
        return "unnamed rankings"
    if not options.choice_columns and _edge_list(rows):
        return "edges"
    if layout is not None:
        return "matrix"
    top, below = rows[0].cells, rows[1:_SAMPLE] or rows
    columns, _ = coordinate_columns(top[:50])
    sided = not two_sides or options.right is not None or column_of(top[:50], "side") is not None
    if columns and _numeric([row.cell(column) for row in below for column in columns]):
        if sided:
            return "points"
        if role(top[columns[0]]) == "latitude" or len(rows) > 2 * len(top):
            raise layout_doubt("points, or weights for items", "points", "weights")
    worded = any(_wordy([row.cell(i) for row in below]) for i in range(1, min(len(top), 50)))
    asking = any(
        role(cell) == "choice" or asks_to_choose(cell) for cell in top[1:50] if role(cell) != "rank"
    )
    if worded or asking or role(top[0]) == "choice" or not _bare(below):
        return ""
    return _numbers_across(rows, options) if two_sides else _numbers_in_pool(rows, options)


def _wordy(cells: Sequence[str]) -> bool:
    return not _numeric(cells) and sum(not is_blank(cell) for cell in cells) > 1


def _numeric(cells: Sequence[str]) -> bool:
    """Whether cells hold numbers, but for a slip that a later message will name."""
    filled = [cell for cell in cells[:5000] if not is_blank(cell)]
    return 3 * sum(map(is_numeral, filled)) >= 2 * len(filled) > 0


def _labelled_square(rows: Sequence[Row]) -> bool:
    """Whether the same names stand above and beside a body of numbers."""
    top, body = rows[0].cells, rows[1:]
    names = {fold(row.cell(0)) for row in body}
    if not body or is_numeral(top[0]) or 2 * len(names & set(map(fold, top))) <= len(names):
        return False
    if all(map(is_numeral, top[1:])):  # These may only count the choices.
        triangle = all(row.width <= i + 2 for i, row in enumerate(body))
        if len(top) <= len(body) or not (triangle or any(row.width > len(body) for row in body)):
            return False
    return _numeric([cell for row in body[:_SAMPLE] for cell in row.cells[1:]])


def _edge_list(rows: Sequence[Row]) -> bool:
    top, below = rows[0].cells, rows[1:_SAMPLE]
    if len(top) > 12 or not below:
        return False
    roles = set(map(role, top))
    first, second, value = edge_columns(top)
    numbers = value is not None and _numeric([row.cell(value) for row in below])
    if "choice" in roles or len(top) > 3 + (not top[0]):
        if numbers and _is_long_form(rows, first, second, value):
            return True
        if "choice" in roles:
            return False
    if {"source", "target"} <= roles and is_plain_header(rows[0], below):
        return numbers or len(top) == 2
    if not numbers or coordinate_columns(top)[0]:
        return False
    once = len({row.cell(first) for row in rows}) == len(rows)
    if once and "weight" not in roles and is_plain_header(rows[0], below):
        return False  # A row for each agent, with some number beside its choice.
    if roles & {"weight", "score", "rank"} and len(top) - (not top[0]) == 3:
        return True
    if len(top) != 3:
        return False
    if not _numeric([row.cell(second) for row in below]):
        return True
    firsts = [row.cell(0) for row in rows]
    ends = {(row.cell(0), row.cell(1)) for row in rows}
    whole = all(a.isdecimal() and b.isdecimal() for a, b in ends - {tuple(top[:2])})
    square = len(rows) - (not is_numeral(top[2])) == 3 and _zero_diagonal(rows[-3:])
    return whole and len(set(firsts)) < len(firsts) == len(ends) and not square


def _is_long_form(rows: Sequence[Row], first: int, second: int, value: int | None) -> bool:
    """Whether a number's heading says what it is, and each name has a row for each of its items."""
    heading = rows[0].cell(value or 0)
    if role(heading) not in ("choice", "rank", "score", "weight") or place_asked(heading):
        return False
    pairs = {(row.cell(first), row.cell(second)) for row in rows[1:]}
    rest = [cell for i, cell in enumerate(rows[0].cells) if i not in (first, second, value)]
    plain = all(not cell or role(cell) in ASIDE for cell in rest)
    return plain and 4 * len({name for name, _ in pairs}) <= 3 * len(pairs)


def _zero_diagonal(rows: Sequence[Row]) -> bool:
    return all(fold(row.cell(i)) == "0" or is_blank(row.cell(i)) for i, row in enumerate(rows))


def _unnamed_lists(rows: Sequence[Row]) -> bool:
    """Whether row i holds the numbers of all rows but i, counted from 0 or from 1."""
    if rows[0].width != len(rows) - 1:
        return False
    for start in (0, 1):
        everyone = set(map(str, range(start, start + len(rows))))
        fits = [{*row.cells} == everyone - {str(i)} for i, row in enumerate(rows[:_SAMPLE], start)]
        if 4 * sum(fits) >= 3 * len(fits):
            return True
    return False


def _numbers_in_pool(rows: Sequence[Row], options: Options) -> str:
    """Numbers in one pool: choices among agents who are named by numbers, or else a matrix."""
    headed = not all(is_numeral(cell) or is_blank(cell) for cell in rows[0].cells[1:])
    headed |= is_plain_header(rows[0], rows[1:]) and bool(rows[0].cell(0))
    body = rows[1:] if (headed if options.header is None else options.header) else rows
    if not body:
        return "rankings"
    named_by = name_column(rows[0].cells, options) if headed and not options.unnamed else 0
    names = [fold(row.cell(named_by)) for row in body]
    lists = [[fold(x) for x in row.cells[named_by + 1 :] if x] for row in body[:_SAMPLE]]
    everyone = set(names)
    known = sum(x in everyone for entries in lists for x in entries) / max(sum(map(len, lists)), 1)
    width = max(row.width for row in body)
    if width == len(body) and _zero_diagonal(body[:_SAMPLE]):
        repeats = any(len(set(entries)) < len(entries) for entries in [names, *lists])
        if known < 1 or repeats or is_blank(body[0].cell(0)):
            return "matrix"
        raise layout_doubt("names and their choices, or a matrix", "rankings", "ranks", "weights")
    if known >= 0.7 and 10 * len(everyone) >= 7 * len(names):
        return "rankings"
    if width - len(body) in (0, 1) and (len(body) > 3 or _has_diagonal(body, width - len(body))):
        return "matrix"
    if headed and any(set(entries) >= {"1", "2"} for entries in lists):
        return "matrix"
    raise layout_doubt("points, edges or a matrix", "points", "edges", "weights", "rankings")


def _has_diagonal(body: Sequence[Row], start: int) -> bool:
    return len({fold(row.cell(start + i)) for i, row in enumerate(body)}) == 1


def _numbers_across(rows: Sequence[Row], options: Options) -> str:
    """Numbers on two sides: choices among items that are named by numbers, or else a matrix."""
    top = rows[0].cells
    words = [cell for cell in top[1:] if cell and not is_numeral(cell)]
    if any(role(cell) not in ("rank", "capacity", "side", "other") for cell in words):
        return "matrix"
    skip = 1 + len(words)
    body = rows[bool(words) or is_plain_header(rows[0], rows[1:]) :][:_SAMPLE]
    lists = [[fold(cell) for cell in row.cells[skip:] if not is_blank(cell)] for row in body]
    used = set().union(*lists)
    repeats = sum(len(set(entries)) < len(entries) for entries in lists)
    if words or (options.right is not None and all(map(str.isdecimal, used))):
        return "rankings"
    if 2 * repeats > len(lists) or not all(map(str.isdecimal, used)):
        return "matrix"
    places = {str(place) for place in range(max(map(len, lists), default=0) + 1)}
    if not used <= places and all(set(entries) == used for entries in lists) and len(lists) > 1:
        return "rankings"
    if len(used) > 2 * len(places) and len(set(map(len, lists))) == 1 and not top[0]:
        return "matrix"
    raise layout_doubt("choices by number, ranks or weights", "rankings", "ranks", "weights")
