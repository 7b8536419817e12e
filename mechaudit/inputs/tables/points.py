"""Tables with one point a row."""

from collections.abc import Sequence
from typing import Any

from mechaudit.inputs.draft import Draft, Side
from mechaudit.inputs.formats.distances import euclidean, great_circle
from mechaudit.inputs.limits import require_size
from mechaudit.inputs.options import Options
from mechaudit.inputs.roster import shown
from mechaudit.inputs.tables.headings import NAMING, column_of, name_column, role
from mechaudit.inputs.tables.numerals import decimal_mark, is_numeral, read_number
from mechaudit.inputs.tables.seats import split_sides
from mechaudit.inputs.tables.table import Row, Table
from mechaudit.model.errors import InputError
from mechaudit.model.exact import Number
from mechaudit.model.phrases import counted


def coordinate_columns(headings: Sequence[str]) -> tuple[list[int], bool]:
    """The columns headed as coordinates, and whether they are latitude and longitude."""
    for roles in (("latitude", "longitude"), ("x", "y", "z")):
        columns = [column_of(headings, each) for each in roles]
        if None not in columns[:2]:
            return [column for column in columns if column is not None], roles[0] == "latitude"
    return [], False


class Points:
    """The named points of a table."""

    def __init__(self, table: Table, options: Options) -> None:
        top = table.rows[0].cells
        headed = not any(map(is_numeral, top)) if options.header is None else options.header
        self.body = table.rows[headed:]
        if not self.body:
            raise InputError("there is a header but no points under it")
        headings = top if headed else [""] * len(top)
        self.side_column = column_of(headings, "side")
        columns, self.on_globe = coordinate_columns(headings)
        named_by = self._name_column(headings, columns, options)
        columns = columns or [c for c in range(len(top)) if c not in (named_by, self.side_column)]
        if not columns:
            raise InputError("there are names but no coordinates")
        cells = ((row.place, [row.cell(c) for c in columns]) for row in self.body)
        mark = decimal_mark(cells, table.delimiter, options.decimal)
        self.coordinates = [self._point(row, columns, mark, len(top)) for row in self.body]
        self.names = [
            str(i) if named_by is None else row.cell(named_by) for i, row in enumerate(self.body)
        ]

    def _name_column(self, headings: list[str], columns: list[int], options: Options) -> int | None:
        if options.unnamed:
            return None
        column = name_column(headings, options)
        if options.name_column is not None or role(headings[column]) in NAMING:
            return column
        if columns:
            taken = (*columns, self.side_column)
            return next((c for c in range(min(columns)) if c not in taken), None)
        first = [row.cell(0) for row in self.body]
        counting = any(first == [str(i + s) for i in range(len(first))] for s in (0, 1))
        return 0 if not all(map(is_numeral, first)) or (counting and len(headings) > 2) else None

    def _point(self, row: Row, columns: list[int], mark: str, width: int) -> list[Number]:
        if row.width > width:
            raise InputError(f"{row.place} has {counted(row.width, 'cell')} for {width} columns")
        point: list[Any] = []
        for column in columns:
            value = read_number(row.cell(column), mark)
            if value is None or isinstance(value, str):
                raise InputError(f"{row.place}: {shown(value or '')} is not a coordinate")
            point.append(value)
        if self.on_globe and (abs(point[0]) > 90 or abs(point[1]) > 360):
            raise InputError(f"{row.place}: {point[0]}, {point[1]} is no latitude and longitude")
        return point

    def part(self, numbers: Sequence[int] | None = None) -> tuple[Side, list[list[Number]]]:
        numbers = range(len(self.body)) if numbers is None else numbers
        side = Side([self.names[i] for i in numbers], None, [self.body[i].place for i in numbers])
        return side, [self.coordinates[i] for i in numbers]


def points_draft(points: Points, right: Points | None, two_sides: bool) -> Draft:
    """Distances as weights: within one pool, or between the left points and the right."""
    if right is not None:
        parts = [points.part(), right.part()]
        if (points.on_globe, len(parts[0][1][0])) != (right.on_globe, len(parts[1][1][0])):
            raise InputError("the two sides have different kinds of coordinates")
    elif not two_sides:
        parts = [points.part()]
    elif points.side_column is None:
        raise InputError("points on two sides need a column 'side', or a second file with --right")
    else:
        parts = list(map(points.part, split_sides(points.body, points.side_column)))
    (low, here), (high, there) = parts[0], parts[-1]
    require_size(max(len(here), len(there)), len(here) * len(there))
    draft = Draft(low, high if len(parts) > 1 else None)
    draft.weights = (great_circle if points.on_globe else euclidean)(here, there)
    kind = "great-circle km" if points.on_globe else "Euclidean distances"
    draft.layout = f"points, with {kind} as weights"
    return draft
