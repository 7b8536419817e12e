"""A table of priorities as offices keep it: a row for each student, a column for each school."""

from mechaudit.inputs.draft import Side
from mechaudit.inputs.lists import mentions
from mechaudit.inputs.roster import Roster, fold
from mechaudit.inputs.tables.columns import columns_of
from mechaudit.inputs.tables.headings import ASIDE
from mechaudit.inputs.tables.table import Row, Table


def by_column(table: Table, left: Side) -> Table | None:
    """The table with a row for each right agent, if it has a column of numbers for each.

    The names decide: the left side's stand in a column, and those in its lists in the header.
    A header that names a left agent too could run either way, and is taken as it stands.
    """
    if len(table.rows) < 2 or left.lists is None:
        return None
    agents, (top, *body) = Roster(left.names, places=left.places), table.rows
    if any(agents.find(heading) is not None for heading in top.cells):
        return None
    columns = columns_of(top.cells, body)
    naming = next((c for c in columns if _mostly_among(c.filled, agents)), None)
    if naming is None:
        return None
    listed = {fold(str(name)) for name in mentions(left)}
    numbers = [c for c in columns if c is not naming and c.kind in ("number", "place")]
    if not any(fold(column.heading) in listed for column in numbers):
        return None
    unlisted = [column for column in numbers if column.heading and column.says not in ASIDE]
    ranking = [c for c in columns if fold(c.heading) in listed or c in unlisted]
    unused = [c.heading for c in columns if c is not naming and c not in ranking and c.heading]
    notes = [*table.notes, "a column for each right agent"]
    notes += [f"ignored column {heading!r}" for heading in unused]
    cells = [row.cells + [""] * (len(columns) - row.width) for row in body]
    header = Row.of(-naming.index - 1, ["", *(row[naming.index] for row in cells)])
    rows = [Row.of(-c.index - 1, [c.heading, *(row[c.index] for row in cells)]) for c in ranking]
    return Table([header, *rows], table.delimiter, notes, dropped=unused)


def _mostly_among(cells: list[str], agents: Roster) -> bool:
    return 2 * sum(agents.find(cell) is not None for cell in set(cells)) > len(cells)
