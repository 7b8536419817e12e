"""The right side from further sources: its own file, a file of capacities, or one priority."""

import os
from collections.abc import Hashable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from itertools import groupby
from typing import Any

from mechaudit.inputs.ambiguity import AmbiguityError
from mechaudit.inputs.draft import Draft, Side
from mechaudit.inputs.input_file import InputFile, is_path, naming
from mechaudit.inputs.instance import Instance
from mechaudit.inputs.limits import require_size
from mechaudit.inputs.lists import mentions, named_items
from mechaudit.inputs.options import Options
from mechaudit.inputs.python_shapes import aligned, is_names, ranked_side, resolve_indices
from mechaudit.inputs.roster import Roster, fold, shown
from mechaudit.inputs.tables.headings import role
from mechaudit.inputs.tables.numerals import decimal_mark, read_number
from mechaudit.inputs.tables.priorities import by_column
from mechaudit.inputs.tables.seats import seats_of, table_seats
from mechaudit.model import priority_hints
from mechaudit.model.errors import InputError, unknown
from mechaudit.model.phrases import counted


def second_file(path: Any, options: Options) -> InputFile:
    """A file beside the main one. Options about the main file's columns do not carry over."""
    own: dict[str, Any] = dict.fromkeys(("sheet", "matrix", "name_column", "priority"))
    return InputFile(path, replace(options, ignore_columns=(), **own), two_sides=True)


def add_right(draft: Draft, source: Any) -> None:
    """Give the draft the right side in an `InputFile`, or in Python data."""
    if isinstance(source, InputFile):
        side = _side_in(source, draft)
    else:
        side = Side(source) if is_names(source) else ranked_side(source)
    if draft.right is not None and draft.right.lists is not None:
        raise InputError("the right side has rankings already; drop --right")
    if draft.weights is not None and draft.right is not None:
        side = _in_order(side, draft.right.names)
    resolve_indices(side, draft.left.names, 0, prefer_indices=False)
    draft.right = side


def _draft_in(file: InputFile, draft: Draft) -> Draft:
    """The right side's file, with a row for each right agent."""
    if (turned := by_column(file.table, draft.left)) is not None:
        file = copy(file)
        file.table = turned
    try:
        return file.draft("one-sided")
    except AmbiguityError as doubt:
        if not any("choice_columns" in changes for changes in doubt.readings.values()):
            raise
        with naming(file.path):  # No flag picks the columns of this file.
            raise InputError(
                "it is unclear which columns rank the left side; head them 1st, 2nd and so on, "
                "with a tie as ann=bo, or give a table of ranks with a row for each left agent "
                "and a column for each right agent"
            ) from None


def _side_in(file: InputFile, draft: Draft) -> Side:
    other = _draft_in(file, draft)
    side = other.left
    with naming(file.path):
        if other.weights is not None:
            raise InputError(
                "the two ends of an edge share one weight, which belongs in the main file; "
                "if each side has its own numbers, pass --layout scores (larger is better) or "
                "--layout ranks (lower is better)"
            )
        seats = next((v for key, v in other.columns.items() if role(key) == "capacity"), None)
        if seats is not None:
            draft.capacities = seats_of(side, seats)
        left = Roster(draft.left.names, places=draft.left.places)
        if seats is not None and all(left.find(name) is None for name in mentions(side)):
            side.lists = None  # A list of items, whose other columns describe them.
    side.places = [f"{place} of {file.path}" for place in side.places]
    draft.incomplete |= other.incomplete
    draft.ignored += other.unused()
    draft.notes.append(", ".join([f"right side from {file.path}", *other.notes]))
    return side


def _in_order(side: Side, names: Sequence[Hashable]) -> Side:
    Roster(side.names, places=side.places)
    numbers = aligned({name: i for i, name in enumerate(side.names)}, Roster(names))
    if None in numbers:
        raise InputError(f"{names[numbers.index(None)]} has weights but is not on the right side")
    lists = None if side.lists is None else [side.lists[i] for i in numbers]
    return Side(names, lists, [side.places[i] for i in numbers] if side.places else ())


def unreturned_choices(instance: Instance) -> list[str]:
    """A warning if the right side leaves out some who list it, as a file of siblings alone does."""
    if not instance.incomplete:
        return []
    names, left = instance.names, instance.left or 0
    accepted = [set(ranking) for ranking in instance.rankings[left:]]
    futile = (
        (agent, choice)
        for agent, ranking in enumerate(instance.rankings[:left])
        for choice in ranking
        if agent not in accepted[choice - left]
    )
    if (first := next(futile, None)) is None:
        return []
    agent, choice = (names[each] for each in first)
    count = counted(1 + sum(1 for _ in futile), "choice")
    return [
        f"warning: {count} can never be met, as when {agent} lists {choice} and is not on its list"
    ]


def add_capacities(draft: Draft, given: Any, options: Options) -> None:
    """Give the draft capacities. A file of them also says who is on the right."""
    if not is_path(given):
        draft.capacities = given
        return
    file = second_file(given, Options(encoding=options.encoding))
    seats: Any
    with naming(file.path):
        if file.format == "table":
            seats = table_seats(file.table)
        elif file.format == "json":
            seats = file.json()
            seats = seats.get("capacities", seats) if isinstance(seats, dict) else seats
        else:
            raise InputError("capacities are a table of names and seats, or JSON")
    draft.capacities = seats
    draft.notes.append(", ".join([f"capacities from {file.path}", *file.notes]))
    if draft.right is None and draft.weights is None and isinstance(seats, Mapping):
        draft.right = Side(list(seats))


def add_priority(draft: Draft, priority: str) -> bool:
    """Give every right agent the same ranking of the whole left side. True if that is by lot."""
    if draft.weights is not None or (draft.right is not None and draft.right.lists is not None):
        raise InputError(
            f"the right side has preferences already; drop --priority ({priority_hints.FOR_FLAG})"
        )
    names = list(draft.left.names)
    column = next((key for key in draft.columns if fold(key) == fold(priority).lstrip("-")), None)
    order: list[Any]
    if column is not None:
        falling = priority.startswith("-")
        order = _by_column(draft.left, draft.columns[column], column, falling)
        how = f"by {column!r}, {'highest' if falling else 'lowest'} first"
    elif priority == "file-order":
        order, how = names, "in file order"
    elif priority == "lottery":
        order, how = [names], "by lot"
    elif os.path.isfile(priority):
        raise InputError(f"--priority names a column; for a file, give --right {priority}")
    else:
        error = unknown("priority", priority, [*draft.columns, "file-order", "lottery"])
        raise InputError(f"{error} ({priority_hints.FOR_FLAG})")
    right = draft.right = draft.right or named_items(draft)
    require_size(0, len(right.names) * len(names))
    right.lists = [order] * len(right.names)
    draft.notes.append(f"the right side ranks {how}")
    return column is None and priority == "lottery"


def _by_column(side: Side, cells: Sequence[str], column: str, falling: bool) -> list[Any]:
    placed = [(place, [cell]) for place, cell in zip(side.places, cells, strict=True)]
    mark = decimal_mark(placed, "", None)
    values: list[Any] = [read_number(cell, mark) for cell in cells]
    for number, value in enumerate(values):
        if value is None or isinstance(value, str):
            raise InputError(
                f"{side.at(number)}{side.names[number]} has {shown(cells[number])} under "
                f"{column!r}, which is no number"
            )
    order = sorted(range(len(values)), key=values.__getitem__, reverse=falling)
    tiers = [[side.names[i] for i in tier] for _, tier in groupby(order, values.__getitem__)]
    return [tier if len(tier) > 1 else tier[0] for tier in tiers]
