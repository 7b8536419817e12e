r"""The role of every column, in a table with a row for each agent.

>>> from mechaudit.inputs.tables.table import split_text
>>> table = split_text("Timestamp,Name,1st,2nd\n9:10,ann,Maps,Bees\n9:12,bo,Bees,Maps")
>>> roles = assign_roles(table, True, "", ReadOptions(), two_sides=True)
>>> roles.names, [column.heading for column in roles.answers.columns]
(['ann', 'bo'], ['1st', '2nd'])

Roles are given out in this order, and an option such as `--name-column` settles its own:

1. The names: one column, or a first and a last name.
2. Columns about the market: the priority, the seats and the side (`_further_role`).
3. The answers: of the sets that `columns` proposes among the rest, the one with the strongest
   evidence, and with the names that another file has. If several are equally strong, or other
   evidence speaks against the strongest (`_is_doubtful`), the user must say.

Any other column is ignored, and `Roles.describe` names it in a note. It also keeps the cells of the
further columns in `Draft.columns`, where a priority order can be looked up later.

A table of options, beside the main one, has its names in the column that the lists refer to, and
its seats in the column that `seats_column` finds.
"""

import re
import shlex
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations
from typing import Any

from mechaudit.inputs.draft import (
    Draft,
    DraftSide,
    LazyList,
    Roster,
    fold,
    read_count,
    shown,
    unpunctuated,
)
from mechaudit.inputs.options import (
    AmbiguityError,
    ReadOptions,
    ambiguous_layout,
    column_list,
    pick,
)
from mechaudit.inputs.tables.cells import (
    NAME_ROLES,
    TICKS,
    bracketed,
    column_of,
    is_blank,
    is_numeral,
    name_column,
    opinion_score,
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
    """A table of agents.

    Attributes:
        body: the first row of each.
        names: None if no column gives them.
        rows: all rows of each, if any has several. Later ones are dropped unless `continued`.
        continued: whether each further row holds that agent's next choice.
    """

    body: Sequence[TableRow]
    columns: list[Column]
    naming: list[Column]
    names: list[str] | None
    answers: AnswerColumns
    rows: Sequence[list[TableRow]] = ()
    continued: bool = False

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
        draft.left.rows = {row.place: i for i, own in enumerate(self.rows) for row in own}
        if later := [row.place for own in self.rows for row in own[1:]]:
            dropped = f"kept each person's first answer, and dropped {some(later, ', ', 3)}"
            draft.notes.append("a row for each choice, best first" if self.continued else dropped)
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
    known = KnownNames({*table.known}.difference(names or ()))
    if told:
        answers = _as_told(told, shape)
    else:
        pool = set() if two_sides else set(map(fold, names or ()))
        shape = shape if headed else "rankings"
        found = _answer_candidates(free, pool, shape, options)
        best = _strongest(found)
        own = [*naming, *(c for c in free if c.kind == "address" or c.role == "person")]
        if (
            two_sides
            and best
            and _is_doubtful(best[0], found, {*(names or ()), *values_of(own)}, known)
        ):
            rest = [c for c in free if c.kind == "text" and all(c not in x.columns for x in found)]
            found += _answer_candidates(rest, pool, shape, options)
            best += [x for x in found if x not in best and (x.strength or len(x.labels or ()) > 1)]
        # A file that only lists the right side has no preferences.
        listing = not free or options.right or any(c.role == "capacity" for c in columns)
        answers = _only(known.fitting(best) or [AnswerColumns([], 0)] * bool(listing), table)
        if headed and options.layout != "rankings":
            _refuse_words_for_items(answers, options)
    answers.labels = answers.labels and known.labels(answers)
    if options.layout is None and two_sides:
        _refuse_numbered_items(answers)
    roles = Roles(body, columns, naming, names, answers)
    if names and not any(column.role == "side" for column in columns):
        return _once_each(roles, free, options)
    return roles


def is_priority(heading: str, options: ReadOptions) -> bool:
    """Whether `--priority` names this column."""
    return bool(options.priority) and fold(heading) == fold(options.priority).lstrip("-")


def _further_role(column: Column, options: ReadOptions) -> str:
    """The role of a column that holds neither names nor answers: "other" if it has none."""
    if is_priority(column.heading, options):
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
    """The proposals of both kinds, without the weak ones that a matrix outweighs."""
    # With two files, --layout may be meant for the other one.
    told = options.layout in MATRIX_KINDS and options.right is None
    matrices = [] if shape == "rankings" else item_answers(free, pool, told)
    if options.layout in ("scores", "weights"):
        matrices = [each for each in matrices if each.columns[0].kind != "place"] or matrices
    if shape == "matrix" and (matrices or told):
        return _or_opinions(matrices, free, options)
    framed = {column for matrix in matrices if matrix.question for column in matrix.columns}
    rest = [column for column in free if column not in framed]
    words = any(shares([column for column in rest if column.kind == "text"]))
    choices = choice_answers(rest, pool, numbers=shape == "rankings" and not words)
    if any(len(matrix.columns) > 1 for matrix in matrices):
        choices = [each for each in choices if each.strength]
    found = [*choices, *(matrix for matrix in matrices if len(matrix.columns) > 1 or not choices)]
    return _or_opinions(found, free, options)


def _or_opinions(
    found: list[AnswerColumns], free: Sequence[Column], options: ReadOptions
) -> list[AnswerColumns]:
    """Where nothing better is found, ticks or answers such as "very interested" are scores.

    Whether "no" is last or unacceptable is for the user to say.
    """
    opinions = [c for c in free if c.kind == "opinion" or _is_ticked(c)]
    rivals = (each for each in found if each.strength == 2 or not {*each.columns} <= {*opinions})
    if len(opinions) < 2 or any(each.strength or len(each.labels or ()) > 1 for each in rivals):
        return found
    if options.layout != "scores":
        readings = {"as scores": {"layout": "scores"}}
        worst = min((x for c in opinions for x in c.filled), key=lambda x: opinion_score(x) or 0)
        if (opinion_score(worst) or 0) < 0:
            readings[f"if {shown(worst)} is unranked"] = {"layout": "scores", "padding": worst}
        heading, cell = shown(opinions[0].heading), shown(opinions[0].filled[0])
        raise AmbiguityError(f"{heading} has answers such as {cell}", readings)
    words = values_of(opinions)  # A column with one unknown word stays in, so that it is reported.
    opinions = [c for c in free if c in opinions or c.mostly(lambda cell: fold(cell) in words)]
    for column in opinions:
        column.kind = "number"  # From here on they are columns of a matrix like any other.
    return [replace(answers_in(opinions), opinions=True)]


def _is_ticked(column: Column) -> bool:
    return bool(column.heading and column.filled) and TICKS.issuperset(column.values)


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


def _strongest(found: list[AnswerColumns]) -> list[AnswerColumns]:
    """The proposals with the strongest evidence. Any question about other items rivals a matrix."""
    matrices = [each.labels for each in found if each.labels and each.strength == 2]
    rival = [each for each in found if each.question and each.labels not in matrices]
    strongest = max((each.strength for each in found), default=0)
    best = [each for each in found if each.strength == strongest]
    return best + [each for each in rival if each not in best and best[0].labels]


class KnownNames:
    """What another file names, and where those names stand among the words of this table."""

    def __init__(self, names: set[str]) -> None:
        short = sorted(name for name in names if len(name) < 300)
        words = ((tuple(unpunctuated(x).split()), x) for x in short if not is_numeral(x))
        self.by_words = dict(words)

    def within(self, *texts: str) -> set[str]:
        lists = [unpunctuated(re.sub("[>/=|]", " ", text)).split()[:40] for text in texts]
        spans = {tuple(x[a:b]) for x in lists for a, b in combinations(range(len(x) + 1), 2)}
        return {self.by_words[span] for span in spans if span in self.by_words}

    def are_in(self, column: Column) -> bool:
        return bool(self.by_words and self.within(column.heading, *column.filled[:10]))

    def fitting(self, found: list[AnswerColumns]) -> list[AnswerColumns]:
        """If there are any, those that name something in each column, and leave no bare one out."""
        fit = [each for each in found if all(self.are_in(c) for c in each.columns if c.filled)]
        bare = {column for each in fit for column in each.columns if not column.heading}
        return [each for each in fit if bare.issubset(each.columns)] or found

    def labels(self, answers: AnswerColumns) -> list[str]:
        """The items of a matrix by their known names: "Maps" for "Do you like Maps?"."""
        labels = answers.labels or []
        if not self.by_words or all(
            tuple(unpunctuated(x).split()) in self.by_words for x in labels
        ):
            return labels
        named = [self.within(column.heading) for column in answers.columns]
        common = set.intersection(*named)
        own = [max(sorted(each - common), key=len, default="") for each in named]
        return own if len({"", *own}) > len(own) else labels


def _is_doubtful(
    best: AnswerColumns, found: list[AnswerColumns], left: set[str], known: KnownNames
) -> bool:
    """Whether other evidence speaks against the strongest proposal, so that the rest rival it.

    It may name nothing that the other file names. Its choices may be the left side's own names,
    as teammates are. Or they may stand beside a block of ranks, which answers another question.
    """
    parts = (re.split(" ?[,;>] ?", cell[:2000]) for cell in values_of(best.columns))
    chosen = {part for each in parts for part in each if not is_numeral(part)}
    if known.by_words and (chosen or best.labels) and not any(map(known.are_in, best.columns)):
        return True
    own = {part for name in map(fold, left) for part in (name, *name.split())}
    ranks = any(each.labels and are_ranks(each.columns, strict=True) for each in found)
    return not best.labels and (ranks or 3 * len(chosen & own) > len(chosen))


def _only(best: list[AnswerColumns], table: Table) -> AnswerColumns:
    """The one proposal that is left. If there are several, the user must say."""
    if not best:
        raise InputError("no column holds choices or ranks; --choice-columns says which do")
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
    if not answers.labels or len(columns) < 2 or (answers.question and are_ranks(columns)):
        return
    series = len({re.sub(r"\d+", "0", label) for label in answers.labels}) == 1
    codes = all(len(x) > 2 for x in values) and any(x[-1] not in "05" for x in values)
    recurring = 2 * len(values) <= sum(len(column.filled) for column in columns)
    whole = all(map(str.isdecimal, values))
    likely = (series and codes) or ((codes or (series and not answers.question)) and recurring)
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


def _once_each(roles: Roles, free: Sequence[Column], options: ReadOptions) -> Roles:
    """The roles with one entry for each person, who has one name, address or personal number.

    A further row may be a second answer, another person, or if it holds one choice, the next one.
    """
    single = len(roles.answers.columns) == 1 and roles.answers.labels is None
    continued = single and options.layout == "rankings"
    personal = [c for c in free if c.kind == "address" or c.role == "person"]
    personal = [c for c in personal if c.tells_rows_apart and (c.kind != "text" or not c.shared)]
    keys = [(roles.names or [], {"name_column": personal[0].heading if personal else "none"})]
    for column in personal:
        ignoring = ",".join(map(str, [*column_list(options.ignore_columns), column.heading]))
        keys.append(([row.cell(column.index) for row in roles.body], {"ignore_columns": ignoring}))
    firsts = list(range(len(roles.body)))
    for cells, apart in keys:
        for number, first in _repeats(cells):
            if not (continued or options.drop_repeats):
                here, there = roles.body[number].place, roles.body[first].place
                doubt = f"{here}: {shown(cells[number])} appears twice, here and in {there}"
                readings: dict[str, dict[str, Any]] = {}
                if single:
                    readings["with a row for each choice"] = {"layout": "rankings"}
                readings["with the first answer alone"] = {"drop_repeats": True}
                if roles.naming[0].heading and len(roles.columns) > 2:
                    readings["as two people"] = apart
                raise AmbiguityError(doubt, readings)
            firsts[number] = firsts[first]
    rows: dict[int, list[TableRow]] = {}
    for first, row in zip(firsts, roles.body, strict=True):
        rows.setdefault(first, []).append(row)
    if len(rows) == len(firsts):
        return roles
    body, names = [roles.body[i] for i in rows], [keys[0][0][i] for i in rows]
    return replace(roles, body=body, names=names, rows=[*rows.values()], continued=continued)


def _repeats(cells: Sequence[str]) -> Iterator[tuple[int, int]]:
    """Each cell that differs from an earlier one at most in case or spacing, with that one.

    Blanks may repeat, and in a code of two characters case counts.
    """
    seen: dict[str, int] = {}
    for number, cell in enumerate(cells):
        first = seen.setdefault(" ".join(cell.casefold().split()) if cell[2:] else cell, number)
        if first != number and not is_blank(cell):
            yield number, first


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
    named = enumerate(zip(side.names, cells, strict=True))
    return {x: read_count(cell, f"{side.at(i)}the capacity of {x}") for i, (x, cell) in named}


def referred_column(columns: Sequence[Column], listed: set[str]) -> int | None:
    """The column of names in a table of options: the one with most of what the lists name.

    Numbers could agree by chance, so they must all agree, or have a heading such as "ID".
    """
    found = {}
    for column in columns[:20]:
        count, headed = len(listed & {*map(unpunctuated, column.values)}), column.role in NAME_ROLES
        exact = count == len(listed) and not seat_evidence(column.heading)
        if count and column.tells_rows_apart and (column.kind != "number" or headed or exact):
            found[column.index] = count, headed
    return max(found, key=found.__getitem__, default=None)


def seats_column(columns: Sequence[Column], least: int, what: str = "seats") -> Column | None:
    """The column of seats, if one has the `least` evidence in its heading that is asked for.

    Of two that the headings leave open, such as "von" and "bis", it is the one that is never
    smaller. Unless both speak of seats, it must come next, and not dwarf it as a year would.
    """
    whole = [c for c in columns if c.kind == "number" and all(map(str.isdecimal, c.values))]
    evidence = {c: 0 for c in whole if c.role not in ("other", *NAME_ROLES)}
    for column in (c for c in columns if c.role == "capacity" or any(map(is_numeral, c.values))):
        if strength := seat_evidence(column.heading):
            evidence[column] = strength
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
    words = {unpunctuated(cell) for cell in table.rows[0].cells if not is_numeral(cell)}
    if len(table.rows) == 2 and len(words & listed) > 1:  # A column for each option.
        table = table.transposed()
    top = table.rows[0].cells
    titled = column_of(top, "capacity", "name", "id") is not None and words.isdisjoint(listed)
    headed = titled or not any(map(is_numeral, top if column is None else top[column : column + 1]))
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
        if seats is None or seat_evidence(seats.heading) < (seats.role == "other"):
            raise InputError(f"no column seems to hold the {what}; give --column capacity=HEADING")
        column = seats.index
        if len(spare) > 1 and seat_evidence(seats.heading) < 2:
            taken = shown(seats.heading or table.number_of(column))
            flag = "--column capacity=HEADING" if what == "seats" else "--ignore-columns"
            table.notes.append(f"{what} under {taken} ({flag} changes that)")
    if named_by == column:
        named_by = int(column == 0)
    side = DraftSide([row.cell(named_by) for row in body], places=[row.place for row in body])
    others = [c for c in columns if c.index not in (named_by, column) and (c.heading or c.filled)]
    labels = [c.heading or f"column {table.number_of(c.index)}" for c in others]
    return side, [row.cell(column) for row in body], labels
