"""`read_instance`: from a main file, and perhaps further sources, to an instance.

A market often comes in pieces:

    read_instance("students.csv", "two-sided", capacities="seats.csv", priority="-GPA")

The main source gives a draft. The right side's file, the capacities, the priority order and the
constraints in columns are added to that draft. It is then built and cross-checked once, as a whole.

One call may need several attempts. With no problem named, the input is tried as one pool, then as
two sides that both rank, then as agents and items; `WrongSidesError` moves on to the next. After an
`AmbiguityError`, each possible reading is tried for the message. A file may be a pipe, so its bytes
are kept in an `InputFile`, and every attempt makes a new draft from that.
"""

import contextlib
import os
import re
import shlex
from collections.abc import Hashable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cache, partial
from importlib import import_module
from itertools import groupby
from pathlib import Path
from typing import Any

from mechaudit.inputs.cross_checks import guessed_encoding, likely_misspellings, unreturned_choices
from mechaudit.inputs.draft import (
    Draft,
    DraftSide,
    Roster,
    WrongSidesError,
    fold,
    ignored,
    require_size,
    shown,
    unpunctuated,
)
from mechaudit.inputs.files import decode, errors_from, is_path, read_bytes, split_sheet, write_json
from mechaudit.inputs.formats import (
    PREFLIB_SUFFIXES,
    glasgow_draft,
    looks_like_glasgow,
    looks_like_preflib,
    looks_like_tsplib,
    looks_like_ucinet,
    preflib_draft,
    refuse_unread,
    tsplib_draft,
    ucinet_draft,
)
from mechaudit.inputs.instance import Instance
from mechaudit.inputs.options import AmbiguityError, Changes, ReadOptions, column_list, explained
from mechaudit.inputs.python_data import as_instance, looks_like_json, parse_json, python_draft
from mechaudit.inputs.python_shapes import aligned, is_names, ranked_side, resolve_indices
from mechaudit.inputs.tables.cells import (
    column_of,
    decimal_mark,
    is_numeral,
    place_asked,
    read_number,
)
from mechaudit.inputs.tables.columns import columns_of
from mechaudit.inputs.tables.constraint_columns import (
    ConstraintCell,
    ConstraintColumns,
    Cut,
    column_in,
    warnings_on,
)
from mechaudit.inputs.tables.layouts import (
    answers_only,
    detect_layout,
    priorities_by_column,
    table_draft,
)
from mechaudit.inputs.tables.points import Points, points_draft
from mechaudit.inputs.tables.roles import (
    is_priority,
    referred_column,
    seats_column,
    seats_of,
    table_seats,
)
from mechaudit.inputs.tables.table import Table, TableRow, read_sheet, split_text, trim
from mechaudit.inputs.validation import build, mentions, named_items
from mechaudit.model.errors import FOR_FLAG, InputError, unknown
from mechaudit.model.problems import problem_named
from mechaudit.options.reading import AGENT_ROLES, OPTION_ROLES

# --------------------------------------------------------------------------------------------------
# One file


_BY_SUFFIX = {"json": "json", "tsp": "tsplib", "atsp": "tsplib", "dl": "ucinet"}
_BY_SUFFIX |= dict.fromkeys(PREFLIB_SUFFIXES, "preflib")


class InputFile:
    """A file that was read once, so a pipe works too. "book.xlsx#name" picks a sheet.

    `format` is "table", "json", "preflib", "glasgow", "tsplib" or "ucinet". The content decides
    it, and the file's suffix only if the content does not.
    """

    def __init__(self, path: str | os.PathLike[str], options: ReadOptions, two_sides: bool) -> None:
        self.path = os.fspath(path)
        file, sheet = split_sheet(self.path)
        self.options = options if sheet is None else replace(options, sheet=sheet)
        self._suffix = Path(file.lower().removesuffix(".gz")).suffix[1:]
        self.notes: list[str] = []
        self.table = Table([])
        self.cuts: list[Cut] = []
        self._text = ""
        data = read_bytes(file)
        with errors_from(self.path):
            self.format = self._open(data)
            del data
            if self.format == "table":
                if self._text:
                    self.table, self._text = split_text(self._text, options.delimiter), ""
                trim(self.table, options, two_sides)
            if options.matrix is not None and self.format != "ucinet":
                raise InputError("--matrix picks from a UCINET DL file, and this is none")

    def _open(self, data: bytes) -> str:
        """Read the sheet or decode the text, and give the format."""
        if data.startswith(b"PK\x03\x04"):
            self.table = read_sheet(data, self.options.sheet)
            return "table"
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError("this is an old or encrypted workbook; save it as xlsx or CSV")
        if self.options.sheet is not None:
            raise InputError("--sheet picks from an xlsx workbook, and this is none")
        self._text, guessed = decode(data, self.options.encoding)
        if guessed:
            self.notes.append(guessed_encoding(self._text, guessed))
        if not self._text or self._text.isspace():
            raise InputError("the file is empty")
        tests = {
            "json": looks_like_json,
            "ucinet": looks_like_ucinet,
            "tsplib": looks_like_tsplib,
            "preflib": looks_like_preflib,
            "glasgow": looks_like_glasgow,
        }
        found = (name for name, test in tests.items() if test(self._text))
        chosen = next(found, _BY_SUFFIX.get(self._suffix, "table"))
        if chosen == "table":
            refuse_unread(self._text, self._suffix)
        return chosen

    def json(self) -> Any:
        with errors_from(self.path):
            return parse_json(self._text)

    def cut(self, columns: ConstraintColumns, roles: Sequence[str]) -> None:
        """Move the columns of these roles from the table to `cuts`."""
        if self.format == "table":
            with errors_from(self.path):
                self.table, self.cuts = columns.take(self.table, roles)
        if any(map(columns.shows_header, self.cuts)) and self.options.header is None:
            self.options = replace(self.options, header=True)

    def option_column(self, columns: ConstraintColumns) -> int | None:
        """Where the table has the column of `--column option`, which is never moved."""
        if all(cut.role != "option" for cut in self.cuts):
            return None
        return column_in(self.table, columns.wanted["option"], by_number=True)

    def draft(self, problem: str) -> Draft:
        """What the file holds, read for `problem`."""
        two_sides = problem_named(problem).bipartite
        with errors_from(self.path):
            if self.format == "table":
                draft = table_draft(self.table, self.options, two_sides)
            elif self.format == "json":
                draft = python_draft(self.json(), problem, self.options.layout)
            elif self.format == "preflib":
                draft = preflib_draft(self._text.replace("\xa0", " "), self._suffix)
            elif self.format == "glasgow":
                draft = glasgow_draft(self._text)
            elif self.format == "tsplib":
                draft = tsplib_draft(self._text)
            else:
                draft = ucinet_draft(self._text, self.options, two_sides)
        for cut in self.cuts:
            draft.roles[cut.heading] = cut.role
        draft.notes += self.notes
        draft.free_text = True
        return draft


# --------------------------------------------------------------------------------------------------
# From all sources to an instance


def read_instance(
    source: Any,
    problem: str | None = None,
    *,
    incomplete: bool = False,
    capacities: Any = None,
    **options: Any,
) -> Instance:
    """A validated instance. Its `description` says in one line what was read.

    Args:
        source: a path, an `Instance`, or Python data as a mechanism takes it.
        problem: what to read it for. By default one pool if it can be, and else its two sides.
        incomplete: whether a list may leave out those who are worse than staying unmatched.
        capacities: one number, a list, a dict by name, or the path of a table.
        options: the command line's reader flags as keywords, such as `layout="ranks"`,
            `right="schools.csv"` or `drop_repeats=True`.

    >>> read_instance({"ann": ["x", "y"], "bo": [["x", "y"]]}).description
    'read 2 agents and 2 items, rankings; ties in 1 list broken by lot (--tie-seed 0)'
    """
    chosen = ReadOptions.from_keywords({"incomplete": bool(incomplete), **options})
    if isinstance(source, Instance):
        if options:
            raise InputError(f"{next(iter(options))} applies to reading, not to an Instance")
        fitting = problem or ("matching" if source.left is None else "one-sided")
        return as_instance(source, fitting, incomplete=incomplete, capacities=capacities)
    return read_source(source, problem, capacities, chosen)[0]


def read_source(
    source: Any, problem: str | None, capacities: Any, options: ReadOptions
) -> tuple[Instance, Draft]:
    """The instance in a path or in Python data, and the draft that it was built from."""
    files = _Files(options)

    def attempt(changes: Changes) -> tuple[Instance, Draft]:
        changed = replace(options, **changes)
        for fitting in () if problem else ("matching", "two-sided"):
            with contextlib.suppress(WrongSidesError):
                return _read(source, fitting, capacities, changed, files)
        return _read(source, problem or "one-sided", capacities, changed, files)

    try:
        return attempt({})
    except AmbiguityError as doubt:
        raise explained(doubt, lambda changes: attempt(changes)[0]) from None


def write_instance(instance: Instance, path: str | os.PathLike[str]) -> None:
    """Write an instance as JSON, which `read_instance` reads back equal."""
    write_json(path, instance.to_json())


class _Files:
    """The main file and the right side's, each opened once however many readings are tried."""

    def __init__(self, options: ReadOptions) -> None:
        self._main = cache(lambda path, two_sides: InputFile(path, options, two_sides))
        self._right = cache(lambda: _second_file(options.right, options))

    def main(self, path: Any, options: ReadOptions, two_sides: bool) -> InputFile:
        file = copy(self._main(os.fspath(path), two_sides))
        file.options = replace(options, sheet=file.options.sheet)
        return file

    def right(self, options: ReadOptions) -> InputFile:
        """Options about the main file's columns do not carry over."""
        file = copy(self._right())
        shared = ("layout", "header", "rank_zero", "padding", "separator", "tie_signs")
        changes = {name: getattr(options, name) for name in shared}
        file.options = replace(file.options, choice_columns=(), transpose=False, **changes)
        return file


def _read(
    source: Any, problem: str, capacities: Any, options: ReadOptions, files: _Files
) -> tuple[Instance, Draft]:
    """One attempt: the draft of all sources for this problem, built and cross-checked."""
    kind = problem_named(problem)
    extras = {"right": options.right, "priority": options.priority, "capacities": capacities}
    extras |= {"column": options.column or None, "groups": options.groups}
    for name, value in extras.items():
        if value is not None and not kind.bipartite:
            hint = f" ({FOR_FLAG})" * (name == "priority")
            raise WrongSidesError(f"a {problem} problem has no right side: drop --{name}{hint}")
    if options.priority is not None and kind.items:
        raise InputError(
            f"in a {problem} problem the right side does not rank: drop --priority ({FOR_FLAG})"
        )
    main = files.main(source, options, kind.bipartite) if is_path(source) else source
    right = files.right(options) if is_path(options.right) else options.right
    plain = ReadOptions(encoding=options.encoding)
    seats, groups = (
        _second_file(x, plain) if is_path(x) else x for x in (capacities, options.groups)
    )
    _share_columns(main, right, [seats, groups], options)
    columns = _cut_columns(main, seats, right, options)
    with errors_from(main.path) if is_path(source) else contextlib.nullcontext():
        draft = _draft(main, right, problem, replace(options, capacities=capacities), columns)
        listed = _listed(draft) if isinstance(seats, InputFile) else set()
    if capacities is not None:
        _add_capacities(draft, seats, columns, listed)
    _add_constraints(draft, columns, groups)
    free_text = kind.bipartite and draft.free_text and draft.right is None
    with errors_from(main.path) if is_path(source) else contextlib.nullcontext():
        by_lot = options.priority is not None and _add_priority(draft, options)
        draft.incomplete |= options.incomplete
        if options.tie_seed is not None:
            draft.tie_seed = options.tie_seed
        if len(draft.left.names) > 300 and draft.weights is not None:
            import_module("numpy")  # Once it is loaded, it breaks the ties in long lists.
        instance, _ = build(draft, problem, options)
    instance = replace(instance, open_lottery=by_lot and options.tie_seed is None)
    origin = f"{main.path}: " if is_path(source) else ""
    warnings = likely_misspellings(instance) if free_text else []
    if options.right is None and not (is_path(capacities) or isinstance(capacities, Mapping)):
        warnings += draft.item_warnings
    if options.right is not None and not kind.items:
        warnings += unreturned_choices(instance)
    draft.notes += warnings
    description = "; ".join([f"read {origin}{instance.description}", *warnings])
    return replace(instance, description=description), draft


def _share_columns(main: Any, right: Any, others: Sequence[Any], options: ReadOptions) -> None:
    """Give each flag to the first table that has its heading, or else to the main one.

    The main table then keeps only its answers, and learns the names in the other tables.
    """
    files = [x for x in (main, right, *others) if isinstance(x, InputFile) and x.format == "table"]
    ignoring = column_list(options.ignore_columns) if files else ()
    homes = {x: next((f for f in files if f.table.has_heading(x)), files[0]) for x in ignoring}
    for file in files:
        with errors_from(file.path):
            gone = {file.table.index_of(wanted) for wanted in ignoring if homes[wanted] is file}
            table = file.table.without(gone)
            table.require_results(partial(_leaving_out, file.table, by_number=file is files[0]))
        file.table = table
    chosen = column_list(options.choice_columns)
    owners = [each for each in files if chosen and all(map(each.table.has_heading, chosen))]
    if owners and owners[0] is right:
        right.options = replace(right.options, choice_columns=chosen)
        for file in files[: files.index(right)]:
            file.options = replace(file.options, choice_columns=())
    if files and files[0] is main:
        rows = (row for file in files[1:] for row in file.table.rows)
        known = [cell for row in rows for cell in row.text.split("\0", 8)[:8]]
        with errors_from(main.path):
            main.table = replace(answers_only(main.table, main.options), known=known)


def _leaving_out(table: Table, column: int, by_number: bool) -> str:
    """The advice to ignore a column. Its number counts only in the first table."""
    name = str(column + 1) if by_number else table.rows[0].cell(column)
    reached = by_number or (name and table.has_heading(name))
    return f", or leave its column out with --ignore-columns {shlex.quote(name)}" * bool(reached)


def _draft(
    main: Any, right: Any, problem: str, options: ReadOptions, columns: ConstraintColumns
) -> Draft:
    """The draft of the main source and the right side's. Two files of points give distances."""
    if not isinstance(main, InputFile):
        draft = python_draft(main, problem, options.layout)
    elif _both_hold_points(main, right):
        with errors_from(right.path):
            others = Points(right.table, right.options)
        if main.cuts or right.cuts:
            raise InputError("--column does not apply to two files of points")
        return points_draft(Points(main.table, options), others, two_sides=True)
    else:
        draft = main.draft(problem)
        if problem_named(problem).bipartite:
            _add_own_columns(draft, main, columns)
    if right is not None:
        _add_right(draft, right, columns, seated=options.capacities is not None)
    return draft


def _both_hold_points(main: InputFile, right: Any) -> bool:
    tables = isinstance(right, InputFile) and main.format == right.format == "table"
    return tables and detect_layout(main.table, main.options, two_sides=True) == "points"


# --------------------------------------------------------------------------------------------------
# The right side: its own file, a file of capacities, or one priority order


def _second_file(path: Any, options: ReadOptions) -> InputFile:
    """A file beside the main one. Options about the main file's columns do not carry over."""
    own: dict[str, Any] = dict.fromkeys(("sheet", "matrix", "name_column", "priority"))
    return InputFile(path, replace(options, **own), two_sides=True)


def _listed(draft: Draft) -> set[str]:
    """What the main source calls the options, without punctuation. A long one is sampled."""
    sample = replace(draft.left, lists=(draft.left.lists or ())[:200])
    return set(map(unpunctuated, draft.right.names if draft.right else mentions(sample)))


def _add_right(draft: Draft, source: Any, columns: ConstraintColumns, seated: bool) -> None:
    """Give the draft the right side in an `InputFile`, or in Python data.

    `seated` says whether the capacities have a source of their own.
    """
    if isinstance(source, InputFile):
        if source.format == "table":
            listed, named_by = _listed(draft), source.option_column(columns)
            with errors_from(source.path):
                _find_names_and_seats(source, draft.left, listed, named_by, seated)
        side = _side_in(source, draft, columns)
    else:
        side = DraftSide(source) if is_names(source) else ranked_side(source)
    if draft.right is not None and draft.right.lists is not None:
        raise InputError("the right side has rankings already; drop --right")
    if draft.weights is not None and draft.right is not None:
        side = _in_order(side, draft.right.names)
    resolve_indices(side, draft.left.names, 0, prefer_indices=False)
    draft.right = side


def _find_names_and_seats(
    file: InputFile, side: DraftSide, listed: set[str], named_by: int | None, seated: bool
) -> None:
    """Give the right side's table a row for each agent, find their names, and cut out the seats.

    Numbers may be preferences, so seats need a heading that says so, and a plain one in a matrix.
    Without a header, a column of numbers among names can only hold seats, or count the rows.
    """
    table = priorities_by_column(file.table, side) or file.table
    top, left = table.rows[0].cells, set(map(unpunctuated, side.names))
    words = {unpunctuated(cell) for cell in top if cell[:1].isalpha()}
    worded = not any(map(str.isdecimal, left))
    named = not words.isdisjoint(left | listed)
    headed = not (named and any(map(is_numeral, top))) and len(table.rows) > 1
    sample = columns_of(top if headed else [], table.rows[headed:])
    named_by = referred_column(sample, listed) if named_by is None else named_by
    spare = [c for c in sample if c.index != named_by and unpunctuated(c.heading) not in left]
    spare = [c for c in spare if headed or left.isdisjoint(c.values)]
    numbers = [c for c in spare if c.kind == "number" and not place_asked(c.heading)]
    numbers = numbers if worded and named_by is not None else []
    told = any(cut.role == "capacity" for cut in file.cuts)
    seats = None if told else seats_column(spare, 2 if seated or (named and headed) else 1 - named)
    if seats is not None:
        if not headed and seats.cells[:3] == ["1", "2", "3"]:
            flags = f"--column capacity={table.number_of(seats.index)} or --capacity 1"
            raise InputError(f"1, 2, 3 could be seats or count the rows; say which with {flags}")
        file.cuts = [*file.cuts, Cut.of("capacity", table, seats.index)]
        file.options = replace(file.options, header=headed)
    elif not (told or seated or worded) and unpunctuated(top[named_by or 0]) in listed:
        _question_first_numbers(file, table, (named_by or 0) + 1, left)
    elif numbers and not (told or seated):
        flag = f"--column capacity={table.number_of(numbers[0].index)}"
        file.notes = [*file.notes, f"one seat each unless you give {flag}"]
    # Beside the seats, other numbers describe the options, and must not pass for a matrix.
    aside = [c for c in numbers if c is not seats and headed and file.cuts and not named]
    file.notes = file.notes + ignored([column.heading for column in aside])
    gone = {column.index for column in (*aside, seats) if column}
    if named_by is not None:
        number = named_by + 1 - sum(index < named_by for index in gone)
        file.options = replace(file.options, name_column=number)
    file.table = replace(table.without(gone), known=list(map(str, side.names)))


def _question_first_numbers(file: InputFile, table: Table, column: int, left: set[str]) -> None:
    """Without a header, seats look like first choices among numbered agents.

    Ask, if one of them names nobody or comes again in its row.
    """
    rows, options = [row.cells[column:] for row in table.rows[:200]], file.options
    once = len({row.cell(column - 1) for row in table.rows}) == len(table.rows)
    lists = once and options.layout in (None, "rankings")
    if not lists or not all(row and row[0].isdecimal() for row in rows):
        return
    flag = f"--column capacity={table.number_of(column)}"
    again = any(first in re.findall(r"\d+", " ".join(rest)) for first, *rest in rows)
    repairs = ["--drop-repeats"] * (again and not options.drop_repeats)
    repairs += ["--drop-unknown"] * (
        not options.drop_unknown and any(fold(row[0]) not in left for row in rows)
    )
    if repairs:
        doubt = "the first numbers could be seats or choices"
        raise InputError(f"{doubt}; say which with {flag} or {' '.join(repairs)}")
    file.notes = [*file.notes, f"one seat each unless you give {flag}"]


def _draft_in(file: InputFile) -> Draft:
    """The right side's file. Flags name its columns by heading: a number counts in the main one."""
    try:
        return file.draft("one-sided")
    except AmbiguityError as doubt:
        for changes in (each for each in doubt.readings.values() if "choice_columns" in each):
            places = map(file.table.index_of, column_list(changes["choice_columns"]))
            changes["choice_columns"] = ",".join(map(file.table.rows[0].cell, places))
        raise


def _side_in(file: InputFile, draft: Draft, columns: ConstraintColumns) -> DraftSide:
    """The right side in its own file. The file's seats and notes go to `draft`."""
    other = _draft_in(file)
    side = other.left
    with errors_from(file.path):
        if other.weights is not None:
            raise InputError(
                "the two ends of an edge share one weight, which belongs in the main file; "
                "if each side has its own numbers, pass --layout scores (larger is better) or "
                "--layout ranks (lower is better); if they are seats, give it as --capacities"
            )
        for cut in (each for each in file.cuts if each.role == "capacity"):
            draft.capacities = seats_of(side, cut.beside(side))
        left = Roster(draft.left.names, places=draft.left.places)
        columns.add_for_options(file.cuts, side, file.path, left)
        named = set(map(fold, mentions(replace(side, lists=(side.lists or ())[:200]))))
        if all(left.find(name) is None for name in named):
            _refuse_other_names(draft, named)
            if file.cuts:  # A list of items, whose other columns describe them.
                side.lists = None
                other.ignore([heading for heading, held in other.roles.items() if held == "choice"])
    side.places = [f"{place} of {file.path}" for place in side.places]
    draft.incomplete |= other.incomplete
    draft.ignored += other.unused()
    draft.notes.append(", ".join([f"the other side from {file.path}", *other.notes]))
    draft.notes += warnings_on(other.unused(), _OF_OPTIONS)
    return side


def _refuse_other_names(draft: Draft, named: set[str]) -> None:
    """Ask, if the right side calls the left by another of its columns, such as a student number."""
    for heading, cells in draft.columns.items():
        if len(own := set(map(fold, cells))) == len(cells) and 2 * len(named & own) > len(named):
            doubt = "its lists do not use the left side's names"
            raise AmbiguityError(doubt, {f"by {shown(heading)}": {"name_column": heading}})


def _in_order(side: DraftSide, names: Sequence[Hashable]) -> DraftSide:
    """The side with its agents in the order of `names`, which the columns of weights have."""
    Roster(side.names, places=side.places)
    numbers = list(aligned({x: i for i, x in enumerate(side.names)}, Roster(names), "--right has"))
    if None in numbers:
        raise InputError(f"{names[numbers.index(None)]} has weights but is not on the right side")
    return replace(side.subset(numbers), names=names)


def _add_capacities(draft: Draft, file: Any, columns: ConstraintColumns, listed: set[str]) -> None:
    """Give the draft capacities. An `InputFile` of them also says who is on the right."""
    if not isinstance(file, InputFile):
        draft.capacities = file
        return
    seats: Any
    others: list[str] = []
    with errors_from(file.path):
        if file.format == "table":
            seats, others = _seats_in(file, draft, columns, listed)
        elif file.format == "json":
            seats = file.json()
            if isinstance(seats, dict) and "capacities" in seats:
                seats, others = seats["capacities"], [key for key in seats if key != "capacities"]
        else:
            raise InputError("capacities are a table of names and seats, or JSON")
    draft.capacities = seats
    draft.ignored += others
    notes = [*file.notes, *file.table.notes, *ignored(others)]
    draft.notes.append(", ".join([f"capacities from {file.path}", *notes]))
    draft.notes += warnings_on(others, _OF_OPTIONS) if file.format == "table" else ()
    if draft.right is None and draft.weights is None and isinstance(seats, Mapping):
        draft.right = DraftSide(list(seats))


def _seats_in(
    file: InputFile, draft: Draft, columns: ConstraintColumns, listed: set[str]
) -> tuple[dict[Hashable, int], list[str]]:
    """The seats in a table, and its unused headings. Its constraints go to `columns`."""
    table = file.table
    told = next((cut for cut in file.cuts if cut.role == "capacity"), None)
    if told is not None:  # It goes last, so that no other column changes its place.
        width = max(row.width for row in table.rows)
        rows = [TableRow.of(r.number, [*r.padded(width), told.cells[r.place]]) for r in table.rows]
        table = replace(table, rows=rows)
    named_by = file.option_column(columns)
    side, cells, others = table_seats(table, listed, named_by, width if told else None, "seats")
    seats = seats_of(side, cells)
    left = Roster(draft.left.names, places=draft.left.places)
    columns.add_for_options(file.cuts, side, file.path, left)
    draft.places |= {x: f"{at} of {file.path}" for x, at in zip(seats, side.places, strict=True)}
    return seats, others


def _add_priority(draft: Draft, options: ReadOptions) -> bool:
    """Give every right agent the same ranking of the whole left side. True if that is by lot."""
    if draft.weights is not None or (draft.right is not None and draft.right.lists is not None):
        raise InputError(f"the right side has preferences already; drop --priority ({FOR_FLAG})")
    names, priority = list(draft.left.names), options.priority or ""
    column = next((key for key in draft.columns if is_priority(key, options)), None)
    order: list[Any]
    if column is not None:
        falling = priority.startswith("-")
        order = _by_column(draft, column, falling, options.decimal)
        how = f"by {column!r}, {'highest' if falling else 'lowest'} first"
    elif priority == "file-order":
        order, how = names, "in file order"
    elif priority == "lottery":
        order, how = [names], "by lot"
    elif os.path.isfile(priority):
        raise InputError(f"--priority names a column; for a file, give --right {priority}")
    else:
        error = unknown("priority", priority, [*draft.columns, "file-order", "lottery"])
        raise InputError(f"{error} ({FOR_FLAG})")
    right = draft.right = draft.right or named_items(draft)
    require_size(0, len(right.names) * len(names))
    right.lists = [order] * len(right.names)
    draft.notes.append(f"the institutions rank {how}")
    return column is None and priority == "lottery"


def _by_column(draft: Draft, column: str, falling: bool, decimal: str | None) -> list[Any]:
    """The side's names by the numbers in a column, with equal numbers as a tie."""
    side, cells = draft.left, draft.columns[column]
    mark = decimal_mark(((side.who(i), [cell]) for i, cell in enumerate(cells)), "", decimal)
    values: list[Any] = [read_number(cell, mark) for cell in cells]
    for number, value in enumerate(values):
        if value is None or isinstance(value, str):
            cell = shown(cells[number])
            raise InputError(f"{side.who(number)} has {cell} under {column!r}, which is no number")
    order = sorted(range(len(values)), key=values.__getitem__, reverse=falling)
    tiers = [[side.names[i] for i in tier] for _, tier in groupby(order, values.__getitem__)]
    return [tier if len(tier) > 1 else tier[0] for tier in tiers]


# --------------------------------------------------------------------------------------------------
# Constraints in the columns of these files


# The roles that a table of options can hold. Under the last two, its cells name left agents.
_OF_OPTIONS = (*OPTION_ROLES, "fixed", "owns")


def _own_roles(main: InputFile) -> Sequence[str]:
    """The roles that the main table can hold. With a column "side", it has rows for options too."""
    sided = main.format == "table" and column_of(main.table.rows[0].cells, "side") is not None
    return (*AGENT_ROLES, *OPTION_ROLES[1:]) if sided else AGENT_ROLES


def _cut_columns(main: Any, seats: Any, right: Any, options: ReadOptions) -> ConstraintColumns:
    """Cut each column of `--column` out of the first file that can hold its role and has it."""
    columns = ConstraintColumns(options.column or {})
    for file in (main, seats, right) if columns.wanted else ():
        if isinstance(file, InputFile):
            file.cut(columns, _own_roles(file) if file is main else _OF_OPTIONS)
    columns.require_all_found()
    return columns


def _add_own_columns(draft: Draft, main: InputFile, columns: ConstraintColumns) -> None:
    """Read what was cut out of the main table, and warn of what looks as if it should be."""
    options = draft.right or DraftSide(())
    for cut in main.cuts:
        if cut.role in AGENT_ROLES:
            columns.add(cut, draft.left)
            draft.columns[cut.heading] = cut.beside(draft.left)  # It may be the priority too.
        elif cut.role == "capacity":
            draft.capacities = seats_of(options, [cut.cells[place] for place in options.places])
        else:
            columns.add(cut, options)
    left_out = main.table.ignored.values()
    unused = (h for h, role in draft.roles.items() if role == "other" and h not in left_out)
    draft.notes += warnings_on(unused, _own_roles(main))


def _add_constraints(draft: Draft, columns: ConstraintColumns, given: Any) -> None:
    """`--groups` is a table of loads, or JSON or a dict: of loads, or of whole groups."""
    loads, place = None, "--groups"
    if isinstance(file := given, InputFile):
        place = file.path
        if file.format == "table":
            loads = _loads_in(file, draft, columns)
        given = file.json() if file.format == "json" else None if loads is not None else file.format
        given = given.get("groups", given) if isinstance(given, dict) else given
    if isinstance(given, Mapping) and any(isinstance(each, Mapping) for each in given.values()):
        if "group" in columns.wanted or draft.constraints.setdefault("groups", given) is not given:
            raise InputError("the members of the groups are given in two places; keep one")
    elif isinstance(given, Mapping):
        loads = [ConstraintCell(name, str(load), place) for name, load in given.items()]
    elif given is not None:
        raise InputError(f"groups are a table or a dict of names and loads, not {shown(given)}")
    columns.fill(draft, loads)


def _loads_in(file: InputFile, draft: Draft, columns: ConstraintColumns) -> list[ConstraintCell]:
    """The headings of `--column group` and `--column capacity` count here too, if it has them."""
    with errors_from(file.path):
        named_by, column = (
            column_in(file.table, columns.wanted.get(role, "\0"), by_number=False)
            for role in ("group", "capacity")
        )
        listed = {unpunctuated(cell.text) for cell in columns.entries.get("group", ())}
        side, cells, others = table_seats(file.table, listed, named_by, column, "loads")
    draft.ignored += others
    notes = [*file.notes, *file.table.notes, *ignored(others)]
    draft.notes.append(", ".join([f"loads from {file.path}", *notes]))
    return list(
        map(ConstraintCell, side.names, cells, [f"{at} of {file.path}" for at in side.places])
    )
