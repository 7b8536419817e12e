"""Tables with one ranking a row: a name, and then its choices, best first.

The columns are known by now (`roles`). What is left is to turn a row's cells into a list:

    ann, Maps, Bees, Tides         ["Maps", "Bees", "Tides"]
    bo,  Maps > Bees               ["Maps", "Bees"]                 a list within one cell
    cy,  Maps=Bees, Tides          [["Maps", "Bees"], "Tides"]      a tie
    di,  Tides, 0, 0               ["Tides"]                        padding
    ed,  1. Bees 2. Maps           ["Bees", "Maps"]                 a numbered list
    flo, a) Bees, b) Maps          ["Bees", "Maps"]                 any other label of a place

Each of these marks could also be part of a name, as in the course "Maps, old and new" or the room
"0". So the separator, the padding and the tie signs are settled once, from all rows together, and
the user is asked where the rows do not settle them.

A column "side" lets one table hold both sides of a market.
"""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import groupby
from typing import Any

from mechaudit.inputs.draft import (
    Draft,
    DraftSide,
    LazyList,
    WrongSidesError,
    fold,
    require_size,
    shown,
)
from mechaudit.inputs.options import AmbiguityError, ReadOptions
from mechaudit.inputs.python_shapes import pool_draft
from mechaudit.inputs.tables.cells import (
    _CHOICE_SAMPLE,
    asks_for_a_list,
    column_of,
    is_unanswered,
    labelled_list,
    numbered_list,
    pattern_of,
    separator_in,
    split_list,
)
from mechaudit.inputs.tables.columns import Column
from mechaudit.inputs.tables.roles import Roles, seats_of, split_sides
from mechaudit.inputs.tables.table import Table, TableRow

# --------------------------------------------------------------------------------------------------
# From rows to a draft


def rankings_draft(table: Table, roles: Roles, options: ReadOptions, two_sides: bool) -> Draft:
    """A name and its choices in each row."""
    body, headings = roles.body, [column.heading for column in roles.columns]
    require_size(len(body))
    ranked = not two_sides or column_of(headings, "side") is not None
    pool = set(roles.names or ()) if ranked else set()
    entries = _ChoiceParser(body, roles.answers.columns, pool, options).entries
    lists: Sequence[Any] = LazyList(entries, body)
    if roles.continued:
        lists = LazyList(lambda rows: [x for row in rows for x in entries(row)], roles.rows)
    if roles.names is None:
        draft = _unnamed(lists, two_sides)
    else:
        draft = Draft(DraftSide(roles.names, lists), layout="one ranking a row")
    draft.left.places = [row.place for row in body]
    roles.describe(draft, "choice", table, options)
    _read_sides_and_seats(draft, headings, body)
    return draft


def _read_sides_and_seats(draft: Draft, headings: Sequence[str], body: Sequence[TableRow]) -> None:
    """If a column gives each row's side, split the draft by it, and read the right side's seats."""
    side, seats = column_of(headings, "side"), column_of(headings, "capacity")
    if side is None:
        return
    left, right = split_sides(body, side)
    draft.left, draft.right = draft.left.subset(left), draft.left.subset(right)
    draft.columns = {key: [values[i] for i in left] for key, values in draft.columns.items()}
    if not any(draft.right.lists or ()):
        draft.right.lists = None
    if seats is not None:
        draft.capacities = seats_of(draft.right, [body[i].cell(seats) for i in right])


def _unnamed(lists: Sequence[Any], two_sides: bool) -> Draft:
    """Rows without names: agents are numbered in order, as the choices number them."""
    if two_sides:
        draft = Draft(DraftSide(range(1, len(lists) + 1), lists))
    elif all(str(entry).isdecimal() for entries in lists for entry in entries):
        draft = pool_draft(LazyList(lambda row: [int(x[:18]) for x in row], lists))
    else:
        raise WrongSidesError("no column says whose each ranking is; put the names in the first")
    draft.layout = f"one ranking a row, agents numbered from {draft.left.names[0]}"
    return draft


# --------------------------------------------------------------------------------------------------
# From the cells of a row to its choices


_SIGNS = re.compile(r"[=|~{(]")
_WORDS = re.compile(r"\w[\w .'’-]*")
_CLOSING = {"{": "}", "(": ")"}
# Where the label of a place may stand: as a letter or word with a mark, which also parts the
# choices, or as each choice's first word, or as its last.
_LABELLINGS = (
    r"(?i)((?<![^\s;,>|/])(?:[(\[]?(?:\w|[ivx]+) ?[.)\]]+|\w+ ?:)|[①-ⓩ])",
    r"(?:^|[;,>|/]) ?([^\s;,>|/]+) (?:[–=-] )?",
    r" ([^\s;,>|/]+) ?(?:$|[;,>|/])",
)
_FIRST_LABEL = re.compile(r"\W?[aiAI1] ?\W+|[①Ⓐⓐ]")
# From the text of a row to the place of each of its choices, lowest first.
_Places = Callable[[str], dict[str, int]]


class _ChoiceParser:
    """Turns a row into its entries: names, and lists of tied names."""

    def __init__(
        self,
        body: Sequence[TableRow],
        columns: Sequence[Column],
        pool: set[str],
        options: ReadOptions,
    ) -> None:
        """`pool` has the names of one pool's agents, which are never padding or ties."""
        self._columns, self._pool = [column.index for column in columns], pool
        self._width = max(self._columns, default=0) + 1
        self._ties, told = options.tie_signs is not False, options.separator
        self._separator = {None: "", "none": "", "space": " "}.get(told, told) or ""
        self._seen: set[str] = set()
        self._padding = {"", options.padding} - {"none"}
        self._places_in: _Places | None = None
        if options.layout != "rankings" and told not in ("none", "space"):
            texts = [text for row in body[:40] if (text := ";".join(self._cells(row)))]
            self._places_in = _find_numbering(texts, options) or _find_labels(texts, options)
        if self._places_in:
            return
        if told is None:
            self._separator = self._find_separator(columns, options)
        if options.padding is None:
            self._find_padding(body)
        if options.tie_signs is None and not pool:
            self._require_clear_ties(body)

    def entries(self, row: TableRow) -> list[Any]:
        cells = self._cells(row)
        if self._places_in:
            places = self._places_in(text := ";".join(cells))
            if not places:  # Someone has left the labels out.
                return split_list(re.sub("[,>]", ";", text), ";")
            return [
                list(tier)
                for _, tier in groupby(sorted(places, key=places.__getitem__), places.get)
            ]
        if not _SIGNS.search(row.text):
            return cells
        return [self._tie(cell) for cell in _join_brackets(cells)]

    def _cells(self, row: TableRow) -> list[str]:
        """A row's choices as text: split at the separator, and without padding."""
        cells = list(map(row.padded(self._width).__getitem__, self._columns))
        if self._separator:
            cells = [part for cell in cells for part in split_list(cell, self._separator)]
        if not self._seen.issuperset(cells):
            new = set(cells) - self._seen
            self._padding.update(x for x in new if is_unanswered(x) and x not in self._pool)
            self._seen |= new
        if self._padding.isdisjoint(cells):
            return cells
        return [cell for cell in cells if cell not in self._padding]

    def _find_separator(self, columns: Sequence[Column], options: ReadOptions) -> str:
        """What parts the choices if they all stand in one column, and otherwise ""."""
        filled = [column for column in columns if column.filled]
        if len(filled) != 1:
            return ""
        cells = [cell for cell in filled[0].filled[:_CHOICE_SAMPLE] if cell not in self._pool]
        marks = (mark for mark in ">;," if 2 * sum(mark in cell for cell in cells) > len(cells))
        mark = next(marks, "") or separator_in(cells, set(map(fold, self._pool)))
        piped = [cell.replace("|", ">") for cell in cells if "|" in cell]
        if not mark.strip() and options.tie_signs is None and separator_in(piped, set(), False):
            raise AmbiguityError(
                f"'|' under {shown(filled[0].heading)} could part a list or mark a tie",
                {"as a list": {"separator": "|"}, "as a tie": {"tie_signs": True}},
            )
        plural = asks_for_a_list(filled[0].heading)
        if not mark and plural and any(re.search("[ >;,]", cell) for cell in cells):
            mark = next(mark for mark in ">;, " if any(mark in cell for cell in cells))
            raise AmbiguityError(
                f"each cell under {shown(filled[0].heading)} could be a list or one name",
                {
                    "as a list": {"separator": "space" if mark == " " else mark},
                    "as one name": {"separator": "none"},
                },
            )
        return mark

    def _find_padding(self, body: Sequence[TableRow]) -> None:
        """Find a value that only ever ends lists, and that is 0 or is repeated there."""
        sample = [self._cells(row) for row in body[:_CHOICE_SAMPLE]]
        repeated = {cells[-1] for cells in sample if len(cells) > 1 and cells[-1] == cells[-2]}
        for value in sorted(({"0", "0.0"} | repeated) - self._pool):
            alone = re.compile(rf"(?<!\w){re.escape(value)}(?!\w)").search
            rows = (row for row in body if alone(row.text) and value in self._cells(row))
            tails = (cells[cells.index(value) :] for cells in map(self._cells, rows))
            first = next(tails, None)
            if first is None or any(set(tail) != {value} for tail in (first, *tails)):
                continue
            numbered = any(x != value and x[0].isdigit() for cells in sample for x in cells)
            if fold(value) == "0" and (value in repeated or self._pool or not numbered):
                self._padding.add(value)
                continue
            raise AmbiguityError(
                f"{shown(value)} only ever ends a list, so it could be padding or an item",
                {"as padding": {"padding": value}, "as an item": {"padding": "none"}},
            )

    def _require_clear_ties(self, body: Sequence[TableRow]) -> None:
        """Refuse a sign between words that never stand apart: it may belong to one name."""
        if not any(re.search("[=|~]", row.text) for row in body):
            return
        ties = {cell: self._tie(cell) for row in body for cell in self._cells(row)}
        uses = Counter(
            fold(name) for tie in ties.values() for name in ([tie] if isinstance(tie, str) else tie)
        )
        for cell, tie in ties.items():
            if isinstance(tie, str) or cell[0] in _CLOSING or len({*map(pattern_of, tie)}) == 1:
                continue
            alone = [uses[fold(name)] == 1 for name in tie]
            if all(alone) or (any(alone) and not any(name in ties for name in tie)):
                raise AmbiguityError(
                    f"{shown(cell)} could be one name or a tie",
                    {"as one name": {"tie_signs": False}, "as a tie": {"tie_signs": True}},
                )

    def _tie(self, cell: str) -> str | list[str]:
        """The names in "a=b", "a|b", "a~b", "{a,b}" or "(a b)", unless the whole is a name."""
        if cell in self._pool or not self._ties:
            return cell
        if _CLOSING.get(cell[0]) != cell[-1]:
            parts = re.split("[=|~]", cell)
        elif len(parts := re.split("[,;=|~]", cell[1:-1])) == 1 and parts[0] not in self._seen:
            parts = parts[0].split() if cell[0] == "(" else parts
        parts = [part.strip() for part in parts]
        named = parts and all(x in self._pool or _WORDS.fullmatch(x) for x in parts)
        return parts if named and parts != [cell] else cell


def _find_numbering(texts: Sequence[str], options: ReadOptions) -> _Places | None:
    """How to order the choices, if they carry their places or scores.

    A number belongs to the name if the name always has it, as in "2. Bees; 1. Maps".
    """
    lists = list(filter(None, map(numbered_list, texts)))
    counting = all([*each.values()] == [*range(1, len(each) + 1)] for each in lists)
    pairs = {pair for each in lists for pair in each.items()}
    if 2 * len(lists) <= len(texts) or max(map(len, lists)) < 2:
        return None
    if not counting and len(dict(pairs)) == len(pairs):
        return None
    if not counting and options.layout not in ("ranks", "scores"):
        readings = {f"as {kind}": {"layout": kind} for kind in ("ranks", "scores")}
        raise AmbiguityError(
            "the numbers beside the choices could be ranks (1 is best), scores or part of them",
            {**readings, "as part of them": {"layout": "rankings"}},
        )
    sign = -1 if options.layout == "scores" else 1
    return lambda text: {name: sign * number for name, number in numbered_list(text).items()}


def _find_labels(texts: Sequence[str], options: ReadOptions) -> _Places | None:
    """How to order the choices, if everyone has the same label at a place, while the items move.

    Labels need no vocabulary: "a) b)", "I. II." and "top, next, last" are all found so. Unless they
    start as an enumeration does, they could be part of the names, as in "Monday Yoga".
    """
    found = {labelling: _alike_in_labels(texts, labelling) for labelling in _LABELLINGS}
    labelling = max(found, key=lambda each: sum(map(len, found[each])))
    lists = found[labelling]
    labels = list(max(lists, key=len, default={}).values())
    counting = labels and _FIRST_LABEL.fullmatch(labels[0])
    if not lists or len(lists) < (len(texts) / 2 if counting else len(texts)):
        return None
    if not counting and options.layout != "ranks":
        raise AmbiguityError(
            f"{shown(labels[0])} and {shown(labels[1])} could label places or be part of names",
            {"as labels": {"layout": "ranks"}, "as part of names": {"layout": "rankings"}},
        )

    def places_in(text: str) -> dict[str, int]:
        own = {name: fold(label) for name, label in labelled_list(text, labelling).items()}
        order = [*map(fold, labels), *own.values()]  # A later list may be longer.
        return {x: order.index(own[x]) for x in own} if order[0] in own.values() else {}

    return places_in


def _alike_in_labels(texts: Sequence[str], labelling: str) -> list[dict[str, str]]:
    """The lists with the commonest run of labels, if those all differ and some name has two."""
    lists = [each for text in texts if (each := labelled_list(text, labelling))]
    runs = [tuple(map(fold, each.values())) for each in lists]
    usual = max(runs, key=lambda run: sum(len(x) for x in runs if x == run[: len(x)]), default=())
    alike = [each for each, run in zip(lists, runs, strict=True) if run == usual[: len(run)]]
    placed = {(name, place) for each in alike for place, name in enumerate(each)}
    return alike if len(set(usual)) == len(usual) and len(dict(placed)) < len(placed) else []


def _join_brackets(cells: list[str]) -> list[str]:
    """Put together again a group in brackets that the delimiter cut up."""
    joined: list[str] = []
    for cell in cells:
        closing = _CLOSING.get(joined[-1][0]) if joined else None
        if closing and closing not in joined[-1]:
            joined[-1] += cell if len(joined[-1]) == 1 or cell == closing else "," + cell
        else:
            joined.append(cell)
    return joined
