"""Whose each row is: the columns that name the agents, and people who answered twice."""

from collections.abc import Sequence

from mechaudit.inputs.options import Options, pick
from mechaudit.inputs.roster import fold, shown
from mechaudit.inputs.tables.columns import Column, values_of
from mechaudit.inputs.tables.headings import bracketed, place_asked
from mechaudit.inputs.tables.numerals import is_blank
from mechaudit.inputs.tables.table import Row, Table
from mechaudit.model.errors import InputError


def name_columns(
    table: Table,
    columns: Sequence[Column],
    answers: Sequence[Column],
    options: Options,
    two_sides: bool,
) -> list[Column]:
    """The column of names, or a first and a last name; none if the rows are nameless."""
    if options.unnamed:
        return []
    if options.name_column is not None:
        headings = [column.heading for column in columns]
        return [columns[pick(table.heading_for(options.name_column), headings, "column")]]
    candidates = [each for each in _candidates(columns) if not set(each) & set(answers)]
    if not two_sides:
        candidates.sort(key=lambda each: not _are_ranked(each, columns))
    return candidates[0] if candidates else []


def _candidates(columns: Sequence[Column]) -> list[list[Column]]:
    """The ways to name the rows, likeliest first. A time is never one."""
    usable = [column for column in columns if column.kind not in ("time", "empty")]

    def headed(*roles: str) -> list[list[Column]]:
        found = [[column] for column in usable if column.says in roles]
        return sorted(found, key=lambda each: not each[0].tells_rows_apart)

    whole, first, last = headed("name"), headed("first name"), headed("last name")
    full = [given + family for given in first[:1] for family in (last or whole)[:1]]
    full = full or [given + family for given in whole[:1] for family in last[:1]]
    if not any(column.heading for column in columns):
        return [[column] for column in usable[:1]]
    words = [each for each in usable if each.kind == "text" and _may_name(each)]
    leading = [each for each in words[:1] if each.index == 0 and each.heading]
    own = [each for each in words if each.shared < 0.5]
    addresses = [each for each in usable if each.kind == "address"]
    corner = [each for each in usable[:1] if _may_lead(each)]
    return [
        *(whole if first and last else []),
        *full,
        *whole,
        *first,
        *last,
        *([column] for column in leading),
        *headed("person", "id"),
        *([column] for column in (*addresses, *own, *corner, *words[:1])),
    ]


def _is_asked(column: Column) -> bool:
    """Whether the heading asks for a choice, or about an item."""
    heading = column.heading
    return column.says == "choice" or bool(place_asked(heading) or bracketed(heading)[0])


def _may_name(column: Column) -> bool:
    unknown = column.says is None and not column.heading.isdecimal()
    return unknown and column.tells_rows_apart and not _is_asked(column)


def _may_lead(column: Column) -> bool:
    """Whether the first column that is no time can name the rows, for want of a better one."""
    return not _is_asked(column) and (column.index == 0 or column.tells_rows_apart)


def _are_ranked(naming: Sequence[Column], columns: Sequence[Column]) -> bool:
    """Whether other columns, or their headings, mostly know these names."""
    others = [column for column in columns if column not in naming]
    known = values_of(others) | {fold(bracketed(c.heading)[1] or c.heading) for c in others}
    names = [fold(" ".join(parts)) for parts in zip(*(c.cells for c in naming), strict=True)]
    counting = naming[0].kind == "number" and any(c.kind == "text" for c in others)
    distinct = all(names) and 10 * len(set(names)) >= 9 * len(names)
    return distinct and not counting and 2 * sum(name in known for name in names) > len(names)


def names_in(body: Sequence[Row], naming: Sequence[Column]) -> list[str]:
    """Each row's name."""
    names = [" ".join(row.cell(column.index) for column in naming).strip() for row in body]
    if not all(names):
        raise InputError(
            f"{body[names.index('')].place} has no name in column {naming[0].index + 1}"
        )
    return names


def refuse_second_answers(
    body: Sequence[Row], names: Sequence[str], rest: Sequence[Column]
) -> None:
    """Refuse two rows from one person: a name spelled anew, or one address or personal number."""
    if len(set(names)) < len(names):
        return  # Building the instance reports a name that is repeated exactly.
    _require_distinct(body, [name if len(name) > 2 else "" for name in names], "keep or rename one")
    for column in rest:
        if (column.kind == "address" or column.says == "person") and column.tells_rows_apart:
            advice = (
                f"keep one answer, or if they are two people, leave out {shown(column.heading)}"
            )
            _require_distinct(body, [row.cell(column.index) for row in body], advice)


def _require_distinct(body: Sequence[Row], cells: Sequence[str], advice: str) -> None:
    seen: dict[str, Row] = {}
    for row, cell in zip(body, cells, strict=True):
        first = row if is_blank(cell) else seen.setdefault(" ".join(cell.casefold().split()), row)
        if first is not row:
            raise InputError(
                f"{row.place}: {shown(cell)} appears twice, here and in {first.place}; {advice}"
            )
