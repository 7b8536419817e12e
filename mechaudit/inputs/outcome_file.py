"""An allocation that was made elsewhere, from a file or Python data to a list of named seats."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from mechaudit.inputs.formats.json_text import looks_like_json, parse_json
from mechaudit.inputs.input_file import is_path, naming
from mechaudit.inputs.outcome_table import Seat, Sheet, Sides
from mechaudit.inputs.roster import shown
from mechaudit.inputs.tables.table import Row, Table, split_text
from mechaudit.inputs.tables.workbook import read_sheet
from mechaudit.inputs.text import decode, read_bytes
from mechaudit.model.errors import InputError
from mechaudit.model.lottery import Lottery
from mechaudit.problems import problem_named

Columns = Sequence[str | int]
_WRAPPERS = ("outcome", "assignment", "assignments", "allocation", "matching", "pairs", "result")
_LOTTERY = "this is a lottery, not one allocation: draw from it, or audit the rule with check"


def read_outcome(
    source: Any, sides: Sides, columns: Columns = (), encoding: str | None = None
) -> tuple[list[Seat], str]:
    """The seats as they are written, and in words how they were read."""
    if not is_path(source):
        return _from_data(source, sides, columns)
    path = os.fspath(source)
    file, _, sheet = path.rpartition("#")
    if os.path.exists(path) or not os.path.isfile(file):
        file, sheet = path, ""
    data = read_bytes(file)
    with naming(path):
        if data.startswith(b"PK\x03\x04"):
            return Sheet(_workbook(data, sheet), sides).seats(columns)
        text = decode(data, encoding)[0]
        if looks_like_json(text) or file.lower().endswith(".json"):
            return _from_data(parse_json(text), sides, columns)
        return Sheet(split_text(text), sides).seats(columns)


def _workbook(data: bytes, sheet: str) -> Table:
    try:
        return read_sheet(data, sheet or None)
    except InputError as error:  # That flag picks the instance's sheet.
        raise InputError(str(error).replace("--sheet", "FILE#SHEET")) from None


def _from_data(data: Any, sides: Sides, columns: Columns) -> tuple[list[Seat], str]:
    if isinstance(data, Lottery):
        raise InputError(_LOTTERY)
    if hasattr(data, "columns"):
        data = data.to_dict("records")
    elif hasattr(data, "to_json") and hasattr(data, "outcome"):
        data = data.to_json()
    if isinstance(data, Mapping) and {"agents", "outcome", "problem"} <= data.keys():
        return _of_run(data), "the result of run"
    if isinstance(data, Mapping):
        wrappers = [key for key in _WRAPPERS if key in data and not sides.knows(key)]
        if len(wrappers) == 1:
            return _from_data(data[wrappers[0]], sides, columns)
        rows = [[key, each] for key, held in data.items() for each in _several(held) or [None]]
        return _from_rows(rows, sides, columns, headed=False)
    entries = _several(data)
    if all(isinstance(each, Mapping) for each in entries) and entries:
        keys = list(dict.fromkeys(key for each in entries for key in each))
        rows = [keys, *([each.get(key) for key in keys] for each in entries)]
        return _from_rows(rows, sides, columns, headed=True)
    if not all(isinstance(each, list | tuple) and len(each) == 2 for each in entries):
        raise InputError(
            "an outcome is a list of pairs or of records, or maps each name to its partners; "
            f"not {shown(data)}"
        )
    return _from_rows(entries, sides, columns, headed=False, left_first=True)


def _from_rows(
    rows: Sequence[Sequence[Any]], sides: Sides, columns: Columns, **known: bool
) -> tuple[list[Seat], str]:
    if not rows:
        return [], "no seats"
    numbered = enumerate(rows, start=1 - known["headed"])
    table = Table([Row.of(number, map(_cell, row)) for number, row in numbered])
    return Sheet(table, sides, unit="entry", **known).seats(columns)


def _several(value: Any) -> list[Any]:
    many = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
    return list(value) if many else [value]


def _cell(value: Any) -> str:
    return ";".join("" if each is None else str(each) for each in _several(value))


def _of_run(run: Mapping[str, Any]) -> list[Seat]:
    if not problem_named(str(run["problem"])).paired:
        raise InputError(f"this is the outcome of a {run['problem']} problem, which has no seats")
    if run["outcome"] is None:
        raise InputError(_LOTTERY)
    try:
        names = dict(enumerate(map(str, run["agents"])))
        pairs = enumerate(run["outcome"], start=1)
        return [Seat(names[a], names[b], f"pair {number}") for number, (a, b) in pairs]
    except (KeyError, TypeError, ValueError):
        raise InputError('its "outcome" is not pairs of indices into its "agents"') from None
