"""Instances from Python data. numpy and networkx are never imported: their objects are asked."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from mechaudit.inputs.capacities import read_capacities
from mechaudit.inputs.draft import Draft
from mechaudit.inputs.instance import Instance
from mechaudit.inputs.json_document import document_draft
from mechaudit.inputs.json_keys import is_document
from mechaudit.inputs.json_nesting import holds_records
from mechaudit.inputs.python_shapes import (
    edges_draft,
    is_list,
    is_names,
    plain,
    pool_draft,
    ranked_side,
    sides_draft,
    weights_draft,
    whole_entries,
)
from mechaudit.inputs.roster import Roster, shown
from mechaudit.inputs.validation import build
from mechaudit.model.errors import InputError
from mechaudit.problems import problem_named


def as_labelled_instance(
    data: Any, problem: str, *, incomplete: bool = False, capacities: Any = None
) -> tuple[Instance, tuple[Hashable, ...]]:
    """An instance, and the caller's own object for each agent. Two sides are `(left, right)`.

    `data` is a dict or list of rankings, a dict in the shape of the JSON document, weights as a
    matrix or a dict of dicts, a networkx graph, or an `Instance`.

    >>> instance, labels = as_labelled_instance({7: [8, 9], 8: [9, 7], 9: [7, 8]}, "matching")
    >>> instance.rankings, labels
    (((1, 2), (2, 0), (0, 1)), (7, 8, 9))
    """
    if isinstance(data, Instance):
        return _adjusted(data, problem, incomplete, capacities), data.names
    draft = python_draft(data, problem)
    draft.incomplete |= bool(incomplete)
    if capacities is not None:
        draft.capacities = capacities
    return build(draft, problem)


def as_instance(
    data: Any, problem: str, *, incomplete: bool = False, capacities: Any = None
) -> Instance:
    """An instance from Python data."""
    return as_labelled_instance(data, problem, incomplete=incomplete, capacities=capacities)[0]


def _adjusted(instance: Instance, problem: str, incomplete: bool, capacities: Any) -> Instance:
    if incomplete:
        instance = replace(instance, incomplete=True)
    if capacities is not None:
        if instance.left is None:
            raise InputError("the instance has no right side to have capacities")
        right = Roster(instance.names[instance.left :])
        instance = replace(instance, capacities=read_capacities(capacities, right))
    instance.market(problem)
    return instance


def python_draft(data: Any, problem: str, layout: str | None = None) -> Draft:
    """The draft that Python data or parsed JSON makes for `problem`.

    `layout` says whether a bare table holds "rankings" or "weights".
    """
    two_sides = problem_named(problem).bipartite
    if layout not in (None, "rankings", "weights"):
        raise InputError(f"--layout {layout} applies to tables; JSON holds rankings or weights")
    if hasattr(data, "is_multigraph"):
        return _graph_draft(data, two_sides)
    if isinstance(data, Mapping) and is_document(data):
        return document_draft(data, problem)
    if holds_records(data):
        return document_draft({"rankings": data}, problem)
    if isinstance(data, Mapping):
        if data and all(isinstance(row, Mapping) for row in data.values()):
            return weights_draft(data, two_sides)
    elif not is_list(data) or (hasattr(data, "ndim") and data.ndim != 2):
        raise InputError(
            "an instance is a dict or list of rankings, a matrix of weights or a networkx graph, "
            f"not {shown(data)}"
        )
    elif _is_pair(data, two_sides):
        return sides_draft(data[0], data[1])
    elif layout == "weights" or (layout is None and _holds_weights(data, two_sides)):
        return weights_draft(data, two_sides)
    return sides_draft(data, None) if two_sides else pool_draft(data)


def _is_pair(data: Any, two_sides: bool) -> bool:
    """Whether `data` is (left, right), and not the rankings of two agents."""
    if not isinstance(data, list | tuple) or len(data) != 2:
        return False
    if isinstance(data[0], Mapping):
        return True
    return two_sides and is_list(data[0]) and len(data[0]) > 0 and all(map(is_list, data[0]))


def _holds_weights(data: Any, two_sides: bool) -> bool:
    """Whether a bare table is a matrix of weights. Rankings by index hold distinct integers."""
    rows: Sequence[Any] = plain(data)
    if not rows or not all(is_list(row) and is_names(row) for row in rows):
        return False
    width = len(rows[0])
    if not width or any(len(row) != width for row in rows):
        return False
    entries = whole_entries(ranked_side(rows))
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


def _graph_draft(graph: Any, two_sides: bool) -> Draft:
    """Weights from the edge attribute "weight", sides from the node attribute "bipartite"."""
    if graph.is_multigraph():
        raise InputError("a multigraph may give a pair several weights: make it a simple graph")
    edges = list(graph.edges(data="weight"))
    bare = [(a, b) for a, b, weight in edges if weight is None]
    if 0 < len(bare) < len(edges):
        raise InputError(f'the edge {shown(bare[0])} has no "weight", though others have')
    layout = "a graph whose edges all weigh 1" if bare else "a weighted graph"
    edges = [(a, b, 1 if weight is None else weight) for a, b, weight in edges]
    if not two_sides:
        return edges_draft(list(graph), None, edges, layout)
    sides = dict(graph.nodes(data="bipartite"))
    for node, side in sides.items():
        if side not in (0, 1):
            raise InputError(
                f'the node {shown(node)} needs the attribute "bipartite": 0 for left, 1 for right'
            )
    across: dict[tuple[Any, Any], Any] = {}
    for a, b, weight in edges:
        if sides[a] == sides[b]:
            raise InputError(f"the edge {shown((a, b))} joins two agents on one side")
        if across.setdefault((b, a) if sides[a] else (a, b), weight) is not weight:
            _require_equal(across[(b, a) if sides[a] else (a, b)], weight, (a, b))
    left, right = ([node for node, side in sides.items() if side == each] for each in (0, 1))
    return edges_draft(left, right, [(a, b, w) for (a, b), w in across.items()], layout)


def _require_equal(one: Any, other: Any, edge: tuple[Any, Any]) -> None:
    if one != other:
        raise InputError(f"the edge {shown(edge)} weighs {other} one way and {one} the other")
