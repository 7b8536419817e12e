"""Drafts from the shapes that Python data and JSON share: dicts, lists and matrices."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import chain
from typing import Any

from mechaudit.inputs.draft import Draft, Lazy, Side
from mechaudit.inputs.limits import require_size
from mechaudit.inputs.roster import Roster, natural_order, shown
from mechaudit.inputs.weight_rows import SparseRow
from mechaudit.model.errors import InputError, unknown

Names = Sequence[Hashable]


def is_list(value: object) -> bool:
    """Whether `value` is a sequence or a numpy array, and not text."""
    if isinstance(value, Sequence):
        return not isinstance(value, str | bytes)
    return hasattr(value, "tolist") and getattr(value, "ndim", 0) > 0


def plain(value: Any) -> Any:
    """A numpy array as Python's own lists, a row at a time; anything else as it is."""
    if not hasattr(value, "tolist"):
        return value
    if getattr(value, "ndim", 1) < 2:
        return value.tolist()
    rows = getattr(value, "A", value)  # The rows of a numpy.matrix are matrices again.
    if rows.dtype.kind == "f" and rows.dtype.itemsize < 8:
        rows = rows.astype(str).astype(float)  # Keep the decimals that they print as.
    return Lazy(lambda row: row.tolist(), rows)


def ranked_side(rankings: Any, names: Names | None = None) -> Side:
    """A side from a dict of lists by name, or from one list for each of `names`."""
    if isinstance(rankings, Mapping):
        if names is None:
            return Side(list(rankings), list(rankings.values()))
        return Side(names, [[] if row is None else row for row in aligned(rankings, Roster(names))])
    if not is_list(rankings):
        raise InputError(f"rankings must be a dict or a list of lists, not {shown(rankings)}")
    return Side(range(len(rankings)) if names is None else names, plain(rankings))


def aligned(table: Mapping[Any, Any], roster: Roster) -> list[Any]:
    """The values of `table` in the order of `roster`, with None for those it lacks."""
    return list(_sparse(table, roster))


def _sparse(table: Mapping[Any, Any], roster: Roster) -> SparseRow:
    values: dict[int, Any] = {}
    for name, value in table.items():
        agent = roster.find(name)
        if agent is None:
            raise unknown("name", str(name), map(str, roster.labels))
        if values.get(agent) is not None:
            raise InputError(f"{shown(roster.name(agent))} appears twice; keep one")
        values[agent] = value
    return SparseRow(values, len(roster))


def whole_entries(side: Side) -> set[int] | None:
    """The entries of the lists if all are integers, and otherwise None."""
    found: set[Any] = set()
    for row in map(plain, side.lists or ()):
        if not is_list(row):
            return None
        kinds = set(map(type, row))
        if not kinds <= {int}:
            row = list(chain.from_iterable(x if isinstance(x, list) else [x] for x in row))
            if not set(map(type, row)) <= {int}:
                return None
        found.update(row)
    return found


def resolve_indices(side: Side, options: Names, offset: int, prefer_indices: bool) -> None:
    """Replace integer entries by names, where they are indices into `options` and not names.

    Indices count from 0, or from `offset` where the right side follows on from the left.
    Where both readings fit, `prefer_indices` decides, but labels that are integers always win.
    """
    entries = whole_entries(side)
    if not entries or entries <= {name for name in options if type(name) is int}:
        return
    if not prefer_indices and set(map(str, entries)) <= set(map(str, options)):
        return
    for start in (0, offset):
        if start <= min(entries) and max(entries) < start + len(options):
            return rename(side, dict(enumerate(options, start)))
    if not any(str(name).isdecimal() for name in options):
        rename(side, dict(enumerate(options)))  # So that the error names the index at fault.


def rename(side: Side, names: Mapping[int, Hashable]) -> None:
    """Replace the integer entries of the lists by their names."""

    def renamed(row: Any) -> list[Any]:
        return [renamed(x) if type(x) is list else names.get(x, x) for x in plain(row)]

    side.lists = Lazy(renamed, side.lists or ())


def pool_draft(rankings: Any, names: Names | None = None) -> Draft:
    """One pool. Unnamed agents are numbered from 0, or from 1 if the lists do so."""
    side = ranked_side(rankings, names)
    listed = not isinstance(rankings, Mapping)
    if names is None and listed:
        entries = whole_entries(side)
        if entries is None and any(isinstance(x, str) for x in _first(side) if not _digits(x)):
            raise InputError(
                'a list of rankings does not say whose they are: add "agents", or use a dict'
            )
        if entries and 0 not in entries and max(entries) == len(side.names):
            side.names = range(1, len(side.names) + 1)
    else:
        resolve_indices(side, side.names, 0, listed)
    return Draft(side)


def _first(side: Side) -> Sequence[Any]:
    row = plain(side.lists[0]) if side.lists else ()
    return row if is_list(row) else ()


def _digits(entry: object) -> bool:
    return str(entry).isdecimal()


def sides_draft(
    left: Any, right: Any, left_names: Names | None = None, right_names: Names | None = None
) -> Draft:
    """Two sides from their rankings. `right` may be None, or only the names of items."""
    low = ranked_side(left, left_names)
    if is_names(right):
        right, right_names = None, plain(right)
    if right is None and right_names is None:
        return Draft(low)
    high = Side(right_names or ()) if right is None else ranked_side(right, right_names)
    if right_names is None and is_list(right):
        _number_as_listed(high, low, len(low.names))
    if left_names is None and is_list(left):
        _number_as_listed(low, high, 0)
    resolve_indices(low, high.names, len(low.names), is_list(left))
    resolve_indices(high, low.names, 0, is_list(right))
    return Draft(low, high)


def _number_as_listed(side: Side, other: Side, offset: int) -> None:
    """Number unnamed agents as the other side's lists do: from 0, from `offset` or from 1."""
    entries, count = whole_entries(other) or {0}, len(side.names)
    fits = (s for s in (0, offset, 1) if s <= min(entries) and max(entries) < s + count)
    start = next(fits, 0)
    side.names = range(start, start + count)


def is_names(value: Any) -> bool:
    """Whether `value` is a flat list, as of names, and not a list of lists."""
    return is_list(value) and not any(is_list(x) and type(x) is not tuple for x in value[:1])


def add_weights(draft: Draft, weights: Any) -> None:
    """Give the draft a matrix, or a dict of dicts by name, in the order of its sides."""
    if not isinstance(weights, Mapping):
        draft.weights = plain(weights)
        return
    rows = Roster(draft.left.names)
    columns = rows if draft.right is None else Roster(draft.right.names)

    def in_order(row: Any) -> Any:
        return _sparse(row or {}, columns) if row is None or isinstance(row, Mapping) else row

    draft.weights = Lazy(in_order, aligned(weights, rows))


def weights_draft(
    weights: Any, two_sides: bool, left: Names | None = None, right: Names | None = None
) -> Draft:
    """Weights alone. Agents that are not named take the dicts' keys, or numbers from 0."""
    if not isinstance(weights, Mapping) and not is_list(weights):
        raise InputError(f"weights must be a matrix or a dict of dicts, not {shown(weights)}")
    keyed = isinstance(weights, Mapping)
    rows = list(weights.values()) if keyed else plain(weights)
    require_size(len(rows))
    inner: Names = range(len(rows[0]) if len(rows) and is_list(rows[0]) else 0)
    if keyed and not inner:
        inner = list(dict.fromkeys(x for row in rows if isinstance(row, Mapping) for x in row))
        inner = sorted(inner, key=natural_order) if two_sides else inner
    if left is None:
        left = list(weights) if keyed else range(len(rows))
        if keyed and not two_sides and not isinstance(inner, range):
            outer = Roster(left)
            left = [*left, *(name for name in inner if outer.find(name) is None)]
    draft = Draft(Side(left), layout="weights")
    if two_sides:
        draft.right = Side(inner if right is None else right)
    add_weights(draft, weights)
    return draft


def edges_draft(
    left: Names, right: Names | None, edges: Sequence[tuple[Any, Any, Any]], layout: str
) -> Draft:
    """Weights from (name, name, weight) triples, no two for the same ordered pair."""
    require_size(len(left), len(left) * len(right or left))
    table: dict[Hashable, dict[Hashable, Any]] = {}
    for a, b, weight in edges:
        table.setdefault(a, {})[b] = weight
    draft = weights_draft(table, right is not None, left, right)
    draft.layout = layout
    return draft
