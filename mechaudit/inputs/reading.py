"""`read_instance` and `write_instance`: instances from files or Python data, and back to JSON."""

import contextlib
import os
from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from functools import cache
from importlib import import_module
from typing import Any

from mechaudit.inputs.ambiguity import AmbiguityError, Changes, explained
from mechaudit.inputs.draft import Draft, MisfitError
from mechaudit.inputs.input_file import InputFile, is_path, naming
from mechaudit.inputs.instance import Instance
from mechaudit.inputs.misspellings import near_misses
from mechaudit.inputs.options import Options
from mechaudit.inputs.python_data import as_instance, python_draft
from mechaudit.inputs.right_side import (
    add_capacities,
    add_priority,
    add_right,
    second_file,
    unreturned_choices,
)
from mechaudit.inputs.tables.layouts import detect
from mechaudit.inputs.tables.points import Points, points_draft
from mechaudit.inputs.validation import build
from mechaudit.inputs.writing import write_json
from mechaudit.model import priority_hints
from mechaudit.model.errors import InputError
from mechaudit.problems import problem_named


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
    chosen = Options.from_keywords({"incomplete": bool(incomplete), **options})
    if isinstance(source, Instance):
        if options:
            raise InputError(f"{next(iter(options))} applies to reading, not to an Instance")
        fitting = problem or ("matching" if source.left is None else "one-sided")
        return as_instance(source, fitting, incomplete=incomplete, capacities=capacities)
    return read_source(source, problem, capacities, chosen)[0]


def read_source(
    source: Any, problem: str | None, capacities: Any, options: Options
) -> tuple[Instance, Draft]:
    """The instance in a path or in Python data, and the draft that it was built from."""
    files = _Files(options)

    def attempt(changes: Changes) -> tuple[Instance, Draft]:
        changed = replace(options, **changes)
        for fitting in () if problem else ("matching", "two-sided"):
            with contextlib.suppress(MisfitError):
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

    def __init__(self, options: Options) -> None:
        self._main = cache(lambda path, two_sides: InputFile(path, options, two_sides))
        self._right = cache(lambda: second_file(options.right, options))

    def main(self, path: Any, options: Options, two_sides: bool) -> InputFile:
        file = copy(self._main(os.fspath(path), two_sides))
        file.options = replace(options, sheet=file.options.sheet)
        return file

    def right(self, options: Options) -> InputFile:
        """Options about the main file's columns do not carry over."""
        file = copy(self._right())
        shared = ("layout", "header", "rank_zero", "padding", "separator", "tie_signs")
        changes = {name: getattr(options, name) for name in shared}
        file.options = replace(file.options, choice_columns=(), transpose=False, **changes)
        return file


def _read(
    source: Any, problem: str, capacities: Any, options: Options, files: _Files
) -> tuple[Instance, Draft]:
    kind = problem_named(problem)
    extras = {"right": options.right, "priority": options.priority, "capacities": capacities}
    for name, value in extras.items():
        if value is not None and not kind.bipartite:
            hint = f" ({priority_hints.FOR_FLAG})" * (name == "priority")
            raise MisfitError(f"a {problem} problem has no right side: drop --{name}{hint}")
    if options.priority is not None and kind.items:
        raise InputError(
            f"in a {problem} problem the right side does not rank: drop --priority "
            f"({priority_hints.FOR_FLAG})"
        )
    main = files.main(source, options, kind.bipartite) if is_path(source) else source
    right = files.right(options) if is_path(options.right) else options.right
    with naming(main.path) if is_path(source) else contextlib.nullcontext():
        draft = _draft(main, right, problem, options)
    if capacities is not None:
        add_capacities(draft, capacities, options)
    free_text = kind.bipartite and draft.typed and draft.right is None
    with naming(main.path) if is_path(source) else contextlib.nullcontext():
        by_lot = options.priority is not None and add_priority(draft, options.priority)
        draft.incomplete |= options.incomplete
        if options.tie_seed is not None:
            draft.tie_seed = options.tie_seed
        if len(draft.left.names) > 300 and draft.weights is not None:
            import_module("numpy")  # Once it is loaded, it breaks the ties in long lists.
        instance, _ = build(draft, problem, options)
    instance = replace(instance, open_lottery=by_lot and options.tie_seed is None)
    origin = f"{main.path}: " if is_path(source) else ""
    warnings = near_misses(instance) if free_text else []
    if options.right is None and not (is_path(capacities) or isinstance(capacities, Mapping)):
        warnings += draft.doubts
    if options.right is not None and not kind.items:
        warnings += unreturned_choices(instance)
    draft.notes += warnings
    description = "; ".join([f"read {origin}{instance.description}", *warnings])
    return replace(instance, description=description), draft


def _draft(main: Any, right: Any, problem: str, options: Options) -> Draft:
    if not isinstance(main, InputFile):
        draft = python_draft(main, problem, options.layout)
    elif _both_hold_points(main, right):
        with naming(right.path):
            others = Points(right.table, right.options)
        return points_draft(Points(main.table, options), others, two_sides=True)
    else:
        draft = main.draft(problem)
    if right is not None:
        add_right(draft, right)
    return draft


def _both_hold_points(main: InputFile, right: Any) -> bool:
    tables = isinstance(right, InputFile) and main.format == right.format == "table"
    return tables and detect(main.table, main.options, two_sides=True) == "points"
