r"""The role of every column, in a table with a row for each agent.

>>> from mechaudit.inputs.tables.table import split_text
>>> table = split_text("Timestamp,Name,1st,2nd\n9:10,ann,Maps,Bees\n9:12,bo,Bees,Maps")
>>> roles = assign_roles(table, True, "", ReadOptions(), two_sides=True)
>>> roles.names, [column.heading for column in roles.answers.columns]
(['ann', 'bo'], ['1st', '2nd'])

Roles are given out in this order, and an option such as `--name-column` settles its own:

1. The names: one column, or a first and a last name.
2. Columns about the market: the priority, the seats and the side (`_further_role`).
3. The answers: of the sets that `columns` proposes among the rest, those that name what another
   file names (`Table.known`), and of these the one with the strongest evidence. If several are
   equally strong, the user must say.

Any other column is ignored, and `Roles.describe` names it in a note. It also keeps the cells of the
further columns in `Draft.columns`, where a priority order can be looked up later.

A table of options, beside the main one, has its names in the column that the lists refer to, and
its seats in the column that `seats_column` finds.
"""

import re
import shlex
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import Any

from mechaudit.inputs.draft import Draft, DraftSide, LazyList, Roster, fold, shown, unpunctuated
from mechaudit.inputs.options import (
    AmbiguityError,
    ReadOptions,
    ambiguous_layout,
    column_list,
    pick,
)
from mechaudit.inputs.tables.cells import (
    NAME_ROLES,
    bracketed,
    column_of,
    is_blank,
    is_numeral,
    name_column,
    place_asked,
    question_and_label,
    seat_evidence,
)
from mechaudit.inputs.tables.columns import (
    AnswerColumns,
    Column,
    answers_in,
    are_ranks,
    choice_answers,
    columns_of,
    item_answers,
    repeats_in_rows,
    rows_of,
    shares,
    values_of,
)
from mechaudit.inputs.tables.table import Table, TableRow
from mechaudit.model.errors import InputError
from mechaudit.model.phrases import some

# --------------------------------------------------------------------------------------------------
# Choosing the answers


MATRIX_KINDS = ("ranks", "scores", "weights")


@dataclass
class Roles:
    """A table with one row for each agent. `names` is None if no column gives them."""

    body: Sequence[TableRow]
    columns: list[Column]
    naming: list[Column]
    names: list[str] | None
    answers: AnswerColumns

    def describe(self, draft: Draft, held: str, table: Table, options: ReadOptions) -> None:
        """Tell the draft each column's role, where the answers are what `held` says."""
        roles = dict.fromkeys(self.naming, "name") | dict.fromkeys(self.answers.columns, held)
        sided = held == "choice" and any(column.role == "side" for column in self.columns)
        unused = []
        for column in self.columns:
            label = column.heading
            if not label or label in draft.roles:
                label = f"{label} column {table.number_of(column.index)}".strip()
            role = roles.get(column) or _further_role(column, options)
            role = "other" if role in ("capacity", "side") and not sided else role
            if column.heading or column.filled:
                draft.roles[label] = role
                unused += [label] * (role == "other")
            if column.heading and role != held and (role != "name" or column.kind == "number"):
                draft.columns[label] = LazyList(
                    partial(TableRow.cell, column=column.index), self.body
                )
        if unused:
            labels = some(list(map(shown, unused)), ", ", 8)
            draft.notes.insert(0, f"ignored column{'s' * (len(unused) > 1)} {labels}")


def assign_roles(
    table: Table, headed: bool, shape: str, options: ReadOptions, two_sides: bool
) -> Roles:
    """The roles of a table's columns. `shape` is "rankings" or "matrix" if that is known."""
    headings, body = table.rows[0].cells if headed else [], table.rows[headed:]
    columns = columns_of(headings, body)
    told = [columns[table.index_of(each)] for each in column_list(options.choice_columns)]
    naming = _name_columns(table, columns, told, options, two_sides)
    names = _names_in(body, naming) if naming else None
    free = [c for c in columns if c not in naming and _further_role(c, options) == "other"]
    if told:
        answers = _as_told(told, shape)
    else:
        pool = set() if two_sides else set(map(fold, names or ()))
        propose = partial(_answer_candidates, pool=pool, shape=shape if headed else "rankings")
        found = propose(free, options=options)
        if known := {*table.known} - {*(names or ())}:
            rest = [c for c in free if c.kind == "text" and all(c not in x.columns for x in found)]
            found = (
                _fitting(found, known) or _fitting(propose(rest, options=options), known) or found
            )
        # A file that only lists the right side has no preferences.
        listing = not free or options.right or any(c.role == "capacity" for c in columns)
        answers = _best(
            found or [AnswerColumns([], 0)] * bool(listing), table, names if two_sides else None
        )
        if headed and options.layout != "rankings":
            _refuse_words_for_items(answers, options)
    if options.layout is None and two_sides:
        _refuse_numbered_items(answers)
    if names and not any(column.role == "side" for column in columns):
        _refuse_second_answers(body, names, [c for c in free if c.kind != "text" or not c.shared])
    return Roles(body, columns, naming, names, answers)


def _further_role(column: Column, options: ReadOptions) -> str:
    """The role of a column that holds neither names nor answers: "other" if it has none."""
    if options.priority and fold(column.heading) == fold(options.priority).lstrip("-"):
        return "priority"
    return column.role if column.role in ("capacity", "side") else "other"


def _as_told(columns: list[Column], shape: str) -> AnswerColumns:
    """The columns of `--choice-columns`, as choices or as items."""
    numbers = any(column.kind in ("number", "place") for column in columns)
    choices = any(c.kind == "text" or place_asked(c.heading) or not c.heading for c in columns)
    if shape == "matrix" or (numbers and not choices and shape != "rankings"):
        return answers_in(columns)
    return AnswerColumns(columns, 2)


def _answer_candidates(
    free: list[Column], pool: set[str], shape: str, options: ReadOptions
) -> list[AnswerColumns]:
    # With two files, --layout may be meant for the other one.
    """The proposals of both kinds, without the weak ones that a matrix outweighs."""
    told = options.layout in MATRIX_KINDS and options.right is None
    matrices = [] if shape == "rankings" else item_answers(free, pool, told)
    if options.layout in ("scores", "weights"):
        matrices = [each for each in matrices if each.columns[0].kind != "place"] or matrices
    if shape == "matrix" and (matrices or told):
        return matrices
    framed = {column for matrix in matrices if matrix.question for column in matrix.columns}
    rest = [column for column in free if column not in framed]
    words = any(shares([column for column in rest if column.kind == "text"]))
    choices = choice_answers(rest, pool, numbers=shape == "rankings" and not words)
    if any(len(matrix.columns) > 1 for matrix in matrices):
        choices = [each for each in choices if each.strength]
    found = [*choices, *(matrix for matrix in matrices if len(matrix.columns) > 1 or not choices)]
    if not any(each.strength or len(each.labels or ()) > 1 for each in found):
        _refuse_opinions(free)
    return found


def _fitting(found: list[AnswerColumns], known: set[str]) -> list[AnswerColumns]:
    """The proposals in which every column names something `known`.

    An item takes its known name, without the words around it: "Maps" for "Do you like Maps?".
    A column of known names without a heading is a choice. Choices by number could be anything.
    """
    names = {tuple(unpunctuated(name).split()): name for name in sorted(known)}

    def names_in(text: str) -> list[str]:
        words = unpunctuated(re.sub("[>/=|]", " ", text)).split()[:40]
        spans = (tuple(words[a:b]) for a, b in combinations(range(len(words) + 1), 2))
        return [names[span] for span in spans if span in names and not "".join(span).isdecimal()]

    fitting = []
    for each in found:
        texts = [[c.heading] if each.labels else c.filled[:10] for c in each.columns]
        named = [{name for text in cells for name in names_in(text)} for cells in texts if cells]
        if each.labels and not all(tuple(unpunctuated(x).split()) in names for x in each.labels):
            labels = [
                max(sorted(own - named[0].intersection(*named)), key=len, default="")
                for own in named
            ]
            each.labels = labels if len({"", *labels}) > len(labels) else each.labels
        fitting += [each] * (bool(named) and all(named))
    bare = {column for each in fitting for column in each.columns if not column.heading}
    fitting = [each for each in fitting if bare.issubset(each.columns)]
    numbered = [each for each in found if not each.labels and each.columns[0].kind == "number"]
    return [each for each in found if each in fitting + numbered]


def _refuse_opinions(columns: Sequence[Column]) -> None:
    """Answers such as "yes" or "very interested" are preferences, but in no known order."""
    opinions = [column for column in columns if column.kind == "opinion"]
    if len(opinions) > 1:
        raise InputError(
            f"{shown(opinions[0].heading)} has answers such as {shown(opinions[0].filled[0])}, "
            "which give no order; replace them with ranks or scores"
        )


def _refuse_words_for_items(answers: AnswerColumns, options: ReadOptions) -> None:
    """Words under "question [label]", or that recur in a row, may be marks and not choices."""
    columns = answers.columns
    if answers.labels or len(columns) < 2 or any(place_asked(c.heading) for c in columns):
        return
    labels = [question_and_label(column.heading)[1] for column in columns]
    marks = answers.strength < 2 and repeats_in_rows(columns) and not options.drop_repeats
    if marks or all(label and not label.isdecimal() for label in labels):
        raise AmbiguityError(
            f"the words under {shown(columns[0].heading)} could be choices, or marks for an item, "
            "which must be replaced with numbers",
            {"as choices": {"layout": "rankings"}},
        )


def _best(found: list[AnswerColumns], table: Table, left: Sequence[str] | None) -> AnswerColumns:
    """The columns with the strongest evidence. If several have it, the user must say.

    So they must if the choices are the `left` side's own names, as teammates are, or stand beside
    a block of ranks: headings then say too little about which question is meant.
    """
    if not found:
        raise InputError(
            "no column holds choices, or numbers for an item; --choice-columns says which do"
        )
    matrices = [each.labels for each in found if each.labels and each.strength == 2]
    rival = [each for each in found if each.question and each.labels not in matrices]
    strongest = max(each.strength for each in found)
    best = [each for each in found if each.strength == strongest]
    best += [each for each in rival if each not in best and best[0].labels]
    if left and best[0].labels is None:
        own, chosen = (
            {x for name in left for x in (fold(name), *fold(name).split())},
            values_of(best[0].columns),
        )
        mates = 3 * len({x for x in chosen & own if not x.isdecimal()}) > len(chosen)
        ranks = [each for each in found if each.labels and are_ranks(each.columns, strict=True)]
        best += [each for each in (found if mates else ranks) if each not in best]
    if len(best) == 1:
        return best[0]
    readings: dict[str, dict[str, Any]] = {}
    for each in best:
        numbers = ",".join(str(table.number_of(column.index)) for column in each.columns)
        labels = [c.heading or f"column {table.number_of(c.index)}" for c in each.columns]
        span = " to ".join(map(shown, dict.fromkeys([labels[0], labels[-1]])))
        readings[f"from {span}" + "*" * (f"from {span}" in readings)] = {"choice_columns": numbers}
    raise AmbiguityError("more than one set of columns could hold the preferences", readings)


def _refuse_numbered_items(answers: AnswerColumns) -> None:
    """Numbers that recur, but not in a row, may be items: under c1, c2, or if they are codes."""
    columns, values = answers.columns, values_of(answers.columns)
    if not answers.labels or len(columns) < 2 or answers.question:
        return
    series = len({re.sub(r"\d+", "0", label) for label in answers.labels}) == 1
    codes = all(len(x) > 2 for x in values) and any(x[-1] not in "05" for x in values)
    recurring = 2 * len(values) <= sum(len(column.filled) for column in columns)
    whole = all(map(str.isdecimal, values))
    likely = (series and codes) or ((series or codes) and recurring)
    rows = ([cell for cell in row if cell != "0"] for row in rows_of(columns))
    no_repeats = all(len(set(row)) == len(row) for row in rows)
    if likely and whole and len(values - {"0"}) > 1 and no_repeats:
        raise ambiguous_layout(
            "choices by number, ranks or weights", "rankings", "ranks", "weights"
        )


# --------------------------------------------------------------------------------------------------
# Names, and people who answered twice


def _name_columns(
    table: Table,
    columns: Sequence[Column],
    answers: Sequence[Column],
    options: ReadOptions,
    two_sides: bool,
) -> list[Column]:
    """The column of names, or a first and a last name; none if the rows are nameless."""
    if options.unnamed:
        return []
    if options.name_column is not None:
        headings = [column.heading for column in columns]
        return [columns[pick(table.heading_for(options.name_column), headings, "column")]]
    candidates = [each for each in _name_candidates(columns) if not set(each) & set(answers)]
    if not two_sides:
        candidates.sort(key=lambda each: not _are_ranked(each, columns))
    return candidates[0] if candidates else []


def _name_candidates(columns: Sequence[Column]) -> list[list[Column]]:
    """The ways to name the rows, likeliest first. A time is never one."""
    usable = [column for column in columns if column.kind not in ("time", "empty")]

    def headed(*roles: str) -> list[list[Column]]:
        found = [[column] for column in usable if column.role in roles]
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
    return column.role == "choice" or bool(place_asked(heading) or bracketed(heading)[0])


def _may_name(column: Column) -> bool:
    unknown = column.role is None and not column.heading.isdecimal()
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


def _names_in(body: Sequence[TableRow], naming: Sequence[Column]) -> list[str]:
    """Each row's name."""
    names = [" ".join(row.cell(column.index) for column in naming).strip() for row in body]
    if not all(names):
        row = body[names.index("")]
        raise InputError(
            f"{row.place} has no name in column {naming[0].index + 1}; --name-column picks "
            "another column, or with 'none' numbers the rows"
        )
    return names


def _refuse_second_answers(
    body: Sequence[TableRow], names: Sequence[str], rest: Sequence[Column]
) -> None:
    """Refuse two rows from one person: a name spelled anew, or one address or personal number."""
    if len(set(names)) < len(names):
        return  # Building the instance reports a name that is repeated exactly.
    _require_distinct(body, [name if len(name) > 2 else "" for name in names], "keep or rename one")
    for column in rest:
        if (column.kind == "address" or column.role == "person") and column.tells_rows_apart:
            heading = shown(column.heading)
            advice = f"keep one answer, or if they are two people, leave out {heading}"
            _require_distinct(body, [row.cell(column.index) for row in body], advice)


def _require_distinct(body: Sequence[TableRow], cells: Sequence[str], advice: str) -> None:
    """Refuse two rows whose cells differ at most in case or spacing. Blanks may repeat."""
    seen: dict[str, TableRow] = {}
    for row, cell in zip(body, cells, strict=True):
        first = row if is_blank(cell) else seen.setdefault(" ".join(cell.casefold().split()), row)
        if first is not row:
            raise InputError(
                f"{row.place}: {shown(cell)} appears twice, here and in {first.place}; {advice}"
            )


# --------------------------------------------------------------------------------------------------
# Sides and seats


def split_sides(body: Sequence[TableRow], column: int) -> tuple[list[int], list[int]]:
    """The numbers of the left rows and of the right. Unless they say, the first row is left."""
    sides = [fold(row.cell(column)) for row in body]
    labels = list(dict.fromkeys(sides))
    if len(labels) != 2 or "" in labels:
        raise InputError(f"the column 'side' must hold two values, not {shown(labels)[1:-1]}")
    if labels[0] in ("right", "r") or labels == ["1", "0"]:
        labels.reverse()
    left, right = ([i for i, side in enumerate(sides) if side == label] for label in labels)
    return left, right


def seats_of(side: DraftSide, cells: Sequence[str]) -> dict[Hashable, int]:
    """Each agent's capacity from its cell."""
    Roster(side.names, places=side.places)
    for number, cell in enumerate(cells):
        if not fold(cell).isdecimal() or len(cell) > 18:
            raise InputError(
                f"{side.at(number)}the capacity of {side.names[number]} must be a whole number, "
                f"at least 0, not {shown(cell)}"
            )
    return {name: int(fold(cell)) for name, cell in zip(side.names, cells, strict=True)}


def referred_column(columns: Sequence[Column], listed: set[str]) -> int | None:
    """The column of names in a table of options: the one with most of what the lists name.

    Numbers could agree by chance, so they need a heading such as "ID" or the first place.
    """

    def evidence(column: Column) -> tuple[int, bool]:
        headed = column.role in NAME_ROLES
        possible = column.tells_rows_apart and (
            headed or not column.index or column.kind != "number"
        )
        return possible * len(listed & {*map(unpunctuated, column.values)}), headed

    best = max(columns[:20], key=evidence, default=None)
    return best.index if best and evidence(best)[0] else None


def seats_column(columns: Sequence[Column], least: int, what: str = "seats") -> Column | None:
    """The column of seats, if one has the `least` evidence in its heading that is asked for.

    Of two that the headings leave open, such as "von" and "bis", it is the one that is never
    smaller. Unless both speak of seats, they must be neighbours of a like size, as a year is not.
    """
    whole = [c for c in columns if c.kind == "number" and all(map(str.isdecimal, c.values))]
    whole = [c for c in whole if c.role not in ("other", *NAME_ROLES) or seat_evidence(c.heading)]
    evidence = {c: seat_evidence(c.heading) for c in columns if c in whole or c.role == "capacity"}
    most = max([least, *evidence.values()])
    best = [column for column in evidence if evidence[column] == most]
    if len(best) == 2 and set(best) <= set(whole):
        small, large = sorted(best, key=lambda column: sum(map(int, column.values.elements())))
        pairs = [[int(fold(x)) for x in row] for row in rows_of([small, large]) if len(row) > 1]
        alike = large.index == small.index + 1 and all(b <= 10 * max(a, 1) for a, b in pairs)
        if all(a <= b for a, b in pairs) and (most > 0 or alike):
            return large
    if len(best) > 1:
        names = [column.heading or str(column.index + 1) for column in best[:4]]
        flags = [f"--column {shlex.quote(f'capacity={name}')}" for name in names]
        if what == "loads":  # That flag may be needed for the seats.
            others = (",".join(each for each in names if each != name) for name in names)
            flags = [f"--ignore-columns {shlex.quote(each)}" for each in others]
        raise InputError(
            f"the {what} could be under {' or '.join(map(shown, names))}; "
            f"say which with {' or '.join(flags)}"
        )
    return best[0] if best else None


def table_seats(
    table: Table, listed: set[str], named_by: int | None, column: int | None, what: str
) -> tuple[DraftSide, list[str], list[str]]:
    """The names in a table of seats, their cells of seats, and the headings of the other columns.

    `named_by` and `column` are the columns of names and of seats, if the user said which they are.
    If not, the names are those that are `listed` elsewhere. `what` is "seats" or "loads".
    """
    top = table.rows[0].cells
    headed = not any(map(is_numeral, top if column is None else top[column : column + 1]))
    headed |= column_of(top, "capacity", "name", "id") is not None and listed.isdisjoint(
        map(unpunctuated, top)
    )
    body = table.rows[headed:]
    if not body:
        raise InputError("there is a header but no seats under it")
    columns = columns_of(top if headed else [], body)
    if named_by is None:
        named_by = referred_column([c for c in columns if c.index != column], listed)
    if named_by is None:
        named_by = name_column(top, ReadOptions()) if headed else 0
    if column is None:
        spare = [c for c in columns if c.index != named_by or c.role == "capacity"]
        seats = seats_column(spare, 0, what) or (spare[0] if len(spare) == 1 else None)
        if seats is None or seat_evidence(seats.heading) < 0:
            raise InputError(f"no column seems to hold the {what}; give --column capacity=HEADING")
        column = seats.index
    if named_by == column:
        named_by = int(column == 0)
    side = DraftSide([row.cell(named_by) for row in body], places=[row.place for row in body])
    others = [c for c in columns if c.index not in (named_by, column) and (c.heading or c.filled)]
    labels = [c.heading or f"column {table.number_of(c.index)}" for c in others]
    return side, [row.cell(column) for row in body], labels
