"""Tables with one point a row. The distance between two points is the weight of their pair.

    name, x, y
    ann,  0, 0          w(ann, bo) = 5
    bo,   3, 4

Columns headed as latitude and longitude give distances on the globe. Two sides need a column
"side", or a file each. As with all weights, larger is better: agents prefer those who are far away.

Distances are rounded up to a grid, which keeps the triangle inequality exactly, and equal distances
equal. Rounding to the nearest float would keep neither: collinear points would come out as not
metric.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from mechaudit.inputs.draft import Draft, DraftSide, LazyList, require_size, shown
from mechaudit.inputs.options import ReadOptions
from mechaudit.inputs.tables.cells import (
    NAME_ROLES,
    column_of,
    decimal_mark,
    is_numeral,
    name_column,
    read_number,
    role,
)
from mechaudit.inputs.tables.roles import split_sides
from mechaudit.inputs.tables.table import Table, TableRow
from mechaudit.model.errors import InputError
from mechaudit.model.exact import Number, exact
from mechaudit.model.phrases import counted

# --------------------------------------------------------------------------------------------------
# The table


def coordinate_columns(headings: Sequence[str]) -> tuple[list[int], bool]:
    """The columns headed as coordinates, and whether they are latitude and longitude."""
    for roles in (("latitude", "longitude"), ("x", "y", "z")):
        columns = [column_of(headings, each) for each in roles]
        if None not in columns[:2]:
            return [column for column in columns if column is not None], roles[0] == "latitude"
    return [], False


class Points:
    """The named points of a table."""

    def __init__(self, table: Table, options: ReadOptions) -> None:
        top = table.rows[0].cells
        headed = not any(map(is_numeral, top)) if options.header is None else options.header
        self.body = body = table.rows[headed:]
        if not self.body:
            raise InputError("there is a header but no points under it")
        headings = top if headed else [""] * len(top)
        self.side_column = column_of(headings, "side")
        columns, self.on_globe = coordinate_columns(headings)
        named_by = self._name_column(headings, columns, options)
        columns = columns or [c for c in range(len(top)) if c not in (named_by, self.side_column)]
        if not columns:
            raise InputError("there are names but no coordinates")
        unused = sorted({*range(len(top))} - {named_by, self.side_column, *columns})
        self.unused = [headings[c] or f"column {c + 1}" for c in unused]
        cells = ((row.place, [row.cell(c) for c in columns]) for row in self.body)
        mark = decimal_mark(cells, table.delimiter, options.decimal)
        self.coordinates = [self._point(row, columns, mark, len(top)) for row in self.body]
        names = [str(i) if named_by is None else row.cell(named_by) for i, row in enumerate(body)]
        self.agents = DraftSide(names, places=[row.place for row in body])

    def _name_column(
        self, headings: list[str], columns: list[int], options: ReadOptions
    ) -> int | None:
        """The column of names, or None if the points are only numbered."""
        if options.unnamed:
            return None
        column = name_column(headings, options)
        if options.name_column is not None or role(headings[column]) in NAME_ROLES:
            return column
        if columns:
            taken = (*columns, self.side_column)
            return next((c for c in range(min(columns)) if c not in taken), None)
        first = [row.cell(0) for row in self.body]
        counting = any(first == [str(i + s) for i in range(len(first))] for s in (0, 1))
        return 0 if not all(map(is_numeral, first)) or (counting and len(headings) > 2) else None

    def _point(self, row: TableRow, columns: list[int], mark: str, width: int) -> list[Number]:
        """A row's coordinates."""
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

    def part(self, numbers: Sequence[int] | None = None) -> tuple[DraftSide, list[list[Number]]]:
        """The agents in these rows, or in all, and their coordinates."""
        numbers = range(len(self.body)) if numbers is None else numbers
        return self.agents.subset(numbers), [self.coordinates[i] for i in numbers]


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
    draft.weights = (_great_circle if points.on_globe else _euclidean)(here, there)
    kind = "great-circle km" if points.on_globe else "Euclidean distances"
    draft.layout = f"points, with {kind} as weights"
    draft.ignore(points.unused + (right.unused if right else []))
    return draft


# --------------------------------------------------------------------------------------------------
# Distances


_Coordinates = Sequence[Sequence[Number]]

_DIGITS = 12
_EARTH_RADIUS_METRES = 6_371_009


def _euclidean(here: _Coordinates, there: _Coordinates) -> Sequence[list[float]]:
    """For each point here, its distance to each point there, to 12 digits of the whole extent.

    >>> list(_euclidean([(0, 0.1)], [(3, 4.1), (1, 1.1)]))
    [[5.0, 1.41421356238]]
    """
    import numpy as np

    axes = [list(map(exact, axis)) for axis in zip(*here, *there, strict=True)]
    extent = math.hypot(*(float(max(axis) - min(axis)) for axis in axes)) or 1.0
    places = _DIGITS - 1 - math.floor(math.log10(extent))
    lows, unit = list(map(min, axes)), Fraction(10) ** places
    scaled = [[(x - low) * unit for x in axis] for axis, low in zip(axes, lows, strict=True)]
    scale = math.lcm(*(x.denominator for axis in scaled for x in axis))
    whole = list(zip(*([int(x * scale) for x in axis] for axis in scaled), strict=True))
    floats = np.array(scaled, dtype=float).T

    def row(a: int) -> list[float]:
        lengths = np.sqrt(((floats[len(here) :] - floats[a]) ** 2).sum(axis=1))
        steps = np.ceil(lengths)
        for b in np.flatnonzero(abs(lengths - np.rint(lengths)) < 0.01).tolist():
            square = sum((x - y) ** 2 for x, y in zip(whole[a], whole[len(here) + b], strict=True))
            steps[b] = math.isqrt(square - 1) // scale + 1 if square else 0
        if not 0 <= places <= 22:  # Beyond this, powers of ten are not exact as floats.
            return [float(f"{int(step)}e{-places}") for step in steps]
        return list((steps / 10.0**places).tolist())

    return LazyList(row, range(len(here)))


def _great_circle(here: _Coordinates, there: _Coordinates) -> Sequence[list[float]]:
    """Kilometres on a sphere between (latitude, longitude) points, rounded up to a metre."""
    import numpy as np

    latitude, longitude = np.radians(np.array([*here, *there], dtype=float)).T
    flat = np.cos(latitude)
    units = np.stack([flat * np.cos(longitude), flat * np.sin(longitude), np.sin(latitude)], 1)
    others = units[len(here) :]

    def row(a: int) -> list[float]:
        apart, along = (np.linalg.norm(others + sign * units[a], axis=1) for sign in (-1, 1))
        metres = np.ceil(2 * np.arctan2(apart, along) * _EARTH_RADIUS_METRES)
        return list((metres / 1000).tolist())

    return LazyList(row, range(len(here)))
