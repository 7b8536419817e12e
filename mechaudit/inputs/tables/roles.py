"""The role of every column: name, choice, number for an item, priority, seats, side or other."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from mechaudit.inputs.ambiguity import AmbiguityError, layout_doubt
from mechaudit.inputs.draft import Draft, Lazy
from mechaudit.inputs.options import Options, listed
from mechaudit.inputs.roster import fold, shown
from mechaudit.inputs.tables.choice_columns import choice_answers
from mechaudit.inputs.tables.columns import (
    Answers,
    Column,
    columns_of,
    repeats_in_rows,
    rows_of,
    shares,
    values_of,
)
from mechaudit.inputs.tables.headings import place_asked, question_and_label
from mechaudit.inputs.tables.item_columns import answers_in, item_answers
from mechaudit.inputs.tables.respondents import name_columns, names_in, refuse_second_answers
from mechaudit.inputs.tables.table import Row, Table
from mechaudit.model.errors import InputError
from mechaudit.model.phrases import some

GRIDS = ("ranks", "scores", "weights")


@dataclass
class Roles:
    """A table with one row for each agent. `names` is None if no column gives them."""

    body: Sequence[Row]
    columns: list[Column]
    naming: list[Column]
    names: list[str] | None
    answers: Answers

    def describe(self, draft: Draft, held: str, table: Table, options: Options) -> None:
        """Tell the draft each column's role, where the answers are what `held` says."""
        roles = dict.fromkeys(self.naming, "name") | dict.fromkeys(self.answers.columns, held)
        unused = []
        for column in self.columns:
            label = column.heading
            if not label or label in draft.roles:
                label = f"{label} column {table.number_of(column.index)}".strip()
            role = roles.get(column) or _further_role(column, options)
            if column.heading or column.filled:
                draft.roles[label] = role
                unused += [label] * (role == "other")
            if column.heading and role != held and (role != "name" or column.kind == "number"):
                draft.columns[label] = Lazy(partial(Row.cell, column=column.index), self.body)
        if unused:
            labels = some(list(map(shown, unused)), ", ", 8)
            draft.notes.insert(0, f"ignored column{'s' * (len(unused) > 1)} {labels}")


def assign_roles(
    table: Table, headed: bool, shape: str, options: Options, two_sides: bool
) -> Roles:
    """The roles of a table's columns. `shape` is "rankings" or "matrix" if that is known."""
    headings, body = table.rows[0].cells if headed else [], table.rows[headed:]
    columns = columns_of(headings, body)
    told = [columns[table.index_of(each)] for each in listed(options.choice_columns)]
    naming = name_columns(table, columns, told, options, two_sides)
    names = names_in(body, naming) if naming else None
    free = [c for c in columns if c not in naming and _further_role(c, options) == "other"]
    if told:
        answers = _as_told(told, shape)
    else:
        pool = set() if two_sides else set(map(fold, names or ()))
        found = _candidates(free, pool, shape if headed else "rankings", options)
        # A file that only lists the right side has no preferences.
        listing = not free or options.right or any(c.says == "capacity" for c in columns)
        answers = _best(found or [Answers([], 0)] * bool(listing), table)
        if headed and options.layout != "rankings":
            _refuse_words_for_items(answers, options)
    if options.layout is None and two_sides:
        _refuse_numbered_items(answers)
    if names and not any(column.says == "side" for column in columns):
        refuse_second_answers(body, names, [c for c in free if c.kind != "text" or not c.shared])
    return Roles(body, columns, naming, names, answers)


def _further_role(column: Column, options: Options) -> str:
    if options.priority and fold(column.heading) == fold(options.priority).lstrip("-"):
        return "priority"
    return column.says if column.says in ("capacity", "side") else "other"


def _as_told(columns: list[Column], shape: str) -> Answers:
    numbers = any(column.kind in ("number", "place") for column in columns)
    choices = any(c.kind == "text" or place_asked(c.heading) or not c.heading for c in columns)
    if shape == "matrix" or (numbers and not choices and shape != "rankings"):
        return answers_in(columns)
    return Answers(columns, 2)


def _candidates(free: list[Column], pool: set[str], shape: str, options: Options) -> list[Answers]:
    # With two files, --layout may be meant for the other one.
    told = options.layout in GRIDS and options.right is None
    grids = [] if shape == "rankings" else item_answers(free, pool, told)
    if options.layout in ("scores", "weights"):
        grids = [each for each in grids if each.columns[0].kind != "place"] or grids
    if shape == "matrix" and (grids or told):
        return grids
    framed = {column for grid in grids if grid.question for column in grid.columns}
    rest = [column for column in free if column not in framed]
    words = any(shares([column for column in rest if column.kind == "text"]))
    choices = choice_answers(rest, pool, numbers=shape == "rankings" and not words)
    if any(len(grid.columns) > 1 for grid in grids):
        choices = [each for each in choices if each.strength]
    found = [*choices, *(grid for grid in grids if len(grid.columns) > 1 or not choices)]
    if not any(each.strength or len(each.labels or ()) > 1 for each in found):
        _refuse_verdicts(free)
    return found


def _refuse_verdicts(columns: Sequence[Column]) -> None:
    verdicts = [column for column in columns if column.kind == "verdict"]
    if len(verdicts) > 1:
        raise InputError(
            f"{shown(verdicts[0].heading)} has answers such as {shown(verdicts[0].filled[0])}, "
            "which give no order; replace them with ranks or scores"
        )


def _refuse_words_for_items(answers: Answers, options: Options) -> None:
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


def _best(found: list[Answers], table: Table) -> Answers:
    """The columns with the strongest evidence. If several have it, the user must say."""
    if not found:
        raise InputError("no column holds choices, or numbers for an item")
    grids = [each.labels for each in found if each.labels and each.strength == 2]
    rival = [each for each in found if each.question and each.labels not in grids]
    strongest = max(each.strength for each in found)
    best = [each for each in found if each.strength == strongest]
    best += [each for each in rival if each not in best and best[0].labels]
    if len(best) == 1:
        return best[0]
    readings: dict[str, dict[str, Any]] = {}
    for each in best:
        numbers = ",".join(str(table.number_of(column.index)) for column in each.columns)
        labels = [c.heading or f"column {table.number_of(c.index)}" for c in each.columns]
        span = " to ".join(map(shown, dict.fromkeys([labels[0], labels[-1]])))
        readings[f"from {span}" + "*" * (f"from {span}" in readings)] = {"choice_columns": numbers}
    raise AmbiguityError("more than one set of columns could hold the preferences", readings)


def _refuse_numbered_items(answers: Answers) -> None:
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
    if (
        likely
        and whole
        and len(values) > 1 + ("0" in values)
        and all(len({*x}) == len(x) for x in rows)
    ):
        raise layout_doubt("choices by number, ranks or weights", "rankings", "ranks", "weights")
