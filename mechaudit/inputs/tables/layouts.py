r"""Which layout a table has, and so which reader gets it.

>>> from mechaudit.inputs.tables.table import split_text
>>> texts = "from,to,weight\na,b,3\nb,c,1", "name,x,y\na,0,0\nb,3,4", ",a,b\na,0,3\nb,3,0"
>>> [detect_layout(split_text(text), ReadOptions(), two_sides=False) for text in texts]
['edges', 'points', 'matrix']

`detect_layout` goes from strong signs to weak: the user's `--layout`, the same names above and
beside a square, the headings of an edge list or of coordinates, and last the numbers themselves. A
table with words in its body is left to `roles`, which decides column by column. A table of bare
numbers is the hard case, since "1,3,2" may be an agent and its choices, an edge and its weight, a
point, or a row of a matrix. Where two layouts fit, the user is asked.

Every reader takes a row for each agent. A table that seems to give each agent a column is
transposed first, if the user says so, or if the other side's names prove it. One with a row for
each answer is folded together by `answers_only`, which also drops previews and abandoned answers.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import starmap, zip_longest

from mechaudit.inputs.draft import (
    Draft,
    DraftSide,
    Roster,
    WrongSidesError,
    fold,
    ignored,
    require_size,
    shown,
)
from mechaudit.inputs.options import AmbiguityError, ReadOptions, ambiguous_layout
from mechaudit.inputs.tables.cells import (
    METADATA_ROLES,
    NAME_ROLES,
    asks_to_choose,
    column_of,
    is_blank,
    is_datum,
    is_numeral,
    name_column,
    numbered_list,
    pattern_of,
    place_asked,
    place_named,
    role,
    scale_point,
    words_of,
)
from mechaudit.inputs.tables.columns import are_alike, are_ranks, columns_of
from mechaudit.inputs.tables.matrices import (
    CORNER_ROLES,
    edge_columns,
    edge_list_draft,
    has_item_header,
    items_draft,
    matrix_draft,
    table_matrix,
)
from mechaudit.inputs.tables.points import Points, coordinate_columns, points_draft
from mechaudit.inputs.tables.ranking_rows import rankings_draft
from mechaudit.inputs.tables.roles import Roles, assign_roles
from mechaudit.inputs.tables.table import Table, TableRow, has_header, is_plain_header
from mechaudit.inputs.validation import mentions
from mechaudit.model.errors import InputError
from mechaudit.model.phrases import counted, some

# --------------------------------------------------------------------------------------------------
# From a table to a draft


_SAMPLE = 40


def table_draft(table: Table, options: ReadOptions, two_sides: bool) -> Draft:
    """The draft in a trimmed table, which is left as it is."""
    if options.transpose is None:
        _refuse_if_sideways(table.rows, options, two_sides)
    table = table.transposed() if options.transpose else table
    shape = detect_layout(table, options, two_sides)
    if shape == "edges":
        draft = edge_list_draft(table, options, two_sides)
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


def _agent_rows(table: Table, shape: str, options: ReadOptions, two_sides: bool) -> Draft:
    """The draft of a table with a row for each agent."""
    rows, headed = table.rows, True if table.codes else options.header
    if headed is None:
        headed = has_item_header(rows) if shape == "matrix" else has_header(rows, two_sides)
    if headed and len(rows) == 1:
        missing = "rankings" if rows[0].cell(0) and shape != "matrix" else "numbers"
        raise InputError(f"there is a header but no {missing} under it")
    if shape == "matrix" and headed and _lacks_corner(rows):
        rows = [TableRow(rows[0].number, "\0" + rows[0].text), *rows[1:]]
    table = replace(table, rows=rows)
    if shape == "matrix" and not headed and _bare(rows):
        return matrix_draft(table_matrix(table, False, options, two_sides), options)
    roles = assign_roles(table, headed, shape, options, two_sides)
    read = rankings_draft if roles.answers.labels is None else items_draft
    draft = read(table, roles, options, two_sides)
    draft.notes += _lone_last_row(roles)
    if two_sides and headed and not options.choice_columns:
        draft.item_warnings += _item_warnings(roles, options)
    return draft


def _lacks_corner(rows: Sequence[TableRow]) -> bool:
    """Whether the header has no cell above the names, as R writes it."""
    corner = rows[0].cell(0)
    short = rows[0].width < max(row.width for row in rows)
    return short and bool(corner) and role(corner) not in CORNER_ROLES


def _bare(rows: Sequence[TableRow]) -> bool:
    """Whether there are only numbers beside the first column."""
    return _numeric([cell for row in rows[:_SAMPLE] for cell in row.cells[1:]])


def _item_warnings(roles: Roles, options: ReadOptions) -> list[str]:
    """A warning if bare headings are all that tells the items of a two-sided table."""
    answers, columns = roles.answers, roles.answers.columns
    headings = [column.heading for column in columns]
    if len(columns) < 2 or not all(headings) or answers.question or are_alike(headings):
        return []
    span = f"from {shown(headings[0])} to {shown(headings[-1])}"
    if answers.labels is not None:
        if are_ranks(columns, strict=True) or all(column.kind == "place" for column in columns):
            return []
        return [f"warning: each column {span} was taken for an item (--ignore-columns drops one)"]
    sided = any(column.role == "side" for column in roles.columns)
    words = [cell for column in columns if column.kind == "text" for cell in column.filled[:1]]
    if answers.strength == 2 or options.layout == "rankings" or sided or not words:
        return []
    return [
        f"warning: words such as {shown(words[0])} in the columns {span} were taken for items "
        "(if they are ratings, replace them with numbers)"
    ]


def _lone_last_row(roles: Roles) -> list[str]:
    """A warning if only the last row has a name and nothing else, as a footer has."""
    *above, last = roles.body
    alone = last.width == 1 and len(above) > 1 and all(row.width > 1 for row in above)
    if not alone or not roles.names or not roles.answers.columns:
        return []
    return [f"warning: the last row, {shown(last.text)}, was taken for an agent"]


# --------------------------------------------------------------------------------------------------
# The answers in a survey's export


# Headings, and the cells under them that mark a row as a trial or as abandoned.
_UNFINISHED = {
    "(?:response |completion )?status|response type|distribution ?channel|antworttyp|statut": (
        r"(?:survey |umfrage)?(?:preview|vorschau|aperçu|vista previa|test|spam|incomplet\w?|"
        r"partial(?:ly completed?)?|abandon\w*|in progress|unfinished|abgebrochen|"
        r"not (?:finished|completed?|started))(?: response| de .*)?"
    ),
    "finished|completed?|submitted|beendet|abgeschlossen|terminé|finalizado|finito|voltooid": (
        "false|0|no?|falsch|nein|faux|non|falso|nee|onwaar"
    ),
    "progress|fortschritt|progression|progreso": r"\d\d? ?%?",
    "submit ?date|date submitted|datum abgeschickt|date de soumission": "",
}
# The same in the codes of Qualtrics and of REDCap, each of which is known by one of its columns.
_UNFINISHED_CODES = {
    "ResponseId": {"status|response type": "1|2|8|9|12|17"},
    "record_id": {".* complete": "0|incomplete"},
}


def answers_only(table: Table, options: ReadOptions) -> Table:
    """The table without previews and abandoned answers, and with one row for each person."""
    if options.header is False or len(table.rows) < 3 or options.transpose:
        return table
    table = _without_nameless(_without_unfinished(table))
    long = table.rows[0].width < 50 and options.layout != "edges" and not options.unnamed
    return _with_a_row_for_each(table, options) if long else table


def _without_unfinished(table: Table) -> Table:
    """The table without previews and abandoned answers, unless it would then have none."""
    top, *body = table.rows
    codes = next(filter(None, map(_UNFINISHED_CODES.get, (*top.cells, *table.codes))), {})
    for headings, cells in (_UNFINISHED | codes).items():
        for column, heading in enumerate(top.cells[:200]):
            if not re.fullmatch(headings, words_of(heading)):
                continue
            gone = {row for row in body if re.fullmatch(cells, fold(row.cell(column)))}
            if 0 < len(gone) < len(body):
                body = [row for row in body if row not in gone]
                note = (
                    f"skipped {some([row.place for row in sorted(gone)], ', ', 3)} for "
                    f"{shown(min(gone).cell(column))} under {shown(heading)} "
                    f"(--ignore-columns {table.number_of(column)} keeps such rows)"
                )
                table = replace(table, rows=[top, *body], notes=[*table.notes, note])
    return table


def _without_nameless(table: Table) -> Table:
    """The table without rows that have only what the survey tool filled in, such as a time."""
    top, *body = table.rows
    if (named_by := column_of(top.cells[:50], "name", "first name", "person")) is None:
        return table
    automatic = {i for i, text in enumerate(top.cells[:50]) if role(text) in ("other", "id")}
    kept = [row for row in body if row.cell(named_by) or row.without(automatic).text] or body
    notes = [f"skipped {counted(len(body) - len(kept), 'row')} with no name and no answer"]
    return replace(table, rows=[top, *kept], notes=table.notes + notes * (kept != body))


def _with_a_row_for_each(table: Table, options: ReadOptions) -> Table:
    """A table with a row for each answer, made into one with a column for each question.

        Name, Year, Question,      Answer
        ann,  2,    First choice,  Bees           Name, Year, , , First choice, Second choice
        ann,  2,    Second choice, Maps           ann,  2,    , , Bees,         Maps

    The questions are known by their heading, or as they ask for places. The answers are known by
    theirs, or are all else that varies among one person's rows. Every column keeps its number for
    the flags, and is emptied if it varies. Any other table is returned as it is.
    """
    top, *body = table.rows
    columns = columns_of(top.cells, body[:_SAMPLE] + body[-_SAMPLE:])
    asking = [c for c in columns if len({*map(place_asked, c.filled)} - {None}) > 1]
    asking += sorted((c for c in columns if c.role == "question"), key=lambda c: c.kind == "number")
    if not asking:
        return table
    if place_asked(asking[0].heading):  # There is no header.
        headed = replace(table, rows=[TableRow(0, "name"), *table.rows])
        return table if (wide := _with_a_row_for_each(headed, options)) is headed else wide
    naming = [c.index for c in columns if c.role in ("name", "first name", "last name", "person")]
    naming = naming or [name_column(top.cells, options)]
    people = defaultdict(list)
    for row in body:
        people[tuple(map(row.cell, naming))].append(row)
    cells = (zip_longest(*(row.cells for row in rows), fillvalue="") for rows in people.values())
    varying = {i for own in cells for i, column in enumerate(own) if len(set(column)) > 1}
    rest = [c for c in columns if c.index in varying and c not in asking and c.kind != "time"]
    given = [column for column in columns if column.role == "answer"] or rest
    if len(given) != 1 or len(people) == len(body):
        return table
    headed_so = {given[0].role, asking[0].role} & {"answer", "question"}
    if not headed_so and (given[0].kind != "text" or 4 * len(people) > 3 * len(body)):
        return table  # These are edges to items such as "Option 1", or someone answered twice.
    # One question may have a row for each item, which another column then names.
    asked = [asking[0].index]
    if any(len({row.cell(asked[0]) for row in rows}) < len(rows) for rows in people.values()):
        asked += [column.index for column in rest if column.kind == "text" and column not in given]
    emptied = {*varying, *asked, given[0].index}
    unused = [top.cell(column) for column in sorted(varying - {*asked, given[0].index})]
    rows = []
    for row, answers in _answers_of(top, [*people.values()], asked, given[0].index, options):
        kept = ["" if column.index in emptied else row.cell(column.index) for column in columns]
        rows.append(TableRow.of(row.number, kept + answers))
    notes = [*table.notes, "a row for each answer", *ignored(unused)]
    return replace(table, rows=rows, notes=notes, dropped=unused)


def _answers_of(
    top: TableRow, people: list[list[TableRow]], asked: list[int], answer: int, options: ReadOptions
) -> Iterator[tuple[TableRow, list[str]]]:
    """The header with the questions, and then each person's first row with the answers."""
    asks = {row: " - ".join(map(row.cell, asked)).strip(" -") for own in people for row in own}
    questions = list(dict.fromkeys(asks.values()))
    require_size(0, len(questions) * len(people))
    yield top, questions
    for rows in people:
        first: dict[str, TableRow] = {}
        for row in rows:
            if first.setdefault(asks[row], row) != row and not options.drop_repeats:
                advice = "--drop-repeats keeps the first"
                raise InputError(f"{row.place} answers {shown(asks[row])} again; {advice}")
        yield rows[0], [first[each].cell(answer) if each in first else "" for each in questions]


# --------------------------------------------------------------------------------------------------
# Detecting the layout


def detect_layout(table: Table, options: ReadOptions, two_sides: bool) -> str:
    """One of "rankings", "unnamed rankings", "edges", "points" and "matrix"; or "" if unclear."""
    rows, layout = table.rows, options.layout
    if layout in ("edges", "points"):
        return layout
    _refuse_if_nameless(rows, options, two_sides)
    if layout in ("ranks", "scores") and _ranks_stand_within(rows):
        return ""
    if layout == "rankings":
        return "unnamed rankings" if not two_sides and _unnamed_lists(rows) else layout
    if not two_sides and _labelled_square(rows):
        return "matrix"
    if not two_sides and layout is None and _unnamed_lists(rows):
        return "unnamed rankings"
    if not options.choice_columns and _edge_list(rows, options):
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
            raise ambiguous_layout("points, or weights for items", "points", "weights")
    worded = any(_wordy([row.cell(i) for row in below]) for i in range(1, min(len(top), 50)))
    asking = any(
        role(cell) == "choice" or asks_to_choose(cell) for cell in top[1:50] if role(cell) != "rank"
    )
    if worded or asking or role(top[0]) == "choice" or not _bare(below):
        return ""
    return _numbers_across(rows, options) if two_sides else _numbers_in_pool(rows, options)


def _refuse_if_nameless(rows: Sequence[TableRow], options: ReadOptions, two_sides: bool) -> None:
    """Ask, if each row is an order of 1 to m, first cell and all, and so has no room for a name.

    One pool would have m rows.
    """
    sample = [row.cells for row in rows[:_SAMPLE]]
    counting = all(cells[0] == str(number) for number, cells in enumerate(sample, 1))
    if counting or rows[0].width < 3 or not _all_ranks(sample) or options.header:
        return
    named = len({cells[0] for cells in sample}) == len(sample) or _has_diagonal(rows[:_SAMPLE], 0)
    if not two_sides and not (named and len(rows) == rows[0].width):
        raise WrongSidesError(f"{len(rows)} rows that order {rows[0].width} items are two sides")
    if two_sides and options.name_column is None and options.right is None:
        kinds = [options.layout] if options.layout else ["ranks", "rankings", "scores"]
        readings = {f"as {kind}": {"layout": kind, "name_column": "none"} for kind in kinds}
        raise AmbiguityError("these numbers seem to have no names beside them", readings)


def _ranks_stand_within(rows: Sequence[TableRow]) -> bool:
    """Whether cells are choices with their ranks, as "Maps (2)" and "top Maps" are."""
    cells = [cell for row in rows[1:3] for cell in row.cells[1:50] if not is_blank(cell)]
    numbered = sum(len(numbered_list(cell)) > cell[:1].isdigit() for cell in cells)
    worded = [cell for cell in cells if " " in cell and not (is_datum(cell) or place_named(cell))]
    return numbered > 1 or (
        len(worded) > 1 and not _labelled_square(rows) and not any(map(scale_point, cells))
    )


def _wordy(cells: Sequence[str]) -> bool:
    return not _numeric(cells) and sum(not is_blank(cell) for cell in cells) > 1


def _numeric(cells: Sequence[str]) -> bool:
    """Whether cells hold numbers, but for a typo that a later message will name."""
    filled = [cell for cell in cells[:5000] if not is_blank(cell)]
    return 3 * sum(map(is_numeral, filled)) >= 2 * len(filled) > 0


def _labelled_square(rows: Sequence[TableRow]) -> bool:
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


def _edge_list(rows: Sequence[TableRow], options: ReadOptions) -> bool:
    """Whether each row is two names and a number: by the headings, or as first names recur."""
    top, below = rows[0].cells, rows[1:_SAMPLE]
    if len(top) > 12 or not below:
        return False
    roles = set(map(role, top))
    first, second, value = edge_columns(top, below, options)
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


def _is_long_form(rows: Sequence[TableRow], first: int, second: int, value: int | None) -> bool:
    """Whether a number's heading says what it is, and each name has a row for each of its items."""
    heading = rows[0].cell(value or 0)
    if role(heading) not in ("choice", "rank", "score", "weight") or place_asked(heading):
        return False
    pairs = {(row.cell(first), row.cell(second)) for row in rows[1:]}
    count = len({name for name, _ in pairs})

    def is_aside(column: int, heading: str) -> bool:
        """Whether a further column is a usual one, or says one thing of each person."""
        usual = not heading or role(heading) in METADATA_ROLES
        return usual or len({(row.cell(first), row.cell(column)) for row in rows[1:]}) == count

    rest = (each for each in enumerate(rows[0].cells) if each[0] not in (first, second, value))
    return 4 * count <= 3 * len(pairs) and all(starmap(is_aside, rest))


def _zero_diagonal(rows: Sequence[TableRow]) -> bool:
    return all(fold(row.cell(i)) == "0" or is_blank(row.cell(i)) for i, row in enumerate(rows))


def _unnamed_lists(rows: Sequence[TableRow]) -> bool:
    """Whether row i holds the numbers of all rows but i, counted from 0 or from 1."""
    if rows[0].width != len(rows) - 1:
        return False
    for start in (0, 1):
        everyone = set(map(str, range(start, start + len(rows))))
        fits = [{*row.cells} == everyone - {str(i)} for i, row in enumerate(rows[:_SAMPLE], start)]
        if 4 * sum(fits) >= 3 * len(fits):
            return True
    return False


def _numbers_in_pool(rows: Sequence[TableRow], options: ReadOptions) -> str:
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
        raise ambiguous_layout(
            "names and their choices, or a matrix", "rankings", "ranks", "weights"
        )
    if known >= 0.7 and 10 * len(everyone) >= 7 * len(names):
        return "rankings"
    if width - len(body) in (0, 1) and (len(body) > 3 or _has_diagonal(body, width - len(body))):
        return "matrix"
    if headed and any(set(entries) >= {"1", "2"} for entries in lists):
        return "matrix"
    raise ambiguous_layout("points, edges or a matrix", "points", "edges", "weights", "rankings")


def _has_diagonal(body: Sequence[TableRow], start: int) -> bool:
    return len({fold(row.cell(start + i)) for i, row in enumerate(body)}) == 1


def _numbers_across(rows: Sequence[TableRow], options: ReadOptions) -> str:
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
    raise ambiguous_layout("choices by number, ranks or weights", "rankings", "ranks", "weights")


# --------------------------------------------------------------------------------------------------
# Tables that give each agent a column


Lines = Sequence[Sequence[str]]
_MOST_ROWS, _MOST_COLUMNS = 500, 200


def _refuse_if_sideways(rows: Sequence[TableRow], options: ReadOptions, two_sides: bool) -> None:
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
    if role(top[0]) in NAME_ROLES or any(map(is_datum, top[1:])):
        return False
    repeats = any(len(set(_filled(row))) < len(_filled(row)) for row in body)
    if not two_sides:
        return 2 * sum(len({*row}) < len(row) for row in body) >= len(body) and items <= {*top}
    if not items.isdisjoint(top):
        return False
    series = len({*map(pattern_of, top[1:])}) == 1 and not repeats
    counting = _all_ranks([first]) and not series
    return counting or 2 * len(items.intersection(first)) > len(first)


def priorities_by_column(table: Table, left: DraftSide) -> Table | None:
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
    unlisted = [
        column for column in numbers if column.heading and column.role not in METADATA_ROLES
    ]
    ranking = [c for c in columns if fold(c.heading) in listed or c in unlisted]
    unused = [c.heading for c in columns if c is not naming and c not in ranking and c.heading]
    notes = [*table.notes, "a column for each right agent"]
    notes += [f"ignored column {heading!r}" for heading in unused]
    cells = [row.padded(len(columns)) for row in body]
    header = TableRow.of(-naming.index - 1, ["", *(row[naming.index] for row in cells)])
    rows = [
        TableRow.of(-c.index - 1, [c.heading, *(row[c.index] for row in cells)]) for c in ranking
    ]
    return Table([header, *rows], table.delimiter, notes, dropped=unused)


def _mostly_among(cells: list[str], agents: Roster) -> bool:
    return 2 * sum(agents.find(cell) is not None for cell in set(cells)) > len(cells)
