"""Tables with one ranking a row."""

import re
from collections.abc import Sequence
from typing import Any

from mechaudit.inputs.draft import Draft, Lazy, MisfitError, Side
from mechaudit.inputs.limits import require_size
from mechaudit.inputs.options import Options
from mechaudit.inputs.python_shapes import pool_draft
from mechaudit.inputs.tables.choice_cells import Choices
from mechaudit.inputs.tables.headings import column_of
from mechaudit.inputs.tables.roles import Roles
from mechaudit.inputs.tables.seats import seats_of, split_sides
from mechaudit.inputs.tables.table import Row, Table


def rankings_draft(table: Table, roles: Roles, options: Options, two_sides: bool) -> Draft:
    """A name and its choices in each row."""
    body, headings = roles.body, [column.heading for column in roles.columns]
    require_size(len(body))
    ranked = not two_sides or column_of(headings, "side") is not None
    pool = set(roles.names or ()) if ranked else set()
    lists = Lazy(Choices(body, roles.answers.columns, pool, options).entries, body)
    if roles.names is None:
        draft = _unnamed(lists, two_sides)
    else:
        draft = Draft(Side(roles.names, lists), layout="one ranking a row")
    draft.left.places = [row.place for row in body]
    roles.describe(draft, "choice", table, options)
    _read_sides_and_seats(draft, headings, body)
    return draft


def _read_sides_and_seats(draft: Draft, headings: Sequence[str], body: Sequence[Row]) -> None:
    side, seats = column_of(headings, "side"), column_of(headings, "capacity")
    if side is None:
        return
    everyone, (left, right) = draft.left, split_sides(body, side)
    draft.left, draft.right = (_some(everyone, part) for part in (left, right))
    draft.columns = {key: [values[i] for i in left] for key, values in draft.columns.items()}
    if not any(draft.right.lists or ()):
        draft.right.lists = None
    if seats is not None:
        draft.capacities = seats_of(draft.right, [body[i].cell(seats) for i in right])


def _some(side: Side, numbers: Sequence[int]) -> Side:
    lists = Lazy((side.lists or ()).__getitem__, numbers)
    return Side([side.names[i] for i in numbers], lists, [side.places[i] for i in numbers])


def _unnamed(lists: Sequence[Any], two_sides: bool) -> Draft:
    """Rows without names: agents are numbered in order, as the choices number them."""
    if two_sides:
        draft = Draft(Side(range(1, len(lists) + 1), lists))
    elif all(str(entry).isdecimal() for entries in lists for entry in entries):
        draft = pool_draft(Lazy(lambda row: [int(x[:18]) for x in row], lists))
    else:
        raise MisfitError("no column says whose each ranking is; put the names in the first")
    draft.layout = f"one ranking a row, agents numbered from {draft.left.names[0]}"
    return draft


def split_colons(rows: list[Row]) -> list[Row]:
    """Rows such as "ann: bo, cy", with the name in a cell of its own."""
    if all(re.fullmatch(r"[^:]+:(?: .*)?", row.cell(0)) for row in rows):
        return [Row.of(row.number, row.text.replace(":", "\0", 1).split("\0")) for row in rows]
    return rows
