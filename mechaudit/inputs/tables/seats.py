"""Columns about the two sides: who is on which, and how many seats the right side has."""

from collections.abc import Hashable, Sequence

from mechaudit.inputs.draft import Side
from mechaudit.inputs.options import Options
from mechaudit.inputs.roster import Roster, fold, shown
from mechaudit.inputs.tables.headings import column_of, name_column, role
from mechaudit.inputs.tables.numerals import is_blank, is_numeral
from mechaudit.inputs.tables.table import Row, Table
from mechaudit.model.errors import InputError


def split_sides(body: Sequence[Row], column: int) -> tuple[list[int], list[int]]:
    """The numbers of the left rows and of the right. Unless they say, the first row is left."""
    sides = [fold(row.cell(column)) for row in body]
    labels = list(dict.fromkeys(sides))
    if len(labels) != 2 or "" in labels:
        raise InputError(f"the column 'side' must hold two values, not {shown(labels)[1:-1]}")
    if labels[0] in ("right", "r") or labels == ["1", "0"]:
        labels.reverse()
    left, right = ([i for i, side in enumerate(sides) if side == label] for label in labels)
    return left, right


def seats_of(side: Side, cells: Sequence[str]) -> dict[Hashable, int]:
    """Each agent's capacity from its cell."""
    Roster(side.names, places=side.places)
    for number, cell in enumerate(cells):
        if not fold(cell).isdecimal() or len(cell) > 18:
            raise InputError(
                f"{side.at(number)}the capacity of {side.names[number]} must be a whole number, "
                f"at least 0, not {shown(cell)}"
            )
    return {name: int(fold(cell)) for name, cell in zip(side.names, cells, strict=True)}


def table_seats(table: Table) -> dict[Hashable, int]:
    """Capacities by name, from a column of names and one of numbers."""
    top = table.rows[0].cells
    column = column_of(top, "capacity")
    headed = column is not None or not any(map(is_numeral, top[1:]))
    body = table.rows[headed:]
    named_by = name_column(top, Options()) if headed else 0
    if column is None:
        numeric = [
            c
            for c in range(len(top))
            if c != named_by
            and role(top[c]) != "other"
            and any(is_numeral(row.cell(c)) and not is_blank(row.cell(c)) for row in body)
        ]
        if len(numeric) != 1:
            raise InputError("cannot tell which column holds the seats; head it 'capacity'")
        column = numeric[0]
    if named_by == column:
        named_by = int(column == 0)
    side = Side([row.cell(named_by) for row in body], places=[row.place for row in body])
    return seats_of(side, [row.cell(column) for row in body])
