"""Noticing a table that may give each agent a column, not a row."""

from collections.abc import Sequence
from itertools import zip_longest

from mechaudit.inputs.ambiguity import AmbiguityError
from mechaudit.inputs.options import Options
from mechaudit.inputs.tables.cells import is_datum, pattern_of
from mechaudit.inputs.tables.headings import NAMING, place_asked, place_named, role
from mechaudit.inputs.tables.numerals import is_blank, is_numeral
from mechaudit.inputs.tables.table import Row

Lines = Sequence[Sequence[str]]
_MOST_ROWS, _MOST_COLUMNS = 500, 200


def refuse_if_sideways(rows: Sequence[Row], options: Options, two_sides: bool) -> None:
    """Ask which way a table runs, if its columns look like rankings."""
    if not 2 < len(rows) <= _MOST_ROWS or options.choice_columns or options.name_column:
        return
    top, *body = [row.cells[:_MOST_COLUMNS] for row in rows]
    if len(set(top)) < len(top) or len(top) < 2 or any(map(place_asked, top[1:])):
        return
    columns = [_filled(each) for each in zip_longest(*body, fillvalue="")]
    if len(columns) > len(top) or any(len(set(each)) < len(each) for each in columns):
        return
    across = [_filled(row[1:]) for row in body]
    if all(is_numeral(cell) for row in across for cell in row):
        sideways = _all_ranks(columns[1:]) and not _all_ranks(across) and len(columns) > 2
        sideways &= options.layout in (None, "ranks") and (two_sides or not top[0])
    else:
        sideways = _choices_run_down(top, columns, body, two_sides)
    if sideways:
        raise AmbiguityError(
            "the rankings could run down the columns or along the rows",
            {"down the columns": {"transpose": True}, "along the rows": {"transpose": False}},
        )


def _filled(cells: Sequence[str]) -> list[str]:
    return [cell for cell in cells if not is_blank(cell)]


def _all_ranks(lines: Lines) -> bool:
    return all(set(line) == {str(i + 1) for i in range(len(line))} for line in lines)


def _choices_run_down(top: Sequence[str], columns: Lines, body: Lines, two_sides: bool) -> bool:
    """Whether the first column holds places, or holds items as the other columns do."""
    first, items = columns[0], set().union(*columns[1:])
    if not first:
        return False
    if all(map(place_named, first)):
        return True
    if role(top[0]) in NAMING or any(map(is_datum, top[1:])):
        return False
    repeats = any(len(set(_filled(row))) < len(_filled(row)) for row in body)
    if not two_sides:
        return 2 * sum(len({*row}) < len(row) for row in body) >= len(body) and items <= {*top}
    if not items.isdisjoint(top):
        return False
    series = len({*map(pattern_of, top[1:])}) == 1 and not repeats
    counting = _all_ranks([first]) and not series
    return counting or 2 * len(items.intersection(first)) > len(first)
