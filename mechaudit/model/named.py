"""Instances from Python data."""

from collections.abc import Hashable, Mapping
from typing import Any

from mechaudit.model.instance import Instance
from mechaudit.model.market import BIPARTITE


def as_labelled_instance(
    data: Any, problem: str, *, incomplete: bool = False, capacities: Any = None
) -> tuple[Instance, tuple[Hashable, ...]]:
    """An instance, and the caller's own object for each agent. Two sides are `(left, right)`."""
    if isinstance(data, Instance):
        return data, data.names
    if problem not in BIPARTITE:
        table = data if isinstance(data, Mapping) else dict(enumerate(data))
        index = {name: agent for agent, name in enumerate(table)}
        rankings = tuple(tuple(index[x] for x in row) for row in table.values())
        return Instance(tuple(map(str, table)), rankings, incomplete=incomplete), tuple(table)
    left, right = data if isinstance(data, tuple) else (data, None)
    right = right or {x: [] for row in left.values() for x in row}
    low = {name: agent for agent, name in enumerate(left)}
    high = {name: len(left) + agent for agent, name in enumerate(right)}
    rankings = tuple(tuple(high[x] for x in row) for row in left.values())
    rankings += tuple(tuple(low[x] for x in row) for row in right.values())
    labels = (*left, *right)
    seats = tuple(capacities[b] for b in right) if capacities else ()
    names = tuple(map(str, labels))
    return Instance(names, rankings, len(left), capacities=seats, incomplete=incomplete), labels


def as_instance(
    data: Any, problem: str, *, incomplete: bool = False, capacities: Any = None
) -> Instance:
    """An instance from Python data."""
    return as_labelled_instance(data, problem, incomplete=incomplete, capacities=capacities)[0]
