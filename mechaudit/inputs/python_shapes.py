"""Drafts from the shapes that Python data and JSON share: dicts, lists, matrices and graphs.

    {"ann": ["x", "y"], ...}      rankings by name; a nested list is a tie
    [[1, 2], [0, 2], [0, 1]]      rankings by position
    (left, right)                 the rankings of two sides
    {"ann": {"bo": 3}, ...}       weights by name
    [[0, 3], [3, 0]]              weights by position, also as a numpy array
    a networkx graph              weights on its edges

The hard part is an integer in a list, which may be a label or an index, counted from 0 or from 1.
Labels that are integers win. Otherwise the count starts wherever all entries fit:

>>> list(pool_draft([[2, 3], [1, 3], [1, 2]]).left.names)
[1, 2, 3]
>>> list(pool_draft([[1], [0]], names=["ann", "bo"]).left.lists)
[['bo'], ['ann']]

numpy and networkx are never imported: their objects are known by their attributes.
"""

from collections.abc import Hashable, Mapping, Sequence
from itertools import chain
from typing import Any

from mechaudit.inputs.draft import (
    Draft,
    DraftSide,
    LazyList,
    Roster,
    natural_order,
    require_size,
    shown,
)
from mechaudit.inputs.weights import SparseRow
from mechaudit.model.errors import InputError

# --------------------------------------------------------------------------------------------------
# Which shape the data has


Names = Sequence[Hashable]


def is_list(value: object) -> bool:
    """Whether `value` is a sequence or a numpy array, and not text."""
    if isinstance(value, Sequence):
        return not isinstance(value, str | bytes)
    return hasattr(value, "tolist") and getattr(value, "ndim", 0) > 0


def is_names(value: Any) -> bool:
    """Whether `value` is a flat list, as of names, and not a list of lists."""
    return is_list(value) and not any(is_list(x) and type(x) is not tuple for x in value[:1])


def is_rows(value: Any) -> bool:
    """Whether `value` is a list of lists, and has at least one."""
    return is_list(value) and len(value) > 0 and all(map(is_list, value))


def as_lists(value: Any) -> Any:
    """A numpy array as Python's own lists, a row at a time; anything else as it is."""
    if not hasattr(value, "tolist"):
        return value
    if getattr(value, "ndim", 1) < 2:
        return value.tolist()
    rows = getattr(value, "A", value)  # The rows of a numpy.matrix are matrices again.
    if rows.dtype.kind == "f" and rows.dtype.itemsize < 8:
        rows = rows.astype(str).astype(float)  # Keep the decimals that they print as.
    return LazyList(lambda row: row.tolist(), rows)


def is_pair(data: Any, two_sides: bool) -> bool:
    """Whether `data` is (left, right), and not the rankings of two agents."""
    if not isinstance(data, list | tuple) or len(data) != 2:
        return False
    if isinstance(data[0], Mapping):
        return True
    return two_sides and is_rows(data[0])


def holds_weights(data: Any, two_sides: bool) -> bool:
    """Whether a bare table is a matrix of weights. Rankings by index hold distinct integers."""
    rows: Sequence[Any] = as_lists(data)
    if not rows or not all(is_list(row) and is_names(row) for row in rows):
        return False
    width = len(rows[0])
    if not width or any(len(row) != width for row in rows):
        return False
    entries = integer_entries(ranked_side(rows))
    if entries is None:
        return any(not isinstance(x, str | int | list | tuple | set) for r in rows for x in r)
    if not two_sides:
        # A square table of rankings has agents who rank themselves, which `drop_self` mends.
        everyone = set(range(width))
        selfish = all(set(row) == everyone for row in rows) and any(
            row[i] for i, row in enumerate(rows[:width])
        )
        return width == len(rows) and not selfish
    if not hasattr(data, "ndim"):
        return False
    if all(len(set(row)) == width for row in rows) and len(entries) == width:
        raise InputError(
            'this array could hold rankings or weights: pass {"rankings": array} or '
            '{"weights": array}'
        )
    return True


# --------------------------------------------------------------------------------------------------
# Rankings, by name or by index


def ranked_side(rankings: Any, names: Names | None = None) -> DraftSide:
    """A side from a dict of lists by name, or from one list for each of `names`."""
    if isinstance(rankings, Mapping):
        if names is None:
            return DraftSide(list(rankings), list(rankings.values()))
        rows = aligned(rankings, Roster(names), "the rankings have")
        return DraftSide(names, [[] if row is None else row for row in rows])
    if not is_list(rankings):
        raise InputError(f"rankings must be a dict or a list of lists, not {shown(rankings)}")
    return DraftSide(range(len(rankings)) if names is None else names, as_lists(rankings))


def aligned(table: Mapping[Any, Any], roster: Roster, source: str) -> SparseRow:
    """The values of `table` in the order of `roster`, with None for those it lacks."""
    return SparseRow(roster.arranged(table.items(), source), len(roster))


def integer_entries(side: DraftSide) -> set[int] | None:
    """The entries of the lists if all are integers, and otherwise None."""
    found: set[Any] = set()
    for row in map(as_lists, side.lists or ()):
        if not is_list(row):
            return None
        kinds = set(map(type, row))
        if not kinds <= {int}:
            row = list(chain.from_iterable(x if isinstance(x, list) else [x] for x in row))
            if not set(map(type, row)) <= {int}:
                return None
        found.update(row)
    return found


def resolve_indices(side: DraftSide, options: Names, offset: int, prefer_indices: bool) -> None:
    """Replace integer entries by names, where they are indices into `options` and not names.

    Indices count from 0, or from `offset` where the right side follows on from the left.
    Where both readings fit, `prefer_indices` decides, but labels that are integers always win.
    """
    entries = integer_entries(side)
    if not entries or entries <= {name for name in options if type(name) is int}:
        return
    if not prefer_indices and set(map(str, entries)) <= set(map(str, options)):
        return
    for start in (0, offset):
        if start <= min(entries) and max(entries) < start + len(options):
            return name_entries(side, dict(enumerate(options, start)))
    if not any(str(name).isdecimal() for name in options):
        name_entries(side, dict(enumerate(options)))  # So that the error names the index at fault.


def name_entries(side: DraftSide, names: Mapping[int, Hashable]) -> None:
    """Replace the integer entries of the lists by their names."""

    def renamed(row: Any) -> list[Any]:
        return [renamed(x) if type(x) is list else names.get(x, x) for x in as_lists(row)]

    side.lists = LazyList(renamed, side.lists or ())


def pool_draft(rankings: Any, names: Names | None = None) -> Draft:
    """One pool. Unnamed agents are numbered from 0, or from 1 if the lists do so."""
    side = ranked_side(rankings, names)
    listed = not isinstance(rankings, Mapping)
    if names is None and listed:
        entries = integer_entries(side)
        if entries is None and any(isinstance(x, str) and not x.isdecimal() for x in _first(side)):
            raise InputError(
                'a list of rankings does not say whose they are: add "agents", or use a dict'
            )
        if entries and 0 not in entries and max(entries) == len(side.names):
            side.names = range(1, len(side.names) + 1)
    else:
        resolve_indices(side, side.names, 0, listed)
    return Draft(side)


def _first(side: DraftSide) -> Sequence[Any]:
    row = as_lists(side.lists[0]) if side.lists else ()
    return row if is_list(row) else ()


def sides_draft(
    left: Any, right: Any, left_names: Names | None = None, right_names: Names | None = None
) -> Draft:
    """Two sides from their rankings. `right` may be None, or only the names of items."""
    low = ranked_side(left, left_names)
    if is_names(right):
        right, right_names = None, as_lists(right)
    if right is None and right_names is None:
        return Draft(low)
    high = DraftSide(right_names or ()) if right is None else ranked_side(right, right_names)
    if right_names is None and is_list(right):
        _number_as_listed(high, low, len(low.names))
    if left_names is None and is_list(left):
        _number_as_listed(low, high, 0)
    resolve_indices(low, high.names, len(low.names), is_list(left))
    resolve_indices(high, low.names, 0, is_list(right))
    return Draft(low, high)


def _number_as_listed(side: DraftSide, other: DraftSide, offset: int) -> None:
    """Number unnamed agents as the other side's lists do: from 0, from `offset` or from 1."""
    entries, count = integer_entries(other) or {0}, len(side.names)
    fits = (s for s in (0, offset, 1) if s <= min(entries) and max(entries) < s + count)
    start = next(fits, 0)
    side.names = range(start, start + count)


# --------------------------------------------------------------------------------------------------
# Weights


def add_weights(draft: Draft, weights: Any) -> None:
    """Give the draft a matrix, or a dict of dicts by name, in the order of its sides."""
    if not isinstance(weights, Mapping):
        if weights is not None and not is_list(weights):
            raise InputError(f"weights must be a matrix or a dict of dicts, not {shown(weights)}")
        draft.weights = as_lists(weights)
        return
    rows = Roster(draft.left.names)
    columns = rows if draft.right is None else Roster(draft.right.names)

    def in_order(row: Any) -> Any:
        keyed = row is None or isinstance(row, Mapping)
        return aligned(row or {}, columns, "the weights have") if keyed else row

    draft.weights = LazyList(in_order, aligned(weights, rows, "the weights have"))


def weights_draft(
    weights: Any, two_sides: bool, left: Names | None = None, right: Names | None = None
) -> Draft:
    """Weights alone. Agents that are not named take the dicts' keys, or numbers from 0."""
    keyed = isinstance(weights, Mapping)
    rows = list(weights.values()) if keyed else as_lists(weights) if is_list(weights) else []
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
    draft = Draft(DraftSide(left), layout="weights")
    if two_sides:
        draft.right = DraftSide(inner if right is None else right)
    add_weights(draft, weights)
    return draft


def graph_draft(graph: Any, two_sides: bool) -> Draft:
    """Weights from the edge attribute "weight", sides from the node attribute "bipartite"."""
    if graph.is_multigraph():
        raise InputError("a multigraph may give a pair several weights: make it a simple graph")
    edges = list(graph.edges(data="weight"))
    bare = [(a, b) for a, b, weight in edges if weight is None]
    if 0 < len(bare) < len(edges):
        raise InputError(f'the edge {shown(bare[0])} has no "weight", though others have')
    sides = dict(graph.nodes(data="bipartite")) if two_sides else dict.fromkeys(graph, 0)
    for node, side in sides.items():
        if side not in (0, 1):
            raise InputError(
                f'the node {shown(node)} needs the attribute "bipartite": 0 for left, 1 for right'
            )
    left, right = ([node for node, side in sides.items() if side == each] for each in (0, 1))
    require_size(len(left), len(left) * len(right or left))
    table: dict[Hashable, dict[Hashable, Any]] = {node: {} for node in left}
    for a, b, weight in edges:
        if two_sides and sides[a] == sides[b]:
            raise InputError(f"the edge {shown((a, b))} joins two agents on one side")
        row, column = (b, a) if sides[a] else (a, b)
        first = table[row].setdefault(column, 1 if bare else weight)
        if not bare and first is not weight and first != weight:
            edge = shown((a, b))
            raise InputError(f"the edge {edge} weighs {weight} one way and {first} the other")
    draft = weights_draft(table, two_sides, left, right)
    draft.layout = "a graph whose edges all weigh 1" if bare else "a weighted graph"
    return draft
