"""From a matrix of ranks, scores or weights to a draft."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from mechaudit.inputs.ambiguity import AmbiguityError
from mechaudit.inputs.draft import Draft, Lazy, Side
from mechaudit.inputs.options import Options
from mechaudit.inputs.roster import shown
from mechaudit.inputs.tables.cells import is_unanswered
from mechaudit.inputs.tables.number_kinds import kind_of
from mechaudit.inputs.weight_rows import SparseRow
from mechaudit.model.errors import InputError

_SAMPLE = 40


@dataclass
class Grid:
    """Numbers by row and column. None is a blank, and text is a cell that holds no number.

    In one pool, `columns` is None: the columns are the rows' agents, in the same order.
    `stated` is the kind of numbers, if the file says so. `sparse` allows blanks among weights.
    """

    rows: Side
    columns: Sequence[Hashable] | None
    values: Sequence[Sequence[Any]]
    stated: str | None = None
    sparse: bool = False


def grid_draft(grid: Grid, options: Options) -> Draft:
    """The draft of a matrix, as the kind that `--layout`, the file or the numbers show."""
    kind = options.layout if options.layout in ("ranks", "scores", "weights") else grid.stated
    if kind is None:
        rows = [_entries(grid, i) for i in range(min(len(grid.values), _SAMPLE))]
        kind = kind_of(rows, one_pool=grid.columns is None)
    draft = Draft(grid.rows, None if grid.columns is None else Side(grid.columns))
    if kind == "weights":
        draft.layout, draft.weights = "a matrix of weights", grid.values
        if not grid.sparse and not options.incomplete:
            draft.weights = Lazy(_Filled(grid).row, range(len(grid.values)))
        return draft
    draft.layout = f"a matrix of {kind}, {'lowest' if kind == 'ranks' else 'highest'} first"
    draft.left.lists = Lazy(lambda i: _listed(grid, i, kind, options), range(len(grid.values)))
    return draft


def _entries(grid: Grid, number: int) -> list[Any]:
    """A row, with a blank on the diagonal of one pool."""
    row = list(grid.values[number])
    if grid.columns is None:
        row[number] = None
    return row


def _listed(grid: Grid, number: int, kind: str, options: Options) -> list[Any]:
    """One row of ranks or scores as a list of names, with ties nested."""
    labels = grid.columns or grid.rows.names
    if grid.sparse and isinstance(sparse := grid.values[number], SparseRow):
        columns = [column for column in sparse.given if grid.columns or column != number]
        row, labels = [sparse.given[c] for c in columns], [labels[c] for c in columns]
    else:
        row = _entries(grid, number)
    who = f"{grid.rows.at(number)}{grid.rows.names[number]}"
    if str in set(map(type, row)):
        row = [_number(x, who, label, options) for x, label in zip(row, labels, strict=True)]
    order = [column for column, value in enumerate(row) if value is not None]
    order.sort(key=row.__getitem__, reverse=kind == "scores")
    if kind == "ranks" and order and row[order[0]] <= 0:
        lowest, label = row[order[0]], labels[order[0]]
        if lowest < 0:
            raise InputError(f"{who} gives {label} the rank {lowest}; leave the unranked blank")
        if options.rank_zero is None:
            raise AmbiguityError(f"{who} gives {label} the rank 0", _zero_readings(options))
    if options.rank_zero == "unranked":
        order = [column for column in order if row[column]]
    if len(set(map(row.__getitem__, order))) == len(order):
        return list(map(labels.__getitem__, order))
    return [[labels[c] for c in tier] for _, tier in groupby(order, row.__getitem__)]


def _number(value: Any, who: str, label: Hashable, options: Options) -> Any:
    """A cell's number, None if it holds padding, or an error if it holds any other word."""
    if not isinstance(value, str):
        return value
    if is_unanswered(value) or value == options.padding:
        return None
    fault = f"{who} gives {label} {shown(value)}, which is no number"
    if options.padding is not None or any(map(str.isdigit, value)):
        raise InputError(fault)
    raise AmbiguityError(fault, {"if that means unranked": {"padding": value}})


def _zero_readings(options: Options) -> dict[str, dict[str, Any]]:
    readings: dict[str, dict[str, Any]] = {
        "if 0 is best": {"rank_zero": "best"},
        "if 0 is unranked": {"rank_zero": "unranked"},
    }
    return readings if options.layout else readings | {"as scores": {"layout": "scores"}}


class _Filled:
    """Rows of weights, read in order. A blank is an error unless its mirror image has a value."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._blanks: dict[int, bytes] = {}

    def row(self, number: int) -> Sequence[Any]:
        grid, row = self._grid, self._grid.values[number]
        if None not in row:
            return row
        self._blanks[number] = bytes(value is None for value in row)
        for column in range(number if grid.columns is None else len(row)):
            mirror = self._blanks.get(column)
            if row[column] is None and (grid.columns or (mirror and mirror[number])):
                pair = f"{grid.rows.names[number]}, {(grid.columns or grid.rows.names)[column]}"
                raise InputError(
                    f"{grid.rows.at(number)}w({pair}) is blank; fill it in, or pass --incomplete "
                    "if the pair is ruled out"
                )
        return row
